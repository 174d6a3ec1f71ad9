"""Commands that run methods on equations."""

import os
import re
from decimal import Decimal
from typing import Annotated, Any

from typer import Argument, Option

import srk_symbolic as srk
from conditions.bad_input import InputError, quoted
from srk_symbolic._cli import options as o
from srk_symbolic._cli.output import check_output, finish
from srk_symbolic._progress import note, progress_bar


def _count(option: str, text: str) -> int:
    """Parse a whole number written as 1000000, 1_000_000, 1e6 or 10^6."""
    plain = re.sub(r"^10(\^|\*\*)", "1e", text.strip().replace("_", ""))
    if re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,18})?([eE]\+?[0-9]{1,2})?", plain):
        numerator, denominator = Decimal(plain).as_integer_ratio()
        if denominator == 1:
            return numerator
    raise InputError(f"{option} takes whole numbers, such as 16 or 1e6, not {quoted(text)}")


def _number(option: str, text: str) -> float:
    try:
        return float(re.sub(r"^10(\^|\*\*)", "1e", text.strip()))
    except ValueError:
        raise InputError(f"{option} takes a number, such as 1e-3, not {quoted(text)}") from None


def _in_class(sources: list[str], method_class: str | None) -> list[Any]:
    """Apply --class to each source, except extrapolations such as EXEM, which have no tableau."""
    from srk_symbolic._simulation.studies.contenders import plain_name

    if method_class is not None and not sources:
        raise InputError("--class applies to a SOURCE, and none is named")
    return [
        source if plain_name(source) else o.in_class([source], method_class)[0]
        for source in sources
    ]


def _with_settings(problem: str, settings: list[str] | None) -> Any:
    values: dict[str, str] = {}
    for setting in settings or []:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not (name and value):
            raise InputError(f"--set takes NAME=VALUE, such as sigma=0.3, not {quoted(setting)}")
        if name in values:
            raise InputError(f"--set gives {quoted(name)} twice")
        values[name] = value
    return srk.load_problem(problem, parameters=values)


def _check_plot(path: str | None) -> None:
    if path is not None:
        from srk_symbolic._plots import check_plot_path

        check_plot_path(path)


def _note_doubts(runs: Any) -> None:
    """Warn of doubtful runs on standard error, since a program, not the user, reads the JSON."""
    for reason in dict.fromkeys(run.reason for run in runs if run.doubt):
        note("warning", reason)


_Problem = Annotated[
    str,
    Option("--problem", metavar="NAME|FILE", help="sinh, linear, ten-noises, or a problem file."),
]
_Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a parameter of the problem; repeatable."),
]
_Backend = Annotated[
    str | None, Option("--backend", metavar="NAME", help="numba (the default) or numpy.")
]


def converge(
    problem: _Problem,
    sources: Annotated[
        list[str] | None,
        Argument(
            metavar="SOURCE",
            help="Each is a file, a catalogue scheme, or EX before one, as in EXEM. "
            "FILE:NAME picks from a file.",
            show_default=False,
        ),
    ] = None,
    steps: Annotated[
        str | None, Option("--steps", metavar="4,8,16", help="The numbers of steps.")
    ] = None,
    paths: Annotated[
        str | None,
        Option(
            "--paths", metavar="N", help="Paths to sample; by default 1e6, or 1e4 with --strong."
        ),
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Compute the means without sampling.")] = False,
    strong: Annotated[
        bool, Option("--strong", help="Measure the root-mean-square error on shared paths.")
    ] = False,
    whole_catalog: Annotated[
        bool, Option("--all", help="Add every catalogue scheme that can run.")
    ] = False,
    target_error: Annotated[
        str | None,
        Option("--target-error", metavar="E", help="Rank by the effort that reaches this error."),
    ] = None,
    extrapolate: Annotated[
        bool, Option("--extrapolate", help="Also run each source with Richardson's extrapolation.")
    ] = False,
    settings: _Settings = None,
    seed: o.Seed = 0,
    backend: _Backend = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    noise_model: o.NoiseModel = "paired",
    method_class: o.Class = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Measure the weak or the strong error on an SDE, and fit the order.

    With --target-error the steps may be left out. Ctrl-C prints the results so far. Exits with 1
    if a run has no mean, or nothing can be ranked.

    Example: srk converge DRI1 EM --problem sinh --steps 4,8,16 --paths 1e7
    """
    from srk_symbolic._simulation.studies.report import save_convergence

    if not (sources or whole_catalog):
        raise InputError("name at least one SOURCE, or give --all")
    if steps and (stray := [s for s in sources or () if s.isdecimal() and not os.path.isfile(s)]):
        raise InputError(f"separate the steps by commas, as in --steps {','.join([steps, *stray])}")
    _check_plot(plot)
    with progress_bar("computing" if exact else "sampling") as progress:
        study = srk.converge(
            [*_in_class(sources or [], method_class), *([srk.catalog()] if whole_catalog else [])],
            _with_settings(problem, settings),
            None if steps is None else [_count("--steps", text) for text in steps.split(",")],
            paths=None if paths is None else _count("--paths", paths),
            exact=exact,
            strong=strong,
            extrapolate=extrapolate,
            seed=seed,
            backend=backend,
            workers=workers,
            scheduler=scheduler,
            noise_model=noise_model,
            progress=progress,
            target_error=None if target_error is None else _number("--target-error", target_error),
        )
    if as_json and target_error is None:
        _note_doubts(study.runs)
    try:
        finish(study, as_json, yes=study.is_answered)
    finally:  # Plot last, so that the numbers are printed even if the plot cannot be saved.
        if plot is not None:
            save_convergence(plot, study)


def simulate(
    source: o.Source,
    problem: _Problem,
    steps: Annotated[str, Option("--steps", metavar="N", help="The number of steps.")],
    paths: Annotated[str, Option("--paths", metavar="N", help="Paths to sample.")] = "1000",
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write the end values as .npy or .csv."),
    ] = None,
    whole_paths: Annotated[
        bool, Option("--whole-paths", help="Write the state after every step.")
    ] = False,
    settings: _Settings = None,
    seed: o.Seed = 0,
    backend: _Backend = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    noise_model: o.NoiseModel = "paired",
    method_class: o.Class = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Sample paths of an SDE, and give the mean with its interval.

    Without a functional it gives the mean of each variable. The plot shows the first 20 paths.
    Exits with 1 if there is no mean.

    Example: srk simulate DRI1 --problem sinh --steps 16 --paths 1e5
    """
    from srk_symbolic._simulation.studies.contenders import plain_name

    _check_plot(plot)
    if plot is not None and plain_name(source):
        raise InputError(f"{source} combines the means of two runs, so it has no paths to plot")
    for given in (source, problem):
        check_output(output, given)
    with progress_bar("sampling") as progress:
        ensemble = srk.sample_ensemble(
            _in_class([source], method_class)[0],
            _with_settings(problem, settings),
            steps=_count("--steps", steps),
            paths=_count("--paths", paths),
            output=output,
            whole_paths=whole_paths,
            seed=seed,
            backend=backend,
            workers=workers,
            scheduler=scheduler,
            noise_model=noise_model,
            progress=progress,
        )
    if as_json:
        _note_doubts(ensemble.variables.values() or filter(None, [ensemble.run]))
    try:
        finish(ensemble, as_json, yes=ensemble.is_answered)
    finally:
        if plot is not None and not ensemble.interrupted:
            ensemble.save_plot(plot)


def audit(
    noises: Annotated[int, Option("--noises", metavar="M", help="The number of noises, up to 3.")],
    ends: Annotated[
        str | None,
        Argument(metavar="[ENDS]", help="A .csv or .npy file of end states.", show_default=False),
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the test equation as .c, .f90, .jl, .m, .py or .toml. With ENDS, write "
            "the counterexample as .toml.",
        ),
    ] = None,
    structure: o.Structure = None,
    order: Annotated[
        str | None, Option("--order", metavar="P", help="The weak order that is claimed.")
    ] = None,
    strong: o.Strong = None,
    calculus: Annotated[
        str | None,
        Option("--calculus", metavar="NAME", help="ito or stratonovich; by default it is found."),
    ] = None,
    small_step: Annotated[
        bool, Option("--small-step", help="Write a tiny step, for a solver that tames or clips.")
    ] = False,
    as_json: o.Json = False,
) -> None:
    """Find the true order of your own solver, in any language.

    Write the test equation with -o, take one step on it for many paths, and pass the file of end
    states. Your code is never run here. Exits with 1 if the claim is false or undecided, or
    without a claim if the solver does not converge. In Python, call srk.audit instead.

    Example: srk audit --noises 2 -o equation.c
    """
    question = o.goal(order, strong, structure or "general")
    question["calculus"] = calculus
    check_output(output, ends)
    if ends is None:
        if output is None:
            raise InputError("give -o FILE for the test equation, or a file of end states to judge")
        size = srk.audit_equation(output, noises=noises, small_step=small_step, **question)
        note("", f"wrote {output}, with {size} variables; its first lines say how to run it")
        if as_json:
            finish({"file": output, "variables": size, "noises": noises}, as_json)
        return
    if output is not None and not output.lower().endswith(".toml"):
        raise InputError("with a file of end states, -o takes a .toml file for the counterexample")
    found = srk.audit_end_states(ends, noises=noises, **question)
    try:
        finish(found, as_json, yes=found.holds)
    finally:
        if output is not None and found.counterexample:
            found.counterexample.save(output)
            note("", f"wrote {output}")
        elif output is not None:
            note("", f"there is no counterexample, so {output} was not written")


def reproduce(
    full: Annotated[bool, Option("--full", help="Sample every table at the paper's size.")] = False,
    output: Annotated[
        str, Option("--output", "-o", metavar="DIR", help="For the tables, figures and checkpoint.")
    ] = "srk-reproduction",
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Run the paper's experiments, beside its published figures.

    After an interruption, the same command goes on from where it was. Exits with 1 if an entry
    disagrees with the paper.

    Example: srk reproduce -o study
    """
    with progress_bar("reproducing") as progress:
        result = srk.reproduce(
            output, full=full, seed=seed, workers=workers, scheduler=scheduler, progress=progress
        )
    note(
        "",
        "run the same command to go on"
        if result.interrupted
        else f"wrote tables and figures to {output}",
    )
    finish(result, as_json, yes=result.agrees)


COMMANDS = (audit, simulate, converge, reproduce)
