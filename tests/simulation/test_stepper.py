from collections import Counter

import numpy as np
import pytest
import sympy as sp
from support import (
    THREE_NOISES,
    TIME_DEPENDENT,
    column,
    drift,
    nonlinear_problem,
    paper_step,
    random_tableau,
)

import srk_symbolic as srk
from srk_symbolic._simulation.backends.functions import vectorised


@pytest.mark.parametrize("noise_model", ["paired", "published"])
@pytest.mark.parametrize("m", [1, 2, 4])
def test_the_stepper_is_the_papers_formula(m, noise_model):
    tableau, rng = random_tableau(m), np.random.default_rng(m)
    stepper = srk.Stepper(tableau, nonlinear_problem(m), noise_model=noise_model)
    y, draws = rng.normal(size=(2, 30)), stepper.draw(30, rng)
    I, z = draws[:m], [*draws[m:], np.ones(30)]
    assert len(draws) == 2 * m - 1
    assert stepper(0.4, y, 0.1, draws) == pytest.approx(
        paper_step(tableau, 0.4, y, 0.1, I, z, noise_model), abs=1e-12
    )


@pytest.mark.parametrize(
    ("name", "m", "of_drift", "of_column", "variables"),
    [
        ("DRI1", 1, 3, 3, 1),
        ("DRI1", 4, 3, 5, 7),
        ("DRI1-A2", 4, 3, 6, 7),
        ("RI6", 4, 2, 5, 7),
        ("EM", 4, 1, 1, 4),
        ("PL1WM", 4, 2, 9, 10),
        ("W2Ito1", 4, 3, 3, 6),
    ],
)
def test_only_the_evaluations_needed_are_made(name, m, of_drift, of_column, variables):
    calls = Counter()

    def counting(k):
        return lambda t, x: calls.update([k]) or x

    problem = srk.Problem(
        drift=counting(0), diffusion=[counting(k + 1) for k in range(m)], initial=[1]
    )
    srk.simulate(name, problem, steps=1, paths=3)
    stepper = srk.Stepper(name, problem)
    assert (
        [calls[k] for k in range(m + 1)]
        == [of_drift] + [of_column] * m
        == list(stepper.evaluations)
    )
    assert len(stepper.variables) == variables


@pytest.mark.parametrize("noise_model", ["paired", "published"])
def test_the_arithmetic_grows_linearly_with_the_noises(noise_model):
    def operations(m):
        problem = srk.Problem(drift=["x"], diffusion=[["x"] * m], initial=[1])
        step = srk.Stepper("DRI1", problem, noise_model=noise_model)._step
        return len(step.routine.nodes)

    assert operations(18) - operations(12) == operations(12) - operations(6)


@pytest.mark.parametrize("name", ["DRI1", "W2Ito1", "SRIW1", "SPaRK", "FourPoint22"])
def test_diagonal_noise_costs_no_more_than_its_variables_one_by_one(name):
    def operations(d):
        x = [f"x{i}" for i in range(d)]
        problem = srk.Problem(
            state=x, drift=x, diagonal=[f"sin({own})" for own in x], initial=[1] * d
        )
        return sum(bool(node.operands) for node in srk.Stepper(name, problem)._step.routine.nodes)

    assert operations(24) <= 24 * 1.5 * operations(1)


@pytest.mark.filterwarnings("ignore:.*meant for")
@pytest.mark.parametrize("name", ["DRI1-A2", "PL1WM", "W2Ito2", "SRIW2", "SRA3", "FourPoint22"])
def test_leaving_out_zeros_changes_nothing(name):
    """Callables hide their zeros, so their step computes everything."""
    rng = np.random.default_rng(4)
    for _ in range(3):
        choices = ["0", "0", "0", "0", "1", "t", "x1", "sin(x2)", "x3*x4 + t", "cos(x1 - x4)"]
        table = rng.choice(choices, size=(4, 5)).tolist()
        start = {"initial": [1] * 4, "interval": [0, 0.25]}  # before any solution explodes
        sparse = srk.Problem(
            drift=[row[0] for row in table], diffusion=[row[1:] for row in table], **start
        )
        drift, *columns = (vectorised(field, sparse.state) for field in sparse.fields())
        dense = srk.Problem(drift=drift, diffusion=columns, **start)
        ours, theirs = (srk.simulate(name, p, steps=2, paths=20) for p in (sparse, dense))
        assert ours == pytest.approx(theirs, rel=1e-11, abs=1e-12)


def test_expressions_and_callables_give_the_same_paths():
    symbolic = nonlinear_problem(2)
    shared = {"drift": drift, "initial": symbolic.initial, "interval": symbolic.interval}
    by_column = srk.Problem(
        diffusion=[lambda t, x, k=k: column(t, x, k) for k in range(2)], **shared
    )
    whole = srk.Problem(
        diffusion=lambda t, x: np.stack([column(t, x, k) for k in range(2)], axis=1), **shared
    )
    expected = srk.simulate("DRI1", symbolic, steps=3, paths=50)
    for problem in (by_column, whole):
        assert srk.simulate("DRI1", problem, steps=3, paths=50) == pytest.approx(
            expected, abs=1e-13
        )


def test_sympy_expressions_make_a_problem_whatever_their_names():
    x, t = sp.symbols("numpy t")
    problem = srk.Problem(
        state=[x], drift=sp.Matrix([t * x]), diffusion=sp.Matrix([[t * x / 2]]), initial=[1]
    )
    assert (
        srk.simulate("RI6", problem, steps=2) == srk.simulate("RI6", TIME_DEPENDENT, steps=2)
    ).all()


def test_whole_paths_on_an_uneven_grid_have_the_right_moments():
    times = np.array([0, 0.1, 0.15, 0.4, 0.5, 0.7])
    paths = srk.simulate("DRI1", TIME_DEPENDENT, times=times, paths=20_000, whole_paths=True)
    assert (paths[:, :, 0] ** 2).mean(axis=0) == pytest.approx(
        np.exp(times**2 + times**3 / 12), rel=0.01
    )
    assert (paths[:, -1] == srk.simulate("DRI1", TIME_DEPENDENT, times=times, paths=20_000)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either steps or times"),
        ({"times": [0, 1, 1]}, "larger than the last"),
        ({"times": [0.5, 1]}, "start at 0"),
        ({"steps": 2.5}, "whole number"),
        ({"steps": 2, "noise_model": "pared"}, "did you mean paired"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(srk.InputError, match=message):
        srk.simulate("DRI1", THREE_NOISES, **arguments)


def test_symbols_and_misshapen_functions_are_refused():
    with pytest.raises(srk.InputError, match="needs values for c1"):
        srk.simulate("order11", "sinh", steps=1)
    problem = srk.Problem(drift=lambda t, x: [x[0]], diffusion=[lambda t, x: x], initial=[1, 2])
    with pytest.raises(srk.InputError, match="the drift must give 2"):
        srk.simulate("EM", problem, steps=1)


def test_callables_may_reuse_their_buffers_and_change_their_argument():
    buffer = np.empty((1, 50))
    careless = srk.Problem(
        drift=lambda t, x: np.multiply(x, t, out=buffer),
        diffusion=lambda t, x: np.multiply(x, t / 2, out=x),
        initial=[1],
        functional=lambda x: np.sum(x**2),
    )
    expected = srk.simulate("DRI1", TIME_DEPENDENT, steps=3, paths=50)
    assert srk.simulate("DRI1", careless, steps=3, paths=50) == pytest.approx(expected)
    summed = srk.Problem(drift=[0], diffusion=[[1]], initial=[1], functional=careless.functional)
    with pytest.raises(srk.InputError, match="axis=0"):
        srk.converge("EM", summed, [1], exact=True)


PROBLEM = """state = ["x"]
drift = ["t*x"]
diffusion = [["t*x/2"]]
initial = [1]
interval = [0, 1]
functional = "x^2"
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"t*x"', '"t*z"', r"drift\[1\].*unknown name 'z'"),
        ('["t*x"]', '["1", "2"]', "drift has 2 entries"),
        ("drift", "drfit", "did you mean drift"),
        ("[0, 1]", "[1, 0]", "start before the end"),
        ('["x"]', '["t"]', "cannot name"),
        ('"x^2"', '"9^9^9"', "too large"),
        ("[1]", "[nan]", "initial.*finite"),
        ("[1]", "[" * 10_000, "nested too deep"),
        ("initial", "#", "initial is missing"),
    ],
)
def test_bad_problem_files(file, old, new, message):
    assert (
        srk.load_problem(file("good.toml", PROBLEM.encode("utf-16"))).drift == TIME_DEPENDENT.drift
    )
    with pytest.raises(srk.InputError, match=f"bad.toml: .*{message}"):
        srk.load_problem(file("bad.toml", PROBLEM.replace(old, new)))
