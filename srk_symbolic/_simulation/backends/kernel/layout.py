"""What a kernel does, as plain data: enough to compile it, and to find it in the cache."""

from typing import NamedTuple

from srk_symbolic._simulation.backends.graphs.graph import LOOP, PART, Instruction, Routine
from srk_symbolic._simulation.backends.kernel.tasks import encoded, tasks_of

LANES = 256  # The most paths that are advanced together.
MOST_UNROLLED = 2500  # A routine with more instructions is cut into tasks, to compile faster.
MOST_WITH_LOOPS = 30_000  # A routine with a loop cannot be cut into tasks.
_TASK_SIZES = (12, 4, 1)  # Smaller tasks are slower, but come in fewer kinds.
_MOST_IN_KINDS = 6000
_FEWEST_LANES, _FEWEST_TASK_LANES = 32, 64
_CACHED_VALUES = 3072  # This many doubles fit in the first-level cache.

_PLAIN = ("+", "-", "*", "/", "muladd", "negative", "abs", "sqrt", "word sum", "word product", PART)
_SHORT = ("maximum", "minimum", "where", "sign", "heaviside", "fraction", "outcome")
_SIZES = dict.fromkeys(_PLAIN, 1) | dict.fromkeys((*_SHORT, "entry"), 4) | {"mixed": 8}
_FUNCTION_SIZE = 30
_SLOW = {"/": 4, "sqrt": 5}  # latencies, in units of a plain instruction
_WORK_PER_WAIT = 5
_MOST_INTERLEAVED, _MOST_INTERLEAVED_WITH_LOOPS = 800, 4000


def size_of(routine: Routine) -> int:
    """A rough count of the machine instructions that the routine needs."""
    return sum(_size(node) for node in routine.nodes if node.operands)


def _has_loop(routine: Routine) -> bool:
    return any(node.operation == LOOP for node in routine.nodes)


def _size(node: Instruction) -> int:
    if node.operation == LOOP:
        return size_of(node.detail)
    return _SIZES.get(node.operation, _FUNCTION_SIZE)


def interleaving(routine: Routine) -> int:
    """How many registers of paths to run side by side: 1, 2 or 4.

    One path's operations wait for each other, and other paths give the processor work meanwhile.
    A routine with enough independent work of its own makes better use of the registers itself.
    """
    if _has_loop(routine):  # A pass of Newton's method is one long chain.
        return 4 if size_of(routine) <= _MOST_INTERLEAVED_WITH_LOOPS else 1
    waits: list[int] = []
    for node in routine.nodes:
        own = _SLOW.get(node.operation) or _size(node)
        waits.append(own + max(waits[n] for n in node.operands) if node.operands else 0)
    size, longest = size_of(routine), max(waits, default=0)
    wanted = next((n for n in (1, 2) if n * size >= _WORK_PER_WAIT * longest), 4)
    return wanted if size <= _MOST_INTERLEAVED else 1


class Layout(NamedTuple):
    """``step`` runs at each step, and ``finish`` at the end, on blocks of ``lanes`` paths.

    Each is a routine that writes output i to row i, or an offset into the list of tasks. The first
    ``read`` rows come from the caller's table, and the first ``written`` go back to it.
    """

    step: Routine | int
    finish: Routine | int
    kinds: tuple[Routine, ...]
    read: int
    written: int
    stream_row: int
    steps_per_word: int  # 0 if nothing is drawn
    lanes: int


def laid_out(
    parts: tuple[Routine, Routine], read: int, written: int, stream_row: int, steps_per_word: int
) -> tuple[Layout, list[int], int]:
    """The layout, its list of tasks, and the number of rows that it works in."""
    for size in _TASK_SIZES:
        kinds: dict[Routine, int] = {}
        code: list[int] = []
        placed: list[Routine | int] = []
        rows = inputs = max(read, written, stream_row + 1)
        for part in parts:
            if size_of(part) <= MOST_UNROLLED or _has_loop(part):
                placed.append(part)
                continue
            tasks, used = tasks_of(part, inputs, size)
            placed.append(len(code))
            code += encoded(tasks, kinds)
            rows = max(rows, used)
        if sum(map(size_of, kinds)) <= _MOST_IN_KINDS:
            break
    lanes = LANES
    while lanes * rows > _CACHED_VALUES and lanes > (_FEWEST_TASK_LANES if code else _FEWEST_LANES):
        lanes //= 2
    facts = read, written, stream_row, steps_per_word, lanes
    return Layout(placed[0], placed[1], tuple(kinds), *facts), code, rows
