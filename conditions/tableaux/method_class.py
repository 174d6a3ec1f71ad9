"""A class of methods, as users define it and see it."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.goal import Goal
from conditions.reports import Report, counted, grid, markdown_text, printable, wrapped
from conditions.steps.builder import StepBuilder
from conditions.steps.listing import step_latex, step_text
from conditions.steps.method import CALCULI
from conditions.steps.step import Step
from conditions.tableaux.embedded import KEY
from conditions.tableaux.tableau import LABELS, Tableau, tableau_of

_STAGES_SHOWN = 2


class MethodClass(Report, ClassDefinition):
    """Methods that share a step: ``describe(step, c)`` finds the coefficients in ``c``.

    ``weights`` names the vectors, ``explicit`` the matrices that are strictly lower triangular in
    an explicit member, and ``full`` the other matrices. ``c`` has each as a list (of rows), and
    the number of ``stages``. The class is meant for the weak ``order``, or else the ``strong``
    one, with noise of this ``structure``; that takes ``fewest_stages``.

    ``layout`` places the blocks in the Butcher array, with a string for each
    row: first the name of the row sums of the next matrix, or a dot, as in "c A B".
    """

    def __init__(
        self,
        name: str,
        describe: Callable[[StepBuilder, Any], Any],
        *,
        weights: Sequence[str],
        explicit: Sequence[str] = (),
        full: Sequence[str] = (),
        calculus: str = "ito",
        order: float = 2,
        strong: float | None = None,
        structure: str = "general",
        fewest_stages: int = 1,
        layout: Sequence[str] = (),
        source: str = "",
    ) -> None:
        super().__init__(
            name,
            describe,
            weights=weights,
            explicit=explicit,
            full=full,
            calculus=calculus,
            order=order,
            strong=strong,
            structure=structure,
            fewest_stages=fewest_stages,
            layout=layout,
            source=source,
        )

    def method(self, name: str = "", **blocks: Any) -> Tableau:
        """The member with these coefficients and labels, given as to a :class:`Tableau`."""
        labels = {key: blocks.pop(key) for key in {*LABELS, KEY} & blocks.keys() - {*self.blocks}}
        return tableau_of(self, blocks, name=name or self.name, **labels)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "calculus": self.calculus,
            "blocks": list(self.blocks),
            "weights": list(self.weights),
            "explicit": list(self.explicit),
            "full": list(self.full),
            "nodes": self.nodes,
            "order": None if self.strong else self.order,
            "strong": self.strong,
            "structure": self.structure,
            "source": self.source,
        }

    def _heading(self) -> str:
        source = f" It is taken from {printable(self.source)}." if self.source else ""
        return (
            f"The class {printable(self.name)} is meant for {Goal.of(self)} on "
            f"{CALCULI[self.calculus]} equations.{source}"
        )

    def _general_step(self) -> tuple[str, Step | None]:
        try:
            step = self.member(self.general(_STAGES_SHOWN)).step()
        except (InputError, IndexError):
            return "To see a step, show one of its members.", None
        return f"Its step, for an explicit member with {counted(_STAGES_SHOWN, 'stage')}:", step

    def __str__(self) -> str:
        caption, step = self._general_step()
        parts = [wrapped(self._heading()), grid(self.grid, indent="  "), caption]
        return "\n\n".join([*parts, step_text(step)] if step else parts)

    def _repr_markdown_(self) -> str:
        caption, step = self._general_step()
        text = f"{markdown_text(self._heading())} {caption}"
        return f"{text}\n\n$${step_latex(step)}$$" if step else text


@cache
def _public(kind: type) -> Any:
    """A kind of definition with methods of its own keeps them."""
    return (
        MethodClass
        if issubclass(MethodClass, kind)
        else type("MethodClass", (MethodClass, kind), {})
    )


def as_method_class(definition: ClassDefinition) -> MethodClass:
    """The same class, with what users call on it."""
    if isinstance(definition, MethodClass):
        return definition
    kind: Any = type(definition)
    method_class: MethodClass = object.__new__(_public(kind))
    vars(method_class).update(vars(definition))
    return method_class
