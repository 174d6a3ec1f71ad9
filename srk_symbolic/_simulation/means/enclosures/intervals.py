"""Intervals of doubles, in arrays, rounded outwards.

Arb and mpmath take one number at a time, and a mean needs millions. An end that is NaN says that
the value is undefined, and stays NaN. Zero is never widened, so callers must allow for underflow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

EPS, LARGEST = float(np.finfo(float).eps), float(np.finfo(float).max)


class Rule(NamedTuple):
    """What the arithmetics need to know about a function g of one variable.

    ``image`` encloses g(x), and ``slope`` its difference quotients, given x and g(x).
    ``is_gentle`` tells where g is analytic around x, and x too short to hide a feature of g.
    """

    image: Callable[["Interval"], "Interval"]
    slope: Callable[["Interval", "Interval"], "Interval"]
    is_gentle: Callable[["Interval"], Any]


@dataclass(slots=True)
class Interval:
    low: Any
    high: Any

    @classmethod
    def outward(cls, low: Any, high: Any, ulps: Any = 1) -> "Interval":
        """An interval from computed ends, widened by ``ulps`` units in the last place."""
        less, more = 1 - ulps * EPS, 1 + ulps * EPS
        return cls(np.minimum(low * less, low * more), np.maximum(high * less, high * more))

    @classmethod
    def of(cls, number: Fraction | int) -> "Interval":
        if not -LARGEST <= number <= LARGEST:
            huge = cls(np.float64(LARGEST), np.float64(np.inf))
            return huge if number > 0 else -huge
        value = np.float64(number)
        if float(value) == number:
            return cls(value, value)
        return cls(np.nextafter(value, -np.inf), np.nextafter(value, np.inf))

    @classmethod
    def of_given(cls, value: float) -> "Interval":
        """An interval around the decimal that the user wrote, taken to be the double's repr."""
        return cls.of(Fraction(repr(float(value))))

    @property
    def middle(self) -> Any:
        return self.low / 2 + self.high / 2

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def largest(self) -> Any:
        return np.maximum(-self.low, self.high)

    @property
    def smallest(self) -> Any:
        return np.maximum(np.maximum(self.low, -self.high), 0)

    def distance(self, point: Any) -> Any:
        """How far the true value can be from the point."""
        return np.maximum(self.high - point, point - self.low)

    def holds(self, point: float) -> Any:
        return (self.low <= point) & (point <= self.high)

    def where(self, mask: Any, other: "Interval") -> "Interval":
        """The other interval where the mask is set, and this one elsewhere."""
        if not np.any(mask):
            return self
        return Interval(np.where(mask, other.low, self.low), np.where(mask, other.high, self.high))

    def hull(self, other: "Interval") -> "Interval":
        return Interval(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def narrowed(self, other: "Interval") -> "Interval":
        """The intersection with another enclosure of the same value, ignoring its NaN ends."""
        better = self.where(other.low > self.low, Interval(other.low, self.high))
        return better.where(other.high < self.high, Interval(better.low, other.high))

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: Any) -> "Interval":
        if not isinstance(other, Interval):
            return NotImplemented
        return Interval.outward(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: Any) -> "Interval":
        if not isinstance(other, Interval):
            return NotImplemented
        for factor, rest in ((self, other), (other, self)):
            if isinstance(factor.low, float) and factor.low * factor.high > 0:
                return rest._scaled(factor) if factor.low > 0 else (-rest)._scaled(-factor)
        pairs = [(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        products = [a * b for a, b in pairs]
        low = reduce(np.minimum, products)
        if np.isnan(low).any():  # An infinite end is never reached, so zero times it is zero.
            products = [np.where(np.isnan(a * b) & ~np.isnan(a + b), 0, a * b) for a, b in pairs]
            low = reduce(np.minimum, products)
        return Interval.outward(low, reduce(np.maximum, products))

    def _scaled(self, factor: "Interval") -> "Interval":
        """The product with a positive scalar. The scalar is widened for rounding, not the array."""
        less, more = factor.low * (1 - 1.5 * EPS), factor.high * (1 + 2 * EPS)
        return Interval(
            np.minimum(self.low * less, self.low * more),
            np.maximum(self.high * less, self.high * more),
        )

    def apply(self, rule: Rule) -> "Interval":
        return rule.image(self)

    def maximum(self, other: Any) -> Any:
        if not isinstance(other, Interval):
            return other.maximum(self)
        return Interval(np.maximum(self.low, other.low), np.maximum(self.high, other.high))


ZERO, ONE = Interval.of(0), Interval.of(1)
TINY = Interval(np.float64(-1e-306), np.float64(1e-306))  # more than underflow can lose
ANYTHING = Interval(np.float64(-np.inf), np.float64(np.inf))
UNDEFINED = Interval(np.float64(np.nan), np.float64(np.nan))
