import math
from dataclasses import replace

import numpy as np
import pytest
from support import THREE_NOISES, TIME_DEPENDENT, module, nonlinear_problem

import srk_symbolic as srk
from srk_symbolic._simulation.studies.sampling import cluster as dask_cluster
from srk_symbolic._simulation.studies.statistics import Run, fit_order

# Weak errors computed with a separate implementation.
REFERENCE = {
    ("sinh", (4, 8, 16, 32)): {
        "DRI1": [-3.688394e-1, -9.287927e-2, -2.283531e-2, -5.792869e-3],
        "PL1WM": [-3.835549e-1, -1.166181e-1, -3.374897e-2, -9.131389e-3],
        "NON": [-3.397767e-1, -4.369447e-2, -9.845455e-3, -2.296918e-3],
        "EXEM": [-6.619132e-1, -1.945018e-1, -5.582714e-2, -1.490200e-2],
    },
    ("linear", (10, 20, 40, 80)): {
        "DRI1": [-9.398917e-6, -1.909984e-6, -4.117791e-7, -9.466363e-8],
        "PL1WM": [3.092299e-5, 4.944482e-6, 1.071976e-6, 2.530862e-7],
        "NON": [6.369271e-6, 1.547671e-6, 3.810106e-7, 9.480297e-8],
        "EXEM": [-2.162857e-5, -7.694470e-6, -2.253534e-6, -6.067161e-7],
    },
}


@pytest.mark.parametrize(("problem", "steps"), REFERENCE)
def test_exact_means_match_the_reference(problem, steps):
    expected = REFERENCE[problem, steps]
    study = srk.converge(list(expected), problem, steps, exact=True)
    assert [run.error for run in study.runs] == pytest.approx(
        np.ravel(list(expected.values())), rel=5e-7, abs=0
    )


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_million_paths_are_within_four_standard_errors(backend):
    runs = srk.converge("DRI1", "sinh", [4, 8], paths=10**6, backend=backend).runs
    for run, exact in zip(runs, (-3.688394e-1, -9.287927e-2), strict=True):
        assert abs(run.error - exact) < 4 * run.stderr < 0.03


def test_three_noises_leave_half_a_step_with_the_published_variables():
    for noise_model, share in (("published", 0.5), ("paired", 0)):
        exact = srk.converge("DRI1", THREE_NOISES, [1, 2, 4], exact=True, noise_model=noise_model)
        assert [run.error for run in exact.runs] == pytest.approx(
            [share, share / 2, share / 4], abs=1e-14
        )
        (run,) = srk.converge(
            "DRI1", THREE_NOISES, [2], paths=10**5, backend="numpy", noise_model=noise_model
        ).runs
        assert abs(run.error - share / 2) < 4 * run.stderr < 0.05
    assert exact.fits[0].verdict == "no error"


# Where the error on TIME_DEPENDENT would show its order only with far more steps.
DECAYING = srk.Problem(
    drift=["-t*x"],
    diffusion=[["t*x"]],
    initial=[1],
    functional="x^2",
    expectation="exp(t^3/3 - t^2)",
)
HALF_ORDER = srk.Problem(
    drift=[0, 0], diffusion=[[1], ["t*x1"]], initial=[0, 0], functional="x1*x2", expectation=0
)


@pytest.mark.filterwarnings("ignore:.*meant for")
@pytest.mark.parametrize("name", [*srk.catalog(), "EXEM"])
def test_each_scheme_shows_its_order_with_time_dependent_coefficients(name):
    if name == "EXEM" or not srk.load(name).strong:
        order = {"EXEM": 2, "RT3": 3}.get(name) or srk.load(name).order[1]
    else:  # Its claim may be for additive noise alone.
        order = srk.order(name, noises=1, structure="scalar").weak
    problem = HALF_ORDER if order == 1.5 else DECAYING if name == "DI32" else TIME_DEPENDENT
    study = srk.converge(name, problem, [100, 150], exact=True)
    if order:
        assert study.orders[name] == pytest.approx(order, abs=0.06)
    else:
        assert study.runs[1].error / study.runs[0].error > 0.9


@pytest.mark.parametrize(
    ("problem", "steps"), [("ten-noises", 1), (nonlinear_problem(2), 20), ("sinh", 10**6)]
)
def test_exact_refuses_what_is_too_large(problem, steps):
    with pytest.raises(srk.InputError, match="no exact technique applies"):
        srk.converge("DRI1", problem, [steps], exact=True)


def test_without_an_expectation_the_order_comes_from_differences():
    unknown = srk.Problem(drift=["t*x"], diffusion=[["t*x/2"]], initial=[1], functional="x^2")
    study = srk.converge(["RI6", "EM"], unknown, [100, 150, 400], exact=True)
    assert study.orders == pytest.approx({"RI6": 2, "EM": 1}, abs=0.05)
    assert study.runs[0].error is None


def test_noise_gives_an_inconclusive_verdict_whose_advice_works():
    (fit,) = srk.converge("DRI1", "sinh", [4, 8, 16], paths=200_000).fits
    assert (fit.verdict, fit.order) == ("inconclusive", None)
    (fit,) = srk.converge("DRI1", "sinh", [4, 8, 16], paths=fit.paths_needed).fits
    assert fit.interval[0] < 2.007 < fit.interval[1]


@pytest.mark.parametrize("has_errors", [True, False])
def test_the_interval_of_the_order_covers_the_truth_as_often_as_it_says(has_errors):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(600):
        runs = [
            Run("x", n, 1 / n, n**-2.0 + rng.normal() * 1e-4, None, 1e-4, 1, "sampling", 10**6)
            for n in (4, 8, 16)
        ]
        low, high = fit_order(
            [replace(r, error=r.mean) for r in runs] if has_errors else runs
        ).interval
        covered += low < 2 < high
    assert 0.92 < covered / 600 < 0.98


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_paths_that_go_wrong_are_counted(backend):
    problem = srk.Problem(
        drift=[0], diffusion=[["sqrt(x)"]], initial=["1/2"], functional="x", expectation="1/2"
    )
    study = srk.converge("EM", problem, [2, 3], paths=60_000, backend=backend)
    assert study.runs[0].nonfinite == pytest.approx(10_000, rel=0.05)  # those that first step down
    assert "NaN or infinite" in str(study)
    assert study.fits[0].verdict == "inconclusive"
    with pytest.raises(srk.InputError, match="NaN or infinite"):
        srk.converge("EM", problem, [2], exact=True)


def test_an_interruption_leaves_the_results_so_far():
    def stop(share):
        if share > 1e-4:
            raise KeyboardInterrupt

    study = srk.converge("DRI1", "sinh", [32, 64], paths=10**10, progress=stop)
    assert study.interrupted
    assert all(0 < run.paths < 10**7 and math.isfinite(run.stderr) for run in study.runs)
    assert len(study.runs) == 2


def test_effort_is_counted_as_in_the_paper():
    runs = srk.converge(["DRI1", "EXEM"], "linear", [10], exact=True).runs
    assert [run.effort for run in runs] == [10 * (3 + 2 * 5 + 3), 30 * (1 + 2 + 2)]


def test_plots_draw_on_the_axes_given():
    from matplotlib.figure import Figure

    left, middle, right = Figure().subplots(1, 3)
    study = srk.converge(
        ["DRI1", srk.load("EM").replace(name=r"$\bad{$")], "sinh", [2, 4], exact=True
    )
    assert (study.plot(left), study.plot(middle, against="effort")) == (left, middle)
    assert list(middle.containers[0].lines[0].get_xdata()) == [14, 28]
    assert srk.stability(["EM", "DRI1"]).plot(right) is right
    left.figure.draw_without_rendering()


def test_a_cluster_gives_the_same_result_even_when_a_worker_is_killed():
    distributed = module("distributed")
    study = {"sources": "DRI1", "problem": "sinh", "steps": [16], "paths": 6_000_000}
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        victim, killed_at = cluster.workers[0].process.process, []

        def kill_one(share):
            if share > 0.2 and not killed_at:
                killed_at.append(share)
                module("psutil").Process(victim.pid).kill()

        assert (
            srk.converge(**study, scheduler=client, progress=kill_one).runs
            == srk.converge(**study).runs
        )
        assert killed_at[0] < 0.5
        assert not victim.is_alive()
        small = study | {"paths": 1000, "backend": "numpy"}
        assert (
            srk.converge(**small, scheduler=cluster.scheduler_address).runs
            == srk.converge(**small).runs
        )


def test_an_adaptive_cluster_is_given_a_task_to_start_its_workers(monkeypatch):
    distributed = module("distributed")
    monkeypatch.setattr(dask_cluster, "_SECONDS_FOR_A_WORKER", 10)
    study = {"sources": "EM", "problem": "sinh", "steps": [2], "paths": 1000, "backend": "numpy"}
    options = {"n_workers": 0, "processes": False, "host": "127.0.0.1", "dashboard_address": None}
    options["protocol"] = "tcp://"
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=50)
        assert srk.converge(**study, scheduler=client).runs == srk.converge(**study).runs
