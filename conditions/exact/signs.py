"""The proved sign of a real number.

Ball arithmetic proves that a number is not zero. A number built from rationals and radicals is
proved zero by a separation bound: if it is not zero, it is at least as large as the bound
(Burnikel, Funke, Mehlhorn, Schirra and Schmitt, "A separation bound for real algebraic
expressions", 2001). Anything else stays undecided.
"""

from math import prod

import sympy as sp
from flint import arb, ctx, fmpq

_MOST_BITS = 1 << 20
_BITS_WITHOUT_BOUND = 1 << 13
_BALL_FUNCTIONS = frozenset(
    {"exp", "log", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth"}
    | {"asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc"}
)


def sign(number: sp.Expr) -> int | None:
    """-1, 0 or 1, or None where neither proof applies.

    >>> sign(sp.sqrt(5 + 2 * sp.sqrt(6)) - sp.sqrt(2) - sp.sqrt(3))
    0
    >>> sign(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1) is None
    True
    """
    if number.is_Rational:
        return int(number.p > 0) - int(number.p < 0)
    separation = _separation_bits(number)
    most = _BITS_WITHOUT_BOUND if separation is None else _MOST_BITS
    bits = 128
    while bits <= most:
        ball = enclose(number, bits)
        if ball > 0:
            return 1
        if ball < 0:
            return -1
        if separation is not None and ball.abs_upper() < arb(2) ** -separation:
            return 0
        bits *= 2
    return None


def enclose(number: sp.Expr, bits: int = 128) -> arb:
    """A ball that holds ``number``; NaN where it is not a real number that we can evaluate."""
    with ctx.workprec(bits):
        return _ball(number)


def _ball(number: sp.Expr) -> arb:
    if number.is_Rational:
        return arb(fmpq(number.p, number.q))
    if number.is_Float:
        return _ball(sp.Rational(number))
    if number is sp.pi:
        return arb.pi()
    if number is sp.E:
        return arb.const_e()
    parts = [_ball(part) for part in number.args]
    if number.is_Add:
        return sum(parts, arb(0))
    if number.is_Mul:
        return prod(parts, start=arb(1))
    if number.is_Pow:
        if number.exp.is_Rational:
            root = parts[0].root(number.exp.q) if number.exp.q > 1 else parts[0]
            return root**number.exp.p
        return parts[0] ** parts[1]
    if isinstance(number, sp.Abs):
        return abs(parts[0])
    if type(number).__name__ in _BALL_FUNCTIONS:
        return getattr(parts[0], type(number).__name__)()
    return arb("nan")


def _separation_bits(number: sp.Expr) -> int | None:
    """n such that the number is zero if it is below 2^-n, or None if there is no usable one."""
    radicals: set[tuple[sp.Expr, int]] = set()
    heights = _heights(number, radicals)
    if heights is None:
        return None
    upper, lower = heights
    # A nonzero algebraic integer has a norm of at least 1 in size. So |U| ≥ 2^(-(D-1)·upper), where
    # the product D of the radicals' indices bounds the degree of U.
    bits = (prod(index for _, index in radicals) - 1) * upper + lower
    return bits if bits < _MOST_BITS else None


def _heights(number: sp.Expr, radicals: set[tuple[sp.Expr, int]]) -> tuple[int, int] | None:
    """Bounds, in bits, on the conjugates of algebraic integers U and L with number = U/L."""
    if number.is_Rational:
        return number.p.bit_length(), number.q.bit_length()
    if isinstance(number, sp.Abs):
        return _heights(number.args[0], radicals)
    if number.is_Pow and number.exp.is_Rational:
        base = _heights(number.base, radicals)
        if base is None:
            return None
        (upper, lower), power, index = base, number.exp.p, number.exp.q
        if index > 1:
            radicals.add((number.base, index))
            upper = (upper + (index - 1) * lower) // index + 1
        return (power * upper, power * lower) if power > 0 else (-power * lower, -power * upper)
    if not (number.is_Add or number.is_Mul):
        return None
    parts = [found for part in number.args if (found := _heights(part, radicals))]
    if len(parts) < len(number.args):
        return None
    lower = sum(low for _, low in parts)
    if number.is_Mul:
        return sum(up for up, _ in parts), lower
    return lower + max(up - low for up, low in parts) + len(parts).bit_length(), lower
