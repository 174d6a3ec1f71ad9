"""A tableau with unknowns as a ``Landscape``: its order conditions, its limits and a cost."""

from collections.abc import Iterator

import sympy as sp

from conditions.blocks.formula import Evaluator
from conditions.blocks.goal import Goal
from conditions.exact.constraint import equations, symbols_in
from conditions.exact.rounding import decimals_in, face_value
from conditions.requirements import deterministic_conditions, published
from conditions.series.levels import Coverage, levels_of
from conditions.steps.step import TIME
from conditions.steps.unrolling import unroll
from conditions.tableaux.tableau import Tableau
from families.numerics.descent import Array, Landscape
from families.numerics.unexpanded import Sweeps, Unexpanded, UnexpandedRing
from families.search.tree_errors import SumOfSquares, leading_errors, weighted_errors
from families.search.wishes import Wishes

_RIDGE = 1e-4  # A coefficient of 10 must lower the squared norm by 1 % to be worth its size.
_SLACK = sp.Rational(1, 10**7)  # the gap by which a strict inequality must hold


class OpenTableau(Landscape):
    """A point gives values to the ``unknowns``. ``digits`` is the precision of rounded entries."""

    def __init__(self, tableau: Tableau, wishes: Wishes) -> None:
        tied = symbols_in(tableau.constraints) - set(tableau.symbols)
        self.unknowns = [*tableau.symbols, *sorted(tied, key=str)]
        decimals = decimals_in(tableau.entries().values())
        self.digits = max((decimal.digits for decimal in decimals), default=None)
        # If some entries are rounded, the conditions may be solvable only to that precision.
        self.tolerance = max(1e-10, 10.0 ** (1 - self.digits) if self.digits else 0)
        ring = UnexpandedRing()
        zero = [v for entry, v in tableau.entries().items() if entry.block in wishes.zero]
        zero += equations(tableau.constraints)
        conditions = [*_conditions(ring, tableau, wishes.goal), *map(ring.lift, zero)]
        limits = map(ring.lift, _limits(tableau, wishes))
        self._conditions = Sweeps([*filter(None, dict.fromkeys(conditions))], self.unknowns)
        self._limits = Sweeps([*dict.fromkeys(limits)], self.unknowns)
        errors = leading_errors(ring, tableau.step(), wishes.goal, wishes.noises)
        self.squared_norm = SumOfSquares(errors.items(), self.unknowns)

    def cost(self, x: Array) -> tuple[float, Array]:
        """The squared norm, with a slight penalty on size to fix unknowns that it leaves free."""
        (squared, gradient), size = self.squared_norm(x), 1 + _RIDGE * float(x @ x)
        return squared * size, gradient * size + 2 * _RIDGE * squared * x

    def residuals(self, x: Array) -> Array:
        return self._conditions.values(x)

    def jacobian(self, x: Array) -> Array:
        return self._conditions.jacobian(x)

    def margins(self, x: Array) -> Array:
        return self._limits.values(x)

    def margin_slopes(self, x: Array) -> Array:
        return self._limits.jacobian(x)


def _conditions(ring: UnexpandedRing, tableau: Tableau, goal: Goal) -> list[Unexpanded]:
    """What must vanish: the class's published conditions if they apply, else the trees' errors."""
    is_implied = (goal.deterministic or 0) <= goal.implied_deterministic
    listed = deterministic_conditions(tableau, 0 if is_implied else goal.deterministic)
    by_trees: list[Unexpanded] = []
    if required := published(tableau.definition, goal):
        listed += required
    else:
        coverage = Coverage(tableau.step(), None, goal.structure, few_will_do=True)
        by_trees += weighted_errors(ring, tableau.step(), coverage.layers(*levels_of(goal)))
    evaluate = Evaluator(tableau.blocks(), algebra=ring)  # type: ignore[arg-type]
    return [*by_trees, *(condition.residual(evaluate) for condition in listed)]


def _limits(tableau: Tableau, wishes: Wishes) -> Iterator[sp.Expr]:
    """The expressions that must not be negative. Constant entries and times are not limited."""
    for value in map(face_value, tableau.entries().values()):
        if value.free_symbols:
            yield from (wishes.bound - value, wishes.bound + value)
    for constraint in tableau.constraints:
        if constraint.relation not in ("=", "!="):
            side = constraint.difference * (1 if constraint.allows(1) else -1)
            yield side if constraint.allows(0) else side - _SLACK
    for time in stage_times(tableau) if wishes.times_within_step else ():
        if time.free_symbols:
            yield from (time, 1 - time)


def stage_times(tableau: Tableau) -> list[sp.Expr]:
    """The stage times as fractions of the step. Two noises are used, so that all stages occur."""
    unrolled = unroll(tableau.step(), 2)
    made = (operation for operation in unrolled.operations if operation.column not in (None, TIME))
    return list(dict.fromkeys(face_value(unrolled.time(operation)) for operation in made))
