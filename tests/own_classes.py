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


def burrage(step, c):
    W, J = step.integral(step.k), step.integral(step.k, 0)
    a, b = [], []
    for i in range(c.stages):
        noise = step.dot(c.B1[i], b) * W + step.dot(c.B2[i], b) * J
        a.append(step.drift(shift := step.dot(c.A[i], a) + step.total(noise)))
        b.append(step.diffusion(shift))
    return step.dot(c.alpha, a) + step.total(step.dot(c.g1, b) * W + step.dot(c.g2, b) * J)


R2 = srk.MethodClass(
    "Burrage",
    burrage,
    weights=["alpha", "g1", "g2"],
    explicit=["A", "B1", "B2"],
    calculus="stratonovich",
    strong=1.5,
    structure="scalar",
).method("R2", A=[[], ["2/3"]], B1=[[], ["2/3"]], alpha=["1/4", "3/4"], g1=["1/4", "3/4"])


def roberts(draw):
    """The improved Euler method, with the sign that ``draw`` gives."""

    def describe(step, c):
        W, sign = step.integral(step.k), draw(step) * c.g[0]
        first = step.drift() + step.total(step.diffusion() * (W - sign))
        return (first + step.drift(first) + step.total(step.diffusion(first) * (W + sign))) / 2

    return srk.MethodClass("sign", describe, weights=["g"], strong=1, structure="scalar")


ROBERTS = roberts(lambda step: step.table("S", [[1], [-1]], ["1/2", "1/2"], per="step")[0]).method(
    "Roberts", g=[1]
)


def two_point(step, c):
    """Euler's method, with the law of its increments among the coefficients."""
    (increment,) = step.table("T", [[value] for value in c.value], c.chance)[step.k]
    return step.drift() + step.total(step.diffusion() * increment)


TWO_POINT = srk.MethodClass("law", two_point, weights=["value", "chance"], order=0.5).method(
    "two points", value=[2, "-1/2"], chance=["1/5", "4/5"]
)
