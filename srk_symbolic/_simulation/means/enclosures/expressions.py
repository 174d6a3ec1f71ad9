"""Exact expressions as routines, in the form in which intervals enclose them best."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce

import sympy as sp

from conditions.exact.arithmetic import expanded_terms
from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.means.enclosures import elementary
from srk_symbolic._simulation.means.enclosures.intervals import Interval, Rule
from srk_symbolic._simulation.problems.problem import TIME

# Operations that only enclosures run. Their details are a SymPy number and a ``Rule``.
EXACT, RULE = "exact", "rule"


class UnknownFunctionError(Exception):
    """An expression holds something that has no rule."""


def constant(number: sp.Expr) -> Interval:
    if number.is_Rational:
        return Interval.of(Fraction(number.p, number.q))
    near = sp.Rational(number.evalf(30, maxn=5000))
    return Interval.of(Fraction(near.p, near.q) * (1 + Fraction(1, 10**25)))  # never exact


def exact_routine(expressions: Sequence[sp.Expr], rows: Mapping[sp.Symbol, int]) -> Routine:
    """A routine with an output for each expression. ``rows`` numbers the variables, except t."""
    writer = _Writer(rows)
    return writer.graph.routine([writer.record(expr) for expr in expressions])


class _Writer:
    def __init__(self, rows: Mapping[sp.Symbol, int]) -> None:
        self.graph, self._rows = Graph(), rows
        self._zero = self._constant(sp.S.Zero)

    def _constant(self, number: sp.Expr) -> int:
        return self.graph.add(EXACT, detail=number)

    def _folded(self, operation: str, parts: Sequence[int]) -> int:
        return reduce(partial(self.graph.add, operation), parts)

    def _apply(self, rule: Rule, value: int) -> int:
        return self.graph.add(RULE, value, detail=rule)

    def _negative(self, value: int) -> int:
        return value if value == self._zero else self.graph.add("negative", value)

    def record(self, expr: sp.Expr) -> int:
        if expr.is_Symbol:
            return self.graph.add("t") if expr == TIME else self.graph.row(self._rows[expr])
        if expr.is_number and not expr.has(sp.Heaviside, sp.sign):
            return self._constant(expr)
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(expr)
        parts = [self.record(part) for part in expr.args]
        if isinstance(expr, sp.Max):
            return self._folded("maximum", parts)
        if isinstance(expr, sp.Min):
            return self._negative(self._folded("maximum", [*map(self._negative, parts)]))
        if isinstance(expr, sp.Heaviside):
            return self._apply(elementary.heaviside(float(expr.args[1])), parts[0])
        if type(expr).__name__ == "where":
            return self.graph.add("where", *parts)
        if len(parts) == 1 and (rule := elementary.RULES.get(type(expr).__name__)):
            return self._apply(rule, parts[0])
        raise UnknownFunctionError(type(expr).__name__)

    def _sum(self, expr: sp.Expr) -> int:
        # Intervals cannot see that u + |u| is never negative, but they can for max(2u, 0).
        kinks = [term for term in expr.args if isinstance(term.as_coeff_Mul()[1], sp.Abs)]
        if len(kinks) == 1 and kinks[0].free_symbols & (rest := expr - kinks[0]).free_symbols:
            factor, kink = kinks[0].as_coeff_Mul()
            sides = (_cancelled(rest + side * factor * kink.args[0]) for side in (1, -1))
            if not kink.args[0].has(sp.Abs):  # Nested abs would double the work at each level.
                extremum = sp.Max if factor > 0 else sp.Min
                return self.record(extremum(*sides, evaluate=False))
        parts = [self.record(term) for term in reversed(expr.args)]  # the constant last
        return self._folded("+", [s for s in parts if s != self._zero] or [self._zero])

    def _product(self, expr: sp.Expr) -> int:
        if expr.args[0] == -1:
            return self._negative(self.record(sp.Mul(*expr.args[1:])))
        if quotient := _quotient_sign(expr):
            argument, rest = (self.record(part) for part in quotient)
            parts = [self._apply(elementary.QUOTIENT_SIGN, argument), rest]
        else:
            parts = [self.record(factor) for factor in expr.args]
        return self._zero if self._zero in parts else self._folded("*", parts)

    def _power(self, expr: sp.Expr) -> int:
        base, exponent = self.record(expr.base), expr.exp
        if not exponent.is_Rational:
            logarithm = self._apply(elementary.RULES["log"], base)
            product = self._folded("*", [self.record(exponent), logarithm])
            return self._apply(elementary.RULES["exp"], product)
        if abs(exponent) != 1:
            base = self._apply(elementary.power(Fraction(abs(exponent.p), exponent.q)), base)
        return base if exponent > 0 else self._apply(elementary.RECIPROCAL, base)


def _cancelled(expr: sp.Expr) -> sp.Expr:
    """The expression as a number if multiplying out cancels its variables, and else unchanged."""
    flat = sp.expand_mul(expr) if expanded_terms(expr) < 100 else expr
    return flat if flat.is_number else expr


def _quotient_sign(product: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """u and the other factors, if the product holds u/|u| or |u|/u. Intervals would see a pole."""
    powers = [factor.as_base_exp() for factor in product.args]
    for kink, exponent in powers:
        if isinstance(kink, sp.Abs) and exponent in (1, -1):
            u = kink.args[0]
            for base, other in powers:
                if other == -exponent and (ratio := sp.cancel(base / u)).is_number:
                    rest = (b**e for b, e in powers if b not in (kink, base))
                    return u, sp.Mul(ratio**other, *rest)
    return None
