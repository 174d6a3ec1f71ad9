"""Reduction of polynomials by others that are taken to be zero."""

from collections.abc import Sequence
from math import lcm

from flint import fmpz_mpoly_ctx, fmpz_mpoly_vec

from conditions.exact.algebra import Poly

_LIMITS = (400, 2000, 4000)  # polynomials, terms, bits


def remainder(poly: Poly, basis: Sequence[Poly]) -> Poly:
    """Equal to the polynomial wherever the basis vanishes, and zero if a Gröbner basis holds it."""
    previous = None
    while poly and poly != previous:
        previous = poly
        for equation in basis:
            poly %= equation
    return poly


def groebner(polys: Sequence[Poly]) -> list[Poly]:
    """Generators of the same ideal: a Gröbner basis, unless that grows too large."""
    polys = [poly for poly in polys if poly]
    if len(polys) < 2:
        return polys
    rationals = polys[0].context()
    integers = fmpz_mpoly_ctx.get(rationals.names(), rationals.ordering())
    whole = []
    for poly in polys:
        denominator = lcm(*(int(factor.q) for factor in poly.coeffs()))
        whole.append(integers.from_dict({m: (c * denominator).p for m, c in poly.terms()}))
    basis, _ = fmpz_mpoly_vec(whole, integers).buchberger_naive(limits=_LIMITS)
    return [rationals.from_dict(poly.to_dict()) for poly in basis]
