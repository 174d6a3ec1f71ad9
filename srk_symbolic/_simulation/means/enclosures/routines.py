"""Running a routine on enclosures: ``Interval``, ``Sloped`` or ``Probed``."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from srk_symbolic._simulation.backends.graphs.graph import (
    NUMBER,
    ROW,
    Graph,
    Instruction,
    Routine,
    number_of,
)
from srk_symbolic._simulation.means.enclosures import elementary
from srk_symbolic._simulation.means.enclosures.cells import chosen, with_underflow
from srk_symbolic._simulation.means.enclosures.expressions import EXACT, RULE, constant
from srk_symbolic._simulation.means.enclosures.intervals import Interval, Rule

_STAGE_TIME = "stage time"  # Its detail is the share of h that has passed since t.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "negative": operator.neg,
    "maximum": lambda left, right: left.maximum(right),
    "where": chosen,
}


def _applied(rule: Rule, value: Any) -> Any:
    return value.apply(rule)


class EnclosingRoutine:
    """A routine whose results contain the values that exact arithmetic and coefficients give."""

    def __init__(self, routine: Routine) -> None:
        self._routine = routine = _with_less_rounding(routine)
        self._constants: list[Any] = [_enclosed(node) for node in routine.nodes]
        self._work = []
        for n, spent in routine.spent().items():
            operation, operands, detail = routine.nodes[n]
            function = partial(_applied, detail) if operation == RULE else _OPERATIONS[operation]
            self._work.append((n, function, operands, spent))

    def __call__(
        self, time: Callable[[Fraction], Interval], rows: Sequence[Any], h: Interval | None = None
    ) -> list[Any]:
        """Enclose the outputs. ``time(c)`` must enclose the stage time t + c·h."""
        values = self._constants.copy()
        for n, (operation, _, detail) in enumerate(self._routine.nodes):
            if operation == ROW:
                values[n] = rows[detail]
            elif operation == _STAGE_TIME:
                values[n] = time(detail)
            elif operation in ("h", "root_h") and h is not None:
                values[n] = h if operation == "h" else h.apply(elementary.power(Fraction(1, 2)))
        underflows: list[str] = []
        with np.errstate(all="ignore", under="call", call=lambda what, _: underflows.append(what)):
            for position, function, operands, spent in self._work:
                value = function(*(values[n] for n in operands))
                values[position] = with_underflow(value) if underflows else value
                underflows.clear()
                for n in spent:
                    values[n] = None
        return [values[n] for n in self._routine.outputs]


def _enclosed(node: Instruction) -> Interval | None:
    if node.operation == EXACT:
        return constant(node.detail)
    if node.operation != NUMBER:
        return None
    rounded = np.float64(number_of(node.detail))
    if rounded in (-1, 0, 1):
        return Interval(rounded, rounded)
    return Interval(np.nextafter(rounded, -np.inf), np.nextafter(rounded, np.inf))


def _with_less_rounding(routine: Routine) -> Routine:
    """The routine without products by ±1, and with times t + c·h as inputs if 64c is whole.

    A drift often jumps at a time such as 1/2, and only an exact time can tell the side.
    """
    graph, new = Graph(), list[int]()
    numbers: dict[int, float] = {}
    shares: dict[int, Fraction] = {}  # c, for each node that is c·h with 64c whole
    t, h = graph.add(_STAGE_TIME, detail=Fraction(0)), graph.add("h")

    def product(a: int, b: int) -> int:
        signs = [(numbers[n], other) for n, other in ((a, b), (b, a)) if numbers.get(n) in (1, -1)]
        if signs:
            sign, other = signs[0]
            found = other if sign == 1 else graph.add("negative", other)
        else:
            found = graph.add("*", a, b)
        if a == h and b in numbers and (64 * numbers[b]).is_integer():
            shares[found] = Fraction(numbers[b])
        return found

    for operation, operands, detail in routine.nodes:
        parts = [new[n] for n in operands]
        if operation == "t":
            new.append(t)
        elif operation == "*":
            new.append(product(*parts))
        elif operation == "muladd":
            new.append(graph.add("+", product(*parts[:2]), parts[2]))
        elif operation == "+" and parts[0] == t and parts[1] in shares:
            new.append(graph.add(_STAGE_TIME, detail=shares[parts[1]]))
        else:
            new.append(graph.add(operation, *parts, detail=detail))
        if operation == NUMBER:
            numbers[new[-1]] = number_of(detail)
    return graph.routine([new[n] for n in routine.outputs])
