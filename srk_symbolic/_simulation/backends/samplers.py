"""Moments of f(Y) over a range of paths, by the NumPy stepper or by the compiled kernel."""

import math
import os
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.functions import as_rows, vectorised
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.graphs.graph import Graph
from srk_symbolic._simulation.backends.kernel.building import NOTHING, Kernel
from srk_symbolic._simulation.backends.kernel.layout import LANES
from srk_symbolic._simulation.backends.numpy_step import MOST_STEPS, NumpyStep
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.problem import Problem

BACKENDS = ("numba", "numpy")


@dataclass(frozen=True)
class Moments:
    """Of the finite values: their number, mean, and sum of squared deviations."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    nonfinite: int = 0
    # The largest of those squares, and how many values equal the usual one, as the zeros of a
    # payoff do. They are not in the repr, since a checkpoint's checksum is taken of that.
    largest_square: float = field(default=0.0, repr=False)
    alike: int = field(default=0, repr=False)

    @classmethod
    def of(cls, values: Array) -> "Moments":
        with np.errstate(all="ignore"):
            total = len(values)
            if not math.isfinite(mean := float(values.mean())):
                values = values[np.isfinite(values)]
                mean = float((values / len(values)).sum())
            deviations = values - mean
            deviations *= deviations
            squares, largest = float(deviations.sum()), float(deviations.max(initial=0))
            usual = sorted(values[:3])[1] if len(values) > 2 else math.nan
            alike = int(np.count_nonzero(values == usual))
            return cls(len(values), mean, squares, total - len(values), largest, alike)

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
            max(self.largest_square, other.largest_square),
            self.alike + other.alike,
        )

    @property
    def is_swayed(self) -> bool:
        """Whether the tail is so heavy that one path sways both the mean and the variance."""
        return self.largest_square > self.squares / 4 and self.stderr > abs(self.mean) / 4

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
    backend = "numpy"

    def __init__(self, stepper: NumpyStep) -> None:
        self.stepper = stepper
        self.problem = stepper.problem
        self.functional = functional_of(self.problem)

    @property
    def chunk(self) -> int:
        return self.stepper.paths_at_once

    def prepare(self) -> None:
        """Do the slow work of a first call, and meet any error in the user's functions."""
        start, end = self.problem.interval
        # A short step, since an implicit method may fail on a long one that nobody asked for.
        times = np.array([start, start + (end - start) / MOST_STEPS])
        self.functional(deque(self.stepper.walk(0, 0, 2, times), maxlen=1)[0])

    def ends(self, key: int, first: int, count: int, steps: int) -> tuple[Array, Array]:
        """The end states of ``count`` paths from number ``first`` on, and f at each."""
        times = np.linspace(*self.problem.interval, steps + 1)
        states = deque(self.stepper.walk(key, first, count, times), maxlen=1)[0]
        return states, self.functional(states)

    def moments(self, key: int, first: int, count: int, steps: int) -> Moments:
        total = Moments()
        for start in range(first, first + count, self.chunk):
            size = min(self.chunk, first + count - start)
            total += self.summary(*self.ends(key, start, size, steps))
        return total

    @staticmethod
    def summary(states: Array, values: Array) -> Moments:
        if not np.isfinite(states).all():  # f may not show it, if it ignores that component.
            values = np.where(np.isfinite(states).all(axis=0), values, np.nan)
        return Moments.of(values)


class CompiledSampler(NumpySampler):
    backend = "numba"

    def __init__(self, stepper: NumpyStep) -> None:
        super().__init__(stepper)
        state, finish = self.problem.state, NOTHING
        self._computes_f = isinstance(self.problem.functional, sp.Expr)
        if self._computes_f:
            graph, rows = Graph(), {x: i for i, x in enumerate(state)}
            f = graph.included(
                routine_of(self.problem.written_functional.formulas, rows), graph.row
            )
            finish = graph.routine([*map(graph.row, rows.values()), *f])
        assert stepper.routine is not None
        self.kernel = Kernel(stepper.routine, len(state), stepper.packing, finish)

    @property
    def chunk(self) -> int:
        return max(1, 256 // len(self.problem.initial)) * LANES

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"stepper": None}

    def prepare(self) -> None:
        self.moments(0, 0, 2, 1)

    def ends(self, key: int, first: int, count: int, steps: int) -> tuple[Array, Array]:
        d, table = len(self.problem.initial), self.kernel.table(count)
        table[:d] = np.array(self.problem.initial)[:, None]
        self.kernel.run(table, self.problem.interval, steps, key, first)
        states = table[:d, :count]
        return states, table[d, :count] if self._computes_f else self.functional(states)


def obstacle(stepper: NumpyStep) -> str:
    """Why Numba cannot run this step, as the rest of a sentence about it; empty if it can."""
    if not stepper.problem.is_symbolic:
        return "needs the SDE as expressions"
    if stepper.is_implicit:
        return "cannot solve the equations of an implicit step"
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        return "is switched off by NUMBA_DISABLE_JIT"
    return ""


def sampler_for(stepper: NumpyStep, backend: str | None) -> NumpySampler:
    """The compiled sampler, unless NumPy is asked for or nothing else will do."""
    is_compiled = backend != "numpy" and not obstacle(stepper)
    return CompiledSampler(stepper) if is_compiled else NumpySampler(stepper)
