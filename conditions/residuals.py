"""The residuals of a tableau in a list of order conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from conditions.blocks.condition import Condition, evaluator_for
from conditions.exact.constraint import equations
from conditions.exact.notation import tidy, to_text
from conditions.exact.zero_test import Judge, Status
from conditions.tableaux.tableau import Tableau


@dataclass(frozen=True)
class Failure:
    """A condition that is not known to hold. ``status`` is fails, depends or undecided."""

    condition: Condition
    value: sp.Expr
    status: Status

    def to_dict(self) -> dict[str, Any]:
        return {
            "number": self.condition.number,
            "formula": str(self.condition.formula),
            "value": to_text(self.value),
            "target": to_text(self.condition.target),
            "status": self.status.value,
        }


class Residuals:
    """Tests conditions on a tableau. ``judge`` records whether any held only approximately."""

    def __init__(
        self, tableau: Tableau, conditions: Sequence[Condition], tol: sp.Expr | None = None
    ) -> None:
        assumed, self._conditions = equations(tableau.constraints), conditions
        self.evaluate = evaluator_for(conditions, tableau.blocks(), assumed)
        self.judge = Judge(self.evaluate.algebra, tol, assumed)

    def status(self, condition: Condition) -> Status:
        return self.judge.status(condition.residual(self.evaluate))

    def unmet(self) -> Iterator[Condition]:
        return (c for c in self._conditions if self.status(c) is not Status.HOLDS)

    def failures(self) -> tuple[Failure, ...]:
        lower = self.evaluate.algebra.lower
        return tuple(
            Failure(c, tidy(lower(c.formula.value(self.evaluate))), self.status(c))
            for c in self.unmet()
        )
