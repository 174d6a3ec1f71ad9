"""Coloured rooted trees, which index the terms of the weak Taylor expansion.

A tree is a sorted tuple of the nodes on its root, which stands for f. A node is a pair (colour,
children): colour 0 is the drift, of order 1, and colour k is column k of the diffusion, of order
1/2. Orders are counted in halves, so that they are whole numbers.

A drift leaf moves the time as well as the state. Where the two must be told apart, the time is a
leaf of its own colour. For a tableau, that is needed only under a noise node.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import product
from math import factorial, prod
from typing import TypeAlias

from conditions.steps.step import DRIFT, TIME

Node: TypeAlias = tuple[int, "Tree"]
Tree: TypeAlias = tuple[Node, ...]


@cache
def trees(halves: int, noises: int) -> tuple[Tree, ...]:
    """All trees of order ``halves``/2 whose noise indices lie in 1 … ``noises``.

    >>> [len(trees(halves, 1)) for halves in range(1, 7)]
    [1, 3, 7, 20, 55, 164]
    """
    return tuple(tuple(sorted(tree)) for tree in _forests(halves, noises, halves, 0))


@cache
def nodes(halves: int, noises: int) -> tuple[Node, ...]:
    """All subtrees of order ``halves``/2."""
    drifts = [(DRIFT, below) for below in trees(halves - 2, noises)] if halves > 1 else []
    return (*drifts, *((k, t) for k in range(1, noises + 1) for t in trees(halves - 1, noises)))


def _forests(halves: int, noises: int, largest: int, first: int) -> Iterator[Tree]:
    """Each multiset of subtrees once, by falling order and then by position in ``nodes``."""
    if halves == 0:
        yield ()
    for size in range(min(halves, largest), 0, -1):
        choices = nodes(size, noises)
        for position in range(first if size == largest else 0, len(choices)):
            for rest in _forests(halves - size, noises, size, position):
                yield (choices[position], *rest)


@cache
def symmetries(tree: Tree) -> int:
    """σ: the number of ways to map the tree onto itself."""
    return prod(
        factorial(count) * symmetries(children) ** count
        for (_, children), count in Counter(tree).items()
    )


@cache
def size(tree: Tree) -> int:
    """The number of nodes besides the root."""
    return sum(1 + size(children) for _, children in tree)


def trees_using(halves: int, noises: int) -> tuple[Tree, ...]:
    """The trees of order ``halves``/2 in which exactly the indices 1 … ``noises`` occur."""
    return tuple(tree for shape in trees(halves, 1) for tree in colourings(shape, noises))


@cache
def colourings(shape: Tree, noises: int, least: int | None = None) -> tuple[Tree, ...]:
    """The ways to index the noise nodes from 1 … ``noises``, using all, or ``least`` or more."""
    choices = _choices(tuple(_twins(shape)), noises, noises if least is None else least)
    return tuple(dict.fromkeys(_coloured(shape, iter(colours)) for colours in choices))


def _twins(shape: Tree) -> Iterator[bool]:
    """For each noise node, whether it is a twin: it can swap with the sibling before it."""
    for before, (colour, below) in zip((None, *shape), shape, strict=False):
        if colour > DRIFT:
            yield before == (colour, below) and not _noise_nodes(below)
        yield from _twins(below)


@cache
def _choices(twins: tuple[bool, ...], noises: int, least: int) -> list[tuple[int, ...]]:
    """The index tuples for the noise nodes, sorted among twins so that no swap is repeated."""
    found: list[tuple[int, ...]] = [()] if len(twins) >= least else []
    for position, is_twin in enumerate(twins, 1):
        found = [
            (*colours, k)
            for colours in found
            for k in range(colours[-1] if is_twin else 1, noises + 1)
            if least - len({*colours, k}) <= len(twins) - position
        ]
    return found


def _noise_nodes(tree: Tree) -> int:
    return sum((colour > DRIFT) + _noise_nodes(children) for colour, children in tree)


def _coloured(shape: Tree, colours: Iterator[int]) -> Tree:
    return tuple(sorted((c and next(colours), _coloured(below, colours)) for c, below in shape))


def subtrees(tree: Tree) -> Iterator[Node]:
    """Every node besides the root, each with all that is below it."""
    for node in tree:
        yield node
        yield from subtrees(node[1])


def occurrences(tree: Tree) -> Counter[int]:
    """How many nodes each noise has."""
    return Counter(colour for colour, _ in subtrees(tree) if colour > DRIFT)


def is_linked(tree: Tree) -> bool:
    """Whether the root's subtrees cannot be parted into two groups that share no noise."""
    first, *waiting = (set(occurrences((node,))) for node in tree)
    while joining := [noises for noises in waiting if noises & first]:
        waiting = [noises for noises in waiting if noises not in joining]
        first = first.union(*joining)
    return not waiting


def halves_of(tree: Tree) -> int:
    """Twice the order."""
    return 2 * size(tree) - _noise_nodes(tree)


@cache
def highest_index(tree: Tree) -> int:
    return max((max(colour, highest_index(children)) for colour, children in tree), default=0)


@cache
def with_times(tree: Tree, in_drift: bool = False, parent: int = TIME) -> tuple[Tree, ...]:
    """The trees that this one stands for, once time leaves are told from drift leaves.

    They are told apart under noise nodes, and under drift nodes too if ``in_drift``.
    """
    splits = parent > DRIFT or (in_drift and parent == DRIFT)
    choices = (
        [(DRIFT, ()), (TIME, ())]
        if splits and (colour, below) == (DRIFT, ())
        else [(colour, variant) for variant in with_times(below, in_drift, colour)]
        for colour, below in tree
    )
    return tuple(dict.fromkeys(tuple(sorted(choice)) for choice in product(*choices)))


@cache
def shifted(tree: Tree) -> Tree:
    """The tree with every noise index raised by one."""
    return tuple((colour + (colour > DRIFT), shifted(below)) for colour, below in tree)


@cache
def without_times(tree: Tree) -> Tree:
    return tuple(sorted((max(colour, DRIFT), without_times(below)) for colour, below in tree))


@cache
def outline(tree: Tree) -> Tree:
    """The tree without its colours."""
    return tuple(sorted((DRIFT, outline(children)) for _, children in tree))
