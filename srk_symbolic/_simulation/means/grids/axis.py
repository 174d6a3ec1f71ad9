"""Where a grid puts its points, and the largest value over a range of its cells."""

from typing import Any, NamedTuple

import numpy as np

from srk_symbolic._simulation.backends.stream import Array


class Axis(NamedTuple):
    """A coordinate that is linear within ``scale`` of the centre, and logarithmic beyond.

    With a ``knee``, coordinates beyond that value are compressed by a second logarithm.
    """

    centre: float
    scale: float
    knee: float = 0

    def coordinate(self, x: Any) -> Array:
        u = np.arcsinh((x - self.centre) / self.scale)
        return self.knee * np.arcsinh(u / self.knee) if self.knee else u

    def blur(self, x: Array) -> Array:
        """The factor by which a relative rounding error in the coordinate moves x."""
        u = abs(np.arcsinh((x - self.centre) / self.scale))
        return abs(x - self.centre) * (1 + u) * (1 + u / self.knee if self.knee else 1)

    def points(self, ends: Any, size: int) -> Array:
        """``size`` points, evenly spaced in the coordinate, with exactly these ends."""
        low, high = ends
        even = np.linspace(self.coordinate(low), self.coordinate(high), size)
        even = self.knee * np.sinh(even / self.knee) if self.knee else even
        points = np.clip(self.centre + self.scale * np.sinh(even), low, high)
        points[[0, -1]] = low, high
        return points


def largest_in_runs(rows: Array, first: Any, last: Any) -> list[Array]:
    """For each row, its maxima over the cells ``first`` to ``last``, by a sparse table."""
    size = rows.shape[1]
    level = np.frexp(last - first + 1)[1] - 1
    left, right = level * size + first, level * size + last + 1 - (1 << level)
    table = np.empty((int(level.max()) + 1, size))
    found = []
    for row in rows:
        table[0] = row
        for k in range(1, len(table)):
            below, half, used = table[k - 1], 1 << (k - 1), size + 1 - (1 << k)
            np.maximum(below[:used], below[half : half + used], out=table[k, :used])
        found.append(np.maximum(table.take(left), table.take(right)))
    return found
