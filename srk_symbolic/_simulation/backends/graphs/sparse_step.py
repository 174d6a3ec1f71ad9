"""An explicit step on an equation in expressions, as one routine without its zeros.

A component of a stage is computed only if it can differ from zero and something reads it. With
diagonal noise, a step therefore costs O(m) and not O(m²). Sets of components are bit masks.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import or_
from typing import Any

import sympy as sp

from conditions.steps.step import DRIFT, TIME
from conditions.steps.unrolling import Operation, Unrolled
from conditions.steps.variables import by_draws
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.backends.program import forms, to_float
from srk_symbolic._simulation.problems.formula import formulas_of

_CANCELLED = 2.0**-50  # What is left of coefficients that cancel, against the largest of them.

_Vector = dict[int, int]  # the node of each component that is not zero


def step_routine(unrolled: Unrolled, fields: Sequence[Any], state: Sequence[sp.Symbol]) -> Routine:
    """It reads the state and then the draws, and gives the next state."""
    rows = {x: i for i, x in enumerate(state)}
    entries = [
        {
            i: routine_of([formula], rows)
            for i, formula in enumerate(formulas_of(field))
            if not (formula.is_number and formula.exact is sp.S.Zero)
        }
        for field in fields
    ]
    return _Writer(unrolled, entries, len(state)).routine()


def _mask(components: Iterable[int]) -> int:
    return reduce(or_, (1 << i for i in components), 0)


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask).bit_length() - 1
        mask ^= lowest


class _Writer:
    def __init__(self, unrolled: Unrolled, entries: list[dict[int, Routine]], d: int) -> None:
        self._unrolled, self._entries, self._d = unrolled, entries, d
        self._graph = Graph()
        self._draws = {draw: d + n for n, draw in enumerate(unrolled.draws)}
        self._products: dict[sp.Expr, int] = {}
        self._values: list[_Vector] = []

    def routine(self) -> Routine:
        graph, last = self._graph, Operation(None, self._unrolled.increment)
        operations = [*self._unrolled.operations, last]
        for operation, wanted in zip(operations, self._wanted(operations), strict=True):
            self._values.append(self._value(operation, wanted) if wanted else {})
        # The increment is summed first, so that the state is rounded once.
        change = self._values[-1]
        return graph.routine(
            [
                graph.add("+", graph.row(i), change[i]) if i in change else graph.row(i)
                for i in range(self._d)
            ]
        )

    def _wanted(self, operations: list[Operation]) -> list[int]:
        """For each operation, the components that may not be zero and that something reads."""
        of_column = {TIME: 0} | dict(enumerate(map(_mask, self._entries)))
        present: list[int] = []
        for column, terms in operations:
            parts = (present[position] for position, _ in terms)
            present.append(reduce(or_, parts, 0) if column is None else of_column[column])
        wanted = [0] * (len(operations) - 1) + present[-1:]
        for n, (column, terms) in reversed(list(enumerate(operations))):
            read = self._read(column, wanted[n])
            for position, _ in terms:
                wanted[position] |= read & present[position]
        return wanted

    def _read(self, column: int | None, wanted: int) -> int:
        if column is None:
            return wanted
        return _mask(row for i in _members(wanted) for row in self._entries[column][i].rows)

    def _value(self, operation: Operation, wanted: int) -> _Vector:
        graph, column = self._graph, operation.column
        read = set(_members(self._read(column, wanted)))
        if column is None:
            return self._sum(operation, read, {})
        stage = self._sum(operation, read, {i: graph.row(i) for i in sorted(read)})
        time = partial(self._time, operation)
        return {
            i: graph.included(self._entries[column][i], stage.__getitem__, time)[0]
            for i in _members(wanted)
        }

    def _time(self, operation: Operation) -> int:
        graph, share = self._graph, None
        for draws, coefficient in by_draws(self._unrolled.time(operation)).items():
            if coefficient != 0:
                share = self._plus(share, graph.number(float(to_float(coefficient))), draws)
        t = graph.add("t")
        return t if share is None else graph.add("+", t, graph.add("*", graph.add("h"), share))

    def _sum(self, operation: Operation, read: set[int], total: _Vector) -> _Vector:
        graph = self._graph
        weights: dict[tuple[tuple[int, float], ...], int | None] = {}
        for column, draws, factor, ratios in forms(self._unrolled, operation.terms):
            if column is None and factor == 1 and draws is sp.S.One and ratios not in weights:
                weights[ratios] = None  # A plain sum needs no weight.
                continue
            scale = graph.number(factor)
            if column is not None:
                scale = graph.add("*", scale, graph.add("h" if column == DRIFT else "root_h"))
            so_far = weights.get(ratios)
            if so_far is None and ratios in weights:
                so_far = graph.number(1)
            weights[ratios] = self._plus(so_far, scale, draws)
        for ratios in sorted(weights):
            found = {i for position, _ in ratios for i in self._values[position].keys() & read}
            for i in sorted(found):
                if (form := self._form(ratios, i)) is not None:
                    total[i] = self._accumulated(total.get(i), weights[ratios], form)
        return total

    def _form(self, ratios: Sequence[tuple[int, float]], component: int) -> int | None:
        """Stages that differ only where a column does not look give one value, and may cancel."""
        shares: dict[int, list[float]] = {}
        for position, ratio in ratios:
            if (value := self._values[position].get(component)) is not None:
                shares.setdefault(value, []).append(ratio)
        total = None
        for value, parts in shares.items():
            share = sum(parts)
            if abs(share) > _CANCELLED * max(map(abs, parts)):
                weight = None if share == 1 else self._graph.number(share)
                total = self._accumulated(total, weight, value)
        return total

    def _accumulated(self, total: int | None, weight: int | None, value: int) -> int:
        """total + weight · value, where None is 0 for the first and 1 for the second."""
        add = self._graph.add
        if weight is None:
            return value if total is None else add("+", total, value)
        return add("*", weight, value) if total is None else add("muladd", weight, value, total)

    def _plus(self, total: int | None, scale: int, draws: sp.Expr) -> int:
        if draws is sp.S.One:
            return self._accumulated(total, None, scale)
        if draws not in self._products:
            powers = draws.as_powers_dict().items()
            rows = sorted(self._draws[draw] for draw, n in powers for _ in range(n))
            self._products[draws] = reduce(
                partial(self._graph.add, "*"), map(self._graph.row, rows)
            )
        weight = None if scale == self._graph.number(1) else scale
        return self._accumulated(total, weight, self._products[draws])
