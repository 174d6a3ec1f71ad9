"""JSON and TOML as Python data, with every decimal kept as it was written."""

import json
import re
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

from conditions.bad_input import InputError, quoted

_ADVICE = (
    (r"/\s*\d", 'put a fraction in quotes, as "1/2"'),
    (r"//|/\*|#", "JSON has no comments"),
    (r"[\]}]", "a comma before a closing bracket is not allowed"),
    (r"['“”]", 'text needs plain double quotes: "'),
)
_TOO_DEEP = "its brackets are nested too deep"


def parse_json(text: str) -> Any:
    try:
        return json.loads(
            text,
            parse_float=_decimal,
            parse_int=lambda digits: int(digits) if len(digits) < 100 else _decimal(digits),
            parse_constant=_decimal,
            object_pairs_hook=_without_repeats,
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        line = text.split("\n")[error.lineno - 1]
        rest = line[error.colno - 1 :]
        advice = next((f"; {text}" for sign, text in _ADVICE if re.match(sign, rest)), "")
        raise InputError(f"{place}: not valid JSON: {error.msg}{advice}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def parse_toml(text: str) -> dict[str, Any]:
    # The standard parser takes quadratic time and memory for a key with very many dots.
    if re.search(r"""^[ \t\[]*+(?:[\w"' \t-]++\.){50}""", text, re.MULTILINE):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text, parse_float=_decimal)
    except InputError:
        raise
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {str(error)[:200]}") from None
    except ValueError:
        raise InputError("a number in it is too large") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:
        raise InputError(f"the number {quoted(text)} is too large") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {quoted(key)} appears twice")
        document[key] = value
    return document
