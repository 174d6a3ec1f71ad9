"""Commands that run methods on equations."""

import re
from decimal import Decimal
from typing import Annotated

from typer import Option

import srk_symbolic as srk
from conditions.bad_input import InputError, quoted
from srk_symbolic._cli import options as o
from srk_symbolic._cli.output import finish, note, progress_bar


def _count(option: str, text: str) -> int:
    """1000000, 1_000_000, 1e6 or 10^6."""
    plain = re.sub(r"^10(\^|\*\*)", "1e", text.strip().replace("_", ""))
    if re.fullmatch(r"[0-9]{1,18}(\.[0-9]{1,18})?([eE]\+?[0-9]{1,2})?", plain):
        numerator, denominator = Decimal(plain).as_integer_ratio()
        if denominator == 1:
            return numerator
    raise InputError(f"{option} takes whole numbers, such as 16 or 1e6, not {quoted(text)}")


def converge(
    sources: o.Sources,
    problem: Annotated[
        str,
        Option(
            "--problem", metavar="NAME|FILE", help="sinh, linear, ten-noises, or a problem file."
        ),
    ],
    steps: Annotated[str, Option("--steps", metavar="4,8,16", help="The numbers of steps.")],
    paths: Annotated[
        str | None, Option("--paths", metavar="N", help="Paths to sample; by default 1e6.")
    ] = None,
    exact: Annotated[bool, Option("--exact", help="Compute the means without sampling.")] = False,
    seed: o.Seed = 0,
    backend: Annotated[
        str | None, Option("--backend", metavar="NAME", help="numba (the default) or numpy.")
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    noise_model: o.NoiseModel = "paired",
    plot: o.Plot = None,
    as_json: o.Json = False,
) -> None:
    """Measure the weak error on an SDE, and fit the order.

    EXEM, extrapolated Euler-Maruyama, is a source here too. Ctrl-C prints the results so far.

    Example: srk converge DRI1 EM --problem sinh --steps 4,8,16 --paths 1e7
    """
    if plot is not None:
        from srk_symbolic._plots import check_plot_path
        from srk_symbolic._simulation.studies.report import save_convergence

        check_plot_path(plot)
    with progress_bar("computing" if exact else "sampling") as progress:
        study = srk.converge(
            sources,
            problem,
            [_count("--steps", text) for text in steps.split(",")],
            paths=None if paths is None else _count("--paths", paths),
            exact=exact,
            seed=seed,
            backend=backend,
            workers=workers,
            scheduler=scheduler,
            noise_model=noise_model,
            progress=progress,
        )
    if as_json and any(run.nonfinite for run in study.runs):
        note("warning", "some paths became NaN or infinite; see nonfinite in the runs")
    if plot is not None:
        save_convergence(plot, study)
    finish(study, as_json)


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


COMMANDS = (converge, reproduce)
