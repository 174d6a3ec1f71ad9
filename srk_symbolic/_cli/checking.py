"""Commands that look at a method, or at the conditions."""

from typing import Annotated, Any

from typer import Argument, Option

import srk_symbolic as srk
from conditions.bad_input import InputError
from conditions.reports import printable, wrapped
from srk_symbolic._cli import options as o
from srk_symbolic._cli.output import finish


def verify(
    source: o.Source,
    order: o.Order = None,
    strong: o.Strong = None,
    structure: o.Structure = None,
    tol: o.Tol = None,
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Check a tableau against the order conditions, exactly.

    Shows each condition that fails, the order that the scheme really has, and a repair where one
    entry is to blame. Exits with 1 unless the order is proved.

    Example: srk verify DRI1
    """
    scheme = srk.load(source, name, encoding=encoding, method_class=method_class)
    verdict = srk.verify(scheme, **o.goal(order, strong, structure), tol=tol)
    finish(verdict, as_json, yes=verdict.holds)


def show(
    source: o.Source,
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Print a tableau, as it was read.

    Example: srk show RI6
    """
    scheme = srk.load(source, name, encoding=encoding, method_class=method_class)
    result = scheme.to_dict(nodes=True) if isinstance(scheme, srk.Tableau) else scheme
    credit = wrapped(f"Source: {printable(scheme.source)}") if scheme.source else ""
    layout = scheme.array().legend() if isinstance(scheme, srk.Tableau) else ""
    finish(result, as_json, text="\n\n".join(filter(None, [str(scheme), layout, credit])))


def catalog(
    file: Annotated[str | None, Argument(metavar="[FILE]", help="List this file instead.")] = None,
    method_class: o.Class = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """List the built-in schemes, or the tableaux in a file.

    Example: srk catalog
    """
    finish(srk.catalog(file, encoding=encoding, method_class=method_class), as_json)


def classes(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Show this one's step.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the classes of methods, with their blocks.

    Example: srk classes
    """
    finish(srk.classes(name), as_json)


def conditions(
    source: Annotated[
        str | None,
        Argument(metavar="[SOURCE]", help="Generate for this symbolic tableau, or this class."),
    ] = None,
    stages: Annotated[
        int | None, Option("--stages", metavar="S", help="Expand for S stages.")
    ] = None,
    method_class: o.Class = None,
    order: o.Order = None,
    strong: o.Strong = None,
    structure: o.Structure = None,
    trees: Annotated[bool, Option("--trees", help="Show the trees behind each condition.")] = False,
    generate: o.Generate = False,
    noises: o.AnyNoises = None,
    noise_model: o.NoiseModel = "paired",
    to: Annotated[
        str, Option("--to", metavar="FORMAT", help="text, latex, json or python.")
    ] = "text",
    as_json: o.Json = False,
) -> None:
    """Print the order conditions of a class, by default the paper's 59.

    Example: srk conditions --stages 2 --to latex
    """
    goal = o.goal(order, strong, structure)
    if generate or source is not None or (method_class and (noises or noise_model != "paired")):
        subject: Any = source or next(iter(srk.classes(method_class or "2009").values()))
        if source and method_class:
            subject = srk.load(source, method_class=method_class)
        found = srk.generate_conditions(
            subject, **goal, stages=stages, noises=noises, noise_model=noise_model
        )
    elif noises is not None or noise_model != "paired":
        raise InputError("--noises and --noise-model go with --generate")
    else:
        found = srk.conditions(stages, **goal, trees=trees, method_class=method_class)
    finish(found, as_json, text=None if to == "text" else srk.export(found, to).rstrip("\n"))


def order(
    source: o.Source,
    structure: o.Structure = None,
    noises: o.AnyNoises = None,
    noise_model: o.NoiseModel = "paired",
    tol: o.Tol = None,
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Find the true weak and strong order from the tree expansion.

    Shows them for each structure of noise, and the trees that break the next order.

    Example: srk order DRI1 --noise-model published
    """
    scheme = srk.load(source, name, encoding=encoding, method_class=method_class)
    found = srk.order(scheme, noises=noises, noise_model=noise_model, tol=tol, structure=structure)
    finish(found, as_json)


def error(
    source: o.Source,
    noises: o.Noises = 1,
    strong: Annotated[
        bool | None, Option("--strong/--weak", help="Which error; by default the scheme's own.")
    ] = None,
    structure: o.Structure = None,
    tol: o.Tol = None,
    noise_model: o.NoiseModel = "paired",
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Give the leading error coefficients and their norm.

    Example: srk error DRI1 --noises 2
    """
    scheme = srk.load(source, name, encoding=encoding, method_class=method_class)
    found = srk.error(
        scheme, noises=noises, noise_model=noise_model, strong=strong, structure=structure, tol=tol
    )
    finish(found, as_json)


def stability(
    sources: o.Sources, method_class: o.Class = None, plot: o.Plot = None, as_json: o.Json = False
) -> None:
    """Give the mean-square stability function, and plot its region.

    Example: srk stability EM RI6 DRI1 --plot regions.png
    """
    result = srk.stability(o.in_class(sources, method_class))
    if plot is not None:
        from srk_symbolic._plots import save_plots

        save_plots(plot, result.plot)
    finish(result, as_json)


COMMANDS = (verify, show, catalog, classes, conditions, order, error, stability)
