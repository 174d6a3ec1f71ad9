"""Rößler's (2007) class of weak order 2 for Stratonovich equations.

Reconstructed from public implementations, not from his paper.
"""

from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any) -> Combination:
    k, l, I, z = step.k, step.l, step.three_point(), step.signs("z")
    a: list[Combination] = []
    b: list[Combination] = []
    for i in range(c.stages):
        others = step.others(step.swap(step.dot(c.B3[i], b) * I[k]))
        H0 = step.dot(c.A0[i], a) + step.total(step.dot(c.B0[i], b) * I[k])
        Hk = step.dot(c.A1[i], a) + step.dot(c.B1[i], b) * I[k] + others
        a.append(step.drift(H0))
        b.append(step.diffusion(Hk))
    b_hat = []
    for i in range(c.stages):
        b_l = step.swap(step.dot(c.B2[i], b))
        areas = step.below(b_l * I[k] * z[l]) - step.above(b_l * I[l] * z[k])
        b_hat.append(step.diffusion(step.dot(c.A2[i], a) + areas))
    noise = step.dot(c.beta1, b) * I[k] + step.dot(c.beta2, b_hat)
    return step.dot(c.alpha, a) + step.total(noise)


RS = ClassDefinition(
    "RS",
    _describe,
    weights=("alpha", "beta1", "beta2"),
    explicit=("A0", "A1", "B0", "B1", "B3"),
    full=("A2", "B2"),
    layout=("c0 A0 B0", "c1 A1 B1 B3", "c2 A2 B2", ". alpha beta1 beta2"),
    calculus="stratonovich",
    fewest_stages=4,
    source="Rößler (2007)",
)
