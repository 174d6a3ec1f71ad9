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
from srk_symbolic import _files
from srk_symbolic._loading import Source
from srk_symbolic._simulation.backends.numpy_step import MOST_STEPS
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.backends.wording import note_unused, option
from srk_symbolic._simulation.problems.files import load_problem
from srk_symbolic._simulation.studies.contest import Contest, Progress
from srk_symbolic._simulation.studies.options import check_backend
from srk_symbolic._simulation.studies.report import Convergence, figure
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.statistics import CONFIDENCE, FEWEST_PATHS, Run, json_ready
from srk_symbolic._simulation.studies.study import MOST_PATHS, pool_for

_MOST_VALUES_WRITTEN = 1 << 31
_VALUES_AT_ONCE = 1 << 21
_PATHS_DRAWN = 20
_POINTS_DRAWN = 2000
_VARIABLES_DRAWN = 3
_VARIABLES_LISTED = 20


def _mean_of(run: Run) -> dict[str, Any]:
    interval = [run.mean - run.half_width, run.mean + run.half_width]
    facts = {"mean": run.mean, "stderr": run.stderr, "interval": interval}
    return json_ready(facts | {"doubt": run.doubt, "reason": run.reason})


@dataclass(frozen=True, repr=False)
class Ensemble(Report):
    """A ``study`` of one run, or of none if it was stopped at once, and the ``job`` behind it.

    Without a functional, ``variables`` has a run for the mean of each variable.
    """

    study: Convergence
    job: Job
    variables: Mapping[str, Run] = field(default_factory=dict, hash=False)

    @property
    def interrupted(self) -> bool:
        return self.study.interrupted

    @property
    def fault(self) -> str:
        return self.study.fault

    def to_dict(self) -> dict[str, Any]:
        whole = self.study.to_dict()
        facts = ("problem", "noises", "noise_model", "confidence", "interrupted", "fault")
        document = {key: whole[key] for key in facts}
        document["caveat"] = self.study.caveats.get(self.job.method)
        if not self.study.runs:
            return document | {"mean": None, "stderr": None, "reason": "no batch was finished"}
        (run,) = self.study.runs
        document |= run.to_dict() | _mean_of(run)
        if not self.variables:
            return document
        means = {name: _mean_of(own) for name, own in self.variables.items()}
        return document | dict.fromkeys(("mean", "stderr", "interval")) | {"variables": means}

    def __str__(self) -> str:
        if not self.study.runs:
            return "Interrupted before any batch was finished."
        (run,), study = self.study.runs, self.study
        lines = [
            f"{run.method} on {study.problem or 'the problem'}: {counted(study.noises, 'noise')}, "
            f"{counted(run.steps, 'step')}, {run.paths:,} path{'s' * (run.paths > 1)}, "
            f"sampled with {run.backend}",
            "",
        ]
        means = list((self.variables or {"f": run}).items())
        lines += [
            f"mean of {name}: {figure(own.mean, '#.6g')} ± {figure(own.half_width, '.1e')}"
            for name, own in means[:_VARIABLES_LISTED]
        ]
        if len(means) > _VARIABLES_LISTED:
            lines.append(f"--json has all {len(means)} variables.")
        if run.error is not None:
            lines.append(f"error against the expectation: {figure(run.error, '.2e')}")
        lines.append("")
        lines += ["Interrupted: this is the result so far."] * self.interrupted
        if run.nonfinite:
            lines.append(
                f"{run.nonfinite:,} paths became NaN or infinite, and are not in the mean."
            )
        if reasons := dict.fromkeys(own.reason for _, own in means if own.reason):
            for reason in reasons:
                names = [name for name, own in means if own.reason == reason]
                which = f" for {listed(names)}" if len(names) < len(means) else ""
                lines.append(f"Inconclusive{which}: {reason}.")
        elif run.paths < FEWEST_PATHS:
            lines.append("There are too few paths to trust the interval.")
        else:
            lines.append(
                f"The {CONFIDENCE:.0%} interval covers sampling noise, not the error of the steps."
            )
        lines += study._conversions()
        return "\n".join(wrapped(printable(line), hanging="  ") for line in lines)

    def save_plot(self, path: _files.PathLike) -> None:
        """The first paths against time, in a panel for each of the first variables."""
        from srk_symbolic._plots import plain, save_plots

        job, problem = self.job, self.job.sampler.problem
        times, count = np.linspace(*problem.interval, job.steps + 1), min(job.paths, _PATHS_DRAWN)
        kept = {*range(0, job.steps, math.ceil(job.steps / _POINTS_DRAWN)), job.steps}
        walk = job.sampler.stepper.walk(job.key, 0, count, times)
        states = np.array([y[:_VARIABLES_DRAWN] for n, y in enumerate(walk) if n in kept])
        states[~(abs(states) < 1e300)] = np.nan  # The axes' own arithmetic would overflow.
        d = len(problem.state)

        def draw(i: int, ax: Any) -> None:
            ax.plot(times[sorted(kept)], states[:, i], linewidth=0.8)
            which = f", variable {i + 1} of {d}" * (d > _VARIABLES_DRAWN)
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
    paths: int,
    output: _files.PathLike | None,
    whole_paths: bool,
    needs_paths: bool,
    seed: int,
    backend: str | None,
    workers: int | None,
    scheduler: Any,
    noise_model: str,
    progress: Progress,
) -> Ensemble:
    """The paths are those of ``simulate`` and ``converge``, and go to ``output`` as they come."""
    if output is not None and Path(output).suffix.lower() not in _WRITERS:
        raise InputError(
            f"cannot write paths to {_files.shown(output)}: end its name in .npy or .csv"
        )
    steps = whole_number(option("steps"), steps, 1, MOST_STEPS)
    paths = whole_number(option("paths"), paths, 1, MOST_PATHS)
    seed, pool = whole_number(option("seed"), seed, 0), pool_for(workers, scheduler)
    check_backend(backend)
    contest = Contest(source, load_problem(problem), noise_model)
    ((name, contender),) = contest.contenders.items()
    if len(contender.levels) > 1 and (needs_paths or output is not None):
        raise InputError(f"{name} combines the means of two runs, so it has no paths to show")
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
    """The array in pieces along its first axis. The job gets their moments."""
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
    times = np.linspace(*job.sampler.problem.interval, shape[1]).tolist()
    for number, path in enumerate(path for block in blocks for path in block):
        yield encoded([number, t, *y] for t, y in zip(times, path.tolist(), strict=True))


_WRITERS = {".npy": _as_npy, ".csv": _as_csv}
