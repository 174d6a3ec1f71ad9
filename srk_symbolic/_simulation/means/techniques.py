"""A scheme's mean of f(Y) without sampling. The random variables are discrete, so it is a sum."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from conditions.bad_input import InputError
from conditions.reports import counted
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.means.bracket import by_bracket
from srk_symbolic._simulation.means.enumeration import MOST_IMAGES, by_enumeration
from srk_symbolic._simulation.means.estimate import Estimate, NoEstimateError
from srk_symbolic._simulation.means.moments import by_moments, degree_of
from srk_symbolic._simulation.means.splines import by_splines
from srk_symbolic._simulation.means.transition import Transition

MOST_OUTCOMES = 200_000  # of one step
MOST_BRANCHES = 2_000_000  # of an enumeration that is sure to be tried
MOST_MOMENT_WORK = 2 * 10**9  # multiplications
MOST_MOMENT_STEPS = 10_000
MOST_GRID_WORK = 50_000  # outcomes times steps
_MOST_VALUES = 20_000_000  # held at once

# Accuracies, as shares of the mean of |f|.
_GOOD = 1e-7  # No further technique is tried.
_USEFUL = 0.1  # Anything worse is no mean.
_ROUNDED_ZERO = 1e-12  # absolute: an f that is zero on every path has no size to compare with

_Technique: TypeAlias = tuple[str, Callable[[Transition, int], Estimate]]


class ExactMean(NamedTuple):
    """``accuracy`` bounds the error of the mean. A mean that is NaN comes with its ``reason``."""

    mean: float
    accuracy: float
    technique: str
    reason: str = ""


class ExactMeans:
    """The exact means of one method on one problem."""

    def __init__(self, stepper: NumpyStep) -> None:
        self._transition = Transition(stepper)

    def choose(self, steps: int) -> Callable[[int], ExactMean]:
        """What computes the mean, or at once an error if no technique is within its limits."""
        if self._techniques(steps):
            return self._best
        count = self._transition.outcomes.count
        outcomes = f"{count:,}" if count < 10**12 else f"10^{math.log10(count):.0f}"
        raise InputError(
            f"no exact technique applies to {counted(steps, 'step')} of {outcomes} outcomes. "
            f"Enumeration takes up to {MOST_BRANCHES:,} branches, the moment recursion a linear "
            f"SDE with a polynomial f, and the grids one dimension with outcomes × steps up to "
            f"{MOST_GRID_WORK:,}. Sample with --paths instead"
        )

    @cached_property
    def _degree(self) -> int | None:
        return degree_of(self._transition)

    def _techniques(self, steps: int) -> list[_Technique]:
        """Those within their limits, in the order in which to try them."""
        transition = self._transition
        d, count = len(transition.problem.initial), transition.outcomes.count
        found: list[_Technique] = []
        if count > MOST_OUTCOMES:
            return found
        if self._degree is not None and steps <= MOST_MOMENT_STEPS:
            values = count * (d + 1) ** max(self._degree, 2)
            work = values * (d + 1) * self._degree * steps
            if values <= _MOST_VALUES and work <= MOST_MOMENT_WORK:
                found.append(("moments", partial(by_moments, degree=self._degree)))
        is_small = steps * math.log(max(count, 2)) <= math.log(min(MOST_BRANCHES, _MOST_VALUES / d))
        if is_small:
            found.append(("enumeration", by_enumeration))
        elif d == 1 and count * steps <= MOST_GRID_WORK:
            found.append(("grid", by_splines))
            found.append(("enumeration", partial(by_enumeration, most_images=MOST_IMAGES)))
            if transition.is_enclosed:
                found.append(("bracket", by_bracket))
        return found

    def _best(self, steps: int) -> ExactMean:
        estimates: dict[str, Estimate] = {}
        techniques, obstacle = self._techniques(steps), ""
        for name, technique in techniques:
            if name == "bracket" and "enumeration" in estimates:
                break  # What rounding hides from the one, it hides from the other.
            try:
                with np.errstate(all="ignore"):
                    found = technique(self._transition, steps)
            except NoEstimateError as refusal:
                obstacle = str(refusal) or obstacle
                continue
            if math.isfinite(found.mean + found.accuracy):
                estimates[name] = found
                if found.is_within(_GOOD):
                    break
        if not estimates:
            reason = obstacle or (_NOT_SMOOTH if len(techniques) > 1 else _OVERFLOW)
            return ExactMean(math.nan, math.inf, techniques[-1][0], reason)
        name, best = min(estimates.items(), key=lambda item: item[1].accuracy)
        is_rounding = name in ("moments", "enumeration")
        if best.is_within(_USEFUL) or (is_rounding and best.accuracy <= _ROUNDED_ZERO):
            return ExactMean(best.mean, best.accuracy, name)
        cause = _ROUNDING if is_rounding else _TOO_ROUGH
        reason = f"the mean is known only to within {best.accuracy:.1e}, as {cause}"
        return ExactMean(math.nan, math.inf, name, reason)


_ROUNDING = "terms cancel, steps magnify rounding, or paths come within rounding of a jump"
_TOO_ROUGH = "the equation or f cancels, or varies too sharply for the finest grid"
_OVERFLOW = "the sum overflows"
_NOT_SMOOTH = (
    "the grid does not settle, and bounds at kinks and jumps need an explicit scheme "
    "and the equation and f as expressions or in plain NumPy"
)
