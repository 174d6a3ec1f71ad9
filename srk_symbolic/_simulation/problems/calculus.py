"""The drift of the same equation in the other calculus.

The Itô drift is the Stratonovich drift plus ½ Σ (b·∇) b over the columns b. That holds across a
kink of b, where each side has its own derivative, but not across a jump.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from conditions.bad_input import InputError, located, warn
from conditions.exact.notation import to_text
from conditions.reports import listed
from conditions.steps.method import CALCULI, other_calculus
from srk_symbolic._simulation.problems.as_written import Field, WrittenFormula, from_sympy
from srk_symbolic._simulation.problems.real_functions import cbrt, where

_KINKS = (sp.Max, sp.Min, sp.Abs)


class ConvertedDrift(Field):
    """A drift that holds until one of ``limits`` is 0, where the diffusion is infinitely steep."""

    limits: tuple[sp.Expr, ...]


class _Slope(NamedTuple):
    """A term of a derivative, which applies where ``(u > 0) == flag`` for each test (u, flag)."""

    value: sp.Expr
    tests: tuple[tuple[sp.Expr, bool], ...] = ()


def conversion(methods: Sequence[str], calculus: str) -> str:
    """The note that these methods ran on the converted drift of a problem in this calculus."""
    return (
        f"For {listed(methods)}, the {CALCULI[calculus]} drift was converted to "
        f"{CALCULI[other_calculus(calculus)]} calculus."
    )


def converted_drift(
    drift: Field, columns: Sequence[Field], state: Sequence[sp.Symbol], to: str
) -> ConvertedDrift:
    half = sp.Rational(1 if to == "ito" else -1, 2)
    position = {x: j for j, x in enumerate(state)}
    entries, steep = [], []
    with located(f"cannot convert the equation for a scheme in {CALCULI[to]} calculus"):
        for i, written in enumerate(drift.formulas):
            terms = []
            for b in columns:
                # b·∇ needs derivatives only by the variables that this noise moves.
                for x in sorted(b[i].free_symbols & position.keys(), key=position.__getitem__):
                    if (push := b[position[x]]) != 0:
                        terms += [_gated(half * push, term) for term in _slopes(b[i], x)]
                        steep += _steep_places(b[i], x)
            parts = [from_sympy(term) for term in sp.Add.make_args(sp.Add(*terms)) if term != 0]
            exact = sp.Add(written.exact, *terms)
            entries.append(WrittenFormula("+", (written, *parts), exact) if parts else written)
    if steep:
        warn(
            f"the drift was converted to {CALCULI[to]} calculus, which holds only away from "
            f"{to_text(steep[0])} = 0, where the diffusion is infinitely steep; if paths get "
            "there, trust only schemes in the equation's own calculus"
        )
    converted = ConvertedDrift.of(entries)
    # Without abs, so that passing zero shows as a change of sign.
    converted.limits = tuple(base.replace(sp.Abs, sp.Id) for base in dict.fromkeys(steep))
    return converted


def slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative, piecewise across a kink. An expression that may jump is refused."""
    one = sp.S.One  # Each side's indicator is a separate factor, so that terms can cancel.
    return sp.Add(*(value * _gated(one, _Slope(one, tests)) for value, tests in _slopes(expr, x)))


def _gated(factor: sp.Expr, slope: _Slope) -> sp.Expr:
    # As one product, so that the roots in √x · 1/√x cancel and leave no 0/0 at x = 0.
    value = factor * slope.value
    for test, is_positive in slope.tests:
        value = where(test, value, 0) if is_positive else where(test, 0, value)
    return value


def _slopes(expr: sp.Expr, x: sp.Symbol) -> Iterator[_Slope]:
    if not expr.has(x):
        return
    if expr == x:
        yield _Slope(sp.S.One)
        return
    if _may_jump(expr):
        raise InputError(
            f"the diffusion may jump at {to_text(expr)}, and then no drift makes the two "
            "calculi agree; use a scheme in the equation's own calculus"
        )
    for inner, outer in _chain(expr):
        for slope in _slopes(inner, x):
            yield _Slope(outer.value * slope.value, (*slope.tests, *outer.tests))


def _chain(expr: sp.Expr) -> list[tuple[sp.Expr, _Slope]]:
    """Each argument of the expression, with the partial derivative with respect to it."""
    parts, one = expr.args, sp.S.One
    if expr.is_Add:
        return [(part, _Slope(one)) for part in parts]
    if expr.is_Mul:
        return [(p, _Slope(sp.Mul(*parts[:k], *parts[k + 1 :]))) for k, p in enumerate(parts)]
    if expr.is_Pow:
        base, power = parts
        by_base = [(base, _Slope(power * base ** (power - 1)))]
        return by_base if power.is_number else [*by_base, (power, _Slope(expr * sp.log(base)))]
    if isinstance(expr, sp.Abs):
        return [(parts[0], _Slope(side, ((side * parts[0], True),))) for side in (one, -one)]
    if isinstance(expr, sp.Max | sp.Min):
        # A tie goes to a constant, since max(x, 0) under a root has no finite slope at 0.
        first, *others = sorted(parts, key=lambda part: not part.is_number)
        rest = expr.func(*others, evaluate=False)
        lead = rest - first if isinstance(expr, sp.Max) else first - rest
        return [(rest, _Slope(one, ((lead, True),))), (first, _Slope(one, ((lead, False),)))]
    return [(part, _Slope(expr.fdiff(n))) for n, part in enumerate(parts, 1)]


def _may_jump(expr: sp.Expr) -> bool:
    """Whether the outermost operation may jump, as in sign, heaviside, x/abs(x) or atan(1/x)."""
    if isinstance(expr, sp.atan | sp.tanh | sp.erf | sp.erfc):
        return any(map(_is_pole, expr.atoms(sp.Pow)))
    if _is_pole(expr):
        return expr.base.has(*_KINKS, cbrt) or (not expr.exp.is_Integer and _is_square(expr.base))
    if isinstance(expr, sp.atan2):  # Its cut is the negative half of the first axis.
        return not (expr.args[1].is_positive or _is_never_zero(expr.args[0]))
    return isinstance(expr, sp.sign | sp.Heaviside | where)


def _is_pole(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_negative and not _is_never_zero(expr.base))


def _is_square(expr: sp.Expr) -> bool:
    return bool(expr.is_polynomial() and sp.factor(expr).is_nonnegative)


def _is_never_zero(expr: sp.Expr) -> bool:
    """Whether it is proved nonzero wherever it is real. SymPy alone allows for complex parts."""
    sizes = {part: sp.Dummy(nonnegative=True) for part in expr.atoms(sp.Abs)}
    return bool(expr.is_nonzero or expr.xreplace(sizes).is_nonzero)


def _steep_places(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Expressions at whose zeros ``expr`` is infinitely steep, but still has a value.

    A bare √x is not among them, since a path that passes its zero becomes NaN, and is noticed.
    """
    roots = [p for p in expr.atoms(sp.Pow) if p.exp.is_number and 0 < p.exp < 1]
    bases = [root.base for root in roots if root.base.has(*_KINKS)]
    bases += [root.args[0] for root in expr.atoms(cbrt)]
    # An exponential of a pole makes a step once it is in a denominator, as in 1/(1 + exp(1/x)).
    below = (p.base for p in expr.atoms(sp.Pow) if p.exp.is_negative)
    exponents = (power.args[0] for part in below for power in part.atoms(sp.exp))
    bases += [p.base for exponent in exponents for p in exponent.atoms(sp.Pow) if _is_pole(p)]
    return sorted((base for base in bases if base.has(x) and not _is_never_zero(base)), key=str)
