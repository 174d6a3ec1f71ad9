"""Values for the unknowns of any tableau: found numerically, refined, and then checked exactly."""

import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.decide import decide
from conditions.exact.parser import to_expression
from conditions.exact.rounding import face_value
from conditions.series.levels import MOST_COUPLED_NOISES, Coverage
from conditions.steps.variables import Draw
from conditions.tableaux.tableau import Tableau
from families.numerics.descent import Array, Slice
from families.numerics.refinement import DIGITS, WORKING_DIGITS, in_decimals, refined
from families.numerics.starts import Effort, harvest, quiet_arithmetic
from families.search.open_tableau import OpenTableau, stage_times
from families.search.thinning import thinned, weights_of_evaluations, with_exact_weights
from families.search.wishes import Wishes

_MOST_UNKNOWNS = 400
_MOST_CHECKED = 8  # how many of the best solutions are checked before the search gives up
_APART = 1e-3  # the least gap that counts as ≠
_SECONDS_TO_THIN = 20  # time past the limit for removing needless evaluations
_LARGEST_DENOMINATOR = 10**4
_SHARE_OF_STARTS = 0.9  # of the progress bar; the rest is for refining and checking


class Member(NamedTuple):
    """A ``tableau`` that meets the wishes, to ``digits`` digits or else exactly."""

    tableau: Tableau
    parameters: dict[str, sp.Expr]
    digits: int | None
    starts: int
    finished: bool


def usual_restarts(tableau: Tableau) -> int:
    """The default number of restarts. It falls with more unknowns, which slow each step."""
    return min(40, max(8, 80_000 // len(tableau.symbols) ** 2))


def best_member(
    tableau: Tableau, wishes: Wishes, effort: Effort, progress: Callable[[float], None]
) -> Member | None:
    """The member with the smallest norm that was found, or None."""
    _require_searchable(tableau, wishes)
    landscape = OpenTableau(tableau, wishes)
    is_coupled = Coverage(tableau.step(), None, wishes.goal.structure, few_will_do=True).is_partial
    count, deadline = len(landscape.unknowns), time.monotonic() + effort.seconds + _SECONDS_TO_THIN

    def draw(rng: np.random.Generator) -> Array:
        """Mostly small values. Some starts are far out, in case the constraints lie there."""
        width = min(0.5 if rng.random() < 0.8 else 10 ** rng.uniform(0, 1), float(wishes.bound))
        return rng.normal(0, width, count)

    with quiet_arithmetic():
        found = harvest(
            landscape, draw, np.eye(count), effort, lambda s: progress(_SHARE_OF_STARTS * s)
        )
        for values in _best_values(tableau, landscape, found.solutions, deadline, is_coupled):
            member = _filled(tableau, values, landscape.digits or DIGITS)
            if member and (verdict := decide(member, wishes.goal)).holds:
                claims = wishes.goal.claims(verdict.order[0])
                parameters = {name.name: _written(v, DIGITS) for name, v in values.items()}
                facts = verdict.digits, found.starts, found.finished
                return Member(member.replace(**claims), parameters, *facts)
    if found.solutions and is_coupled:
        raise InputError(
            f"the conditions were solved for up to {MOST_COUPLED_NOISES} noises, but in this class "
            "even a noise that is zero changes the step, so the order could not be proved for "
            "every number; give exact values to the weights that should cancel"
        )
    return None


def _require_searchable(tableau: Tableau, wishes: Wishes) -> None:
    if len(tableau.symbols) > _MOST_UNKNOWNS:
        raise InputError(
            f"there are {len(tableau.symbols)} unknowns, and a search takes {_MOST_UNKNOWNS}; "
            "use fewer stages, or give values to some"
        )
    step = tableau.step()
    if wishes.goal.strong and not step.follows_path:
        raise InputError("the class does not follow the Brownian path, so it has no strong order")
    if wishes.goal.strong and step.strong_obstacle:
        raise InputError(step.strong_obstacle)
    if wishes.times_within_step and any(at.has(Draw) for at in stage_times(tableau)):
        raise InputError("the times of this class are random, and cannot be kept within the step")


def _keeps_apart(tableau: Tableau, landscape: OpenTableau, x: Array) -> bool:
    """Whether the constraints with ≠ are clearly met, which the descent does not ensure."""
    point = dict(zip(landscape.unknowns, map(sp.Float, x), strict=True))
    gaps = (c.difference.xreplace(point) for c in tableau.constraints if c.relation == "!=")
    return all(gap.is_finite and abs(gap) > _APART for gap in gaps)


def _best_values(
    tableau: Tableau,
    landscape: OpenTableau,
    solutions: list[Array],
    deadline: float,
    is_coupled: bool,
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """The best few solutions in high precision, each first ``thinned`` and then as it was found.

    ``is_coupled`` says that even a noise that is zero may change the step. The weights are then
    made exact, since only exact weights can prove that this effect cancels.
    """
    is_allowed = partial(_keeps_apart, tableau, landscape)
    removable = weights_of_evaluations(tableau, landscape.unknowns)
    needed = landscape.tolerance if landscape.digits else 10.0**-DIGITS
    for found in islice(filter(is_allowed, solutions), _MOST_CHECKED):
        thin = thinned(landscape, found, removable, lambda: time.monotonic() > deadline)
        for x in filter(is_allowed, [found] if thin is found else [thin, found]):
            x, moving = with_exact_weights(landscape, x, tableau) if is_coupled else (x, x != 0)
            part = Slice(landscape, x, moving)
            if (solution := refined(part, x[moving])).miss < needed:
                values = map(_fraction_or_float, part.whole(solution.x))
                yield dict(zip(landscape.unknowns, values, strict=True))


def _fraction_or_float(value: Any) -> sp.Expr:
    """A simple fraction, if it agrees with the value in all the digits that will be written."""
    with mpmath.workdps(WORKING_DIGITS):
        fraction = Fraction(float(value)).limit_denominator(_LARGEST_DENOMINATOR)
        gap = mpmath.mpf(value) - mpmath.mpf(fraction.numerator) / fraction.denominator
        is_equal = abs(gap) < 10.0 ** -(DIGITS + 2)
        return sp.Rational(fraction) if is_equal else sp.Float(value, WORKING_DIGITS)


def _written(value: sp.Expr, digits: int) -> sp.Expr:
    """An exact number as it is, and any other as a rounded decimal."""
    if value.has(sp.Float):
        value = _fraction_or_float(value.evalf(WORKING_DIGITS))
    return to_expression(in_decimals(value, digits)) if value.is_Float else value


def _filled(tableau: Tableau, values: dict[sp.Symbol, sp.Expr], digits: int) -> Tableau | None:
    """The tableau with these values; None if an entry is undefined, or the class refuses it."""
    given = ((entry, face_value(value)) for entry, value in tableau.entries().items())
    numbers = {entry: value.xreplace(values) for entry, value in given if value.free_symbols}
    if not all(number.is_real for number in numbers.values()):
        return None
    try:
        entries = {entry: _written(number, digits) for entry, number in numbers.items()}
        member = tableau.with_entries(entries, constraints=(), embedded=None)
        member.step()
    except InputError:
        return None
    return member
