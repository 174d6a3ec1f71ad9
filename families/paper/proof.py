"""A derivation as lines of an indented argument, in text and in LaTeX."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from conditions.exact.algebra import Poly, to_rational
from conditions.exact.notation import to_latex, to_text
from conditions.reports import latex_text, listed, wrapped
from families.paper.derivations import Derivation
from families.solver.splitting import Branch, SameAs, Split
from families.solver.system import Contradiction, Elimination, GaveUp, Origin, System

_DEEPEST_INDENT = 16


class Line(NamedTuple):
    """``template`` has a {} for each relation (left, sign, right)."""

    depth: int
    template: str
    relations: tuple[tuple[sp.Expr, str, sp.Expr], ...] = ()


class _Writer:
    def __init__(self, derivation: Derivation) -> None:
        self._algebra = derivation.unknowns.algebra

    def _factored(self, poly: Poly) -> sp.Expr:
        constant, factors = poly.factor()
        parts = (self._algebra.lower(factor) ** int(power) for factor, power in factors)
        return sp.Mul(to_rational(constant), *parts)

    def _relation(self, poly: Poly, sign: str) -> tuple[tuple[sp.Expr, str, sp.Expr], ...]:
        return ((self._factored(poly), sign, sp.S.Zero),)

    def _step(self, known: Elimination, depth: int) -> Line:
        value = self._factored(known.numerator) / self._factored(known.denominator)
        relation = self._algebra.values[known.variable], "=", value
        return Line(depth, f"{_source(known.origin).capitalize()} gives {{}}.", (relation,))

    def lines(self, branch: Branch, depth: int, path: str, assumed: Poly = 0) -> Iterator[Line]:
        for known in branch.steps:
            variable = self._algebra.context.gen(known.variable)
            if variable * known.denominator - known.numerator not in (assumed, -assumed):
                yield self._step(known, depth)
        end = branch.end
        if isinstance(end, Split):
            yield from self._split(end, depth, path)
        elif isinstance(end, Contradiction) and end.is_equation:
            reason = "which is false" if end.poly.is_constant() else "but no factor can be zero"
            text = f"Empty: {_source(end.origin)} becomes {{}}, {reason}."
            yield Line(depth, text, self._relation(end.poly, "="))
        elif isinstance(end, Contradiction):
            uses = f", by {listed(sorted(end.origin.uses))}" if end.origin.uses else ""
            yield Line(depth, f"Empty: what was taken not to be zero is zero{uses}.")
        elif isinstance(end, SameAs):
            yield Line(depth, f"Nothing new: {end.reason}.")
        elif isinstance(end, GaveUp):
            yield Line(depth, f"Not finished: {end}.")
        elif isinstance(end, System):
            free = len(end.ring.order) - len(end.solved) - len(end.equations)
            rest = tuple(r for q in end.equations for r in self._relation(q.poly, "="))
            where = f" where {', '.join(['{}'] * len(rest))}" if rest else ""
            case = f" in case {path}" if path else ""
            yield Line(depth, f"Solutions{case}{where}, with {free} free parameters.", rest)

    def _split(self, split: Split, depth: int, path: str) -> Iterator[Line]:
        sides = [(split.zero, "="), (split.nonzero, "≠")]
        sides.sort(key=lambda side: bool(side[0].solutions() or side[0].give_ups()))
        # If one side has no solutions, the other follows as a consequence and needs no indent.
        is_forced = not (sides[0][0].solutions() or sides[0][0].give_ups())
        for position, (branch, sign) in enumerate(sides):
            follows = is_forced and position == 1 and not branch.label
            heading = f"Case {path + branch.label}, {{}}:" if branch.label else "If {}:"
            yield Line(depth, "So {}." if follows else heading, self._relation(split.poly, sign))
            yield from self.lines(branch, depth + (not follows), path + branch.label, split.poly)


def _source(origin: Origin) -> str:
    return f"condition {origin.condition}" if origin.condition else "the assumption"


def _lines(derivation: Derivation, show: Callable[[sp.Expr], str]) -> Iterator[Line]:
    sums = list(derivation.unknowns.sums.items())
    names = [f"{show(name)} for {meaning}" for name, meaning in sums[:2]]
    if names:
        text = f"Write {', '.join(names)}{', and so on' if len(sums) > 2 else ''}."
        yield Line(0, text.replace("{", "{{").replace("}", "}}"))
    yield from _Writer(derivation).lines(derivation.tree, 0, "")


def proof_text(derivation: Derivation) -> str:
    lines = [derivation.title, "=" * len(derivation.title)]
    for depth, template, relations in _lines(derivation, to_text):
        indent = "│ " * min(depth, _DEEPEST_INDENT)
        shown = (f"{to_text(left)} {sign} {to_text(right)}" for left, sign, right in relations)
        lines.append(wrapped(template.format(*shown), indent, indent + "    "))
    return "\n".join(lines)


def proof_latex(derivation: Derivation) -> str:
    r"""A section whose lines use the \step macro of :data:`PREAMBLE`."""
    lines = [rf"\section*{{{latex_text(derivation.title)}}}"]
    for depth, template, relations in _lines(derivation, lambda name: f"${to_latex(name)}$"):
        shown = (
            f"${to_latex(left)} {'=' if sign == '=' else chr(92) + 'neq'} {to_latex(right)}$"
            for left, sign, right in relations
        )
        text = template.format(*shown).replace("Ĥ", r"$\hat H$")
        lines.append(rf"\step{{{min(depth, _DEEPEST_INDENT)}}}{{{text}}}")
    return "\n".join(lines)


PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{2pt}
\newcommand{\step}[2]{{\raggedright\leftskip=#1em\hangindent=2em #2\par}}
\begin{document}
"""
