"""Small pieces that results are laid out with, for 80 columns and for Jupyter."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

WIDTH = 80

_LATEX_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Report:
    """A result that shows as its text in a terminal, and as Markdown in Jupyter."""

    def __repr__(self) -> str:
        return str(self)


def printable(text: str) -> str:
    """User text on one line, with no control characters for a terminal to act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def markdown_text(text: str) -> str:
    """Text that stays text in Markdown: no markup, HTML or mathematics."""
    return re.sub(
        r"[\\`*_\[\]<>&|~#!$]",
        # MathJax reads the page after entities are resolved, unless an element splits the text.
        lambda mark: (
            f"<span>&#{ord(mark[0])};</span>" if mark[0] in "$\\" else f"&#{ord(mark[0])};"
        ),
        printable(text),
    )


def latex_text(text: str) -> str:
    """Text that stays text in LaTeX."""
    return "".join(_LATEX_ESCAPES.get(character, character) for character in printable(text))


def wrapped(text: str, indent: str = "", hanging: str | None = None) -> str:
    following = indent if hanging is None else hanging
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=following, break_on_hyphens=False
    )


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object]) -> str:
    """The items joined as in a sentence: "a, b and c"."""
    *rest, last = map(str, items)
    return f"{', '.join(rest)} and {last}" if rest else last


def fits(text: str) -> bool:
    return all(len(line) <= WIDTH for line in text.splitlines())


def grid(rows: Sequence[Sequence[str]], align: str = "", indent: str = "") -> str:
    """Rows in columns; ``align`` has an r for each column that is set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.rjust(width) if side == "r" else cell.ljust(width)
            for cell, width, side in zip(row, widths, align.ljust(len(widths)), strict=True)
        )
        for row in rows
    )
    return "\n".join((indent + line).rstrip() for line in lines)


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """A table whose first row is its header."""
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, [":--"] * len(header), *body])


def sections_text(parts: Iterable[Any], other: Callable[[Any], str]) -> str:
    """A string is a paragraph, a list is a table of orders, and ``other`` shows the rest."""
    show: Any = {str: wrapped, list: lambda rows: grid(rows, "lrr"[: len(rows[0])], "  ")}
    return "\n\n".join(show.get(type(part), other)(part) for part in parts)


def sections_markdown(parts: Iterable[Any], other: Callable[[Any], str]) -> str:
    show: Any = {str: markdown_text, list: markdown_table}
    return "\n\n".join(show.get(type(part), other)(part) for part in parts)


def math_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Rows of LaTeX as one array. In a Markdown table, formulas would break at every bracket."""
    top = " & ".join(rf"\text{{{title}}}" for title in header)
    body = " \\\\[2pt]\n".join(" & ".join(row) for row in rows)
    return (
        f"$$\\begin{{array}}{{{'l' * len(header)}}}\n{top} \\\\\n\\hline\n{body}\n\\end{{array}}$$"
    )
