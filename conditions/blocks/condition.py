"""An order condition of a class: published or generated, in matrix form or entry by entry."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.blocks.entries import Entry, get_entry
from conditions.blocks.formula import Evaluator, Formula
from conditions.exact.algebra import Poly
from conditions.exact.notation import to_latex, to_text


@dataclass(frozen=True, eq=False)
class InFormulas:
    """A polynomial with rational coefficients, whose symbols stand for scalar ``formulas``."""

    expression: sp.Expr
    formulas: Mapping[sp.Symbol, Formula]

    @classmethod
    def of(cls, product: Formula) -> "InFormulas":
        factors = [Formula((factor,)) for factor in product.factors]
        symbols = [sp.Symbol(str(factor)) for factor in factors]
        return cls(sp.Mul(*symbols), dict(zip(symbols, factors, strict=True)))

    @property
    def blocks(self) -> set[str]:
        return {name for formula in self.formulas.values() for name in formula.blocks}

    @cached_property
    def _terms(self) -> list[tuple[tuple[int, ...], sp.Expr]]:
        return list(sp.Poly(self.expression, *self.formulas).terms()) if self.formulas else []

    def value(self, evaluate: Evaluator, given: Mapping[Formula, Poly] = {}) -> Poly:
        """The polynomial's value. Formulas in ``given`` take that value and are not evaluated."""
        algebra = evaluate.algebra
        values = [given[f] if f in given else evaluate(f) for f in self.formulas.values()]
        terms = (
            algebra.lift(factor) * algebra.product(map(algebra.power, values, powers))
            for powers, factor in self._terms
        )
        return sum(terms, algebra.zero)

    def held(self, blocks: Mapping[str, list[Any]]) -> list[sp.Expr]:
        return []

    def _render(self, latex: bool) -> str:
        terms = sp.Add.make_args(self.expression)
        brackets = "{}" if all(term.as_coeff_Mul()[1].is_Symbol for term in terms) else "({})"
        # Placeholders that sort by size put the smaller factor first, as the paper does.
        ordered = sorted(self.formulas, key=lambda s: (self.formulas[s].size, s.name))
        places = {symbol: sp.Symbol(f"@{i:03}@") for i, symbol in enumerate(ordered)}
        left = self.expression.xreplace(places)
        text = sp.latex(left) if latex else to_text(left).replace("*", " ")
        for symbol, formula in self.formulas.items():
            name = formula.to_latex() if latex else str(formula)
            text = text.replace(places[symbol].name, brackets.format(name))
        return str(text)

    def __str__(self) -> str:
        return self._render(latex=False)

    def to_latex(self) -> str:
        return self._render(latex=True)


@dataclass(frozen=True, eq=False)
class InEntries:
    """An expression in single entries of a tableau. Symbols not in ``entries`` stay free."""

    expression: sp.Expr
    entries: Mapping[sp.Symbol, Entry]

    @property
    def blocks(self) -> set[str]:
        return {entry.block for entry in self.entries.values()}

    def value(self, evaluate: Evaluator) -> Poly:
        return evaluate.algebra.lift(*self.held(evaluate.blocks))

    def held(self, blocks: Mapping[str, list[Any]]) -> list[sp.Expr]:
        return [
            self.expression.xreplace({s: get_entry(blocks, e) for s, e in self.entries.items()})
        ]

    def __str__(self) -> str:
        return to_text(self.expression)

    def to_latex(self) -> str:
        return to_latex(self.expression)


@dataclass(frozen=True, repr=False)
class Condition:
    """The order condition ``formula = target``.

    A published condition has the lowest ``order`` that needs it, and a generated one has the
    ``trees`` that it comes from. Butcher's conditions all have the number 0.
    """

    number: int
    order: int | None
    formula: Formula | InFormulas | InEntries
    target: sp.Expr
    trees: tuple[Any, ...] = ()

    def residual(self, evaluate: Evaluator) -> Poly:
        return self.formula.value(evaluate) - evaluate.algebra.lift(self.target)

    @property
    def text(self) -> str:
        return f"{self.formula} = {to_text(self.target)}"

    def __repr__(self) -> str:
        return f"{self.number}. {self.text}"


def evaluator_for(
    conditions: Iterable[Condition], blocks: Mapping[str, list[Any]], also: Iterable[sp.Expr] = ()
) -> Evaluator:
    """An evaluator whose algebra holds the residuals of these conditions."""
    held = (expr for c in conditions for expr in (c.target, *c.formula.held(blocks)))
    return Evaluator(blocks, [*also, *held])
