"""The class of Debrabant and Rößler (2009), equation (3): O(m) evaluations a step."""

from typing import Any

from conditions.blocks.definition import ClassDefinition, JuliaStruct
from conditions.classes.the_59 import CONDITIONS
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def main_stages(
    step: StepBuilder, c: Any
) -> tuple[list[Combination], list[Combination], Combination]:
    """The drift at the stages H(0), the diffusion at H(k), and the α, β(1), β(2) terms of Y."""
    I = step.three_point()[step.k]
    a: list[Combination] = []
    b: list[Combination] = []
    for i in range(c.stages):
        H0 = step.dot(c.A0[i], a) + step.total(step.dot(c.B0[i], b) * I)
        Hk = step.dot(c.A1[i], a) + step.dot(c.B1[i], b)
        a.append(step.drift(H0))
        b.append(step.diffusion(Hk))
    noise = step.dot(c.beta1, b) * I + step.dot(c.beta2, b) * (I**2 - 1) / 2
    return a, b, step.dot(c.alpha, a) + step.total(noise)


def _describe(step: StepBuilder, c: Any) -> Combination:
    I = step.three_point()[step.k]
    a, b, increment = main_stages(step, c)
    b_hat = [
        step.diffusion(step.dot(c.A2[i], a) + step.iterated(step.swap(step.dot(c.B2[i], b))))
        for i in range(c.stages)
    ]
    return increment + step.total(step.dot(c.beta3, b_hat) * I + step.dot(c.beta4, b_hat))


CLASS_2009 = ClassDefinition(
    "2009",
    _describe,
    weights=("alpha", "beta1", "beta2", "beta3", "beta4"),
    explicit=("A0", "A1", "B0", "B1"),
    full=("A2", "B2"),
    layout=("c0 A0 B0", "c1 A1 B1", "c2 A2 B2", ". alpha beta1 beta2", ". . beta3 beta4"),
    fewest_stages=3,
    published=CONDITIONS,
    caveat=(
        "Weak order 2 holds for any number of noises with our random variables (the paired noise "
        "model). With those that the paper prints, it holds for at most two."
    ),
    source="Debrabant and Rößler (2009)",
    # StochasticDiffEq.jl sets the last two fields like this for every scheme. The number is the
    # quantile of the normal law at 1/6.
    _julia_struct=JuliaStruct(
        "RoesslerRI in StochasticDiffEq.jl",
        "checkRIOrder(StochasticDiffEq.RoesslerRI({}))",
        "order = 1 // 1, quantile = T(-0.9674215661017014)",
    ),
)
