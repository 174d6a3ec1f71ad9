"""A bound on the part of the mean from paths that draw a normal beyond the Gauss rules' nodes.

With V(y) = 1 + |y − y₀|/s, interval arithmetic shows that a step multiplies V by at most g, which
depends on the largest of its draws, and that |f| ≤ C·Vᵖ. The steps are independent, so the means
of gᵖ multiply. A drift that grows faster than linearly has no such g, and rightly: rare paths of
an explicit scheme then explode, and can outweigh all others.
"""

import math

import numpy as np

from conditions.steps.variables import Continuous
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.enclosures.intervals import Interval
from srk_symbolic._simulation.means.laws.checked_rule import REACH
from srk_symbolic._simulation.means.laws.outcomes import continuous_among
from srk_symbolic._simulation.means.transition import Transition

# In standard deviations. The probability beyond the last is below the smallest double.
_RADII = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 9, REACH, 14, 17, 22, 30, 39])
_DISTANCES = np.geomspace(1e-6, 1e30, 1500)
_OUTER_CELLS = 500  # The outer cells on each side, from about 1e18 on, test for growth.
_POWERS = np.arange(9)


def tail_bound(transition: Transition, steps: int) -> float:
    """The bound. It is not finite if the step or f is undefined somewhere, or grows too fast."""
    start = transition.problem.initial[0]
    offsets = (abs(start) or 1) * _DISTANCES
    nodes = start + np.r_[-offsets[::-1], 0, offsets]
    cells, boxes = np.array([[nodes[:-1], nodes[1:]]]), _boxes(transition)

    def distances(states: Array, n: int) -> Array:
        """The distance from the start to the furthest image, for each radius and state."""
        return Interval(*transition.enclose(Interval, states, n, steps, boxes)[0]).distance(start)

    times = range(1 if transition.is_autonomous else steps)
    moves = [distances(transition.start, n)[_RADII == 2] for n in times]
    scale = steps * np.mean(moves) + offsets[0]
    least = 1 + Interval(nodes[:-1] - start, nodes[1:] - start).smallest / scale
    factors = np.empty((steps, len(_RADII)))
    for n in times:
        if np.isnan(found := distances(cells, n)).any():
            return math.nan
        factors[n:] = _supremum((1 + found / scale) / least)
    growth = factors[..., None] ** _POWERS
    chances = _chances(len(continuous_among(transition.outcomes.variables)))
    whole = np.einsum("r,nrp->np", chances, growth)
    beyond = np.einsum("r,nrp->np", chances * (_RADII > REACH), growth)
    sizes = abs(transition.enclose_payoff(Interval, cells)).max(axis=0)
    constants = _supremum(sizes / least ** _POWERS[:, None])
    # For each power p, a union bound over the step with the far draw. The best p is taken.
    bounds = constants * whole.prod(axis=0) * (beyond / whole).sum(axis=0)
    return float(np.fmin.reduce(bounds))


def _supremum(rows: Array) -> Array:
    """The bound of each row over all states. It is infinite if the row still grows far out."""
    largest, inner = rows.max(axis=1), rows[:, _OUTER_CELLS:-_OUTER_CELLS].max(axis=1)
    return np.where(largest <= 1.01 * inner, 1.01 * largest, np.inf)


def _boxes(transition: Transition) -> list[Interval]:
    """For each random variable, the interval of its values within each radius."""
    outcomes, boxes = transition.outcomes, []
    for draw, values in zip(outcomes.variables, outcomes.draws, strict=True):
        if isinstance(law := draw.variable.law, Continuous):
            high = math.sqrt(law.variance) * _RADII[:, None]
            boxes.append(Interval.outward(-high, high, 4))
        else:
            ends = (np.full((len(_RADII), 1), end) for end in (values.min(), values.max()))
            boxes.append(Interval.outward(*ends))
    return boxes


def _chances(normals: int) -> Array:
    """For each radius, the chance that the largest normal is inside it but not the one before."""
    single = np.array([math.erfc(radius / math.sqrt(2)) for radius in _RADII])
    return -np.diff(-np.expm1(normals * np.log1p(-single)), prepend=1)
