"""What every export has in common: its numbers, its name, and its note on what was verified."""

import json
import math
import re
import textwrap
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import Entry
from conditions.exact.notation import to_decimal, to_source
from conditions.exact.rounding import Rounded, face_value
from conditions.reports import listed, printable
from conditions.steps.method import Method
from conditions.tableaux.embedded import variable_name
from conditions.tableaux.tableau import Tableau, embedded_blocks
from conditions.wording import option
from srk_symbolic._exporters import keywords

DOUBLE_DIGITS = 17
_LARGEST_EXACT_INTEGER = 2**53


def decimal_text(number: Decimal) -> str:
    """The number with a point or an exponent, so that every language reads it as a real."""
    text = format(number, "f" if -5 < number.adjusted() < len(number.as_tuple().digits) else "e")
    return text if "." in text or "e" in text else text + ".0"


def double_text(number: sp.Expr, digits: int | None = None) -> str:
    """The number as text, correctly rounded to ``digits``.

    The default is 17 digits, or more if the text would not be read as the nearest double.
    """
    value = face_value(number)
    nearest = float(to_decimal(value, 60))
    if math.isinf(nearest):
        raise InputError("a coefficient is too large for a double")
    if digits is None:
        digits = next(n for n in range(DOUBLE_DIGITS, 61) if float(to_decimal(value, n)) == nearest)
    rounded = to_decimal(value, digits)
    for decimal in number.atoms(Rounded):  # Trailing zeros tell how precise a decimal is.
        if abs(number) == decimal and decimal.digits <= digits:
            rounded = Decimal(decimal.name).copy_sign(rounded)
    return decimal_text(rounded)


@dataclass(frozen=True)
class Document:
    """A scheme to export. ``verified`` states its verdict; ``stem`` is the file's name, if any."""

    scheme: Method
    verified: str
    digits: int | None = None
    noise_model: str = "paired"
    stem: str = ""
    deterministic_order: int = 0

    @cached_property
    def tableau(self) -> Tableau:
        if not isinstance(self.scheme, Tableau):
            raise InputError(
                f"{printable(self.scheme.name)} is a step without a tableau; "
                f"export it with {option('stepper')}"
            )
        return self.scheme

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The symbols of the tableau and of its embedded method."""
        second = self.tableau.embedded if embedded_blocks(self.tableau) else None
        return tuple(dict.fromkeys([*self.tableau.symbols, *(second.symbols if second else ())]))

    def flat_blocks(self, *, nodes: bool = False) -> dict[str, list[Any]]:
        """The blocks, and then the embedded weights under names of their own."""
        blocks = self.tableau.blocks(nodes=nodes)
        second = {variable_name(n): row for n, row in embedded_blocks(self.tableau).items()}
        for name in second.keys() & blocks.keys():
            raise InputError(
                f"the block {name} has the name that this format gives to embedded weights; "
                "rename it in its class, or export to json"
            )
        return blocks | second

    def numeric_blocks(self) -> dict[str, list[Any]]:
        if symbols := self.symbols:
            raise InputError(
                f"this format needs numbers, but the tableau has the symbols {listed(symbols)}; "
                "give them values, or export to json, toml, csv, latex, markdown or python"
            )
        return self.code_blocks(nodes=True)

    def code_blocks(self, *, nodes: bool = False) -> dict[str, list[Any]]:
        """The blocks, after checking that their names can be variables."""
        blocks = self.flat_blocks(nodes=nodes)
        keywords.check_block_names(blocks, keywords.SHARED)
        return blocks

    def entry(self, value: sp.Expr) -> str:
        """An entry as an expression in text: exact, unless digits were asked for."""
        if self.digits is None or value.is_Integer or not face_value(value).is_number:
            return to_source(value)
        return decimal_text(to_decimal(face_value(value), self.digits))

    def literal(self, value: sp.Expr) -> str:
        """An entry as code. Small fractions are kept, for languages in which 1/6 is a double."""
        is_small = value.is_Rational and max(abs(value.p), value.q) < _LARGEST_EXACT_INTEGER
        if is_small and (self.digits is None or value.is_Integer):
            return str(value)
        return double_text(value, self.digits)

    @property
    def identifier(self) -> str:
        """The name as part of an identifier. It may start with a digit, so it needs a prefix."""
        return re.sub(r"[^A-Za-z0-9]+", "_", self.scheme.name).strip("_")[:40] or "method"

    def header(
        self,
        mark: str,
        what: str = "Coefficients of a stochastic Runge-Kutta method",
        *,
        notes: bool = True,
    ) -> list[str]:
        """Comment lines. User text is written as a JSON string, which no language acts on."""
        scheme = self.scheme
        statement = self.verified.encode("ascii", "backslashreplace").decode().replace("\\", "")
        lines = [f"{what}, from srk-symbolic.", "", *textwrap.wrap(statement, 86)]
        labels: dict[str, Any] = {"name": scheme.name, "source": scheme.source}
        if notes and isinstance(scheme, Tableau):
            labels = {key: value for key, value in scheme.file_labels().items() if key != "format"}
        elif isinstance(scheme, Tableau):
            labels["class"] = scheme.file_labels().get("class")
        lines += (f"srk {key}: {json.dumps(value)}" for key, value in labels.items() if value)
        return [f"{mark} {line}".rstrip() for line in lines]

    def exact_notes(self, mark: str) -> list[str]:
        """The exact values behind the decimals, so that reading the export back loses nothing."""
        entries = self.tableau.entries() | {
            Entry(variable_name(name), i): value
            for name, row in embedded_blocks(self.tableau).items()
            for i, value in enumerate(row, 1)
        }
        return [
            f"{mark} srk exact: {json.dumps(f'{entry} = {to_source(value)}')}"
            for entry, value in entries.items()
            if self.digits is None and self._is_rounded_in_code(value)
        ]

    def _is_rounded_in_code(self, value: sp.Expr) -> bool:
        if isinstance(abs(value), Rounded):
            return sp.Rational(self.literal(value)) != face_value(value)
        return not abs(value).is_Symbol and self.literal(value) != str(value)
