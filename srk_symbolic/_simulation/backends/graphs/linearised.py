"""The linear systems of Newton's method for F = image(F), on a graph.

The matrix is (1 + shift) I − ∂image/∂F. It counts as positive if its determinant and its trace are,
which fails when the step is too long for a direction in which the drift expands.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, Protocol

import numpy as np

from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.derivatives import jacobian
from srk_symbolic._simulation.backends.graphs.graph import Routine
from srk_symbolic._simulation.backends.graphs.handles import Handle, Operand

_DIFFERENCE = 2.0**-26


class Linearised(Protocol):
    """A solver for one such system. ``rows`` are the image's inputs, F first.

    ``sizes`` are typical changes of F, which scale the increments of difference quotients.
    """

    is_positive: Handle

    def __init__(
        self, image: Routine, rows: Sequence[Handle], shift: Operand, sizes: Sequence[Handle]
    ) -> None: ...

    def solved(self, vector: Sequence[Handle]) -> list[Handle]: ...

    def largest(self, vector: Sequence[Handle]) -> Handle: ...


def _largest(vector: Sequence[Handle]) -> Handle:
    return reduce(partial(vector[0].of, "maximum"), vector)


class ByElimination:
    """A solver for scalar unknowns, by exact derivatives and elimination with partial pivoting."""

    largest = staticmethod(_largest)

    def __init__(
        self, image: Routine, rows: Sequence[Handle], shift: Operand, sizes: Sequence[Handle]
    ) -> None:
        zero = Handle(rows[0].graph, rows[0].graph.number(0))
        diagonal = zero.of("+", shift, 1.0)
        matrix = [
            [(diagonal if i == j else zero) - slope for j, slope in enumerate(slopes)]
            for i, slopes in enumerate(jacobian(image, rows))
        ]
        count, trace = len(matrix), sum(row[i] for i, row in enumerate(matrix))
        self._exchanges: dict[tuple[int, int], Handle] = {}
        self._factors: dict[tuple[int, int], Handle] = {}
        self._inverses: list[Handle] = []
        sign: Any = 1.0
        for j, top in enumerate(matrix):
            for i, row in enumerate(matrix[j + 1 :], j + 1):
                test = self._exchanges[i, j] = abs(row[j]) - abs(top[j])
                sign = test.choose(-sign, sign)
                for k in range(j, count):
                    top[k], row[k] = test.choose(row[k], top[k]), test.choose(top[k], row[k])
            sign = top[j].choose(sign, -sign)
            self._inverses.append(1.0 / top[j])
            for i, row in enumerate(matrix[j + 1 :], j + 1):
                factor = self._factors[i, j] = row[j] * self._inverses[j]
                row[:] = [entry - factor * above for entry, above in zip(row, top, strict=True)]
        self._upper = matrix
        self.is_positive = sign.choose(trace, 0.0) if count > 1 else matrix[0][0]

    def solved(self, vector: Sequence[Handle]) -> list[Handle]:
        x, count = list(vector), len(vector)
        for j in range(count):
            for i in range(j + 1, count):
                test = self._exchanges[i, j]
                x[j], x[i] = test.choose(x[i], x[j]), test.choose(x[j], x[i])
            for i in range(j + 1, count):
                x[i] = x[i] - self._factors[i, j] * x[j]
        for j in reversed(range(count)):
            known = sum(self._upper[j][k] * x[k] for k in range(j + 1, count))
            x[j] = (x[j] - known) * self._inverses[j]
        return x


class ByDifferences:
    """A solver for unknowns that are whole states, of shape (d, paths), by finite differences."""

    def __init__(
        self, image: Routine, rows: Sequence[Handle], shift: Operand, sizes: Sequence[Handle]
    ) -> None:
        values = rows[0].included(image, rows)
        inverted = partial(_inverted, ArrayRoutine(image), len(sizes))
        self._inverse, self.is_positive = (
            rows[0].call(inverted, shift, *sizes, *values, *rows).parts(2)
        )

    def solved(self, vector: Sequence[Handle]) -> list[Handle]:
        return self._inverse.call(_times, self._inverse, *vector).parts(len(vector))

    @staticmethod
    def largest(vector: Sequence[Handle]) -> Handle:
        return vector[0].call(_over_components, _largest(vector))


def _over_components(states: Any) -> Any:
    return states.max(axis=0)


def _inverted(image: ArrayRoutine, count: int, shift: Any, *operands: Any) -> tuple[Any, Any]:
    """The inverse of each path's matrix, and whether that matrix is positive."""
    sizes, values = (np.concatenate(operands[n : n + count]) for n in (0, count))
    guess, given = np.concatenate(operands[2 * count : 3 * count]), operands[3 * count :]
    slopes = np.empty((guess.shape[1], len(guess), len(guess)))
    for n, size in enumerate(np.maximum(sizes, 1e-6 * sizes.max(axis=0)) + 1e-280):
        moved = guess.copy()
        moved[n] += _DIFFERENCE * size
        found = np.concatenate(image(0.0, [*np.split(moved, count), *given]))
        slopes[:, :, n] = ((found - values) / (moved[n] - guess[n])).T
    slopes[~np.isfinite(slopes)] = 0  # The nudge has left the drift's domain.
    identity = np.eye(len(guess))
    matrices = identity * np.reshape(1 + shift, (-1, 1, 1)) - slopes
    signs = np.linalg.slogdet(matrices)[0]
    is_positive = (signs > 0) & (np.trace(matrices, axis1=1, axis2=2) > 0)
    matrices[signs == 0] = identity
    return np.linalg.inv(matrices), is_positive


def _times(matrices: Any, *vector: Any) -> list[Any]:
    return np.split(np.einsum("pij,jp->ip", matrices, np.concatenate(vector)), len(vector))
