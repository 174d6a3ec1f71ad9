"""Order conditions generated from the step of a class, in matrix form.

The matrix form of E[Φ(t)] is read off a probe: a tableau shaped like the tree, with one stage for
each node and one symbol for each block on each edge. The terms that use every edge once are the
ways to label the tree's edges with blocks, and a labelled tree is a formula in matrix form.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, TypeAlias

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import Entry, places, rows_of
from conditions.blocks.formula import Block, Evaluator, Formula, e
from conditions.exact.algebra import Poly
from conditions.series.expansion import Expansion, exact_coefficient, is_decoupled, layers
from conditions.series.trees import Tree, outline, symmetries
from conditions.steps.method import MethodClass
from conditions.steps.step import Step

# A polynomial in formulas: {product of scalar formulas: coefficient}, with e for the constant.
Expression: TypeAlias = dict[Formula, sp.Rational]

_TRIAL_STAGES = 5  # enough for a chain of five nodes to have a weight


class NoMatrixForm(InputError):
    def __init__(self) -> None:
        super().__init__(
            "the conditions of this class have no matrix form with rational coefficients; "
            "give a number of stages, and they are generated entry by entry"
        )


@dataclass(frozen=True)
class TreeEquation:
    """lec(tree) = ``expression`` must vanish."""

    tree: Tree
    expression: Expression


def member_step(
    method_class: MethodClass, stages: int, value: Any, noise_model: str
) -> tuple[Step, dict[str, list[Any]]]:
    """The step and the blocks of the member that has ``value(entry)`` in each free place."""
    matrices = [*method_class.explicit, *method_class.full]
    entries = {
        entry: sp.S.Zero if entry.is_forced_zero(method_class.explicit) else value(entry)
        for entry in places(stages, matrices, method_class.weights)
    }
    blocks = {name: rows_of(entries, name, stages) for name in (*matrices, *method_class.weights)}
    return method_class.bound(method_class.name, blocks).step(noise_model), blocks


class _Probe:
    def __init__(self, method_class: MethodClass, shape: Tree, noise_model: str) -> None:
        self._shape = shape
        self._parents: list[int | None] = []  # by stage, from 0; None for the root
        self._number(shape)
        self._marks = [sp.Symbol(f"edge {j}") for j in range(len(self._parents))]
        self._labels: dict[sp.Symbol, tuple[int, Block]] = {}
        self._step, _ = member_step(method_class, len(self._parents), self._entry, noise_model)
        self._expansions: dict[int, Expansion] = {}
        self._read: dict[tuple[int, str], Expression] = {}
        self._formulas: dict[tuple[tuple[int, Block], ...], Formula] = {}

    def _number(self, children: Tree) -> list[int]:
        """Give each node a stage after those of its children; returns those of ``children``."""
        stages = []
        for _, below in children:
            for child in self._number(below):
                self._parents[child] = len(self._parents)
            stages.append(len(self._parents))
            self._parents.append(None)
        return stages

    def _entry(self, entry: Entry) -> sp.Expr:
        is_weights = entry.column is None
        child = (entry.column or entry.row) - 1
        if self._parents[child] != (None if is_weights else entry.row - 1):
            return sp.S.Zero
        label = sp.Symbol(f"{entry.block} {child}")
        self._labels[label] = child, Block(entry.block, is_weights)
        return label * self._marks[child]

    def mean_weight(self, tree: Tree, noises: int) -> Expression:
        if noises not in self._expansions:
            # A mark squares to zero, which drops every term that uses an edge twice.
            squares = [mark**2 for mark in self._marks]
            self._expansions[noises] = Expansion(self._step, noises, [*self._labels], squares)
        expansion = self._expansions[noises]
        poly = expansion.mean_weight(tree)
        key = noises, repr(poly)
        if key not in self._read:
            self._read[key] = self._expression(expansion, poly)
        return self._read[key]

    def _expression(self, expansion: Expansion, poly: Poly) -> Expression:
        algebra = expansion.algebra
        labels = [(algebra.index(label), edge) for label, edge in self._labels.items()]
        expression: Expression = {}
        for powers, factor in (poly // algebra.lift(sp.Mul(*self._marks))).terms():
            edges = tuple(edge for position, edge in labels if powers[position])
            if not len(edges) == len(self._parents) == sum(powers):
                raise NoMatrixForm
            if edges not in self._formulas:
                self._formulas[edges] = self._formula(dict(edges), None).sorted()
            formula = self._formulas[edges]
            share = sp.Rational(int(factor.p), int(factor.q) * symmetries(self._shape))
            expression[formula] = expression.get(formula, sp.S.Zero) + share
        return expression

    def _formula(self, blocks: dict[int, Block], parent: int | None) -> Formula:
        children = (child for child, above in enumerate(self._parents) if above == parent)
        return prod((blocks[child] @ self._formula(blocks, child) for child in children), start=e)


def tree_equations(
    method_class: MethodClass, order: int, noises: int | None, noise_model: str
) -> Iterator[TreeEquation]:
    """The equation of each tree that ``order`` needs, lowest trees first.

    Each is checked against the direct expansion of a random member, since a step that is not
    built from products of its blocks has no matrix form.
    """
    sampler = random.Random(0)
    step, blocks = member_step(
        method_class, _TRIAL_STAGES, lambda _: sp.Integer(sampler.randint(2, 10**6)), noise_model
    )
    decoupled = is_decoupled(step, noises)
    evaluate, trials = Evaluator(blocks), dict[int, Expansion]()
    probes: dict[Tree, _Probe] = {}
    for halves in range(1, 2 * order + 2):
        for layer in layers(halves, noises or halves, decoupled):
            if layer.noises not in trials:
                trials[layer.noises] = Expansion(step, layer.noises)
            for tree in layer.trees:
                if (shape := outline(tree)) not in probes:
                    probes[shape] = _Probe(method_class, shape, noise_model)
                expression = probes[shape].mean_weight(tree, layer.noises)
                direct = trials[layer.noises].mean_weight(tree)
                value = sum(evaluate(f) * evaluate.algebra.lift(c) for f, c in expression.items())
                if str(value) != str(direct):
                    raise NoMatrixForm
                exact = exact_coefficient(tree, halves, step.stratonovich)
                if exact:
                    expression = expression | {e: -sp.Rational(int(exact.p), int(exact.q))}
                if expression := {f: c for f, c in expression.items() if c}:
                    yield TreeEquation(tree, expression)
