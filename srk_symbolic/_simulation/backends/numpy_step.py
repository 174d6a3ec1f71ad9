"""A step on a problem, in NumPy: the reference that everything else is compared with."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from conditions.bad_input import InputError
from conditions.steps.unrolling import unroll
from srk_symbolic._loading import Scheme
from srk_symbolic._simulation.backends.functions import field_function, initial_states
from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.graph import Routine
from srk_symbolic._simulation.backends.graphs.implicit_stages import (
    NO_ROOT,
    SEVERAL_ROOTS,
    TooCoupledError,
)
from srk_symbolic._simulation.backends.graphs.sparse_step import (
    called_fields,
    step_routine,
    written_fields,
)
from srk_symbolic._simulation.backends.noise import NoiseSource, fourier_terms, has_areas
from srk_symbolic._simulation.backends.numeric_step import numeric_step
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.problem import Problem
from srk_symbolic._simulation.problems.structure import noise_of

MOST_STEPS = 10**7
AMBIGUOUS = (
    "an implicit stage has several roots, since the step is too long for a region where the drift "
    "pushes paths apart; take more steps"
)
_VALUES_IN_FLIGHT = 1 << 24
_MOST_JACOBIAN_VALUES = 1 << 22


class NoRootError(InputError):
    """An implicit stage could not be solved. Shorter steps may do better, so a study goes on."""


def failure_of(error: InputError, may_fail: bool) -> str:
    """Why one run failed, if the study can go on without it. Otherwise the error is raised.

    A stage without a root never stops a study, since finer steps may well have one.
    """
    if not (may_fail or isinstance(error, NoRootError)):
        raise error
    return str(error)


def ambiguous_paths(trouble: Array, place: str = "") -> Any:
    """A mask of the paths where an implicit stage had several roots. Raises if one had none."""
    if (trouble == NO_ROOT).any():
        raise NoRootError(
            f"Newton's method did not converge for an implicit stage{place}. "
            "The stage's equation may have no solution at this step size; take more steps"
        )
    return trouble == SEVERAL_ROOTS


class NumpyStep:
    """A method's step on a problem. ``fields`` are the drift, in its calculus, and the columns."""

    def __init__(self, method: Scheme, problem: Problem, noise_model: str = "paired") -> None:
        step = numeric_step(method, noise_model)
        step.require_solvable("can be simulated")
        self.problem = problem
        self.fields = problem.fields(stratonovich=step.stratonovich)
        # For additive noise the two calculi have the same drift.
        self.converts_drift = self.problem.is_symbolic and self.fields[0] != problem.drift
        # Where the noises commute, the Lévy areas drop out of the solution.
        if len(self.fields) > 2 and has_areas(step.draws()) and noise_of(problem).commutes:
            step, noise_model = numeric_step(method, "no-areas"), "no-areas"
        self.step, self.noise_model = step, noise_model
        self.omits_areas = noise_model == "no-areas" and noise_model in step.noise_models
        self.unrolled = unrolled = unroll(step, len(self.fields) - 1)
        self.draws = tuple(unrolled.draws)
        self.variables = tuple(draw.name for draw in unrolled.draws)
        self.evaluations = tuple(map(unrolled.evaluations, range(len(self.fields))))
        self.effort = unrolled.effort
        self.is_implicit = bool(unrolled.unknowns)
        self._sources: dict[int, NoiseSource] = {}

    @cached_property
    def routine(self) -> Routine | None:
        """The step as scalar arithmetic, which can be compiled.

        It is None for callables, or if an implicit stage couples too many unknowns.
        """
        with suppress(TooCoupledError):
            if self.problem.is_symbolic:
                return step_routine(self.unrolled, written_fields(self.fields, self.problem.state))
        return None

    @cached_property
    def _arrays(self) -> ArrayRoutine:
        if self.routine:
            return ArrayRoutine(self.routine)
        functions = [field_function(k, f, self.problem.state) for k, f in enumerate(self.fields)]
        return ArrayRoutine(step_routine(self.unrolled, called_fields(functions)))

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("step", "_arrays")
        }

    def noise(self, steps: int) -> NoiseSource:
        """The source of draws for a path of ``steps`` steps. More steps need finer Lévy areas."""
        terms = fourier_terms(len(self.fields) - 1, steps) if has_areas(self.draws) else 0
        if terms not in self._sources:
            self._sources[terms] = NoiseSource(self.draws, terms)
        return self._sources[terms]

    def path_effort(self, steps: int) -> int:
        """Evaluations and random variables for one path, with those behind its Lévy areas."""
        if not has_areas(self.draws):
            return steps * self.effort
        return steps * (sum(self.evaluations) + self.noise(min(steps, MOST_STEPS)).variables)

    def advance(
        self, t: float, y: Array, h: float, draws: Sequence[Any] | Array
    ) -> tuple[Array, Any]:
        """The states after a step from ``y``, of shape (d, paths), and the ambiguous paths."""
        rows = self._arrays(t, [*y, *draws] if self.routine else [y, *draws], h)
        is_ambiguous = False
        if self.is_implicit:
            trouble = np.broadcast_to(rows.pop(), rows[0].shape[-1:])
            first = y[:, min(int(trouble.argmax()), y.shape[1] - 1)]
            shown = [f"{value:.6g}" for value in first[:4]] + (["..."] if len(y) > 4 else [])
            place = f" of the step of {h:g} from t = {t:g} and the state ({', '.join(shown)})"
            is_ambiguous = ambiguous_paths(trouble, place)
        if not self.routine:
            return rows[0], is_ambiguous
        is_even = len({row.shape for row in rows}) == 1
        return np.array(rows if is_even else np.broadcast_arrays(*rows)), is_ambiguous

    @property
    def paths_at_once(self) -> int:
        """How many paths to step together, so that the intermediate values fit in memory."""
        d, held = len(self.problem.initial), self._arrays.peak
        if self.is_implicit and not self.routine:
            unknowns = len(self.unrolled.unknowns) * d
            return min(1 << 13, max(1, _MOST_JACOBIAN_VALUES // unknowns**2))
        values = (held if self.routine else held * d) + 2 * d + len(self.draws)
        return min(1 << 13, max(16, _VALUES_IN_FLIGHT // values))

    def walk(
        self, key: int, first: int, count: int, times: Array, is_ambiguous: Any = False
    ) -> Iterator[Array]:
        """The states of paths ``first`` and onward, at each of the times.

        If ``is_ambiguous`` is an array, it is set for each path that meets several roots.
        """
        y, steps = initial_states(self.problem, count), len(times) - 1
        yield y
        for n, draws in enumerate(self.noise(steps).draws(key, first, count, steps)):
            with np.errstate(all="ignore"):
                y, met = self.advance(times[n], y, times[n + 1] - times[n], draws)
            is_ambiguous |= met
            yield y
