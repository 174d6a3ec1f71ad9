"""All ways to fill in the unknowns of a tableau."""

import time
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition
from conditions.blocks.goal import Goal
from conditions.exact.feasibility import is_feasible
from conditions.exact.notation import to_text
from conditions.exact.rounding import decimals_in, simple_fractions
from conditions.reports import Report, counted, listed, markdown_text, printable, wrapped
from conditions.requirements import sufficient_only
from conditions.series.levels import MOST_COUPLED_NOISES
from conditions.tableaux.tableau import Tableau, with_possible_chances
from conditions.wording import command, either, switch
from families.solver.solutions import plain_example, to_its_digits
from families.solver.splitting import SameAs
from families.solving import Solving

_MOST_LISTED = 6  # how many families get a line of summary; only one is printed in full
_MOST_DISTINCTIONS = 3  # entries by which the list tells a family from the others


@dataclass(frozen=True, repr=False)
class Completions(Report):
    """The ways to fill in the unknowns of a tableau. It is true if one is known to exist.

    See the examples of :func:`solve` and :func:`extend`.

    Attributes:
        name: The name of the tableau.
        solutions: The families of completions: tableaux in free parameters, with constraints.
        examples: A plain, verified member of each family, or None where none was found.
        example: One scheme with a small error that is ready to use, or None.
        complete: Whether these are all the completions.
        necessary: Whether every method of the order meets the conditions that were solved.
        clash: If there is no completion, the numbers of conditions that cannot hold together.
        notes: Remarks, such as why the list is not complete.
    """

    name: str
    solutions: tuple[Tableau, ...]
    examples: tuple[Tableau | None, ...]
    complete: bool
    _goal: Goal
    _clashing: tuple[Condition, ...] = ()
    notes: tuple[str, ...] = ()
    _sufficient: str = ""  # the name of the conditions, if a method of the order need not meet them
    _fails_without_noise: bool = False  # Then no other list of conditions would help.

    @property
    def necessary(self) -> bool:
        """Whether every method of the order meets the conditions that were solved."""
        return not self._sufficient

    def __bool__(self) -> bool:
        """Whether a completion is known to exist."""
        return not all(map(_may_be_empty, self.solutions, self.examples))

    @property
    def clash(self) -> tuple[int, ...]:
        return tuple(condition.number for condition in self._clashing)

    @cached_property
    def example(self) -> Tableau | None:
        """A scheme that is ready to use: the best that a short search of the solutions finds."""
        member = self._good_member
        return member and member.replace(name=f"{self.name[:900]} completed" if self.name else "")

    @cached_property
    def _good_member(self) -> Tableau | None:
        from families.search.optimum import good_member

        return good_member(self.solutions, self._goal, [*filter(None, self.examples)])

    def _origin_of_example(self) -> str:
        """In words, which family the example is from, if there is a choice."""
        names, member = [solution.name for solution in self.solutions], self._good_member
        if len(names) < 2 or member is None or member.name not in names:
            return ""
        return f"a member of family {names.index(member.name) + 1}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "solutions": [
                {**t.to_file(), "constraints": [c.to_source() for c in t.constraints]}
                for t in self.solutions
            ],
            "examples": [example and example.to_file() for example in self.examples],
            "exists": bool(self),
            "complete": self.complete,
            "necessary": self.necessary,
            "clash": list(self.clash),
            "notes": list(self.notes),
        }

    @property
    def _remarks(self) -> list[str]:
        caution = (
            f"These conditions are only sufficient, so other methods may have weak order "
            f"{self._goal.weak} too. {switch('generate')} solves necessary ones instead."
        )
        return [*self.notes, *([] if self.necessary or self._fails_without_noise else [caution])]

    @property
    def _basis(self) -> str:
        return f"By {self._sufficient}, " if self._sufficient else ""

    def _paragraphs(self) -> list[str]:
        name = printable(self.name) or "the tableau"
        found = counted(len(self.solutions), "family", "families")
        if self.solutions and not self:
            within = "any completion" if self.complete else "a completion"
            answer = f"{within} of {name} would lie in the {found} below."
        elif self.solutions:
            extent = "and no other" if self.complete else "and perhaps others"
            answer = f"{name} has {found} of completions, {extent}."
        elif not self.complete:
            answer = f"no completion of {name} was found, but there may be one."
        elif self._sufficient:
            answer = f"No completion of {name} meets {self._sufficient}: {self._why_none()}."
            return [answer, *self._clash_lines(), *self._remarks]
        else:
            answer = f"{name} has no completion: {self._why_none()}."
        if not self._basis and not (self.name and answer.startswith(name)):
            answer = answer[0].upper() + answer[1:]
        return [self._basis + answer, *self._clash_lines(), *self._remarks]

    def _why_none(self) -> str:
        if not self.clash:
            return "the claimed deterministic order and the constraints cannot be met"
        if len(self.clash) == 1:
            return f"condition {self.clash[0]} cannot hold"
        return f"conditions {listed(self.clash)} cannot hold together"

    def _clash_lines(self) -> list[str]:
        return [f"  {condition!r}" for condition in self._clashing]

    def _overview(self) -> tuple[list[str], list[Tableau]]:
        """Summary lines for the first few families, and the family to print in full."""
        families = [t.replace(name=f"Family {n}") for n, t in enumerate(self.solutions, 1)]
        if len(families) < 2:
            return [], families
        lines = [f"{t.name}: {_distinction(t, families)}" for t in families[:_MOST_LISTED]]
        if len(families) > _MOST_LISTED:
            lines.append(f"… and {len(families) - _MOST_LISTED} more.")
        largest = max(families, key=lambda family: len(family.symbols))
        rest = either("--json prints", "The attribute solutions has")
        lines.append(f"{largest.name} follows. {rest} all {len(families)}.")
        return lines, [largest]

    def _text(self, paragraphs: list[str]) -> str:
        lines, shown = self._overview()
        parts = ("\n".join(map(wrapped, part)) for part in (paragraphs, lines) if part)
        return "\n\n".join([*parts, *map(str, shown)])

    def _markdown(self, paragraphs: list[str]) -> str:
        lines, shown = self._overview()
        tables = (family._repr_markdown_() for family in shown)
        return "\n\n".join([*map(markdown_text, [*paragraphs, *lines]), *tables])

    def __str__(self) -> str:
        return self._text(self._paragraphs())

    def _repr_markdown_(self) -> str:
        return self._markdown(self._paragraphs())


def _distinction(family: Tableau, families: list[Tableau]) -> str:
    """Its number of parameters, and a few entries in which the other families differ from it."""
    facts = [counted(len(family.symbols), "parameter")]
    alike = [other.entries() for other in families if other is not family]
    entries = family.entries().items()
    # Plain numbers tell the most, so they come first.
    for entry, value in sorted(entries, key=lambda item: not item[1].is_number):
        same = [other for other in alike if other[entry] == value]
        if len(same) < len(alike) and len(to_text(value)) < 40 and len(facts) <= _MOST_DISTINCTIONS:
            facts.append(f"{entry} = {to_text(value)}")
            alike = same
    unlike = (entry for entry, value in entries if any(other[entry] != value for other in alike))
    facts += [f"a formula of its own for {entry}" for entry in islice(unlike, 1)]
    return ", ".join(facts)


def _may_be_empty(solution: Tableau, example: Tableau | None) -> bool:
    return example is None and not is_feasible(solution.constraints)


def with_fractions(tableau: Tableau) -> tuple[Tableau, list[str]]:
    """Replace rounded decimals by simple fractions if each has one, and return a note on it."""
    entries = tableau.entries()
    decimals = decimals_in(entries.values())
    fractions = simple_fractions(decimals)
    if not fractions or len(fractions) < len(decimals):
        return tableau, []
    taken = listed(f"{decimal} as {fraction}" for decimal, fraction in fractions.items())
    exact = {entry: value.xreplace(fractions) for entry, value in entries.items()}
    return tableau.with_entries(exact), [f"Rounded decimals were taken as fractions: {taken}."]


def complete(tableau: Tableau, goal: Goal, seconds: float) -> Completions:
    """The completions that meet the conditions of the class for this goal."""
    tableau, remarks = with_fractions(with_possible_chances(tableau))
    solving = Solving(tableau, goal, seconds)
    solutions, examples = _written_out(solving, goal)
    if tableau.is_rounded and not any(examples) and not solving.unfinished:
        entry = next(entry for entry, value in tableau.entries().items() if decimals_in([value]))
        raise InputError(
            f"{entry} is rounded, and no completion meets the conditions at its face value; "
            "write the rounded entries as fractions or in radicals, or make more of them unknowns"
        )
    reasons = list(dict.fromkeys(solving.unfinished))
    if tableau.is_rounded:
        reasons.append("the rounded entries were taken at face value, and it holds to their digits")
    notes = [*(f"The search is not complete: {reason}." for reason in reasons), *remarks]
    notes += _notes(solving, solutions, examples)
    if solving.unfinished:
        notes.append(f"{command('search')} finds single schemes with more stages, numerically.")
    sufficient = sufficient_only(tableau.definition, goal)
    clashing = () if solutions or reasons else tuple(solving.clash())
    drift = {*(tableau.definition.drift_blocks or ())} if clashing else set()
    return Completions(
        tableau.name,
        (*solutions,),
        (*examples,),
        not reasons,
        goal,
        clashing,
        (*notes,),
        sufficient,
        bool(clashing) and all(condition.formula.blocks <= drift for condition in clashing),
    )


def _written_out(solving: Solving, goal: Goal) -> tuple[list[Tableau], list[Tableau | None]]:
    unknowns = solving.unknowns
    solutions: list[Tableau] = []
    examples: list[Tableau | None] = []
    for solution in solving.solutions:
        if time.monotonic() > unknowns.ring.deadline + 1:
            solving.unfinished.append("the time limit was reached")
            break
        name = f"{unknowns.tableau.name[:900]} completion {len(solutions) + 1}".strip()
        try:
            solutions.append(solution.tableau(unknowns, name=name, source="", **goal.claims()))
        except InputError as reason:
            solving.unfinished.append(f"a solution is too large to write ({reason})")
            continue
        example = plain_example(solutions[-1])
        example = example and to_its_digits(example)
        examples.append(example if example and solving.is_met_by(example) else None)
    return solutions, examples


def _notes(solving: Solving, solutions: list[Tableau], examples: list[Tableau | None]) -> list[str]:
    notes = []
    if solutions and any(isinstance(end, SameAs) for _, end in solving.tree.ends()):
        notes.append("Completions that differ only in the order of the Ĥ stages are given once.")
    if solutions and solving.listed.is_partial:
        notes.append(
            "In this class even a noise that is zero can change the step, so the conditions are "
            f"those for up to {MOST_COUPLED_NOISES} noises. Verify a member to know it for more."
        )
    used, names = {s for solution in solutions for s in solution.symbols}, solving.unknowns.sums
    if sums := [f"{name} is {meaning}" for name, meaning in names.items() if name in used]:
        notes.append(f"Here {listed(sums)}.")
    doubts = enumerate(map(_may_be_empty, solutions, examples), 1)
    if unproved := [number for number, doubt in doubts if doubt]:
        notes.append(
            f"Family {listed(unproved)} may be empty: no values that meet its constraints "
            "were found."
        )
    return notes
