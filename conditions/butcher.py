"""Butcher's conditions: the order of a method on equations without noise."""

from collections.abc import Iterator
from functools import cache
from math import prod

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition
from conditions.blocks.formula import Block, Evaluator, Formula, e
from conditions.exact.zero_test import Judge, Status
from conditions.series.levels import Layer, Level
from conditions.series.local_error import LocalError
from conditions.series.trees import Tree, nodes, size
from conditions.tableaux.tableau import Tableau

HIGHEST_ORDER = 12


def butcher_conditions(
    order: int, matrix: str = "A0", weights: str = "alpha"
) -> Iterator[Condition]:
    """The conditions that ``order`` adds.

    >>> [condition.text for condition in butcher_conditions(3)]
    ['alpha^T (A0 (A0 e)) = 1/6', 'alpha^T (A0 e)^2 = 1/3']
    """
    for _, children in nodes(2 * order, 0):
        formula = Block(weights, is_weights=True) @ _stage_formula(children, Block(matrix))
        yield Condition(0, order, formula, sp.Rational(1, _density(children)))


@cache
def _stage_formula(children: Tree, matrix: Block) -> Formula:
    return prod((matrix @ _stage_formula(below, matrix) for _, below in children), start=e)


@cache
def _density(children: Tree) -> int:
    return (1 + size(children)) * prod(_density(below) for _, below in children)


def noiseless(order: int) -> Layer:
    """The trees of this order that have no noise."""
    return Layer(1, Level(2 * order), 0, "general", has_clock=False)


def _best_possible(tableau: Tableau) -> int:
    """A bound on the order: s for an explicit Runge-Kutta method of s stages, and else 2s."""
    return tableau.stages * (2 if tableau.implicit_entries() else 1)


def orders_needed(tableau: Tableau, order: int) -> range:
    """The orders 1 to ``order``, stopping at the first that so few stages cannot reach."""
    if tableau.definition.drift_blocks:
        order = min(order, _best_possible(tableau) + 1)
    if order > HIGHEST_ORDER:
        raise InputError(f"deterministic orders above {HIGHEST_ORDER} are not checked")
    return range(1, order + 1)


def order_by_formulas(tableau: Tableau, evaluate: Evaluator, judge: Judge) -> int:
    """The highest order, up to HIGHEST_ORDER, whose conditions are all known to hold."""
    highest = min(_best_possible(tableau), HIGHEST_ORDER)
    for order in range(1, highest + 1):
        conditions = butcher_conditions(order, *tableau.definition.drift_blocks or ())
        if not all(judge.holds(condition.residual(evaluate)) for condition in conditions):
            return order - 1
    return highest


def order_by_expansion(errors: LocalError) -> int:
    for order in range(1, HIGHEST_ORDER + 1):
        if any(errors.nonzero([noiseless(order)])):
            return order - 1
    return HIGHEST_ORDER


def next_order_fails(errors: LocalError, order: int) -> bool:
    """Whether the order after this one is proved to fail, and not just undecided or unchecked."""
    found = errors.nonzero([noiseless(order + 1)]) if order < HIGHEST_ORDER else ()
    return any(coefficient.status is not Status.UNDECIDED for coefficient in found)
