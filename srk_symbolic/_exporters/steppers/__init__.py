"""Self-contained step functions: one file a language, all from the step's one description."""

from srk_symbolic._exporters.steppers.c import to_c
from srk_symbolic._exporters.steppers.diffrax_solver import to_diffrax
from srk_symbolic._exporters.steppers.julia import to_julia
from srk_symbolic._exporters.steppers.matlab import to_matlab
from srk_symbolic._exporters.steppers.python import to_python

__all__ = ["to_c", "to_diffrax", "to_julia", "to_matlab", "to_python"]
