"""The class of Tang and Xiao (2017): weak order 2 with m + 2 random variables.

Reconstructed from public implementations, not from their paper.
"""

from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any) -> Combination:
    k, l, I = step.k, step.l, step.three_point()
    z1, z2 = step.signs("z1", per="step"), step.signs("z2", per="step")
    a: list[Combination] = []
    b: list[Combination] = []
    for i in range(c.stages):
        other = step.swap(step.dot(c.B2[i], b)) * I[l] / 2
        cross = step.below(other * (1 + z2)) + step.above(other * (1 - z2))
        H0 = step.dot(c.A0[i], a) + step.total(step.dot(c.B0[i], b) * I[k])
        Hk = step.dot(c.A1[i], a) + step.dot(c.B1[i], b) * z1 + cross
        a.append(step.drift(H0))
        b.append(step.diffusion(Hk))
    noise = step.dot(c.beta0, b) * I[k] + step.dot(c.beta1, b) * z1 * (I[k] ** 2 - 1) / 2
    return step.dot(c.alpha, a) + step.total(noise)


W2ITO = ClassDefinition(
    "W2Ito",
    _describe,
    weights=("alpha", "beta0", "beta1"),
    explicit=("A0", "A1", "B0", "B1", "B2"),
    layout=("c0 A0 B0", "c1 A1 B1 B2", ". alpha beta0 beta1"),
    fewest_stages=3,
    source="Tang and Xiao (2017)",
)
