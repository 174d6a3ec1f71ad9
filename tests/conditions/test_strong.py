"""Strong orders, half orders and structures of noise."""

import math

import numpy as np
import pytest
import sympy as sp
from flint import fmpq
from support import RI6

import srk_symbolic as srk
from conditions.series import integrals
from conditions.steps.variables import Continuous, Variable

# From a separate expansion: the deterministic order, and strong/weak for additive, scalar,
# diagonal, commutative and general noise. Order 0 is no convergence, and ? was not computed.
REFERENCE = {
    "SRIW1 SOSRI SOSRI2": "2 1.5/2 1.5/1.5 1.5/1.5 0.5/1 0.5/1",
    "SRIW2": "3 1.5/2 1.5/1.5 1.5/1.5 0.5/1 0.5/1",
    "SRA1 SRA2 SOSRA SOSRA2": "2 1.5/2 ? ? ? ?",
    "SRA3 SKenCarp": "3 1.5/2 ? ? ? ?",
    "SRI1 SRS1": "1 1/1 1/1 1/1 1/1 1/1",
    "SRI2 SRS2": "2 1/1 1/1 1/1 1/1 1/1",
    "SEA": "1 1/1 0/0 0/0 0/0 0/0",
    "SRA1-diffrax ShARK": "2 1.5/2 0/0 0/0 0/0 0/0",
    "GeneralShARK SPaRK": "2 1.5/2 1/1 1/1 1/1 0.5/1",
    "SlowRK": "2 1.5/2 1.5/2 1.5/2 1.5/2 0.5/1",
    "Theta1": "1 1/1 0.5/1 0.5/1 0.5/1 0.5/1",
    "ThetaHalf": "2 1/1 0.5/1 0.5/1 0.5/1 0.5/1",
    # These are the textbook's strong orders.
    "Euler": "1 1/1 0.5/1 0.5/1 0.5/1 0.5/1",
    "Milstein": "1 1/1 1/1 1/1 0.5/1 0.5/1",
    "EulerHeun": "1 1/1 1/1 1/1 1/1 0.5/1",
    "Midpoint R2": "2 1/1 1/1 1/1 1/1 0.5/1",
    "Heun": "2 1/2 1/1 1/1 1/1 0.5/1",
}


def cells(found):
    assert all(o.weak_is_sharp and o.strong_is_sharp for o in found.by_structure.values())
    return [f"{o.strong}/{o.weak}" for o in found.by_structure.values()]


def test_the_catalogue_lists_the_reference_orders():
    """That the listed orders are the computed ones, and sharp, is tested for each scheme."""
    listed = {scheme["name"]: scheme for scheme in srk.catalog().to_dict()["schemes"]}
    for names, row in REFERENCE.items():
        for scheme in map(listed.get, names.split()):
            found = [str(scheme["deterministic"])]
            found += [f"{strong}/{weak}" for strong, weak in scheme["by_structure"].values()][1:]
            assert all(b in (a, "?") for a, b in zip(found, row.split(), strict=True)), scheme


@pytest.mark.parametrize("name", ["SRI1", "SRI2", "SRS1", "SRS2"])
def test_without_levy_areas_only_general_noise_loses(name):
    assert cells(srk.order(name, noise_model="no-areas")) == ["1/1"] * 5 + ["0.5/1"]


@pytest.mark.parametrize("name", ["SRIW1", "SRIW2", "SOSRI", "SOSRI2"])
def test_a_sign_gives_the_sri_schemes_weak_order_two(name):
    signed = srk.load(name, method_class="SRI-signed")
    assert cells(srk.order(signed))[:3] == ["1.5/2"] * 3


def test_a_weak_order_can_be_a_half():
    tableau = srk.load("RI1").with_entries({"B0[3,1]": -1, "B0[3,2]": 1})
    found = srk.order(tableau)
    assert (found.weak, found.strong, found.sharp) == (1.5, None, True)
    assert {term.to_dict()["order"] for term in found.breaking} == {2.5}
    assert found.by_structure["additive"].weak == 2
    assert srk.verify(tableau, order=1.5).holds


def test_weak_schemes_get_their_orders_by_structure():
    found = srk.order("DRI1", noise_model="published").by_structure
    assert [orders.weak for orders in found.values()] == [2, 2, 2, 2, 1, 1]
    one_noise = RI6.replace(B2=[], beta3=[], beta4=[])
    assert [o.weak for o in srk.order(one_noise).by_structure.values()] == [2, 2, 2, 2, 1, 1]


def generated(name):
    return {str(equation).split(". ")[1] for equation in srk.conditions(method_class=name)}


ON_ALPHA = {"alpha^T e = 1", "alpha^T (A0 e) = 1/2", "alpha^T (B0 e) = 1", "alpha^T (B0 e)^2 = 3/2"}


def test_the_generated_conditions_are_the_25_of_sri():
    values = {
        "e": (1, 0, 0, 0),
        "(B1 e)": (0, 1, 0, 0),
        "(A1 e)": (1, 0, -1, 0),
        "(B1 e)^2": (1, 0, -1, 2),
        "(B1 (B1 e))": (0, 0, 0, 1),
    }
    listed = {f"beta{n}^T {v} = {x}" for v, row in values.items() for n, x in enumerate(row, 1)}
    listed |= ON_ALPHA | {"beta1^T (A1 (B0 e)) + 2 beta3^T (A1 (B0 e))/3 = 0"}
    assert (generated("SRI"), len(listed)) == (listed, 25)


def test_the_generated_conditions_are_the_8_of_sra_and_of_the_general_classes():
    noise = {"beta1^T e = 1", "beta2^T e = 0"}
    assert generated("SRA") == ON_ALPHA | noise | {"beta1^T c1 = 1", "beta2^T c1 = -1"}
    zeros = ("beta1^T (B1 e)", "beta2^T (A1 e)", "beta2^T (B1 e)^2", "beta2^T (B1 (B1 e))")
    eight = noise | {"alpha^T e = 1", "beta2^T (B1 e) = 1"} | {f"{left} = 0" for left in zeros}
    assert generated("SRI-general") == generated("SRS-general") == eight
    assert len(generated("space-time")) == 9
    assert "b^T (AH e) = 1" in generated("space-time")


def test_two_stage_sra_methods_are_classified_and_sra1_is_one():
    found = srk.families(method_class="SRA", stages=2)
    assert found.complete
    assert all(srk.verify(family).holds for family in found.values())
    assert srk.derive(found["2"], beta1_2=0, beta2_2=1) == srk.load("SRA1")


def test_sri_needs_four_stages():
    found = srk.families(method_class="SRI", stages=3)
    assert (len(found), found.complete) == (0, True)


@pytest.mark.parametrize(
    ("name", "claim", "weak"),
    [("SRIW1", 2, 1.5), ("SOSRI", 2, 1.5), ("SRIW2", 3, 1.5), ("SRA3", 3, 2)],
)
def test_weak_orders_that_were_declared_too_high(name, claim, weak):
    verdict = srk.verify(name, order=claim)
    assert (verdict.holds, verdict.order[1]) == (False, weak)
    assert (("SRI-signed", "weak order 2 for diagonal noise", None) in verdict.fits) == (claim == 2)


@pytest.mark.parametrize("name", ["SRA2", "SRA3"])
def test_a_negated_beta2_costs_half_an_order(name):
    scheme = srk.load(name)
    verdict = srk.verify(scheme.replace(beta2=-scheme.beta2))
    assert (verdict.strong, verdict.order[1]) == (1, 1)
    first = verdict.to_dict()["failures"][0]
    assert (first["formula"], first["value"]) == ("beta2^T c1", "1")


def test_sriw2_as_printed_does_not_converge_and_is_repaired():
    verdict = srk.verify(srk.load("SRIW2").with_entries({"beta2[1]": -1}))
    assert (verdict.strong, verdict.repairs) == (0, (("beta2[1]", 1),))


def test_an_optimisers_tableau_holds_to_fewer_digits_but_exact_input_gets_no_tolerance():
    assert [srk.verify(name).digits for name in ("SOSRA", "SOSRI2")] == [15, 12]
    sosra = srk.load("SOSRA")
    assert not srk.verify(sosra.with_entries({"alpha[1]": float(sosra.alpha[0]) + 1e-9}))
    assert not srk.verify(srk.load("SRA1").with_entries({"beta1[2]": "1/10^14"}))


def test_means_of_products_of_iterated_integrals_are_the_known_ones():
    W, L = Variable("W", Continuous.INCREMENT, 1), Variable("L", Continuous.LEVY, 2)
    H = Variable("H", Continuous.SPACE_TIME, 1)
    products = [(H[1], H[1]), (H[1], W[1]), (L[1, 2],) * 2, (L[1, 2],) * 4, (L[1, 2], L[1, 3])]
    products += [(L[1, 2], L[1, 2], W[1], W[1]), (W[1],) * 6]
    # Lévy's formula: the area has the characteristic function 1/cosh(s/2).
    expected = [fmpq(1, 12), 0, fmpq(1, 4), fmpq(5, 16), 0, fmpq(5, 12), 15]
    assert list(map(integrals.mean_of_draws, products)) == expected


def test_strong_error_norms_are_the_closed_forms():
    euler = srk.Tableau(alpha=[1], beta1=[1], method_class="SRI-general")
    assert [srk.error(euler, noises=m).squared for m in (1, 3)] == [sp.S.Half, sp.Rational(9, 2)]
    # With additive noise Euler lacks a'b I(1,0) and b_t I(0,1), each of mean square 1/3.
    assert srk.error(euler, structure="additive").squared == sp.Rational(2, 3)
    assert srk.error(euler, strong=False).order == 2
    with pytest.raises(srk.InputError, match="no strong error"):
        srk.error("EM", strong=True)


def test_the_strong_error_is_minimised():
    family = srk.load("SRI2").with_entries({"B0[2,1]": "x"})
    best = srk.optimize(family, restarts=3)
    assert best.tableau == family.subs(x=1)
    # a'(b) has the error I10 − x ΔW h/2, whose mean square falls from 1/3 to 1/12.
    assert srk.error("SRI2").norm ** 2 - best.norm**2 == pytest.approx(1 / 4)


def test_a_users_class_can_follow_the_brownian_path():
    def milstein(step, c):
        b = step.diffusion()
        slope = step.diffusion(b * c.shift[0]) - step.diffusion(-b * c.shift[0])
        noise = b * step.integral(step.k) + slope * c.weight[0] * step.integral(step.k, step.k)
        return step.drift() + step.total(noise)

    own = srk.MethodClass(
        "M", milstein, weights=["weight", "shift"], strong=1, structure="diagonal"
    )
    (solution,) = srk.solve(own.method(weight=["w"], shift=[1])).solutions
    assert solution.weight[0] == sp.S.Half
    assert cells(srk.order(srk.load(solution.to_dict()))) == ["1/1"] * 4 + ["0.5/1"] * 2


def test_gaussians_that_ignore_the_path_give_a_weak_order_only():
    method = srk.Method("G", lambda s: s.drift() + s.total(s.diffusion() * s.gaussian("g")[s.k]))
    assert (srk.order(method).weak, srk.order(method).strong) == (1, None)


def test_milstein_is_platens_form_without_derivatives():
    problem = srk.Problem(drift=["sin(x) + t"], diffusion=[["cos(x) * (1 + t)"]], initial=[0])
    t, y, h, dW = 0.4, 0.3, 0.1, -0.25
    a, b = math.sin(y) + t, math.cos(y) * (1 + t)
    later = math.cos(y + a * h + b * h**0.5) * (1 + t + h)
    expected = y + a * h + b * dW + (later - b) * (dW**2 - h) / (2 * h**0.5)
    assert srk.Stepper("Milstein", problem)(t, [y], h, [dW / h**0.5]) == pytest.approx([expected])


@pytest.mark.parametrize(("mu", "key"), [(1, "function"), (-1, "function_for_negative_mu")])
def test_the_stability_of_sriw1_depends_on_the_sign_of_mu(mu, key):
    """Against Gauss-Hermite quadrature over the step's two normal variables."""
    stepper = srk.Stepper("SRIW1", srk.Problem(drift=["-x"], diffusion=[[f"{mu}*x"]], initial=[1]))
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)
    H, W = (grid.ravel() for grid in np.meshgrid(nodes / 12**0.5, nodes))
    ends = stepper(0.0, np.ones((1, 64)), 1.0, np.array([H, W]))[0]
    mean_square = np.outer(weights, weights).ravel() @ ends**2 / (2 * np.pi)
    found = srk.stability("SRIW1")
    R = sp.sympify(found.to_dict()["methods"][0][key]).subs({"x": -1, "y": 1})
    assert float(R) == pytest.approx(mean_square, rel=1e-12)
    assert (mean_square < 1) == (mu > 0)
    assert "For μ < 0" in str(found)
    assert "For μ < 0" not in str(srk.stability("EM"))
