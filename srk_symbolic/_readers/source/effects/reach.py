"""The memory that a value may share, in terms of the names of a program."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

Path: TypeAlias = tuple[str, ...]  # A path is a variable followed by field names.

ADDRESS = -1  # This depth marks a pointer or a reference, through which even a number can change.
FAR = 3  # The cap on depths and wraps, so that every search ends. Arrays have fewer dimensions.


class Extent(NamedTuple):
    """The memory ``depth`` indices inside the value at ``path``, within ``wraps`` containers.

    For example, A[i] has depth 1, and [A] has one wrap. ``if_list`` marks a shallow copy, which
    shares the rows if the original is a list, and nothing if it is an array.
    """

    path: Path
    depth: int = 0
    wraps: int = 0
    if_list: bool = False

    def item(self) -> "Extent":
        if self.wraps:
            return self._replace(wraps=FAR if self.wraps == FAR else self.wraps - 1)
        return self._replace(depth=min(max(self.depth, 0) + 1, FAR))

    def wrapped(self, times: int = 1) -> "Extent":
        return self._replace(wraps=min(self.wraps + times, FAR))

    def field(self, name: str) -> "Extent":
        is_exact = not self.wraps and self.depth <= 0 and len(self.path) <= FAR
        return self._replace(path=(*self.path, name)) if is_exact else self

    def then(self, use: "Extent", skipped: int = 1) -> "Extent":
        """The extent of ``use`` when the first ``skipped`` names of its path mean this extent."""
        found = self
        for name in use.path[skipped:]:
            found = found.field(name)
        for _ in range(use.depth):
            found = found.item()
        if_list = self.if_list or (use.if_list and not self.wraps)
        return found.wrapped(use.wraps)._replace(if_list=if_list)


class Touch(NamedTuple):
    """A possible change, by code that is not evaluated. ``name`` is the variable in that code.

    If ``replaces`` is true, the path gets a new value. Otherwise its value changes in place. If
    ``creates`` is true, the change also applies to a path that had no value. ``origin`` is the
    number of the scope whose code refers to the path.
    """

    reach: Extent
    line: int
    name: str
    how: str
    replaces: bool = False
    creates: bool = False
    origin: Any = None

    @property
    def message(self) -> str:
        shared = self.reach.path[-1].partition("@")[0].rpartition("::")[2]
        also = f", and may share memory with {shared}" if shared not in ("", self.name) else ""
        return f"line {self.line}: {self.name} {self.how}{also}" if self.name else self.how

    def through(self, held: Extent, skipped: int = 1) -> "Touch | None":
        """This change as it affects ``held``, for which the start of its path is an alias.

        The result is None if the change only rebinds the alias.
        """
        rest = len(self.reach.path) - skipped
        if self.replaces and rest <= 0:
            return None
        reach = held.then(self.reach if rest >= 0 else Extent(()), skipped)._replace(wraps=0)
        is_field = rest > 0 and len(reach.path) == len(held.path) + rest
        return self._replace(
            reach=reach, replaces=self.replaces and is_field, creates=self.creates and is_field
        )


class Binding(NamedTuple):
    """A possible alias: the variable or field at ``path`` may share the memory ``held``."""

    path: Path
    held: Extent
    origin: Any = None


def by_variable(bindings: Iterable[Binding]) -> dict[str, list[Binding]]:
    found: dict[str, list[Binding]] = {}
    for binding in dict.fromkeys(bindings):
        found.setdefault(binding.path[0], []).append(binding)
    return found


def spread(
    touches: Iterable[Touch], bindings: Mapping[str, list[Binding]], check_time: Callable[[], None]
) -> list[Touch]:
    """Return ``touches`` together with the changes that they cause through aliases."""
    found: dict[object, Touch] = {}
    pending = list(touches)[::-1]
    while pending:
        touch = pending.pop()
        key = touch.reach, touch.replaces, touch.creates, touch.origin
        if key in found:
            continue
        check_time()
        found[key], path = touch, touch.reach.path
        moves = [
            (touch.through(binding.held, len(binding.path)), binding)
            for binding in bindings.get(path[0], ())
            if binding.path[: len(path)] == path[: len(binding.path)]
        ]
        # Two names may mean one object, so a field is also known by its name alone.
        moves += [
            (touch.through(binding.held, n), binding)
            for n, field in enumerate(path[1:], 2)
            for binding in bindings.get(f".{field}", ())
        ]
        pending += (moved._replace(origin=binding.origin) for moved, binding in moves if moved)
    return list(found.values())
