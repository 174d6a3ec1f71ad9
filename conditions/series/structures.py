"""Structures of noise, and the elementary differentials that stay independent under each.

A structure makes some differentials zero and ties others by linear relations. Each tree is written
in a basis of what is left. An error vanishes for every equation of that structure exactly if its
coefficient on each basis element does, so both a yes and a no are proofs. The image of a tree is
its expansion in that basis, as {basis element: coefficient}.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple, TypeAlias

from conditions.series.trees import Node, Tree, subtrees, trees, with_times
from conditions.steps.method import ADDITIVE
from conditions.steps.step import DRIFT, TIME

_Image: TypeAlias = Mapping[Hashable, int]


class Differential(NamedTuple):
    """A basis element. ``parts`` are the trees whose image has it, each with its coefficient."""

    tree: Tree
    parts: tuple[tuple[Tree, int], ...]


def _as_it_is(tree: Tree) -> _Image:
    return {tree: 1}


@cache
def _is_additive(tree: Tree) -> bool:
    return all(
        all(c == TIME for c, _ in below) if colour > DRIFT else _is_additive(below)
        for colour, below in tree
    )


def _additive(tree: Tree) -> _Image:
    """The image for additive noise, where b^k depends on the time alone."""
    return {tree: 1} if _is_additive(tree) else {}


def _constant(tree: Tree) -> _Image:
    """The image for constant noise, where every derivative of b^k is zero."""
    return {} if any(colour > DRIFT and below for colour, below in subtrees(tree)) else {tree: 1}


def _diagonal(tree: Tree) -> _Image:
    """The image for diagonal noise, b^k = g_k(t, x_k) e_k, where scalar factors commute.

    The factors are derivatives of the g_k, and single components of drift subtrees in which each
    noise node is replaced by its e_k. Trees that differ only in the factors' order are equal.
    """
    factors: list[tuple[object, ...]] = []

    def skeleton(children: Tree) -> Tree:
        return tuple(sorted((c, column(c, t) if c > DRIFT else skeleton(t)) for c, t in children))

    def column(k: int, children: Tree) -> Tree:
        in_time = sum(colour == TIME for colour, _ in children)
        factors.append((k, "g", in_time, len(children) - in_time))
        for colour, below in children:
            if colour == DRIFT:
                factors.append((k, "a", skeleton(below)))
            elif colour == k:
                column(k, below)
            elif colour != TIME:
                factors.append(())  # g_k does not depend on x_l.
        return ()

    root = skeleton(tree)
    return {} if () in factors else {(root, tuple(sorted(factors))): 1}


@cache
def _commutative(tree: Tree) -> _Image:
    """The image for commutative noise.

    In a basis tree, no node of noise k has a leaf of a noise l < k among its children.
    """
    image: Counter[Hashable] = Counter()
    for choice in product(*(_commuted(node).items() for node in tree)):
        count = 1
        for _, factor in choice:
            count *= factor
        image[tuple(sorted(node for node, _ in choice))] += count
    return {key: count for key, count in image.items() if count}


@cache
def _commuted(node: Node) -> Mapping[Node, int]:
    """A node's image, from (b^k)'b^l = (b^l)'b^k and Leibniz's rule for its other children."""
    k, image = node[0], Counter[Node]()
    children: Tree
    for children, count in _commutative(node[1]).items():  # type: ignore[assignment]
        lower = next((c for c in children if DRIFT < c[0] < k and not c[1]), None)
        if lower is None:
            image[k, children] += count
            continue
        l, rest = lower[0], list(children)
        rest.remove(lower)
        for moved in product((False, True), repeat=len(rest)):
            inner = tuple(child for child, flag in zip(rest, moved, strict=True) if flag)
            outer = [child for child, flag in zip(rest, moved, strict=True) if not flag]
            for top, bottom, side in [(l, k, 1), (k, l, -1)][: 1 + any(moved)]:
                term = top, tuple(sorted([*outer, (bottom, inner)]))
                for found, factor in _commuted(term).items():
                    image[found] += side * count * factor
    return {key: count for key, count in image.items() if count}


def in_one_dimension(tree: Tree) -> _Image:
    """The image for a scalar state: a product of numbers, one derivative for each node."""

    def derivative(node: Node) -> tuple[int, int, int]:
        in_time = sum(colour == TIME for colour, _ in node[1])
        return node[0], in_time, len(node[1]) - in_time

    factors = (derivative(node) for node in subtrees(tree) if node[0] != TIME)
    return {(len(tree), tuple(sorted(factors))): 1}


class Structure(NamedTuple):
    image: Callable[[Tree], _Image]
    separates_time: bool  # whether it tells a derivative in time from one along the drift
    most_noises: int | None = None


BY_NAME = {
    "constant": Structure(_constant, False),
    "additive": Structure(_additive, True),
    "scalar": Structure(_as_it_is, False, 1),
    "diagonal": Structure(_diagonal, True),
    "commutative": Structure(_commutative, False),
    "general": Structure(_as_it_is, False),
}
# Each key is a special case of its value, so an order for the value holds for the key as well.
WITHIN = {
    "commutative": "general",
    "additive": "commutative",
    "scalar": "commutative",
    "diagonal": "commutative",
    "constant": "additive",
}


@cache
def shapes(halves: int, structure: str) -> tuple[Tree, ...]:
    """The trees with one noise, less those that this structure makes zero with any indices."""
    if structure not in ADDITIVE:
        return trees(halves, 1)
    image = BY_NAME[structure].image
    return tuple(shape for shape in trees(halves, 1) if any(map(image, with_times(shape))))


def differentials(trees: tuple[Tree, ...], structure: str, has_clock: bool) -> list[Differential]:
    """A basis for these trees, which must be all of some order and set of noise indices."""
    image, separates_time, _ = BY_NAME[structure]
    if separates_time or has_clock:
        trees = tuple(variant for tree in trees for variant in with_times(tree))
    return grouped(trees, image)


def grouped(trees: Iterable[Tree], image: Callable[[Tree], _Image]) -> list[Differential]:
    """The basis in which ``image`` writes these trees."""
    if image is _as_it_is:
        return [Differential(tree, ((tree, 1),)) for tree in trees]
    groups: dict[Hashable, list[tuple[Tree, int]]] = {}
    for tree in trees:
        for key, count in image(tree).items():
            groups.setdefault(key, []).append((tree, count))
    return [
        Differential(next((t for t, _ in parts if t == key), parts[0][0]), tuple(parts))
        for key, parts in groups.items()
    ]
