"""The functions that a problem may use, and their exact values."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, unknown
from conditions.exact import arithmetic
from conditions.exact.notation import to_decimal
from conditions.exact.signs import enclose, sign
from conditions.exact.zero_test import is_zero

EXTREMA = {"max": "max", "min": "min", "maximum": "max", "minimum": "min"}
NAMES = (
    *arithmetic.FUNCTIONS,
    *("min", "max", "sign", "heaviside", "erf", "erfc", "normcdf", "normpdf"),
    *("log10", "log1p", "expm1", "pow", "atan2"),
)
_SPELLINGS = (
    {name: name for name in NAMES}
    | {alias.lower(): name for alias, name in arithmetic.ALIASES.items()}
    | EXTREMA
    | dict.fromkeys(["ndtr", "pnorm", "ncdf"], "normcdf")
    | {"sgn": "sign", "dnorm": "normpdf", "power": "pow", "arctan2": "atan2"}
)
_DIGITS = 40  # of a power whose exponent is too fine a fraction to keep exact


class cbrt(sp.Function):
    """The real cube root. SymPy's own is complex below zero."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / (3 * self**2)

    def _eval_is_extended_real(self) -> bool | None:
        return self.args[0].is_extended_real

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        (x,) = self.args
        return (sp.sign(x) * sp.cbrt(abs(x)))._eval_evalf(prec) if x.is_number else None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        root = rf"\sqrt[3]{{{printer._print(self.args[0])}}}"
        return root if exp is None else f"{{{root}}}^{{{exp}}}"


class where(sp.Function):
    """where(u, a, b) is a if u > 0, and else b. The branch not taken may be undefined."""

    @classmethod
    def eval(cls, test: sp.Expr, above: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if test.is_number and test.is_comparable:
            return above if test > 0 else otherwise
        return None


def named(name: str) -> str:
    """The function that a name stands for, in any letter case."""
    if name in ("Phi", "Φ"):  # Case matters here: a small phi usually means the density.
        return "normcdf"
    if name.lower() not in _SPELLINGS:
        raise unknown("function", name, NAMES)
    return _SPELLINGS[name.lower()]


def takes_two(name: str) -> bool:
    return _SPELLINGS.get(name.lower()) in ("pow", "atan2")


@lru_cache(maxsize=4096)
def nearest_double(number: sp.Expr) -> float:
    for bits in (128, 1024, 16384):
        ball = enclose(number, bits)
        if ball.is_finite() and float(ball.lower()) == float(ball.upper()):
            return float(ball.mid()) + 0.0
    return float(to_decimal(number, 30))


def exact_value(operation: str, operands: Sequence[sp.Expr]) -> sp.Expr:
    """The value of an operator or a function, with the checks that a tableau's entries get."""
    x = operands[0]
    match operation:
        case "/" if not operands[1].is_number:
            divisor = operands[1]
            if not divisor.has(sp.Function, sp.Float) and is_zero(divisor):
                raise InputError("division by zero")
            return arithmetic.bounded(x / divisor)
        case "^":
            return _power(*operands)
        case "+" | "*" | "/" | "negative":
            return arithmetic.OPERATORS[operation](*operands)
        case "min" | "max":
            return _extremum(operation, operands)
        case "sign" if x.is_number:
            return sp.Integer(_decided_sign(x))
        case "sign":
            return sp.sign(x, evaluate=False)
        case "heaviside":
            at_zero = operands[1] if len(operands) > 1 else sp.S.Half
            if x.is_number:
                return (sp.S.Zero, at_zero, sp.S.One)[_decided_sign(x) + 1]
            return sp.Heaviside(x, at_zero, evaluate=False)
        case "erf" | "erfc":
            return arithmetic.bounded(getattr(sp, operation)(x))
        case "normcdf":
            return arithmetic.bounded(sp.erfc(-x / sp.sqrt(2), evaluate=x.is_zero) / 2)
        case "normpdf":
            return arithmetic.call("exp", -_power(x, sp.Integer(2)) / 2) / sp.sqrt(2 * sp.pi)
        case "log10":
            return arithmetic.bounded(arithmetic.call("log", x) / sp.log(10))
        case "log1p":
            return arithmetic.call("log", 1 + x)
        case "expm1":
            return arithmetic.call("exp", x) - 1
        case "atan2":
            return _angle(*operands)
        case "where":
            return where(*operands)
        case "cbrt" if not x.is_number:
            return arithmetic.bounded(cbrt(x))
        case "abs" if not x.is_extended_real:  # SymPy would bring in real and imaginary parts.
            return arithmetic.bounded(sp.Abs(x, evaluate=False))
    return arithmetic.call(operation, x)


def _angle(y: sp.Expr, x: sp.Expr) -> sp.Expr:
    if not (x.is_number and y.is_number):
        return arithmetic.bounded(sp.atan2(y, x, evaluate=False))
    if side := _decided_sign(x):
        half_turns = 0 if side > 0 else _decided_sign(y) or 1
        return arithmetic.call("atan", y / x) + half_turns * sp.pi
    return _decided_sign(y) * sp.pi / 2


def _decided_sign(number: sp.Expr) -> int:
    side = sign(number)
    if side is None:
        raise InputError("cannot decide whether a number in it is positive")
    return side


def _extremum(name: str, operands: Sequence[sp.Expr]) -> sp.Expr:
    if all(operand.is_number for operand in operands):
        # If two numbers cannot be ordered, they agree in thousands of bits, and either will do.
        side = arithmetic.EXTREMA[name]
        return reduce(lambda a, b: a if sign(a - b) == side else b, operands)
    try:
        return arithmetic.bounded((sp.Max if name == "max" else sp.Min)(*operands, evaluate=False))
    except ValueError:
        raise InputError(f"an argument of {name} is not a real number") from None


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power, checked as in a tableau, but allowing x^0.123 and divisors that may vanish."""
    if (exponent.is_Rational and exponent.q > arithmetic.MOST_ROOT) or exponent.is_Float:
        arithmetic.power(base, sp.floor(abs(exponent)) + sp.S.Half)  # Called only for its checks.
        if base.is_zero:
            return arithmetic.power(base, sp.sign(exponent))
        power = base ** sp.Float(exponent, _DIGITS)
        return sp.Rational(power.evalf(_DIGITS)) if power.is_number else power
    if exponent.is_number and not base.is_number and sign(exponent) == -1:
        return exact_value("/", [sp.S.One, arithmetic.power(base, -exponent)])
    return arithmetic.power(base, exponent)
