"""The member of a family, or of any tableau with unknowns, that has the smallest error."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from conditions.bad_input import InputError, unknown, whole_number
from conditions.blocks.goal import Goal
from conditions.tableaux.tableau import with_possible_chances
from conditions.wording import option
from families.paper import published
from families.solver.family import UNNAMED, Family
from srk_symbolic._designing import positive
from srk_symbolic._diagnosing import warn_of_diagnosis
from srk_symbolic._listings import Listing
from srk_symbolic._loading import load_all

if TYPE_CHECKING:
    from families.search.optimum import Optimum

_DEFAULT_BOUND = 100  # keeps a search from following a valley to infinity
_COMMON_PARAMETERS = ("c1", "c3", "c4", "c5")


def _searched(given: Any, fixed: Mapping[str, Any]) -> list[Family]:
    """The families to optimise over. A tableau with unknowns is wrapped as a family."""
    if given is None:
        if others := [name for name in fixed if name not in _COMMON_PARAMETERS]:
            raise InputError(f"{others[0]} means something else in each family; name the family")
        return [*map(published.published, published.CASES)]
    if isinstance(given, Family):
        return [given]
    if isinstance(given, str) and not os.path.isfile(given) and published.is_name(given):
        return [published.published(given)]
    if isinstance(given, Listing) and all(isinstance(each, Family) for each in given.values()):
        if not given:
            raise InputError("there is no family to choose from")
        return list(given.values())
    if isinstance(getattr(given, "solutions", None), tuple):
        tableaux = list(given.solutions)
    else:
        tableaux = load_all(given, "has no entries to choose")
    if not any(tableau.symbols for tableau in tableaux):
        raise InputError("there are no symbols to choose values for; put some in the entries")
    for tableau in tableaux[:1]:
        warn_of_diagnosis(tableau)
    return [Family(t.name or UNNAMED, with_possible_chances(t)) for t in tableaux]


def optimize(
    family: Any = None,
    /,
    *,
    noises: int = 1,
    zero: str | Iterable[str] = (),
    deterministic_order: int | None = None,
    bound: Any = None,
    seed: int = 0,
    restarts: int | None = None,
    progress: Callable[[float], None] | None = None,
    order: float | None = None,
    strong: float | None = None,
    structure: str | None = None,
    **fixed: Any,
) -> "Optimum | None":
    """Find the member of a family that has the smallest leading error norm.

    The requirements are solved in formulas, and what is then free is searched from random starts.
    Whatever the norm for one noise leaves open is chosen by the norm for two. Order conditions that
    cannot be solved in formulas within ten seconds are solved numerically, as by :func:`search`.

    Args:
        family: A family or its name, any tableau with unknowns, a list of those tableaux, or the
            result of :func:`solve`, :func:`extend` or :func:`families`. The default is all the
            paper's families of order (2, 2).
        noises: The number of noises for the norm, up to 3 and by default 1.
        zero: The blocks that must vanish, such as "A2"; by default none.
        deterministic_order: The order that the member must have without noise, if it matters.
        bound: The largest size of a coefficient, by default 100.
        seed: One seed gives one result. The default is 0.
        restarts: The random starts in each part of a family: 40 by default, or 12 if there are
            several families.
        progress: Is called with the share of the work that is done.
        order: The weak order. With neither this nor ``strong``, the orders are those that the
            tableau claims, or else that its class is meant for.
        strong: The strong order.
        structure: The noise for which the orders are asked: "constant", "additive", "scalar",
            "diagonal", "commutative" or "general". The default comes from where the orders do.
        **fixed: Values for some of the symbols, by name.

    Returns:
        The :class:`Optimum`, or None if no member that meets the requirements was found.

    Raises:
        InputError: If there is no symbol to choose, a name is unknown, or an argument is out of
            range.

    Example:
        >>> best = optimize("2aii", c4=1, c5=0, c10=0, c11=0, c12=0, zero="A2", restarts=3)
        >>> round(best.norm, 3), best.stationary
        (1.309, True)
    """
    from families.search import optimum
    from families.search.wishes import Wishes

    chosen = _searched(family, fixed)
    first = chosen[0].tableau
    goal = Goal.of(first, order, strong, structure)
    if any(Goal.of(other.tableau, order, strong, structure) != goal for other in chosen):
        raise InputError("the tableaux claim different orders; pick one of them")
    if goal != Goal.of(first):
        # A copy is not known as one of the paper's families, so its conditions get solved.
        chosen = [replace(each) for each in chosen]
    blocks = [zero] if isinstance(zero, str) else list(zero)
    names = first.definition.blocks
    spellings = {name.lower(): name for name in names} | {name: name for name in names}
    for block in blocks:
        if not {block, str(block).lower()} & spellings.keys():
            raise unknown("block", block, names)
    deterministic = whole_number(option("deterministic_order"), deterministic_order or 0, 0, 12)
    wishes = Wishes(
        goal=replace(goal, deterministic=max(deterministic, goal.deterministic or 0)),
        bound=positive("bound", _DEFAULT_BOUND if bound is None else bound),
        fixed=fixed,
        noises=whole_number(option("noises"), noises, 1, 3),
        zero=[spellings.get(block) or spellings[block.lower()] for block in blocks],
    )
    return optimum.optimize(
        chosen,
        wishes,
        whole_number(option("seed"), seed, 0),
        None if restarts is None else whole_number(option("restarts"), restarts, 1, 10**5),
        progress or (lambda _: None),
    )
