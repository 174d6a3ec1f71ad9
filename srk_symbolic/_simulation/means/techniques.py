"""A scheme's mean of f(Y) without sampling: which technique computes it, and when none does."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from conditions.bad_input import InputError
from conditions.reports import counted
from conditions.steps.variables import Continuous
from conditions.wording import option
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.means.enumeration import MOST_IMAGES, by_enumeration
from srk_symbolic._simulation.means.estimate import Estimate, NoEstimateError
from srk_symbolic._simulation.means.grids.bracket import by_bracket
from srk_symbolic._simulation.means.grids.quadrature import by_quadrature
from srk_symbolic._simulation.means.grids.splines import by_splines
from srk_symbolic._simulation.means.laws.checked_rule import LEVELS, CheckedRule
from srk_symbolic._simulation.means.laws.degrees import has_normal_times
from srk_symbolic._simulation.means.laws.outcomes import continuous_among
from srk_symbolic._simulation.means.moments import by_moments, degree_of, exact_outcomes
from srk_symbolic._simulation.means.transition import Transition

MOST_OUTCOMES = 200_000  # of one step
MOST_BRANCHES = 2_000_000  # An enumeration with at most this many branches is always allowed.
MOST_MOMENT_WORK = 2 * 10**9  # multiplications
MOST_MOMENT_STEPS = 10_000
MOST_GRID_WORK = 50_000  # outcomes times steps
_FEW_STEPS = 16  # With more steps, the finer Gauss rule is tried only if the first one fails.
_MOST_VALUES = 20_000_000  # held at once

# Accuracies, as shares of the mean of |f|.
_GOOD = 1e-7  # Once a result is this accurate, no further technique is tried.
_USEFUL = 0.1  # A result that is worse than this is refused.
_ROUNDED_ZERO = 1e-12  # absolute: an f that is zero on every path has no size to compare with

_Technique: TypeAlias = tuple[str, Callable[[Transition, int], Estimate]]


class ExactMean(NamedTuple):
    """``accuracy`` bounds the error of the mean. A mean that is NaN comes with its ``reason``."""

    mean: float
    accuracy: float
    technique: str
    reason: str = ""
    is_ambiguous: bool = False  # An implicit stage had several roots.


class ExactMeans:
    """The exact means of one method on one problem."""

    def __init__(self, stepper: NumpyStep) -> None:
        self._transition = Transition(stepper)
        self._normals = continuous_among(stepper.draws)
        self._found: dict[int, ExactMean] = {}

    def choose(self, steps: int) -> Callable[[int], ExactMean]:
        """The function that computes the mean. Raises at once if no technique is within limits."""
        if any(draw.variable.law is Continuous.LEVY for draw in self._normals):
            raise InputError(
                "the step draws Lévy areas, for which there is no Gauss rule; sample with "
                f"{option('paths')}, or leave them out with {option('noise_model')} no-areas"
            )
        if self._techniques(steps):
            return self._mean
        advice = f"Sample with {option('paths')} instead"
        if self._normals:
            raise InputError(
                f"no exact technique applies to {counted(steps, 'step')} with normal variables. "
                f"{self._moments_obstacle()}, and {self._quadrature_obstacle(steps)}. {advice}"
            )
        outcomes = _large(self._transition.outcomes.count)
        raise InputError(
            f"no exact technique applies to {counted(steps, 'step')} of {outcomes} outcomes. "
            f"Enumeration takes up to {MOST_BRANCHES:,} branches, the moment recursion a linear "
            f"SDE with a polynomial f, and the grids one dimension with outcomes × steps up to "
            f"{MOST_GRID_WORK:,}. {advice}"
        )

    @cached_property
    def _degree(self) -> int | None:
        return degree_of(self._transition)

    @cached_property
    def _for_moments(self) -> Transition | None:
        outcomes = None if self._degree is None else exact_outcomes(self._transition, self._degree)
        return None if outcomes is None else self._transition.with_outcomes(outcomes)

    @cached_property
    def _rules(self) -> list[CheckedRule]:
        return [CheckedRule(self._transition.stepper.draws, level) for level in LEVELS]

    def _moments_obstacle(self) -> str:
        if self._degree is None:
            return "The moment recursion needs a linear SDE with a polynomial f"
        if self._for_moments is None:
            return "The moment recursion needs a step that is a polynomial of low degree in them"
        nodes = _large(self._for_moments.outcomes.count)
        return f"The moment recursion is too large, with {nodes} nodes for each step"

    def _quadrature_obstacle(self, steps: int) -> str:
        """Why quadrature does not apply, or an empty string if it does."""
        transition = self._transition
        if len(transition.problem.initial) > 1:
            return "quadrature needs one dimension"
        if (work := self._rules[0].count * steps) > MOST_GRID_WORK:
            return f"quadrature needs nodes × steps up to {MOST_GRID_WORK:,}, not {_large(work)}"
        if not transition.is_enclosed:
            return "quadrature needs an explicit scheme, and expressions or plain NumPy"
        if not transition.is_autonomous and has_normal_times(
            transition.stepper.unrolled, self._normals
        ):
            return "quadrature needs stage times that do not depend on them"
        return ""

    def _moments(self, steps: int) -> list[_Technique]:
        transition, degree = self._for_moments, self._degree
        if transition is None or degree is None or steps > MOST_MOMENT_STEPS:
            return []
        d, count = len(transition.problem.initial), transition.outcomes.count
        values = count * (d + 1) ** max(degree, 2)
        work = values * (d + 1) * degree * steps
        if count > MOST_OUTCOMES or values > _MOST_VALUES or work > MOST_MOMENT_WORK:
            return []
        return [("moments", lambda _, steps: by_moments(transition, steps, degree))]

    def _techniques(self, steps: int) -> list[_Technique]:
        """The techniques whose limits allow so many steps, in the order in which to try them."""
        transition = self._transition
        d, count = len(transition.problem.initial), transition.outcomes.count
        found = self._moments(steps)
        if self._normals:
            rules = [] if self._quadrature_obstacle(steps) else self._rules
            return found + [
                ("quadrature", partial(by_quadrature, rule=rule))
                for rule in rules
                if rule.count * steps <= MOST_GRID_WORK
            ]
        if count > MOST_OUTCOMES:
            return found
        is_small = steps * math.log(max(count, 2)) <= math.log(min(MOST_BRANCHES, _MOST_VALUES / d))
        if is_small:
            found.append(("enumeration", by_enumeration))
        elif d == 1 and count * steps <= MOST_GRID_WORK:
            found.append(("grid", by_splines))
            found.append(("enumeration", partial(by_enumeration, most_images=MOST_IMAGES)))
            if transition.is_enclosed:
                found.append(("bracket", by_bracket))
        return found

    def _mean(self, steps: int) -> ExactMean:
        """The mean, cached since an extrapolation needs the plain method's means again."""
        if steps not in self._found:
            found = self._best(steps)
            self._found[steps] = found._replace(
                is_ambiguous=steps in self._transition.ambiguous_counts
            )
        return self._found[steps]

    def _best(self, steps: int) -> ExactMean:
        estimates: dict[str, Estimate] = {}
        techniques, obstacle = self._techniques(steps), ""
        for name, technique in techniques:
            if name == "bracket" and "enumeration" in estimates:
                break  # Enumeration is limited only by rounding, so a bracket cannot beat it.
            if name == "quadrature" and name in estimates and steps > _FEW_STEPS:
                break
            try:
                with np.errstate(all="ignore"):
                    found = technique(self._transition, steps)
            except NoEstimateError as refusal:
                obstacle = str(refusal) or obstacle
                continue
            if math.isfinite(found.mean + found.accuracy):
                estimates[name] = min(found, estimates.get(name, found), key=lambda e: e.accuracy)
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


def _large(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"10^{math.log10(count):.0f}"


_ROUNDING = "terms cancel, steps magnify rounding, or paths come within rounding of a jump"
_TOO_ROUGH = "the equation or f cancels, or varies too sharply for the finest grid"
_OVERFLOW = "the sum overflows"
_NOT_SMOOTH = (
    "the grid does not settle, and bounds at kinks and jumps need an explicit scheme "
    "and the equation and f as expressions or in plain NumPy"
)
