"""The state of a study: its methods, its problem, and the runs made so far.

A run is the mean by one method with one number of steps. It has one level, or two if the method is
an extrapolation, which combines the means with n and 2n steps.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

from conditions.bad_input import InputError, located, warn
from conditions.reports import counted, listed
from conditions.steps.variables import checked_noise_model
from conditions.wording import option
from srk_symbolic._diagnosing import warn_of_diagnosis
from srk_symbolic._simulation.backends.numpy_step import NumpyStep, failure_of
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.samplers import NumpySampler, obstacle, sampler_for
from srk_symbolic._simulation.backends.stream import stream_key
from srk_symbolic._simulation.means.techniques import ExactMeans
from srk_symbolic._simulation.problems.problem import Problem, for_variable
from srk_symbolic._simulation.studies.contenders import Contender, Entrant, entrants
from srk_symbolic._simulation.studies.doubts import UNSTABLE, Inspector
from srk_symbolic._simulation.studies.report import Convergence
from srk_symbolic._simulation.studies.sampling import batches
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.settings import note_unused_noise_model
from srk_symbolic._simulation.studies.statistics import Doubt, Run, fit_order
from srk_symbolic._simulation.studies.suitability import suitability, warn_of

Progress: TypeAlias = Callable[[float], None]
Plan: TypeAlias = Mapping[str, Sequence[int]]  # the numbers of steps, by method


class Contest:
    _accuracy_of = "its mean"

    def __init__(
        self, sources: Any, problem: Problem, noise_model: str, extrapolate: bool = False
    ) -> None:
        self.problem, self.noise_model = problem, checked_noise_model(noise_model)
        self.expectation = None if problem.functional is None else problem.exact_mean()
        self.contenders: dict[str, Contender] = {}
        self.skipped: dict[str, str] = {}
        self.interrupted, self.fault = False, ""
        self._runs: dict[tuple[str, int], Run] = {}
        self._jobs: dict[tuple[str, int], list[Job]] = {}
        self._samplers: dict[str, NumpySampler] = {}
        self._exact_means: dict[NumpyStep, ExactMeans] = {}
        for name, entrant in entrants(sources, extrapolate):
            try:
                self.contenders[name] = self._contender(name, entrant)
            except InputError as error:
                if not entrant.is_optional:
                    raise
                self.skipped[name] = str(error).removeprefix(f"{name}: ")
        self._require_a_contender()
        self.noises = len(next(iter(self.contenders.values())).stepper.fields) - 1
        steppers = {name: contender.stepper for name, contender in self.contenders.items()}
        note_unused_noise_model(steppers, self.noise_model)
        warn_of(self.caveats)

    def warn_of_diagnoses(self) -> None:
        """Warn of each scheme that seems to be meant for another class or calculus."""
        for contender in {c.stepper: c for c in self.contenders.values()}.values():
            warn_of_diagnosis(contender.scheme)

    def _contender(self, name: str, entrant: Entrant) -> Contender:
        scheme, is_optional, plain_name = entrant
        with located(name):
            contender = self.contenders.get(plain_name)
            if contender is None or contender.scheme is not scheme:
                stepper = NumpyStep(scheme, self.problem, self.noise_model)
                self._admit(stepper, bool(plain_name))
                contender = Contender(scheme, stepper, suitability(scheme, stepper), is_optional)
            if is_optional and not contender.suitability.converges:
                raise InputError(contender.suitability.caveat)
            return contender.extrapolated(plain_name) if plain_name else contender

    def _admit(self, stepper: NumpyStep, is_extrapolated: bool) -> None:
        """Refuse a method that this kind of study cannot judge."""

    @property
    def caveats(self) -> dict[str, str]:
        return {
            name: c.suitability.caveat
            for name, c in self.contenders.items()
            if c.suitability.caveat
        }

    def expected_order(self, name: str) -> float | None:
        contender = self.contenders[name]
        try:
            return contender.weak_order()
        except InputError:  # The expansion is too large, or cannot cover so many noises.
            return contender.suitability.weak

    def _require_a_contender(self) -> None:
        if not self.contenders:
            first = next((f"; {name}: {reason}" for name, reason in self.skipped.items()), "")
            raise InputError(f"no method can run on this problem{first}")

    def _skip(self, name: str, error: InputError) -> None:
        if not self.contenders.pop(name).is_optional:
            raise InputError(f"{name}: {error}") from None
        self.skipped[name] = str(error)
        self._require_a_contender()

    @cached_property
    def _inspector(self) -> Inspector:
        return self.inspector_of(
            None if self.problem.functional is not None else self.problem.state[0]
        )

    def inspector_of(self, variable: Any) -> Inspector:
        """An inspector for runs on the mean of ``variable``, or of the functional if None."""
        problem = self.problem if variable is None else for_variable(self.problem, variable)
        return Inspector(problem, [c.stepper for c in self.contenders.values()])

    def effort(self, name: str, steps: int) -> int:
        return self.contenders[name].effort(steps)

    def _run(self, name: str, steps: int, mean: float, **rest: Any) -> Run:
        (start, end), contender = self.problem.interval, self.contenders[name]
        return Run(
            method=name,
            steps=steps,
            h=(end - start) / steps,
            mean=mean,
            error=None if self.expectation is None else mean - self.expectation,
            effort=contender.effort(steps),
            converted=contender.stepper.converts_drift,
            **rest,
        )

    def runs(self) -> dict[str, list[Run]]:
        """The runs of each method, from the fewest steps to the most."""
        ordered = [run for _, run in sorted(self._runs.items())]
        return {name: [run for run in ordered if run.method == name] for name in self.contenders}

    def report(self) -> Convergence:
        by_method = [runs for runs in self.runs().values() if runs]
        steppers = [contender.stepper for contender in self.contenders.values()]
        has_choice = any("published" in stepper.step.noise_models for stepper in steppers)
        return Convergence(
            self.problem.name,
            self.noise_model,
            tuple(run for runs in by_method for run in runs),
            tuple(fit_order(runs, self._accuracy_of) for runs in by_method),
            self.interrupted,
            noises=self.noises,
            fault=self.fault,
            skipped=dict(self.skipped),
            caveats=self.caveats,
            extrapolations={
                n: c.extrapolation for n, c in self.contenders.items() if c.extrapolation
            },
            _calculus=self.problem.calculus,
            _shows_noise_model=has_choice and self.noises > 1 and self.noise_model != "no-areas",
        )

    def compute(self, plan: Plan, progress: Progress, *, where_possible: bool = False) -> None:
        """Compute the plan's means without sampling. Sizes are checked before any work is done."""
        work = []
        for name, counts in plan.items():
            contender, chosen = self.contenders[name], []
            if contender.stepper not in self._exact_means:
                self._exact_means[contender.stepper] = ExactMeans(contender.stepper)
            choose = self._exact_means[contender.stepper].choose
            try:
                for steps in counts:
                    levels = [(choose(steps * f), steps * f, w) for f, w in contender.levels]
                    chosen.append((name, steps, levels))
            except InputError as error:
                if not (where_possible and (chosen or self.runs()[name])):
                    self._skip(name, error)
                    continue
            work += chosen
        try:
            for done, (name, steps, levels) in enumerate(work, 1):
                may_fail = where_possible or self.contenders[name].is_optional
                self._runs[name, steps] = self._exact_run(name, steps, levels, may_fail)
                progress(done / len(work))
        except KeyboardInterrupt:
            self.interrupted = True

    def _exact_run(self, name: str, steps: int, levels: Sequence[Any], may_fail: bool) -> Run:
        with located(f"{name}, {counted(steps, 'step')}"):
            try:
                parts = [(weight, technique(count)) for technique, count, weight in levels]
            except InputError as error:
                return self._failed(name, steps, "none", failure_of(error, may_fail))
        stepper = self.contenders[name].stepper
        mean, technique = sum(w * part.mean for w, part in parts), parts[0][1].technique
        if not math.isfinite(mean) and self._inspector.is_unstable(stepper, steps):
            return self._failed(name, steps, technique, UNSTABLE, Doubt.BLOW_UP)
        if not math.isfinite(mean):
            reasons = (part.reason for _, part in parts)
            reason = next(filter(None, reasons), "the mean is not finite")
            advice = f"; sample with {option('paths')} instead"
            return self._failed(name, steps, technique, reason.rstrip(".") + advice)
        accuracy = sum(abs(weight) * part.accuracy for weight, part in parts)
        run = self._run(name, steps, mean, stderr=0.0, accuracy=accuracy, technique=technique)
        is_ambiguous = any(part.is_ambiguous for _, part in parts)
        return self._inspector.judged(run, stepper, is_ambiguous=is_ambiguous)

    def _failed(
        self, name: str, steps: int, technique: str, reason: str, doubt: Doubt = Doubt.NO_MEAN
    ) -> Run:
        run = self._run(name, steps, math.nan, stderr=math.nan, technique=technique)
        return replace(run, accuracy=math.nan, doubt=doubt, reason=reason)

    def choose_samplers(self, backend: str | None) -> None:
        """Give each method the compiled sampler if possible, unless NumPy is asked for."""
        fallen: dict[str, list[str]] = {}
        for name, contender in list(self.contenders.items()):
            why = "" if backend == "numpy" else obstacle(contender.stepper)
            if why and backend == "numba":
                self._skip(name, InputError(f"numba {why}; leave out {option('backend')}"))
                continue
            self._use(name, backend)
            # Callables always run on NumPy, so they need no note.
            if why and backend is None and self.problem.is_symbolic:
                fallen.setdefault(why, []).append(name)
        for why, names in fallen.items():
            warn(f"falling back to NumPy for {listed(names)}, which is slower: numba {why}")

    def _use(self, name: str, backend: str | None) -> None:
        self._samplers[name] = sampler_for(self.contenders[name].stepper, backend)

    def jobs(self, plan: Plan, paths: int, seed: int, *, may_fail: bool = False) -> list[Job]:
        """The sampling to do. Each step count and each level has its own random stream."""
        jobs = []
        for name, counts in plan.items():
            contender = self.contenders[name]
            for steps in counts:
                self._jobs[name, steps] = [
                    Job(
                        name,
                        self._samplers[name],
                        stream_key(seed, steps, level),
                        steps * factor,
                        paths,
                        may_fail=may_fail or contender.is_optional,
                    )
                    for level, (factor, _) in enumerate(contender.levels)
                ]
                jobs += self._jobs[name, steps]
        return jobs

    def sample(
        self, jobs: list[Job], pool: AbstractContextManager[batches.Pool], progress: Progress
    ) -> None:
        """Run the jobs, and keep what they have done if Ctrl-C or a lost cluster ends them."""
        total = sum(job.paths * job.effort for job in jobs) or 1
        try:
            with pool as opened:
                batches.run(
                    jobs, opened, lambda: progress(sum(j.done * j.effort for j in jobs) / total)
                )
        except KeyboardInterrupt:
            self.interrupted = True
        except batches.PoolLost as error:
            self.interrupted, self.fault = True, str(error)
            warn(f"{error}; the results hold only the finished batches")
        self.collect()

    def collect(self) -> None:
        """Turn the jobs into runs, as far as they have come."""
        for (name, steps), jobs in self._jobs.items():
            if failure := next((job.failure for job in jobs if job.failure), ""):
                run = self._failed(name, steps, "sampling", failure)
                run = replace(run, backend=self._samplers[name].backend)
            elif all(job.done for job in jobs):
                run = self.sampled_run(name, steps, [job.moments for job in jobs], self._inspector)
            else:
                continue
            self._runs[name, steps] = run
        self._jobs.clear()

    def sampled_run(
        self, name: str, steps: int, samples: Sequence[Moments], inspector: Inspector
    ) -> Run:
        """The run that combines the samples of a method's levels, judged by the inspector."""
        contender = self.contenders[name]
        parts = [(w, sample) for (_, w), sample in zip(contender.levels, samples, strict=True)]
        run = self._run(
            name,
            steps,
            sum(w * part.mean if part.count else math.nan for w, part in parts),
            stderr=math.hypot(*(w * part.stderr for w, part in parts)),
            technique="sampling",
            backend=self._samplers[name].backend,
            paths=min(part.count + part.nonfinite for part in samples),
            nonfinite=max(part.nonfinite for part in samples),
        )
        return inspector.judged(run, contender.stepper, samples, any(s.ambiguous for s in samples))
