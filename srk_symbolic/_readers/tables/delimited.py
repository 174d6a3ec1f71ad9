"""CSV and TSV files."""

import csv
import io
import re
from itertools import islice

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from srk_symbolic._readers.names import Candidate, Keys, keys_of
from srk_symbolic._readers.tables import rows
from srk_symbolic._readers.tables.rows import MOST_COLUMNS, Row

_MOST_ROWS = 20_000
_DELIMITERS = "\t;,|"


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    found = []
    try:
        for cells in islice(reader, _MOST_ROWS + 1):
            if any(cells[MOST_COLUMNS:]):
                raise InputError(f"line {reader.line_num} has more than {MOST_COLUMNS} cells")
            trimmed = (cell.strip().strip("\u200b\ufeff") for cell in cells[:MOST_COLUMNS])
            found.append(Row(f"line {reader.line_num}", list(trimmed)))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    if len(found) > _MOST_ROWS:
        raise InputError(f"it has more than {_MOST_ROWS} rows")
    return found


def _labelled_rows(text: str, delimiter: str, keys: Keys) -> float:
    """Score a delimiter by the number of lines in which it follows a known label.

    If there are none, the score is 1/2 if the delimiter occurs at all, and 0 otherwise.
    """
    starts = [line[:200].split(delimiter, 8)[:-1] for line in text.split("\n", 2000)[:2000]]
    labelled = sum(
        any(keys.key_for(cell.strip(' "')) for cell in cells if cell) for cells in starts
    )
    return labelled or any(starts) / 2


def candidates(text: str, override: ClassDefinition | None) -> list[Candidate]:
    if declared := re.match(r'"?sep=([^\w\n"])"?[^\w\n]*(?=\n)', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(
            _DELIMITERS, key=lambda option: _labelled_rows(text, option, keys_of(override))
        )
    return rows.candidates(_split(text, delimiter), override, comma_is_likely=delimiter == ";")
