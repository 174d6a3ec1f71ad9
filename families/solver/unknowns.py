"""The order conditions of a tableau with unknowns, as polynomials for the solver."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import map_blocks
from conditions.blocks.formula import Evaluator, Formula
from conditions.classes.the_59 import Condition
from conditions.exact.algebra import Poly
from conditions.exact.constraint import Constraint
from conditions.exact.parser import symbol
from conditions.exact.rounding import face_value
from conditions.tableaux.tableau import MATRICES, Tableau
from families.solver.splitting import Case, Given, Plan, SameAs
from families.solver.system import Ring

HAT_BLOCKS = ("A2", "B2", "beta3", "beta4")  # one row, or entry, for each Ĥ stage
# Weights enter the conditions linearly, so they go first; what is left are the parameters.
_ELIMINATION_ORDER = (
    "beta4",
    "beta3",
    "beta2",
    "beta1",
    "alpha",
    "A0",
    "A2",
    "A1",
    "B2",
    "B0",
    "B1",
)


def with_hat_order(blocks: Mapping[str, list[Any]], order: Sequence[int]) -> dict[str, list[Any]]:
    """The blocks with their Ĥ stages reordered, which gives the same method."""
    return dict(blocks) | {name: [blocks[name][i] for i in order] for name in HAT_BLOCKS}


class Unknowns:
    """A tableau's symbols as the unknowns of a ring.

    The conditions mostly see a row through its sum. So where a row holds nothing but unknowns of
    its own, its sum replaces the first of them: B2_1 for row 1 of B2, and c1 for beta1. ``sums``
    says what each such name stands for. ``first`` are further symbols to eliminate before all.
    """

    def __init__(
        self,
        tableau: Tableau,
        seconds: float,
        also: Iterable[sp.Expr] = (),
        first: Sequence[sp.Symbol] = (),
        use_sums: bool = True,
    ) -> None:
        self.tableau = tableau
        self.blocks = map_blocks(face_value, tableau.blocks())
        differences = [constraint.difference for constraint in tableau.constraints]
        self._uses = Counter(
            s for value in (*tableau.entries().values(), *differences) for s in value.free_symbols
        )
        self.sums: dict[sp.Symbol, str] = {}
        self.free_hat_stages = self._free_hat_stages()
        if use_sums:
            self._introduce_sums()
        self._evaluate = Evaluator(self.blocks, also=[*differences, *also, *first])
        self.algebra = self._evaluate.algebra
        for value in self.algebra.values:
            if not (value.is_number or value.is_Symbol or (value.is_Pow and value.exp == -1)):
                raise InputError(
                    f"{value} is not rational in the unknowns; "
                    "write u for a root of x, and u^2 for x"
                )
        self.ring = Ring(self.algebra, self._elimination_order(first), seconds)

    def _is_lone(self, value: sp.Expr) -> bool:
        return bool(value.is_Symbol and self._uses[value] == 1)

    def _free_hat_stages(self) -> list[int]:
        """Ĥ stages, from 0, that can be reordered in any completion to give another."""
        A2, B2, *weights = (self.blocks[name] for name in HAT_BLOCKS)
        rows = [[*A2[i], *B2[i], *(w[i] for w in weights)] for i in range(self.tableau.stages)]
        patterns = [[None if self._is_lone(value) else value for value in row] for row in rows]
        alike = [i for i, pattern in enumerate(patterns) if pattern == patterns[0]]
        return alike if None in patterns[0] and len(alike) > 1 else []

    def _introduce_sums(self) -> None:
        rows = [("c1", "the sum of beta1", self.blocks["beta1"])] + [
            (f"{name}_{i}", f"the sum of row {i} of {name}", row)
            for name in MATRICES
            for i, row in enumerate(self.blocks[name], 1)
        ]
        for name, meaning, row in rows:
            filled = [value for value in row if value != 0]
            if len(filled) > 1 and all(map(self._is_lone, filled)):
                while symbol(name) in self._uses:
                    name += "_"
                self.sums[symbol(name)] = meaning
                row[row.index(filled[0])] = symbol(name) - sp.Add(*filled[1:])

    def _elimination_order(self, first: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        found = list(first)
        for name in _ELIMINATION_ORDER:
            block = self.blocks[name]
            rows = [row[::-1] for row in block[::-1]] if name in MATRICES else [block]
            # Sums come after their entries: row by row, or for the Ĥ stages after all rows.
            for group in [list(chain(*rows))] if name in HAT_BLOCKS else rows:
                inside = [s for value in group for s in sorted(value.free_symbols, key=str)]
                found += [s for s in inside if s not in self.sums]
                found += [s for s in inside if s in self.sums and name in MATRICES]
        return list(dict.fromkeys([*found, *self.algebra.symbols]))

    def poly(self, expr: sp.Expr) -> Poly:
        return self.algebra.numerator(self.algebra.lift(expr))

    def residual(self, formula: Formula, target: sp.Expr) -> Poly:
        return self.algebra.numerator(self._evaluate(formula) - self.algebra.lift(target))

    def equations(self, conditions: Iterable[Condition]) -> dict[int, Poly]:
        return {c.number: self.residual(c.formula, c.target) for c in conditions}

    def row_sum(self, name: str, row: int) -> sp.Expr:
        return sp.Add(*self.blocks[name][row - 1])

    def given(self, constraints: Iterable[Constraint], values: Iterable[sp.Expr]) -> Plan:
        """A plan that assumes the constraints, and that no denominator of the values is zero."""
        constraints = list(constraints)
        powers = (
            p for v in (*values, *(c.difference for c in constraints)) for p in v.atoms(sp.Pow)
        )
        nonzero = [face_value(p.base) for p in powers if p.exp.is_negative]
        nonzero += [c.difference for c in constraints if c.relation in ("!=", "<", ">")]
        zero = (self.poly(c.difference) for c in constraints if c.relation == "=")
        return [Given(tuple(zero), tuple(map(self.poly, dict.fromkeys(nonzero))))]

    def zero_row_first(self, conditions: Sequence[Condition]) -> Plan:
        """If some row of B2 sums to zero, let it be the first, where that loses no generality."""
        if not self.free_hat_stages:
            return []
        plan: Plan = []
        for row in (i + 1 for i in reversed(self.free_hat_stages[1:])):
            order = list(range(self.tableau.stages))
            order[0], order[row - 1] = row - 1, 0
            if not self._is_invariant(conditions, order):
                return []
            same = SameAs(f"exchanging Ĥ stages 1 and {row} leaves every condition as it is")
            plan = [Case(self.poly(self.row_sum("B2", row)), ("", [same]), ("", plan))]
        return [Case(self.poly(self.row_sum("B2", 1)), otherwise=("", plan))]

    def _is_invariant(self, conditions: Sequence[Condition], order: Sequence[int]) -> bool:
        exchanged = Evaluator(with_hat_order(self.blocks, order), algebra=self.algebra)
        return all(exchanged(c.formula) == self._evaluate(c.formula) for c in conditions)
