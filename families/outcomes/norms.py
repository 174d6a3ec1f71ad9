"""The error norms that remain at weak order 3, with their gradients."""

from itertools import product
from typing import Any

import numpy as np

from families.outcomes.equations import Shape, probabilities
from families.outcomes.forests import Circuit, automorphisms, forests, is_even, ito_mean


class SquaredNorm:
    """The sum of the squared error coefficients of order ``halves``/2, for one noise or two.

    A "fall" is a choice of an outcome for each noise, and of the random sign. Each fall gives an
    ordinary tableau with an evaluation for each stage and noise. Each of its entries is a product
    of two numbers from the outcomes, whose positions are stored in ``_left`` and ``_right``.
    """

    def __init__(self, shape: Shape, outcomes: int, noises: int, halves: int) -> None:
        self._shape = shape
        stages = range(len(shape.word))
        made = [
            (i, k) for i in stages for k in (range(1, noises + 1) if shape.is_noise[i] else [0])
        ]
        trees = [tree for tree in forests(halves, noises) if is_even(tree)]
        self._circuit = Circuit(trees, [colour for _, colour in made])
        self._exact = np.array([float(ito_mean(tree)) for tree in trees])
        self._scales = np.array([1.0 / automorphisms(tree) for tree in trees])
        # The positions refer to one flat array: 0, 1, and then each row of x, with its last entry
        # replaced by θ, the sum of that outcome's diffusion weights.
        numbers = 2 + np.arange(outcomes * shape.width).reshape(outcomes, -1)
        (A, cross), theta = shape.tableaux(numbers), numbers[:, -1]
        # With two noises, the sign picks the one (``seer``) whose stages are shifted along the
        # other.
        falls = np.array(list(product(*[range(outcomes)] * noises, range(1, noises + 1)))).T
        self._picks, seer, first = falls[:-1], falls[-1], shape.word.index("b")
        self._left = np.zeros((len(made) + 1, len(made), falls.shape[1]), dtype=int)
        self._right = np.ones_like(self._left)
        for (row, (i, k)), (column, (j, l)) in product(
            enumerate([*made, (-1, 0)]), enumerate(made)
        ):
            if not k or l in (0, k):
                self._left[row, column] = A[i, j, self._picks[(k or l or 1) - 1]]
            elif j == first:
                self._left[row, column] = np.where(seer == k, cross[i, self._picks[k - 1]], 0)
                self._right[row, column] = theta[self._picks[l - 1]]
        self._in_theta = np.zeros(shape.width)
        self._in_theta[: len(shape.rows)] = (shape.rows == len(stages)) & shape.is_noise[
            shape.columns
        ]

    def __call__(self, x: Any) -> tuple[float, Any]:
        numbers = np.concatenate([[0, 1], np.column_stack([x[:, :-1], x @ self._in_theta]).ravel()])
        left, right, chances = numbers[self._left], numbers[self._right], probabilities(x)
        shares = chances[self._picks].prod(0) / len(self._picks)
        weights = self._circuit.weights(batch := left * right)
        errors = (weights @ shares - self._exact) * self._scales
        seeds = 2 * errors * self._scales
        slopes = self._circuit.gradient(batch, seeds) * shares
        by_number = sum(
            np.bincount(places.ravel(), (slopes * other).ravel(), len(numbers))
            for places, other in ((self._left, right), (self._right, left))
        )
        gradient = np.array(by_number)[2:].reshape(x.shape)
        gradient += gradient[:, -1:] * self._in_theta
        by_fall = (seeds @ weights) * shares
        by_chance = sum(np.bincount(picks, by_fall, len(x)) for picks in self._picks) / chances
        gradient[:, -1] = 2 * x[:, -1] * by_chance
        return float(errors @ errors), gradient
