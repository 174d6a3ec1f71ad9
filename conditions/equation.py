"""One order condition as users get it, in matrix form or entry by entry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from conditions.blocks.formula import Evaluator, Formula
from conditions.classes.the_59 import Condition
from conditions.exact.notation import to_latex, to_source, to_text
from conditions.reports import Report
from conditions.series.tree_terms import differential
from conditions.series.trees import Tree


@dataclass(frozen=True, repr=False)
class Equation(Report):
    """``left = right``, as SymPy expressions, with the ``trees`` behind it where they were sought.

    In matrix form, each symbol of ``left`` stands for one of the ``formulas`` and is named by it.
    ``order`` is the weak order from which the paper asks for it.
    """

    number: int
    left: sp.Expr
    right: sp.Expr
    formulas: Mapping[sp.Symbol, Formula] = field(default_factory=dict)
    trees: tuple[Tree, ...] = ()
    order: int | None = None

    @classmethod
    def of(cls, condition: Condition, expanded: Evaluator | None = None) -> "Equation":
        if expanded:
            left, formulas = expanded.algebra.lower(expanded(condition.formula)), {}
        else:
            factors = [Formula((factor,)) for factor in condition.formula.factors]
            left = sp.Mul(*(sp.Symbol(str(factor)) for factor in factors))
            formulas = {sp.Symbol(str(factor)): factor for factor in factors}
        return cls(condition.number, left, condition.target, formulas, order=condition.order)

    @property
    def expression(self) -> sp.Expr:
        """What must be zero."""
        return self.left - self.right

    def _names(self, latex: bool) -> dict[sp.Symbol, str]:
        is_linear = all(term.as_coeff_Mul()[1].is_Symbol for term in sp.Add.make_args(self.left))
        texts = {s: f.to_latex() if latex else str(f) for s, f in self.formulas.items()}
        return texts if is_linear else {symbol: f"({text})" for symbol, text in texts.items()}

    def _left(self, latex: bool) -> str:
        if not self.formulas:
            return to_latex(self.left) if latex else to_text(self.left)
        # Placeholders that sort by size put the smaller factor first, as the paper does.
        ordered = sorted(
            self.formulas, key=lambda symbol: (self.formulas[symbol].size, symbol.name)
        )
        places = {symbol: sp.Symbol(f"@{i:03}@") for i, symbol in enumerate(ordered)}
        left = self.left.xreplace(places)
        text = sp.latex(left) if latex else to_text(left).replace("*", " ")
        for symbol, name in self._names(latex).items():
            text = text.replace(places[symbol].name, name)
        return str(text)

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
