"""The options of a study: checks of their values, and notes of those that have no effect."""

from collections.abc import Mapping

from conditions.bad_input import unknown, whole_number
from conditions.reports import listed
from conditions.wording import note_unused, option
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.samplers import BACKENDS
from srk_symbolic._simulation.studies.sampling.batches import available_cores

_MOST_WORKERS = 1024


def threads(workers: int | None) -> int:
    chosen = available_cores() if workers is None else workers
    return whole_number(option("workers"), chosen, 1, _MOST_WORKERS)


def check_backend(backend: str | None) -> None:
    if backend is not None and backend not in BACKENDS:
        raise unknown(option("backend"), backend, BACKENDS)


def note_unused_noise_model(steppers: Mapping[str, NumpyStep], noise_model: str) -> None:
    is_changed = noise_model != "paired"
    if unused := [name for name, s in steppers.items() if noise_model not in s.step.noise_models]:
        what = {"no-areas": "leaves out Lévy areas", "published": "replaces discrete variables"}
        purpose = what.get(noise_model, "chooses the variables that stand for mixed integrals")
        note_unused("noise_model", is_changed, f"on {listed(unused)}: it only {purpose}")
    elif all(len(stepper.fields) == 2 for stepper in steppers.values()):
        note_unused("noise_model", is_changed, "with one noise")
