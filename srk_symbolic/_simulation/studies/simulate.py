"""Sample paths of one method on one problem."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from conditions.bad_input import InputError, warn, whole_number
from srk_symbolic._diagnosing import warn_of_diagnosis
from srk_symbolic._loading import Source, load
from srk_symbolic._simulation.backends.numpy_step import AMBIGUOUS, MOST_STEPS, NumpyStep
from srk_symbolic._simulation.backends.samplers import obstacle, sampler_for
from srk_symbolic._simulation.backends.stream import Array, stream_key
from srk_symbolic._simulation.problems.calculus import conversion
from srk_symbolic._simulation.problems.files import load_problem
from srk_symbolic._simulation.problems.problem import Problem
from srk_symbolic._simulation.studies.contenders import plain_name
from srk_symbolic._simulation.studies.doubts import UNSTABLE, blew_up
from srk_symbolic._simulation.studies.settings import (
    check_backend,
    note_unused_noise_model,
    threads,
)
from srk_symbolic._simulation.studies.suitability import suitability, warn_of

_MOST_VALUES_KEPT = 1 << 31
_VALUES_AT_ONCE = 1 << 25


def simulate(
    source: Source,
    problem: Problem | Any,
    *,
    steps: int | None = None,
    times: Sequence[float] | Array | None = None,
    paths: int = 1000,
    seed: int = 0,
    whole_paths: bool = False,
    noise_model: str = "paired",
    backend: str | None = None,
    workers: int | None = None,
) -> Array:
    """Sample paths of an equation, and return them.

    Args:
        source: The method: a tableau, a file, or a name in the catalogue.
        problem: A :class:`Problem`, a problem file, or "sinh", "linear" or "ten-noises".
        steps: The number of equal steps over the problem's interval.
        times: In place of ``steps``, any rising times from the start of that interval.
        paths: The number of paths; 1000 by default.
        seed: Decides the paths; 0 by default.
        whole_paths: Keep the state at every time, and not only at the end.
        noise_model: The variables that stand for mixed integrals, in classes that have the
            choice: "paired" (the default), "published", or "no-areas".
        backend: "numpy" (the default), or "numba", which compiles first and then gives the same
            paths, to rounding, many times as fast.
        workers: The number of threads: by default one for NumPy, and one per core for Numba. It
            does not change the result.

    Returns:
        An array of shape (paths, d), or with ``whole_paths`` (paths, times, d). A path that
        overflows or leaves the domain of a function shows as infinite or NaN. If the equation is
        given as text, a warning tells when the steps are too long to be stable.

    Raises:
        InputError: If an argument is bad, the method cannot run on the problem or on the back end
            that was asked for, or an implicit stage has no solution.

    Example:
        >>> simulate("DRI1", "linear", times=[0, 0.1, 0.5], paths=7, whole_paths=True).shape
        (7, 3, 2)
    """
    problem = load_problem(problem)
    grid = _time_grid(problem, steps, times)
    paths, d = whole_number("paths", paths, 1), len(problem.initial)
    key = stream_key(whole_number("seed", seed, 0), len(grid) - 1, 0)
    check_backend(backend)
    workers = threads(1 if workers is None and backend != "numba" else workers)
    shape = (paths, len(grid), d) if whole_paths else (paths, d)
    if np.prod(shape, dtype=float) > _MOST_VALUES_KEPT:
        raise InputError("the result would take over 16 GiB; converge() keeps only the means")
    stepper = _stepper(source, problem, noise_model)
    if backend == "numba" and (why := obstacle(stepper)):
        raise InputError(f"numba {why}; leave out backend")
    sampler, states = sampler_for(stepper, backend or "numpy"), np.empty(shape)
    chunk = min(sampler.chunk, max(1, _VALUES_AT_ONCE // states[0].size))

    def fill(first: int) -> int:
        part = states[first : first + chunk]
        found = sampler.paths(key, first, len(part), grid, whole_paths)
        part[...] = np.moveaxis(found.states if found.trail is None else found.trail, -1, 0)
        return found.ambiguous

    # One worker is the caller's own thread, since a user's functions may not be safe in another.
    with ThreadPoolExecutor(workers) as pool:
        ambiguous = sum((pool.map if workers > 1 else map)(fill, range(0, paths, chunk)))
    if ambiguous:
        warn(f"on {ambiguous:,} of {paths:,} paths, {AMBIGUOUS}")
    if blew_up(states, stepper, grid):
        warn(UNSTABLE)
    return states


def _stepper(source: Source, problem: Problem, noise_model: str) -> NumpyStep:
    """The stepper, after a warning for each way in which the method may not suit the problem."""
    if plain_name(source):
        raise InputError(
            f"{source} combines the means of two runs, so it has no paths; "
            "srk.sample_ensemble gives its mean"
        )
    scheme = load(source)
    stepper = NumpyStep(scheme, problem, noise_model)
    name = scheme.name or "this method"
    note_unused_noise_model({name: stepper}, noise_model)
    warn_of_diagnosis(scheme)
    warn_of({name: suitability(scheme, stepper).caveat})
    if stepper.converts_drift:
        warn(conversion([name], problem.calculus))
    return stepper


def _time_grid(problem: Problem, steps: int | None, times: Any) -> Array:
    if (steps is None) == (times is None):
        raise InputError("give either steps or times")
    if steps is not None:
        return np.linspace(*problem.interval, whole_number("steps", steps, 1, MOST_STEPS) + 1)
    try:
        grid = np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError("times must be a list of numbers") from None
    if grid.ndim != 1 or len(grid) < 2 or not (np.isfinite(grid).all() and all(np.diff(grid) > 0)):
        raise InputError("times must be at least two finite numbers, each larger than the last")
    if grid[0] != problem.interval[0]:
        raise InputError(f"times must start at {problem.interval[0]:g}, where the problem does")
    return grid
