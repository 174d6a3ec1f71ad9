"""A method's step with numbers for all its coefficients."""

from conditions.bad_input import InputError
from conditions.exact.rounding import face_value
from conditions.reports import listed
from conditions.steps.method import Method
from conditions.steps.rewriting import at_face_value
from conditions.steps.step import Step


def numeric_step(method: Method, noise_model: str) -> Step:
    """The method's step, if all its coefficients are numbers."""
    step = at_face_value(method.step(noise_model))
    if free := {s.name for number in step.numbers() for s in face_value(number).free_symbols}:
        raise InputError(f"{method.name or 'the method'} needs values for {listed(sorted(free))}")
    return step
