"""Tracks the values that unevaluated code may have changed, under any of their names.

Such a value is spoiled: using it is an error. Twins are arrays that may share memory.
"""

from collections import ChainMap
from collections.abc import Iterable, MutableMapping
from typing import Any, NamedTuple

import numpy as np

from conditions.bad_input import InputError
from srk_symbolic._readers.source.effects.reach import ADDRESS, Extent, Touch
from srk_symbolic._readers.source.program import COEFFICIENT, EVERYTHING
from srk_symbolic._readers.source.values import Record, Unreadable, is_array, is_scalar, is_unset

Names = ChainMap[str, Any]


class Held(NamedTuple):
    """Memory that an unknown value may share.

    ``scope`` and ``value`` are those of the variable that ``reach`` starts with, at the time when
    the sharing began.
    """

    scope: MutableMapping[str, Any]
    value: Any
    reach: Extent


class Unknown(Unreadable):
    """A value that was not evaluated. Changing it may change all the memory that it ``holds``."""

    def __init__(self, message: object, holds: Iterable[Held] = ()) -> None:
        super().__init__(str(message))
        self.holds = list(holds)
        olds = (old for _, old, reach in self.holds if reach == Extent(reach.path[:1]))
        self.is_lost = any(
            getattr(old, "is_lost", False) or (is_array(old) and not is_unset(old)) for old in olds
        )


def held(names: Names, reaches: Iterable[Extent]) -> list[Held]:
    return [
        Held(scope, scope[reach.path[0]], reach)
        for reach in dict.fromkeys(reaches)
        for scope in names.maps
        if reach.path[0] in scope
    ]


class Memory:
    """Tracks the arrays that may have changed, and those that may share memory.

    ``has_addresses`` is true for C, where a pointer can change a variable itself, even a number.
    """

    def __init__(self, *, has_addresses: bool) -> None:
        self._has_addresses = has_addresses
        self._spoiled: dict[int, tuple[Any, InputError]] = {}
        self._twins: dict[int, list[Any]] = {}

    def current(self, value: Any) -> Any:
        """The value, or the error if it, a row of it, or the array that it views was spoiled."""
        parts = map(_whole, [value, *(value if isinstance(value, list) else ())])
        error = next((self._spoiled[id(p)][1] for p in parts if id(p) in self._spoiled), None)
        if error is None:
            return value
        return Unknown(error, [Held({}, value, Extent(("",)))])

    def pair(self, first: Any, second: Any) -> None:
        """Note that two arrays may share memory, so that a change to one invalidates the other."""
        if is_array(first) and is_array(second) and _whole(first) is not _whole(second):
            both = [*self.twins(first), *self.twins(second), _whole(first), _whole(second)]
            twins = list({id(twin): twin for twin in both}.values())
            self._twins.update((id(twin), twins) for twin in twins)

    def twins(self, value: Any) -> list[Any]:
        return [
            twin for twin in self._twins.get(id(_whole(value)), ()) if twin is not _whole(value)
        ]

    def spoil(self, value: Any, error: InputError) -> None:
        self._spoiled.setdefault(id(_whole(value)), (_whole(value), error))

    def touch(self, names: Names, touch: Touch) -> None:
        """Make unreadable every value that the possible change ``touch`` may reach."""
        name = touch.reach.path[0]
        if name == EVERYTHING:
            for scope in names.maps:
                self._change(scope, touch._replace(reach=Extent(("",))), set())
                numbers = {name for name, value in scope.items() if is_scalar(value)}
                for number in numbers - getattr(scope, "constants", set()):
                    scope[number] = Unknown(touch.message)
            return
        scope = next((scope for scope in names.maps if name in scope), names.maps[0])
        is_new = touch.replaces and len(touch.reach.path) == 1
        self._at(names.maps[0] if is_new else scope, name, touch, set())

    def _at(self, owner: MutableMapping[str, Any], name: str, touch: Touch, seen: set[Any]) -> None:
        """Apply ``touch`` to ``owner[name]``, which the first name of its path stands for."""
        value, (_, *fields) = owner.get(name), touch.reach.path
        if name in getattr(owner, "constants", ()) and not touch.replaces:
            return
        if fields and isinstance(value, Record):
            self._change(value, touch, seen)
        elif touch.replaces and not fields:
            unknown = Unknown(touch.message, [Held(owner, value, Extent((name,)))])
            if isinstance(value, Record) and value.name == name:
                value.flaw = value.flaw or unknown
            if isinstance(owner, Record):
                owner.pass_on(name, unknown)
            owner[name] = unknown
            getattr(owner, "constants", set()).discard(name)
        elif name in owner or touch.creates or _may_be_block(name):
            self._change(value, touch, seen)
            is_lost = touch.creates or touch.reach.depth == ADDRESS or name not in owner
            if is_lost and not isinstance(value, Record | InputError):
                owner[name] = Unknown(touch.message, [Held(owner, value, Extent((name,)))])
        if self._has_addresses and not touch.replaces and not touch.creates:
            # A pointer may still refer to a variable that an inner declaration has since hidden.
            for hidden in [other for other in owner if other.endswith(f"::{name}")]:
                self._at(owner, hidden, touch, seen)

    def _change(self, value: Any, touch: Touch, seen: set[Any]) -> None:
        if (key := (id(value), touch.reach, touch.replaces)) in seen:
            return
        seen.add(key)
        (_, *fields), depth = touch.reach.path, touch.reach.depth
        whole = touch._replace(reach=Extent(("",)), replaces=False, creates=False)
        if isinstance(value, Unknown):
            for scope, old, reach in value.holds:
                if moved := touch.through(reach):
                    if reach.depth == ADDRESS:
                        self._at(scope, reach.path[0], moved, seen)
                    self._change(old, moved, seen)
        elif isinstance(value, Record) and fields and _has(value, fields[0], touch):
            inner = touch.reach._replace(path=tuple(fields))
            self._at(value, fields[0], touch._replace(reach=inner), seen)
        elif isinstance(value, Record):
            # A field that is not known may be a property, or a method that is bound to the rest.
            if not fields or not value.is_open:
                value.flaw = value.flaw or Unreadable(touch.message)
                for part in [*value.values(), value.holds, *value.heirs]:
                    self._change(part, whole, seen)
        elif isinstance(value, list):
            if depth <= 0 or fields:
                self._lose(value, touch)
            inner = Extent(("",), max(depth - 1, 0), if_list=touch.reach.if_list and depth > 1)
            for item in value:
                self._change(item, whole._replace(reach=inner), seen)
        elif isinstance(value, np.ndarray) and depth < value.ndim and not touch.reach.if_list:
            self._lose(value, touch)

    def _lose(self, value: Any, touch: Touch) -> None:
        for same in (value, *self.twins(value)):
            self.spoil(same, Unreadable(touch.message))


def _may_be_block(name: str) -> bool:
    """Whether ``name`` looks like a block's. A block set elsewhere must not be read as zero."""
    return len(name) > 1 and bool(COEFFICIENT.fullmatch(name))


def _has(record: Record, field: str, touch: Touch) -> bool:
    return field in record or touch.creates or _may_be_block(field)


def _whole(value: Any) -> Any:
    """The array that ``value`` is a view of, or ``value`` itself if it is no view."""
    while isinstance(value, np.ndarray) and value.base is not None:
        value = value.base
    return value
