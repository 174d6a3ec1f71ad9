"""Stratonovich methods driven by the increment and the space-time Lévy area, as in Diffrax.

Reconstructed from that implementation. Drift and noise share their stages, so an ordinary Butcher
tableau driven by ΔW is the member with AW = A and bW = b.
"""

from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any) -> Combination:
    W, H = step.integral(step.k), step.space_time_area()[step.k]
    f: list[Combination] = []
    g: list[Combination] = []

    def shift(of_drift: Any, of_w: Any, of_h: Any) -> Combination:
        return step.dot(of_drift, f) + step.total(step.dot(of_w, g) * W + step.dot(of_h, g) * H)

    for i in range(c.stages):
        z = shift(c.A[i], c.AW[i], c.AH[i])
        f.append(step.drift(z))
        g.append(step.diffusion(z))
    return shift(c.b, c.bW, c.bH)


SPACE_TIME = ClassDefinition(
    "space-time",
    _describe,
    weights=("b", "bW", "bH"),
    explicit=("A", "AW", "AH"),
    layout=("c A AW AH", ". b bW bH"),
    calculus="stratonovich",
    strong=1.5,
    structure="additive",
    fewest_stages=3,
    source="Diffrax",
)
