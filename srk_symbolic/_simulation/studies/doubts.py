"""Reasons not to take a run's mean and interval at face value."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from conditions.bad_input import InputError
from conditions.reports import listed
from conditions.wording import option, switch
from srk_symbolic._simulation.backends.functions import initial_states, vectorised
from srk_symbolic._simulation.backends.numpy_step import AMBIGUOUS, NumpyStep
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.samplers import functional_of
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.as_written import Field, WrittenFormula
from srk_symbolic._simulation.problems.calculus import ConvertedDrift
from srk_symbolic._simulation.problems.problem import Problem, for_variable
from srk_symbolic._simulation.studies.pareto import NO_VARIANCE, is_swayed, tail_shape
from srk_symbolic._simulation.studies.statistics import FEWEST_PATHS, Doubt, Run

BLOW_UP = (
    "the scheme blew up; more steps or an implicit scheme may help, unless the solution itself "
    "explodes"
)
UNSTABLE = "the step is unstable, and paths blow up; take more steps, or an implicit scheme"
CONVERSION = (
    "paths reach a point where the converted drift does not hold; "
    "use a scheme in the equation's own calculus"
)
_FEWEST_PAYING = 20  # With fewer paths off the usual value of f, the normal law is a poor guide.
_ROUNDING = 1e-14
_PILOT_PATHS = 256
_FINE_STEPS = (1024, 8192)
_MOST_PILOT_STEPS = 20_000
_FAR = 1e3  # A size this many times that with fine steps counts as a blow-up.
_WORTH_A_PILOT = 1e6  # times the start. Pilots can take longer than a small simulation itself.
_ABSURD = 1e30


class _Pilot(NamedTuple):
    """What a few trial paths show: the size of f, the largest state, and whether they differ."""

    size: float = math.nan
    peak: float = math.nan
    varies: bool = True


class Inspector:
    """Judges the runs on one problem. Where they look odd, a few pilot paths tell why."""

    def __init__(self, problem: Problem, steppers: Sequence[NumpyStep]) -> None:
        self._cheapest = min(steppers, key=lambda stepper: stepper.effort)
        self._problem = problem
        self._functional = functional_of(self._problem)
        self._is_written = self._problem.is_symbolic and bool(self._problem.written_functional)
        self._expectation = problem.exact_mean()
        self._pilots: dict[tuple[NumpyStep, int], _Pilot] = {}

    def judged(
        self,
        run: Run,
        stepper: NumpyStep,
        samples: Sequence[Moments] = (),
        is_ambiguous: bool = False,
    ) -> Run:
        """The run with its doubt, if it has one. ``samples`` are those behind a sampled mean."""
        found = self._doubt(run, stepper, samples, is_ambiguous)
        return run if found is None else replace(run, doubt=found[0], reason=found[1])

    def _doubt(
        self, run: Run, stepper: NumpyStep, samples: Sequence[Moments], is_ambiguous: bool
    ) -> tuple[Doubt, str] | None:
        if self._blew_up(run, stepper, samples):
            return Doubt.BLOW_UP, BLOW_UP
        if run.nonfinite:
            names = self._partial_functions
            cause = f"left the domain of {listed(names)}" if names else "are not finite"
            return Doubt.NOT_FINITE, f"some paths {cause}, and the rest are a biased sample"
        if is_ambiguous:
            return Doubt.SEVERAL_ROOTS, AMBIGUOUS
        if passes_a_limit(stepper, run.steps):
            return Doubt.CONVERSION, CONVERSION
        if not samples:
            if run.mean == 0 == run.accuracy and not self._is_certain(stepper, run.steps):
                return Doubt.NO_VARIATION, "f is 0 at every state that so few steps can reach"
            return None
        if run.paths < FEWEST_PATHS:
            return None  # The fit reports that there are too few paths.
        advice = f"try more {option('paths')}, or {switch('exact')}"
        for sample in samples:
            if sample.stderr * math.sqrt(sample.count) <= _ROUNDING * abs(sample.mean):
                if self._is_certain(stepper, run.steps):
                    continue
                what = f"f was {0 if sample.mean == 0 else 'the same'} on every path"
                return Doubt.NO_VARIATION, f"{what}, so rare outcomes may be missing; {advice}"
            if is_swayed(sample) or sample.count - sample.alike < _FEWEST_PAYING:
                return Doubt.FEW_PATHS, f"a few paths carry the whole variance; {advice}"
            if tail_shape(sample) > NO_VARIANCE:
                return Doubt.FEW_PATHS, (
                    "f has so heavy a tail that paths too rare for this sample may move the mean "
                    f"beyond its interval; {advice}"
                )
        return None

    def is_unstable(self, stepper: NumpyStep, steps: int) -> bool:
        """Whether pilot paths with ``steps`` steps get far beyond those with fine steps."""
        peak = self._pilot(stepper, steps).peak
        if not peak > _FAR * _size_of_start(self._problem):
            return False
        for count in _FINE_STEPS:
            fine = self._pilot(self._cheapest, max(count, 4 * steps))
            # A pilot that gets much further is itself unstable, and a finer one must decide.
            if math.isfinite(fine.size) and not fine.peak > _FAR * peak:
                return peak > _FAR * fine.peak
        return False

    def _blew_up(self, run: Run, stepper: NumpyStep, samples: Sequence[Moments]) -> bool:
        if run.nonfinite:
            if self._is_written and not self._partial_functions:
                return True  # Without a root or a logarithm, only an overflow can lead to a NaN.
            if self._pilot(stepper, run.steps).peak > _ABSURD * _size_of_start(self._problem):
                return True
        size = max([abs(run.mean), *(math.sqrt(s.squares / s.count) for s in samples if s.count)])
        if not size > _FAR * self._scale:
            return False
        for steps in _FINE_STEPS:
            fine = self._pilot(self._cheapest, max(steps, 4 * run.steps)).size
            if math.isfinite(fine):
                usual = max(fine, self._scale)
                # A mean over all outcomes may rightly be far above anything that a sample shows.
                seen = size if samples else self._pilot(stepper, run.steps).size
                return seen > _FAR * usual or size > _ABSURD * usual
        return size > _ABSURD * self._scale

    @cached_property
    def _scale(self) -> float:
        """A size that f can reach without any suspicion of a blow-up."""
        starts = initial_states(self._problem, 2)
        at_start = abs(float(self._functional(starts)[0]))
        return max(1.0, abs(self._expectation or 0), at_start if math.isfinite(at_start) else 0)

    def _pilot(self, stepper: NumpyStep, steps: int) -> _Pilot:
        if (stepper, steps) not in self._pilots:
            try:
                pilot = self._fly(stepper, steps) if steps <= _MOST_PILOT_STEPS else _Pilot()
            except InputError:  # An implicit step may fail on these paths alone.
                pilot = _Pilot()
            self._pilots[stepper, steps] = pilot
        return self._pilots[stepper, steps]

    def _fly(self, stepper: NumpyStep, steps: int) -> _Pilot:
        times, peak, varies = np.linspace(*self._problem.interval, steps + 1), 0.0, False
        for y in stepper.walk(0, 0, min(_PILOT_PATHS, stepper.paths_at_once), times):
            peak = np.fmax.reduce(abs(y), axis=None, initial=peak)
            varies = varies or bool((y != y[:, :1]).any())
            if not np.isfinite(y).any():
                return _Pilot(math.nan, peak, varies)
        values = abs(self._functional(y))
        values = values[np.isfinite(values)]
        # If f is 0 on all these few paths, use the size of the state, which a payoff may reach.
        return _Pilot((values.max() or peak) if len(values) else math.nan, peak, varies)

    def _is_certain(self, stepper: NumpyStep, steps: int) -> bool:
        """Whether f is the same on all paths because no noise reaches it."""
        problem = self._problem
        if self._is_written:
            drift, *columns = stepper.fields
            noisy = {x for i, x in enumerate(problem.state) if any(b[i] != 0 for b in columns)}
            while more := {
                x
                for x, rate in zip(problem.state, drift, strict=True)
                if x not in noisy and rate.free_symbols & noisy
            }:
                noisy |= more
            if not noisy & problem.functional.free_symbols:
                return True
        return not self._pilot(stepper, steps).varies

    @cached_property
    def _partial_functions(self) -> list[str]:
        """The names of the problem's functions that are undefined for some arguments."""
        fields = [*self._cheapest.fields, self._problem.written_functional]
        formulas = (f for field in fields if isinstance(field, Field) for f in field.formulas)
        return sorted({_partial_name(part) for f in formulas for part in f.parts()} - {""})


def _size_of_start(problem: Problem) -> float:
    return max(1.0, *map(abs, problem.initial))


def blew_up(states: Array, stepper: NumpyStep, times: Array) -> bool:
    """Whether paths that reached ``states`` on the grid ``times`` did so by an unstable step."""
    problem, (start, end) = stepper.problem, stepper.problem.interval
    if not problem.is_symbolic:  # A function may hold a parameter for each of the user's paths.
        return False
    size = max(np.fmax.reduce(states, axis=None), -np.fmin.reduce(states, axis=None))
    if not size > _WORTH_A_PILOT * _size_of_start(problem):
        return False
    steps = max(1, round((end - start) / np.diff(times).max()))
    return Inspector(for_variable(problem, problem.state[0]), [stepper]).is_unstable(stepper, steps)


def passes_a_limit(stepper: NumpyStep, steps: int) -> bool:
    """Whether paths reach a point where the converted drift does not hold.

    A scheme of the other calculus can stick there, and converge to a wrong mean.
    """
    drift = stepper.fields[0]
    if not (isinstance(drift, ConvertedDrift) and drift.limits):
        return False
    limits, sides = vectorised(drift.limits, stepper.problem.state), []
    times = np.linspace(*stepper.problem.interval, min(steps, _FINE_STEPS[0]) + 1)
    with suppress(InputError), np.errstate(all="ignore"):  # An implicit step may fail here.
        for t, y in zip(times, stepper.walk(0, 0, _PILOT_PATHS, times), strict=True):
            sides.append(np.sign(limits(t, y)))
            if (sides[0] * sides[-1] <= 0).any():
                return True
    return False


def _partial_name(formula: WrittenFormula) -> str:
    name, values = formula.operation, [operand.exact for operand in formula.operands]
    if name == "/":
        return "" if values[1].is_nonzero else "a division"
    if name == "^":
        is_total = values[1].is_nonnegative and (values[1].is_Integer or values[0].is_nonnegative)
        return "" if is_total or values[0].is_positive else "a power"
    if name in ("sqrt", "log1p"):
        return "" if values[0].is_nonnegative else name
    if name in ("log", "log10"):
        return "" if values[0].is_positive else name
    return name if name in ("asin", "acos", "acosh", "atanh") else ""
