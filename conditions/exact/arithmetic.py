"""Arithmetic on untrusted numbers: real, defined and of bounded size, or an error.

Each operation is checked before SymPy sees it, because SymPy would simplify x/x to 1 for an x
that is secretly zero, and would try to compute 9^9^9.
"""

from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from math import comb, prod
from operator import neg

import sympy as sp

from conditions.bad_input import InputError, quoted, unknown
from conditions.exact.rounding import Rounded, face_value, from_decimal
from conditions.exact.signs import enclose, sign
from conditions.exact.zero_test import is_zero

MOST_DIGITS = 1000
MOST_TERMS = 2000  # of one expression, multiplied out
MOST_ADDENDS = 200  # of one sum, as it is written
MOST_ROOT = 100
MOST_DEPTH = 40
_MOST_BITS = 8 * MOST_DIGITS  # room for a decimal of MOST_DIGITS, and a little arithmetic on it
_SYMBOL_BITS = 20  # A symbol counts as this many bits, which limits the degree.

FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "sqrt": lambda x: power(x, sp.S.Half),
    "cbrt": lambda x: -power(-x, sp.Rational(1, 3)) if _sign(x) == -1 else power(x, sp.S.One / 3),
    "abs": sp.Abs,
    "exp": sp.exp,
    "log": sp.log,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": sp.tan,
    "sinh": sp.sinh,
    "cosh": sp.cosh,
    "tanh": sp.tanh,
    "asin": sp.asin,
    "acos": sp.acos,
    "atan": sp.atan,
    "asinh": sp.asinh,
    "acosh": sp.acosh,
    "atanh": sp.atanh,
}
EXTREMA = {"max": 1, "min": -1}
ALIASES = {"Abs": "abs", "Sqrt": "sqrt", "ln": "log"} | {
    prefix + name[1:]: name for name in FUNCTIONS if name[:2] in ("as", "ac", "at")
    for prefix in ("ar", "arc")
}  # fmt: skip


def number(text: str) -> sp.Expr:
    """An integer or a decimal. A long decimal stays as written, and counts as rounded."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise InputError(f"{quoted(text)} is not a number") from None
    if not value.is_finite():
        raise InputError(f"{quoted(text)} is not a finite number")
    if value.is_zero():
        return sp.S.Zero
    if len(value.as_tuple().digits) > MOST_DIGITS or abs(value.adjusted()) > MOST_DIGITS:
        raise _too_large()
    magnitude = from_decimal(value.copy_abs())
    return -magnitude if value < 0 else magnitude


def add(terms: Iterable[sp.Expr]) -> sp.Expr:
    total = sp.S.Zero
    for term in terms:
        total = bounded(total + term)
    return total


def multiply(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    return bounded(left * right)


def divide(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    _require_nonzero(right)
    return bounded(left / right)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    exponent = face_value(exponent)
    if exponent.is_number:
        size = abs(enclose(exponent))
        if not size * _size(base)[0] < _MOST_BITS:
            raise _too_large()
        if exponent.is_Rational and exponent.q > MOST_ROOT:
            raise InputError(f"the exponent {exponent} is a root of order above {MOST_ROOT}")
        if sign(exponent) == -1:
            _require_nonzero(base)
    elif max(abs(part) for part in {sp.S.One, *exponent.atoms(sp.Rational)}) > MOST_DIGITS:
        raise _too_large()
    if not exponent.is_Integer and face_value(base).is_number:
        side = _sign(base)
        if side == -1:
            raise InputError("a root of a negative number is not real")
        if side is None:
            raise InputError("cannot decide whether the number under a root is positive")
        if side == 0:
            base = sp.S.Zero
    return _real(bounded(base**exponent), "this power")


def _sum(*terms: sp.Expr) -> sp.Expr:
    return add(terms)


OPERATORS: dict[str, Callable[..., sp.Expr]] = {
    "+": _sum,
    "negative": neg,
    "*": multiply,
    "/": divide,
    "^": power,
}


def call(name: str, argument: sp.Expr) -> sp.Expr:
    name = ALIASES.get(name, name)
    if name in EXTREMA:
        raise InputError(f"{name} takes two arguments")
    if name not in FUNCTIONS:
        raise unknown("function", name, FUNCTIONS)
    if name in ("sqrt", "cbrt"):
        return FUNCTIONS[name](argument)
    if name in ("exp", "sinh", "cosh"):
        value = face_value(argument)
        # SymPy turns exp(x + n log 9) into 9^n exp(x), so such an n must be small too.
        sizes = [value] if value.is_number else []
        sizes += value.atoms(sp.Rational) if value.has(sp.log) else []
        if any(abs(enclose(size)) > 2 * MOST_DIGITS for size in sizes):
            raise _too_large()
    return _real(bounded(FUNCTIONS[name](argument)), f"this value of {name}")


def extremum(name: str, left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """max or min, written with abs. The formula is exact, but suffers cancellation in doubles."""
    return bounded((left + right + EXTREMA[name] * sp.Abs(left - right)) / 2)


def is_function(name: str) -> bool:
    return name in FUNCTIONS or name in ALIASES


def rebuilt(expr: sp.Basic, leaf: Callable[[sp.Basic], sp.Expr]) -> sp.Expr:
    """The expression rebuilt by the checked operations, with ``leaf`` applied to each atom."""
    if not expr.args:
        return leaf(expr)
    parts = [rebuilt(part, leaf) for part in expr.args]
    if expr.is_Add:
        return add(parts)
    if expr.is_Mul:
        return bounded(sp.Mul(*parts))
    if expr.is_Pow:
        return power(*parts)
    if isinstance(expr, sp.Max | sp.Min) and len(parts) == 2:
        return extremum(type(expr).__name__.lower(), *parts)
    if len(parts) == 1 and is_function(type(expr).__name__):
        return call(type(expr).__name__, parts[0])
    raise InputError(f"{type(expr).__name__} is not supported in an expression")


def bounded(expr: sp.Expr) -> sp.Expr:
    """The expression, if it is within the limits."""
    if expr.is_Add and len(expr.args) > MOST_ADDENDS:
        raise InputError(f"a sum has more than {MOST_ADDENDS} terms")
    bits, terms, depth = _size(expr)
    if bits > (_MOST_BITS if expr.is_Rational else 4 * _MOST_BITS):
        raise _too_large()
    if terms > MOST_TERMS:
        raise InputError(f"the expression has more than {MOST_TERMS} terms when multiplied out")
    if depth > MOST_DEPTH:
        raise InputError(f"the expression is nested more than {MOST_DEPTH} deep")
    return expr


def expanded_terms(expr: sp.Expr) -> int:
    """A bound on the number of terms when the expression is multiplied out."""
    return _size(expr)[1]


@lru_cache(maxsize=4096)
def _size(expr: sp.Expr) -> tuple[int, int, int]:
    """Upper bounds on the bits and the terms of the expression multiplied out, and its depth."""
    if isinstance(expr, Rounded):
        expr = expr.value
    if expr.is_Rational:
        return max(expr.p.bit_length(), expr.q.bit_length()), 1, 0
    if not expr.args:
        return _SYMBOL_BITS, 1, 0
    bits, terms, depths = zip(*map(_size, expr.args), strict=True)
    depth = max(depths) + 1
    if expr.is_Add:
        return sum(bits), sum(terms), depth
    if expr.is_Mul:
        return sum(bits), prod(terms), depth
    if expr.is_Pow and expr.exp.is_Rational:
        times = -(-abs(expr.exp.p) // expr.exp.q)
        whole = abs(expr.exp.p) // expr.exp.q  # What is left under a root is one factor.
        return bits[0] * times, comb(terms[0] + whole - 1, whole), depth
    return sum(bits) + _SYMBOL_BITS, 1, depth


def _sign(expr: sp.Expr) -> int | None:
    value = face_value(expr)
    return sign(value) if value.is_number else None


def _require_nonzero(expr: sp.Expr) -> None:
    zero = is_zero(expr)
    if zero:
        raise InputError("division by zero")
    if zero is None:
        raise InputError("cannot decide whether a divisor is zero")


def _real(expr: sp.Expr, what: str) -> sp.Expr:
    value = face_value(expr)
    if value.is_number:
        ball = enclose(value, 4096)
        if ball.is_finite() and abs(ball) > 10 ** (2 * MOST_DIGITS):
            raise _too_large()
        if ball.is_finite():
            return expr
    elif not value.has(sp.I, sp.zoo, sp.nan) and value.is_extended_real is not False:
        return expr
    raise InputError(f"{what} is not a finite real number")


def _too_large() -> InputError:
    return InputError(f"the number is too large: the limit is about {MOST_DIGITS} digits")
