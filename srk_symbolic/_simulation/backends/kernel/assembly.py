"""The loops of a kernel: over blocks of paths, over steps, and over the vectors of a block."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from srk_symbolic._simulation.backends import stream
from srk_symbolic._simulation.backends.graphs.graph import CLOCK, LOOP, NUMBER, PART, ROW, Routine
from srk_symbolic._simulation.backends.kernel import operations
from srk_symbolic._simulation.backends.kernel.layout import Layout, interleaving
from srk_symbolic._simulation.backends.kernel.tasks import GIVEN
from srk_symbolic._simulation.backends.kernel.vectors import DOUBLE, WORD, Unit, Vector

_TASK_WIDTH = 8


def features_of(context: Any) -> frozenset[str]:
    """The instruction-set features of the processor that Numba compiles for."""
    triple, _, switches = context.codegen().magic_tuple()
    named = {switch[1:] for switch in switches.split(",") if switch.startswith("+")}
    # On Apple silicon LLVM lists no features, but every 64-bit Arm processor has Neon.
    return frozenset(named | ({"neon"} if triple.startswith(("arm64", "aarch64")) else set()))


def intrinsic_for(layout: Layout) -> Any:
    """A function for Numba to call, whose code is the whole kernel."""

    def write(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        times, tasks, work, table, trail = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[1:], given[1:], strict=True)
        )
        writer = _Writer(builder, features_of(context), layout, tasks.data, work.data)
        numbers = cgutils.unpack_tuple(builder, given[0])
        writer.blocks(times, table, trail, *numbers)
        return context.get_dummy_value()

    def run(
        typing: Any, numbers: Any, times: Any, tasks: Any, work: Any, table: Any, trail: Any
    ) -> Any:
        return types.void(numbers, times, tasks, work, table, trail), write

    return intrinsic(run)


class _Writer:
    """Writes a kernel's LLVM code. ``work`` holds one block's rows, and its random stream."""

    def __init__(
        self, builder: Any, features: frozenset[str], layout: Layout, tasks: Any, work: Any
    ) -> None:
        self._builder, self._layout, self._tasks, self._work = builder, layout, tasks, work
        register = 8 if "avx512f" in features else 4 if "avx" in features else 2
        self._units = {n: Unit(builder, n * register, features) for n in (1, 2, 4)}
        self._task_unit = Unit(builder, _TASK_WIDTH, features)

    def blocks(self, times: Any, table: Any, trail: Any, key: Any, first: Any, words: Any) -> None:
        builder, layout = self._builder, self._layout
        steps, paths = builder.sub(times.nitems, WORD(1)), builder.extract_value(table.shape, 1)

        def time(step: Any) -> Any:
            return builder.load(builder.gep(times.data, [step]))

        def record(step: Any, start: Any) -> None:
            with builder.if_then(builder.icmp_signed(">", trail.nitems, WORD(0)), likely=False):
                offset = builder.add(
                    builder.mul(step, builder.mul(paths, WORD(layout.read))), start
                )
                self._copy(builder.gep(trail.data, [offset]), paths, layout.read)

        with cgutils.for_range_slice(builder, WORD(0), paths, WORD(layout.lanes)) as (start, _):
            block = builder.gep(table.data, [start])
            self._copy(block, paths, layout.read, inward=True)
            with cgutils.for_range(builder, steps) as loop:
                record(loop.index, start)
                self._refill(loop.index, key, builder.add(first, start), words)
                t = time(loop.index)
                self._run(layout.step, t, builder.fsub(time(builder.add(loop.index, WORD(1))), t))
            record(steps, start)
            self._run(layout.finish, time(steps), DOUBLE(0))
            self._copy(block, paths, layout.written)

    def _row(self, number: Any) -> Any:
        return self._builder.gep(self._work, [self._builder.mul(number, WORD(self._layout.lanes))])

    @contextmanager
    def _vectors(self, unit: Unit) -> Iterator[Any]:
        """A loop over a block's vectors. LLVM must not unroll it, which only slows compiling."""
        builder, module = self._builder, self._builder.module
        before, body = builder.block, builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        lane = builder.phi(WORD)
        lane.add_incoming(WORD(0), before)
        yield lane
        following, after = builder.add(lane, WORD(unit.width)), builder.append_basic_block()
        lane.add_incoming(following, builder.block)
        is_inside = builder.icmp_unsigned("<", following, WORD(self._layout.lanes))
        # LLVM wants a loop's metadata to start with itself.
        hint = module.add_metadata(["llvm.loop.unroll.disable"])
        loop = module.add_metadata([body.name, hint])
        loop.operands = (loop, hint)
        builder.cbranch(is_inside, body, after).set_metadata("llvm.loop", loop)
        builder.position_at_end(after)

    def _copy(self, block: Any, paths: Any, rows: int, *, inward: bool = False) -> None:
        builder, unit = self._builder, self._units[2]
        with cgutils.for_range(builder, WORD(rows)) as loop:
            ends = builder.gep(block, [builder.mul(loop.index, paths)]), self._row(loop.index)
            source, target = ends if inward else reversed(ends)
            with self._vectors(unit) as lane:
                unit.store(unit.load(builder.gep(source, [lane])), builder.gep(target, [lane]))

    def _refill(self, step: Any, key: Any, first: Any, words: Any) -> None:
        """Fill the stream's row: with the generator's first state, or the next shared word."""
        builder, layout, unit = self._builder, self._layout, self._units[2]
        if not layout.steps_per_word:
            return
        is_shared = layout.steps_per_word > 1
        phase = builder.urem(step, WORD(layout.steps_per_word)) if is_shared else step
        is_due = builder.icmp_unsigned("==", phase, WORD(0))
        with builder.if_then(is_due), self._vectors(unit) as lane:
            used = builder.udiv(step, WORD(layout.steps_per_word))
            counter = builder.add(builder.mul(builder.add(first, lane), words), used)
            offsets = Vector(unit, unit.type(WORD)(list(range(unit.width)))) * unit.spread(words)
            gamma = stream.GAMMA
            state = (unit.spread(counter) + 1) * gamma + (offsets * gamma + unit.spread(key))
            value = operations.fraction(operations.mixed(state)) if is_shared else state
            unit.store(value, builder.gep(self._row(WORD(layout.stream_row)), [lane]))

    def _run(self, part: Routine | int, t: Any, h: Any) -> None:
        root_h = self._units[1].call("llvm.sqrt.f64", DOUBLE, [h])
        clock = dict(zip(CLOCK, (t, h, root_h), strict=True))
        if isinstance(part, int):
            self._run_tasks(part, clock)
            return
        self._sweep(self._units[interleaving(part)], part, clock, WORD)

    def _run_tasks(self, start: int, clock: dict[str, Any]) -> None:
        builder = self._builder
        before = builder.block
        head, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(head)
        builder.position_at_end(head)
        at = builder.phi(WORD)
        at.add_incoming(WORD(start), before)

        def argument(n: int) -> Any:
            return builder.load(builder.gep(self._tasks, [builder.add(at, WORD(n + 1))]))

        switch = builder.switch(argument(-1), end)
        for number, kind in enumerate(self._layout.kinds, 1):
            switch.add_case(WORD(number), case := builder.append_basic_block())
            builder.position_at_end(case)
            self._sweep(self._task_unit, kind, clock, argument)
            length = 2 + sum(node.operation in (ROW, GIVEN) for node in kind.nodes)
            at.add_incoming(builder.add(at, WORD(length)), builder.block)
            builder.branch(head)
        builder.position_at_end(end)

    def _sweep(
        self, unit: Unit, routine: Routine, clock: dict[str, Any], resolve: Callable[[int], Any]
    ) -> None:
        """Run a routine on the whole block. ``resolve`` maps a leaf to its row or constant."""
        builder, values = self._builder, dict[int, Vector]()
        is_uniform = routine.is_uniform()
        rows = {n: self._row(resolve(n)) for n in {*routine.rows, *range(len(routine.outputs))}}

        def compute(uniform: bool, lane: Any = None) -> None:
            for n, (operation, operands, detail) in enumerate(routine.nodes):
                if is_uniform[n] != uniform:
                    continue
                if operands:
                    values[n] = _applied(unit, operation, [values[i] for i in operands], detail)
                elif operation == ROW:
                    values[n] = unit.load(builder.gep(rows[detail], [lane]))
                elif operation == NUMBER:
                    values[n] = unit.of(detail)
                else:
                    values[n] = unit.spread(
                        resolve(detail) if operation == GIVEN else clock[operation]
                    )

        compute(uniform=True)
        with self._vectors(unit) as lane:
            compute(uniform=False, lane=lane)
            for row, n in enumerate(routine.outputs):
                unit.store(values[n], builder.gep(rows[row], [lane]))


def _applied(unit: Unit, operation: str, operands: Sequence[Any], detail: Any) -> Any:
    if operation == LOOP:
        return _looped(unit, detail, *(operand.real for operand in operands))
    if operation == PART:
        return operands[0][detail]
    return operations.applied(operation, operands, detail)


def _looped(unit: Unit, body: Routine, enters: Vector, *rows: Vector) -> list[Vector]:
    """Write a loop that runs until all paths of the vector are done. Those done stay unchanged."""
    builder, count = unit.builder, len(body.outputs) - 1
    starts = [*rows[:count], enters > 0.0]
    before = builder.block
    head, inside, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    merged = [builder.phi(start.value.type) for start in starts]
    *carried, is_open = (Vector(unit, phi) for phi in merged)
    builder.cbranch(is_open.on_any_path(), inside, after)
    builder.position_at_end(inside)
    given, values = [*carried, *rows[count:]], list[Vector]()
    for operation, operands, detail in body.nodes:
        if operands:
            values.append(_applied(unit, operation, [values[n] for n in operands], detail))
        else:
            values.append(given[detail] if operation == ROW else unit.of(detail))
    *found, goes_on = (values[n].real for n in body.outputs)
    ends = [is_open.choose(new, old) for new, old in zip(found, carried, strict=True)]
    ends.append(is_open & (goes_on > 0.0))
    for phi, start, end in zip(merged, starts, ends, strict=True):
        phi.add_incoming(start.value, before)
        phi.add_incoming(end.value, builder.block)
    builder.branch(head)
    builder.position_at_end(after)
    return carried
