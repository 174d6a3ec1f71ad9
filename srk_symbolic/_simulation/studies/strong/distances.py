"""Methods on one problem, judged by how far they end from the solution on the same path."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from conditions.bad_input import InputError
from conditions.reports import counted
from conditions.wording import option
from srk_symbolic._simulation.backends.numpy_step import AMBIGUOUS, MOST_STEPS, NumpyStep
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.samplers import NumpySampler, obstacle
from srk_symbolic._simulation.backends.stream import Array, stream_key
from srk_symbolic._simulation.problems.problem import Problem
from srk_symbolic._simulation.studies.contest import Contest, Plan
from srk_symbolic._simulation.studies.doubts import BLOW_UP, CONVERSION, passes_a_limit
from srk_symbolic._simulation.studies.pareto import NO_VARIANCE, is_swayed, tail_shape
from srk_symbolic._simulation.studies.report import Convergence, Reference
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.statistics import FEWEST_PATHS, Doubt, Run
from srk_symbolic._simulation.studies.strong.paths import Follower, SharedPaths
from srk_symbolic._simulation.studies.strong.reference import (
    FinerRun,
    check_solution,
    finer_run,
    solution_of,
)

_PATHS_AT_ONCE = 1 << 12  # Enough to hide the cost of calling each step from Python.
_VALUES_AT_ONCE = 1 << 22
_ROUNDING = 2e-15  # the rounding error of one step, relative to the size of the state
_FAR = 1e3  # An error this many times the size of the solution is a blow-up.


@dataclass(frozen=True)
class Distances(Moments):
    """The moments of the reference's squared size, and in ``parts`` of squared distances from it.

    ``failures`` says, by the position of a part, why a step could not be made.
    """

    failures: Mapping[int, str] = field(default_factory=dict)

    def __add__(self, other: Any) -> "Distances":
        failures = {**other.failures, **self.failures}
        return Distances(**vars(super().__add__(other)), failures=failures)


class _Sampler(NumpySampler):
    """Samples the distances. The last ``finer`` entries are the reference's runs, finest first."""

    def __init__(self, entries: Sequence[tuple[Follower, int]], finer: int, compiles: bool) -> None:
        self.stepper, self.problem = entries[-1][0].stepper, entries[-1][0].stepper.problem
        self._entries, self._finer, self._compiles = entries, finer, compiles
        self._paths = SharedPaths(entries, compiles)

    @property
    def chunk(self) -> int:
        rows = len(self._entries) * (len(self.problem.initial) + 3 * len(self.stepper.fields))
        rows += self._paths.size
        steps = (follower.stepper.paths_at_once for follower, _ in self._entries)
        return min(_PATHS_AT_ONCE, max(16, _VALUES_AT_ONCE // rows), *steps)

    def prepare(self, steps: int) -> None:
        """There is nothing to prepare: the first batch compiles what it needs."""

    def moments(self, key: int, first: int, count: int, steps: int) -> Moments:
        starts = range(first, first + count, self.chunk)
        sizes = (min(self.chunk, first + count - start) for start in starts)
        return reduce(operator.add, map(self._distances, [key] * len(starts), starts, sizes))

    def _distances(self, key: int, first: int, count: int) -> Distances:
        walks, w = self._paths.ends(key, first, count)
        ends = [np.full_like(walk.y, np.nan) if walk.failure else walk.y for walk in walks]
        studied, finer = ends[: len(ends) - self._finer], ends[len(ends) - self._finer :]
        truth = finer[0] if finer else solution_of(self.problem)(self.problem.interval[1], w)
        pairs = [*((y, truth) for y in studied), *pairwise(finer)]
        parts = tuple(
            replace(_of_squares(*pair), ambiguous=int(np.sum(walk.is_ambiguous)))
            for pair, walk in zip(pairs, walks, strict=False)
        )
        failures = {n: walk.failure for n, walk in enumerate(walks) if walk.failure}
        return Distances(**vars(replace(_of_squares(truth, 0.0), parts=parts)), failures=failures)


def _of_squares(y: Array, other: Any) -> Moments:
    with np.errstate(all="ignore"):
        return Moments.of(((y - other) ** 2).sum(axis=0))


def _root(squares: Moments) -> tuple[float, float]:
    """The root mean square, with its standard error by the delta method."""
    root = math.sqrt(squares.mean) if squares.count else math.nan
    return root, squares.stderr / (2 * root) if root else 0.0


class StrongContest(Contest):
    _accuracy_of = "the reference"

    def __init__(self, sources: Any, problem: Problem, noise_model: str, extrapolate: bool) -> None:
        if problem.solution is not None:
            check_solution(problem)
        super().__init__(sources, problem, noise_model, extrapolate)
        self._followers: dict[str, Follower] = {}
        self._compiles = False
        self._pending: tuple[Job, list[tuple[str, int]], FinerRun | None] | None = None
        self._reference = Reference()

    def _admit(self, stepper: NumpyStep, is_extrapolated: bool) -> None:
        if is_extrapolated:
            raise InputError("it combines the means of two runs, so it has no strong error")
        if not stepper.step.follows_path:
            raise InputError(
                "the random variables follow no Brownian path, so there is no strong error; "
                f"leave out {option('strong')}, or take a scheme that draws Brownian increments, "
                "such as Euler or SRIW1"
            )

    def expected_order(self, name: str) -> float | None:
        return self.contenders[name].suitability.strong

    def _use(self, name: str, backend: str | None) -> None:
        stepper = self.contenders[name].stepper
        self._followers[name] = Follower(stepper, backend != "numpy" and not obstacle(stepper))
        self._compiles |= self._followers[name].backend == "numba"

    def jobs(self, plan: Plan, paths: int, seed: int, *, may_fail: bool = False) -> list[Job]:
        """One job, since all runs share their paths and their reference."""
        counts = {steps for wanted in plan.values() for steps in wanted}
        finer, levels = None, []
        if self.problem.solution is None:
            schemes = {name: contender.scheme for name, contender in self.contenders.items()}
            with_areas = any(follower.needs_areas for follower in self._followers.values())
            finer = finer_run(self.problem, schemes, max(counts), with_areas)
            follower = Follower(finer.stepper, self._compiles and not obstacle(finer.stepper))
            levels = [(follower, steps) for steps in finer.steps_beyond(max(counts))]
            if levels[0][1] > MOST_STEPS:
                raise InputError(
                    f"the finer run would take {levels[0][1]:,} steps; ask for fewer "
                    f"{option('steps')}, or give the problem a solution"
                )
        runs = [(name, steps) for name, wanted in plan.items() for steps in wanted]
        entries = [*((self._followers[name], steps) for name, steps in runs), *levels]
        sampler = _Sampler(entries, len(levels), self._compiles)
        job = Job("", sampler, stream_key(seed), sum(n for _, n in entries), paths, Distances())
        job.fewest_at_once, self._pending = sampler.chunk, (job, runs, finer)
        for name, follower in self._followers.items():
            follower.may_fail = may_fail or self.contenders[name].is_optional
        return [job]

    def collect(self) -> None:
        if self._pending:
            (job, runs, finer), self._pending = self._pending, None
            if job.done and isinstance(job.moments, Distances):
                self._collect(job.moments, runs, finer)

    def _collect(
        self, found: Distances, runs: list[tuple[str, int]], finer: FinerRun | None
    ) -> None:
        most, size, own_error = max(steps for _, steps in runs), _root(found)[0], 0.0
        if finer:
            most = finer.steps_beyond(most)[0]
            near, far = (_root(part)[0] for part in found.parts[-2:])
            is_exact = near <= _ROUNDING * size * math.sqrt(most)
            own_error = near if is_exact else finer.own_error(near, far)
            if found.parts[-2].ambiguous:
                own_error = math.inf
            if most >= self._reference.steps:
                self._reference = Reference(finer.name, most, own_error)
        accuracy = own_error + _ROUNDING * size * math.sqrt(most)
        for n, ((name, steps), squares) in enumerate(zip(runs, found.parts, strict=False)):
            if n in found.failures:
                failed = self._failed(name, steps, "sampling", found.failures[n])
                self._runs[name, steps] = replace(failed, error=math.nan)
                continue
            error, stderr = _root(squares)
            run = self._run(
                name,
                steps,
                squares.mean if squares.count else math.nan,
                stderr=stderr,
                technique="sampling",
                paths=squares.count + squares.nonfinite,
                nonfinite=squares.nonfinite,
                accuracy=accuracy,
                backend=self._followers[name].backend,
            )
            run = replace(run, error=error)
            if doubt := self._doubt(run, squares, found):
                run = replace(run, doubt=doubt[0], reason=doubt[1])
            self._runs[name, steps] = run

    def _doubt(self, run: Run, squares: Moments, found: Distances) -> tuple[Doubt, str] | None:
        what = "solution" if self.problem.solution is not None else "finer run"
        size = max(1.0, _root(found)[0], *map(abs, self.problem.initial))
        if found.nonfinite:
            return (
                Doubt.NOT_FINITE,
                f"the {what} is not finite on {counted(found.nonfinite, 'path')}",
            )
        if not math.isfinite(run.accuracy):
            return Doubt.REFERENCE, (
                f"the finer run has not settled, so its own error is unknown; use more "
                f"{option('steps')}, or give the problem a solution"
            )
        if (run.error or 0) > _FAR * size:
            return Doubt.BLOW_UP, BLOW_UP
        if run.nonfinite:
            return Doubt.NOT_FINITE, "some paths are not finite, and the rest are a biased sample"
        if squares.ambiguous:
            return Doubt.SEVERAL_ROOTS, AMBIGUOUS
        if passes_a_limit(self.contenders[run.method].stepper, run.steps):
            return Doubt.CONVERSION, CONVERSION
        is_seen = run.paths >= FEWEST_PATHS and (run.error or 0) > run.accuracy
        if is_seen and is_swayed(squares):
            return Doubt.FEW_PATHS, f"a few paths carry the whole error; try more {option('paths')}"
        if is_seen and tail_shape(squares) > NO_VARIANCE:
            return Doubt.SHORT_INTERVAL, (
                "rare paths have so much of the error that it may be larger than its interval says"
            )
        return None

    def report(self) -> Convergence:
        return replace(super().report(), reference=self._reference)
