"""Matrices and weights as callers give them, checked and made exact."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from conditions.bad_input import InputError, is_list, items, located, unknown
from conditions.exact.parser import symbol, to_expression
from conditions.exact.zero_test import is_zero
from conditions.reports import counted

MOST_STAGES = 64


class Entry(NamedTuple):
    """A place in a tableau, counting from 1. Weights have no column."""

    block: str
    row: int
    column: int | None = None

    def __str__(self) -> str:
        return f"{self.block}[{self.row}{'' if self.column is None else f',{self.column}'}]"

    @property
    def symbol(self) -> sp.Symbol:
        """The unknown that stands here in a symbolic tableau, such as A0_21."""
        indices = [index for index in (self.row, self.column) if index]
        return symbol(f"{self.block}_{('_' if max(indices) > 9 else '').join(map(str, indices))}")

    def is_implicit(self, explicit: Sequence[str]) -> bool:
        """Whether the entry is on or above the diagonal of one of the ``explicit`` matrices."""
        return self.block in explicit and self.column is not None and self.column >= self.row


def places(
    stages: int, matrices: Iterable[str], weights: Iterable[str], scalars: Iterable[str] = ()
) -> list[Entry]:
    """Every entry, matrices first."""
    span = range(1, stages + 1)
    in_matrices = [Entry(block, i, j) for block in matrices for i in span for j in span]
    in_weights = [Entry(block, i) for block in weights for i in span]
    return in_matrices + in_weights + [Entry(block, 1) for block in scalars]


def rows_of(entries: Mapping[Entry, sp.Expr], block: str, stages: int) -> list[Any]:
    """One block as a list of entries, or of rows."""
    span = range(1, stages + 1)
    if Entry(block, 1) in entries:
        return [entries[Entry(block, i)] for i in span if Entry(block, i) in entries]
    return [[entries[Entry(block, i, j)] for j in span] for i in span]


def map_blocks(
    function: Callable[[sp.Expr], Any], blocks: Mapping[str, list[Any]]
) -> dict[str, list[Any]]:
    """The blocks with the function applied to every entry."""
    return {
        name: [[*map(function, row)] if isinstance(row, list) else function(row) for row in block]
        for name, block in blocks.items()
    }


def get_entry(blocks: Mapping[str, list[Any]], entry: Entry) -> Any:
    row = blocks[entry.block][entry.row - 1]
    return row if entry.column is None else row[entry.column - 1]


def set_entry(blocks: Mapping[str, list[Any]], entry: Entry, value: Any) -> None:
    """Put the value in its place among the blocks."""
    row = blocks[entry.block] if entry.column is None else blocks[entry.block][entry.row - 1]
    row[(entry.column or entry.row) - 1] = value


def read_blocks(
    given: Mapping[str, Any],
    weights: Sequence[str],
    explicit: Sequence[str],
    full: Sequence[str],
    scalars: Sequence[str] = (),
) -> tuple[int, dict[Entry, sp.Expr]]:
    """The number of stages, which the first weights set, and every entry."""
    matrices, first = sorted([*explicit, *full]), weights[0]
    for key in given:
        if key not in (*matrices, *weights, *scalars):
            raise unknown("key", key, [*matrices, *weights, *scalars])
    if first not in given:
        raise InputError(f"{first} is missing; it is required, and sets the number of stages")
    stages = len(_vector(first, given[first]))
    if not 1 <= stages <= MOST_STAGES:
        raise InputError(f"{first} has {stages} entries; a tableau has 1 to {MOST_STAGES} stages")
    entries = dict.fromkeys(places(stages, matrices, weights, scalars), sp.S.Zero)
    for block, values in given.items():
        read = _read_matrix if block in matrices else read_vector
        entries |= read(block, values, *((1, "a scalar") if block in scalars else (stages, first)))
    for entry, value in entries.items():
        if value is not sp.S.Zero and entry.is_implicit(explicit) and is_zero(value):
            entries[entry] = sp.S.Zero
    return stages, entries


def read_vector(block: str, given: Any, stages: int, first: str) -> dict[Entry, sp.Expr]:
    values = _padded(block, _vector(block, given), stages, first)
    return _exact({Entry(block, i): value for i, value in enumerate(values, 1)})


def _read_matrix(block: str, given: Any, stages: int, first: str) -> dict[Entry, sp.Expr]:
    rows = items(block, given)
    if rows and len(rows) != stages:
        raise InputError(
            f"{block} has {counted(len(rows), 'row')}, but {first} has "
            f"{counted(stages, 'entry', 'entries')}; "
            "there is a row for every stage, even if it is empty"
        )
    raw: dict[Entry, Any] = {}
    for i, row in enumerate(rows, 1):
        place = f"row {i} of {block}"
        values = _padded(place, items(place, row), stages, first)
        raw |= {Entry(block, i, j): value for j, value in enumerate(values, 1)}
    return _exact(raw)


def _padded(place: str, values: list[Any], stages: int, first: str) -> list[Any]:
    if len(values) > stages:
        raise InputError(f"{place} has {len(values)} entries, but {first} has {stages}")
    return values + [0] * (stages - len(values))


def _exact(raw: Mapping[Entry, Any]) -> dict[Entry, sp.Expr]:
    values = {}
    for entry, value in raw.items():
        with located(entry):
            values[entry] = to_expression(value)
    return values


def _vector(place: str, given: Any) -> list[Any]:
    """The entries of a list, or of a matrix with one row or one column."""
    values = items(place, given)
    if values and all(map(is_list, values)):
        if len(values) == 1:
            return list(values[0])
        if all(len(value) == 1 for value in values):
            return [value[0] for value in values]
    return values
