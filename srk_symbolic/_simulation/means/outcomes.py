"""The outcomes of one step. No other file of this folder knows the laws of the variables."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from conditions.bad_input import InputError
from conditions.steps.variables import Continuous, Law
from srk_symbolic._simulation.backends.stream import OUTCOMES, Array


class Outcomes:
    """Each draw and each weight is the double nearest to its true value."""

    def __init__(self, laws: Sequence[Law]) -> None:
        if any(isinstance(law, Continuous) for law in laws):
            raise InputError(
                "its random variables are continuous, so its mean is no finite sum. "
                "Sample with --paths instead"
            )
        self._laws = [Counter(OUTCOMES[law].tolist()) for law in laws]
        self.count = math.prod(len(law) for law in self._laws)

    @cached_property
    def draws(self) -> Array:
        """A row for each variable, and a column for each outcome."""
        return np.array(list(itertools.product(*self._laws))).reshape(self.count, -1).T

    @cached_property
    def weights(self) -> Array:
        total = math.prod(law.total() for law in self._laws)
        shares = itertools.product(*(law.values() for law in self._laws))
        return np.array([math.prod(share) / total for share in shares])
