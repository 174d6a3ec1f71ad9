"""A range of paths and the moments of f on them, by the NumPy stepper or by the compiled kernel."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.functions import as_rows, path_by_path, vectorised
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.graphs.graph import Graph
from srk_symbolic._simulation.backends.graphs.handles import rows_of
from srk_symbolic._simulation.backends.graphs.implicit_stages import MOST_COUPLED
from srk_symbolic._simulation.backends.kernel.building import NOTHING, Kernel, compiler_fault
from srk_symbolic._simulation.backends.kernel.layout import LANES, MOST_WITH_LOOPS, size_of
from srk_symbolic._simulation.backends.noise import NoiseSource
from srk_symbolic._simulation.backends.numpy_step import MOST_STEPS, NumpyStep, ambiguous_paths
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.problem import Problem

BACKENDS = ("numba", "numpy")


def functional_of(problem: Problem) -> Callable[[Array], Array]:
    """f for states of shape (d, paths)."""
    given, end = problem.functional, np.float64(problem.interval[1])
    if given is None:
        raise InputError("the problem needs a functional, whose mean is to be computed")
    symbolic = isinstance(given, sp.Expr)
    written = vectorised(problem.written_functional, problem.state)

    def rows(t: Any, states: Array) -> Array:
        with np.errstate(all="ignore"):
            value = written(t, states) if symbolic else given(states.copy())
        if not symbolic and np.ndim(value) == 0:
            raise InputError("the functional gave one number for all paths; is axis=0 missing?")
        return as_rows("the functional", value, (1, states.shape[1]))

    checked = rows if symbolic else path_by_path("the functional", rows)
    return lambda states: checked(end, states)[0]


class Paths(NamedTuple):
    """The ``states`` at the end, of shape (d, paths), and f there if the kernel has computed it.

    ``trail`` has the states at all times, if they were asked for. ``ambiguous`` counts the paths
    on which an implicit stage had several roots.
    """

    states: Array
    values: Array | None
    trail: Array | None
    ambiguous: int


class NumpySampler:
    """Samples paths in NumPy. Without a functional, the moments have a part for each variable."""

    backend = "numpy"

    def __init__(self, stepper: NumpyStep) -> None:
        self.stepper, self.problem = stepper, stepper.problem
        self._functional = None if self.problem.functional is None else functional_of(self.problem)

    @property
    def chunk(self) -> int:
        return self.stepper.paths_at_once

    def times(self, steps: int) -> Array:
        return np.linspace(*self.problem.interval, steps + 1)

    def prepare(self, steps: int) -> None:
        """Do the slow work of a first call, and meet any error in the user's functions."""
        start, end = self.problem.interval
        # A short step, since an implicit method may fail on a long one that nobody asked for.
        self.summary(self.paths(0, 0, 2, np.array([start, start + (end - start) / MOST_STEPS])))

    def paths(self, key: int, first: int, count: int, times: Array, whole: bool = False) -> Paths:
        """Run ``count`` paths, numbered from ``first``. With ``whole``, keep all states."""
        is_ambiguous = np.zeros(count, dtype=bool)
        trail = np.empty((len(times), len(self.problem.initial), count)) if whole else None
        for n, states in enumerate(self.stepper.walk(key, first, count, times, is_ambiguous)):
            if trail is not None:
                trail[n] = states
        return Paths(states, None, trail, int(is_ambiguous.sum()))

    def moments(self, key: int, first: int, count: int, steps: int) -> Moments:
        total, times = Moments(), self.times(steps)
        for start in range(first, first + count, self.chunk):
            size = min(self.chunk, first + count - start)
            total += self.summary(self.paths(key, start, size, times), total)
        return total

    def summary(self, paths: Paths, earlier: Moments | None = None) -> Moments:
        states, rows = paths.states, list(paths.states)
        if self._functional:
            rows = [self._functional(states) if paths.values is None else paths.values]
        if not np.isfinite(states).all():  # f may ignore the component that is not finite.
            rows = [np.where(np.isfinite(states).all(axis=0), row, np.nan) for row in rows]
        found = [Moments.of(row, earlier if self._functional else None) for row in rows]
        if paths.ambiguous:
            found = [replace(part, ambiguous=paths.ambiguous) for part in found]
        return found[0] if self._functional else replace(found[0], parts=tuple(found))


class CompiledSampler(NumpySampler):
    """Samples with a kernel, whose rows are the state, an implicit step's trouble code, and f."""

    backend = "numba"

    def __init__(self, stepper: NumpyStep) -> None:
        super().__init__(stepper)
        self._carried = len(self.problem.state) + stepper.is_implicit
        self._kernels: dict[NoiseSource, Kernel] = {}

    @property
    def chunk(self) -> int:
        return max(1, 256 // len(self.problem.initial)) * LANES

    def kernel(self, steps: int) -> Kernel:
        if (noise := self.stepper.noise(steps)) not in self._kernels:
            self._kernels[noise] = self._built(noise)
        return self._kernels[noise]

    def _built(self, noise: NoiseSource) -> Kernel:
        state, graph, finish = self.problem.state, Graph(), NOTHING
        d, rows = len(state), rows_of(graph, self._carried + noise.packing.size)
        assert self.stepper.routine is not None
        draws = rows[0].included(noise.routine, rows[self._carried :])
        outputs = rows[0].included(self.stepper.routine, [*rows[:d], *draws])
        outputs[d:] = [met.of("maximum", rows[d], met) for met in outputs[d:]]
        if isinstance(self.problem.functional, sp.Expr):
            places = {x: i for i, x in enumerate(state)}
            f = rows[0].included(routine_of(self.problem.written_functional.formulas, places), rows)
            finish = graph.routine([row.position for row in (*rows[: self._carried], *f)])
        step = graph.routine([output.position for output in outputs])
        return Kernel(step, self._carried, noise.packing, finish)

    def prepare(self, steps: int) -> None:
        self.kernel(steps).compile()

    def paths(self, key: int, first: int, count: int, times: Array, whole: bool = False) -> Paths:
        d, kernel = len(self.problem.initial), self.kernel(len(times) - 1)
        table = kernel.table(count)
        table[:d], table[d : self._carried] = np.array(self.problem.initial)[:, None], 0
        trail = np.empty((len(times), self._carried, table.shape[1])) if whole else None
        kernel.run(table, times, key, first, trail=trail)
        table = table[:, :count]
        return Paths(
            table[:d],
            table[self._carried] if len(table) > self._carried else None,
            None if trail is None else trail[:, :d, :count],
            int(ambiguous_paths(table[d : self._carried]).sum()),
        )


def obstacle(stepper: NumpyStep) -> str:
    """Why Numba cannot run this step, as the rest of a sentence about it; empty if it can."""
    if not stepper.problem.is_symbolic:
        return "needs the SDE as expressions"
    if stepper.routine is None:
        return f"solves for at most {MOST_COUPLED} coupled unknowns in an implicit stage"
    if stepper.is_implicit and size_of(stepper.routine) > MOST_WITH_LOOPS:
        return "would take too long to compile so large an implicit step"
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        return "is switched off by NUMBA_DISABLE_JIT"
    return compiler_fault()


def sampler_for(stepper: NumpyStep, backend: str | None) -> NumpySampler:
    """The compiled sampler, unless NumPy is asked for or nothing else will do."""
    is_compiled = backend != "numpy" and not obstacle(stepper)
    return CompiledSampler(stepper) if is_compiled else NumpySampler(stepper)
