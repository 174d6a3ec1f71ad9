"""Tableaux that are read in the wrong class, or given to few digits."""

import json

import pytest
from support import DRI1, RI6, rounded

import srk_symbolic as srk

HEUN = {"order": [2, 1], "alpha": ["1/2", "1/2"], "beta1": ["1/2", "1/2"]}
HEUN |= {block: [[], [1]] for block in ("A0", "B0", "A1", "B1")}
TSIT5 = {
    "A0": [
        [],
        ["0.16100"],
        ["-0.00848", "0.33548"],
        ["2.89715", "-6.35945", "4.36230"],
        ["5.32586", "-11.74888", "7.49554", "-0.09250"],
        ["5.86146", "-12.92097", "8.15937", "-0.07158", "-0.02827"],
    ],
    "alpha": ["0.09646", "0.01000", "0.47989", "1.37901", "-3.29007", "2.32471"],
    "beta1": [1],
    "order": [5, 1],
}


def text(result):
    return " ".join(str(result).split())


def without_class(name):
    return srk.Tableau(**srk.load(name).blocks())


def test_a_correct_scheme_of_another_class_is_told_so_and_not_repaired():
    verdict = srk.verify(without_class("SRIW1"))
    assert (verdict.holds, verdict.to_dict()["fits"][0]["class"]) == (False, "SRI")
    assert "class 2009, but it fits the class SRI, where it is SRIW1" in verdict.summary()
    assert 'method_class="SRI"' in text(verdict)
    assert "By the tree expansion" not in text(verdict)


def test_no_repair_spoils_the_stratonovich_heun_method_unless_the_class_is_chosen():
    verdict = srk.verify(HEUN)
    assert (verdict.fits[0][:2], verdict.repairs) == (("RS", "order (2, 1)"), ())
    assert ("B1[2,1]", 0) in srk.verify(srk.load(HEUN, method_class="2009")).repairs


def test_a_typo_in_a_scheme_of_another_class_leads_there():
    verdict = srk.verify(without_class("SRIW2").with_entries({"beta2[1]": -1}))
    assert (verdict.nearest.name, verdict.repairs, verdict.fits) == ("SRIW2", (), ())
    assert "1 entry away from SRIW2, of the class SRI. Read it with srk.load(" in text(verdict)


def test_a_typo_in_the_papers_class_stays_there():
    verdict = srk.verify(without_class("RI6").with_entries({"beta4[2]": 1}))
    assert (verdict.nearest.name, verdict.repairs[0].entry) == ("RI6", "beta4[2]")


def test_a_method_for_odes_is_called_one():
    found = text(srk.verify({"A0": [[], [1]], "alpha": ["1/2", "1/2"]}))
    assert "order 2 for ODEs" in found
    assert "srk.extend" in found


def test_export_converge_and_catalog_say_so_too(cli, file):
    file("two.json", json.dumps({"Heun": HEUN, "mine": without_class("RI6").to_dict()}))
    for line in ("export", "converge --problem sinh --steps 2 --exact"):
        assert "Read it with --class RS" in cli(*line.split(), "two.json:Heun").err
        assert "--class" not in cli(*line.split(), "two.json:mine").err
    schemes = cli("catalog", "two.json", "--json").json["schemes"]
    assert [scheme["fits"][0]["class"] for scheme in schemes] == ["RS", "2009"]


def test_correctly_rounded_input_is_undecided_and_never_a_no():
    for source in (TSIT5, rounded(DRI1, ".5g"), rounded(DRI1, ".4f")):
        verdict = srk.verify(source)
        assert (verdict.holds, verdict.failed, verdict.repairs) == (False, [], ())
        assert "cannot be decided" in text(verdict)
    assert srk.order(TSIT5, noises=1).deterministic == 5
    assert srk.order(TSIT5, noises=1, tol=0).deterministic < 5


@pytest.mark.parametrize("name", ["RI1", "RI3", "RI5", "RDI4WM", "DRI1-A2", "SRK32Q", "SRIW1"])
def test_no_rounding_of_a_catalogue_scheme_fails_a_condition(name):
    for pattern in (".4f", ".5g", ".6f", ".7g"):
        verdict = srk.verify(rounded(srk.load(name), pattern))
        assert (verdict.failed, verdict.repairs) == ([], ()), pattern
        assert verdict.holds or "cannot be decided" in text(verdict)


def test_a_real_fault_among_short_decimals_is_still_found():
    verdict = srk.verify(rounded(DRI1, ".5g").with_entries({"A1[3,1]": "0.65988"}))
    assert verdict.failed == [13, 27, 28]
    assert verdict.repairs[0].entry == "A1[3,1]"
    exact = srk.verify(RI6.with_entries({"alpha[1]": "0.4375"}))
    assert (exact.exact, exact.failed) == (True, [1])


def test_order_and_error_see_through_short_decimals():
    short = rounded(DRI1, ".5g")
    found = srk.order(short, noises=2)
    assert (found.weak, found.digits) == (2, 5)
    assert srk.error(short).norm == pytest.approx(1.275, abs=1e-3)
    assert srk.error(short, tol=0).norm < 1e-4


def test_a_method_for_one_noise_is_judged_in_its_own_class_though_it_fits_another():
    blocks = srk.load("RI6").to_file()
    kept = {key: blocks[key] for key in ("A0", "B0", "A1", "B1", "alpha", "beta1", "beta2")}
    verdict = srk.verify(kept)
    assert (verdict.failed, verdict.true_order.by_noises[:2]) == ([16, 18], (2, 1))
    assert "pass method_class" not in str(verdict)
    assert verdict.fits[0].method_class == "SRI-general"
