"""Graphs of arithmetic, in which equal operations share one node. They hold no user text.

A node is an operation, its operands, and a ``detail``, which is any fixed data that it needs. The
inputs are called rows, since each holds a value for every path.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

# The leaves are constants (the detail is their 64 bits), inputs (the detail is the row's number),
# and the clock: t, h and √h.
NUMBER, ROW = "number", "row"
CLOCK = ("t", "h", "root_h")

# The detail of a loop is its body, a routine. A path enters the loop if the first operand is
# positive, and the other operands are the body's rows. After each pass the body's outputs replace
# its first rows, except for the last output: the path repeats the loop while that is positive.
# A call applies its detail, a Python function, so only NumPy can run it. A loop or a call may give
# several values, and a part selects one of them.
LOOP, CALL, PART = "loop", "call", "part"


class Instruction(NamedTuple):
    """One node of a graph. Its ``operands`` are the positions of earlier nodes."""

    operation: str
    operands: tuple[int, ...] = ()
    detail: Any = None


class Routine(NamedTuple):
    """A finished graph: just the nodes that the ``outputs`` need, in the order to compute them."""

    nodes: tuple[Instruction, ...]
    outputs: tuple[int, ...]

    @property
    def rows(self) -> list[int]:
        """The numbers of the inputs that the routine reads."""
        return [node.detail for node in self.nodes if node.operation == ROW]

    def is_uniform(self) -> list[bool]:
        """For each node, whether it is the same on all paths."""
        found: list[bool] = []
        for operation, operands, _ in self.nodes:
            found.append(operation != ROW and all(found[n] for n in operands))
        return found

    def only(self, outputs: Sequence[int]) -> "Routine":
        """The routine cut down to the outputs with these indices."""
        graph = Graph()
        found = graph.included(self, graph.row)
        return graph.routine([found[n] for n in outputs])

    def spent(self) -> dict[int, list[int]]:
        """For each operation in turn, the earlier results that nothing needs after it."""
        last_use = {n: user for user, node in enumerate(self.nodes) for n in node.operands}
        last_use |= dict.fromkeys(self.outputs, -1)
        return {
            user: [n for n in set(operands) if last_use[n] == user and self.nodes[n].operands]
            for user, (_, operands, _) in enumerate(self.nodes)
            if operands
        }


def bits_of(number: float) -> int:
    return int.from_bytes(struct.pack("<d", number), "little")


def number_of(bits: int) -> float:
    return float(struct.unpack("<d", bits.to_bytes(8, "little"))[0])


class Graph:
    """A graph under construction. Its methods take and return the positions of nodes."""

    def __init__(self) -> None:
        self._positions: dict[tuple[str, tuple[int, ...], Any], int] = {}

    def add(self, operation: str, *operands: int, detail: Any = None) -> int:
        return self._positions.setdefault((operation, operands, detail), len(self._positions))

    def number(self, value: float) -> int:
        return self.add(NUMBER, detail=bits_of(value))

    def word(self, value: int) -> int:
        return self.add(NUMBER, detail=value % 2**64)

    def row(self, number: int) -> int:
        return self.add(ROW, detail=number)

    def included(
        self, routine: Routine, row: Callable[[int], int], time: Callable[[], int] | None = None
    ) -> list[int]:
        """Inline a routine and return its outputs. ``row`` and ``time`` supply its inputs."""
        new: list[int] = []
        for operation, operands, detail in routine.nodes:
            if operation == ROW:
                new.append(row(detail))
            elif operation == "t" and time:
                new.append(time())
            else:
                new.append(self.add(operation, *[new[n] for n in operands], detail=detail))
        return [new[n] for n in routine.outputs]

    def routine(self, outputs: Sequence[int]) -> Routine:
        nodes = list(self._positions)
        moved = {old: new for new, old in enumerate(self._needed(outputs))}
        kept = (nodes[old] for old in moved)
        return Routine(
            tuple(
                Instruction(name, tuple([moved[n] for n in used]), more)
                for name, used, more in kept
            ),
            tuple(moved[n] for n in outputs),
        )

    def cut(self, outputs: Sequence[int], inputs: Sequence[int]) -> tuple[Routine, list[int]]:
        """The routine from ``inputs`` to ``outputs``, and the other nodes that it must be given.

        The routine's rows are the inputs and then the given nodes, which depend on no input.
        """
        nodes, inner, given = list(self._positions), Graph(), list[int]()
        varying = {n: inner.row(i) for i, n in enumerate(inputs)}

        def inside(n: int) -> int:
            if n in varying:
                return varying[n]
            if nodes[n][0] == NUMBER:
                return inner.add(NUMBER, detail=nodes[n][2])
            if n not in given:
                given.append(n)
            return inner.row(len(inputs) + given.index(n))

        for n in self._needed(outputs):
            operation, operands, detail = nodes[n]
            if any(operand in varying for operand in operands):
                varying[n] = inner.add(operation, *map(inside, operands), detail=detail)
        return inner.routine([inside(n) for n in outputs]), given

    def _needed(self, outputs: Sequence[int]) -> list[int]:
        nodes, needed = list(self._positions), set(outputs)
        for position in reversed(range(len(nodes))):
            if position in needed:
                needed.update(nodes[position][1])
        return sorted(needed)
