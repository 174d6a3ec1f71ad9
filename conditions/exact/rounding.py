"""Decimals that stand for a rounded number, and how far off each may be."""

from collections.abc import Collection, Iterable
from decimal import Context, Decimal
from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp

ROUNDED_DIGITS = 6  # A tableau is rounded if some decimal in it has this many digits.
_SHORT_DIGITS = 3  # Decimals this short are exact even in a rounded tableau.
COMPUTED_DIGITS = 12  # Decimals this long are taken to be computed, often by an optimiser.
_OPTIMISER_SLACK = 4  # An optimiser may leave this many of the last digits wrong.
_DOUBLE_DIGITS = 15  # The 16th and 17th digit of a double carry the error of computing it.


class Rounded(sp.Symbol):
    """A positive decimal as it was written. It is a symbol, so that it survives arithmetic."""

    @property
    def value(self) -> sp.Rational:
        return _spelled_by(self.name)

    @property
    def digits(self) -> int:
        """Significant digits."""
        return len(Decimal(self.name).as_tuple().digits)

    @property
    def leading_place(self) -> int:
        """The power of ten of the first significant digit."""
        return Decimal(self.name).adjusted()


@lru_cache(maxsize=16384)
def _spelled_by(text: str) -> sp.Rational:
    return sp.Rational(*Decimal(text).as_integer_ratio())


class Doubtful(Rounded):
    """A short decimal that may be rounded. Such rounding neither proves nor refutes an order."""


class Reading(NamedTuple):
    """One way to read a decimal: the true number is within ``radius`` of it."""

    radius: sp.Rational
    digits: int


def from_decimal(number: Decimal) -> sp.Expr:
    """A non-negative decimal: exact if it is short or whole, else :class:`Rounded`."""
    numerator, denominator = number.as_integer_ratio()
    digits = "".join(map(str, number.as_tuple().digits)).rstrip("0")
    if denominator == 1 or len(digits) <= _SHORT_DIGITS:
        return sp.Rational(numerator, denominator)
    return Rounded(str(number).lower(), positive=True)


def as_doubtful(value: sp.Expr) -> sp.Expr:
    """An entry with its decimals as :class:`Doubtful`, however short they are."""
    if value.is_Rational and value.q > 1 and 10 ** value.q.bit_length() % value.q == 0:
        text = str(
            Context(prec=2 * max(abs(value.p), value.q).bit_length()).divide(abs(value.p), value.q)
        ).lower()
        return sp.sign(value) * Doubtful(text, positive=True)
    return value.xreplace({d: Doubtful(d.name, positive=True) for d in value.atoms(Rounded)})


def decimals_in(expressions: Iterable[sp.Expr]) -> list[Rounded]:
    """The rounded decimals in the expressions, in a fixed order."""
    return sorted({d for expr in expressions for d in _decimals(expr)}, key=lambda d: d.name)


@lru_cache(maxsize=16384)  # Walking an expression is slow, and the same entries come up often.
def _decimals(expr: sp.Expr) -> frozenset[Rounded]:
    return frozenset(expr.atoms(Rounded))


def face_value(expr: sp.Expr) -> sp.Expr:
    """The expression with each rounded decimal taken as the exact fraction that it spells."""
    if expr.is_Rational or not (decimals := _decimals(expr)):
        return expr
    return expr.xreplace({decimal: decimal.value for decimal in decimals})


def simple_fractions(decimals: list[Rounded]) -> dict[Rounded, sp.Rational]:
    """The fraction behind each decimal, where one fits that is too simple to fit by chance."""
    found = {}
    for decimal, (radius, _) in readings(decimals)[1].items() if decimals else ():
        fraction = decimal.value.limit_denominator(max(1, int(sp.sqrt(1 / (1000 * radius)))))
        if abs(fraction - decimal.value) <= radius:
            found[decimal] = fraction
    return found


def are_computed(decimals: list[Rounded]) -> bool:
    """Whether there are rounded decimals, and all of them are as long as a computer's."""
    lengths = [decimal.digits for decimal in decimals if decimal.digits >= ROUNDED_DIGITS]
    return min(lengths, default=0) >= COMPUTED_DIGITS


def always_excused(lengths: Collection[int]) -> sp.Rational:
    """The residual that is accepted at these numbers of digits, even if no decimal affects it.

    It is zero unless the decimals are computed ones; then long fractions may be rounded too.
    """
    return _half_unit(-max(lengths)) if max(lengths) >= COMPUTED_DIGITS else sp.S.Zero


def readings(decimals: list[Rounded]) -> list[dict[Rounded, Reading]]:
    """The plausible rounding errors of the decimals, as a list of readings, tightest first.

    The first reading takes one format for all, with as many digits or places as the longest has,
    so a shorter decimal has lost trailing zeros. The second takes each at its own length. Long
    decimals are then read with one digit fewer, and so on for a few more.
    """
    if not decimals:
        return []
    digits = max(decimal.digits for decimal in decimals)
    places = max(decimal.digits - decimal.leading_place - 1 for decimal in decimals)
    if _DOUBLE_DIGITS < digits <= 17:
        digits = _DOUBLE_DIGITS
    common = {d: min(digits, places + d.leading_place + 1) for d in decimals}
    own = {
        d: min(d.digits, _DOUBLE_DIGITS if d.digits <= 17 else d.digits, common[d])
        if d.digits >= ROUNDED_DIGITS
        else common[d]
        for d in decimals
    }
    fewer = range(1, 1 + _OPTIMISER_SLACK) if digits >= COMPUTED_DIGITS else ()
    shorter = ({d: min(n, digits - lost) for d, n in own.items()} for lost in fewer)
    return [
        {d: Reading(_half_unit(d.leading_place + 1 - n), n) for d, n in length.items()}
        for length in (common, own, *shorter)
    ]


@cache
def _half_unit(place: int) -> sp.Rational:
    return sp.Integer(10) ** place / 2
