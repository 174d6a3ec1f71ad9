"""Steps in which a stage uses itself or a later one.

A description builds its stages in order, so a later one does not exist yet when it is needed. It
is therefore run several times, with a stand-in (a numbered placeholder) for every evaluation, and
each run takes the later stages from the run before. Only the stand-ins that close a loop are kept.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from conditions.bad_input import InputError
from conditions.steps.builder import StepBuilder
from conditions.steps.rewriting import substituted
from conditions.steps.step import (
    Combination,
    Kind,
    Node,
    Term,
    apply,
    combination,
    stand_in,
)

_MOST_RUNS = 8  # Two runs find the later stages, and one or two more settle their noise indices.


class Trace(NamedTuple):
    """One run of a description: the evaluation behind each stand-in, in terms of stand-ins."""

    evaluations: dict[Node, Node]
    increment: Combination


class _Tracer(StepBuilder):
    def __init__(self, noise_model: str, earlier: list[Sequence[Combination]]) -> None:
        super().__init__(noise_model)
        self.evaluations: dict[Node, Node] = {}
        self.lists: list[Sequence[Combination]] = []  # the values of each dot that looks ahead
        self._earlier = earlier

    def _evaluate(self, kind: Kind, shift: Combination) -> Combination:
        ((term, one),) = apply(kind, shift).terms.items()
        node = stand_in(term.node, len(self.evaluations) + 1)
        self.evaluations[node] = term.node
        return Combination([(Term(node, term.indices), one)])

    def _values_ahead(self, values: Sequence[Combination], count: int) -> list[Combination]:
        self.lists.append(values)
        if len(self.lists) > len(self._earlier):
            return []
        whole = self._earlier[len(self.lists) - 1]
        if len(whole) < count:
            raise InputError(
                "a stage uses one that comes after it, but that one never joins the list "
                "given to dot"
            )
        return list(whole[len(values) :])


def traced(describe: Callable[[StepBuilder], Any], noise_model: str) -> Trace:
    def contents(lists: list[Sequence[Combination]]) -> list[list[object]]:
        return [[combination(value).terms for value in values] for values in lists]

    earlier: list[Sequence[Combination]] = []
    for _ in range(_MOST_RUNS):
        tracer = _Tracer(noise_model, earlier)
        increment = combination(describe(tracer))
        if contents(tracer.lists) == contents(earlier):
            return Trace(tracer.evaluations, increment)
        earlier = tracer.lists
    raise InputError("a stage uses itself other than through the drift or the diffusion")


def resolved(trace: Trace) -> tuple[Combination, dict[Node, Combination]]:
    """The increment, and an equation for each stand-in that closes a loop. Others are inlined."""

    @cache
    def uses(node: Node) -> frozenset[Node]:
        parts = ([t.node] if t.node.number else uses(t.node) for t in node.body.terms)
        return frozenset().union(*parts)

    @cache
    def reaches(start: Node) -> set[Node]:
        found, pending = set[Node](), [start]
        while pending:
            new = uses(trace.evaluations[pending.pop()]) - found
            found |= new
            pending += new
        return found

    kept: set[Node] = set()

    def inside(body: Combination, owner: Node | None) -> Combination:
        def value(node: Node) -> Combination | None:
            if not node.number:
                return apply(node.kind, inside(node.body, owner))
            if owner and node.number >= owner.number and owner in reaches(node):
                kept.add(node)
                return None
            return evaluation(node)

        return substituted(body, value)

    @cache
    def evaluation(node: Node) -> Combination:
        return apply(node.kind, inside(trace.evaluations[node].body, node))

    increment, equations = inside(trace.increment, None), dict[Node, Combination]()
    while missing := kept - equations.keys():
        equations |= {node: evaluation(node) for node in sorted(missing, key=lambda n: n.number)}
    return increment, equations
