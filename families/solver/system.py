"""Polynomial equations and inequations over the reals, and what follows from them without a split.

Every rewrite here keeps the set of real solutions exactly as it is.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import NamedTuple

import sympy as sp

from conditions.exact.algebra import Algebra, Poly
from conditions.exact.ideals import factors_of
from conditions.exact.signs import sign

MOST_TERMS = 5000


class GaveUp(Exception):
    """The time is up, or a polynomial has grown too large."""


class Origin(NamedTuple):
    """The number of a fact's condition (0 for an assumption), and of all used to derive it."""

    condition: int = 0
    uses: frozenset[int] = frozenset()

    def also(self, other: "Origin") -> "Origin":
        return Origin(self.condition, self.uses | other.uses)


class Contradiction(Exception):
    """``poly`` must be zero but cannot be. If not ``is_equation``, it must not be zero but is."""

    def __init__(self, poly: Poly, origin: Origin, is_equation: bool) -> None:
        self.poly, self.origin, self.is_equation = poly, origin, is_equation


class Factor(NamedTuple):
    """An irreducible polynomial. ``variables`` are its unknowns, in the order of elimination."""

    poly: Poly
    key: str
    variables: tuple[int, ...]
    degrees: tuple[int, ...]


class Factored(NamedTuple):
    """An equation in factored form: at least one of the factors is zero."""

    factors: tuple[Factor, ...]
    origin: Origin

    @property
    def poly(self) -> Poly:
        return prod(factor.poly for factor in self.factors)


class Elimination(NamedTuple):
    """variable = numerator / denominator, where the denominator is known not to be zero."""

    variable: int
    numerator: Poly
    denominator: Poly
    origin: Origin


class Ring:
    """The unknowns in their order of elimination, with a deadline for all work on them."""

    def __init__(self, algebra: Algebra, unknowns: Sequence[sp.Symbol], seconds: float) -> None:
        self.algebra = algebra
        self.order = [algebra.index(unknown) for unknown in unknowns]
        self.generators = algebra.context.gens()
        self.deadline = time.monotonic() + seconds
        self._factors: dict[str, tuple[Factor, ...]] = {}

    def check(self, poly: Poly) -> Poly:
        if len(poly) > MOST_TERMS:
            raise GaveUp(f"a polynomial grew past {MOST_TERMS} terms")
        if time.monotonic() > self.deadline:
            raise GaveUp("the time limit was reached")
        return poly

    def factors(self, poly: Poly) -> tuple[Factor, ...] | None:
        """The factors that can vanish over the reals; None if the polynomial is zero."""
        if not poly:
            return None
        key = repr(self.check(poly))
        if key not in self._factors:
            found = [self._factor(part) for part, _ in factors_of(poly)]
            for constant in (factor for factor in found if not factor.variables):
                side = sign(self.algebra.lower(constant.poly))
                if side is None:
                    raise GaveUp("a constant cannot be told from zero")
                if side == 0:
                    return None
            self._factors[key] = tuple(f for f in found if f.variables and self._can_vanish(f))
        return self._factors[key]

    def _factor(self, poly: Poly) -> Factor:
        degrees = tuple(map(int, poly.degrees()))
        return Factor(poly, repr(poly), tuple(v for v in self.order if degrees[v]), degrees)

    def _can_vanish(self, factor: Factor) -> bool:
        """Whether the factor may have a real zero. It is false only if there is provably none."""
        if any(degree % 2 for degree in (factor.degrees[v] for v in factor.variables)):
            return True
        if is_sum_of_squares(factor.poly) and not any(factor.poly.monoms()[-1]):
            return False
        if sum(map(bool, factor.degrees)) == 1:
            return bool(sp.Poly(self.algebra.lower(factor.poly)).count_roots())
        return True

    def coefficients(self, poly: Poly, variable: int) -> list[Poly]:
        """The coefficients of the powers of one variable, lowest first."""
        found = []
        while poly:
            poly, lowest = divmod(poly, self.generators[variable])
            found.append(lowest)
        return found

    def substitute(self, poly: Poly, known: Elimination) -> Poly:
        """The polynomial with the value put in, times a power of its denominator."""
        *lower, result = self.coefficients(poly, known.variable) or [poly]
        scale = self.algebra.one
        for coefficient in reversed(lower):
            scale = self.check(scale * known.denominator)
            result = self.check(result * known.numerator + coefficient * scale)
        return self.algebra.reduce(result) if lower else poly

    def pseudo_remainder(self, poly: Poly, divisor: Factor) -> Poly:
        """Divide in the divisor's leading variable; return the remainder without denominators."""
        variable = divisor.variables[0]
        *rest, initial = self.coefficients(divisor.poly, variable)
        while len(parts := self.coefficients(poly, variable)) > len(rest):
            shift = self.generators[variable] ** (len(parts) - len(rest) - 1)
            poly = self.check(
                self.algebra.reduce(poly * initial - parts[-1] * shift * divisor.poly)
            )
        return poly


def is_sum_of_squares(poly: Poly) -> bool:
    """Whether all exponents are even and all coefficients have the same sign."""
    signs = {coefficient > 0 for coefficient in poly.coeffs()}
    return len(signs) == 1 and not any(n % 2 for powers in poly.monoms() for n in powers)


@dataclass(frozen=True)
class System:
    """The set where the ``solved`` values and ``equations`` hold, and no ``nonzero`` vanishes."""

    ring: Ring
    solved: tuple[Elimination, ...] = ()
    equations: tuple[Factored, ...] = ()
    nonzero: dict[str, tuple[Factor, Origin]] = field(default_factory=dict)

    def pull(self, poly: Poly, origin: Origin = Origin()) -> tuple[Poly, Origin]:  # noqa: B008
        """Substitute the solved variables into a polynomial, and clear the denominators."""
        for known in self.solved:
            if (after := self.ring.substitute(poly, known)) is not poly:
                poly, origin = after, origin.also(known.origin)
        return poly, origin

    def with_zero(self, poly: Poly, condition: int = 0) -> "System":
        origin = Origin(condition, frozenset({condition} - {0}))
        return self._with_equations([*self.equations, self.pull(poly, origin)])

    def with_nonzero(self, poly: Poly) -> "System":
        added = self._with_nonzero(self.nonzero, [self.pull(poly)])
        return added._with_equations(self.equations)

    def _with_nonzero(
        self, kept: dict[str, tuple[Factor, Origin]], new: Iterable[tuple[Poly, Origin]]
    ) -> "System":
        nonzero = dict(kept)
        for poly, origin in new:
            if (factors := self.ring.factors(poly)) is None:
                raise Contradiction(poly, origin, is_equation=False)
            for factor in factors:
                nonzero.setdefault(factor.key, (factor, origin))
        return replace(self, nonzero=nonzero)

    def _with_equations(self, given: Iterable[Factored | tuple[Poly, Origin]]) -> "System":
        found: dict[frozenset[str], Factored] = {}
        for item in given:
            factors = item.factors if isinstance(item, Factored) else self.ring.factors(item[0])
            if factors is None:
                continue
            origin = item[1]
            for factor in factors:
                if factor.key in self.nonzero:
                    origin = origin.also(self.nonzero[factor.key][1])
            left = tuple(factor for factor in factors if factor.key not in self.nonzero)
            if not left:
                poly = item.poly if isinstance(item, Factored) else item[0]
                raise Contradiction(poly, origin, is_equation=True)
            found.setdefault(frozenset(factor.key for factor in left), Factored(left, origin))
        # An equation is redundant if its factors include all the factors of another.
        needed = (q for keys, q in found.items() if not any(other < keys for other in found))
        return replace(self, equations=tuple(needed))

    def doubtful(self, poly: Poly) -> list[Factor] | None:
        """The factors of ``poly`` that may be zero here, or None for the zero polynomial."""
        factors = self.ring.factors(poly)
        return None if factors is None else [f for f in factors if f.key not in self.nonzero]

    def irreducible(self) -> list[tuple[Factor, Factored]]:
        """The equations with one factor, shortest first."""
        single = ((q.factors[0], q) for q in self.equations if len(q.factors) == 1)
        return sorted(single, key=lambda pair: len(pair[0].poly))

    def eliminations(self, *, first_only: bool) -> Iterator[Elimination]:
        """Solve equations that are linear in a variable whose coefficient is not zero."""
        for factor, equation in self.irreducible():
            for variable in factor.variables[: 1 if first_only else None]:
                if factor.degrees[variable] == 1:
                    rest, coefficient = self.ring.coefficients(factor.poly, variable)
                    if self.doubtful(coefficient) == []:
                        origin = equation.origin
                        for part in self.ring.factors(coefficient) or ():
                            origin = origin.also(self.nonzero[part.key][1])
                        yield Elimination(variable, -rest, coefficient, origin)

    def eliminate(self, known: Elimination) -> "System":
        def touches(factor: Factor) -> bool:
            return factor.degrees[known.variable] > 0

        def changed(poly: Poly, origin: Origin) -> tuple[Poly, Origin]:
            return self.ring.substitute(poly, known), origin.also(known.origin)

        system = replace(self, solved=(*self.solved, known))._with_nonzero(
            {key: fact for key, fact in self.nonzero.items() if not touches(fact[0])},
            (changed(f.poly, origin) for f, origin in self.nonzero.values() if touches(f)),
        )
        return system._with_equations(
            changed(q.poly, q.origin) if any(map(touches, q.factors)) else q for q in self.equations
        )

    def reduced(self) -> "System | None":
        """The system after one equation has lowered the degree of another, or None if none can."""
        for factor, divisor in self.irreducible():
            variable = factor.variables[0]
            others = [q for q in self.equations if q is not divisor]
            if is_sum_of_squares(factor.poly):  # Over the reals, each of its terms must be zero.
                context = self.ring.algebra.context
                squares = [
                    (context.from_dict({m: 1}), divisor.origin) for m in factor.poly.monoms()
                ]
                return self._with_equations([*others, *squares])
            if self.doubtful(self.ring.coefficients(factor.poly, variable)[-1]) != []:
                continue
            for kept, origin in self.nonzero.values():
                if kept.degrees[variable] and not self.ring.pseudo_remainder(kept.poly, factor):
                    raise Contradiction(kept.poly, origin.also(divisor.origin), is_equation=False)
            for other in others:
                # Reduce each factor separately, so that the product is not multiplied out first.
                rests = [self.ring.pseudo_remainder(part.poly, factor) for part in other.factors]
                if any(
                    rest is not part.poly for rest, part in zip(rests, other.factors, strict=True)
                ):
                    lowered = self.ring.algebra.product(rests), other.origin.also(divisor.origin)
                    return self._with_equations(
                        [*(q for q in self.equations if q is not other), lowered]
                    )
        return None
