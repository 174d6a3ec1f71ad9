"""The conditions that a class sets for a goal: its published list, or else generated ones."""

from collections.abc import Iterable
from dataclasses import replace

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import Entry
from conditions.blocks.goal import Goal
from conditions.butcher import butcher_conditions, noiseless, orders_needed
from conditions.series.matrix_form import NoMatrixForm
from conditions.series.reduction import Generated, entry_by_entry, in_matrix_form, of_step
from conditions.steps.method import ADDITIVE, HIGHEST_STRONG, highest_weak
from conditions.tableaux.tableau import Tableau

HIGHEST_GENERATED = 2  # the highest weak order with generated conditions, for non-additive noise


def published(definition: ClassDefinition, goal: Goal) -> list[Condition]:
    """The class's published conditions for this goal; none if its list is for something else."""
    orders = {condition.order for condition in definition.published}
    if (
        goal.generate
        or goal.strong
        or goal.structure != definition.structure
        or goal.weak not in orders
    ):
        return []
    return [c for c in definition.published if (c.order or 0) <= (goal.weak or 0)]


def sufficient_only(definition: ClassDefinition, goal: Goal) -> str:
    """A name for the published, only sufficient conditions of this goal, or "" if none apply."""
    count = len(published(definition, goal))
    return f"the paper's {count} conditions" if count else ""


def generated(
    definition: ClassDefinition,
    goal: Goal,
    stages: int | None = None,
    also: Iterable[Entry] = (),
    noises: int | None = None,
    noise_model: str = "paired",
) -> Generated:
    """The conditions in matrix form, or for a class that has none, entry by entry.

    The unknowns are then the free entries of so many ``stages``, and those in ``also``.
    """
    highest = highest_weak(goal.structure) if goal.structure in ADDITIVE else HIGHEST_GENERATED
    if (goal.weak or 0) > highest or (goal.strong or 0) > HIGHEST_STRONG:
        raise InputError(
            f"conditions are generated up to order {HIGHEST_GENERATED}, and for additive noise "
            f"up to weak order {highest_weak('additive')}"
        )
    goal = replace(goal, deterministic=None)
    try:
        if (goal.weak or 0) > 3:  # Most classes already fail order 3, which has far fewer trees.
            lower = in_matrix_form(definition, replace(goal, weak=3), noises, noise_model)
            if lower.contradictory:
                return lower
        return in_matrix_form(definition, goal, noises, noise_model)
    except NoMatrixForm:
        if stages is None:
            definition.member(definition.general(definition.fewest_stages)).step(noise_model)
            raise
    step = definition.member(definition.general(stages, also)).step(noise_model)
    return of_step(step, goal, noises, definition.entries(stages))


def order_conditions(tableau: Tableau, goal: Goal) -> Generated:
    """What the tableau must meet for the weak and the strong order of the goal."""
    if listed := published(tableau.definition, goal):
        return Generated(tuple(listed))
    return generated(tableau.definition, goal, tableau.stages, tableau.implicit_entries())


def deterministic_conditions(tableau: Tableau, order: int | None) -> list[Condition]:
    """The conditions for this order on equations without noise. All have the number 0."""
    definition, orders = tableau.definition, orders_needed(tableau, order or 0)
    if definition.drift_blocks or not orders:
        blocks = definition.drift_blocks or ()
        return [condition for p in orders for condition in butcher_conditions(p, *blocks)]
    step = definition.member(definition.general(tableau.stages, tableau.implicit_entries())).step()
    found = entry_by_entry(step, [*map(noiseless, orders)], definition.entries(tableau.stages))
    return [replace(condition, number=0) for condition in found.conditions]
