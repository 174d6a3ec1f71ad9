"""A step on a problem, in NumPy: the reference that everything else is compared with."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.steps.step import Step
from conditions.steps.unrolling import unroll
from conditions.steps.variables import Continuous
from srk_symbolic._loading import Scheme
from srk_symbolic._simulation.backends import newton
from srk_symbolic._simulation.backends.functions import (
    as_function,
    as_rows,
    initial_states,
)
from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.graph import Routine
from srk_symbolic._simulation.backends.graphs.sparse_step import step_routine
from srk_symbolic._simulation.backends.program import (
    ROOT_H,
    H,
    Program,
    T,
    Y,
    build_program,
    numeric_step,
)
from srk_symbolic._simulation.backends.stream import Array, Packing
from srk_symbolic._simulation.backends.wording import option
from srk_symbolic._simulation.problems.problem import Problem
from srk_symbolic._simulation.problems.structure import noise_of

MOST_STEPS = 10**7
_VALUES_IN_FLIGHT = 1 << 24


def _has_areas(step: Step) -> bool:
    return any(draw.variable.law is Continuous.LEVY for draw in step.draws())


class NumpyStep:
    """``fields`` are the drift and the columns, in the calculus that the method needs."""

    def __init__(self, method: Scheme, problem: Problem, noise_model: str = "paired") -> None:
        step = numeric_step(method, noise_model)
        step.require_solvable("can be simulated")
        self.problem = problem
        self.fields = problem.fields(stratonovich=step.stratonovich)
        # For additive noise the two calculi have the same drift.
        self.converts_drift = self.problem.is_symbolic and self.fields[0] != problem.drift
        if _has_areas(step) and len(self.fields) > 2:
            step, noise_model = self._without_areas(method), "no-areas"
        self.step, self.noise_model = step, noise_model
        self.omits_areas = noise_model == "no-areas" and noise_model in step.noise_models
        unrolled = unroll(step, len(self.fields) - 1)
        self.unrolled = unrolled
        self.draws = tuple(unrolled.draws)
        self.variables = tuple(draw.name for draw in unrolled.draws)
        self.evaluations = tuple(map(unrolled.evaluations, range(len(self.fields))))
        self.effort = unrolled.effort
        self.packing = Packing.of(self.draws)
        self.is_implicit = bool(unrolled.unknowns)
        self._step: Callable[..., Array] | None = None

    @cached_property
    def program(self) -> Program:
        return build_program(self.unrolled)

    @cached_property
    def routine(self) -> Routine | None:
        """The step without its zeros, if it is explicit and the equation is in expressions."""
        if self.is_implicit or not self.problem.is_symbolic:
            return None
        return step_routine(self.unrolled, self.fields, self.problem.state)

    @cached_property
    def _sparse(self) -> ArrayRoutine | None:
        return self.routine and ArrayRoutine(self.routine)

    def _without_areas(self, method: Scheme) -> Step:
        """Where the noises commute, the Lévy areas drop out of the solution."""
        step = numeric_step(method, "no-areas")
        if _has_areas(step):
            raise InputError("the step draws Lévy areas of its own, which cannot be simulated")
        if not (commute := noise_of(self.problem).commutes):
            why = "do not commute" if commute is False else "are not known to commute"
            raise InputError(
                f"the step needs Lévy areas, since the noises {why}, and they cannot be "
                f"simulated; set {option('noise_model')} to no-areas to leave them out, "
                "which may lower the strong order"
            )
        return step

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_step": None, "step": None}

    def _lambdified(self) -> Callable[..., Array]:
        state = self.problem.state
        functions = [as_function(f, state) for f in self.fields]

        def field(column: int, t: float, y: Array) -> Array:
            what = f"column {column} of the diffusion" if column else "the drift"
            return as_rows(what, functions[column](t, y), y.shape)

        if self.unrolled.unknowns:
            return newton.ImplicitStep(self.unrolled, field)
        assignments = [*self.program.constants, *self.program.statements]
        return sp.lambdify(
            [T, Y, H, ROOT_H, *self.program.draws],
            self.program.result,
            [{"field": field}, "numpy"],
            cse=lambda result: (assignments, result),
            docstring_limit=0,
        )

    def __call__(self, t: float, y: Array, h: float, draws: Sequence[Any] | Array) -> Array:
        """The states after a step from ``y``, which has shape (d, paths)."""
        if self._sparse:
            rows = self._sparse(t, [*y, *draws], h)
            is_even = len({row.shape for row in rows}) == 1
            return np.array(rows if is_even else np.broadcast_arrays(*rows))
        if self._step is None:
            self._step = self._lambdified()
        return self._step(np.float64(t), y, h, math.sqrt(h), *draws)

    @property
    def paths_at_once(self) -> int:
        """Few enough that all intermediate values of a step fit in bounded memory."""
        d = len(self.problem.initial)
        if self.unrolled.unknowns:
            return min(1 << 13, newton.paths_within_memory(self.unrolled, d))
        if self._sparse:
            values = self._sparse.peak + 2 * d + len(self.draws)
        else:
            values = max(1, len(self.program.statements)) * d
        return min(1 << 13, max(16, _VALUES_IN_FLIGHT // values))

    def walk(self, key: int, first: int, count: int, times: Array) -> Iterator[Array]:
        """The states of paths ``first`` and onward, at each of the times."""
        y = initial_states(self.problem, count)
        yield y
        for n, draws in enumerate(self.packing.draws(key, first, count, len(times) - 1)):
            with np.errstate(all="ignore"):
                y = self(times[n], y, times[n + 1] - times[n], draws)
            yield y
