"""Tries a suspect again, on fresh paths of the smallest equation that has it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from math import ceil

import numpy as np

from conditions.audit.observables import Observable, Scope
from conditions.audit.samples import Sample, Stream, Subject
from conditions.audit.step_sizes import LARGE, Habits, changing, ladder
from conditions.audit.systems import System
from conditions.audit.witnesses import CERTAIN, Doubt, Evidence, Fault, Witness, order_left
from conditions.series.tree_terms import differential

_UNSETTLED = 3.0  # standard errors
_SMALL = 1e-2
_OFTEN = 30
_UNSEEN = 300  # ten outcomes that were missed, each 30 times the usual size
# Multiples of the usual number of paths.
_PATIENT, _THOROUGH = 6, 64


@dataclass
class Examiner:
    """Hands out fresh paths. A fault that leaves less than the ``decisive`` order is a no."""

    subject: Subject
    decisive: float
    _streams: Callable[[], int] = field(default_factory=lambda: count(1).__next__)

    def fresh(self) -> Stream:
        return Stream(self._streams())

    def confirm(
        self, witness: Witness, first: Evidence, sample: Sample, scope: Scope, habits: Habits
    ) -> Fault | Doubt | None:
        """``first`` is what the ``sample`` showed. None means that it was chance, or noise."""
        found, typical = self._on(witness.system(scope), witness, first, scope, habits)
        if found is None and first.score > 2 * CERTAIN and abs(typical) < abs(first.error) / 2:
            # Most paths have lost the error, so it needs the other variables.
            found, _ = self._on(sample.system, witness, first, scope, habits)
        return found

    def _on(
        self, system: System, witness: Witness, first: Evidence, scope: Scope, habits: Habits
    ) -> tuple[Fault | Doubt | None, float]:
        """The outcome on this system, and the error of a typical path."""
        subject, stream, level = self.subject, self.fresh(), witness.blamed.level
        order, term = order_left(level, witness.pathwise), differential(witness.blamed.tree)
        sample = habits.sample(subject, system, subject.paths_for(system), stream)
        evidence, residuals = witness.evidence(sample), witness.residuals(sample)
        typical = float(np.median(abs(residuals) if witness.pathwise else residuals))

        def stands(least: float) -> bool:
            return evidence.error * first.error > 0 and evidence.score > least

        def more(effort: float) -> Evidence:
            nonlocal sample
            if (paths := subject.paths_for(system, effort)) <= evidence.paths:
                return evidence
            sample = subject.sample(system, habits.setting, paths, self.fresh())
            return witness.evidence(sample)._replace(floor=evidence.floor)

        unsteady = Doubt(
            order,
            f"the term {term} is off by an amount that changes with "
            "the step size in no regular way",
        )
        if_unsteady = unsteady if abs(first.error) > LARGE and evidence.score > CERTAIN else None
        if stands(_UNSETTLED - 1) and habits.repeatable and sample.shadow is None:
            evidence = witness.evidence(habits.shadowed(subject, system, sample, stream))
            if not stands(_UNSETTLED - 1):
                return if_unsteady, typical
        for effort in (_PATIENT, _THOROUGH):
            if stands(_UNSETTLED - 1) and not stands(2 * CERTAIN):
                evidence = more(effort)
        if stands(CERTAIN) and not witness.pathwise:
            # An outcome that has not come up yet could make good the error in a mean.
            is_fragile = habits.draws_its_own and (
                order < self.decisive or _rarest(witness, sample)
            )
            if is_fragile or abs(evidence.error) < _SMALL:
                evidence = more(_THOROUGH)
            elif habits.draws_its_own:
                evidence = more(_PATIENT)
        if not stands(_UNSETTLED):
            return None, typical
        if not witness.pathwise and 0 < _rarest(witness, sample) < _OFTEN:
            # Outcomes this rare suggest rarer ones, which the sample may have missed.
            if evidence.paths < (needed := ceil(_UNSEEN / abs(evidence.error))):
                reason = f"the term {term} seems wrong, but a rare outcome could make up for it"
                return Doubt(order, reason, needed), typical
        if not stands(CERTAIN):
            reason = (
                f"the term {term} is off by "
                f"{evidence.score:.1f} standard errors, which could be chance"
            )
            needed = ceil(evidence.paths * (2 * CERTAIN / evidence.score) ** 2)
            return Doubt(order, reason, needed), typical
        if habits.second and not habits.repeatable:
            other = subject.sample(system, habits.second, evidence.paths, self.fresh())
            if not evidence.agrees(witness.evidence(other)):
                return unsteady if abs(evidence.error) > LARGE else None, typical
        return Fault(witness, scope, system, habits.setting, evidence, level), typical

    def confirm_rate(
        self,
        one: Observable,
        halves: float,
        pathwise: bool,
        whole: System,
        scope: Scope,
        habits: Habits,
    ) -> Fault | None:
        """For a part of an observable that changes as a power of h."""
        witness = Witness(((one, 1.0),), pathwise=pathwise)
        for system in (witness.system(scope), whole):
            rungs = ladder(self.subject, habits, system, self.fresh())
            for _, found, setting, evidence in changing([one], rungs, pathwise):
                if abs(found - halves) < 0.25:
                    setting = setting._replace(origin=habits.setting.origin)
                    return Fault(witness, scope, system, setting, evidence, found)
        return None


def _rarest(witness: Witness, sample: Sample) -> int:
    """How often the rarest outcome of the witness's variables came up; 0 if they have a density."""
    nodes = sorted({n for one, _ in witness.parts for product, _ in one.products for n in product})
    states = sample.states[[sample.system.positions[node] for node in nodes]]
    if any(len(np.unique(row[:2000].round(5))) > len(row[:2000]) / 2 for row in states):
        return 0
    marks = np.sqrt(np.arange(2, len(nodes) + 2)) @ states.round(5)
    return int(np.unique(marks.round(9), return_counts=True)[1].min())
