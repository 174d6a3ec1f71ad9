"""xlsx workbooks: every sheet with labelled rows holds a tableau, or several."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

from conditions.bad_input import InputError, located, quoted
from conditions.blocks.definition import ClassDefinition
from srk_symbolic._readers.names import Candidate, unreadable
from srk_symbolic._readers.tables import rows
from srk_symbolic._readers.tables.cells import DATE_ADVICE
from srk_symbolic._readers.tables.rows import MOST_COLUMNS, Row

_MOST_UNPACKED_BYTES = 2 * 1024 * 1024
_MOST_ROWS = 2000
_MOST_SHEETS = 100
# These formulas are read exactly. They exclude ^, since spreadsheets give it an unusual precedence.
_PLAIN_FORMULA = re.compile(r"=(?:[\d.+\-*/() ]|SQRT\()+", re.IGNORECASE)


def _cell(written: Any, computed: Any) -> str | InputError:
    value = written
    if not isinstance(written, str | int | float | datetime.date | datetime.time | None):
        value = computed if computed is not None else written  # an array formula, or a duration
    elif isinstance(written, str) and written.startswith("="):
        if _PLAIN_FORMULA.fullmatch(written):
            return written.lower()  # The formula is exact, while its saved value is rounded.
        if computed is None:
            return InputError(
                f"the formula {quoted(written)} has no saved value; open the file and save it"
            )
        value = computed
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return InputError(f"it is the date {value}: a fraction may have become one; {DATE_ADVICE}")
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if not isinstance(value, str | int | None):
        return InputError("it holds a kind of formula that cannot be read")
    return "" if value is None else str(value).strip()


def _sheets(data: bytes, *, computed: bool) -> dict[str, list[tuple[Any, ...]]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
    if len(book.worksheets) > _MOST_SHEETS:
        raise InputError(f"it has more than {_MOST_SHEETS} sheets")
    sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # A file may state the wrong size for a sheet.
        lines = islice(sheet.iter_rows(values_only=True), _MOST_ROWS + 1)
        sheets[sheet.title] = [tuple(line[: MOST_COLUMNS + 1]) for line in lines]
    return sheets


def candidates(data: bytes, override: ClassDefinition | None) -> list[Candidate]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = (part for part in archive.infolist() if "/media/" not in part.filename)
            if sum(part.file_size for part in parts) > _MOST_UNPACKED_BYTES:
                raise InputError(f"unpacked, it is larger than {_MOST_UNPACKED_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            written, computed = (_sheets(data, computed=flag) for flag in (False, True))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(f"it is not a readable xlsx workbook ({quoted(error)})") from None
    found = []
    for title, lines in written.items():
        table = [
            Row(f"sheet {quoted(title)}, row {number}", list(map(_cell, *pair)))
            for number, pair in enumerate(zip(lines, computed[title], strict=True), 1)
        ]
        keys = rows.keys_in(table, override)
        if rows.label_column(table, keys) is None:
            labels = {keys.key_for(row.filled[0]) for row in table if row.filled[1:]}
            if labels & keys.matrices - {"A"}:
                found.append(unreadable(title, "the sheet has no row labelled alpha"))
            continue
        with located(f"sheet {quoted(title)}"):
            if len(table) > _MOST_ROWS or any(any(row.cells[MOST_COLUMNS:]) for row in table):
                raise InputError(f"it goes past {_MOST_ROWS} rows or {MOST_COLUMNS} columns")
        is_default = re.fullmatch(r"(Sheet|Tabelle|Feuil|Hoja)\d*", title)
        found += rows.candidates(
            table, override, comma_is_likely=False, name="" if is_default else title
        )
    if not any(candidate.sure for candidate in found):
        raise InputError("no sheet has a row labelled alpha")
    return found
