"""The state of a long study on disk, so that it can go on after an interruption."""

import hashlib
import json
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from conditions.bad_input import InputError, warn
from conditions.reports import counted
from srk_symbolic import _files
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.sampling.checkpoint_keys import key_of, released_keys

_FORMAT = "srk-checkpoint/1"
_SECONDS_BETWEEN_SAVES = 5


class Checkpoint:
    """Saves and restores the moments of jobs. Without a path, it only measures the time."""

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
        """The time that the study has taken, including that before any interruption."""
        return time.monotonic() - self._started

    def _checksum(self) -> str:
        return hashlib.sha256(repr(sorted(self._saved.items())).encode()).hexdigest()[:24]

    def attach(self, jobs: Sequence[Job]) -> None:
        """Restore each job's saved moments, and include the jobs in later saves."""
        for job in jobs:
            key = key_of(job)
            for earlier in released_keys(job) if self._saved and key not in self._saved else ():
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
            jobs = {key: _values(moments) for key, moments in self._saved.items()}
            document = {
                "format": _FORMAT,
                "seconds": self.seconds,
                "checksum": self._checksum(),
                "jobs": jobs,
            }
            _files.write(self._path, json.dumps(document))
            self._last_save = time.monotonic()


def _values(m: Moments) -> list[Any]:
    return [m.count, m.mean, m.squares, m.nonfinite, m.largest_square, m.alike, *m.tails.tolist()]


def _moments(
    count: int,
    mean: float,
    squares: float,
    nonfinite: int,
    largest: float = 0,
    alike: int = 0,
    *tails: float,
) -> Moments:
    """Moments from their saved values. Release 0.1.0 saved only the first four or six."""
    return Moments(
        int(count),
        float(mean),
        float(squares),
        int(nonfinite),
        float(largest),
        int(alike),
        tails=np.array(tails, dtype=float),
    )
