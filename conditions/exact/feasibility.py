"""Whether constraints can be met. This is decided exactly if each has only one symbol."""

from collections.abc import Iterable
from itertools import pairwise
from math import prod

import sympy as sp

from conditions.exact.constraint import Constraint

_HIGHEST_DEGREE = 40


def _by_symbol(
    constraints: Iterable[Constraint],
) -> dict[sp.Symbol, list[tuple[sp.Poly, Constraint]]]:
    """Constraints that are rational in one symbol, each with a polynomial of the same sign."""
    groups: dict[sp.Symbol, list[tuple[sp.Poly, Constraint]]] = {}
    for constraint in constraints:
        difference = constraint.difference
        if len(difference.free_symbols) == 1 and difference.is_rational_function():
            (symbol,) = difference.free_symbols
            top, bottom = (sp.Poly(part, symbol) for part in difference.as_numer_denom())
            poly = top * bottom
            if poly.domain in (sp.ZZ, sp.QQ) and 0 < poly.degree() <= _HIGHEST_DEGREE:
                groups.setdefault(symbol, []).append((poly, constraint))
    return groups


def _between_roots(polys: list[sp.Poly]) -> list[sp.Rational]:
    """Simple fractions that separate the real roots, with one below and one above all roots."""
    whole, width = prod(polys[1:], start=polys[0]).sqf_part(), sp.Rational(1, 1000)
    while True:
        spans = [span for span, _ in whole.intervals(eps=width)]
        if all(left[1] < right[0] for left, right in pairwise(spans)):
            break
        width /= 1000
    if not spans:
        return [sp.S.One]
    inner = (_simple_between(left[1], right[0]) for left, right in pairwise(spans))
    return [sp.floor(spans[0][0]) - 1, *inner, sp.ceiling(spans[-1][1]) + 1]


def _simple_between(low: sp.Rational, high: sp.Rational) -> sp.Rational:
    most = 1
    while not low < (point := ((low + high) / 2).limit_denominator(most)) < high:
        most *= 2
    return point


def sample_values(constraints: Iterable[Constraint]) -> dict[sp.Symbol, list[sp.Rational]]:
    """For each symbol, a value from every interval where its one-symbol constraints all hold."""
    return {
        symbol: [
            point
            for point in _between_roots([poly for poly, _ in group])
            if all(constraint.allows(sp.sign(poly(point))) for poly, constraint in group)
        ]
        for symbol, group in _by_symbol(constraints).items()
    }


def is_feasible(constraints: Iterable[Constraint]) -> bool | None:
    """Whether real values meet all the constraints; None if unknown, as for coupled symbols."""
    constraints = list(constraints)
    groups, inside = _by_symbol(constraints), sample_values(constraints)
    for symbol, group in groups.items():
        if inside[symbol]:
            continue
        # No open interval meets the constraints, but a single root may, as 0 meets x² ≤ 0.
        at_a_root = (
            all(c.allows(0 if p.count_roots(low, high) else sp.sign(p(low))) for p, c in group)
            and not any(_has_pole(c, symbol, low, high) for _, c in group)
            for low, high in pairwise(_between_roots([poly for poly, _ in group]))
        )
        if not any(at_a_root):
            return False
    return True if sum(map(len, groups.values())) == len(constraints) else None


def _has_pole(
    constraint: Constraint, symbol: sp.Symbol, low: sp.Rational, high: sp.Rational
) -> bool:
    return bool(sp.Poly(constraint.difference.as_numer_denom()[1], symbol).count_roots(low, high))
