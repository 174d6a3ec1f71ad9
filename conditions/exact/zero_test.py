"""The zero test: exact, at the precision of rounded input, or at a tolerance."""

import random
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import lru_cache

import sympy as sp
from flint import arb, fmpq

from conditions.bad_input import InputError
from conditions.exact.algebra import Algebra, Poly
from conditions.exact.ideals import groebner, remainder
from conditions.exact.rounding import Doubtful, always_excused, readings
from conditions.exact.signs import enclose, sign

# A residual is "excused" if it counts as zero because rounding or a tolerance explains it. Large
# rounded entries that cancel could explain any residual, so from this size on it is undecided.
_LARGEST_EXCUSED = 1e-4
_LARGEST_EXPLAINED = 1e-2  # the same limit if some decimal is Doubtful
_SECOND_ORDER_MARGIN = 1.01  # The bound on the effect of rounding is only of first order.
_BITS = 4096  # enough for the longest decimals


class Status(StrEnum):
    """What is known of a claim that something is zero."""

    HOLDS = "holds"
    UNDECIDED = "undecided"
    DEPENDS = "depends"  # It depends on the symbols, and is not identically zero.
    FAILS = "fails"


_SEVERITY = {status: rank for rank, status in enumerate(Status)}


def worst(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=_SEVERITY.__getitem__, default=Status.HOLDS)


class Judge:
    """Decides whether polynomials of one algebra vanish, and records what that took.

    ``assumed`` are expressions taken to be zero. After use, ``exact`` tells that no residual was
    excused by rounding or tolerance, and ``digits`` is the precision that the excuses needed.
    """

    def __init__(
        self, algebra: Algebra, tol: sp.Expr | None = None, assumed: Sequence[sp.Expr] = ()
    ) -> None:
        self.algebra = algebra
        self.tol = tol
        self.exact = True
        self.digits: int | None = None
        self._known: dict[str, Status] = {}
        self._readings = [
            ([enclose(radius) for radius, _ in reading.values()], [n for _, n in reading.values()])
            for reading in (readings(algebra.decimals) if tol is None else [])
        ]
        limit = sp.S.Zero if tol is None and not algebra.decimals else tol
        self._bound = fmpq(limit.p, limit.q) if isinstance(limit, sp.Rational) else None
        self._assumed = groebner([algebra.numerator(algebra.lift(expr)) for expr in assumed])
        if any(poly.is_constant() for poly in self._assumed):
            raise InputError("the constraints contradict each other")
        if assumed and not all(
            self.simplified(algebra.numerator(p)) for p in algebra.denominators()
        ):
            raise InputError("the constraints make a denominator zero")

    def status(self, poly: Poly) -> Status:
        if not poly:
            return Status.HOLDS
        if self._bound is not None and poly.is_constant():  # The common case, without SymPy.
            is_within = abs(poly.leading_coefficient()) <= self._bound
            self.exact &= not is_within
            return Status.HOLDS if is_within else Status.FAILS
        key = repr(poly)
        if key not in self._known:
            self._known[key] = self._status(poly)
        return self._known[key]

    def _status(self, poly: Poly) -> Status:
        algebra = self.algebra
        if not self.simplified(algebra.numerator(algebra.at_face_value(poly))):
            return Status.HOLDS
        numerator = self.simplified(algebra.numerator(poly, keep_numbers=True))
        parts = algebra.coefficients(numerator)
        result = Status.HOLDS
        for powers, part in sorted(parts.items(), reverse=True):
            status = self._number_status(part)
            if status is Status.FAILS and any(powers):
                unsure = algebra.has_function_of_symbols(numerator)
                if unsure and not _is_nonzero_somewhere(algebra.lower(poly)):
                    return Status.UNDECIDED
                return Status.DEPENDS
            result = worst([result, status])
        return result

    def holds(self, poly: Poly) -> bool:
        return self.status(poly) is Status.HOLDS

    def simplified(self, poly: Poly) -> Poly:
        """The polynomial, reduced by what is assumed."""
        return self.algebra.reduce(remainder(poly, self._assumed)) if self._assumed else poly

    def _number_status(self, poly: Poly) -> Status:
        value = self.algebra.lower(poly)
        side = sign(value)
        if side == 0:
            return Status.HOLDS
        if self.tol:
            sides = {sign(self.tol - value), sign(self.tol + value)}
            if -1 in sides:
                return Status.FAILS
            self.exact = False
            return Status.UNDECIDED if None in sides else Status.HOLDS
        if self._readings and self._is_within_rounding(value, poly):
            self.exact = False
            is_doubtful = any(isinstance(d, Doubtful) for d in self.algebra.decimals)
            small = abs(enclose(value)) < (_LARGEST_EXPLAINED if is_doubtful else _LARGEST_EXCUSED)
            return Status.HOLDS if small else Status.UNDECIDED
        return Status.UNDECIDED if side is None else Status.FAILS

    def _is_within_rounding(self, value: sp.Expr, poly: Poly) -> bool:
        slopes, size = self.algebra.sensitivities(poly), abs(enclose(value, _BITS))
        for radii, digits in self._readings:
            spread = sum((slope * radii[place] for place, slope in slopes.items()), arb(0))
            allowance = _SECOND_ORDER_MARGIN * spread + enclose(always_excused(digits))
            if size < allowance:
                least = min((digits[place] for place in slopes), default=max(digits))
                self.digits = min(least, self.digits or least)
                return True
        return False


@lru_cache(maxsize=16384)
def is_zero(expr: sp.Expr) -> bool | None:
    """Whether the expression is zero for all values of its symbols; None if that is undecided.

    Rounded decimals count at face value.

    >>> x = sp.Symbol("x", real=True)
    >>> is_zero((x**2 - 2) / (x - sp.sqrt(2)) - x - sp.sqrt(2)), is_zero(abs(x) - x)
    (True, False)
    """
    if expr.is_Rational or expr.is_Symbol:
        return expr is sp.S.Zero
    algebra = Algebra([expr])
    status = Judge(algebra, tol=sp.S.Zero).status(algebra.lift(expr))
    return None if status is Status.UNDECIDED else status is Status.HOLDS


def _is_nonzero_somewhere(expr: sp.Expr) -> bool:
    symbols = sorted(expr.free_symbols, key=lambda symbol: symbol.name)
    sampler = random.Random(0)
    for least in (1, -40) * 6:
        point = {symbol: sp.Rational(sampler.randint(least, 40), 13) for symbol in symbols}
        if sign(expr.xreplace(point)):
            return True
    return False
