"""The generator that a solver draws from. It notes the draws, whose laws are known."""

from functools import lru_cache
from typing import Any

import numpy as np

from conditions.audit.brownian import Array

_MOST_OUTCOMES = 64
# A uniform number counts by its sixth, which is where three-point variables and signs cut it.
_SIXTHS = (1 / 6,) * 6


class NotingGenerator(np.random.Generator):
    """Gives what NumPy's own would. ``notes`` has the chances and the values of each call."""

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
        del self._notes[before:]  # It draws through the methods above.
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
