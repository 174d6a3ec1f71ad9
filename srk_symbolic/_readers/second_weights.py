"""The weights of an embedded method, under the names that solvers give them.

Some solvers list the weights of the embedded (second) method. Others list the differences from the
main weights, as Diffrax's b_error does. A name with a tilde can mean either: the btilde of
OrdinaryDiffEq.jl is a difference, and the bt of OpenModelica is not.
"""

import re
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.entries import Entry, read_vector
from conditions.exact.arithmetic import add
from conditions.exact.rounding import face_value
from conditions.reports import listed, printable
from conditions.tableaux.embedded import KEY
from conditions.tableaux.tableau import Tableau


class Meaning(Enum):
    WEIGHTS = auto()
    DIFFERENCES = auto()
    EITHER = auto()


_MARKS = {
    Meaning.WEIGHTS: "hat|star|embedded|emb|eest|\u0302|\\*",
    Meaning.DIFFERENCES: "error|err",
    Meaning.EITHER: "tilde|\u0303",
}
MARK = "|".join(_MARKS.values())
_NEARLY_ZERO = 1e-3


class SecondWeights(NamedTuple):
    """One block of the second method, with the name that it has in the file."""

    name: str
    values: Any
    meaning: Meaning = Meaning.WEIGHTS


def unmarked(name: str) -> tuple[str, Meaning] | None:
    """The name without the mark of a second method, and what that mark means.

    >>> unmarked("beta1_hat")[0], unmarked("btilde3")[0], unmarked("alpha_start")
    ('beta1', 'b3', None)
    """
    for meaning, marks in _MARKS.items():
        base, count = re.subn(f"(?i)_?(?:{marks})(?![a-z])", "", name[:80], count=1)
        if count and base:
            return base.strip("_"), meaning
    return None


def collected(found: Iterable[tuple[str, SecondWeights]]) -> dict[str, SecondWeights]:
    """Index the embedded weights by block, and refuse a block that is given twice."""
    blocks: dict[str, SecondWeights] = {}
    for block, given in found:
        if blocks.setdefault(block, given) is not given:
            names = listed(printable(one.name) for one in (blocks[block], given))
            raise InputError(f"{names} both give the embedded {block}")
    return blocks


def with_embedded(
    tableau: Tableau, given: Mapping[str, SecondWeights], notes: list[str]
) -> Tableau:
    """Add the embedded weights to the tableau. Differences mean main minus embedded weights."""
    if not given:
        return tableau
    first, own = tableau.definition.weights[0], tableau.entries()
    if "b" in given and "b" not in tableau.definition.blocks and first not in given:
        notes.append(f"{printable(given['b'].name)} is taken for the embedded {first}")
        given = {first if block == "b" else block: found for block, found in given.items()}

    def read(block: str) -> dict[Entry, sp.Expr]:
        with located(KEY):
            return read_vector(block, given[block].values, tableau.stages, first)

    tilde = Meaning.WEIGHTS
    if first in given and given[first].meaning is Meaning.EITHER:
        total = face_value(sp.Add(*read(first).values()))
        if total.is_number and abs(total) < _NEARLY_ZERO:
            tilde = Meaning.DIFFERENCES
            name = printable(given[first].name)
            notes.append(f"{name} sums to 0, so it is taken for {first} less the embedded weights")
    blocks = {block: found.values for block, found in given.items()}
    for block, (_, _, meaning) in given.items():
        is_difference = Meaning.DIFFERENCES is (tilde if meaning is Meaning.EITHER else meaning)
        if is_difference and Entry(block, 1) in own:
            blocks[block] = [add([own[entry], -value]) for entry, value in read(block).items()]
    return tableau.replace(embedded=blocks)
