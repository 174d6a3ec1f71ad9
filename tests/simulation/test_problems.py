"""Equations as people bring them: option prices, populations, and either calculus."""

import math
import warnings

import numpy as np
import pytest
from scipy import integrate

import srk_symbolic as srk
from srk_symbolic._simulation.backends.functions import vectorised

BACKENDS = pytest.mark.parametrize("backend", ["numpy", "numba"])
HESTON = """
state = ["S", "v"]
drift = ["r*S", "kappa*(theta - v)"]
diffusion = [
    ["sqrt(max(v, 0))*S", "0"],
    ["rho*xi*sqrt(max(v, 0))", "sqrt(1 - rho^2)*xi*sqrt(max(v, 0))"],
]
initial = ["S0", "v0"]
interval = [0, "T"]
functional = "exp(-r*T)*max(S - K, 0)"

[parameters]
r = 0.0319
kappa = 6.21
theta = 0.019
xi = 0.61
rho = -0.7
K = 100
T = 1
S0 = 100
v0 = 0.010201
"""
KUBO = {
    "state": ["p", "q"],
    "drift": ["-q", "p"],
    "diffusion": [["-q/2"], ["p/2"]],
    "initial": [1, 0],
    "interval": [0, 2],
    "functional": "p",
    "expectation": "exp(-t/8)*cos(t)",
}


def scalar(drift, diffusion, initial, functional="x", **rest):
    return srk.Problem(
        drift=[drift], diffusion=[[diffusion]], initial=[initial], functional=functional, **rest
    )


def sampled(problem, steps=8, scheme="DRI1", backend="numpy", paths=10**5):
    return srk.converge(scheme, problem, [steps], paths=paths, backend=backend).runs[0]


@BACKENDS
def test_a_far_cap_leaves_the_mean_alone(backend):
    run = sampled(scalar(0, "1/10", 1, "min(x, 1e20)"), backend=backend)
    assert abs(run.mean - 1) < 4 * run.stderr < 2e-3


@BACKENDS
def test_wright_fisher_loses_no_path_at_its_boundaries(backend):
    run = sampled(scalar("1/2 - x", "sqrt(max(x*(1-x), 0))", 0.3), backend=backend)
    assert run.nonfinite == 0
    assert abs(run.mean - (0.5 - 0.2 / math.e)) < 4 * run.stderr < 4e-3


def test_the_cube_root_is_real_below_zero():
    run = sampled(scalar("-cbrt(x)", 1, 0.1), backend="numba")
    by_hand = srk.Problem(
        drift=lambda t, x: -np.cbrt(x), diffusion=[lambda t, x: 1], initial=[0.1], functional="x"
    )
    assert run.nonfinite == 0
    assert run.mean == pytest.approx(sampled(by_hand).mean, rel=1e-6)
    assert abs(run.mean - 0.016) < 4 * run.stderr < 8e-3


def test_the_heston_call_has_its_published_price(file):
    problem = srk.load_problem(file("heston.toml", HESTON))
    assert (problem.initial, problem.interval) == ((100, 0.010201), (0, 1))
    run = sampled(problem, steps=256, backend="numba", paths=400_000)
    assert abs(run.mean - 6.806113) < 4 * run.stderr < 0.05


def test_black_scholes_can_be_written_as_an_expectation():
    d2 = "(log(S0/K) + (r - s^2/2)*t)/(s*sqrt(t))"
    digital = scalar(
        "r*x", "s*x", "S0", "Heaviside(x - K)", expectation=f"NORMCDF({d2})",
        parameters={"r": 0.05, "s": 0.2, "S0": 100, "K": "1.1*S0"},
    )  # fmt: skip
    chance, _ = integrate.quad(
        lambda z: math.exp(-z * z / 2) / math.sqrt(2 * math.pi), (math.log(1.1) - 0.03) / 0.2, 12
    )
    assert digital.exact_mean() == pytest.approx(chance, rel=1e-12)


def test_no_stage_is_rounded_past_the_end_of_the_interval():
    problem = scalar("sqrt(0.7 - t)", 1, 0, "x + sqrt(0.7 - t)", interval=[0, 0.7])
    runs = srk.converge("RI6", problem, range(1, 40), paths=2, backend="numba").runs
    assert [run.nonfinite for run in runs] == [0] * 39


@pytest.mark.filterwarnings("ignore:.*meant for")
@pytest.mark.parametrize("name", [name for name, scheme in srk.catalog().items() if scheme.order])
def test_a_scheme_converges_on_a_stratonovich_equation_unless_it_is_told_otherwise(name):
    problem = srk.Problem(calculus="Stratonovich", **KUBO)
    study = srk.converge(srk.catalog()[name], problem, [16, 128], exact=True)
    coarse, fine = (abs(run.error) for run in study.runs)
    is_warned = "does not converge" in study.caveats.get(name, "")
    assert fine > 0.05 if is_warned else fine < min(coarse / 6, 0.01)
    assert is_warned == (name in ("SEA", "ShARK", "SRA1-diffrax"))


def test_the_calculus_matters_and_shows():
    assert abs(srk.converge("DRI1", srk.Problem(**KUBO), [64], exact=True).runs[0].error) > 0.09
    assert "(p/2) ∘ dW1" in repr(srk.Problem(calculus="stratonovich", **KUBO))


@pytest.mark.filterwarnings("ignore:the drift was converted")
@pytest.mark.parametrize(
    "entry",
    [
        "sqrt(max(x, 0))*y",
        "max(x*y, 0)^0.123",
        "abs(x - y)^0.3 + cbrt(x)",
        "min(max(x, 0.1), 1.5, y^2)",
        "x/(1 + abs(y))",
        "normcdf(x)*erf(y)*2^x*heaviside(t)",
        "abs(log(x^2)) + tan(y + pi/2)",
    ],
)
def test_the_converted_drift_matches_finite_differences_in_both_directions(entry):
    parts = {"drift": ["y", "t"], "diffusion": [[entry, "y"], ["x", entry]], "initial": [1, 1]}
    points = np.random.default_rng(0).normal(size=(2, 200))

    def values(calculus, stratonovich, column, at):
        problem = srk.Problem(state=["x", "y"], calculus=calculus, **parts)
        function = vectorised(problem.fields(stratonovich=stratonovich)[column], problem.state)
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_arrays(*function(0.5, at)))

    drift, correction = values("ito", False, 0, points), 0
    for k in (1, 2):
        push = 1e-8 * values("ito", False, k, points)
        ahead, behind = (values("ito", False, k, points + side * push) for side in (1, -1))
        correction += (ahead - behind) / 4e-8
    close = {"rel": 1e-4, "abs": 1e-5}
    assert values("stratonovich", False, 0, points) == pytest.approx(drift + correction, **close)
    assert values("ito", True, 0, points) == pytest.approx(drift - correction, **close)
    assert (values("stratonovich", True, 0, points) == drift).all()


@pytest.mark.parametrize("entry", ["2 + sign(x)", "heaviside(x - 1)", "2 + x/abs(x)", "atan(1/x)"])
def test_a_diffusion_that_jumps_is_not_converted(entry):
    problem = scalar(0, entry, 0.5, calculus="stratonovich")
    assert np.isfinite(srk.simulate("NON", problem, steps=2, paths=5)).all()
    with pytest.raises(srk.InputError, match="may jump"):
        srk.simulate("DRI1", problem, steps=2)


@pytest.mark.parametrize(("sigma", "doubt"), [(0.05, None), (1, "conversion")])
def test_a_converted_square_root_process_is_doubted_only_if_it_reaches_zero(sigma, doubt):
    problem = scalar("2*(0.01 - x)", f"{sigma}*sqrt(max(x, 0))", 0.01, expectation=0.01)
    with pytest.warns(UserWarning, match=r"away from max\(x, 0\) = 0"):
        run = sampled(problem, steps=32, scheme="NON", paths=20_000)
    assert (run.doubt, run.nonfinite) == (doubt, 0)
    assert (abs(run.error) > 4 * run.stderr) == bool(doubt)


def test_diagonal_noise_is_the_matrix_with_that_diagonal():
    shared = {"state": ["x", "y"], "drift": ["-x", "x"], "initial": [1, 2]}
    whole = srk.Problem(diffusion=[["x*y", 0], [0, "cos(x)"]], **shared)
    expected = srk.simulate("DRI1", whole, steps=3, paths=2)
    for diagonal in (
        ["x*y", "cos(x)"],
        lambda t, x: np.array([x[0] * x[1], np.cos(x[0])]),
        [lambda t, x: x[0] * x[1], lambda t, x: np.cos(x[0])],
    ):
        problem = srk.Problem(diagonal=diagonal, **shared)
        assert srk.simulate("DRI1", problem, steps=3, paths=2) == pytest.approx(expected)
    with pytest.raises(srk.InputError, match="2 rows"):
        srk.simulate("EM", srk.Problem(diagonal=lambda t, x: x[0], **shared), steps=1, paths=2)


def test_a_flat_diffusion_is_one_noise_with_a_warning():
    def mean(**noise):
        problem = srk.Problem(drift=[0, 0], initial=[0, 0], functional="x1*x2", **noise)
        return srk.converge("DRI1", problem, [1], exact=True).runs[0].mean

    with pytest.warns(UserWarning, match="share one noise.*diagonal"):
        assert mean(diffusion=["1", "1"]) == pytest.approx(1)
    with warnings.catch_warnings(action="error"):
        assert mean(diffusion=[["1"], ["1"]]) == pytest.approx(1)
        assert mean(diagonal=["1", "1"]) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"diagonal": [1, 1]}, "either diffusion"),
        ({"diffusion": None}, "either diffusion"),
        ({"diffusion": None, "diagonal": [1]}, "diagonal has 1 entries"),
        ({"calculus": "stratanovich"}, "did you mean stratonovich"),
        ({"initial": ["q", 0]}, "initial: .*unknown name 'q'"),
        ({"interval": [0, "T"], "parameters": {"T": -1}}, "start before the end"),
        ({"parameters": {"p": 1}}, "'p' cannot name a parameter"),
    ],
)
def test_bad_problems(changes, message):
    with pytest.raises(srk.InputError, match=message):
        srk.Problem(**KUBO | changes)


def test_names_of_the_newer_functions_still_name_variables_and_parameters():
    problem = srk.Problem(
        state=["Exp"], drift=["sign*max(Exp, max)"], diffusion=[[0]], initial=[1],
        parameters={"sign": -1, "max": 3},
    )  # fmt: skip
    assert srk.simulate("EM", problem, steps=1, paths=1) == -2


def test_a_name_in_shift_jis_may_hold_the_byte_of_a_backslash(tmp_path):
    keys = 'state = "x"\ndrift = 0\ndiffusion = 1\ninitial = 0\ninterval = [0, 1]\nfunctional = "x"'
    (tmp_path / "a.toml").write_bytes(f'name = "表示"\n{keys}'.encode("cp932"))
    assert srk.load_problem(tmp_path / "a.toml").name == "表示"
