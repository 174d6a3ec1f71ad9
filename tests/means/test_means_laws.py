"""Exact means of steps that draw from tables or from the normal law."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

import srk_symbolic as srk
from conditions.wording import on_command_line
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.means.grids.bracket import by_bracket
from srk_symbolic._simulation.means.grids.splines import by_splines
from srk_symbolic._simulation.means.laws.outcomes import Outcomes
from srk_symbolic._simulation.means.moments import by_moments, exact_outcomes
from srk_symbolic._simulation.means.transition import Transition

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def problem_of(*equation):
    keys = ("drift", "diffusion", "initial", "functional")
    return srk.Problem(**dict(zip(keys, equation, strict=True)))


def transition_of(scheme, *equation):
    return Transition(NumpyStep(srk.load(scheme), problem_of(*equation)))


def mean(steps, scheme, *equation):
    return srk.converge(scheme, problem_of(*equation), [steps], exact=True).runs[0]


ROWS = [(2, Fraction(1, 3)), (-1000, 9), (Fraction(-1, 2), 1), (0, Fraction(1, 7))]
CHANCES = [Fraction(1, 8), 0, Fraction(1, 2), Fraction(3, 8)]


def late_noise(step):
    """A row gives the weight of the noise, and the random time of its stage."""
    rows, a = step.table("R", ROWS, CHANCES), step.drift()
    weight, time = rows[step.k]
    return a * rows[step.first][1] + step.total(step.diffusion(a * time) * weight)


LATE = srk.Method("late", late_noise)


def summed_over_rows(noises, f):
    """Four such steps for dX = (t − X) dt + Σ (t + kX) dW_k from 1, in fractions."""
    h, law = Fraction(1, 4), [(1, 1)]
    live = [(row, p) for row, p in zip(ROWS, CHANCES, strict=True) if p]
    for t in (0, h, 2 * h, 3 * h):
        after = []
        for (y, p), picks in itertools.product(law, itertools.product(live, repeat=noises)):
            a = h * (t - y)
            noise = sum(w * (t + c * h + k * (y + c * a)) for k, ((w, c), _) in enumerate(picks, 1))
            after.append((y + picks[0][0][1] * a + noise / 2, p * math.prod(q for _, q in picks)))
        law = after
    return sum(p * f(y) for y, p in law)


@pytest.mark.parametrize(
    ("noises", "text", "f", "technique"),
    [
        (2, "x^3", lambda y: y**3, "moments"),
        (1, "max(x - 1, 0)", lambda y: max(y - 1, 0), "enumeration"),
    ],
)
def test_tables_with_unequal_rows_and_random_times(noises, text, f, technique):
    found = mean(4, LATE, ["t - x"], [["t + x", "t + 2*x"][:noises]], [1], text)
    assert found.technique == technique
    assert abs(Fraction(found.mean) - summed_over_rows(noises, f)) <= found.accuracy
    assert found.accuracy < 1e-11 * abs(found.mean)


def test_the_grids_take_tables_too():
    transition = transition_of(LATE, ["t - x"], [["t + x"]], [1], "1/(9 + x^2)")
    true = summed_over_rows(1, lambda y: 1 / (9 + y**2))
    with np.errstate(all="ignore"):
        for found in by_splines(transition, 4), by_bracket(transition, 4, 3, effort=0.005):
            assert abs(Fraction(found.mean) - true) <= found.accuracy < 1e-5


@pytest.mark.parametrize(
    ("problem", "steps", "error"),
    [("sinh", 8, "-1.45e-01"), ("sinh", 32, "-1.10e-02"), ("linear", 80, "2.53e-07")],
)
def test_the_errors_of_four_point_22(problem, steps, error):
    (run,) = srk.converge("FourPoint22", problem, [steps], exact=True).runs
    assert f"{run.error:.2e}" == error


@pytest.mark.parametrize(
    ("name", "constant"),
    [("SRIW1", -0.25), ("SRIW2", 0.25), ("SOSRI", 0.1420080), ("SOSRI2", -0.1530127)],
)
def test_the_sri_schemes_lose_half_an_order_unless_they_have_a_sign(name, constant):
    equation = ([0, 0], [[1], ["t*x1"]], [0, 0], "x1*x2")  # The true mean is 0.
    for steps in (4, 25):
        assert mean(steps, name, *equation).mean * steps**1.5 == pytest.approx(constant, abs=5e-8)
    signed = mean(4, srk.load(name, method_class="SRI-signed"), *equation)
    assert abs(signed.mean) <= signed.accuracy < 1e-12


@pytest.mark.parametrize("name", ["SRA1", "ShARK", "SKenCarp"])
def test_additive_schemes_have_weak_order_two(name):
    problem = srk.Problem(
        drift=["-x"],
        diffusion=[[1]],
        initial=[1],
        functional="x^2",
        expectation="(1 + exp(-2*t))/2",
    )
    found = srk.converge(name, problem, [16, 32, 64], exact=True)
    assert found.orders[name] == pytest.approx(2, abs=0.05)


def test_the_gauss_rule_is_just_large_enough():
    """On dX = X dW, SRI1 multiplies by 1 + w + (w² − h)/2, with w from N(0, h)."""
    transition = transition_of("SRI1", [0], [["x"]], [1], "x^3")
    h = Fraction(1, 3)
    factor = np.polynomial.polynomial.polypow(np.array([1 - h / 2, 1, Fraction(1, 2)]), 3)
    true = sum(c * math.prod(range(1, 2 * n, 2)) * h**n for n, c in enumerate(factor[::2])) ** 3
    found = mean(3, "SRI1", [0], [["x"]], [1], "x^3")
    assert abs(Fraction(found.mean) - true) <= found.accuracy < 1e-11
    ((draw, nodes),) = exact_outcomes(transition, 3).nodes.items()
    smaller = transition.with_outcomes(Outcomes([draw], {draw: nodes - 1}))
    assert abs(by_moments(smaller, 3, 3).mean - true) > 0.01


def normal_law_of_sra1(steps):
    """The mean and the variance that SRA1 gives for dX = −X dt + dW from 1."""
    h = mpmath.mpf(1) / steps
    decay, variance = 1 - h + h**2 / 2, h * ((1 - h / 2) ** 2 + h**2 / 12)
    return decay**steps, variance * sum(decay ** (2 * n) for n in range(steps))


@pytest.mark.parametrize(
    ("steps", "text", "f"),
    [
        (1, "cos(x)", lambda mu, v: mpmath.cos(mu) * mpmath.exp(-v / 2)),
        (6, "sin(3*x)", lambda mu, v: mpmath.sin(3 * mu) * mpmath.exp(-9 * v / 2)),
        (3, "exp(-x^2)", lambda mu, v: mpmath.exp(-(mu**2) / (1 + 2 * v)) / (1 + 2 * v) ** 0.5),
    ],
)
def test_quadrature_bounds_its_error(steps, text, f):
    found = mean(steps, "SRA1", ["-x"], [[1]], [1], text)
    assert found.technique == "quadrature"
    assert abs(found.mean - f(*normal_law_of_sra1(steps))) <= found.accuracy < 1e-6


def normal_euler(step):
    return step.drift() + step.total(step.diffusion() * step.gaussian("G")[step.k])


EULER = srk.Method("Euler", normal_euler)


def test_quadrature_on_a_nonlinear_equation():
    def after_the_first_step(w):
        y = 1 + math.sin(1) / 2 + (1 + math.cos(1) / 8) * w / 2**0.5
        square = (y + math.sin(y + 0.5) / 2) ** 2 + (1 + math.cos(y) / 8) ** 2 / 2
        return square * math.exp(-(w**2) / 2) / math.sqrt(2 * math.pi)

    found = mean(2, EULER, ["sin(x + t)"], [["1 + cos(x)/8"]], [1], "x^2")
    assert abs(found.mean - quad(after_the_first_step, -12, 12)[0]) <= found.accuracy < 1e-7


@pytest.mark.parametrize(
    ("drift", "diffusion", "f", "reason"),
    [
        ("0", 1, "max(x - 1, 0)", "does not settle"),
        ("0", 1, "1 + exp(-1e6*(x - 0.3)^2)", "does not settle"),  # between all nodes
        ("-x", 1, "1 + exp(-1e6*(x - 0.3)^2)", "does not settle"),  # and no state moves them
        ("0", 1, "cos(x) + 1e20*heaviside(x - 9)", "does not settle"),  # beyond the rule
        ("-x", 1, "cos(x) + 1e90*heaviside(x - 20)", "cannot be bounded"),  # beyond all nodes
        ("-x", 1, "exp(x^2)", "cannot be bounded"),
        ("x - x^3", "1/100", "x^2", "cannot be bounded"),
        ("1 - x", "sqrt(x)/100", "x", "cannot be bounded"),
    ],
)
def test_what_quadrature_cannot_vouch_for_has_no_mean(drift, diffusion, f, reason):
    found = mean(1, EULER, [drift], [[diffusion]], [1], f)
    assert math.isnan(found.mean)
    assert reason in found.reason


def normal_time(step):
    a = step.drift()
    return step.drift(a * step.gaussian("G", per="step"))


def test_what_no_technique_takes_is_refused_at_once():
    with pytest.raises(srk.InputError, match=r"one dimension\. Sample with paths"):
        mean(4, "SRA1", ["sin(x2)", "x1"], [[1], [0]], [0, 0], "x1")
    with on_command_line(()), pytest.raises(srk.InputError, match=r"stage times.*with --paths"):
        mean(4, srk.Method("jitter", normal_time), ["sin(t)*x"], [[1]], [1], "x")
    with pytest.raises(srk.InputError, match="Lévy areas"):
        srk.converge("SRI1", "linear", [4], exact=True)
