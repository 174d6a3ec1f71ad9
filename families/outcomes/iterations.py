"""From a random start to a solution, along the solutions to a minimum, and on to many digits."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from families.outcomes.equations import Equations, Shape

Cost = Callable[[Any], tuple[float, Any]]

_SOLVED = 1e-11  # the norm of the residuals
# How much more the drift's own coefficients are held together than all are held small.
_SPREAD = 3.0


def random_start(shape: Shape, outcomes: int, rng: np.random.Generator) -> Any:
    x = rng.normal(0, 0.5, (outcomes, shape.width))
    x[:, np.flatnonzero(_is_drift_own(shape))] = rng.uniform(0.1, 0.6, _is_drift_own(shape).sum())
    x[:, -1] = outcomes**-0.5
    return x


def _is_drift_own(shape: Shape) -> Any:
    return ~shape.is_noise[shape.columns] & ~np.append(shape.is_noise, False)[shape.rows]


def _penalty_matrix(shape: Shape, outcomes: int) -> Any:
    """The quadratic form of the coefficients' size, and of the spread of the drift's own."""
    size, spread = np.ones(shape.width), np.zeros(shape.width)
    size[-1], spread[: len(shape.rows)] = 0, _SPREAD**2 * _is_drift_own(shape)
    centred = np.eye(outcomes) - 1 / outcomes
    return np.kron(np.eye(outcomes), np.diag(size)) + np.kron(centred, np.diag(spread))


def solution_from(equations: Equations, shape: Shape, x: Any, is_late: Callable[[], bool]) -> Any:
    """Levenberg–Marquardt under penalties that fall to zero. None if the start leads nowhere."""
    form = _penalty_matrix(shape, len(x))
    for weight in 10.0 ** np.arange(-3, -10, -1):

        def penalty(point: Any, weight: float = weight) -> tuple[float, Any]:
            pull = weight * (form @ point.ravel())
            return float(pull @ point.ravel()) / 2, pull

        x = descend(equations, penalty, x, 1.0, 40, is_late, weight * form)
        if np.linalg.norm(equations.residuals(x)) > 30 * weight**0.5:
            return None
    return projected(equations, x, is_late)


def projected(equations: Equations, x: Any, is_late: Callable[[], bool]) -> Any:
    """A solution nearby, or None."""
    zero = np.zeros((x.size, x.size))
    x = descend(equations, lambda point: (0.0, zero[0]), x, 1.0, 100, is_late, zero)
    return x if np.linalg.norm(equations.residuals(x)) < _SOLVED else None


def descend(
    equations: Equations,
    cost: Cost,
    x: Any,
    softness: float,
    iterations: int,
    is_late: Callable[[], bool],
    hessian: Any = None,
) -> Any:
    """Lower cost + |residuals|² / (2 softness) by damped Gauss–Newton steps.

    ``is_late`` is asked before each step, and ends them.
    Without the cost's ``hessian``, that of the Lagrangian is learnt on the way, by BFGS.
    """
    curvature = np.eye(x.size) * 0.1 if hessian is None else hessian
    (value, slope), miss, jacobian = cost(x), equations.residuals(x), equations.jacobian(x)
    normal, damping = jacobian.T @ jacobian / softness, 1e-3
    for _ in range(iterations):
        if is_late():
            break
        try:
            factors = cho_factor(curvature + normal + damping * np.eye(x.size), check_finite=False)
        except LinAlgError:
            damping *= 10
            continue
        step = -cho_solve(factors, slope.ravel() + jacobian.T @ miss / softness, check_finite=False)
        aim, new = miss + jacobian @ step, x + step.reshape(x.shape)
        new_miss = equations.residuals(new)
        for _ in range(3):  # The solutions lie on a curved set, which a straight step leaves.
            back = cho_solve(factors, jacobian.T @ (new_miss - aim) / softness, check_finite=False)
            nearer = equations.residuals(corrected := new - back.reshape(x.shape))
            if not nearer @ nearer < new_miss @ new_miss:
                break
            new, new_miss = corrected, nearer
        new_value, new_slope = cost(new)
        merit = value + miss @ miss / (2 * softness)
        if not new_value + new_miss @ new_miss / (2 * softness) < merit:
            damping *= 4
            if damping > 1e6:
                break
            continue
        new_jacobian = equations.jacobian(new)
        if hessian is None:
            change = (new_slope - slope).ravel() + (new_jacobian - jacobian).T @ new_miss / softness
            curvature = _learnt(curvature, (new - x).ravel(), change)
        x, value, slope, miss, jacobian = new, new_value, new_slope, new_miss, new_jacobian
        normal, damping = jacobian.T @ jacobian / softness, max(damping / 3, 1e-14)
        if not value and np.linalg.norm(miss) < _SOLVED / 100:
            break
    return x


def _learnt(curvature: Any, step: Any, change: Any) -> Any:
    """The BFGS update, damped as by Powell so that it stays positive definite."""
    pushed = curvature @ step
    expected, found = step @ pushed, step @ change
    if not expected > 0:
        return curvature
    if found < 0.2 * expected:
        share = 0.8 * expected / (expected - found)
        change = share * change + (1 - share) * pushed
    return (
        curvature - np.outer(pushed, pushed) / expected + np.outer(change, change) / (step @ change)
    )


def refined(equations: Equations, x: Any, digits: int) -> Any:
    """The solution in mpmath's numbers, at its working precision; None if Newton's method stalls.

    Only the residuals need the many digits. The Jacobian stays that of the doubles.
    """
    inverse = np.linalg.pinv(equations.jacobian(x), rcond=1e-10)
    exact = np.frompyfunc(mpmath.mpf, 1, 1)(x)
    for _ in range(20):
        miss = equations.residuals(exact).astype(float)
        if abs(miss).max() < 10.0**-digits:
            return exact
        exact = exact - (inverse @ miss).reshape(x.shape)
    return None
