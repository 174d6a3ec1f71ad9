"""The catalogue and the families, as mappings that print as tables."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, TypeVar

from conditions.bad_input import InputError, located
from conditions.reports import (
    Report,
    grid,
    listed,
    markdown_table,
    markdown_text,
    math_table,
    printable,
    wrapped,
)
from conditions.tableaux.tableau import Tableau
from families.paper import published
from families.paper.family import Family
from srk_symbolic import _catalog, _files
from srk_symbolic._loading import Scheme, file_candidates

_Item = TypeVar("_Item")


class _Listing(Report, Mapping[str, _Item]):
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


def _table(rows: list[list[str]]) -> str:
    """A table whose last column wraps."""
    starts = [line[:-1] for line in grid([[*row[:-1], "|"] for row in rows]).split("\n")]
    return "\n".join(
        wrapped(row[-1], start, " " * min(40, len(start))) or start.rstrip()
        for start, row in zip(starts, rows, strict=True)
    )


class Catalog(_Listing[Scheme]):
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
        return "\n".join([_table(self._rows()), *errors])

    def _repr_markdown_(self) -> str:
        return markdown_table([list(map(markdown_text, row)) for row in self._rows()])


def catalog(file: _files.PathLike | None = None, *, encoding: str | None = None) -> Catalog:
    """The built-in schemes by name, or the tableaux in ``file``.

    >>> catalog()["RI6"].order
    (2, 2)
    """
    if file is None:
        return Catalog({name: loader() for name, loader in _catalog.schemes().items()}, {})
    with located(_files.shown(file)):
        found = file_candidates(_files.read_bytes(file), str(file), encoding)
    readable, unreadable = {}, {}
    for name, build in found:
        try:
            readable[name] = build()
        except InputError as error:
            unreadable[name] = str(error)
    return Catalog(readable, unreadable)


class Families(_Listing[Family]):
    """The published families by name. ``empty`` names the cases that have no member."""

    empty = published.EMPTY

    def to_dict(self) -> dict[str, Any]:
        return {
            "families": [family.to_dict() for family in self.values()],
            "empty": list(self.empty),
        }

    def _footer(self) -> str:
        return (
            "Every family needs c1 = ±1, and those of order (2, 2) need c3 ≠ 0 and c4 ≠ 0. "
            f"The cases {listed(self.empty)} are empty."
        )

    def _rows(self, latex: bool) -> list[list[str]]:
        rows = [["family", "order", "parameters", "further constraints"]]
        for name, family in self.items():
            own = family.constraints[3 if name in published.CASES else 1 :]
            cells = [name, str(family.tableau.order), _spans(family.parameters)]
            if latex:  # Two to a line, so that the table fits a page.
                texts = [constraint.to_latex() for constraint in own]
                lines = [r",\ ".join(texts[i : i + 2]) for i in range(0, len(texts), 2)] or [""]
                rows.append([*(rf"\text{{{cell}}}" for cell in cells), lines[0]])
                rows += [["", "", "", line] for line in lines[1:]]
            else:
                rows.append([*cells, ", ".join(map(str, own))])
        return rows

    def __str__(self) -> str:
        if len(self) == 1:
            return str(*self.values())
        return f"{_table(self._rows(latex=False))}\n\n{wrapped(self._footer())}"

    def _repr_markdown_(self) -> str:
        if len(self) == 1:
            return next(iter(self.values()))._repr_markdown_()
        header, *rows = self._rows(latex=True)
        return f"{math_table(header, rows)}\n\n{self._footer()}"


def _spans(parameters: tuple[str, ...]) -> str:
    """Such as "c1, c3-c13"."""
    pairs = enumerate(int(name[1:]) for name in parameters)
    runs = [[n for _, n in run] for _, run in groupby(pairs, key=lambda pair: pair[1] - pair[0])]
    return ", ".join(f"c{run[0]}" + f"-c{run[-1]}" * (len(run) > 1) for run in runs)


def families(name: str | None = None) -> Families:
    """The paper's families by name: order11, order21, and the fifteen cases such as 4aii.

    With ``name``, only that one.

    >>> families()["4aii"].constraints
    (c1^2 = 1, c3 ≠ 0, c4 ≠ 0, c10 ≠ 0, c11 ≠ 0, c10 ≠ c11, c11 ≠ c1)
    """
    found = map(published.published, published.NAMES if name is None else [name])
    return Families({family.name: family for family in found})
