"""Building a kernel: the compiled function that draws random variables and steps many paths."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from srk_symbolic._simulation.backends import stream
from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.backends.kernel.layout import LANES, laid_out
from srk_symbolic._simulation.backends.stream import Array, Packing

NOTHING = Routine((), ())
_NO_TRAIL = np.empty((0, 0, 0))

# This source is executed, so it holds only names and numbers of our own making.
_SOURCE = """\
from srk_symbolic._simulation.backends.graphs.graph import Instruction, Routine
from srk_symbolic._simulation.backends.kernel.assembly import intrinsic_for
from srk_symbolic._simulation.backends.kernel.layout import Layout

run = intrinsic_for({layout!r})


def kernel(key, first, words, times, tasks, work, table, trail):
    run((key, first, words), times, tasks, work, table, trail)
"""


class Kernel:
    """Runs ``step`` on the rows of a table again and again, and then ``finish`` once.

    A table has a column for each path. The step reads the first ``read`` rows and then the draws of
    ``packing``. Both routines write their outputs to the first rows. The first run compiles.
    """

    def __init__(
        self, step: Routine, read: int, packing: Packing | None = None, finish: Routine = NOTHING
    ) -> None:
        stream_row, written = len(step.outputs), max(len(step.outputs), len(finish.outputs))
        self.rows, self._packing = max(read, written), packing
        steps_per_word = 0
        if packing and packing.size:
            step, steps_per_word = _with_draws(step, read, packing), packing.steps_per_word
        parts = step, finish
        self.layout, tasks, rows = laid_out(parts, read, written, stream_row, steps_per_word)
        self.source = _SOURCE.format(layout=self.layout)
        self._tasks, self._work = np.array(tasks, dtype=np.uint64), rows * self.layout.lanes

    def table(self, paths: int) -> Array:
        """A table for so many paths, padded to whole blocks so that all run the same code."""
        return np.empty((self.rows, -(-paths // LANES) * LANES))

    def applied(self, rows: Sequence[Any] | Array, t: float = 0.0, h: float = 0.0) -> Array:
        """The outputs of one step from these inputs, of which the first is an array of paths."""
        paths = len(rows[0])
        table = self.table(paths)
        table[:, paths:] = 0
        for n, row in enumerate(rows):
            table[n, :paths] = row
        self.run(table, np.array([t, t + h]))
        return table[: self.layout.written, :paths]

    def compile(self) -> Callable[..., None]:
        from srk_symbolic._simulation.backends.kernel.cache import compiled

        return compiled(self.source)

    def run(
        self,
        table: Array,
        times: Array,
        key: int = 0,
        first: int = 0,
        words: int | None = None,
        trail: Array | None = None,
    ) -> None:
        """Step the table's paths through ``times``, in place.

        The paths are numbered from ``first``, and each owns ``words`` words of the random stream.

        ``trail`` gets the rows that the step reads, at each of the times.
        """
        assert len(table) == self.rows, "machine code checks no bounds"
        assert table.shape[1] % LANES == 0
        assert trail is None or trail.shape == (len(times), self.layout.read, table.shape[1])
        if words is None:
            words = self._packing.words_per_path(len(times) - 1) if self._packing else 0
        work = np.empty(self._work + 8)
        work = work[-work.__array_interface__["data"][0] // 8 % 8 :]  # from a cache line's start
        arrays = times, self._tasks, work, table, _NO_TRAIL if trail is None else trail
        self.compile()(np.uint64(key), first, words, *arrays)


@cache
def compiler_fault() -> str:
    """Why no kernel can be compiled, as the rest of a sentence about Numba; empty if one can.

    Kernels are written with parts of Numba and llvmlite that a new version may move or change.
    """
    graph = Graph()
    square = Kernel(graph.routine([graph.add("*", graph.row(0), graph.row(0))]), 1)
    try:
        found = square.applied(np.array([[3.0]])).item()
    except Exception as error:
        return f"fails to compile a kernel here ({type(error).__name__}); try another version of it"
    return "" if found == 9 else "compiles a kernel wrongly here; try another version of it"


def _with_draws(step: Routine, read: int, packing: Packing) -> Routine:
    """The step, extended to make its own draws from a row of random state, which it advances."""
    graph = Graph()
    state = graph.row(len(step.outputs))
    draws, following = _draws(graph, state, packing)
    outputs = graph.included(step, lambda n: graph.row(n) if n < read else draws[n - read]())
    return graph.routine([*outputs, following])


def _draws(graph: Graph, state: int, packing: Packing) -> tuple[dict[int, Callable[[], int]], int]:
    """Functions that add each draw to the graph, and the next state of the random stream.

    A draw is added only when it is first needed, so that it does not wait in a register.
    """
    add, is_shared = graph.add, packing.steps_per_word > 1

    def advanced(words: int) -> int:
        return add("word sum", state, graph.word(words * stream.GAMMA)) if words else state

    def word(n: int) -> int:
        return add("mixed", advanced(n))

    def after(n: int, count: int) -> int:
        """The digits of a word that are left after the first few."""
        digits = state if is_shared else add("fraction", word(n))
        used = math.prod(len(law.value) for _, law in packing.digits[n][:count])
        return add("word product", digits, graph.word(used)) if count else digits

    def outcome(n: int, count: int) -> int:
        outcomes = stream.OUTCOMES[packing.digits[n][count][1]]
        return add("outcome", after(n, count), detail=tuple(outcomes.tolist()))

    def entry(n: int, count: int) -> int:
        rows, columns = packing.picks[n]
        table = rows.bits, rows.thresholds, rows.aliases
        picked = add("picked", word(len(packing.digits) + n), detail=table)
        return add("entry", picked, detail=rows.columns[columns[count][1]])

    def normal(n: int, count: int) -> int:
        first = len(packing.digits) + len(packing.picks) + 2 * n
        wave = add("wave", word(first + 1), detail=("cos", "sin")[count])
        value, deviation = add("*", add("radius", word(first)), wave), packing.normals[n][count][1]
        return value if deviation == 1 else add("*", graph.number(deviation), value)

    makers = [
        (outcome, packing.digits),
        (entry, [columns for _, columns in packing.picks]),
        (normal, packing.normals),
    ]
    draws: dict[int, Callable[[], int]] = {
        position: partial(make, n, count)
        for make, groups in makers
        for n, group in enumerate(groups)
        for count, (position, _) in enumerate(group)
    }
    return draws, after(0, len(packing.digits[0])) if is_shared else advanced(
        packing.words_per_step
    )
