"""Trees as people read them: drawn, and written as elementary differentials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import sympy as sp

from conditions.exact.notation import approximately, to_latex, to_text
from conditions.reports import Report, math_table, wrapped
from conditions.series.trees import Node, Tree, halves_of
from conditions.steps.step import DRIFT, TIME

_LONGEST_EXACT = 44  # characters of a coefficient in a list

LEGEND = (
    "Here a is the drift, b1, b2, … are the columns of the diffusion, t is the time, and f is the "
    "function whose mean is taken. A prime is a derivative along what stands in the brackets."
)


def _label(colour: int, latex: bool = False) -> str:
    return {DRIFT: "a", TIME: "t"}.get(colour, f"b_{{{colour}}}" if latex else f"b{colour}")


def differential(tree: Tree, latex: bool = False, root: str = "f") -> str:
    """The elementary differential F(t).

    >>> differential(((0, ()), (1, ((2, ()),))))
    "f''(a, b1'(b2))"
    """
    if not tree:
        return root
    count = len(tree)
    primes = "'" * count if count < 4 else f"^{{({count})}}" if latex else f"^({count})"
    arguments = (differential(below, latex, _label(colour, latex)) for colour, below in tree)
    return f"{root}{primes}({', '.join(arguments)})"


def node_differential(node: Node) -> str:
    """The elementary differential of a term of the solution itself, with no f around it."""
    return differential(node[1], root=_label(node[0]))


def _branches(tree: Tree) -> Iterator[str]:
    for position, (colour, below) in enumerate(tree, 1):
        stem, trunk = ("└─", "  ") if position == len(tree) else ("├─", "│ ")
        yield stem + _label(colour)
        yield from (trunk + line for line in _branches(below))


def drawing(tree: Tree) -> str:
    return "\n".join(["f", *_branches(tree)])


def order_of(tree: Tree) -> sp.Rational:
    return sp.Rational(halves_of(tree), 2)


@dataclass(frozen=True, repr=False)
class TreeTerm(Report):
    """A tree with its error coefficient, for example in ``error("DRI1").largest()``.

    Attributes:
        tree: The nodes on its root, each as (colour, children). The colour is 0 for the drift, k
            for noise k, and -1 for the time. ``differential`` spells it out.
        coefficient: The error on this tree, as a SymPy expression.
        copies: The number of trees that it stands for, which differ only in their noises' indices.
    """

    tree: Tree
    coefficient: sp.Expr
    copies: int = 1

    @property
    def differential(self) -> str:
        return differential(self.tree)

    def to_dict(self) -> dict[str, Any]:
        return {
            "differential": self.differential,
            "drawing": drawing(self.tree),
            "order": float(order_of(self.tree)),
            "coefficient": to_text(self.coefficient),
            "copies": self.copies,
        }

    def _value(self, latex: bool) -> str:
        value, text = self.coefficient, to_text(self.coefficient)
        if not value.is_number or (value.is_Rational and len(text) < 12):
            return to_latex(value) if latex else text
        near = approximately(value)
        near = rf"\approx {to_latex(sp.Float(near))}" if latex else f"≈ {near}"
        return (
            near if len(text) > _LONGEST_EXACT else f"{to_latex(value) if latex else text} {near}"
        )

    def __str__(self) -> str:
        picture = drawing(self.tree).split("\n")
        copies = f" ({self.copies} such trees)" if self.copies > 1 else ""
        notes = [self.differential + copies]
        notes += (
            line[20:] for line in wrapped(f"error {self._value(False)}", " " * 20).split("\n")
        )
        rows = zip_longest(picture, notes, fillvalue="")
        return "\n".join(f"  {left:16}  {right}".rstrip() for left, right in rows)

    def _repr_markdown_(self) -> str:
        return terms_markdown([self])


def terms_text(terms: Sequence[TreeTerm]) -> str:
    return "\n\n".join(map(str, terms))


def terms_markdown(terms: Sequence[TreeTerm]) -> str:
    rows = ([differential(term.tree, latex=True), term._value(True)] for term in terms)
    return math_table(["elementary differential", "error coefficient"], rows)
