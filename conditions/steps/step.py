"""One step of a method, described once and for any number of noises.

A step is Y = y + a linear combination of evaluations and partial sums. An evaluation is
h·a(y + …) or √h·b^k(y + …), again at a linear combination. With h inside the evaluations, the
weights hold only coefficients and random variables, and a step cannot have the wrong power of h.

Values may carry the noise indices k and l. Equal evaluations are one object, and terms of weight
zero are dropped, so what can be reached from the result is the true cost.

In an implicit step an evaluation needs itself or a later one. A placeholder, called a stand-in,
takes the place of the evaluation needed, and the step has an equation for each stand-in.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.parser import to_weight
from conditions.exact.rounding import decimals_in
from conditions.exact.zero_test import is_zero
from conditions.steps.tables import Column, Table
from conditions.steps.variables import (
    FIRST,
    WAY_OUT,
    Draw,
    Index,
    by_draws,
    draws_in,
    reindexed,
    times,
)

DRIFT = 0  # the drift's place among the columns, and its colour in a tree
TIME = -1  # the same for the clock, a term that advances the time but not the state
NOT_LINEAR = (
    "a step is linear in its evaluations, so they can only be added, and multiplied by weights; "
    + WAY_OUT
)
_MOST_DEPTH = 256  # A tableau needs up to four levels for each of its 64 stages.
_SWAP: dict[Index, Index] = {"k": "l", "l": "k"}


class Kind(StrEnum):
    DRIFT = "drift"  # h a(y + body)
    DIFFUSION = "diffusion"  # √h b^k(y + body)
    CLOCK = "clock"  # h in time, and nothing in the state
    TOTAL = "total"  # the sum of body over all k
    BELOW = "below"  # the sum of body over l < k
    ABOVE = "above"  # the sum of body over l > k

    @property
    def is_sum(self) -> bool:
        return self in (Kind.TOTAL, Kind.BELOW, Kind.ABOVE)


@dataclass(frozen=True, eq=False)
class Node:
    """An evaluation or a sum. Its ``rank`` free indices are called k, then l.

    A node with a ``number`` (from 1) has no body, and is the stand-in for that evaluation.
    """

    kind: Kind
    body: "Combination"
    rank: int
    number: int = 0

    @cached_property
    def depth(self) -> int:
        return 1 + max((term.node.depth for term in self.body.terms), default=0)

    @property
    def is_running_sum(self) -> bool:
        """Whether the sum for k follows from the sum for k − 1 (or k + 1) by adding one term."""
        return self.kind in (Kind.BELOW, Kind.ABOVE) and "k" not in self.body.indices


class Term(NamedTuple):
    """A node, with the indices that stand for its k and l, times a product of random variables."""

    node: Node
    indices: tuple[Index, ...]
    draws: sp.Expr = sp.S.One


class Combination:
    """A linear combination of evaluations and sums. Add these, and multiply them by weights."""

    def __init__(self, terms: Iterable[tuple[Term, sp.Expr]] = ()) -> None:
        collected: dict[Term, sp.Expr] = {}
        for term, coefficient in terms:
            collected[term] = collected[term] + coefficient if term in collected else coefficient
        self.terms = {term: c for term, c in collected.items() if not is_negligible(c)}

    @property
    def indices(self) -> set[Index]:
        """The free noise indices."""
        return {index for term in self.terms for index in term_indices(term)}

    def swapped(self) -> "Combination":
        """The combination with k and l exchanged."""
        return Combination(
            (Term(node, tuple(_SWAP[i] for i in indices), reindexed(draws, _SWAP)), coefficient)
            for (node, indices, draws), coefficient in self.terms.items()
        )

    def __add__(self, other: Any) -> "Combination":
        return Combination([*self.terms.items(), *combination(other).terms.items()])

    __radd__ = __add__

    def __neg__(self) -> "Combination":
        return self * -1

    def __sub__(self, other: Any) -> "Combination":
        return self + -combination(other)

    def __rsub__(self, other: Any) -> "Combination":
        return -self + other

    def __mul__(self, weight: Any) -> "Combination":
        return Combination(
            (Term(term.node, term.indices, times(term.draws, draws)), times(coefficient, factor))
            for draws, factor in by_draws(_weight(weight)).items()
            for term, coefficient in self.terms.items()
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Combination":
        return self * (1 / _weight(divisor))

    def __bool__(self) -> bool:
        return bool(self.terms)


def summed(parts: Iterable[Any]) -> Combination:
    return Combination(term for part in parts for term in combination(part).terms.items())


def is_negligible(coefficient: sp.Expr) -> bool:
    """Whether a coefficient is proved zero, however its rounded decimals are read."""
    if coefficient.is_Atom:
        return coefficient is sp.S.Zero
    return not decimals_in([coefficient]) and is_zero(coefficient) is True


def term_indices(term: Term) -> set[Index]:
    of_draws = {index for draw in draws_in(term.draws) for index in draw.indices}
    return {*term.indices, *of_draws} - {FIRST}


def combination(value: Any) -> Combination:
    """A combination as it is, and 0 as the empty one."""
    if isinstance(value, Combination):
        return value
    if isinstance(value, int | sp.Expr) and value == 0:
        return Combination()
    raise InputError(
        f"expected evaluations of the drift or the diffusion, but found {value}; {WAY_OUT}"
    )


def _weight(value: Any) -> sp.Expr:
    if isinstance(value, Combination):
        raise InputError(f"two evaluations cannot be multiplied: {NOT_LINEAR}")
    return to_weight(value)


_NODES: WeakValueDictionary[Any, Node] = WeakValueDictionary()


def apply(kind: Kind, body: Combination) -> Combination:
    """The evaluation or sum of this kind, as a combination of one term."""
    free = body.indices
    if kind.is_sum and not body:
        return body
    if kind.is_sum and any(term.node.kind is Kind.DRIFT for term in body.terms):
        raise InputError("a sum over noises cannot hold the drift, or a stage would have no time")
    if kind is not Kind.DIFFUSION:
        require_no_clock(body)
    if kind is Kind.TOTAL and "l" in free:
        raise InputError("a sum over all k cannot depend on l; sum over l first")
    if kind is Kind.DRIFT and free == {"l"}:
        return apply(kind, body.swapped()).swapped()
    rank = {Kind.DRIFT: len(free), Kind.DIFFUSION: len(free | {"k"})}.get(
        kind, int(kind in (Kind.BELOW, Kind.ABOVE))
    )
    node = _NODES.setdefault((kind, frozenset(body.terms.items())), Node(kind, body, rank))
    if node.depth > _MOST_DEPTH:
        raise InputError(
            f"the step has more than {_MOST_DEPTH} evaluations and sums inside each other"
        )
    return alone(node)


def require_no_clock(body: Combination) -> None:
    if any(term.node.kind is Kind.CLOCK for term in body.terms):
        raise InputError("the clock can shift only an evaluation of the diffusion")


def stand_in(evaluation: Node, number: int) -> Node:
    key = evaluation.kind, evaluation.rank, number
    return _NODES.setdefault(key, Node(evaluation.kind, Combination(), evaluation.rank, number))


def alone(node: Node) -> Combination:
    """The node as a combination of one term."""
    return Combination([(Term(node, ("k", "l")[: node.rank]), sp.S.One)])


def stage_time(argument: Combination) -> sp.Expr:
    """The fraction of h at which an evaluation is made: its drift and clock weights."""
    terms = argument.terms.items()
    return sp.Add(*(c * t.draws for t, c in terms if t.node.kind in (Kind.DRIFT, Kind.CLOCK)))


@dataclass(frozen=True, eq=False)
class Step:
    """Y = y + ``increment``, for an Itô or a Stratonovich equation.

    ``equations`` has, for each stand-in, the evaluation that it must equal.
    """

    increment: Combination
    stratonovich: bool = False
    noise_models: frozenset[str] = frozenset()  # the noise models that give different steps
    equations: Mapping[Node, Combination] = field(default_factory=dict)

    @property
    def implicitness(self) -> str | None:
        """What must be solved for, in words; None for an explicit step."""
        kinds = {node.kind for node in self.nodes() if node.number} if self.equations else set()
        if Kind.DIFFUSION in kinds:
            return "implicit in the diffusion"
        return "drift-implicit" if kinds else None

    def require_solvable(self, purpose: str) -> None:
        """Refuse a step that is implicit in the diffusion.

        Solving for such a stage can divide by a random number that is zero, or near zero.
        """
        if any(node.number and node.kind is Kind.DIFFUSION for node in self.nodes()):
            raise InputError(
                f"the method is implicit in the diffusion, and only explicit and drift-implicit "
                f"ones {purpose}"
            )

    def nodes(self) -> list[Node]:
        """The evaluations and sums that the step needs, each after those that it uses."""
        found: dict[Node, None] = {}
        pending = [self.increment]

        def visit(body: Combination) -> None:
            for term in body.terms:
                if term.node not in found:
                    visit(term.node.body)
                    found[term.node] = None
                    if term.node.number:
                        pending.append(self.equations[term.node])

        while pending:
            visit(pending.pop())
        return list(found)

    def terms(self) -> Iterator[tuple[Term, sp.Expr]]:
        for body in (self.increment, *(node.body for node in self.nodes())):
            yield from body.terms.items()

    def draws(self) -> set[Draw]:
        return set(self._draws)

    @cached_property
    def _draws(self) -> set[Draw]:
        return {draw for term, _ in self.terms() for draw in draws_in(term.draws)}

    def tables(self) -> list[Table]:
        laws = (draw.variable.law for draw in self.draws())
        return sorted({law.table for law in laws if isinstance(law, Column)}, key=lambda t: t.name)

    def numbers(self) -> list[sp.Expr]:
        """The coefficients, and the values and probabilities of the tables that are drawn from."""
        return [*(c for _, c in self.terms()), *(n for t in self.tables() for n in t.numbers)]

    @property
    def singles_out_first(self) -> bool:
        """Whether the step names a draw of noise 1, which then acts even if that noise is zero."""
        return any(FIRST in draw.indices for draw in self.draws())

    @property
    def has_clock(self) -> bool:
        return any(node.kind is Kind.CLOCK for node in self.nodes())

    @property
    def follows_path(self) -> bool:
        """Whether the step draws from the Brownian path. If not, it has no strong order."""
        return any(draw.variable.is_brownian for draw in self.draws())

    @property
    def strong_obstacle(self) -> str:
        """The reason why the pathwise error cannot be computed, or "" if it can."""
        if all(table.has_rational_chances for table in self.tables()):
            return ""
        return "a strong order is computed beside a table only if its probabilities are rational"
