"""One spreadsheet cell as a coefficient, allowing for what spreadsheets do to numbers."""

import re
from collections.abc import Iterable

import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact.parser import parse

_MONTH = (
    r"(?:jan|feb|f[eé]v|mar|m[äa]r|mrz|apr|avr|abr|may|mai|mei|jun|jui|jul|aug|ao[uû]|ago|sep|"
    r"oct|okt|nov|dec|d[eé][cz]|dic|ene)[a-zé]*\.?"
)
_DATE = re.compile(
    rf"\d{{1,4}}[-./ ]+{_MONTH}(?:[-./ ]+\d+)?|{_MONTH}[-./ ]+\d{{1,4}}(?:,? *\d+)?"
    r"|(?:\d{1,4}([-./])\d{1,2}\1\d{2,4}|\d{4}([-./])\d{1,2}\2\d)(?:[ T].*)?|0\d[/-]\d+|\d+[/-]0\d",
    re.IGNORECASE,
)
_COMMA_DECIMAL = re.compile(r"(?<![\d,.])\d+,\d+(?![\d,.])")
_POINT_DECIMAL = re.compile(r"\d*\.\d+")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

DATE_ADVICE = "format the cells as text and type the fractions again, or write =1/4"


def unguarded(text: str) -> str:
    """The text without the marks that keep a spreadsheet from reading it as something else."""
    text = text.strip()
    if match := re.fullmatch(r'="(.*)"', text):
        return match[1]
    return text[1:] if text[:1] in ("'", "=") else text


class NumberStyle:
    """Reads cells with the decimal mark that the file's cells show."""

    def __init__(self, cells: Iterable[str], comma_is_likely: bool) -> None:
        texts = [cell for cell in cells if len(cell) < 2000]
        commas, points = (
            [number for text in texts for number in pattern.findall(text)]
            for pattern in (_COMMA_DECIMAL, _POINT_DECIMAL)
        )
        sure_comma, sure_point = (
            any(not _THOUSANDS.fullmatch(number) for number in found) for found in (commas, points)
        )
        self._comma_is_sure = not sure_point and (sure_comma or (comma_is_likely and not points))
        self._point_is_sure = not commas or (sure_point and not sure_comma)

    def read(self, cell: str) -> sp.Expr:
        text = unguarded(cell)
        if _DATE.fullmatch(text[:200]):
            raise InputError(
                f"{quoted(text)} is a date: a spreadsheet has turned a fraction into it; "
                f"{DATE_ADVICE}"
            )
        if cell.strip()[:1] == "=" and re.search(
            r"(^|[(*/^+-])-[^-+*/]*\^|\^[^-+*/]*\^", text[:200]
        ):
            raise InputError(
                f"spreadsheets group the powers in {quoted(cell)} differently; add brackets"
            )
        if re.fullmatch(r"\(\s*[\d.,]+\s*\)", text[:200]):
            raise InputError(
                f"{quoted(text)} may be a negative number; use a minus, or no brackets"
            )
        if len(text) < 2000:
            marks = ((_COMMA_DECIMAL, self._comma_is_sure), (_POINT_DECIMAL, self._point_is_sure))
            for pattern, is_sure in marks:
                if not is_sure and any(map(_THOUSANDS.fullmatch, pattern.findall(text))):
                    raise InputError(
                        f"{quoted(text)} may be a decimal or hold a thousands mark; "
                        "use one decimal mark in the file, and no thousands marks"
                    )
            if not re.search("max|min", text):
                text = _COMMA_DECIMAL.sub(lambda number: number[0].replace(",", "."), text)
        return parse(re.sub(r"\b(SQRT|PI\(\))", lambda name: name[0].lower().strip("()"), text))
