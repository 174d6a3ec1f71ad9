"""Tableaux in labelled rows, as a CSV file or a worksheet holds them.

A row starts with the name of its block. Further rows of a matrix repeat the name or leave it out.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from conditions.bad_input import InputError, located, quoted
from conditions.blocks.definition import ClassDefinition
from conditions.classes import DEFAULT_CLASS
from conditions.classes.space_time import SPACE_TIME
from conditions.tableaux.tableau import Tableau
from srk_symbolic._readers.names import (
    LABELS,
    Candidate,
    Keys,
    class_by_signature,
    from_mapping,
    keys_like,
    keys_of,
    plain_spelling,
    stated_class,
)
from srk_symbolic._readers.recognition import BUTCHER, Remarks
from srk_symbolic._readers.tables.cells import NumberStyle, unguarded

MOST_COLUMNS = 256
_TWO_MATRICES = replace(BUTCHER, weights=("alpha", "beta"), explicit=("A", "B"), layout=())
_BLOCK_START = re.compile(r"[abc][012]|alpha|beta")
_NUMBER = re.compile(r"[-+−'=]?\(?[\d.,]+(?:[-/][\d.,]+|[eE][-+]?\d+)?|.*(?:sqrt\(|√).*")


class Row(NamedTuple):
    """A row and its place in the file. A cell is text, or an error to raise if it is needed."""

    place: str
    cells: list[str | InputError]

    @property
    def filled(self) -> list[str]:
        return [str(cell) for cell in self.cells if cell != ""]


class _Section:
    def __init__(self, title: str = "") -> None:
        self.title = title
        self.rows: dict[str, list[Row]] = {}

    @property
    def has_blocks(self) -> bool:
        return any(key not in LABELS for key in self.rows)


def keys_in(rows: Sequence[Row], override: ClassDefinition | None) -> Keys:
    """The row labels to look for, including the keys of any class that the rows define."""
    name, defined = "", []
    for label, text in (row.filled for row in rows if len(row.filled) == 2):
        name = unguarded(text) if label == "class" else name
        defined += [stated_class(name, unguarded(text))] if label == "definition" else []
    labels = (cell for row in rows for cell in row.filled[:1])
    return keys_of(override, *defined, class_by_signature(labels))


def label_column(rows: Sequence[Row], keys: Keys) -> int | None:
    """The column that has the label of the first weights, such as alpha, or None."""
    found = (
        column
        for weights in keys.leading
        for row in rows
        for column, cell in enumerate(row.cells[:8])
        if isinstance(cell, str) and cell and keys.key_for(cell) == weights
    )
    return next(found, None)


def candidates(
    rows: Sequence[Row], override: ClassDefinition | None, comma_is_likely: bool, name: str = ""
) -> list[Candidate]:
    keys = keys_in(rows, override)
    column = label_column(rows, keys)
    if column is None:
        raise InputError(
            "no row is labelled alpha; each row starts with a name such as A0 or beta1"
        )
    keys = _narrowed(keys, rows, column, override)
    labels = {str(row.cells[column]) for row in rows if column < len(row.cells)}
    keys = keys.with_vectors(label for label in labels if keys.second_key(label, labels))
    sections = _sections([row for row in rows if row.filled], column, keys)
    found = []
    for section in sections:
        given = section.rows.get("name")
        title = (
            unguarded(given[0].filled[0]) if given and given[0].filled else section.title or name
        )
        found.append(
            Candidate(title, partial(_build, section, title, comma_is_likely, keys, override))
        )
    return found


def _narrowed(
    keys: Keys, rows: Sequence[Row], column: int, override: ClassDefinition | None
) -> Keys:
    """Narrow ``keys`` to the labels that this table can mean.

    If the table has alpha and indicates no class, only the keys of the classes with alpha are
    kept, so that a lone A, b or "stages" is taken for a heading.
    """
    labels = {keys.key_for(str(row.cells[column])) for row in rows if column < len(row.cells)}
    first = DEFAULT_CLASS.keys[0]
    written = {str(row.cells[column]) for row in rows if column < len(row.cells)}
    if (
        {*_TWO_MATRICES.blocks} <= written
        and override in (None, SPACE_TIME)
        and "class" not in labels
    ):
        return Keys([_TWO_MATRICES])
    is_told = override or "class" in labels or class_by_signature(written)
    if is_told or first not in labels or {"A", "b"} <= labels:
        return keys
    return keys_like(DEFAULT_CLASS)


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:100]))


def _counts_up(cells: list[str]) -> bool:
    return cells == [str(n) for n in range(1, len(cells) + 1)]


def _is_heading(row: Row, label: str) -> bool:
    """Whether a row without a known label is a title or a header, and so holds no coefficients."""
    values = row.filled[bool(label) :]
    if _counts_up(values) and len(values) != 1:
        return True
    if " " in label.strip() and len(label) > 10 and not _BLOCK_START.match(plain_spelling(label)):
        return True
    return not any(map(_is_number, values))


def _sections(rows: Sequence[Row], column: int, keys: Keys) -> list[_Section]:
    """Split the rows into tableaux at their titles, and rejoin neighbours that share no key."""
    parts, key = [_Section()], ""
    for whole in rows:
        start = whole.filled[0]
        if start == whole.cells[0] and start.startswith("#") and not start.endswith("!"):
            continue  # This row is a comment. An error value such as #REF! is not one.
        label = str(whole.cells[column]) if column < len(whole.cells) else ""
        row, part = Row(whole.place, whole.cells[column + 1 :]), parts[-1]
        new = keys.key_for(label) if label else None
        is_under_label = key in keys.blocks and not part.rows[key][0].filled
        if new is None and is_under_label and _is_number(label):
            part.rows[key].append(Row(whole.place, whole.cells[column:]))
        elif new is None and not label and (key in keys.matrices or is_under_label) and row.filled:
            part.rows[key].append(row)
        elif new is None:
            # Among the coefficients, only a lone cell is a title.
            is_lone = len(whole.filled) == 1 and not _is_number(start)
            is_numbering = _counts_up(row.filled)
            among = any(p.has_blocks for p in parts) and not (is_numbering and not part.has_blocks)
            if not (is_lone or (not among and _is_heading(Row("", whole.cells[column:]), label))):
                reason = keys.unknown_key(label) if label else "these values have no label"
                raise InputError(f"{row.place}: {reason}")
            if part.has_blocks:
                parts.append(part := _Section())
            if is_lone and not part.title:
                part.title = unguarded(start)[:200]
            key = ""
        else:
            if new in LABELS and new in part.rows and new != "constraints" and part.has_blocks:
                parts.append(part := _Section())
            if new in part.rows and not (new == key and new in (*keys.matrices, "constraints")):
                raise InputError(
                    f"{row.place}: {new} is given twice; a second tableau needs a title"
                )
            part.rows.setdefault(key := new, []).append(row)
    sections: list[_Section] = []
    for part in (part for part in parts if part.rows):
        if sections and not sections[-1].rows.keys() & part.rows.keys():
            sections[-1].rows |= part.rows
        else:
            sections.append(part)
    return sections


def _build(
    section: _Section,
    name: str,
    comma_is_likely: bool,
    keys: Keys,
    override: ClassDefinition | None,
    remarks: Remarks,
) -> Tableau:
    blocks = {key: rows for key, rows in section.rows.items() if key in keys.blocks}
    numeric = [row for rows in blocks.values() for row in rows]
    style = NumberStyle((cell for row in numeric for cell in row.filled), comma_is_likely)
    # A column that is empty in every row is only a spacer.
    used = sorted({i for row in numeric for i, cell in enumerate(row.cells) if cell != ""})

    def values(row: Row) -> list[Any]:
        cells = [row.cells[i] for i in used if i < len(row.cells)]
        while cells and cells[-1] == "":
            cells.pop()
        found = []
        for position, cell in enumerate(cells, 1):
            with located(f"{row.place}, entry {position}"):
                if isinstance(cell, InputError):
                    raise cell
                if not cell:
                    raise InputError("the cell is empty, but a later one is not; write 0 for zero")
                found.append(style.read(cell))
        return found

    fields: dict[str, Any] = {"name": name}
    for key, rows in section.rows.items():
        texts = [unguarded(text) for row in rows for text in row.filled]
        if key in keys.blocks:
            read = [values(row) for row in rows]
            below = read[1:] if read[1:] and not read[0] else read
            fields[key] = read if key in keys.matrices else below[0] if len(below) == 1 else below
            if not texts:
                place = rows[0].place
                raise InputError(f"{place}: {key} has no values; write 0, or leave the row out")
        elif key == "order":
            numbers = re.fullmatch(
                r"[\[( ]*(\d{1,3})(?:\.0+)?[,; ]+(\d{1,3}(?:[.,][05]0*|/2)?)[\]) ]*",
                " ".join(texts),
            )
            if not numbers:
                raise InputError(f"{rows[0].place}: order needs two numbers, not {quoted(texts)}")
            fields[key] = list(numbers.groups())
        elif key != "name" and texts:
            fields[key] = texts if key == "constraints" else " ".join(texts)
    first = next((key for key in keys.leading if key in fields), "")
    stages = len(fields.get(first, ()))
    for key in keys.matrices:
        read = fields.get(key, [])
        if len(read) == stages + 1 and not read[0]:  # The label stood on a row of its own.
            read.pop(0)
        if read and len(read) != stages and stages:
            place = blocks[key][0].place
            raise InputError(
                f"{place}: {key} has {len(read)} rows, but {first} has {stages} entries"
            )
    return from_mapping(fields, override, remarks)
