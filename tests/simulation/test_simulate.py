"""The simulate command: its mean, its files and its plot."""

import math

import numpy as np
import pytest

import srk_symbolic as srk
from srk_symbolic._simulation.studies import ensemble

LINE = ["simulate", "DRI1", "--problem", "linear", "--steps", "20", "--paths", "300", "--seed", "4"]


def expected(**options):
    return srk.simulate("DRI1", "linear", steps=20, paths=300, seed=4, **options)


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(ensemble, "_VALUES_AT_ONCE", 200)


@pytest.mark.parametrize("extra", [[], ["-o", "a.npy"], ["-o", "a.csv", "--whole-paths"]])
def test_the_mean_and_its_interval_are_those_of_the_paths(cli, extra):
    values, found = expected()[:, 0] ** 2, cli(*LINE, *extra, "--json").json
    stderr = values.std(ddof=1) / 300**0.5
    assert (found["mean"], found["stderr"]) == pytest.approx((values.mean(), stderr), rel=1e-9)
    assert found["interval"] == pytest.approx(
        values.mean() + np.array([-1.96, 1.96]) * stderr, 1e-4
    )
    assert f"{values.mean():.6g}" in cli(*LINE, *extra).out


def test_end_values_and_whole_paths_come_back_from_both_formats(cli):
    for name in ("ends.npy", "ends.CSV"):
        cli(*LINE, "-o", name)
        cli(*LINE, "-o", f"whole-{name}", "--whole-paths")
    assert np.load("ends.npy") == pytest.approx(expected(), rel=1e-10)
    table = np.genfromtxt("ends.CSV", delimiter=",", names=True)
    assert (np.column_stack([table["x1"], table["x2"]]) == np.load("ends.npy")).all()
    paths = expected(whole_paths=True)
    assert (np.load("whole-ends.npy") == paths).all()
    table = np.genfromtxt("whole-ends.CSV", delimiter=",", names=True).reshape(300, 21)
    assert (table["x2"] == paths[:, :, 1]).all()
    assert (np.arange(300) == table["path"].T).all()
    assert (table["t"] == np.linspace(0, 10, 21)).all()


def test_the_plot_shows_the_first_paths(cli, monkeypatch, tmp_path):
    from matplotlib.figure import Figure

    save, figures = Figure.savefig, []
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k))
    assert cli(*LINE, "--plot", "paths.png").status == 0
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")
    drawn = [[line.get_ydata() for line in ax.lines] for ax in figures[0].axes]
    assert (np.moveaxis(drawn, 0, 2) == expected(whole_paths=True)[:20]).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("DRI1 --steps 2 -o a.xlsx", "end its name in .npy or .csv"),
        ("DRI1 --steps 2 -o no/a.npy", "directory does not exist"),
        ("DRI1 --steps 2,4", "--steps takes whole numbers"),
        ("DRI1 --steps 2 --paths 0", "--paths must be a whole number"),
        ("DRI1 --steps 2 --paths 1e12 -o a.npy", "fewer --paths"),
        ("EXEM --steps 2 -o a.npy", "no paths"),
    ],
)
def test_a_refusal_leaves_no_file(cli, tmp_path, line, message):
    done = cli("simulate", "--problem", "sinh", *line.split())
    assert (done.status, message in done.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_without_a_finite_path_there_is_no_mean(cli, file):
    text = 'state = ["x"]\ndrift = ["x^9"]\ndiagonal = [1]\ninitial = [9]\ninterval = [0, 1]\n'
    problem = file("explosive.toml", text + 'functional = "x"')
    line = "--steps 9 --backend numpy --plot a.png --json"
    done = cli("simulate", "EM", "--problem", problem, *line.split())
    assert (done.status, done.json["mean"], done.json["doubt"]) == (1, None, "blow-up")


@pytest.mark.parametrize("grid", [{"steps": 7}, {"times": [0, 0.1, 0.15, 1.5]}])
@pytest.mark.parametrize("whole_paths", [False, True])
def test_the_kernel_and_the_workers_give_the_same_paths(grid, whole_paths):
    def paths(**options):
        return srk.simulate(
            "DRI1", "sinh", paths=70_000, whole_paths=whole_paths, **grid, **options
        )

    usual = paths()
    assert (paths(workers=3) == usual).all()
    assert np.allclose(paths(backend="numba"), usual, rtol=1e-10, atol=1e-11)


def test_a_back_end_that_cannot_be_had_is_an_error():
    as_code = srk.Problem(drift=lambda t, x: x, diffusion=lambda t, x: x, initial=[1])
    for options in ({"backend": "numba"}, {"backend": "gpu"}, {"workers": 0}):
        with pytest.raises(srk.InputError, match=next(iter(options))):
            srk.simulate("EM", as_code, steps=1, **options)


DECAY = """state = ["x", "y"]
drift = ["-rate*x", "twice"]
diffusion = [[0], [1]]
initial = ["rate", 0]
interval = [0, 1]
parameters = { rate = 1, twice = "2*rate" }
"""


@pytest.mark.parametrize("more", ["", "-o ends.npy", "--backend numpy"])
def test_without_a_functional_each_variable_has_a_mean_and_set_changes_them(cli, file, more):
    line = f"simulate EM --problem {file('decay.toml', DECAY)} --steps 2 --set rate=1/2 {more}"
    done = cli(*line.split(), "--json")
    x, y = done.json["variables"].values()
    assert (done.status, done.json["mean"]) == (0, None)
    assert (x["mean"], x["stderr"], x["doubt"]) == (0.5 * 0.75**2, 0, None)
    assert y["interval"][0] < 1 < y["interval"][1] < 1.2
    assert "mean of y" in cli(*line.split()).out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --set rat=2", "rate"),
        ("simulate --set rate", "NAME=VALUE"),
        ("simulate --set rate=1 --set rate=2", "twice"),
        ("simulate --set rate=import", "parameters.rate"),
        ("converge", "needs a functional"),
    ],
)
def test_bad_settings(cli, file, line, message):
    done = cli(*line.split(), "EM", "--problem", file("decay.toml", DECAY), "--steps", 2)
    assert (done.status, message in done.err) == (2, True)


@pytest.mark.parametrize("drift", [lambda t, x: math.cos(t) * x, lambda t, x: x if t < 0.5 else -x])
def test_a_drift_that_needs_one_time_is_told_that_it_gets_many(drift):
    problem = srk.Problem(drift=drift, diffusion=lambda t, x: x, initial=[1])
    assert np.isfinite(srk.simulate("DRI1", problem, steps=2, paths=5)).all()
    with pytest.raises(srk.InputError, match="the drift fails when t is an array"):
        srk.simulate("RT3", problem, steps=2, paths=5)


@pytest.mark.parametrize("part", ["drift", "diffusion", "functional"])
def test_a_function_that_mixes_the_paths_is_refused(part):
    def study(axis):
        parts = {"drift": ["-x"], "diffusion": [[1]], "functional": "x"}
        parts[part] = lambda *given: given[-1] + np.mean(given[-1], axis=axis)
        return srk.converge("EM", srk.Problem(**parts, initial=[1]), [2], paths=100)

    assert study(axis=0).is_answered
    with pytest.raises(srk.InputError, match=f"{part} mixes the paths"):
        study(axis=None)


def test_an_expectation_without_a_functional_is_the_mean_of_nothing():
    problem = srk.Problem(drift=["x"], diffusion=[["x/2"]], initial=[1], expectation="exp(2*t)")
    found = srk.sample_ensemble("EM", problem, steps=4, backend="numba")
    (run,) = found.variables.values()
    assert (run.error, found.to_dict()["error"], run.backend) == (None, None, "numba")
