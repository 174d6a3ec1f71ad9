"""Mean-square stability on the test equation dX = λX dt + μX dW, for real λ and μ."""

from itertools import product

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.algebra import Poly
from conditions.exact.constraint import equations
from conditions.exact.notation import collected
from conditions.exact.parser import symbol
from conditions.exact.zero_test import Judge, is_zero
from conditions.series.expansion import Expansion
from conditions.steps.method import Method
from conditions.steps.rewriting import at_face_value
from conditions.steps.step import DRIFT, TIME
from conditions.steps.unrolling import Terms
from conditions.steps.variables import Continuous, Draw, Law

X, Y = symbol("x"), symbol("y")  # λh and μ²h


def stability_function(method: Method) -> sp.Expr:
    """R = E[Y₁²] / Y₀², in x = λh and y = μ²h. An odd power of √y takes the sign of μ."""
    step = at_face_value(method.step())
    step.require_solvable("have a stability function")
    if clash := {X, Y} & {s for value in step.numbers() for s in value.free_symbols}:
        raise InputError(f"{min(map(str, clash))} names an argument of the stability function")
    assumed, root = equations(method.constraints), sp.Dummy("root")
    expansion = Expansion(step, 1, also=[X, root, *assumed])
    algebra = expansion.algebra
    judge = Judge(algebra, assumed=assumed)
    # The test equation is an Itô equation, so a Stratonovich step gets the drift λ − μ²/2.
    drift = X - root**2 / 2 if step.stratonovich else X
    top, bottom = _growth(expansion, {DRIFT: drift, 1: root, TIME: sp.S.Zero})

    def tidied(expr: sp.Expr) -> sp.Expr:
        return collected(sp.expand(_denested(expr)), [X, root])

    square = algebra.power(top, 2)
    below = algebra.lower(judge.simplified(bottom))
    above = algebra.lower(
        judge.simplified(square if below.has(Draw) else expansion.expectation(square))
    )
    if below.has(Draw):  # The denominator is random, so average over every outcome.
        draws = expansion.unrolled.draws
        laws = [law.value for draw in draws if isinstance(law := draw.variable.law, Law)]
        if any(isinstance(draw.variable.law, Continuous) for draw in below.atoms(Draw)):
            raise InputError(
                "the step divides by a Gaussian variable, so it may have no mean square"
            )
        if len(laws) < len(draws):
            raise InputError(
                "the step divides by a random variable, and its mean square is computed only "
                "if it draws nothing but signs and three-point variables"
            )
        outcomes = [dict(zip(draws, values, strict=True)) for values in product(*laws)]
        parts = (tidied(above.xreplace(at)) / tidied(below.xreplace(at)) ** 2 for at in outcomes)
        return (sp.Add(*parts) / len(outcomes)).xreplace({root: sp.sqrt(Y)})
    return (tidied(above) / tidied(below) ** 2).xreplace({root: sp.sqrt(Y)})


def for_negative_mu(function: sp.Expr) -> sp.Expr:
    """The stability function with √y = −|μ|√h. For most methods it is the same."""
    odd = (p for p in function.atoms(sp.Pow) if p.base == Y and not p.exp.is_Integer)
    return function.xreplace({power: -power for power in odd})


def _denested(expr: sp.Expr) -> sp.Expr:
    """The expression with roots such as √(2 + √3) denested, so that sums of them can cancel."""
    roots = (p for p in expr.atoms(sp.Pow) if p.exp == sp.S.Half and p.is_number)
    plain = {p: sp.sqrtdenest(p) for p in roots if p.base.is_Add and sp.count_ops(p.base) < 6}
    return expr.xreplace({old: new for old, new in plain.items() if is_zero(old - new)})


def _growth(expansion: Expansion, rates: dict[int, sp.Expr]) -> tuple[Poly, Poly]:
    """The numerator and denominator of Y₁ / Y₀, with ``rates`` as the factor of each column.

    Every value is affine in the unknowns of an implicit step, which are then eliminated.
    """
    algebra, unrolled = expansion.algebra, expansion.unrolled
    unknowns = list(unrolled.unknowns)
    span = range(len(unknowns) + 1)
    units = [[algebra.one if i == j else algebra.zero for j in span] for i in span]
    values: list[list[Poly]] = []  # for each operation: a constant, and a factor for each unknown

    def combined(terms: Terms, start: int) -> list[Poly]:
        weights = [algebra.times(*map(algebra.lift, (c, draws))) for (_, draws), c in terms.items()]
        return [
            start * unit + algebra.dot(weights, (values[position][n] for position, _ in terms))
            for n, unit in enumerate(units[0])
        ]

    for position, (column, terms) in enumerate(unrolled.operations):
        if position in unknowns:
            values.append(units[1 + unknowns.index(position)])
        elif column is None:
            values.append(combined(terms, 0))
        else:
            values.append(
                [algebra.times(algebra.lift(rates[column]), v) for v in combined(terms, 1)]
            )
    rows = [
        [unit - value for unit, value in zip(row, values[unrolled.unknowns[position]], strict=True)]
        for row, position in zip(units[1:], unknowns, strict=True)
    ]
    # Bareiss's elimination: by Cramer's rule Y₁ / Y₀ is a ratio of two determinants. No pivot is
    # zero, since each is 1 at x = y = 0. Radicals are reduced last, so that each division is exact.
    rows, pivot = [*rows, combined(unrolled.increment, 1)], algebra.one
    for n in range(1, len(unknowns) + 1):
        first, *rows = rows
        rows = [
            [(v * first[n] - row[n] * f) / pivot for v, f in zip(row, first, strict=True)]
            for row in rows
        ]
        pivot = first[n]
    return algebra.reduce(rows[0][0]), algebra.reduce(pivot)
