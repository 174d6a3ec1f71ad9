"""From a solution in doubles to one with many digits, also where the Jacobian is singular.

Conditions often hide a sum of squares that must vanish, such as a variance. Its gradient vanishes
with it, so Newton's method for a root converges slowly. But the solution is also the minimum of
that sum, and Newton's method for a minimum finds it quickly.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import mpmath
import numpy as np

from families.numerics.descent import Array, Landscape

DIGITS = 32
WORKING_DIGITS = DIGITS + 16
_ENOUGH = 10.0 ** -(DIGITS + 8)
_TOUCHING = 1e-9  # A margin this small is held at zero.
# Cutoffs relative to the largest singular value of the Jacobian. A direction below _SINGULAR is
# nearly singular. One below _ROUNDING is taken for rounding error; both values are tried.
_SINGULAR, _ROUNDING = 3e-6, (1e-8, 1e-14)
_FLAT = (1e-2, 1e-4)  # Likewise, curvatures below these shares of the largest are ignored.


class Refined(NamedTuple):
    """A point in mpmath's numbers, and by how much it ``misses`` each constraint."""

    x: Array
    misses: Array

    @property
    def miss(self) -> float:
        return float(np.linalg.norm(self.misses))


def refined(landscape: Landscape, x: Array) -> Refined:
    """Refine the point by Newton's method, for as long as the residuals keep falling."""
    newton = _Newton(landscape, x)
    with mpmath.workdps(WORKING_DIGITS):
        best = newton.settled(np.frompyfunc(mpmath.mpf, 1, 1)(x))
        while _ENOUGH < best.miss < np.inf:
            start = best
            for step in newton.steps(start):
                trial = newton.settled(start.x - step.reshape(x.shape))
                best = trial if trial.miss < best.miss else best
                if best.miss < max(start.miss / 100, _ENOUGH):
                    break
            if not best.miss < start.miss / 1.5:
                break
    return best


def in_decimals(number: Any, digits: int = DIGITS) -> str:
    """The number as text. Trailing zeros are kept, since they tell a reader how precise it is."""
    with mpmath.workdps(WORKING_DIGITS):
        if abs(number) < 10.0 ** -(digits + 2):
            return "0"
        return str(mpmath.nstr(mpmath.mpf(number), digits, strip_zeros=False))


class _Newton:
    """Newton's method with the residuals in high precision, and the Jacobian in doubles."""

    def __init__(self, landscape: Landscape, start: Array) -> None:
        self._landscape, self._touching = landscape, landscape.margins(start) < _TOUCHING

    def _misses(self, x: Array) -> Array:
        return np.append(self._landscape.residuals(x), self._landscape.margins(x)[self._touching])

    def jacobian(self, x: Array) -> Array:
        near, landscape = x.astype(float), self._landscape
        rows = [landscape.jacobian(near), landscape.margin_slopes(near)[self._touching]]
        return np.nan_to_num(np.vstack(rows), posinf=0, neginf=0)

    def settled(self, x: Array) -> Refined:
        """The point corrected along the directions that are not nearly singular."""
        point = Refined(x, self._misses(x).astype(float))
        rows = self.jacobian(x)
        inverse, last = np.linalg.pinv(rows, rcond=_SINGULAR), np.inf
        while point.miss > _ENOUGH:
            step = inverse @ point.misses
            if not point.miss * 1e-6 < (size := float(np.linalg.norm(step))) < last / 2:
                break
            x, last = point.x - step.reshape(x.shape), size
            point = Refined(x, self._misses(x).astype(float))
        return point

    def steps(self, point: Refined) -> Iterator[Array]:
        """Candidate steps to subtract from a ``settled`` point, the cheapest to compute first."""
        rows = self.jacobian(point.x)
        yield from (np.linalg.pinv(rows, rcond=cutoff) @ point.misses for cutoff in _ROUNDING)
        yield from self._along_null_space(point, rows)

    def _along_null_space(self, point: Refined, rows: Array) -> list[Array]:
        """Newton steps for the minimum of a hidden sum of squares, one for each cutoff in _FLAT.

        The sum is the combination of the residuals that the Jacobian cannot reduce. It is minimised
        over the Jacobian's numerical null space, with a Hessian from finite differences.
        """
        left, singular, right = np.linalg.svd(rows)
        rank = int((singular > _SINGULAR * singular.max(initial=0)).sum())
        weights = left[:, rank:] @ (point.misses @ left[:, rank:]) / point.miss
        tangents, near, short = right[rank:], point.x.astype(float), 1e-7
        moved = (near + short * tangent.reshape(near.shape) for tangent in tangents)
        turns = [weights @ (self.jacobian(x) - rows) / short for x in moved]
        hessian = np.reshape(turns, tangents.shape) @ tangents.T
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        largest, steps = abs(curvatures).max(initial=0), np.zeros((len(_FLAT), near.size))
        for curvature, axis in zip(curvatures, axes.T @ tangents, strict=True):
            if (is_curved := abs(curvature) > largest * np.array(_FLAT)).any():
                steps[is_curved] += axis * float(weights @ self._slopes(point.x, axis)) / curvature
        return list(steps)

    def _slopes(self, x: Array, axis: Array) -> Array:
        """The derivatives of the constraints along ``axis``, with more digits than the Jacobian."""
        tiny = mpmath.mpf("1e-18")
        ahead, behind = (self._misses(x + axis.reshape(x.shape) * h) for h in (tiny, -tiny))
        return (ahead - behind) / (2 * tiny)
