"""The three classifications, derived from the order conditions alone.

Each solver gives the case-splitting solver a plan: an order for the conditions, and the paper's
case distinctions as splits. No formula of the paper's families is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from conditions.classes.the_59 import CONDITIONS, Condition
from conditions.exact.algebra import Poly
from conditions.tableaux.tableau import Tableau
from families.solver.splitting import Branch, Case, Plan, Stage, Use, solve
from families.solver.system import System
from families.solver.unknowns import Unknowns

_SIGN_CONDITION = 4  # (beta1^T e)^2 = 1
CASE_NAMES = tuple(n + a + i for n in "1234" for a in "ab" for i in ("i", "ii", "iii"))


@dataclass(frozen=True)
class Derivation:
    """A tree of cases for the general tableau with some number of stages."""

    title: str
    unknowns: Unknowns
    tree: Branch


def _numbered_up_to(conditions: Sequence[Condition], last: int) -> list[Condition]:
    return [condition for condition in conditions if condition.number <= last]


def _derive(title: str, stages: int, conditions: Sequence[Condition], seconds: float) -> Derivation:
    unknowns = Unknowns(Tableau.symbolic(stages), seconds)
    plan = staged_plan(unknowns, conditions, _paper_cases(unknowns) if stages == 3 else None)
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


def staged_plan(
    unknowns: Unknowns, conditions: Sequence[Condition], cases: Plan | None = None
) -> Plan:
    """Block by block: each group of conditions is solved before the next brings more unknowns."""
    left = unknowns.equations(conditions)
    blocks = {condition.number: condition.formula.blocks for condition in conditions}
    # The sign c1 = ±1 is left for last, so that both signs share one derivation.
    sign = {n: left.pop(n) for n in [_SIGN_CONDITION] if n in left}

    def within(*names: str) -> dict[int, Poly]:
        return {n: left.pop(n) for n in list(left) if blocks[n] <= set(names)}

    noise = ("beta1", "beta2", "B1")
    hats = ("beta1", "beta3", "beta4", "B2")
    plan: list[Stage] = [Case(unknowns.poly(sp.Add(*unknowns.blocks["beta1"])), ("", [Use(sign)]))]
    plan.append(Use(within(*noise), settle=True))
    row_sums = within(*hats)
    if any(condition.order == 2 and condition.number in row_sums for condition in conditions):
        plan += unknowns.zero_row_first(conditions)
    plan.append(Use(row_sums, settle=True))
    plan.append(Use(within(*noise, *hats, "A1", "A2"), settle=True))
    return [*plan, Use(left), *(cases or ()), Use({}, settle=True), Use(sign)]


def _paper_cases(unknowns: Unknowns) -> Plan:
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
