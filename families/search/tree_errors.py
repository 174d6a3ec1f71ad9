"""The error coefficients of a step with unknowns, tree by tree and not multiplied out.

An elementary weight is a polynomial in the random variables, whose coefficients are unexpanded
polynomials in the unknowns. Only the laws of the variables come from the exact expansion.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from conditions.blocks.goal import Goal
from conditions.exact.algebra import to_float
from conditions.exact.zero_test import Judge
from conditions.series import integrals
from conditions.series.expansion import MEAN, Component, Expansion, exact_side
from conditions.series.levels import Coverage, Layer
from conditions.series.local_error import Coefficient
from conditions.series.structures import Differential
from conditions.series.trees import Node, Tree, symmetries
from conditions.steps.step import DRIFT, TIME, Step
from conditions.steps.unrolling import Terms
from families.numerics.descent import Array
from families.numerics.unexpanded import Sweeps, Unexpanded, UnexpandedRing
from families.search.wishes import leading_level

# An elementary weight maps each monomial in the draws (the random variables) to its coefficient. A
# key holds the exponents as digits in base _BASE, so adding keys multiplies monomials.
_Weight: TypeAlias = dict[int, Unexpanded]
_BASE = 256


def weighted_errors(
    ring: UnexpandedRing, step: Step, layers: Sequence[Layer]
) -> dict[Unexpanded, float]:
    """Map polynomials p to weights w, such that the sum of w·p² is the squared error norm."""
    found: dict[Unexpanded, float] = defaultdict(float)
    expansions = {m: _Weights(ring, step, m) for m in sorted({layer.noises for layer in layers})}
    for layer in layers:
        for differential in layer.differentials:
            for weight, poly in expansions[layer.noises].squares(differential, layer):
                if poly:
                    found[poly] += to_float(weight) * layer.copies
    return found


class _Weights:
    def __init__(self, ring: UnexpandedRing, step: Step, noises: int) -> None:
        self._ring, self._stratonovich = ring, step.stratonovich
        self._exact = Expansion(step, noises, sensitive=False)
        self._judge = Judge(self._exact.algebra)
        self._unrolled = unrolled = self._exact.unrolled
        self._digits = {draw: _BASE**place for place, draw in enumerate(unrolled.draws)}
        bodies = [*(operation.terms for operation in unrolled.operations), unrolled.increment]
        self._bodies = list(map(self._by_operation, bodies))
        self._weights: dict[tuple[int, Node], _Weight] = {}
        self._products: dict[tuple[int, Tree], _Weight] = {}
        self._moments: dict[int, Unexpanded] = {}
        self._tilted: dict[tuple[Node, int], Unexpanded] = {}

    def _by_operation(self, body: Terms) -> dict[int, _Weight]:
        found: dict[int, _Weight] = defaultdict(dict)
        for (position, draws), coefficient in body.items():
            powers = draws.as_powers_dict().items()
            key = sum(self._digits[draw] * int(n) for draw, n in powers if draw.is_Symbol)
            found[position][key] = self._ring.lift(coefficient)
        return found

    def _dot(self, pairs: Iterable[tuple[_Weight, _Weight]]) -> _Weight:
        products = defaultdict(list)
        for left, right in pairs:
            for u, a in left.items():
                for v, b in right.items():
                    products[u + v].append((a, b))
        sums = ((key, self._ring.sum_of_products(parts)) for key, parts in products.items())
        return {key: value for key, value in sums if value.residue}

    def _weight(self, position: int, node: Node) -> _Weight:
        """The elementary weight of a subtree in the argument of an operation."""
        if (key := (position, node)) not in self._weights:
            terms = self._bodies[position].items()
            self._weights[key] = self._dot((factor, self._share(i, node)) for i, factor in terms)
        return self._weights[key]

    def _share(self, position: int, node: Node) -> _Weight:
        """The elementary weight of a subtree in the result of an operation."""
        column = self._unrolled.operations[position].column
        if column is None:
            return self._weight(position, node)
        if column == node[0] or (column, node[0]) == (DRIFT, TIME):
            return self._product(self._unrolled.unknowns.get(position, position), node[1])
        return {}

    def _product(self, position: int, tree: Tree) -> _Weight:
        if len(tree) < 2:
            return self._weight(position, tree[0]) if tree else {0: self._ring.one}
        if (key := (position, tree)) not in self._products:
            pair = self._product(position, tree[:-1]), self._weight(position, tree[-1])
            self._products[key] = self._dot([pair])
        return self._products[key]

    def _draws(self, key: int) -> Any:
        """The monomial with this key, as a polynomial of the exact algebra."""
        algebra = self._exact.algebra
        powers = ((draw, key // digit % _BASE) for draw, digit in self._digits.items())
        return algebra.product(algebra.power(algebra.lift(draw), n) for draw, n in powers if n)

    def _lifted(self, poly: Any) -> Unexpanded:
        return self._ring.lift(self._exact.algebra.lower(poly))

    def _moment(self, key: int) -> Unexpanded:
        if key not in self._moments:
            self._moments[key] = self._lifted(self._exact.expectation(self._draws(key)))
        return self._moments[key]

    def _mean_beside(self, node: Node, key: int) -> Unexpanded:
        """The mean of the product of a subtree's weight in the step and the monomial ``key``."""
        if (node, key) not in self._tilted:
            weight = self._weight(-1, node)
            moments = (self._moment(key + other) for other in weight)
            self._tilted[node, key] = self._ring.dot(weight.values(), moments)
        return self._tilted[node, key]

    def squares(self, differential: Differential, layer: Layer) -> Iterator[tuple[Any, Unexpanded]]:
        """Weights and polynomials whose weighted squares sum to the square of the error."""
        ring, level, algebra = self._ring, layer.level, self._exact.algebra
        # The error is the sum of these polynomials in the unknowns, each times known components.
        parts: list[tuple[Unexpanded, dict[Component, Any]]] = []
        for tree, count in differential.parts:
            exact = exact_side(tree, self._stratonovich, level.pathwise)
            parts.append((ring.lift(-count), {k: algebra.one * v for k, v in exact.items()}))
            scale = sp.Rational(count, symmetries(tree))
            if level.pathwise:
                weight = self._product(-1, tree).items()
                parts += [(factor * scale, self._components(key)) for key, factor in weight]
            else:
                rest = self._product(-1, tree[:-1])
                mean = ring.dot(rest.values(), (self._mean_beside(tree[-1], key) for key in rest))
                parts.append((mean * scale, {MEAN: algebra.one}))
        every = dict.fromkeys((key for _, known in parts for key in known), algebra.zero)
        products = defaultdict(list)
        for factor, known in parts:
            for key, poly in self._exact.by_rows(every | known).items():
                if poly:
                    products[key].append((factor, self._lifted(poly)))
        error = {key: ring.sum_of_products(pairs) for key, pairs in products.items()}
        error = {key: poly for key, poly in error.items() if poly}
        return Coefficient(differential, layer, error, self._exact, self._judge).squares()

    def _components(self, key: int) -> dict[Component, Any]:
        """Write a monomial in components: iterated integrals times the non-Brownian draws."""
        algebra, found = self._exact.algebra, dict[Component, Any]()
        for draws, part in algebra.by_powers(self._draws(key), self._unrolled.draws).items():
            brownian = tuple(draw for draw in draws if draw.variable.is_brownian)
            others = tuple(draw for draw in draws if not draw.variable.is_brownian)
            for word, factor in integrals.product_of_draws(brownian).items():
                found[word, others] = found.get((word, others), 0) + factor * part
        return found


def leading_errors(
    ring: UnexpandedRing, step: Step, goal: Goal, noises: int
) -> dict[Unexpanded, float]:
    """The weighted errors of the lowest order that remains once the goal is met."""
    coverage, level = Coverage(step, noises, goal.structure), leading_level(goal)
    # If the random variables are symmetric, all means of half-integer order vanish, and the next
    # order leads.
    return weighted_errors(ring, step, coverage.layers(level)) or weighted_errors(
        ring, step, coverage.layers(level._replace(halves=level.halves + 1))
    )


class SumOfSquares:
    """The weighted sum of the squares of ``errors``, as a function of the ``unknowns``."""

    def __init__(
        self, errors: Collection[tuple[Unexpanded, float]], unknowns: Sequence[sp.Symbol]
    ) -> None:
        self._sweeps = Sweeps([poly for poly, _ in errors], unknowns)
        self._weights = np.array([weight for _, weight in errors])

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The value and its gradient."""
        errors = self._sweeps.values(x)
        weighted = self._weights * errors
        return float(weighted @ errors), self._sweeps.gradient(x, 2 * weighted)
