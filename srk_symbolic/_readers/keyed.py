"""Tableaux in JSON and TOML: one, a list of them, or several under their names."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from conditions.blocks.definition import ClassDefinition
from srk_symbolic._readers.names import Candidate, from_mapping, keys_of


def candidates(document: Any, override: ClassDefinition | None) -> list[Candidate]:
    keys = keys_of(override)

    def is_tableau(value: Any) -> bool:
        marks = (*keys.leading, "definition")
        return isinstance(value, Mapping) and any(keys.key_for(key) in marks for key in value)

    def candidate(item: Any, fallback: str = "") -> Candidate:
        names = (
            [v for k, v in item.items() if keys.key_for(k) == "name"] if is_tableau(item) else []
        )
        if fallback and not names:
            item, names = {"name": fallback, **item}, [fallback]
        return Candidate(str(names[0]) if names else "", partial(from_mapping, item, override))

    if isinstance(document, list) and document:
        items = [
            item.get("tableau", item) if isinstance(item, Mapping) else item for item in document
        ]
        if all(map(is_tableau, items)):
            return list(map(candidate, items))
    if isinstance(document, Mapping) and not is_tableau(document):
        # What optimize, solve and families write with --json.
        for key in ("tableau", "solutions", "tableaux", "families"):
            if document.get(key):
                return candidates(document[key], override)
        if document and all(map(is_tableau, document.values())):
            return [candidate(item, name) for name, item in document.items()]
    return [candidate(document)]
