"""Implicit members: what the expansion says of them, and how they run."""

import numpy as np
import pytest
import sympy as sp
from own_classes import SHARED
from scipy.optimize import fsolve
from support import RI6, column, drift, nonlinear_problem, random_tableau

import srk_symbolic as srk

X, Y = sp.symbols("x y", real=True)
BACKWARD_EULER = srk.Tableau(A0=[[1]], B0=[[1]], alpha=[1], beta1=[1], order=(1, 1))
GAUSS = srk.Tableau(
    A0=[["1/4", "1/4 - sqrt(3)/6"], ["1/4 + sqrt(3)/6", "1/4"]], alpha=["1/2", "1/2"], beta1=[1]
)
STIFF = srk.Problem(
    drift=["-200*(x - 1) - x^3"], diffusion=[["1/10"]], initial=[0], functional="x^2"
)


def test_the_identity_added_to_a0_leaves_order_one_and_the_verdict_says_implicit():
    ri1 = srk.load("RI1")
    slipped = ri1.replace(A0=ri1.A0 + sp.eye(3), order=None)
    verdict, true = srk.verify(slipped), srk.order(slipped)
    assert (verdict.order, true.deterministic, true.weak) == ((1, 1), 1, 1)
    assert verdict.implicit == true.implicit == "drift-implicit"
    assert verdict.implicit_entries == ("A0[1,1]", "A0[2,2]", "A0[3,3]")
    assert "on or above the diagonal" in " ".join(str(verdict).split())


def test_a_slip_on_the_diagonal_is_repaired():
    assert ("B1[2,2]", 0) in srk.verify(RI6.with_entries({"B1[2,2]": 1})).repairs


def test_two_stages_can_have_deterministic_order_four():
    assert srk.verify(GAUSS, order=1).order == (4, 1)
    assert srk.order(GAUSS, noises=1).deterministic == 4


@pytest.mark.parametrize("name", [name for name, c in srk.classes().items() if c.drift_blocks])
def test_every_class_has_implicit_members_and_the_conditions_agree_with_the_expansion(name):
    method_class = srk.classes()[name]
    matrix, weights = method_class.drift_blocks
    gauss = method_class.method(**{matrix: GAUSS.A0, weights: GAUSS.alpha})
    assert srk.order(gauss, noises=1).deterministic == 4
    assert srk.verify(gauss, order=0.5, structure="scalar").implicit == "drift-implicit"


def test_the_implicit_midpoint_rule_in_a_users_class():
    midpoint = SHARED.method(alpha=[1], beta=[1], A=[["1/2"]], B=[["1/2"]])
    found = srk.order(midpoint)
    assert (found.deterministic, found.weak, found.implicit) == (2, 1, "implicit in the diffusion")
    assert srk.error(midpoint).order == 2
    for run in (srk.stability, lambda scheme: srk.simulate(scheme, "sinh", steps=1)):
        with pytest.raises(srk.InputError, match="implicit in the diffusion"):
            run(midpoint)


def test_a_class_that_would_drop_implicit_entries_says_so():
    def describe(step, c):
        a = []
        for i in range(c.stages):
            a.append(step.drift(step.dot(c.A[i][:i], a)))
        return step.dot(c.b, a)

    earlier_only = srk.MethodClass("earlier", describe, weights=["b"], explicit=["A"])
    with pytest.raises(srk.InputError, match=r"A\[1,1\].*does not use it"):
        srk.order(earlier_only.method(b=[1], A=[[1]]))


def test_stability_functions_are_the_closed_forms():
    euler, gauss = srk.stability([BACKWARD_EULER, GAUSS]).functions.values()
    assert sp.simplify(euler - (1 + Y) / (1 - X) ** 2) == 0
    pade = (1 + X / 2 + X**2 / 12) / (1 - X / 2 + X**2 / 12)
    assert sp.simplify(gauss - pade**2 - Y) == 0


@pytest.mark.parametrize("entries", [{"A0[1,1]": "1/3"}, {"A0[1,3]": "1/3", "A0[2,2]": "1/5"}])
def test_the_stability_function_is_the_mean_square_of_a_newton_step(entries):
    tableau = random_tableau(7).with_entries(entries, name="x")
    problem = srk.Problem(drift=["-3/10*x"], diffusion=[["2/5*x"]], initial=[1], functional="x^2")
    value = srk.stability(tableau).functions["x"].subs({X: -0.3, Y: 0.16})
    stepper = srk.Stepper(tableau, problem)
    ends = stepper(0, np.ones((1, 6)), 1, [np.sqrt(3) * np.array([-1, 1, 0, 0, 0, 0])])
    assert float(value) == pytest.approx((ends**2).mean(), rel=1e-11)


def test_newton_finds_what_a_library_solver_finds():
    t, h, y, I = 0.4, 0.3, np.array([0.3, -0.7]), np.sqrt(3) * np.array([1, -1])
    noise = sum(column(t, y, k) * I[k] for k in range(2)) * h**0.5
    expected = fsolve(lambda z: y + h * drift(t + h, z) + noise - z, y, xtol=1e-13)
    found = srk.Stepper(BACKWARD_EULER, nonlinear_problem(2))(t, y, h, I)
    assert found == pytest.approx(expected, abs=1e-12)


def test_di32_converges_with_order_two():
    assert srk.converge("DI32", "sinh", [32, 64], exact=True).orders["DI32"] == pytest.approx(
        2, abs=0.06
    )


def test_di32_stays_bounded_where_dri1_blows_up():
    implicit, explicit = (
        srk.simulate(name, STIFF, steps=20, paths=200) for name in ("DI32", "DRI1")
    )
    assert abs(implicit - 0.995).max() < 0.1
    assert not (abs(explicit) < 1e10).any()


def test_a_stage_without_a_solution_is_a_clear_error():
    problem = srk.Problem(drift=["x^2"], diffusion=[[0]], initial=[1])
    with pytest.raises(srk.InputError, match=r"did not converge.*state \(1\).*more steps"):
        srk.simulate(BACKWARD_EULER, problem, steps=1, paths=2)


def test_a_constraint_that_makes_the_denominator_certain_still_gets_a_mean():
    blocks = {"A0": [[0, 0], [0, 1]], "A1": [[0, 1], [0, 0]], "B0": [[0, 0], ["p", 0]]}
    tableau = srk.Tableau(alpha=[0, 1], beta1=[1, 0], constraints=["p = 0"], **blocks)
    (found,) = srk.stability(tableau).functions.values()
    assert sp.simplify(found - (1 + Y) / (1 - X) ** 2) == 0
