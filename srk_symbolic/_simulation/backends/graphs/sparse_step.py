"""One step of a method on an equation, as a routine that omits zero terms. All back ends run it.

A component of a stage is computed only if it can differ from zero and something reads it. With
diagonal noise, a step therefore costs O(m) and not O(m²). Sets of components are bit masks.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial, reduce
from operator import or_
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from conditions.bad_input import InputError
from conditions.steps.step import DRIFT, TIME
from conditions.steps.unrolling import Operation, Terms, Unrolled
from conditions.steps.variables import by_draws
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.graphs.graph import CALL, Graph, Routine
from srk_symbolic._simulation.backends.graphs.handles import Handle
from srk_symbolic._simulation.backends.graphs.implicit_stages import roots
from srk_symbolic._simulation.backends.graphs.linearised import (
    ByDifferences,
    ByElimination,
    Linearised,
)
from srk_symbolic._simulation.problems.as_written import formulas_of

# A sum of coefficients counts as zero if it is below this share of the largest of them.
_CANCELLED = 2.0**-50

_Vector: TypeAlias = dict[int, int]  # the node of each component that is not zero


class StepFields(NamedTuple):
    """The drift and the columns: for each, a routine for every component that is not zero.

    Where two stages give the same value, their weights are added, unless ``exact`` is set. That sum
    is rounded, and interval arithmetic on the step would have to allow for the rounding.
    """

    entries: Sequence[Mapping[int, Routine]]
    components: int
    linearised: type[Linearised] = ByElimination
    exact: bool = False


def written_fields(fields: Sequence[Any], state: Sequence[sp.Symbol]) -> StepFields:
    """The fields of an equation given as expressions, with a component for each variable."""
    rows = {x: i for i, x in enumerate(state)}
    entries = [
        {
            i: routine_of([formula], rows)
            for i, formula in enumerate(formulas_of(field))
            if not (formula.is_number and formula.exact is sp.S.Zero)
        }
        for field in fields
    ]
    return StepFields(entries, len(state))


def called_fields(functions: Sequence[Callable[..., Any]]) -> StepFields:
    """The fields from functions of (t, x). The whole state, (d, paths), is one component."""
    graph = Graph()
    calls = [graph.add(CALL, graph.add("t"), graph.row(0), detail=f) for f in functions]
    return StepFields([{0: graph.routine([call])} for call in calls], 1, ByDifferences)


def step_routine(unrolled: Unrolled, fields: StepFields) -> Routine:
    """The step as a routine from the state and then the draws to the next state.

    An implicit step has one more output: the trouble code that ``implicit_stages`` defines.
    """
    return _Writer(unrolled, fields).routine()


@lru_cache(maxsize=4096)
def rounded(number: sp.Expr, divisor: sp.Expr = sp.S.One) -> float:
    """The double that is nearest to the quotient."""
    value = float((number / divisor).evalf(30, maxn=5000))
    if not abs(value) < float("inf"):
        raise InputError("a coefficient is too large for a double")
    return value


class _Form(NamedTuple):
    """factor · draws · Σ ratio · (the value at a position), over evaluations of one column."""

    column: int | None
    draws: sp.Expr
    factor: float
    ratios: tuple[tuple[int, float], ...]


def _forms(unrolled: Unrolled, terms: Terms) -> Iterator[_Form]:
    """Group terms by column and draws. Each first ratio is 1, so proportional sums are shared."""
    groups: dict[tuple[int | None, sp.Expr], dict[int, sp.Expr]] = {}
    for (position, draws), coefficient in terms.items():
        column = unrolled.operations[position].column
        if column != TIME:
            groups.setdefault((column, draws), {})[position] = coefficient
    for (column, draws), group in groups.items():
        first = group[min(group)]
        ratios = tuple((position, rounded(group[position], first)) for position in sorted(group))
        yield _Form(column, draws, rounded(first), ratios)


def _mask(components: Iterable[int]) -> int:
    return reduce(or_, (1 << i for i in components), 0)


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask).bit_length() - 1
        mask ^= lowest


class _Writer:
    def __init__(self, unrolled: Unrolled, fields: StepFields) -> None:
        self._unrolled, self._fields, self._entries = unrolled, fields, fields.entries
        self._graph = Graph()
        self._draws = {draw: fields.components + n for n, draw in enumerate(unrolled.draws)}
        self._products: dict[sp.Expr, int] = {}
        self._operations = [*unrolled.operations, Operation(None, unrolled.increment)]
        self._wanted = self._wanted_components()
        self._values: list[_Vector] = [{} for _ in self._operations]

    def routine(self) -> Routine:
        graph, unknowns, troubles = self._graph, self._unrolled.unknowns, []
        groups = self._unrolled.groups() if unknowns else [range(len(self._operations) - 1)]
        for group in [*groups, [-1]]:
            if any(self._wanted[n] for n in group if n in unknowns):
                troubles.append(self._solve(group))
            else:
                self._compute(group)
        # The increment is summed first, so that the state is rounded once.
        change = self._values[-1]
        outputs = [
            graph.add("+", graph.row(i), change[i]) if i in change else graph.row(i)
            for i in range(self._fields.components)
        ]
        if unknowns:
            outputs.append(reduce(partial(graph.add, "maximum"), troubles or [graph.number(0)]))
        return graph.routine(outputs)

    def _compute(self, positions: Iterable[int]) -> None:
        for n in positions:
            if self._wanted[n]:
                self._values[n] = self._value(self._operations[n], self._wanted[n])

    def _solve(self, group: Sequence[int]) -> int:
        """Solve a group of mutually dependent operations. Returns the node of its trouble code."""
        graph, values = self._graph, self._values
        targets = {n: self._unrolled.unknowns[n] for n in group if n in self._unrolled.unknowns}
        places = [(n, i) for n in targets for i in _members(self._wanted[n])]
        for n, i in places:
            values[n][i] = graph.add("unknown", detail=(n, i))
        self._compute(n for n in group if n not in targets)
        found, trouble = roots(
            [Handle(graph, values[n][i]) for n, i in places],
            [Handle(graph, values[targets[n]][i]) for n, i in places],
            [Handle(graph, graph.row(i)) for _, i in places],
            self._fields.linearised,
        )
        # Use the root as the drift's value: evaluating a stiff drift again magnifies its error.
        for (n, i), root in zip(places, found, strict=True):
            values[n][i] = values[targets[n]][i] = root.position
        self._compute(n for n in group if n not in (*targets, *targets.values()))
        return trouble.position

    def _wanted_components(self) -> list[int]:
        """For each operation, the components that may not be zero and that something reads."""
        of_column = {TIME: 0} | dict(enumerate(map(_mask, self._entries)))
        present: list[int] = []
        for column, terms in self._operations:
            parts = (present[position] for position, _ in terms)
            present.append(reduce(or_, parts, 0) if column is None else of_column[column])
        wanted = [0] * (len(present) - 1) + present[-1:]
        while True:
            for n, (column, terms) in reversed(list(enumerate(self._operations))):
                read = self._read(column, wanted[n])
                for position, _ in terms:
                    wanted[position] |= read & present[position]
            pairs = [(a, b) for a, b in self._unrolled.unknowns.items() if wanted[a] != wanted[b]]
            if not pairs:
                return wanted
            for a, b in pairs:
                wanted[a] = wanted[b] = wanted[a] | wanted[b]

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
                share = self._plus(share, graph.number(rounded(coefficient)), draws)
        t = graph.add("t")
        return t if share is None else graph.add("+", t, graph.add("*", graph.add("h"), share))

    def _sum(self, operation: Operation, read: set[int], total: _Vector) -> _Vector:
        graph = self._graph
        weights: dict[tuple[tuple[int, float], ...], int | None] = {}
        for column, draws, factor, ratios in _forms(self._unrolled, operation.terms):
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
        """One component of a sum of evaluations, or None if it is zero.

        Two stages give the same value if they differ only in variables that the column ignores.
        Their weights are then added, and may cancel.
        """
        shares: dict[int, list[float]] = {}
        for position, ratio in ratios:
            if (value := self._values[position].get(component)) is not None:
                shares.setdefault(value, []).append(ratio)
        total = None
        for value, parts in shares.items():
            merged = [sum(parts)] if abs(sum(parts)) > _CANCELLED * max(map(abs, parts)) else []
            for share in parts if self._fields.exact else merged:
                weight = None if share == 1 else self._graph.number(share)
                total = self._accumulated(total, weight, value)
        return total

    def _accumulated(self, total: int | None, weight: int | None, value: int) -> int:
        """total + weight · value. A total of None stands for 0, and a weight of None for 1."""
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
