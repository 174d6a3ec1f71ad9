"""Richardson's extrapolation of any scheme."""

import math

import pytest

import srk_symbolic as srk

GROWTH = srk.Problem(
    drift=["x"], diffusion=[["x/2"]], initial=[1], functional="x^2", expectation="exp(9*t/4)"
)


def by_method(study):
    return {name: [run for run in study.runs if run.method == name] for name in study.orders}


def test_it_gains_an_order_for_three_times_the_effort():
    study = srk.converge(["EM", "DRI1"], GROWTH, [32, 64], exact=True, extrapolate=True)
    assert study.orders == pytest.approx({"EM": 1, "EXEM": 2, "DRI1": 2, "EXDRI1": 3}, abs=0.1)
    (coarse, fine), (both, _) = by_method(study)["DRI1"], by_method(study)["EXDRI1"]
    assert both.mean == pytest.approx((4 * fine.mean - coarse.mean) / 3, rel=1e-14)
    assert both.effort == coarse.effort + fine.effort


def test_the_published_errors_on_sinh(cli):
    done = cli(*["converge", "exdri1", "--problem", "sinh", "--steps", "4,8", "--exact", "--json"])
    found = [(run["effort"], run["error"]) for run in done.json["runs"]]
    assert found == [(84, pytest.approx(-8.9e-4, rel=0.01)), (168, pytest.approx(5.1e-4, rel=0.01))]
    assert done.json["extrapolations"] == {
        "EXDRI1": {"method": "DRI1", "order": 2, "variance_factor": pytest.approx(17 / 9)}
    }


def test_exem_is_one_case_and_the_intervals_have_the_true_variance():
    options = {"paths": 50_000, "backend": "numpy"}
    runs = by_method(srk.converge(["EM", "DRI1"], GROWTH, [16], extrapolate=True, **options))
    assert runs["EXEM"] == list(srk.converge("EXEM", GROWTH, [16], **options).runs)
    ratio = runs["EXDRI1"][0].stderr / runs["DRI1"][0].stderr
    assert ratio == pytest.approx(math.sqrt(17 / 9), rel=0.1)


@pytest.mark.filterwarnings("ignore:.*meant for")
def test_the_order_is_the_one_found_for_this_noise_and_not_the_claim():
    modest = srk.load("DRI1").replace(name="mine", order=(1, 1))
    unclaimed = srk.Tableau(alpha=[1], beta1=[1], name="plain")
    study = srk.converge([modest, unclaimed], GROWTH, [2], exact=True, extrapolate=True)
    assert {name: made.order for name, made in study.extrapolations.items()} == {
        "EXmine": 2,
        "EXplain": 1,
    }
    with pytest.raises(srk.InputError, match="ShARK does not converge"):
        srk.converge("ShARK", GROWTH, [2], exact=True, extrapolate=True)


def test_a_ranking_counts_both_runs():
    study = srk.converge("RI6", GROWTH, None, exact=True, extrapolate=True, target_error=1e-6)
    best = study.ranking[0]
    assert (best.method, best.effort) == (
        "EXRI6",
        3 * best.steps * srk.Stepper("RI6", GROWTH).effort,
    )
    assert "1.9 times the paths" in " ".join(str(study).split())


def test_it_has_no_strong_error():
    for source, extrapolate in (("SRIW1", True), ("EXSRIW1", False)):
        with pytest.raises(srk.InputError, match="two"):
            srk.converge(source, GROWTH, [2], strong=True, extrapolate=extrapolate)
