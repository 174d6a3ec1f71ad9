"""Formats that hold expressions: JSON, TOML, CSV, LaTeX and Markdown."""

import csv
import io
import json
import re
from typing import Any

import sympy as sp

from conditions.blocks.entries import map_blocks
from conditions.exact.notation import to_latex
from conditions.exact.rounding import face_value
from conditions.reports import markdown_table, markdown_text, printable
from conditions.tableaux.embedded import embedded_latex
from conditions.tableaux.tableau import embedded_blocks
from srk_symbolic._exporters.document import Document
from srk_symbolic._json import json_text


def _file(document: Document, *, flat: bool = False) -> dict[str, Any]:
    """The keys and values of a tableau file. A ``flat`` one gets the class definition as JSON."""
    tableau = document.tableau
    if not flat:
        blocks = map_blocks(document.entry, tableau.blocks())
        second = map_blocks(document.entry, embedded_blocks(tableau))
        return tableau.with_labels(blocks, verified=document.verified, embedded=second)
    labels = tableau.file_labels() | {"verified": document.verified}
    if "definition" in labels:
        labels["definition"] = json.dumps(labels["definition"])
    return labels | map_blocks(document.entry, document.flat_blocks())


def to_json(document: Document) -> str:
    return json_text(_file(document))


def to_toml(document: Document) -> str:
    # Each value is a string, a number or an array of them, which TOML spells as JSON does.
    return "\n".join(
        f"{key} = {json_text(value)}" for key, value in _file(document, flat=True).items()
    )


def _guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula or a number."""
    text = re.sub(r";(?=[ \"]*[-=+@])", ";'", printable(text))  # A cell may start at a ";" too.
    return text if text[:1].isalpha() else "'" + text


def to_csv(document: Document) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for key, value in _file(document, flat=True).items():
        if isinstance(value, str):
            writer.writerow([key, value if value.isdigit() and key == "class" else _guarded(value)])
        elif key == "constraints":
            writer.writerows([key, _guarded(constraint)] for constraint in value)
        else:
            rows = value if key in document.tableau.definition.matrices else [value]
            writer.writerows([key, *(row if isinstance(row, list) else [row])] for row in rows)
    return output.getvalue().rstrip("\n")


def to_latex_array(document: Document) -> str:
    def show(value: sp.Expr) -> str:
        if document.digits is None or not face_value(value).is_number:
            return to_latex(value)
        return re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", document.entry(value))

    tableau = document.tableau
    lines = [*document.header("%"), r"\[", r"\renewcommand{\arraystretch}{1.4}"]
    lines += [tableau.array().latex(show=show), r"\]"]
    if second := embedded_blocks(tableau):
        lines.append(embedded_latex(second, show))
    if tableau.constraints:
        lines.append("where " + ", ".join(f"${c.to_latex()}$" for c in tableau.constraints) + ".")
    return "\n".join(lines)


def to_markdown(document: Document) -> str:
    tableau = document.tableau
    rest = [""] * (tableau.stages - 1)
    layout, parts = (
        tableau.definition.grid,
        tableau.array().parts(lambda v: f"`{document.entry(v)}`"),
    )
    table = [["", "c", *["", *rest] * (len(layout[0]) - 1)]]
    for names, part in zip(layout, parts, strict=True):
        label = ", ".join(markdown_text(n) for n in names if n in tableau.definition.blocks)
        table += [
            ["" if i else label, *(c for group in row for c in group)] for i, row in enumerate(part)
        ]
    name = markdown_text(tableau.name).strip() or "Tableau"
    kind = tableau.file_labels().get("class")
    name += f" (class {markdown_text(kind)})" if kind else ""
    texts = [f"**{name}**: {markdown_text(document.verified)}", markdown_table(table)]
    for block, row in embedded_blocks(tableau).items():
        entries = ", ".join(f"`{document.entry(value)}`" for value in row)
        texts.append(f"embedded {markdown_text(block)}: {entries}")
    if tableau.constraints:
        texts.append("where " + ", ".join(f"`{constraint}`" for constraint in tableau.constraints))
    return "\n\n".join(texts)
