"""Damped Gauss–Newton steps that lower a cost while they restore equations and inequalities.

SciPy's constrained minimisers need a Jacobian of full rank, but order conditions depend on each
other. So here the constraints are penalties, whose weight the caller raises in stages.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve_triangular
from scipy.optimize import nnls

Array: TypeAlias = NDArray[Any]
Cost: TypeAlias = Callable[[Array], tuple[float, Array]]

_NEGLIGIBLE = 1e-13  # Residuals with a smaller norm than this count as zero.
_LEAST_GAIN = 1e-14  # The descent stops when a step lowers the penalised cost by a smaller share.


class Landscape:
    """A problem: minimise ``cost`` subject to ``residuals`` = 0 and ``margins`` ≥ 0.

    A point may have any shape; a Jacobian has a column for each of its entries. ``margin_slopes``
    is the Jacobian of the margins.
    """

    tolerance = 1e-11  # A point is a solution if its ``miss`` is below this.

    def cost(self, x: Array) -> tuple[float, Array]:
        """The value and its gradient. The value is not finite where it is undefined."""
        return 0.0, np.zeros_like(x)

    def residuals(self, x: Array) -> Array:
        return np.zeros(0)

    def jacobian(self, x: Array) -> Array:
        return np.zeros((0, x.size))

    def margins(self, x: Array) -> Array:
        return np.zeros(0)

    def margin_slopes(self, x: Array) -> Array:
        return np.zeros((0, x.size))

    def miss(self, x: Array) -> float:
        """The norm of the constraint violations: the residuals and the negative margins."""
        return _Spot.of(self, x).squared_miss ** 0.5


class _Spot(NamedTuple):
    x: Array
    residuals: Array
    margins: Array

    @classmethod
    def of(cls, landscape: Landscape, x: Array) -> "_Spot":
        return cls(x, landscape.residuals(x), landscape.margins(x))

    @property
    def squared_miss(self) -> float:
        short = np.minimum(self.margins, 0)
        return float(self.residuals @ self.residuals + short @ short)

    def held(self, active: Array) -> Array:
        """The residuals, and the margins that a step treats as equations."""
        return np.concatenate([self.residuals, self.margins[active]])


class _Slopes(NamedTuple):
    jacobian: Array
    margins: Array

    @classmethod
    def of(cls, landscape: Landscape, x: Array) -> "_Slopes":
        return cls(landscape.jacobian(x), landscape.margin_slopes(x))

    def held(self, active: Array) -> Array:
        return np.vstack([self.jacobian, self.margins[active]]) if active.any() else self.jacobian


def descend(
    landscape: Landscape,
    x: Array,
    softness: float,
    iterations: int,
    is_late: Callable[[], bool] = lambda: False,
    cost: Cost | None = None,
    hessian: Array | None = None,
) -> Array:
    """Lower cost + miss² / (2 softness), with the landscape's own cost unless one is given.

    ``is_late`` is called before each step, and stops the descent if it returns true. Unless the
    cost's ``hessian`` is given, the Hessian of the Lagrangian is estimated by BFGS.
    """
    if not x.size:  # Older versions of SciPy refuse empty matrices.
        return x
    cost = cost or landscape.cost
    curvature = np.eye(x.size) * 0.1 if hessian is None else hessian
    (value, gradient), spot, slopes = cost(x), _Spot.of(landscape, x), _Slopes.of(landscape, x)
    normal, damping = slopes.jacobian.T @ slopes.jacobian / softness, 1e-3
    for _ in range(iterations):
        merit = value + spot.squared_miss / (2 * softness)
        if is_late() or not np.isfinite(merit):
            break
        matrix = curvature + normal + damping * np.eye(x.size)
        try:
            new, active = _step(landscape, spot, slopes, gradient, matrix, softness)
        except LinAlgError:
            damping *= 10
            continue
        new_value, new_gradient = cost(new.x)
        gain = merit - (new_value + new.squared_miss / (2 * softness))
        if not gain > 0:
            damping *= 4
            if damping > 1e6 or abs(gain) < _LEAST_GAIN * abs(merit):
                break
            continue
        new_slopes = _Slopes.of(landscape, new.x)
        if hessian is None:
            turn = new_slopes.held(active) - slopes.held(active)
            change = (new_gradient - gradient).ravel() + turn.T @ new.held(active) / softness
            curvature = _learnt(curvature, (new.x - spot.x).ravel(), change)
        spot, slopes, value, gradient = new, new_slopes, new_value, new_gradient
        normal, damping = slopes.jacobian.T @ slopes.jacobian / softness, max(damping / 3, 1e-14)
        if gain < _LEAST_GAIN * abs(merit) or (not value and spot.squared_miss < _NEGLIGIBLE**2):
            break
    return spot.x


def _step(
    landscape: Landscape,
    spot: _Spot,
    slopes: _Slopes,
    gradient: Array,
    matrix: Array,
    softness: float,
) -> tuple[_Spot, Array]:
    """The minimum of the quadratic model with this matrix, and a mask of the active margins."""

    def solved(right: Array) -> Array:
        return cho_solve(factors, right, check_finite=False).reshape(spot.x.shape)

    factors = cho_factor(matrix, check_finite=False)
    step = -solved(gradient.ravel() + slopes.jacobian.T @ spot.residuals / softness)
    ahead = spot.margins + slopes.margins @ step.ravel()
    active = _in_the_way(factors[0], slopes.margins, ahead, softness)
    rows, miss = slopes.held(active), spot.held(active)
    if active.any():
        walls = slopes.margins[active]
        factors = cho_factor(matrix + walls.T @ walls / softness, check_finite=False)
        step = -solved(gradient.ravel() + rows.T @ miss / softness)
    aim, new = miss + rows @ step.ravel(), _Spot.of(landscape, spot.x + step)
    # Second-order corrections: the solutions lie on a curved set, which a straight step leaves.
    for _ in range(3 if len(rows) else 0):
        nearer = _Spot.of(landscape, new.x - solved(rows.T @ (new.held(active) - aim) / softness))
        if not nearer.squared_miss < new.squared_miss:
            break
        new = nearer
    return new, active


def _in_the_way(upper: Array, slopes: Array, ahead: Array, softness: float) -> Array:
    """A mask of the active margins: those with a positive multiplier in the quadratic model.

    ``upper`` is the Cholesky factor of the model's matrix, and ``ahead`` holds the margins after a
    step that ignores them. The multipliers solve the dual, a nonnegative least-squares problem.
    """
    active, seen = np.zeros(len(ahead), dtype=bool), ahead < 0
    while seen.any():
        walls = solve_triangular(upper, slopes[seen].T, trans="T", check_finite=False)
        stacked = np.vstack([walls, softness**0.5 * np.eye(seen.sum())])
        target = np.append(np.zeros(len(walls)), -ahead[seen] / softness**0.5)
        try:
            forces, _ = nnls(stacked, target)
        except (RuntimeError, ValueError) as reason:  # nnls did not converge, or met an infinity.
            raise LinAlgError from reason
        active[seen] = forces > 0
        moved = ahead + slopes @ solve_triangular(upper, walls @ forces, check_finite=False)
        if not (more := (moved < 0) & ~seen).any():
            break
        seen |= more
    return active


def _learnt(curvature: Array, step: Array, change: Array) -> Array:
    """The BFGS update, damped as by Powell so that it stays positive definite."""
    pushed = curvature @ step
    expected, found = step @ pushed, step @ change
    if not (expected > 0 and np.isfinite(found)):
        return curvature
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change = share * change + (1 - share) * pushed
    return (
        curvature - np.outer(pushed, pushed) / expected + np.outer(change, change) / (step @ change)
    )


def projected(
    landscape: Landscape, x: Array, is_late: Callable[[], bool] = lambda: False
) -> Array | None:
    """A point nearby that meets the constraints, or None.

    Convergence to a singular solution is slow, so it goes on while each round quarters the miss.
    """
    flat, zero, before = np.zeros(x.size), np.zeros((x.size, x.size)), np.inf
    while True:
        x = descend(landscape, x, 1.0, 100, is_late, lambda _: (0.0, flat), zero)
        if (miss := landscape.miss(x)) < landscape.tolerance:
            return x
        if not miss < before / 4:
            return None
        before = miss


class Slice(Landscape):
    """The landscape with only the ``moving`` entries free, and the rest fixed as in ``point``."""

    def __init__(self, landscape: Landscape, point: Array, moving: Array) -> None:
        self._landscape, self._point, self._moving = landscape, point, moving
        self.tolerance = landscape.tolerance

    def whole(self, x: Array) -> Array:
        point = self._point.astype(x.dtype if x.dtype == object else float)
        point[self._moving] = x
        return point

    def cost(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._landscape.cost(self.whole(x))
        return value, gradient[self._moving]

    def residuals(self, x: Array) -> Array:
        return self._landscape.residuals(self.whole(x))

    def jacobian(self, x: Array) -> Array:
        return self._landscape.jacobian(self.whole(x))[:, self._moving]

    def margins(self, x: Array) -> Array:
        return self._landscape.margins(self.whole(x))

    def margin_slopes(self, x: Array) -> Array:
        return self._landscape.margin_slopes(self.whole(x))[:, self._moving]
