"""The catalogue and the classes, as mappings that print as tables."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

from conditions.bad_input import InputError, located
from conditions.blocks.goal import Goal
from conditions.classes import BUILT_IN
from conditions.diagnosis import ClassFit
from conditions.reports import Report, grid, markdown_table, markdown_text, printable, wrapped
from conditions.steps.method import CALCULI, STRUCTURES, Method
from conditions.tableaux.method_class import MethodClass, as_method_class
from conditions.tableaux.tableau import Tableau
from srk_symbolic import _catalog, _files
from srk_symbolic._catalog import facts
from srk_symbolic._loading import ClassSource, file_candidates, load_class
from srk_symbolic._verifying import diagnosed

_Item = TypeVar("_Item")
_SHORT = {"constant": "const.", "diagonal": "diag.", "commutative": "comm."}  # to fit 80 columns
_HEADER = ["scheme", "ODE", *(_SHORT.get(name, name) for name in STRUCTURES), "cost"]
_LEGEND = (
    "The columns give the order without noise, and the weak order, or strong/weak, for constant, "
    "additive, scalar, diagonal, commutative and general noise. A dash means that the scheme does "
    "not converge. The cost of a step with two noises is its evaluations of the drift, those of "
    "each column, and its random variables. A star marks a drift-implicit scheme, whose stages "
    "count once, however often they are solved."
)


class Listing(Report, Mapping[str, _Item]):
    def __init__(self, items: Mapping[str, _Item]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> _Item:
        alike = (key for key in self._items if key.lower() == str(name).lower())
        return self._items[name if name in self._items else next(alike, name)]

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


def _class_of(scheme: Method) -> str | None:
    return scheme.method_class if isinstance(scheme, Tableau) else None


class Catalog(Listing[Method]):
    """A mapping from names, in any letter case, to methods; see the example of :func:`catalog`.

    Args:
        items: The methods by name.
        unreadable: For a file, the error of each tableau that could not be read, by name. It is
            kept as an attribute.
    """

    def __init__(self, items: Mapping[str, Method], unreadable: Mapping[str, str]) -> None:
        super().__init__(items)
        self.unreadable = dict(unreadable)

    def _facts(self, name: str) -> dict[str, Any]:
        return facts.stored()[name]

    def to_dict(self) -> dict[str, Any]:
        schemes = [
            {
                "name": name,
                "order": scheme.order and list(scheme.order),
                "strong": scheme.strong,
                "structure": scheme.structure,
                "stages": scheme.stages if isinstance(scheme, Tableau) else None,
                "class": _class_of(scheme),
                "calculus": scheme.calculus,
                "source": scheme.source,
            }
            | self._facts(name)
            for name, scheme in self.items()
        ]
        return {"schemes": schemes, "unreadable": self.unreadable}

    def _groups(self) -> dict[str, list[list[str]]]:
        """The rows of the table, under the title of each class."""
        groups: dict[str, list[list[str]]] = {}
        places = [*BUILT_IN, None]
        for name in sorted(self, key=lambda name: places.index(_class_of(self[name]))):
            scheme, found = self[name], self._facts(name)
            title = f"class {kind}" if (kind := _class_of(scheme)) else "no tableau"
            orders = (
                str(weak) if strong is None else f"{strong}/{weak}" if weak else "-"
                for strong, weak in found["by_structure"].values()
            )
            cost = "{}, {}, {}".format(*found["evaluations"], found["variables"])
            row = [
                f"{name}*" if found["implicit"] else name,
                str(found["deterministic"]),
                *orders,
                cost,
            ]
            groups.setdefault(f"{title}, {CALCULI[scheme.calculus]}", []).append(row)
        return groups

    def __str__(self) -> str:
        groups = self._groups()
        rows = [_HEADER, *(row for group in groups.values() for row in group)]
        lines = iter(grid(rows, "l" + "r" * (1 + len(STRUCTURES)), "  ").split("\n"))
        parts = [next(lines)]
        parts += ["\n".join([title, *islice(lines, len(group))]) for title, group in groups.items()]
        return "\n".join(parts) + f"\n\n{wrapped(_LEGEND)}"

    def _repr_markdown_(self) -> str:
        rows = [_HEADER]
        for title, group in self._groups().items():
            rows.append([f"**{title}**", *[""] * (len(_HEADER) - 1)])
            rows += [[name.replace("*", "\\*"), *cells] for name, *cells in group]
        return f"{markdown_table(rows)}\n\n{_LEGEND}"


class FileCatalog(Catalog):
    """The tableaux of a file, each with the classes in which it has its order."""

    @cached_property
    def _verdicts(self) -> dict[str, dict[str, Any]]:
        return {name: _finding(scheme) for name, scheme in self.items()}

    def _facts(self, name: str) -> dict[str, Any]:
        return self._verdicts[name]

    def _rows(self) -> list[list[str]]:
        return [["name", "read as", "fits", "finding"]] + [
            [
                printable(name)[:28],
                printable(_class_of(self[name]) or "")[:14],
                ", ".join(printable(fit["class"])[:14] for fit in found["fits"][:1]) or "none",
                printable(found["finding"]),
            ]
            for name, found in self._verdicts.items()
        ]

    def _errors(self) -> list[str]:
        return [f"{name} cannot be read: {error}" for name, error in self.unreadable.items()]

    def __str__(self) -> str:
        errors = (wrapped(printable(error), hanging="  ") for error in self._errors())
        return "\n".join([wrapping_table(self._rows()), *errors] if self else errors)

    def _repr_markdown_(self) -> str:
        table = markdown_table([list(map(markdown_text, row)) for row in self._rows()])
        return "\n\n".join([table, *map(markdown_text, self._errors())])


def _finding(scheme: Method) -> dict[str, Any]:
    goal = Goal.of(scheme)
    try:
        verdict, _ = diagnosed(scheme, goal)
    except InputError as error:
        return {"fits": [], "finding": str(error)}
    fits = [ClassFit(verdict.method_class or "", str(goal))] if verdict else verdict.fits
    finding = fits[0].order if fits else f"{goal} is not verified"
    if not fits and verdict.nearest and verdict.nearest.differences:
        finding += f"; near {verdict.nearest.name}"
    return {"fits": [fit.to_dict() for fit in fits], "finding": finding}


def catalog(
    file: _files.PathLike | None = None,
    *,
    encoding: str | None = None,
    method_class: ClassSource | None = None,
) -> Catalog:
    """List the built-in schemes, or the tableaux in a file.

    Args:
        file: The file to list; by default the built-in schemes are listed.
        encoding: The file's code page, such as "cp1251". By default it is detected.
        method_class: List only the built-in schemes of this class, or read the file in it.

    Returns:
        A :class:`Catalog`, which maps names to methods and prints as a table.

    Raises:
        InputError: For an unknown class, or a file that holds no tableau.

    Example:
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
    return FileCatalog(readable, unreadable)


class Classes(Listing[MethodClass]):
    """A mapping from names, in any letter case, to classes; see the example of :func:`classes`.

    Args:
        items: Each :class:`MethodClass` by its name.
    """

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
    return order if method_class.structure == "general" else f"{order}, {method_class.structure}"


def classes(name: ClassSource | None = None) -> Classes:
    """List the built-in classes of methods.

    Args:
        name: Give only this class, which then prints with its step: a name, a :class:`MethodClass`,
            or a file with one of its tableaux.

    Returns:
        :class:`Classes`, which maps names to classes and prints as a table.

    Raises:
        InputError: For an unknown class.

    Example:
        >>> classes()["RS"].calculus, classes()["W2Ito"].weights
        ('stratonovich', ('alpha', 'beta0', 'beta1'))
    """
    found = BUILT_IN.values() if name is None else [load_class(name)]
    return Classes({definition.name: as_method_class(definition) for definition in found})
