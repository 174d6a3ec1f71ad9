"""One order condition as users get it, in matrix form or entry by entry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from conditions.blocks.condition import Condition, InEntries, InFormulas
from conditions.blocks.formula import Evaluator, Formula
from conditions.exact.notation import to_latex, to_source, to_text
from conditions.reports import Report
from conditions.series.tree_terms import differential
from conditions.series.trees import Tree


@dataclass(frozen=True, repr=False)
class Equation(Report):
    """One order condition, ``left = right``; see the example of :func:`conditions`.

    Attributes:
        number: Its number in the list, from 1.
        left: The side with the unknowns, as a SymPy expression.
        right: The number that it must equal.
        formulas: In matrix form, what each symbol of ``left`` stands for, such as alpha^T (A0 e).
        trees: The trees whose error it removes, where they were sought.
        order: For a published condition, the lowest weak order that needs it.
    """

    number: int
    left: sp.Expr
    right: sp.Expr
    formulas: Mapping[sp.Symbol, Formula] = field(default_factory=dict)
    trees: tuple[Tree, ...] = ()
    order: int | None = None

    @classmethod
    def of(cls, condition: Condition, expanded: Evaluator | None = None) -> "Equation":
        """Make the equation of a condition in its internal form.

        Args:
            condition: The condition.
            expanded: Blocks with unknowns, in which to write it out; by default it stays as it is.
        """
        side = condition.formula
        side = InFormulas.of(side) if isinstance(side, Formula) else side
        left, formulas = side.expression, side.formulas if isinstance(side, InFormulas) else {}
        if expanded:
            left, formulas = expanded.algebra.lower(side.value(expanded)), {}
        return cls(
            condition.number, left, condition.target, formulas, condition.trees, condition.order
        )

    @property
    def expression(self) -> sp.Expr:
        """What must be zero."""
        return self.left - self.right

    def _left(self, latex: bool) -> str:
        side = InFormulas(self.left, self.formulas) if self.formulas else InEntries(self.left, {})
        return side.to_latex() if latex else str(side)

    @property
    def latex(self) -> str:
        return f"{self._left(latex=True)} = {to_latex(self.right)}"

    def to_dict(self) -> dict[str, Any]:
        fields = {
            "number": self.number,
            "order": self.order,
            "formula": self._left(latex=False) if self.formulas else to_source(self.left),
            "target": to_source(self.right),
            "latex": self.latex,
        }
        return fields | ({"trees": list(map(differential, self.trees))} if self.trees else {})

    def __str__(self) -> str:
        return f"{self.number}. {self._left(latex=False)} = {to_text(self.right)}"

    def _repr_markdown_(self) -> str:
        return f"Condition {self.number}: ${self.latex}$"
