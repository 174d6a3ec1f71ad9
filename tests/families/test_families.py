import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DRI1, KUTTA, NO_A2, RI6, random_member, rounded

import srk_symbolic as srk
from conditions.blocks.goal import Goal
from conditions.decide import meets
from families.paper.hat_stages import with_hat_order

NAMES = list(srk.families())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", NAMES)
def test_each_family_meets_the_conditions_identically(name, sign):
    family = srk.derive(name, c1=sign)
    verdict = srk.verify(family)
    assert (verdict.holds, verdict.exact) == (True, True)
    spoiled = family.with_entries({"beta1[1]": family.beta1[0] + sp.S.Half})
    assert not meets(spoiled, Goal.of(family))  # A verdict would also look for repairs.


def test_dri1_is_the_member_that_the_paper_says():
    root = "sqrt(221/4955)"
    member = srk.derive(
        "4aii", **KUTTA, **NO_A2, c3="3*sqrt(38/491)", c4=f"-4*{root}", c5=f"491/513*{root}"
    )
    assert member == DRI1
    assert member.to_dict()["B1"][1][0] == "3*sqrt(38/491)"


def test_parameters_left_out_stay_symbols():
    member = srk.derive("2aii", c1=1, c4="2*c3", c2=0)
    assert [s.name for s in member.symbols] == ["c3", *(f"c{n}" for n in range(5, 13))]


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        (
            "4aii",
            {"c10": "1/2", "c11": 0.5},
            "family 4aii needs c10 ≠ c11, but both are 1/2; for equal values see 3aii",
        ),
        ("4aii", {"c3": "sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)"}, "needs c3 ≠ 0"),
        ("4aii", {"c1": 2}, r"needs c1\^2 = 1, but c1 is 2"),
        ("4aii", {"c10": "x", "c11": "x"}, "c10 ≠ c11"),
        ("4aii", {"c2": 1}, "fixes c2 = 0"),
        ("4aii", {"c14": 1}, "no parameter 'c14'"),
        ("4aii", {"c3": "c3 + 1"}, "in terms of itself"),
        ("order21", {"c4": 1, "c17": 2}, "c4 is 1 and c17 is 2"),
        ("4ai", {}, "empty"),
        ("4aiv", {}, "did you mean"),
    ],
)
def test_a_broken_constraint_is_named(name, values, message):
    with pytest.raises(srk.InputError, match=message):
        srk.derive(name, **values)


@pytest.mark.parametrize(
    ("scheme", "names"),
    [
        *((scheme, ["2aii", "2bii"]) for scheme in ("RI6", "RDI2WM")),
        *((scheme, ["4aii"]) for scheme in ("DRI1", "DRI1-A2", "RI3", "RI5", "RDI3WM", "RDI4WM")),
        ("RI1", ["2aii"]),
        ("RDI1WM", ["order21"]),
        ("EM", ["order11"]),
    ],
)
def test_the_catalogue_is_classified(scheme, names):
    found = srk.classify(scheme).families
    assert [membership.name for membership in found] == names
    assert found[0].parameters["c1"] == (-1 if scheme == "RI5" else 1)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), sign=st.sampled_from([1, -1]))
def test_classifying_undoes_deriving(name, seed, sign):
    member = random_member(name, seed, sign)
    found = {membership.name: membership for membership in srk.classify(member).families}
    assert name in found
    assert all(srk.derive(m.name, **m.parameters) == member for m in found.values())


def test_permuted_hat_stages_are_undone():
    shuffled = DRI1.replace(**with_hat_order(DRI1.blocks(), [1, 2, 0]))
    (found,) = srk.classify(shuffled).families
    order = [stage - 1 for stage in found.hat_stages]
    assert shuffled.replace(**with_hat_order(shuffled.blocks(), order)) == found.member != shuffled


def test_rounded_input_gets_an_exact_member_nearby():
    (found,) = srk.classify(rounded(DRI1, ".7g")).families
    assert found.name == "4aii"
    assert 0 < found.distance < 1e-6
    assert srk.verify(found.member, tol=0).holds


def test_rounded_input_of_order_one_meets_the_family_equations_exactly():
    (found,) = srk.classify(rounded(random_member("order21", 5), ".8g")).families
    assert srk.verify(found.member, tol=0).holds


def test_a_tableau_that_fails_lies_in_no_family():
    assert not srk.classify(RI6.with_entries({"A1[3,1]": "1 + 1/10^30"}))
