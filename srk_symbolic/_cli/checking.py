"""Commands that look at a method, or at the conditions."""

from typing import Annotated

from typer import Argument, Option

import srk_symbolic as srk
from conditions.bad_input import InputError
from srk_symbolic._cli import options as o
from srk_symbolic._cli.output import finish


def verify(
    source: o.Source,
    order: o.Order = None,
    tol: o.Tol = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Check a tableau against the order conditions, exactly.

    Shows each condition that fails, whether the order is really lost, and a repair where one
    entry is to blame. Exits with 1 unless the order is proved.

    Example: srk verify DRI1
    """
    verdict = srk.verify(srk.load(source, name, encoding=encoding), order=order, tol=tol)
    finish(verdict, as_json, yes=verdict.holds)


def show(
    source: o.Source, name: o.Name = None, encoding: o.Encoding = None, as_json: o.Json = False
) -> None:
    """Print a tableau, as it was read.

    Example: srk show RI6
    """
    scheme = srk.load(source, name, encoding=encoding)
    finish(
        scheme.to_dict(nodes=True) if isinstance(scheme, srk.Tableau) else scheme,
        as_json,
        text=str(scheme),
    )


def catalog(
    file: Annotated[str | None, Argument(metavar="[FILE]", help="List this file instead.")] = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """List the built-in schemes, or the tableaux in a file.

    Example: srk catalog
    """
    finish(srk.catalog(file, encoding=encoding), as_json)


def conditions(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SOURCE]", help="Generate for this symbolic tableau, or class (2009, 2008)."
        ),
    ] = None,
    stages: Annotated[
        int | None, Option("--stages", metavar="S", help="Expand for S stages.")
    ] = None,
    order: Annotated[int, Option("--order", metavar="1|2", help="The weak order.")] = 2,
    trees: Annotated[bool, Option("--trees", help="Show the trees behind each condition.")] = False,
    generate: Annotated[
        bool, Option("--generate", help="Derive necessary and sufficient conditions from the step.")
    ] = False,
    noises: o.AnyNoises = None,
    noise_model: o.NoiseModel = "paired",
    to: Annotated[
        str, Option("--to", metavar="FORMAT", help="text, latex, json or python.")
    ] = "text",
    as_json: o.Json = False,
) -> None:
    """Print the paper's 59 conditions, or generate them from the trees.

    Example: srk conditions --stages 2 --to latex
    """
    if generate or source is not None:
        found = srk.generate_conditions(
            source or "2009", order=order, stages=stages, noises=noises, noise_model=noise_model
        )
    elif noises is not None or noise_model != "paired":
        raise InputError("--noises and --noise-model go with --generate")
    else:
        found = srk.conditions(stages, order=order, trees=trees)
    finish(found, as_json, text=None if to == "text" else srk.export(found, to).rstrip("\n"))


def order(
    source: o.Source,
    noises: o.AnyNoises = None,
    noise_model: o.NoiseModel = "paired",
    tol: o.Tol = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Find the true weak order from the tree expansion.

    Shows the trees that break the next order.

    Example: srk order DRI1 --noise-model published
    """
    scheme = srk.load(source, name, encoding=encoding)
    finish(srk.order(scheme, noises=noises, noise_model=noise_model, tol=tol), as_json)


def error(
    source: o.Source,
    noises: o.Noises = 1,
    noise_model: o.NoiseModel = "paired",
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Give the leading error coefficients and their norm.

    Example: srk error DRI1 --noises 2
    """
    scheme = srk.load(source, name, encoding=encoding)
    finish(srk.error(scheme, noises=noises, noise_model=noise_model), as_json)


def stability(sources: o.Sources, plot: o.Plot = None, as_json: o.Json = False) -> None:
    """Give the mean-square stability function, and plot its region.

    Example: srk stability EM RI6 DRI1 --plot regions.png
    """
    result = srk.stability(sources)
    if plot is not None:
        from srk_symbolic._plots import save_plots

        save_plots(plot, result.plot)
    finish(result, as_json)


COMMANDS = (verify, show, catalog, conditions, order, error, stability)
