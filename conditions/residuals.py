"""A tableau checked against the 59 conditions and against Butcher's."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from conditions.butcher import deterministic_order
from conditions.classes.the_59 import CONDITIONS, Condition, evaluator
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


@dataclass(frozen=True)
class Check:
    """The orders that the conditions guarantee, and what fails up to the order asked."""

    deterministic: int
    weak: int
    failures: tuple[Failure, ...]
    exact: bool
    digits: int | None


def check(tableau: Tableau, order: int = 2, tol: sp.Expr | None = None) -> Check:
    evaluate = evaluator(tableau)
    algebra = evaluate.algebra
    judge = Judge(algebra, tol, equations(tableau.constraints))
    weak, failures = 2, []
    for condition in CONDITIONS:
        if condition.order > max(order, weak):
            break
        value = evaluate(condition.formula)
        status = judge.status(value - algebra.lift(condition.target))
        if status is not Status.HOLDS:
            weak = min(weak, condition.order - 1)
            if condition.order <= order:
                failures.append(Failure(condition, tidy(algebra.lower(value)), status))
    deterministic = deterministic_order(evaluate, judge, tableau.stages)
    return Check(deterministic, weak, tuple(failures), judge.exact, judge.digits)
