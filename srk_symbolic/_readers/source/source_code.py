"""Tableaux among the assignments of a Julia, MATLAB or Python file.

A tableau is a group of names that includes alpha: the variables of a function or of the file, the
fields of one object, or the keys of one dictionary or call.
"""

import ast
import re
import time
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.entries import MOST_STAGES
from conditions.classes import DEFAULT_CLASS
from conditions.exact.parser import symbol
from conditions.tableaux.tableau import Tableau, tableau_of
from srk_symbolic._readers.names import Candidate, Keys, in_class, plain_spelling
from srk_symbolic._readers.notes import Notes, noted_class, noted_name, notes_in, with_notes
from srk_symbolic._readers.source.evaluation import Dialect, Evaluator, Integers, Record, known
from srk_symbolic._readers.source.statements import (
    Assign,
    Declare,
    Function,
    Spoil,
    Statement,
    statements,
)

_SECONDS = 1.0  # of arithmetic; real files take a few hundredths
_SCALAR_ENTRY = re.compile(r"([ab][012])(\d)(\d)|(alpha|beta[1-4]|c[012])(\d)")
_FOREIGN_BLOCK = re.compile(r"[ab][3-9]|beta[05-9]?")


class _Group(NamedTuple):
    name: str
    line: int
    values: Mapping[str, Any]


def candidates(text: str, language: str, override: ClassDefinition | None) -> list[Candidate]:
    program = statements(text, language)
    has_matrices = language == "python" and bool(re.search(r"[mM]atrix\(", text))
    notes, found = notes_in(text), []
    keys = Keys([noted_class(notes) or override or DEFAULT_CLASS])
    walker = _Walker(Dialect(language, has_matrices, time.process_time() + _SECONDS), keys)
    groups = sorted(walker.groups(program, {}, "", 1), key=lambda group: group.line)
    if not groups:
        first = keys.leading[0].replace("alpha", "alpha (or α)")
        raise InputError(f"it assigns no {first}, so it holds no tableau")
    for group in groups:
        own, notes = (
            [n for n in notes if n[0] <= group.line],
            [n for n in notes if n[0] > group.line],
        )
        name = re.sub(r"^construct_?(?=.)|(?<=.)(ConstantCache|_?[tT]ableau)$", "", group.name)
        found.append(
            Candidate(noted_name(own) or name, partial(_build, group.values, name, own, override))
        )
    return found


class _Walker:
    def __init__(self, dialect: Dialect, keys: Keys) -> None:
        self._dialect, self._language, self._keys = dialect, dialect.language, keys

    def _has_alpha(self, names: Iterable[str]) -> bool:
        (first,) = self._keys.leading
        return any(self._keys.key_for(n) == first or plain_spelling(n) == "alpha1" for n in names)

    def groups(
        self, body: list[Statement], outer: Mapping[str, Any], title: str, line: int
    ) -> Iterator[_Group]:
        own: dict[str, Any] = {}
        names = ChainMap(own, dict(outer))
        assigned: set[str] = set()
        for statement in body:
            if isinstance(statement, Declare):
                own[statement.name] = symbol(statement.name)
            elif isinstance(statement, Spoil):
                if statement.name in names or statement.how.startswith("is set"):
                    self._spoil(names, statement)
                    assigned |= {statement.name} if "loop" in statement.how else set()
            elif isinstance(statement, Assign):
                value = self._value(statement, names)
                if self._starts_anew(statement, assigned):
                    yield from self._gathered(
                        own, assigned, f"{title} before line {statement.line}".strip(), line
                    )
                    assigned = {name for name in assigned if self._has_alpha([name])}
                    line = statement.line
                # A record of the variables just assigned is the same tableau again.
                if (
                    isinstance(value, Record)
                    and self._has_alpha(value)
                    and not self._has_alpha(assigned)
                ):
                    yield _Group(statement.name or title, statement.line, value)
                if statement.name:
                    self._store(statement, value, names)
                    assigned.add(statement.name)
                    if self._has_alpha([statement.name.rpartition(".")[2]]):
                        line = statement.line
        for statement in body:
            if isinstance(statement, Function):
                visible = {} if self._language == "matlab" else names
                name = title if statement.name == "__init__" else statement.name
                yield from self.groups(statement.body, visible, name, statement.line)
        yield from self._gathered(own, assigned, title, line)

    def _starts_anew(self, statement: Assign, assigned: set[str]) -> bool:
        """Whether a block of a finished tableau is replaced, as in a script with two of them."""
        return (
            statement.place is None
            and not statement.in_place
            and statement.name in assigned
            and self._keys.key_for(statement.name) in self._keys.blocks
            and {"alpha", "beta1"} <= {self._keys.key_for(name) for name in assigned}
            and not _mentions(statement, statement.name)
        )

    def _gathered(
        self, own: Mapping[str, Any], assigned: set[str], title: str, line: int
    ) -> Iterator[_Group]:
        owners: dict[str, dict[str, Any]] = {}
        for full, value in own.items():
            owner, _, name = full.rpartition(".")
            owners.setdefault(owner, {})[name] = (
                value.copy() if isinstance(value, np.ndarray) else value
            )
        for owner, values in owners.items():
            set_here = {name for name in values if f"{owner}.{name}".lstrip(".") in assigned}
            if self._has_alpha(set_here):
                yield _Group(title if owner in ("", "self") or title else owner, line, values)

    def _value(self, statement: Assign, names: Mapping[str, Any]) -> Any:
        return Evaluator(names, self._dialect).attempt(statement.value)

    def _spoil(self, names: MutableMapping[str, Any], statement: Spoil) -> None:
        """Every name for the same array is spoiled with it."""
        old = names.get(statement.name)
        same = [n for n, v in names.items() if v is old and isinstance(v, np.ndarray | list)]
        for name in {statement.name, *same}:
            names[name] = InputError(f"line {statement.line}: {statement.name} {statement.how}")

    def _store(self, statement: Assign, value: Any, names: MutableMapping[str, Any]) -> None:
        name, line = statement.name, statement.line
        if isinstance(names.get(owner := name.rpartition(".")[0]), np.ndarray):
            return self._spoil(names, Spoil(line, owner, "is changed through an attribute"))
        updates = statement.in_place and isinstance(names.get(name), np.ndarray)
        if statement.place is None and not updates:
            copies = self._language == "matlab" and isinstance(value, np.ndarray)
            names[name] = value.copy() if copies else value
            return None
        try:
            self._store_at(statement, known(value), names)
        except InputError as error:
            self._spoil(names, Spoil(line, name, f"cannot be set ({error})"))
        except (KeyError, IndexError, TypeError, ValueError, AttributeError):
            self._spoil(names, Spoil(line, name, "is set at a place that it does not have"))

    def _store_at(self, statement: Assign, value: Any, names: MutableMapping[str, Any]) -> None:
        evaluator, parts = (
            Evaluator(names, self._dialect),
            statement.place() if statement.place else [],
        )
        if self._language == "matlab" and len(parts) == 2:
            where = evaluator.index(None, parts)
            names[statement.name] = _grown(
                known(names.get(statement.name, np.empty((0, 0)))), where
            )
        container = known(names[statement.name])
        where = evaluator.index(container, parts)
        if isinstance(container, np.ndarray):
            new = np.array(value, dtype=object)
            if isinstance(container, Integers) and not all(item.is_Integer for item in new.flat):
                raise InputError(
                    "NumPy makes it an array of integers, and would cut the fraction off"
                )
            container[where] = new.squeeze()[()] if self._language != "python" else new[()]
        elif any(isinstance(part, slice) for part in where):
            raise TypeError
        else:
            for part in where[:-1]:
                container = container[part]
            container[where[-1]] = value


def _grown(matrix: Any, where: tuple[Any, ...]) -> Any:
    """MATLAB pads a matrix with zeros to reach the place that is set."""
    matrix = np.atleast_2d(matrix)
    needed = (0 if isinstance(index, slice) else min(index + 1, MOST_STAGES) for index in where)
    grown = np.full(tuple(map(max, matrix.shape, needed)), sp.S.Zero, dtype=object)
    grown[: matrix.shape[0], : matrix.shape[1]] = matrix
    return grown


def _mentions(statement: Assign, name: str) -> bool:
    try:
        return any(getattr(node, "id", None) == name for node in ast.walk(statement.value()))
    except InputError:
        return False


def _as_lists(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _build(
    values: Mapping[str, Any], name: str, notes: Notes, override: ClassDefinition | None
) -> Tableau:
    definition = noted_class(notes) or override or DEFAULT_CLASS
    keys, blocks = Keys([definition]), dict[str, Any]()
    for variable, value in values.items():
        key = keys.key_for(variable)
        # c1 is also the usual name of a parameter, and nodes are only ever checked.
        if key in keys.nodes and not isinstance(value, list | np.ndarray):
            continue
        if key in keys.blocks:
            if key in blocks:
                raise InputError(f"{key} is assigned under two spellings, one of them {variable}")
            value = _as_lists(known(value))
            blocks[key] = (
                value if isinstance(value, list) else [[value]] if key in keys.matrices else [value]
            )
            if (
                key in keys.matrices
                and len(blocks[key]) == 1
                and not isinstance(blocks[key][0], list)
            ):
                blocks[key] = [blocks[key]]
    if keys.leading[0] in blocks:
        _reject_lookalikes(values, blocks, keys)
    else:
        blocks = _from_scalars(values, definition)
    labels: dict[str, Any] = {
        "name": given if isinstance(given := values.get("name"), str) else name
    }
    with located(name or "the tableau"):
        return with_notes(in_class(blocks, labels, definition, override), notes)


def _unconfused(variable: str) -> str:
    """The plain spelling, with the letters O and l read as digits where only a digit fits."""
    spelling = plain_spelling(variable)
    is_short = re.fullmatch(r"[ab][\doli]{1,3}", spelling)
    return spelling.translate(str.maketrans("oli", "011")) if is_short else spelling


def _reject_lookalikes(values: Mapping[str, Any], blocks: Mapping[str, Any], keys: Keys) -> None:
    """An omitted block is zero, so a misspelt one must not pass for an omitted one."""
    missing = {
        key.lower(): key for key in keys.blocks if key not in blocks and key not in keys.nodes
    }
    for variable, value in values.items():
        spelling = _unconfused(variable)
        if keys.key_for(variable) or not isinstance(value, list | np.ndarray | InputError):
            continue
        if _FOREIGN_BLOCK.fullmatch(spelling):
            raise InputError(f"{variable} is not a block of this class of methods")
        bare = [spelling + "0"] if variable in ("A", "B") else []
        if close := get_close_matches((bare or [spelling])[0], missing, n=1, cutoff=0.78):
            raise InputError(
                f"{missing[close[0]]} is not assigned, but {variable} is; is that a typo?"
            )


def _from_scalars(values: Mapping[str, Any], definition: ClassDefinition) -> dict[str, Any]:
    """One variable an entry, as a solver's inner loop has them: a021, b131, α1, beta23."""
    keys, entries = Keys([definition]), dict[tuple[Any, ...], Any]()
    for variable, value in values.items():
        if match := _SCALAR_ENTRY.fullmatch(_unconfused(variable)):
            if match[0] != plain_spelling(variable):
                raise InputError(f"{variable} has a letter for a digit; is that a typo?")
            block, *place = filter(None, match.groups())
            if "0" in place:
                raise InputError(f"{variable} counts its stages from 0; entries count from 1")
            entries[keys.key_for(block), *map(int, place)] = known(value)
    span = range(1, min(max(max(key[1:]) for key in entries), MOST_STAGES) + 1)
    blocks: dict[str, Any] = {}
    for key in keys.blocks:
        if key in keys.matrices:
            blocks[key] = [[entries.get((key, i, j), sp.S.Zero) for j in span] for i in span]
        elif key not in keys.nodes:
            blocks[key] = [entries.get((key, i), 0) for i in span]
    sums = tableau_of(definition, blocks)
    return blocks | {
        c: [entries.get((c, i), sums.written(c)[i - 1]) for i in span] for c in keys.nodes
    }
