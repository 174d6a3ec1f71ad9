"""A Gauss rule, with the nodes of other rules that serve to estimate its error."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from conditions.steps.variables import Continuous, Draw
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.laws.outcomes import Outcomes, continuous_among

_FAR_NODES = 48
REACH = 12.5  # Just inside the far-reaching rule's outermost node, in standard deviations.
# The numbers of nodes at the coarse and the fine level. A space-time area needs fewer, as it acts
# only with a further power of h.
_NODES, _AREA_NODES = (13, 27), (5, 9)
LEVELS = range(len(_NODES))


class CheckedRule(Outcomes):
    """A product Gauss rule, padded with the nodes of its checks, where its ``weights`` are zero.

    Each row of ``checks`` is the difference of two rules' weights. The first compares the product
    rule with a coarser one. The others compare each variable's rule with a far-reaching one.
    """

    def __init__(self, variables: Sequence[Draw], level: int) -> None:
        nodes = {
            draw: (_AREA_NODES if draw.variable.law is Continuous.SPACE_TIME else _NODES)[level]
            for draw in continuous_among(variables)
        }
        super().__init__(variables, nodes)
        sizes = [nodes, {draw: (3 * size + 1) // 4 for draw, size in nodes.items()}]
        for draw, size in nodes.items():
            sizes += [{draw: _FAR_NODES}, {draw: size}]
        self._rules = [Outcomes(variables, rule) for rule in sizes]
        # An odd rule has a node at 0, so the short rules along the axes bring no new ones.
        self.count += sum(rule.count for rule in (self._rules[1], *self._rules[2::2]))

    @cached_property
    def _merged(self) -> tuple[Array, Array]:
        """The draws, and a row of weights for each rule."""
        points = np.concatenate([rule.draws for rule in self._rules], axis=1)
        draws, places = np.unique(points + 0.0, axis=1, return_inverse=True)
        spare = self.count - draws.shape[1]
        owners = np.repeat(range(len(self._rules)), [rule.count for rule in self._rules])
        weights = np.zeros((len(self._rules), self.count))
        weights[owners, places.ravel()] = np.concatenate([rule.weights for rule in self._rules])
        return np.pad(draws, ((0, 0), (0, spare)), mode="edge"), weights

    @cached_property
    def draws(self) -> Array:
        return self._merged[0]

    @cached_property
    def weights(self) -> Array:
        return self._merged[1][0]

    @cached_property
    def checks(self) -> Array:
        return self._merged[1][::2] - self._merged[1][1::2]

    @cached_property
    def covering_weights(self) -> Array:
        """The weights, plus those of the far-reaching rules beyond this rule's outermost nodes."""
        reach = abs(self._rules[0].draws).max(axis=1, keepdims=True)
        is_beyond = (abs(self.draws) > reach).any(axis=0)
        return self.weights + is_beyond * self._merged[1][2::2].sum(axis=0)
