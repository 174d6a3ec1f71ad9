"""What a name in source code may hold: a number, a text, a list, an array, a record or an error.

Numbers are SymPy's. Only an integer of C is an ``int``, since it divides differently.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import MOST_STAGES
from conditions.exact.rounding import Rounded

_MOST_ENTRIES = 4 * MOST_STAGES**2


class Unreadable(InputError):
    """An error that already names its line."""

    # Whether this error stands for an array that the file sets, but may change afterwards.
    is_lost = False


class Record(dict[str, Any]):
    """Named values: a scope, an object, a dictionary or the keywords of a call.

    ``uses`` maps each name to the names that its value was computed from. ``flaw`` is an error that
    makes all the values doubtful.
    """

    def __init__(self, line: int, values: Any = (), name: str = "") -> None:
        super().__init__(values)
        self.line, self.name = line, name
        self.uses: dict[str, set[str]] = {}
        self.flaw: InputError | None = None
        self.remarks: list[str] = []
        self.is_type = False  # The record is a class or a struct, not an instance of one.
        self.is_sequel = False  # The record replaced an earlier tableau in the same script.
        # If this is true, a change to a field that the record lacks leaves its other fields valid.
        self.is_open = False
        self.parameters: set[str] = set()  # the names that were declared as free symbols
        self.constants: set[str] = set()
        # These names belong to a tableau that a function fills in, and are listed only there.
        self.hidden: set[str] = set()
        self.heirs: list[Record] = []  # the subclasses and instances of this class
        # This Unknown tracks the memory that the record may share outside its fields.
        self.holds: InputError | None = None

    def like(self, values: Any) -> "Record":
        found = Record(self.line, values, self.name)
        found.uses = {name: set(used) for name, used in self.uses.items()}
        found.flaw, found.remarks, found.parameters = self.flaw, list(self.remarks), self.parameters
        found.is_open, found.is_sequel, found.holds = self.is_open, self.is_sequel, self.holds
        return found

    def pass_on(self, name: str, error: InputError) -> None:
        """Set ``name`` to ``error`` in each heir that inherited it, as the class replaces it."""
        for heir in self.heirs:
            if heir.get(name) is self.get(name):
                heir.pass_on(name, error)
                heir[name] = error

    def behind(self, names: Iterable[str]) -> set[str]:
        """The names from which these ``names`` were computed, directly or indirectly."""
        found, pending = set[str](), list(names)
        while pending:
            name = pending.pop()
            new = self.uses.get(name, set()) - found - {name}
            found |= new
            pending += new
        return found

    def derived_from(self, names: Iterable[str]) -> set[str]:
        """The names that were computed from these ``names``, directly or indirectly."""
        inverse = Record(self.line)
        for name, uses in self.uses.items():
            for used in uses:
                inverse.uses.setdefault(used, set()).add(name)
        return inverse.behind(names)


class Integers(np.ndarray):
    """An array of an integer type, which would cut off a fraction stored in it."""


class Unsigned(int):
    """An integer of C that wraps round below zero."""


class Unsized(list[Any]):
    """An array of C whose size the file does not show. It grows as its entries are set."""


def known(value: Any) -> Any:
    if isinstance(value, InputError):
        raise Unreadable(str(value))
    return value


def is_array(value: Any) -> bool:
    return isinstance(value, list | np.ndarray)


def is_scalar(value: Any) -> bool:
    return isinstance(value, sp.Expr | int)


def is_symbol(value: Any) -> bool:
    return isinstance(value, sp.Symbol) and not isinstance(value, Rounded)


def is_unset(value: Any) -> bool:
    """Whether the value is missing, only declared, or all zeros."""
    if isinstance(value, Record):
        return not value.flaw and not value.is_type and all(map(is_unset, value.values()))
    if is_array(value):
        return all(map(is_unset, value.flat if isinstance(value, np.ndarray) else value))
    return value is None or (is_scalar(value) and value == 0)


def copied(value: Any) -> Any:
    """Return a deep copy. Its size is limited, since nested copies can grow exponentially."""
    count = 0

    def copy(item: Any) -> Any:
        nonlocal count
        if (count := count + 1) > 2 * _MOST_ENTRIES:
            raise InputError("a record in it is too large")
        if isinstance(item, Record):
            return item.like({key: copy(part) for key, part in item.items()})
        if isinstance(item, list):
            return type(item)(map(copy, item))
        return item.copy() if isinstance(item, np.ndarray) else item

    return copy(value)


def with_own_rows(value: list[Any]) -> list[Any]:
    return type(value)(row.copy() if is_array(row) else row for row in value)


def real(value: Any) -> Any:
    """Return the value with each C integer replaced by a SymPy integer."""
    if type(value) is list:
        return list(map(real, value))
    return sp.Integer(value) if isinstance(value, int) else value


def array(value: Any) -> Any:
    found = np.array(real(limited(value)), dtype=object)
    if not all(isinstance(item, sp.Expr) for item in found.flat) or found.ndim > 2:
        raise InputError("expected numbers, in rows of equal length")
    return found


def filled(shape: Iterable[Any], value: sp.Expr = sp.S.Zero) -> Any:
    return np.full(checked_shape(tuple(map(whole, shape))), value, dtype=object)


def holds_integers(value: Any) -> bool:
    if isinstance(value, list):
        return all(getattr(item, "is_Integer", False) or holds_integers(item) for item in value)
    return isinstance(value, Integers)


def whole(value: Any) -> int:
    if not getattr(real(value), "is_Integer", False):
        raise InputError("expected a whole number")
    return int(value)


def checked_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    if (
        len(shape) > 2
        or min(shape, default=0) < 0
        or np.prod(shape, dtype=object) > _MOST_ENTRIES
        or max(shape, default=0) > _MOST_ENTRIES
    ):
        raise InputError(f"an array has at most two dimensions and {_MOST_ENTRIES} entries")
    return shape


def limited(value: Any) -> Any:
    """Return the value, unless it is a list that is too large or nested too deep.

    Lists may share their items, so a short program can describe a huge one.
    """
    if isinstance(value, list):
        inner = list(filter(is_array, value))
        sizes = (len(item) if isinstance(item, list) else item.size for item in inner)
        checked_shape((len(value) + sum(sizes),))
        if any(is_array(part) for item in inner for part in item):
            raise InputError("lists are nested more than two deep")
    return value
