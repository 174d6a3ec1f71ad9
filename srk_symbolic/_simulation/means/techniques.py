"""A scheme's mean of f(Y) without sampling. The random variables are discrete, so it is a sum."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.reports import counted
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.samplers import functional_of
from srk_symbolic._simulation.backends.stream import OUTCOMES, Array
from srk_symbolic._simulation.problems.problem import TIME

MOST_OUTCOMES = 200_000  # of one step
MOST_BRANCHES = 2_000_000  # of an enumeration
MOST_MOMENT_WORK = 2 * 10**9  # multiplications
MOST_MOMENT_STEPS = 10_000
MOST_GRID_WORK = 50_000  # outcomes times steps
_MOST_VALUES = 20_000_000  # held at once
_GRID_SIZES = (101, 201, 401, 801, 1601, 3201)
_SPLINE_DEGREE = 7
_ROUNDING = 8 * float(np.finfo(float).eps)


class ExactMean(NamedTuple):
    """``accuracy`` bounds the error of the mean. A mean that is NaN comes with its ``reason``."""

    mean: float
    accuracy: float
    technique: str
    reason: str = ""


class ExactMeans:
    """The exact means of one method on one problem."""

    def __init__(self, stepper: NumpyStep) -> None:
        self._stepper = stepper
        self._problem = stepper.problem
        self._functional = functional_of(self._problem)
        self._laws = [Counter(OUTCOMES[law].tolist()) for law in stepper.program.laws]
        self._count = math.prod(len(law) for law in self._laws)

    def choose(self, steps: int) -> Callable[[int], ExactMean]:
        """The best technique within the limits, or an error."""
        d, count = len(self._problem.initial), self._count
        if count <= MOST_OUTCOMES:
            if self._degree is not None and steps <= MOST_MOMENT_STEPS:
                values = count * (d + 1) ** max(self._degree, 2)
                work = values * (d + 1) * self._degree * steps
                if values <= _MOST_VALUES and work <= MOST_MOMENT_WORK:
                    return self.by_moments
            if steps * math.log(max(count, 2)) <= math.log(min(MOST_BRANCHES, _MOST_VALUES / d)):
                return self.by_enumeration
            if d == 1 and count * steps <= MOST_GRID_WORK:
                return self.on_grid
        outcomes = f"{count:,}" if count < 10**12 else f"10^{math.log10(count):.0f}"
        raise InputError(
            f"no exact technique applies to {counted(steps, 'step')} of {outcomes} outcomes. "
            f"Enumeration takes up to {MOST_BRANCHES:,} branches, the moment recursion a linear "
            f"SDE with a polynomial f, and the grid one dimension with outcomes × steps up to "
            f"{MOST_GRID_WORK:,}. Sample with --paths instead"
        )

    @cached_property
    def _degree(self) -> int | None:
        """The degree of f, if it is a polynomial and the SDE is linear."""
        f, state = self._problem.functional, self._problem.state
        if not (self._problem.is_symbolic and isinstance(f, sp.Expr) and f.is_polynomial(*state)):
            return None
        entries = (entry for field in self._stepper.fields for entry in field)
        if any(
            entry.diff(x).has(*state) for entry in entries for x in entry.free_symbols & {*state}
        ):
            return None
        return max(1, int(sp.Poly(f, *state).total_degree()))

    @cached_property
    def _outcomes(self) -> tuple[Array, Array]:
        """The draws of every outcome of one step, as rows, and the probabilities."""
        draws = np.array(list(itertools.product(*self._laws))).reshape(self._count, -1).T
        weights = np.array(
            [math.prod(n) for n in itertools.product(*(c.values() for c in self._laws))]
        )
        return draws, weights / weights.sum()

    def _images(self, states: Array, n: int, steps: int) -> Array:
        """Where step n takes each state under each outcome: shape (d, states, outcomes)."""
        start, end = self._problem.interval
        h = (end - start) / steps
        draws, chunk = self._outcomes[0], self._stepper.paths_at_once
        images = np.empty((len(states), states.shape[1] * self._count))
        with np.errstate(all="ignore"):
            for first in range(0, images.shape[1], chunk):
                span = np.arange(first, min(first + chunk, images.shape[1]))
                state, outcome = np.divmod(span, self._count)
                images[:, span] = self._stepper(
                    start + n * h, states[:, state], h, draws[:, outcome]
                )
        return _finite(images).reshape(len(states), -1, self._count)

    def by_enumeration(self, steps: int) -> ExactMean:
        states, weights = np.array(self._problem.initial)[:, None], np.ones(1)
        for n in range(steps):
            states = self._images(states, n, steps).reshape(len(states), -1)
            weights = np.outer(weights, self._outcomes[1]).ravel()
        terms = weights * _finite(self._functional(states))
        return ExactMean(
            float(terms.sum()), _ROUNDING * steps * float(abs(terms).sum()), "enumeration"
        )

    def by_moments(self, steps: int) -> ExactMean:
        """A step is linear in (Y, 1), so it maps the tensor of its moments to the next one."""
        problem, degree = self._problem, self._degree or 1
        d = len(problem.initial)
        moments = np.ones(())
        for _ in range(degree):
            moments = np.multiply.outer(moments, [*problem.initial, 1.0])
        with np.errstate(all="ignore"):
            for n in range(steps):
                images = self._images(np.eye(d, d + 1), n, steps)
                images[:, :d] -= images[:, d:]
                maps = np.zeros((self._count, d + 1, d + 1))
                maps[:, :d], maps[:, d, d] = images.transpose(2, 0, 1), 1
                tensors = moments.reshape(1, -1)
                for _ in range(degree):
                    tensors = (maps @ tensors.reshape(len(tensors), d + 1, -1)).transpose(0, 2, 1)
                moments = (self._outcomes[1] @ tensors.reshape(self._count, -1)).reshape(
                    moments.shape
                )
        f = problem.functional.subs(TIME, problem.interval[1])
        terms = [
            float(factor) * moments[tuple(np.repeat(range(d + 1), [*powers, degree - sum(powers)]))]
            for powers, factor in sp.Poly(f, *problem.state).terms()
        ]
        size = float(abs(_finite(np.array(terms))).sum())
        return ExactMean(math.fsum(terms), _ROUNDING * steps * degree * size, "moments")

    def on_grid(self, steps: int) -> ExactMean:
        """Backward recursion on ever finer grids; the last change is the error estimate."""
        ranges = [np.array(self._problem.initial * 2)]
        for n in range(steps - 1):
            images = self._images(self._grid(ranges[-1], 1.0, _GRID_SIZES[0])[None], n, steps)
            ranges.append(np.array([images.min(), images.max()]))
        means: list[float] = []
        changes: list[float] = []
        for size in _GRID_SIZES:
            mean, magnitude = self._backward(ranges, size)
            changes += [abs(mean - means[-1])] if means else []
            means.append(mean)
            if len(changes) > 1 and max(changes[-2:]) <= 1e-9 * magnitude:
                break
        # Two changes, since one can be small by chance where f is not smooth.
        accuracy = max(*changes[-2:], _ROUNDING * steps * magnitude)
        return ExactMean(means[-1], accuracy, "grid")

    def _grid(self, ends: Array, scale: float, size: int) -> Array:
        """Points that are evenly spaced near the start, and ever wider apart far from it."""
        centre = self._problem.initial[0]
        low, high = np.arcsinh((ends - centre) / scale)
        return centre + scale * np.sinh(np.linspace(low, high, size))

    def _backward(self, ranges: list[Array], size: int) -> tuple[float, float]:
        """The means of f and of |f|, by splines over the range that each step can reach."""
        from scipy.interpolate import make_interp_spline

        steps, centre = len(ranges), self._problem.initial[0]
        scale = next((float(np.ptp(ends)) for ends in ranges if np.ptp(ends) > 0), 1.0)

        def value(x: Array) -> Array:
            f = self._functional(x.reshape(1, -1)).reshape(x.shape)
            return np.stack([f, abs(f)], axis=-1)

        def interpolated(spline: Callable[[Array], Array], x: Array) -> Array:
            return spline(np.arcsinh((x - centre) / scale))

        later: Callable[[Array], Array] = value
        for n in reversed(range(steps)):
            points = self._grid(ranges[n], scale, size)
            knots = np.arcsinh((points - centre) / scale)
            if not (np.diff(knots) > 1e-13 * abs(knots).max()).all():  # All paths are in one place.
                points, knots = points[:1], knots[:1]
            means = _finite(self._outcomes[1] @ later(self._images(points[None], n, steps)[0]))
            spline = make_interp_spline(knots, means, k=min(_SPLINE_DEGREE, len(knots) - 1))
            later = partial(interpolated, spline)
        return float(means[0, 0]), abs(float(means[0, 1]))


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError(
            "some paths become NaN or infinite, so there is no exact mean; "
            "--paths counts them, and more steps may avoid them"
        )
    return values
