"""One step under all its outcomes, and the functional: in doubles, or enclosed.

An outcome is one joint value of the step's random variables, and an image is the state that it
leads to. An enclosure is a set of intervals that contain the true values.

Enclosures travel as arrays with an axis of ends: (low, high) for an ``Interval``, two such pairs
for a ``Sloped``, and four for a ``Probed``.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from srk_symbolic._simulation.backends.functions import initial_states
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.samplers import functional_of
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means import recording
from srk_symbolic._simulation.means.enclosures.cells import pack, unpacked
from srk_symbolic._simulation.means.enclosures.intervals import EPS, TINY, Interval
from srk_symbolic._simulation.means.enclosures.routines import EnclosingRoutine
from srk_symbolic._simulation.means.laws.outcomes import Outcomes
from srk_symbolic._simulation.problems.problem import TIME

_BLOCK = 12_000  # values to a NumPy call: enough to hide its overhead, few enough for the cache
_BLACK_BOX_ERROR = 16 * EPS  # relative, of one call
_NEWTON_ERROR = 1e-13  # relative, of an implicit step
_PILOT_PATHS = 2048


class Transition:
    """The step and the functional f of a problem, for computing means.

    A step or an f that cannot be enclosed is a "black box", whose bounds are only estimates.
    """

    def __init__(self, stepper: NumpyStep) -> None:
        self.stepper, self.problem = stepper, stepper.problem
        self.outcomes = Outcomes(stepper.draws)
        self.payoff = functional_of(self.problem)
        self.ambiguous_counts: set[int] = set()  # step counts at which a stage had several roots

    def with_outcomes(self, outcomes: Outcomes) -> "Transition":
        other = copy.copy(self)
        other.outcomes = outcomes
        return other

    @cached_property
    def _fields(self) -> list[Sequence[sp.Expr]] | None:
        d, found = len(self.problem.initial), []
        for field in self.stepper.fields:
            entries = recording.expressions_of(self.problem, field, d) if callable(field) else field
            if entries is None:
                return None
            found.append(entries)
        return found

    @cached_property
    def enclosed_step(self) -> EnclosingRoutine | None:
        if self.stepper.is_implicit or self._fields is None:
            return None
        return recording.enclosed_step(self.stepper.unrolled, self._fields, self.problem.state)

    @cached_property
    def enclosed_payoff(self) -> EnclosingRoutine | None:
        f = self.problem.functional
        entries = (
            [f]
            if isinstance(f, sp.Expr)
            else recording.expressions_of(self.problem, lambda _, x: f(x), 1)
        )
        return None if entries is None else recording.enclosed(entries, self.problem.state)

    @property
    def is_enclosed(self) -> bool:
        return self.enclosed_step is not None and self.enclosed_payoff is not None

    @cached_property
    def is_autonomous(self) -> bool:
        fields = self._fields
        return fields is not None and not any(x.has(TIME) for field in fields for x in field)

    @property
    def start(self) -> Array:
        """The initial value, with the shape (d, ends, 1)."""
        given = map(Interval.of_given, self.problem.initial)
        return np.array([[[x.low], [x.high]] for x in given])

    def _stepped(self, states: Array, n: int, steps: int, outcomes: Any) -> Array:
        start, end = self.problem.interval
        h = (end - start) / steps
        draws = self.outcomes.draws[:, outcomes]
        states, is_ambiguous = self.stepper.advance(start + n * h, states, h, draws)
        if np.any(is_ambiguous):
            self.ambiguous_counts.add(steps)
        return states

    def images(self, states: Array, n: int, steps: int) -> Array:
        """Where step n takes states of shape (d, points): the shape is (d, outcomes, points)."""
        (d, points), chunk = states.shape, self.stepper.paths_at_once
        images = np.empty((d, self.outcomes.count * points))
        for first in range(0, images.shape[1], chunk):
            last = min(first + chunk, images.shape[1])
            outcome, point = np.divmod(np.arange(first, last), points)
            images[:, first:last] = self._stepped(states[:, point], n, steps, outcome)
        return images.reshape(d, -1, points)

    def pilot(self, steps: int) -> Iterator[Array]:
        """Sampled states after each step. They guide the search, and never enter a bound."""
        random = np.random.default_rng(0)
        paths = min(_PILOT_PATHS, self.stepper.paths_at_once)
        states = initial_states(self.problem, paths)
        for n in range(steps):
            outcomes = random.choice(self.outcomes.count, paths, p=self.outcomes.weights)
            yield (states := self._stepped(states, n, steps, outcomes))

    def enclose(
        self, kind: type, states: Array, n: Any, steps: int, boxes: Sequence[Interval] = ()
    ) -> Array:
        """Enclose step n. The shape (d, ends, points) becomes (d, ends, outcomes, points).

        ``n`` may be an array with a step for each point. ``boxes``, a column of intervals for each
        random variable, replace the outcomes. A black box takes neither boxes nor a ``Sloped``.
        """
        if self.enclosed_step is None:
            error = _NEWTON_ERROR if self.stepper.is_implicit else _BLACK_BOX_ERROR
            found = _shaken(partial(self.images, n=n, steps=steps), states[:, -2:])
            # A step adds up terms that may be as large as the state, or as any of its images.
            size = np.maximum(abs(found).max(axis=(1, 2)), abs(states[:, -1]))
            found += error * size[:, None, None] * np.array([-1, 1])[:, None, None]
            return _as_constants(found.swapaxes(0, 1), states.shape[1]).swapaxes(0, 1)
        count, points = len(boxes[0].low) if boxes else self.outcomes.count, states.shape[2]
        draws = boxes or [Interval.outward(x, x) for x in self.outcomes.draws[..., None]]
        found = np.empty((*states.shape[:2], count, points))
        rows = min(count, _BLOCK)
        columns = _BLOCK // rows
        for left in range(0, points, columns):
            block = slice(left, left + columns)
            time, h = self._clock(n[block] if np.ndim(n) else n, steps)
            given = [unpacked(kind, ends) for ends in states[..., block]]
            for top in range(0, count, rows):
                drawn = [Interval(x.low[top : top + rows], x.high[top : top + rows]) for x in draws]
                for ends, number in zip(
                    found, self.enclosed_step(time, given + drawn, h), strict=True
                ):
                    pack(number, ends[:, top : top + rows, block])
        return found

    def enclose_payoff(self, kind: type, states: Array) -> Array:
        """Enclose f at the states. The shape (d, ends, …) becomes (ends, …)."""
        flat = states.reshape(*states.shape[:2], -1)
        if self.enclosed_payoff is None:
            found = _shaken(lambda x: self.payoff(x)[None], flat[:, -2:])[0]
            found += (_BLACK_BOX_ERROR * abs(found) + TINY.high) * np.array([[-1], [1]])
            return _as_constants(found, states.shape[1]).reshape(states.shape[1:])
        found = np.empty(flat.shape[1:])
        end = Interval.of_given(self.problem.interval[1])
        for left in range(0, flat.shape[2], _BLOCK):
            block = slice(left, left + _BLOCK)
            given = [unpacked(kind, ends) for ends in flat[..., block]]
            pack(self.enclosed_payoff(lambda _: end, given)[0], found[:, block])
        return found.reshape(states.shape[1:])

    def _clock(self, n: Any, steps: int) -> tuple[Callable[[Fraction], Interval], Interval]:
        """A function that encloses t_n + c·h given c, exactly if it can; and an enclosure of h."""
        start, end = map(Interval.of_given, self.problem.interval)
        h = (end - start) * Interval.of(Fraction(1, steps))
        first, last = map(Fraction, self.problem.interval)

        def time(position: Fraction) -> tuple[float, float]:
            if start.width == end.width == 0:
                found = Interval.of(first + position * (last - first) / steps)
            else:
                found = start + Interval.of(position) * h
            return found.low, found.high

        def at(share: Fraction) -> Interval:
            numbers, places = np.unique(n, return_inverse=True)
            times = np.array([time(int(number) + share) for number in numbers])
            return Interval(*times[places].T)

        return at, h


def _as_constants(values: Array, size: int) -> Array:
    """A black box's values as constants with ``size`` ends, since its slopes are unknown."""
    ends = np.empty((size, *values.shape[1:]))
    pack(Interval(*values), ends)
    return ends


def _shaken(function: Callable[[Array], Array], states: Array) -> Array:
    """The values of a black box, widened by what moving the states within their bounds does."""
    given, d = Interval(states[:, 0], states[:, 1]), len(states)
    middle, reach = given.middle, given.distance(given.middle)
    values = function(middle)
    spread = np.zeros_like(values)
    # From three dimensions on, two random directions stand in for the axes.
    directions = np.eye(d) if d < 3 else np.random.default_rng(0).normal(size=(2, d)) * 2
    for direction in directions[:, :, None] if reach.any() else ():
        up, down = (abs(function(middle + s * direction * reach) - values) for s in (1, -1))
        spread += np.fmax(np.fmax(up, down), 0)  # A probe may fall off the edge of the domain.
    return np.stack([values - spread, values + spread], axis=1)
