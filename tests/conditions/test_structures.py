"""The relations of each noise structure, against random equations that have it."""

import random
from functools import cache
from math import prod

import pytest
from flint import fmpq_mat, fmpq_mpoly_ctx

from conditions.series.structures import differentials
from conditions.series.trees import trees_using, with_times

RING = fmpq_mpoly_ctx.get(("x", 5), "deglex")  # x0 is the time
X, ZERO = RING.gens(), RING.constant(0)


def truncated(poly):
    return RING.from_dict({powers: c for powers, c in poly.terms() if sum(powers) <= 3})


def random_equation(structure, sampler):
    """The drift and three columns, as random polynomials about 0."""

    def poly(variables, lowest=0, highest=3):
        terms = (
            prod(sampler.choices(variables, k=n), start=sampler.randint(-9, 9))
            for n in range(lowest, highest + 1)
            for _ in range(1 + 6 * n)
        )
        return sum(terms, ZERO)

    drift, noises = [ZERO, *(poly(X) for _ in X[1:])], (1, 2, 3)
    if structure == "diagonal":
        return [drift, *([poly([X[0], X[k]]) * (i == k) for i in range(5)] for k in noises)]
    if structure == "additive":
        return [drift, *([ZERO, *(poly(X[:1]) for _ in X[1:])] for _ in noises)]
    # Commuting fields are the coordinate fields of some curved coordinates.
    bend, inverse = [ZERO, *(poly(X, 2, 4) for _ in X[1:])], X
    for _ in range(2):
        inverse = [
            truncated(x - truncated(b).compose(*inverse)) for x, b in zip(X, bend, strict=True)
        ]
    columns = ([(x + b).derivative(k) for x, b in zip(X, bend, strict=True)] for k in noises)
    return [
        drift,
        *([truncated(entry.compose(*inverse)) for entry in column] for column in columns),
    ]


class Differentials(dict):
    """The value at 0 of each subtree."""

    def __init__(self, fields, separates_time):
        self.fields, self.separates_time = fields, separates_time

    def __missing__(self, node):
        colour, children = node
        if colour < 0:
            return [1, 0, 0, 0, 0]
        field = self.fields[colour]
        for child in children:
            vector = list(self[child])
            vector[0] += int(child == (0, ()) and not (self.separates_time and colour > 0))
            field = [sum(v * entry.derivative(i) for i, v in enumerate(vector)) for entry in field]
        self[node] = [entry(*[0] * 5) for entry in field]
        return self[node]


@cache
def equations(structure):
    sampler, separates_time = random.Random(0), structure != "commutative"
    return [Differentials(random_equation(structure, sampler), separates_time) for _ in range(24)]


@pytest.mark.parametrize(
    ("structure", "used"),
    [("additive", 1), ("additive", 2), ("diagonal", 1), ("diagonal", 2)]
    + [("commutative", used) for used in (2, 3)],
)
def test_a_structure_has_exactly_the_relations_of_its_equations(structure, used):
    """So a yes holds for every such equation, and a no is real."""
    trees = plain = tuple(tree for tree in trees_using(4, used) if len(tree) == 1)
    if structure != "commutative":
        trees = [variant for tree in plain for variant in with_times(tree)]
    basis = differentials(plain, structure, has_clock=False)
    rows = [[dict(found.parts).get(tree, 0) for tree in trees] for found in basis]
    samples = [
        [at[tree[0]][i] for tree in trees] for at in equations(structure) for i in range(1, 5)
    ]
    assert fmpq_mat(samples).rank() == fmpq_mat(samples + rows).rank() == len(basis) < len(trees)
