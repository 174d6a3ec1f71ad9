"""The catalogue and the classes, as mappings that print as tables."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from conditions.bad_input import InputError, located
from conditions.classes import BUILT_IN
from conditions.reports import (
    Report,
    grid,
    markdown_table,
    markdown_text,
    printable,
    wrapped,
)
from conditions.steps.method import CALCULI
from conditions.tableaux.method_class import MethodClass, as_method_class
from conditions.tableaux.tableau import Tableau
from srk_symbolic import _catalog, _files
from srk_symbolic._loading import ClassSource, Scheme, file_candidates, load_class

_Item = TypeVar("_Item")


class Listing(Report, Mapping[str, _Item]):
    def __init__(self, items: Mapping[str, _Item]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> _Item:
        return self._items[
            next((key for key in self._items if key.lower() == str(name).lower()), name)
        ]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


def wrapping_table(rows: list[list[str]]) -> str:
    """A table whose last column wraps."""
    starts = [line[:-1] for line in grid([[*row[:-1], "|"] for row in rows]).split("\n")]
    return "\n".join(
        wrapped(row[-1], start, " " * min(48, len(start))) or start.rstrip()
        for start, row in zip(starts, rows, strict=True)
    )


class Catalog(Listing[Scheme]):
    """Schemes by name. For a file, ``unreadable`` has the error of each that could not be read."""

    def __init__(self, items: Mapping[str, Scheme], unreadable: Mapping[str, str]) -> None:
        super().__init__(items)
        self.unreadable = dict(unreadable)

    def to_dict(self) -> dict[str, Any]:
        schemes = [
            {
                "name": name,
                "order": scheme.order and list(scheme.order),
                "stages": scheme.stages if isinstance(scheme, Tableau) else None,
                "class": scheme.method_class if isinstance(scheme, Tableau) else None,
                "source": scheme.source,
            }
            for name, scheme in self.items()
        ]
        return {"schemes": schemes, "unreadable": self.unreadable}

    def _rows(self) -> list[list[str]]:
        return [["name", "order", "class", "source"]] + [
            [
                printable(name),
                str(s.order or ""),
                getattr(s, "method_class", "own"),
                printable(s.source),
            ]
            for name, s in self.items()
        ]

    def __str__(self) -> str:
        errors = (
            wrapped(printable(f"{n} cannot be read: {e}"), hanging="  ")
            for n, e in self.unreadable.items()
        )
        return "\n".join([wrapping_table(self._rows()), *errors])

    def _repr_markdown_(self) -> str:
        return markdown_table([list(map(markdown_text, row)) for row in self._rows()])


def catalog(
    file: _files.PathLike | None = None,
    *,
    encoding: str | None = None,
    method_class: ClassSource | None = None,
) -> Catalog:
    """The built-in schemes by name, or the tableaux in ``file``.

    ``method_class`` picks the built-in schemes of one class, or reads the file in it.

    >>> catalog()["RI6"].order
    (2, 2)
    """
    definition = None if method_class is None else load_class(method_class)
    if file is None:
        schemes = {name: loader() for name, loader in _catalog.schemes().items()}
        wanted = (
            n for n, s in schemes.items() if definition in (None, getattr(s, "definition", 0))
        )
        return Catalog({name: schemes[name] for name in wanted}, {})
    with located(_files.shown(file)):
        found = file_candidates(_files.read_bytes(file), str(file), encoding, definition)
    readable, unreadable = {}, {}
    for name, build in found:
        try:
            readable[name] = build()
        except InputError as error:
            unreadable[name] = str(error)
    return Catalog(readable, unreadable)


class Classes(Listing[MethodClass]):
    """Classes of methods by name."""

    def to_dict(self) -> dict[str, Any]:
        return {"classes": [method_class.to_dict() for method_class in self.values()]}

    def _rows(self) -> list[list[str]]:
        return [["class", "calculus", "meant for", "blocks"]] + [
            [name, CALCULI[c.calculus], _meant_for(c), " ".join(c.blocks)]
            for name, c in self.items()
        ]

    def __str__(self) -> str:
        return str(*self.values()) if len(self) == 1 else wrapping_table(self._rows())

    def _repr_markdown_(self) -> str:
        if len(self) == 1:
            return next(iter(self.values()))._repr_markdown_()
        return markdown_table(self._rows())


def _meant_for(method_class: MethodClass) -> str:
    order = f"strong {method_class.strong}" if method_class.strong else f"weak {method_class.order}"
    return order + f", {method_class.structure}" * (method_class.structure != "general")


def classes(name: ClassSource | None = None) -> Classes:
    """The built-in classes of methods by name, or only the one that ``name`` gives.

    >>> classes()["RS"].calculus, classes()["W2Ito"].weights
    ('stratonovich', ('alpha', 'beta0', 'beta1'))
    """
    found = BUILT_IN.values() if name is None else [load_class(name)]
    return Classes({definition.name: as_method_class(definition) for definition in found})
