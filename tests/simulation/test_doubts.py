"""What a study says when its numbers cannot be taken at face value, or an option is idle."""

import math
import re
import warnings
from types import SimpleNamespace

import pytest

import srk_symbolic as srk
from srk_symbolic._simulation.backends.graphs import implicit_stages
from srk_symbolic._simulation.means.techniques import ExactMeans


def scalar_problem(a, b, start, f="x"):
    return srk.Problem(drift=[a], diagonal=[b], initial=[start], functional=f)


def study_of(problem, steps, paths=2000, scheme="EM"):
    how = {"paths": paths, "backend": "numpy"} if paths else {"exact": True}
    return srk.converge(scheme, problem, steps, **how)


def doubts(study):
    return [run.doubt for run in study.runs]


@pytest.mark.parametrize(("steps", "paths"), [([8, 16, 32], 10**5), ([1, 2, 3], None)])
def test_a_strike_that_no_path_reaches_is_inconclusive(steps, paths):
    far = scalar_problem("0.05*x", "0.2*x", 100, "max(x - 280, 0)")
    study = study_of(far, steps, paths, "DRI1")
    assert study.fits[0].verdict == "inconclusive"
    assert re.search("f (was|is) 0", study.fits[0].reason)
    assert not paths or study.to_dict()["runs"][0]["interval"] == [None, None]


def test_a_cap_that_every_path_hits_and_a_strike_that_two_reach_are_inconclusive():
    capped = study_of(scalar_problem(0, 1, 0, "min(x + 5, 0.1)"), [16, 32, 64])
    assert doubts(capped) == ["no variation"] * 3
    rare = scalar_problem(0, 1, 0, "max(x - 3.1, 0)")
    assert doubts(study_of(rare, [32])) == ["few paths"]
    assert doubts(study_of(scalar_problem(0, 1, 0, "min(x + 3.1, 0) + 7"), [32])) == ["few paths"]
    assert doubts(study_of(scalar_problem(0, "x", 1, "x^10"), [32])) == ["few paths"]
    assert doubts(study_of(rare, [32], paths=400_000)) == [None]


@pytest.mark.parametrize(
    "noise", [{"diagonal": [0, 1]}, {"diffusion": [lambda t, x: [0, 0]]}], ids=["apart", "zero"]
)
def test_a_mean_that_no_noise_reaches_keeps_its_order(noise):
    problem = srk.Problem(
        drift=["-x1", "x1"], initial=[1, 0], functional="x1", expectation="exp(-t)", **noise
    )
    assert study_of(problem, [32, 64], paths=200).orders["EM"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("drift", "diffusion", "steps", "paths"),
    [
        ("-1000*x", 1, [8, 1024], 500),
        ("-1000*x", 1, [8, 1024], None),
        ("-x^3", "2*x", [4, 256], 2000),
        ("-x^3", "2*x", [8, 256], 2000),
        ("-9*x^3", "sqrt(x^2 + sin(x)^2 - x/99 + 1)", [12, 256], 500),
    ],
)
def test_a_blow_up_is_called_one(drift, diffusion, steps, paths):
    study = study_of(scalar_problem(drift, diffusion, 2, "x^2"), steps, paths)
    assert doubts(study) == ["blow-up", None]
    assert f"at {steps[0]} steps, the scheme blew up" in str(study)


def test_growth_heavy_tails_and_large_units_are_no_blow_up():
    growth = study_of(scalar_problem("20*x", "x/10", 1), [1, 4, 64])
    assert doubts(growth) == [None] * 3
    assert "further apart" in growth.fits[0].reason
    assert doubts(study_of(scalar_problem(0, "x", 1, "x^10"), [256], None)) == [None]
    assert doubts(study_of(scalar_problem(0, 1e40, 0), [4])) == [None]
    assert (
        "left the domain of sqrt" in study_of(scalar_problem(0, "sqrt(x)", 0.5), [4]).runs[0].reason
    )


def test_an_untrusted_exact_mean_is_null_with_its_reason(cli, monkeypatch):
    nothing = SimpleNamespace(mean=math.nan, technique="grid", reason="the grids disagree")
    monkeypatch.setattr(ExactMeans, "choose", lambda self, steps: lambda count: nothing)
    line = ["converge", "EM", "--problem", "linear", "--steps", "2,4", "--exact"]
    done = cli(*line, "--json")
    assert (done.status, done.json["noises"], done.json["backend"]) == (1, 2, "numpy")
    for run in done.json["runs"]:
        assert (run["mean"], run["error"]) == (None, None)
        assert run["reason"] == "the grids disagree; sample with --paths instead"
    assert "nan" not in cli(*line).out
    assert "with paths instead" in srk.converge("EM", "linear", [2], exact=True).runs[0].reason


def test_the_table_shows_the_mean_beside_the_error():
    heading, _, titles, row, *_ = str(srk.converge("EM", "linear", [20], exact=True)).split("\n")
    cells = dict(zip(titles.split(), row.split(), strict=True))
    assert "2 noises" in heading
    assert float(cells["mean"]) - float(cells["error"]) == pytest.approx(math.exp(-10), rel=1e-5)


def test_a_fall_back_to_numpy_is_announced_and_numba_by_name_is_refused(cli, monkeypatch):
    monkeypatch.setattr(implicit_stages, "MOST_COUPLED", 0)
    options = ["--problem", "linear", "--steps", "20", "--paths", "99", "--json"]
    line = ["converge", "DI32", *options]
    done = cli(*line)
    assert "falling back to NumPy for DI32" in done.err
    assert done.json["backend"] == "numpy"
    assert cli(*line, "--backend", "numpy").err == ""
    assert cli(*line[:6], "--target-error", "100", "--exact", "--json").json["ranking"][0][
        "implicit"
    ]
    refused = cli(*line, "--backend", "numba")
    assert (refused.status, "implicit stage; leave out --backend" in refused.err) == (2, True)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert cli("converge", "EM", *options).json["backend"] == "numpy"


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("converge EM --exact --seed 0", "--seed"),
        ("converge EM --exact --workers 2", "--workers"),
        ("converge EM --exact --backend numba", "--backend"),
        ("converge W2Ito1 --exact --noise-model paired", "--noise-model"),
        ("simulate NON --backend numpy --noise-model published", "--noise-model"),
        ("simulate EM --backend numpy --whole-paths", "--whole-paths"),
        ("simulate EM --whole-paths -o a.npy --backend numba", None),
        ("simulate EM --backend numpy -o a.npy --workers 2", "--workers"),
        ("converge DRI1 --exact --noise-model published", None),
        ("converge W2Ito1 --exact", None),
    ],
)
def test_an_option_that_does_not_apply_gets_a_note(cli, line, flag):
    done = cli(*line.split(), "--problem", "linear", "--steps", "20")
    assert done.status == 0
    assert [note.split()[2] for note in done.err.splitlines()] == [flag] * bool(flag)


def test_python_is_told_of_arguments_and_not_of_flags():
    with pytest.warns(UserWarning, match="^seed has no effect with exact"):
        srk.converge("EM", "linear", [2], exact=True, seed=1)
    with pytest.warns(UserWarning, match="^noise_model has no effect with one noise"):
        srk.simulate("DRI1", "sinh", steps=1, noise_model="published")
    with warnings.catch_warnings(action="error"):
        srk.converge("W2Ito1", "linear", [2], exact=True)


@pytest.mark.parametrize(("start", "is_doubted"), [(0.1, True), (30, False)])
def test_a_jump_through_an_exponential_is_doubted_where_paths_reach_it(start, is_doubted):
    equation = {"drift": [0], "diffusion": [["1 + 1/(1 + exp(1/x))"]], "functional": "x"}
    problem = srk.Problem(**equation, initial=[start], calculus="stratonovich")
    with pytest.warns(UserWarning, match="holds only away from x = 0"):
        run = srk.sample_ensemble("EM", problem, steps=2, paths=200, backend="numpy").run
    assert (run.doubt == "conversion") == is_doubted
