"""The random variables of every path, as a function of the seed and the path's number.

The generator is SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number
generators", 2014), whose n-th word can be computed directly. The top 60 bits of a word are a
fraction, and its digits in the mixed base of the laws (6 or 2) pick the outcomes. At most 32
bits' worth are taken from a word, so no joint probability is off by more than 2^-28 of itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from conditions.steps.variables import Law

Array: TypeAlias = NDArray[np.float64]

STREAM_VERSION = 1  # Checkpoints hold it: raise it if a seed ever gives other paths.
GAMMA = 0x9E3779B97F4A7C15
MIX = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
LAST_SHIFT = 31
FRACTION_BITS = 60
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


@dataclass(frozen=True)
class Packing:
    """Which draws share a word. A step that needs little shares its word with the next steps."""

    words: tuple[tuple[Law, ...], ...]
    steps_per_word: int

    @classmethod
    def of(cls, laws: Sequence[Law]) -> "Packing":
        words: list[list[Law]] = [[]]
        outcomes = 1
        for law in laws:
            outcomes *= len(law.value)
            if outcomes > _OUTCOMES_PER_WORD:
                words.append([])
                outcomes = len(law.value)
            words[-1].append(law)
        steps = 1
        while len(words) == 1 and 1 < outcomes ** (steps + 1) <= _OUTCOMES_PER_WORD:
            steps += 1
        return cls(tuple(map(tuple, words)), steps)

    def words_per_path(self, steps: int) -> int:
        return -(-steps // self.steps_per_word) * len(self.words)

    def draws(self, key: int, first: int, count: int, steps: int) -> Iterator[list[Array]]:
        """For each step in turn, the draws of ``count`` paths from number ``first`` on."""
        paths = np.arange(first, first + count, dtype=np.uint64)
        counters = paths * np.uint64(self.words_per_path(steps))
        for step in range(steps):
            draws = []
            for laws in self.words:
                if step % self.steps_per_word == 0:
                    fraction = splitmix(key, counters) >> np.uint64(64 - FRACTION_BITS)
                    counters += np.uint64(1)
                for law in laws:
                    fraction *= np.uint64(len(law.value))
                    digits = (fraction >> np.uint64(FRACTION_BITS)).view(np.int64)
                    fraction &= np.uint64((1 << FRACTION_BITS) - 1)
                    draws.append(OUTCOMES[law].take(digits))
            yield draws
