"""The weights of an embedded method among a group of names, whole or entry by entry."""

from typing import Any

import numpy as np

from conditions.bad_input import InputError
from conditions.tableaux.embedded import KEY
from srk_symbolic._readers.names import Keys
from srk_symbolic._readers.second_weights import Meaning, SecondWeights, collected, unmarked
from srk_symbolic._readers.source.finding import spellings
from srk_symbolic._readers.source.finding.blocks import as_lists
from srk_symbolic._readers.source.values import Record, Unsized, is_array, is_symbol, known


def _entry(name: str, keys: Keys) -> tuple[str, int, Meaning] | None:
    """The block, position and meaning that a name spells: btilde3 is entry 3 of a second b."""
    if not (found := unmarked(name)) or not (entry := spellings.entry_for(found[0], keys)):
        return None
    block, place = entry
    return (block, place[0], found[1]) if block in keys.weights else None


def marked_names(group: Record, keys: Keys) -> list[str]:
    """The names that hold weights of a second method."""

    def is_marked(name: str, value: Any) -> bool:
        if name == KEY and name not in keys.blocks:
            return isinstance(value, Record)
        if not spellings.may_be_numbers(value) or is_symbol(value):
            return False
        if (is_array(value) and len(value)) or isinstance(value, InputError):
            if name.endswith("t") and name in copies and not unmarked(name):
                return False  # αt = α' is a transpose.
            if keys.second_key(name, group):
                return True
        return not is_array(value) and name not in keys.blocks and bool(_entry(name, keys))

    copies = {name for name, uses in group.uses.items() if uses & {name[:-1], name[:-2]}}
    return [name for name, value in group.items() if is_marked(name, value)]


def second_weights_in(
    group: Record, marked: list[str], keys: Keys, blocks: dict[str, Any]
) -> dict[str, SecondWeights]:
    """The embedded weights by block. A ``marked`` name computed from another one is skipped."""
    stages, found = max(map(len, blocks.values())), []
    by_entries: dict[tuple[str, Meaning], SecondWeights] = {}
    for name in (name for name in marked if not group.behind([name]) & {*marked}):
        value = known(group[name])
        if isinstance(value, Record):
            known(value.flaw)
            found += [(keys.key_for(n) or n, SecondWeights(n, as_lists(value[n]))) for n in value]
        elif is_array(value) and (key := keys.second_key(name, group)):
            count = np.size(np.array(as_lists(value), dtype=object))
            if count != stages and not isinstance(value, Unsized):
                raise InputError(f"{name} has {count} entries, and there are {stages} stages")
            found.append((key[0], SecondWeights(name, as_lists(value), key[1])))
        elif entry := _entry(name, keys):
            block, place, meaning = entry
            if not 1 <= place <= stages:
                raise InputError(f"{name} lies outside a tableau of {stages} stages")
            whole = SecondWeights(name.rstrip("0123456789"), [0] * stages, meaning)
            by_entries.setdefault((block, meaning), whole).values[place - 1] = as_lists(value)
    return collected([*found, *((block, given) for (block, _), given in by_entries.items())])
