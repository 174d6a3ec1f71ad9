"""Schemes that are found numerically, and then checked by the exact expansion."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from conditions.blocks.goal import Goal
from conditions.classes.random_tableaux import RANDOM
from conditions.decide import decide
from conditions.exact.rounding import face_value
from conditions.reports import Report, counted, markdown_text, printable, wrapped
from conditions.requirements import sufficient_only
from conditions.tableaux.tableau import Tableau, with_possible_chances
from families.completion import with_fractions
from families.numerics.starts import Effort
from families.outcomes.minimum import find_minimum
from families.search.numerical import best_member
from families.search.wishes import Wishes, leading_error

_RANDOM_GOAL = Goal(weak=2, deterministic=3)


@dataclass(frozen=True, repr=False)
class Discovery(Report):
    """A scheme that the numerical search found, and the exact expansion confirmed.

    See the example of :func:`search`.

    Attributes:
        tableau: The scheme. Its ``source`` is the command that repeats the search.
        digits: To how many digits its orders hold, or None if they hold exactly.
        norm: The norm of its leading error, for ``noises`` noises.
        norm_one_noise: The same for one noise.
        starts: The number of random starts, failed ones included.
        finished: False if the time limit cut the search short.
        noises: The number of noises of ``norm``.
    """

    tableau: Tableau
    digits: int | None
    norm: float
    norm_one_noise: float
    starts: int
    finished: bool
    noises: int
    _sentences: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return public | {"tableau": self.tableau.to_file()}

    def _summary(self) -> str:
        late = [] if self.finished else ["The time limit ended the minimising early."]
        return " ".join([f"Found after {counted(self.starts, 'start')}:", *self._sentences, *late])

    def __str__(self) -> str:
        return wrapped(self._summary())

    def _repr_markdown_(self) -> str:
        return markdown_text(self._summary())


def _sizes(tableau: Tableau) -> dict[Any, float]:
    return {entry: abs(float(face_value(value))) for entry, value in tableau.entries().items()}


def discover_member(
    tableau: Tableau, wishes: Wishes, effort: Effort, source: str, progress: Callable[[float], None]
) -> Discovery | None:
    """The best values found for the unknowns of a tableau."""
    tableau, remarks = with_fractions(with_possible_chances(tableau))
    if (found := best_member(tableau, wishes, effort, progress)) is None:
        return None
    member, goal = found.tableau.replace(source=source), wishes.goal
    errors = {m: leading_error(member, m, goal) for m in {1, wishes.noises}}
    error, precision = errors[wishes.noises], f"to {found.digits} digits"
    sentences = [
        f"a scheme of the class {printable(member.method_class)} that has {goal}, "
        f"{precision if found.digits else 'exactly'}.",
        f"Its {'mean-square' if error.strong else 'weak'} error norm is {error.norm:.5g} at order "
        f"{float(error.order):g} for {counted(error.noises, 'noise')}, and its coefficients are "
        f"within ±{max(_sizes(member).values()):.2f}.",
        *remarks,
    ]
    if basis := sufficient_only(member.definition, goal):
        sentences.append(f"Only schemes that meet {basis} were searched.")
    progress(1.0)
    facts = found.starts, found.finished, error.noises
    return Discovery(
        member, found.digits, error.norm or 0.0, errors[1].norm or 0.0, *facts, tuple(sentences)
    )


def discover_random(
    word: str, outcomes: int, effort: Effort, source: str, progress: Callable[[float], None]
) -> Discovery | None:
    """A random tableau of weak order 3 for one noise, and 2 for any number."""
    found = find_minimum(word, outcomes, effort, lambda share: progress(0.9 * share))
    if found is None:
        return None
    claims = _RANDOM_GOAL.claims()
    tableau = Tableau(
        method_class=RANDOM, stages=word, outcomes=found.outcomes, source=source, **claims
    )
    verdict = decide(tableau, _RANDOM_GOAL)
    progress(1.0)
    if not (verdict.holds and verdict.true_order and verdict.true_order.by_noises[0] == 3):
        return None
    sizes = _sizes(tableau)
    least = min(size for entry, size in sizes.items() if entry.block in tableau.definition.scalars)
    sentences = (
        "a scheme whose weak order 3 for one noise, and 2 for any number, holds to "
        f"{verdict.digits} digits.",
        f"Its error norm is {found.norm_two_noises:.4f} at order 3 for two noises, and "
        f"{found.norm_one_noise:.4f} at order 4 for one.",
        f"Its coefficients are within ±{max(sizes.values()):.2f}, and its least probability is "
        f"{least:.4f}.",
    )
    return Discovery(tableau, verdict.digits, *found[1:], 2, sentences)
