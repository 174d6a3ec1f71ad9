"""Counterexamples for diagonal noise and for one dimension.

The test equation gives several variables the same noise, so it is neither diagonal nor scalar.
Merging those variables gives an equation of the right kind that still has the wrong term. Its
solution is no longer a finite sum, so the error is then the leading one of a series in h.
"""

from fractions import Fraction
from functools import cache
from itertools import permutations
from math import prod
from typing import NamedTuple

from conditions.audit.observables import Domain, Observable, observables
from conditions.audit.systems import PolynomialSDE, SDETerm
from conditions.series.levels import Level
from conditions.series.trees import Node, Tree, symmetries
from conditions.steps.step import DRIFT, TIME


class Merged(NamedTuple):
    """A test equation whose variables were merged, with a function f that shows the fault.

    f is the product of the variables ``factors``. ``shares`` has the weight of each observable in
    the mean of f.
    """

    system: PolynomialSDE
    factors: tuple[int, ...]
    shares: dict[Observable, float]


def is_of_its_kind(system: PolynomialSDE, domain: Domain) -> bool:
    """Whether ``system`` is one-dimensional or has diagonal noise, if ``domain`` requires it."""
    if domain.one_dimensional:
        return system.size == 1
    noisy = [term for term in system.terms if term.colour != DRIFT]
    return domain.structure != "diagonal" or len({t.colour for t in noisy}) == len(noisy)


def merged(blamed: Observable, domain: Domain) -> Merged:
    variables: dict[object, int] = {}
    terms: dict[SDETerm, None] = {}

    def variable_of(node: Node, parent: int) -> int:
        colour, children = node
        if colour == TIME:
            return TIME
        # With diagonal noise, column k may depend only on the variable that noise k drives.
        owner = 0 if domain.one_dimensional else colour or parent or node
        factors = tuple(sorted(variable_of(child, colour) for child in children))
        variable = variables.setdefault(owner, len(variables))
        terms[SDETerm(variable, colour, Fraction(1), factors)] = None
        return variable

    factors = tuple(sorted(variable_of(node, DRIFT) for node in blamed.tree))

    @cache
    def differential(node: Node, variable: int) -> int:
        if TIME in (node[0], variable):
            return int(node[0] == variable)
        own = (term for term in terms if (term.variable, term.colour) == (variable, node[0]))
        return sum(derivative(term.factors, node[1]) for term in own)

    def derivative(product: tuple[int, ...], along: Tree) -> int:
        if len(product) != len(along):  # At the start every variable is zero.
            return 0
        return sum(prod(map(differential, along, order)) for order in permutations(product))

    shares = {
        one: share / symmetries(one.tree)
        for one in observables(domain, Level(blamed.level))
        if (share := derivative(factors, one.tree))
    }
    return Merged(PolynomialSDE(len(variables), domain.noises, tuple(terms)), factors, shares)
