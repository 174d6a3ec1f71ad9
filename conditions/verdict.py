"""The answer to "does this tableau have the order asked?", and how it reads."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import sympy as sp

from conditions.blocks.goal import Goal
from conditions.certainty import Certainty
from conditions.diagnosis import Diagnosed, Diagnosis
from conditions.exact.constraint import Constraint
from conditions.exact.notation import approximately, to_latex, to_source, to_text
from conditions.exact.zero_test import Status
from conditions.order import TrueOrder
from conditions.repair import Repair
from conditions.reports import (
    counted,
    fits,
    grid,
    listed,
    markdown_text,
    math_table,
    printable,
    wrapped,
)
from conditions.residuals import Failure
from conditions.tableaux.embedded import EmbeddedOrders
from conditions.wording import extending, setting

_LONGEST_EXACT = 30  # characters of a number in the table
_MOST_LONG_ROWS = 10


class Nearest(NamedTuple):
    """A catalogue scheme, and its values where the tableau differs from it."""

    name: str
    differences: tuple[Repair, ...]


@dataclass(frozen=True, repr=False)
class Verdict(Diagnosed):
    """Whether a method has the orders asked for; see the example of :func:`verify`.

    Attributes:
        name: The method's name.
        holds: Whether the orders are proved. It is also the truth value.
        certainty: "proved", "no", "at least" if only a lower order is proved, or "not computed".
        asked: The (deterministic, weak) order that was asked for; either may be None.
        order: The (deterministic, weak) order that is guaranteed.
        strong: The strong order that is guaranteed, or None.
        structure: The structure of noise that the orders are for.
        exact: False if rounding or the tolerance had to excuse a residual.
        digits: The number of digits to which rounded entries hold, or None.
        tol: The tolerance that was given, or None.
        method_class: The name of the tableau's class, or None for a bare step.
        failures: Each condition that is not known to hold, with its value. ``failed`` and
            ``undecided`` have their numbers.
        remaining: The equations that the symbols must meet.
        assuming: The constraints on the symbols that the verdict takes for granted.
        true_order: The :class:`TrueOrder`, unless the class's published conditions settle the
            matter.
        repairs: Single entries, each with a value that makes every condition hold.
        negated: Blocks whose negation makes every condition hold.
        nearest: A catalogue scheme that is a few entries away, or None.
        implicit: What the step must solve for, in words, or None.
        implicit_entries: The entries on or above the diagonal that an explicit method may not have.
        embedded: The :class:`EmbeddedOrders` of a pair's second method, or None. They do not count
            for ``holds``.
        calculus: The calculus that the result is for: "ito" or "stratonovich".
        fits: Other classes in which a tableau that misses its goal would meet one.
    """

    name: str
    holds: bool
    order: tuple[int, float]
    exact: bool
    _goal: Goal
    digits: int | None = None
    tol: sp.Expr | None = None
    strong: float | None = None
    method_class: str | None = None
    failures: tuple[Failure, ...] = ()
    assuming: tuple[Constraint, ...] = ()
    true_order: TrueOrder | None = None
    repairs: tuple[Repair, ...] = ()
    nearest: Nearest | None = None
    negated: tuple[str, ...] = ()
    implicit: str | None = None
    implicit_entries: tuple[str, ...] = ()
    embedded: EmbeddedOrders | None = None
    _published: int | None = None  # how many published conditions hold, where they decide
    _caveat: str = ""  # the class's note, shown if all its published conditions hold
    # Failures of Butcher's conditions, or of the conditions on a method that is not a tableau.
    _unnumbered: tuple[Failure, ...] = ()
    _hopeless_class: str = ""  # the class in words, if its conditions contradict each other
    _diagnosis: Diagnosis = field(default_factory=Diagnosis)
    _is_in_doubt: bool = False  # whether the goal holds only to too few digits for a proof
    _has_no_noise: bool = False

    @property
    def asked(self) -> tuple[int | None, float | None]:
        return self._goal.deterministic, self._goal.weak

    @property
    def _other_class(self) -> str:
        return self._diagnosis.other_class

    @property
    def certainty(self) -> Certainty:
        """How sure the answer is. A failed condition that is only sufficient refutes no order."""
        if self.holds:
            return Certainty.PROVED
        is_unsure = any(failure.status is Status.UNDECIDED for failure in self._unnumbered)
        if self._is_in_doubt or self.remaining or is_unsure:
            return Certainty.AT_LEAST
        true, lacks_ode_order = self.true_order, self.order[0] < (self._goal.deterministic or 0)
        if lacks_ode_order and (not true or true._deterministic_is_sharp):
            return Certainty.NO
        if not true:
            return Certainty.NOT_COMPUTED
        found = true._reaches(self._goal)
        is_open = true.noises not in (None, 1) or lacks_ode_order
        return Certainty.AT_LEAST if found is Certainty.PROVED and is_open else found

    @property
    def structure(self) -> str:
        return self._goal.structure

    @property
    def by_expansion(self) -> bool:
        return self._published is None

    def __bool__(self) -> bool:
        return self.holds

    def _numbers(self, *statuses: Status) -> list[int]:
        return [f.condition.number for f in self.failures if f.status in statuses]

    @property
    def failed(self) -> list[int]:
        """The numbers of the conditions that fail, or hold only for some values of the symbols."""
        return self._numbers(Status.FAILS, Status.DEPENDS)

    @property
    def undecided(self) -> list[int]:
        return self._numbers(Status.UNDECIDED)

    @property
    def remaining(self) -> list[Constraint]:
        """The equations that the symbols must meet."""
        depending = (f for f in (*self.failures, *self._unnumbered) if f.status is Status.DEPENDS)
        return list(dict.fromkeys(Constraint(f.value, "=", f.condition.target) for f in depending))

    @property
    def noise_model(self) -> str | None:
        """The noise model for which a verdict of order 2 holds with every number of noises."""
        return "paired" if self.order[1] == 2 and not self.by_expansion else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "class": self.method_class,
            "holds": self.holds,
            "certainty": self.certainty,
            "exact": self.exact,
            "digits": self.digits,
            "order": list(self.order),
            "asked": list(self.asked),
            "strong": self.strong,
            "strong_asked": self._goal.strong,
            "structure": self.structure,
            "implicit": self.implicit,
            "implicit_entries": list(self.implicit_entries),
            "noise_model": self.noise_model,
            "failed": self.failed,
            "undecided": self.undecided,
            "failures": [failure.to_dict() for failure in self.failures],
            "remaining": [equation.to_source() for equation in self.remaining],
            "assuming": [constraint.to_source() for constraint in self.assuming],
            "true_order": self.true_order and self.true_order.to_dict(),
            "repairs": [repair.to_dict() for repair in self.repairs],
            "negated": list(self.negated),
            "embedded": self.embedded and self.embedded.to_dict(),
            **self._diagnosis.to_dict(),
            "nearest": self.nearest
            and {
                "name": self.nearest.name,
                "differences": [difference.to_dict() for difference in self.nearest.differences],
            },
        }

    def _precision(self) -> str:
        if self.exact:
            return "exactly"
        if self.tol:
            return f"within {approximately(self.tol, 3)}, not exactly"
        return f"to {self.digits} digits, not exactly"

    def summary(self) -> str:
        """What was found, in a sentence or two that leave out the name."""
        given = f", given {listed(self.assuming)}" if self.assuming else ""
        strong = self.strong if self._goal.strong else None
        reached = Goal(self.order[1], strong, self.structure, self.order[0])
        kind = f" The method is {self.implicit}." if self.implicit else ""
        if self.holds:
            basis = (
                "the tree expansion" if self.by_expansion else f"all {self._published} conditions"
            )
            verb = "hold" if strong else "holds"
            return f"{_sentence(reached)} {verb} {self._precision()}, by {basis}{given}.{kind}"
        if self._is_in_doubt:
            tol = setting("tol", "X", is_text=False)
            return (
                f"{_sentence(self._goal)} cannot be decided: it holds as far as its digits can "
                f"tell, but they are too few for a yes. Give more digits, or allow residuals "
                f"up to X with {tol}.{kind}"
            )
        why = f": {'; '.join(reasons)}" if (reasons := self._reasons()) else ""
        verb = "are" if self._goal.strong and self._goal.weak else "is"
        start = f"{_sentence(self._goal)} {verb} not verified{why}"
        if self._other_class:
            start = f"{self._other_class} In the class {self.method_class}, {self._goal} {verb} not"
            return f"{start} verified.{kind}"
        if self.remaining:  # What holds for all values of the symbols is seldom of interest.
            return f"{start}{given}.{kind}"
        if self.true_order and self.true_order.noises not in (None, 1) and self.by_expansion:
            return f"{start}. Nothing is known for every number of noises.{kind}"
        basis = "The tree expansion guarantees" if self.by_expansion else "The conditions guarantee"
        if not self.order[1] and self.by_expansion:
            return f"{start}. The method is not known to converge{given}.{kind}"
        return f"{start}. {basis} {_spelled(reached)}{given}.{kind}"

    def _reasons(self) -> list[str]:
        reasons = [
            f"{'condition' if len(numbers) == 1 else 'conditions'} {listed(numbers)} "
            + verbs[len(numbers) > 1]
            for status, *verbs in (
                (Status.FAILS, "fails", "fail"),
                (Status.DEPENDS, "depends on the symbols", "depend on the symbols"),
                (Status.UNDECIDED, "cannot be decided", "cannot be decided"),
            )
            if (numbers := self._numbers(status))
        ]
        is_unsettled = self.certainty in (Certainty.AT_LEAST, Certainty.NOT_COMPUTED)
        if is_unsettled and self.by_expansion and not (reasons or self.remaining):
            reasons.append("the expansion neither proves nor refutes it")
        statuses = {failure.status for failure in self._unnumbered}
        if statuses == {Status.DEPENDS}:
            if not self._numbers(Status.DEPENDS):
                reasons.append("it depends on the symbols")
        elif self.order[0] < (self._goal.deterministic or 0):
            verb = "give" if self.certainty is Certainty.NO else "prove only"
            reasons.append(f"Butcher's conditions {verb} deterministic order {self.order[0]}")
        return reasons

    @property
    def _with_formulas(self) -> list[Failure]:
        """The failures to tabulate. A condition that no member can meet has no formula to show."""
        return [failure for failure in self.failures if failure.condition.formula.blocks]

    @property
    def _shows_failures(self) -> bool:
        return bool(self._with_formulas) and not (
            self._is_in_doubt or self._other_class or self._has_no_noise
        )

    def _rows(self, latex: bool) -> list[list[str]]:
        rows = [["no.", "formula", "value", "target"]]
        for failure in self._with_formulas:
            condition, value = failure.condition, failure.value
            shown = to_latex(value) if latex else to_text(value)
            if value.is_number and len(to_text(value)) > _LONGEST_EXACT // (1 + value.is_Rational):
                shown = _near(value, condition.target, latex)
            formula = condition.formula.to_latex() if latex else str(condition.formula)
            target = to_latex(condition.target) if latex else to_text(condition.target)
            rows.append([str(condition.number), formula, shown, target])
        return rows

    def _notes(self) -> list[str]:
        notes = []
        if self._is_in_doubt or self._other_class:
            return []
        if self._has_no_noise:
            second = f", with an embedded one of order {e.order[0]}" if (e := self.embedded) else ""
            return [
                f"It has no coefficients for the noise, and is a method of order {self.order[0]} "
                f"for ODEs{second}. {extending()} finds stochastic methods that contain it."
            ]
        if self._caveat:
            notes.append(self._caveat)
        if not self.holds:
            is_typo = bool(self.repairs or self.negated)
            notes += replace(
                self._diagnosis, rounding=None if is_typo else self._diagnosis.rounding
            ).hints()
        if self.implicit_entries:
            notes.append(self._diagonal_note())
        if (true := self.true_order) and not self.remaining:
            notes.append(self._true_order_note(true))
        if self._hopeless_class:
            notes.append(
                f"No method of the class {self._hopeless_class} has "
                f"{replace(self._goal, deterministic=None)}: its conditions contradict each other."
            )
        elif self.remaining:
            failures = (*self.failures, *self._unnumbered)
            enough = all(failure.status is Status.DEPENDS for failure in failures)
            lead = "It holds if the symbols meet" if enough else "The symbols must also meet"
            notes.append(f"{lead}: {'; '.join(map(str, self.remaining))}")
        return [*notes, *self._causes(), *([str(self.embedded)] if self.embedded else [])]

    def _causes(self) -> list[str]:
        """Sentences that suggest how to repair the tableau, with the likeliest first."""
        name, differences = self.nearest or (self.name, ())
        signs = [
            f"Repair: with {block} negated, it is {name}."
            if self.nearest
            and differences
            and all(e.startswith(f"{block}[") for e, _ in differences)
            else f"Repair: with {block} negated, every condition holds."
            for block in self.negated
        ]
        entries = [
            f"Repair: with {entry} = {to_source(value)}, every condition holds."
            for entry, value in self.repairs
        ]
        if not differences:
            same = [] if name == self.name else [f"It has the coefficients of {name}."]
            return [*signs, *entries, *same]
        values = listed(f"{entry} = {to_source(value)}" for entry, value in differences)
        distance = counted(len(differences), "entry", "entries")
        near = f"It differs from {name} in {distance}: {name} has {values}."
        # A known scheme is likelier than a new one that happens to be one entry away.
        if len(differences) == 1 and differences[0].entry in dict(self.repairs):
            return [*entries[:1], near, *signs, *entries[1:]]
        return [*signs, near, *entries]

    def _diagonal_note(self) -> str:
        first, more = self.implicit_entries[:4], len(self.implicit_entries) - 4
        entries = listed([*first, f"{more} more"] if more > 0 else first)
        verb = "is" if len(self.implicit_entries) == 1 else "are"
        effect = (
            "which makes the method implicit"
            if self.implicit
            else "as in an implicit method, although this step needs no solving"
        )
        return (
            f"{entries} {verb} on or above the diagonal, {effect}. If you meant an explicit one, "
            "check that the rows are not shifted."
        )

    def _true_order_note(self, true: TrueOrder) -> str:
        found = f"weak order {true.spans()}"
        if self.by_expansion:
            limit = " Even a noise that is zero changes this step, so no check covers every m."
            found = f"strong order {true._strong} and {found}" if true.strong is not None else found
            if true.breaking and not self.holds and not self.failures:
                term = true.breaking[0]
                verb = "fails" if true.sharp else "cannot be decided"
                found += f"; the next half order {verb} on the tree {term.differential}"
            kind = "The" if self.structure == "general" else f"For {self.structure} noise, the"
            return f"{kind} expansion gives {found}." + ("" if true.noises in (None, 1) else limit)
        if (certainty := true._reaches(self._goal)) is Certainty.PROVED:
            return (
                f"It has {found} all the same, by the tree expansion with the paired noise model. "
                "The conditions are sufficient for an order, but not necessary."
            )
        if certainty is not Certainty.NO:
            return f"The tree expansion cannot decide it either; it gives {found}."
        return f"By the tree expansion, it has {found}."

    def __str__(self) -> str:
        parts = [wrapped(f"{printable(self.name) or 'Tableau'}: {self.summary()}")]
        if self._shows_failures:
            rows = self._rows(latex=False)
            table = grid(rows, "r", indent="  ")
            if not fits(table):
                table = "\n".join(
                    wrapped(f"{formula} should be {target}, and is", f"{number:>5}  ", " " * 7)
                    + f"\n{wrapped(value, ' ' * 9)}"
                    for number, formula, value, target in rows[1 : 1 + _MOST_LONG_ROWS]
                )
                if (more := len(rows) - 1 - _MOST_LONG_ROWS) > 0:
                    table += f"\n       and {more} more, which the JSON output has"
            parts.append(table)
        return "\n\n".join([*parts, *map(wrapped, [*self._notes(), self._diagnosis.scope()])])

    def _repr_markdown_(self) -> str:
        heading = f"**{markdown_text(self.name) or 'Tableau'}**: {markdown_text(self.summary())}"
        header, *rows = self._rows(latex=True)
        table = [math_table(header, rows)] if self._shows_failures else []
        notes = [*self._notes(), self._diagnosis.scope()]
        return "\n\n".join([heading, *table, *map(markdown_text, notes)])


def _spelled(goal: Goal) -> str:
    """The orders that were reached, in words. Unlike a goal's own text, it shows an order 0."""
    return str(goal) if goal.weak else f"order {(goal.deterministic, 0)}"


def _sentence(goal: Goal) -> str:
    return str(goal)[:1].upper() + str(goal)[1:]


def _near(value: sp.Expr, target: sp.Expr, latex: bool) -> str:
    """A long number as the target plus a short decimal, so that a tiny miss stays visible."""
    miss = approximately(value - target)
    if latex:
        miss = to_latex(sp.Float(miss))
    front = f"{to_latex(target) if latex else target} + " if target else ""
    return (r"\approx " if latex else "≈ ") + f"{front}{miss}".replace("+ -", "- ")
