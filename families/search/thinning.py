"""Put zeros and short fractions into a numerical solution, where they barely raise its cost.

A minimum often spreads the weight of one evaluation over several equal ones, and leaves tiny values
in place of zeros. A step can skip each evaluation whose weights are all zero.
"""

from collections.abc import Callable

import numpy as np
import sympy as sp

from conditions.exact.rounding import face_value
from conditions.steps.step import TIME
from conditions.steps.unrolling import unroll
from conditions.tableaux.tableau import Tableau
from families.numerics.descent import Array, Slice, descend, projected
from families.search.open_tableau import OpenTableau

_PRICE = 2e-3  # the share by which all the zeros together may raise the cost
_NEARLY_ZERO = (1e-3, 1e-6)
_SOFTNESSES = (1e-6, 1e-8, 1e-10)
_ITERATIONS = 150
_DENOMINATOR = 128


def weights_of_evaluations(tableau: Tableau, unknowns: list[sp.Symbol]) -> list[Array]:
    """For each removable evaluation, last first, a mask of the unknowns to set to zero."""
    unrolled = unroll(tableau.step(), 2)  # Some stages occur only with a second noise.
    weights: list[list[sp.Expr]] = [[] for _ in unrolled.operations]
    for body in (unrolled.increment, *(operation.terms for operation in unrolled.operations)):
        for (position, _), coefficient in body.items():
            weights[position].append(face_value(coefficient))
    found = []
    for operation, own in zip(unrolled.operations, weights, strict=True):
        zeros = {name: sp.S.Zero for weight in own for name in weight.free_symbols}
        if operation.column not in (None, TIME) and all(w.xreplace(zeros) == 0 for w in own):
            found.append(tuple(name in zeros for name in unknowns))
    return [np.array(mask) for mask in dict.fromkeys(reversed(found)) if any(mask)]


def thinned(
    landscape: OpenTableau, x: Array, removable: list[Array], is_late: Callable[[], bool]
) -> Array:
    """Zero as many ``removable`` evaluations and tiny values as the conditions and cost allow."""
    ceiling = landscape.cost(x)[0] * (1 + _PRICE) + landscape.tolerance

    def without(zeros: Array, iterations: int) -> Array:
        moving = (x != 0) & ~zeros
        if not moving.any() or not x[zeros].any():
            return x
        part = Slice(landscape, np.where(moving, x, 0), moving)
        point = projected(part, x[moving])
        if point is not None and iterations:
            for softness in _SOFTNESSES:
                point = descend(part, point, softness, iterations, is_late)
            point = projected(part, point)
        return part.whole(point) if point is not None and part.cost(point)[0] <= ceiling else x

    for zeros in removable:
        x = x if is_late() else without(zeros, _ITERATIONS)
    is_idle = ~landscape.jacobian(x).any(axis=0) & (landscape.squared_norm(x)[1] == 0)
    x = without(is_idle, 0)
    for least in _NEARLY_ZERO:
        x = without(abs(x) < least, 0)
    return x


def with_exact_weights(landscape: OpenTableau, x: Array, tableau: Tableau) -> tuple[Array, Array]:
    """Round the free weights to short binary fractions; also return a mask of what is still free.

    The weights that depend linearly on the rounded ones are then fractions too, and cancel exactly.
    """
    weights = (v for entry, v in tableau.entries().items() if entry.column is None)
    names, moving = {name for value in weights for name in value.free_symbols}, x != 0
    for i in (i for i, name in enumerate(landscape.unknowns) if name in names and moving[i]):
        start, rest = x.copy(), moving.copy()
        start[i], rest[i] = round(x[i] * _DENOMINATOR) / _DENOMINATOR, False
        part = Slice(landscape, start, rest)
        if (point := projected(part, start[rest])) is not None:
            x, moving = part.whole(point), rest
    return x, moving
