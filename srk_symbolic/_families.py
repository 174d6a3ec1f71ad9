"""Families of methods: the paper's by name, and those that the solver finds in any class."""

from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

from conditions.bad_input import InputError, whole_number
from conditions.blocks.goal import Goal
from conditions.classes import DEFAULT_CLASS
from conditions.reports import counted, listed, math_table, printable, wrapped
from conditions.tableaux.tableau import Tableau
from conditions.wording import option
from families.paper import published
from families.solver.family import Family
from srk_symbolic._designing import positive
from srk_symbolic._listings import Listing, wrapping_table
from srk_symbolic._loading import ClassSource, load_class, refuse_class_name

if TYPE_CHECKING:
    from families.completion import Completions

_MOST_STAGES = 8


class Families(Listing[Family]):
    """The paper's families: a read-only mapping from each name to its :class:`Family`.

    See the example of :func:`families`.

    Args:
        items: The families by name.

    Attributes:
        empty: The names of the paper's cases that have no member.
        complete: True, since no other method of these sizes meets the paper's conditions.
        necessary: False, since a method can have the order without meeting those conditions.
    """

    empty = published.EMPTY
    complete, necessary = True, False

    def to_dict(self) -> dict[str, Any]:
        return {
            "families": [family.to_dict() for family in self.values()],
            "empty": list(self.empty),
            "complete": self.complete,
            "necessary": self.necessary,
        }

    def _footer(self) -> str:
        return (
            "Every family needs c1 = ±1, and those of order (2, 2) need c3 ≠ 0 and c4 ≠ 0. "
            f"The cases {listed(self.empty)} are empty. These are all the methods with so few "
            "stages that meet the paper's conditions, which are sufficient but not necessary."
        )

    def _rows(self, latex: bool) -> list[list[str]]:
        rows = [["family", "order", "parameters", "further constraints"]]
        for name, family in self.items():
            own = family.constraints[3 if name in published.CASES else 1 :]
            cells = [name, str(family.tableau.order), _spans(family.parameters)]
            if latex:  # Two to a line, so that the table fits a page.
                texts = [constraint.to_latex() for constraint in own]
                lines = [r",\ ".join(texts[i : i + 2]) for i in range(0, len(texts), 2)] or [""]
                rows.append([*(rf"\text{{{cell}}}" for cell in cells), lines[0]])
                rows += [["", "", "", line] for line in lines[1:]]
            else:
                rows.append([*cells, ", ".join(map(str, own))])
        return rows

    def __str__(self) -> str:
        if len(self) == 1:
            return str(*self.values())
        return f"{wrapping_table(self._rows(latex=False))}\n\n{wrapped(self._footer())}"

    def _repr_markdown_(self) -> str:
        if len(self) == 1:
            return next(iter(self.values()))._repr_markdown_()
        header, *rows = self._rows(latex=True)
        return f"{math_table(header, rows)}\n\n{self._footer()}"


def _spans(parameters: tuple[str, ...]) -> str:
    """The names with consecutive ones as a range, such as "c1, c3-c13"."""
    pairs = enumerate(int(name[1:]) for name in parameters)
    runs = [[n for _, n in run] for _, run in groupby(pairs, key=lambda pair: pair[1] - pair[0])]
    return ", ".join(f"c{run[0]}-c{run[-1]}" if run[1:] else f"c{run[0]}" for run in runs)


class SolvedFamilies(Listing[Family]):
    """The explicit methods of one class and size: a mapping from "1", "2", … to a :class:`Family`.

    It is true if a method is known to exist.

    Args:
        subject: In words, which methods were sought.
        found: The solver's answer.

    Attributes:
        complete: Whether these are all the families.
        necessary: Whether every method of the order meets the conditions that were solved.
        clash: If there is no family, the numbers of conditions that cannot hold together.
        notes: Remarks, such as why the list is not complete.

    Example:
        >>> found = families(method_class="SRA", stages=1)
        >>> bool(found), found.complete
        (False, True)
    """

    def __init__(self, subject: str, found: "Completions") -> None:
        named = (t.replace(name=str(n)) for n, t in enumerate(found.solutions, 1))
        super().__init__({tableau.name: Family(tableau.name, tableau) for tableau in named})
        self._subject, self._found = subject, found
        self.complete, self.clash, self.notes = found.complete, found.clash, found.notes
        self.necessary = found.necessary

    def __bool__(self) -> bool:
        return bool(self._found)

    def to_dict(self) -> dict[str, Any]:
        rest = {key: value for key, value in self._found.to_dict().items() if key != "solutions"}
        return {"families": [family.to_dict() for family in self.values()], **rest}

    def _paragraphs(self) -> list[str]:
        subject, basis, remarks = self._subject, self._found._sufficient, self._found._remarks
        if len(self):
            extent = "The list is complete." if self.complete else "There may be others."
            count = counted(len(self), "family", "families")
            subject += f" that meet {basis}" if basis else ""
            return [f"The explicit methods of {subject} lie in {count}. {extent}", *remarks]
        subject += f" that meets {basis}" if basis else ""
        if not self.complete:
            return [f"No explicit method of {subject} was found, but there may be one.", *remarks]
        start = f"There is no explicit method of {subject}: {self._found._why_none()}."
        return [f"{start} The classification is complete.", *self._found._clash_lines(), *remarks]

    def __str__(self) -> str:
        return self._found._text(self._paragraphs())

    def _repr_markdown_(self) -> str:
        return self._found._markdown(self._paragraphs())


def families(
    name: str | None = None,
    *,
    method_class: ClassSource | None = None,
    stages: int | None = None,
    order: float | None = None,
    strong: float | None = None,
    structure: str | None = None,
    timeout: float = 60,
    generate: bool = False,
) -> Any:
    """List the paper's families, or classify the explicit methods of one size in any class.

    Args:
        name: One family to list alone: "order11", "order21", or a case such as "4aii".
        method_class: The class to classify, by default the paper's.
        stages: The number of stages, up to 8. With it the solver finds the families. Without it the
            paper's are listed, and only ``name`` may be given.
        order: The weak order. With neither this nor ``strong``, the orders are those that the
            class is meant for.
        strong: The strong order.
        structure: The noise for which the orders are asked: "constant", "additive", "scalar",
            "diagonal", "commutative" or "general". The default comes from where the orders do.
        timeout: After about so many seconds, 60 by default, the answer so far is returned and
            marked as not complete.
        generate: Whether to solve conditions that are necessary as well as sufficient. It matters
            only in the paper's class, whose 59 conditions, the default, are just sufficient.

    Returns:
        :class:`Families`, or with ``stages`` :class:`SolvedFamilies`.

    Raises:
        InputError: If the name or the class is unknown, or the arguments do not go together.

    Example:
        >>> families()["4aii"].constraints
        (c1^2 = 1, c3 ≠ 0, c4 ≠ 0, c10 ≠ 0, c11 ≠ 0, c10 ≠ c11, c11 ≠ c1)
    """
    refuse_class_name(name)
    definition = load_class(DEFAULT_CLASS if method_class is None else method_class)
    if stages is None:
        if definition != DEFAULT_CLASS or (order, strong, structure) != (None,) * 3 or generate:
            raise InputError(
                f"only the paper's families are listed; give {option('stages')} to classify others"
            )
        found = map(published.published, published.NAMES if name is None else [name])
        return Families({family.name: family for family in found})
    if name is not None:
        raise InputError(
            f"give the name of one of the paper's families or {option('stages')}, not both"
        )
    from families.completion import complete

    stages = whole_number(option("stages"), stages, 1, _MOST_STAGES)
    goal = replace(Goal.of(definition, order, strong, structure), generate=bool(generate))
    general = Tableau.symbolic(stages, definition)
    subject = f"{goal} with {counted(stages, 'stage')} in the class {printable(definition.name)}"
    found_all = complete(general, goal, float(positive("timeout", timeout)))
    return SolvedFamilies(subject, found_all)
