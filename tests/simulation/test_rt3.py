"""What docs/rt3.md says of random tableaux, as far as means without sampling can show it."""

import pytest
from support import ROOT

import srk_symbolic as srk

PROBLEMS = ROOT / "benchmarks" / "problems"
WITNESS = ROOT / "tests" / "conditions" / "witness.json"


def errors(sources, problem, steps):
    return [run.error for run in srk.converge(sources, problem, steps, exact=True).runs]


@pytest.mark.parametrize(
    "problem", ["sinh", PROBLEMS / "time-dependent.toml"], ids=["sinh", "time-dependent"]
)
def test_rt3_has_order_3_for_one_noise(problem):
    study = srk.converge("RT3", problem, [16, 32], exact=True)
    assert study.orders["RT3"] == pytest.approx(3, abs=0.1)


def test_rt3_has_only_order_2_for_two_noises():
    study = srk.converge("RT3", PROBLEMS / "non-commuting.toml", [32, 48], exact=True)
    assert study.orders["RT3"] == pytest.approx(2, abs=0.1)


# The paper's third equation has too many outcomes for an exact mean; benchmarks/rt3.py samples it.
@pytest.mark.parametrize(("problem", "steps", "factor"), [("sinh", 32, 15), ("linear", 80, 10)])
def test_rt3_is_far_more_accurate_than_w2ito1(problem, steps, factor):
    ours, theirs = errors(["RT3", "W2Ito1"], problem, [steps])
    assert factor * abs(ours) <= abs(theirs)


def test_rt3_blows_up_on_a_stiff_equation_with_steps_that_dri1_survives():
    ours, theirs = errors(["RT3", "DRI1"], PROBLEMS / "stiff.toml", [32])
    assert abs(theirs) < 1 < 1000 < abs(ours)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("FourPoint22", ["-1.45e-01", "-1.10e-02", "2.53e-07"]),
        (WITNESS, ["-1.59e-02", "-2.70e-04", "-2.43e-09"]),
    ],
    ids=["FourPoint22", "witness"],
)
def test_other_random_tableaux_have_their_known_errors(source, expected):
    found = errors(source, "sinh", [8, 32]) + errors(source, "linear", [80])
    assert [f"{error:.2e}" for error in found] == expected
