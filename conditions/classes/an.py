"""The class AN: weak order up to 4 for any number of additive noises.

Each noise brings its increment W, its space-time area H and an independent standard normal N. The
diffusion is evaluated at the initial state, at times c1 that are free coefficients, not row sums.
"""

from typing import Any

from conditions.blocks.definition import ClassDefinition
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination


def _describe(step: StepBuilder, c: Any) -> Combination:
    k = step.k
    W, H, N = step.integral(k), step.space_time_area()[k], step.gaussian("N")[k]
    b = [step.diffusion(step.clock() * time) for time in c.c1]
    a: list[Combination] = []

    def shift(of_drift: Any, of_w: Any, of_h: Any, of_n: Any) -> Combination:
        noise = step.dot(of_w, b) * W + step.dot(of_h, b) * H + step.dot(of_n, b) * N
        return step.dot(of_drift, a) + step.total(noise)

    for i in range(c.stages):
        a.append(step.drift(shift(c.A[i], c.BW[i], c.BH[i], c.BN[i])))
    return shift(c.alpha, c.bW, c.bH, c.bN)


AN = ClassDefinition(
    "AN",
    _describe,
    weights=("alpha", "bW", "bH", "bN", "c1"),
    explicit=("A",),
    full=("BW", "BH", "BN"),
    layout=("c A BW BH BN", "c1", ". alpha bW bH bN"),
    order=4,
    structure="additive",
    restricted=True,
    signature=("BW", "BH", "BN", "bN"),
    fewest_stages=6,
)
