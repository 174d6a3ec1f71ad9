"""The usual spellings of a tableau's keys.

A class's first weights, such as alpha, set the number of stages. Its signature, if it has one, is
the blocks that set it apart when its other blocks have common names.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple

from conditions.bad_input import InputError, located, quoted, unknown
from conditions.blocks.definition import ClassDefinition
from conditions.classes import BUILT_IN, class_for
from conditions.classes.space_time import SPACE_TIME
from conditions.reports import printable
from conditions.tableaux import tableau
from conditions.tableaux.embedded import KEY, replaceable
from conditions.tableaux.stored_class import class_from_data
from conditions.tableaux.tableau import FORMAT, Tableau
from srk_symbolic._readers.documents import parse_json
from srk_symbolic._readers.recognition import Remarks, in_class
from srk_symbolic._readers.second_weights import Meaning, SecondWeights, collected, unmarked

# Exports write these keys about themselves. Reading ignores them, rather than trust them.
_IGNORED = ("verified", "step")
_DRIVEN_KEYS = {"a": "A", "b": "AW", "alpha": "b", "beta": "bW", "c": "c"}
LABELS = ("format", "class", "definition", "calculus", *tableau.LABELS, KEY, *_IGNORED)


class Candidate(NamedTuple):
    """One tableau in a file. It is built only if chosen, so a broken one does not block others.

    If it is not ``sure`` to be meant as a tableau, it is listed, but loaded only by its name.
    """

    name: str
    read: Callable[[Remarks], Tableau]
    sure: bool = True


def unreadable(name: str, reason: object) -> Candidate:
    """A candidate for something that may be a tableau. It is listed, and raises when read."""

    def read(_: Remarks) -> Tableau:
        raise InputError(str(reason))

    return Candidate(name, read, sure=False)


@lru_cache(maxsize=4096)
def plain_spelling(name: str) -> str:
    """Normalise a key: A₀, A_0 and A^{(0)} are all a0; β₁ and \\beta^{(1)T} are beta1."""
    text = unicodedata.normalize("NFKC", name[:80]).lower()
    text = text.replace("α", "alpha").replace("β", "beta")
    return re.sub(r"(?<=[0-9])t$|(?<=alpha)t$", "", re.sub(r"[\s_^{}()$\\':=-]", "", text))


class Keys:
    """The keys of some classes, by all their spellings."""

    def __init__(self, definitions: Iterable[ClassDefinition]) -> None:
        definitions = list(definitions)
        self.matrices = {name for d in definitions for name in d.matrices}
        self.weights = {name for d in definitions for name in replaceable(d)}
        self.nodes = {node: matrix for d in definitions for node, matrix in d.nodes.items()}
        self.blocks = tuple(dict.fromkeys(n for d in definitions for n in d.keys))
        #: The weights that set the number of stages, and that every tableau has.
        self.leading = tuple(dict.fromkeys(definition.keys[0] for definition in definitions))
        self._spellings = {plain_spelling(key): key for key in (*LABELS, *self.blocks[::-1])}
        own = definitions[0].keys
        self._by_capital = {(plain_spelling(key), key[0].isupper()): key for key in own[::-1]}

    def key_for(self, name: str) -> str | None:
        """The key that ``name`` spells, or None. The first letter's case tells BW from bW."""
        if name in self.blocks:
            return name
        spelling = plain_spelling(name)
        return self._by_capital.get((spelling, name[:1].isupper())) or self._spellings.get(spelling)

    def second_key(self, name: str, beside: Collection[str]) -> tuple[str, Meaning] | None:
        """The weights of an embedded method that a name such as alpha_hat or bhat stands for."""
        if name in self.blocks or not (found := unmarked(name) or self._with_t(name, beside)):
            return None
        base, meaning = found
        if (key := self.key_for(base)) in self.weights:
            return key, meaning
        # These two are common names for weights, whatever the class calls its own.
        return (plain_spelling(base), meaning) if base in ("b", "beta", "β") else None

    def _with_t(self, name: str, beside: Collection[str]) -> tuple[str, Meaning] | None:
        """Read a final t as a tilde if the plain weights are given too. Else it is a transpose."""
        base = name.removesuffix("t").removesuffix("_")
        if not name.endswith("t") or not (key := self.key_for(base)):
            return None
        is_tilde = any(self.key_for(other) == key for other in beside if other != name)
        return (base, Meaning.EITHER) if is_tilde else None

    def with_vectors(self, names: Iterable[str]) -> "Keys":
        """A copy of these keys that also accepts ``names``, exactly as they are written."""
        wider = copy(self)
        wider.blocks += tuple(names)
        return wider

    def unknown_key(self, name: str) -> InputError:
        return unknown("key", name, (*self.blocks, *LABELS))


def _without_signature() -> list[ClassDefinition]:
    return [definition for definition in BUILT_IN.values() if not definition.signature]


@lru_cache(maxsize=64)
def keys_of(*definitions: ClassDefinition | None) -> Keys:
    """The keys of the given classes, and of the built-in classes that have no signature."""
    return Keys([*filter(None, definitions), *_without_signature()])


@lru_cache(maxsize=64)
def keys_like(definition: ClassDefinition) -> Keys:
    """The keys of this class, and of the built-in ones whose first weights have the same name."""
    return Keys([definition, *(d for d in _without_signature() if d.keys[0] == definition.keys[0])])


def class_by_signature(names: Iterable[object]) -> ClassDefinition | None:
    """The class whose first weights and whose signature are among these names.

    Beside the weights of another class, a name such as b_n is more likely a variable of the step.
    """
    texts = [*map(str, names)]
    for definition in (d for d in BUILT_IN.values() if d.signature):
        keys = keys_like(definition)
        found, foreign = {*map(keys.key_for, texts)}, keys.weights - {*definition.blocks}
        if definition.keys[0] in found and found & {*definition.signature} and not found & foreign:
            return definition
    return None


def stated_class(name: Any, data: Any) -> ClassDefinition | None:
    """The class that a file names, and perhaps defines."""
    if data is None:
        return None if name is None else class_for(name)
    if name is None:
        raise InputError("a definition needs the name of its class, under the key class")
    with located("definition"):
        return class_from_data(str(name), parse_json(data) if isinstance(data, str) else data)


def driven_keys(
    names: Iterable[str],
    stated: ClassDefinition | None,
    override: ClassDefinition | None,
    remarks: Remarks,
) -> dict[str, str]:
    """Map each name to its block in the space-time class, if the names are A, B, alpha and beta.

    Those names, with an optional c, mean a Stratonovich method driven by ΔW. Others give {}.
    """
    spellings = {name: plain_spelling(name) for name in names}
    is_meant = all(given in (None, SPACE_TIME) for given in (stated, override))
    if not is_meant or sorted(s for s in spellings.values() if s != "c") != [
        "a",
        "alpha",
        "b",
        "beta",
    ]:
        return {}
    remarks.choice = (
        f"read in the class {SPACE_TIME.name}, as a Stratonovich method driven by ΔW, "
        "with AW = B, b = alpha and bW = beta"
    )
    return {name: _DRIVEN_KEYS[spelling] for name, spelling in spellings.items()}


def in_driven_class(second: Mapping[str, SecondWeights]) -> dict[str, SecondWeights]:
    """Rename the embedded alpha and beta to b and bW, as the space-time class calls them."""
    return {_DRIVEN_KEYS[k] if k in ("alpha", "beta") else k: v for k, v in second.items()}


def from_mapping(
    document: Any, override: ClassDefinition | None = None, remarks: Remarks | None = None
) -> Tableau:
    """Build a tableau from a mapping that has the keys of a tableau file."""
    if not isinstance(document, Mapping):
        raise InputError('expected keys such as "alpha" and "A0", but found a list or a lone value')
    plain = {plain_spelling(str(name)): value for name, value in document.items()}
    try:
        stated = stated_class(plain.get("class"), plain.get("definition"))
    except InputError:
        if override is None:
            raise
        stated = None
    keys, fields = keys_of(override, stated or class_by_signature(document)), dict[str, Any]()
    given = {str(name): value for name, value in document.items()}
    marked = {name: block for name in given if (block := keys.second_key(name, given))}
    names = [name for name in given if name not in marked and keys.key_for(name) not in LABELS]
    driven = driven_keys(names, stated, override, remarks := remarks or Remarks())
    stated = SPACE_TIME if driven else stated
    for name, value in (pair for pair in given.items() if pair[0] not in marked):
        if (key := driven.get(name) or keys.key_for(name)) is None:
            raise keys.unknown_key(name)
        if key in fields:
            raise InputError(f"{key} is given twice, the second time as {quoted(name)}")
        if value is not None or key in keys.blocks:
            fields[key] = value
    if (version := fields.get("format", FORMAT)) != FORMAT:
        raise InputError(f"the format is {quoted(version)}, but this version reads {FORMAT}")
    blocks = {key: value for key, value in fields.items() if key in keys.blocks}
    labels = {key: fields[key] for key in tableau.LABELS if key in fields.keys() - blocks}
    second = [(key, SecondWeights(n, given[n], kind)) for n, (key, kind) in marked.items()]
    if isinstance(inner := None if KEY in blocks else fields.get(KEY), Mapping):
        second += ((keys.key_for(str(n)) or n, SecondWeights(n, v)) for n, v in inner.items())
    else:
        labels[KEY] = inner
    second = [(key, one) for key, one in second if one.values is not None]
    weights = in_driven_class(collected(second)) if driven else collected(second)
    found = in_class(blocks, labels, stated, override, remarks, second=weights)
    if not override and str(fields.get("calculus", found.calculus)).lower() != found.calculus:
        raise InputError(
            f"calculus is {quoted(fields['calculus'])}, but the class "
            f"{printable(found.method_class)} has {found.calculus}; the class decides it"
        )
    return found
