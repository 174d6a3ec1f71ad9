"""Butcher arrays in the layout of a class, anywhere in a LaTeX source. The paper's is

    c0 | A0    | B0    |
    c1 | A1    | B1    |
    c2 | A2    | B2    |
       | alpha | beta1 | beta2
       |       | beta3 | beta4

The bars of the column specification part the groups. Within a group, spacer columns may
stand anywhere, so the weights show which columns belong to stages.
"""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.classes import DEFAULT_CLASS
from conditions.reports import counted, printable
from conditions.tableaux.tableau import Tableau
from srk_symbolic._readers.latex.formulas import read_cell, visible
from srk_symbolic._readers.names import Candidate, in_class
from srk_symbolic._readers.notes import Notes, noted_class, noted_name, notes_in, with_notes

_MOST_COLUMNS = 512
_MOST_ROWS = 1000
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


def _widths(specification: str, groups: int) -> list[int]:
    """The number of columns between each two bars."""
    text = re.sub(r"[@!<>]\{(?:[^{}]|\{[^{}]*\})*\}", "", specification)
    text = re.sub(r"[pmb]\{[^{}]*\}|S\[[^\]]*\]", "c", text)
    text = re.sub(r"\*\{(\d\d?)\}\{([^{}]{0,9})\}", lambda m: m[2] * int(m[1]), text)
    widths = [
        count for part in re.split(r"[|:]", text) if (count := len(re.findall("[A-Za-z]", part)))
    ]
    if len(widths) < groups and (sum(widths) - 1) % (groups - 1) == 0:
        return [1, *[(sum(widths) - 1) // (groups - 1)] * (groups - 1)]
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


def _looks_like_a_tableau(rows: list[_Row], definition: ClassDefinition) -> bool:
    """It ends in weights, which have no node, and is not the general scheme in letters."""
    texts = (cell.text for row in rows for group in row.groups for cell in group.values())
    is_schematic = any(re.fullmatch(r"\{?A\}?\^\{\(0\)\}", text) for text in texts)
    return (
        len(rows) > len(definition.bands)
        and not rows[-1].groups[0]
        and not is_schematic
        and any(all(row.groups[1:3]) and not row.groups[0] for row in rows[-2:])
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


def candidates(source: str, override: ClassDefinition | None) -> list[Candidate]:
    text = re.sub(r"(\\.)|%.*", lambda match: match[1] or "", source)
    notes, found = notes_in(source), []
    if len(_BEGIN.findall(text)) > _MOST_ARRAYS:
        raise InputError(f"it has more than {_MOST_ARRAYS} arrays and tables")
    line, position = 1, 0
    while match := _BEGIN.search(text, position):
        start = _group_end(text, match.end())
        line += text.count("\n", position, start)
        own = [note for note in notes if note[0] <= line]
        stated = noted_class(own)
        definition = stated or override or DEFAULT_CLASS
        groups = len(definition.grid[0])
        position, widths = start, _widths(text[match.end() + 1 : start - 1], groups)
        if len(widths) != groups:
            continue
        if (end := text.find(rf"\end{{{match[1]}}}", start)) < 0:
            raise InputError(f"line {line}: the {match[1]} has no \\end")
        rows = [
            row
            for row, _ in zip(_rows(text[start:end], line, widths), range(_MOST_ROWS), strict=False)
        ]
        if rows and (stated or _looks_like_a_tableau(rows, definition)):
            name, notes = _name(text, match.start(), end), notes[len(own) :]
            build = partial(_build, rows, widths, name, own, definition, override)
            found.append(Candidate(noted_name(own) or name, build))
        line, position = line + text.count("\n", start, end), end
    if not found:
        raise InputError(
            "it holds no Butcher array in the paper's layout: an array or tabular with the groups "
            "c | A | B | beta, three bands of stages, and the weights below"
        )
    return found


def _stages(rows: list[_Row], widths: list[int], definition: ClassDefinition) -> int:
    """Later rows of weights may be left out."""
    bands, most = len(definition.bands), len(definition.grid) - len(definition.bands)
    for weight_rows in range(most, 0, -1):
        stages, extra = divmod(len(rows) - weight_rows, bands) if bands else (widths[1], 0)
        rules = (n for n, row in enumerate(rows[: bands * stages]) if row.after_rule)
        if stages > 0 and not extra and not any(number % stages for number in rules):
            return stages
    raise InputError(
        f"line {rows[0].line}: the array has {len(rows)} rows, which are not "
        f"{counted(bands, 'equal band')} of stages and the weights below, as in the class "
        f"{printable(definition.name)}"
    )


def _build(
    rows: list[_Row],
    widths: list[int],
    name: str,
    notes: Notes,
    definition: ClassDefinition,
    override: ClassDefinition | None,
) -> Tableau:
    stages, bands = _stages(rows, widths, definition), definition.bands
    weights = rows[len(bands) * stages :]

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
    for q, (node, *names) in enumerate(bands):
        band = rows[q * stages : (q + 1) * stages]
        for row in band:
            stray = (
                cells for key, cells in zip([node, *names], row.groups, strict=True) if not key
            )
            if any(stray) or len(row.groups[0]) > 1:
                raise InputError(
                    f"line {row.line}: an entry stands outside the columns of its band"
                )
        for group, key in (pair for pair in enumerate(names, 1) if pair[1]):
            blocks[key] = [
                entries(row, group, (stages,) if key in definition.full else (i, stages))
                for i, row in enumerate(band)
            ]
        sums = (
            [sp.Add(*row) for row in blocks[names[0]]] if node in definition.nodes else [0] * stages
        )
        if node:
            blocks[node] = [
                _value(*row.groups[0].values()) if row.groups[0] else total
                for row, total in zip(band, sums, strict=True)
            ]
    for row, keys in zip(weights, definition.grid[len(bands) :], strict=False):
        if any(cells for key, cells in zip(keys, row.groups, strict=True) if not key):
            raise InputError(f"line {row.line}: an entry stands to the left of the weights")
        blocks |= {key: entries(row, n, (stages,)) for n, key in enumerate(keys) if key and n}
        blocks |= {keys[0]: [*map(_value, row.groups[0].values())]} if keys[0] else {}
    with located(f"the array at line {rows[0].line}"):
        return with_notes(in_class(blocks, {"name": name}, definition, override), notes)


def _value(cell: _Cell) -> sp.Expr:
    with located(f"line {cell.line}"):
        return read_cell(cell.text)
