"""A long routine as a list of tasks, of which only the different kinds need compiling.

A task is a small expression that writes one row. Its kind leaves open which rows and constants it
reads, so the same code serves every noise and every component whose formula has that shape.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from srk_symbolic._simulation.backends.graphs.graph import NUMBER, ROW, Instruction, Routine

GIVEN = "given"  # a leaf for a constant that comes from the task's arguments

_COPY = Routine((Instruction(ROW, (), 1),), (0,))


class Task(NamedTuple):
    """The leaves of ``kind`` are indices into ``arguments``. Argument 0 is the row to write."""

    kind: Routine
    arguments: list[int]


def tasks_of(routine: Routine, rows: int, size: int) -> tuple[list[Task], int]:
    """Tasks of about ``size`` operations that put output i in row i, and how many rows they use.

    The first ``rows`` rows hold the inputs.
    """
    nodes = routine.nodes
    outputs = {i: n for i, n in enumerate(routine.outputs) if nodes[n] != (ROW, (), i)}
    roots = _roots(routine, size) | set(outputs.values())
    trees = [(root, *_tree(nodes, root, roots)) for root in sorted(roots)]
    last_use = {n: root for root, _, leaves in trees for n in leaves}
    last_use |= dict.fromkeys(outputs.values(), -1)
    free: list[int] = []
    held: dict[int, int] = {}
    tasks = []
    for root, kind, leaves in trees:
        arguments = [held[n] if nodes[n].operands else nodes[n].detail for n in leaves]
        for n in leaves:
            if nodes[n].operands and last_use[n] == root:
                heapq.heappush(free, held[n])
        if not free:
            free.append(rows)
            rows += 1
        held[root] = heapq.heappop(free)
        tasks.append(Task(kind, [held[root], *arguments]))
    return tasks + [Task(_COPY, [i, held[n]]) for i, n in outputs.items()], rows


def _roots(routine: Routine, size: int) -> set[int]:
    """The nodes that get a task: those used several times, or where a tree would grow too big."""
    nodes = routine.nodes
    uses = Counter(n for node in nodes for n in set(node.operands))
    roots, sizes = set(), [0] * len(nodes)
    for position, (node, is_uniform) in enumerate(zip(nodes, routine.is_uniform(), strict=True)):
        inner = sorted((n for n in set(node.operands) if sizes[n]), key=lambda n: (sizes[n], n))
        while inner and sum(sizes[n] for n in inner) >= size:
            roots.add(inner.pop())
        # A coefficient times h is cheaper to compute again than to load.
        if not node.operands or (is_uniform and not any(nodes[n].operands for n in node.operands)):
            continue
        if uses[position] > 1:
            roots.add(position)
        else:
            sizes[position] = 1 + sum(sizes[n] for n in inner)
    return roots


def _tree(nodes: tuple[Instruction, ...], root: int, roots: set[int]) -> tuple[Routine, list[int]]:
    """The kind of a root's task, and the nodes that are its arguments."""
    kind: list[Instruction] = []
    leaves: list[int] = []
    seen: dict[int, int] = {}

    def visit(n: int) -> int:
        operation, operands, detail = node = nodes[n]
        # Constants that happen to be equal must not make another kind.
        if n in seen and operation != NUMBER:
            return seen[n]
        if operation in (NUMBER, ROW) or (operands and n != root and n in roots):
            leaves.append(n)
            node = Instruction(GIVEN if operation == NUMBER else ROW, (), len(leaves))
        elif operands:
            node = Instruction(operation, tuple(map(visit, operands)), detail)
        seen[n] = len(kind)
        kind.append(node)
        return seen[n]

    output = visit(root)
    return Routine(tuple(kind), (output,)), leaves


def encoded(tasks: list[Task], kinds: dict[Routine, int]) -> Iterator[int]:
    """The number of each task's kind, and then its arguments. A 0 ends the list."""
    for kind, arguments in tasks:
        yield kinds.setdefault(kind, len(kinds) + 1)
        yield from arguments
    yield 0
