"""Reduction of polynomials by others that are taken to be zero."""

from collections.abc import Sequence
from math import lcm

from flint import fmpz_mpoly_ctx, fmpz_mpoly_vec

from conditions.exact.algebra import Poly

# Buchberger's algorithm gives up beyond so many polynomials, terms in each, and coefficient bits.
_LIMITS = (400, 2000, 4000)
_SMALL = (150, 60, 200)


def remainder(poly: Poly, basis: Sequence[Poly]) -> Poly:
    """``poly`` reduced by ``basis``. A Gröbner basis reduces every member of its ideal to 0."""
    previous = None
    while poly and poly != previous:
        previous = poly
        for equation in basis:
            poly %= equation
    return poly


def groebner(polys: Sequence[Poly]) -> list[Poly]:
    """Generators of the same ideal: a Gröbner basis, unless that grows too large."""
    return _buchberger(polys, _LIMITS)[0]


def small_groebner(polys: Sequence[Poly]) -> list[Poly] | None:
    """A Gröbner basis, or None if computing one exceeds the tight limits ``_SMALL``."""
    basis, is_complete = _buchberger(polys, _SMALL)
    return basis if is_complete else None


def _buchberger(polys: Sequence[Poly], limits: tuple[int, int, int]) -> tuple[list[Poly], bool]:
    polys = [poly for poly in polys if poly]
    if len(polys) < 2:
        return polys, True
    rationals = polys[0].context()
    integers = fmpz_mpoly_ctx.get(rationals.names(), rationals.ordering())
    whole = []
    for poly in polys:
        denominator = lcm(*(int(factor.q) for factor in poly.coeffs()))
        whole.append(integers.from_dict({m: (c * denominator).p for m, c in poly.terms()}))
    basis, is_complete = fmpz_mpoly_vec(whole, integers).buchberger_naive(limits=limits)
    return [rationals.from_dict(poly.to_dict()) for poly in basis], is_complete


def factors_of(poly: Poly) -> list[tuple[Poly, int]]:
    """The irreducible factors with multiplicities, in the same order for every FLINT version."""
    return sorted(poly.factor()[1], key=lambda pair: (pair[1], list(pair[0].terms())))
