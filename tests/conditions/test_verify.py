from functools import cache

import pytest
import sympy as sp
from support import DRI1, RI6, rounded, unclaimed

import srk_symbolic as srk
from srk_symbolic._catalog import facts

MISPRINT = "-8*(212963260 + 73915807*sqrt(6))/(1554073317*(-6*sqrt(6)))"
# Faults of the kinds that bug reports show: the failed conditions, and the order for m = 1, 2, 3.
FAULTS = {
    "swapped digits": (unclaimed(DRI1, {"A1[3,1]": "324/491"}), [13, 27, 28], [1, 1, 1]),
    "A2 as printed": (unclaimed(srk.load("DRI1-A2"), {"A2[1,2]": MISPRINT}), [14, 23], [1, 1, 1]),
    "quartered beta2": (unclaimed(RI6, beta2=[0, "1/8", "-1/8"]), [15], [1, 1, 1]),
    "one noise only": (unclaimed(RI6, B2=[], beta3=[], beta4=[]), [16, 18], [2, 1, 1]),
    "shifted weights": (
        unclaimed(RI6, {"beta1[1]": 0, "beta3[1]": 0}),
        [3, 4, 12, 13, 17, 18],
        [2, 2, 2],
    ),
    "tiny error": (
        unclaimed(RI6, alpha=["1/2 + 1/10^40", "1/2 - 1/10^40", 0]),
        [10, 11, 12],
        [1, 1, 1],
    ),
    "nested radical": (
        unclaimed(RI6, {"alpha[3]": "sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)"}),
        [],
        [2, 2, 2],
    ),
    "seven digits": (rounded(DRI1, ".7g"), [], [2, 2, 2]),
    "overclaimed": (srk.load("RDI1WM").replace(order=(2, 2)), [11, 13, 15, 16, 17, 18], [1, 1, 1]),
}


@pytest.mark.parametrize("name", srk.catalog())
def test_catalogue_schemes_have_their_claimed_and_listed_orders_and_no_more(name):
    scheme = srk.load(name)
    true = srk.order(scheme)
    own = true.by_structure[scheme.structure or "general"]
    assert (true.deterministic, own.weak, own.strong) == (*scheme.order, scheme.strong)
    assert all(
        found.weak_is_sharp and found.strong_is_sharp for found in true.by_structure.values()
    )
    assert true.exact != getattr(scheme, "is_rounded", False)
    assert facts.stored()[name] == facts.computed(scheme, true)
    assert scheme.source
    if getattr(scheme, "method_class", None) == "2009":  # The 59 are a check of their own.
        verdict = srk.verify(scheme)
        assert (verdict.holds, verdict.exact, verdict.order) == (True, True, scheme.order)


@cache
def verdict_on(name):
    return srk.verify(FAULTS[name][0])


@pytest.mark.parametrize("name", FAULTS)
def test_faults(name):
    tableau, failed, orders = FAULTS[name]
    verdict = verdict_on(name)
    assert (verdict.failed, verdict.holds) == (failed, not failed)
    assert [srk.order(tableau, noises=m).weak for m in (1, 2, 3)] == orders


def test_a_failing_verdict_says_whether_the_order_is_lost():
    def text(name):
        return " ".join(str(verdict_on(name)).split())

    assert "all the same" in text("shifted weights")
    assert "By the tree expansion, it has weak order at least 2 for m = 1 and 1 for m ≥ 2" in text(
        "one noise only"
    )
    assert "paired noise model" in text("nested radical")


@pytest.mark.parametrize("entry", [e for e, value in DRI1.entries().items() if value != 0][::3])
def test_a_single_typo_is_repaired(entry):
    right = DRI1.entries()[entry]
    verdict = srk.verify(DRI1.with_entries({entry: right + sp.Rational(1, 7)}))
    assert (str(entry), sp.expand(right)) in verdict.repairs
    assert verdict.nearest.name == "DRI1"


def test_the_misprint_in_the_paper_is_repaired():
    ((entry, value),) = srk.verify(FAULTS["A2 as printed"][0]).repairs
    assert FAULTS["A2 as printed"][0].with_entries({entry: value}) == srk.load("DRI1-A2")


def test_a_typo_among_rounded_entries_is_repaired_at_their_precision():
    verdict = srk.verify(FAULTS["seven digits"][0].with_entries({"B0[3,1]": "1.597796"}))
    assert verdict.to_dict()["repairs"] == [{"entry": "B0[3,1]", "value": "1.579796"}]


def test_two_faults_get_no_repair_but_the_nearest_scheme():
    verdict = srk.verify(FAULTS["quartered beta2"][0])
    assert not verdict.repairs
    assert [entry for entry, _ in verdict.nearest.differences] == ["beta2[2]", "beta2[3]"]


@pytest.mark.parametrize(
    ("pattern", "digits"), [(".7g", 7), (".10g", 10), (".8f", 8), (".17g", 15)]
)
def test_rounded_input_holds_to_its_digits(pattern, digits):
    tableau = rounded(DRI1, pattern)
    verdict = srk.verify(tableau)
    assert (verdict.holds, verdict.exact, verdict.digits) == (True, False, digits)
    assert f"holds to {digits} digits" in verdict.summary()
    assert not srk.verify(tableau, tol=0)


def test_an_error_just_above_the_rounding_is_seen():
    assert not srk.verify(rounded(DRI1, ".7g").with_entries({"beta1[1]": "0.2821641"}))


def test_few_digits_buy_no_tolerance():
    assert not srk.verify(rounded(DRI1, ".4g"))
    assert "tol=" in str(srk.verify(rounded(DRI1, ".4g")))
    assert srk.verify(rounded(DRI1, ".4g"), tol="1e-3").holds
    assert not srk.verify(rounded(DRI1, ".7g").with_entries({"alpha[1]": "0.167"}))
    assert srk.verify(rounded(RI6, ".9f")).exact


def test_large_rounded_entries_cannot_excuse_a_large_residual():
    verdict = srk.verify(srk.Tableau(alpha=["1234567.4", "-1234566.5"], beta1=[1]), order=1)
    assert (verdict.holds, verdict.undecided) == (False, [1])


def test_a_tolerance_is_applied_exactly():
    tableau = FAULTS["tiny error"][0]
    assert srk.verify(tableau, tol="1e-40").holds
    assert not srk.verify(tableau, tol="1e-40").exact
    assert not srk.verify(tableau, tol="0.99e-40").holds


def test_an_undecided_condition_is_never_a_yes():
    verdict = srk.verify(srk.Tableau(alpha=["sin(1)^2 + cos(1)^2"], beta1=[1]), order=1)
    assert (verdict.holds, verdict.failed, verdict.undecided) == (False, [], [1])
    assert "cannot be decided" in str(verdict)


def test_symbols_leave_equations():
    verdict = srk.verify(RI6.with_entries({"beta2[2]": "x", "beta2[3]": "-x"}))
    assert (verdict.holds, list(map(str, verdict.remaining))) == (False, ["2*x = 1"])
    assert srk.verify(RI6.with_entries({"A0[3,1]": "x"})).holds


def test_constraints_are_assumed_and_named_but_cannot_prove_everything():
    tableau = srk.Tableau(alpha=[1], beta1=["s"], order=(1, 1))
    assert not srk.verify(tableau)
    assert "given s^2 = 1" in srk.verify(tableau.replace(constraints=["s^2 = 1"])).summary()
    with pytest.raises(srk.InputError, match="contradict"):
        srk.verify(tableau.replace(constraints=["s = 2", "s = 3"]))
    with pytest.raises(srk.InputError, match="denominator zero"):
        srk.verify(tableau.replace(beta1=["1 + s/u"], constraints=["s = 0", "u = 0"]))


def test_every_part_of_a_claim_is_checked():
    assert not srk.verify(RI6.replace(order=(3, 2)))
    assert not srk.verify(DRI1.replace(order=(3, 3)))
    assert srk.verify(RI6.replace(order=(3, 2)), order=2)
    assert srk.verify("EM", order=2).failed == [10, 11, 12, 13, 15, 16, 17, 18]
