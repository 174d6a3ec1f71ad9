"""Fast exact arithmetic on SymPy expressions, as FLINT polynomials.

Every symbol, radical, reciprocal and function value becomes a generator, and radicals are reduced
by their defining equations. A zero polynomial therefore proves a zero expression. The converse
does not hold (generators may be related), which is left to :mod:`conditions.exact.zero_test`.

The j-th rounded decimal becomes its face value (the fraction that it spells) plus d·t^j, with
d² = 0. So in any result, the coefficient of d·t^j is the derivative with respect to that decimal.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import arb, fmpq, fmpq_mpoly_ctx

from conditions.bad_input import InputError
from conditions.exact.rounding import Rounded, decimals_in, face_value
from conditions.exact.signs import enclose

Poly: TypeAlias = Any  # flint.fmpq_mpoly

# Limits on terms times generators: for a product in FLINT, and for a loop over terms in Python.
_LARGEST_PRODUCT = 400_000_000
_LARGEST_LISTING = 20_000_000


class _Atom(NamedTuple):
    """The generator base^(1/root). Root -1 is a reciprocal, and root 1 any other value, like π."""

    base: sp.Expr
    root: int


def to_float(number: fmpq | float) -> float:
    """The number as a float, since python-flint 0.8 cannot convert its own rationals."""
    return int(number.p) / int(number.q) if isinstance(number, fmpq) else float(number)


def to_rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


class Algebra:
    """A polynomial ring that holds the given expressions and all their sums and products.

    ``relations`` are polynomials in one symbol each that are taken to be zero. Unless ``sensitive``
    is set, derivatives with respect to decimals are not tracked, which is much quicker.

    >>> x = sp.Symbol("x")
    >>> algebra = Algebra([x + sp.sqrt(2)])
    >>> algebra.lower(algebra.power(algebra.lift(x + sp.sqrt(2)), 2))
    x**2 + 2*sqrt(2)*x + 2
    """

    def __init__(
        self,
        expressions: Iterable[sp.Expr],
        relations: Sequence[sp.Expr] = (),
        *,
        sensitive: bool = True,
    ) -> None:
        given = dict.fromkeys([*expressions, *relations])
        decimals = decimals_in(given)
        self.decimals = decimals if sensitive else []
        self._places = {decimal: place for place, decimal in enumerate(self.decimals)}
        found: dict[_Atom, None] = {}
        for expr in given:
            _collect(expr, found)
        # Outer atoms come first, so that in lex order each leads its own defining equation.
        self._atoms = list(reversed(found))
        symbols = {s for expr in given for s in expr.free_symbols} - set(decimals)
        self.symbols = sorted(symbols, key=lambda symbol: symbol.name)
        self.values = [atom.base ** sp.Rational(1, atom.root) for atom in self._atoms]
        self.values += self.symbols
        self.context = fmpq_mpoly_ctx.get(("x", len(self.values) + 2), "lex")
        *self._generators, self._d, self._t = self.context.gens()
        self._of_t = fmpq_mpoly_ctx.get(("t",), "lex")
        self.zero, self.one = self.context.constant(0), self.context.constant(1)
        self._atom_generators = dict(zip(self._atoms, self._generators, strict=False))
        self._lifted: dict[sp.Expr, Poly] = dict(
            zip(self.symbols, self._generators[len(self._atoms) :], strict=True)
        )
        self._positions = {s: i for i, s in enumerate(self.symbols, len(self._atoms))}
        self._relations: list[Poly] = []
        self._powers: list[tuple[int, int, Poly]] = []
        for atom in reversed(self._atoms):
            if atom.root > 1:
                equation = self._atom_generators[atom] ** atom.root - self.lift(atom.base)
                self._relations.insert(0, equation)
            elif atom.root == -1 and atom.base.is_Symbol:
                self._relations.insert(0, self._atom_generators[atom] * self.lift(atom.base) - 1)
        for relation in [self.lift(relation) for relation in relations]:
            degree, position = max((int(n), i) for i, n in enumerate(relation.degrees()))
            self._powers.append((position, degree, relation))
        if self.decimals:
            self._relations.insert(0, self._d**2)

    def lift(self, expr: sp.Expr) -> Poly:
        """The polynomial for an expression that is built from the given ones."""
        if expr not in self._lifted:
            self._lifted[expr] = self._lift(expr)
        return self._lifted[expr]

    def _lift(self, expr: sp.Expr) -> Poly:
        if expr.is_Rational:
            return self.context.constant(fmpq(expr.p, expr.q))
        if not self.decimals and expr.has(Rounded):
            return self.lift(face_value(expr))
        if isinstance(expr, Rounded):
            return self.lift(expr.value) + self._shift(expr)
        if expr.is_Add:
            return sum(map(self.lift, expr.args), self.zero)
        if expr.is_Mul:
            return self.product(map(self.lift, expr.args))
        if _is_plain_power(expr):
            return self.power(self.lift(expr.base), int(expr.exp))
        if expr.has(Rounded):
            shifts = (self.times(self.lift(s), self._shift(d)) for d, s in _slopes(expr))
            return sum(shifts, self.lift(face_value(expr)))
        atom, power = _as_atom(expr)
        return self.power(self._atom_generators[atom], power)

    def _shift(self, decimal: Rounded) -> Poly:
        return self._d * self._t ** self._places[decimal]

    def lower(self, poly: Poly) -> sp.Expr:
        """The SymPy expression for a polynomial, with decimals at face value."""
        if poly.is_constant():
            return sp.Add(*map(to_rational, poly.coeffs()))
        self._check_size(len(poly), _LARGEST_LISTING)
        terms = []
        # FLINT's text lists only the generators in a term; its tuples list all, and are slower.
        for term in str(self.at_face_value(poly)).replace("- ", "-").replace("+ ", "").split():
            factors = [sp.S.NegativeOne] if term.startswith("-") else []
            for factor in term.lstrip("-").split("*"):
                if factor.startswith("x"):
                    position, _, power = factor[1:].partition("^")
                    factors.append(self.values[int(position)] ** int(power or 1))
                else:
                    factors.append(to_rational(fmpq(factor)))
            terms.append(sp.Mul(*factors))
        return sp.Add(*terms)

    def reduce(self, poly: Poly) -> Poly:
        if poly.is_constant():
            return poly
        for relation in self._relations:
            poly %= relation
        degrees = poly.degrees() if self._powers else ()
        for position, degree, relation in self._powers:
            if degrees[position] >= degree:  # Division is slow, and seldom needed.
                poly %= relation
        return poly

    def times(self, left: Poly, right: Poly) -> Poly:
        return self.reduce(self._unreduced(left, right))

    def _unreduced(self, left: Poly, right: Poly) -> Poly:
        # Most terms of a long product would contain d² = 0, so they are never formed.
        if self.decimals and min(len(left), len(right)) > 8:
            (left_slopes, left), right_value = divmod(left, self._d), right % self._d
            self._check_size(
                len(left) * len(right) + len(left_slopes) * len(right_value), _LARGEST_PRODUCT
            )
            return left * right + left_slopes * right_value * self._d
        self._check_size(len(left) * len(right), _LARGEST_PRODUCT)
        return left * right

    def _check_size(self, terms: int, limit: int) -> None:
        if terms * max(len(self.values), 20) > limit:
            raise InputError("the expressions grow too large; give values to some of the symbols")

    def denominators(self) -> list[Poly]:
        return [self.lift(atom.base) for atom in self._atoms if atom.root == -1]

    def product(self, factors: Iterable[Poly]) -> Poly:
        result = self.one
        for factor in factors:
            result = factor if result is self.one else self.times(result, factor)
        return result

    def power(self, poly: Poly, exponent: int) -> Poly:
        return self.product([poly] * exponent)

    def dot(self, left: Iterable[Poly], right: Iterable[Poly]) -> Poly:
        total = self.zero
        for a, b in zip(left, right, strict=True):
            if a and b:
                total = total + self._unreduced(a, b)
        return total and self.reduce(total)

    def at_face_value(self, poly: Poly) -> Poly:
        return poly % self._d if self.decimals else poly

    def sensitivities(self, poly: Poly) -> dict[int, arb]:
        """How strongly a number depends on each of the ``decimals``, by its place among them."""
        rest, found = poly // self._d, {}
        if max(rest.degrees()[:-1]) <= 0:  # Only fractions are left, which is the common case.
            in_t = rest.project_to_context(self._of_t, {len(self.values) + 1: 0})
            return {int(place): arb(abs(slope)) for (place,), slope in in_t.terms()}
        for place in range(len(self.decimals)):
            rest, slope = divmod(rest, self._t)
            if slope:
                found[place] = abs(enclose(self.lower(slope)))
        return found

    def numerator(self, poly: Poly, *, keep_numbers: bool = False) -> Poly:
        """The polynomial times its denominators, or times only those that hold symbols."""
        return self._cleared(poly, keep_numbers)[0]

    def _cleared(self, poly: Poly, keep_numbers: bool) -> tuple[Poly, list[tuple[Poly, int]]]:
        """The numerator, and each (denominator, exponent) that was multiplied in to get it."""
        multipliers = []
        for atom, generator in self._atom_generators.items():
            if atom.root != -1 or (keep_numbers and atom.base.is_number):
                continue
            base = self.lift(atom.base)
            cleared, power = self.zero, -1
            while poly:
                poly, lowest = divmod(poly, generator)
                cleared, power = self.times(cleared, base) + lowest, power + 1
            # Scaled so that a tolerance means the same however the denominator was written.
            scale = abs(base.leading_coefficient())
            poly = cleared / scale ** max(power, 0)
            if power > 0:
                multipliers.append((base / scale, power))
        return poly, multipliers

    def lower_as_fraction(self, poly: Poly) -> sp.Expr:
        """Like ``lower``, but over one denominator, with common factors cancelled."""
        numerator, multipliers = self._cleared(self.at_face_value(poly), keep_numbers=True)
        denominator = []
        for base, power in multipliers:
            while power and numerator and not numerator % base:
                numerator, power = numerator // base, power - 1
            denominator.append(self.lower(base) ** power)
        return self.lower(numerator) / sp.Mul(*denominator)

    def index(self, symbol: sp.Symbol) -> int:
        """The position of a symbol among the generators, whose values are ``values``."""
        return self._positions[symbol]

    def coefficients(self, poly: Poly) -> dict[tuple[int, ...], Poly]:
        """The numbers that multiply each product of symbols and of functions of symbols."""
        self._check_size(len(poly), _LARGEST_LISTING)
        symbolic = [not value.is_number for value in self.values] + [False, False]
        if not any(flag and n > 0 for flag, n in zip(symbolic, poly.degrees(), strict=True)):
            return {(): poly} if poly else {}
        groups: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
        for powers, factor in poly.terms():
            key = tuple(int(n) if flag else 0 for n, flag in zip(powers, symbolic, strict=True))
            rest = tuple(n - taken for n, taken in zip(powers, key, strict=True))
            groups.setdefault(key, {})[rest] = factor
        return {key: self.context.from_dict(terms) for key, terms in groups.items()}

    def by_powers(self, poly: Poly, symbols: Sequence[sp.Symbol]) -> dict[tuple[Any, ...], Poly]:
        """The coefficient of each monomial in ``symbols``. The key for x²y is (x, x, y)."""
        parts: dict[tuple[Any, ...], Poly] = {(): poly} if poly else {}
        degrees = poly.degrees()
        for symbol in (symbol for symbol in symbols if degrees[self.index(symbol)] > 0):
            generator, finer = self.lift(symbol), {}
            for factors, rest in parts.items():
                while rest:
                    rest, lowest = divmod(rest, generator)
                    if lowest:
                        finer[factors] = lowest
                    factors += (symbol,)
            parts = finer
        return parts

    def has_function_of_symbols(self, poly: Poly) -> bool:
        degrees = zip(self._atoms, poly.degrees(), strict=False)
        return any(degree > 0 and not atom.base.is_number for atom, degree in degrees)


def _is_plain_power(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and expr.exp.p > 0)


def _as_atom(expr: sp.Expr) -> tuple[_Atom, int]:
    if not (expr.is_Pow and expr.exp.is_Rational):
        return _Atom(expr, 1), 1
    power, root = expr.exp.p, expr.exp.q
    if power > 0:
        return _Atom(expr.base, root), power
    return _Atom(expr.base ** sp.Rational(1, root), -1), -power


@lru_cache(maxsize=1024)
def _slopes(expr: sp.Expr) -> list[tuple[Rounded, sp.Expr]]:
    """The finite derivatives by each decimal. Omitting others can only tighten the zero test."""
    slopes = [(decimal, face_value(expr.diff(decimal))) for decimal in decimals_in([expr])]
    return [(decimal, slope) for decimal, slope in slopes if not slope.has(sp.zoo, sp.nan)]


def _collect(expr: sp.Expr, found: dict[_Atom, None]) -> None:
    if expr.is_Rational or expr.is_Symbol:
        return
    if expr.is_Add or expr.is_Mul or _is_plain_power(expr):
        for part in expr.args:
            _collect(part, found)
    elif expr.has(Rounded):
        for part in (face_value(expr), *(slope for _, slope in _slopes(expr))):
            _collect(part, found)
    else:
        atom, _ = _as_atom(expr)
        if atom.root != 1:
            _collect(atom.base, found)
        found[atom] = None
