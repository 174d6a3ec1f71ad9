"""The state of a long study on disk, so that it can go on after an interruption."""

import hashlib
import json
import lzma
import time
from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from pathlib import Path

from conditions.bad_input import InputError, warn
from conditions.reports import counted
from srk_symbolic import _files
from srk_symbolic._simulation.backends.samplers import Moments
from srk_symbolic._simulation.backends.stream import STREAM_VERSION
from srk_symbolic._simulation.studies.sampling.batches import Job

_FORMAT = "srk-checkpoint/1"
_SECONDS_BETWEEN_SAVES = 5


def _identity(job: Job, origin: object) -> str:
    """All that a job's result depends on, so that no other job's paths are ever taken for it."""
    problem = job.sampler.problem
    facts = [origin, job.key, job.steps, job.paths]
    facts += [problem.initial, problem.interval, str(problem.functional)]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


@cache
def _released_kernels() -> dict[str, dict[str, str]]:
    """Release 0.1.0 named a job by the text of its kernel. These texts are hashed, never run."""
    return json.loads(lzma.decompress(Path(__file__).with_name("kernels-0.1.json.xz").read_bytes()))


class Checkpoint:
    """Without a path it only keeps the time."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._saved: dict[str, Moments] = {}
        self._jobs: dict[str, Job] = {}
        self._started = self._last_save = time.monotonic()
        if path and path.exists():
            try:
                document = json.loads(path.read_bytes())
                self._saved = {key: _moments(*values) for key, values in document["jobs"].items()}
                self._started -= float(document["seconds"])
                if document["format"] != _FORMAT or document["checksum"] != self._checksum():
                    raise ValueError
            except (OSError, ValueError, TypeError, KeyError, AttributeError):
                raise InputError(
                    f"{_files.shown(path)} is damaged; delete it to start again"
                ) from None

    @property
    def seconds(self) -> float:
        """Of all sittings together."""
        return time.monotonic() - self._started

    def _checksum(self) -> str:
        return hashlib.sha256(repr(sorted(self._saved.items())).encode()).hexdigest()[:24]

    def attach(self, jobs: Sequence[Job]) -> None:
        """Give the jobs what was saved of them, and save them from now on."""
        for job in jobs:
            problem = job.sampler.problem.name
            key = _identity(job, (STREAM_VERSION, problem, job.method))
            if self._saved and key not in self._saved:
                earlier = _identity(job, _released_kernels().get(problem, {}).get(job.method))
                if earlier in self._saved:
                    self._saved[key] = self._saved.pop(earlier)
            self._jobs[key] = job
            job.moments = self._saved.get(key, job.moments)
        others = [m for key, m in self._saved.items() if key not in self._jobs and m.count]
        if others and self._path:
            warn(
                f"{counted(len(others), 'saved run')} in {_files.shown(self._path)} cannot be "
                "resumed, since another seed or version made them; they are kept, but not used"
            )

    def save(self, *, now: bool = False) -> None:
        if self._path and (now or time.monotonic() > self._last_save + _SECONDS_BETWEEN_SAVES):
            self._saved |= {key: job.moments for key, job in self._jobs.items()}
            jobs = {key: astuple(moments) for key, moments in self._saved.items()}
            document = {
                "format": _FORMAT,
                "seconds": self.seconds,
                "checksum": self._checksum(),
                "jobs": jobs,
            }
            _files.write(self._path, json.dumps(document))
            self._last_save = time.monotonic()


def _moments(
    count: int, mean: float, squares: float, nonfinite: int, largest: float = 0, alike: int = 0
) -> Moments:
    """Release 0.1.0 saved only the first four."""
    return Moments(
        int(count), float(mean), float(squares), int(nonfinite), float(largest), int(alike)
    )
