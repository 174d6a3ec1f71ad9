"""What a random tableau must meet for weak order 3 with one noise, and 2 with any number.

The unknowns x are an array with a row for each outcome: the entries of A and the weights, row by
row, then those of cross (which shifts a stage along the other noises), and last a number q that
gives the probability LEAST_PROBABILITY + q². A ``word`` spells the evaluations in order, with a for
the drift and b for the diffusion.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from families.outcomes.forests import Circuit, automorphisms, forests, is_even, ito_mean

LEAST_PROBABILITY = Fraction(1, 190)

_A, _B = (0, ()), (1, ())
# The trees a, b, a'b, b'b, b'a, b''(b, b) and b'b'b, which have conditions in each outcome.
_SINGLE = [_A, _B, (0, (_B,)), (1, (_B,)), (1, (_A,)), (1, (_B, _B)), (1, ((1, (_B,)),))]
_TINY = 1e-30  # the step of complex-step differentiation, which has no cancellation


class Shape:
    """Where the unknowns of one outcome stand in its tableau."""

    def __init__(self, word: str) -> None:
        self.word, self.is_noise = word, np.array([letter == "b" for letter in word])
        self.rows, self.columns = np.tril_indices(len(word) + 1, -1)
        self.crossing = np.flatnonzero(self.is_noise)[1:]
        self.width = len(self.rows) + len(self.crossing) + 1

    def tableaux(self, x: Any) -> tuple[Any, Any]:
        """Unpack x into A, with the weights as a last row, and cross, with the outcome last."""
        stages = len(self.word)
        A, cross = (
            np.zeros((stages + 1, stages, len(x)), x.dtype),
            np.zeros((stages, len(x)), x.dtype),
        )
        A[self.rows, self.columns] = x.T[: len(self.rows)]
        cross[self.crossing] = x.T[len(self.rows) : -1]
        return A, cross


def probabilities(x: Any) -> Any:
    if x.dtype == object:
        one = x[0, 0] ** 0  # mpmath's 1, so that the division below has full precision
        return x[:, -1] ** 2 + one * LEAST_PROBABILITY.numerator / LEAST_PROBABILITY.denominator
    return x[:, -1] ** 2 + float(LEAST_PROBABILITY)


class Equations:
    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        trees = [tree for halves in (2, 4, 6) for tree in forests(halves, 1) if is_even(tree)]
        self._circuit = Circuit(
            [*((tree,) for tree in _SINGLE), *trees], shape.is_noise.astype(int).tolist()
        )
        # The prescribed means: of 1, of each tree's weight, and of six sums for several noises.
        targets = [Fraction(1), *map(ito_mean, trees), Fraction(1), *[Fraction(0)] * 5]
        self._tops = np.array([target.numerator for target in targets])
        self._bottoms = np.array([target.denominator for target in targets])
        self._scales = np.array([1, *map(automorphisms, trees), *[1] * 6])

    def _features(self, x: Any) -> tuple[Any, Any]:
        """Per outcome: the values that must vanish, and the values whose means are prescribed."""
        (A, C), is_noise = self._shape.tableaux(x), self._shape.is_noise
        weights = self._circuit.weights(A)
        a, theta, Z, bb, ba, b_bb, bbb = weights[: len(_SINGLE)]
        beta, C = A[-1, is_noise], C[is_noise]
        B, B0 = (A[:-1][rows][:, is_noise] for rows in (is_noise, ~is_noise))
        Be, BC, B0e = B.sum(1), (B * C).sum(1), B0.sum(1)
        # Some conditions on means say that a sum of squares is zero, which makes the Jacobian
        # singular. So each of those squares is asked to vanish in each outcome instead. With
        # theta for W(1) and Z for ∫W dt, the first five set a weight to its iterated Itô integral.
        each = [a - 1, bb - (theta**2 - 1) / 2, ba - theta + Z, b_bb - theta**3 / 3 + Z]
        each += [bbb - (theta**3 - 3 * theta) / 6, (beta * C).sum(0) - theta]
        several = [theta * C**2, Be * C, BC, Be * C**2, BC * C, (B * C**2).sum(1)]
        means = [theta**0, *weights[len(_SINGLE) :], *((beta * v).sum(0) for v in several)]
        # The drift's weights come from the outcome of the first noise, and so are independent of
        # the other noises. In those conditions, _of_means multiplies the separate means.
        drift = [A[-1, ~is_noise], B0e**2, theta * B0e, (B0 * Be).sum(1)]
        return np.array(each), np.concatenate([np.array(means), *drift])

    def _of_means(self, means: Any) -> Any:
        count = len(self._tops)
        direct = (means[:count].T * self._bottoms - self._tops) / (self._bottoms * self._scales)
        alpha, squares, products, chains = np.split(means[count:], 4)
        half = means[0] ** 0 / 2
        tied = [
            (alpha * squares).sum(0) - half,
            (alpha * products).sum(0) - half,
            (alpha * chains).sum(0),
        ]
        return np.concatenate([direct.T, np.array(tied)])

    def residuals(self, x: Any) -> Any:
        each, features = self._features(x)
        return np.concatenate([self._of_means(features @ probabilities(x)), each.ravel()])

    def jacobian(self, x: Any) -> Any:
        """By complex steps in all outcomes at once, since each depends only on its row of x."""
        count, width = x.shape
        moved = (x[:, None] + 1j * _TINY * np.eye(width)).reshape(-1, width)
        each, features = self._features(moved)
        shares = features * probabilities(moved)
        means = shares.real[:, ::width].sum(1, keepdims=True) + 1j * shares.imag
        own = np.repeat(np.eye(count), width, axis=1)
        rows = [self._of_means(means).imag, (each.imag[:, None] * own).reshape(-1, x.size)]
        return np.concatenate(rows) / _TINY
