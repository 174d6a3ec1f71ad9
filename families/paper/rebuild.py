"""The whole classification derived by machine, and compared with the published one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from conditions.blocks.condition import Condition
from conditions.classes.the_59 import CONDITIONS
from conditions.reports import Report, latex_text, listed, markdown_text, wrapped
from families.paper import published
from families.paper.comparison import Mismatch, compare
from families.paper.derivations import (
    CASE_NAMES,
    Derivation,
    solve_order11,
    solve_order21,
    solve_order22,
)
from families.paper.proof import PREAMBLE, proof_latex, proof_text
from families.solver.family import Family
from families.solver.solutions import solutions_of
from families.solver.system import GaveUp


@dataclass(frozen=True, repr=False)
class Rebuild(Report):
    """The paper's classification as the solver derives it, compared with the published one.

    See the example of :func:`rebuild`. :meth:`proof` and :meth:`to_latex` give the derivation.

    Attributes:
        cases: The cases of order (2, 2) that have solutions.
        empty: The cases that are proved to have none.
        needs_three_stages: Whether order 2 was proved impossible with fewer stages.
        matches_published: Whether the derived and the published families hold the same tableaux, at
            each of the orders (1, 1), (2, 1) and (2, 2).
        mismatches: The parts that one side has and the other lacks.
        unfinished: Why some part of the derivation or the comparison was given up, if any was.
    """

    cases: tuple[str, ...]
    empty: tuple[str, ...]
    needs_three_stages: bool
    mismatches: tuple[Mismatch, ...]
    unfinished: tuple[str, ...]
    _derivations: dict[str, Derivation]

    @property
    def matches_published(self) -> bool:
        return not self.mismatches and not self.unfinished

    def proof(self) -> str:
        """The trees of cases, as text."""
        return "\n\n".join(map(proof_text, self._derivations.values()))

    def to_latex(self) -> str:
        """The trees of cases and the conclusion, as a LaTeX document."""
        conclusion = (latex_text(text).replace("Ĥ", r"$\hat H$") for text in self._conclusions())
        sections = map(proof_latex, self._derivations.values())
        parts = [PREAMBLE, *sections, r"\section*{Conclusion}", *conclusion, "\\end{document}\n"]
        return "\n\n".join(parts)

    def _derived(self) -> dict[str, list[dict[str, Any]]]:
        """The solver's own formulas, as tableau files, for each family that it found."""
        found: dict[str, list[dict[str, Any]]] = {}
        for key, derivation in self._derivations.items():
            for case, leaf in derivation.tree.solutions():
                name = case or key
                found.setdefault(name, []).extend(
                    solution.tableau(derivation.unknowns, name=name).to_dict()
                    for solution in solutions_of(leaf)
                )
        return found

    def to_dict(self) -> dict[str, Any]:
        derived = self._derived()
        names = [
            *(n for n in published.NAMES if n in derived),
            *(n for n in derived if n not in published.NAMES),
        ]
        unknown: dict[str, Any] = {"parameters": [], "constraints": []}
        return {
            "families": [
                (
                    published.published(n).to_dict()
                    if n in published.NAMES
                    else {"name": n} | unknown
                )
                | {"derived": derived[n]}
                for n in names
            ],
            "empty": list(self.empty),
            "matches_published": self.matches_published,
            "needs_three_stages": self.needs_three_stages,
            "mismatches": [
                {"message": str(m), "example": m.example and m.example.to_dict()}
                for m in self.mismatches
            ],
            "unfinished": list(self.unfinished),
        }

    def _conclusions(self) -> list[str]:
        def cases(names: Sequence[str]) -> str:
            return f"{len(names)} cases" + (f" ({listed(names)})" if names else "")

        lines = [
            f"Order (2, 2): {cases(self.cases)} have solutions, and {cases(self.empty)} are empty."
        ]
        if self.needs_three_stages:
            lines.append("The conditions of order 2 have no solution with one or two stages.")
        if self.matches_published:
            lines.append(
                "For orders (1, 1), (2, 1) and (2, 2), every derived tableau is in a published "
                "family and every published one was derived, up to the order of the Ĥ stages. "
                "With one stage the solver also leaves A2 and B2 free; the paper omits them, and "
                "they have no weight."
            )
        return [
            *lines,
            *map(str, self.mismatches),
            *(f"Not finished: {r}." for r in self.unfinished),
        ]

    def __str__(self) -> str:
        examples = [str(m.example) for m in self.mismatches if m.example][:1]
        return "\n\n".join([*map(wrapped, self._conclusions()), *examples])

    def _repr_markdown_(self) -> str:
        return "\n\n".join(map(markdown_text, self._conclusions()))


@cache
def rebuilt() -> Rebuild:
    """The result for the paper's own conditions and families, computed once."""
    return derive_and_compare()


def derive_and_compare(
    conditions: Sequence[Condition] = CONDITIONS,
    families: Sequence[Family] | None = None,
    seconds: float = 600,
) -> Rebuild:
    """Derive the families and compare them. Tests alter the inputs to see that this can fail."""
    if families is None:
        families = [published.published(name) for name in published.NAMES]
    derivations = {
        "order11": solve_order11(conditions, seconds),
        "order21": solve_order21(conditions, seconds),
        "one stage": solve_order22(conditions, seconds, stages=1),
        "two stages": solve_order22(conditions, seconds, stages=2),
        "order22": solve_order22(conditions, seconds),
    }
    unfinished = [reason for d in derivations.values() for reason in d.tree.give_ups()]
    mismatches = []
    for key in ("order11", "order21", "order22"):
        stages = derivations[key].unknowns.tableau.stages
        try:
            mismatches += compare(
                derivations[key], [f for f in families if f.tableau.stages == stages], seconds
            )
        except GaveUp as reason:
            unfinished.append(str(reason))
    ends = list(derivations["order22"].tree.ends())
    open_paths = {path for path, end in ends if isinstance(end, GaveUp)}
    found = {path for path, _ in derivations["order22"].tree.solutions()}
    return Rebuild(
        cases=tuple(name for name in CASE_NAMES if name in found),
        empty=tuple(
            n for n in CASE_NAMES if n not in found and not any(map(n.startswith, open_paths))
        ),
        needs_three_stages=all(
            derivations[key].tree.is_empty for key in ("one stage", "two stages")
        ),
        mismatches=tuple(mismatches),
        unfinished=tuple(dict.fromkeys(unfinished)),
        _derivations=derivations,
    )
