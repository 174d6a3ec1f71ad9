"""A tableau in the paper's layout, as text and as LaTeX."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from conditions.exact.notation import to_latex, to_text
from conditions.reports import counted, fits, grid, markdown_text, printable, wrapped

if TYPE_CHECKING:
    from conditions.tableaux.tableau import Tableau

_Row = list[list[str]]  # the cells under c, under A, under B and to the right of B


def _bands(tableau: "Tableau", show: Callable[[sp.Expr], str]) -> list[list[_Row]]:
    """The three bands of stages and the two rows of weights."""
    blank = [""] * tableau.stages

    def cells(values: list[sp.Expr], count: int = tableau.stages) -> list[str]:
        return [show(value) for value in values[:count]] + blank[count:]

    bands: list[list[_Row]] = []
    for q in "012":
        rows = zip(*(tableau.written(letter + q) for letter in "cAB"), strict=True)
        bands.append([])
        for i, (node, drift, noise) in enumerate(rows):
            count = tableau.stages if q == "2" else i
            bands[-1].append([[show(node)], cells(drift, count), cells(noise, count), blank])
    alpha, *beta = (
        cells(tableau.written(name)) for name in ("alpha", "beta1", "beta2", "beta3", "beta4")
    )
    return [*bands, [[[""], alpha, *beta[:2]]], [[[""], blank, *beta[2:]]]]


def paper_rows(tableau: "Tableau", show: Callable[[sp.Expr], str]) -> list[list[str]]:
    return [[c for group in row for c in group] for band in _bands(tableau, show) for row in band]


def tableau_array(
    tableau: "Tableau", *, partial_rule: bool = True, show: Callable[[sp.Expr], str] = to_latex
) -> str:
    r"""A LaTeX array. MathJax has no \cline, which ``partial_rule=False`` avoids."""
    columns = "c" * tableau.stages
    bands = [
        " \\\\\n".join("  " + " & ".join(c for group in row for c in group) for row in band)
        for band in _bands(tableau, show)
    ]
    last_rule = rf"\cline{{2-{3 * tableau.stages + 1}}}" if partial_rule else r"\hline"
    body = " \\\\\n  \\hline\n".join(bands[:4]) + f" \\\\\n  {last_rule}\n" + bands[4]
    return f"\\begin{{array}}{{c|{columns}|{columns}|{columns}}}\n{body}\n\\end{{array}}"


def _heading(tableau: "Tableau") -> str:
    facts = [counted(tableau.stages, "stage")]
    if tableau.method_class != "2009":
        facts.append(f"{tableau.method_class} class")
    if tableau.order:
        facts.append(f"claims order {tableau.order}")
    return ", ".join(facts)


def tableau_markdown(tableau: "Tableau") -> str:
    parts = [
        f"**{markdown_text(tableau.name) or 'Tableau'}**: {_heading(tableau)}",
        f"$$\\small {tableau_array(tableau, partial_rule=False)}$$",
    ]
    if tableau.constraints:
        parts.append("where " + ", ".join(f"${c.to_latex()}$" for c in tableau.constraints))
    return "\n\n".join(parts)


def tableau_text(tableau: "Tableau") -> str:
    """The paper's layout if it fits in 80 columns, else block by block."""
    parts = [wrapped(f"{printable(tableau.name) or 'Tableau'}: {_heading(tableau)}")]
    whole = _paper_text(tableau)
    parts.append(whole if fits(whole) else _blocks_text(tableau))
    if tableau.constraints:
        parts.append(wrapped("where " + ", ".join(map(str, tableau.constraints)), hanging="  "))
    return "\n\n".join(parts)


def _paper_text(tableau: "Tableau") -> str:
    bands = _bands(tableau, to_text)
    rows = [row for band in bands for row in band]
    groups = [grid([row[n] for row in rows], "r" * len(rows[0][n])).split("\n") for n in range(4)]
    widths = [max(map(len, group)) for group in groups]
    lines = iter(
        " │ ".join(part.ljust(width) for part, width in zip(parts, widths, strict=True)).rstrip()
        for parts in zip(*groups, strict=True)
    )
    rule = "\n" + "─┼─".join("─" * width for width in widths) + "\n"
    texts = ["\n".join(next(lines) for _ in band) for band in bands]
    return rule.join(texts[:4]) + "\n" + texts[4]


def _blocks_text(tableau: "Tableau") -> str:
    matrices = [
        _block_text([name] + [""] * (tableau.stages - 1), tableau.written(name), name)
        for name in ("A0", "B0", "A1", "B1", "A2", "B2")
    ]
    names = ["alpha", "beta1", "beta2", "beta3", "beta4"]
    return "\n\n".join([*matrices, _block_text(names, [tableau.written(n) for n in names])])


def _block_text(labels: list[str], rows: list[list[sp.Expr]], matrix: str = "") -> str:
    if not any(value != 0 for row in rows for value in row):
        return f"{labels[0]:5}  0"
    cells = [[label.ljust(5), *map(to_text, row)] for label, row in zip(labels, rows, strict=True)]
    if fits(text := grid(cells)):
        return text
    lines = []
    for i, (label, *row) in enumerate(cells, 1):
        for j, cell in enumerate(row, 1):
            if cell != "0":
                place = f"{matrix}[{i},{j}]" if matrix else f"{label.strip()}[{j}]"
                lines.append(wrapped(f"{place} = {cell}", hanging="    "))
    return "\n".join(lines)
