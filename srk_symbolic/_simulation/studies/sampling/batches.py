"""Sampling in batches, on threads or on a Dask cluster.

The batches of a job are fixed by the job alone and are merged in their order, so the result does
not depend on who computed them, or on an interruption in between.
"""

import heapq
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.kernel.layout import LANES
from srk_symbolic._simulation.backends.noise import has_areas
from srk_symbolic._simulation.backends.numpy_step import NoRootError, failure_of
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.samplers import NumpySampler

_WORK_PER_BATCH = 1 << 27  # in evaluations and draws: some tens of milliseconds when compiled
_OPERATIONS_PER_EVALUATION = 4
_WORK_OF_SOLVING = 8


class PoolLost(Exception):
    """Nobody is left to compute the batches."""


@dataclass
class Job:
    """``paths`` paths of ``steps`` steps, with the moments of those that are done.

    If it ``may_fail``, an error in a step ends only this job, and is kept as its ``failure``. So
    does an implicit stage without a root, in any job.
    """

    method: str
    sampler: NumpySampler
    key: int
    steps: int
    paths: int
    moments: Moments = field(default_factory=Moments)
    may_fail: bool = False
    failure: str = ""
    fewest_at_once: int = 1

    @property
    def done(self) -> int:
        return self.moments.count + self.moments.nonfinite

    @property
    def effort(self) -> int:
        """Evaluations and random variables per path."""
        return self.sampler.stepper.path_effort(self.steps)

    def batches(self, position: int) -> Iterator[tuple[float, int, int, int]]:
        """(share done before it, ``position``, first path, paths) for each batch still to do."""
        work = max(1, self.effort * len(self.sampler.problem.initial))
        stepper = self.sampler.stepper
        if stepper.is_implicit:
            work *= _WORK_OF_SOLVING
        elif stepper.routine and not has_areas(stepper.draws):  # Zeros may save most of the work.
            operations = len(stepper.routine.nodes)
            work = min(work, self.steps * (1 + operations // _OPERATIONS_PER_EVALUATION))
        size = LANES << max(0, (_WORK_PER_BATCH // work // LANES).bit_length() - 1)
        size = max(size, self.fewest_at_once)
        for first in range(self.done, self.paths, size):
            if self.failure:
                return
            yield first / self.paths, position, first, min(size, self.paths - first)


class Pool(NamedTuple):
    submit: Callable[[Job, int, int], Any]
    result: Callable[[Any], Moments]
    width: int
    is_local: bool


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run(jobs: Sequence[Job], pool: Pool, after_batch: Callable[[], None]) -> None:
    """Advance all jobs evenly to their end. After an exception each holds what was done."""
    pending: deque[tuple[Job, Any]] = deque()

    def merge_oldest() -> None:
        job, future = pending.popleft()
        try:
            job.moments += pool.result(future)
        except InputError as error:
            job.failure = failure_of(error, job.may_fail)
        after_batch()

    if pool.is_local:
        for job in (job for job in jobs if job.done < job.paths):
            with suppress(NoRootError):
                job.sampler.prepare(job.steps)
    try:
        for _, position, first, count in heapq.merge(*(j.batches(i) for i, j in enumerate(jobs))):
            pending.append((jobs[position], pool.submit(jobs[position], first, count)))
            if len(pending) > 4 * pool.width:
                merge_oldest()
        while pending:
            merge_oldest()
    finally:
        for _, future in pending:
            with suppress(Exception):  # The cluster that had it may be gone.
                future.cancel()


@contextmanager
def thread_pool(workers: int) -> Iterator[Pool]:
    with ThreadPoolExecutor(workers) as threads:

        def submit(job: Job, first: int, count: int) -> Any:
            return threads.submit(job.sampler.moments, job.key, first, count, job.steps)

        yield Pool(submit, Future.result, workers, is_local=True)
