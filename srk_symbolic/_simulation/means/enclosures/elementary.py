"""Interval rules for elementary functions. An expression with any other cannot be enclosed."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from srk_symbolic._simulation.backends.graphs.arrays import special_function
from srk_symbolic._simulation.means.enclosures.intervals import (
    ANYTHING,
    EPS,
    LARGEST,
    ONE,
    TINY,
    UNDEFINED,
    ZERO,
    Interval,
    Rule,
)

LIBRARY_ULPS = 4  # the error that NumPy's and SciPy's functions are taken to stay within


def _increasing(
    function: Callable[[Any], Any],
    start: float = -np.inf,
    end: float = np.inf,
    ulps: Callable[[Any], Any] = lambda _: LIBRARY_ULPS,
) -> Callable[[Interval], Interval]:
    """The interval version of an increasing function with the domain [start, end].

    An argument that overlaps the domain is clipped to it, since enclosures overshoot its edge.
    """

    def image(x: Interval) -> Interval:
        low = function(np.maximum(x.low, start) if start > -np.inf else x.low)
        high = function(np.minimum(x.high, end) if end < np.inf else x.high)
        low, high = np.minimum(low, LARGEST), np.maximum(high, -LARGEST)
        return Interval.outward(low, high, np.maximum(ulps(low), ulps(high)))

    return image


def _ulps_of_an_exponential(value: Any) -> Any:
    """The error, in ulps, of a value that is computed as the exponential of a rounded number."""
    return 4 * LIBRARY_ULPS + 2 * abs(np.log(np.clip(value, 1e-308, LARGEST)))


def _absolute(x: Interval) -> Interval:
    return Interval(x.smallest, x.largest)


def _reciprocal(x: Interval) -> Interval:
    has_pole = (x.low < 0) & (x.high >= 0) | (x.high == 0)
    return Interval.outward(1 / x.high, 1 / (x.low + 0.0)).where(has_pole, ANYTHING)


def _whole_power(x: Interval, exponent: int) -> Interval:
    if exponent < 2:
        return x if exponent else ONE
    x = x if exponent % 2 else _absolute(x)
    # NumPy's ** is slow for negative numbers.
    low, high = (np.copysign(abs(end) ** exponent, end) for end in (x.low, x.high))
    return Interval.outward(low, high, 1 if exponent == 2 else LIBRARY_ULPS)


def _passes(x: Interval, phase: float, period: float) -> Any:
    """Whether x may hold the phase plus a multiple of the period."""
    slack = 8 * EPS * (x.largest + period)
    return np.ceil((x.low - phase - slack) / period) <= (x.high - phase + slack) / period


def _wave(function: Callable[[Any], Any], crest: float) -> Callable[[Interval], Interval]:
    def image(x: Interval) -> Interval:
        a, b = function(x.low), function(x.high)
        ends = Interval.outward(np.minimum(a, b), np.maximum(a, b), LIBRARY_ULPS)
        low = np.where(_passes(x, crest + np.pi, 2 * np.pi), -1, np.maximum(ends.low, -1))
        return Interval(low, np.where(_passes(x, crest, 2 * np.pi), 1, np.minimum(ends.high, 1)))

    return image


def _tan(x: Interval) -> Interval:
    return _increasing(np.tan)(x).where(_passes(x, np.pi / 2, np.pi), ANYTHING)


def _shorter_than(scale: Callable[[Interval], Any]) -> Callable[[Interval], Any]:
    """A test that an interval is too short to hide a feature of a function g.

    ``scale`` is the distance to a complex singularity of g, or that over which g grows e-fold.
    """
    return lambda x: x.width < 0.75 * scale(x)


def _jump(function: Callable[[Any], Any]) -> Rule:
    """The rule for an increasing function that is constant on either side of zero."""

    def is_flat(x: Interval) -> Any:
        return ~x.holds(0) | (x.width == 0)

    return Rule(
        lambda x: Interval(function(x.low), function(x.high)),
        lambda x, _: ANYTHING.where(is_flat(x), ZERO),
        is_flat,
    )


def _square(x: Interval) -> Interval:
    return _whole_power(x, 2)


def _inverse_root(x: Interval) -> Interval:
    return _reciprocal(_sqrt(x))


def _erfc(x: Interval) -> Interval:
    found = _increasing(lambda u: special_function("erfc", -u), ulps=_ulps_of_an_exponential)(-x)
    return (found + TINY).maximum(ZERO)  # SciPy underflows in silence.


def _bell(x: Interval) -> Interval:
    """The derivative of erf."""
    height = np.float64(2 / np.sqrt(np.pi))
    return Interval.outward(height, height, 2) * _exp(-_square(x))


_sqrt = _increasing(np.sqrt, 0, ulps=lambda _: 1)
_exp, _sinh, _asin = _increasing(np.exp), _increasing(np.sinh), _increasing(np.arcsin, -1, 1)
_sin, _cos = _wave(np.sin, np.pi / 2), _wave(np.cos, 0)
_UNIT = _shorter_than(lambda _: 1)
_OFF_ZERO = _shorter_than(lambda x: x.smallest)
_OFF_I = _shorter_than(lambda x: np.maximum(x.smallest, 1))
_INSIDE_ONE = _shorter_than(lambda x: 1 - x.largest)
_GAUSSIAN = _shorter_than(lambda x: 1 / (1 + x.largest))

RECIPROCAL = Rule(_reciprocal, lambda _, y: -_square(y), _OFF_ZERO)
SIGN = _jump(np.sign)
# u/|u|, which is how a jump is written without sign
QUOTIENT_SIGN = SIGN._replace(image=lambda x: SIGN.image(x).where(x.largest == 0, UNDEFINED))

# The rules, keyed by the name of each function's SymPy class.
RULES = {
    "Abs": Rule(
        _absolute,
        lambda x, _: Interval(np.where(x.low >= 0, 1.0, -1.0), np.where(x.high >= 0, 1.0, -1.0)),
        lambda x: (x.low >= 0) | (x.high <= 0),
    ),
    "sign": SIGN,
    "cbrt": Rule(
        _increasing(np.cbrt), lambda _, y: _reciprocal(Interval.of(3) * _square(y)), _OFF_ZERO
    ),
    "exp": Rule(_exp, lambda _, y: y, _UNIT),
    "log": Rule(_increasing(np.log, 0), lambda x, _: _reciprocal(x.maximum(ZERO)), _OFF_ZERO),
    "sin": Rule(_sin, lambda x, _: _cos(x), _UNIT),
    "cos": Rule(_cos, lambda x, _: -_sin(x), _UNIT),
    "tan": Rule(_tan, lambda _, y: ONE + _square(y), _shorter_than(lambda x: _cos(x).smallest)),
    "sinh": Rule(_sinh, lambda _, y: _sqrt(ONE + _square(y)), _UNIT),
    "cosh": Rule(lambda x: _increasing(np.cosh)(_absolute(x)), lambda x, _: _sinh(x), _UNIT),
    "tanh": Rule(_increasing(np.tanh), lambda _, y: ONE - _square(y), _UNIT),
    "asin": Rule(_asin, lambda x, _: _inverse_root(ONE - _square(x)), _INSIDE_ONE),
    "acos": Rule(
        lambda x: _increasing(lambda u: np.arccos(-u), -1, 1)(-x),
        lambda x, _: -_inverse_root(ONE - _square(x)),
        _INSIDE_ONE,
    ),
    "atan": Rule(_increasing(np.arctan), lambda x, _: _reciprocal(ONE + _square(x)), _OFF_I),
    "asinh": Rule(_increasing(np.arcsinh), lambda x, _: _inverse_root(ONE + _square(x)), _OFF_I),
    "acosh": Rule(
        _increasing(np.arccosh, 1),
        lambda x, _: _inverse_root(_square(x) - ONE),
        _shorter_than(lambda x: x.low - 1),
    ),
    "atanh": Rule(
        _increasing(np.arctanh, -1, 1),
        lambda x, _: _reciprocal((ONE - _square(x)).maximum(ZERO)),
        _INSIDE_ONE,
    ),
    "erf": Rule(
        _increasing(partial(special_function, "erf"), ulps=lambda _: 4 * LIBRARY_ULPS),
        lambda x, _: _bell(x),
        _GAUSSIAN,
    ),
    "erfc": Rule(
        _erfc,
        lambda x, _: -_bell(x),
        _GAUSSIAN,
    ),
}


@cache
def heaviside(at_zero: float) -> Rule:
    return _jump(lambda x: np.heaviside(x, at_zero))


@cache
def power(exponent: Fraction) -> Rule:
    """The rule for x to a positive power. Unless the power is whole, x must not be negative."""
    factor = Interval.of(exponent)
    if exponent.denominator == 1:
        whole = int(exponent)
        return Rule(
            lambda x: _whole_power(x, whole),
            lambda x, _: factor * _whole_power(x, whole - 1),
            lambda _: True,
        )

    def slope(x: Interval, _: Interval) -> Interval:
        lower = power(abs(exponent - 1)).image(x)
        return factor * (lower if exponent > 1 else _reciprocal(lower))

    image = _increasing(lambda x: x ** float(exponent), 0, ulps=_ulps_of_an_exponential)
    return Rule(_sqrt if exponent == Fraction(1, 2) else image, slope, _OFF_ZERO)
