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
    """Methods that share a step, and differ in their coefficients.

    Args:
        name: Its name.
        describe: A function of a :class:`StepBuilder` and ``c`` that returns the increment Y − y.
            ``c`` has each block as a list (of rows), and the number of ``stages``.
        weights: The names of the vectors. The first sets the number of stages.
        explicit: The names of the matrices that are strictly lower triangular in an explicit
            member.
        full: The names of the other matrices.
        calculus: "ito" (the default) or "stratonovich".
        order: The weak order that the class is meant for; 2 by default.
        strong: The strong order that it is meant for instead; by default none.
        structure: The noise that it is meant for; "general" by default.
        fewest_stages: The number of stages that this goal takes; 1 by default.
        layout: The Butcher array, with a string of names for each row. The first name is that of
            the next matrix's row sums, or a dot, as in "c A B". By default the matrices stand in
            one row, above the weights.
        source: Where it comes from, as text.

    Attributes:
        published: A numbered list of sufficient conditions, which only the paper's class has.
        caveat: A note that a verdict adds when all the published conditions hold.
        variant: Whether it has the blocks of another class, and is only ever chosen by name.
        restricted: Whether it is defined for its structure of noise alone.
        signature: The blocks that identify this class in a file that names no class.
        scalars: The names of the blocks that have one entry.

    Raises:
        InputError: If there are no weights, two blocks share a name, or the layout does not name
            each block once.

    Example:
        >>> def euler(step, c):
        ...     noise = step.diffusion() * step.three_point()[step.k]
        ...     return step.drift() * c.alpha[0] + step.total(noise * c.beta[0])
        >>> weighted = MethodClass("weighted", euler, weights=["alpha", "beta"], order=1)
        >>> weighted.method(alpha=[1], beta=[-1]).stages
        1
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
        """Make a member of the class.

        Args:
            name: Its name; by default the class's.
            **blocks: Its coefficients and labels, as a :class:`Tableau` takes them.
        """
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
    """MethodClass, or a subclass of it that also has the methods of this kind of definition."""
    return (
        MethodClass
        if issubclass(MethodClass, kind)
        else type("MethodClass", (MethodClass, kind), {})
    )


def as_method_class(definition: ClassDefinition) -> MethodClass:
    """The definition as a MethodClass, which adds the methods that users call."""
    if isinstance(definition, MethodClass):
        return definition
    kind: Any = type(definition)
    method_class: MethodClass = object.__new__(_public(kind))
    vars(method_class).update(vars(definition))
    return method_class
