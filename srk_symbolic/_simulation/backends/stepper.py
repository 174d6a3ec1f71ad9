"""One step, for a loop of the user's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from conditions.bad_input import InputError, warn, whole_number
from srk_symbolic._loading import Source, load
from srk_symbolic._simulation.backends.numpy_step import AMBIGUOUS, MOST_STEPS, NumpyStep
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.files import load_problem


class Stepper:
    """One step of a method on a problem, for many paths at once.

    Call it with t, the states y of shape (d, paths), h, and the random variables scaled to h = 1:
    one row for each name in ``variables``, which ``draw`` provides.

    >>> import numpy as np
    >>> step = Stepper("DRI1", "linear")
    >>> step.variables, step.evaluations
    (('I_1', 'I_2', 'z_1'), (3, 5, 5))
    >>> step(0.0, np.ones((2, 5)), 0.1, step.draw(5, np.random.default_rng(1))).shape
    (2, 5)
    """

    def __init__(self, source: Source, problem: Any, *, noise_model: str = "paired") -> None:
        self._step = NumpyStep(load(source), load_problem(problem), noise_model)
        #: The names of the random variables.
        self.variables = self._step.variables
        #: Evaluations per step of the drift, then of each column.
        self.evaluations = self._step.evaluations
        #: Evaluations and random variables per step, which is how the paper counts effort.
        self.effort = self._step.effort

    def __call__(self, t: float, y: Any, h: float, draws: Sequence[Any] | Array) -> Array:
        y = np.asarray(y, dtype=float)
        d = len(self._step.problem.initial)
        if y.ndim not in (1, 2) or len(y) != d:
            raise InputError(f"y must have shape ({d},) or ({d}, paths), not {y.shape}")
        if len(draws) != len(self.variables):
            raise InputError(f"draws needs {len(self.variables)} rows, one for each variable")
        if not h > 0:
            raise InputError(f"the step h must be positive, not {h}")
        states, is_ambiguous = self._step.advance(t, y.reshape(d, -1), h, draws)
        if np.any(is_ambiguous):
            warn(AMBIGUOUS)
        return states.reshape(y.shape)

    def draw(self, paths: int, rng: np.random.Generator, *, steps: int = 10_000) -> Array:
        """Random variables for one step of ``paths`` paths.

        Lévy areas are made accurate enough for strong order 1 with up to so many ``steps``.
        """
        noise = self._step.noise(whole_number("steps", steps, 1, MOST_STEPS))
        return np.array(next(noise.draws(int(rng.integers(1 << 63)), 0, paths, 1)))
