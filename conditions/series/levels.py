"""Which trees an order needs, and for how many noises.

Weak order p needs the mean of the local error of f to vanish up to h^(p + 1/2). Strong order p
needs the local error itself to vanish up to h^p, and its mean up to h^(p + 1/2). An order is
often given in ``halves``, that is doubled, so that it is a whole number.
"""

from collections.abc import Iterator
from enum import Enum, auto
from functools import cache
from math import comb
from typing import NamedTuple

from conditions.bad_input import InputError
from conditions.blocks.goal import Goal
from conditions.series.sieves import Sieve, sieve_for
from conditions.series.structures import BY_NAME, Differential, differentials, shapes
from conditions.series.trees import colourings, shifted, trees
from conditions.steps.method import ADDITIVE
from conditions.steps.rewriting import ignores_idle_noises
from conditions.steps.step import Step

MOST_COUPLED_NOISES = 3


class Sense(Enum):
    WEAK = auto()  # the mean of the error in any f
    MEAN = auto()  # the mean of the error in the state
    PATHWISE = auto()  # the error in the state, in mean square


class Level(NamedTuple):
    """The trees of order ``halves``/2, whose error must vanish in this sense."""

    halves: int
    sense: Sense = Sense.WEAK

    @property
    def pathwise(self) -> bool:
        return self.sense is Sense.PATHWISE


def added_by(halves: int, strong: bool) -> list[Level]:
    """What the order ``halves``/2 needs beyond the half order before it."""
    if strong:
        return [Level(halves, Sense.PATHWISE), Level(halves + 1, Sense.MEAN)]
    return [Level(1), Level(2)] if halves == 1 else [Level(halves + 1)]


def levels(order: float | None, strong: bool) -> list[Level]:
    """The levels on which the error must vanish for this weak or strong order."""
    span = range(1, int(2 * (order or 0)) + 1)
    found = [level for halves in span for level in added_by(halves, strong)]
    return [level for level in found if level.sense is not Sense.MEAN or level is found[-1]]


def levels_of(goal: Goal) -> list[Level]:
    return levels(goal.strong, strong=True) + levels(goal.weak, strong=False)


class Layer(NamedTuple):
    """Trees of one level, to be expanded with ``noises`` noises.

    Each tree stands for ``copies`` trees that differ from it only in their noises' indices.
    """

    noises: int
    level: Level
    used: int | None  # Its trees name exactly the last ``used`` noises, or any if this is None.
    structure: str
    has_clock: bool
    copies: int = 1
    sieve: Sieve = Sieve.NONE

    @property
    def differentials(self) -> list[Differential]:
        return _differentials(self._replace(copies=1))


@cache
def _differentials(layer: Layer) -> list[Differential]:
    halves, used = layer.level.halves, layer.used
    if used is None and layer.structure not in ADDITIVE:
        found = trees(halves, layer.noises)
    else:
        counts = (layer.noises, 0) if used is None else (used, used)
        found = tuple(t for s in shapes(halves, layer.structure) for t in colourings(s, *counts))
    found = tuple(filter(layer.sieve.keeps, found))
    if used and used < layer.noises:
        found = tuple(map(shifted, found))
    if layer.level.sense is not Sense.WEAK:
        found = tuple(tree for tree in found if len(tree) == 1)
    return differentials(found, layer.structure, layer.has_clock)


class Coverage:
    """The layers to check for ``noises`` noises, or for every number if that is None.

    A step is ``decoupled`` if a noise whose column is zero does not change it. Then a tree with j
    different indices has the same coefficient as the tree with indices 1 … j, in the same order,
    has with j noises. (If the step treats the first noise specially, that noise is always kept.)
    For any other step no finite check covers every number of noises. ``few_will_do`` then accepts
    a check of each number up to MOST_COUPLED_NOISES.

    A layer may leave out trees whose error vanishes once that of the lower levels does.
    """

    def __init__(
        self, step: Step, noises: int | None, structure: str = "general", few_will_do: bool = False
    ) -> None:
        self.structure, self._has_clock = structure, step.has_clock
        self.keeps_first = step.singles_out_first
        self.decoupled = ignores_idle_noises(step)
        self.noises = BY_NAME[structure].most_noises or noises
        self._sieve = sieve_for(step, structure)
        self.is_partial = not self.decoupled and self.noises is None
        if self.is_partial and few_will_do:
            self.noises = MOST_COUPLED_NOISES
        elif not self.decoupled and (self.noises or MOST_COUPLED_NOISES + 1) > MOST_COUPLED_NOISES:
            raise InputError(
                "in this method even a noise that is zero changes the step, so no finite check "
                f"covers every m; give a number of noises up to {MOST_COUPLED_NOISES}"
            )

    def _whole_layers(self, level: Level, noises: int) -> Iterator[Layer]:
        if not self.decoupled:
            yield Layer(noises, level, None, self.structure, self._has_clock)
            return
        for used in range(min(noises, level.halves) + 1):
            layer = Layer(max(used, 1), level, used, self.structure, self._has_clock)
            if not (used and self.keeps_first):
                yield layer._replace(copies=comb(noises, used))
                continue
            yield layer._replace(copies=comb(noises - 1, used - 1))
            if used < noises:
                yield layer._replace(noises=used + 1, copies=comb(noises - 1, used))

    def layers_at(self, level: Level, noises: int, sieve: Sieve = ~Sieve.PAIRS) -> list[Layer]:
        """The layers of a level for this many noises. Only the filters in ``sieve`` may be used."""
        sieve = Sieve.NONE if level.pathwise else sieve & self._sieve
        layers = self._whole_layers(level, noises)
        return [
            layer._replace(sieve=sieve)
            for layer in layers
            if sieve.keeps_any(level.halves, layer.used or 0)
        ]

    def layers(self, *levels: Level) -> list[Layer]:
        # The trees that PAIRS keeps decide the order for every m at once, but may need more noises
        # than a given m has. So that filter is used only if m is not given.
        sieve = ~Sieve.PAIRS if self.noises else ~Sieve.NONE
        found: list[Layer] = []
        for level in levels:
            most = self.noises or level.halves + self.keeps_first
            for noises in range(1, most + 1) if self.is_partial else [most]:
                found += self.layers_at(level, noises, sieve)
        return found

    def count(self, level: Level) -> int:
        """The number of differentials of the level, with no sieve. ``noises`` must be set."""
        layers = self.layers_at(level, self.noises or 1, Sieve.NONE)
        return sum(len(layer.differentials) * layer.copies for layer in layers)
