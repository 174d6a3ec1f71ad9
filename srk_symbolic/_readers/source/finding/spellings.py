"""What the name of a variable says: that it is a block, one entry, or some other coefficient."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from conditions.classes import BUILT_IN, DEFAULT_CLASS
from srk_symbolic._readers.names import Keys, class_by_signature, keys_like, plain_spelling
from srk_symbolic._readers.recognition import BUTCHER, is_blank
from srk_symbolic._readers.source.values import Record, is_array, is_scalar

_SCALAR = re.compile(r"([α-ω]|alpha|beta|gamma|delta|lambda|mu|nu)\d+|[a-e]\d?[j-l]*\d\d+")
_ARRAY = re.compile(r"[ab][3-9]|(beta|gamma|delta|γ|δ)\d?")
_EMBEDDED = re.compile(
    r"(e|hat|tilde)?(alpha|beta|[ab])\d*(hat|tilde|star|err|emb|eest|\u0302|\u0303)|e\d\Z"
)
_LABELLED = re.compile(r"(?i)(alpha|α|beta|β|[ab])\d*_\w+")
_SUFFIX = re.compile(r"(?i)_?(matrix|mat|array|vector|vec)$")


def may_be_numbers(value: Any) -> bool:
    if isinstance(value, list):
        return not any(isinstance(item, Record) for item in value)
    return is_scalar(value) or isinstance(value, InputError | np.ndarray)


def is_matrix(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 2 and value.shape[0] == value.shape[1]
    return isinstance(value, list) and any(map(is_array, value))


def is_explicit(value: Any) -> bool:
    """Whether the value is a nonzero, strictly lower triangular matrix of numbers."""
    if not is_matrix(value) or not _has_numbers(value):
        return False
    return all(is_array(row) and is_blank(list(row[i:])) for i, row in enumerate(value))


def _has_numbers(value: Any) -> bool:
    """Whether the value is an array of numbers that are not all zero."""
    rows = (row if is_array(row) else [row] for row in value) if is_array(value) else ()
    entries = [entry for row in rows for entry in row]
    return all(map(is_scalar, entries)) and any(entry != 0 for entry in entries)


def may_be_coefficients(name: str, value: Any) -> bool:
    """Whether an array that is no block is named or shaped like one, as a_drift is."""
    return is_explicit(value) or (bool(_LABELLED.fullmatch(name)) and _has_numbers(value))


def entry_for(name: str, keys: Keys) -> tuple[str, tuple[int, ...]] | None:
    """The block and position that a name spells: a021 is A0[2,1], as is a21 if there is no A."""
    spelling = unconfused(name)
    for count in (2, 1):
        stem, digits = spelling[:-count], spelling[-count:]
        if stem and digits.isascii() and digits.isdigit():
            key = keys.key_for(stem) or (keys.key_for(stem + "0") if count == 2 else None)
            if key in keys.blocks and (key in keys.matrices) == (count == 2):
                return key, tuple(map(int, digits))
    return None


def unconfused(name: str) -> str:
    """The plain spelling, with the letters o, l and i read as digits where only a digit fits."""
    spelling = plain_spelling(name)
    is_short = re.fullmatch(r"[ab](?:[\doli]{1,2}|(?=.*\d)[\doli]{3})", spelling)
    return spelling.translate(str.maketrans("oli", "011")) if is_short else spelling


def key_of(name: str, keys: Keys) -> str | None:
    """The block that a variable holds. In code, A may also be aMatrix and b may be b_vector."""
    key = keys.key_for(name) or keys.key_for(_SUFFIX.sub("", name))
    return key if key in keys.blocks else None


@lru_cache(maxsize=1 << 16)
def block_of(name: str, keys: Keys) -> str | None:
    """The block that a variable is, or is an entry of."""
    entry = entry_for(name, keys)
    return key_of(name, keys) or (entry[0] if entry else None)


def has(values: Mapping[str, Any], key: str, keys: Keys) -> bool:
    """Whether a block is there, whole or entry by entry."""
    return any(block_of(n, keys) == key and may_be_numbers(value) for n, value in values.items())


def keys_for(values: Mapping[str, Any], given: ClassDefinition | None) -> Keys | None:
    """The keys of the classes whose first weights (alpha or b) are among these names, or None."""
    given = given or class_by_signature(name for name in values if not is_scalar(values[name]))
    own = [given] if given and (given.signature or given not in BUILT_IN.values()) else []
    for definition in (*own, DEFAULT_CLASS):
        if has(values, definition.keys[0], keys := keys_like(definition)):
            return keys
    # Lone numbers named a and b might be anything.
    keys, first = keys_like(BUTCHER), BUTCHER.keys[0]
    names = [n for n in coefficients(values, keys) if len(n) > 1 or not is_scalar(values[n])]
    blocks = {block_of(name, keys) for name in names}
    has_numbers = any(
        getattr(values[name], "is_lost", not isinstance(values[name], InputError)) for name in names
    )
    return keys if first in blocks and len(blocks) > 1 and has_numbers else None


def coefficients(values: Mapping[str, Any], keys: Keys) -> list[str]:
    """The names that are blocks or entries, nodes aside."""
    blocks = ((name, block_of(name, keys)) for name in values)
    return [n for n, key in blocks if key and key not in keys.nodes and may_be_numbers(values[n])]


def is_foreign(name: str, value: Any) -> bool:
    """Whether the name looks like a coefficient's: γ1, a0021, or for an array B4 or gamma."""
    return is_foreign_block(name) if is_array(value) else bool(_SCALAR.fullmatch(unconfused(name)))


def is_foreign_block(name: str) -> bool:
    return bool(_ARRAY.fullmatch(unconfused(name)))


def is_embedded(name: str) -> bool:
    """Whether the name is one that solvers give to the weights of an error estimate."""
    return bool(_EMBEDDED.match(plain_spelling(name))) or has_tilde(name)


def has_tilde(name: str) -> bool:
    """Whether the name ends in a t that may mean a tilde, as in beta1t. It may be a transpose."""
    return name.endswith("t") and plain_spelling(name) == plain_spelling(name[:-1])


def stray(values: Mapping[str, Any], used: Iterable[str]) -> list[str]:
    """The unused names that look like coefficients. Up to three scalars alone are ignored."""
    keys, unused = keys_like(DEFAULT_CLASS), values.keys() - set(used)
    arrays = [
        name
        for name in coefficients(values, keys)
        if name in unused
        and _has_numbers(values[name])
        and plain_spelling(name) == unconfused(name)
        if (key_of(name, keys) in keys.matrices) == is_matrix(values[name])
    ]
    arrays += [
        n for n in values if n not in arrays and n in unused and may_be_coefficients(n, values[n])
    ]
    scalars = [
        name
        for name, value in values.items()
        if name in unused and is_scalar(value) and _SCALAR.fullmatch(plain_spelling(name))
    ]
    return arrays + scalars if arrays or len(scalars) > 3 else []
