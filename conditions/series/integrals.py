"""Iterated Itô integrals over a step of length 1: their products, and their exact means.

A word lists the integrators from the innermost, with 0 for time. A series is a linear combination
of words. With the step fixed, I(0) = 1 ties words together; those that do not start with 0 are
linearly independent, so a series written in them is zero exactly if each coefficient is.
"""

from collections.abc import Iterable, Mapping
from functools import cache, reduce
from itertools import combinations, product
from math import prod
from typing import TypeAlias

from flint import fmpq

from conditions.series.trees import Node, Tree, halves_of
from conditions.steps.step import DRIFT
from conditions.steps.variables import Continuous, Draw

Word: TypeAlias = tuple[int, ...]
Series: TypeAlias = Mapping[Word, fmpq]

_ONE: Series = {(): fmpq(1)}
_HALF = fmpq(1, 2)


def _collected(terms: Iterable[tuple[Word, fmpq]]) -> Series:
    total: dict[Word, fmpq] = {}
    for word, factor in terms:
        total[word] = total.get(word, 0) + factor
    return {word: factor for word, factor in total.items() if factor}


@cache
def _word_product(u: Word, v: Word) -> Series:
    """Itô's product rule."""
    if not u or not v:
        return {u + v: fmpq(1)}
    parts = [(u[:-1], v, u[-1]), (u, v[:-1], v[-1])]
    if u[-1] == v[-1] != 0:  # dW² = dt
        parts.append((u[:-1], v[:-1], 0))
    return _collected(
        ((*word, last), c) for a, b, last in parts for word, c in _word_product(a, b).items()
    )


def times(left: Series, right: Series) -> Series:
    return _collected(
        (word, a * b * c)
        for (u, a), (v, b) in product(left.items(), right.items())
        for word, c in _word_product(u, v).items()
    )


@cache
def _independent(word: Word) -> Series:
    if word[:1] != (0,):
        return {word: fmpq(1)}
    # Write the word as (0, w). Since I(0) = 1, I(w) = I(0) I(w). That product expands into this
    # word and others with fewer leading 0s, and the equation is solved for this word.
    others = dict(_word_product((0,), word[1:]))
    count = others.pop(word)
    terms = [(word[1:], 1 / count), *((other, -c / count) for other, c in others.items())]
    return independent(dict(terms))


def independent(series: Series) -> Series:
    """The same random variable, in words that do not start with 0."""
    return _collected(
        (w, a * b) for word, a in series.items() for w, b in _independent(word).items()
    )


@cache
def _integrated(node: Node, stratonovich: bool) -> Series:
    colour, inner = max(node[0], DRIFT), exact_weight(node[1], stratonovich).items()
    terms = [((*word, colour), c) for word, c in inner]
    if stratonovich and colour != DRIFT:  # ∫ X ∘ dW = ∫ X dW + [X, W]/2
        terms += [((*word[:-1], 0), c / 2) for word, c in inner if word[-1:] == (colour,)]
    return _collected(terms)


def exact_weight(tree: Tree, stratonovich: bool) -> Series:
    """The elementary weight of the exact solution.

    >>> exact_weight(((1, ((1, ()),)),), stratonovich=True)
    {(1, 1): 1, (0,): 1/2}
    """
    return reduce(times, (_integrated(node, stratonovich) for node in tree), _ONE)


@cache
def exact_mean(tree: Tree, stratonovich: bool) -> fmpq:
    """The mean of ``exact_weight``, found by integrating Itô's formula in time.

    >>> exact_mean(((0, ((1, ()),)), (1, ())), stratonovich=False)
    1/2
    """
    halves = halves_of(tree)
    if not halves or halves % 2:
        return fmpq(not halves)

    def opened(*places: int) -> list[Node]:
        """The tree with the nodes in these places replaced by their children."""
        return [n for i, node in enumerate(tree) for n in (node[1] if i in places else [node])]

    def mean(nodes: list[Node]) -> fmpq:
        return exact_mean(tuple(sorted(nodes)), stratonovich)

    slope = fmpq(0)
    for i, (colour, children) in enumerate(tree):
        if colour == DRIFT:
            slope += mean(opened(i))
            continue
        slope += sum(mean(opened(i, j)) for j in range(i) if tree[j][0] == colour)
        for child in (child for child in children if stratonovich and child[0] == colour):
            rest = opened(i)
            rest.remove(child)
            slope += mean([*rest, *child[1]]) / 2
    # The mean is a multiple of t^n with n = halves/2, so at t = 1 it is its derivative over n.
    return slope / (halves // 2)


@cache
def mean_of_words(words: tuple[Word, ...]) -> fmpq:
    """The mean of a product of iterated integrals, found by integrating Itô's formula in time.

    >>> mean_of_words(((1, 0), (1, 0))), mean_of_words(((1,), (1,), (1,), (1,)))
    (1/3, 3)
    """
    halves = sum(len(word) + word.count(0) for word in words)
    if not halves or halves % 2:
        return fmpq(not halves)
    groups: list[tuple[int, ...]] = [(i,) for i, word in enumerate(words) if word[-1:] == (0,)]
    groups += [
        (i, j)
        for (i, u), (j, v) in combinations(enumerate(words), 2)
        if u and v and u[-1] == v[-1] != 0
    ]
    shorter = ((w[:-1] if i in group else w for i, w in enumerate(words)) for group in groups)
    total = sum((mean_of_words(tuple(sorted(filter(None, ws)))) for ws in shorter), fmpq(0))
    return total / (halves // 2)


def _series_of(draw: Draw) -> Series:
    k, l = int(draw.indices[0]), int(draw.indices[-1])
    if draw.variable.law is Continuous.LEVY:
        return {(k, l): _HALF, (l, k): -_HALF}
    if draw.variable.law is Continuous.SPACE_TIME:
        return {(k, 0): fmpq(1), (k,): -_HALF}
    return {(k,): fmpq(1)}


@cache
def product_of_draws(draws: tuple[Draw, ...]) -> Series:
    """A product of Brownian draws, as a series in the linearly independent words."""
    return independent(times(product_of_draws(draws[1:]), _series_of(draws[0]))) if draws else _ONE


@cache
def mean_of_draws(draws: tuple[Draw, ...]) -> fmpq:
    indices = [index for draw in draws for index in draw.indices]
    if any(indices.count(index) % 2 for index in indices):  # odd under some W_k → −W_k
        return fmpq(0)
    choices = product(*(_series_of(draw).items() for draw in draws))
    return sum(
        (
            prod(c for _, c in choice) * mean_of_words(tuple(sorted(word for word, _ in choice)))
            for choice in choices
        ),
        fmpq(0),
    )
