"""Sampling in batches, on threads or on a Dask cluster.

The batches of a job are fixed by the job alone and are merged in their order, so the result does
not depend on who computed them, or on an interruption in between.
"""

import heapq
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from conditions.bad_input import InputError, quoted
from srk_symbolic._simulation.backends.kernel_source import LANES
from srk_symbolic._simulation.backends.samplers import Moments, NumpySampler

_WORK_PER_BATCH = 1 << 27  # in evaluations and draws: some tens of milliseconds when compiled
_CONNECT_SECONDS = 5
_SECONDS_FOR_A_WORKER = 30


@dataclass
class Job:
    """``paths`` paths of ``steps`` steps, with the moments of those that are done."""

    method: str
    sampler: NumpySampler
    key: int
    steps: int
    paths: int
    moments: Moments = field(default_factory=Moments)

    @property
    def done(self) -> int:
        return self.moments.count + self.moments.nonfinite

    @property
    def effort(self) -> int:
        """Evaluations and random variables a path."""
        return self.steps * self.sampler.stepper.effort

    def batches(self, position: int) -> Iterator[tuple[float, int, int, int]]:
        """(share done before it, ``position``, first path, paths) for each batch still to do."""
        work = max(1, self.effort * len(self.sampler.problem.initial))
        size = LANES << max(0, (_WORK_PER_BATCH // work // LANES).bit_length() - 1)
        for first in range(self.done, self.paths, size):
            yield first / self.paths, position, first, min(size, self.paths - first)


class Pool(NamedTuple):
    submit: Callable[[Job, int, int], Any]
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
        job.moments += future.result()
        after_batch()

    try:
        for _, position, first, count in heapq.merge(*(j.batches(i) for i, j in enumerate(jobs))):
            pending.append((jobs[position], pool.submit(jobs[position], first, count)))
            if len(pending) > 4 * pool.width:
                merge_oldest()
        while pending:
            merge_oldest()
    finally:
        for _, future in pending:
            future.cancel()


@contextmanager
def thread_pool(workers: int) -> Iterator[Pool]:
    with ThreadPoolExecutor(workers) as threads:

        def submit(job: Job, first: int, count: int) -> Any:
            return threads.submit(job.sampler.moments, job.key, first, count, job.steps)

        yield Pool(submit, workers, is_local=True)


@contextmanager
def dask_pool(scheduler: Any) -> Iterator[Pool]:
    """A pool on a client, or on a client of our own for a scheduler's address."""
    try:
        import cloudpickle
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install srk-symbolic with its [dask] extra"
        ) from None
    with ExitStack() as stack:
        client = scheduler
        if not hasattr(scheduler, "submit"):
            if not isinstance(scheduler, str) or not scheduler.strip():
                raise InputError("scheduler must be an address or a Dask client")
            try:
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler at {quoted(scheduler)}: {error}") from None
            stack.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError("the Dask scheduler has no workers") from None
        # Sent with each task and not scattered, so that a lost worker takes nothing with it.
        pickled: dict[NumpySampler, bytes] = {}

        def submit(job: Job, first: int, count: int) -> Any:
            if job.sampler not in pickled:
                pickled[job.sampler] = cloudpickle.dumps(job.sampler)
            batch = (pickled[job.sampler], job.key, first, count, job.steps)
            return client.submit(_remote_batch, *batch, pure=False)

        try:
            yield Pool(submit, max(2, sum(client.nthreads().values())), is_local=False)
        except ImportError as error:
            raise InputError(f"every Dask worker needs srk-symbolic installed: {error}") from None
        except (CancelledError, KilledWorker, OSError) as error:
            raise InputError(f"the Dask cluster was lost: {quoted(error, 200)}") from None


@lru_cache(maxsize=64)
def _unpickled(sampler: bytes) -> NumpySampler:
    return pickle.loads(sampler)


def _remote_batch(sampler: bytes, key: int, first: int, count: int, steps: int) -> Moments:
    return _unpickled(sampler).moments(key, first, count, steps)
