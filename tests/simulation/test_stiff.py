"""Implicit stages on stiff equations: which root they take, and what a study makes of them."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import stiff
import sympy as sp
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import srk_symbolic as srk
from srk_symbolic._simulation.backends.graphs import derivatives
from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.graphs.graph import Graph
from srk_symbolic._simulation.backends.graphs.handles import rows_of
from srk_symbolic._simulation.problems.as_written import to_formula
from srk_symbolic._simulation.problems.real_functions import NAMES

EQUATIONS = Path(__file__).with_name("equations")
WELL, NEURON = stiff.problem_of("stiff-well"), stiff.problem_of("neuron")
GIBBS_MEAN = 0.95207  # of x² under the density exp(−(2/σ²) V), by quadrature
GAUSS = srk.Tableau(
    A0=[["1/4", "1/4 - sqrt(3)/6"], ["1/4 + sqrt(3)/6", "1/4"]], alpha=["1/2", "1/2"], beta1=[1]
)
CHAIN = srk.Problem(
    state=["a", "b", "c", "d"],
    drift=["-900*a + 50*b*d", "2000*a - 3*b^3 - c", "sin(b) - 70*c + t", "c*a - exp(d)"],
    diagonal=["0.1", "0.2*b", "0.1", "0.3"],
    initial=[1, 0.5, 0, 0.2],
)
ignoring_roots = pytest.mark.filterwarnings("ignore:.*several roots")


def backward_euler(drift, starts, h):
    """One step without noise, from each start."""
    d = len(starts)
    problem = srk.Problem(drift=drift, diffusion=[[0]] * d, initial=[0] * d)
    return srk.Stepper("Theta1", problem)(0, starts, h, [0])


@pytest.mark.parametrize("name", sorted({*NAMES, "x/y", "x^y", "-x"}))
def test_derivatives_are_the_difference_quotients(name):
    arguments = "x*y, y - x" if name in ("min", "max", "pow", "atan2") else "x*y"
    text = name if name not in NAMES else f"{name}({arguments}{' + 1' if name == 'acosh' else ''})"
    x, y = sp.symbols("x y", real=True)
    routine = routine_of([to_formula(t, {"x": x, "y": y}) for t in (text, "x")], {x: 0, y: 1})
    rows, point = rows_of(Graph(), 2), np.array([0.3, 0.8])
    slopes = [rows[0] * 0.0 + slope for slope in derivatives.jacobian(routine, rows)[0]]
    found = ArrayRoutine(rows[0].graph.routine([slope.position for slope in slopes]))(0, point)
    value = ArrayRoutine(routine)
    wanted = [(value(0, point + e)[0] - value(0, point - e)[0]) / 2e-6 for e in 1e-6 * np.eye(2)]
    assert found == pytest.approx(wanted, abs=1e-8)


@ignoring_roots
@pytest.mark.parametrize("as_code", [False, True])
@pytest.mark.parametrize("h", [0.01, 0.05, 3])
@pytest.mark.parametrize("coefficients", [(-50, 0, 50, 0), (-50, 20, 50, -9), (-1, 0, 5, 0, -4, 0)])
def test_a_stage_takes_the_first_root_in_the_direction_of_the_drift(coefficients, h, as_code):
    drift, starts = np.poly1d(coefficients), np.random.default_rng(0).uniform(-3, 3, 60)
    starts[:3] = 1e-9, -1e-5, 40
    text = " + ".join(f"({c})*x^{n}" for n, c in enumerate(coefficients[::-1]))
    (found,) = backward_euler((lambda t, x: drift(x)) if as_code else [text], [starts], h)
    for start, end in zip(starts, found, strict=True):
        roots = (np.poly1d([1, -start]) - h * drift).roots
        ahead = [z.real for z in roots if not z.imag and (z.real - start) * drift(start) > 0]
        assert end == pytest.approx(min(ahead, key=lambda z: abs(z - start)), abs=1e-10)


def test_robertsons_kinetics_keep_their_sum_and_stay_positive():
    rates = ["-0.04*x1 + 1e4*x2*x3", "0.04*x1 - 1e4*x2*x3 - 3e7*x2^2", "3e7*x2^2"]
    problem = srk.Problem(drift=rates, diffusion=[[0]] * 3, initial=[1, 0, 0], interval=[0, 40])
    field = sp.lambdify([sp.Symbol("t"), problem.state], list(problem.drift))
    truth = solve_ivp(field, (0, 40), [1, 0, 0], "Radau", rtol=1e-8, atol=1e-12).y[:, -1]
    (found,) = srk.simulate("Theta1", problem, steps=40, paths=1)
    assert found == pytest.approx(truth, rel=0.02)
    assert found.sum() == pytest.approx(1, abs=1e-12)


def test_four_coupled_variables_need_row_exchanges_and_get_a_library_solvers_root():
    field = sp.lambdify(["t", CHAIN.state], list(CHAIN.drift))
    start, h = np.array(CHAIN.initial), 0.05
    wanted = fsolve(lambda z: start + h * np.array(field(h, z)) - z, start, xtol=1e-13)
    assert srk.Stepper("Theta1", CHAIN)(0, start, h, [0] * 4) == pytest.approx(wanted, rel=1e-11)


@ignoring_roots
@pytest.mark.filterwarnings("ignore:.*meant for")
@pytest.mark.parametrize(
    ("scheme", "problem"),
    [("DI32", WELL), ("Theta1", CHAIN), (GAUSS, NEURON)],
    ids=["1", "4", "2x2"],
)
def test_the_kernel_solves_as_numpy_does(scheme, problem):
    ours, theirs = (
        srk.simulate(scheme, problem, steps=30, paths=70, backend=b) for b in ("numba", "numpy")
    )
    assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-9)


def test_many_coupled_variables_fall_back_to_numpy_and_many_separate_ones_do_not():
    def ring(reach):
        drift = [f"x{(i + reach - 1) % 9 + 1} - x{i}^3" for i in range(1, 10)]
        return srk.Problem(drift=drift, diffusion=[[1]] * 9, initial=[1] * 9, functional="x1")

    assert srk.Stepper("Theta1", ring(0))._step.routine is not None
    with pytest.warns(UserWarning, match="falling back to NumPy.*at most 8 coupled"):
        (run,) = srk.converge("Theta1", ring(1), [4], paths=100).runs
    same = srk.Problem(drift=["x - x^3"], diffusion=[[1]], initial=[1])
    assert run.mean == pytest.approx(srk.simulate("Theta1", same, steps=4, paths=100).mean())


def test_a_drift_with_an_infinite_slope_at_the_start_is_solved():
    (end,) = backward_euler(["1 - sqrt(abs(x))"], [0.0], 1)
    assert end == pytest.approx(((math.sqrt(5) - 1) / 2) ** 2)


def test_the_only_root_of_an_unstable_linear_stage_comes_with_a_warning():
    with pytest.warns(UserWarning, match="take more steps"):
        assert backward_euler(["3*x"], [1.0], 1) == pytest.approx(-0.5)


def test_several_roots_are_a_doubt_and_no_path_stays_on_the_barrier(cli):
    line = (
        "simulate",
        "Theta1",
        "--problem",
        stiff.PROBLEMS / "stiff-well.toml",
        "--paths",
        4000,
        "--json",
        "--steps",
    )
    coarse, fine = cli(*line, 40).json, cli(*line, 400).json
    assert (coarse["doubt"], coarse["mean"]) == ("several roots", pytest.approx(0.990, abs=0.008))
    assert (fine["doubt"], fine["mean"]) == (None, pytest.approx(GIBBS_MEAN, abs=0.02))
    (exact,) = srk.converge("DI32", WELL, [3], exact=True).runs
    (strong,) = srk.converge("Theta1", WELL, [40], strong=True, paths=100, backend="numpy").runs
    assert exact.doubt == strong.doubt == "several roots"


@pytest.mark.parametrize("options", ["--paths 200", "--paths 200 --backend numpy", "--exact"])
def test_a_run_that_fails_is_one_row_without_a_mean(cli, file, options):
    text = 'state = ["x"]\ndrift = ["x^2"]\ndiffusion = [["0.01"]]\ninitial = [1]\n'
    problem = file("p.toml", text + 'interval = [0, 0.5]\nfunctional = "x"')
    done = cli(
        "converge", "DI32", "--problem", problem, "--steps", "1,6", "--json", *options.split()
    )
    failed, sound = done.json["runs"]
    assert (done.status, failed["mean"], failed["doubt"]) == (1, None, "no mean")
    assert "Newton" in failed["reason"]
    assert sound["mean"] == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(("problem", "mean"), [(WELL, GIBBS_MEAN), (NEURON, -0.59)])
def test_a_ranking_goes_on_to_the_steps_that_the_equation_needs(problem, mean):
    study = srk.converge(["DRI1", "Theta1"], problem, None, paths=6000, target_error=0.05)
    assert abs(study.limit.mean - mean) < 2 * study.limit.accuracy < 0.06
    assert {rank.method for rank in study.ranking} == {"DRI1", "Theta1"}


def test_a_ranking_that_may_not_go_on_says_what_it_takes():
    study = srk.converge("DRI1", NEURON, [8, 16], paths=200, target_error=0.01, backend="numpy")
    assert "finer steps than were run: set steps to 32,64,128,256" in study.skipped["DRI1"]


def test_an_unstable_step_is_not_blamed_on_a_kink():
    (run,) = srk.converge("SRA1", EQUATIONS / "unstable-step.toml", [128], exact=True).runs
    assert run.doubt == "blow-up"
    assert "unstable" in run.reason


FAST_DECAY = srk.Problem(
    drift=["-200*x"], diffusion=[[1]], initial=[1], functional="x", expectation="exp(-200*t)"
)


def test_paths_that_blow_up_come_with_a_warning_and_true_growth_does_not():
    with pytest.warns(UserWarning, match="the step is unstable"):
        srk.simulate("EM", FAST_DECAY, steps=20, paths=10)
    growth = srk.Problem(drift=["18*x"], diffusion=[["x"]], initial=[1])
    with warnings.catch_warnings(action="error"):
        assert srk.simulate("EM", growth, steps=100, paths=10).max() > 1e6
        srk.simulate("EM", FAST_DECAY, steps=200, paths=10)


def test_a_plot_draws_no_line_across_a_run_that_blew_up():
    study = srk.converge("EM", FAST_DECAY, [1, 20, 150], paths=200, backend="numpy")
    errors = study.plot(Figure().subplots()).lines[0].get_ydata()
    assert np.isnan(np.asarray(errors, float)).tolist() == [False, True, False]
