"""Arguments and options that several commands share."""

import re
from typing import Annotated

from typer import Argument, Option

from conditions.bad_input import InputError, quoted

_SOURCE = "a file, - for standard input, a catalogue scheme or a family"

Source = Annotated[
    str, Argument(metavar="SOURCE", help=f"The method: {_SOURCE}.", show_default=False)
]
Sources = Annotated[
    list[str],
    Argument(
        metavar="SOURCE",
        help=f"Each is {_SOURCE}. FILE:NAME picks from a file.",
        show_default=False,
    ),
]
Parameters = Annotated[
    list[str] | None,
    Argument(metavar="NAME=VALUE", help="Such as c3=1/2.", show_default=False),
]
Name = Annotated[
    str | None, Option("--name", metavar="NAME", help="Which tableau, if the file has several.")
]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="The file's code page, such as cp1251."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Tol = Annotated[
    str | None,
    Option("--tol", metavar="X", help="The largest residual allowed; 0 asks for exactness."),
]
Order = Annotated[
    int | None,
    Option("--order", metavar="1|2", help="The weak order asked; by default the claim, else 2."),
]
NoiseModel = Annotated[
    str, Option("--noise-model", metavar="MODEL", help="paired, or the paper's: published.")
]
Noises = Annotated[int, Option("--noises", metavar="M", help="The number of noises.")]
AnyNoises = Annotated[
    int | None,
    Option("--noises", metavar="M", help="The number of noises; by default every number."),
]
Output = Annotated[
    str | None,
    Option("--output", "-o", metavar="FILE", help="Write to a file, in the format of its suffix."),
]
Plot = Annotated[
    str | None, Option("--plot", metavar="FILE", help="Draw to a .png, .pdf or .svg file.")
]
Seed = Annotated[int, Option("--seed", metavar="S", help="One seed gives one result.")]
Workers = Annotated[
    int | None, Option("--workers", metavar="W", help="Threads; by default one a core.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
]


def assignments(given: list[str] | None) -> dict[str, str]:
    """NAME=VALUE arguments, whose names are the paper's parameters."""
    values: dict[str, str] = {}
    for item in given or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not value or not re.fullmatch(r"c[0-9]+", name):
            raise InputError(
                f"expected a parameter with its value, such as c3=1/2, not {quoted(item)}"
            )
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = value
    return values
