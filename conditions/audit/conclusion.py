"""Runs the whole audit: finds the calculus and the orders, and picks a counterexample."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from conditions.audit.confirming import QUICK, Examiner
from conditions.audit.inquiry import Bound, Inquiry, Question
from conditions.audit.merging import Merged, is_of_its_kind, merged
from conditions.audit.samples import Subject
from conditions.audit.screening import Screening
from conditions.audit.step_sizes import Habits
from conditions.audit.systems import PolynomialSDE
from conditions.audit.witnesses import CERTAIN, Evidence, Fault, OpenPoint, Witness
from conditions.steps.method import ADDITIVE
from conditions.steps.variables import Draw

_ANY_ORDER = 1e-9  # Without a weak claim, test for any positive order, that is for convergence.


class Claim(NamedTuple):
    weak: float | None
    strong: float | None
    calculus: str | None


class Exhibit(NamedTuple):
    """A fault, with the data that its counterexample needs.

    ``example`` is one path with the solver's value on it, both scaled to h = 1. If the equation
    was ``merged``, then ``total`` is the sum of its terms at the fault's order, with its error.
    """

    fault: Fault
    example: tuple[dict[Draw, float], float]
    merged: Merged | None = None
    total: tuple[Witness, Evidence] | None = None


class Conclusion(NamedTuple):
    """The outcome of an audit, before it is worded as a report.

    ``calculus`` is the one that the solver converges to. The orders are for ``judged_as``.

    ``refuted`` and the ``doubts`` are about the claim or, if nothing is claimed, about convergence.
    """

    calculus: str | None
    judged_as: str
    weak: dict[str, Bound]
    strong: dict[str, Bound] | None
    refuted: bool
    doubts: list[OpenPoint]
    case: Exhibit | None
    clean: list[Screening]
    habits: list[Habits]


def concluded(
    subject: Subject, question: Question, claim: Claim, habits_on: Callable[[PolynomialSDE], Habits]
) -> Conclusion:
    examiner = Examiner(subject, decisive=max(claim.weak or 0, claim.strong or 0, 0.5))
    inquiry, row = Inquiry(subject, question, examiner, habits_on), question.structure
    nearest = "stratonovich" if inquiry.leans_to_stratonovich() else "ito"
    judged_as = claim.calculus or nearest
    if row in ADDITIVE:  # Itô and Stratonovich solutions agree for additive noise.
        nearest = judged_as
    inquiry.run(nearest == "stratonovich", highest=None if nearest == judged_as else 2)
    calculus = nearest if inquiry.bounds[row, False].order > 0 else None
    if nearest != judged_as:
        inquiry.run(judged_as == "stratonovich")

    weak, strong = ({r: inquiry.bounds[r, kind] for r in question.rows} for kind in (False, True))
    claimed = [(weak[row], claim.weak or _ANY_ORDER)]
    if claim.strong and inquiry.follows_path:
        claimed.append((strong[row], claim.strong))
    faults = [bound.fault for bound, order in claimed if bound.fault and bound.fault.order < order]
    refuted = bool(faults)
    if not (claim.weak or claim.strong):  # Without a claim, show why the order is no higher.
        faults += filter(None, [weak[row].fault, strong[row].fault])
    return Conclusion(
        calculus,
        judged_as,
        weak,
        strong if inquiry.follows_path else None,
        refuted,
        [bound.doubt for bound, order in claimed if bound.doubt and bound.doubt.order < order],
        _case(faults[0], examiner, inquiry.habits[faults[0].domain.noises]) if faults else None,
        [screening for order, screening in inquiry.clean if order < weak[row].order],
        list(inquiry.habits.values()),
    )


def _case(fault: Fault, examiner: Examiner, habits: Habits) -> Exhibit:
    subject, witness, system = examiner.subject, fault.witness, fault.system
    paths, is_exact = subject.paths_for(system, QUICK), fault.halves == witness.blamed.level
    if is_exact and habits.second:  # The equation reads better if it can start from zero.
        plain = fault.setting._replace(origin=0)
        if witness.evidence(subject.sample(system, plain, paths, examiner.fresh())).agrees(
            fault.evidence
        ):
            fault = fault._replace(setting=plain)
    sample = subject.sample(system, fault.setting, paths, examiner.fresh())
    misses = abs(witness.residuals(sample))
    shown = int(np.argsort(misses)[len(misses) * 3 // 4])
    needed = {*sample.used, *(draw for control, _ in witness.controls for draw in control)}
    path = {draw: float(values[shown]) for draw, values in sample.path.items() if draw in needed}
    case = Exhibit(fault, (path, float(witness.values(sample, slice(shown, shown + 1))[0])))
    if not is_exact or is_of_its_kind(system, fault.domain):
        return case

    whole = merged(witness.blamed, fault.domain)
    share = whole.shares[witness.blamed]
    if witness.pathwise:
        total = Witness.along_path(list(whole.shares.items()), tuple(path))
        helped = total
    else:
        total, parts = Witness(tuple(whole.shares.items())), Counter(whole.shares)
        for one, weight in witness.parts[1:]:
            parts[one] += share * weight  # type: ignore[assignment]
        helped = Witness(tuple(parts.items()), tuple((m, share * c) for m, c in witness.controls))
    if not (total and helped):
        return case
    system = helped.system(fault.domain)
    paths = subject.paths_for(system, effort=3)
    evidence = helped.evidence(habits.sample(subject, system, paths, examiner.fresh()))
    return (
        case._replace(merged=whole, total=(total, evidence)) if evidence.score > CERTAIN else case
    )
