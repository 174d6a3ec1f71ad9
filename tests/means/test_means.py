"""Which technique answers, and when none does."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support import TIME_DEPENDENT

import srk_symbolic as srk
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.means.enumeration import by_enumeration
from srk_symbolic._simulation.means.grids.bracket import by_bracket
from srk_symbolic._simulation.means.grids.splines import by_splines
from srk_symbolic._simulation.means.moments import by_moments
from srk_symbolic._simulation.means.techniques import ExactMeans
from srk_symbolic._simulation.means.transition import Transition

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def stepper(scheme, drift, diffusion, start, functional):
    problem = srk.Problem(drift=drift, diffusion=diffusion, initial=start, functional=functional)
    return NumpyStep(srk.load(scheme), problem)


def mean(steps, *equation):
    return ExactMeans(stepper(*equation)).choose(steps)(steps)


def agree(one, other):
    return abs(one.mean - other.mean) <= one.accuracy + other.accuracy


def test_the_four_techniques_agree():
    transition = Transition(NumpyStep(srk.load("DRI1"), TIME_DEPENDENT))
    with np.errstate(all="ignore"):
        listed = by_enumeration(transition, 9)
        others = [
            (by_moments(transition, 9, degree=2), 1e-12),
            (by_splines(transition, 9), 1e-8),
            (by_bracket(transition, 9, most_atoms=3, effort=0.02), 1e-4),
        ]
    for found, accuracy in others:
        assert agree(found, listed)
        assert listed.accuracy + found.accuracy < accuracy


def central_moment(steps, decay, variance, power):
    """Of Z' = decay·Z + noise from 0, where the three-point noise has this variance."""
    noise = [1] + [0 if k % 2 else (3 * variance) ** (k // 2) / 3 for k in range(1, power + 1)]
    moments = [1] + [0] * power
    for _ in range(steps):
        moments = [
            sum(math.comb(p, k) * decay**k * moments[k] * noise[p - k] for k in range(p + 1))
            for p in range(power + 1)
        ]
    return moments[power]


@pytest.mark.parametrize(("steps", "about"), [(4, 3.0e-8), (8, 3.5e-8), (50, 3.7e-8)])
def test_a_central_moment_far_from_zero_does_not_cancel(steps, about):
    h = Fraction(1, steps)
    # DRI1's step here, by hand. The noise is damped by the stage weights (6 ∓ √6)/10 and so on.
    decay, damping = 1 - h + h**2 / 2 - h**3 / 6, 1 - h / 2 + h**2 * (6 - Fraction(6**0.5)) / 30
    true = central_moment(steps, decay, h * damping**2 / 100, 8)
    found = mean(steps, "DRI1", ["100 - x"], [["0.1"]], [100], "(x - 100)^8")
    assert found.technique == "moments"
    assert abs(Fraction(found.mean) - true) <= found.accuracy < 1e-16
    assert found.mean == pytest.approx(about, rel=0.02)


def test_the_bound_of_the_moments_survives_a_long_rotation():
    """Euler's step multiplies x + iy by 1 + 50ih + iw√h/2, whose mean square is known."""
    steps = 4000
    found = mean(steps, "EM", ["-50*x2", "50*x1"], [["-x2/2"], ["x1/2"]], [1, 0], "x1^2 + x2^2")
    true = (1 + Fraction(50, steps) ** 2 + Fraction(1, 4 * steps)) ** steps
    assert abs(Fraction(found.mean) - true) <= found.accuracy < 1e-9


def test_where_moments_cancel_the_next_technique_answers():
    equation = ("EM", [0, 0], [[1], ["1 + 1e-6"]], [0, 0], "(x1 - x2)^6")
    found = mean(8, *equation)
    true = central_moment(8, 1, Fraction(1, 8 * 10**12), 6)
    assert found.technique == "enumeration"
    assert abs(Fraction(found.mean) - true) <= found.accuracy < 1e-6 * true
    assert "cancel" in mean(40, *equation).reason


def test_a_square_root_process_gets_a_bracket():
    equation = ("DRI1", ["2*(0.04 - x)"], [["0.5*sqrt(max(x, 0))"]], ["0.01"], "x^2")
    found = mean(32, *equation)
    (sampled,) = srk.converge(
        "DRI1", stepper(*equation).problem, [32], paths=100_000, backend="numpy"
    ).runs
    assert (found.technique, f"{found.mean:.2e}") == ("bracket", "3.31e-03")
    assert found.accuracy < 1e-7
    assert abs(found.mean - sampled.mean) < 4 * sampled.stderr


def test_a_kink_that_no_path_reaches_leaves_the_splines_in_charge():
    kinked = mean(20, "DRI1", ["1 - x"], [["sqrt(max(x, 0))/5"]], [1], "sin(x)")
    assert kinked.technique == "grid"
    assert agree(kinked, mean(20, "DRI1", ["1 - x"], [["sqrt(x)/5"]], [1], "sin(x)"))


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        (([0], [[1]], [0], "(x - 1e-30)/abs(x - 1e-30)"), "within rounding of a jump"),
        (([0], [[1]], [0], "sqrt(x^2 + 1e16) - 1e8"), "terms cancel"),
        ((["-x"], [["cos(x)"]], [0], "1/(x - 1/3)"), "undefined"),
        ((["-x"], [["cos(x)"]], [0], lambda x: np.floor(x[0])), "in plain NumPy"),
        ((["-x"], [["cos(x)"]], [0], lambda x: np.isclose(x[0], 0.3, 0, 1e-9) * 1.0), "settle"),
    ],
)
def test_without_a_bound_there_is_no_mean_but_a_reason(equation, reason):
    found = mean(20, "EM", *equation)
    assert math.isnan(found.mean)
    assert reason in found.reason


def test_underflow_is_part_of_the_error():
    found = mean(3, "EM", [0], [["1e-170"]], [0], "1e300*sin(x)^2 + 1e-50")
    assert math.isnan(found.mean) or abs(found.mean - 1e-40) <= found.accuracy


def black_box(function):
    """The same values, from code that cannot be followed on symbols."""
    return lambda *given: function(*given[:-1], np.asarray(given[-1], dtype=float))


@pytest.mark.parametrize("wrap", [lambda function: function, black_box])
@pytest.mark.parametrize(("steps", "technique"), [(6, "enumeration"), (16, "grid")])
def test_smooth_callables_give_what_their_expressions_give(wrap, steps, technique):
    drift, diffusion = wrap(lambda t, x: t - x), wrap(lambda t, x: np.cos(x))
    found = mean(steps, "DRI1", drift, diffusion, [0], wrap(lambda x: np.exp(x[0])))
    assert (found.technique, found.accuracy < 1e-8) == (technique, True)
    assert agree(found, mean(steps, "DRI1", ["t - x"], [["cos(x)"]], [0], "exp(x)"))


@pytest.mark.parametrize(
    ("code", "text"),
    [
        (lambda x: np.maximum(1 - 100 * abs(x[0] - 0.3), 0), "max(1 - 100*abs(x - 0.3), 0)"),
        (lambda x: np.where(x[0] > 0.25, x[0] ** 2, 0), "x^2*(1 + (x - 1/4)/abs(x - 1/4))/2"),
        (lambda x: ((x > -9) & (x <= 0.25)).astype(float)[0], "(1 - (x - 1/4)/abs(x - 1/4))/2"),
        (lambda x: np.sum(np.clip(x, 0, 0.5), axis=0), "min(max(x, 0), 1/2)"),
    ],
)
def test_callables_in_plain_numpy_are_bracketed_too(code, text):
    given = Transition(stepper("EM", lambda t, x: [-x[0]], lambda t, x: np.cos(x), [0], code))
    written = Transition(stepper("EM", ["-x"], [["cos(x)"]], [0], text))
    with np.errstate(all="ignore"):
        found = by_bracket(given, 8, most_atoms=3, effort=0.05)
        assert agree(found, by_enumeration(written, 8))
    assert found.accuracy < 0.02 * found.mean


def test_a_callable_that_treats_symbols_differently_is_a_black_box():
    def two_faced(x):
        return x[0] * (2 if isinstance(x, np.ndarray) else 3)

    assert mean(2, "EM", [0], [[1]], [1], two_faced).mean == pytest.approx(2)


@pytest.mark.parametrize(
    ("f", "steps", "technique"),
    [("x^2", 20, "moments"), ("sin(x)", 5, "enumeration"), ("sin(x)", 20, "grid")],
)
def test_a_step_without_an_enclosure_is_only_ever_called(f, steps, technique):
    equation = ("DRI1", ["t - x"], [["x/2"]], [1], f)
    means = ExactMeans(stepper(*equation))
    means._transition.enclosed_step = None
    found = means.choose(steps)(steps)
    assert (found.technique, found.accuracy < 1e-8) == (technique, True)
    assert agree(found, mean(steps, *equation))


def test_a_drift_implicit_scheme_gets_one_mean_from_two_techniques():
    equation = ("DI32", ["-x"], [[1]], [1])
    moments, grid = mean(20, *equation, "x^2"), mean(20, *equation, lambda x: x[0] ** 2)
    assert (moments.technique, grid.technique) == ("moments", "grid")
    assert agree(moments, grid)
    assert moments.mean == pytest.approx((1 + math.exp(-2)) / 2, abs=1e-3)
