"""The cells of a LaTeX array, grouped by the vertical bars in its column specification."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from conditions.bad_input import InputError
from srk_symbolic._readers.latex.formulas import visible

_MOST_COLUMNS = 512
BEGIN = re.compile(r"\\begin\s*\{(array|tabular)\}\s*(?:\[[^\]]{0,9}\])?\s*")
_ROW_END = re.compile(r"(\\\\\*?(?:\s*\[[^\]&]{0,20}\])?|\\cr\b|\\tabularnewline\b)")
_RULE = re.compile(
    r"\\(?:hline|hdashline|(?:top|mid|bottom)rule|(?:cline|cmidrule(?:\(\w*\))?|noalign)\s*\{[^{}]*\})"
)
_MULTICOLUMN = re.compile(
    r"\s*\\multicolumn\s*\{?(\d{1,3})\}?\s*\{[^{}]*\}\s*\{(.*)\}\s*", re.DOTALL
)


class Cell(NamedTuple):
    line: int
    text: str


class ArrayRow(NamedTuple):
    line: int
    groups: list[dict[int, Cell]]  # the cells that show something, by their column in the group
    after_rule: bool


def group_end(text: str, start: int) -> int:
    """The position after the brace that closes the one at ``start``, within a specification."""
    depth = 0
    for position in range(start, min(len(text), start + 4 * _MOST_COLUMNS)):
        depth += {"{": 1, "}": -1}.get(text[position], 0)
        if depth == 0:
            return position + 1
    return start + 1


def widths_of(specification: str, groups: int) -> list[int]:
    """The number of columns in each group between vertical bars.

    If there are fewer than ``groups``, the columns after the first are split evenly if possible.
    """
    text = re.sub(r"[@!<>]\{(?:[^{}]|\{[^{}]*\})*\}", "", specification)
    text = re.sub(r"[pmb]\{[^{}]*\}|S\[[^\]]*\]", "c", text)
    text = re.sub(r"\*\{(\d\d?)\}\{([^{}]{0,9})\}", lambda m: m[2] * int(m[1]), text)
    widths = [
        count for part in re.split(r"[|:]", text) if (count := len(re.findall("[A-Za-z]", part)))
    ]
    if 0 < len(widths) < groups and (sum(widths) - 1) % (groups - 1) == 0:
        return [1, *[(sum(widths) - 1) // (groups - 1)] * (groups - 1)]
    return widths


def rows_of(body: str, line: int, widths: list[int]) -> Iterator[ArrayRow]:
    pieces = _ROW_END.split(body)
    ruled = False
    for text, ending in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        ruled |= bool(_RULE.search(text))
        cells: list[Cell] = []
        for part in re.split(r"(?<!\\)&", _RULE.sub(lambda m: "\n" * m[0].count("\n"), text)):
            start = line + part[: len(part) - len(part.lstrip())].count("\n")
            span = _MULTICOLUMN.fullmatch(part)
            cells.append(Cell(start, visible(span[2] if span else part)))
            cells += [Cell(start, "")] * (int(span[1]) - 1 if span else 0)
            line += part.count("\n")
            if len(cells) > _MOST_COLUMNS:
                raise InputError(f"line {line}: the row has more than {_MOST_COLUMNS} cells")
        line += ending.count("\n")
        if len(cells) == 1 and not cells[0].text:
            continue
        groups, first = [], 0
        for position, width in enumerate(widths, 1):
            inside = cells[first : None if position == len(widths) else first + width]
            groups.append({column: cell for column, cell in enumerate(inside) if cell.text})
            first += width
        yield ArrayRow(cells[0].line, groups, ruled)
        ruled = False
