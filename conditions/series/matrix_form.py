"""Order conditions generated from the step of a class, in matrix form.

The matrix form of E[Φ(t)] is read off a probe: a tableau shaped like the tree, with one stage for
each node and one symbol for each block on each edge. The terms that use every edge once are the
ways to label the tree's edges with blocks, and a labelled tree is a formula in matrix form. To
pick out those terms, each symbol is multiplied by a mark: a further symbol, one for each edge.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, TypeAlias

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import Entry
from conditions.blocks.formula import Block, Evaluator, Formula, e
from conditions.exact.algebra import Poly, to_rational
from conditions.series.expansion import Component, Expansion, exact_side
from conditions.series.levels import Coverage, Layer, Level
from conditions.series.trees import Tree, outline, symmetries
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
    """The condition ``expression`` = 0, for the mean error on ``tree`` or for one component."""

    tree: Tree
    expression: Expression


def _step_of(definition: ClassDefinition, blocks: dict[str, Any], noise_model: str) -> Step:
    try:
        return definition.member(blocks).step(noise_model)
    except (InputError, IndexError):
        # The class may not take this many stages. Any other fault is reported for a real member.
        raise NoMatrixForm from None


class _Matched(Expansion):
    """A probe's expansion, with each branch of the root matched to a probe branch of its shape.

    All such matchings give the same formulas, so one is expanded and multiplied by their number.
    """

    branches: list[tuple[Tree, sp.Expr]]  # the shape of each, and the product of its marks

    def _product(self, position: int, tree: Tree) -> Poly:
        if position != -1:
            return super()._product(position, tree)
        free, product = list(self.branches), self.algebra.one
        for node in tree:
            alike = [branch for branch in free if branch[0] == outline((node,))]
            free.remove(alike[0])
            marks = self.algebra.lift(alike[0][1])
            product = self.algebra.times(product, self._weight(-1, node) // marks * marks)
            product *= len(alike)
        return product


class _Probe:
    def __init__(self, definition: ClassDefinition, shape: Tree, noise_model: str) -> None:
        self._shape, self._times = shape, definition.times
        self._parents: list[int | None] = []  # each stage's parent, from 0; None for the root
        tops = self._number(shape)
        stages = len(self._parents)
        self._marks = [sp.Symbol(f"edge {j}") for j in range(stages)]
        self._branches: list[tuple[Tree, sp.Expr]] = [
            ((node,), sp.Mul(*self._marks[before + 1 : top + 1]))
            for node, before, top in zip(shape, [-1, *tops], tops, strict=False)
        ]
        self._labels: dict[sp.Symbol, tuple[int, Block]] = {}
        values = {entry: self._entry(entry) for entry in definition.free_entries(stages)}
        self._step = _step_of(definition, definition.filled(stages, values), noise_model)
        self._expansions: dict[int, _Matched] = {}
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
        if entry.block in self._times:  # A stage's time labels the edges to its leaf children.
            leaves = (j for j, above in enumerate(self._parents) if above == entry.row - 1)
            block = Block(entry.block, is_times=True)
            return sp.Add(*(self._label(j, block) for j in leaves if j not in self._parents))
        is_weights = entry.column is None
        child = (entry.column or entry.row) - 1
        if self._parents[child] != (None if is_weights else entry.row - 1):
            return sp.S.Zero
        return self._label(child, Block(entry.block, is_weights))

    def _label(self, child: int, block: Block) -> sp.Expr:
        label = sp.Symbol(f"{block.name} {child}")
        self._labels[label] = child, block
        return label * self._marks[child]

    def method_side(self, tree: Tree, noises: int, pathwise: bool) -> dict[Component, Expression]:
        if noises not in self._expansions:
            # A mark squares to zero, which drops every term that uses an edge twice.
            squares = [mark**2 for mark in self._marks]
            self._expansions[noises] = _Matched(self._step, noises, [*self._labels], squares)
            self._expansions[noises].branches = self._branches
        expansion, found = self._expansions[noises], {}
        for component, poly in expansion.method_side(tree, pathwise).items():
            key = noises, repr(poly)
            if key not in self._read:
                self._read[key] = self._expression(expansion, poly)
            found[component] = self._read[key]
        return found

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
            share = to_rational(factor / symmetries(self._shape))
            expression[formula] = expression.get(formula, sp.S.Zero) + share
        return expression

    def _formula(self, blocks: dict[int, Block], parent: int | None) -> Formula:
        children = (child for child, above in enumerate(self._parents) if above == parent)
        return prod((blocks[child] @ self._formula(blocks, child) for child in children), start=e)


class MatrixForm:
    """The local errors of a class, as polynomials in formulas.

    Each is checked against the direct expansion of a random member, since a step that is not
    built from products of its blocks has no matrix form.
    """

    def __init__(self, definition: ClassDefinition, noise_model: str) -> None:
        if definition.scalars:
            raise NoMatrixForm
        self._definition, self._noise_model = definition, noise_model
        sampler, places = random.Random(0), definition.free_entries(_TRIAL_STAGES)
        values = {entry: sp.Integer(sampler.randint(2, 10**6)) for entry in places}
        blocks = definition.filled(_TRIAL_STAGES, values)
        self.step = _step_of(definition, blocks, noise_model)
        self._evaluate, self._trials = Evaluator(blocks), dict[int, Expansion]()
        self._probes: dict[Tree, _Probe] = {}

    def _error(self, tree: Tree, level: Level, noises: int) -> dict[Component, Expression]:
        if level.pathwise and self.step.tables():  # The error is then taken row by row.
            raise NoMatrixForm
        if noises not in self._trials:
            self._trials[noises] = Expansion(self.step, noises)
        direct = self._trials[noises].method_side(tree, level.pathwise)
        if (shape := outline(tree)) not in self._probes:
            self._probes[shape] = _Probe(self._definition, shape, self._noise_model)
        found = self._probes[shape].method_side(tree, noises, level.pathwise)
        evaluate = self._evaluate
        for component in {*direct, *found}:
            terms = found.get(component, {}).items()
            value = sum(evaluate(formula) * evaluate.algebra.lift(c) for formula, c in terms)
            if str(value) != str(direct.get(component, 0)):
                raise NoMatrixForm
        exact = exact_side(tree, self.step.stratonovich, level.pathwise)
        for component, factor in exact.items():
            found[component] = found.get(component, {}) | {e: -to_rational(factor)}
        return found

    def _equations(self, layer: Layer) -> Iterator[TreeEquation]:
        for differential in layer.differentials:
            total: dict[Component, Expression] = {}
            for tree, count in differential.parts:
                for component, terms in self._error(tree, layer.level, layer.noises).items():
                    into = total.setdefault(component, {})
                    for formula, factor in terms.items():
                        into[formula] = into.get(formula, 0) + count * factor
            for terms in total.values():
                if expression := {formula: c for formula, c in terms.items() if c}:
                    yield TreeEquation(differential.tree, expression)

    def equations(self, levels: list[Level], coverage: Coverage) -> list[TreeEquation]:
        """An equation for each component that these levels need to vanish, lowest trees first."""
        return [
            equation for layer in coverage.layers(*levels) for equation in self._equations(layer)
        ]
