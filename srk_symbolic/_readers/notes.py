"""Notes: the comments in which an export keeps what its language cannot express.

    srk name: "DRI1"
    srk exact: "B1[2,1] = 3*sqrt(38/491)"

An exact value is taken only where the code beside it holds that value, correctly rounded. So the
code always decides, and a note cannot hide an edit.
"""

import re
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import Entry
from conditions.exact.notation import to_decimal
from conditions.exact.parser import parse
from conditions.exact.rounding import Rounded, face_value
from conditions.tableaux.embedded import KEY, variable_name
from conditions.tableaux.tableau import Tableau, embedded_blocks
from srk_symbolic._readers.documents import parse_json
from srk_symbolic._readers.names import stated_class

_NOTE = re.compile(
    r"[ \t]*(?:#|%|//) srk "
    r"(name|source|class|definition|order|strong|structure|constraints|exact): (.*)"
)
_DOUBLE_DIGITS = 17

Notes = list[tuple[int, str, str]]  # line, key, JSON


def notes_in(text: str) -> Notes:
    matches = ((number, _NOTE.fullmatch(line)) for number, line in enumerate(text.split("\n"), 1))
    return [(number, match[1], match[2]) for number, match in matches if match]


def with_notes(tableau: Tableau, notes: Notes) -> Tableau:
    labels: dict[str, Any] = {}
    exact = {}
    entries = {str(entry): value for entry, value in tableau.entries().items()}
    second = embedded_blocks(tableau)
    places = {
        str(Entry(variable_name(name), i + 1)): (row, i)
        for name, row in second.items()
        for i in range(len(row))
    }
    for line, key, text in notes:
        with located(f"line {line}"):
            value = parse_json(text)
            if key == "exact":
                place, _, formula = str(value).partition(" = ")
                if place in entries:
                    if _rounds_to(number := parse(formula), entries[place]):
                        exact[place] = number
                elif place in places:
                    row, i = places[place]
                    if _rounds_to(number := parse(formula), row[i]):
                        row[i], labels[KEY] = number, second
                elif "_hat[" not in place:  # The embedded weights may have been deleted.
                    raise InputError("the note names no entry of the tableau")
            elif key not in ("class", "definition"):
                labels[key] = value
    return tableau.with_entries(exact, **labels) if notes else tableau


def _rounds_to(number: sp.Expr, written: sp.Expr) -> bool:
    value = face_value(number)
    if not (value.is_number and face_value(written).is_Rational):
        return False
    digits = max([_DOUBLE_DIGITS, *(decimal.digits for decimal in written.atoms(Rounded))])
    # Trailing zeros make a decimal short, or whole, so its written length may be lost.
    options = (to_decimal(value, count) for count in range(digits, digits + 8))
    return any(sp.Rational(*option.as_integer_ratio()) == face_value(written) for option in options)


def _noted(notes: Notes, wanted: str) -> Any:
    for line, key, text in notes:
        if key == wanted:
            with located(f"line {line}"):
                return parse_json(text)
    return None


def noted_name(notes: Notes) -> str:
    return str(_noted(notes, "name") or "")


def noted_class(notes: Notes) -> ClassDefinition | None:
    return stated_class(_noted(notes, "class"), _noted(notes, "definition"))
