"""Filters (sieves) that skip the trees whose mean error need not be checked for a given step.

If negating a noise's column and its draws leaves the step as it is, the mean on a tree is zero
where that noise occurs an odd number of times, as it is for the solution.

With additive noise, let each noise enter only through its own column and its own draws. On a tree
whose branches fall into groups that share no noise, the mean is then the product of means on
smaller trees. If the weights are also Gaussian, Isserlis' theorem writes every mean as a sum over
trees in which each noise occurs exactly twice.
"""

from collections import Counter
from enum import Flag, auto
from functools import lru_cache

from conditions.series.trees import Tree, is_linked, occurrences
from conditions.steps.method import ADDITIVE
from conditions.steps.step import Kind, Step, Term, stage_time
from conditions.steps.tables import Column
from conditions.steps.variables import Continuous, Draw, Index


class Sieve(Flag):
    """The tests that a tree must pass to be kept. ``NONE`` keeps all trees."""

    NONE = 0
    EVEN = auto()  # Each noise occurs an even number of times.
    LINKED = auto()  # The branches do not fall into groups that share no noise.
    PAIRS = auto()  # Each noise in the tree occurs exactly twice.

    def keeps(self, tree: Tree) -> bool:
        counts = occurrences(tree).values() if self else ()
        if Sieve.EVEN in self and any(count % 2 for count in counts):
            return False
        if Sieve.PAIRS in self and any(count != 2 for count in counts):
            return False
        return Sieve.LINKED not in self or is_linked(tree)

    def keeps_any(self, halves: int, noises: int) -> bool:
        """False if it keeps no tree of order ``halves``/2 with this many different noises."""
        # Two noises are linked only by a drift node.
        room = halves - 2 if Sieve.LINKED in self and noises > 1 else halves
        return halves % 2 == 0 and 2 * noises <= room if Sieve.EVEN in self else noises <= room


@lru_cache(maxsize=16)
def sieve_for(step: Step, structure: str) -> Sieve:
    """The strictest sieve that is valid for this step and structure of noise."""
    noise = _own_noise(step) if structure in ADDITIVE else None
    if noise is None:
        return Sieve.EVEN if all(_is_mirrored(term) for term, _ in step.terms()) else Sieve.NONE
    if all(isinstance(t.draws, Draw) and type(t.draws.variable.law) is Continuous for t in noise):
        return Sieve.LINKED | Sieve.EVEN | Sieve.PAIRS
    return Sieve.LINKED | Sieve.EVEN if all(map(_is_mirrored, noise)) else Sieve.LINKED


def _is_mirrored(term: Term) -> bool:
    """Whether the term stays the same when the column and draws of any one noise are negated."""
    signs = Counter[Index](term.indices[:1] if term.node.kind is Kind.DIFFUSION else ())
    for draw in filter(_is_negated, term.draws.atoms(Draw)):
        signs.update(draw.indices * int(term.draws.as_powers_dict()[draw]))
    return all(count % 2 == 0 for count in signs.values())


def _is_negated(draw: Draw) -> bool:
    """Whether the draw changes sign with its noise. These changes preserve the joint law."""
    law = draw.variable.law
    return (
        law.position in law.table.negated if isinstance(law, Column) else not draw.variable.relative
    )


def _own_noise(step: Step) -> list[Term] | None:
    """The terms by which an additive noise enters, if it does so only with its own draws.

    None also if anything else is random: a time, or a weight of the drift.
    """
    nodes, found = step.nodes(), []
    if any(stage_time(node.body).has(Draw) for node in nodes if node.kind is Kind.DIFFUSION):
        return None
    arguments = [step.increment, *(node.body for node in nodes if node.kind is Kind.DRIFT)]
    for node, indices, draws in (term for argument in arguments for term in argument.terms):
        if indices or draws != 1:
            return None
        for term in node.body.terms if node.kind is Kind.TOTAL else ():
            own = (d.indices == ("k",) and not d.variable.relative for d in term.draws.atoms(Draw))
            if term.node.kind is not Kind.DIFFUSION or not all(own):
                return None
            found.append(term)
    return found
