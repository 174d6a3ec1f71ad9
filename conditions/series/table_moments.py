"""The mean of any product of the columns of one table (a finite joint distribution)."""

from collections.abc import Callable
from math import lcm
from operator import mul
from typing import Any

from flint import fmpq

from conditions.exact.algebra import Algebra, Poly
from conditions.steps.tables import Table


class TableMoments:
    """The cached moments of a table. Of two mirrored rows only one is used, at double weight."""

    def __init__(self, table: Table, algebra: Algebra) -> None:
        self._table, self._algebra = table, algebra
        given = (*table.columns, table.probabilities)
        self._columns = [[*map(algebra.lift, column[:: table.stride])] for column in given]
        self._scale = 1
        self._times: Callable[[Any, Any], Any] = algebra.times
        if all(entry.is_constant() for column in self._columns for entry in column):
            # Whole numbers over one denominator are far quicker than polynomials.
            values = [[sum(entry.coeffs(), fmpq(0)) for entry in c] for c in self._columns]
            self._scale = lcm(*(int(value.q) for column in values for value in column))
            self._columns = [[int((value * self._scale).p) for value in c] for c in values]
            self._times = mul
        self._rows: dict[tuple[int, ...], list[Any]] = {(): self._columns.pop()}
        self._means = {tuple[int, ...](): algebra.one}

    def of(self, columns: tuple[int, ...]) -> Poly:
        if columns not in self._means:
            total = 0 if self._table.is_odd_in(columns) else sum(self._weighted_rows(columns))
            share = fmpq(self._table.stride, self._scale ** (len(columns) + 1))
            self._means[columns] = self._algebra.one * (total * share)
        return self._means[columns]

    def _weighted_rows(self, columns: tuple[int, ...]) -> list[Any]:
        """For each row, its probability times these columns."""
        if columns not in self._rows:
            before, last = self._weighted_rows(columns[:-1]), self._columns[columns[-1]]
            self._rows[columns] = list(map(self._times, before, last))
        return self._rows[columns]
