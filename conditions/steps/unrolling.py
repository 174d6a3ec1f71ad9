"""A step for a given number of noises, as a straight list of operations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import sympy as sp

from conditions.steps.rewriting import with_running_sums
from conditions.steps.step import DRIFT, Combination, Kind, Node, Step, is_negligible
from conditions.steps.variables import Draw, Index, reindexed

# {(position of an earlier operation, product of draws): coefficient}
Terms: TypeAlias = dict[tuple[int, sp.Expr], sp.Expr]


class Operation(NamedTuple):
    """h·a(y + terms) for column 0, √h·b^k(y + terms) for column k, or the plain sum for None."""

    column: int | None
    terms: Terms


@dataclass(frozen=True, eq=False)
class Unrolled:
    """Y = y + ``increment``, after the ``operations``."""

    noises: int
    operations: list[Operation]
    increment: Terms

    @cached_property
    def draws(self) -> list[Draw]:
        """The random variables that the step uses, by name and then by index."""
        bodies = [self.increment, *(operation.terms for operation in self.operations)]
        products = {product for terms in bodies for _, product in terms}
        return sorted({d for p in products for d in p.atoms(Draw)}, key=lambda draw: draw.position)

    def evaluations(self, column: int) -> int:
        return sum(operation.column == column for operation in self.operations)

    @property
    def effort(self) -> int:
        """Evaluations of the drift and of each column, plus random variables, as in the paper."""
        return sum(op.column is not None for op in self.operations) + len(self.draws)

    def time(self, operation: Operation) -> sp.Expr:
        """The fraction of h at which an evaluation is made."""
        terms = operation.terms.items()
        return sp.Add(*(c * p for (i, p), c in terms if self.operations[i].column == DRIFT))


def unroll(step: Step, noises: int) -> Unrolled:
    unroller = _Unroller(noises)
    increment = unroller.terms(with_running_sums(step).increment, {})
    return _pruned(noises, unroller.operations, increment)


class _Unroller:
    def __init__(self, noises: int) -> None:
        self.noises = noises
        self.operations: list[Operation] = []
        self._positions: dict[object, int] = {}
        self._values: dict[tuple[Node, tuple[int, ...]], Terms] = {}

    def terms(self, body: Combination, indices: dict[Index, int]) -> Terms:
        parts = []
        for (node, names, draws), coefficient in body.terms.items():
            product = reindexed(draws, dict(indices))
            last = [d for d in product.atoms(Draw) if d.indices == (self.noises,)]
            product = product.xreplace({d: sp.S.One for d in last if d.variable.relative})
            value = self._value(node, tuple(indices[name] for name in names))
            parts += [{(i, p * product): c * coefficient} for (i, p), c in value.items()]
        return _added(parts)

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
            column = DRIFT if node.kind is Kind.DRIFT else at[0]
            return self._emit(column, self.terms(node.body, indices))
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


def _pruned(noises: int, operations: list[Operation], increment: Terms) -> Unrolled:
    """Without the operations that the result does not use."""
    needed = {position for position, _ in increment}
    for position in reversed(range(len(operations))):
        if position in needed:
            needed.update(earlier for earlier, _ in operations[position].terms)
    moved = {old: new for new, old in enumerate(sorted(needed))}

    def renumbered(terms: Terms) -> Terms:
        return {(moved[position], product): c for (position, product), c in terms.items()}

    kept = [Operation(operations[old].column, renumbered(operations[old].terms)) for old in moved]
    return Unrolled(noises, kept, renumbered(increment))
