"""Rößler's (2010) class SRI: strong order 1.5 for Itô equations with diagonal noise.

Reconstructed from public implementations, not from his paper. The fixed √h in its noise stages
costs half a weak order. SRI-signed gives that √h a fair sign, and changes no coefficient.
"""

from dataclasses import replace
from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any, sign: Any = 1) -> Combination:
    k, I = step.k, step.integral
    a: list[Combination] = []
    b: list[Combination] = []
    for i in range(c.stages):
        H0 = step.dot(c.A0[i], a) + step.total(step.dot(c.B0[i], b) * I(k, 0))
        Hk = step.dot(c.A1[i], a) + step.dot(c.B1[i], b) * sign
        a.append(step.drift(H0))
        b.append(step.diffusion(Hk))
    noise = step.dot(c.beta1, b) * I(k) + step.dot(c.beta2, b) * I(k, k) * sign
    noise += step.dot(c.beta3, b) * I(k, 0) + step.dot(c.beta4, b) * I(k, k, k)
    return step.dot(c.alpha, a) + step.total(noise)


def _describe_signed(step: StepBuilder, c: Any) -> Combination:
    return _describe(step, c, step.signs("z", per="step"))


SRI = ClassDefinition(
    "SRI",
    _describe,
    weights=("alpha", "beta1", "beta2", "beta3", "beta4"),
    explicit=("A0", "A1", "B0", "B1"),
    layout=("c0 A0 B0", "c1 A1 B1", ". alpha beta1 beta2", ". . beta3 beta4"),
    strong=1.5,
    structure="diagonal",
    fewest_stages=4,
    source="Rößler (2010)",
)
SRI_SIGNED = replace(
    SRI,
    name="SRI-signed",
    describe=_describe_signed,
    variant=True,
    source="Rößler (2010), with a sign",
)
