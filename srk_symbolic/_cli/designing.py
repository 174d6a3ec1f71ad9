"""Commands that find methods, and write them out."""

from contextlib import nullcontext
from typing import Annotated, Any

from typer import Argument, Option

import srk_symbolic as srk
from conditions.bad_input import InputError, quoted, unknown
from conditions.reports import wrapped
from srk_symbolic._cli import options as o
from srk_symbolic._cli.output import check_output, finish
from srk_symbolic._progress import note, progress_bar


def _check_export(output: str | None, source: str | None = None) -> None:
    if output is not None:
        from srk_symbolic._exporters import format_for

        check_output(output, source)
        format_for(None, output)


def _save(tableau: Any, output: str | None, what: str = "") -> None:
    if output is not None:
        srk.export(tableau, path=output)
        note("", f"wrote {output}: {what}" if what else f"wrote {output}")


def families(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Show this family in full.")
    ] = None,
    rebuild: Annotated[
        bool,
        Option("--rebuild", help="Derive them from the conditions, and compare with the paper."),
    ] = False,
    to: Annotated[
        str | None,
        Option("--to", metavar="FORMAT", help="Print the whole derivation, as text or latex."),
    ] = None,
    method_class: o.Class = None,
    stages: o.Stages = None,
    order: o.Order = None,
    strong: o.Strong = None,
    structure: o.Structure = None,
    timeout: o.Timeout = 60,
    generate: o.Generate = False,
    as_json: o.Json = False,
) -> None:
    """List the paper's families, or classify the methods of any class.

    With --stages, the solver finds all explicit methods of that size, and says whether its answer
    is complete. Exits with 1 if it finds none.

    Example: srk families 4aii
    """
    if to not in (None, "text", "latex"):
        raise unknown("format", to, ("text", "latex"))
    if to == "latex" and not rebuild:
        raise InputError("--to latex goes with --rebuild; for one family use srk export NAME")
    goal = o.goal(order, strong, structure)
    if rebuild and (method_class or generate or any(goal.values())):
        raise InputError("--rebuild derives the paper's families, for its own class and orders")
    if not rebuild:
        with progress_bar("solving") if stages else nullcontext():
            found = srk.families(
                name,
                method_class=method_class,
                stages=stages,
                timeout=timeout,
                generate=generate,
                **goal,
            )
        finish(found, as_json, yes=bool(found))
    if name is not None or stages is not None:
        raise InputError(
            "--rebuild derives all the paper's families; leave out the name or --stages"
        )
    result = srk.rebuild()
    if to == "latex":
        text = result.to_latex()
    elif to == "text":
        text = f"{result.proof()}\n\n{result}"
    else:
        text = f"{result}\n\nAdd --to text or --to latex for the derivation, case by case."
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
    _check_export(output)
    member = srk.derive(family, name=name, **o.assignments(parameters, srk.derive))
    _save(member, output)
    finish(member, as_json)


def classify(
    source: o.Source,
    tol: o.Tol = None,
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Name the families that hold a tableau, with its parameters.

    Example: srk classify RI5
    """
    scheme = srk.load(source, name, encoding=encoding, method_class=method_class)
    result = srk.classify(scheme, tol=tol)
    finish(result, as_json, yes=bool(result))


def _ode(source: str, name: str | None, encoding: str | None, method_class: str | None) -> Any:
    """Load the method to extend: in its own class if possible, else in ``method_class``."""
    from srk_symbolic._designing import reading_an_ode_method

    with reading_an_ode_method():
        try:
            return srk.load(source, name, encoding=encoding)
        except InputError:
            if method_class is None or source == "-":
                raise
            return srk.load(source, name, encoding=encoding, method_class=method_class)


def solve(
    source: o.Source,
    extend: Annotated[
        bool, Option("--extend", help="Keep only the drift part, and extend that ODE method.")
    ] = False,
    order: o.Order = None,
    strong: o.Strong = None,
    structure: o.Structure = None,
    timeout: o.Timeout = 60,
    generate: o.Generate = False,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write a good, verified member to a file."),
    ] = None,
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Complete a tableau with unknowns, or extend an ODE method.

    Any name in an entry is an unknown. Exits with 1 if no completion is found.

    Example: srk solve RDI3WM --extend -o ralston.json
    """
    _check_export(output, source)
    goal: dict[str, Any] = o.goal(order, strong, structure) | {
        "timeout": timeout,
        "generate": generate,
    }
    with progress_bar("solving"):
        if extend:
            scheme = _ode(source, name, encoding, method_class)
            result = srk.extend(scheme, method_class=method_class, **goal)
        else:
            scheme = srk.load(source, name, encoding=encoding, method_class=method_class)
            result = srk.solve(scheme, **goal)
        member = None if output is None else result.example
    if member is not None:
        _save(member, output, result._origin_of_example())
    elif output is not None:
        note("", f"there is no member to write to {output}")
    finish(result, as_json, yes=bool(result))


def optimize(
    arguments: Annotated[
        list[str] | None,
        Argument(
            metavar="SOURCE NAME=VALUE",
            help="A family or a file with symbols (by default all the paper's families of order "
            "2), and symbols to fix.",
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
    order: o.Order = None,
    strong: o.Strong = None,
    structure: o.Structure = None,
    output: o.Output = None,
    method_class: o.Class = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Find the member with the smallest error norm.

    Example: srk optimize 4aii --zero A2 --bound 2 --restarts 5
    """
    rest = list(arguments or ())
    family: Any = rest.pop(0) if rest and "=" not in rest[0] else None
    _check_export(output, family)
    if method_class or name or encoding:
        if family is None:
            raise InputError("--class, --name and --encoding go with a SOURCE")
        from srk_symbolic._loading import load_all

        family = load_all(family, "has no entries to choose", name, encoding, method_class)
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
            **o.goal(order, strong, structure),
            **o.assignments(rest, srk.optimize),
        )
    if best is None:
        nothing = dict.fromkeys(("norm", "family", "tableau"))
        text = (
            "No member that meets the requirements was found. srk solve tells whether the order "
            "conditions have any solution; if they do, a wider --bound may help."
        )
        finish(nothing, as_json, yes=False, text=wrapped(text))
    _save(best.tableau, output)
    finish(best, as_json)


def _stages(text: str | None) -> int | str | None:
    if text is not None and text.isdecimal() and len(text) < 10:
        return int(text)
    if text is not None and text.strip("ab"):
        raise InputError(f"--stages takes a number, or a word of a and b, not {quoted(text)}")
    return text


def search(
    source: Annotated[
        str | None,
        Argument(metavar="[SOURCE]", help="A tableau with unknowns.", show_default=False),
    ] = None,
    method_class: o.Class = None,
    stages: Annotated[
        str | None,
        Option(
            "--stages",
            metavar="S",
            help="The number of stages. For a random tableau, its evaluations: a for the drift "
            "and b for the columns.",
        ),
    ] = None,
    order: o.Order = None,
    strong: o.Strong = None,
    structure: o.Structure = None,
    bound: Annotated[
        str | None,
        Option("--bound", metavar="X", help="The largest size of a coefficient; by default 10."),
    ] = None,
    times_within_step: Annotated[
        bool, Option("--times-within-step", help="Evaluate only at times within the step.")
    ] = False,
    noises: Annotated[
        int | None, Option("--noises", metavar="M", help="The noises in the norm; by default 1.")
    ] = None,
    outcomes: Annotated[
        int | None,
        Option("--outcomes", metavar="N", help="A random tableau's outcomes; by default 16."),
    ] = None,
    seed: o.Seed = 0,
    restarts: Annotated[
        int | None,
        Option("--restarts", metavar="N", help="How many solutions to improve and compare."),
    ] = None,
    iterations: Annotated[
        int, Option("--iterations", metavar="N", help="Steps of improvement for each.")
    ] = 1000,
    timeout: o.Timeout = 240,
    output: o.Output = None,
    name: o.Name = None,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """Find a scheme with a small error numerically, in any class.

    Give --class and --stages, or a SOURCE in whose entries names stand for unknowns. With neither,
    it finds a random tableau of weak order 3. Exits with 1 if it finds nothing.

    Example: srk search --class SRA --stages 2 --restarts 5 -o mine.json
    """
    _check_export(output, source)
    if source is not None and stages is not None:
        raise InputError("give a SOURCE or --stages, not both")
    if source is None and (name or encoding):
        raise InputError("--name and --encoding go with a SOURCE")
    subject: Any = _stages(stages) if source is None else source
    if source is not None and (name or encoding or not source.strip("ab")):
        subject = srk.load(source, name, encoding=encoding, method_class=method_class)
    with progress_bar("searching") as progress:
        found = srk.search(
            subject,
            method_class=method_class,
            bound=bound,
            times_within_step=times_within_step,
            noises=noises,
            outcomes=outcomes,
            seed=seed,
            restarts=restarts,
            iterations=iterations,
            timeout=timeout,
            progress=progress,
            **o.goal(order, strong, structure),
        )
    if found is None:
        is_random = source is None and not isinstance(subject, int)
        easier = "More stages or outcomes" if is_random else "More stages, a wider --bound"
        text = (
            f"No scheme was found, which does not prove that there is none. {easier}, another "
            "--seed or a longer --timeout may help."
        )
        finish({"tableau": None}, as_json, yes=False, text=wrapped(text))
    _save(found.tableau, output)
    advice = "" if output else "\nThe coefficients are in the output of --json, or of -o FILE."
    finish(found, as_json, text=f"{found}{advice}")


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
    method_class: o.Class = None,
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
    subject: Any = source
    if source != "conditions":
        subject = srk.load(source, name, encoding=encoding, method_class=method_class)
    text = srk.export(
        subject, to, path=output, stepper=stepper, digits=digits, noise_model=noise_model
    )
    if output is None:
        finish(text.rstrip("\n"), as_json=False)
    note("", f"wrote {output}")


COMMANDS = (families, derive, classify, solve, optimize, search, export)
