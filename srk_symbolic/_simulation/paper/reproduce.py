"""Running the paper's study."""

from pathlib import Path
from typing import Any

from conditions.bad_input import InputError, whole_number
from conditions.wording import option
from srk_symbolic import _files
from srk_symbolic._json import json_text
from srk_symbolic._simulation.paper import experiments
from srk_symbolic._simulation.paper.reproduction import Reproduction
from srk_symbolic._simulation.problems.files import load_problem
from srk_symbolic._simulation.studies.contest import Contest, Plan, Progress
from srk_symbolic._simulation.studies.report import Convergence, save_convergence
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.sampling.checkpoint import Checkpoint
from srk_symbolic._simulation.studies.study import pool_for

# By table, the share of the paper's paths in a short run. The other tables are not sampled.
_SHORT_SHARE = {3: 0.5}
_SHARES_OF_TIME = {False: (0.05, 0.05, 0.9), True: (0.7, 0.15, 0.15)}


def reproduce(
    directory: _files.PathLike | None = None,
    *,
    full: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Run the experiments of the paper's Tables 1 to 3, for its six schemes and W2Ito1.

    Args:
        directory: Gets the tables, the figures and a checkpoint, from which a second call goes on
            after an interruption. By default nothing is written.
        full: Sample every table at the paper's size. Otherwise Tables 1 and 2 are computed without
            sampling, and Table 3 with half the paper's paths.
        seed: Decides the paths; 0 by default.
        workers: The number of threads, by default one per core. It does not change the result.
        scheduler: A Dask client, or a scheduler's address, to sample on in place of threads.
        progress: Called now and then with the share of the work that is done.

    Returns:
        A :class:`Reproduction`, with our figures beside the paper's.

    Raises:
        InputError: If an argument is bad, the directory cannot be written, or its checkpoint is
            damaged.

    Example:
        It takes about a minute, so this one stops after the first mean, as Ctrl-C would.

        >>> def stop(share):
        ...     raise KeyboardInterrupt
        >>> entry = reproduce(progress=stop).entries[0]
        >>> entry.run.method, round(entry.run.error, 2), round(entry.published.error, 2)
        ('EXEM', -1.36, -1.36)
    """
    seed, report = whole_number(option("seed"), seed, 0), progress or (lambda _: None)
    pool_for(workers, scheduler)  # A bad choice should not wait for the first table.
    folder = None if directory is None else _made(directory)
    checkpoint = Checkpoint(
        folder and folder / ("checkpoint-full.json" if full else "checkpoint.json")
    )
    studies: dict[str, Convergence] = {}
    shares = _SHARES_OF_TIME[full]
    try:
        plans = [_plan(experiment, full, seed) for experiment in experiments.EXPERIMENTS]
        checkpoint.attach([job for *_, jobs in plans for job in jobs])
        for position, (contest, plan, jobs) in enumerate(plans):

            def advance(share: float, position: int = position) -> None:
                checkpoint.save()
                report(sum(shares[:position]) + share * shares[position])

            if jobs:
                contest.sample(jobs, pool_for(workers, scheduler), advance)
            else:
                contest.compute(plan, advance)
            studies[experiments.EXPERIMENTS[position].problem] = contest.report()
            if contest.interrupted:
                break
    except KeyboardInterrupt:
        pass
    finally:
        checkpoint.save(now=True)
    interrupted = len(studies) < len(experiments.EXPERIMENTS) or any(
        s.interrupted for s in studies.values()
    )
    reproduction = Reproduction(studies, full, checkpoint.seconds, interrupted)
    if folder and not interrupted:
        _write(reproduction, folder)
    return reproduction


def _plan(
    experiment: experiments.Experiment, full: bool, seed: int
) -> tuple[Contest, Plan, list[Job]]:
    """A table's study, its step counts, and its sampling jobs, which are none for exact means."""
    contest = Contest(experiments.schemes(), load_problem(experiment.problem), "paired")
    plan = {name: experiments.steps_of(experiment, name) for name in contest.contenders}
    paths = int(experiment.paths * (1 if full else _SHORT_SHARE.get(experiment.table, 0)))
    if not paths:
        return contest, plan, []
    contest.choose_samplers("numba")
    return contest, plan, contest.jobs(plan, paths, seed)


def _made(directory: _files.PathLike) -> Path:
    try:
        Path(directory).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the directory {_files.shown(directory)}: {error.strerror}"
        ) from None
    _files.check_writable(Path(directory, "tables.md"))
    return Path(directory)


def _write(reproduction: Reproduction, folder: Path) -> None:
    _files.write(folder / "tables.md", reproduction._repr_markdown_() + "\n")
    _files.write(folder / "tables.json", json_text(reproduction.to_dict()) + "\n")
    for name, study in reproduction.studies.items():
        save_convergence(folder / f"{name}.png", study)
