"""Random starts until one reaches order 3, and then the smallest norms near it."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath
import numpy as np
from threadpoolctl import threadpool_limits

from families.outcomes.equations import Equations, Shape, probabilities
from families.outcomes.iterations import descend, projected, random_start, refined, solution_from
from families.outcomes.norms import SquaredNorm

DIGITS = 32
_SPARE_DIGITS = 8
_ONE_NOISE_SHARE = 0.5  # of the squared norm at order 4, beside that for two noises at order 3
_LARGE = 2.8  # Beyond this, a coefficient costs dearly,
_RIDGE = 1e-4  # and below it a little, which settles those that the norms do not.
# The equations are soft at first, so that the search can cross between sets of solutions.
_SCHEDULE = ((1e-3, 0.25), (1e-4, 0.25), (1e-5, 0.2), (1e-6, 0.2), (1e-8, 0.07), (1e-10, 0.03))


class Minimum(NamedTuple):
    """``outcomes`` as in a tableau file, with the norms that the search itself measured."""

    outcomes: list[dict[str, Any]]
    norm_two_noises: float
    norm_one_noise: float
    starts: int
    finished: bool


class _Search:
    def __init__(self, word: str, outcomes: int) -> None:
        self.shape, self.outcomes = Shape(word), outcomes
        self.equations = Equations(self.shape)
        self.norms = (
            SquaredNorm(self.shape, outcomes, 2, 6),
            SquaredNorm(self.shape, outcomes, 1, 8),
        )

    def cost(self, x: Any) -> tuple[float, Any]:
        (two, two_slope), (one, one_slope) = (norm(x) for norm in self.norms)
        excess = x - np.clip(x, -_LARGE, _LARGE)
        value = two + _ONE_NOISE_SHARE * one + _RIDGE * (x * x).sum() + 10 * (excess**2).sum()
        return float(value), two_slope + _ONE_NOISE_SHARE * one_slope + 2 * _RIDGE * x + 20 * excess

    def minimised(self, x: Any, iterations: int, is_late: Callable[[], bool]) -> list[Any]:
        """The solutions met on the way down."""
        found = [x]
        for softness, share in _SCHEDULE:
            x = descend(self.equations, self.cost, x, softness, round(share * iterations), is_late)
            found.append(projected(self.equations, x, lambda: False))
            if is_late():
                break
        return [solution for solution in found if solution is not None]

    def in_decimals(self, x: Any) -> list[dict[str, Any]] | None:
        with mpmath.workdps(DIGITS + 2 * _SPARE_DIGITS):
            if (exact := refined(self.equations, x, DIGITS + _SPARE_DIGITS)) is None:
                return None
            (A, cross), chances = self.shape.tableaux(exact), probabilities(exact)

            def text(number: Any) -> str:
                is_zero = abs(number) < 10.0 ** -(DIGITS + 2)
                return "0" if is_zero else mpmath.nstr(number, DIGITS, strip_zeros=False)

            return [
                {
                    "probability": text(chances[n]),
                    "A": [[*map(text, row[:i])] for i, row in enumerate(A[:-1, :, n])],
                    "weights": [*map(text, A[-1, :, n])],
                    "cross": [*map(text, cross[:, n])],
                }
                for n in np.argsort(-chances.astype(float), kind="stable")
            ]


def find_minimum(
    word: str,
    outcomes: int,
    seed: int,
    *,
    restarts: int,
    iterations: int,
    seconds: float,
    progress: Callable[[float], None],
) -> Minimum | None:
    """The best of ``restarts`` minimised solutions; None if the time ends before any is found."""
    deadline, rng = time.monotonic() + seconds, np.random.default_rng(seed)
    search, found, starts, done = _Search(word, outcomes), list[Any](), 0, 0

    def is_late(share: int = 0) -> bool:
        nonlocal done
        done += share
        progress(min(done / (restarts * iterations + 1), 1.0))
        return time.monotonic() > deadline

    # The matrices are too small to gain from threads, which would also change the rounding.
    with threadpool_limits(1), np.errstate(all="ignore"):
        for _ in range(restarts):
            solution = None
            while solution is None and not is_late():
                start, starts = random_start(search.shape, outcomes, rng), starts + 1
                solution = solution_from(search.equations, search.shape, start, is_late)
            if solution is not None:
                found += search.minimised(solution, iterations, lambda: is_late(1))
        finished = not is_late()
        for x in sorted(found, key=lambda solution: search.cost(solution)[0]):
            if decimals := search.in_decimals(x):
                two, one = (norm(x)[0] ** 0.5 for norm in search.norms)
                return Minimum(decimals, two, one, starts, finished)
    return None
