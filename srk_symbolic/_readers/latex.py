"""Butcher arrays in the paper's layout, anywhere in a LaTeX source.

    c0 | A0    | B0    |
    c1 | A1    | B1    |
    c2 | A2    | B2    |
       | alpha | beta1 | beta2
       |       | beta3 | beta4

The bars of the column specification part the four groups. Within a group, spacer columns may
stand anywhere, so the weights show which columns belong to stages.
"""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.tableaux.tableau import Tableau
from srk_symbolic._readers.latex_math import read_cell, visible
from srk_symbolic._readers.names import Candidate
from srk_symbolic._readers.notes import Notes, noted_name, notes_in, with_notes

_MOST_COLUMNS = 512
_MOST_ROWS = 200
_MOST_ARRAYS = 500
_BEGIN = re.compile(r"\\begin\s*\{(array|tabular)\}\s*(?:\[[^\]]{0,9}\])?\s*")
_ROW_END = re.compile(r"(\\\\\*?(?:\s*\[[^\]&]{0,20}\])?|\\cr\b|\\tabularnewline\b)")
_RULE = re.compile(
    r"\\(?:hline|hdashline|(?:top|mid|bottom)rule|(?:cline|cmidrule(?:\(\w*\))?|noalign)\s*\{[^{}]*\})"
)
_MULTICOLUMN = re.compile(
    r"\s*\\multicolumn\s*\{?(\d{1,3})\}?\s*\{[^{}]*\}\s*\{(.*)\}\s*", re.DOTALL
)


class _Cell(NamedTuple):
    line: int
    text: str


class _Row(NamedTuple):
    line: int
    groups: list[dict[int, _Cell]]  # the cells that show something, by their column in the group
    after_rule: bool


def _group_end(text: str, start: int) -> int:
    """The position after the brace that closes the one at ``start``, within a specification."""
    depth = 0
    for position in range(start, min(len(text), start + 4 * _MOST_COLUMNS)):
        depth += {"{": 1, "}": -1}.get(text[position], 0)
        if depth == 0:
            return position + 1
    return start + 1


def _widths(specification: str) -> list[int]:
    """The number of columns between each two bars."""
    text = re.sub(r"[@!<>]\{(?:[^{}]|\{[^{}]*\})*\}", "", specification)
    text = re.sub(r"[pmb]\{[^{}]*\}|S\[[^\]]*\]", "c", text)
    text = re.sub(r"\*\{(\d\d?)\}\{([^{}]{0,9})\}", lambda m: m[2] * int(m[1]), text)
    widths = [
        count for part in re.split(r"[|:]", text) if (count := len(re.findall("[A-Za-z]", part)))
    ]
    if len(widths) < 4 and sum(widths) % 3 == 1:
        return [1, *[sum(widths) // 3] * 3]
    return widths


def _rows(body: str, line: int, widths: list[int]) -> Iterator[_Row]:
    pieces = _ROW_END.split(body)
    ruled = False
    for text, ending in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        ruled |= bool(_RULE.search(text))
        cells: list[_Cell] = []
        for part in re.split(r"(?<!\\)&", _RULE.sub(lambda m: "\n" * m[0].count("\n"), text)):
            start = line + part[: len(part) - len(part.lstrip())].count("\n")
            span = _MULTICOLUMN.fullmatch(part)
            cells.append(_Cell(start, visible(span[2] if span else part)))
            cells += [_Cell(start, "")] * (int(span[1]) - 1 if span else 0)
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
        yield _Row(cells[0].line, groups, ruled)
        ruled = False


def _looks_like_a_tableau(rows: list[_Row]) -> bool:
    """It ends in weights, which have no node, and is not the general scheme in letters."""
    texts = (cell.text for row in rows for group in row.groups for cell in group.values())
    is_schematic = any(re.fullmatch(r"\{?A\}?\^\{\(0\)\}", text) for text in texts)
    return (
        len(rows) >= 4
        and not rows[-1].groups[0]
        and not is_schematic
        and any(row.groups[1] and row.groups[2] and not row.groups[0] for row in rows[-2:])
    )


def _name(text: str, start: int, end: int) -> str:
    """A word like DRI1 from the caption of the surrounding table, else its label."""
    opening, closing = text.rfind(r"\begin{table", 0, start), text.find(r"\end{table", end)
    if opening < 0 or closing < 0 or r"\end{table" in text[opening:start]:
        opening, closing = start, end + len(text[end : end + 300].split(r"\begin")[0])
    around = text[opening:start][-2000:] + text[end:closing][:2000]
    if caption := re.search(r"\\caption\b(.*)", around, re.DOTALL):
        words = re.findall(
            r"\b[A-Z][A-Za-z]*[A-Z0-9][A-Za-z0-9]*(?:-[A-Z0-9]+)*\b",
            re.sub(r"\$[^$]*\$", "", caption[1]),
        )
        if names := [word for word in words if word not in ("SRK", "SDE", "ODE", "RK", "SDEs")]:
            return str(names[0])
    label = re.search(r"\\label\s*\{([^{}]{1,100})\}", around)
    return label[1] if label else ""


def candidates(source: str) -> list[Candidate]:
    text = re.sub(r"(\\.)|%.*", lambda match: match[1] or "", source)
    notes, found = notes_in(source), []
    if len(_BEGIN.findall(text)) > _MOST_ARRAYS:
        raise InputError(f"it has more than {_MOST_ARRAYS} arrays and tables")
    line, position = 1, 0
    while match := _BEGIN.search(text, position):
        start = _group_end(text, match.end())
        line += text.count("\n", position, start)
        position, widths = start, _widths(text[match.end() + 1 : start - 1])
        if len(widths) != 4:
            continue
        if (end := text.find(rf"\end{{{match[1]}}}", start)) < 0:
            raise InputError(f"line {line}: the {match[1]} has no \\end")
        rows = [
            row
            for row, _ in zip(_rows(text[start:end], line, widths), range(_MOST_ROWS), strict=False)
        ]
        if _looks_like_a_tableau(rows):
            own, notes = [n for n in notes if n[0] <= line], [n for n in notes if n[0] > line]
            name = _name(text, match.start(), end)
            found.append(
                Candidate(noted_name(own) or name, partial(_build, rows, widths, name, own))
            )
        line, position = line + text.count("\n", start, end), end
    if not found:
        raise InputError(
            "it holds no Butcher array in the paper's layout: an array or tabular with the groups "
            "c | A | B | beta, three bands of stages, and the weights below"
        )
    return found


def _build(rows: list[_Row], widths: list[int], name: str, notes: Notes) -> Tableau:
    stages, weight_rows = divmod(len(rows), 3)
    bands = [
        number for number, row in enumerate(rows) if row.after_rule and 0 < number < 3 * stages
    ]
    if not weight_rows or any(number % stages for number in bands):
        raise InputError(
            f"line {rows[0].line}: the array has {len(rows)} rows, which are not three equal bands "
            "of stages and one or two rows of weights"
        )
    weights = rows[3 * stages :]

    def stage_columns(group: int) -> list[int]:
        filled = sorted({column for row in weights for column in row.groups[group]})
        return list(range(stages)) if widths[group] == stages else filled * (len(filled) == stages)

    def entries(row: _Row, group: int, counts: tuple[int, ...]) -> list[Any]:
        cells, columns = row.groups[group], stage_columns(group)
        if cells.keys() <= set(columns):
            placed = [cells.get(column) for column in columns]
        elif len(cells) in counts:
            placed = list(cells.values())
        else:
            raise InputError(
                f"line {row.line}: the entries of this row are not above the weights, and are not "
                f"{' or '.join(map(str, counts))} in number; align them, or write out the zeros"
            )
        return [_value(cell) if cell else sp.S.Zero for cell in placed]

    blocks: dict[str, Any] = {}
    for q in range(3):
        band = rows[q * stages : (q + 1) * stages]
        for row in band:
            if row.groups[3] or len(row.groups[0]) > 1:
                raise InputError(
                    f"line {row.line}: an entry stands outside the columns of c, A and B"
                )
        for letter, group in (("A", 1), ("B", 2)):
            blocks[f"{letter}{q}"] = [
                entries(row, group, (stages,) if q == 2 else (i, stages))
                for i, row in enumerate(band)
            ]
        blocks[f"c{q}"] = [
            _value(*row.groups[0].values()) if row.groups[0] else sp.Add(*drift)
            for row, drift in zip(band, blocks[f"A{q}"], strict=True)
        ]
    for row, keys in zip(
        weights, (("alpha", "beta1", "beta2"), ("", "beta3", "beta4")), strict=False
    ):
        if row.groups[0] or (row.groups[1] and not keys[0]):
            raise InputError(f"line {row.line}: an entry stands to the left of the weights")
        blocks |= {key: entries(row, group, (stages,)) for group, key in enumerate(keys, 1) if key}
    with located(f"the array at line {rows[0].line}"):
        return with_notes(Tableau(name=name, **blocks), notes)


def _value(cell: _Cell) -> sp.Expr:
    with located(f"line {cell.line}"):
        return read_cell(cell.text)
