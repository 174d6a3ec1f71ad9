"""The error norm of a solved family, and the limits on its parameters, as a ``Landscape``."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import Entry
from conditions.blocks.goal import Goal
from conditions.exact.rounding import face_value
from conditions.tableaux.tableau import Tableau
from families.numerics.descent import Array, Landscape
from families.numerics.unexpanded import Sweeps, Unexpanded, UnexpandedRing
from families.search.tree_errors import SumOfSquares, leading_errors
from families.search.wishes import Wishes
from families.solver.solutions import Solution

_SLACK = 1e-7  # a gap to the limits, so that rounding the last parameters cannot cross them


@lru_cache(maxsize=8)
def _general_errors(
    definition: ClassDefinition, stages: int, implicit: tuple[Entry, ...], goal: Goal, noises: int
) -> dict[Unexpanded, float]:
    step = definition.member(definition.general(stages, implicit)).step()
    return leading_errors(UnexpandedRing(), step, goal, noises)


def _errors(
    ring: UnexpandedRing, tableau: Tableau, entries: dict[Entry, sp.Expr], goal: Goal, noises: int
) -> list[tuple[Unexpanded, float]]:
    """The weighted errors. They come from the general tableau, so that families share the work."""
    if tableau.step().tables():  # In a general tableau the probabilities would not sum to 1.
        step = tableau.with_entries(entries, constraints=()).step()
        return list(leading_errors(ring, step, goal, noises).items())
    implicit = tuple(tableau.implicit_entries())
    general = _general_errors(tableau.definition, tableau.stages, implicit, goal, noises)
    polys = ring.copies(list(general), {entry.symbol: value for entry, value in entries.items()})
    return list(zip(polys, general.values(), strict=True))


class Objective(Landscape):
    """The members of ``solution``, as functions of its ``free`` parameters."""

    def __init__(self, tableau: Tableau, solution: Solution, noises: int, wishes: Wishes) -> None:
        values, ring = dict(solution.values), UnexpandedRing()
        entries = {e: face_value(v).xreplace(values) for e, v in tableau.entries().items()}
        new = {s for value in entries.values() for s in value.free_symbols}
        named = [p for p in tableau.symbols if p not in values]
        self.free: Sequence[sp.Symbol] = [*named, *sorted(new - {*named}, key=str)]
        errors = _errors(ring, tableau, entries, wishes.goal, noises)
        self.squared_norm = SumOfSquares(errors, self.free)
        distinct = list(dict.fromkeys(entries.values()))
        self.constants = [value for value in distinct if value.is_number]
        self._bound = float(wishes.bound)
        self._entries = Sweeps([ring.lift(v) for v in distinct if not v.is_number], self.free)
        limits = [c for c in solution.constraints if c.difference.free_symbols <= {*self.free}]
        sides = [c.difference * (-1 if "<" in c.relation else 1) for c in limits]
        self._sides = Sweeps([*map(ring.lift, sides)], self.free)
        self._is_inequality = np.array([c.relation != "!=" for c in limits], dtype=bool)
        self._is_strict = np.array([not c.allows(0) for c in limits], dtype=bool)

    def cost(self, x: Array) -> tuple[float, Array]:
        """The logarithm of the squared norm, which grows slowly near the formulas' poles."""
        squared, gradient = self.squared_norm(x)
        if not (0 < squared < np.inf and np.isfinite(gradient).all()):
            return np.inf, np.zeros_like(x)
        return float(np.log(squared)), gradient / squared

    def margins(self, x: Array) -> Array:
        entries, sides = self._entries.values(x) / self._bound, self._sides.values(x)
        return np.concatenate([1 - entries, 1 + entries, sides[self._is_inequality]]) - _SLACK

    def margin_slopes(self, x: Array) -> Array:
        entries = self._entries.jacobian(x) / self._bound
        if not self._is_inequality.any():
            return np.concatenate([-entries, entries])
        return np.concatenate([-entries, entries, self._sides.jacobian(x)[self._is_inequality]])

    def largest_entry(self, x: Array) -> float:
        """The size of the largest entry that varies; not finite where a formula is undefined."""
        return float(abs(self._entries.values(x)).max(initial=0))

    def is_allowed(self, x: Array) -> bool:
        """Whether the constraints are met, with room to spare for the strict ones."""
        sides = self._sides.values(x)
        is_met = (sides[self._is_inequality] >= 0).all()
        return bool(is_met and (abs(sides[self._is_strict]) > 1e-11).all())
