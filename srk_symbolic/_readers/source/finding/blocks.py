"""Read a tableau's blocks from a group of variables, and report any coefficient left over."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.classes import BUILT_IN
from conditions.exact.parser import to_expression
from conditions.wording import command
from srk_symbolic._readers.names import Keys, plain_spelling
from srk_symbolic._readers.recognition import Remarks, is_blank, some
from srk_symbolic._readers.source.finding import spellings
from srk_symbolic._readers.source.values import (
    Record,
    Unsized,
    filled,
    is_array,
    is_scalar,
    is_symbol,
    known,
    real,
)

_Entries = dict[tuple[str, tuple[int, ...]], str]  # the variable for each block and place


def as_lists(value: Any) -> Any:
    value = real(known(value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    return type(value)(map(as_lists, value)) if isinstance(value, list) else value


def blocks_in(group: Record, keys: Keys, remarks: Remarks, *, in_c: bool) -> dict[str, Any]:
    """The blocks in a group. A variable that is only used to compute a block is not an entry."""
    whole = _whole_blocks(group, keys)
    helpers = group.behind(whole.values())
    entries = _entries(group, keys, set(whole), helpers)
    blocks = {key: _shaped(key, group[name], keys) for key, name in whole.items()}
    places = [max(place) for _, place in entries] if keys.leading[0] not in whole else []
    sizes = [len(blocks.get(keys.leading[0], ())), *places]
    if isinstance(blocks.get(keys.leading[0]), Unsized):
        sizes += map(len, blocks.values())
    stages = max(sizes + [len(row) for row in blocks.get(keys.leading[0], ()) if is_array(row)])
    for key, name in whole.items():
        if stages > 1 and is_symbol(group[name]):
            raise InputError(f"{name} is the symbol {group[name]}, not a list of coefficients")
        if isinstance(blocks[key], Unsized) or (in_c and is_blank(blocks[key])):
            blocks[key] = _padded(blocks[key], stages, key in keys.matrices)
    blocks |= _from_entries(group, entries, blocks, stages, keys)
    if entries and keys.leading[0] in whole:
        remarks.others.append(f"taken as single entries: {some(entries.values())}")
    used = {*whole.values(), *entries.values()}
    _account_for_others(group, used, blocks, keys, remarks)
    return blocks


def _whole_blocks(group: Record, keys: Keys) -> dict[str, str]:
    """The variable for each block that is given in one piece."""
    named = {name: key for name in group if (key := spellings.key_of(name, keys))}
    plain = {key for name, key in named.items() if not spellings.has_tilde(name)}
    named = {n: key for n, key in named.items() if key not in plain or not spellings.has_tilde(n)}
    first = [group[name] for name, key in named.items() if key == keys.leading[0]]
    is_single = bool(first) and np.size(np.array(first[0], dtype=object)) == 1
    inputs = group.behind(named)
    found: dict[str, str] = {}
    for name, key in named.items():
        value = group[name]
        # If a block is spelled both a0 and A0, then a0 may only be a helper to compute A0.
        twins = [other for other in named if named[other] == key and other[0] in "AB"]
        if (
            value is None
            or (isinstance(value, str) and key in keys.nodes)
            or (name[0].islower() and name in group.behind(twins))
        ):
            continue
        if key in keys.nodes:  # c1 is also the usual name of a parameter.
            if is_array(value) or (not is_scalar(value) and _may_be_free(key, named)):
                found[key] = name
            continue
        if is_scalar(value) and not first:
            continue
        is_misshapen = key in keys.matrices and name[0].islower() and not spellings.is_matrix(value)
        if is_misshapen and (name in inputs or (is_scalar(value) and not is_single)):
            continue
        if key in found:
            for spelling in (found[key], name):
                known(group[spelling])
            raise InputError(f"{key} is assigned under two spellings, {found[key]} and {name}")
        found[key] = name
    return found


def _may_be_free(node: str, named: Mapping[str, str]) -> bool:
    """Whether some class with these blocks has this node as a coefficient, not as a row sum."""
    return any(node in d.times and {*named.values()} <= {*d.keys} for d in BUILT_IN.values())


def _shaped(key: str, value: Any, keys: Keys) -> Any:
    block = as_lists(value)
    if isinstance(block, Record | str):
        raise InputError(f"{key} is not an array of numbers")
    block = block if isinstance(block, list) else [block]
    is_lone_entry = key in keys.matrices and len(block) == 1 and not isinstance(block[0], list)
    return [block] if is_lone_entry else block


def _padded(block: list[Any], stages: int, is_matrix: bool) -> list[Any]:
    block = [] if is_blank(block) else block
    return [*block, *[[] if is_matrix else sp.S.Zero] * (stages - len(block))]


def _entries(group: Record, keys: Keys, given: set[str], helpers: set[str]) -> _Entries:
    """Find the variables that hold one entry each, such as a021, b131, α1 or beta23."""
    found: _Entries = {}
    is_mixed = keys.leading[0] in given
    for name, value in group.items():
        entry = spellings.entry_for(name, keys)
        if not entry or entry[0] in given or name in helpers or is_array(value):
            continue
        is_idle_symbol = is_mixed and is_symbol(value)
        if not spellings.may_be_numbers(value) or is_idle_symbol:
            continue
        if spellings.unconfused(name) != plain_spelling(name):
            raise InputError(f"{name} has a letter for a digit; is that a typo?")
        if 0 in entry[1]:
            raise InputError(f"{name} counts its stages from 0; entries count from 1")
        if entry in found:
            raise InputError(f"{found[entry]} and {name} are both the same entry of {entry[0]}")
        found[entry] = name
    return found


def _from_entries(
    group: Record, entries: _Entries, given: Mapping[str, Any], stages: int, keys: Keys
) -> dict[str, Any]:
    """Build blocks from single entries. A missing entry is zero; a missing node is its row sum."""
    blocks: dict[str, Any] = {}
    for (key, place), name in sorted(entries.items(), key=lambda item: item[0][0] in keys.nodes):
        if max(place) > stages:
            raise InputError(f"{name} lies outside a tableau of {stages} stages")
        if key in keys.matrices:
            row = blocks.setdefault(key, filled([stages, stages]).tolist())[place[0] - 1]
        else:
            rows = _padded({**given, **blocks}.get(keys.nodes.get(key, ""), []), stages, True)
            row = blocks.setdefault(key, [sp.Add(*map(to_expression, np.ravel(r))) for r in rows])
        row[place[-1] - 1] = as_lists(group[name])
    for key in blocks.keys() & keys.matrices:
        present = {place[0] for block, place in entries if block == key}
        if (key, (1, 1)) in entries and stages not in present and not is_blank(blocks[key][0]):
            raise InputError(
                f"{key} has {entries[key, (1, 1)]} but no row {stages}, so its rows may be "
                "numbered from the second stage; the entry below the first stage is [2,1]"
            )
    return blocks


def _account_for_others(
    group: Record, used: set[str], blocks: Mapping[str, Any], keys: Keys, remarks: Remarks
) -> None:
    """Refuse or note the names that are left, since a misspelt block would be read as zero."""
    missing = {key.lower(): key for key in keys.blocks if key not in {*blocks, *keys.nodes}}
    stages = max(map(len, blocks.values()))
    # If the blocks are given whole and include noise weights, a spare scalar is unlikely to be an
    # entry, so it gets a note and no error.
    by_entries = not any(spellings.key_of(name, keys) == keys.leading[0] for name in used)
    wants_numbers = by_entries or ("beta1" in missing and "beta0" in missing)
    inputs, derived, foreign = used | group.behind(used), group.derived_from(used), []
    for name, value in group.items():
        is_spare = name not in inputs and spellings.key_of(name, keys) not in keys.nodes
        if is_spare and isinstance(value, Record) and not value.is_type:  # as in A = {0: …, 1: …}
            foreign += [name] if name in ("A", "B") or spellings.is_foreign_block(name) else []
        if not is_spare or (is_array(value) and is_blank(value)):
            continue
        if not spellings.may_be_numbers(value) or is_symbol(value):
            continue
        if spellings.is_embedded(name):
            remarks.unused.append(name)
        elif is_array(value) or (isinstance(value, InputError) and not by_entries):
            spelling = spellings.unconfused(name) + ("0" if name in ("A", "B") else "")
            is_own = _fits(value, stages) and name not in derived
            is_sure = is_own or spelling[-1:].isdigit() or (spelling == "beta" and is_array(value))
            if spellings.is_foreign_block(name) and is_sure:
                foreign.append(name)
            elif close := get_close_matches(spelling, missing.keys() - {name}, n=1, cutoff=0.78):
                raise InputError(
                    f"{missing[close[0]]} is not assigned, but {name} is; is that a typo?"
                )
            elif is_own:
                (foreign if spellings.is_explicit(value) else remarks.unused).append(name)
            elif name not in derived and spellings.may_be_coefficients(name, value):
                remarks.unused.append(name)
        elif spellings.is_foreign(name, value):
            (foreign if wants_numbers else remarks.unused).append(name)
    if foreign:
        raise InputError(
            f"no class has {some(foreign)} beside {some(blocks)}; "
            f"{command('classes')} lists their blocks"
        )


def _fits(value: Any, stages: int) -> bool:
    """Whether the value has the shape of weights or of a matrix for this number of stages."""
    if isinstance(value, np.ndarray):
        return stages > 1 and stages in value.shape and set(value.shape) <= {1, stages}
    return isinstance(value, list) and len(value) == stages > 1
