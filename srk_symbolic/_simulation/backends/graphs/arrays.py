"""Running a routine in NumPy, where the value of each node is an array over the paths."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from srk_symbolic._simulation.backends.graphs.graph import (
    CALL,
    CLOCK,
    LOOP,
    NUMBER,
    PART,
    ROW,
    Routine,
    number_of,
)


def special_function(name: str, x: Any) -> Any:
    """Call a function of scipy.special. The import is slow, so it waits until it is needed."""
    from scipy import special

    return getattr(special, name)(x)


def _muladd(a: Any, b: Any, c: Any) -> Any:
    return a * b + c


# The other operations are NumPy's, under the same name.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "muladd": _muladd,
    "erf": partial(special_function, "erf"),
    "erfc": partial(special_function, "erfc"),
    "normcdf": partial(special_function, "ndtr"),
    "normpdf": lambda x: np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi),
    "where": lambda test, above, otherwise: np.where(test > 0, above, otherwise),
}


def _function_of(operation: str, detail: Any) -> Callable[..., Any]:
    if operation == CALL:
        return detail
    if operation == LOOP:
        return _Loop(detail)
    if operation == PART:
        return operator.itemgetter(detail)
    return _OPERATIONS.get(operation) or getattr(np, operation)


class ArrayRoutine:
    """A routine as a NumPy function. It frees arrays early, and holds at most ``peak`` at once."""

    def __init__(self, routine: Routine) -> None:
        self._routine, nodes = routine, routine.nodes
        self._constants = [
            np.float64(number_of(node.detail)) if node.operation == NUMBER else None
            for node in nodes
        ]
        self._inputs = [
            (n, len(CLOCK) + node.detail if node.operation == ROW else CLOCK.index(node.operation))
            for n, node in enumerate(nodes)
            if node.operation in (ROW, *CLOCK)
        ]
        self._work = [
            (n, _function_of(nodes[n].operation, nodes[n].detail), nodes[n].operands, spent)
            for n, spent in routine.spent().items()
        ]
        self.peak = max(accumulate((1 - len(spent) for *_, spent in self._work), initial=1))
        self.peak += max((f.peak for _, f, *_ in self._work if isinstance(f, _Loop)), default=0)

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayRoutine, (self._routine,)

    def __call__(self, t: float, rows: Sequence[Any] | Any, h: float = 0.0) -> list[Any]:
        given = [np.float64(t), np.float64(h), np.float64(math.sqrt(h)), *rows]
        values: list[Any] = self._constants.copy()
        for position, source in self._inputs:
            values[position] = given[source]
        for position, function, operands, spent in self._work:
            values[position] = function(*[values[n] for n in operands])
            for n in spent:
                values[n] = None
        return [values[n] for n in self._routine.outputs]


class _Loop:
    """Runs a loop node until every path is done. The last axis of each array is the paths."""

    def __init__(self, body: Routine) -> None:
        self._body, self._carried = ArrayRoutine(body), len(body.outputs) - 1
        # A user's function may hold a parameter for each path, so it always gets all of them.
        self._drops_paths = all(node.operation != CALL for node in body.nodes)
        self.peak = self._body.peak + 2 * len(body.rows)

    def __call__(self, enters: Any, *rows: Any) -> list[Any]:
        found, given, is_open = list(rows[: self._carried]), rows[self._carried :], enters > 0
        while is_open.any():
            if self._drops_paths and is_open.mean() < 0.5:
                whole = [np.broadcast_to(row, is_open.shape) for row in (*found, *given)]
                found = [row.copy() for row in whole[: self._carried]]
                for row, last in zip(
                    found, self(np.True_, *(r[is_open] for r in whole)), strict=True
                ):
                    row[is_open] = last
                break
            with np.errstate(all="ignore"):
                *new, goes_on = self._body(0.0, [*found, *given])
            found = [np.where(is_open, a, b) for a, b in zip(new, found, strict=True)]
            is_open = is_open & (goes_on > 0)
        return found
