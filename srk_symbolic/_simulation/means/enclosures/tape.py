"""Expressions as a list of operations, which runs in any of the enclosing arithmetics."""

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from conditions.exact.arithmetic import expanded_terms
from srk_symbolic._simulation.means.enclosures import elementary
from srk_symbolic._simulation.means.enclosures.cells import chosen, with_underflow
from srk_symbolic._simulation.means.enclosures.intervals import Interval, Rule


class UnknownFunctionError(Exception):
    """An expression holds something that has no rule."""


def constant(number: sp.Expr) -> Interval:
    if number.is_Rational:
        return Interval.of(Fraction(number.p, number.q))
    near = sp.Rational(number.evalf(30, maxn=5000))
    return Interval.of(Fraction(near.p, near.q) * (1 + Fraction(1, 10**25)))  # never exact


def _maximum(left: Any, right: Any) -> Any:
    return left.maximum(right)


class Tape:
    """Values are numbered slots. Equal operations share one."""

    def __init__(self) -> None:
        self._slots: dict[Hashable, int] = {}
        self._constants: dict[int, Interval] = {}
        self._operations: dict[int, tuple[Callable[..., Any], tuple[int, ...]]] = {}
        self.inputs: dict[Hashable, int] = {}
        self.outputs: list[int] = []
        self._zero = self._constant(sp.S.Zero)

    def _slot(self, key: Hashable) -> int:
        return self._slots.setdefault(key, len(self._slots))

    def input(self, name: Hashable) -> int:
        return self.inputs.setdefault(name, self._slot(("input", name)))

    def _constant(self, number: sp.Expr) -> int:
        slot = self._slot(("constant", number))
        if slot not in self._constants:
            self._constants[slot] = constant(number)
        return slot

    def _operation(self, name: Hashable, function: Callable[..., Any], *arguments: int) -> int:
        slot = self._slot((name, arguments))
        self._operations.setdefault(slot, (function, arguments))
        return slot

    def _folded(self, function: Callable[..., Any], slots: Sequence[int]) -> int:
        return reduce(lambda a, b: self._operation(function, function, a, b), slots)

    def _apply(self, rule: Rule, slot: int) -> int:
        return self._operation(rule, lambda x: x.apply(rule), slot)

    def _negative(self, slot: int) -> int:
        return slot if slot == self._zero else self._operation("negative", operator.neg, slot)

    def record(self, expr: sp.Expr, known: Mapping[sp.Expr, int]) -> int:
        """The slot of the expression, where ``known`` has those of its symbols."""
        if expr in known:
            return known[expr]
        if expr.is_number and not expr.has(sp.Heaviside, sp.sign):
            return self._constant(expr)
        if expr.is_Add:
            return self._sum(expr, known)
        if expr.is_Mul:
            return self._product(expr, known)
        if expr.is_Pow:
            return self._power(expr, known)
        parts = [self.record(part, known) for part in expr.args]
        if isinstance(expr, sp.Max):
            return self._folded(_maximum, parts)
        if isinstance(expr, sp.Min):
            return self._negative(self._folded(_maximum, [*map(self._negative, parts)]))
        if isinstance(expr, sp.Heaviside):
            return self._apply(elementary.heaviside(float(expr.args[1])), parts[0])
        if type(expr).__name__ == "where":
            return self._operation(chosen, chosen, *parts)
        if len(parts) == 1 and (rule := elementary.RULES.get(type(expr).__name__)):
            return self._apply(rule, parts[0])
        raise UnknownFunctionError(type(expr).__name__)

    def _sum(self, expr: sp.Expr, known: Mapping[sp.Expr, int]) -> int:
        # Intervals cannot see that u + |u| is never negative, but they can for max(2u, 0).
        kinks = [term for term in expr.args if isinstance(term.as_coeff_Mul()[1], sp.Abs)]
        if len(kinks) == 1 and kinks[0].free_symbols & (rest := expr - kinks[0]).free_symbols:
            factor, kink = kinks[0].as_coeff_Mul()
            sides = (_cancelled(rest + side * factor * kink.args[0]) for side in (1, -1))
            if not kink.args[0].has(sp.Abs):  # Nested ones would double the work at each level.
                extremum = sp.Max if factor > 0 else sp.Min
                return self.record(extremum(*sides, evaluate=False), known)
        # The small terms first, as far as that can be told: the state comes last in a step.
        slots = sorted((self.record(term, known) for term in expr.args), reverse=True)
        return self._folded(operator.add, [s for s in slots if s != self._zero] or [self._zero])

    def _product(self, expr: sp.Expr, known: Mapping[sp.Expr, int]) -> int:
        if expr.args[0] == -1:
            return self._negative(self.record(sp.Mul(*expr.args[1:]), known))
        if quotient := _quotient_sign(expr):
            argument, rest = (self.record(part, known) for part in quotient)
            slots = [self._apply(elementary.QUOTIENT_SIGN, argument), rest]
        else:
            slots = [self.record(factor, known) for factor in expr.args]
        return self._zero if self._zero in slots else self._folded(operator.mul, slots)

    def _power(self, expr: sp.Expr, known: Mapping[sp.Expr, int]) -> int:
        base, exponent = self.record(expr.base, known), expr.exp
        if not exponent.is_Rational:
            logarithm = self._apply(elementary.RULES["log"], base)
            product = self._folded(operator.mul, [self.record(exponent, known), logarithm])
            return self._apply(elementary.RULES["exp"], product)
        if abs(exponent) != 1:
            base = self._apply(elementary.power(Fraction(abs(exponent.p), exponent.q)), base)
        return base if exponent > 0 else self._apply(elementary.RECIPROCAL, base)

    @cached_property
    def _plan(self) -> list[tuple[int, Callable[..., Any], tuple[int, ...], set[int]]]:
        """The operations that the outputs need, each with the slots that it is the last to use."""
        needed, plan = set(self.outputs), []
        for slot, (function, arguments) in reversed(self._operations.items()):
            if slot in needed:
                plan.append((slot, function, arguments, set(arguments) - needed))
                needed.update(arguments)
        return plan[::-1]

    def run(self, inputs: Callable[[Any], Any]) -> list[Any]:
        """The outputs, from a function that gives the value of each input by its name."""
        values = self._constants | {slot: inputs(name) for name, slot in self.inputs.items()}
        underflows: list[str] = []
        with np.errstate(all="ignore", under="call", call=lambda what, _: underflows.append(what)):
            for slot, function, arguments, spent in self._plan:
                value = function(*(values[argument] for argument in arguments))
                values[slot] = with_underflow(value) if underflows else value
                underflows.clear()
                for argument in spent:
                    del values[argument]
        return [values[slot] for slot in self.outputs]


def _cancelled(expr: sp.Expr) -> sp.Expr:
    """The number that the expression is, if multiplying out shows one."""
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
