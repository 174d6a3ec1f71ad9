"""The member of one or more families with the smallest error norm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.goal import Goal
from conditions.decide import deterministic_order, has_orders, meets
from conditions.exact.notation import tidy, to_source, to_text
from conditions.exact.parser import symbol
from conditions.exact.rounding import face_value
from conditions.exact.signs import sign
from conditions.exact.zero_test import is_zero
from conditions.reports import Report, counted, markdown_text, printable, wrapped
from conditions.requirements import sufficient_only
from conditions.tableaux.tableau import Tableau
from families.numerics.starts import ITERATIONS, SECONDS, Effort, quiet_arithmetic
from families.paper.published import is_published
from families.search.numerical import best_member, usual_restarts
from families.search.objective import Objective
from families.search.tidying import Point, local_minimum, random_start, rounded
from families.search.wishes import Wishes, leading_error
from families.solver.family import UNNAMED, Family
from families.solver.solutions import Solution, has_root_of_symbols, to_its_digits
from families.solving import Solving

_SIGN = symbol("c1")
_MOST_EXACT_PARAMETERS = 3
_LARGEST_DENOMINATOR = 10**12
_SECONDS_TO_SOLVE = 60
_SECONDS_BEFORE_SEARCHING = 10  # the solver's limit if the numerical search can take over
# A region is a part of a family that meets the wishes, written in free parameters.
_MOST_REGIONS = 12  # how many are searched, by most parameters, unless the families are published
_SHORT_SEARCH = 4  # for good_member: the number of regions, and of starts in each


@dataclass(frozen=True, repr=False)
class Optimum(Report):
    """The best member that was found, verified. A search cannot prove that none is better.

    See the example of :func:`optimize`.

    Attributes:
        family: The name of the family that holds it.
        parameters: Its values for that family's parameters.
        tableau: The member.
        noises: The number of noises of ``norm``.
        norm: The norm of its leading error.
        stationary: Whether the gradient of the norm is exactly zero at these parameters. If not,
            they are simple fractions near the minimum, or decimals from a numerical search.
        digits: To how many digits the orders hold after a numerical search, and otherwise None.
    """

    family: str
    parameters: dict[str, sp.Expr]
    tableau: Tableau
    noises: int
    norm: float
    stationary: bool
    _sufficient: str = ""
    digits: int | None = None
    _is_numerical: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "norm": self.norm,
            "family": self.family,
            "noises": self.noises,
            "stationary": self.stationary,
            "digits": self.digits,
            "necessary": not self._sufficient,
            "parameters": {name: to_source(value) for name, value in self.parameters.items()},
            "tableau": self.tableau.to_file(),
        }

    def _heading(self) -> str:
        values = ", ".join(
            f"{name}={to_text(value).replace(' ', '')}" for name, value in self.parameters.items()
        )
        how = "an exact stationary point" if self.stationary else "rounded to simple values"
        where = f"at {values} ({how})"
        if self._is_numerical:
            where = "by a numerical search"
            where += f", whose result holds to {self.digits} digits" if self.digits else ""
        if self.family != UNNAMED:
            where = f"in family {printable(self.family)} {where}"
        among = self._sufficient and (
            f" Only members that meet {self._sufficient} were searched; these are sufficient, but "
            "not necessary."
        )
        noises = counted(self.noises, "noise")
        return f"Smallest error norm found for {noises}: {self.norm:.7f}, {where}.{among}"

    def __str__(self) -> str:
        return f"{wrapped(self._heading())}\n\n{self.tableau}"

    def _repr_markdown_(self) -> str:
        return f"{markdown_text(self._heading())}\n\n{self.tableau._repr_markdown_()}"


class _Unsolved(Exception):
    """The conditions could not be solved in formulas."""


class _Region(NamedTuple):
    family: Family
    solution: Solution


def _is_in_formulas(region: _Region) -> bool:
    """Whether its parameters are free, so that no equation, such as a cubic, is left to solve."""
    return not any(constraint.relation == "=" for constraint in region.solution.constraints)


def _dimension(region: _Region) -> int:
    values = region.solution.values
    return len({s for p in region.family.tableau.symbols for s in values.get(p, p).free_symbols})


def _regions(family: Family, wishes: Wishes) -> list[_Region]:
    """The parts of the family that meet the wishes."""
    fixed = family.values(wishes.fixed)
    for name, value in fixed.items():
        if not value.is_number:
            raise InputError(f"{name} must be a number, not {to_text(value)}")
    starts = [fixed]
    if is_published(family) and _SIGN not in fixed:
        # The members with c1 = −1 mirror those with c1 = 1, and have the same norms. So they need
        # searching only if a fixed parameter breaks that symmetry.
        starts = [
            fixed | {_SIGN: side} for side in (sp.S.One, sp.S.NegativeOne)[: 2 if fixed else 1]
        ]
    regions = []
    for start in filter(None, map(Solution({}, family.constraints).subs, starts)):
        tableau = family.tableau.subs(**{p.name: value for p, value in start.values.items()})
        regions += [
            _Region(family, Solution({**start.values, **found.values}, found.constraints))
            for found in _solutions(tableau, wishes, is_published(family))
        ]
    return regions


def _solutions(tableau: Tableau, wishes: Wishes, is_known: bool) -> list[Solution]:
    """The members that meet the goal and have the wished blocks zero, in free parameters."""
    goal, entries = wishes.goal, tableau.entries().items()
    zero = [face_value(value) for entry, value in entries if entry.block in wishes.zero and value]
    is_known = is_known or has_orders(tableau, replace(goal, deterministic=None))
    is_free = not zero and not any(c.relation == "=" for c in tableau.constraints)
    if is_known and is_free and deterministic_order(tableau) >= (goal.deterministic or 0):
        return [Solution({}, tableau.constraints)]
    seconds = _SECONDS_TO_SOLVE if is_known else _SECONDS_BEFORE_SEARCHING
    solving = Solving(tableau, goal, seconds, zero, is_known)
    if solving.unfinished and not is_known:
        raise _Unsolved
    if solving.unfinished:
        raise InputError(
            f"the requirements could not be solved: {solving.unfinished[0]}; "
            "give values to more of the symbols"
        )
    replaced = solving.unknowns.replaced.items()
    return [
        replace(
            found, values={**found.values, **{s: v.xreplace(found.values) for s, v in replaced}}
        )
        for found in solving.solutions
    ]


def _is_within(values: Sequence[sp.Expr], bound: sp.Expr) -> bool:
    return all(sign(bound - side * face_value(v)) in (0, 1) for v in values for side in (1, -1))


def _member(
    region: _Region, values: Mapping[sp.Symbol, sp.Expr]
) -> tuple[dict[str, sp.Expr], Tableau] | None:
    solution = region.solution.subs(values)
    if solution is None:
        return None
    tableau = region.family.tableau
    parameters = {p.name: tidy(solution.values[p]) for p in tableau.symbols if p in solution.values}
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
    region: _Region, guess: Mapping[sp.Symbol, float], noises: int, goal: Goal
) -> dict[sp.Symbol, sp.Expr] | None:
    """An exact stationary point near the guess, in fractions or their square roots, or None."""
    if not 0 < len(guess) <= _MOST_EXACT_PARAMETERS:
        return None
    if any(map(has_root_of_symbols, region.solution.values.values())):
        return None
    if region.family.tableau.is_rounded or not (member := _member(region, {})):
        return None
    try:
        squared = leading_error(member[1], noises, goal).squared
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
        objective = Objective(region.family.tableau, region.solution, noises, self.wishes)
        rng, moving = np.random.default_rng(self.seed), np.ones(len(objective.free), dtype=bool)
        points = []
        if not self.wishes.bounds_constants or _is_within(objective.constants, self.wishes.bound):
            for _ in range(self.restarts if moving.any() else 1):
                start = random_start(objective, rng, self.bound)
                points.append(local_minimum(objective, start, moving, self.bound))
                tick(len(points) / self.restarts)
        found = [point for point in points if point]
        if not found:
            return None
        least = min(point.squared_norm for point in found)
        # Of minima that differ only in signs, take the one whose parameters are positive, as the
        # paper does. The sign of c4 counts last, since DRI1's is negative.
        order = sorted(range(len(objective.free)), key=lambda i: objective.free[i].name == "c4")
        ties = (point for point in found if point.squared_norm <= least * (1 + 1e-9))
        return objective, max(ties, key=lambda point: tuple(point.x[order] > 1e-6))

    def exact(
        self, region: _Region, objective: Objective, point: Point, noises: int
    ) -> tuple[dict[sp.Symbol, sp.Expr], bool] | None:
        """Exact values for the free parameters, and whether they are stationary."""
        # The gradient at a generic point nearby shows on which parameters the norm depends.
        nudged = point.x + 0.01 * np.sqrt(np.arange(2, len(point.x) + 2))
        matters = ~(abs(objective.squared_norm(nudged)[1]) < 1e-9)
        guess = {
            name: float(x)
            for name, x, used in zip(objective.free, point.x, matters, strict=True)
            if used
        }
        values = _stationary(region, guess, noises, self.wishes.goal)
        stationary = values is not None
        if values is None and (values := self._rounded(objective, point)) and noises == 1:
            values = {name: values[name] for name in guess}
        if values is None or len(values) == len(objective.free):
            return None if values is None else (values, stationary)
        # The norm for one noise leaves some parameters free. As in the paper, the norm for two
        # noises then fixes them.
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


@quiet_arithmetic()
def optimize(
    families: Sequence[Family],
    wishes: Wishes,
    seed: int,
    restarts: int | None,
    progress: Callable[[float], None] = lambda _: None,
    most_regions: int = _MOST_REGIONS,
    exact_only: bool = False,
) -> Optimum | None:
    """The member with the smallest norm, or None if none that meets the wishes was found."""
    regions, unsolved = list[_Region](), list[Family]()
    for family in families:
        try:
            parts = _regions(family, wishes)
        except _Unsolved:
            unsolved.append(family)
            continue
        regions += filter(_is_in_formulas, parts)
        if not exact_only and not all(map(_is_in_formulas, parts)):
            unsolved.append(family)
    if not all(map(is_published, families)):
        regions = sorted(regions, key=_dimension, reverse=True)[:most_regions]

    def report(position: int, share: float) -> None:
        # The 0.3 leaves a part of the progress bar for rounding the best point.
        progress((position + share) / (len(regions) + len(unsolved) + 0.3))

    search = _Search(wishes, seed, restarts or (40 if len(families) == 1 else 12))
    found = [_best_in_formulas(search, regions, report)]
    for position, family in enumerate(unsolved, len(regions)):
        found.append(_best_in_decimals(family, wishes, seed, restarts, partial(report, position)))
    progress(1.0)
    # A tie goes to the first, which is the exact one.
    return min(filter(None, found), key=lambda optimum: round(optimum.norm, 9), default=None)


def _best_in_decimals(
    family: Family,
    wishes: Wishes,
    seed: int,
    restarts: int | None,
    progress: Callable[[float], None],
) -> Optimum | None:
    fixed = {name.name: value for name, value in family.values(wishes.fixed).items()}
    tableau = family.tableau.subs(**fixed)
    effort = Effort(seed, restarts or usual_restarts(tableau), ITERATIONS, SECONDS)
    found = best_member(tableau, wishes, effort, progress)
    if not (found and _is_bounded(found.tableau, wishes)):
        return None
    optimum = _optimum(family, fixed | found.parameters, found.tableau, wishes, stationary=False)
    return replace(optimum, digits=found.digits, _is_numerical=True)


def _is_bounded(tableau: Tableau, wishes: Wishes) -> bool:
    entries = list(set(tableau.entries().values()))
    return not wishes.bounds_constants or _is_within(entries, wishes.bound)


def _optimum(
    family: Family,
    parameters: dict[str, sp.Expr],
    tableau: Tableau,
    wishes: Wishes,
    stationary: bool,
) -> Optimum:
    goal = wishes.goal
    claims = goal.claims(deterministic_order(tableau))
    tableau = tableau.replace(name=f"{family.name[:900]} optimum", **claims)
    norm = leading_error(tableau, wishes.noises, goal).norm or 0.0
    basis = sufficient_only(tableau.definition, goal)
    return Optimum(family.name, parameters, tableau, wishes.noises, norm, stationary, basis)


def _best_in_formulas(
    search: _Search, regions: Sequence[_Region], report: Callable[[int, float], None]
) -> Optimum | None:
    wishes, found = search.wishes, []
    for position, region in enumerate(regions):
        if best := search.best(region, wishes.noises, partial(report, position)):
            found.append((region, *best))
    # Ties go to the region with fewer parameters, which has tidier members.
    found.sort(key=lambda item: (round(item[2].squared_norm, 7), len(item[1].free)))
    for region, objective, point in found:
        exact = search.exact(region, objective, point, wishes.noises)
        if not exact or not (member := _member(region, exact[0])):
            continue
        tableau = to_its_digits(member[1])
        if not tableau.symbols and _is_bounded(tableau, wishes) and meets(tableau, wishes.goal):
            return _optimum(region.family, member[0], tableau, wishes, exact[1])
    return None


def good_member(solutions: Sequence[Tableau], goal: Goal, plain: list[Tableau]) -> Tableau | None:
    """A member with a small error and small coefficients, or else a ``plain`` one."""
    ranked = sorted(solutions, key=lambda solution: -len(solution.symbols))[:_SHORT_SEARCH]
    families = [Family(solution.name, solution) for solution in ranked if solution.symbols]
    for bound in (2, 100) if families else ():
        wishes = Wishes(goal, sp.Integer(bound), bounds_constants=False)
        try:
            best = optimize(
                families,
                wishes,
                0,
                _SHORT_SEARCH,
                most_regions=_SHORT_SEARCH,
                exact_only=bool(plain),
            )
        except InputError:  # The formulas are too large to search.
            break
        if best:
            plain = [best.tableau.replace(name=best.family, source=""), *plain]
            break
    candidates = plain[: 2 * _SHORT_SEARCH]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    return min(candidates, key=lambda member: round(leading_error(member, 1, goal).norm or 0.0, 9))
