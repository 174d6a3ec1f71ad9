"""Order conditions: the paper's 59, and those generated from a step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from conditions.bad_input import InputError, unknown, whole_number
from conditions.classes.the_59 import CONDITIONS, evaluator
from conditions.equation import Equation
from conditions.reports import Report, counted, markdown_text, math_table, printable, wrapped
from conditions.series.tree_terms import TreeTerm, differential, terms_markdown, terms_text
from conditions.steps.method import MethodClass
from conditions.steps.variables import checked_noise_model
from conditions.tableaux.tableau import Tableau
from srk_symbolic._loading import Source, load

_MOST_STAGES_EXPANDED = 8
_TREES_SHOWN = 3


@dataclass(frozen=True, repr=False)
class ConditionList(Report):
    """A list of equations. ``conditions[10]`` is the one with number 10.

    For the paper's class, ``unimplied`` has the trees whose error the 59 conditions do not remove.
    """

    title: str
    equations: tuple[Equation, ...]
    unimplied: tuple[TreeTerm, ...] | None = None

    def __iter__(self) -> Iterator[Equation]:
        return iter(self.equations)

    def __len__(self) -> int:
        return len(self.equations)

    def __getitem__(self, number: int) -> Equation:
        return self.equations[whole_number("the number", number, 1, len(self)) - 1]

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"title": self.title, "conditions": [q.to_dict() for q in self]}
        if self.unimplied is not None:
            fields["implied_by_the_59"] = not self.unimplied
            fields["unimplied"] = [term.to_dict() for term in self.unimplied]
        return fields

    def _implication(self) -> str:
        if not self.unimplied:
            return "The paper's 59 conditions imply all of these, for any number of stages."
        count = counted(len(self.unimplied), "tree")
        return f"The paper's 59 conditions do not imply these. They leave an error on {count}:"

    def __str__(self) -> str:
        lines = []
        for equation in self:
            lines.append(wrapped(str(equation), " " * (equation.number < 10), " " * 8))
            if equation.trees:
                lines.append(wrapped(f"from {_trees(equation, False)}", " " * 8, " " * 13))
        parts = [wrapped(self.title), "\n".join(lines)]
        if self.unimplied is not None:
            parts += [wrapped(self._implication()), terms_text(self.unimplied)]
        return "\n\n".join(filter(None, parts))

    def _repr_markdown_(self) -> str:
        columns = 2 + any(equation.trees for equation in self)
        rows = ([str(q.number), q.latex, _trees(q, True)][:columns] for q in self)
        parts = [
            markdown_text(self.title),
            math_table(["no.", "condition", "from"][:columns], rows),
        ]
        if self.unimplied is not None:
            parts += [self._implication(), terms_markdown(self.unimplied) if self.unimplied else ""]
        return "\n\n".join(parts)


def _trees(equation: Equation, latex: bool) -> str:
    shown = [differential(tree, latex) for tree in equation.trees[:_TREES_SHOWN]]
    more = f" and {len(equation.trees) - len(shown)} more" * (len(equation.trees) > len(shown))
    return "; ".join(shown) + (rf"\text{{{more}}}" if latex else more)


def conditions(stages: int | None = None, *, order: int = 2, trees: bool = False) -> ConditionList:
    """The paper's conditions for weak ``order`` 1 or 2, in matrix form or expanded for ``stages``.

    The unknowns of the expanded form are those of ``Tableau.symbolic(stages)``. With ``trees``,
    each condition gets the lowest trees whose error holds it, which takes some seconds.

    >>> conditions()[10]
    10. alpha^T (A0 e) = 1/2
    >>> conditions(stages=2)[10].expression
    A0_21*alpha_2 - 1/2
    """
    order = whole_number("order", order, 1, 2)
    expanded, form = None, "in matrix form, with componentwise products of vectors"
    if stages is not None:
        stages = whole_number("stages", stages, 1, _MOST_STAGES_EXPANDED)
        expanded, form = evaluator(Tableau.symbolic(stages)), f"for {counted(stages, 'stage')}"
    found = [
        Equation.of(condition, expanded) for condition in CONDITIONS if condition.order <= order
    ]
    if trees:
        from conditions.series.reduction import trees_behind

        behind = trees_behind()
        found = [replace(equation, trees=tuple(behind[equation.number])) for equation in found]
    title = (
        f"The {len(found)} conditions of Debrabant and Rößler (2009) "
        f"for weak order {order}, {form}."
    )
    return ConditionList(title + " The first nine give order 1." * (order == 2), tuple(found))


def generate_conditions(
    source: MethodClass | Source = "2009",
    *,
    order: int = 2,
    stages: int | None = None,
    noises: int | None = None,
    noise_model: str = "paired",
) -> ConditionList:
    """Necessary and sufficient conditions for weak ``order``, from the tree expansion.

    For a class ("2009", "2008" or your own) they are in matrix form, unless ``stages`` is given.
    For a tableau or a method they are equations in its symbols. They hold for every number of
    noises, unless ``noises`` is given.

    >>> print(generate_conditions(Tableau(alpha=["a"], beta1=["b"]), order=1))
    Necessary and sufficient ...
     1. a = 1
            from f'(a)
     2. b^2 = 1
            from f''(b1, b1)
    """
    from conditions.classes import CLASS_2009, TABLEAU_CLASSES, as_method
    from conditions.series import reduction

    order, noise_model = whole_number("order", order, 1, 2), checked_noise_model(noise_model)
    noises = None if noises is None else whole_number("noises", noises, 1)
    if isinstance(source, str) and source.isdigit():
        if source not in TABLEAU_CLASSES:
            raise unknown("class", source, TABLEAU_CLASSES)
        source = TABLEAU_CLASSES[source]
    unimplied = None
    if not isinstance(source, MethodClass):
        if stages is not None:
            raise InputError("stages goes with a class; a tableau has its own")
        scheme = load(source)
        subject = printable(scheme.name) or "the method"
        if isinstance(scheme, Tableau) and scheme.method_class == CLASS_2009.name:
            general = reduction.in_matrix_form(CLASS_2009, order, noises, noise_model)
            found = reduction.for_blocks(general, scheme.blocks())
        else:
            found = reduction.entry_by_entry(as_method(scheme).step(noise_model), order, noises)
    elif stages is not None:
        stages = whole_number("stages", stages, 1, _MOST_STAGES_EXPANDED)
        subject = f"the class {printable(source.name)} with {counted(stages, 'stage')}"
        found = reduction.for_stages(source, stages, order, noises, noise_model)
    else:
        subject = f"the class {printable(source.name)}"
        found = reduction.in_matrix_form(source, order, noises, noise_model)
        if (source, order, noises) == (CLASS_2009, 2, None):
            unimplied = tuple(reduction.unimplied(noise_model))
    span = "every m" if noises is None else f"m = {noises}"
    title = (
        f"Necessary and sufficient conditions for weak order {order} of {subject}, "
        f"for {span} with {noise_model} noise."
    )
    return ConditionList(title + " None remain." * (not found), tuple(found), unimplied)
