"""Verification: the verdict, and for a tableau that fails, what would help."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from conditions.blocks.goal import Goal
from conditions.decide import explained, fairly_decided, with_embedded_orders
from conditions.exact.parser import to_tolerance
from conditions.steps.method import Method
from conditions.tableaux.provenance import class_is_assumed
from conditions.tableaux.tableau import Tableau
from conditions.verdict import Verdict
from srk_symbolic._diagnosing import diagnose, nearest
from srk_symbolic._loading import Source, load


def verify(
    source: Source,
    *,
    order: float | Sequence[float] | None = None,
    tol: Any = None,
    strong: float | None = None,
    structure: str | None = None,
) -> Verdict:
    """Decide whether a method has a weak or a strong order.

    Without ``order`` and ``strong``, the goal is what the method claims, or else what its class is
    meant for. A verdict that fails also has each failing condition, the true order, single entries
    that would repair the tableau, and a catalogue scheme close to it. If the tableau was only
    assumed to be of the paper's class and fits another, it says that instead.

    Args:
        source: The method: a :class:`Tableau`, a file, a name in the catalogue, or anything else
            that :func:`load` takes.
        order: The weak order, in halves: up to 4 for additive noise, else up to 3. A pair
            (deterministic, weak) also asks for an order without noise.
        tol: The largest residual that counts as zero. By default exact entries are judged exactly,
            and rounded decimals at their own precision.
        strong: The strong order, in halves up to 2.
        structure: The noise that the orders are for: "constant", "additive", "scalar", "diagonal",
            "commutative" or "general". By default it is that of the claim, or else of the class.

    Returns:
        A :class:`Verdict`, which is true only if the orders are proved.

    Raises:
        InputError: If the source cannot be read, or an argument is out of range.

    Example:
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
    """The verdict with its diagnosis, and the scheme as it was read for that verdict."""
    verdict, read = fairly_decided(scheme, goal, tol)
    is_met = verdict.holds or verdict._is_in_doubt
    if is_met or not isinstance(read, Tableau):
        return replace(verdict, _diagnosis=diagnose(read, goal, tol, is_met)), read
    near = nearest(read, tol, any_class=class_is_assumed(read))
    diagnosis = diagnose(read, goal, tol, holds=False, near=lambda: near)
    return replace(verdict, _diagnosis=diagnosis, nearest=near and near[1]), read
