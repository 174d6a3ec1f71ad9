"""W2Ito1 of Tang and Xiao (2017): three evaluations a column and m + 2 random variables.

Reconstructed from the implementation in StochasticDiffEq.jl, not from their paper.
"""

import sympy as sp

from conditions.steps.builder import StepBuilder
from conditions.steps.method import Method
from conditions.steps.step import Combination


def _describe(step: StepBuilder) -> Combination:
    k, l, I = step.k, step.l, step.three_point()
    z1, z2 = step.signs("z1", per="step"), step.signs("z2", per="step")
    a1, b1 = step.drift(), step.diffusion()
    noise = step.total(b1 * I[k])
    a2 = step.drift(a1 / 2 + noise * (6 - sp.sqrt(6)) / 10)
    a3 = step.drift(2 * a2 - a1 + noise * (3 + 2 * sp.sqrt(6)) / 5)
    other = step.swap(b1) * I[l] / 2
    cross = step.below(other * (1 + z2)) + step.above(other * (1 - z2))
    b2 = step.diffusion(a1 / 4 + b1 * z1 / 2 + cross)
    b3 = step.diffusion(a1 / 4 - b1 * z1 / 2)
    columns = (b2 + b3 - b1) * I[k] + (b1 - b3) * z1 * (I[k] ** 2 - 1)
    return (a1 + 4 * a2 + a3) / 6 + step.total(columns)


W2ITO1 = Method(
    "W2Ito1",
    _describe,
    order=(3, 2),
    source="Tang and Xiao (2017), as implemented in StochasticDiffEq.jl",
)
