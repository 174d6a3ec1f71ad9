"""From seeded random starts to solutions, and along the solutions to the least cost."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from families.numerics.descent import Array, Landscape, descend, projected

# The constraints are soft at first, so that a descent can cross between sets of solutions.
# Each pair is a softness for ``descend``, and its share of the iterations.
_SCHEDULE = ((1e-3, 0.25), (1e-4, 0.25), (1e-5, 0.2), (1e-6, 0.2), (1e-8, 0.07), (1e-10, 0.03))
_MOST_FAILED_STARTS = 200  # in a row
ITERATIONS, SECONDS = 1000, 240  # the usual effort


class Effort(NamedTuple):
    """Starts go on until ``restarts`` have led to a solution, or for about ``seconds``.

    Each solution is improved for up to ``iterations`` steps.
    """

    seed: int
    restarts: int
    iterations: int
    seconds: float


class Harvest(NamedTuple):
    """The ``solutions``, lowest cost first. ``finished`` is false if the time ran out."""

    solutions: list[Array]
    starts: int
    finished: bool


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """Silence NumPy's warnings and use one thread: more are no faster, and change the rounding."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        yield


def harvest(
    landscape: Landscape,
    draw: Callable[[np.random.Generator], Array],
    form: Array,
    effort: Effort,
    progress: Callable[[float], None],
) -> Harvest:
    """Solve and minimise from the starts that ``draw`` gives. ``form`` is a quadratic penalty."""
    deadline, rng = time.monotonic() + effort.seconds, np.random.default_rng(effort.seed)
    found, starts, steps = list[Array](), 0, 0

    def is_late(more: int = 0) -> bool:
        nonlocal steps
        steps += more
        progress(min(steps / (effort.restarts * effort.iterations + 1), 1.0))
        return time.monotonic() > deadline

    for done in range(effort.restarts):
        solution, last = None, starts + _MOST_FAILED_STARTS
        steps = max(steps, done * effort.iterations)
        while solution is None and starts < last and not is_late():
            solution, starts = _solution_from(landscape, draw(rng), form, is_late), starts + 1
        if solution is None:
            break
        found += _minimised(landscape, solution, effort.iterations, lambda: is_late(1))
    return Harvest(sorted(found, key=lambda x: landscape.cost(x)[0]), starts, not is_late())


def _solution_from(
    landscape: Landscape, x: Array, form: Array, is_late: Callable[[], bool]
) -> Array | None:
    """Levenberg–Marquardt under a penalty that falls to zero. None if the start leads nowhere."""
    for weight in 10.0 ** np.arange(-3, -10, -1):

        def penalty(point: Array, weight: float = weight) -> tuple[float, Array]:
            pull = weight * (form @ point.ravel())
            return float(pull @ point.ravel()) / 2, pull

        x = descend(landscape, x, 1.0, 40, is_late, penalty, weight * form)
        if not landscape.miss(x) <= 30 * weight**0.5:
            return None
    return projected(landscape, x, is_late)


def _minimised(
    landscape: Landscape, x: Array, iterations: int, is_late: Callable[[], bool]
) -> list[Array]:
    """The start, and the solution near each point that a stage of the schedule reaches."""
    found: list[Array | None] = [x]
    for softness, share in _SCHEDULE:
        x = descend(landscape, x, softness, round(share * iterations), is_late)
        found.append(projected(landscape, x))
        if is_late():
            break
    return [solution for solution in found if solution is not None]
