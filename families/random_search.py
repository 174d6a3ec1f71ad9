"""A random tableau of weak order 3, found numerically and then checked by the exact expansion."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from conditions.blocks.goal import Goal
from conditions.classes.random_tableaux import RANDOM
from conditions.decide import decide
from conditions.exact.rounding import face_value
from conditions.reports import Report, counted, markdown_text, wrapped
from conditions.tableaux.tableau import Tableau
from families.outcomes.minimum import find_minimum

_GOAL = Goal(weak=2, deterministic=3)


@dataclass(frozen=True, repr=False)
class Discovery(Report):
    """A ``tableau`` of weak order 3 for one noise and 2 for any number, to ``digits`` digits.

    ``norm`` is that of its error at order 3 for two noises, and ``norm_one_noise`` that at order 4
    for one. It took ``starts`` random starts. Unless ``finished``, the time limit cut it short.
    """

    tableau: Tableau
    digits: int
    norm: float
    norm_one_noise: float
    starts: int
    finished: bool

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"tableau": self.tableau.to_file()}

    def _summary(self) -> str:
        entries = {e: abs(float(face_value(v))) for e, v in self.tableau.entries().items()}
        scalars = self.tableau.definition.scalars
        least = min(size for entry, size in entries.items() if entry.block in scalars)
        return (
            f"Found after {counted(self.starts, 'start')}: a scheme whose weak order 3 for one "
            f"noise, and 2 for any number, holds to {self.digits} digits. Its error norm is "
            f"{self.norm:.4f} at order 3 for two noises, and {self.norm_one_noise:.4f} at order 4 "
            f"for one. Its coefficients are within ±{max(entries.values()):.2f}, and its least "
            f"probability is {least:.4f}."
        ) + " The time limit ended the minimising early." * (not self.finished)

    def __str__(self) -> str:
        return wrapped(self._summary())

    def _repr_markdown_(self) -> str:
        return markdown_text(self._summary())


def discover(
    word: str,
    outcomes: int,
    seed: int,
    source: str,
    progress: Callable[[float], None],
    **effort: Any,
) -> Discovery | None:
    found = find_minimum(
        word, outcomes, seed, progress=lambda share: progress(0.9 * share), **effort
    )
    if found is None:
        return None
    tableau = Tableau(
        method_class=RANDOM, stages=word, outcomes=found.outcomes, source=source, **_GOAL.claims()
    )
    verdict = decide(tableau, _GOAL)
    progress(1.0)
    if not (verdict.holds and verdict.true_order and verdict.true_order.by_noises[0] == 3):
        return None
    return Discovery(tableau, verdict.digits or 0, *found[1:])
