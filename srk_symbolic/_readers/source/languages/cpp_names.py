"""Which declaration a name in C or C++ means.

Within a function, a struct or the file, a plain name stands for the variable declared last. An
earlier variable of that name is kept under its qualified name, such as ``a::x``.
"""

import ast
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from srk_symbolic._readers.source.program import Keep, variable

_Path: TypeAlias = tuple[str, ...]  # the namespaces and braces around a place


class Names:
    def __init__(self) -> None:
        self._path: _Path = ()
        # For each name, this lists the places where it was declared, in order.
        self._homes: ChainMap[str, tuple[_Path, ...]] = ChainMap()
        self._uses: list[tuple[ast.Name, _Path]] = []
        # The uses of names inside functions, which are evaluated after the code around them.
        self._late: list[tuple[ast.Name, _Path]] = []

    @contextmanager
    def within(self, *names: str) -> Iterator[None]:
        outer, self._path = self._path, (*self._path, *names)
        yield
        self._path = outer

    @contextmanager
    def apart(self, name: str, *, is_function: bool) -> Iterator[None]:
        """Enter a function or a struct, whose declarations do not replace those outside it."""
        homes, uses, late = self._homes, self._uses, self._late
        self._homes, self._uses, self._late = homes.new_child(), [], []
        with self.within(name):
            yield
        (late if is_function else uses).extend(self._uses + self._late)
        self._homes, self._uses, self._late = homes, uses, late

    def declare(self, name: str, line: int, *owners: str) -> Iterator[Keep]:
        home, homes = (*self._path, *owners), self._homes.get(name, ())
        self._homes[name] = (*(other for other in homes if other != home), home)
        if homes and homes[-1] != home:
            yield Keep(line, name, full := _full(homes[-1], name))
            for use, meant in self._late:
                if (use.id, meant) == (name, homes[-1]):
                    use.id = full

    def used_outside(self, label: str) -> set[str]:
        """The names in the current function that refer to variables declared outside it."""
        return {use.id for use, home in self._uses if label not in home}

    def member(self, name: str, line: int) -> ast.Name:
        """What ``this->name`` means, which a parameter or a local variable may hide."""
        is_hidden = name in self._homes.maps[0] and "{" in "".join(self._homes[name][-1])
        return variable(f"?::{name}" if is_hidden else name, line)

    def is_declared(self, name: str) -> bool:
        return name in self._homes

    def is_visible(self, name: str) -> bool:
        return any(self._path[: len(home)] == home for home in self._homes.get(name, ()))

    def find(self, name: str, line: int, *owners: str) -> ast.Name | None:
        """The variable that ``name`` means here, or None if that is not clear.

        ``owners`` are its qualifiers. An empty first one stands for the file, as in ``::x``.
        """
        homes = self._homes.get(name, ())
        around = ((*self._path[:n], *owners) for n in range(len(self._path), -1, -1))
        places = [owners[1:]] if owners[:1] == ("",) else around
        # A name that is out of scope may come from a using directive, but not from a closed block.
        found = [place for place in places if place in homes][:1] or [
            home
            for home in homes
            if "{" not in "".join(home) and (not owners or owners[-1] in home)
        ]
        if len(found) != 1:
            return None if homes else variable(name, line)
        use = variable(name if found[0] == homes[-1] else _full(found[0], name), line)
        self._uses.append((use, found[0]))
        return use


def _full(home: _Path, name: str) -> str:
    return "::".join(["", *home, name])
