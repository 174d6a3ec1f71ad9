"""How a step on a linear SDE depends on its normal variables: as a polynomial, of what degrees."""

from collections.abc import Sequence

import sympy as sp

from conditions.steps.step import TIME as CLOCK
from conditions.steps.unrolling import Terms, Unrolled
from conditions.steps.variables import Draw
from srk_symbolic._simulation.problems.problem import TIME


def has_normal_times(unrolled: Unrolled, normals: Sequence[Draw]) -> bool:
    return any(unrolled.time(operation).has(*normals) for operation in unrolled.operations)


def degree_in(
    draw: Draw,
    unrolled: Unrolled,
    fields: Sequence[Sequence[sp.Expr]],
    state: Sequence[sp.Symbol],
) -> int | None:
    """A bound on the degree of the step in this draw, or None if it may be no polynomial."""
    operations = unrolled.operations
    moves = [any(entry.has(*state) for entry in field) for field in fields]
    is_timed = [any(entry.has(TIME) for entry in field) for field in fields]
    evaluations = [op for op in operations if op.column not in (None, CLOCK)]
    if any(is_timed[op.column or 0] and unrolled.time(op).has(draw) for op in evaluations):
        return None
    degrees = [0] * len(operations)

    def of_terms(terms: Terms) -> int:
        found = (
            degrees[i] + int(product.as_powers_dict()[draw])
            for i, product in terms
            if operations[i].column != CLOCK
        )
        return max(found, default=0)

    # An implicit stage's degree stops growing, unless the draw is in the matrix that it inverts.
    for _ in range(len(unrolled.unknowns) + 2):
        before = degrees.copy()
        for i, (column, terms) in enumerate(operations):
            if i in unrolled.unknowns:
                degrees[i] = degrees[unrolled.unknowns[i]]
            elif column is None or (column != CLOCK and moves[column]):
                degrees[i] = of_terms(terms)
        if degrees == before:
            return of_terms(unrolled.increment)
    return None
