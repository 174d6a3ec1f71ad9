"""The structure of a problem's noise, and what a scheme that needs another one is told."""

import warnings

import pytest

import srk_symbolic as srk
from srk_symbolic._listings import Catalog
from srk_symbolic._simulation.problems.structure import noise_of


def problem(diffusion, **more):
    state = ["x", "y"][: len(diffusion)]
    given = {"drift": [f"-{x}" for x in state], "initial": [1] * len(state), "functional": "x^2"}
    return srk.Problem(state=state, diffusion=diffusion, **given | more)


@pytest.mark.parametrize(
    ("diffusion", "structure", "commutes"),
    [
        ([["t", 1], [2, "sin(t)"]], "additive", True),
        ([["(x + 1)^2 - x^2 - 2*x", 1]], "constant", True),
        ([["x", 0], [0, "t*sqrt(y)"]], "diagonal", True),
        ([[0, "sign(x)"], ["y", 0]], "diagonal", True),
        ([["y"], ["x"]], "scalar", True),
        ([["x", 0], [0, "x*y"]], "general", False),
        ([["x", "x/3"]], "commutative", True),
        ([["-y", "x"], ["x", "y"]], "commutative", True),
        ([["max(x, 0)^2", "t*max(x, 0)^2"]], "commutative", True),
        ([["sin(2*x)", "sin(x)*cos(x)"]], "commutative", True),
        ([["x", "x + 1e-20"]], "general", False),
        ([["x", 1]], "general", False),
        # They commute near the start, and not far from it.
        ([["x", "min(x, 100)"]], "general", None),
        ([["x", "x + heaviside(x - 100)"]], "general", None),
        ([["x", "abs(x + 50) - 50"]], "general", None),
        ([["x", "sqrt((x + 50)^2) - 50"]], "general", None),
    ],
)
def test_a_structure_is_claimed_only_where_it_is_proved(diffusion, structure, commutes):
    noise = noise_of(problem(diffusion))
    assert (noise.structure, noise.commutes) == (structure, commutes)


COUPLED = problem([["x", 0], [0, "x*y"]])
HIDDEN = srk.Problem(drift=lambda t, x: x, diagonal=lambda t, x: x, initial=[1, 1])


@pytest.mark.parametrize(
    ("name", "equation", "message"),
    [
        (
            "SRIW1",
            COUPLED,
            "diagonal noise, which this problem does not.*order 0.5 and weak order 1",
        ),
        ("SRIW1", HIDDEN, "callables is unknown; for general noise"),
        ("SlowRK", problem([["x", "min(x, 100)"]]), "not proved"),
        ("SPaRK", problem([["x"]]), "strong order 1 and weak order 1"),
        ("ShARK", problem([["x"]]), "does not converge"),
        ("SRA1", problem([["x"]]), "order 0.5 and weak order 1, since .* ignore the state"),
    ],
)
def test_a_scheme_on_other_noise_is_told_its_order(name, equation, message):
    with pytest.warns(UserWarning, match=f"{name}: .*{message}"):
        srk.simulate(name, equation, steps=1, paths=2)


@pytest.mark.parametrize(
    ("name", "diffusion"),
    [
        ("SRIW1", [["y"], ["x"]]),
        ("SRIW1", [[1, 2], [3, "t"]]),
        ("ShARK", [[1, 2], [3, "t"]]),
        ("SRI1", [["x", "x/3"]]),
        ("DRI1", [["x", 1]]),
        ("Theta1", [["x", 1]]),
    ],
)
def test_a_scheme_that_keeps_its_order_is_left_in_peace(name, diffusion):
    with warnings.catch_warnings(action="error"):
        srk.simulate(name, problem(diffusion), steps=1, paths=2)


def test_areas_are_never_dropped_silently(cli):
    line = ["simulate", "SRS2", "--problem", "linear", "--steps", "20", "--backend", "numpy"]
    usual, allowed = cli(*line), cli(*line, "--noise-model", "no-areas", "--json")
    assert (usual.status, usual.err) == (0, "")
    assert allowed.status == 0
    assert "strong order 0.5" in allowed.json["caveat"] in allowed.err
    assert "L_1_2" in srk.Stepper("SRI1", HIDDEN).variables
    with pytest.warns(UserWarning, match="no effect on DRI1: it only leaves out"):
        srk.simulate("DRI1", "linear", steps=1, noise_model="no-areas")


@pytest.mark.filterwarnings("ignore:.*meant for")
def test_a_ranking_leaves_out_what_does_not_converge_and_marks_a_lower_order():
    some = Catalog({name: srk.load(name) for name in ("DRI1", "SPaRK", "SEA")}, {})
    growth = problem([["x/4"]], expectation="exp(-31*t/16)")
    study = srk.converge(
        [some, "ShARK"], growth, [2, 4], target_error=0.2, backend="numpy", paths=999
    )
    assert {rank.method: bool(rank.caveat) for rank in study.ranking} == {"DRI1": 0, "SPaRK": 1}
    assert all("does not converge" in study.skipped[name] for name in ("SEA", "ShARK"))
    assert "SPaRK†" in str(study)


def test_class_applies_to_the_sources_and_not_to_exem(cli):
    options = [
        "--problem",
        "sinh",
        "--steps",
        "4",
        "--backend",
        "numpy",
        "--paths",
        "200",
        "--json",
    ]
    plain = cli("simulate", "SRIW1", *options).json
    signed = cli("simulate", "SRIW1", "--class", "SRI-signed", *options).json
    assert signed["effort"] == plain["effort"] + 4
    runs = cli("converge", "SRIW1", "EXEM", "--class", "SRI-signed", *options).json["runs"]
    assert [run["method"] for run in runs] == ["SRIW1", "EXEM"]
    assert runs[0]["mean"] == signed["mean"]
