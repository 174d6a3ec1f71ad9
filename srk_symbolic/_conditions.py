"""Order conditions: the paper's 59, and those generated from a step."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from conditions.bad_input import InputError, whole_number
from conditions.blocks.condition import evaluator_for
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.goal import Goal
from conditions.classes import DEFAULT_CLASS
from conditions.equation import Equation
from conditions.reports import Report, counted, markdown_text, math_table, printable, wrapped
from conditions.requirements import generated, published
from conditions.series import implication
from conditions.series.levels import MOST_COUPLED_NOISES
from conditions.series.matrix_form import NoMatrixForm
from conditions.series.reduction import Generated, for_blocks, of_step
from conditions.series.tree_terms import TreeTerm, differential, terms_markdown, terms_text
from conditions.steps.method import Method
from conditions.steps.rewriting import ignores_idle_noises
from conditions.steps.variables import checked_noise_model
from conditions.tableaux.tableau import Tableau
from srk_symbolic._loading import (
    ClassSource,
    Source,
    is_class_name,
    load,
    load_class,
    refuse_class_name,
)

_MOST_STAGES_EXPANDED = 8
_TREES_SHOWN = 3


@dataclass(frozen=True, repr=False)
class ConditionList(Report):
    """Order conditions, where ``found[10]`` is number 10; see the example of :func:`conditions`.

    Attributes:
        title: What the conditions are for, in a sentence.
        equations: Each condition, as an :class:`Equation`.
        unimplied: For conditions generated in the paper's class, the trees whose error its 59
            conditions do not remove. Otherwise None.
        contradictory: Whether algebra alone shows that nothing meets them all.
    """

    title: str
    equations: tuple[Equation, ...]
    unimplied: tuple[TreeTerm, ...] | None = None
    contradictory: bool = False

    def __iter__(self) -> Iterator[Equation]:
        return iter(self.equations)

    def __len__(self) -> int:
        return len(self.equations)

    def __getitem__(self, number: int) -> Equation:
        return self.equations[whole_number("the number", number, 1, len(self)) - 1]

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"title": self.title, "conditions": [q.to_dict() for q in self]}
        fields["contradictory"] = self.contradictory
        if self.unimplied is not None:
            fields["implied_by_the_59"] = not self.unimplied
            fields["unimplied"] = [term.to_dict() for term in self.unimplied]
        return fields

    def _implication(self) -> str:
        if not self.unimplied:
            return "The paper's 59 conditions imply all of these, for any number of stages."
        count = counted(len(self.unimplied), "tree")
        return f"The paper's 59 conditions do not imply these. They leave an error on {count}:"

    @property
    def _legend(self) -> str:
        has_e = any(re.search(r"\be\b", str(equation)) for equation in self)
        return "Here e is the vector of ones." if has_e else ""

    def __str__(self) -> str:
        lines = []
        for equation in self:
            lines.append(wrapped(str(equation), " " if equation.number < 10 else "", " " * 8))
            if equation.trees and not self.contradictory:
                lines.append(wrapped(f"from {_trees(equation, False)}", " " * 8, " " * 13))
        parts = [wrapped(self.title), "\n".join(lines), self._legend]
        if self.unimplied is not None:
            parts += [wrapped(self._implication()), terms_text(self.unimplied)]
        return "\n\n".join(filter(None, parts))

    def _repr_markdown_(self) -> str:
        columns = 2 + (any(equation.trees for equation in self) and not self.contradictory)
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
    hidden = len(equation.trees) - len(shown)
    more = f" and {hidden} more" if hidden else ""
    return "; ".join(shown) + (rf"\text{{{more}}}" if latex else more)


def conditions(
    stages: int | None = None,
    *,
    order: float | None = None,
    trees: bool = False,
    method_class: ClassSource | None = None,
    strong: float | None = None,
    structure: str | None = None,
) -> ConditionList:
    """List the conditions that :func:`verify` uses in a class, by default the paper's 59.

    A class without a published list gets the ones of :func:`generate_conditions`.

    Args:
        stages: Write them out for this many stages, in the unknowns of
            ``Tableau.symbolic(stages)``. By default they are in matrix form.
        order: The weak order, in halves: up to 4 for additive noise, else up to 2. Without this and
            ``strong``, the goal is what the class is meant for.
        trees: Whether to find, for each published condition, the lowest trees whose error holds it.
            That takes some seconds.
        method_class: A class, its name, or a file with one of its tableaux. By default it is the
            paper's.
        strong: The strong order, in halves up to 2.
        structure: The noise: "constant", "additive", "scalar", "diagonal", "commutative" or
            "general". By default it is the class's.

    Returns:
        A :class:`ConditionList`.

    Raises:
        InputError: For an unknown class, an order out of range, or a list that would be too long.

    Example:
        >>> conditions()[10]
        10. alpha^T (A0 e) = 1/2
        >>> conditions(stages=2)[10].expression
        A0_21*alpha_2 - 1/2
    """
    refuse_class_name(stages)
    definition = load_class(DEFAULT_CLASS if method_class is None else method_class)
    goal = replace(Goal.of(definition, order, strong, structure), deterministic=None)
    if not (listed := published(definition, goal)):
        return _generated(definition, goal, stages, None, "paired")
    expanded, form = None, "in matrix form, with componentwise products of vectors"
    if stages is not None:
        stages = whole_number("stages", stages, 1, _MOST_STAGES_EXPANDED)
        expanded = evaluator_for(listed, definition.general(stages))
        form = f"for {counted(stages, 'stage')}"
    found = [Equation.of(condition, expanded) for condition in listed]
    if trees:
        behind = implication.trees_behind(definition)
        found = [replace(equation, trees=tuple(behind[equation.number])) for equation in found]
    title = f"The {len(found)} conditions of {definition.source} for {goal}, {form}."
    if lower := [condition for condition in listed if condition.order != goal.weak]:
        title += f" The first {len(lower)} give order {lower[-1].order}."
    return ConditionList(title, tuple(found))


def generate_conditions(
    source: ClassSource | Source = "2009",
    *,
    order: float | None = None,
    stages: int | None = None,
    noises: int | None = None,
    noise_model: str = "paired",
    strong: float | None = None,
    structure: str | None = None,
) -> ConditionList:
    """Derive necessary and sufficient conditions for an order, from the expansion of the step.

    Args:
        source: A class or its name, by default the paper's. For a tableau or a method instead, the
            conditions are equations in its symbols.
        order: The weak order, in halves: up to 4 for additive noise, else up to 2. Without this and
            ``strong``, the goal is what the class is meant for.
        stages: For a class, write them out for this many stages. By default they are in matrix
            form.
        noises: The number of noises. By default the conditions are for every number.
        noise_model: The variables that stand for mixed integrals, in classes that have the choice:
            "paired" (the default), "published", or "no-areas".
        strong: The strong order, in halves up to 2.
        structure: The noise: "constant", "additive", "scalar", "diagonal", "commutative" or
            "general". By default it is the source's.

    Returns:
        A :class:`ConditionList`.

    Raises:
        InputError: If the source cannot be read, an order is out of range, the list would be too
            long, or the class has no matrix form and ``stages`` is not given.

    Example:
        >>> print(generate_conditions(Tableau(alpha=["a"], beta1=["b"]), order=1))
        Necessary and sufficient ...
         1. a = 1
                from f'(a)
         2. b^2 = 1
                from f''(b1, b1)
    """
    noises = None if noises is None else whole_number("noises", noises, 1)
    subject = load_class(source) if is_class_name(source) else load(source)  # type: ignore[arg-type]
    if stages is not None and not isinstance(subject, ClassDefinition):
        raise InputError("stages goes with a class; a tableau has its own")
    structure = structure or subject.structure
    meant_by = subject.definition if isinstance(subject, Tableau) else subject
    goal = Goal.of(meant_by, 2 if type(subject) is Method and not strong else None, None, structure)
    if order is not None or strong is not None:
        goal = replace(Goal.of(subject, order, strong, structure), deterministic=None)
    return _generated(subject, goal, stages, noises, checked_noise_model(noise_model))


def _generated(
    subject: ClassDefinition | Method,
    goal: Goal,
    stages: int | None,
    noises: int | None,
    noise_model: str,
) -> ConditionList:
    unimplied = None
    if isinstance(subject, Method):
        name = printable(subject.name) or "the method"
        found = _in_its_symbols(subject, goal, noises, noise_model)
        denial = "No values of its symbols meet them all"
    else:
        name, denial = f"the class {printable(subject.name)}", "The class has no such method"
        if stages is not None:
            stages = whole_number("stages", stages, 1, _MOST_STAGES_EXPANDED)
            name += f" with {counted(stages, 'stage')}"
            denial += " of this size"
        found = generated(subject, goal, stages, (), noises, noise_model)
        if stages is not None:
            found = for_blocks(found, subject.general(stages))
        elif subject.published and (goal, noises) == (Goal.of(subject), None):
            unimplied = tuple(implication.unimplied(subject, noise_model))
    span = "every m" if noises is None else f"m = {noises}"
    span = f"m ≤ {MOST_COUPLED_NOISES}" if found.is_partial else span
    title = f"Necessary and sufficient conditions on {name} for {goal}, for {span}"
    title += (
        f" with {noise_model} noise." if noise_model != "paired" or unimplied is not None else "."
    )
    if found.is_partial:
        title += " Here even a noise that is zero can change the step, so no list covers every m."
    if found.contradictory:
        title += f" {denial}: these equations contradict each other."
    if not found.conditions:
        title += " None remain."
    equations = tuple(map(Equation.of, found.conditions))
    return ConditionList(title, equations, unimplied, found.contradictory)


def _in_its_symbols(method: Method, goal: Goal, noises: int | None, noise_model: str) -> Generated:
    """The conditions on a method's symbols.

    They come from the matrix form of its class, unless expanding the method's own step covers more
    numbers of noises.
    """
    step = method.step(noise_model)
    if isinstance(method, Tableau):
        with suppress(NoMatrixForm):
            general = generated(method.definition, goal, None, (), noises, noise_model)
            if not (general.is_partial and ignores_idle_noises(step)):
                return for_blocks(general, method.blocks())
    return of_step(step, goal, noises)
