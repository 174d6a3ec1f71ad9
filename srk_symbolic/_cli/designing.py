"""Commands that find methods, and write them out."""

from typing import Annotated, Any

from typer import Argument, Option

import srk_symbolic as srk
from conditions.bad_input import InputError
from srk_symbolic._cli import options as o
from srk_symbolic._cli.output import check_output, finish, note, progress_bar


def _save(tableau: Any, output: str | None) -> None:
    if output is not None:
        srk.export(tableau, path=output)
        note("", f"wrote {output}")


def families(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Show this family in full.")
    ] = None,
    rebuild: Annotated[
        bool,
        Option("--rebuild", help="Derive them from the conditions, and compare with the paper."),
    ] = False,
    to: Annotated[
        str, Option("--to", metavar="FORMAT", help="text or latex, for the derivation.")
    ] = "text",
    as_json: o.Json = False,
) -> None:
    """List the paper's families, or prove the classification.

    Example: srk families 4aii
    """
    if to not in ("text", "latex") or (to == "latex" and not rebuild):
        raise InputError("--to latex goes with --rebuild; for one family use srk export NAME")
    if not rebuild:
        finish(srk.families(name), as_json)
    if name is not None:
        raise InputError("--rebuild derives all families at once; leave out the name")
    result = srk.rebuild()
    text = (
        None if as_json else result.to_latex() if to == "latex" else f"{result.proof()}\n\n{result}"
    )
    finish(result, as_json, yes=result.matches_published, text=text)


def derive(
    family: Annotated[
        str,
        Argument(
            metavar="FAMILY", help="order11, order21, or a case such as 4aii.", show_default=False
        ),
    ],
    parameters: o.Parameters = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="A name for the member.")
    ] = None,
    output: o.Output = None,
    as_json: o.Json = False,
) -> None:
    """Give an exact member of a family.

    Parameters that are left out stay symbols.

    Example: srk derive 4aii c1=1 "c3=sqrt(2/3)" c10=1/2 c11=2 -o member.json
    """
    member = srk.derive(family, name=name, **o.assignments(parameters))
    _save(member, output)
    finish(member, as_json)


def classify(
    source: o.Source,
    tol: o.Tol = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Name the families that hold a tableau, with its parameters.

    Example: srk classify RI5
    """
    result = srk.classify(srk.load(source, name, encoding=encoding), tol=tol)
    finish(result, as_json, yes=bool(result))


def solve(
    source: o.Source,
    extend: Annotated[
        bool, Option("--extend", help="Keep only A0 and alpha, and extend that ODE method.")
    ] = False,
    order: o.Order = None,
    timeout: Annotated[float, Option("--timeout", metavar="SECONDS", help="The time limit.")] = 60,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write one verified member to a file."),
    ] = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Complete a tableau with unknowns, or extend an ODE method.

    Any name in an entry is an unknown. Exits with 1 if no completion is found.

    Example: srk solve RDI3WM --extend -o ralston.json
    """
    check_output(output, source)
    scheme = srk.load(source, name, encoding=encoding)
    if extend and order not in (None, 2):
        raise InputError("--extend is to weak order 2")
    with progress_bar("solving"):
        result = (
            srk.extend(scheme, timeout=timeout)
            if extend
            else srk.solve(scheme, order=order, timeout=timeout)
        )
    if result.example is not None:
        _save(result.example, output)
    elif output is not None:
        note("", f"there is no member to write to {output}")
    finish(result, as_json, yes=bool(result))


def optimize(
    arguments: Annotated[
        list[str] | None,
        Argument(
            metavar="FAMILY NAME=VALUE",
            help="The family (by default all of order 2), and parameters to fix.",
            show_default=False,
        ),
    ] = None,
    noises: o.Noises = 1,
    zero: Annotated[
        list[str] | None, Option("--zero", metavar="BLOCK", help="A block that must vanish: A2.")
    ] = None,
    deterministic_order: Annotated[
        int | None, Option("--deterministic-order", metavar="P", help="The order without noise.")
    ] = None,
    bound: Annotated[
        str, Option("--bound", metavar="X", help="The largest size of a coefficient.")
    ] = "100",
    restarts: Annotated[
        int | None,
        Option("--restarts", metavar="N", help="Random starts in each part of a family."),
    ] = None,
    seed: o.Seed = 0,
    output: o.Output = None,
    as_json: o.Json = False,
) -> None:
    """Find the member with the smallest error norm.

    Example: srk optimize 4aii --zero A2 --deterministic-order 3 --bound 2
    """
    check_output(output)
    rest = list(arguments or ())
    family = rest.pop(0) if rest and "=" not in rest[0] else None
    with progress_bar("optimising") as progress:
        best = srk.optimize(
            family,
            noises=noises,
            zero=zero or (),
            deterministic_order=deterministic_order,
            bound=bound,
            seed=seed,
            restarts=restarts,
            progress=progress,
            **o.assignments(rest),
        )
    if best is None:
        nothing = dict.fromkeys(("norm", "family", "tableau"))
        finish(nothing, as_json, yes=False, text="No member that meets the requirements was found.")
    _save(best.tableau, output)
    finish(best, as_json)


def export(
    source: o.Source,
    to: Annotated[
        str | None,
        Option(
            "--to",
            metavar="FORMAT",
            help="json, toml, csv, latex, markdown, python, julia, matlab, c, fortran or diffrax.",
        ),
    ] = None,
    stepper: Annotated[
        bool, Option("--stepper", help="A step function, for python, julia, matlab or c.")
    ] = False,
    digits: Annotated[
        int | None, Option("--digits", metavar="N", help="Round to N significant digits.")
    ] = None,
    noise_model: o.NoiseModel = "paired",
    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="FILE", help="Write to a file; its suffix can stand for --to."
        ),
    ] = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: Annotated[bool, Option("--json", help="The same as --to json.")] = False,
) -> None:
    """Write coefficients, or a step function, for another tool.

    Example: srk export DRI1 --to c --stepper -o dri1.c
    """
    check_output(output, source)
    if as_json and to not in (None, "json"):
        raise InputError("give --json or --to, not both")
    to = "json" if as_json else to
    subject = source if source == "conditions" else srk.load(source, name, encoding=encoding)
    text = srk.export(
        subject, to, path=output, stepper=stepper, digits=digits, noise_model=noise_model
    )
    if output is None:
        finish(text.rstrip("\n"), as_json=False)
    note("", f"wrote {output}")


COMMANDS = (families, derive, classify, solve, optimize, export)
