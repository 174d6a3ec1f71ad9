"""Tableaux in JSON and TOML: one, a list of them, or several under their names."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from conditions.blocks.definition import ClassDefinition
from srk_symbolic._readers.names import Candidate, from_mapping, keys_of

_MOST_DEPTH = 8


def candidates(document: Any, override: ClassDefinition | None) -> list[Candidate]:
    keys = keys_of(override)

    def is_tableau(value: Any) -> bool:
        return isinstance(value, Mapping) and any(
            (key := keys.key_for(name)) == "definition"
            or (key in keys.leading and not isinstance(item, Mapping))
            for name, item in value.items()
        )

    def has_blocks(value: Any) -> bool:
        lists = value.items() if isinstance(value, Mapping) else ()
        return any(keys.key_for(n) in keys.blocks and isinstance(item, list) for n, item in lists)

    def within(value: Any, depth: int = 0) -> list[tuple[str, Any]]:
        """The named tableaux nested in a table or list, with any malformed ones beside them."""
        if (
            has_blocks(value)
            or is_tableau(value)
            or not isinstance(value, Mapping | list)
            or depth > _MOST_DEPTH
        ):
            return []
        if isinstance(value, Mapping):  # These keys are in the --json output of our own commands.
            for key in ("tableau", "solutions", "tableaux", "families"):
                if value.get(key):
                    return within(value[key], depth + 1) or [("", value[key])]
        pairs = value.items() if isinstance(value, Mapping) else (("", item) for item in value)
        found = [
            (inner or name, item)
            for name, part in pairs
            if isinstance(part, Mapping | list)
            for inner, item in within(part, depth + 1)
            or ([("", part)] if isinstance(part, Mapping) else [])
        ]
        return found if any(is_tableau(item) for _, item in found) else []

    def candidate(fallback: str, item: Any) -> Candidate:
        names = []
        if isinstance(item, Mapping):
            names = [value for key, value in item.items() if keys.key_for(key) == "name"]
            if fallback and not names:
                item, names = {"name": fallback, **item}, [fallback]
        return Candidate(str(names[0]) if names else "", partial(from_mapping, item, override))

    return [candidate(*pair) for pair in within(document) or [("", document)]]
