"""The test equation: a variable for each tree, whose solution is that tree's iterated integral.

The variable of a tree with root k obeys dy = (the product of its children's variables) dW^k, with
dt for a drift root. One step of a Runge-Kutta or Taylor method returns the method's elementary
weights. So a method of weak order p gets the mean of every product of variables of order up to
p + 1/2 exactly right, at any step size.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

from conditions.series.structures import BY_NAME, Differential, grouped
from conditions.series.trees import Node, Tree, halves_of, symmetries, trees, with_times
from conditions.steps.step import TIME


class SDETerm(NamedTuple):
    """One term of an equation: ``coefficient`` times the product of the ``factors``.

    It is in row ``variable`` of the drift if ``colour`` is 0, and otherwise of that column of the
    diffusion.

    The ``factors`` are positions of variables, or TIME for the time since the start.
    """

    variable: int
    colour: int
    coefficient: Fraction | float
    factors: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class PolynomialSDE:
    """An equation with polynomial coefficients. ``nodes`` has each variable's tree, if any."""

    size: int
    noises: int
    terms: tuple[SDETerm, ...]
    nodes: tuple[Node, ...] = ()

    @cached_property
    def positions(self) -> dict[Node, int]:
        return {node: position for position, node in enumerate(self.nodes)}

    @cached_property
    def levels(self) -> list[int]:
        """Twice the power of h in each variable after one step."""
        return [halves_of((node,)) for node in self.nodes] or [0] * self.size


@cache
def basis(halves: int, noises: int, structure: str) -> dict[Tree, Differential]:
    """The products of order ``halves``/2 in the test equation for this structure of noise.

    For commutative noise a variable is a sum over trees, which makes the columns commute. The
    other structures only leave trees out.
    """
    timed = [variant for tree in trees(halves, noises) for variant in with_times(tree, True)]
    if structure != "commutative":
        timed = list(filter(BY_NAME[structure].image, timed))
        structure = "general"
    return {found.tree: found for found in grouped(timed, BY_NAME[structure].image)}


def system_for(products: Iterable[Tree], noises: int, structure: str) -> PolynomialSDE:
    """The smallest test equation that has the variables of these products."""
    sides: dict[Node, list[tuple[Node, Fraction]]] = {}
    waiting = [node for product in products for node in product]
    while waiting:
        if (node := waiting.pop()) not in sides and node[0] != TIME:
            sides[node] = _right_side(node, noises, structure)
            waiting += (child for (_, children), _ in sides[node] for child in children)
    nodes = tuple(sorted(sides, key=lambda node: (halves_of((node,)), node)))
    positions = {node: position for position, node in enumerate(nodes)}
    terms = (
        SDETerm(
            positions[node], colour, coefficient, tuple(positions.get(c, TIME) for c in children)
        )
        for node in nodes
        for (colour, children), coefficient in sides[node]
    )
    return PolynomialSDE(len(nodes), noises, tuple(terms), nodes)


def _right_side(node: Node, noises: int, structure: str) -> list[tuple[Node, Fraction]]:
    if structure != "commutative":
        return [(node, Fraction(1))]
    image = BY_NAME[structure].image
    return [
        (part, Fraction(count * symmetries(node[1]), symmetries(part[1])))
        for (part,), count in basis(halves_of((node,)), noises, structure)[node,].parts
        if image(part[1]) == {part[1]: 1}  # Its children are themselves variables.
    ]


@cache
def whole_system(highest: int, noises: int, structure: str) -> PolynomialSDE:
    """The test equation that has every variable of order up to ``highest``/2.

    >>> whole_system(5, 1, "general").size, whole_system(5, 2, "general").size
    (58, 474)
    """
    products = (tree for level in range(1, highest + 1) for tree in basis(level, noises, structure))
    return system_for(products, noises, structure)
