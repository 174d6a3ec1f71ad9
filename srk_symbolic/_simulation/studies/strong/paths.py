"""Methods with different steps, side by side on the same Brownian paths.

A path is drawn on the union of all grids, as the increment and the areas of each piece. These give
W, its integral over time and the Lévy areas since the start, and so by Chen's relation the
increment and the areas of any longer step exactly. Nothing is kept of the past, so memory does not
grow with the steps.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from conditions.bad_input import InputError
from conditions.steps.variables import Continuous, Variable
from srk_symbolic._simulation.backends.functions import initial_states
from srk_symbolic._simulation.backends.kernel.building import Kernel
from srk_symbolic._simulation.backends.noise import NoiseSource, fourier_terms, has_areas
from srk_symbolic._simulation.backends.numpy_step import NumpyStep, ambiguous_paths, failure_of
from srk_symbolic._simulation.backends.stream import GAMMA, Array, Packing, stream_key

_LAWS = (Continuous.INCREMENT, Continuous.SPACE_TIME, Continuous.LEVY)


def _pairs(noises: int) -> list[tuple[int, ...]]:
    return list(combinations(range(1, noises + 1), 2))


def _swept(a: Array, b: Array) -> Array:
    """For each pair of noises, the signed area of the triangle between 0, a and b."""
    k, l = np.triu_indices(len(a), 1)
    return (a[k] * b[l] - a[l] * b[k]) / 2


class _Point(NamedTuple):
    """The path at time t: W, its integral, and its Lévy areas if any method needs them."""

    t: float
    w: Array
    integral: Array
    areas: Array


class Follower:
    """A method that follows a shared Brownian path. It draws any other random variables itself.

    If it ``may_fail``, an error in one of its steps ends only that run.
    """

    may_fail = False

    def __init__(self, stepper: NumpyStep, is_compiled: bool) -> None:
        self.stepper, draws = stepper, stepper.draws
        self.backend = "numba" if is_compiled else "numpy"
        self.own = Packing.of([draw for draw in draws if not draw.variable.is_brownian])
        self.needs_areas = has_areas(draws)
        noises = len(stepper.fields) - 1
        places: dict[Any, int] = {(k + 1,): k for k in range(noises)}
        places |= {pair: n for n, pair in enumerate(_pairs(noises) if self.needs_areas else ())}
        self._sources = [
            (_LAWS.index(draw.variable.law), places[draw.indices])
            if draw.variable.law in _LAWS
            else None
            for draw in draws
        ]
        rows, routine = len(stepper.problem.initial) + len(draws), stepper.routine
        self._kernel = Kernel(routine, rows) if is_compiled and routine else None

    def __call__(
        self, t: float, y: Array, h: float, brownian: Sequence[Array], own: Sequence[Array]
    ) -> tuple[Array, Any]:
        """Step like ``NumpyStep.advance``. ``brownian`` has each law's draws, scaled to h = 1."""
        others = iter(own)
        draws = [brownian[at[0]][at[1]] if at else next(others) for at in self._sources]
        if not self._kernel:
            return self.stepper.advance(t, y, h, draws)
        rows = self._kernel.applied([*y, *draws], t, h)
        return rows[: len(y)], self.stepper.is_implicit and ambiguous_paths(rows[-1])


@dataclass
class Walk:
    """One method's states ``y``, at the ``point`` of the path that it has come to."""

    follower: Follower
    draws: Iterator[list[Array]]
    y: Array
    point: _Point
    failure: str = ""
    is_ambiguous: Any = False

    def advance(self, to: _Point) -> None:
        if self.failure:
            return
        since = self.point
        h = to.t - since.t
        space_time = (to.integral - since.integral) / h - (to.w + since.w) / 2
        scaled = [(to.w - since.w) / math.sqrt(h), space_time / math.sqrt(h)]
        if self.follower.needs_areas:
            scaled.append((to.areas - since.areas - _swept(since.w, to.w)) / h)
        try:
            self.y, met = self.follower(since.t, self.y, h, scaled, next(self.draws))
            self.is_ambiguous |= met
        except InputError as error:
            self.failure = failure_of(error, self.follower.may_fail)
        self.point = to


class SharedPaths:
    """Runs ``entries``, each a method and its number of steps, on the same Brownian paths."""

    def __init__(self, entries: Sequence[tuple[Follower, int]], is_compiled: bool) -> None:
        self._entries, stepper = entries, entries[0][0].stepper
        self._problem, self._noises = stepper.problem, len(stepper.fields) - 1
        self._counts = sorted({steps for _, steps in entries})
        variables = [Variable(law.name, law, 1) for law in _LAWS[:2]]
        draws = [v[k] for v in variables for k in range(1, self._noises + 1)]
        if any(follower.needs_areas for follower, _ in entries):
            draws += [Variable("area", Continuous.LEVY, 2)[pair] for pair in _pairs(self._noises)]
        self._noise = noise = NoiseSource(draws, fourier_terms(self._noises, self._counts[-1]))
        self._kernel = Kernel(noise.routine, 0, noise.packing) if is_compiled else None
        #: How many values a piece of one path is made from.
        self.size = noise.packing.size + len(draws)

    def ends(self, key: int, first: int, count: int) -> tuple[list[Walk], Array]:
        """Run ``count`` paths from number ``first``. Returns each entry's walk, and the last W."""
        (start, end), m = self._problem.interval, self._noises
        y, zeros = initial_states(self._problem, count), np.zeros((m, count))
        point = _Point(
            start, zeros, zeros, np.zeros((len(self._noise.routine.outputs) - 2 * m, count))
        )
        walks: dict[int, list[Walk]] = {steps: [] for steps in self._counts}
        ordered = []
        for follower, steps in self._entries:
            draws = follower.own.draws(stream_key(key, steps), first, count, steps)
            ordered.append(Walk(follower, draws, y, point))
            walks[steps].append(ordered[-1])
        whole, before = math.lcm(*self._counts), 0
        draw = self._drawing(key, first, count)
        grids = (zip(range(whole // n, whole + 1, whole // n), repeat(n)) for n in self._counts)
        with np.errstate(all="ignore"):
            for piece, (now, due) in enumerate(groupby(heapq.merge(*grids), itemgetter(0))):
                length, (_, w, integral, areas) = (end - start) * ((now - before) / whole), point
                drawn = draw(piece)
                increment, space_time = (drawn[: 2 * m] * math.sqrt(length)).reshape(2, m, count)
                integral = integral + length * (w + increment / 2 + space_time)
                if len(areas):
                    areas = areas + length * drawn[2 * m :] + _swept(w, increment)
                t = end if now == whole else start + (end - start) * (now / whole)
                point, before = _Point(t, w + increment, integral, areas), now
                for walk in (walk for _, steps in due for walk in walks[steps]):
                    walk.advance(point)
        return ordered, point.w

    def _drawing(self, key: int, first: int, count: int) -> Callable[[int], Array]:
        """A function for each piece's draws, in turn. The sum of the steps bounds the pieces."""
        packing, kernel, pieces = self._noise.packing, self._kernel, sum(self._counts)
        if kernel is None:
            draws = self._noise.draws(key, first, count, pieces)
            return lambda _: np.array(next(draws))
        table, words = kernel.table(count), packing.words_per_path(pieces)

        def draw(piece: int) -> Array:
            later = (key + GAMMA * piece * packing.words_per_step) % 2**64
            kernel.run(table, np.array([0.0, 1.0]), key=later, first=first, words=words)
            return table[:, :count]

        return draw
