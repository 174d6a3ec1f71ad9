"""Elementary functions for several paths at once, to a few units in the last place.

Each reduces its argument to a short interval, where a polynomial does the rest. The reductions
need a fused multiply-add. Rare arguments go to the C library.
"""

import math
import sys
from collections.abc import Sequence
from functools import cache

import mpmath
from numpy.polynomial import Chebyshev, Polynomial

from srk_symbolic._simulation.backends.graphs.graph import bits_of
from srk_symbolic._simulation.backends.kernel.vectors import Vector

_ROUNDER = 1.5 * 2**52  # Adding it rounds to a whole number, which the low bits then hold.
_LARGEST_ANGLE = 2.0**28
_LARGEST_EXPONENT = 32.0  # The exponent of a power magnifies the error of the logarithm.
_HUGE = 1e150  # From here on x² would overflow.


def _in_parts(number: mpmath.mpf, *bits: int) -> list[float]:
    """Positive doubles with these numbers of bits, which sum to nearly the number."""
    parts = []
    for length in bits:
        parts.append(float(mpmath.fadd(number, 0, prec=length, rounding="d")))
        number -= parts[-1]
    return parts


with mpmath.workprec(200):
    _HALF_PI = _in_parts(mpmath.pi / 2, 53, 53, 53)
    _LOG_2 = _in_parts(mpmath.log(2), 40, 53)  # The first part times a binary exponent is exact.


@cache
def _economised(series: tuple[float, ...], low: float, high: float, degree: int) -> list[float]:
    """A power series, with its higher terms folded into the lower ones by Chebyshev's method."""
    polynomial = Polynomial(series)
    for top in range(len(series) - 1, degree, -1):
        ripple = Chebyshev.basis(top, [low, high]).convert(kind=Polynomial)
        polynomial = (polynomial - ripple * (polynomial.coef[top] / ripple.coef[top])).cutdeg(
            top - 1
        )
    return [float(coefficient) for coefficient in polynomial.coef]


def _horner(x: Vector, coefficients: Sequence[float]) -> Vector:
    total = x.unit.of(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = x.muladd(total, coefficient)
    return total


def _clamped(x: Vector, limit: float) -> Vector:
    x = (x > limit).choose(limit, x)
    return (x < -limit).choose(-limit, x)


def _exponential(x: Vector, rest: Vector | None = None) -> tuple[Vector, Vector]:
    """n in the low bits of a word, and q, such that exp(x + rest) = 2^n (1 + q)."""
    shifted = x.muladd(1 / math.log(2), _ROUNDER)
    n = shifted - _ROUNDER
    r = n.muladd(-_LOG_2[1], n.muladd(-_LOG_2[0], x))
    r = r if rest is None else r + rest
    series = tuple(1 / math.factorial(k + 2) for k in range(14))
    return shifted.bits, (r * r).muladd(_horner(r, _economised(series, -0.347, 0.347, 9)), r)


def _power_of_two(n: Vector) -> Vector:
    return ((n << 52) + bits_of(1.0)).real


def _scaled(n: Vector, q: Vector) -> Vector:
    """2^n (1 + q) in two factors, so that it overflows and underflows where it should."""
    half = n >> 1
    first = _power_of_two(half)
    return q.muladd(first, first) * _power_of_two(n - half)


def exp(x: Vector) -> Vector:
    return _scaled(*_exponential(_clamped(x, 750.0)))


def _expm1(size: Vector) -> Vector:
    """exp(size) − 1, for size ≥ 0. A size above 50 is taken as 50."""
    n, q = _exponential((size > 50.0).choose(50.0, size))
    scale = _power_of_two(n)
    return q.muladd(scale, scale - 1.0)


def tanh(x: Vector) -> Vector:
    grown = _expm1(abs(x) * 2.0)
    return (grown / (grown + 2.0)).with_sign_of(x)


def cosh(x: Vector) -> Vector:
    n, q = _exponential(_clamped(abs(x), 750.0))
    half = _scaled(n - 1, q)
    value = half + 0.25 / half
    return (value < 1.0).choose(1.0, value)


def sinh(x: Vector) -> Vector:
    grown = _expm1(abs(x))
    value = ((grown + grown / (grown + 1.0)) * 0.5).with_sign_of(x)
    return x.unit.except_where(abs(x) > 50.0, value, "sinh", x)


def _split(x: Vector) -> tuple[Vector, Vector]:
    """e and f with x = 2^e (1 + f) and 1 + f between √½ and √2, for a positive normal x."""
    biased = (x.bits + (bits_of(1.0) - bits_of(math.sqrt(0.5)))) >> 52
    mantissa = (x.bits - (biased << 52) + bits_of(1.0)).real
    return (biased | bits_of(2.0**52)).real - (2.0**52 + 1023), mantissa - 1.0


def _atanh_tail(s: Vector, degree: int) -> Vector:
    """2 atanh(s)/s − 2. With s = f/(2 + f), log(1 + f) is 2 atanh s."""
    z, series = s * s, tuple(2 / (2 * k + 3) for k in range(13))
    return z * _horner(z, _economised(series, 0.0, 0.0295, degree))


def _logarithm(e: Vector, f: Vector) -> Vector:
    s = f / (f + 2.0)
    return e.muladd(math.log(2), s.muladd(_atanh_tail(s, 6) - f, f))


def _is_not_normal(x: Vector) -> Vector:
    """Whether x is anything but a positive normal number."""
    least = bits_of(sys.float_info.min)
    return x.bits - least > bits_of(sys.float_info.max) - least


def unguarded_log(x: Vector) -> Vector:
    return _logarithm(*_split(x))


def log(x: Vector) -> Vector:
    return x.unit.except_where(_is_not_normal(x), unguarded_log(x), "log", x)


def asinh(x: Vector) -> Vector:
    size, square = abs(x), x * x
    # asinh |x| = log(1 + w), with w in a form that does not cancel for small x.
    w = size + square / ((square + 1.0).sqrt() + 1.0)
    e, f = _split(w + 1.0)
    # For e = 0, f would have lost the last digits of w.
    value = _logarithm(e, e.equals(0.0).choose(w, f)).with_sign_of(x)
    return x.unit.except_where(~(size < _HUGE), value, "asinh", x)


def power(x: Vector, y: Vector) -> Vector:
    """exp(y log |x|), with the logarithm and the product each in two doubles."""
    size = abs(x)
    e, f = _split(size)
    inverse = 1.0 / (f + 2.0)
    s = f * inverse
    s_rest = (-s).muladd(f, s.muladd(-2.0, f)) * inverse
    whole, part = e * _LOG_2[0], s + s
    high = whole + part
    low = s.muladd(_atanh_tail(s, 7), s_rest.muladd(2.0, e * _LOG_2[1])) + (whole - high + part)
    # Renormalise, so that the low part is too small to disturb the argument reduction of exp.
    logarithm = high + low
    low = high - logarithm + low
    product = y * logarithm
    rest = y.muladd(low, y.muladd(logarithm, -product))
    value = _scaled(*_exponential(_clamped(product, 750.0), rest))
    is_zero = size.equals(0.0)
    value = is_zero.choose((y > 0.0).choose(0.0, (y < 0.0).choose(math.inf, 1.0)), value)
    # An odd whole y keeps the sign of x. A y that is not whole gives NaN for a negative x.
    shifted = y + _ROUNDER
    signed = (value.bits | (x.bits & (shifted.bits << 63))).real
    value = (shifted - _ROUNDER).equals(y).choose(signed, (x < 0.0).choose(math.nan, value))
    is_exceptional = (_is_not_normal(size) & ~is_zero) | ~(abs(y) < _LARGEST_EXPONENT)
    return x.unit.except_where(is_exceptional, value, "pow", x, y)


def _quarter_turns(x: Vector) -> tuple[Vector, Vector, Vector]:
    """n in the low bits of a word, and the sine and the cosine of x − nπ/2."""
    shifted = x.muladd(2 / math.pi, _ROUNDER)
    n, r = shifted - _ROUNDER, x
    for part in _HALF_PI:
        r = n.muladd(-part, r)
    z = r * r

    def series(first: int) -> Vector:
        terms = tuple((-1) ** (k + 1) / math.factorial(2 * k + first) for k in range(10))
        return _horner(z, [1.0, *_economised(terms, 0.0, 0.617, 5 + (first == 2))])

    return shifted.bits, r * series(3), series(2)


def moderate_sin(x: Vector, turns: int = 0) -> Vector:
    """sin(x + turns · π/2), for an x that is not huge."""
    n, sine, cosine = _quarter_turns(x)
    n = n + turns if turns else n
    return ((n & 1).equals(0).choose(sine, cosine).bits ^ ((n << 62) & 2**63)).real


def sin(x: Vector) -> Vector:
    return x.unit.except_where(abs(x) > _LARGEST_ANGLE, moderate_sin(x), "sin", x)


def cos(x: Vector) -> Vector:
    return x.unit.except_where(abs(x) > _LARGEST_ANGLE, moderate_sin(x, 1), "cos", x)


def tan(x: Vector) -> Vector:
    n, sine, cosine = _quarter_turns(x)
    is_even = (n & 1).equals(0)
    value = is_even.choose(sine, -cosine) / is_even.choose(cosine, sine)
    return x.unit.except_where(abs(x) > _LARGEST_ANGLE, value, "tan", x)


FUNCTIONS = {f.__name__: f for f in (exp, log, power, sin, cos, tan, sinh, cosh, tanh, asinh)}
