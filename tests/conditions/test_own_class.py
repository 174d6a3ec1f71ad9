"""A user's class is as good as ours."""

import json
import pickle
import subprocess
import sys

import pytest
import sympy as sp
from own_classes import HEUN, SHARED, shared_stages
from support import ROOT, nonlinear_problem

import srk_symbolic as srk

READ_BACK = ["json", "toml", "csv", "tex", "py", "jl", "m"]


def test_it_is_solved_optimised_saved_loaded_and_exported(tmp_path):
    partial = SHARED.method(
        "two", alpha=["1 - w", "w"], beta=["u", "v"], A=[[], ["a"]], B=[[], ["b"]], order=(2, 1)
    )
    found = srk.solve(partial)
    assert found.complete
    assert all(srk.verify(solution).holds for solution in found.solutions)
    best = srk.optimize(partial, restarts=4)
    assert best.norm == srk.error(best.tableau).norm < srk.error(HEUN).norm
    assert srk.optimize(found, restarts=4).norm == pytest.approx(best.norm, rel=1e-4)
    srk.export(best.tableau, path=tmp_path / "best.json")
    assert srk.load(tmp_path / "best.json") == best.tableau
    for to in ("python", "c", "diffrax"):
        assert "Stratonovich" in srk.export(srk.load(tmp_path / "best.json"), to, stepper=True)


@pytest.mark.parametrize("suffix", READ_BACK)
def test_each_format_brings_the_class_back(suffix, tmp_path):
    srk.export(HEUN, path=tmp_path / f"heun.{suffix}")
    back = srk.load(tmp_path / f"heun.{suffix}")
    assert (back, back.order, back.calculus) == (HEUN, (2, 1), "stratonovich")
    assert back.definition.describe is not shared_stages
    paths = (
        srk.simulate(scheme, nonlinear_problem(2), steps=2, paths=9) for scheme in (back, HEUN)
    )
    assert next(paths) == pytest.approx(next(paths), abs=1e-14)


def test_a_saved_class_serves_every_command_without_python(cli, file):
    saved = json.loads(srk.export(HEUN))
    file("heun.json", json.dumps(saved))
    file("typo.json", json.dumps(saved | {"B": [[], [-1]]}))
    file("bare.json", json.dumps({"alpha": [1], "beta": [1], "A": [["1/2"]], "B": [["1/2"]]}))
    assert cli("verify", "typo.json", "--json").json["repairs"] == [
        {"entry": "B[2,1]", "value": "1"}
    ]
    assert "beta^T (B e) = 1/2" in cli("conditions", "--class", "heun.json", "--order", 1).out
    assert cli("families", "--class", "heun.json", "--stages", 1, "--order", 1).status == 1
    midpoint = cli("order", "bare.json", "--class", "heun.json", "--json").json
    assert (midpoint["deterministic"], midpoint["weak"]) == (2, 1)
    for line in ("show", "error", "stability", "converge --problem sinh --steps 2,4 --exact"):
        assert cli(*line.split(), "heun.json").status == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.pop("steps"), "damaged"),
        (lambda d: d.update(weights="alpha"), "must be a list"),
        (lambda d: d.update(stages=[1]), "saved for"),
        (
            lambda d: d["steps"]["paired"]["lines"]["Y"][1].update(K1="__import__('os')"),
            "cannot read",
        ),
        (lambda d: d["steps"]["paired"]["lines"]["Y"][1].update(K99="1"), "names no line"),
        (lambda d: d["steps"]["paired"]["variables"]["I"].update(law="cauchy"), "damaged"),
    ],
)
def test_a_damaged_definition_is_explained(change, message):
    saved = json.loads(srk.export(HEUN))
    change(saved["definition"])
    with pytest.raises(srk.InputError, match=message):
        srk.verify(saved)


def test_a_pickle_opens_where_the_class_was_never_defined():
    local = srk.MethodClass(
        "local",
        lambda step, c: shared_stages(step, c),
        weights=["alpha", "beta"],
        explicit=["A", "B"],
    )
    tableaux = [local.method(alpha=[1], beta=["0.9999999"]), srk.load("RS1"), srk.load("4aii")]
    script = "import pickle, sys, srk_symbolic as srk; found = pickle.load(sys.stdin.buffer)\n"
    script += "print(srk.verify(found[0], order=1, tol='1e-6').holds, [t.stages for t in found])"
    data = pickle.dumps(tableaux)
    done = subprocess.run([sys.executable, "-c", script], input=data, capture_output=True, cwd=ROOT)
    assert done.stdout.decode().strip() == "True [1, 4, 3]"
    assert pickle.loads(data) == tableaux


def test_classes_of_one_name_are_told_apart_by_their_step():
    ito = srk.MethodClass(
        "shared stages", shared_stages, weights=["alpha", "beta"], explicit=["A", "B"]
    )
    assert ito.method(**HEUN.blocks()) != HEUN
    assert srk.load(json.loads(srk.export(HEUN)), method_class=ito).calculus == "ito"


def test_a_step_that_branches_on_its_coefficients_is_not_stored_wrongly(tmp_path):
    def describe(step, c):
        noise = step.total(step.diffusion() * step.three_point()[step.k])
        return step.drift() + (noise if c.w[0] == sp.S.Half else 0)

    odd = srk.MethodClass("odd", describe, weights=["w"], order=1)
    with pytest.warns(UserWarning, match="cannot be stored as data"):
        srk.export(odd.method(w=["1/2"]), path=tmp_path / "odd.json")
    with pytest.raises(srk.InputError):
        srk.load(tmp_path / "odd.json")
    assert srk.verify(srk.load(tmp_path / "odd.json", method_class=odd)).holds


def test_a_class_without_a_matrix_form_is_verified_repaired_and_solved():
    def describe(step, c):
        noise = step.total(step.diffusion() * step.three_point()[step.k])
        return step.drift() * c.w[0] ** 3 + noise * c.v[0] / sp.sqrt(2)

    cubed = srk.MethodClass("cubed", describe, weights=["w", "v"], order=1)
    verdict = srk.verify(cubed.method(w=[2], v=["sqrt(2)"]))
    assert (verdict.failed, verdict.repairs) == ([1], (("w[1]", 1),))
    found = srk.solve(cubed.method(w=["p"], v=["q"])).solutions
    assert {(s.w[0], s.v[0]) for s in found} == {(1, sp.sqrt(2)), (1, -sp.sqrt(2))}


def test_contradictory_conditions_blame_the_class_and_no_tree():
    listed = srk.generate_conditions(SHARED)
    assert listed.contradictory
    assert "The class has no such method" in " ".join(str(listed).split())
    assert "from f" not in str(listed)
    assert not srk.generate_conditions(SHARED, noises=1).contradictory
    verdict = srk.verify(HEUN, order=2)
    assert "No method of the class shared stages has weak order 2" in " ".join(str(verdict).split())
    found = srk.families(method_class=SHARED, stages=3)
    assert (len(found), found.complete) == (0, True)


def test_an_ode_method_is_extended_in_it():
    found = srk.extend([[], ["2/3"]], ["1/4", "3/4"], method_class=SHARED, order=1)
    assert srk.verify(found.example).order == (2, 1)
    assert list(found.example.alpha) == [sp.Rational(1, 4), sp.Rational(3, 4)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": ["c A", ". alpha beta"]}, "each block once"),
        ({"layout": [". alpha beta", "c A B"]}, "above the weights"),
        ({"calculus": "strat"}, "unknown calculus"),
        ({"order": 1.2}, "multiple of 1/2"),
    ],
)
def test_a_faulty_class_is_explained(options, message):
    with pytest.raises(srk.InputError, match=message):
        srk.MethodClass(
            "x", shared_stages, weights=["alpha", "beta"], explicit=["A", "B"], **options
        )


def test_a_diagonally_implicit_class_refuses_an_entry_above_the_diagonal():
    def describe(step, c):
        a = []
        for i in range(c.stages):
            a.append(step.drift(step.dot(c.A[i][: i + 1], a)))
        return step.dot(c.b, a)

    dirk = srk.MethodClass("DIRK", describe, weights=["b"], explicit=["A"])
    lower = dirk.method(b=["1/2", "1/2"], A=[["1/4"], ["1/2", "1/4"]])
    assert srk.order(lower).deterministic == 2
    gauss = lower.replace(A=[["1/4", "1/4 - sqrt(3)/6"], ["1/4 + sqrt(3)/6", "1/4"]])
    with pytest.raises(srk.InputError, match=r"A\[1,2\].*does not use it"):
        srk.order(gauss)


@pytest.mark.parametrize(
    "describe",
    [
        lambda step: step.derivative(step.diffusion()),
        lambda step: sp.diff(step.diffusion(), sp.Symbol("x")),
        lambda step: step.total(step.diffusion() * abs(step.integral(step.k))),
        lambda step: step.total(step.diffusion() * step.integral(step.k, step.l, step.l)),
        lambda step: 1 + step.drift(),
    ],
)
def test_a_step_that_the_builder_cannot_express_points_to_the_audit(describe):
    with pytest.raises(srk.InputError, match=r"srk\.audit"):
        srk.order(srk.Method("Taylor", describe))
