"""The random variables of a step. Lévy areas among them are built from normal variables.

The method is that of Mrongowius and Rößler (2022): the Fourier series of the Brownian bridge, with
normal variables for its tail. With p terms and m noises, the root-mean-square error of an area is
at most √(m/12) h/(πp). Strong order 1 needs an error of order h^(3/2), so p grows like √steps.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count

from conditions.steps.variables import Continuous, Draw, Variable
from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.backends.graphs.handles import Handle
from srk_symbolic._simulation.backends.stream import Array, Packing

_NORMAL = Variable("normal", Continuous.GAUSSIAN, 1)


def has_areas(draws: Iterable[Draw]) -> bool:
    return any(draw.variable.law is Continuous.LEVY for draw in draws)


def fourier_terms(noises: int, steps: int) -> int:
    """Terms for an area error below h/√steps. A power of two, so that few kernels serve a study."""
    return 1 << (math.ceil(math.sqrt(noises * steps / 12) / math.pi) - 1).bit_length()


class NoiseSource:
    """``packing`` draws independent variables, and ``routine`` turns them into the ``draws``."""

    def __init__(self, draws: Sequence[Draw], terms: int = 0) -> None:
        """``terms`` is the length of the series, which matters only with areas among the draws."""
        writer = _Writer(terms if has_areas(draws) else 0)
        outputs = [writer.value(draw).position for draw in draws]
        self.routine: Routine = writer.graph.routine(outputs)
        self.packing = Packing.of(writer.independent)
        self.variables = len({draw.pick for draw in writer.independent})

    @cached_property
    def _arrays(self) -> ArrayRoutine:
        return ArrayRoutine(self.routine)

    def draws(self, key: int, first: int, count: int, steps: int) -> Iterator[list[Array]]:
        """For each step in turn, the draws of ``count`` paths from number ``first`` on."""
        return (self._arrays(0.0, rows) for rows in self.packing.draws(key, first, count, steps))


class _Writer:
    def __init__(self, terms: int) -> None:
        self.graph, self.independent, self._terms = Graph(), list[Draw](), terms
        self._drawn: dict[object, Handle] = {}
        self._numbers = count(1)
        # The sum of 1/r² over the terms that are left out.
        self._tail = math.pi**2 / 6 - math.fsum(r**-2 for r in range(1, terms + 1))

    def value(self, draw: Draw) -> Handle:
        law, indices = draw.variable.law, draw.indices
        if self._terms and law is Continuous.LEVY:
            return self._area(*indices)
        if self._terms and law is Continuous.SPACE_TIME:
            return self._space_time(*indices)
        if self._terms and law is Continuous.INCREMENT:
            return self._normal("increment", *indices)
        return self._row(draw)

    def _row(self, draw: Draw) -> Handle:
        self.independent.append(draw)
        return Handle(self.graph, self.graph.row(len(self.independent) - 1))

    def _normal(self, *label: object) -> Handle:
        if label not in self._drawn:
            self._drawn[label] = self._row(_NORMAL[next(self._numbers)])
        return self._drawn[label]

    def _space_time(self, k: object) -> Handle:
        """The space-time area: the time average of the bridge, from its cosine coefficients."""
        total = self._normal("tail", k) * math.sqrt(self._tail)
        for r in range(1, self._terms + 1):
            total = total.of("muladd", self._normal("cosine", k, r), 1 / r, total)
        return total * (1 / (math.pi * math.sqrt(2)))

    def _area(self, k: object, l: object) -> Handle:
        normal = self._normal
        bridges = normal("tail", k, l) * math.sqrt(2 * self._tail)
        for r in range(1, self._terms + 1):
            cross = normal("cosine", k, r) * normal("sine", l, r)
            cross -= normal("sine", k, r) * normal("cosine", l, r)
            bridges = bridges.of("muladd", cross, 1 / r, bridges)
        mixed = self._space_time(k) * normal("increment", l)
        mixed -= normal("increment", k) * self._space_time(l)
        return mixed + bridges * (1 / (2 * math.pi))
