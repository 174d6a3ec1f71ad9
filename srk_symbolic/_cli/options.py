"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import srk_symbolic as srk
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
    str | None,
    Option(
        "--order",
        metavar="P",
        help="The weak order, or a pair such as 3,2 with the order without noise first. By default "
        "it is the order that the file states, or else the one that its class is meant for.",
    ),
]
Strong = Annotated[str | None, Option("--strong", metavar="P", help="The strong order.")]
Structure = Annotated[
    str | None,
    Option(
        "--structure",
        metavar="NOISE",
        help="constant, additive, scalar, diagonal, commutative or general.",
    ),
]
Class = Annotated[
    str | None,
    Option(
        "--class", metavar="NAME", help="The class: see srk classes. It overrides the source's."
    ),
]
Stages = Annotated[int | None, Option("--stages", metavar="S", help="The number of stages.")]
Timeout = Annotated[float, Option("--timeout", metavar="SECONDS", help="The time limit.")]
Generate = Annotated[
    bool,
    Option("--generate", help="Use necessary and sufficient conditions, derived from the step."),
]
NoiseModel = Annotated[
    str,
    Option(
        "--noise-model",
        metavar="MODEL",
        help="The random variables that mix several noises: paired (ours), published (the "
        "paper's), or no-areas (leave out the Lévy areas).",
    ),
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


def assignments(given: list[str] | None, function: Callable[..., object]) -> dict[str, Any]:
    """Parse NAME=VALUE arguments, refusing names that are keyword options of ``function``."""
    values: dict[str, str] = {}
    for item in given or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not value or not name.isidentifier():
            raise InputError(
                f"expected a parameter with its value, such as c3=1/2, not {quoted(item)}"
            )
        if name in (function.__kwdefaults__ or ()):
            raise InputError(f"{name} is an option here, so no symbol of that name can be set")
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = value
    return values


def in_class(sources: list[str], method_class: str | None) -> list[Any]:
    """Load each source in ``method_class``, if given. An unnamed scheme gets its file's name."""
    if method_class is None:
        return sources
    loaded = ((source, srk.load(source, method_class=method_class)) for source in sources)
    return [scheme.replace(name=scheme.name or Path(source).stem) for source, scheme in loaded]


def goal(order: str | None, strong: str | None, structure: str | None) -> dict[str, Any]:
    pair = order.strip("()[] ").split(",") if order and "," in order else None
    return {"order": pair or order, "strong": strong, "structure": structure}
