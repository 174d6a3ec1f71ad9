"""Retests a suspected error on fresh paths of the smallest equation that shows it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from math import ceil

import numpy as np

from conditions.audit.observables import Domain, Observable
from conditions.audit.samples import Sample, Stream, Subject
from conditions.audit.step_sizes import LARGE, Habits, changing, ladder
from conditions.audit.systems import PolynomialSDE
from conditions.audit.witnesses import CERTAIN, Evidence, Fault, OpenPoint, Witness, order_left
from conditions.series.tree_terms import differential

_PROMISING, _UNSETTLED = 2.0, 3.0  # standard errors
_SMALL = 1e-2
_OFTEN = 30
# Missing ten rare outcomes, each 30 times the usual size, shifts a mean by _UNSEEN / paths.
_UNSEEN = 300
# These efforts are nominal multiples of the usual number of paths.
QUICK, _PATIENT, _THOROUGH = 0.25, 3, 64


@dataclass
class Examiner:
    """Confirms or dismisses suspected errors, on paths that the search did not use.

    A fault that limits the order to less than ``decisive`` refutes the claim, so it may be checked
    on more paths.
    """

    subject: Subject
    decisive: float
    _streams: Callable[[], int] = field(default_factory=lambda: count(1).__next__)

    def fresh(self) -> Stream:
        return Stream(self._streams())

    def confirm(
        self, witness: Witness, first: Evidence, sample: Sample, domain: Domain, habits: Habits
    ) -> Fault | OpenPoint | None:
        """Retest the error ``first``, which the search found in ``sample``.

        The result is a Fault if the error is confirmed, an OpenPoint if it stays in doubt, and None
        if it was chance or numerical noise.
        """
        trial = _Trial(self, witness, first, domain, habits, sample.is_discrete)
        found = trial.on(witness.system(domain))
        if found is None and first.score > 2 * CERTAIN and trial.has_left_most_paths():
            found = trial.on(sample.system)  # The error needs the other variables.
        return found

    def confirm_rate(
        self,
        one: Observable,
        halves: float,
        pathwise: bool,
        whole: PolynomialSDE,
        domain: Domain,
        habits: Habits,
    ) -> Fault | None:
        """Retest an error that scales as h^(``halves``/2). Return None if it does not recur."""
        witness = Witness(((one, 1.0),), pathwise=pathwise)
        for system in (witness.system(domain), whole):
            rungs = ladder(self.subject, habits, system, self.fresh())
            for _, found, setting, evidence in changing([one], rungs, pathwise):
                if abs(found - halves) < 0.25:
                    setting = setting._replace(origin=habits.setting.origin)
                    return Fault(witness, domain, system, setting, evidence, found)
        return None


@dataclass
class _Trial:
    examiner: Examiner
    witness: Witness
    first: Evidence
    domain: Domain
    habits: Habits
    is_discrete: bool

    def on(self, system: PolynomialSDE) -> Fault | OpenPoint | None:
        witness, habits, subject = self.witness, self.habits, self.examiner.subject
        order = order_left(witness.blamed.level, witness.pathwise)
        term = f"the term {differential(witness.blamed.tree)}"
        unsteady = OpenPoint(order, f"{term} is off by an amount that changes with the step size")
        is_large = abs(self.first.error) > LARGE

        for effort in (QUICK, _PATIENT, _THOROUGH):
            paths, stream = subject.paths_for(system, effort), self.examiner.fresh()
            self._sample = habits.sample(subject, system, paths, stream)
            self._evidence = witness.evidence(self._sample)
            if self._stands(_PROMISING) and habits.repeatable and self._sample.shadow is None:
                was_certain = self._stands(CERTAIN)
                self._evidence = witness.evidence(
                    habits.shadowed(subject, system, self._sample, stream)
                )
                if was_certain and not self._stands(_PROMISING):
                    return unsteady if is_large else None
            # The quick run is too short to dismiss what the search found with more paths.
            if self._stands(2 * CERTAIN) or not self._stands(0 if effort == QUICK else _PROMISING):
                break
        if self._stands(CERTAIN) and not witness.pathwise:
            self._take_more(system, self._effort_against_rare_outcomes(order))
        evidence = self._evidence
        if not self._stands(_UNSETTLED):
            return None
        if evidence.paths < (needed := ceil(_UNSEEN / abs(evidence.error))) and self._has_rarer():
            return OpenPoint(
                order, f"{term} seems wrong, but a rare outcome could make up for it", needed
            )
        if not self._stands(CERTAIN):
            reason = f"{term} is off by {evidence.score:.1f} standard errors, which could be chance"
            return OpenPoint(
                order, reason, ceil(evidence.paths * (2 * CERTAIN / evidence.score) ** 2)
            )
        if habits.second and not habits.repeatable:
            other = subject.sample(system, habits.second, evidence.paths, self.examiner.fresh())
            if not evidence.agrees(witness.evidence(other)):
                return unsteady if is_large else None
        return Fault(witness, self.domain, system, habits.setting, evidence, witness.blamed.level)

    def has_left_most_paths(self) -> bool:
        """Whether the median residual on the last sample is below half of the error first seen.

        If a rare outcome had only cancelled the error in the mean, most paths would still show it.
        """
        residuals = self.witness.residuals(self._sample)
        typical = np.median(abs(residuals) if self.witness.pathwise else residuals)
        return bool(abs(typical) < abs(self.first.error) / 2)

    def _stands(self, least: float) -> bool:
        return self._evidence.error * self.first.error > 0 and self._evidence.score > least

    def _take_more(self, system: PolynomialSDE, effort: float) -> None:
        subject = self.examiner.subject
        if (paths := subject.paths_for(system, effort)) > self._evidence.paths:
            stream = self.examiner.fresh()
            self._sample = subject.sample(system, self.habits.setting, paths, stream)
            floor = self._evidence.floor
            self._evidence = self.witness.evidence(self._sample)._replace(floor=floor)

    def _effort_against_rare_outcomes(self, order: float) -> float:
        """The effort needed to rule out a rare, unseen outcome that cancels the error in a mean."""
        if abs(self._evidence.error) < _SMALL:
            return _THOROUGH
        if not self.habits.draws_its_own:
            return QUICK
        return _THOROUGH if self.is_discrete or order < self.examiner.decisive else _PATIENT

    def _has_rarer(self) -> bool:
        """Whether some discrete outcome came up so seldom that rarer ones may have been missed."""
        if self.witness.pathwise or not self.is_discrete:
            return False
        products = (product for one, _ in self.witness.parts for product, _ in one.products)
        rows = sorted({self._sample.system.positions[node] for tree in products for node in tree})
        marks = np.sqrt(np.arange(2, len(rows) + 2)) @ self._sample.states[rows].round(5)
        return bool(np.unique(marks.round(9), return_counts=True)[1].min() < _OFTEN)
