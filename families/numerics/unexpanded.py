"""Polynomials kept as sums of products of earlier ones, and evaluated in compiled loops.

Multiplied out, the error of a six-stage scheme has millions of terms. Kept like this, it takes
about as many operations as it took to write down.

Each polynomial carries its value at one random point modulo a large prime. Two with the same value
are taken to be equal and are computed once. A false match is far less likely than a fault of the
hardware, and could only make a search fail, since every result is checked exactly.
"""

import random
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import mpmath
import numba
import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.rounding import face_value
from families.numerics.descent import Array

_PRIME = 2**89 - 1
_MOST_PRODUCTS = 3_000_000


class Unexpanded:
    """A polynomial: the sum of a·b over its ``pairs``, or a ``leaf``, a SymPy expression."""

    __slots__ = ("leaf", "number", "pairs", "residue", "ring")

    def __init__(self, ring: "UnexpandedRing", residue: int, pairs: Any, leaf: Any) -> None:
        self.ring, self.residue, self.pairs, self.leaf = ring, residue, pairs, leaf
        self.number = len(ring.known)

    def __bool__(self) -> bool:
        return bool(self.residue)

    def __add__(self, other: Any) -> "Unexpanded":
        return self.ring.dot([self, self.ring.lift(other)], [self.ring.one] * 2)

    def __sub__(self, other: Any) -> "Unexpanded":
        return self.ring.dot([self, self.ring.lift(other)], [self.ring.one, self.ring.lift(-1)])

    def __mul__(self, other: Any) -> "Unexpanded":
        return self.ring.times(self, self.ring.lift(other))

    def __truediv__(self, fraction: Any) -> "Unexpanded":
        return self * (1 / fraction)

    __radd__, __rmul__ = __add__, __mul__


class UnexpandedRing:
    """Makes the polynomials, with the same operations as the exact ``Algebra``.

    >>> x, y = sp.symbols("x y")
    >>> ring = UnexpandedRing()
    >>> ring.lift((x + y) ** 2) is ring.lift(x**2 + 2 * x * y + y**2)
    True
    """

    def __init__(self) -> None:
        self.known: dict[int, Unexpanded] = {}
        self._lifted: dict[Any, Unexpanded] = {}
        self._sampler, self._products = random.Random(0), 0
        self.zero, self.one = self.lift(0), self.lift(1)

    def _made(self, residue: int, pairs: Any = (), leaf: Any = None) -> Unexpanded:
        if residue not in self.known:
            self.known[residue] = Unexpanded(self, residue, pairs, leaf)
            self._products += len(pairs)
            if self._products > _MOST_PRODUCTS:
                raise InputError(
                    "the conditions and errors are too large to search; ask for a lower order, "
                    "fewer noises or fewer stages"
                )
        return self.known[residue]

    def lift(self, given: Any) -> Unexpanded:
        """Convert a SymPy expression, with decimals taken as exact, or any library's fraction."""
        if isinstance(given, Unexpanded):
            return given
        if not isinstance(given, sp.Basic):
            given = sp.Rational(int(given.numerator), int(given.denominator))
        if given not in self._lifted:
            self._lifted[given] = self._lift(face_value(given))
        return self._lifted[given]

    def copies(
        self, polys: Sequence[Unexpanded], values: Mapping[sp.Symbol, sp.Expr]
    ) -> list[Unexpanded]:
        """Copy polynomials from another ring into this one, with these values put in."""
        made: dict[Unexpanded, Unexpanded] = {}
        for node in _needed(polys):
            if node.pairs:
                made[node] = self.dot(*([made[pair[i]] for pair in node.pairs] for i in (0, 1)))
            else:
                made[node] = self.lift(node.leaf.xreplace(values))
        return [made[poly] for poly in polys]

    def _lift(self, expr: sp.Expr) -> Unexpanded:
        if expr.is_Rational:
            return self._made(expr.p * pow(expr.q, -1, _PRIME) % _PRIME, leaf=expr)
        if expr.is_Add:
            return self.dot(map(self.lift, expr.args), [self.one] * len(expr.args))
        if expr.is_Mul:
            return self.product(map(self.lift, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            if expr.exp > 0:
                return self.power(self.lift(expr.base), int(expr.exp))
            if base := self.lift(expr.base):
                inverse = self._made(pow(base.residue, -1, _PRIME), leaf=1 / expr.base)
                return self.power(inverse, -int(expr.exp))
        return self._made(self._sampler.randrange(_PRIME), leaf=expr)

    def sum_of_products(self, pairs: Sequence[tuple[Unexpanded, Unexpanded]]) -> Unexpanded:
        return self._made(sum([a.residue * b.residue for a, b in pairs]) % _PRIME, pairs)

    def dot(self, left: Iterable[Unexpanded], right: Iterable[Unexpanded]) -> Unexpanded:
        pairs = zip(left, right, strict=True)
        return self.sum_of_products([(a, b) for a, b in pairs if a.residue and b.residue])

    def times(self, left: Unexpanded, right: Unexpanded) -> Unexpanded:
        return self.sum_of_products([(left, right)])

    def product(self, factors: Iterable[Unexpanded]) -> Unexpanded:
        return reduce(self.times, factors, self.one)

    def power(self, base: Unexpanded, exponent: int) -> Unexpanded:
        return self.product([base] * exponent)


class Sweeps:
    """The values and the derivatives of some ``outputs``, as functions of the ``unknowns``."""

    def __init__(self, outputs: Sequence[Unexpanded], unknowns: Sequence[sp.Symbol]) -> None:
        nodes = _needed(outputs)
        place = {node: i for i, node in enumerate(nodes)}
        lines = [(place[node], place[a], place[b]) for node in nodes for a, b in node.pairs]
        self._lines = np.array(lines, dtype=np.uint32).reshape(-1, 3)
        self._outputs = np.array([place[node] for node in outputs], dtype=int)
        leaves = {place[node]: node.leaf for node in nodes if not node.pairs}
        self._numbers = {i: leaf for i, leaf in leaves.items() if leaf.is_number}
        self._start = np.zeros(len(nodes))
        self._start[list(self._numbers)] = [float(leaf) for leaf in self._numbers.values()]
        self._varying = np.array([i for i in leaves if i not in self._numbers], dtype=int)
        self._leaves = _Leaves([leaves[i] for i in self._varying], unknowns)
        self._last: tuple[bytes, Array] = b"unset", self._start

    def _all_values(self, x: Array) -> Array:
        if self._last[0] != x.tobytes():
            values = self._start.copy()
            values[self._varying] = self._leaves.values(x)
            _forward(self._lines, values)
            self._last = x.tobytes(), values
        return self._last[1]

    def values(self, x: Array) -> Array:
        """The outputs: in doubles, or at mpmath's working precision if x holds mpmath's numbers."""
        if x.dtype != object:
            return self._all_values(x)[self._outputs]
        values = np.full(len(self._start), mpmath.mp.zero)
        for i, number in self._numbers.items():
            values[i] = mpmath.mpf(number.evalf(mpmath.mp.dps))
        values[self._varying] = self._leaves.precise(x)
        _forward.py_func(self._lines, values)
        return values[self._outputs]

    def gradient(self, x: Array, weights: Array) -> Array:
        """The gradient of the sum of the outputs, each times its weight."""
        back = np.bincount(self._outputs, weights, len(self._start)).astype(float)
        _backward(self._lines, self._all_values(x), back)
        return back[self._varying] @ self._leaves.slopes(x)

    def jacobian(self, x: Array) -> Array:
        slopes = np.zeros((len(self._start), len(x)))
        slopes[self._varying] = self._leaves.slopes(x)
        _forward_slopes(self._lines, self._all_values(x), slopes)
        return slopes[self._outputs]


def _needed(outputs: Sequence[Unexpanded]) -> list[Unexpanded]:
    """The outputs and all polynomials that they are built from, each after its own parts."""
    found, pending = set(outputs), list(outputs)
    while pending:
        parts = {part for pair in pending.pop().pairs for part in pair} - found
        found |= parts
        pending += parts
    return sorted(found, key=lambda node: node.number)


class _Leaves:
    """Unknowns, and functions of them that are no polynomials, such as roots and reciprocals."""

    def __init__(self, leaves: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self._leaves, self._unknowns = leaves, unknowns
        columns = {unknown: j for j, unknown in enumerate(unknowns)}
        self._plain = np.zeros((len(leaves), len(unknowns)))
        self._rows = [i for i, leaf in enumerate(leaves) if leaf not in columns]
        self._columns = np.array([columns.get(leaf, 0) for leaf in leaves], dtype=int)
        self._plain[np.arange(len(leaves)), self._columns] = 1
        functions = [leaves[i] for i in self._rows]
        slopes = [function.diff(unknown) for function in functions for unknown in unknowns]
        self._functions, self._slopes = (
            sp.lambdify(
                [unknowns], [*map(_within_doubles, part)], "numpy", cse=True, docstring_limit=0
            )
            for part in (functions, slopes)
        )

    def values(self, x: Array) -> Array:
        values = x[self._columns]
        if self._rows:
            values[self._rows] = self._functions(x)
        return values

    def precise(self, x: Array) -> Array:
        values, digits = x[self._columns], mpmath.mp.dps
        point = {name: sp.Float(v, digits) for name, v in zip(self._unknowns, x, strict=True)}
        for i in self._rows:
            value = self._leaves[i].xreplace(point).evalf(digits)
            values[i] = mpmath.mpf(value) if value.is_real else mpmath.nan
        return values

    def slopes(self, x: Array) -> Array:
        if not self._rows:
            return self._plain
        slopes = self._plain.copy()
        slopes[self._rows] = np.reshape(self._slopes(x), (len(self._rows), len(x)))
        return slopes


def _within_doubles(expr: sp.Expr) -> sp.Expr:
    """Turn long rationals into floats, since NumPy takes no root of an integer beyond 64 bits."""
    long = (r for r in expr.atoms(sp.Rational) if max(abs(r.p), r.q).bit_length() > 60)
    return expr.xreplace({number: sp.Float(number, 20) for number in long})


@numba.njit
def _forward(lines: Any, values: Any) -> None:
    for i in range(len(lines)):
        values[lines[i, 0]] += values[lines[i, 1]] * values[lines[i, 2]]


@numba.njit
def _backward(lines: Any, values: Any, back: Any) -> None:
    for i in range(len(lines) - 1, -1, -1):
        total, left, right = lines[i, 0], lines[i, 1], lines[i, 2]
        back[left] += back[total] * values[right]
        back[right] += back[total] * values[left]


@numba.njit
def _forward_slopes(lines: Any, values: Any, slopes: Any) -> None:
    for i in range(len(lines)):
        total, left, right = slopes[lines[i, 0]], slopes[lines[i, 1]], slopes[lines[i, 2]]
        a, b = values[lines[i, 1]], values[lines[i, 2]]
        for j in range(len(total)):
            total[j] += left[j] * b + a * right[j]
