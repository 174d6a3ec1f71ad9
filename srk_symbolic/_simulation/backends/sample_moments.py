"""What is kept of a sample of f, in memory that does not grow with the paths."""

import math
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from srk_symbolic._simulation.backends.stream import Array

TAIL_LENGTH = 256
_PROBED = 1 << 13


@dataclass(frozen=True)
class Moments:
    """The number, mean and sum of squared deviations of the finite values in a sample."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    nonfinite: int = 0
    # The fields below stay out of the repr, since a checkpoint's checksum is taken of the repr.
    largest_square: float = field(default=0.0, repr=False)
    #: How many values equal the usual one, such as a payoff's 0: the median of a chunk's first 3.
    alike: int = field(default=0, repr=False)
    #: How many paths met an implicit stage with several roots.
    ambiguous: int = field(default=0, repr=False)
    #: The least and the largest values, in rising order.
    tails: Array = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    #: The moments of other quantities on the same paths.
    parts: tuple["Moments", ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, values: Array, earlier: "Moments | None" = None) -> "Moments":
        """The moments of a sample.

        If they will be added to ``earlier``, the tails need only the values that join its tails.
        """
        with np.errstate(all="ignore"):
            total = len(values)
            if not math.isfinite(mean := float(values.mean())):
                values = values[np.isfinite(values)]
                mean = float((values / len(values)).sum())
            deviations = values - mean
            deviations *= deviations
            squares = float(deviations.sum())
            usual = sorted(values[:3])[1] if len(values) > 2 else math.nan
            alike = int(np.count_nonzero(values == usual))
            tails = _tails(values, earlier.tails if earlier else values[:0])
            largest = float(np.square(tails - mean).max(initial=0))
        return cls(len(values), mean, squares, total - len(values), largest, alike, tails=tails)

    def __add__(self, other: "Moments") -> "Moments":
        """Merge two samples by Chan's formula, which subtracts no large sums from each other."""
        count = self.count + other.count
        shift, share = other.mean - self.mean, other.count / max(count, 1)
        between = shift * shift * self.count * share if self.count and other.count else 0.0
        return Moments(
            count,
            self.mean + shift * share,
            self.squares + other.squares + between,
            self.nonfinite + other.nonfinite,
            max(self.largest_square, other.largest_square),
            self.alike + other.alike,
            self.ambiguous + other.ambiguous,
            _ends(np.concatenate([self.tails, other.tails])),
            tuple(a + b for a, b in zip_longest(self.parts, other.parts, fillvalue=_NONE)),
        )

    @property
    def stderr(self) -> float:
        return (
            math.sqrt(self.squares / (self.count - 1) / self.count) if self.count > 1 else math.nan
        )


_NONE = Moments()


def _ends(values: Array) -> Array:
    ordered = np.sort(values)
    return np.concatenate([ordered[:TAIL_LENGTH], ordered[TAIL_LENGTH:][-TAIL_LENGTH:]])


def _tails(values: Array, known: Array) -> Array:
    """Candidates for the tails, filtered by the ``known`` tails since a full sort is slow."""
    kept = values[:0]
    if len(known) < 2 * TAIL_LENGTH:
        known = kept = _ends(values[:_PROBED])
        values = values[_PROBED:]
    if not len(values):
        return kept
    low, high = known[TAIL_LENGTH - 1 : TAIL_LENGTH + 1]
    beyond = values.compress((values < low) | (values > high))
    return _ends(np.concatenate([kept, beyond])) if len(kept) else beyond
