"""What a tableau must meet besides its shape: in its nodes, constraints and implicit entries."""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import Entry, rows_of
from conditions.exact.algebra import Algebra
from conditions.exact.constraint import Constraint
from conditions.exact.feasibility import is_feasible
from conditions.exact.notation import to_text
from conditions.exact.rounding import decimals_in, face_value, simple_fractions
from conditions.exact.zero_test import Judge, Status
from conditions.reports import printable


def node_equations(
    matrix: str, nodes: Mapping[Entry, sp.Expr], entries: Mapping[Entry, sp.Expr]
) -> list[Constraint]:
    """What the symbols must meet for the nodes to be the row sums of the matrix."""
    algebra = Algebra([*entries.values(), *nodes.values()])
    judge, found = Judge(algebra), []
    rows = rows_of(entries, matrix, len(nodes))
    for (entry, node), row in zip(nodes.items(), rows, strict=True):
        row_sum = sp.Add(*row)
        status = judge.status(algebra.lift(node) - algebra.lift(row_sum))
        if status is Status.DEPENDS:
            fractions = simple_fractions(decimals_in([row_sum, node]))
            left, right = (face_value(side.xreplace(fractions)) for side in (row_sum, node))
            found.append(Constraint(left, "=", right))
        elif status is not Status.HOLDS:
            raise InputError(
                f"{entry} is {to_text(node)}, which is not the row sum of "
                f"{matrix}: row {entry.row} sums to {to_text(row_sum)}"
            )
    return found


def open_constraints(given: Iterable[object]) -> tuple[Constraint, ...]:
    """The constraints that are not known to hold. It is an error if they cannot be met."""
    kept = []
    for item in given:
        with located("constraints"):
            constraint = item if isinstance(item, Constraint) else Constraint.parse(str(item))
            holds = constraint.holds()
            if holds is False:
                raise InputError(f"{constraint} is false")
        if holds is None:
            kept.append(constraint)
    # Constraints that all have the form a ≠ b can always be met.
    if any(constraint.relation != "!=" for constraint in kept) and is_feasible(kept) is False:
        raise InputError("the constraints contradict each other: no real values meet them")
    return tuple(dict.fromkeys(kept))


def require_used(definition: ClassDefinition, implicit: Sequence[Entry], stages: int) -> None:
    """Refuse implicit entries that the step ignores, as when it sums only over earlier stages."""
    if not implicit:
        return
    step = definition.member(definition.general(stages, implicit)).step()
    used = {symbol for number in step.numbers() for symbol in number.free_symbols}
    for entry in implicit:
        if entry.symbol not in used:
            raise InputError(
                f"{entry} is on or above the diagonal, but the class "
                f"{printable(definition.name)} does not use it; for implicit members, "
                "pass whole rows to step.dot"
            )
