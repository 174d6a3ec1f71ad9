"""A step as equations, in text and in LaTeX."""

from collections import Counter
from collections.abc import Iterator

import sympy as sp

from conditions.exact.notation import to_latex, to_text
from conditions.reports import wrapped
from conditions.steps.step import Combination, Kind, Node, Step

_LETTERS = {Kind.DRIFT: "K", Kind.DIFFUSION: "D", Kind.CLOCK: "T"}
_TEXT = {
    Kind.DRIFT: "h a({})",
    Kind.DIFFUSION: "√h b^k({})",
    Kind.CLOCK: "h in time alone",
    Kind.TOTAL: "Σ_k ({})",
    Kind.BELOW: "Σ_(l<k) ({})",
    Kind.ABOVE: "Σ_(l>k) ({})",
}
_LATEX = {
    Kind.DRIFT: r"h\,a\left({}\right)",
    Kind.DIFFUSION: r"\sqrt h\,b^k\left({}\right)",
    Kind.CLOCK: r"h \text{{ in time alone}}",
    Kind.TOTAL: r"\sum_k \left({}\right)",
    Kind.BELOW: r"\sum_{{l<k}} \left({}\right)",
    Kind.ABOVE: r"\sum_{{l>k}} \left({}\right)",
}


def node_names(step: Step) -> dict[Node, str]:
    """K1, K2, … for the drift, D1, D2, … for the diffusion, and S1, S2, … for sums."""
    counts: Counter[str] = Counter()
    names = {}
    nodes = step.nodes()
    for node in (node for node in nodes if not node.number):
        letter = _LETTERS.get(node.kind, "S")
        counts[letter] += 1
        names[node] = f"{letter}{counts[letter]}"
    return names | {n: names[next(iter(step.equations[n].terms)).node] for n in nodes if n.number}


def _equations(step: Step) -> Iterator[tuple[sp.Expr, Kind | None, sp.Expr]]:
    names = node_names(step)

    def value(node: Node, indices: tuple[object, ...]) -> sp.Symbol:
        return sp.Symbol(names[node] + (f"^{''.join(map(str, indices))}" if indices else ""))

    def expression(body: Combination) -> sp.Expr:
        return sp.Add(*(c * t.draws * value(t.node, t.indices) for t, c in body.terms.items()))

    for node in (node for node in names if not node.number):
        yield value(node, ("k", "l")[: node.rank]), node.kind, expression(node.body)
    yield sp.Symbol("Y"), None, expression(step.increment)


def _from_y(kind: Kind | None, body: str) -> str:
    if kind and kind.is_sum:
        return body
    return "y" if body == "0" else f"y - {body[1:].strip()}" if body[0] == "-" else f"y + {body}"


def step_text(step: Step) -> str:
    lines = []
    for name, kind, body in _equations(step):
        right = (_TEXT[kind] if kind else "{}").format(_from_y(kind, to_text(body)))
        lines.append(wrapped(f"{name} = {right}", hanging="      "))
    names: dict[str, list[str]] = {}
    for variable in sorted({d.variable for d in step.draws()}, key=lambda v: (len(v.name), v.name)):
        names.setdefault(variable.law.legend, []).append(variable.name)
    legend = "; ".join(
        f"{group[0]} is {law}" if len(group) == 1 else f"each of {', '.join(group)} is {law}"
        for law, group in names.items()
    )
    return "\n".join(lines) + (f"\n\n{wrapped(legend)}" if legend else "")


def step_latex(step: Step) -> str:
    lines = [
        f"{to_latex(name)} &= "
        + (_LATEX[kind] if kind else "{}").format(_from_y(kind, to_latex(body)))
        for name, kind, body in _equations(step)
    ]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
