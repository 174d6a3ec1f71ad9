"""Moments of f(Y) over a range of paths, by the NumPy stepper or by the compiled kernel."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.functions import as_rows, vectorised
from srk_symbolic._simulation.backends.kernel_source import LANES, kernel_source
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.problem import Problem

BACKENDS = ("numba", "numpy")
MOST_COMPILED_STATEMENTS = 4000  # Compile time grows faster than their number.


@dataclass(frozen=True)
class Moments:
    """Of the finite values: their number, mean, and sum of squared deviations."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    nonfinite: int = 0

    @classmethod
    def of(cls, values: Array) -> "Moments":
        with np.errstate(all="ignore"):
            total = len(values)
            if not math.isfinite(mean := float(values.mean())):
                values = values[np.isfinite(values)]
                mean = float((values / len(values)).sum())
            deviations = values - mean
            deviations *= deviations
            return cls(len(values), mean, float(deviations.sum()), total - len(values))

    def __add__(self, other: "Moments") -> "Moments":
        """Merged by Chan's formula, which subtracts no large sums from each other."""
        count = self.count + other.count
        shift, share = other.mean - self.mean, other.count / max(count, 1)
        between = shift * shift * self.count * share if self.count and other.count else 0.0
        return Moments(
            count,
            self.mean + shift * share,
            self.squares + other.squares + between,
            self.nonfinite + other.nonfinite,
        )

    @property
    def stderr(self) -> float:
        return (
            math.sqrt(self.squares / (self.count - 1) / self.count) if self.count > 1 else math.nan
        )


def functional_of(problem: Problem) -> Callable[[Array], Array]:
    """f for states of shape (d, paths)."""
    given = problem.functional
    if given is None:
        raise InputError("the problem needs a functional, whose mean is to be computed")
    symbolic = isinstance(given, sp.Expr)
    function = (
        vectorised(problem.written_functional, problem.state)
        if symbolic
        else lambda _, x: given(x.copy())
    )

    def functional(states: Array) -> Array:
        with np.errstate(all="ignore"):
            value = function(np.float64(problem.interval[1]), states)
        if not symbolic and np.ndim(value) == 0:
            raise InputError("the functional gave one number for all paths; is axis=0 missing?")
        return as_rows("the functional", value, (1, states.shape[1]))[0]

    return functional


class NumpySampler:
    def __init__(self, stepper: NumpyStep) -> None:
        self.stepper = stepper
        self.problem = stepper.problem
        self.chunk = stepper.paths_at_once
        self._functional = functional_of(self.problem)

    def prepare(self) -> None:
        """Do the slow work of a first call, and meet any error in the user's functions."""
        self.moments(0, 0, 2, 1)

    def ends(self, key: int, first: int, count: int, steps: int) -> tuple[Array, Array]:
        """The end states of ``count`` paths from number ``first`` on, and f at each."""
        times = np.linspace(*self.problem.interval, steps + 1)
        states = deque(self.stepper.walk(key, first, count, times), maxlen=1)[0]
        return states, self._functional(states)

    def moments(self, key: int, first: int, count: int, steps: int) -> Moments:
        total = Moments()
        for start in range(first, first + count, self.chunk):
            states, values = self.ends(key, start, min(self.chunk, first + count - start), steps)
            if not np.isfinite(states).all():  # f may not show it, if it ignores that component.
                values = np.where(np.isfinite(states).all(axis=0), values, np.nan)
            total += Moments.of(values)
        return total


class CompiledSampler(NumpySampler):
    def __init__(self, stepper: NumpyStep) -> None:
        super().__init__(stepper)
        problem = self.problem
        self.chunk = max(1, 256 // len(problem.initial)) * LANES
        self._computes_f = isinstance(problem.functional, sp.Expr)
        functional = problem.written_functional if self._computes_f else [sp.S.Zero]
        self.source = kernel_source(stepper.program, stepper.fields, problem.state, functional)
        self._packing = stepper.packing

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"stepper": None}

    def ends(self, key: int, first: int, count: int, steps: int) -> tuple[Array, Array]:
        from srk_symbolic._simulation.backends.kernel_cache import compiled

        start, end = self.problem.interval
        initial = np.array(self.problem.initial)
        # Whole blocks only, so that every path runs through the same instructions.
        ends = np.empty((len(initial) + 1, -(-count // LANES) * LANES))
        words = self._packing.words_per_path(steps)
        compiled(self.source)(np.uint64(key), first, steps, words, start, end, initial, ends)
        states = ends[:-1, :count]
        return states, ends[-1, :count] if self._computes_f else self._functional(states)


def sampler_for(stepper: NumpyStep, backend: str | None) -> NumpySampler:
    """The compiled sampler, unless NumPy is asked for or nothing else will do."""
    problem = stepper.problem
    size = len(stepper.program.statements) * len(problem.initial)
    if not problem.is_symbolic:
        obstacle = "needs the SDE as expressions"
    elif size > MOST_COMPILED_STATEMENTS:
        obstacle = f"would take too long to compile a step of {size:,} statements"
    else:
        return NumpySampler(stepper) if backend == "numpy" else CompiledSampler(stepper)
    if backend == "numba":
        raise InputError(f"the numba backend {obstacle}; use numpy")
    return NumpySampler(stepper)
