"""The steps with Gaussian variables and with tables, against formulas written out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import column, drift, module, nonlinear_problem, random_tableau

import srk_symbolic as srk

T, H, PATHS = 0.4, 0.1, 9
ROOT = np.sqrt(H)


def dot(weights, values):
    return sum(weight * value for weight, value in zip(weights, values, strict=False))


def sri(c, y, I, area, z):
    noises, I10, root = range(len(I)), H * (I / 2 + area), z * ROOT
    a, b = [], []
    for i in range(c.stages):
        H0 = y + H * dot(c.A0[i], a)
        H0 = H0 + sum(dot(c.B0[i], [row[l] for row in b]) * I10[l] / H for l in noises)
        Hk = [y + H * dot(c.A1[i], a) + root * dot(c.B1[i], [row[k] for row in b]) for k in noises]
        a.append(drift(T + c.A0[i].sum() * H, H0))
        b.append([column(T + c.A1[i].sum() * H, Hk[k], k) for k in noises])
    factors = [I, (I**2 - H) / 2 / root, I10 / H, (I**3 - 3 * H * I) / 6 / H]
    return (
        y
        + H * dot(c.alpha, a)
        + sum(
            dot(beta, [row[k] for row in b]) * factor[k]
            for beta, factor in zip((c.beta1, c.beta2, c.beta3, c.beta4), factors, strict=True)
            for k in noises
        )
    )


def sra(c, y, I, area, z):
    b = [[column(T + time * H, y, k) for time in c.c1] for k in range(len(I))]
    a, mean = [], I / 2 + area
    for i in range(c.stages):
        H0 = y + H * dot(c.A0[i], a) + dot(mean, [dot(c.B0[i], own) for own in b])
        a.append(drift(T + c.A0[i].sum() * H, H0))
    noise = dot(I, [dot(c.beta1, own) for own in b]) + dot(mean, [dot(c.beta2, own) for own in b])
    return y + H * dot(c.alpha, a) + noise


def general(c, y, I, area, z, correction=H):
    noises = range(len(I))
    a, b = [], [[] for _ in noises]
    for i in range(c.stages):
        H0 = y + H * dot(c.A0[i], a) + dot(I, [dot(c.B0[i], own) for own in b])
        Hk = [
            y
            + H * dot(c.A1[i], a)
            + sum(dot(c.B1[i], b[l]) * (I[l] * I[k] - correction * (k == l)) / 2 for l in noises)
            / ROOT
            for k in noises
        ]
        a.append(drift(T + c.A0[i].sum() * H, H0))
        for k in noises:
            b[k].append(column(T + c.A1[i].sum() * H, Hk[k], k))
    noise = sum(dot(c.beta1, b[k]) * I[k] + dot(c.beta2, b[k]) * ROOT for k in noises)
    return y + H * dot(c.alpha, a) + noise


def space_time(c, y, I, area, z):
    f, g = [], [[] for _ in I]

    def moved(A, AW, AH):
        noise = dot(I, [dot(AW, own) for own in g]) + dot(area, [dot(AH, own) for own in g])
        return y + H * dot(A, f) + noise

    for i in range(c.stages):
        stage, time = moved(c.A[i], c.AW[i], c.AH[i]), T + c.A[i].sum() * H
        f.append(drift(time, stage))
        for k, own in enumerate(g):
            own.append(column(time, stage, k))
    return moved(c.b, c.bW, c.bH)


FORMULAS = {
    "SRI": sri,
    "SRI-signed": sri,
    "SRA": sra,
    "SRI-general": general,
    "SRS-general": lambda *given: general(*given, correction=0),
    "space-time": space_time,
}


def in_own_calculus(scheme, m):
    given = nonlinear_problem(m)
    parts = {name: getattr(given, name) for name in ("state", "drift", "diffusion", "initial")}
    return srk.Problem(**parts, calculus=scheme.calculus)


@pytest.mark.parametrize("m", [1, 3])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_strong_step_is_its_formula(name, m):
    tableau, rng = random_tableau(m, 3, name), np.random.default_rng(m)
    stepper = srk.Stepper(tableau, in_own_calculus(tableau, m), noise_model="no-areas")
    y, draws = rng.normal(size=(2, PATHS)), stepper.draw(PATHS, rng)
    drawn = dict(zip(stepper.variables, draws, strict=True))
    I, area = (
        ROOT * np.array([drawn.get(f"{letter}_{k + 1}", np.zeros(PATHS)) for k in range(m)])
        for letter in "WH"
    )
    blocks = {b: np.array(getattr(tableau, b), dtype=float).squeeze() for b in tableau.blocks()}
    c = SimpleNamespace(stages=tableau.stages, **blocks)
    expected = FORMULAS[name](c, y, I, area, drawn.get("z", 1))
    assert stepper(T, y, H, draws) == pytest.approx(expected, abs=1e-12)
    assert stepper(T, y, H, -draws) != pytest.approx(expected, abs=1e-3)


def random_step(word, outcomes, y, eta):
    """``outcomes`` has (A, weights, cross) for each noise, mirrored already."""
    noises, first = range(len(outcomes)), word.index("b")
    is_b = np.array([letter == "b" for letter in word])
    theta = [weights @ is_b for _, weights, _ in outcomes]
    values = [[] for _ in noises]  # for each noise, K at the a stages and its own G at the others

    def shared(rows):
        of_drift = dot(rows[0] * ~is_b, values[0])
        return y + of_drift + sum(dot(rows[l] * is_b, values[l]) for l in noises)

    for i, letter in enumerate(word):
        rows = [A[i] for A, _, _ in outcomes]
        if letter == "a":
            new = [H * drift(T + H * rows[0] @ ~is_b, shared(rows))] * len(noises)
        else:
            new = []
            for k in noises:
                stage = y + dot(rows[k], values[k])
                for l in (l for l in noises if l != k and i > first):
                    share = outcomes[k][2][i] * theta[l] * (1 + eta * np.sign(k - l)) / 2
                    stage = stage + share * values[l][first]
                new.append(ROOT * column(T + H * rows[k] @ ~is_b, stage, k))
        for own, value in zip(values, new, strict=True):
            own.append(value)
    return shared([weights for _, weights, _ in outcomes])


@pytest.mark.parametrize("m", [1, 3])
def test_a_random_tableau_is_its_formula(m):
    rng, word = np.random.default_rng(m), "babab"
    mirror = np.array([-1 if letter == "b" else 1 for letter in word])
    given = [
        (
            np.tril(rng.integers(-9, 9, (5, 5)), -1) / 8,
            rng.integers(-9, 9, 5) / 8,
            rng.integers(-9, 9, 5) / 8 * [0, 0, 1, 0, 1],
        )
        for _ in range(3)
    ]
    outcomes = [
        {"probability": p, "A": A.tolist(), "weights": weights.tolist(), "cross": cross.tolist()}
        for p, (A, weights, cross) in zip(["1/2", "1/3", "1/6"], given, strict=True)
    ]
    scheme = srk.load({"class": "random", "stages": word, "outcomes": outcomes})
    stepper = srk.Stepper(scheme, nonlinear_problem(m))
    for _ in range(6):
        rows, eta, y = rng.integers(6, size=m), rng.choice([-1.0, 1.0]), rng.normal(size=2)
        draws = [
            float(draw.variable.law.values[rows[draw.indices[0] - 1]]) if draw.indices else eta
            for draw in stepper._step.draws
        ]
        sides = [mirror ** (row % 2) for row in rows]
        drawn = [
            (given[row // 2][0] * side, given[row // 2][1] * side, given[row // 2][2])
            for row, side in zip(rows, sides, strict=True)
        ]
        assert stepper(T, y, H, draws) == pytest.approx(random_step(word, drawn, y, eta), abs=1e-12)


@pytest.mark.parametrize("name", ["ShARK", "SPaRK", "SlowRK"])
@pytest.mark.xdist_group("jax")
def test_diffrax_takes_the_same_steps_on_the_same_path(name):
    diffrax, jax = module("diffrax"), module("jax")
    jax.config.update("jax_enable_x64", True)
    jnp, times, start = jax.numpy, np.linspace(0, 1, 5), np.array([0.3, -0.7])
    reach = int(name != "ShARK")  # Its noise must be additive.
    rows = [[f"cos({reach}*u + t)", "1/2"], ["t", f"sin({reach}*u*v + t)"]]
    problem = srk.Problem(
        state=["u", "v"],
        drift=["sin(v) + t*u", "u*v/3"],
        diffusion=rows,
        initial=start,
        calculus="stratonovich",
    )
    increments, areas = np.random.default_rng(5).normal(size=(2, 4, 2)) * [[[1]], [[12**-0.5]]]

    class Path(diffrax.AbstractBrownianPath):
        levy_area = diffrax.SpaceTimeLevyArea
        t0, t1 = 0.0, 1.0

        def evaluate(self, t0, t1=None, left=True, use_levy=False):
            n = jnp.round(4 * t0).astype(int)
            W, H = (jnp.asarray(values)[n] / 2 for values in (increments, areas))
            return diffrax.SpaceTimeLevyArea(dt=t1 - t0, W=W, H=H) if use_levy else W

    def noise(t, y, _):
        u, v = y if reach else (0, 0)
        return jnp.array([[jnp.cos(u + t), 0.5], [t, jnp.sin(u * v + t)]])

    terms = diffrax.MultiTerm(
        diffrax.ODETerm(lambda t, y, _: jnp.array([jnp.sin(y[1]) + t * y[0], y[0] * y[1] / 3])),
        diffrax.ControlTerm(noise, Path()),
    )
    theirs = diffrax.diffeqsolve(terms, getattr(diffrax, name)(), 0.0, 1.0, 0.25, start).ys[0]
    stepper, y = srk.Stepper(name, problem), start
    assert stepper.variables == ("H_1", "H_2", "W_1", "W_2")
    for t, increment, area in zip(times, increments, areas, strict=False):
        y = stepper(t, y, 0.25, [*area, *increment])
    assert y == pytest.approx(np.array(theirs), abs=1e-14)
