"""The member of one or more families with the smallest error norm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.error_norm import error_norm
from conditions.exact.notation import tidy, to_source, to_text
from conditions.exact.signs import sign
from conditions.exact.zero_test import is_zero
from conditions.reports import Report, markdown_text, wrapped
from conditions.residuals import check
from conditions.tableaux.tableau import Tableau
from families.completion import members
from families.paper.family import Family
from families.search.descent import Point, descend, random_start, rounded
from families.search.objective import SIGN, Objective
from families.solver.solutions import Solution, has_root_of_symbols

_MOST_EXACT_PARAMETERS = 3
_LARGEST_DENOMINATOR = 10**12
_SECONDS_TO_SOLVE = 60


class Wishes(NamedTuple):
    """What the result must meet, besides lying in a family."""

    fixed: Mapping[str, Any]
    noises: int
    zero: Sequence[str]
    deterministic: int
    bound: sp.Expr


@dataclass(frozen=True, repr=False)
class Optimum(Report):
    """The best member found, verified exactly. A search cannot prove that none is better.

    ``stationary`` tells that the gradient of the norm is exactly zero at these ``parameters``;
    otherwise they are simple fractions near the minimum.
    """

    family: str
    parameters: dict[str, sp.Expr]
    tableau: Tableau
    noises: int
    norm: float
    stationary: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "norm": self.norm,
            "family": self.family,
            "noises": self.noises,
            "stationary": self.stationary,
            "parameters": {name: to_source(value) for name, value in self.parameters.items()},
            "tableau": self.tableau.to_dict(),
        }

    def _heading(self) -> str:
        values = ", ".join(
            f"{name}={to_text(value).replace(' ', '')}" for name, value in self.parameters.items()
        )
        how = "an exact stationary point" if self.stationary else "rounded to simple values"
        return (
            f"Smallest norm found for m = {self.noises}: {self.norm:.7f}, "
            f"in family {self.family} at {values} ({how})."
        )

    def __str__(self) -> str:
        return f"{wrapped(self._heading())}\n\n{self.tableau}"

    def _repr_markdown_(self) -> str:
        return f"{markdown_text(self._heading())}\n\n{self.tableau._repr_markdown_()}"


class _Region(NamedTuple):
    family: Family
    solution: Solution


def _regions(family: Family, wishes: Wishes) -> list[_Region]:
    """The parts of the family that meet the wishes, each in free parameters."""
    fixed = family.values(wishes.fixed)
    for name, value in fixed.items():
        if not value.is_number:
            raise InputError(f"{name} must be a number, not {to_text(value)}")
    # With c1 = −1 the same methods recur, mirrored; a fixed value tells the mirror images apart.
    signs = [fixed[SIGN]] if SIGN in fixed else [sp.S.One, sp.S.NegativeOne][: 2 if fixed else 1]
    regions = []
    for side in signs:
        start = Solution({}, family.constraints).subs(fixed | {SIGN: side})
        if start is None:
            continue
        tableau = family.tableau.subs(**{p.name: value for p, value in start.values.items()})
        zero = [value for entry, value in tableau.entries().items() if entry.block in wishes.zero]
        for found in members(tableau, zero, wishes.deterministic, _SECONDS_TO_SOLVE):
            if not any(constraint.relation == "=" for constraint in found.constraints):
                regions.append(
                    _Region(family, Solution({**start.values, **found.values}, found.constraints))
                )
    return regions


def _is_within(values: Sequence[sp.Expr], bound: sp.Expr) -> bool:
    return all(sign(bound - side * value) in (0, 1) for value in values for side in (1, -1))


def _member(
    region: _Region, values: Mapping[sp.Symbol, sp.Expr]
) -> tuple[dict[str, sp.Expr], Tableau] | None:
    solution = region.solution.subs(values)
    if solution is None:
        return None
    parameters = {
        p.name: tidy(solution.values[p])
        for p in region.family.tableau.symbols
        if p in solution.values
    }
    try:
        return parameters, region.family.member(parameters)
    except InputError:
        return None


def _recognised(value: Any) -> sp.Expr | None:
    """A fraction, or the root of one, that agrees with a number known to 60 digits."""
    for power in (1, 2):
        fraction = Fraction(mpmath.nstr(abs(value) ** power, 60)).limit_denominator(
            _LARGEST_DENOMINATOR
        )
        if abs(mpmath.mpf(fraction.numerator) / fraction.denominator - abs(value) ** power) < 1e-45:
            return int(mpmath.sign(value)) * sp.root(
                sp.Rational(fraction.numerator, fraction.denominator), power
            )
    return None


def _stationary(
    region: _Region, guess: Mapping[sp.Symbol, float], noises: int
) -> dict[sp.Symbol, sp.Expr] | None:
    """Exact values near the guess at which the exact gradient vanishes, if they are simple."""
    if not 0 < len(guess) <= _MOST_EXACT_PARAMETERS:
        return None
    if any(map(has_root_of_symbols, region.solution.values.values())):
        return None
    if not (member := _member(region, {})):
        return None
    try:
        squared = error_norm(member[1], noises).squared
        gradient = [squared.diff(name) for name in guess]
        with mpmath.workdps(80):
            root = sp.nsolve(gradient, list(guess), list(guess.values()), prec=80)
            exact = {name: _recognised(mpmath.mpf(v)) for name, v in zip(guess, root, strict=True)}
    except (ValueError, TypeError, ZeroDivisionError):  # The minimum is not isolated.
        return None
    if any(value is None or abs(value - guess[name]) > 1e-3 for name, value in exact.items()):
        return None
    return exact if all(is_zero(slope.xreplace(exact)) for slope in gradient) else None


class _Search:
    def __init__(self, wishes: Wishes, seed: int, restarts: int) -> None:
        self.wishes, self.seed, self.restarts = wishes, seed, restarts
        self.bound = float(wishes.bound)

    def best(
        self, region: _Region, noises: int, tick: Callable[[float], None]
    ) -> tuple[Objective, Point] | None:
        objective = Objective(*region, noises)
        rng, moving = np.random.default_rng(self.seed), np.ones(len(objective.free), dtype=bool)
        points = []
        if _is_within(objective.constants, self.wishes.bound):
            for _ in range(self.restarts if moving.any() else 1):
                points.append(
                    descend(objective, random_start(objective, rng, self.bound), moving, self.bound)
                )
                tick(len(points) / self.restarts)
        found = [point for point in points if point]
        if not found:
            return None
        least = min(point.squared_norm for point in found)
        # Among mirror images take positive values, as the paper does, with c4 giving way.
        order = sorted(range(len(objective.free)), key=lambda i: objective.free[i].name == "c4")
        ties = (point for point in found if point.squared_norm <= least * (1 + 1e-9))
        return objective, max(ties, key=lambda point: tuple(point.x[order] > 1e-6))

    def exact(
        self, region: _Region, objective: Objective, point: Point, noises: int
    ) -> tuple[dict[sp.Symbol, sp.Expr], bool] | None:
        """Exact values for the free parameters, and whether they are stationary."""
        nudged = point.x + 0.01 * np.sqrt(np.arange(2, len(point.x) + 2))
        with np.errstate(all="ignore"):
            matters = ~(abs(objective.squared_norm(nudged)[1]) < 1e-9)
        guess = {
            name: float(x)
            for name, x, used in zip(objective.free, point.x, matters, strict=True)
            if used
        }
        values = _stationary(region, guess, noises)
        stationary = values is not None
        if values is None and (values := self._rounded(objective, point)) and noises == 1:
            values = {name: values[name] for name in guess}
        if values is None or len(values) == len(objective.free):
            return None if values is None else (values, stationary)
        # One noise does not see the Ĥ stages; as in the paper, two noises settle what is left.
        solution = region.solution.subs(values)
        if solution is None:
            return None
        smaller = _Region(region.family, solution)
        if not (rest := self.best(smaller, max(noises, 2), lambda _: None)):
            return None
        more = (self.exact(smaller, *rest, 2) or [None])[0] if noises == 1 else self._rounded(*rest)
        return None if more is None else (values | more, stationary)

    def _rounded(self, objective: Objective, point: Point) -> dict[sp.Symbol, sp.Expr] | None:
        fractions = rounded(objective, point, self.bound)
        if fractions is None:
            return None
        return dict(zip(objective.free, map(sp.Rational, fractions), strict=True))


def optimize(
    families: Sequence[Family],
    wishes: Wishes,
    seed: int,
    restarts: int,
    progress: Callable[[float], None],
) -> Optimum | None:
    """None if no member that meets the wishes was found."""
    regions = [region for family in families for region in _regions(family, wishes)]
    search, found = _Search(wishes, seed, restarts), []

    def report(position: int, share: float) -> None:
        progress((position + share) / (len(regions) + 0.3))  # Rounding the best takes the rest.

    for position, region in enumerate(regions):
        if best := search.best(region, wishes.noises, partial(report, position)):
            found.append((region, *best))
    # Ties go to the region with fewer parameters, which has tidier members.
    found.sort(key=lambda item: (round(item[2].squared_norm, 7), len(item[1].free)))
    for region, objective, point in found:
        exact = search.exact(region, objective, point, wishes.noises)
        if not exact or not (member := _member(region, exact[0])):
            continue
        parameters, tableau = member
        weak = (tableau.order or (0, 0))[1]
        result = check(tableau, weak)
        if result.failures or result.deterministic < wishes.deterministic:
            continue
        if _is_within(list(set(tableau.entries().values())), wishes.bound):
            tableau = tableau.replace(
                name=f"{region.family.name} optimum", order=(result.deterministic, weak)
            )
            norm = error_norm(tableau, wishes.noises).norm or 0.0
            progress(1.0)
            return Optimum(region.family.name, parameters, tableau, wishes.noises, norm, exact[1])
    return None
