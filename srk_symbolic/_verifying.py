"""Verification: the verdict, and for a tableau that fails, what would help."""

from dataclasses import replace
from typing import Any

import sympy as sp

from conditions.blocks.goal import Goal
from conditions.decide import explained, fairly_decided, with_embedded_orders
from conditions.exact.parser import to_tolerance
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau, class_is_assumed
from conditions.verdict import Verdict
from srk_symbolic._diagnosing import diagnose, nearest
from srk_symbolic._loading import Source, load


def verify(
    source: Source,
    *,
    order: float | None = None,
    tol: Any = None,
    strong: float | None = None,
    structure: str | None = None,
) -> Verdict:
    """Whether a method has a weak ``order`` or a ``strong`` one, for noise of some ``structure``.

    By default that is what the method claims, or else what its class is meant for. Exact input
    gets an exact verdict, and rounded decimals are judged at their own precision, unless ``tol``
    sets the largest residual allowed. A verdict that fails also has each failing condition, the
    true order, single entries that would repair the tableau, and a catalogue scheme close to it.
    If it was only assumed to be of the paper's class and fits another, it says that instead. For an
    embedded pair it also has the orders of the second method.

    >>> verify("DRI1").order
    (3, 2)
    >>> typo = load("DRI1").with_entries({"A1[3,1]": "324/491"})
    >>> verdict = verify(typo)
    >>> verdict.holds, verdict.failed, verdict.repairs
    (False, [13, 27, 28], (Repair(entry='A1[3,1]', value=342/491),))
    """
    scheme, tolerance = load(source), to_tolerance(tol)
    verdict, read = diagnosed(scheme, Goal.of(scheme, order, strong, structure), tolerance)
    verdict = with_embedded_orders(verdict, scheme)
    is_settled = verdict.holds or verdict._is_in_doubt or verdict._other_class
    return verdict if is_settled else explained(verdict, read)


def diagnosed(scheme: Method, goal: Goal, tol: sp.Expr | None = None) -> tuple[Verdict, Method]:
    """The verdict with its diagnosis, and the reading of the scheme that it is of."""
    verdict, read = fairly_decided(scheme, goal, tol)
    is_met = verdict.holds or verdict._is_in_doubt
    verdict = replace(verdict, _diagnosis=diagnose(read, goal, tol, is_met))
    if is_met or not isinstance(read, Tableau):
        return verdict, read
    near = nearest(read, tol, any_class=class_is_assumed(read))
    return replace(verdict, nearest=near and near[1]), read
