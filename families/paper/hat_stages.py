"""What the solver is told about the paper's class: an order of work, and a symmetry.

The Ĥ stages are those that A2 and B2 define. Any order of them gives the same method.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.blocks.condition import Condition
from conditions.blocks.formula import Evaluator
from conditions.exact.algebra import Poly
from families.solver.splitting import Case, Plan, SameAs, Stage, Use
from families.solver.unknowns import Unknowns

HAT_BLOCKS = ("A2", "B2", "beta3", "beta4")  # one row, or entry, for each Ĥ stage
_SIGN_CONDITION = 4  # (beta1^T e)^2 = 1


def with_hat_order(blocks: Mapping[str, list[Any]], order: Sequence[int]) -> dict[str, list[Any]]:
    """The blocks with their Ĥ stages reordered, which gives the same method."""
    return dict(blocks) | {name: [blocks[name][i] for i in order] for name in HAT_BLOCKS}


class PaperUnknowns(Unknowns):
    """The unknowns of a tableau of the paper's class. As there, c1 is the sum of beta1."""

    late_sums = HAT_BLOCKS

    def _summed_rows(self) -> list[tuple[str, str, list[sp.Expr]]]:
        return [("c1", "the sum of beta1", self.blocks["beta1"]), *super()._summed_rows()]

    def _summed_weights(self) -> Sequence[str]:
        return ()

    def _block_order(self, conditions: Sequence[Condition]) -> Sequence[str]:
        return ("beta4", "beta3", "beta2", "beta1", "alpha", "A0", "A2", "A1", "B2", "B0", "B1")

    @cached_property
    def free_hat_stages(self) -> list[int]:
        """Ĥ stages, from 0, that can be reordered in any completion to give another."""
        A2, B2, *weights = (self.tableau.written(name) for name in HAT_BLOCKS)
        rows = [[*A2[i], *B2[i], *(w[i] for w in weights)] for i in range(self.tableau.stages)]
        patterns = [[None if self._is_lone(value) else value for value in row] for row in rows]
        alike = [i for i, pattern in enumerate(patterns) if pattern == patterns[0]]
        return alike if None in patterns[0] and len(alike) > 1 else []

    def row_sum(self, name: str, row: int) -> sp.Expr:
        return sp.Add(*self.blocks[name][row - 1])

    def plan(self, conditions: Sequence[Condition]) -> Plan:
        if not (self.free_hat_stages and any(value.is_Symbol for value in self.blocks["beta2"])):
            return [Use(self.equations(conditions))]
        # The drift's conditions first: if they clash, the noise stages need no solving.
        drift = [c for c in conditions if c.formula.blocks <= {"alpha", "A0"}]
        return [Use(self.equations(drift)), *self.staged_plan(conditions)]

    def staged_plan(self, conditions: Sequence[Condition], cases: Plan | None = None) -> Plan:
        """A plan that solves the conditions in groups, each of which brings in further blocks."""
        left = self.equations(conditions)
        blocks = {condition.number: condition.formula.blocks for condition in conditions}
        # The sign c1 = ±1 is left for last, so that both signs share one derivation.
        sign = {n: left.pop(n) for n in [_SIGN_CONDITION] if n in left}

        def within(*names: str) -> dict[int, Poly]:
            return {n: left.pop(n) for n in list(left) if blocks[n] <= set(names)}

        noise = ("beta1", "beta2", "B1")
        hats = ("beta1", "beta3", "beta4", "B2")
        plan: list[Stage] = [Case(self.poly(sp.Add(*self.blocks["beta1"])), ("", [Use(sign)]))]
        plan.append(Use(within(*noise), settle=True))
        row_sums = within(*hats)
        if any(condition.order == 2 and condition.number in row_sums for condition in conditions):
            plan += self._zero_row_first(conditions)
        plan.append(Use(row_sums, settle=True))
        plan.append(Use(within(*noise, *hats, "A1", "A2"), settle=True))
        return [*plan, Use(left), *(cases or ()), Use({}, settle=True), Use(sign)]

    def _zero_row_first(self, conditions: Sequence[Condition]) -> Plan:
        """Use the symmetry to assume that if any row of B2 sums to zero, then the first does."""
        if not self.free_hat_stages:
            return []
        plan: Plan = []
        for row in (i + 1 for i in reversed(self.free_hat_stages[1:])):
            order = list(range(self.tableau.stages))
            order[0], order[row - 1] = row - 1, 0
            if not self._is_invariant(conditions, order):
                return []
            same = SameAs(f"exchanging Ĥ stages 1 and {row} leaves every condition as it is")
            plan = [Case(self.poly(self.row_sum("B2", row)), ("", [same]), ("", plan))]
        return [Case(self.poly(self.row_sum("B2", 1)), otherwise=("", plan))]

    def _is_invariant(self, conditions: Sequence[Condition], order: Sequence[int]) -> bool:
        exchanged = Evaluator(with_hat_order(self.blocks, order), algebra=self.algebra)
        return all(c.residual(exchanged) == c.residual(self._evaluate) for c in conditions)
