"""The random variables of every path, as a function of the seed and the path's number.

The generator is SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number
generators", 2014), whose n-th word can be computed directly. The top 60 bits of a word are a
fraction, and its digits in the mixed base of the laws (6 or 2) pick the outcomes. At most 32
bits' worth are taken from a word, so no joint probability is off by more than 2^-28 of itself.

A step takes the words for these digits first. Then it takes one word to pick a row of each table
of outcomes, and two words for each pair of normal variables.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from conditions.exact.rounding import face_value
from conditions.steps.tables import Column, Table
from conditions.steps.variables import Continuous, Draw, Law
from srk_symbolic._simulation.problems.real_functions import nearest_double

Array: TypeAlias = NDArray[np.float64]

STREAM_VERSION = 1  # Part of a checkpoint's keys. Raise it if a seed ever gives other paths.
GAMMA = 0x9E3779B97F4A7C15
MIX = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
LAST_SHIFT = 31
FRACTION_BITS = 60
UNIFORM_BITS = 52
_OUTCOMES_PER_WORD = 1 << 32

OUTCOMES = {law: np.array([float(outcome) for outcome in law.value]) for law in Law}


def splitmix(key: int, counters: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The words at these positions, from 0, of the sequence that starts in state ``key``."""
    z: Any = (counters + np.uint64(1)) * np.uint64(GAMMA) + np.uint64(key)
    for shift, multiplier in MIX:
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(multiplier)
    return z ^ (z >> np.uint64(LAST_SHIFT))


def stream_key(seed: int, *labels: int) -> int:
    """An independent starting state for each list of labels."""
    return int(np.random.SeedSequence(seed, spawn_key=labels).generate_state(1, np.uint64)[0])


def normal_pair(first: NDArray[np.uint64], second: NDArray[np.uint64]) -> tuple[Array, Array]:
    """Two independent N(0, 1) from two words, by Box and Muller. Their size is at most 8.49."""
    u, v = ((w >> np.uint64(64 - UNIFORM_BITS)) * 2.0**-UNIFORM_BITS for w in (first, second))
    radius, angle = np.sqrt(-2 * np.log(1 - u)), 2 * math.pi * (v - 0.5)
    return radius * np.cos(angle), radius * np.sin(angle)


class AliasTable(NamedTuple):
    """The rows of a table, for Walker's alias method, which is right to 2^-52 in each probability.

    The top ``bits`` of a word name a row. That row is taken if the word's low 52 bits are below
    its threshold, and else its alias is.
    """

    bits: int
    thresholds: tuple[int, ...]
    aliases: tuple[int, ...]
    columns: tuple[tuple[float, ...], ...]

    def picked(self, words: NDArray[np.uint64]) -> NDArray[np.int64]:
        own = (words >> np.uint64(64 - self.bits)).view(np.int64)
        rest = (words & np.uint64((1 << UNIFORM_BITS) - 1)).view(np.int64)
        return np.where(rest < np.take(self.thresholds, own), own, np.take(self.aliases, own))


@lru_cache(maxsize=32)
def alias_table(table: Table) -> AliasTable:
    bits, full = max(1, (len(table.probabilities) - 1).bit_length()), 1 << UNIFORM_BITS
    spare = (1 << bits) - len(table.probabilities)
    chances = [Fraction(nearest_double(face_value(p))) for p in table.probabilities]
    sums = list(accumulate(chances, initial=Fraction(0)))
    edges = [round(part / sums[-1] * (full << bits)) for part in sums]
    shares = [high - low for low, high in pairwise(edges)] + [0] * spare
    aliases = list(range(len(shares)))
    short = [row for row, share in enumerate(shares) if share < full]
    ample = [row for row, share in enumerate(shares) if share > full]
    while short:
        row = short.pop()
        aliases[row] = giver = ample.pop()
        shares[giver] -= full - shares[row]
        if shares[giver] != full:
            (short if shares[giver] < full else ample).append(giver)
    columns = (
        tuple(nearest_double(face_value(value)) for value in column) + (0.0,) * spare
        for column in table.columns
    )
    return AliasTable(bits, tuple(shares), tuple(aliases), tuple(columns))


@dataclass(frozen=True)
class Packing:
    """How a step's ``size`` draws, each named by its position, are made from random words.

    ``digits`` are the draws with equally likely outcomes, and ``picks`` those from a table. A step
    that needs only a few digits shares one word among ``steps_per_word`` steps.
    """

    size: int
    digits: tuple[tuple[tuple[int, Law], ...], ...]  # for each word
    picks: tuple[
        tuple[AliasTable, tuple[tuple[int, int], ...]], ...
    ]  # with the column of each draw
    normals: tuple[tuple[tuple[int, float], ...], ...]  # in twos, with the standard deviations
    steps_per_word: int

    @classmethod
    def of(cls, draws: Sequence[Draw]) -> "Packing":
        digits: list[list[tuple[int, Law]]] = []
        picks: dict[tuple[Table, Any], list[tuple[int, int]]] = {}
        normals, outcomes = [], 1
        for position, draw in enumerate(draws):
            law = draw.variable.law
            if isinstance(law, Column):
                picks.setdefault((law.table, draw.pick), []).append((position, law.position))
            elif isinstance(law, Continuous):
                assert law is not Continuous.LEVY, "a Lévy area is not normal"
                normals.append((position, math.sqrt(law.variance)))
            else:
                outcomes *= len(law.value)
                if not digits or outcomes > _OUTCOMES_PER_WORD:
                    digits.append([])
                    outcomes = len(law.value)
                digits[-1].append((position, law))
        steps, is_small = 1, len(digits) == 1 and not picks and not normals
        while is_small and outcomes ** (steps + 1) <= _OUTCOMES_PER_WORD:
            steps += 1
        return cls(
            len(draws),
            tuple(map(tuple, digits)),
            tuple((alias_table(table), tuple(columns)) for (table, _), columns in picks.items()),
            tuple(tuple(normals[n : n + 2]) for n in range(0, len(normals), 2)),
            steps,
        )

    @property
    def words_per_step(self) -> int:
        return len(self.digits) + len(self.picks) + 2 * len(self.normals)

    def words_per_path(self, steps: int) -> int:
        return -(-steps // self.steps_per_word) * self.words_per_step

    def draws(self, key: int, first: int, count: int, steps: int) -> Iterator[list[Array]]:
        """For each step in turn, the draws of ``count`` paths from number ``first`` on."""
        paths = np.arange(first, first + count, dtype=np.uint64)
        starts = paths * np.uint64(self.words_per_path(steps))
        words = (splitmix(key, starts + np.uint64(n)) for n in range(self.words_per_path(steps)))
        for step in range(steps):
            draws: list[Any] = [None] * self.size
            for laws in self.digits:
                if step % self.steps_per_word == 0:
                    fraction = next(words) >> np.uint64(64 - FRACTION_BITS)
                for position, law in laws:
                    fraction *= np.uint64(len(law.value))
                    digits = (fraction >> np.uint64(FRACTION_BITS)).view(np.int64)
                    fraction &= np.uint64((1 << FRACTION_BITS) - 1)
                    draws[position] = OUTCOMES[law].take(digits)
            for rows, columns in self.picks:
                picked = rows.picked(next(words))
                for position, column in columns:
                    draws[position] = np.take(rows.columns[column], picked)
            for pair in self.normals:
                values = normal_pair(next(words), next(words))
                for (position, deviation), value in zip(pair, values, strict=False):
                    draws[position] = deviation * value
            yield draws
