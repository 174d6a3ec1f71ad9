"""What is asked of a method that is sought, and the norm by which it is chosen."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from conditions.blocks.goal import Goal
from conditions.error_norm import ErrorNorm, error_norm
from conditions.series.levels import Level, Sense
from conditions.tableaux.tableau import Tableau


class Wishes(NamedTuple):
    """What the user asks of a search.

    ``bound`` limits the size of the entries, ``fixed`` gives values to parameters, and the blocks
    in ``zero`` must vanish. The error norm is minimised for this number of ``noises``.
    """

    goal: Goal
    bound: sp.Expr
    fixed: Mapping[str, Any] = {}
    noises: int = 1
    zero: Sequence[str] = ()
    bounds_constants: bool = True  # whether the bound is also for entries that cannot move
    times_within_step: bool = False


def is_judged_strongly(goal: Goal) -> bool:
    """Whether to minimise the strong error: if a strong order is asked, and no weak one above 2."""
    return bool(goal.strong) and (goal.weak or 0) <= 2


def leading_level(goal: Goal) -> Level:
    """The order and the sense of the leading error of a method that meets the goal."""
    if is_judged_strongly(goal):
        return Level(int(2 * (goal.strong or 0)) + 1, Sense.PATHWISE)
    return Level(int(2 * (goal.weak or 0)) + 2)


def leading_error(tableau: Tableau, noises: int, goal: Goal) -> ErrorNorm:
    return error_norm(tableau, noises, strong=is_judged_strongly(goal), structure=goal.structure)
