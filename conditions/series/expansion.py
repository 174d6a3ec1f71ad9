"""The Taylor expansion of a step, tree by tree, against that of the exact solution.

The local error on a tree t is (Φ(t) − φ(t)) / σ(t). Φ(t) is the product of the elementary weights
of the root's subtrees, φ(t) is the same for the exact solution, and σ(t) is the tree's symmetry.
The mean of the error is the local error coefficient

    lec(t) = E[Φ(t)] / σ(t) − (coefficient of F(t) in Lⁿ f) / n!

where L is the generator, F(t) the elementary differential and n the order of t. For strong orders,
the error itself is a random variable, and is split into linearly independent components.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any, NamedTuple, TypeAlias, cast

import sympy as sp
from flint import fmpq

from conditions.bad_input import InputError
from conditions.exact.algebra import Algebra, Poly
from conditions.exact.rounding import face_value
from conditions.series import integrals
from conditions.series.table_moments import TableMoments
from conditions.series.trees import Node, Tree, symmetries, without_times
from conditions.steps.step import DRIFT, TIME, Step
from conditions.steps.tables import Column
from conditions.steps.unrolling import Terms, unroll
from conditions.steps.variables import Continuous, Draw, Law

# A component is an iterated integral times a product of draws that the Brownian path does not
# determine. Draws from tables (finite distributions) are replaced by the event ``Rows``.
Component: TypeAlias = tuple[integrals.Word, tuple["Draw | Rows", ...]]
MEAN: Component = ((), ())
_MOST_ROWS_TOGETHER = 4096


class Rows(NamedTuple):
    """The event that these rows are drawn from a step's tables."""

    numbers: tuple[int, ...]
    chance: fmpq


@lru_cache(maxsize=1 << 16)
def exact_side(tree: Tree, stratonovich: bool, pathwise: bool) -> Mapping[Component, Any]:
    """The exact solution's φ(t) / σ(t): by components if ``pathwise``, and otherwise its mean."""
    if pathwise:
        weight = integrals.independent(integrals.exact_weight(tree, stratonovich))
        return {(word, ()): factor / symmetries(tree) for word, factor in weight.items()}
    mean = integrals.exact_mean(without_times(tree), stratonovich)
    return {MEAN: mean / symmetries(tree)} if mean else {}


class Expansion:
    """Elementary weights of a step with a given number of noises.

    Expectations come from the moments of the random variables, so no outcome is ever listed.
    ``also`` are further expressions for the algebra to hold, and ``relations`` are taken as zero.
    """

    def __init__(
        self,
        step: Step,
        noises: int,
        also: Sequence[sp.Expr] = (),
        relations: Sequence[sp.Expr] = (),
        sensitive: bool = True,
    ) -> None:
        self.unrolled = unrolled = unroll(step, noises)
        self._stratonovich = step.stratonovich
        self._columns = [operation.column for operation in unrolled.operations]
        bodies = [*(operation.terms for operation in unrolled.operations), unrolled.increment]
        finite = {d: law for d in unrolled.draws if isinstance(law := d.variable.law, Law)}
        laws = [law.vanishing_polynomial(draw) for draw, law in finite.items()]
        coefficients = [coefficient for body in bodies for coefficient in body.values()]
        coefficients += (number for table in step.tables() for number in table.numbers)
        self.algebra = Algebra(
            [*coefficients, *also, *unrolled.draws], [*relations, *laws], sensitive=sensitive
        )
        # The relations leave a discrete draw x only as x or x², with means 0 and the variance.
        self._squares = [self.algebra.lift(d**2 - law.moment(2)) for d, law in finite.items()]
        self._means = {self.algebra.index(draw): 0 for draw in finite}
        self._normal = {
            d: law for d in unrolled.draws if isinstance(law := d.variable.law, Continuous)
        }
        # Lévy areas depend on the other Brownian draws, so these are averaged jointly ("tied").
        # Without areas, the continuous draws are independent normal variables.
        has_areas = Continuous.LEVY in self._normal.values()
        self._tied = [draw for draw in self._normal if has_areas and draw.variable.is_brownian]
        self._normal = {draw: law for draw, law in self._normal.items() if draw not in self._tied}
        self._picks: dict[object, list[Draw]] = {}
        for draw in (draw for draw in unrolled.draws if isinstance(draw.variable.law, Column)):
            self._picks.setdefault(draw.pick, []).append(draw)
        self._moments = {table: TableMoments(table, self.algebra) for table in step.tables()}
        self._arguments: list[dict[int | None, dict[int, Poly]]] = []
        for body in bodies:
            self._arguments.append(self._by_column(body))
        self._weights: dict[tuple[int, Node], Poly] = {}
        self._products: dict[tuple[int, Tree], Poly] = {}
        self._errors: dict[tuple[Tree, bool], dict[Component, Poly]] = {}

    def _by_column(self, body: Terms) -> dict[int | None, dict[int, Poly]]:
        """The weight of each evaluation in a combination, with the partial sums multiplied out."""
        algebra = self.algebra
        weights: dict[int | None, dict[int, Poly]] = {}
        for (position, draws), coefficient in body.items():
            weight = algebra.times(algebra.lift(coefficient), algebra.lift(draws))
            column = self._columns[position]
            # An implicit evaluation may be its own argument: the recursion ends with the tree.
            made = self.unrolled.unknowns.get(position, position)
            inner = self._arguments[position] if column is None else {column: {made: algebra.one}}
            for column, evaluations in inner.items():
                found = weights.setdefault(column, {})
                for evaluation, factor in evaluations.items():
                    found[evaluation] = found.get(evaluation, 0) + algebra.times(weight, factor)
        return weights

    def _weight(self, position: int, node: Node) -> Poly:
        """The elementary weight of a subtree in the argument of an operation."""
        if (found := self._weights.get((position, node))) is None:
            weights = self._arguments[position].get(node[0], {})
            if node[0] == TIME:
                weights = weights | self._arguments[position].get(DRIFT, {})
            below = (self._product(evaluation, node[1]) for evaluation in weights)
            found = self._weights[position, node] = self.algebra.dot(weights.values(), below)
        return found

    def _product(self, position: int, tree: Tree) -> Poly:
        if not tree:
            return self.algebra.one
        if len(tree) == 1:
            return self._weight(position, tree[0])
        if (found := self._products.get((position, tree))) is None:
            last = self._weight(position, tree[-1])
            rest = last and self._product(position, tree[:-1])
            found = self._products[position, tree] = rest and self.algebra.times(rest, last)
        return found

    def expectation(self, poly: Poly) -> Poly:
        if poly.is_constant():
            return poly
        for square in self._squares:
            poly %= square
        poly = poly.subs(self._means) if self._means else poly
        for draws in self._picks.values():  # One noise at a time, since they are independent.
            parts = self.algebra.by_powers(poly, draws)
            poly = self.algebra.dot(parts.values(), map(self._table_moment, parts))
        for draw, law in self._normal.items():
            poly = _normal_mean(poly, self.algebra.index(draw), fmpq(1, law.variance.q))
        if not self._tied:
            return poly
        tied = self.algebra.by_powers(poly, self._tied).items()
        return sum((integrals.mean_of_draws(ds) * part for ds, part in tied), self.algebra.zero)

    def _table_moment(self, draws: tuple[Any, ...]) -> Poly:
        if not draws:
            return self.algebra.one
        laws = [draw.variable.law for draw in draws]
        return self._moments[laws[0].table].of(tuple(law.position for law in laws))

    def mean_weight(self, tree: Tree) -> Poly:
        """E[Φ(t)] / σ(t)."""
        weight = self._product(-1, tree)
        return weight and self.expectation(weight) / symmetries(tree)

    def method_side(self, tree: Tree, pathwise: bool) -> dict[Component, Poly]:
        """The method's Φ(t) / σ(t): by components if ``pathwise``, and otherwise its mean."""
        if not pathwise:
            return {MEAN: mean} if (mean := self.mean_weight(tree)) else {}
        weight, found = self._product(-1, tree) / symmetries(tree), dict[Component, Poly]()
        for draws, part in self.algebra.by_powers(weight, self.unrolled.draws).items():
            brownian = tuple(draw for draw in draws if draw.variable.is_brownian)
            others = tuple(draw for draw in draws if not draw.variable.is_brownian)
            for word, factor in integrals.product_of_draws(brownian).items():
                found[word, others] = found.get((word, others), 0) + factor * part
        return found

    def error(self, tree: Tree, pathwise: bool = False) -> dict[Component, Poly]:
        """The local error on a tree: by components if ``pathwise``, and otherwise lec(t)."""
        if (found := self._errors.get((tree, pathwise))) is None:
            found = self.method_side(tree, pathwise)
            for key, factor in exact_side(tree, self._stratonovich, pathwise).items():
                found[key] = found.get(key, self.algebra.zero) - factor
            self._errors[tree, pathwise] = found
        return found

    def by_rows(self, error: dict[Component, Poly]) -> dict[Component, Poly]:
        """Split the error by the rows drawn, as products of columns may be linearly dependent."""
        draws: list[Any] = [draw for _, others in error for draw in others]
        tables = {d.pick: d.variable.law.table for d in draws if isinstance(d.variable.law, Column)}
        if not tables:
            return error
        if prod(len(table.probabilities) for table in tables.values()) > _MOST_ROWS_TOGETHER:
            raise InputError("the tables have too many rows for a strong order to be computed")
        found: dict[Component, Poly] = {}
        for numbers in product(*(range(len(table.probabilities)) for table in tables.values())):
            row = dict(zip(tables, numbers, strict=True))
            chance: Any = prod(face_value(tables[pick].probabilities[n]) for pick, n in row.items())
            for (word, others), poly in error.items() if chance else ():
                kept: list[Any] = [Rows(numbers, fmpq(chance.p, chance.q))]
                for draw in cast(Any, others):
                    if draw.pick in row:
                        value = draw.variable.law.values[row[draw.pick]]
                        poly = self.algebra.times(poly, self.algebra.lift(value))
                    else:
                        kept.append(draw)
                found[word, tuple(kept)] = found.get((word, tuple(kept)), 0) + poly
        return found

    def covariance(self, left: Component, right: Component) -> fmpq:
        """The mean of the product of two components."""
        factors = (*left[1], *right[1])
        events = {factor for factor in factors if isinstance(factor, Rows)}
        if len(events) > 1:
            return fmpq(0)
        draws = self.algebra.product(self.algebra.lift(f) for f in factors if f not in events)
        draws *= prod(event.chance for event in events)
        of_words = integrals.mean_of_words(tuple(sorted(filter(None, (left[0], right[0])))))
        return of_words * sum(self.expectation(draws).coeffs(), fmpq(0))


def _normal_mean(poly: Poly, variable: int, variance: fmpq) -> Poly:
    """E p(x) for a centred normal x, as the sum over n of p^(2n)(0) (variance/2)^n / n!."""
    mean, n = poly.subs({variable: 0}), 0
    while poly := poly.derivative(variable).derivative(variable):
        n += 1
        poly = poly * variance / (2 * n)
        mean += poly.subs({variable: 0})
    return mean
