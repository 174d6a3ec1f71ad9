"""Runs a user's solver on test equations, and checks what it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import islice
from math import ceil
from typing import Any, TypeAlias

import numpy as np

from conditions.audit.brownian import Array, path_draws, sampled_path
from conditions.audit.controls import OwnDraw
from conditions.audit.samples import ROUNDING, Sample, Setting, Stream
from conditions.audit.systems import PolynomialSDE, SDETerm
from conditions.bad_input import InputError
from conditions.reports import counted
from conditions.steps.variables import Variable
from srk_symbolic._audit.array_fields import ArrayFields
from srk_symbolic._audit.generator import NotingGenerator
from srk_symbolic._audit.sde import SDE, Coefficients

#: A function that runs the solver for one step on an equation, on the current path or paths.
OneStep: TypeAlias = Callable[[Coefficients], Array]

# NumPy is fastest on arrays that fit in the cache. JAX may compile anew for every call.
_VALUES_PER_CALL = {False: 1 << 16, True: 1 << 21}
_JACOBIAN_ENTRIES_PER_CALL = 1 << 28
_VALUES_PER_RUN = 2_000_000
_MOST_VALUES = 16_000_000
_MOST_DRAWS_KEPT = 8
_CALLS_PER_RUN = 170_000


@dataclass
class RunPlan:
    """How to get a system's end states, minus its start, from ``calls`` solver steps per path.

    ``ends`` may add a row after the states, with an estimate of their relative error.
    """

    ends: Callable[[OneStep], Array]
    calls: int = 1


@dataclass
class Runner:
    """Runs a solver that is a Python function, and collects its end states as samples.

    ``paths`` is the number of paths that the user wants for each equation. If it is None, the
    number depends on the equation's size.
    """

    solver: Callable[[SDE], Any]
    vectorized: bool
    paths: int | None
    seed: int
    progress: Callable[[float, str], None]
    _libraries: set[str] = field(default_factory=set)
    _equations: dict[object, tuple[Coefficients, Array]] = field(default_factory=dict)
    _read: set[Variable] = field(default_factory=set)
    _samples: int = 0

    def plan(self, system: PolynomialSDE, setting: Setting) -> RunPlan:
        # The functions are cached, so that a solver can reuse what it has compiled for them.
        if (key := (system, setting.t0, setting.origin, setting.stretched)) not in self._equations:
            functions = ArrayFields(system, setting)
            self._equations[key] = Coefficients(functions), functions.units
        coefficients, units = self._equations[key]
        units = units[:, None] * setting.units(system)
        return RunPlan(lambda step: (step(coefficients) - setting.origin) / units)

    def calls_for(self, system: PolynomialSDE) -> int:
        return 1

    def paths_for(self, system: PolynomialSDE, effort: float = 1) -> int:
        calls = self.calls_for(system)
        if self.paths:
            usual, growth = self.paths, 0.8
        elif self.vectorized:
            usual, growth = np.clip(_VALUES_PER_RUN // max(system.size, calls), 1200, 16_000), 1
        else:
            # The Brownian path is a control variate, so a solver that reads it needs fewer paths.
            budget = _CALLS_PER_RUN // 10 if self._read else _CALLS_PER_RUN
            usual = np.clip(budget // calls, 200, 2000 if system.size < 500 else 1200)
            growth = 0.8
        limit = _MOST_VALUES // system.size if self.vectorized else 3 * _CALLS_PER_RUN // calls
        return int(np.clip(usual * effort**growth, min(usual, 200), max(usual, limit)))

    def sample(self, system: PolynomialSDE, setting: Setting, count: int, stream: Stream) -> Sample:
        plan, states, noise = self.plan(system, setting), np.empty((system.size, count)), 0.0
        seed = [self.seed, stream.is_for_search, stream.path]
        path = _path(np.random.default_rng(seed), system.noises, count)
        # The paths are split into batches of about equal size, so that a solver seldom recompiles.
        most = _VALUES_PER_CALL["jax" in self._libraries] // system.size
        most = min(most, _JACOBIAN_ENTRIES_PER_CALL // system.size**2) if self.vectorized else 1
        width = ceil(count / ceil(count / most))
        self._samples += 1
        doing = (
            f"audit run {self._samples}, with {counted(system.noises, 'noise')} and "
            f"{counted(system.size, 'variable')}"
        )
        drawn: dict[OwnDraw, Array] = {}
        for first in range(0, count, width):
            part = slice(first, first + width)
            own = {d: values[part if self.vectorized else first] for d, values in path.items()}
            notes: list[Any] = []
            ends = plan.ends(self._step(setting, own, [*seed, 1 + stream.draws, first], notes))
            for draw, values in _by_path(notes, ends.shape[1] if self.vectorized else None):
                if draw not in drawn and len(drawn) < _MOST_DRAWS_KEPT:
                    drawn[draw] = np.full(count, np.nan)
                if draw in drawn:
                    drawn[draw][part] = values
            states[:, part] = ends[: system.size]
            noise += ends[system.size :].sum() / count
            self.progress(first / count, doing)
        used = tuple(draw for draw in path_draws(system.noises) if draw.variable in self._read)
        return Sample(system, states, path | drawn, used, ROUNDING + noise)

    def _step(
        self, setting: Setting, path: dict[Any, Any], seed: list[int], notes: list[Any]
    ) -> OneStep:
        def step(coefficients: Coefficients) -> Array:
            notes.clear()
            generator = partial(NotingGenerator, seed, notes)
            sde = SDE(coefficients, setting, path, generator, self._read.add)
            shape = sde.y0.shape
            result = self.solver(sde)
            self._libraries |= coefficients.libraries
            return _checked(result, shape, setting).reshape(shape[0], -1)

        return step


def _by_path(notes: list[Any], paths: int | None) -> Iterator[tuple[OwnDraw, Array]]:
    """Yield the solver's first few draws, each with its value on every path.

    ``paths`` is the number of paths in a vectorized call, or None for a call on one path.
    """

    def rows(values: Array) -> Array:
        if paths is None:
            return values.reshape(-1)
        values = values if values.shape[-1:] == (paths,) else values.T
        return values.reshape(-1, paths) if values.shape[-1:] == (paths,) else np.empty(0)

    if paths and 0 < sum(np.size(v) for _, v in notes if np.size(v) < paths) < paths:
        raise InputError(
            "the solver draws a value that all paths share; with vectorized=True, each draw needs "
            "a last axis of sde.y0.shape[-1] paths"
        )
    found = ((chances, row) for chances, values in notes for row in rows(np.asarray(values)))
    for position, (chances, row) in enumerate(islice(found, _MOST_DRAWS_KEPT)):
        yield OwnDraw(position, chances), row


def _path(rng: np.random.Generator, noises: int, count: int) -> dict[Any, Array]:
    """Sample Brownian paths in batches, since a Lévy area takes many normal variables."""
    pieces = [sampled_path(rng, noises, min(20_000, count - n)) for n in range(0, count, 20_000)]
    return {draw: np.concatenate([piece[draw] for piece in pieces]) for draw in pieces[0]}


def _checked(result: Any, shape: tuple[int, ...], setting: Setting) -> Array:
    if hasattr(result, "detach"):
        result = result.detach().cpu()
    try:
        ends = np.asarray(result)
    except (TypeError, ValueError):
        ends = np.asarray(None)
    if ends.dtype.kind not in "fiu":
        found = ends.dtype if isinstance(result, np.ndarray) else type(result).__name__
        raise InputError(
            f"the solver returned {found}; it must return the state at sde.t0 + sde.h, as an "
            "array of real numbers"
        )
    if ends.shape != shape and not (shape[0] == 1 and ends.shape == shape[1:]):
        advice = (
            "return the last state alone" if ends.ndim > len(shape) else "return the whole state"
        )
        if ends.shape == (shape[0], *shape):
            advice = "the diffusion is a d × m matrix, so multiply it by dW with @, not with *"
        advice = "the paths go last" if ends.shape == shape[::-1] else advice
        raise InputError(
            f"the solver returned the shape {ends.shape}, and sde.y0 has {shape}; {advice}"
        )
    if not np.isfinite(ends).all():
        variable = np.argwhere(~np.isfinite(ends.reshape(shape)))[0, 0]
        raise InputError(
            f"the solver returned NaN or infinity in y[{variable}] of {shape[0]} variables, with "
            f"h = {setting.h:g}; the equation is a polynomial, but most of its coefficients and "
            "their derivatives are 0 at the start, so look for a division by one of them"
        )
    return ends.astype(float, copy=False)


def require_shared_noise(runner: Runner, noises: int) -> None:
    """Refuse a diagonal solver that cannot take several variables with the same noise.

    On dx = (1 + δx) dW, which is truly diagonal, the term in δ is the solver's value of ∫ W dW.
    A solver that differentiates each entry by its own variable finds that term there, but not in
    the test equation, where it comes from another variable.
    """
    for setting in (Setting(origin=0), Setting(h=1e-6, origin=0)):
        delta = 0.003 / setting.h**0.5
        terms = [(0, ()), (1, (0,)), (2, ())]
        shared = [SDETerm(variable, 1, Fraction(1), factors) for variable, factors in terms]
        system = PolynomialSDE(3, noises, (*shared, SDETerm(2, 1, delta, (2,))))
        w, integral, x = runner.sample(system, setting, 64, Stream(0)).states
        if np.mean(abs((x - w) / delta - integral)) < 0.03 * setting.h:
            return
    raise InputError(
        "this solver needs a noise of its own for each variable, as one does that draws them "
        "itself, or takes the diagonal of a matrix or of a Jacobian. The test equation for "
        "diagonal noise gives several variables the same noise, so pass one_dimensional=True"
    )
