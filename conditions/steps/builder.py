"""The vocabulary in which a class of methods describes its step."""

import re
from collections.abc import Sequence
from typing import Any

from conditions.bad_input import InputError, quoted, unknown
from conditions.steps.step import Combination, Kind, apply, combination
from conditions.steps.variables import Law, Variable, checked_noise_model

_RANKS = {"step": 0, "noise": 1, "pair": 2}


class StepBuilder:
    """Builds the increment Y − y of one step, for any number of noises.

    Evaluations carry their power of h, and random variables are scaled to h = 1. A value may
    depend on the noise indices ``k`` and ``l``; the increment must have summed over both.
    """

    k = "k"
    l = "l"

    def __init__(self, noise_model: str = "paired") -> None:
        self.noise_model = checked_noise_model(noise_model)
        self.variables: dict[str, Variable] = {}
        self.uses_noise_model = False

    def drift(self, shift: Any = 0) -> Combination:
        """h·a(y + shift), at t plus h times the sum of the drift weights in ``shift``."""
        return apply(Kind.DRIFT, combination(shift))

    def diffusion(self, shift: Any = 0) -> Combination:
        """√h·b^k(y + shift), timed as the drift is."""
        return apply(Kind.DIFFUSION, combination(shift))

    def swap(self, value: Any) -> Combination:
        """The value with k and l exchanged, so that b^k becomes b^l."""
        return combination(value).swapped()

    def dot(self, weights: Sequence[Any], values: Sequence[Combination]) -> Combination:
        """The sum of weights times the values known so far. Further weights must be zero."""
        if any(weight != 0 for weight in weights[len(values) :]):
            raise InputError("a stage uses one that comes after it; only explicit methods work")
        return sum((v * w for w, v in zip(weights, values, strict=False)), Combination())

    def total(self, value: Any) -> Combination:
        """The sum over all k."""
        return apply(Kind.TOTAL, combination(value))

    def below(self, value: Any) -> Combination:
        """The sum over l < k."""
        return apply(Kind.BELOW, combination(value))

    def above(self, value: Any) -> Combination:
        """The sum over l > k."""
        return apply(Kind.ABOVE, combination(value))

    def others(self, value: Any) -> Combination:
        """The sum over l ≠ k."""
        return self.below(value) + self.above(value)

    def three_point(self, name: str = "I") -> Variable:
        """For each noise, ±√3 with probability 1/6 each, else 0. Index it with ``k`` or ``l``."""
        return self._declare(Variable(name, Law.THREE_POINT, 1))

    def signs(self, name: str, per: str = "noise", *, relative: bool = False) -> Any:
        """Fair signs: one ``per`` "noise", "pair" or "step". The last needs no index.

        Signs for each noise that appear only in products of two are ``relative``: one fewer is
        drawn.
        """
        if per not in _RANKS:
            raise unknown("value of per", per, _RANKS)
        if relative and per != "noise":
            raise InputError("only signs for each noise can be relative")
        variable = self._declare(Variable(name, Law.SIGN, _RANKS[per], relative))
        return variable[()] if per == "step" else variable

    def iterated(self, value: Any) -> Combination:
        """The sum over l ≠ k of value·Î(k,l)/h, with Î(k,l) from the noise model."""
        k, l, I = self.k, self.l, self.three_point()
        self.uses_noise_model = True
        if self.noise_model == "paired":
            z = self.signs("z", relative=True)
            lower, upper = z[k] * z[l], z[k] * z[l]
        else:
            z = self.signs("z")
            lower, upper = z[l], z[k]
        value = combination(value) / 2
        return self.below(value * (I[k] * I[l] + lower)) + self.above(value * (I[k] * I[l] - upper))

    def _declare(self, variable: Variable) -> Variable:
        if not re.fullmatch("[A-Za-z][A-Za-z0-9]{0,15}", variable.name):
            raise InputError(f"name a random variable in letters, not {quoted(variable.name)}")
        if self.variables.setdefault(variable.name, variable) != variable:
            raise InputError(f"two different random variables are called {variable.name}")
        return variable
