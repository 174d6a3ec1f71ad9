"""Local searches for the smallest norm within a bound, and rounding of the result to fractions."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from families.numerics.descent import Array, Slice, descend
from families.search.objective import Objective

# The limits are soft at first, so that the norm also guides a start that lies beyond them.
_SOFTNESSES = (1e-3, 1e-9)
_ITERATIONS = 300
_PRICE_OF_TIDINESS = 1e-5  # the share by which all rounding together may raise the squared norm
_DENOMINATORS = (1, 2, 4, 8, 16, 40, 100, 400, 2000, 10**4, 10**5, 10**7, 10**10)


class Point(NamedTuple):
    squared_norm: float
    x: Array


def local_minimum(objective: Objective, x: Array, moving: Array, bound: float) -> Point | None:
    """A minimum over the ``moving`` parameters, or None if it breaks the bound or a constraint."""
    part = Slice(objective, x, moving)
    for softness in _SOFTNESSES if moving.any() else ():
        x = part.whole(descend(part, x[moving], softness, _ITERATIONS))
        if not objective.miss(x):
            break
    squared, _ = objective.squared_norm(x)
    is_inside = objective.largest_entry(x) <= bound * (1 + 1e-14) and objective.is_allowed(x)
    return Point(squared, x) if is_inside and np.isfinite(squared) else None


def random_start(objective: Objective, rng: np.random.Generator, bound: float) -> Array:
    """The best of a few random points, so that few searches begin beside a pole."""

    def badness(x: Array) -> float:
        size = objective.largest_entry(x)
        is_allowed = np.isfinite(size) and objective.is_allowed(x)
        return max(size, min(bound, 4)) if is_allowed else np.inf

    for width in (1.5, *(0.5, 1.5, 5, 50) * 10):  # The constraints may leave little room.
        if (
            badness(best := min(rng.uniform(-width, width, (20, len(objective.free))), key=badness))
            < np.inf
        ):
            break
    return best


def rounded(objective: Objective, best: Point, bound: float) -> list[Fraction] | None:
    """Fix one parameter after another at a simple fraction, letting the rest adjust."""
    point, moving = best, np.ones(len(best.x), dtype=bool)
    fractions = [Fraction(value) for value in best.x]
    order = range(len(best.x))[::-1]
    for done, index in enumerate(order, 1):
        moving[index] = False
        allowed = best.squared_norm * (1 + _PRICE_OF_TIDINESS * done / len(order))
        for fraction in _fractions_near(point.x[index]):
            start = point.x.copy()
            start[index] = float(fraction)
            trial = local_minimum(objective, start, moving, bound)
            if trial and trial.squared_norm <= allowed:
                point, fractions[index] = trial, fraction
                break
        else:
            return None
    return fractions


def _fractions_near(value: float) -> Iterator[Fraction]:
    options = [Fraction(0), Fraction(1)]
    for most in _DENOMINATORS:
        nearest = Fraction(value).limit_denominator(most)
        other_side = Fraction(int(np.floor(value * most)) + (nearest < value), most)
        options += [nearest, other_side]
    return iter(dict.fromkeys(options))
