"""The three classifications, derived from the order conditions alone.

Each solver gives the case-splitting solver a plan: an order for the conditions, and the paper's
case distinctions as splits. No formula of the paper's families is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from conditions.blocks.condition import Condition
from conditions.classes.the_59 import CONDITIONS
from conditions.tableaux.tableau import Tableau
from families.paper.hat_stages import PaperUnknowns
from families.solver.splitting import Branch, Case, Plan, solve
from families.solver.system import System

CASE_NAMES = tuple(n + a + i for n in "1234" for a in "ab" for i in ("i", "ii", "iii"))


@dataclass(frozen=True)
class Derivation:
    """A tree of cases for the general tableau with some number of stages."""

    title: str
    unknowns: PaperUnknowns
    tree: Branch


def _numbered_up_to(conditions: Sequence[Condition], last: int) -> list[Condition]:
    return [condition for condition in conditions if condition.number <= last]


def _derive(title: str, stages: int, conditions: Sequence[Condition], seconds: float) -> Derivation:
    unknowns = PaperUnknowns(Tableau.symbolic(stages), seconds)
    plan = unknowns.staged_plan(conditions, _paper_cases(unknowns) if stages == 3 else None)
    return Derivation(title, unknowns, solve(System(unknowns.ring), plan))


def solve_order11(conditions: Sequence[Condition] = CONDITIONS, seconds: float = 60) -> Derivation:
    return _derive("Order (1, 1) with one stage", 1, _numbered_up_to(conditions, 9), seconds)


def solve_order21(conditions: Sequence[Condition] = CONDITIONS, seconds: float = 60) -> Derivation:
    """Condition 10 is all that deterministic order 2 adds to weak order 1."""
    return _derive("Order (2, 1) with two stages", 2, _numbered_up_to(conditions, 10), seconds)


def solve_order22(
    conditions: Sequence[Condition] = CONDITIONS, seconds: float = 60, stages: int = 3
) -> Derivation:
    count = {1: "one stage", 2: "two stages", 3: "three stages"}[stages]
    return _derive(f"Order (2, 2) with {count}", stages, conditions, seconds)


def _paper_cases(unknowns: PaperUnknowns) -> Plan:
    """Cases 1 to 4, a and b, and i to iii of section 3.3, made disjoint."""
    alpha, A2, B0 = (unknowns.blocks[name] for name in ("alpha", "A2", "B0"))
    second, third = unknowns.row_sum("B0", 2), unknowns.row_sum("B0", 3)
    determinant = alpha[1] * (A2[1][2] - A2[2][2]) - alpha[2] * (A2[1][1] - A2[2][1])

    def split(value: sp.Expr, if_zero: str | Case, otherwise: str | Case) -> Case:
        zero, other = ((s, ()) if isinstance(s, str) else ("", [s]) for s in (if_zero, otherwise))
        return Case(unknowns.poly(value), zero, other)

    return [
        split(second, "1", split(third, "2", split(third - second, "3", "4"))),
        split(B0[2][1], "a", "b"),
        split(determinant, split(alpha[1], "iii", "ii"), "i"),
    ]
