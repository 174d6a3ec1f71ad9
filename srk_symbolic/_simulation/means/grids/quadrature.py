"""The spline recursion for a step with normal variables, whose means come from a Gauss rule.

The rule's error is one more residual, measured against other rules at every point of the grid. The
images of the Gauss nodes move with the state, so nearby points test what one point's nodes miss.
Each point therefore takes the largest residual within a standard deviation of a step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.estimate import Estimate, NoEstimateError
from srk_symbolic._simulation.means.grids.axis import largest_in_runs
from srk_symbolic._simulation.means.grids.splines import SAFETY, Recursion, by_splines
from srk_symbolic._simulation.means.grids.tails import tail_bound
from srk_symbolic._simulation.means.laws.checked_rule import CheckedRule
from srk_symbolic._simulation.means.transition import Transition

_UNBOUNDED = (
    "normal variables reach every state, and the rare paths that go far cannot be bounded: that "
    "needs an equation that is defined everywhere and grows at most linearly, and an f that grows "
    "at most like a power"
)
_UNSETTLED = (
    "the quadrature of the normal variables does not settle, as the equation or f has a kink or "
    "a jump, or varies too sharply over one step"
)


def by_quadrature(transition: Transition, steps: int, rule: CheckedRule) -> Estimate:
    transition = transition.with_outcomes(rule)
    tail = tail_bound(transition, steps)
    size = max(abs(transition.payoff(states)).mean() for states in transition.pilot(steps))
    if not tail <= 1e-6 * size + 1e-20:
        raise NoEstimateError(_UNBOUNDED)
    start = np.array(transition.problem.initial)
    room = max(float(_deviations(transition, start, steps)[0]), 1e-6 * abs(start[0]), 1e-12)
    try:
        found = by_splines(transition, steps, _Quadrature, room)
    except NoEstimateError as refusal:
        raise NoEstimateError(str(refusal) or _UNSETTLED) from None
    return found._replace(accuracy=found.accuracy + tail)


def _deviations(transition: Transition, points: Array, steps: int) -> Array:
    """The standard deviation of a step from each point: the largest at a few times."""
    weights, found = transition.outcomes.weights, np.zeros(len(points))
    times = np.linspace(0, steps - 1, 1 if transition.is_autonomous else 5).astype(int)
    for n in set(times.tolist()):
        images = transition.images(points[None], n, steps)[0]
        # For a normal law, the standard deviation is √(π/2) times the mean absolute deviation.
        found = np.maximum(found, weights @ abs(images - weights @ images) * np.sqrt(np.pi / 2))
    return found


@dataclass(frozen=True)
class _Quadrature(Recursion):
    has_floor, most_cells, settled = True, 1600, 1e-4

    @property
    def _rule(self) -> CheckedRule:
        assert isinstance(self.transition.outcomes, CheckedRule)
        return self.transition.outcomes

    @property
    def shift_weights(self) -> Array:
        return self._rule.weights + abs(self._rule.checks).sum(axis=0)

    @property
    def error_weights(self) -> Array:
        return self._rule.covering_weights

    @cached_property
    def _widths(self) -> tuple[Array, Array]:
        """States, and at each the largest deviation of a step that may begin or end there."""
        states = self.axis.points((self.ranges.min(), self.ranges.max()), 801)
        own = _deviations(self.transition, states, len(self.ranges))
        return states, np.where(abs(states[:, None] - states) <= own, own, 0).max(axis=1)

    def all_errors(self, errors: Array, points: Array, images: Array, values: Array) -> Array:
        errors = errors + SAFETY * abs(self._rule.checks @ values).sum(axis=0)
        width = np.interp(points, *self._widths)
        first = np.maximum(np.searchsorted(points, points - width) - 1, 0)
        last = np.minimum(np.searchsorted(points, points + width, side="right"), len(points) - 1)
        few = slice(None, None, 8)
        unswept = self._unswept(images[:, first[few]], images[:, last[few]])
        missed = np.interp(points, points[few], unswept) * (self._rule.weights @ abs(values))
        return largest_in_runs(errors[None], first, last)[0] + missed

    def _unswept(self, one_end: Array, other_end: Array) -> Array:
        """The probability beyond the innermost gap that no Gauss node's image passes over.

        Gaps remain if the images hardly move with the state, as on a stiff equation.
        """
        low, high = np.minimum(one_end, other_end), np.maximum(one_end, other_end)
        order = np.argsort(low, axis=0)
        low, high = (np.take_along_axis(end, order, axis=0) for end in (low, high))
        is_gap = low[1:] > np.maximum.accumulate(high)[:-1]
        weights = self.error_weights[order]
        below, above = weights.cumsum(axis=0)[:-1], weights[::-1].cumsum(axis=0)[-2::-1]
        return (is_gap * np.minimum(below, above)).max(axis=0, initial=0)
