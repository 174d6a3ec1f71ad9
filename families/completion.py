"""All ways to fill in the unknowns of a tableau, and the extension of an ODE method."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from conditions.bad_input import InputError
from conditions.butcher import requirements
from conditions.classes.the_59 import CONDITIONS, Condition
from conditions.exact.feasibility import is_feasible
from conditions.exact.rounding import decimals_in, simple_fractions
from conditions.reports import Report, counted, listed, markdown_text, printable, wrapped
from conditions.residuals import check
from conditions.tableaux.tableau import Tableau
from families.paper.derivations import staged_plan
from families.solver.solutions import Solution, plain_example, solutions_of
from families.solver.splitting import Branch, Given, Plan, SameAs, Use, solve
from families.solver.system import Contradiction, GaveUp, System
from families.solver.unknowns import Unknowns

_NOISE_STAGES = 3
_SHOWN = 4


@dataclass(frozen=True, repr=False)
class Completions(Report):
    """The ``solutions``: tableaux in free parameters, each with its constraints.

    ``examples`` has a verified member of each, or None where none was found. The list is all
    there is only if ``complete``; ``notes`` say why not. With no solution, ``clash`` names
    conditions that cannot hold together. It is true if a completion is known to exist.
    """

    name: str
    solutions: tuple[Tableau, ...]
    examples: tuple[Tableau | None, ...]
    complete: bool
    clash: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        """Whether a completion is known to exist."""
        return not all(map(_may_be_empty, self.solutions, self.examples))

    @property
    def example(self) -> Tableau | None:
        """One scheme that is ready to use."""
        return next(filter(None, self.examples), None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "solutions": [
                {**t.to_dict(), "constraints": [c.to_source() for c in t.constraints]}
                for t in self.solutions
            ],
            "examples": [example and example.to_dict() for example in self.examples],
            "exists": bool(self),
            "complete": self.complete,
            "clash": list(self.clash),
            "notes": list(self.notes),
        }

    def _paragraphs(self) -> list[str]:
        name = printable(self.name) or "The tableau"
        found = counted(len(self.solutions), "family", "families")
        if self.solutions and not self:
            within = "Any completion" if self.complete else "A completion"
            return [f"{within} of {name} would lie in the {found} below.", *self.notes]
        if self.solutions:
            extent = "and no other" if self.complete else "and perhaps others"
            return [f"{name} has {found} of completions, {extent}.", *self.notes]
        if not self.complete:
            return [f"No completion of {name} was found, but there may be one.", *self.notes]
        clashing = [str(CONDITIONS[number - 1]).split(". ")[1] for number in self.clash]
        reason = (
            f"condition{'s' * (len(clashing) > 1)} {listed(self.clash)} cannot hold"
            f"{' together' * (len(clashing) > 1)}"
            if clashing
            else "the claimed deterministic order and the constraints cannot be met"
        )
        details = (f"  {number}. {text}" for number, text in zip(self.clash, clashing, strict=True))
        return [f"{name} has no completion: {reason}.", *details, *self.notes]

    def _rest(self) -> list[str]:
        hidden = len(self.solutions) - _SHOWN
        return [f"… and {hidden} more, in .solutions or with --json."] * (hidden > 0)

    def __str__(self) -> str:
        heading = "\n".join(map(wrapped, self._paragraphs()))
        return "\n\n".join([heading, *map(str, self.solutions[:_SHOWN]), *self._rest()])

    def _repr_markdown_(self) -> str:
        tables = (solution._repr_markdown_() for solution in self.solutions[:_SHOWN])
        return "\n\n".join([*map(markdown_text, self._paragraphs()), *tables, *self._rest()])


def _may_be_empty(solution: Tableau, example: Tableau | None) -> bool:
    return example is None and not is_feasible(solution.constraints)


def _assumptions(unknowns: Unknowns, deterministic: int) -> Plan:
    tableau = unknowns.tableau
    wanted = requirements(deterministic, tableau.stages)
    butcher = Given([unknowns.residual(*pair) for pair in wanted])
    return [*unknowns.given(tableau.constraints, tableau.entries().values()), butcher]


def _tree(unknowns: Unknowns, conditions: Sequence[Condition], deterministic: int) -> Branch:
    start = _assumptions(unknowns, deterministic)
    blocks = unknowns.blocks
    if unknowns.free_hat_stages and any(value.is_Symbol for value in blocks["beta2"]):
        # The drift's conditions first: if they clash, the noise stages need no solving.
        drift = [c for c in conditions if c.formula.blocks <= {"alpha", "A0"}]
        plan = [Use(unknowns.equations(drift)), *staged_plan(unknowns, conditions)]
    else:
        plan = [Use(unknowns.equations(conditions))]
    return solve(System(unknowns.ring), [*start, *plan])


def _leaf_solutions(unknowns: Unknowns, tree: Branch) -> tuple[list[Solution], list[str]]:
    inequalities = tuple(c for c in unknowns.tableau.constraints if c.relation not in ("=", "!="))
    found: list[Solution] = []
    unfinished = tree.give_ups()
    # What was found in time may still be written out, but not for long.
    unknowns.ring.deadline = max(unknowns.ring.deadline, time.monotonic() + 1)
    for _, leaf in tree.solutions():
        try:
            found += solutions_of(leaf, inequalities)
        except (GaveUp, InputError) as reason:
            unfinished.append(str(reason))
    return found, list(dict.fromkeys(unfinished))


def members(
    family: Tableau, zero: Sequence[Any], deterministic: int, seconds: float
) -> list[Solution]:
    """The members of a family that make ``zero`` vanish and have the deterministic order."""
    # The paper's later parameters are those of A0, in which Butcher's conditions are simplest.
    unknowns = Unknowns(family, seconds, also=zero, first=family.symbols[::-1], use_sums=False)
    plan = [Given([unknowns.poly(value) for value in zero]), *_assumptions(unknowns, deterministic)]
    found, unfinished = _leaf_solutions(unknowns, solve(System(unknowns.ring), plan))
    if unfinished:
        raise InputError(f"the requirements could not be solved: {unfinished[0]}")
    return found


def _made_exact(tableau: Tableau) -> tuple[Tableau, list[str]]:
    """The tableau with fractions for its rounded decimals, and a note that says so."""
    entries = tableau.entries()
    fractions = simple_fractions(decimals_in(entries.values()))
    exact = {entry: value.xreplace(fractions) for entry, value in entries.items()}
    for entry in (entry for entry, value in exact.items() if decimals_in([value])):
        raise InputError(
            f"{entry} is rounded, and solving is exact; "
            "write it as a fraction or in radicals, or make it an unknown"
        )
    if not fractions:
        return tableau, []
    taken = listed(f"{decimal} as {fraction}" for decimal, fraction in fractions.items())
    return tableau.with_entries(exact), [f"Rounded decimals were taken as fractions: {taken}."]


def complete(tableau: Tableau, order: tuple[int, int], seconds: float) -> Completions:
    """The completions that have at least this (deterministic, weak) order by the conditions."""
    tableau, remarks = _made_exact(tableau)
    deterministic, weak = order
    deterministic *= deterministic > weak  # Otherwise the weak conditions hold Butcher's.
    conditions = [condition for condition in CONDITIONS if condition.order <= weak]
    unknowns = Unknowns(tableau, seconds)
    tree = _tree(unknowns, conditions, deterministic)
    found, unfinished = _leaf_solutions(unknowns, tree)
    solutions: list[Tableau] = []
    examples: list[Tableau | None] = []
    for solution in found:
        if time.monotonic() > unknowns.ring.deadline + 1:
            unfinished.append("the time limit was reached")
            break
        name = f"{tableau.name[:900]} completion {len(solutions) + 1}".strip()
        try:
            solutions.append(solution.tableau(unknowns, name=name, order=order, source=""))
        except InputError as reason:
            unfinished.append(f"a solution is too large to write ({reason})")
            continue
        example = plain_example(solutions[-1])
        examples.append(example if example and not check(example, weak).failures else None)
    notes = [f"The search is not complete: {reason}." for reason in dict.fromkeys(unfinished)]
    notes += remarks
    if solutions and any(isinstance(end, SameAs) for _, end in tree.ends()):
        notes.append("Completions that differ only in the order of the Ĥ stages are given once.")
    used = {s for solution in solutions for s in solution.symbols}
    if sums := [f"{name} is {meaning}" for name, meaning in unknowns.sums.items() if name in used]:
        notes.append(f"Here {listed(sums)}.")
    if unproved := [
        i for i, doubt in enumerate(map(_may_be_empty, solutions, examples), 1) if doubt
    ]:
        notes.append(
            f"Family {listed(unproved)} may be empty: no values that meet its constraints "
            "were found."
        )
    clash = () if solutions or unfinished else _clash(unknowns, tree, conditions, deterministic)
    return Completions(tableau.name, (*solutions,), (*examples,), not unfinished, clash, (*notes,))


def _clash(
    unknowns: Unknowns, tree: Branch, conditions: Sequence[Condition], deterministic: int
) -> tuple[int, ...]:
    """Conditions that cannot hold together, thinned out for as long as that stays proved."""
    deadline = max(unknowns.ring.deadline, time.monotonic() + 1)

    def is_empty(chosen: Sequence[Condition]) -> bool:
        unknowns.ring.deadline = min(deadline, time.monotonic() + 3)
        attempt = _tree(unknowns, chosen, deterministic)
        return (
            _leaf_solutions(unknowns, attempt) == ([], []) if time.monotonic() < deadline else False
        )

    used = {n for _, end in tree.ends() if isinstance(end, Contradiction) for n in end.origin.uses}
    kept = [condition for condition in conditions if condition.number in used]
    if not is_empty(kept):
        kept = list(conditions)
    for condition in reversed(kept):
        if is_empty(fewer := [other for other in kept if other is not condition]):
            kept = fewer
    return tuple(condition.number for condition in kept)


def extend(ode: Tableau, seconds: float) -> Completions:
    """The methods of weak order 2 whose drift part is A0 and alpha of ``ode``."""
    drift = Tableau(A0=ode.written("A0"), alpha=ode.written("alpha"))
    drift, remarks = _made_exact(drift)
    stages = max(ode.stages, _NOISE_STAGES)
    general = Tableau.symbolic(stages)
    given, entries = drift.entries(), {}
    for entry in general.free_entries():
        if entry.block in ("A0", "alpha"):
            entries[entry] = given.get(entry, 0)
        elif stages > _NOISE_STAGES:
            beyond = max(entry.row, entry.column or 0) > _NOISE_STAGES
            if entry.block == "A2" or (entry.column != 1 if entry.block == "B0" else beyond):
                entries[entry] = 0
    partial = general.with_entries(
        entries,
        name=ode.name,
        constraints=[c for c in ode.constraints if c.difference.has(*drift.symbols)],
    )
    deterministic = max(2, check(drift, 1).deterministic)
    result = complete(partial, (deterministic, 2), seconds)
    notes = [*result.notes, *remarks]
    if ode.stages < stages:
        notes.append("Weak order 2 needs three stages, so the method was padded with unused ones.")
    if stages > _NOISE_STAGES:
        notes.append(
            "Only extensions with three noise stages, A2 = 0 and B0 in its first column were "
            "sought; to look further, solve a tableau with unknowns of your own."
        )
        result = replace(result, complete=False, clash=())
    return replace(result, notes=tuple(notes))
