"""Decides whether a method has the orders asked for (the goal) and, if not, what would help."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.goal import Goal
from conditions.butcher import noiseless, order_by_expansion, order_by_formulas
from conditions.certainty import Certainty, KnownOrder
from conditions.classes import BUILT_IN
from conditions.diagnosis import Diagnosis
from conditions.exact.algebra import Algebra
from conditions.exact.constraint import equations
from conditions.exact.rounding import face_value
from conditions.exact.zero_test import Judge, Status
from conditions.order import true_order
from conditions.repair import negated, negated_blocks, repairs
from conditions.reports import printable
from conditions.requirements import (
    HIGHEST_GENERATED,
    deterministic_conditions,
    order_conditions,
    published,
)
from conditions.residuals import Failure, Residuals
from conditions.series.levels import Coverage, levels_of
from conditions.series.local_error import LocalError
from conditions.series.reduction import of_step
from conditions.steps.method import Method, highest_weak
from conditions.steps.tables import possible
from conditions.tableaux.embedded import EmbeddedOrders
from conditions.tableaux.provenance import loosely_read
from conditions.tableaux.tableau import Tableau, embedded_blocks
from conditions.verdict import Verdict

_MOST_STAGES_EXPANDED = 12  # Past this, a failing verdict does not wait for the true order.


def decide(method: Method, goal: Goal, tol: sp.Expr | None = None) -> Verdict:
    """The verdict alone: by the class's published conditions, or else by the tree expansion."""
    facts: dict[str, Any] = {"name": method.name, "_goal": goal, "tol": tol}
    facts["assuming"] = tuple(c for c in method.constraints if c.relation == "=")
    facts["_diagnosis"] = Diagnosis(method.calculus)
    if isinstance(method, Tableau):
        entries = tuple(map(str, method.implicit_entries()))
        facts |= {"method_class": method.method_class, "implicit_entries": entries}
    if isinstance(method, Tableau) and published(method.definition, goal):
        facts |= _by_published(method, goal, tol)
    else:
        if goal.strong and method.step().follows_path and (why := method.step().strong_obstacle):
            raise InputError(why)
        facts |= _by_expansion(method, goal, tol)
        facts["assuming"] += tuple(possible(method.step().tables()))
    (deterministic, weak), strong = facts["order"], facts.get("strong") or 0
    pairs = (deterministic, goal.deterministic), (weak, goal.weak), (strong, goal.strong)
    return Verdict(holds=all(found >= (wanted or 0) for found, wanted in pairs), **facts)


def fairly_decided(method: Method, goal: Goal, tol: sp.Expr | None) -> tuple[Verdict, Method]:
    """A verdict that does not refute an order by a residual that short decimals could explain.

    Also returns the method as it was read for that verdict: exactly, or as possibly rounded.
    """
    strict = decide(method, goal, tol)
    if strict.holds or tol is not None or (loose := loosely_read(method)) is None:
        return strict, method
    lenient = decide(loose, goal)
    if (lenient.order, lenient.strong, lenient.failed) == (
        strict.order,
        strict.strong,
        strict.failed,
    ):
        return strict, method
    if not lenient.holds:
        return lenient, loose
    failures = tuple(replace(failure, status=Status.UNDECIDED) for failure in strict.failures)
    return replace(lenient, holds=False, failures=failures, _is_in_doubt=True), loose


def _by_published(tableau: Tableau, goal: Goal, tol: sp.Expr | None) -> dict[str, Any]:
    listed = tableau.definition.published
    residuals = Residuals(tableau, published(tableau.definition, goal), tol)
    failures = residuals.failures()
    unmet = (c.order or 0 for c in listed if residuals.status(c) is not Status.HOLDS)
    weak = next(unmet, (listed[-1].order or 0) + 1) - 1
    return {
        "order": (order_by_formulas(tableau, residuals.evaluate, residuals.judge), weak),
        "failures": failures,
        "exact": residuals.judge.exact,
        "digits": residuals.judge.digits,
        "implicit": tableau.step().implicitness if tableau.implicit_entries() else None,
        "_caveat": tableau.definition.caveat if weak == listed[-1].order else "",
        "_published": sum((condition.order or 0) <= weak for condition in listed),
    }


def _by_expansion(method: Method, goal: Goal, tol: sp.Expr | None) -> dict[str, Any]:
    highest = highest_weak(goal.structure)
    found = true_order(method, tol=tol, structure=goal.structure, highest=highest, few_will_do=True)
    # Where only a few numbers of noises could be checked, nothing is known for every number.
    is_known = found.noises in (None, 1)
    return {
        "order": (found.deterministic, found.weak if is_known else 0),
        "strong": found.strong if is_known else None,
        "exact": found.exact,
        "digits": found.digits,
        "implicit": found.implicit,
        "true_order": found,
    }


def meets(method: Method, goal: Goal, tol: sp.Expr | None = None) -> bool:
    """Whether the goal is proved. Quicker than a verdict, which also looks beyond it."""
    if isinstance(method, Tableau) and published(method.definition, goal):
        return decide(method, goal, tol).holds
    step = method.step()
    coverage = Coverage(step, None, goal.structure, few_will_do=True)
    layers = coverage.layers(*levels_of(goal))
    layers += map(noiseless, range(1, (goal.deterministic or 0) + 1))
    errors = LocalError(step, method.constraints, tol)
    return not coverage.is_partial and not any(errors.nonzero(layers))


def with_embedded_orders(verdict: Verdict, method: Method) -> Verdict:
    """The verdict on a pair, with the orders of its second method."""
    if not (isinstance(method, Tableau) and embedded_blocks(method) and method.embedded):
        return verdict
    structure, tol = verdict.structure, verdict.tol
    second = (loosely_read(method.embedded) if tol is None else None) or method.embedded
    found = true_order(
        second, tol=tol, structure=structure, highest=highest_weak(structure), few_will_do=True
    )
    weak, strong = found._by_noises[-1], found._strong
    if found.noises not in (None, 1) and weak.value:  # Only a few noises could be checked.
        weak = strong = KnownOrder(None, Certainty.NOT_COMPUTED)
    elif found.remaining:
        weak = weak._replace(certainty=Certainty.AT_LEAST)
    blocks, total = second.definition.drift_blocks, None
    if blocks and not found.deterministic:
        total = face_value(sp.Add(*second.written(blocks[1])))
    orders = EmbeddedOrders(
        found.deterministic,
        weak,
        strong,
        _take_the_same_step(method, method.embedded, tol),
        total if total is not None and total.is_number else None,
    )
    return replace(verdict, embedded=orders)


def _take_the_same_step(first: Tableau, second: Tableau, tol: sp.Expr | None) -> bool:
    """Whether both take the same step. Their weights may still differ, on equal stages."""
    gaps = [*(first.step().increment - second.step().increment).terms.values()]
    assumed = equations(first.constraints)
    judge = Judge(algebra := Algebra([*gaps, *assumed]), tol, assumed)
    return all(judge.holds(algebra.lift(gap)) for gap in gaps)


def has_orders(tableau: Tableau, goal: Goal) -> bool:
    """Whether the tableau meets the goal for all values of its symbols; False if too costly."""
    try:
        return not any(Residuals(tableau, order_conditions(tableau, goal).conditions).unmet())
    except InputError:
        return False


def deterministic_order(tableau: Tableau) -> int:
    if not tableau.definition.drift_blocks:
        return order_by_expansion(LocalError(tableau.step(), tableau.constraints))
    residuals = Residuals(tableau, [])
    return order_by_formulas(tableau, residuals.evaluate, residuals.judge)


def explained(verdict: Verdict, method: Method) -> Verdict:
    """A failing verdict with each condition that fails, the repairs, and the true order."""
    # If the expressions grow too large, the verdict stands with the advice found so far.
    with suppress(InputError):
        if not isinstance(method, Tableau):
            return _with_equations(verdict, method)
        goal, tol = verdict._goal, verdict.tol
        drift = method.definition.drift_blocks
        if drift and not any(v != 0 for e, v in method.entries().items() if e.block not in drift):
            verdict = replace(verdict, _has_no_noise=True)
        butcher = deterministic_conditions(method, goal.deterministic)
        verdict = replace(verdict, _unnumbered=Residuals(method, butcher, tol).failures())
        if (goal.weak or 0) > max(HIGHEST_GENERATED, method.definition.order):
            return verdict  # The class is not meant for this order, whose conditions are slow.
        listed = order_conditions(method, goal)
        if verdict.by_expansion:
            failures = Residuals(method, listed.conditions, tol).failures()
            verdict = replace(verdict, failures=failures)
        if verdict.by_expansion and listed.contradictory:
            # A user's class may have the name of a built-in one.
            is_namesake = method.method_class in BUILT_IN and not method.is_built_in
            name = printable(method.method_class) + (", as defined here," if is_namesake else "")
            verdict = replace(verdict, _hopeless_class=name)
        found = repairs(method, [*listed.conditions, *butcher], tol)
        if verdict.by_expansion:
            found = [r for r in found if meets(method.with_entries({r.entry: r.value}), goal, tol)]
        blocks = negated_blocks(method, [*listed.conditions, *butcher], tol)
        if verdict.by_expansion:
            blocks = [block for block in blocks if meets(negated(method, block), goal, tol)]
        if verdict.nearest:  # A known scheme is the likeliest to have been meant.
            meant = dict(verdict.nearest.differences)
            found.sort(key=lambda repair: repair.entry not in meant)
        verdict = replace(verdict, repairs=tuple(found), negated=tuple(blocks))
        if verdict.failures and not verdict.true_order and method.stages <= _MOST_STAGES_EXPANDED:
            known = verdict.order[0]
            true = true_order(method, tol=tol, highest=goal.weak, deterministic=known)
            verdict = replace(verdict, true_order=true)
    return verdict


def _with_equations(verdict: Verdict, method: Method) -> Verdict:
    """The verdict on a method that is no tableau, with the equations its symbols must meet."""
    step = method.step()
    if not any(face_value(number).free_symbols for number in step.numbers()):
        return verdict
    found = of_step(step, verdict._goal, None)
    failures = (
        Failure(condition, condition.formula.held({})[0], Status.DEPENDS)
        for condition in found.conditions
    )
    return verdict if found.contradictory else replace(verdict, _unnumbered=tuple(failures))
