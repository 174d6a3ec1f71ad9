"""What strong errors are measured against: the problem's solution, or a much finer run."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from conditions.bad_input import InputError, warn
from srk_symbolic._loading import Scheme, load
from srk_symbolic._simulation.backends.functions import as_function, as_rows
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.calculus import ConvertedDrift
from srk_symbolic._simulation.problems.problem import Problem, brownian_names
from srk_symbolic._simulation.problems.structure import noise_of
from srk_symbolic._simulation.studies.suitability import orders_for

# Between them, these have the best strong order for each structure in either calculus. A method
# under study would not do: it may converge to something else, and agree with itself.
_SCHEMES = ("SRIW1", "SlowRK", "SRI2")
LEVEL_RATIO = 4  # between the finer run and each of the two coarser ones that check it
_LEAST_ORDER = 0.15
_PILOT_PATHS = 64
_PROBES, _NUDGE, _MISFIT = 32, 1e-4, 1e-3


def solution_of(problem: Problem) -> Callable[[float, Array], Array]:
    """The problem's solution, as a function of t and of W with the shape (m, paths)."""
    given, names = problem.solution, brownian_names(noise_of(problem).count)
    function = as_function(given, names)

    def solution(t: float, w: Array) -> Array:
        with np.errstate(all="ignore"):
            return as_rows("the solution", function(t, w), (len(problem.initial), w.shape[1]))

    return solution


def check_solution(problem: Problem) -> None:
    """Refuse a solution that starts wrongly, and warn of one that fails the chain rule."""
    solution, (start, end) = solution_of(problem), problem.interval
    d, m, span = len(problem.initial), noise_of(problem).count, end - start
    at_start = solution(start, np.zeros((m, 2)))[:, 0].tolist()
    for x, found, given in zip(problem.state, at_start, problem.initial, strict=True):
        if not abs(found - given) <= 1e-9 * max(1, abs(given)):
            raise InputError(
                f"solution: {x} is {found:.10g} at t = {start:g}, where every W is 0, "
                f"but initial says {given:.10g}"
            )
    t, dt, dw = start + span * 0.37, span * _NUDGE, math.sqrt(span) * _NUDGE
    w = np.random.default_rng(0).normal(0, math.sqrt(span) / 3, (m, _PROBES))
    y, is_ito = solution(t, w), problem.calculus == "ito"
    with np.errstate(all="ignore"):
        rates = [(solution(t + dt, w) - solution(t - dt, w)) / (2 * dt)]
        for nudge in (dw * unit[:, None] for unit in np.eye(m)):
            up, down = solution(t, w + nudge), solution(t, w - nudge)
            rates[0] = rates[0] + is_ito * (up - 2 * y + down) / (2 * dw * dw)
            rates.append((up - down) / (2 * dw))
        for k, field in enumerate(problem.fields(stratonovich=not is_ito)):
            function = as_function(field, problem.state)
            what = f"column {k} of the diffusion" if k else "the drift"
            wanted = as_rows(what, function(t, y), (d, _PROBES))
            size = abs(wanted) + abs(rates[k]) + 1e-2 * abs(y) / (math.sqrt(span) if k else span)
            if (abs(rates[k] - wanted) > _MISFIT * size + 1e-9).any(axis=0).mean() > 0.5:
                warn(f"the solution does not seem to solve the equation: it contradicts {what}")
                return


class FinerRun(NamedTuple):
    """The reference for a problem without a solution: a scheme of known strong ``order``."""

    name: str
    stepper: NumpyStep
    order: float

    def steps_beyond(self, most: int) -> list[int]:
        """The step counts of its three runs, finest first, for a study of up to ``most`` steps."""
        finest = most * LEVEL_RATIO ** (2 if self.order >= 1 else 3)
        return [finest // LEVEL_RATIO**n for n in range(3)]

    def own_error(self, near: float, far: float) -> float:
        """The finest run's error. ``near`` and ``far`` are the distances from run to coarser run.

        The distances to all still finer runs add up as a geometric series, whose ratio comes from
        the lower of the known and the observed order.
        """
        seen = math.log(far / near, LEVEL_RATIO) if near > 0 and far > 0 else self.order
        order = min(self.order, seen)
        return near / (LEVEL_RATIO**order - 1) if order >= _LEAST_ORDER else math.inf


def finer_run(
    problem: Problem, studied: Mapping[str, Scheme], most_steps: int, with_areas: bool
) -> FinerRun:
    """The best explicit scheme; or, if the equation is too stiff for that, an implicit one.

    It draws Lévy areas only ``with_areas``, since their number grows with the square of the noises.
    """
    noise_model = "paired" if with_areas else "no-areas"
    standard = _candidates(problem, {name: load(name) for name in _SCHEMES}, noise_model)
    best = max(standard, key=lambda run: run.order)
    implicit = [
        run for run in _candidates(problem, studied, noise_model) if run.stepper.is_implicit
    ]
    if implicit and not _is_stable(best.stepper, best.steps_beyond(most_steps)[-1]):
        return max(implicit, key=lambda run: run.order)
    return best


def _candidates(
    problem: Problem, schemes: Mapping[str, Scheme], noise_model: str
) -> Iterator[FinerRun]:
    """The schemes that are proved to converge here, those of the equation's own calculus first."""
    for name, scheme in sorted(schemes.items(), key=lambda s: s[1].calculus != problem.calculus):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            stepper = NumpyStep(scheme, problem, noise_model)
            drift: Any = stepper.fields[0]
            order = orders_for(scheme, noise_of(problem), stepper.noise_model)[1].value
            if order and not (isinstance(drift, ConvertedDrift) and drift.limits):
                yield FinerRun(name, stepper, order)


def _is_stable(stepper: NumpyStep, steps: int) -> bool:
    times = np.linspace(*stepper.problem.interval, steps + 1)
    (ends,) = deque(stepper.walk(0, 0, _PILOT_PATHS, times), maxlen=1)
    return bool((abs(ends) < 1e6 * max(1, *map(abs, stepper.problem.initial))).all())
