"""Each accuracy bounds the true error, against sums in mpmath that share no code with the means."""

import random
from bisect import bisect
from contextlib import suppress
from functools import cache
from itertools import accumulate
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

import srk_symbolic as srk
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.means.enumeration import by_enumeration
from srk_symbolic._simulation.means.estimate import NoEstimateError
from srk_symbolic._simulation.means.grids.bracket import by_bracket
from srk_symbolic._simulation.means.grids.splines import by_splines
from srk_symbolic._simulation.means.techniques import ExactMeans
from srk_symbolic._simulation.means.transition import Transition

mp = mpmath.mp.clone()
mp.dps = 40
THREE_POINT = [(-mp.sqrt(3), mp.mpf(1) / 6), (0, mp.mpf(2) / 3), (mp.sqrt(3), mp.mpf(1) / 6)]
NAMES = {name: getattr(mp, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tanh", "atan")}

# In each, a, b and k stand for random numbers between 0 and 1.
JUMPING = ("-(x - a)/abs(x - a)", "b")
EQUATIONS = [
    ("-a*x", "b"),
    ("a*x/4", "b*x/2"),
    ("2*(a - x)", "b*sqrt(max(x, 0))"),
    ("a*(1 - 2*x)", "sqrt(max(x*(1 - x), 0))"),
    JUMPING,
    ("min(a, 1 - x)", "b*abs(x - a) + 1/8"),
    ("a*x*(1 - x)", "b*x/3"),
    ("sin(3*t + x)", "b*cos(x)*t"),
    ("max(t - a, 0) - x", "min(abs(x), b)"),
    ("-x + exp(-40000*(x - a)**2)", "b"),
    ("a", "b*abs(x)**(3/4)"),
    ("-tanh(300*(x - a))", "b*sqrt(1 + x**2)"),
]
PAYOFFS = [
    "max(x - k, 0)",
    "(1 + (x - k)/abs(x - k))/2",
    "max(1 - 300*abs(x - k), 0)",
    "sqrt(abs(x - k))",
    "exp(-1000000*(x - k)**2)",
    "min(x**2, k)",
    "x**3 - k*x",
    "1/(1 + exp(-2000*(x - k)))",
    "cos(15*k*x)",
    "x*abs(x - k)/(x - k)",
    "atan(1/(x - k))",
]


def function(text, numbers):
    values = {name: mp.mpf(value) for name, value in numbers.items()}
    return eval(f"lambda t, x: {text}", NAMES | values)


def random_case(seed, equations=EQUATIONS):
    sampler = random.Random(seed)
    drift, diffusion = equations[seed % len(equations)]
    numbers = {name: f"0.{sampler.randint(100, 999)}{i}" for i, name in enumerate("abk", 1)}
    return SimpleNamespace(
        scheme=sampler.choice(["EM", "PL1WM"]),
        texts=(drift, diffusion, PAYOFFS[seed % len(PAYOFFS)]),
        numbers=numbers,
        start=f"0.{sampler.randint(100, 999)}",
    )


def stepper(case):
    drift, diffusion, payoff = case.texts
    problem = srk.Problem(
        drift=[drift],
        diffusion=[[diffusion]],
        initial=[case.start],
        functional=payoff,
        parameters=case.numbers,
    )
    return NumpyStep(srk.load(case.scheme), problem)


def step(scheme, a, b, t, y, h, root, w):
    """Euler-Maruyama, or Platen's explicit scheme of weak order 2."""
    drift, noise = a(t, y), b(t, y)
    euler = y + drift * h + noise * root * w
    if scheme == "EM":
        return euler
    up, down = (b(t + h, y + drift * h + side * noise * root) for side in (1, -1))
    spread = (up + down + 2 * noise) * w + (up - down) * (w * w - 1)
    return y + (a(t + h, euler) + drift) * h / 2 + spread * root / 4


def enumerated(case, steps):
    a, b, f = (function(text, case.numbers) for text in case.texts)
    h, law = mp.mpf(1) / steps, [(mp.mpf(case.start), 1)]
    root = mp.sqrt(h)
    for n in range(steps):
        law = [
            (step(case.scheme, a, b, n * h, y, h, root, w), p * q)
            for y, p in law
            for w, q in THREE_POINT
        ]
    return mp.fsum(p * f(1, y) for y, p in law)


def multinomial_sum(case, steps):
    """For dX = aX dt + bX dW, whose steps commute: only the count of each outcome matters."""
    a, b, f = (function(text, case.numbers) for text in case.texts)
    h, start = mp.mpf(1) / steps, mp.mpf(case.start)
    down, flat, up = (step(case.scheme, a, b, 0, 1, h, mp.sqrt(h), w) for w, _ in THREE_POINT)
    ways = cache(mp.binomial)
    return mp.fsum(
        ways(steps, k) * ways(steps - k, j) * 4**k * f(1, start * flat**k * down**j * up**i)
        for k in range(steps + 1)
        for j in range(steps - k + 1)
        for i in [steps - k - j]
    ) / 6**steps  # fmt: skip


def error(found, true):
    return float(abs(found.mean - true))


def check_the_grids(case, steps, true):
    """The bracket must answer. The splines may decline, but not mislead."""
    transition = Transition(stepper(case))
    with np.errstate(all="ignore"):
        found = by_bracket(transition, steps, most_atoms=3, effort=steps / 700)
        # On so few cells, a path can rest in the one where the drift jumps.
        assert error(found, true) <= found.accuracy < (1 if case.texts[:2] == JUMPING else 0.1)
        with suppress(NoEstimateError):
            smooth = by_splines(transition, steps)
            assert error(smooth, true) <= smooth.accuracy
        listed = by_enumeration(transition, steps)
        assert error(listed, true) <= listed.accuracy < 1e-8


@pytest.mark.parametrize("seed", range(36))
def test_the_grids_bound_their_error_at_kinks_jumps_and_boundaries(seed):
    case = random_case(seed)
    check_the_grids(case, 5, enumerated(case, 5))


@pytest.mark.parametrize("seed", range(7))
def test_they_still_do_after_many_steps(seed):
    case = random_case(seed, [EQUATIONS[1]])
    check_the_grids(case, 18, multinomial_sum(case, 18))


def test_the_check_fails_for_a_mean_that_is_slightly_off():
    case = random_case(0)
    with pytest.raises(AssertionError):
        check_the_grids(case, 5, enumerated(case, 5) + 1e-11)


def euler_tent(steps, peak, slope):
    """E max(1 − slope·|Y − peak|, 0) for dX = −X dt + dW from 0: Y is a sum of two halves."""
    h = mp.mpf(1) / steps
    halves = [[(0, 1)], [(0, 1)]]
    for n in range(steps):
        size = mp.sqrt(h) * (1 - h) ** n
        halves[n % 2] = [(y + size * w, p * q) for y, p in halves[n % 2] for w, q in THREE_POINT]
    ys, ps = zip(*sorted(halves[0]), strict=True)
    mass = [0, *accumulate(ps)]
    moment = [0, *accumulate(y * p for y, p in zip(ys, ps, strict=True))]

    def put(strike):
        return strike * mass[bisect(ys, strike)] - moment[bisect(ys, strike)]

    corners = [(peak - 1 / slope, 1), (peak, -2), (peak + 1 / slope, 1)]
    return slope * mp.fsum(p * sign * put(at - y) for y, p in halves[1] for at, sign in corners)


@pytest.mark.parametrize(("steps", "technique"), [(14, "enumeration"), (15, "bracket")])
def test_a_narrow_payoff_is_not_missed(steps, technique):
    problem = srk.Problem(
        drift=["-x"], diffusion=[[1]], initial=[0], functional="max(1 - 1000*abs(x - 0.3), 0)"
    )
    (run,) = srk.converge("EM", problem, [steps], exact=True).runs
    assert error(run, euler_tent(steps, mp.mpf("0.3"), mp.mpf(1000))) <= run.accuracy < 1e-6
    assert run.technique == technique
    assert steps != 14 or run.mean == pytest.approx(6.784083648e-4, abs=1e-13)


def test_a_digital_payoff_is_exact_where_the_paths_recombine():
    case = SimpleNamespace(
        scheme="EM",
        texts=("a*x", "b*x", PAYOFFS[1]),
        numbers={"a": "0.05", "b": "0.2", "k": "100.01"},
        start="100",
    )
    found = ExactMeans(stepper(case)).choose(64)(64)
    assert error(found, multinomial_sum(case, 64)) <= found.accuracy < 1e-12
    assert found.mean == pytest.approx(0.5431956670, abs=1e-10)
