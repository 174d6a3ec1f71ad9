"""The solver, run on the unknowns of a tableau of any class."""

import time
from collections.abc import Sequence

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition
from conditions.blocks.goal import Goal
from conditions.classes.the_59 import CONDITIONS
from conditions.requirements import deterministic_conditions, order_conditions
from conditions.residuals import Residuals
from conditions.series.reduction import Generated
from conditions.tableaux.tableau import Tableau
from families.paper.hat_stages import PaperUnknowns
from families.solver.solutions import Solution, solutions_of
from families.solver.splitting import Branch, Given, solve
from families.solver.system import Contradiction, GaveUp, System
from families.solver.unknowns import Unknowns


class Solving:
    """Solve the conditions for a goal. ``unfinished`` says why ``solutions`` may be incomplete.

    ``zero`` lists further expressions that must vanish. ``known`` says that the tableau already has
    the weak and the strong order; the solver then brings in no unknowns of its own.
    """

    def __init__(
        self,
        tableau: Tableau,
        goal: Goal,
        seconds: float,
        zero: Sequence[sp.Expr] = (),
        known: bool = False,
    ) -> None:
        self.listed = Generated(()) if known else order_conditions(tableau, goal)
        # Up to this deterministic order, Butcher's conditions are among the stochastic ones.
        is_implied = not known and (goal.deterministic or 0) <= goal.implied_deterministic
        self._butcher = deterministic_conditions(tableau, 0 if is_implied else goal.deterministic)
        self.conditions = list(self.listed.conditions)
        if tableau.is_rounded:
            # The solver takes decimals as exact, so it must not see the conditions that the
            # tableau already meets only to its digits.
            self.conditions, self._butcher = (
                list(Residuals(tableau, part).unmet()) for part in (self.conditions, self._butcher)
            )
        is_paper = tableau.definition.published is CONDITIONS and self.listed.conditions[:1] in (
            (),
            CONDITIONS[:1],
        )
        self.unknowns = (PaperUnknowns if is_paper else Unknowns)(
            tableau,
            seconds,
            [*self.conditions, *self._butcher],
            also=zero,
            # Eliminate the last parameters first. In the paper's families they belong to A0, in
            # which Butcher's conditions are simplest.
            first=tableau.symbols[::-1] if known else (),
            use_sums=not known and not zero,
        )
        self._zero = zero
        self.tree = self._tree(self.conditions)
        self.solutions, self.unfinished = self._leaf_solutions(self.tree)

    def _tree(self, conditions: Sequence[Condition]) -> Branch:
        unknowns, tableau = self.unknowns, self.unknowns.tableau
        plan = [
            Given([unknowns.poly(value) for value in self._zero]),
            *unknowns.given(tableau.constraints, tableau.entries().values()),
            Given([*map(unknowns.residual, self._butcher)]),
        ]
        return solve(System(unknowns.ring), [*plan, *unknowns.plan(conditions)])

    def _leaf_solutions(self, tree: Branch) -> tuple[list[Solution], list[str]]:
        unknowns = self.unknowns
        inequalities = tuple(
            c for c in unknowns.tableau.constraints if c.relation not in ("=", "!=")
        )
        found: list[Solution] = []
        unfinished = tree.give_ups()
        # Past the time limit, one more second is allowed for writing out what was found.
        unknowns.ring.deadline = max(unknowns.ring.deadline, time.monotonic() + 1)
        for _, leaf in tree.solutions():
            try:
                found += solutions_of(leaf, inequalities)
            except (GaveUp, InputError) as reason:
                unfinished.append(str(reason))
        return found, list(dict.fromkeys(unfinished))

    def is_met_by(self, member: Tableau) -> bool:
        """Check one member directly against the conditions, without the solver."""
        return not any(Residuals(member, [*self.listed.conditions, *self._butcher]).unmet())

    def clash(self) -> list[Condition]:
        """Conditions that cannot hold together, reduced to as few as the time allows."""
        ring = self.unknowns.ring
        deadline = min(max(ring.deadline, time.monotonic() + 1), time.monotonic() + 10)

        def is_empty(chosen: Sequence[Condition]) -> bool:
            ring.deadline = min(deadline, time.monotonic() + 3)
            attempt = self._tree(chosen)
            return time.monotonic() < deadline and self._leaf_solutions(attempt) == ([], [])

        ends = (end for _, end in self.tree.ends() if isinstance(end, Contradiction))
        used = {number for end in ends for number in end.origin.uses}
        kept = [condition for condition in self.conditions if condition.number in used]
        if not is_empty(kept):
            kept = list(self.conditions)
        for condition in reversed(kept):
            if is_empty(fewer := [other for other in kept if other is not condition]):
                kept = fewer
        return kept
