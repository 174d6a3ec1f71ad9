"""Stochastic methods whose drift part is a given Runge-Kutta method."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import Entry
from conditions.blocks.goal import Goal
from conditions.decide import deterministic_order
from conditions.reports import counted, listed, printable
from conditions.tableaux.tableau import Tableau, tableau_of
from families.completion import Completions, complete, with_fractions

_MOST_UNKNOWNS = 40  # With more unknowns than this, the solver seldom finishes.


def drift_blocks(definition: ClassDefinition) -> tuple[str, str]:
    if not definition.drift_blocks:
        raise InputError(
            f"without noise, the step of the class {printable(definition.name)} is not a "
            "Runge-Kutta method in one matrix and one vector of weights"
        )
    return definition.drift_blocks


def extend(
    ode: Tableau, goal: Goal, seconds: float, schemes: Sequence[Tableau] = ()
) -> Completions:
    """The methods in the class of ``ode`` that meet the goal and have its drift part.

    If there would be too many unknowns, the noise stages are copied from the first of ``schemes``.
    """
    definition, names = ode.definition, drift_blocks(ode.definition)
    drift, remarks = with_fractions(tableau_of(definition, {n: ode.written(n) for n in names}))
    stages = max(ode.stages, definition.fewest_stages if goal == Goal.of(definition) else 1)
    given = {entry: value for entry, value in drift.entries().items() if entry.block in names}
    unknown = [entry for entry in definition.free_entries(stages) if entry.block not in names]
    values, restriction = _shape(definition, stages, unknown, schemes)
    partial = tableau_of(
        definition,
        definition.filled(stages, values | given),
        name=ode.name,
        constraints=[c for c in ode.constraints if c.difference.has(*drift.symbols)],
    )
    deterministic = max(goal.implied_deterministic, deterministic_order(drift))
    result = complete(partial, replace(goal, deterministic=deterministic), seconds)
    notes = [*result.notes, *remarks]
    if ode.stages < stages:
        notes.append(
            f"In this class {goal} needs {counted(stages, 'stage')}, so the method was padded "
            "with unused ones."
        )
    if restriction:
        notes.append(
            f"Only extensions with {restriction} were sought; to look further, solve a tableau "
            "with unknowns of your own."
        )
        result = replace(result, complete=False, _clashing=())
    return replace(result, notes=tuple(notes))


def _shape(
    definition: ClassDefinition, stages: int, unknown: list[Entry], schemes: Sequence[Tableau]
) -> tuple[dict[Entry, sp.Expr], str]:
    """Unknowns or values for the entries outside the drift part.

    The solver cannot finish with an unknown everywhere, so large tableaux get fewer. The second
    result says in words how they were restricted, and is empty if they were not.
    """
    matrix, fewest = drift_blocks(definition)[0], definition.fewest_stages
    band = next(row for row in definition.bands if matrix in row)
    into_drift = [name for name in band[1:] if name and name != matrix]
    # The matrices by which drift evaluations enter the noise stages.
    of_drift = [name for name in definition.nodes.values() if name != matrix]

    def is_early(entry: Entry) -> bool:
        """Whether the entry needs no more noise stages than the class's smallest scheme has."""
        row = 0 if entry.block in into_drift else entry.row
        return max(row, entry.column or 0) <= fewest

    if schemes and len([e for e in unknown if is_early(e) and e.row <= fewest]) > _MOST_UNKNOWNS:
        lent, opened = schemes[0].entries(), [*into_drift, *of_drift[:1]]
        values = {
            entry: entry.symbol if entry.block in opened else lent.get(entry, sp.S.Zero)
            for entry in filter(is_early, unknown)
            if entry.block not in of_drift[1:]
        }
        return values, f"the noise stages of {schemes[0].name}, and unknowns in {listed(opened)}"
    if stages == fewest or fewest == 1:
        return {entry: entry.symbol for entry in unknown}, ""
    idle = [name for name in of_drift if name in definition.full]
    kept = (
        entry
        for entry in filter(is_early, unknown)
        if entry.block not in idle and not (entry.block in into_drift and entry.column != 1)
    )
    limits = [f"{fewest} noise stages", *(f"{name} = 0" for name in idle)]
    limits += [f"{listed(into_drift)} in the first column"] if into_drift else []
    return {entry: entry.symbol for entry in kept}, listed(limits)
