"""Root-mean-square errors on shared Brownian paths."""

import math
import pickle
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import srk_symbolic as srk
from srk_symbolic._simulation.studies.strong.distances import StrongContest
from srk_symbolic._simulation.studies.strong.paths import Follower, SharedPaths

EULER = srk.Tableau(alpha=[1], beta1=[1], method_class="SRI-general", name="Euler")
GROWTH = {"drift": ["x/2"], "diffusion": [["x/2"]], "initial": [1]}
SOLVED = srk.Problem(**GROWTH, solution=["exp(3*t/8 + W1/2)"])
ARCTAN = srk.Problem(
    drift=["-sin(x)*cos(x)^3"], diffusion=[["cos(x)^2"]], initial=[0], solution=["atan(W)"]
)
DIAGONAL = srk.Problem(
    drift=["sin(x2)/4", "-t*x1/4"], diagonal=["cos(x1 + t)", "1 + sin(x2)/2"], initial=[0.3, 1]
)
ADDITIVE = srk.Problem(drift=["sin(3*x)/3"], diffusion=[["1 + t"]], initial=[0])
# The stages of SKenCarp lie 14 √h away, so it needs far more steps unless the drift bends slowly.
GENTLE = srk.Problem(drift=["x^2/100"], diffusion=[["1 + t/50"]], initial=[0])
COMMUTING = srk.Problem(
    calculus="stratonovich",
    drift=["-x2/4", "x1/4"],
    diffusion=[["-x2/2", "x1/4"], ["x1/2", "x2/4"]],
    initial=[1, 0],
    solution=["exp(W2/4)*cos(t/4 + W1/2)", "exp(W2/4)*sin(t/4 + W1/2)"],
)


def strong(sources, problem, steps, **options):
    options = {"paths": 1500, "backend": "numpy", "workers": 1} | options
    return srk.converge(sources, problem, steps, strong=True, **options)


@pytest.mark.filterwarnings("ignore:.*meant for")
@pytest.mark.parametrize(
    ("name", "method_class", "problem", "structure"),
    [
        ("SRIW1", None, ARCTAN, "diagonal"),
        ("SRIW2", "SRI-signed", DIAGONAL, "diagonal"),
        ("SRA1", None, ADDITIVE, "additive"),
        ("SKenCarp", None, GENTLE, "additive"),
        ("SRI2", None, COMMUTING, "commutative"),
        ("SRS1", None, COMMUTING, "commutative"),
        ("ShARK", None, ADDITIVE, "additive"),
        ("SlowRK", None, COMMUTING, "commutative"),
        ("SPaRK", None, ARCTAN, "diagonal"),
        ("SRIW1", None, COMMUTING, "commutative"),
    ],
)
def test_the_fitted_order_is_the_computed_one(name, method_class, problem, structure):
    scheme = srk.load(name, method_class=method_class)
    computed = srk.order(scheme, noises=len(problem.columns()), structure=structure).strong
    steps = [64, 256] if problem.solution else [16, 64]
    (fitted,) = strong(scheme, problem, steps, paths=1000).orders.values()
    assert fitted == pytest.approx(computed, abs=0.15)


def eulers_error(steps):
    """E X², E XY and E Y² each gain a fixed factor per step on dX = X/2 dt + X/2 dW."""
    h = 1 / steps
    mixed, own = math.exp(h / 2) * (1 + h / 2 + h / 4), (1 + h / 2) ** 2 + h / 4
    return math.sqrt(math.exp(5 / 4) - 2 * mixed**steps + own**steps)


@pytest.mark.parametrize("problem", [SOLVED, srk.Problem(**GROWTH)])
def test_the_interval_holds_the_true_error(problem):
    study = strong(EULER, problem, [3, 4, 7], paths=30_000)
    for run in study.runs:
        assert abs(run.error - eulers_error(run.steps)) < 1.5 * run.half_width < 0.07 * run.error
        assert run.mean == pytest.approx(run.error**2)
    assert study.reference.method == (None if problem.solution else "SRIW1")


def test_the_interval_covers_as_often_as_it_says():
    runs = [strong(EULER, SOLVED, [2], paths=3000, seed=seed).runs[0] for seed in range(100)]
    assert 86 <= sum(abs(run.error - eulers_error(2)) < run.half_width for run in runs) < 100


def test_the_finer_run_knows_its_own_error():
    unsolved = srk.Problem(drift=ARCTAN.drift, diffusion=ARCTAN.diffusion, initial=[0])
    reference = strong(EULER, unsolved, [2, 4]).reference
    (run,) = strong(reference.method, ARCTAN, [reference.steps]).runs
    assert 0.8 * run.error < reference.accuracy < 2 * run.error


def test_increments_and_areas_of_any_steps_belong_to_one_path():
    """SRA1 is exact for W and its integral, so all grids must agree, with the right law."""
    integral = srk.Problem(drift=[0, "x1"], diffusion=[[1], [0]], initial=[0, 0], interval=[1, 3])
    follower = Follower(srk.Stepper("SRA1", integral)._step, is_compiled=False)
    paths = SharedPaths([(follower, steps) for steps in (1, 3, 7, 16)], is_compiled=False)
    walks, w = paths.ends(11, 0, 40_000)
    first, *others = (walk.y for walk in walks)
    assert max(abs(first - other).max() for other in others) < 1e-13
    assert abs(first[0] - w[0]).max() < 1e-14
    assert np.cov(first) == pytest.approx(np.array([[2, 2], [2, 8 / 3]]), rel=0.03)


def test_a_scheme_with_a_wrong_limit_is_not_measured_against_itself():
    with pytest.warns(UserWarning, match="ShARK: meant for additive.*does not converge"):
        coarse, fine = strong("ShARK", srk.Problem(**GROWTH), [8, 32]).runs
    assert fine.error > 0.8 * coarse.error > 0.1


def test_one_seed_gives_one_result_for_any_workers_and_either_back_end():
    signed = srk.load("SRIW1", method_class="SRI-signed")

    def errors(**options):
        return [run.error for run in strong(signed, DIAGONAL, [2, 3], paths=5000, **options).runs]

    expected = errors()
    assert errors(workers=3) == expected != errors(seed=1)
    assert errors(backend="numba") == pytest.approx(expected, rel=1e-10)
    contest = StrongContest(signed, DIAGONAL, "paired", extrapolate=False)
    contest.choose_samplers("numba")
    (job,) = contest.jobs({"SRIW1": [2]}, 10, 0)
    sent = pickle.loads(pickle.dumps(job.sampler))  # as to a cluster
    assert sent.moments(1, 0, 10, 2) == job.sampler.moments(1, 0, 10, 2)


def test_callables_and_an_exact_scheme():
    problem = srk.Problem(
        drift=lambda t, x: x / 2,
        diffusion=lambda t, x: x / 2,
        initial=[1],
        solution=lambda t, w: np.exp(3 * t / 8 + w / 2),
    )
    ours, theirs = (strong("SRIW1", p, [4]).runs[0].error for p in (problem, SOLVED))
    assert ours == pytest.approx(theirs, rel=1e-9)
    for solution in (["t + 2*W"], None):
        straight = srk.Problem(drift=[1], diffusion=[[2]], initial=[0], solution=solution)
        assert strong(EULER, straight, [2, 4]).fits[0].verdict == "no error"


@pytest.mark.filterwarnings("ignore:.*meant for")
def test_runs_that_cannot_be_trusted_say_so():
    root = srk.Problem(drift=[0], diffusion=[["sqrt(x)"]], initial=[0.1])
    assert "finer run is not finite" in strong(EULER, root, [2, 4]).fits[0].reason
    stiff = srk.Problem(drift=["-400*x"], diffusion=[[1]], initial=[1])
    study = strong(["SKenCarp", "SRA1"], stiff, [2, 4], paths=200)
    assert study.reference.method == "SKenCarp"
    assert [run.doubt for run in study.runs[2:]] == ["blow-up"] * 2
    alone = strong("SRA1", stiff, [2, 4], paths=200)
    assert alone.orders == {"SRA1": None}
    assert all(run.doubt for run in alone.runs)


FILE = """state = ["x"]
drift = ["x/2"]
diffusion = [["s*x"]]
initial = [1]
interval = [0, 1]
parameters = { s = 0.5 }
solution = ["exp((1 - s^2)/2*t + s*W1)"]
"""


def test_the_command_ranks_plots_and_gives_json(cli, file):
    line = ["converge", "--strong", "--problem", file("p.toml", FILE), "--backend", "numpy"]
    done = cli(*line, "SRIW1", "SRI2", "--steps", "16,32", "--paths", "2000", "--json")
    assert (done.status, done.json["strong"]) == (0, True)
    assert done.json["orders"] == pytest.approx({"SRIW1": 1.5, "SRI2": 1}, abs=0.15)
    assert all(run["interval"][0] < run["error"] < run["interval"][1] for run in done.json["runs"])
    ranked = cli(*line, "SRI2", "SRIW1", "SRA1", "--target-error", "0.02", "--paths", "500")
    assert [row.split()[0] for row in ranked.out.split("\n")[3:6]] == ["SRIW1", "SRI2", "SRA1†"]
    ax = strong(EULER, SOLVED, [2, 4]).plot(Figure().subplots())
    assert "root-mean-square" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("extra", "old", "new", "message"),
    [
        ("DRI1", "", "", "DRI1: the random variables follow no Brownian path"),
        ("EM", "", "", "draws Brownian increments, such as Euler"),
        ("FourPoint22", "", "", "no strong error"),
        ("SRIW1 --exact", "", "", "--exact and --strong exclude each other"),
        ("SRIW1", "W1", "W2", "solution[1]"),
        ("SRIW1", "s*W1", "x", "unknown name 'x'"),
        ("SRIW1", '["exp', '["1", "exp', "solution has 2 entries"),
        ("SRIW1", '"exp', '"2*exp', "x is 2 at t = 0"),
        ("SRIW1", "s = 0.5", "s = 0.5, W1 = 1", "W1 is a Brownian motion"),
    ],
)
def test_bad_requests(cli, file, extra, old, new, message):
    problem = file("p.toml", FILE.replace(old, new))
    done = cli("converge", *extra.split(), "--strong", "--problem", problem, "--steps", "2")
    assert (done.status, message in done.err) == (2, True)


def test_a_solution_that_solves_another_equation_gets_a_warning():
    for wrong, part in (("exp(t/2 + W/2)", "the drift"), ("exp(3*t/8 - W/2)", "column 1")):
        with pytest.warns(UserWarning, match=f"contradicts {part}"):
            strong(EULER, srk.Problem(**GROWTH, solution=[wrong]), [2])
    with warnings.catch_warnings(action="error"):
        for problem in (SOLVED, ARCTAN, COMMUTING):
            strong("SRI1", problem, [2])


def test_without_areas_noises_that_do_not_commute_cost_half_an_order():
    area = srk.Problem(drift=[0, 0], diffusion=[[1, 0], [0, "x1"]], initial=[0, 0])
    with pytest.warns(UserWarning, match="without Lévy areas.*strong order 0.5 and weak order 1"):
        study = strong("SRI1", area, [2, 8], noise_model="no-areas", paths=3000)
    # Each step misses one Lévy area, whose variance is h²/4.
    for run in study.runs:
        assert abs(run.error - math.sqrt(run.h) / 2) < min(run.half_width, 0.1 * run.error)
