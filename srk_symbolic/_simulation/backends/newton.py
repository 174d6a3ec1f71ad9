"""A drift-implicit step, for many paths at once, with its stages solved by Newton's method."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.steps.step import DRIFT, TIME
from conditions.steps.unrolling import Terms, Unrolled
from srk_symbolic._simulation.backends.program import to_float
from srk_symbolic._simulation.backends.stream import Array

Field: TypeAlias = Callable[[int, Any, Array], Array]  # (column, time, states)

_MOST_ITERATIONS = 60
_MOST_HALVINGS = 12
_SETTLED = 1e-12  # Of the last correction, after which the error is far smaller still.
_NOISE = 1e-8  # A correction this small that does not shrink is the drift's own rounding.
_DIFFERENCE = 2.0**-26
_MOST_JACOBIAN_VALUES = 1 << 22


class ImplicitStep:
    """Runs the operations of an unrolled step, group by group."""

    def __init__(self, unrolled: Unrolled, field: Field) -> None:
        self._unrolled, self._field, self._groups = unrolled, field, unrolled.groups()
        bodies = [*(operation.terms for operation in unrolled.operations), unrolled.increment]
        self._weights = [self._numeric(terms) for terms in bodies]

    def _numeric(self, terms: Terms) -> list[tuple[int, float, list[int]]]:
        """(position, coefficient, the draws that multiply it) for each term."""

        def factors(product: sp.Expr) -> list[int]:
            powers = product.as_powers_dict()
            return [n for n, draw in enumerate(self._unrolled.draws) for _ in range(powers[draw])]

        return [(i, float(to_float(c)), factors(product)) for (i, product), c in terms.items()]

    def __call__(self, t: float, y: Array, h: float, root_h: float, *draws: Any) -> Array:
        values: dict[int, Any] = {}

        def combined(position: int) -> tuple[Any, Any]:
            """The shift of the state, and the fraction of h."""
            shift: Any = 0.0
            fraction: Any = 0.0
            for used, coefficient, factors in self._weights[position]:
                weight = math.prod((draws[n] for n in factors), start=coefficient)
                shift = shift + weight * values[used]
                if self._unrolled.operations[used].column in (DRIFT, TIME):
                    fraction = fraction + weight
            return shift, fraction

        def compute(position: int) -> None:
            column, (shift, fraction) = (
                self._unrolled.operations[position].column,
                combined(position),
            )
            if column is None or column == TIME:
                values[position] = shift
            else:
                scale = h if column == DRIFT else root_h
                values[position] = scale * self._field(column, t + fraction * h, y + shift)

        for group in self._groups:
            unknowns = [position for position in group if position in self._unrolled.unknowns]
            targets = [self._unrolled.unknowns[position] for position in unknowns]

            def image(
                guess: Array, group: Sequence[int] = group, unknowns: Any = unknowns
            ) -> Array:
                values.update(zip(unknowns, guess, strict=True))
                for position in (position for position in group if position not in unknowns):
                    compute(position)
                return np.array([values[self._unrolled.unknowns[i]] for i in unknowns])

            if not unknowns:
                compute(*group)
                continue
            with np.errstate(all="ignore"):
                solution = _fixed_point(image, len(unknowns), y, t, h)
                image(solution)
            # On a stiff equation, evaluating again would magnify what error is left.
            values.update(zip(targets, solution, strict=True))
        return y + combined(-1)[0]


def paths_within_memory(unrolled: Unrolled, dimension: int) -> int:
    return max(1, _MOST_JACOBIAN_VALUES // (len(unrolled.unknowns) * dimension) ** 2)


def _fixed_point(
    image: Callable[[Array], Array], count: int, y: Array, t: float, h: float
) -> Array:
    """K = image(K), from K = 0. A path that is not finite there is lost, as in any step."""
    shape = (count, *y.shape)

    def residual(flat: Array) -> Array:
        return flat - image(flat.reshape(shape)).reshape(flat.shape)

    guess = np.zeros((count * len(y), y.shape[1]))
    miss, state = residual(guess), np.tile(abs(y), (count, 1))
    is_lost = ~np.isfinite(miss).all(axis=0)
    is_open, last = ~is_lost, np.full(y.shape[1], np.inf)
    for _ in range(_MOST_ITERATIONS):
        size = state + abs(guess) + np.minimum(abs(miss), 1.0)
        size = np.maximum(size, 1e-6 * size.max(axis=0)) + 1e-290
        correction = _correction(residual, guess, miss, size, is_open)
        change = (abs(correction) / size).max(axis=0)
        is_open &= ~((change <= _SETTLED) | ((change <= _NOISE) & (change >= last / 2)))
        last, before = change, (abs(miss) / size).max(axis=0)
        for _ in range(_MOST_HALVINGS):
            miss = residual(guess - correction)
            is_worse = is_open & (change > _NOISE) & ~((abs(miss) / size).max(axis=0) < before)
            if not is_worse.any():
                break
            correction[:, is_worse] /= 2
        guess = guess - correction
        miss = residual(guess) if is_worse.any() else miss
        if not is_open.any():
            return np.where(is_lost, np.nan, guess).reshape(shape)
    start = ", ".join(f"{value:.6g}" for value in y[:4, is_open.argmax()]) + ", ..." * (len(y) > 4)
    raise InputError(
        f"Newton's method did not converge for an implicit stage of the step of {h:g} from "
        f"t = {t:g} and the state ({start}). The stage's equation may have no solution at this "
        "step size; take more steps"
    )


def _correction(
    residual: Callable[[Array], Array], guess: Array, miss: Array, size: Array, is_open: Any
) -> Array:
    """Newton's correction for the open paths, with a Jacobian from differences."""
    slopes = np.empty((guess.shape[1], len(guess), len(guess)))
    for n, nudge in enumerate(_DIFFERENCE * size):
        moved = guess.copy()
        moved[n] += nudge
        slopes[:, :, n] = ((residual(moved) - miss) / (moved[n] - guess[n])).T
    # Where there is no usable Jacobian, a step of plain iteration leads away from the spot.
    is_usable = is_open & np.isfinite(slopes).all(axis=(1, 2))
    is_usable[is_usable] = np.linalg.slogdet(slopes[is_usable])[0] != 0
    slopes[~is_usable] = np.eye(len(guess))
    solved = np.linalg.solve(slopes, np.where(is_open, miss, 0.0).T[..., None])
    return np.array(solved[..., 0].T, dtype=float)
