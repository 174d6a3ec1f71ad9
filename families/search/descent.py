"""Local searches for the smallest norm within a bound, and rounding of the result to fractions."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from families.search.objective import Array, Objective

_UNDEFINED = 1e3  # stands for the logarithm of the norm where there is none
_SLACK = 1e-7  # kept inside the bound, so that rounding the last parameters cannot cross it
_PRICE_OF_TIDINESS = 1e-5  # relative, in the squared norm, for all parameters together
_DENOMINATORS = (1, 2, 4, 8, 16, 40, 100, 400, 2000, 10**4, 10**5, 10**7, 10**10)


class Point(NamedTuple):
    squared_norm: float
    x: Array


def descend(
    objective: Objective, start: Array, moving: NDArray[np.bool_], bound: float
) -> Point | None:
    """A local minimum over the ``moving`` parameters, or None if it ends outside the bound."""

    def at(z: Array) -> Array:
        x = start.copy()
        x[moving] = z
        return x

    def value(z: Array) -> tuple[float, Array]:
        # The logarithm tames the poles of the formulas.
        squared, gradient = objective.squared_norm(at(z))
        if not (0 < squared < np.inf and np.isfinite(gradient).all()):
            return _UNDEFINED, np.zeros_like(z)
        return float(np.log(squared)), gradient[moving] / squared

    def room(z: Array) -> Array:
        entries = np.nan_to_num(
            objective.entries(at(z))[0][varying], nan=2 * bound, posinf=1e9, neginf=1e9
        )
        return np.concatenate([-entries, entries]) / bound + 1 - _SLACK

    def room_slopes(z: Array) -> Array:
        slopes = np.nan_to_num(objective.entries(at(z))[1][varying][:, moving], posinf=0, neginf=0)
        return np.concatenate([-slopes, slopes]) / bound

    def margin(z: Array) -> Array:
        return np.nan_to_num(objective.inequalities(at(z))[0], nan=-1.0) - _SLACK

    def margin_slopes(z: Array) -> Array:
        return np.nan_to_num(objective.inequalities(at(z))[1][:, moving], posinf=0, neginf=0)

    with np.errstate(all="ignore"):
        x = start
        if moving.any():
            nudged = at(start[moving] + 1e-3 * np.sqrt(np.arange(2, moving.sum() + 2)))
            varying = (abs(objective.entries(nudged)[1][:, moving]) > 1e-12).any(axis=1)
            limits = [{"type": "ineq", "fun": room, "jac": room_slopes}] * bool(varying.any())
            if objective.inequalities(nudged)[1][:, moving].any():
                limits.append({"type": "ineq", "fun": margin, "jac": margin_slopes})
            options = {"maxiter": 300, "ftol": 1e-13}
            x = at(
                minimize(
                    value,
                    start[moving],
                    jac=True,
                    method="SLSQP",
                    constraints=limits,
                    options=options,
                ).x
            )
        squared, _ = objective.squared_norm(x)
        inside = (abs(objective.entries(x)[0]) <= bound * (1 + 1e-14)).all()
        inside &= objective.is_allowed(x)
    return Point(squared, x) if inside and np.isfinite(squared) else None


def random_start(objective: Objective, rng: np.random.Generator, bound: float) -> Array:
    """The best of a few random points, so that few searches begin beside a pole."""

    def badness(x: Array) -> float:
        with np.errstate(all="ignore"):
            size = abs(objective.entries(x)[0]).max(initial=0)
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
            trial = descend(objective, start, moving, bound)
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
