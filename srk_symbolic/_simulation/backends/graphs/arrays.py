"""Routines run by NumPy, on an array of paths for each number."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from srk_symbolic._simulation.backends.graphs.graph import CLOCK, NUMBER, ROW, Routine, number_of


def special_function(name: str, x: Any) -> Any:
    """SciPy takes long to import, and most equations need none of it."""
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


class ArrayRoutine:
    """It lets go of each array after its last use, and holds at most ``peak`` of them."""

    def __init__(self, routine: Routine) -> None:
        self._routine, nodes = routine, routine.nodes
        last_use = {n: user for user, node in enumerate(nodes) for n in node.operands}
        last_use |= dict.fromkeys(routine.outputs, -1)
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
            (
                n,
                _OPERATIONS.get(operation) or getattr(np, operation),
                operands,
                [used for used in set(operands) if last_use[used] == n and nodes[used].operands],
            )
            for n, (operation, operands, _) in enumerate(nodes)
            if operands
        ]
        self.peak = max(accumulate((1 - len(spent) for *_, spent in self._work), initial=1))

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
