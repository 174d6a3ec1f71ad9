"""Random tableaux: each noise draws one of a few ordinary tableaux, or its mirror image.

``c.word`` lists the stages in order: a for the drift, b for the diffusion. The mirror image negates
the b columns of A and of the weights. In the drift stages and in the final sum, the coefficients
of the drift come from the tableau that the first noise drew.
"""

from typing import Any

from conditions.blocks.outcomes import OutcomeClass
from conditions.steps.builder import StepBuilder
from conditions.steps.step import Combination, summed


def _describe(step: StepBuilder, c: Any) -> Combination:
    k, l, s = step.k, step.l, len(c.word)
    rows, chances = [], []
    for outcome in c.outcomes:
        for mirror in (1, -1):
            sides = [mirror if letter == "b" else 1 for letter in c.word]
            lines = [
                [x * side for x, side in zip(line, sides, strict=True)]
                for line in (*outcome.A, outcome.weights)
            ]
            theta = sum(x for x, letter in zip(lines[-1], c.word, strict=True) if letter == "b")
            rows.append([*(x for line in lines for x in line), *outcome.cross, theta])
            chances.append(outcome.probability / 2)
    drawn, eta = step.table("T", rows, chances), step.signs("z", per="step")
    values: list[Combination] = []

    def part(i: int, letter: str, noise: Any) -> Combination:
        """Row i of A (the weights for i = s), as drawn by ``noise``, on the ``letter`` stages."""
        line = drawn[noise][i * s : (i + 1) * s]
        return summed(value * line[j] for j, value in enumerate(values) if c.word[j] == letter)

    def shared(i: int) -> Combination:
        return part(i, "a", step.first) + step.total(part(i, "b", k))

    for i, letter in enumerate(c.word):
        if letter == "a":
            values.append(step.drift(shared(i)))
            continue
        shift = part(i, "a", k) + part(i, "b", k)
        if i > (first := c.word.index("b")):
            other = step.swap(values[first]) * drawn[l][-1] / 2
            cross = step.below(other) * (1 + eta) + step.above(other) * (1 - eta)
            shift += cross * drawn[k][s * (s + 1) + i]
        values.append(step.diffusion(shift))
    return shared(s)


RANDOM = OutcomeClass.unsized("random", _describe)
