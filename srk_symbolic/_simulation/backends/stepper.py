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
    """One step of a method on an equation, for many paths at once, in a loop of your own.

    Args:
        source: The method: a tableau, a file, or a name in the catalogue.
        problem: A :class:`Problem`, a problem file, or "sinh", "linear" or "ten-noises".
        noise_model: The variables that stand for mixed integrals, in classes that have the
            choice: "paired" (the default), "published", or "no-areas".

    Attributes:
        variables: The names of the random variables of a step.
        evaluations: How often a step evaluates the drift, and then each column of the diffusion.
        effort: The evaluations and random variables of a step together, as the paper counts cost.

    Raises:
        InputError: If the method cannot run on the problem.

    Example:
        >>> import numpy as np
        >>> step = Stepper("DRI1", "linear")
        >>> step.variables, step.evaluations
        (('I_1', 'I_2', 'z_1'), (3, 5, 5))
        >>> step(0.0, np.ones((2, 5)), 0.1, step.draw(5, np.random.default_rng(1))).shape
        (2, 5)
    """

    def __init__(self, source: Source, problem: Any, *, noise_model: str = "paired") -> None:
        self._step = NumpyStep(load(source), load_problem(problem), noise_model)
        self.variables = self._step.variables
        self.evaluations = self._step.evaluations
        self.effort = self._step.effort

    def __call__(self, t: float, y: Any, h: float, draws: Sequence[Any] | Array) -> Array:
        """Take a step.

        Args:
            t: The time at its start.
            y: The states then, of shape (d, paths) or (d,).
            h: Its length.
            draws: A row for each of the ``variables``, scaled to h = 1, as :meth:`draw` gives.

        Returns:
            The states at t + h, in the shape of ``y``.

        Raises:
            InputError: If a shape is wrong, or an implicit stage has no solution.
        """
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
        """Draw the random variables of one step.

        Args:
            paths: The number of paths.
            rng: The NumPy generator to draw from.
            steps: Lévy areas are made accurate enough for strong order 1 with up to so many
                steps; 10,000 by default.

        Returns:
            An array with a row for each of the ``variables``, and a column for each path.
        """
        noise = self._step.noise(whole_number("steps", steps, 1, MOST_STEPS))
        return np.array(next(noise.draws(int(rng.integers(1 << 63)), 0, paths, 1)))
