"""The Brownian path over one step of length 1: samples of it, and polynomials in it."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from conditions.series import integrals
from conditions.steps.variables import Continuous, Draw, Variable

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Monomial: TypeAlias = tuple[Draw, ...]

W = Variable("dW", Continuous.INCREMENT, 1)
H = Variable("dH", Continuous.SPACE_TIME, 1)
A = Variable("dA", Continuous.LEVY, 2)

# This many terms give the fourth moments of the Lévy areas to about 1e-5.
_LEGENDRE_TERMS = 16


@cache
def path_draws(noises: int) -> tuple[Draw, ...]:
    indices = range(1, noises + 1)
    pairs = (A[pair] for pair in combinations(indices, 2))
    return (*(W[k] for k in indices), *(H[k] for k in indices), *pairs)


def sampled_path(rng: np.random.Generator, noises: int, count: int) -> dict[Draw, Array]:
    """Increments, space-time areas and Lévy areas with their joint law.

    White noise is expanded in Legendre polynomials, where the area is a sum over neighbouring
    coefficients. A normal variable stands for the rest of that sum, so second moments are exact.
    """
    terms = _LEGENDRE_TERMS if noises > 1 else 1
    xi = rng.standard_normal((noises, terms + 1, count))
    odd = 2 * np.arange(terms) + 1
    weights = 0.5 / np.sqrt(odd * (odd + 2))
    values = [*xi[:, 0].copy(), *(-xi[:, 1] / np.sqrt(12))]
    for first, second in combinations(xi, 2):
        rest = rng.standard_normal(count) / np.sqrt(8 * terms + 4)
        values.append(weights @ (first[:-1] * second[1:] - first[1:] * second[:-1]) + rest)
    return dict(zip(path_draws(noises), values, strict=True))


@cache
def monomials(draws: tuple[Draw, ...], degrees: tuple[int, ...]) -> tuple[Monomial, ...]:
    """The products of these draws that name noise k at most ``degrees[k - 1]`` times."""

    def extended(first: int, left: tuple[int, ...]) -> Iterator[Monomial]:
        yield ()
        for position, draw in enumerate(draws[first:], first):
            rest = tuple(n - (k in draw.indices) for k, n in enumerate(left, 1))
            if min(rest) >= 0:
                yield from ((draw, *tail) for tail in extended(position, rest))

    return tuple(sorted(extended(0, degrees), key=len))


def as_polynomial(
    series: integrals.Series, candidates: tuple[Monomial, ...]
) -> dict[Monomial, fmpq] | None:
    """Write a sum of iterated integrals as a polynomial in the monomials ``candidates``.

    The result is None if the sum is not a combination of them.

    >>> square = as_polynomial({(1, 1): fmpq(1)}, monomials(path_draws(1), (2,)))
    >>> square
    {(): -1/2, (dW_1, dW_1): 1/2}
    """
    columns = [*map(integrals.product_of_draws, candidates), integrals.independent(series)]
    words = sorted({word for column in columns for word in column})
    reduced, rank = fmpq_mat([[column.get(word, 0) for column in columns] for word in words]).rref()
    polynomial = {}
    for *row, value in reduced.tolist()[:rank]:
        if not any(row):
            return None
        if value:
            polynomial[candidates[row.index(1)]] = value
    return polynomial
