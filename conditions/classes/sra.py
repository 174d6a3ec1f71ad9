"""Rößler's (2010) class SRA: strong order 1.5 for additive noise.

Reconstructed from public implementations, not from his paper. The diffusion is evaluated at the
initial state, at times c1 that are free coefficients, not row sums.
"""

from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any) -> Combination:
    k, I = step.k, step.integral
    b = [step.diffusion(step.clock() * time) for time in c.c1]
    a: list[Combination] = []
    for i in range(c.stages):
        a.append(step.drift(step.dot(c.A0[i], a) + step.total(step.dot(c.B0[i], b) * I(k, 0))))
    noise = step.dot(c.beta1, b) * I(k) + step.dot(c.beta2, b) * I(k, 0)
    return step.dot(c.alpha, a) + step.total(noise)


SRA = ClassDefinition(
    "SRA",
    _describe,
    weights=("alpha", "beta1", "beta2", "c1"),
    explicit=("A0", "B0"),
    layout=("c0 A0 B0", "c1", ". alpha beta1 beta2"),
    strong=1.5,
    structure="additive",
    restricted=True,
    fewest_stages=2,
    source="Rößler (2010)",
)
