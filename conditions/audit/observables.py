"""Observables: functions of the test equation's state with a known law, one per differential."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from conditions.audit.brownian import Array, Monomial, as_polynomial, monomials
from conditions.audit.systems import PolynomialSDE, basis
from conditions.exact.algebra import to_float
from conditions.series.expansion import MEAN, exact_side
from conditions.series.integrals import Word, exact_weight
from conditions.series.levels import Level, Sense
from conditions.series.structures import BY_NAME, Differential, grouped, in_one_dimension
from conditions.series.trees import Tree, halves_of, highest_index, subtrees, symmetries
from conditions.steps.variables import Draw


class Domain(NamedTuple):
    """The class of equations for which an order is tested.

    ``structure`` is their kind of noise. ``handed`` is the kind of noise in the test equation that
    the solver is given, which may be more general.
    """

    noises: int
    structure: str
    handed: str
    stratonovich: bool
    one_dimensional: bool


@dataclass(frozen=True, eq=False)
class Observable:
    """A sum of ``products`` of variables, whose mean is the coefficient of one differential.

    The ``trees`` are those of the general equation that the differential collects.
    """

    tree: Tree
    products: tuple[tuple[Tree, Fraction], ...]
    trees: tuple[tuple[Tree, int], ...]
    noises: int
    stratonovich: bool

    @cached_property
    def level(self) -> int:
        return halves_of(self.tree)

    @cached_property
    def degrees(self) -> tuple[int, ...]:
        """How often the tree names each noise."""
        named = Counter(colour for colour, _ in subtrees(self.tree))
        return tuple(named[k] for k in range(1, self.noises + 1))

    @cached_property
    def mean(self) -> Fraction:
        """The observable's mean for the exact solution, after a step of length 1."""
        sides = ((exact_side(t, self.stratonovich, False), n) for t, n in self.trees)
        total = sum((side.get(MEAN, 0) * count for side, count in sides), fmpq(0))
        return Fraction(int(total.p), int(total.q)) * symmetries(self.tree)

    @property
    def rank(self) -> tuple[int, int, int]:
        """A sort key that puts lower orders first, and within one order the smaller equations."""
        variables = {node for product, _ in self.products for node in subtrees(product)}
        return self.level, len(variables), len(self.products)


@cache
def on_path(observable: Observable, draws: tuple[Draw, ...]) -> dict[Monomial, fmpq] | None:
    """The observable's exact value as a polynomial in ``draws``, or None if they do not suffice."""
    series: dict[Word, fmpq] = {}
    for tree, count in observable.trees:
        scale = fmpq(count * symmetries(observable.tree), symmetries(tree))
        for word, factor in exact_weight(tree, observable.stratonovich).items():
            series[word] = series.get(word, 0) + scale * factor
    return as_polynomial(series, monomials(draws, observable.degrees))


@cache
def _all_of(domain: Domain, halves: int) -> tuple[Observable, ...]:
    products, structure = basis(halves, domain.noises, domain.handed), BY_NAME[domain.structure]
    kept = [t for t in products if highest_index(t) <= (structure.most_noises or domain.noises)]
    if domain.one_dimensional:
        groups = grouped(filter(structure.image, kept), in_one_dimension)
    else:
        groups = grouped(kept, structure.image)
    found = (_observable(domain, group, products) for group in groups)
    return tuple(sorted(found, key=lambda observable: observable.rank))


def _observable(domain: Domain, group: Differential, basis: dict[Tree, Differential]) -> Observable:
    scale = symmetries(group.tree)
    return Observable(
        group.tree,
        tuple((tree, Fraction(count * scale, symmetries(tree))) for tree, count in group.parts),
        tuple((part, count * n) for tree, count in group.parts for part, n in basis[tree].parts),
        domain.noises,
        domain.stratonovich,
    )


def observables(domain: Domain, level: Level) -> list[Observable]:
    """The observables that must be right at this level.

    A strong order concerns only the state itself, so products of variables are left out for it.
    """
    found = _all_of(domain, level.halves)
    return [one for one in found if level.sense is Sense.WEAK or len(one.tree) == 1]


class Meter:
    """Computes many observables at once, from the states of a system that has their variables."""

    def __init__(self, wanted: Sequence[Observable], system: PolynomialSDE) -> None:
        products = [product for one in wanted for product, _ in one.products]
        self._weights = np.array([to_float(c) for one in wanted for _, c in one.products])[:, None]
        self._starts = np.cumsum([0, *(len(one.products) for one in wanted)])[:-1]
        self._first = [system.positions[product[0]] for product in products]
        self._factors = [
            (rows, [system.positions[products[row][place]] for row in rows])
            for place in range(1, max(map(len, products)))
            if (rows := [row for row, product in enumerate(products) if len(product) > place])
        ]

    def __call__(self, states: Array) -> Array:
        """Return a row of values for each observable. ``states`` has a row for each variable."""
        values = states[self._first]
        for rows, variables in self._factors:
            values[rows] *= states[variables]
        if len(self._starts) == len(values) and (self._weights == 1).all():
            return values
        return np.add.reduceat(values * self._weights, self._starts)
