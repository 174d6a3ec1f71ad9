"""The search for the best random tableau, posed as a problem for ``families.numerics``."""

from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath
import numpy as np

from families.numerics.descent import Array, Landscape
from families.numerics.refinement import DIGITS, WORKING_DIGITS, in_decimals, refined
from families.numerics.starts import Effort, harvest, quiet_arithmetic
from families.outcomes.equations import Equations, Shape, probabilities
from families.outcomes.norms import SquaredNorm

_ONE_NOISE_SHARE = 0.5  # weight of the squared norm for one noise; that for two has weight 1
_LARGE = 2.8  # Coefficients beyond this size are heavily penalised.
_RIDGE = 1e-4  # A slight penalty on size fixes the coefficients that the norms leave free.
# A start is pulled towards small coefficients, and towards outcomes that agree in their drift part.
# This is the scale of the second pull, relative to the first.
_SPREAD = 3.0


class Minimum(NamedTuple):
    """``outcomes`` as in a tableau file, with the norms that the search itself measured."""

    outcomes: list[dict[str, Any]]
    norm_two_noises: float
    norm_one_noise: float
    starts: int
    finished: bool


class _RandomTableaux(Landscape):
    def __init__(self, word: str, outcomes: int) -> None:
        self._shape = shape = Shape(word)
        self._outcomes, self._equations = outcomes, Equations(shape)
        self.norms = SquaredNorm(shape, outcomes, 2, 6), SquaredNorm(shape, outcomes, 1, 8)
        in_drift = ~np.append(shape.is_noise, False)
        self._is_drift_own = in_drift[shape.columns] & in_drift[shape.rows]

    def cost(self, x: Array) -> tuple[float, Array]:
        (two, two_slope), (one, one_slope) = (norm(x) for norm in self.norms)
        excess = x - np.clip(x, -_LARGE, _LARGE)
        value = two + _ONE_NOISE_SHARE * one + _RIDGE * (x * x).sum() + 10 * (excess**2).sum()
        return float(value), two_slope + _ONE_NOISE_SHARE * one_slope + 2 * _RIDGE * x + 20 * excess

    def residuals(self, x: Array) -> Array:
        return self._equations.residuals(x)

    def jacobian(self, x: Array) -> Array:
        return self._equations.jacobian(x)

    def draw(self, rng: np.random.Generator) -> Array:
        x = rng.normal(0, 0.5, (self._outcomes, self._shape.width))
        x[:, np.flatnonzero(self._is_drift_own)] = rng.uniform(0.1, 0.6, self._is_drift_own.sum())
        x[:, -1] = self._outcomes**-0.5
        return x

    def penalty(self) -> Array:
        """A quadratic form: the coefficients' size, plus the drift part's spread over outcomes."""
        shape, each = self._shape, np.eye(self._outcomes)
        size, spread = np.ones(shape.width), np.zeros(shape.width)
        size[-1], spread[: len(shape.rows)] = 0, _SPREAD**2 * self._is_drift_own
        return np.kron(each, np.diag(size)) + np.kron(each - 1 / self._outcomes, np.diag(spread))

    def written(self, x: Array) -> list[dict[str, Any]]:
        with mpmath.workdps(WORKING_DIGITS):
            (A, cross), chances = self._shape.tableaux(x), probabilities(x)
        return [
            {
                "probability": in_decimals(chances[n]),
                "A": [[*map(in_decimals, row[:i])] for i, row in enumerate(A[:-1, :, n])],
                "weights": [*map(in_decimals, A[-1, :, n])],
                "cross": [*map(in_decimals, cross[:, n])],
            }
            for n in np.argsort(-chances.astype(float), kind="stable")
        ]


def find_minimum(
    word: str, outcomes: int, effort: Effort, progress: Callable[[float], None]
) -> Minimum | None:
    """The best of the minimised solutions; None if no start leads to one."""
    landscape = _RandomTableaux(word, outcomes)
    with quiet_arithmetic():
        found = harvest(landscape, landscape.draw, landscape.penalty(), effort, progress)
        for x in found.solutions:
            if (solution := refined(landscape, x)).miss < 10.0**-DIGITS:
                two, one = (norm(x)[0] ** 0.5 for norm in landscape.norms)
                outcomes_found = landscape.written(solution.x)
                return Minimum(outcomes_found, two, one, found.starts, found.finished)
    return None
