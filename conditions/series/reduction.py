"""Generated conditions reduced to a short list, and held against the paper's 59."""

from collections.abc import Iterable, Sequence
from functools import cache
from math import prod
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from conditions.blocks.entries import map_blocks
from conditions.blocks.formula import Evaluator, Formula, e
from conditions.classes import CLASS_2009
from conditions.classes.the_59 import CONDITIONS
from conditions.equation import Equation
from conditions.exact.algebra import Poly
from conditions.exact.ideals import groebner, remainder
from conditions.exact.rounding import face_value
from conditions.exact.zero_test import Judge, is_zero
from conditions.series.expansion import Expansion, is_decoupled, layers
from conditions.series.matrix_form import (
    Expression,
    NoMatrixForm,
    TreeEquation,
    member_step,
    tree_equations,
)
from conditions.series.tree_terms import TreeTerm
from conditions.series.trees import Tree, halves_of
from conditions.steps.method import MethodClass
from conditions.steps.step import Step


class _Ring:
    """Polynomials whose variables are scalar formulas, the largest leading."""

    def __init__(self, expressions: Iterable[Expression]) -> None:
        factors = {Formula((f,)) for terms in expressions for key in terms for f in key.factors}
        self.formulas = sorted(factors, key=lambda formula: (-formula.size, str(formula)))
        self._context = fmpq_mpoly_ctx.get(("w", len(self.formulas)), "lex")
        self._variables = dict(zip(self.formulas, self._context.gens(), strict=True))
        self.symbols = [sp.Symbol(str(formula)) for formula in self.formulas]

    def lift(self, expression: Expression) -> Poly:
        terms = (
            prod((self._variables[Formula((f,))] for f in key.factors), start=fmpq(c.p, c.q))
            for key, c in expression.items()
        )
        return sum(terms, self._context.constant(0))

    def lower(self, poly: Poly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Rational(int(c.p), int(c.q))
                * sp.Mul(*(s ** int(n) for s, n in zip(self.symbols, powers, strict=True) if n))
                for powers, c in poly.terms()
            )
        )


def _essential(polys: Iterable[tuple[Tree, Poly]]) -> list[tuple[Tree, Poly]]:
    """Equations with the same solutions: each reduced by those before, and without squares."""
    kept: list[tuple[Tree, Poly]] = []
    basis: list[Poly] = []
    for tree, poly in polys:
        if rest := remainder(poly, basis):
            rest = prod((factor for factor, _ in rest.factor_squarefree()[1]), start=rest**0)
            kept.append((tree, rest / rest.leading_coefficient()))
            basis = groebner([*basis, kept[-1][1]])
    return kept


def _shortest(pairs: list[tuple[Tree, Poly]]) -> list[tuple[Tree, Poly]]:
    """The essential equations, with a product replaced by a factor that the others imply."""
    implied: list[tuple[Tree, Poly]] = []
    while True:
        found = _essential([*implied, *pairs])
        basis = groebner([poly for _, poly in found])
        factors = [
            (tree, factor)
            for tree, poly in found
            if len(parts := poly.factor()[1]) > 1
            for factor, _ in parts
            if not remainder(factor, basis) and (tree, factor) not in implied
        ]
        if not factors:
            return _simplest_first(found)
        implied = _simplest_first([*implied, *factors])


def _simplest_first(pairs: Iterable[tuple[Tree, Poly]]) -> list[tuple[Tree, Poly]]:
    return sorted(
        pairs, key=lambda pair: (halves_of(pair[0]), len(pair[1]), pair[1].total_degree())
    )


def _equation(
    number: int, tree: Tree, value: sp.Expr, formulas: dict[sp.Symbol, Formula]
) -> Equation:
    constant, left = (
        value.as_independent(*value.free_symbols, as_Add=True)
        if value.free_symbols
        else (value, sp.S.Zero)
    )
    used = {symbol: formula for symbol, formula in formulas.items() if left.has(symbol)}
    return Equation(number, left, -constant, used, (tree,))


@cache
def _paper_class_equations(noise_model: str) -> list[TreeEquation]:
    return list(tree_equations(CLASS_2009, 2, None, noise_model))


def in_matrix_form(
    method_class: MethodClass, order: int, noises: int | None, noise_model: str
) -> list[Equation]:
    if (method_class, order, noises) == (CLASS_2009, 2, None):
        found = _paper_class_equations(noise_model)
    else:
        found = list(tree_equations(method_class, order, noises, noise_model))
    ring = _Ring(equation.expression for equation in found)
    polys = _simplest_first((equation.tree, ring.lift(equation.expression)) for equation in found)
    names = dict(zip(ring.symbols, ring.formulas, strict=True))
    return [
        _equation(number, tree, ring.lower(poly), names)
        for number, (tree, poly) in enumerate(_shortest(polys), 1)
    ]


def for_blocks(conditions: list[Equation], blocks: dict[str, list[Any]]) -> list[Equation]:
    """Conditions in matrix form as equations in the symbols of these blocks."""
    evaluate = Evaluator(map_blocks(face_value, blocks))
    algebra = evaluate.algebra
    judge = Judge(algebra)
    found: dict[str, Equation] = {}
    for condition in conditions:
        values = [evaluate(formula) for formula in condition.formulas.values()]
        poly = algebra.zero
        for powers, factor in sp.Poly(condition.expression, *condition.formulas).terms():
            poly += algebra.lift(factor) * algebra.product(map(algebra.power, values, powers))
        if not judge.holds(poly):
            poly = algebra.numerator(poly)
            poly /= poly.leading_coefficient()
            equation = _equation(len(found) + 1, condition.trees[0], algebra.lower(poly), {})
            found.setdefault(repr(poly), equation)
    return list(found.values())


def entry_by_entry(step: Step, order: int, noises: int | None) -> list[Equation]:
    """The conditions on the symbols in any step. Slower than going through the matrix form."""
    decoupled = is_decoupled(step, noises)
    held = [coefficient for _, coefficient in step.terms()]
    expansions: dict[int, Expansion] = {}
    kept: dict[int, list[Poly]] = {}
    found: list[Equation] = []
    values: list[sp.Expr] = []
    for halves in range(1, 2 * order + 2):
        for layer in layers(halves, noises or halves, decoupled):
            if layer.noises not in expansions:
                expansions[layer.noises] = Expansion(step, layer.noises, also=held)
            expansion = expansions[layer.noises]
            algebra = expansion.algebra
            basis = kept.setdefault(layer.noises, [])
            basis += map(algebra.lift, values[len(basis) :])
            polys = ((t, algebra.at_face_value(expansion.error(t, halves))) for t in layer.trees)
            for tree, poly in _simplest_first((t, p) for t, p in polys if p):
                rest = remainder(algebra.numerator(poly), basis)
                if rest and not is_zero(algebra.lower(rest)):
                    basis.append(rest / rest.leading_coefficient())
                    values.append(algebra.lower(basis[-1]))
                    found.append(_equation(len(found) + 1, tree, values[-1], {}))
    return found


def for_stages(
    method_class: MethodClass, stages: int, order: int, noises: int | None, noise_model: str
) -> list[Equation]:
    step, blocks = member_step(method_class, stages, lambda entry: entry.symbol, noise_model)
    try:
        return for_blocks(in_matrix_form(method_class, order, noises, noise_model), blocks)
    except NoMatrixForm:
        return entry_by_entry(step, order, noises)


def _paper_expressions() -> list[Expression]:
    return [{c.formula.sorted(): sp.S.One, e: -c.target} for c in CONDITIONS]


def unimplied(noise_model: str, given: Sequence[int] | None = None) -> list[TreeTerm]:
    """The trees whose error the paper's conditions (or those ``given``) do not make zero.

    The errors are reduced as polynomials in the formulas, so the result holds for every number
    of stages and of noises.
    """
    found, paper = _paper_class_equations(noise_model), _paper_expressions()
    ring = _Ring([*paper, *(equation.expression for equation in found)])
    numbers = range(1, len(paper) + 1) if given is None else given
    basis = groebner([ring.lift(paper[number - 1]) for number in numbers])
    rests = ((q.tree, remainder(ring.lift(q.expression), basis)) for q in found)
    return [TreeTerm(tree, ring.lower(rest)) for tree, rest in rests if rest]


def trees_behind() -> dict[int, list[Tree]]:
    """For each of the 59, the lowest trees whose error holds its (largest) formula."""
    behind = {}
    for condition in CONDITIONS:
        largest = condition.formula.sorted().factors[-1]
        trees = [
            equation.tree
            for equation in _paper_class_equations("paired")
            if any(largest in key.factors for key in equation.expression)
        ]
        lowest = min(map(halves_of, trees), default=0)
        behind[condition.number] = [tree for tree in trees if halves_of(tree) == lowest]
    return behind
