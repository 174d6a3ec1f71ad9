"""NON, Komori's (2007) method of weak order 2 for Stratonovich equations.

Reconstructed from the implementation in StochasticDiffEq.jl, not from Komori's paper.
"""

from conditions.steps.builder import StepBuilder
from conditions.steps.method import Method
from conditions.steps.step import Combination

_P: list[list[int | str]] = [[], ["1/2"], [0, "1/2"], [0, 0, 1]]
_Q: list[list[int | str]] = [[], [1], ["-9/8", "9/8"], [1, 0, 0]]
_R: list[list[int | str]] = [[], [2], [0, 0], [-2, 0, 0]]
_S: list[list[int | str]] = [[], ["2/3"], ["1/12", "1/4"], ["-5/4", "1/4", 2]]
_T: list[list[int | str]] = [[], [0], ["1/4", "3/4"], ["1/4", "3/4", 0]]


def _describe(step: StepBuilder) -> Combination:
    I, J = step.three_point()[step.k], step.signs("J")[step.l]
    K: list[Combination] = []
    D: list[Combination] = []
    for P, Q, R, S, T in zip(_P, _Q, _R, _S, _T, strict=True):
        at_drift = step.dot(P, K) + step.total(step.dot(Q, D))
        at_column = step.dot(R, K) + step.dot(S, D) + step.others(step.swap(step.dot(T, D)))
        K.append(step.drift(at_drift))
        D.append(step.diffusion(at_column) * I)
    b_l = step.swap(step.diffusion())
    commutator = (b_l - step.swap(step.diffusion(step.swap(D[0])))) * J / 2
    commutator += (step.diffusion(b_l * J / 2) - step.diffusion(-b_l * J / 2)) * I / 2
    noise = step.dot([1, 3, 3, 1], D) / 8 + step.above(commutator)
    return step.dot([1, 2, 2, 1], K) / 6 + step.total(noise)


NON = Method(
    "NON",
    _describe,
    calculus="stratonovich",
    order=(4, 2),
    source="Komori (2007), as implemented in StochasticDiffEq.jl",
)
