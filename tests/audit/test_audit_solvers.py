"""Solvers as users write them, and what the audit tells them."""

import json
import os
import subprocess
import sys
from fractions import Fraction

import audit_solvers as known
import numpy as np
import pytest
import scipy.optimize
from support import RI6, module

import srk_symbolic as srk
from srk_symbolic import _progress


def euler(sde):
    return sde.y0 + sde.drift(sde.t0, sde.y0) * sde.h + sde.diffusion(sde.t0, sde.y0) @ sde.dW


def flat(text):
    return " ".join(str(text).split())


def test_a_yes_says_how_far_it_looked():
    found = srk.audit(euler, strong=0.5, order=1, paths=400)
    assert (bool(found), found.counterexample, found.digits) == (True, None, 6)
    assert "For weak order 1, the audit confirmed 169 means to 6 digits" in flat(found)
    assert max(map(len, str(found).splitlines())) <= 80
    assert json.loads(json.dumps(found.to_dict()))["by_structure"]["additive"]["strong"] == 1
    assert "| additive | 1 | 1 |" in found._repr_markdown_()


@pytest.mark.parametrize("entry", ["B0[2,1]", "A1[2,1]", "beta2[2]"])
def test_a_saved_counterexample_has_the_means_that_it_states(entry, tmp_path):
    mutant = RI6.with_entries(
        {entry: {str(k): v for k, v in RI6.entries().items()}[entry] + Fraction(1, 10_000)}
    )
    found = srk.audit(known.exported(mutant), order=2, noises=1, vectorized=True, paths=2000)
    case = found.counterexample
    case.save(tmp_path / "bug.toml")
    (run,) = srk.converge(mutant, tmp_path / "bug.toml", [1], exact=True).runs
    assert len(case.problem.state) <= 4
    assert case.problem.exact_mean() == pytest.approx(case.exact, abs=1e-12)
    assert run.mean - case.exact == pytest.approx(case.measured - case.exact, rel=0.02)
    assert abs(srk.converge(RI6, case.problem, [1], exact=True).runs[0].error) < 1e-12


def test_a_strong_counterexample_can_be_run_on_its_path():
    transposed = known.exported("SRI2", dA=lambda sde: -sde.dA)
    case = srk.audit(transposed, strong=1, noises=2, vectorized=True).counterexample
    assert (case.kind, len(case.problem.state)) == ("strong", 2)
    assert "double integrals" in case.explanation
    sign = 1 if case.term == "b2'(b1)" else -1
    product, area = case.path["dW1"] * case.path["dW2"] / 2, sign * case.path["dA1_2"]
    assert (case.exact, case.measured) == pytest.approx((product + area, product - area))


@pytest.mark.parametrize("options", [{"structure": "diagonal"}, {"one_dimensional": True}])
def test_a_counterexample_is_an_equation_that_the_solver_is_for(options):
    solver = known.exported("SRIW1")
    case = srk.audit(
        solver, order=2, noises=1, vectorized=True, paths=2000, **options
    ).counterexample
    problem, h = case.problem, 1e-4
    assert case.power == 2.5
    start = problem.interval[0]
    short = srk.Problem(**case.to_dict()["problem"] | {"interval": [start, start + h]})
    # RT3 has order 3 for one noise, so it stands for the exact solution.
    ours, exact = (run.mean for run in srk.converge(["SRIW1", "RT3"], short, [1], exact=True).runs)
    assert (ours - exact) / h**2.5 == pytest.approx(case.measured - case.exact, rel=0.1)


def test_a_counterexample_for_commutative_noise_commutes():
    found = srk.audit(
        known.exported("SRIW1"), strong=1, structure="commutative", noises=2, paths=400
    )
    assert found.counterexample.to_dict()["problem"]["diffusion"][2] == ["y2", "y1"]


def test_a_failed_assert_prints_the_whole_report(file):
    test = file(
        "test_mine.py",
        "import srk_symbolic as srk\n"
        "def step(s): return s.y0 + s.drift(s.t0, s.y0) * s.h + s.diffusion(s.t0, s.y0) @ s.dW\n"
        "def test_it():\n    assert srk.audit(step, order=2, noises=1, paths=300)\n",
    )
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", test.name]
    alone = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=test.parent, capture_output=True, text=True, env=alone)
    assert done.returncode == 1
    assert all(part in flat(done.stdout) for part in ("is wrong", "dy1 =", "fresh paths"))


def test_a_no_that_was_expected_prints_nothing(capsys):
    found = srk.audit(euler, order=2, noises=1, paths=300)
    assert not found
    truth = bool(found)
    assert (truth, capsys.readouterr().err) == (False, "")


def test_a_diagonal_interface():
    def platen(sde):
        t, y, dW = sde.t0, sde.y0, sde.dW[sde.noise_index]
        g, middle = sde.diagonal(t, y), y + sde.drift(t, y) * sde.h
        slope = (sde.diagonal(t, middle + g * sde.h**0.5) - g) / sde.h**0.5
        return middle + g * dW + slope * (dW**2 - sde.h) / 2

    assert srk.audit(platen, structure="diagonal", vectorized=True).strong == 1


def milstein(sde):
    """Each entry is differentiated by its own variable."""
    t, y, dW = sde.t0, sde.y0, sde.dW[sde.noise_index]
    nudges = 1e-9j * np.eye(len(y))[:, :, None]
    slope = np.array([sde.diagonal(t, y + nudge)[i].imag / 1e-9 for i, nudge in enumerate(nudges)])
    return y + sde.drift(t, y) * sde.h + sde.diagonal(t, y) * (dW + slope * (dW**2 - sde.h) / 2)


def test_a_solver_that_needs_true_diagonal_noise_is_audited_in_one_dimension():
    with pytest.raises(srk.InputError, match="pass one_dimensional=True"):
        srk.audit(milstein, structure="diagonal", vectorized=True)
    found = srk.audit(
        milstein, structure="diagonal", vectorized=True, one_dimensional=True, paths=800
    )
    assert (found.strong, found.weak, found.calculus) == (1, 1, "ito")


def test_one_dimension_with_plain_numbers():
    def heun(sde):
        t, x, h, dW = sde.t0, float(sde.y0[0]), sde.h, sde.rng.normal(0, sde.h**0.5)
        first = sde.drift(t, x) * h + sde.diffusion(t, x) * dW
        return (
            x + (first + sde.drift(t + h, x + first) * h + sde.diffusion(t + h, x + first) * dW) / 2
        )

    found = srk.audit(heun, one_dimensional=True, structure="scalar", paths=200)
    assert (found.weak, found.calculus) == (1, "stratonovich")


def test_an_implicit_step_by_scipy():
    def theta(sde):
        explicit = sde.y0 + sde.diffusion(sde.t0, sde.y0) @ sde.dW
        end = sde.t0 + sde.h
        return scipy.optimize.fsolve(
            lambda y: explicit + sde.drift(end, y) * sde.h - y, sde.y0, xtol=1e-4
        )

    found = srk.audit(theta, noises=1, paths=400)
    assert (found.strong, found.weak, found.by_structure["additive"].strong) == (0.5, 1, 1)


def test_the_recipe_for_sdeint():
    sdeint, wrapped = module("sdeint"), known.recipe("sdeint")
    assert srk.audit(wrapped(sdeint.itoSRI2), strong=1, calculus="ito", noises=2, paths=400)
    found = srk.audit(wrapped(sdeint.stratKP2iS), strong=1, structure="scalar", paths=400)
    assert (found.holds, found.strong, found.counterexample.term) == (
        False,
        0.5,
        "f'(b1'(a))",
    )


@pytest.mark.xdist_group("jax")
@pytest.mark.parametrize(
    ("name", "structure", "strong"), [("SEA", "additive", 1), ("ItoMilstein", "scalar", 1)]
)
def test_the_recipe_for_diffrax(name, structure, strong):
    solver = getattr(module("diffrax"), name)()
    found = srk.audit(
        known.recipe("diffrax")(solver), structure=structure, noises=1, vectorized=True
    )
    assert found.strong == strong


@pytest.mark.parametrize(
    ("solver", "vectorized", "message"),
    [
        (lambda sde: None, False, "returned NoneType"),
        (lambda sde: (0.5, euler(sde)), False, "returned tuple"),
        (lambda sde: euler(sde) + 0j, False, "returned complex128"),
        (lambda sde: euler(sde)[:2], False, r"shape \(2,\), and sde.y0 has \(21,\)"),
        (lambda sde: [sde.y0, euler(sde)], False, "the last state alone"),
        (lambda sde: known.euler(sde).T, True, "the paths go last"),
        (lambda sde: euler(sde) * np.nan, False, r"NaN or infinity in y\[0\]"),
        (lambda sde: sde.y0 + sde.drift(sde.t0, sde.y0), False, "end in the same state"),
        (lambda sde: sde.y0 + sde.rng.normal(), True, "all paths share"),
        (lambda sde: sde.y0 + np.random.default_rng(1).random(sde.y0.shape), True, "fixed seed"),
        (lambda sde: sde.drift(sde.y0, sde.t0), False, r"the arguments are \(t, y\)"),
        (lambda sde: sde.diffusion(sde.t0, sde.y0, 1), False, "from 0 to 0"),
        ("DRI1", False, "must be a function"),
    ],
)
def test_a_solver_that_cannot_be_judged(solver, vectorized, message):
    with pytest.raises(srk.InputError, match=message):
        srk.audit(solver, vectorized=vectorized)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 4}, "order must be"),
        ({"strong": 2}, "strong must be"),
        ({"noises": 4}, "noises must be"),
        ({"noises": 2, "structure": "scalar"}, "one noise"),
        ({"calculus": "itu"}, "did you mean ito"),
        ({"paths": 10}, "paths must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(srk.InputError, match=message):
        srk.audit(euler, **options)


@pytest.mark.parametrize("one_dimensional", [False, True])
def test_the_solvers_exception_keeps_its_traceback(one_dimensional):
    def broken(sde):
        return {}["stage"]

    with pytest.raises(KeyError) as caught:
        srk.audit(broken, one_dimensional=one_dimensional)
    assert caught.traceback[-1].name == "broken"


def test_a_long_run_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_LINES", 0)
    srk.audit(known.euler, noises=1, vectorized=True)
    assert "srk: audit run 1, with 1 noise and 21 variables" in capsys.readouterr().err
