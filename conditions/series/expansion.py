"""The weak Taylor expansion of a step, tree by tree, against that of the exact solution.

    lec(t) = E[Φ(t)] / σ(t) − (coefficient of F(t) in Lⁿ f) / n!

Φ(t) is the product of the elementary weights of the root's subtrees, and L is the generator. A
method has weak order p when lec vanishes on every tree of order up to p + 1/2.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from math import comb, factorial
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from conditions.bad_input import InputError
from conditions.exact.algebra import Algebra, Poly
from conditions.series.trees import (
    DRIFT,
    Node,
    Tree,
    grafts,
    highest_index,
    symmetries,
    trees,
    trees_using,
)
from conditions.steps.rewriting import ignores_idle_noises
from conditions.steps.step import Step
from conditions.steps.unrolling import Terms, unroll

MOST_COUPLED_NOISES = 3


@cache
def _generator_power(power: int, noises: int, stratonovich: bool) -> Counter[Tree]:
    """(2L)^power f, as a count of each tree."""
    if power == 0:
        return Counter({(): 1})
    result: Counter[Tree] = Counter()
    for tree, count in _generator_power(power - 1, noises, stratonovich).items():
        for grown in grafts(tree, (DRIFT, ())):
            result[grown] += 2 * count
        for k in range(1, noises + 1):
            for once in grafts(tree, (k, ())):
                for twice in grafts(once, (k, ())):
                    result[twice] += count
            if not stratonovich:  # Itô's generator never puts the second node on the first.
                for chained in grafts(tree, (k, ((k, ()),))):
                    result[chained] -= count
    return result


def exact_coefficient(tree: Tree, halves: int, stratonovich: bool) -> fmpq:
    """The coefficient of hⁿ F(t) in the expansion of E f(X(h))."""
    if halves % 2:
        return fmpq(0)
    order = halves // 2
    count = _generator_power(order, highest_index(tree), stratonovich)[tree]
    return fmpq(count, 2**order * factorial(order))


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
    ) -> None:
        self.unrolled = unrolled = unroll(step, noises)
        self._stratonovich = step.stratonovich
        self._columns = [operation.column for operation in unrolled.operations]
        bodies = [*(operation.terms for operation in unrolled.operations), unrolled.increment]
        laws = [draw.variable.law.vanishing_polynomial(draw) for draw in unrolled.draws]
        coefficients = (coefficient for body in bodies for coefficient in body.values())
        self.algebra = Algebra([*coefficients, *also], [*relations, *laws])
        # With cubes reduced, a draw x appears as x or x², whose means are 0 and the variance.
        self._squares = [
            self.algebra.lift(draw**2 - draw.variable.law.moment(2)) for draw in unrolled.draws
        ]
        self._means = {self.algebra.index(draw): 0 for draw in unrolled.draws}
        self._arguments: list[dict[int | None, dict[int, Poly]]] = []
        for body in bodies:
            self._arguments.append(self._by_column(body))
        self._weights: dict[tuple[int, Node], Poly] = {}
        self._products: dict[tuple[int, Tree], Poly] = {}

    def _by_column(self, body: Terms) -> dict[int | None, dict[int, Poly]]:
        """The weight of each evaluation in a combination, with the partial sums multiplied out."""
        algebra = self.algebra
        weights: dict[int | None, dict[int, Poly]] = {}
        for (position, draws), coefficient in body.items():
            weight = algebra.times(algebra.lift(coefficient), algebra.lift(draws))
            column = self._columns[position]
            inner = (
                self._arguments[position] if column is None else {column: {position: algebra.one}}
            )
            for column, evaluations in inner.items():
                found = weights.setdefault(column, {})
                for evaluation, factor in evaluations.items():
                    found[evaluation] = found.get(evaluation, 0) + algebra.times(weight, factor)
        return weights

    def _weight(self, position: int, node: Node) -> Poly:
        """The elementary weight of a subtree in the argument of an operation."""
        key = position, node
        if key not in self._weights:
            weights = self._arguments[position].get(node[0], {})
            below = (self._product(evaluation, node[1]) for evaluation in weights)
            self._weights[key] = self.algebra.dot(weights.values(), below)
        return self._weights[key]

    def _product(self, position: int, tree: Tree) -> Poly:
        if not tree:
            return self.algebra.one
        key = position, tree
        if key not in self._products:
            last = self._weight(position, tree[-1])
            rest = last and self._product(position, tree[:-1])
            self._products[key] = rest and self.algebra.times(rest, last)
        return self._products[key]

    def expectation(self, poly: Poly) -> Poly:
        if not poly or not self._means:
            return poly
        for square in self._squares:
            poly %= square
        return poly.subs(self._means)

    def mean_weight(self, tree: Tree) -> Poly:
        """E[Φ(t)] / σ(t)."""
        weight = self._product(-1, tree)
        return weight and self.expectation(weight) / symmetries(tree)

    def error(self, tree: Tree, halves: int) -> Poly:
        """lec(t), for a tree of order ``halves``/2."""
        return self.mean_weight(tree) - exact_coefficient(tree, halves, self._stratonovich)


class Layer(NamedTuple):
    """Trees to expand with ``noises`` noises. Each stands for ``copies`` with other indices."""

    noises: int
    trees: tuple[Tree, ...]
    copies: int


def layers(halves: int, noises: int, decoupled: bool) -> Iterator[Layer]:
    """All trees of one order for ``noises`` noises, using their symmetry where the step allows.

    If the step ignores idle noises, a tree with j different indices has the same coefficient as
    the one with indices 1 … j, in the same order, has with j noises.
    """
    if not decoupled:
        yield Layer(noises, trees(halves, noises), 1)
        return
    for used in range(min(noises, halves) + 1):
        yield Layer(max(used, 1), trees_using(halves, used), comb(noises, used))


def is_decoupled(step: Step, noises: int | None) -> bool:
    """Whether the step ignores idle noises. If not, ``noises`` must be small."""
    if ignores_idle_noises(step):
        return True
    if noises is None or noises > MOST_COUPLED_NOISES:
        raise InputError(
            "in this method even a noise that is zero changes the step, so no finite check covers "
            f"every m; give a number of noises up to {MOST_COUPLED_NOISES}"
        )
    return False
