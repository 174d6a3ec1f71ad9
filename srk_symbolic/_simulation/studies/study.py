"""A convergence study: several methods, at several step counts, on one problem."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from conditions.bad_input import InputError, located, unknown, whole_number
from conditions.steps.variables import checked_noise_model
from srk_symbolic._loading import Scheme, Source, load, load_each
from srk_symbolic._simulation.backends.numpy_step import MOST_STEPS, NumpyStep
from srk_symbolic._simulation.backends.samplers import BACKENDS, sampler_for
from srk_symbolic._simulation.backends.stream import stream_key
from srk_symbolic._simulation.means.techniques import ExactMeans
from srk_symbolic._simulation.problems.files import load_problem
from srk_symbolic._simulation.problems.problem import Problem
from srk_symbolic._simulation.studies import batches
from srk_symbolic._simulation.studies.batches import Job
from srk_symbolic._simulation.studies.report import Convergence
from srk_symbolic._simulation.studies.statistics import Run, fit_order

Progress: TypeAlias = Callable[[float], None]

DEFAULT_PATHS = 10**6
MOST_PATHS = 10**13
_MOST_WORKERS = 1024
_PLAIN = ((1, 1),)
_EXTRAPOLATED = ((2, 2), (1, -1))  # 2 u(h/2) − u(h)


class Contender(NamedTuple):
    """A method whose mean is the sum of weight × (the mean with ``factor`` times the steps)."""

    name: str
    stepper: NumpyStep
    levels: tuple[tuple[int, int], ...]  # (factor, weight)
    steps: Sequence[int]


@cache
def _extrapolated_euler() -> Scheme:
    return load("EM").replace(name="EXEM")


def _load(source: Source) -> Scheme:
    is_extrapolated = isinstance(source, str) and source.upper() == "EXEM"
    return _extrapolated_euler() if is_extrapolated else load(source)


class Study:
    def __init__(
        self,
        sources: Any,
        problem: Problem,
        steps: Callable[[str], Sequence[int]],
        noise_model: str,
    ) -> None:
        """``steps`` gives the step counts for the name of a method."""
        self.problem, self.noise_model = problem, noise_model
        self.expectation = problem.exact_mean()
        self.contenders = [
            Contender(
                name,
                NumpyStep(scheme, problem, noise_model),
                _EXTRAPOLATED if scheme is _extrapolated_euler() else _PLAIN,
                steps(name),
            )
            for name, scheme in load_each(sources, _load).items()
        ]
        self._jobs: dict[tuple[str, int], list[Job]] = {}

    def _run(self, contender: Contender, steps: int, mean: float, **rest: Any) -> Run:
        start, end = self.problem.interval
        return Run(
            method=contender.name,
            steps=steps,
            h=(end - start) / steps,
            mean=mean,
            error=None if self.expectation is None else mean - self.expectation,
            effort=contender.stepper.effort * steps * sum(factor for factor, _ in contender.levels),
            **rest,
        )

    def _report(self, runs: list[Run], interrupted: bool) -> Convergence:
        names = dict.fromkeys(run.method for run in runs)
        fits = (fit_order([run for run in runs if run.method == name]) for name in names)
        return Convergence(self.problem.name, self.noise_model, (*runs,), (*fits,), interrupted)

    def exactly(self, progress: Progress) -> Convergence:
        plans = []
        for contender in self.contenders:  # Refuse at once, before any work is done.
            means = ExactMeans(contender.stepper)
            with located(contender.name):
                for steps in contender.steps:
                    levels = [(means.choose(steps * f), steps * f, w) for f, w in contender.levels]
                    plans.append((contender, steps, levels))
        runs = []
        try:
            for contender, steps, levels in plans:
                with located(f"{contender.name}, {steps} steps"):
                    parts = [(weight, compute(count)) for compute, count, weight in levels]
                mean = sum(weight * part.mean for weight, part in parts)
                accuracy = sum(abs(weight) * part.accuracy for weight, part in parts)
                technique = parts[0][1].technique
                runs.append(
                    self._run(
                        contender, steps, mean, stderr=0.0, accuracy=accuracy, technique=technique
                    )
                )
                progress(len(runs) / len(plans))
        except KeyboardInterrupt:
            return self._report(runs, interrupted=True)
        return self._report(runs, interrupted=False)

    def jobs(self, paths: int, seed: int, backend: str | None) -> list[Job]:
        """The sampling to do. Each step count and each level has its own random stream."""
        for contender in self.contenders:
            sampler = sampler_for(contender.stepper, backend)
            for steps in contender.steps:
                self._jobs[contender.name, steps] = [
                    Job(
                        contender.name,
                        sampler,
                        stream_key(seed, steps, level),
                        steps * factor,
                        paths,
                    )
                    for level, (factor, _) in enumerate(contender.levels)
                ]
        return [job for jobs in self._jobs.values() for job in jobs]

    def sampled(self, interrupted: bool) -> Convergence:
        """The result of the jobs, as far as they have come."""
        runs = []
        for contender in self.contenders:
            for steps in contender.steps:
                jobs = self._jobs[contender.name, steps]
                if not all(job.done for job in jobs):
                    continue
                parts = [
                    (w, job.moments) for (_, w), job in zip(contender.levels, jobs, strict=True)
                ]
                runs.append(
                    self._run(
                        contender,
                        steps,
                        sum(w * part.mean if part.count else math.nan for w, part in parts),
                        stderr=math.hypot(*(w * part.stderr for w, part in parts)),
                        technique="sampling",
                        paths=min(job.done for job in jobs),
                        nonfinite=max(part.nonfinite for _, part in parts),
                    )
                )
        return self._report(runs, interrupted)


def pool_for(workers: int | None, scheduler: Any) -> AbstractContextManager[batches.Pool]:
    if scheduler is None:
        chosen = batches.available_cores() if workers is None else workers
        return batches.thread_pool(whole_number("workers", chosen, 1, _MOST_WORKERS))
    if workers is not None:
        raise InputError("give workers or a scheduler, not both; a cluster has its own workers")
    return batches.dask_pool(scheduler)


def sample(jobs: list[Job], pool: AbstractContextManager[batches.Pool], progress: Progress) -> bool:
    """Run the jobs. Returns whether Ctrl-C ended them early."""
    total = sum(job.paths * job.effort for job in jobs) or 1
    try:
        with pool as opened:
            if opened.is_local:
                for sampler in dict.fromkeys(job.sampler for job in jobs if job.done < job.paths):
                    sampler.prepare()
            batches.run(
                jobs, opened, lambda: progress(sum(j.done * j.effort for j in jobs) / total)
            )
    except KeyboardInterrupt:
        return True
    return False


def converge(
    sources: Source | Iterable[Source],
    problem: Problem | Any,
    steps: Iterable[int],
    *,
    paths: int | None = None,
    exact: bool = False,
    seed: int = 0,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    noise_model: str = "paired",
    progress: Progress | None = None,
) -> Convergence:
    """The weak error of one or more methods at each number of ``steps``, and the fitted orders.

    It samples ``paths`` paths (10^6 unless told), or with ``exact`` computes the means without
    sampling. The name "EXEM" stands for extrapolated Euler-Maruyama. ``backend`` is "numba", or
    "numpy", the default for callables and for a step too long to compile. ``scheduler`` is a Dask
    client or address. One ``seed`` gives one result, whatever the ``workers``. ``progress`` is
    called with the share done, and Ctrl-C returns the results so far.

    >>> round(converge("DRI1", "sinh", [8, 16, 32], exact=True).orders["DRI1"], 2)
    2.0
    """
    problem = load_problem(problem)
    given = steps if isinstance(steps, Iterable) else [steps]
    counts = sorted({whole_number("steps", count, 1, MOST_STEPS) for count in given})
    if not counts:
        raise InputError("a study needs at least one number of steps")
    if exact and (paths is not None or scheduler is not None):
        raise InputError("exact means need no sampling: leave out paths and the scheduler")
    if backend is not None and backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    paths = whole_number("paths", DEFAULT_PATHS if paths is None else paths, 2, MOST_PATHS)
    seed, pool = whole_number("seed", seed, 0), pool_for(workers, scheduler)
    study = Study(sources, problem, lambda _: counts, checked_noise_model(noise_model))
    report = progress or (lambda _: None)
    if exact:
        return study.exactly(report)
    return study.sampled(sample(study.jobs(paths, seed, backend), pool, report))
