"""Rößler's (2010) classes of strong order 1 for any noise, in both calculi.

Reconstructed from public implementations, not from his paper. Where the noises do not commute,
their double integrals need Lévy areas.
"""

from dataclasses import replace
from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any, stratonovich: bool = False) -> Combination:
    k, I = step.k, step.integral
    a: list[Combination] = []
    b: list[Combination] = []
    for i in range(c.stages):
        own = step.dot(c.B1[i], b)
        double = own * I(k, k, stratonovich=stratonovich) + step.double_integrals(step.swap(own))
        H0 = step.dot(c.A0[i], a) + step.total(step.dot(c.B0[i], b) * I(k))
        Hk = step.dot(c.A1[i], a) + double
        a.append(step.drift(H0))
        b.append(step.diffusion(Hk))
    return step.dot(c.alpha, a) + step.total(step.dot(c.beta1, b) * I(k) + step.dot(c.beta2, b))


def _describe_stratonovich(step: StepBuilder, c: Any) -> Combination:
    return _describe(step, c, stratonovich=True)


SRI_GENERAL = ClassDefinition(
    "SRI-general",
    _describe,
    weights=("alpha", "beta1", "beta2"),
    explicit=("A0", "A1", "B0", "B1"),
    layout=("c0 A0 B0", "c1 A1 B1", ". alpha beta1 beta2"),
    strong=1,
    fewest_stages=3,
    source="Rößler (2010)",
)
SRS_GENERAL = replace(
    SRI_GENERAL, name="SRS-general", describe=_describe_stratonovich, calculus="stratonovich"
)
