"""A problem's expressions as they were written, beside what they mean exactly.

SymPy rewrites as it builds: (x − 1e16)/3 becomes x/3 − 1e16/3, and (x/1e40)^10 becomes
x^10/1e400. That is right for real numbers and wrong for doubles. So a formula keeps the user's
operations in their order, and only parts without a variable are worked out, exactly.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact import arithmetic
from conditions.exact.parser import parse_with, to_expression
from conditions.exact.rounding import face_value
from srk_symbolic._simulation.problems import real_functions

_MOST_DEPTH = 3 * arithmetic.MOST_DEPTH  # Here a product nests once for each factor.


@dataclass(frozen=True, eq=False)
class WrittenFormula:
    """A node of an expression tree as the user wrote it, with its ``exact`` value in SymPy.

    ``operation`` is "number", "variable", one of + * / ^, "negative", or a function's name.
    """

    operation: str
    operands: tuple["WrittenFormula", ...]
    exact: sp.Expr
    depth: int = 0

    @property
    def is_number(self) -> bool:
        return self.operation == "number"

    def parts(self) -> Iterator["WrittenFormula"]:
        yield self
        for operand in self.operands:
            yield from operand.parts()

    def __float__(self) -> float:
        number = real_functions.nearest_double(self.exact)
        if not math.isfinite(number):
            raise InputError("a number in it is too large for a double")
        return number

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> "WrittenFormula":
        """The formula with numbers put in for variables. Raises if it is undefined there."""
        if not self.operands:
            return leaf(values.get(self.exact, self.exact))
        return applied(self.operation, [operand.at(values) for operand in self.operands])


class Field(tuple[sp.Expr, ...]):
    """A vector of exact expressions, for algebra. Its ``formulas`` compute it in doubles."""

    formulas: tuple[WrittenFormula, ...]

    @classmethod
    def of(cls, formulas: Iterable[WrittenFormula]) -> Self:
        kept = tuple(formulas)
        field = cls(formula.exact for formula in kept)
        field.formulas = kept
        return field


def formulas_of(expressions: Sequence[sp.Expr]) -> Sequence[WrittenFormula]:
    if isinstance(expressions, Field):
        return expressions.formulas
    return [from_sympy(sp.sympify(expr, strict=True)) for expr in expressions]


def leaf(value: sp.Expr) -> WrittenFormula:
    value = face_value(value)
    return WrittenFormula("variable" if value.is_Symbol else "number", (), value)


def applied(operation: str, operands: Sequence[WrittenFormula]) -> WrittenFormula:
    """The formula for an operation. Raises unless it is real, defined and within the limits."""
    if operation == "+" and len(operands) == 1:
        return operands[0]
    exact = real_functions.exact_value(operation, [operand.exact for operand in operands])
    if all(operand.is_number for operand in operands):
        return leaf(exact)
    for operand in operands:
        if operand.is_number:
            float(operand)  # Refuses a huge number while its place in the file is known.
    depth = 1 + max(operand.depth for operand in operands)
    if depth > _MOST_DEPTH:
        raise InputError(f"it has more than {_MOST_DEPTH} operations inside each other")
    return WrittenFormula(operation, tuple(operands), exact, depth)


def to_formula(given: Any, names: Mapping[str, sp.Expr]) -> WrittenFormula:
    """A formula from text, a number or a SymPy expression, which may use only ``names``."""
    if isinstance(given, str):
        return parse_with(_AsWritten(names), given, names)
    if isinstance(given, sp.Expr):
        return from_sympy(given, lambda atom: to_expression(atom, names))
    return leaf(to_expression(given, names))


def from_sympy(
    expr: sp.Expr, atom: Callable[[sp.Expr], sp.Expr] = lambda same: same
) -> WrittenFormula:
    if not expr.args:
        return leaf(atom(expr))
    if expr.is_Mul:
        # SymPy stores x/y as x·(1/y), which in doubles need not be 1 at x = y. So divide.
        below = [p for p in expr.args if p.is_Pow and p.exp.is_Rational and p.exp < 0]
        above = [from_sympy(p, atom) for p in expr.args if p not in below] or [leaf(sp.S.One)]
        product = reduce(lambda a, b: applied("*", [a, b]), above)
        for power in below:
            divisor = applied("^", [from_sympy(power.base, atom), from_sympy(-power.exp, atom)])
            product = applied("/", [product, divisor])
        return product
    name = "+" if expr.is_Add else "^" if expr.is_Pow else type(expr).__name__.lower()
    is_unary = name in ("cot", *real_functions.NAMES) and len(expr.args) == 1
    several = (sp.Add, sp.Pow, sp.Max, sp.Min, sp.Heaviside, sp.atan2, real_functions.where)
    if not (is_unary or isinstance(expr, several)):
        raise InputError(f"{type(expr).__name__} is not supported in an expression")
    operands = [from_sympy(part, atom) for part in expr.args]
    if name == "cot":  # what SymPy makes of tan(x + pi/2)
        return applied("/", [leaf(sp.S.One), applied("tan", operands)])
    return applied(name, operands)


class _AsWritten:
    """The callbacks with which the parser builds a ``WrittenFormula``."""

    def __init__(self, names: Mapping[str, sp.Expr]) -> None:
        self._names = names

    leaf = staticmethod(leaf)

    def operate(self, symbol: str, operands: Sequence[WrittenFormula]) -> WrittenFormula:
        return applied(symbol, operands)

    def most_arguments(self, name: str) -> int:
        if name.lower() in real_functions.EXTREMA:
            return arithmetic.MOST_ADDENDS
        return 2 if real_functions.takes_two(name) else 1

    def call(self, name: str, arguments: Sequence[WrittenFormula]) -> WrittenFormula:
        if name in self._names and len(arguments) == 1:
            raise InputError(f"{name} is not a function here; is an operator such as * missing?")
        function = real_functions.named(name)
        if function in arithmetic.EXTREMA and len(arguments) < 2:
            raise InputError(f"{name} takes two or more arguments")
        if real_functions.takes_two(name) and len(arguments) != 2:
            raise InputError(f"{name} takes two arguments")
        return applied("^" if function == "pow" else function, arguments)
