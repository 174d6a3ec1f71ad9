"""The built-in classes beside the paper's, and what a verdict says in them."""

import inspect
import sys

import numpy as np
import pytest
import sympy as sp
from support import RI6, THREE_NOISES, column, drift, nonlinear_problem, random_tableau

import srk_symbolic as srk


def text(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("name", "evaluations", "one", "two"),
    [
        ("W2Ito1", (3, 3), 1.3221123, 2.9043610),
        ("W2Ito2", (4, 3), 1.2290404, 2.7554452),
        ("DI32", (2, 5), 1.3584588, 2.9592778),
        ("RS1", (2, 6), 1.6283412, 3.8915839),
        ("RS2", (3, 6), 1.6047137, 3.8763862),
    ],
)
def test_costs_and_norms_are_those_of_a_separate_implementation(name, evaluations, one, two):
    assert srk.Stepper(name, "linear").evaluations[:2] == evaluations
    assert [round(srk.error(name, noises=m).norm, 7) for m in (1, 2)] == [one, two]


def test_errors_on_the_papers_equation_and_on_three_noises():
    runs = srk.converge(["W2Ito1", "W2Ito2"], "sinh", [4, 8], exact=True).runs
    expected = [-5.725766e-1, -1.260418e-1, -1.999096e-1, -2.724087e-2]
    assert [run.error for run in runs] == pytest.approx(expected, rel=5e-7)
    for run in srk.converge(["RS1", "RS2"], THREE_NOISES, [1, 2], exact=True).runs:
        assert run.mean == pytest.approx(1, abs=1e-13)


def test_the_w2ito_step_is_its_formula():
    m, t, h, rng = 3, 0.4, 0.1, np.random.default_rng(0)
    tableau = random_tableau(5, method_class="W2Ito")
    c = {name: np.array(getattr(tableau, name), dtype=float) for name in tableau.blocks()}
    stepper = srk.Stepper(tableau, nonlinear_problem(m))
    y, draws = rng.normal(size=(2, 40)), stepper.draw(40, rng)
    I, xi, eta = draws[:m] * h**0.5, draws[m] * h**0.5, draws[m + 1]
    a, b = [], []
    for i in range(3):
        H0 = y + sum(
            c["A0"][i, j] * a[j] * h + c["B0"][i, j] * (b[j] * I[:, None]).sum(0) for j in range(i)
        )
        H = [
            y + sum(c["A1"][i, j] * a[j] * h + c["B1"][i, j] * b[j][k] * xi for j in range(i))
            for k in range(m)
        ]
        for k, l, j in np.ndindex(m, m, i):
            H[k] = H[k] + (k != l) * c["B2"][i, j] * b[j][l] * I[l] * (1 + np.sign(k - l) * eta) / 2
        a.append(drift(t + c["A0"][i].sum() * h, H0))
        b.append(np.array([column(t + c["A1"][i].sum() * h, H[k], k) for k in range(m)]))
    Y = y + h * sum(c["alpha"][i] * a[i] for i in range(3))
    for i, k in np.ndindex(3, m):
        Y = Y + b[i][k] * (c["beta0"][i] * I[k] + c["beta1"][i] * (I[k] ** 2 / xi - xi) / 2)
    assert stepper(t, y, h, draws) == pytest.approx(Y, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "entry"),
    [
        ("W2Ito1", "beta1[3]"),
        ("W2Ito2", "B1[4,2]"),
        ("RS1", "B1[4,1]"),
        ("RS2", "beta2[2]"),
        ("DI32", "A0[2,2]"),
    ],
)
def test_a_sign_typo_is_named_and_repaired(name, entry):
    scheme = srk.load(name)
    right = {str(place): value for place, value in scheme.entries().items()}[entry]
    verdict = srk.verify(scheme.with_entries({entry: -right}))
    assert not verdict.holds
    assert (entry, sp.expand(right)) in verdict.repairs
    assert verdict.nearest.name == name
    listed = srk.conditions(method_class=scheme.method_class)
    for failure in verdict.to_dict()["failures"]:
        assert failure["target"] == listed[failure["number"]].to_dict()["target"]
        assert failure["value"] != failure["target"]
    assert verdict.failed


def test_w2ito_has_fifteen_conditions_and_no_member_with_two_stages():
    assert len(srk.conditions(method_class="W2Ito")) == 15
    found = srk.families(method_class="W2Ito", stages=2)
    assert (len(found), found.complete, bool(found)) == (0, True, False)
    assert "There is no explicit method" in text(found)


def test_the_families_with_three_stages_are_complete_and_hold_w2ito1():
    found, scheme = srk.families(method_class="W2Ito", stages=3), srk.load("W2Ito1")
    known = {entry.symbol.name: value for entry, value in scheme.entries().items()}
    for block in scheme.definition.matrices:
        known |= {f"{block}_{i}": sum(row) for i, row in enumerate(scheme.written(block), 1)}

    def member(family):
        try:
            return srk.derive(family, **{name: known[name] for name in family.parameters})
        except srk.InputError:  # It breaks a constraint of this family.
            return None

    assert found.complete
    assert sum(member(family) == scheme for family in found.values()) == 1


def test_the_2008_class_has_conditions_for_a_few_noises():
    listed = srk.conditions(method_class="2008", order=1)
    assert "m ≤ 3" in listed.title
    partial = srk.load("EM").replace(method_class="2008", beta1=["x"], beta3=["y"])
    assert {(s.beta1[0], s.beta3[0]) for s in srk.solve(partial).solutions} == {(1, 0), (-1, 0)}


def test_a_verdict_on_symbols_says_what_they_must_meet():
    for scheme, entry, equation in (
        (RI6, "alpha[1]", "x + 1/2 = 1"),
        (srk.load("W2Ito1"), "alpha[1]", "x + 5/6 = 1"),
    ):
        partial = scheme.with_entries({entry: "x"})
        assert f"It holds if the symbols meet: {equation}" in text(srk.verify(partial))
        for result in (srk.verify(partial), srk.order(partial, noises=1)):
            assert "order 0" not in text(result)
            assert ", 0)" not in text(result)
    assert list(map(str, srk.order(partial, noises=1).remaining)) == ["6*x = 1"]


def test_a_deterministic_order_that_depends_on_symbols_is_named_too():
    partial = srk.load("RI1").with_entries({"A0[3,1]": "2/3 - x", "A0[3,2]": "x"})
    assert list(map(str, srk.verify(partial).remaining)) == ["x/6 = 1/6"]


def test_a_wrong_sign_in_the_areas_of_rs_loses_an_order():
    def describe(step, c):
        k, l, I, z = step.k, step.l, step.three_point(), step.signs("z")
        plain = srk.load("RS1").replace(beta2=[]).describe(step)
        other = step.swap(step.diffusion())
        shift = step.below(other * I[k] * z[l]) - step.above(other * I[k] * z[l])
        return plain + step.total(step.diffusion(-shift) - step.diffusion(shift)) * c.w[0]

    wrong = srk.MethodClass("RS, mistyped", describe, weights=["w"], calculus="stratonovich")
    assert srk.order(wrong.method(w=["1/4"])).by_noises[:2] == (2, 1)


def test_a_built_in_class_is_one_short_file():
    for method_class in srk.classes().values():
        source = inspect.getsource(sys.modules[method_class.describe.__module__])
        assert len(source.splitlines()) <= 60
