"""Generated conditions, reduced to a short list with the same solutions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from math import prod
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition, InEntries, InFormulas, evaluator_for
from conditions.blocks.definition import Blocks, ClassDefinition
from conditions.blocks.entries import Entry
from conditions.blocks.formula import Formula
from conditions.blocks.goal import Goal
from conditions.exact.algebra import Poly, to_rational
from conditions.exact.ideals import factors_of, remainder, small_groebner
from conditions.exact.zero_test import Judge, is_zero
from conditions.series.levels import Coverage, Layer, levels, levels_of
from conditions.series.local_error import LocalError
from conditions.series.matrix_form import Expression, MatrixForm, TreeEquation
from conditions.series.trees import Tree, halves_of
from conditions.steps.step import Step

_Pairs = list[tuple[Tree, Poly]]
_MOST_HIGH_TREES = 2500  # for a weak order above 2, where each takes far longer
_MOST_TERMS = 200_000  # of all conditions together, entry by entry


class Generated(NamedTuple):
    """Necessary and sufficient ``conditions``; if ``is_partial``, only for a few noises.

    They are ``contradictory`` if algebra alone shows that nothing meets them all.
    """

    conditions: tuple[Condition, ...]
    contradictory: bool = False
    is_partial: bool = False


class FormulaRing:
    """Polynomials whose variables are scalar formulas, in lex order with the largest first."""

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
                to_rational(c)
                * sp.Mul(*(s ** int(n) for s, n in zip(self.symbols, powers, strict=True) if n))
                for powers, c in poly.terms()
            )
        )


def _is_contradictory(basis: Sequence[Poly]) -> bool:
    return any(poly.is_constant() for poly in basis)


class _TooTangled(Exception):
    """The equations have no small Gröbner basis."""


def _basis(polys: Sequence[Poly]) -> list[Poly]:
    if (basis := small_groebner(polys)) is None:
        raise _TooTangled
    return basis


def _essential(polys: _Pairs, given: Sequence[Poly]) -> tuple[_Pairs, _Pairs]:
    """Equations with the same solutions: each reduced by earlier ones, and made square-free.

    Those that contradict earlier ones would reduce to 1 = 0, so a second list has them unreduced.
    """
    kept: _Pairs = []
    clashing: dict[str, tuple[Tree, Poly]] = {}
    basis = _basis(given)
    for tree, poly in polys:
        if rest := remainder(poly, basis):
            rest = prod((factor for factor, _ in rest.factor_squarefree()[1]), start=rest**0)
            rest /= rest.leading_coefficient()
            if _is_contradictory(larger := _basis([*basis, rest])):
                poly /= poly.leading_coefficient()
                clashing.setdefault(repr(poly), (tree, poly))
            else:
                kept.append((tree, rest))
                basis = larger
    return kept, list(clashing.values())


def _distinct(pairs: _Pairs, given: Sequence[Poly]) -> tuple[_Pairs, _Pairs]:
    """Equations with the same solutions, reduced only by the linear ones before them."""
    linear = [poly for poly in given if poly.total_degree() == 1]
    kept: dict[str, tuple[Tree, Poly]] = {}
    clashing: _Pairs = []
    for tree, poly in pairs:
        if (rest := remainder(poly, linear)) and rest.is_constant():
            clashing.append((tree, poly / poly.leading_coefficient()))
        elif rest:
            rest /= rest.leading_coefficient()
            kept.setdefault(repr(rest), (tree, rest))
            if rest.total_degree() == 1:
                linear.append(rest)
    return list(kept.values()), clashing


def _shortest(pairs: _Pairs, given: Sequence[Poly]) -> tuple[_Pairs, _Pairs]:
    """The essential equations, with a product replaced by a factor that the others imply."""
    implied: _Pairs = []
    while True:
        try:
            found, clashing = _essential([*implied, *pairs], given)
            basis = _basis([*given, *(poly for _, poly in found)])
        except _TooTangled:
            return _distinct(pairs, given)
        factors = [
            (tree, factor)
            for tree, poly in found
            if len(parts := factors_of(poly)) > 1
            for factor, _ in parts
            if not remainder(factor, basis) and (tree, factor) not in implied
        ]
        if not factors:
            return _simplest_first(_with_values_put_in(found)), clashing
        implied = _simplest_first([*implied, *factors])


def _with_values_put_in(pairs: _Pairs) -> Iterator[tuple[Tree, Poly]]:
    """Shorten each linear equation by substituting the formulas whose value is known."""

    def is_value(poly: Poly) -> bool:
        return poly.total_degree() == 1 and sum(map(bool, poly.degrees())) == 1

    values = [poly for _, poly in pairs if is_value(poly)]
    for tree, poly in pairs:
        is_sum = poly.total_degree() == 1 and not is_value(poly)
        if rest := remainder(poly, values) if is_sum else poly:
            yield tree, rest / rest.leading_coefficient()


def _simplest_first(pairs: Iterable[tuple[Tree, Poly]]) -> list[tuple[Tree, Poly]]:
    return sorted(
        pairs, key=lambda pair: (halves_of(pair[0]), len(pair[1]), pair[1].total_degree())
    )


def _sides(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The part with symbols, and what it must equal."""
    if not value.free_symbols:
        return sp.S.Zero, -value
    constant, left = value.as_independent(*value.free_symbols, as_Add=True)
    return left, -constant


def _in_entries(
    number: int, tree: Tree, value: sp.Expr, entries: Mapping[sp.Symbol, Entry]
) -> Condition:
    left, right = _sides(value)
    used = {symbol: entry for symbol, entry in entries.items() if left.has(symbol)}
    return Condition(number, None, InEntries(left, used), right, (tree,))


@lru_cache(maxsize=32)
def tree_equations(
    definition: ClassDefinition, goal: Goal, noises: int | None, noise_model: str
) -> tuple[list[list[TreeEquation]], bool]:
    """The strong and the weak order's equations, and whether they cover only a few noises."""
    form = MatrixForm(definition, noise_model)
    coverage = Coverage(form.step, noises, goal.structure, few_will_do=True)
    wanted = levels(goal.strong, strong=True), levels(goal.weak, strong=False)
    count = sum(len(layer.differentials) for layer in coverage.layers(*wanted[1]))
    if (goal.weak or 0) > 2 and count > _MOST_HIGH_TREES:
        raise InputError(
            f"in this class {goal} has {count:,} trees, too many to list their conditions; "
            "give a number of noises, or verify a member"
        )
    return [form.equations(part, coverage) for part in wanted], coverage.is_partial


@lru_cache(maxsize=32)
def in_matrix_form(
    definition: ClassDefinition, goal: Goal, noises: int | None, noise_model: str
) -> Generated:
    """The reduced conditions. Strong ones come first, so a weak goal does not renumber them."""
    groups, is_partial = tree_equations(definition, goal, noises, noise_model)
    ring = FormulaRing(equation.expression for group in groups for equation in group)
    kept: _Pairs = []
    clashing: _Pairs = []
    for group in groups:
        polys = _simplest_first((q.tree, ring.lift(q.expression)) for q in group)
        more, against = _shortest(polys, [poly for _, poly in kept])
        kept, clashing = kept + more, clashing + against
    conditions = []
    for number, (tree, poly) in enumerate(kept + clashing, 1):
        left, right = _sides(ring.lower(poly))
        used = {s: f for s, f in zip(ring.symbols, ring.formulas, strict=True) if left.has(s)}
        conditions.append(Condition(number, None, InFormulas(left, used), right, (tree,)))
    return Generated(tuple(conditions), bool(clashing), is_partial)


def for_blocks(general: Generated, blocks: Blocks) -> Generated:
    """The conditions as equations in these blocks' symbols, less those that hold to rounding."""
    evaluate = evaluator_for(general.conditions, blocks)
    algebra = evaluate.algebra
    judge = Judge(algebra)
    found: dict[str, Condition] = {}
    residuals: list[Poly] = []
    for condition in general.conditions:
        residuals.append(condition.residual(evaluate))
        if sum(map(len, residuals)) > _MOST_TERMS:
            raise InputError(
                f"entry by entry, the conditions have more than {_MOST_TERMS:,} terms; take them "
                "in matrix form, or give values to more entries"
            )
    for condition, poly in zip(general.conditions, residuals, strict=True):
        if not judge.holds(poly):
            poly = algebra.numerator(algebra.at_face_value(poly))
            if algebra.lower(poly).free_symbols:
                poly /= poly.leading_coefficient()
            equation = _in_entries(len(found) + 1, condition.trees[0], algebra.lower(poly), {})
            found.setdefault(repr(poly), equation)
    is_false = any(not c.formula.expression.free_symbols for c in found.values())  # type: ignore[union-attr]
    return Generated(tuple(found.values()), general.contradictory or is_false, general.is_partial)


def of_step(step: Step, goal: Goal, noises: int | None, entries: Iterable[Entry] = ()) -> Generated:
    """The conditions on the symbols in any step, where they stand for these ``entries``."""
    coverage = Coverage(step, noises, goal.structure, few_will_do=True)
    layers = coverage.layers(*levels_of(goal))
    return entry_by_entry(step, layers, entries)._replace(is_partial=coverage.is_partial)


def entry_by_entry(step: Step, layers: Sequence[Layer], entries: Iterable[Entry]) -> Generated:
    """Conditions in single entries for the error on these layers. Slower than the matrix form."""
    errors, names = LocalError(step), {entry.symbol: entry for entry in entries}
    kept: dict[int, list[Poly]] = {}
    values: list[sp.Expr] = []
    found: dict[sp.Expr, Tree] = {}
    contradictory = False
    for layer in layers:
        algebra = errors.expansion(layer.noises)[0].algebra
        basis = kept.setdefault(layer.noises, [])
        basis += map(algebra.lift, values[len(basis) :])
        polys = (
            (coefficient.tree, algebra.numerator(algebra.at_face_value(poly)))
            for coefficient in errors.coefficients(layer)
            for poly in coefficient.components.values()
            if not (algebra.decimals and coefficient.judge.holds(poly))
        )
        for tree, poly in _simplest_first((tree, poly) for tree, poly in polys if poly):
            if not (rest := remainder(poly, basis)) or is_zero(value := algebra.lower(rest)):
                continue
            if value.free_symbols:
                basis.append(rest / rest.leading_coefficient())
                values.append(algebra.lower(basis[-1]))
                found.setdefault(values[-1], tree)
            else:
                contradictory = True
                found.setdefault(algebra.lower(poly / poly.leading_coefficient()), tree)
    conditions = (_in_entries(n, t, value, names) for n, (value, t) in enumerate(found.items(), 1))
    return Generated(tuple(conditions), contradictory)
