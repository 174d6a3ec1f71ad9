"""The name of a job in a checkpoint: a digest of all that its paths depend on."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from srk_symbolic._simulation.backends.graphs.sparse_step import rounded
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.stream import STREAM_VERSION
from srk_symbolic._simulation.studies.sampling.batches import Job
from srk_symbolic._simulation.studies.sampling.sha256 import resumed_digest

_DIGITS = 24


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:_DIGITS]


def step_digest(stepper: NumpyStep) -> str:
    """A digest of the step's operations, its random variables and the equation's fields."""
    unrolled = stepper.unrolled
    bodies = [*unrolled.operations, (None, unrolled.increment)]
    text, number = cache(str), cache(rounded)  # Both are slow, and see few distinct values.
    operations = [
        (column, sorted((n, text(draws), number(c)) for (n, draws), c in terms.items()))
        for column, terms in bodies
    ]
    packing = stepper.noise(1).packing
    laws = (
        [[law.name for _, law in word] for word in packing.digits],
        packing.picks,
        packing.normals,
    )
    fields = [list(map(str, field)) for field in stepper.fields]
    return _digest((STREAM_VERSION, operations, unrolled.unknowns, laws, fields))


def _facts(job: Job) -> list[Any]:
    problem = job.sampler.problem
    return [
        job.key,
        job.steps,
        job.paths,
        problem.initial,
        problem.interval,
        str(problem.functional),
    ]


def key_of(job: Job) -> str:
    return _digest([step_digest(job.sampler.stepper), *_facts(job)])


@cache
def _released() -> dict[str, dict[str, Any]]:
    return json.loads(Path(__file__).with_name("released_keys.json").read_text("utf-8"))


def released_keys(job: Job) -> Iterator[str]:
    """The keys that release 0.1.0 gave the job, if its step is still the one that ran then.

    That release had two builds. One named the step by the problem and the method. The other hashed
    its kernel's source and then the job, so the table holds the hash's state after that source.
    """
    if old := _released().get(step_digest(job.sampler.stepper)):
        yield _digest([(1, old["problem"], old["method"]), *_facts(job)])
        if "state" in old:
            rest = bytes.fromhex(old["rest"]) + repr(_facts(job))[1:].encode()
            yield resumed_digest(old["state"], old["blocks"], rest)[:_DIGITS]
