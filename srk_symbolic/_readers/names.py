"""The usual spellings of a tableau's keys."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from conditions.bad_input import InputError, quoted, unknown
from conditions.tableaux.tableau import BLOCKS, FORMAT, Tableau

LABELS = ("format", "name", "source", "class", "order", "constraints", "verified")
_BY_SPELLING = {key.lower(): key for key in (*BLOCKS, *LABELS)}


class Candidate(NamedTuple):
    """One tableau in a file. It is built only if chosen, so that a broken neighbour is no bar."""

    name: str
    build: Callable[[], Tableau]


@lru_cache(maxsize=4096)
def plain_spelling(name: str) -> str:
    """A₀, A_0 and A^{(0)} are all a0; β₁ and \\beta^{(1)T} are beta1."""
    text = unicodedata.normalize("NFKC", name[:80]).lower()
    text = text.replace("α", "alpha").replace("β", "beta")
    return re.sub(r"(?<=[0-9])t$|(?<=alpha)t$", "", re.sub(r"[\s_^{}()$\\':=-]", "", text))


def key_for(name: str) -> str | None:
    return _BY_SPELLING.get(plain_spelling(name))


def unknown_key(name: str) -> InputError:
    return unknown("key", name, (*BLOCKS, *LABELS))


def from_mapping(document: Any) -> Tableau:
    """The tableau in the keys of a tableau file."""
    if not isinstance(document, Mapping):
        raise InputError('expected keys such as "alpha" and "A0", but found a list or a lone value')
    fields: dict[str, Any] = {}
    for name, value in document.items():
        if (key := key_for(str(name))) is None:
            raise unknown_key(str(name))
        if key in fields:
            raise InputError(f"{key} is given twice, the second time as {quoted(name)}")
        if value is not None or key in BLOCKS:
            fields[key] = value
    if (version := fields.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"the format is {quoted(version)}, but this version reads {FORMAT}")
    fields.pop("verified", None)  # An export's note on itself is not taken on trust.
    if "class" in fields:
        fields["method_class"] = str(fields.pop("class"))
    return Tableau(**fields)
