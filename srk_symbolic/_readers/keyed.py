"""Tableaux in JSON and TOML: one, a list of them, or several under their names."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from srk_symbolic._readers.names import Candidate, from_mapping, key_for


def _is_tableau(value: Any) -> bool:
    return isinstance(value, Mapping) and any(key_for(key) == "alpha" for key in value)


def _candidate(document: Any, fallback: str) -> Candidate:
    if _is_tableau(document) and not any(key_for(key) == "name" for key in document) and fallback:
        document = {"name": fallback, **document}
    names = (
        [v for k, v in document.items() if key_for(k) == "name"] if _is_tableau(document) else []
    )
    return Candidate(str(names[0]) if names else "", partial(from_mapping, document))


def candidates(document: Any) -> list[Candidate]:
    if isinstance(document, list) and document and all(map(_is_tableau, document)):
        return [_candidate(item, "") for item in document]
    if isinstance(document, Mapping) and not _is_tableau(document):
        # What `srk optimize --json` and `srk solve --json` write.
        for key in ("tableau", "solutions", "tableaux"):
            if document.get(key):
                return candidates(document[key])
        if document and all(map(_is_tableau, document.values())):
            return [_candidate(item, name) for name, item in document.items()]
    return [_candidate(document, "")]
