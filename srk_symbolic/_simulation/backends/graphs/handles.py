"""Nodes with Python's operators, so that an algorithm on a graph reads like its formulas."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from srk_symbolic._simulation.backends.graphs.graph import CALL, LOOP, PART, Graph, Routine

Operand: TypeAlias = "Handle | float"


@dataclass(frozen=True)
class Handle:
    """A node whose operators add nodes to its graph. Adding 0 or multiplying by 1 adds none."""

    graph: Graph
    position: int

    def _position_of(self, value: Operand) -> int:
        return value.position if isinstance(value, Handle) else self.graph.number(value)

    def of(self, operation: str, *operands: Operand, detail: Any = None) -> "Handle":
        """A new node in this node's graph. This node is an operand only if it is passed."""
        positions = map(self._position_of, operands)
        return Handle(self.graph, self.graph.add(operation, *positions, detail=detail))

    def into(self, function: str) -> "Handle":
        return self.of(function, self)

    def choose(self, above: Operand, otherwise: Operand) -> "Handle":
        """``above`` where this node is positive, and ``otherwise`` where it is not, or is NaN."""
        return self.of("where", self, above, otherwise)

    def finite_or(self, otherwise: Operand) -> "Handle":
        return (math.inf - abs(self)).choose(self, otherwise)

    def included(self, routine: Routine, rows: Sequence[Operand]) -> list["Handle"]:
        outputs = self.graph.included(routine, lambda n: self._position_of(rows[n]))
        return [Handle(self.graph, n) for n in outputs]

    def call(self, function: Callable[..., Any], *operands: Operand) -> "Handle":
        return self.of(CALL, *operands, detail=function)

    def parts(self, count: int) -> list["Handle"]:
        return [self.of(PART, self, detail=n) for n in range(count)]

    def loop(self, body: Routine, *operands: Operand) -> list["Handle"]:
        return self.of(LOOP, *operands, detail=body).parts(len(body.outputs) - 1)

    def __add__(self, other: Operand) -> "Handle":
        return self if other == 0 else self.of("+", self, other)

    def __sub__(self, other: Operand) -> "Handle":
        return self if other == 0 else self.of("-", self, other)

    def __rsub__(self, other: float) -> "Handle":
        return self.of("-", other, self)

    def __mul__(self, other: Operand) -> "Handle":
        return self if other == 1 else self.of("*", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Operand) -> "Handle":
        return self.of("/", self, other)

    def __rtruediv__(self, other: float) -> "Handle":
        return self.of("/", other, self)

    def __neg__(self) -> "Handle":
        return self.into("negative")

    def __abs__(self) -> "Handle":
        return self.into("abs")


def rows_of(graph: Graph, count: int) -> list[Handle]:
    return [Handle(graph, graph.row(n)) for n in range(count)]
