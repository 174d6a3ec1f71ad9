"""The error coefficients of one method, judged and summed."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from conditions.exact.algebra import Poly
from conditions.exact.constraint import equations
from conditions.exact.notation import tidy
from conditions.exact.zero_test import Judge, Status
from conditions.series.expansion import Expansion, Layer, is_decoupled, layers
from conditions.series.tree_terms import TreeTerm
from conditions.series.trees import Tree
from conditions.steps.method import Method


class Coefficient(NamedTuple):
    """An error coefficient that is not known to vanish."""

    tree: Tree
    copies: int
    poly: Poly
    status: Status
    judge: Judge

    def term(self) -> TreeTerm:
        value = self.judge.algebra.lower_as_fraction(self.judge.simplified(self.poly))
        return TreeTerm(self.tree, tidy(value), self.copies)


class LocalError:
    """Expands a method for ``noises`` noises, or for any number if that is None."""

    def __init__(
        self, method: Method, noises: int | None, noise_model: str, tol: sp.Expr | None = None
    ) -> None:
        self.step = method.step(noise_model)
        self.decoupled = is_decoupled(self.step, noises)
        self._assumed, self._tol = equations(method.constraints), tol
        self._expansions: dict[int, tuple[Expansion, Judge]] = {}

    def expansion(self, noises: int) -> tuple[Expansion, Judge]:
        if noises not in self._expansions:
            # All coefficients, so that decimals are read alike for every number of noises.
            held = [*self._assumed, *(coefficient for _, coefficient in self.step.terms())]
            expansion = Expansion(self.step, noises, also=held)
            self._expansions[noises] = expansion, Judge(expansion.algebra, self._tol, self._assumed)
        return self._expansions[noises]

    def layers(self, halves: int, noises: int) -> list[Layer]:
        return list(layers(halves, noises, self.decoupled))

    def nonzero(self, halves: int, layer: Layer) -> Iterator[Coefficient]:
        expansion, judge = self.expansion(layer.noises)
        for tree in layer.trees:
            poly = expansion.error(tree, halves)
            if (status := judge.status(poly)) is not Status.HOLDS:
                yield Coefficient(tree, layer.copies, poly, status, judge)

    @property
    def exact(self) -> bool:
        return all(judge.exact for _, judge in self._expansions.values())

    @property
    def digits(self) -> int | None:
        return min((j.digits for _, j in self._expansions.values() if j.digits), default=None)
