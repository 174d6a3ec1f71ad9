"""The local error coefficients of one method, each with a test of whether it vanishes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from flint import fmpq

from conditions.bad_input import InputError
from conditions.exact.algebra import Poly
from conditions.exact.constraint import Constraint, equations
from conditions.exact.notation import tidy
from conditions.exact.rounding import always_excused, are_computed, decimals_in, readings
from conditions.exact.zero_test import Judge, Status, worst
from conditions.series.expansion import MEAN, Component, Expansion
from conditions.series.levels import Layer, Level
from conditions.series.structures import Differential
from conditions.series.tree_terms import TreeTerm
from conditions.series.trees import Tree
from conditions.steps.step import Step

_SMALL = sp.Rational(1, 10**5)


@dataclass(frozen=True, eq=False)
class Coefficient:
    """The local error on one differential: its mean, or its independent components."""

    differential: Differential
    layer: Layer
    components: dict[Component, Poly]
    expansion: Expansion
    judge: Judge

    @property
    def tree(self) -> Tree:
        return self.differential.tree

    @cached_property
    def status(self) -> Status:
        return worst(map(self.judge.status, self.components.values()))

    def squares(self) -> Iterator[tuple[fmpq, Poly]]:
        """Pairs (w, p) whose w·p² sum to the squared mean error, or pathwise the mean square."""
        keys, polys = list(self.components), list(self.components.values())
        if keys == [MEAN]:
            yield fmpq(1), polys[0]
            return
        gram = [[self.expansion.covariance(u, v) for v in keys] for u in keys]
        while gram:  # An LDLᵀ factorisation of the Gram matrix, one component at a time.
            (pivot, *row), *rest = gram
            yield pivot, sum((p * g / pivot for p, g in zip(polys[1:], row, strict=True)), polys[0])
            gram = [
                [g - first * r / pivot for g, r in zip(tail, row, strict=True)]
                for first, *tail in rest
            ]
            del polys[0]

    def square(self) -> Poly:
        algebra = self.judge.algebra
        polys = ((weight, algebra.at_face_value(poly)) for weight, poly in self.squares())
        return sum((self.judge.simplified(algebra.times(p, p)) * w for w, p in polys), algebra.zero)

    def term(self) -> TreeTerm:
        """The tree with its mean error or, on a pathwise level, its root-mean-square error."""
        algebra, pathwise = self.judge.algebra, self.layer.level.pathwise
        poly = self.square() if pathwise else self.judge.simplified(self.components[MEAN])
        value = tidy(algebra.lower_as_fraction(poly))
        return TreeTerm(self.tree, sp.sqrt(value) if pathwise else value, self.layer.copies)


@lru_cache(maxsize=16)
def _shared(step: Step, noises: int, assumed: tuple[sp.Expr, ...], sensitive: bool) -> Expansion:
    """A cached expansion, since a verdict and its diagnosis ask about one step several times."""
    # Passing all the step's numbers gives a decimal the same precision for every number of noises.
    return Expansion(step, noises, also=[*assumed, *step.numbers()], sensitive=sensitive)


class LocalError:
    """Expands a step for each number of noises that is asked for, and keeps what it found."""

    def __init__(
        self, step: Step, constraints: Iterable[Constraint] = (), tol: sp.Expr | None = None
    ) -> None:
        self.step, self._constraints, self._tables = step, tuple(constraints), step.tables()
        self._assumed, self._tol = equations(self._constraints), tol
        self._expansions: dict[int, tuple[Expansion, Judge]] = {}
        self._bounds: dict[tuple[int, sp.Rational], Judge] = {}

    def expansion(self, noises: int) -> tuple[Expansion, Judge]:
        if noises not in self._expansions:
            expansion = _shared(self.step, noises, tuple(self._assumed), self._tol is None)
            self._expansions[noises] = expansion, Judge(expansion.algebra, self._tol, self._assumed)
        return self._expansions[noises]

    def _on(self, differential: Differential, level: Level, noises: int) -> dict[Component, Poly]:
        total: dict[Component, Poly] = {}
        expansion, _ = self.expansion(noises)
        for tree, count in differential.parts:
            for component, poly in expansion.error(tree, level.pathwise).items():
                total[component] = total.get(component, 0) + poly * count
        if level.pathwise and self._tables:
            if obstacle := self.step.strong_obstacle:
                raise InputError(obstacle)
            total = expansion.by_rows(total)
        return {component: poly for component, poly in total.items() if poly}

    def _coefficient(
        self, differential: Differential, layer: Layer, noises: int | None = None
    ) -> Coefficient:
        noises = noises or layer.noises
        components = self._on(differential, layer.level, noises)
        return Coefficient(differential, layer, components, *self.expansion(noises))

    def coefficients(self, layer: Layer, noises: int | None = None) -> Iterator[Coefficient]:
        """The layer's coefficients that are not the zero polynomial, for ``noises`` if given."""
        found = (self._coefficient(each, layer, noises) for each in layer.differentials)
        return (coefficient for coefficient in found if coefficient.components)

    def nonzero(self, layers: Sequence[Layer], fails: bool = False) -> Iterator[Coefficient]:
        """The coefficients not known to vanish. Set ``fails`` if one is known not to vanish."""
        for layer in layers:
            for differential in layer.differentials:
                found = self._unless_rounding(differential, layer, fails)
                if found and found.components and found.status is not Status.HOLDS:
                    yield found

    def _unless_rounding(
        self, differential: Differential, layer: Layer, fails: bool
    ) -> Coefficient | None:
        """The error on a differential, or None if it is so small that rounding surely explains it.

        Finding how an error depends on each decimal is slow, so its face value is tried first.
        The face value is enough for a tiny error, unless that error could lower ``digits``. If the
        level is known to fail (``fails``), it is enough for any tiny error, and for a large one.
        """
        if not self._lengths:
            return self._coefficient(differential, layer)
        rough = self._at_face_value._coefficient(differential, layer)

        def is_within(size: sp.Rational) -> bool:
            if (key := (layer.noises, size)) not in self._bounds:
                self._bounds[key] = Judge(rough.judge.algebra, size, self._assumed)
            return all(map(self._bounds[key].holds, rough.components.values()))

        digits = 0 if fails else self.digits or math.inf
        sizes = (always_excused(lengths) for lengths in self._lengths if min(lengths) >= digits)
        if is_within(max(sizes, default=sp.S.Zero)):
            return None
        return rough if fails and not is_within(_SMALL) else self._coefficient(differential, layer)

    @cached_property
    def _lengths(self) -> list[set[int]]:
        """The digit counts in each reading of the decimals; empty unless they look computed."""
        decimals = decimals_in([*self._assumed, *self.step.numbers()])
        found = readings(decimals) if self._tol is None and are_computed(decimals) else []
        return [{digits for _, digits in reading.values()} for reading in found]

    @cached_property
    def _at_face_value(self) -> "LocalError":
        return LocalError(self.step, self._constraints, sp.S.Zero)

    @property
    def exact(self) -> bool:
        return all(judge.exact for _, judge in self._expansions.values())

    @property
    def digits(self) -> int | None:
        return min((j.digits for _, j in self._expansions.values() if j.digits), default=None)
