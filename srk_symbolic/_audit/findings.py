"""The result of an audit."""

import ast
import linecache
import sys
from dataclasses import dataclass
from math import floor, log10
from types import FrameType
from typing import Any

from conditions.audit.conclusion import Claim, Conclusion
from conditions.audit.inquiry import Question
from conditions.order import Orders
from conditions.reports import (
    Report,
    counted,
    listed,
    sections_markdown,
    sections_text,
)
from conditions.steps.method import ADDITIVE, CALCULI, STRUCTURES
from srk_symbolic._audit.counterexample import Counterexample, counterexample


@dataclass(frozen=True, repr=False)
class Audit(Report):
    """The orders that running a solver shows; see the example of :func:`audit`.

    Attributes:
        holds: Whether nothing was found against the claim, or without one against convergence. It
            is also the truth value.
        weak: The weak order.
        strong: The strong order, or None if the solver never read the Brownian path.
        structure: The noise that those two are for.
        calculus: The calculus that the solver converges to: "ito", "stratonovich" or None.
        judged_as: The calculus that the orders are for.
        by_structure: The :class:`Orders` for this structure and those within it.
        noises: The numbers of noises that it was run with.
        counterexample: A step that refutes the claim. Without a claim, it shows why the order is no
            higher.
        undecided: Why the claim is neither confirmed nor refuted, or None.
        paths_needed: The number of paths that would decide it, if that is known.
        digits: Some means follow exactly from others. Up to the weak order, they are right to this
            many digits.
        resolution: The other means are sampled, and are right to this share of their size.
        notes: What else limits the result, in sentences.
    """

    holds: bool
    weak: float
    strong: float | None
    structure: str
    calculus: str | None
    judged_as: str
    by_structure: dict[str, Orders]
    noises: tuple[int, ...]
    counterexample: Counterexample | None
    undecided: str | None
    paths_needed: int | None
    digits: int | None
    resolution: float | None
    notes: tuple[str, ...]
    _claim: Claim
    # The numbers of means that were checked by exact relations, and by sampling alone.
    _counts: tuple[int, int]

    def __bool__(self) -> bool:
        # Print the report, since a failed assert shows no value and pytest shows only its first
        # lines.
        if not self.holds and _is_asserted(sys._getframe(1)):
            print(self, file=sys.stderr)
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        plain = ("holds", "weak", "strong", "structure", "calculus", "judged_as")
        limits = ("undecided", "paths_needed", "digits", "resolution")
        return {name: getattr(self, name) for name in (*plain, *limits)} | {
            "asked": self._claim.weak,
            "strong_asked": self._claim.strong,
            "noises": list(self.noises),
            "by_structure": {name: found._asdict() for name, found in self.by_structure.items()},
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "notes": list(self.notes),
        }

    def _verdict(self) -> list[str]:
        claims = [
            ("strong", self._claim.strong, self.strong),
            ("weak", self._claim.weak, self.weak),
        ]
        orders = [
            f"{kind} order {claimed}"
            for kind, claimed, found in claims
            if claimed and (self.holds or (found or 0) < claimed)
        ]
        if self.undecided:
            advice = f" It takes about {self.paths_needed:,} paths." if self.paths_needed else ""
            claim = " and ".join(orders) or "whether it converges"
            return [f"The audit cannot decide {claim}: {self.undecided}.{advice}"]
        if not orders:
            return []
        if self.holds:
            return [f"Nothing was found against {' and '.join(orders)}."]
        return [f"The solver does not have {', nor '.join(orders)}."]

    def _orders(self) -> str:
        own, judged = self.by_structure[self.structure], CALCULI[self.judged_as]
        noises = "1 noise" if self.noises == (1,) else f"{listed(self.noises)} noises"
        subject = f"For {self.structure} noise (tested with {noises}), the solver"
        if self.weak == 0 and not own.weak_is_sharp:
            return ""
        if self.weak == 0 and self.calculus:
            found = CALCULI[self.calculus]
            return f"{subject} converges to the {found} solution, not the {judged} one."
        if self.weak == 0:
            return f"{subject} converges neither to the Itô nor to the Stratonovich solution."
        calculus = "either" if self.structure in ADDITIVE else judged
        return f"{subject} has {own}, in {calculus} calculus."

    def _table(self) -> list[list[str]]:
        header = ["noise", *(["strong"] if self.strong is not None else []), "weak"]
        return [header, *([name, *found.cells()] for name, found in self.by_structure.items())]

    def _precision(self) -> str:
        (tied, sampled), parts = self._counts, []
        if tied:
            parts.append(f"{counted(tied, 'mean')} to {counted(self.digits or 0, 'digit')}")
        if sampled:
            within = f"within sampling error ({self.resolution:.0%})"
            parts.append(f"{counted(sampled, 'mean')} {within}")
        checked = f"For weak order {self.weak}, the audit confirmed {', and '.join(parts)}."
        return f"{checked} That is no proof." if parts else ""

    def _sections(self) -> list[Any]:
        parts: list[Any] = [" ".join([*self._verdict(), self._orders()]).strip()]
        if len(self.by_structure) > 1:
            parts.append(self._table())
            if any(found.weak == 0 and found.weak_is_sharp for found in self.by_structure.values()):
                parts.append(
                    f"Order 0 means no convergence to the {CALCULI[self.judged_as]} solution."
                )
        parts.append(self._precision())
        if self.counterexample:
            parts += ["What stands in the way of a higher order:" if self.holds else ""]
            parts.append(self.counterexample)
        return [part for part in (*parts, *self.notes) if part]

    def __str__(self) -> str:
        return sections_text(self._sections(), str)

    def _repr_markdown_(self) -> str:
        return sections_markdown(self._sections(), Counterexample._repr_markdown_)


def _is_asserted(frame: FrameType) -> bool:
    """Whether the frame is in an assert statement, other than one like ``assert not ...``."""
    try:
        module = ast.parse("".join(linecache.getlines(frame.f_code.co_filename)))
    except SyntaxError:
        return False
    return any(
        node.lineno <= frame.f_lineno <= (node.end_lineno or 0)
        for node in ast.walk(module)
        if isinstance(node, ast.Assert) and not isinstance(node.test, ast.UnaryOp)
    )


def reported(
    found: Conclusion, question: Question, claim: Claim, notes: list[str], how_to_follow: str
) -> Audit:
    """Build the report. ``how_to_follow`` tells the user how to supply the Brownian path."""

    def orders(row: str) -> Orders:
        weak, strong = found.weak[row], found.strong and found.strong[row]
        if not strong:
            return Orders(weak.order, None, weak.sharp, True)
        return Orders(weak.order, strong.order, weak.sharp, strong.sharp)

    table = {row: orders(row) for row in STRUCTURES if row in question.rows}
    doubt = None if found.refuted else min(found.doubts, key=lambda d: d.order, default=None)
    undecided = doubt and doubt.reason
    if claim.strong and not found.strong and not found.refuted:
        undecided = f"a strong order needs the solver's Brownian path; {how_to_follow}"
    tied = [margin for screening in found.clean for margin in screening.tied]
    sampled = [margin for screening in found.clean for margin in screening.sampled]
    if any(habits.irregular for habits in found.habits):
        step = min(habits.setting.h for habits in found.habits)
        notes = [
            "Its terms do not keep their powers of h as the step shrinks, as happens with taming "
            f"or a wrong power of h. So it was judged at steps down to {step:.1e}.",
            *notes,
        ]
    return Audit(
        holds=not (found.refuted or undecided),
        weak=table[question.structure].weak,
        strong=table[question.structure].strong,
        structure=question.structure,
        calculus=found.calculus,
        judged_as=found.judged_as,
        by_structure=table,
        noises=tuple(sorted(question.reach)),
        counterexample=found.case and counterexample(found.case),
        undecided=undecided or None,
        paths_needed=doubt.paths if doubt else None,
        digits=max(floor(-log10(max(tied))), 0) if tied else None,
        resolution=float(max(sampled)) if sampled else None,
        notes=tuple(notes),
        _claim=claim,
        _counts=(len(tied), len(sampled)),
    )
