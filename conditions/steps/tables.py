"""Any finite distribution, as rows of numbers with their probabilities."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, items, located
from conditions.exact.algebra import Algebra
from conditions.exact.constraint import Constraint, equations
from conditions.exact.feasibility import is_feasible
from conditions.exact.notation import compact, to_text
from conditions.exact.parser import to_weight
from conditions.exact.rounding import face_value
from conditions.exact.signs import sign
from conditions.exact.zero_test import Judge

MOST_ROWS = 256


@dataclass(frozen=True, eq=False)
class Table:
    """A finite joint distribution: a draw picks one row. No column is constant or repeated."""

    name: str
    probabilities: tuple[sp.Expr, ...]
    columns: tuple[tuple[sp.Expr, ...], ...]

    @cached_property
    def digest(self) -> str:
        """A hash of the contents, so that SymPy tells apart the draws of tables with one name."""
        return hashlib.sha256(
            str([self.name, self.probabilities, self.columns]).encode()
        ).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def _mirrored(self) -> set[int]:
        """The columns that change sign if all rows come in mirrored pairs, and otherwise none.

        Adjacent rows are mirrored if they are equally likely and equal but for those signs.
        """
        odd = {n for n, c in enumerate(self.columns) if c[1::2] == tuple(-x for x in c[::2])}
        rest = [self.probabilities, *(c for n, c in enumerate(self.columns) if n not in odd)]
        return odd if all(column[1::2] == column[::2] for column in rest) else set()

    @property
    def stride(self) -> int:
        """2 if the rows come in mirrored pairs, since even moments need one row of each pair."""
        return 2 if self._mirrored else 1

    def is_odd_in(self, columns: Sequence[int]) -> bool:
        """Whether symmetry alone shows that the product of these columns has the mean 0."""
        return sum(column in self._mirrored for column in columns) % 2 == 1

    @cached_property
    def negated(self) -> set[int]:
        """Columns that can be negated together without changing the law. There may be none."""
        rows = Counter(zip(self.probabilities, *self.columns, strict=True))
        is_symmetric = all(rows[p, *(-x for x in row)] == n for (p, *row), n in rows.items())
        return set(range(len(self.columns))) if is_symmetric else self._mirrored

    @property
    def has_rational_chances(self) -> bool:
        return all(face_value(chance).is_Rational for chance in self.probabilities)

    @property
    def numbers(self) -> list[sp.Expr]:
        return [*self.probabilities, *(value for column in self.columns for value in column)]


@dataclass(frozen=True)
class Column:
    """The law of one entry of the drawn row. The columns of a table are not independent."""

    table: Table
    position: int

    @property
    def name(self) -> str:
        return self.table.digest

    @property
    def values(self) -> tuple[sp.Expr, ...]:
        return self.table.columns[self.position]

    @property
    def legend(self) -> str:
        return f"in the row drawn from the {len(self.values)} of the table {self.table.name}"


def possible(tables: Iterable[Table]) -> list[Constraint]:
    """What the symbols in these tables must meet for no probability to be negative."""
    chances = (face_value(chance) for table in tables for chance in table.probabilities)
    return [Constraint(chance, ">=") for chance in dict.fromkeys(chances) if chance.free_symbols]


def require_possible(tables: Sequence[Table], constraints: Sequence[Constraint]) -> None:
    """Refuse probabilities that do not sum to 1, or are negative under the constraints."""
    for table in tables:
        with located(f"table {table.name}"):
            check_probabilities(table.probabilities)
    if not (needed := possible(tables)):
        return
    algebra = Algebra([constraint.difference for constraint in (*needed, *constraints)])
    judge = Judge(algebra, assumed=equations(constraints))
    for chance in (constraint.left for constraint in needed):
        value = algebra.lower(judge.simplified(algebra.lift(chance)))
        if value.is_number and sign(value) == -1:
            raise InputError(
                "the constraints make a probability negative: "
                f"{to_text(chance)} is {to_text(value)}"
            )
    if is_feasible([*constraints, *needed]) is False:
        raise InputError("for all values of its symbols, some probability is negative")


def check_probabilities(probabilities: Sequence[sp.Expr]) -> None:
    for number, value in enumerate(map(face_value, probabilities), 1):
        if value.is_number and sign(value) not in (0, 1):
            raise InputError(
                f"probability {number} is {to_text(compact(value))}, which is negative"
            )
    algebra = Algebra(probabilities)
    total = sum(map(algebra.lift, probabilities), algebra.zero)
    if not Judge(algebra).holds(total - 1):
        raise InputError(
            f"the probabilities sum to {to_text(compact(algebra.lower(total)))}, not 1"
        )


def table_of(name: str, rows: Any, probabilities: Any) -> tuple[Table, list[int | sp.Expr]]:
    """The table, and for each given column its position there, or its value if that is constant."""

    def numbers(place: str, given: Any) -> tuple[sp.Expr, ...]:
        with located(place):
            return tuple(map(to_weight, items("it", given)))

    chances = numbers("probabilities", probabilities)
    read = [numbers(f"row {i}", row) for i, row in enumerate(items("rows", rows), 1)]
    if not 1 <= len(read) == len(chances) <= MOST_ROWS or len({*map(len, read)}) > 1:
        raise InputError(
            f"a table has 1 to {MOST_ROWS} rows of one length, each with a probability"
        )
    given = list(zip(*read, strict=True))
    varying = list(dict.fromkeys(column for column in given if len(set(column)) > 1))
    places = [varying.index(column) if column in varying else column[0] for column in given]
    return Table(name, chances, tuple(varying)), places
