"""The random generator that a solver is given. It records draws for use as control variates."""

from functools import lru_cache
from typing import Any

import numpy as np

from conditions.audit.brownian import Array

_MOST_OUTCOMES = 64
# A uniform number is recorded as the sixth of [0, 1) that it falls in, because three-point
# variables and random signs have their thresholds at multiples of 1/6.
_SIXTHS = (1 / 6,) * 6


class NotingGenerator(np.random.Generator):
    """A generator that returns the same numbers as NumPy's, and records them in ``notes``.

    Each note has the probabilities of the outcomes (none for a normal draw) and the values drawn.
    """

    def __init__(self, seed: list[int], notes: list[tuple[tuple[float, ...], Array]]) -> None:
        super().__init__(np.random.PCG64(seed))
        self._notes = notes

    def standard_normal(self, *arguments: Any, **named: Any) -> Any:
        values = super().standard_normal(*arguments, **named)
        self._notes.append(((), np.array(values, float)))
        return values

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        values = super().normal(loc, scale, size)
        if np.all(scale):
            self._notes.append(((), (values - np.asarray(loc)) / scale))
        return values

    def random(self, *arguments: Any, **named: Any) -> Any:
        values = super().random(*arguments, **named)
        self._notes.append((_SIXTHS, np.floor(6 * np.asarray(values, float))))
        return values

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        values = super().integers(low, high, size, dtype, endpoint)
        first, end = (0, low) if high is None else (low, high)
        if (
            np.ndim(first) == np.ndim(end) == 0
            and (count := int(end) - int(first) + endpoint) <= _MOST_OUTCOMES
        ):
            self._notes.append(((1 / count,) * count, np.asarray(values, float) - first))
        return values

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        *more: Any,
        **named: Any,
    ) -> Any:
        before = len(self._notes)
        values = super().choice(a, size, replace, p, *more, **named)
        del self._notes[before:]  # NumPy's choice calls the methods above, so drop their notes.
        options = np.asarray(a)
        if not options.ndim:
            options = np.arange(min(a, _MOST_OUTCOMES + 1))
        if (
            replace
            and options.ndim == 1
            and options.dtype.kind in "fiu"
            and len(options) <= _MOST_OUTCOMES
        ):
            outcomes, chances = _law(tuple(options.tolist()), None if p is None else tuple(p))
            self._notes.append((chances, np.searchsorted(outcomes, values)))
        return values


@lru_cache(maxsize=64)
def _law(
    options: tuple[float, ...], p: tuple[float, ...] | None
) -> tuple[Array, tuple[float, ...]]:
    outcomes, places = np.unique(options, return_inverse=True)
    weights = np.bincount(places, p)
    return outcomes, tuple((weights / weights.sum()).tolist())
