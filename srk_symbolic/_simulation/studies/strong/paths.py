"""Methods with different steps, side by side on the same Brownian paths.

A path is drawn on the union of all grids, as the increment and the space-time area of each piece.
These give W and its integral over time, and so the increment and the area of any longer step
exactly. Nothing is kept of the past, so memory does not grow with the steps.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from conditions.bad_input import InputError
from conditions.steps.variables import Continuous, Variable
from srk_symbolic._simulation.backends.functions import initial_states
from srk_symbolic._simulation.backends.graphs.graph import Graph
from srk_symbolic._simulation.backends.kernel.building import Kernel
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.stream import GAMMA, Array, Packing, stream_key

_LAWS = (Continuous.INCREMENT, Continuous.SPACE_TIME)


class Follower:
    """A method, whose Brownian draws come from the path. It draws any others itself.

    If it ``may_fail``, an error in one of its steps ends only that run.
    """

    may_fail = False

    def __init__(self, stepper: NumpyStep, is_compiled: bool) -> None:
        self.stepper, draws = stepper, stepper.draws
        self.backend = "numba" if is_compiled else "numpy"
        self.own = Packing.of([draw for draw in draws if not draw.variable.is_brownian])
        self._sources = [
            (_LAWS.index(draw.variable.law), int(draw.indices[0]) - 1)
            if draw.variable.law in _LAWS
            else None
            for draw in draws
        ]
        rows, routine = len(stepper.problem.initial) + len(draws), stepper.routine
        self._kernel = Kernel(routine, rows) if is_compiled and routine else None

    def __call__(
        self, t: float, y: Array, h: float, brownian: Sequence[Array], own: Sequence[Array]
    ) -> Array:
        """``brownian`` has the increments and the areas, scaled to h = 1."""
        others = iter(own)
        draws = [brownian[at[0]][at[1]] if at else next(others) for at in self._sources]
        if self._kernel:
            return self._kernel.applied([*y, *draws], t, h)
        return self.stepper(t, y, h, draws)


@dataclass
class _Walk:
    """Where one method is, with W and its integral at that time."""

    follower: Follower
    draws: Iterator[list[Array]]
    y: Array
    t: float
    w: Any = 0.0
    integral: Any = 0.0
    failure: str = ""

    def advance(self, t: float, w: Array, integral: Array) -> None:
        if self.failure:
            return
        h = t - self.t
        increment = w - self.w
        area = (integral - self.integral) / h - (w + self.w) / 2
        scaled = increment / math.sqrt(h), area / math.sqrt(h)
        try:
            self.y = self.follower(self.t, self.y, h, scaled, next(self.draws))
        except InputError as error:
            if not self.follower.may_fail:
                raise
            self.failure = str(error)
        self.t, self.w, self.integral = t, w, integral


class SharedPaths:
    """``entries`` are the methods, each with its number of steps."""

    def __init__(self, entries: Sequence[tuple[Follower, int]], is_compiled: bool) -> None:
        self._entries, stepper = entries, entries[0][0].stepper
        self._problem, self._noises = stepper.problem, len(stepper.fields) - 1
        variables = [Variable(law.name, law, 1) for law in _LAWS]
        self._packing = Packing.of([v[k] for v in variables for k in range(1, self._noises + 1)])
        self._counts = sorted({steps for _, steps in entries})
        self._kernel = None
        if is_compiled:
            graph = Graph()
            draws = graph.routine([graph.row(n) for n in range(self._packing.size)])
            self._kernel = Kernel(draws, 0, self._packing)

    def ends(self, key: int, first: int, count: int) -> tuple[list[Array], Array, dict[int, str]]:
        """For paths from number ``first`` on: where each entry ends, where W does, and failures."""
        start, end = self._problem.interval
        y = initial_states(self._problem, count)
        walks: dict[int, list[_Walk]] = {steps: [] for steps in self._counts}
        ordered = []
        for follower, steps in self._entries:
            draws = follower.own.draws(stream_key(key, steps), first, count, steps)
            ordered.append(_Walk(follower, draws, y, start))
            walks[steps].append(ordered[-1])
        whole, before = math.lcm(*self._counts), 0
        w = integral = np.zeros((self._noises, count))
        draw = self._drawing(key, first, count)
        grids = (zip(range(whole // n, whole + 1, whole // n), repeat(n)) for n in self._counts)
        with np.errstate(all="ignore"):
            for piece, (now, due) in enumerate(groupby(heapq.merge(*grids), itemgetter(0))):
                length = (end - start) * ((now - before) / whole)
                increment, area = (draw(piece) * math.sqrt(length)).reshape(2, *w.shape)
                integral = integral + length * (w + increment / 2 + area)
                w, before = w + increment, now
                t = end if now == whole else start + (end - start) * (now / whole)
                for walk in (walk for _, steps in due for walk in walks[steps]):
                    walk.advance(t, w, integral)
        failures = {n: walk.failure for n, walk in enumerate(ordered) if walk.failure}
        return [walk.y for walk in ordered], w, failures

    def _drawing(self, key: int, first: int, count: int) -> Callable[[int], Array]:
        """The draws of each piece in turn. No union of grids has more pieces than their sum."""
        packing, kernel, pieces = self._packing, self._kernel, sum(self._counts)
        if kernel is None:
            draws = packing.draws(key, first, count, pieces)
            return lambda _: np.array(next(draws))
        table, words = kernel.table(count), packing.words_per_path(pieces)

        def draw(piece: int) -> Array:
            later = (key + GAMMA * piece * packing.words_per_step) % 2**64
            kernel.run(table, (0.0, 1.0), key=later, first=first, words=words)
            return table[:, :count]

        return draw
