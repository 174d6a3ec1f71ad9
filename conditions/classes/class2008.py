"""The class of Debrabant and Rößler, "Classification of stochastic Runge-Kutta methods for the
weak approximation of stochastic differential equations" (2008): O(m²) evaluations a step.

Reconstructed from the implementation in StochasticDiffEq.jl, not from that paper.
"""

from dataclasses import replace
from typing import Any

from conditions.classes.class2009 import CLASS_2009, main_stages
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any) -> Combination:
    k, l = step.k, step.l
    I, V = step.three_point(), step.signs("V", per="pair")[k, l]
    a, b, increment = main_stages(step, c)
    G = [step.swap(step.dot(c.A2[i], a) + step.dot(c.B2[i], b)) for i in range(c.stages)]
    b_at_G = [step.diffusion(stage) for stage in G]
    single, double = step.dot(c.beta3, b_at_G) * I[k], step.dot(c.beta4, b_at_G) / 2
    return increment + step.total(
        step.below(single + double * (I[k] * I[l] + V))
        + step.above(single + double * (I[k] * I[l] - V))
    )


CLASS_2008 = replace(
    CLASS_2009,
    name="2008",
    describe=_describe,
    published=(),
    variant=True,
    source="Debrabant and Rößler (2008)",
)
