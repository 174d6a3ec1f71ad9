"""The vocabulary in which a class of methods describes its step."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located, quoted, unknown
from conditions.steps.step import Combination, Kind, apply, combination, summed
from conditions.steps.tables import Column, table_of
from conditions.steps.variables import (
    FIRST,
    RANKS,
    WAY_OUT,
    Continuous,
    Law,
    Variable,
    checked_noise_model,
)


class StepBuilder:
    """Builds the increment Y − y of one step, for any number of noises.

    The function that describes a :class:`Method` or a :class:`MethodClass` is given one.
    Evaluations carry their power of h, and random variables are scaled to h = 1. Values can be
    added, and multiplied by numbers and by polynomials in the random variables. They may depend on
    the noise indices ``k`` and ``l``; the increment must have summed over both.

    Args:
        noise_model: The variables for :meth:`iterated` and :meth:`double_integrals`: "paired" (the
            default), "published", or "no-areas".

    Example:
        >>> step = StepBuilder()
        >>> euler = step.drift() + step.total(step.diffusion() * step.integral(step.k))
        >>> len(euler.terms)
        2
    """

    k = "k"
    l = "l"
    first = FIRST

    def __init__(self, noise_model: str = "paired") -> None:
        self.noise_model = checked_noise_model(noise_model)
        self.variables: dict[str, Variable] = {}
        self.noise_models: set[str] = set()  # the noise models that give different steps
        self.looks_ahead = False  # whether a stage uses itself or a later stage

    def drift(self, shift: Any = 0) -> Combination:
        """h·a(y + shift), at t plus h times the sum of the drift weights in the shift.

        Args:
            shift: A combination of evaluations; 0 by default.
        """
        return self._evaluate(Kind.DRIFT, combination(shift))

    def diffusion(self, shift: Any = 0) -> Combination:
        """√h·b^k(y + shift), at t plus h times the sum of the drift and clock weights in the shift.

        Args:
            shift: A combination of evaluations; 0 by default.
        """
        return self._evaluate(Kind.DIFFUSION, combination(shift))

    def _evaluate(self, kind: Kind, shift: Combination) -> Combination:
        return apply(kind, shift)

    def clock(self) -> Combination:
        """h in time and nothing in the state, for a diffusion stage whose time is free."""
        return apply(Kind.CLOCK, Combination())

    def swap(self, value: Any) -> Combination:
        """The value with k and l exchanged, so that b^k becomes b^l.

        Args:
            value: Evaluations, or a combination of them.
        """
        return combination(value).swapped()

    def dot(self, weights: Sequence[Any], values: Sequence[Combination]) -> Combination:
        """The sum of weights times values.

        Args:
            weights: Numbers. Any beyond the values are for those that will be appended to the same
                list, and make the step implicit unless they are zero.
            values: A list of evaluations.
        """
        known = list(values)
        if any(weight != 0 for weight in weights[len(known) :]):
            known += self._values_ahead(values, len(weights))
        return summed(v * w for w, v in zip(weights, known, strict=False) if w != 0)

    def _values_ahead(self, values: Sequence[Combination], count: int) -> list[Combination]:
        self.looks_ahead = True
        return []

    def total(self, value: Any) -> Combination:
        """The sum over all k.

        Args:
            value: Evaluations, or a combination of them.
        """
        return apply(Kind.TOTAL, combination(value))

    def below(self, value: Any) -> Combination:
        """The sum over l < k.

        Args:
            value: Evaluations, or a combination of them.
        """
        return apply(Kind.BELOW, combination(value))

    def above(self, value: Any) -> Combination:
        """The sum over l > k.

        Args:
            value: Evaluations, or a combination of them.
        """
        return apply(Kind.ABOVE, combination(value))

    def others(self, value: Any) -> Combination:
        """The sum over l ≠ k.

        Args:
            value: Evaluations, or a combination of them.
        """
        return self.below(value) + self.above(value)

    def three_point(self, name: str = "I") -> Variable:
        """For each noise, ±√3 with probability 1/6 each, else 0. Index it with ``k`` or ``l``.

        Args:
            name: Its name, by default "I". One name is one variable.
        """
        return self.declare(Variable(name, Law.THREE_POINT, 1))

    def signs(self, name: str, per: str = "noise", *, relative: bool = False) -> Any:
        """Fair signs.

        Args:
            name: Its name, in letters. One name is one variable.
            per: "noise" (the default) for one with an index, "pair" for one with two, or "step" for
                a single one.
            relative: Whether signs for each noise appear only in products of two, so that one fewer
                is drawn.
        """
        if relative and per != "noise":
            raise InputError("only signs for each noise can be relative")
        return self._drawn(name, Law.SIGN, per, relative)

    def iterated(self, value: Any) -> Combination:
        """The sum over l ≠ k of value·Î(k,l)/h, with Î(k,l) from the noise model.

        Args:
            value: Evaluations, or a combination of them.
        """
        k, l, I = self.k, self.l, self.three_point()
        self.noise_models |= {"paired", "published"}
        if self.noise_model != "published":
            z = self.signs("z", relative=True)
            lower = upper = z[k] * z[l]
        else:
            z = self.signs("z")
            lower, upper = z[l], z[k]
        value = combination(value) / 2
        return self.below(value * (I[k] * I[l] + lower)) + self.above(value * (I[k] * I[l] - upper))

    def gaussian(self, name: str, per: str = "noise") -> Any:
        """Standard normal variables that have nothing to do with the Brownian path.

        Args:
            name: Its name, in letters. One name is one variable.
            per: "noise" (the default) for one with an index, "pair" for one with two, or "step" for
                a single one.
        """
        return self._drawn(name, Continuous.GAUSSIAN, per)

    def table(self, name: str, rows: Any, probabilities: Any, per: str = "noise") -> Any:
        """A row drawn from a table, as a list of random variables.

        Args:
            name: Its name, in letters. One name is one variable.
            rows: Lists of numbers, all of one length.
            probabilities: One for each row.
            per: "noise" (the default) for a row for each noise, indexed by ``k``, ``l`` or
                ``first``; or "step" for a single row.
        """
        if per not in ("noise", "step") or not str(name).isalpha():
            raise InputError('a table is named in letters, and drawn per "noise" or per "step"')
        with located(f"table {name}"):
            table, places = table_of(name, rows, probabilities)
        columns = [
            self.declare(Variable(f"{name}{n + 1}", Column(table, n), RANKS[per]))
            for n in range(len(table.columns))
        ]

        def row(*index: Any) -> list[sp.Expr]:
            return [columns[place][index] if isinstance(place, int) else place for place in places]

        return row() if per == "step" else {i: row(i) for i in (self.k, self.l, self.first)}

    def space_time_area(self) -> Variable:
        """For each noise, I(k,0)/h − I(k)/2: N(0, 1/12), and independent of I(k)."""
        return self.declare(Variable("H", Continuous.SPACE_TIME, 1))

    def integral(self, *word: Any, stratonovich: bool = False) -> sp.Expr:
        """An iterated integral of one noise: I(k), I(k,k), I(k,k,k) and so on, or I(k,0) or I(0,k).

        Args:
            *word: The integrators from the innermost: ``k`` or ``l``, and 0 for the time.
            stratonovich: Whether it is Stratonovich's integral; by default it is Itô's.
        """
        noises = [index for index in word if index != 0]
        if len(set(noises)) != 1 or (0 in word and len(word) != 2) or noises[0] not in ("k", "l"):
            raise InputError(
                f"integral takes one index, repeated or beside one 0, not {quoted(word)}; "
                f"for two noises use double_integrals; {WAY_OUT}"
            )
        W = self.declare(Variable("W", Continuous.INCREMENT, 1))[noises[0]]
        if 0 in word:
            return W / 2 + self.space_time_area()[noises[0]] * (1 if word[0] else -1)
        power = W ** len(word) if stratonovich else sp.hermite_prob(len(word), W)
        return sp.expand(power / sp.factorial(len(word)))

    def double_integrals(self, value: Any) -> Combination:
        """The sum over l ≠ k of value·I(l,k)/h, with l inside. It is the same in both calculi.

        The noise model "no-areas" leaves out the Lévy areas, and keeps I(k) I(l)/2.

        Args:
            value: Evaluations, or a combination of them.
        """
        self.noise_models |= {"paired", "no-areas"}
        value, product = combination(value), self.integral(self.k) * self.integral(self.l) / 2
        if self.noise_model == "no-areas":
            return self.others(value * product)
        area = self.declare(Variable("L", Continuous.LEVY, 2))[self.k, self.l]
        return self.below(value * (product + area)) + self.above(value * (product - area))

    def _drawn(self, name: str, law: Law | Continuous, per: str, relative: bool = False) -> Any:
        if per not in RANKS:
            raise unknown("value of per", per, RANKS)
        variable = self.declare(Variable(name, law, RANKS[per], relative))
        return variable[()] if per == "step" else variable

    def declare(self, variable: Variable) -> Variable:
        """Enter a random variable in the step. The methods that make one do so themselves.

        Args:
            variable: The variable, whose name no other may have.
        """
        if not re.fullmatch("[A-Za-z][A-Za-z0-9]{0,15}", variable.name):
            raise InputError(f"name a random variable in letters, not {quoted(variable.name)}")
        if self.variables.setdefault(variable.name, variable) != variable:
            raise InputError(f"two different random variables are called {variable.name}")
        return variable
