"""Batches on a Dask cluster, which may go away at any time."""

import logging
import pickle
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any

from conditions.bad_input import InputError, quoted
from conditions.wording import option
from srk_symbolic._simulation.backends.sample_moments import Moments
from srk_symbolic._simulation.backends.samplers import NumpySampler
from srk_symbolic._simulation.studies.sampling.batches import Job, Pool, PoolLost

_SECONDS_TO_ANSWER = 5
_SECONDS_BETWEEN_LOOKS = 2
_SECONDS_FOR_A_WORKER = 30  # Long enough for a worker that died to be restarted.


@contextmanager
def dask_pool(scheduler: Any) -> Iterator[Pool]:
    """A pool on a client, or on a client of our own for a scheduler's address."""
    try:
        import cloudpickle
        from distributed import KilledWorker
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask: install srk-symbolic with its [dask] extra"
        ) from None
    with ExitStack() as stack:
        is_client = hasattr(scheduler, "submit")
        client = scheduler if is_client else stack.enter_context(_own_client(scheduler))
        watch = _Watch(client)
        with _talking_to_the_scheduler():  # An adaptive cluster starts no worker without a task.
            first_task = client.submit(int, pure=False)
        stack.callback(first_task.release)
        while not (threads := watch.threads()):
            if watch.is_overdue:
                raise InputError("the Dask scheduler has no workers")
            time.sleep(0.1)
        # Samplers go with each task and are not scattered, so that a lost worker takes none away.
        pickled: dict[NumpySampler, bytes] = {}

        def submit(job: Job, first: int, count: int) -> Any:
            if job.sampler not in pickled:
                pickled[job.sampler] = cloudpickle.dumps(job.sampler)
            batch = (pickled[job.sampler], job.key, first, count, job.steps)
            with _talking_to_the_scheduler():
                return client.submit(_remote_batch, *batch, pure=False)

        try:
            yield Pool(submit, watch.result, max(2, threads), is_local=False)
        except ImportError as error:
            raise InputError(f"every Dask worker needs srk-symbolic installed: {error}") from None
        except KilledWorker:
            raise PoolLost("the Dask workers kept dying") from None
        except (CancelledError, OSError):
            raise PoolLost(_NO_SCHEDULER) from None


_NO_SCHEDULER = "the connection to the Dask scheduler was lost"


@contextmanager
def _talking_to_the_scheduler() -> Iterator[None]:
    try:
        yield
    except Exception:  # A closed client raises OSError, RuntimeError or a bare Exception.
        raise PoolLost(_NO_SCHEDULER) from None


@contextmanager
def _own_client(address: Any) -> Iterator[Any]:
    from distributed import Client

    if not isinstance(address, str) or not address.strip():
        raise InputError(f"{option('scheduler')} must be an address or a Dask client")
    with ExitStack() as stack:
        # Dask logs a traceback for every broken connection; we say it once, in a line.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(address, timeout=_SECONDS_TO_ANSWER, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler at {quoted(address)}: {error}") from None
        try:
            yield client
        finally:
            with suppress(Exception):  # There may be nobody left to say goodbye to.
                client.close(timeout=_SECONDS_TO_ANSWER)


class _Watch:
    """Notices when a cluster has lost its workers.

    Dask waits for ever for a new worker, and for minutes for one whose machine is gone. So we
    follow the workers' heartbeats, and give up when there has been none for a while.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._heartbeat = 0.0
        self._has_answered = True
        self._last_sign_of_life = time.monotonic()

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() > self._last_sign_of_life + _SECONDS_FOR_A_WORKER

    def threads(self) -> int:
        """The number of threads on all workers. Asking also records their latest heartbeat."""
        client, workers = self._client, {}
        with _talking_to_the_scheduler():
            try:
                answer = client.sync(client.scheduler.identity, callback_timeout=_SECONDS_TO_ANSWER)
                workers, self._has_answered = answer["workers"], True
            except TimeoutError:
                self._has_answered = False
        heartbeat = max((worker["last_seen"] for worker in workers.values()), default=0.0)
        if heartbeat > self._heartbeat:
            self._heartbeat, self._last_sign_of_life = heartbeat, time.monotonic()
        return sum(worker["nthreads"] for worker in workers.values())

    def result(self, future: Any) -> Moments:
        self._last_sign_of_life = time.monotonic()
        while True:
            try:
                return future.result(timeout=_SECONDS_BETWEEN_LOOKS)
            except TimeoutError:
                self.threads()
            except Exception:
                if self._client.status != "running":
                    raise PoolLost(_NO_SCHEDULER) from None
                raise
            if self.is_overdue:
                no_worker = "the last Dask worker went away"
                raise PoolLost(no_worker if self._has_answered else _NO_SCHEDULER)


@lru_cache(maxsize=64)
def _unpickled(sampler: bytes) -> NumpySampler:
    return pickle.loads(sampler)


def _remote_batch(sampler: bytes, key: int, first: int, count: int, steps: int) -> Moments:
    return _unpickled(sampler).moments(key, first, count, steps)
