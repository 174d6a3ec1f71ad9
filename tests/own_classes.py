"""Classes as a user would write them."""

import srk_symbolic as srk


def shared_stages(step, c):
    """The class of the manual."""
    I = step.three_point()[step.k]
    a, b = [], []
    for i in range(c.stages):
        shift = step.dot(c.A[i], a) + step.total(step.dot(c.B[i], b) * I)
        a.append(step.drift(shift))
        b.append(step.diffusion(shift))
    return step.dot(c.alpha, a) + step.total(step.dot(c.beta, b) * I)


SHARED = srk.MethodClass(
    "shared stages",
    shared_stages,
    weights=["alpha", "beta"],
    explicit=["A", "B"],
    calculus="stratonovich",
)
HEUN = SHARED.method(
    "Heun", alpha=[0.5, 0.5], beta=[0.5, 0.5], A=[[], [1]], B=[[], [1]], order=(2, 1)
)
