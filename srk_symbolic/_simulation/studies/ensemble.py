"""One method's mean at one number of steps, with its paths as a file and as a plot."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from conditions.bad_input import InputError, whole_number
from conditions.reports import Report, counted, listed, printable, wrapped
from conditions.wording import note_unused, option
from srk_symbolic import _files
from srk_symbolic._loading import Source
from srk_symbolic._simulation.backends.numpy_step import MOST_STEPS
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.files import load_problem
from srk_symbolic._simulation.studies.contest import Contest, Progress
from srk_symbolic._simulation.studies.report import Convergence, figure
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.settings import check_backend
from srk_symbolic._simulation.studies.statistics import CONFIDENCE, FEWEST_PATHS, Run, json_ready
from srk_symbolic._simulation.studies.study import MOST_PATHS, pool_for

_MOST_VALUES_WRITTEN = 1 << 31
_VALUES_AT_ONCE = 1 << 21
_PATHS_DRAWN = 20
_POINTS_DRAWN = 2000
_VARIABLES_DRAWN = 3
_VARIABLES_LISTED = 20


def _no_paths(name: str) -> InputError:
    return InputError(f"{name} combines the means of two runs, so it has no paths to show")


def _mean_of(run: Run) -> dict[str, Any]:
    interval = [run.mean - run.half_width, run.mean + run.half_width]
    facts = {"mean": run.mean, "stderr": run.stderr, "interval": interval}
    return json_ready(facts | {"doubt": run.doubt, "reason": run.reason})


@dataclass(frozen=True, repr=False)
class Ensemble(Report):
    """The mean of f by one method with one number of steps, from :func:`sample_ensemble`.

    Attributes:
        run: The mean with its standard error and its doubt. It is None if the problem has no
            functional, or if sampling was stopped before any batch was done.
        variables: Without a functional, such a run for the mean of each variable, by its name.
        interrupted: Whether Ctrl-C or a fault ended the sampling early.
        fault: What happened to the cluster, if it was lost.
        is_answered: Whether there is a mean.

    Example:
        >>> sample_ensemble("DRI1", "sinh", steps=4, backend="numpy").run.paths
        1000
    """

    _study: Convergence
    _job: Job
    variables: Mapping[str, Run] = field(default_factory=dict, hash=False)

    @property
    def run(self) -> Run | None:
        return next(iter(self._study.runs), None) if not self.variables else None

    @property
    def interrupted(self) -> bool:
        return self._study.interrupted

    @property
    def fault(self) -> str:
        return self._study.fault

    @property
    def is_answered(self) -> bool:
        return self._study.is_answered

    def to_dict(self) -> dict[str, Any]:
        """The JSON of ``srk simulate``."""
        whole = self._study.to_dict()
        facts = ("problem", "noises", "noise_model", "confidence", "interrupted", "fault")
        document = {key: whole[key] for key in facts}
        document["caveat"] = self._study.caveats.get(self._job.method)
        if not self._study.runs:
            return document | {"mean": None, "stderr": None, "reason": "no batch was finished"}
        (run,) = self._study.runs
        document |= run.to_dict() | _mean_of(run)
        if not self.variables:
            return document
        means = {name: _mean_of(own) for name, own in self.variables.items()}
        return document | dict.fromkeys(("mean", "stderr", "interval")) | {"variables": means}

    def __str__(self) -> str:
        if not self._study.runs:
            return "Interrupted before any batch was finished."
        (run,), study = self._study.runs, self._study
        means = self.variables or {"f": run}
        paths = "1 path" if self._job.paths == 1 else f"{run.paths or self._job.paths:,} paths"
        lines = [
            f"{run.method} on {study.problem or 'the problem'}: {counted(study.noises, 'noise')}, "
            f"{counted(run.steps, 'step')}, {paths}, sampled with {run.backend}",
            "",
        ]
        lines += [
            f"mean of {name}: {figure(own.mean, '#.6g')} ± {figure(own.half_width, '.1e')}"
            for name, own in list(means.items())[:_VARIABLES_LISTED]
        ]
        if len(means) > _VARIABLES_LISTED:
            lines.append(f"The JSON has all {len(means)} variables.")
        if run.error is not None:
            lines.append(f"error against the expectation: {figure(run.error, '.2e')}")
        lines += ["", *self._findings(run, means), *study._conversions()]
        return "\n".join(wrapped(printable(line), hanging="  ") for line in lines)

    def _findings(self, run: Run, means: Mapping[str, Run]) -> Iterator[str]:
        if self.interrupted:
            yield "Interrupted: this is the result so far."
        if run.nonfinite:
            yield f"{run.nonfinite:,} paths became NaN or infinite, and are not in the mean."
        reasons = dict.fromkeys(own.reason for own in means.values() if own.reason)
        for reason in reasons:
            names = [name for name, own in means.items() if own.reason == reason]
            which = f" for {listed(names)}" if len(names) < len(means) else ""
            yield f"Inconclusive{which}: {reason}."
        if not reasons and run.paths < FEWEST_PATHS:
            yield "There are too few paths to trust the interval."
        elif not reasons:
            yield (
                f"The {CONFIDENCE:.0%} interval covers sampling noise, not the error of the steps."
            )

    def save_plot(self, path: _files.PathLike) -> None:
        """Draw the first 20 paths against time, in a panel for each of the first three variables.

        Args:
            path: The picture's file, whose suffix gives the format.

        Raises:
            InputError: If the method is an extrapolation, or the file cannot be written.
        """
        from srk_symbolic._plots import plain, save_plots

        job, problem = self._job, self._job.sampler.problem
        if job.method in self._study.extrapolations:
            raise _no_paths(job.method)
        times, count = job.sampler.times(job.steps), min(job.paths, _PATHS_DRAWN)
        kept = {*range(0, job.steps, math.ceil(job.steps / _POINTS_DRAWN)), job.steps}
        walk = job.sampler.stepper.walk(job.key, 0, count, times)
        states = np.array([y[:_VARIABLES_DRAWN] for n, y in enumerate(walk) if n in kept])
        states[~(abs(states) < 1e300)] = np.nan  # The axes' own arithmetic would overflow.
        d = len(problem.state)

        def draw(i: int, ax: Any) -> None:
            ax.plot(times[sorted(kept)], states[:, i], linewidth=0.8)
            which = f", variable {i + 1} of {d}" if d > _VARIABLES_DRAWN else ""
            title = f"{plain(job.method)} on {plain(problem.name)}: {counted(count, 'path')}{which}"
            ax.set(xlabel="t", ylabel=plain(problem.state[i].name), xlim=problem.interval)
            ax.set_title(title, fontsize="medium")
            ax.grid(alpha=0.25)

        save_plots(path, *(partial(draw, i) for i in range(states.shape[1])))


def sample_ensemble(
    source: Source,
    problem: Any,
    *,
    steps: int,
    paths: int = 1000,
    output: _files.PathLike | None = None,
    whole_paths: bool = False,
    seed: int = 0,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    noise_model: str = "paired",
    progress: Progress | None = None,
) -> Ensemble:
    """Sample the mean of f with its interval, as ``srk simulate`` does.

    The paths are those of :func:`simulate` with the same seed, but they are not kept in memory.

    Args:
        source: The method: a tableau, a file, or a name in the catalogue.
        problem: A :class:`Problem`, a problem file, or "sinh", "linear" or "ten-noises".
        steps: The number of equal steps.
        paths: The number of paths; 1000 by default.
        output: A ``.npy`` or ``.csv`` file for the end states. By default none is written.
        whole_paths: Write the state after every step to ``output``.
        seed: Decides the paths; 0 by default.
        backend: "numba" or "numpy". By default it is Numba wherever the step can be compiled.
        workers: The number of threads, by default one per core. It does not change the result.
        scheduler: A Dask client, or a scheduler's address, to sample on in place of threads.
        noise_model: The variables that stand for mixed integrals, in classes that have the
            choice: "paired" (the default), "published", or "no-areas".
        progress: Called now and then with the share of the work that is done.

    Returns:
        An :class:`Ensemble`. Without a functional it has the mean of each variable.

    Raises:
        InputError: If an argument is bad, the method cannot run on the problem, or the file
            cannot be written.

    Example:
        >>> print(sample_ensemble("RI6", "sinh", steps=8, paths=20_000, backend="numpy"))
        RI6 on sinh: 1 noise, 8 steps, 20,000 paths, sampled with numpy
        ...
    """
    if output is not None and Path(output).suffix.lower() not in _WRITERS:
        raise InputError(
            f"cannot write paths to {_files.shown(output)}: end its name in .npy or .csv"
        )
    steps = whole_number(option("steps"), steps, 1, MOST_STEPS)
    paths = whole_number(option("paths"), paths, 1, MOST_PATHS)
    seed, pool = whole_number(option("seed"), seed, 0), pool_for(workers, scheduler)
    check_backend(backend)
    progress = progress or (lambda _: None)
    contest = Contest([source], load_problem(problem), noise_model)
    if len(contest.contenders) > 1:
        raise InputError("source must be one method; converge takes several")
    contest.warn_of_diagnoses()
    ((name, contender),) = contest.contenders.items()
    if contender.extrapolation and output is not None:
        raise _no_paths(name)
    if output is None:
        note_unused("whole_paths", whole_paths, f"without {option('output')}")
    else:
        why = f"with {option('output')}, since one thread writes the paths in their order"
        note_unused("workers", workers is not None, why)
        note_unused("scheduler", scheduler is not None, why)
        if whole_paths and backend is None:
            backend = "numpy"  # Writing takes most of the time, so compiling would gain little.
    contest.choose_samplers(backend)
    jobs = contest.jobs({name: [steps]}, paths, seed)
    if output is None:
        contest.sample(jobs, pool, progress)
    else:
        _write(output, jobs[0], whole_paths, progress)
        contest.collect()
    samples = zip(contest.problem.state, *(job.moments.parts for job in jobs), strict=False)
    variables = {
        x.name: contest.sampled_run(name, steps, parts, contest.inspector_of(x))
        for x, *parts in (() if any(job.failure for job in jobs) else samples)
    }
    return Ensemble(contest.report(), jobs[0], variables)


def _write(path: _files.PathLike, job: Job, whole_paths: bool, progress: Progress) -> None:
    d = len(job.sampler.problem.state)
    shape = (job.paths, job.steps + 1, d) if whole_paths else (job.paths, d)
    if math.prod(shape) > _MOST_VALUES_WRITTEN:
        raise InputError(
            f"{_files.shown(path)} would take over 16 GiB; ask for fewer {option('paths')}, "
            f"or leave out {option('output')} for the mean alone"
        )
    writer = _WRITERS[Path(path).suffix.lower()]
    _files.write(path, writer(job, shape, _blocks(job, shape, progress)))


def _blocks(job: Job, shape: tuple[int, ...], progress: Progress) -> Iterator[Array]:
    """The paths in blocks along the first axis. Each block is added to the job's moments."""
    sampler = job.sampler
    chunk = max(1, min(sampler.chunk, _VALUES_AT_ONCE // math.prod(shape[1:])))
    times = sampler.times(job.steps)
    for first in range(0, job.paths, chunk):
        found = sampler.paths(job.key, first, min(chunk, job.paths - first), times, len(shape) == 3)
        job.moments += sampler.summary(found)
        yield np.moveaxis(found.states if found.trail is None else found.trail, -1, 0)
        progress(job.done / job.paths)


def _as_npy(job: Job, shape: tuple[int, ...], blocks: Iterator[Array]) -> Iterator[bytes]:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": np.dtype(float).str, "fortran_order": False, "shape": shape}
    )
    yield header.getvalue()
    yield from (block.tobytes() for block in blocks)


def _as_csv(job: Job, shape: tuple[int, ...], blocks: Iterator[Array]) -> Iterator[bytes]:
    """A row for each path, or for each path and time."""

    def encoded(rows: Any) -> bytes:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()

    # The names are identifiers, so a spreadsheet cannot take one for a formula.
    names = [variable.name for variable in job.sampler.problem.state]
    if len(shape) == 2:
        yield encoded([names])
        yield from (encoded(block.tolist()) for block in blocks)
        return
    yield encoded([["path number" if "path" in names else "path", "t", *names]])
    times = job.sampler.times(job.steps).tolist()
    for number, path in enumerate(path for block in blocks for path in block):
        yield encoded([number, t, *y] for t, y in zip(times, path.tolist(), strict=True))


_WRITERS = {".npy": _as_npy, ".csv": _as_csv}
