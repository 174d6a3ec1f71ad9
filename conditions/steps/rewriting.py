"""Steps rewritten into equal ones: for O(m) arithmetic, and to prove properties for every m."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import sympy as sp

from conditions.exact.rounding import face_value
from conditions.steps.step import (
    Combination,
    Kind,
    Node,
    Step,
    Term,
    alone,
    apply,
    summed,
    term_indices,
)
from conditions.steps.variables import Draw, Index, Variable


def substituted(
    body: Combination,
    value: Callable[[Node], Combination | None],
    coefficient: Callable[[sp.Expr], sp.Expr] = lambda given: given,
) -> Combination:
    """The body with each node replaced by ``value(node)``, or kept where that is None."""

    def part(term: Term) -> Combination:
        found = value(term.node)
        return Combination([(term, sp.S.One)]) if found is None else _at(found, term)

    return summed(part(term) * coefficient(c) for term, c in body.terms.items())


def rewritten(
    step: Step,
    rebuild: Callable[[Kind, Combination], Combination] = apply,
    coefficient: Callable[[sp.Expr], sp.Expr] = lambda given: given,
) -> Step:
    @cache
    def visit(node: Node) -> Combination | None:
        return None if node.number else rebuild(node.kind, anew(node.body))

    def anew(body: Combination) -> Combination:
        return substituted(body, visit, coefficient)

    for node in step.nodes():  # From the inside out, which keeps the recursion shallow.
        visit(node)
    equations = {node: anew(value) for node, value in step.equations.items()}
    return replace(step, increment=anew(step.increment), equations=equations)


def _at(value: Combination, term: Term) -> Combination:
    """What ``term`` becomes when its node is replaced by ``value``."""
    return (value.swapped() if term.indices[:1] == ("l",) else value) * term.draws


def at_face_value(step: Step) -> Step:
    return rewritten(step, coefficient=face_value)


@lru_cache(maxsize=64)  # Generating conditions in matrix form cycles through dozens of steps.
def with_running_sums(step: Step) -> Step:
    """Move what depends on k out of each sum over l, so that all k together cost O(m)."""
    return rewritten(step, rebuild=_separated)


def _separated(kind: Kind, body: Combination) -> Combination:
    if kind not in (Kind.BELOW, Kind.ABOVE):
        return apply(kind, body)
    groups: dict[sp.Expr | None, list[tuple[Term, sp.Expr]]] = {}
    for term, coefficient in body.terms.items():
        of_l = [draw for draw in term.draws.atoms(Draw) if "l" in draw.indices]
        outside, inside = (
            term.draws.as_independent(*of_l, as_Add=False) if of_l else (term.draws, 1)
        )
        moved = term._replace(draws=sp.S.One * inside)
        if "k" in term_indices(moved):
            groups.setdefault(None, []).append((term, coefficient))
        else:
            groups.setdefault(outside, []).append((moved, coefficient))
    result = Combination()
    for outside, terms in groups.items():
        # Sums that differ only in sign are then the same sum.
        side = -1 if terms[0][1].could_extract_minus_sign() else 1
        result += apply(kind, Combination(terms) * side) * side * (outside or 1)
    return result


@lru_cache(maxsize=8)
def ignores_idle_noises(step: Step) -> bool:
    """Whether a column of zeros in the diffusion leaves the step as it is without that column.

    If so, a term of the expansion depends on the noises that it names, and not on m.
    """

    @cache
    def silent_node(node: Node, index: Index) -> Combination:
        if node.kind is Kind.DIFFUSION and index == "k":
            return Combination()
        return alone(node) if node.number else apply(node.kind, silent(node.body, index))

    def silent(body: Combination, index: Index) -> Combination:
        result = Combination()
        for term, coefficient in body.terms.items():
            if index in term.indices:
                own_name = "kl"[term.indices.index(index)]
                result += _at(silent_node(term.node, own_name), term) * coefficient
            else:
                result += Combination([(term, coefficient)])
        return result

    sums = (node for node in step.nodes() if node.kind.is_sum)
    return not any(silent(node.body, "k" if node.kind is Kind.TOTAL else "l") for node in sums)


def is_even_in(step: Step, variable: Variable) -> bool:
    """Whether every weight stays the same when all draws of the variable change sign."""
    return all(
        sum(n for d, n in term.draws.as_powers_dict().items() if d != 1 and d.variable == variable)
        % 2
        == 0
        for term, _ in step.terms()
    )
