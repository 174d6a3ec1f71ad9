"""A step for a given number of noises, as a straight list of operations."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from conditions.steps.rewriting import with_running_sums
from conditions.steps.step import DRIFT, TIME, Combination, Kind, Node, Step, is_negligible
from conditions.steps.variables import Draw, Index, draws_in, reindexed, times

# {(position of an earlier operation, product of draws): coefficient}
Terms: TypeAlias = dict[tuple[int, sp.Expr], sp.Expr]

_COLUMNS = {Kind.DRIFT: DRIFT, Kind.CLOCK: TIME}


class Operation(NamedTuple):
    """h·a(y + terms) for column 0, √h·b^k(y + terms) for column k, or the plain sum for None.

    The column ``TIME`` is the clock, which moves no state.
    """

    column: int | None
    terms: Terms


@dataclass(frozen=True, eq=False)
class Unrolled:
    """Y = y + ``increment``, after the ``operations``.

    In an implicit step, ``unknowns`` maps the position of each stand-in (a placeholder with no
    terms) to the position of the evaluation that it must equal.
    """

    noises: int
    operations: list[Operation]
    increment: Terms
    unknowns: dict[int, int]

    def groups(self) -> list[list[int]]:
        """The positions in an order in which they can be computed, with each loop as one group."""
        span = range(len(self.operations))
        edges = [(i, j) for i in span for j, _ in self.operations[i].terms]
        found = strongly_connected_components((span, [*edges, *self.unknowns.items()]))
        return [sorted(group) for group in found]

    @cached_property
    def draws(self) -> list[Draw]:
        """The random variables that the step uses, by name and then by index."""
        bodies = [self.increment, *(operation.terms for operation in self.operations)]
        products = {product for terms in bodies for _, product in terms}
        return sorted({d for p in products for d in draws_in(p)}, key=lambda draw: draw.position)

    def evaluations(self, column: int) -> int:
        """How often the step evaluates this column. An implicit evaluation counts only once."""
        return self._made[column]

    @cached_property
    def _made(self) -> Counter[int | None]:
        return Counter(op.column for i, op in enumerate(self.operations) if i not in self.unknowns)

    @property
    def effort(self) -> int:
        """Evaluations of the drift and of each column, plus random variables, as in the paper."""
        return sum(map(self.evaluations, range(self.noises + 1))) + len(
            {d.pick for d in self.draws}
        )

    def time(self, operation: Operation) -> sp.Expr:
        """The fraction of h at which an evaluation is made."""
        terms = operation.terms.items()
        return sp.Add(*(c * p for (i, p), c in terms if self.operations[i].column in (DRIFT, TIME)))


def unroll(step: Step, noises: int) -> Unrolled:
    unroller, step = _Unroller(noises), with_running_sums(step)
    increment, unknowns = unroller.terms(step.increment, {}), {}
    while unroller.stand_ins:
        position, node, indices = unroller.stand_ins.pop()
        ((unknowns[position], _),) = unroller.terms(step.equations[node], indices)
    return _pruned(Unrolled(noises, unroller.operations, increment, unknowns))


class _Unroller:
    def __init__(self, noises: int) -> None:
        self.noises = noises
        self.operations: list[Operation] = []
        self.stand_ins: list[tuple[int, Node, dict[Index, int]]] = []  # still without an equation
        self._positions: dict[object, int] = {}
        self._products: dict[object, sp.Expr] = {}
        self._values: dict[tuple[Node, tuple[int, ...]], Terms] = {}

    def terms(self, body: Combination, indices: dict[Index, int]) -> Terms:
        parts = []
        for (node, names, draws), coefficient in body.terms.items():
            product = self._product(draws, indices)
            value = self._value(node, tuple(indices[name] for name in names))
            parts += [
                {(i, times(p, product)): times(c, coefficient)} for (i, p), c in value.items()
            ]
        return _added(parts)

    def _product(self, draws: sp.Expr, indices: dict[Index, int]) -> sp.Expr:
        if (key := (draws, *indices.items())) not in self._products:
            product = reindexed(draws, dict(indices))
            last = [d for d in draws_in(product) if d.indices == (self.noises,)]
            ones = {d: sp.S.One for d in last if d.variable.relative}
            self._products[key] = product.xreplace(ones)
        return self._products[key]

    def _value(self, node: Node, at: tuple[int, ...]) -> Terms:
        if (node, at) not in self._values:
            if node.is_running_sum:
                self._run(node)
            else:
                self._values[node, at] = self._compute(node, at)
        return self._values[node, at]

    def _compute(self, node: Node, at: tuple[int, ...]) -> Terms:
        indices: dict[Index, int] = dict(zip("kl", at, strict=False))
        if not node.kind.is_sum:
            column = at[0] if node.kind is Kind.DIFFUSION else _COLUMNS[node.kind]
            if not node.number:
                return self._emit(column, self.terms(node.body, indices))
            self.stand_ins.append((len(self.operations), node, indices))
            self.operations.append(Operation(column, {}))
            return {(len(self.operations) - 1, sp.S.One): sp.S.One}
        if node.kind is Kind.TOTAL:
            bound, span = "k", range(1, self.noises + 1)
        else:
            below, above = range(1, at[0]), range(at[0] + 1, self.noises + 1)
            bound, span = "l", below if node.kind is Kind.BELOW else above
        return self._emit(None, _added([self.terms(node.body, indices | {bound: j}) for j in span]))

    def _run(self, node: Node) -> None:
        span = range(1, self.noises + 1)
        total: Terms = {}
        for k in span if node.kind is Kind.BELOW else reversed(span):
            self._values[node, (k,)] = total
            total = self._emit(None, _added([total, self.terms(node.body, {"l": k})]))

    def _emit(self, column: int | None, terms: Terms) -> Terms:
        if column is None and len(terms) <= 1:
            return terms
        key = (column, frozenset(terms.items()))
        if key not in self._positions:
            self._positions[key] = len(self.operations)
            self.operations.append(Operation(column, terms))
        return {(self._positions[key], sp.S.One): sp.S.One}


def _added(parts: list[Terms]) -> Terms:
    total: Terms = {}
    for part in parts:
        for key, coefficient in part.items():
            if key not in total:
                total[key] = coefficient
            elif is_negligible(total[key] + coefficient):
                del total[key]
            else:
                total[key] += coefficient
    return total


def _pruned(whole: Unrolled) -> Unrolled:
    """The same step without the operations that its result does not use."""
    operations, needed = whole.operations, set[int]()
    pending = [position for position, _ in whole.increment]
    while pending:
        if (position := pending.pop()) not in needed:
            needed.add(position)
            pending += [earlier for earlier, _ in operations[position].terms]
            pending.append(whole.unknowns.get(position, position))
    moved = {old: new for new, old in enumerate(sorted(needed))}

    def renumbered(terms: Terms) -> Terms:
        return {(moved[position], product): c for (position, product), c in terms.items()}

    kept = [Operation(operations[old].column, renumbered(operations[old].terms)) for old in moved]
    unknowns = {moved[old]: moved[value] for old, value in whole.unknowns.items() if old in needed}
    return Unrolled(whole.noises, kept, renumbered(whole.increment), unknowns)
