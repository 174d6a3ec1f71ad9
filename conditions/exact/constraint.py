"""An equation or inequality that the symbols of a tableau must meet."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact import arithmetic
from conditions.exact.notation import to_latex, to_source, to_text
from conditions.exact.parser import parse
from conditions.exact.rounding import face_value
from conditions.exact.signs import sign
from conditions.exact.zero_test import is_zero

_SIGNS_ALLOWED = {"=": {0}, "!=": {-1, 1}, ">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}}
_GLYPHS = {"!=": "≠", ">=": "≥", "<=": "≤"}
_LATEX = {"!=": r"\neq", ">=": r"\geq", "<=": r"\leq"}
_SPELLINGS = {"==": "="} | {glyph: plain for plain, glyph in _GLYPHS.items()}


@dataclass(frozen=True)
class Constraint:
    """``left relation right``, where the relation is one of = != > >= < <=.

    >>> print(Constraint.parse("c10 != c11"))
    c10 ≠ c11
    """

    left: sp.Expr
    relation: str
    right: sp.Expr = sp.S.Zero

    @classmethod
    def parse(cls, text: str) -> "Constraint":
        parts = re.split(r"(==|!=|>=|<=|[=≠≥≤<>])", text)
        if len(parts) != 3:
            raise InputError(f"{quoted(text)} is not a constraint such as 'x != 0' or 'x^2 = 1'")
        left, right = (face_value(parse(side)) for side in parts[::2])
        return cls(left, _SPELLINGS.get(parts[1], parts[1]), right)

    @classmethod
    def vanishing(cls, expr: sp.Expr) -> "Constraint":
        """expr = 0, with the constant on the right and no common factor."""
        _, expr = expr.as_content_primitive()
        constant, left = sp.expand(expr).as_independent(*expr.free_symbols, as_Add=True)
        side = -1 if left.could_extract_minus_sign() else 1
        return cls(side * left, "=", -side * constant)

    @property
    def difference(self) -> sp.Expr:
        return self.left - self.right

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Constraint":
        exact = {name: face_value(value) for name, value in values.items()}
        return Constraint(
            substituted(self.left, exact), self.relation, substituted(self.right, exact)
        )

    def holds(self) -> bool | None:
        """Whether the constraint is true; None if that depends on the symbols or is undecided."""
        difference = self.difference
        if not difference.is_number:
            if is_zero(difference):
                return self.allows(0)
            difference = sp.expand(difference)
        if not difference.is_number:  # Its sign may still be evident, as that of x² + 1 is.
            evident = 1 if difference.is_positive else -1 if difference.is_negative else None
            return False if evident and not self.allows(evident) else None
        side = sign(difference)
        return None if side is None else self.allows(side)

    def allows(self, side: int) -> bool:
        """Whether the constraint holds when left − right has the sign ``side``."""
        return int(side) in _SIGNS_ALLOWED[self.relation]

    def to_source(self) -> str:
        return f"{to_source(self.left)} {self.relation} {to_source(self.right)}"

    def to_latex(self) -> str:
        relation = _LATEX.get(self.relation, self.relation)
        return f"{to_latex(self.left)} {relation} {to_latex(self.right)}"

    def __str__(self) -> str:
        relation = _GLYPHS.get(self.relation, self.relation)
        return f"{to_text(self.left)} {relation} {to_text(self.right)}"

    __repr__ = __str__


def equations(constraints: Iterable[Constraint]) -> list[sp.Expr]:
    """The expressions that the constraints make zero."""
    return [constraint.difference for constraint in constraints if constraint.relation == "="]


def symbols_in(constraints: Iterable[Constraint]) -> set[sp.Symbol]:
    return {symbol for constraint in constraints for symbol in constraint.difference.free_symbols}


def substituted(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The expression with the values put in; an error where it is then undefined or not real."""
    return arithmetic.rebuilt(expr, lambda atom: values.get(atom, atom))
