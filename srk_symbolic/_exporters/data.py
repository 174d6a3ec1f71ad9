"""Formats that hold expressions: JSON, TOML, CSV, LaTeX and Markdown."""

import csv
import io
import re
from typing import Any

import sympy as sp

from conditions.blocks.entries import map_blocks
from conditions.exact.notation import to_latex
from conditions.exact.rounding import face_value
from conditions.reports import markdown_table, markdown_text, printable
from conditions.tableaux.butcher_array import paper_rows, tableau_array
from conditions.tableaux.tableau import MATRICES, WEIGHTS
from srk_symbolic._exporters.document import Document
from srk_symbolic._json import json_text


def _file(document: Document) -> dict[str, Any]:
    tableau = document.tableau
    labels = {key: v for key, v in tableau.to_dict().items() if key not in (*MATRICES, *WEIGHTS)}
    blocks = map_blocks(document.entry, tableau.blocks())
    return labels | {"verified": document.verified} | blocks


def to_json(document: Document) -> str:
    return json_text(_file(document))


def to_toml(document: Document) -> str:
    # Each value is a string, a whole number or an array of them, which TOML spells as JSON does.
    return "\n".join(f"{key} = {json_text(value)}" for key, value in _file(document).items())


def _guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula or a number."""
    text = re.sub(r";(?=[ \"]*[-=+@])", ";'", printable(text))  # Some split at semicolons.
    return text if text[:1].isalpha() else "'" + text


def to_csv(document: Document) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for key, value in _file(document).items():
        if isinstance(value, str):
            writer.writerow([key, value if key == "class" else _guarded(value)])
        elif key == "constraints":
            writer.writerows([key, _guarded(constraint)] for constraint in value)
        else:
            writer.writerows([key, *row] for row in (value if key in MATRICES else [value]))
    return output.getvalue().rstrip("\n")


def to_latex_array(document: Document) -> str:
    def show(value: sp.Expr) -> str:
        if document.digits is None or not face_value(value).is_number:
            return to_latex(value)
        return re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", document.entry(value))

    tableau = document.tableau
    lines = [*document.header("%"), r"\[", r"\renewcommand{\arraystretch}{1.4}"]
    lines += [tableau_array(tableau, show=show), r"\]"]
    if tableau.constraints:
        lines.append("where " + ", ".join(f"${c.to_latex()}$" for c in tableau.constraints) + ".")
    return "\n".join(lines)


def to_markdown(document: Document) -> str:
    tableau = document.tableau
    rest = [""] * (tableau.stages - 1)
    rows = paper_rows(tableau, lambda value: f"`{document.entry(value)}`")
    labels = [f"A{q}, B{q}" * (i == 0) for q in range(3) for i in range(tableau.stages)]
    labels += ["alpha, beta1, beta2", "beta3, beta4"]
    table = [["", "c", "A", *rest, "B", *rest, "", *rest]]
    table += [[label, *row] for label, row in zip(labels, rows, strict=True)]
    name = markdown_text(tableau.name).strip() or "Tableau"
    parts = [f"**{name}**: {markdown_text(document.verified)}", markdown_table(table)]
    if tableau.constraints:
        parts.append("where " + ", ".join(f"`{constraint}`" for constraint in tableau.constraints))
    return "\n\n".join(parts)
