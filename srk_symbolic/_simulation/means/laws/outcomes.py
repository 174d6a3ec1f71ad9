"""The outcomes of one step, with a Gauss rule in place of each normal variable."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from conditions.exact.rounding import face_value
from conditions.steps.tables import Column
from conditions.steps.variables import Continuous, Draw, Law
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.real_functions import nearest_double

_DIGITS = 60
_WHOLE = 1 << 400  # Probabilities are kept as integer multiples of 1/_WHOLE, called shares.


class _Pick(NamedTuple):
    """Draws that are decided together: their places, and the shares of their joint values."""

    places: list[int]
    shares: Mapping[tuple[float, ...], int]


class Outcomes:
    """All joint values of a step's random variables, with their weights, as the nearest doubles.

    ``nodes`` has the size of the Gauss rule for each normal variable.
    """

    def __init__(self, variables: Sequence[Draw], nodes: Mapping[Draw, int] | None = None) -> None:
        self.variables, self.nodes = variables, nodes or {}
        places: dict[Any, list[int]] = {}
        for place, draw in enumerate(variables):
            places.setdefault((isinstance(draw.variable.law, Column), draw.pick), []).append(place)
        self._picks = [
            _Pick(group, self._shares([variables[place] for place in group]))
            for group in places.values()
        ]
        self.count = math.prod(len(pick.shares) for pick in self._picks)

    def _shares(self, draws: list[Draw]) -> Mapping[tuple[float, ...], int]:
        law = draws[0].variable.law
        if isinstance(law, Continuous):
            return _gauss_rule(self.nodes.get(draws[0], 1), law.variance)
        if isinstance(law, Law):
            return Counter((nearest_double(value),) for value in law.value)
        shares: Counter[tuple[float, ...]] = Counter()
        columns = [d.variable.law.values for d in draws if isinstance(d.variable.law, Column)]
        for chance, *row in zip(law.table.probabilities, *columns, strict=True):
            # A row that is never drawn must not be followed, since it may leave a domain.
            if (value := sp.Rational(face_value(chance).evalf(_DIGITS, maxn=5000))) > 0:
                drawn = tuple(nearest_double(face_value(entry)) for entry in row)
                shares[drawn] += max(1, int(value * _WHOLE))
        return shares

    @cached_property
    def draws(self) -> Array:
        """A row for each variable, and a column for each outcome."""
        found = np.empty((len(self.variables), self.count))
        sizes = [len(pick.shares) for pick in self._picks]
        choices = np.indices(sizes).reshape(len(sizes), self.count)
        for pick, chosen in zip(self._picks, choices, strict=True):
            found[pick.places] = np.array(list(pick.shares))[chosen].T
        return found

    @cached_property
    def weights(self) -> Array:
        """The probability of each outcome. Rounded ones are scaled to sum to 1, as in sampling."""
        total = math.prod(sum(pick.shares.values()) for pick in self._picks)
        shares = itertools.product(*(pick.shares.values() for pick in self._picks))
        return np.array([math.prod(share) / total for share in shares])


def continuous_among(draws: Sequence[Draw]) -> list[Draw]:
    return [draw for draw in draws if isinstance(draw.variable.law, Continuous)]


@cache
def _gauss_rule(size: int, variance: sp.Rational) -> Mapping[tuple[float, ...], int]:
    """The Gauss–Hermite rule, as shares by node. It is exact up to the degree 2·size − 1."""
    mp = mpmath.mp.clone()
    mp.dps = _DIGITS

    def hermite(x: Any) -> tuple[Any, Any]:
        """The probabilists' Hermite polynomials of the degrees size − 1 and size, at x."""
        lower, upper = mp.zero, mp.one
        for n in range(size):
            lower, upper = upper, x * upper - n * lower
        return lower, upper

    rule: dict[tuple[float, ...], int] = {}
    for x in map(mp.mpf, np.polynomial.hermite_e.hermegauss(size)[0].tolist()):
        for _ in range(3):  # Newton's method, from a root in doubles
            lower, upper = hermite(x)
            x -= upper / (size * lower)
        weight = mp.factorial(size - 1) / (size * lower**2)
        rule[(float(x * mp.sqrt(mp.mpf(variance.p) / variance.q)),)] = int(weight * _WHOLE) or 1
    return rule
