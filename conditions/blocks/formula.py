"""Formulas in matrix form, such as beta1^T (B1 e)^2, for any number of stages.

``block @ vector`` applies a matrix or a row of weights, and ``*`` and ``**`` act componentwise.
``e`` is the vector of ones.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from conditions.exact.algebra import Algebra, Poly
from conditions.exact.notation import to_latex


@dataclass(frozen=True)
class Formula:
    """A componentwise product of blocks applied to formulas. The empty product is e."""

    factors: tuple[tuple["Block", "Formula"], ...] = ()

    def __mul__(self, other: "Formula") -> "Formula":
        return Formula(self.factors + other.factors)

    def __pow__(self, exponent: int) -> "Formula":
        return Formula(self.factors * exponent)

    def sorted(self) -> "Formula":
        """The same formula with its factors in a standard order, so that equal ones are ==."""
        factors = [(block, inner.sorted()) for block, inner in self.factors]
        return Formula(tuple(sorted(factors, key=lambda f: (f[1].size, f[0].name, str(f[1])))))

    @property
    def size(self) -> int:
        return sum(1 + inner.size for _, inner in self.factors)

    @property
    def blocks(self) -> set[str]:
        return {name for block, inner in self.factors for name in (block.name, *inner.blocks)}

    def _render(self, latex: bool) -> str:
        parts = []
        for (block, inner), count in Counter(self.factors).items():
            operand = inner._render(latex)
            if len(set(inner.factors)) > 1 or (len(inner.factors) == 1 and " " in operand):
                operand = f"({operand})"
            part = block.render(latex) if block.is_times else f"{block.render(latex)} {operand}"
            if len(self.factors) > 1:
                part = part if block.is_times else f"({part})"
                part += f"^{count}" if count > 1 else ""
            parts.append(part)
        return " ".join(parts) or "e"

    def __str__(self) -> str:
        return self._render(latex=False)

    __repr__ = __str__

    def to_latex(self) -> str:
        return self._render(latex=True)

    def value(self, evaluate: "Evaluator") -> Poly:
        return evaluate(self)

    def held(self, blocks: Mapping[str, list[Any]]) -> list[sp.Expr]:
        """The expressions, besides the entries, that an Algebra must hold to evaluate this."""
        return []


@dataclass(frozen=True)
class Block:
    """A matrix of a tableau, a vector of weights, or a vector c of stage times (c @ e is c)."""

    name: str
    is_weights: bool = False
    is_times: bool = False

    def __matmul__(self, operand: Formula) -> Formula:
        return Formula(((self, operand),))

    def render(self, latex: bool) -> str:
        name = to_latex(sp.Symbol(self.name)) if latex else self.name
        return name + ("^T" if self.is_weights else "")


e = Formula()


class Evaluator:
    """Evaluates formulas on given blocks (lists of entries, or of rows), caching subformulas."""

    def __init__(
        self,
        blocks: Mapping[str, list[Any]],
        also: Iterable[sp.Expr] = (),
        algebra: Algebra | None = None,
    ) -> None:
        self.blocks = blocks
        rows = {name: b if isinstance(b[0], list) else [b] for name, b in blocks.items()}
        entries = (value for block in rows.values() for row in block for value in row)
        self.algebra = algebra or Algebra([*entries, *also])
        self._rows = {
            name: [[self.algebra.lift(value) for value in row] for row in block]
            for name, block in rows.items()
        }
        stages = len(next(iter(rows.values()))[0])
        self._known: dict[Formula, list[Poly]] = {e: [self.algebra.one] * stages}

    def __call__(self, formula: Formula) -> Poly:
        """The value of a scalar formula."""
        (value,) = self._components(formula)
        return value

    def _components(self, formula: Formula) -> list[Poly]:
        if formula not in self._known:
            first, *rest = formula.factors
            if rest:
                parts = (self._components(Formula(part)) for part in ((first,), tuple(rest)))
                values = [self.algebra.times(*pair) for pair in zip(*parts, strict=True)]
            elif first[0].is_times:
                (values,) = self._rows[first[0].name]
            else:
                operand = self._components(first[1])
                values = [self.algebra.dot(row, operand) for row in self._rows[first[0].name]]
            self._known[formula] = values
        return self._known[formula]
