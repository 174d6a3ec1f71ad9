"""Butcher's conditions: the order of a tableau on equations without noise."""

from collections.abc import Iterator
from functools import cache
from math import prod

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.formula import Evaluator, Formula, e
from conditions.classes.the_59 import A0, alpha
from conditions.exact.zero_test import Judge
from conditions.series.trees import Tree, nodes, size

HIGHEST_ORDER = 12


def butcher_conditions(order: int) -> Iterator[tuple[Formula, sp.Rational]]:
    """The conditions that ``order`` adds, each as (formula, target).

    >>> list(butcher_conditions(3))
    [(alpha^T (A0 (A0 e)), 1/6), (alpha^T (A0 e)^2, 1/3)]
    """
    for _, children in nodes(2 * order, 0):
        yield alpha @ _stage_formula(children), sp.Rational(1, _density(children))


def requirements(order: int, stages: int) -> list[tuple[Formula, sp.Rational]]:
    """All conditions of an order. One order past the number of stages already cannot be met."""
    order = min(order, stages + 1)
    if order > HIGHEST_ORDER:
        raise InputError(f"deterministic orders above {HIGHEST_ORDER} are not checked")
    return [pair for level in range(1, order + 1) for pair in butcher_conditions(level)]


@cache
def _stage_formula(children: Tree) -> Formula:
    return prod((A0 @ _stage_formula(below) for _, below in children), start=e)


@cache
def _density(children: Tree) -> int:
    return (1 + size(children)) * prod(_density(below) for _, below in children)


def deterministic_order(evaluate: Evaluator, judge: Judge, stages: int) -> int:
    """The highest order, up to HIGHEST_ORDER, whose conditions are all known to hold."""
    # An explicit method has no higher order than it has stages.
    highest = min(stages, HIGHEST_ORDER)
    for order in range(1, highest + 1):
        for formula, target in butcher_conditions(order):
            if not judge.holds(evaluate(formula) - evaluate.algebra.lift(target)):
                return order - 1
    return highest
