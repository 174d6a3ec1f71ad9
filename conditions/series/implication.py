"""Checks a class's published conditions against the local errors of its step."""

from collections.abc import Iterator, Sequence

import sympy as sp

from conditions.blocks.condition import Condition
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.formula import Formula, e
from conditions.blocks.goal import Goal
from conditions.exact.ideals import groebner, remainder
from conditions.series.matrix_form import TreeEquation
from conditions.series.reduction import FormulaRing, tree_equations
from conditions.series.tree_terms import TreeTerm
from conditions.series.trees import Tree, halves_of


def _errors(definition: ClassDefinition, noise_model: str) -> list[TreeEquation]:
    groups, _ = tree_equations(definition, Goal.of(definition), None, noise_model)
    return [equation for group in groups for equation in group]


def _formula(condition: Condition) -> Formula:
    assert isinstance(condition.formula, Formula)  # as in every published list
    return condition.formula.sorted()


def unimplied(
    definition: ClassDefinition, noise_model: str, given: Sequence[Condition] | None = None
) -> Iterator[TreeTerm]:
    """The trees whose error the published conditions (or those ``given``) do not make zero.

    The errors are reduced as polynomials in the formulas, so the result holds for every number
    of stages and of noises.
    """
    found = _errors(definition, noise_model)
    listed = [{_formula(c): sp.S.One, e: -c.target} for c in given or definition.published]
    ring = FormulaRing([*listed, *(equation.expression for equation in found)])
    basis = groebner([*map(ring.lift, listed)])
    rests = ((q.tree, remainder(ring.lift(q.expression), basis)) for q in found)
    return (TreeTerm(tree, ring.lower(rest)) for tree, rest in rests if rest)


def trees_behind(definition: ClassDefinition) -> dict[int, list[Tree]]:
    """For each published condition, the lowest-order trees whose error has its largest factor."""
    behind, found = {}, _errors(definition, "paired")
    for condition in definition.published:
        largest = _formula(condition).factors[-1]
        trees = [q.tree for q in found if any(largest in key.factors for key in q.expression)]
        lowest = min(map(halves_of, trees), default=0)
        behind[condition.number] = [tree for tree in trees if halves_of(tree) == lowest]
    return behind
