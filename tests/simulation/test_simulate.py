"""The simulate command: its mean, its files and its plot."""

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
