"""Elementary weights of many tableaux at once, and their gradients, in compiled loops.

A forest is a sorted tuple of (colour, forest), with colour 0 for the drift. A batch of tableaux is
an array [row, column, tableau]: a row and a column for each evaluation, and a last row of weights.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import factorial, prod
from typing import Any

import numba
import numpy as np

Forest = tuple[Any, ...]

_PRODUCT = -1
_LANES = 32  # tableaux that are processed together; few enough that their values stay in the cache


@cache
def forests(halves: int, noises: int) -> list[Forest]:
    """All forests of order ``halves``/2, grown by adding one tree to a smaller forest."""
    if halves <= 0:
        return [()] if halves == 0 else []
    grown = {
        tuple(sorted((*rest, (colour, below))))
        for colour in range(noises + 1)
        for size in range(1, halves + 1)
        for below in forests(size - (1 if colour else 2), noises)
        for rest in forests(halves - size, noises)
    }
    return sorted(grown)


def _colours(forest: Forest) -> list[int]:
    return [found for colour, below in forest for found in (colour, *_colours(below))]


def is_even(forest: Forest) -> bool:
    """Whether each noise occurs an even number of times. If not, the mean is zero by symmetry."""
    return not any(count % 2 for colour, count in Counter(_colours(forest)).items() if colour)


@cache
def automorphisms(forest: Forest) -> int:
    counts = Counter(forest).items()
    return prod(factorial(n) * automorphisms(below) ** n for (_, below), n in counts)


@cache
def ito_mean(forest: Forest) -> Fraction:
    """The mean of the exact solution's weight at h = 1, from Itô's formula for the product.

    The derivative of the mean has a term for each way to remove one drift root, or two roots of the
    same noise. The mean is a multiple of h^order, so integrating divides by the order.
    """
    if not forest:
        return Fraction(1)
    places = range(len(forest))
    opened: list[tuple[int, ...]] = [(i,) for i in places if forest[i][0] == 0]
    opened += [
        pair for pair in combinations(places, 2) if forest[pair[0]][0] == forest[pair[1]][0] != 0
    ]
    total = Fraction(0)
    for chosen in opened:
        parts = (forest[i][1] if i in chosen else forest[i : i + 1] for i in places)
        total += ito_mean(tuple(sorted(tree for part in parts for tree in part)))
    return total / Fraction(sum(1 if colour else 2 for colour in _colours(forest)), 2)


class Circuit:
    """A straight-line program for the elementary weights of the ``targets``.

    ``colours`` gives the colour of each evaluation. A line computes one forest's weight in each
    row: a product of two earlier lines, or for a single tree the tableau applied to an earlier
    line.
    """

    def __init__(self, targets: Sequence[Forest], colours: Sequence[int]) -> None:
        places: dict[Forest, int] = {(): 0}
        lines = [[_PRODUCT, 0, 0, 0]]  # colour, operand, second operand, first row that is needed

        def place(forest: Forest, first_row: int) -> int:
            if forest not in places or first_row < lines[places[forest]][3]:
                if len(forest) == 1:
                    line = [forest[0][0], place(forest[0][1], 0), 0, first_row]
                else:
                    line = [
                        _PRODUCT,
                        place(forest[:-1], first_row),
                        place(forest[-1:], first_row),
                        first_row,
                    ]
                if places.setdefault(forest, len(lines)) == len(lines):
                    lines.append(line)
                lines[places[forest]] = line
            return places[forest]

        self._targets = np.array([place(forest, len(colours)) for forest in targets])
        self._lines, self._colours = np.array(lines), np.array(colours)

    def weights(self, batch: Any) -> Any:
        """An array [target, tableau]. The batch may be complex, or in mpmath's numbers."""
        rows, _, count = batch.shape
        if batch.dtype == object:
            values = np.ones((len(self._lines), rows, count), dtype=object)
            _forward.py_func(self._lines, self._colours, batch, values)
            return values[self._targets, -1]
        return _weights(self._lines, self._colours, self._targets, _in_lanes(batch))[:, :count]

    def gradient(self, batch: Any, seeds: Any) -> Any:
        """For each tableau, the gradient of the sum of its weights, each times its seed."""
        slopes = _gradient(self._lines, self._colours, self._targets, _in_lanes(batch), seeds)
        return np.concatenate(slopes, axis=-1)[..., : batch.shape[-1]]


def _in_lanes(batch: Any) -> Any:
    padded = np.pad(batch, [(0, 0), (0, 0), (0, -batch.shape[-1] % _LANES)])
    return np.ascontiguousarray(np.moveaxis(padded.reshape(*batch.shape[:2], -1, _LANES), 2, 0))


@numba.njit
def _forward(lines: Any, colours: Any, batch: Any, values: Any) -> None:
    lanes = values.shape[2]
    for i in range(1, len(lines)):
        colour, left, right, first_row = lines[i]
        for row in range(first_row, len(colours) + 1):
            if colour == _PRODUCT:
                for n in range(lanes):
                    values[i, row, n] = values[left, row, n] * values[right, row, n]
                continue
            for n in range(lanes):
                values[i, row, n] = 0
            for column in range(row):
                if colours[column] == colour:
                    for n in range(lanes):
                        values[i, row, n] += batch[row, column, n] * values[left, column, n]


@numba.njit
def _weights(lines: Any, colours: Any, targets: Any, batches: Any) -> Any:
    values = np.ones((len(lines), len(colours) + 1, _LANES), dtype=batches.dtype)
    found = np.empty((len(targets), len(batches) * _LANES), dtype=batches.dtype)
    for b in range(len(batches)):
        _forward(lines, colours, batches[b], values)
        for t in range(len(targets)):
            for n in range(_LANES):
                found[t, b * _LANES + n] = values[targets[t], -1, n]
    return found


@numba.njit
def _gradient(lines: Any, colours: Any, targets: Any, batches: Any, seeds: Any) -> Any:
    values = np.ones((len(lines), len(colours) + 1, _LANES))
    back, slopes = np.zeros_like(values), np.zeros_like(batches)
    for b in range(len(batches)):
        batch, slope = batches[b], slopes[b]
        _forward(lines, colours, batch, values)
        for t in range(len(targets)):
            for n in range(_LANES):  # Numba takes seconds to compile arithmetic on slices.
                back[targets[t], -1, n] += seeds[t]
        for i in range(len(lines) - 1, 0, -1):
            colour, left, right, first_row = lines[i]
            for row in range(first_row, len(colours) + 1):
                if colour == _PRODUCT:
                    for n in range(_LANES):
                        back[left, row, n] += back[i, row, n] * values[right, row, n]
                    for n in range(_LANES):
                        back[right, row, n] += back[i, row, n] * values[left, row, n]
                for column in range(row if colour != _PRODUCT else 0):
                    if colours[column] == colour:
                        for n in range(_LANES):
                            slope[row, column, n] += back[i, row, n] * values[left, column, n]
                        for n in range(_LANES):
                            back[left, column, n] += back[i, row, n] * batch[row, column, n]
                for n in range(_LANES):
                    back[i, row, n] = 0
    return slopes
