"""Options that have no effect on a study."""

from collections.abc import Mapping

from conditions.reports import listed
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.backends.wording import note_unused


def note_unused_noise_model(steppers: Mapping[str, NumpyStep], noise_model: str) -> None:
    is_changed = noise_model != "paired"
    if unused := [name for name, s in steppers.items() if noise_model not in s.step.noise_models]:
        what = {"no-areas": "leaves out Lévy areas", "published": "replaces discrete variables"}
        purpose = what.get(noise_model, "chooses the variables that stand for mixed integrals")
        note_unused("noise_model", is_changed, f"on {listed(unused)}: it only {purpose}")
    elif all(len(stepper.fields) == 2 for stepper in steppers.values()):
        note_unused("noise_model", is_changed, "with one noise")
