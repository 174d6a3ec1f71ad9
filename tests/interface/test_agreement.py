"""The verbs tell the same truth, of a tableau in Python and of its saved copy."""

import json
import random
import warnings
from fractions import Fraction

import pytest
import sympy as sp
from own_classes import HEUN, R2, ROBERTS, TWO_POINT

import srk_symbolic as srk
from conditions.blocks.goal import Goal

ONE_OF_EACH_CLASS = [
    "RDI1WM",
    "RI6",
    "PL1WM",
    "W2Ito1",
    "RS1",
    "SRIW1",
    "SRA1",
    "SRI1",
    "SRS1",
    "SEA",
    "FourPoint22",
]
SCHEMES = {name: srk.load(name) for name in ONE_OF_EACH_CLASS}
SCHEMES["signed"] = srk.load("SRIW1", method_class="SRI-signed")
SCHEMES["unnamed class"] = srk.Tableau(**SCHEMES["SRIW1"].blocks())
SCHEMES |= {scheme.name: scheme for scheme in (HEUN, R2, ROBERTS, TWO_POINT)}
CHANGES = [
    lambda value: value + Fraction(1, 3),
    lambda value: -value,
    lambda value: 0,
    lambda value: f"{float(value) + 3e-8:.10f}",
]
SHARED_KEYS = ("calculus", "fits", "converges_in", "coefficients_only")


def places(name):
    entries = SCHEMES[name].entries().items()
    return [e for e, value in entries if value != 0 and not e.block.startswith(("prob", "chance"))]


def disagreements(tableau, folder, suffix):
    verdict, order, goal = srk.verify(tableau), srk.order(tableau, noises=2), Goal.of(tableau)
    said, row = verdict.to_dict(), order.by_structure[goal.structure]
    error = srk.error(tableau, noises=2, strong=False)
    for other in (order, error, srk.stability(tableau)):
        yield from (key for key in SHARED_KEYS if other.to_dict()[key] != said[key])
    reaches = row.weak >= (goal.weak or 0) and (row.strong or 0) >= (goal.strong or 0)
    reaches &= order.deterministic >= (goal.deterministic or 0)
    if verdict.certainty in ("proved", "no") and (verdict.certainty == "proved") != reaches:
        yield f"verify says {verdict.certainty}, and order {row}"
    if row.weak_is_sharp and row.weak != max(float(error.order) - 1, 0):
        yield f"the error begins at order {error.order}, and the weak order is {row.weak}"
    is_listed = tableau.method_class != "random" and not tableau.is_rounded
    if is_listed and bool(srk.solve(tableau)) != verdict.holds:
        yield "solve"
    srk.export(tableau, path=folder / f"copy.{suffix}")
    copy = srk.verify(folder / f"copy.{suffix}").to_dict()
    yield from (f"the copy's {key}" for key in said if copy[key] != said[key])


@pytest.mark.parametrize("name", SCHEMES)
def test_the_verbs_agree_on_mutants(name, tmp_path):
    """The schemes take turns at the kinds of change and at the formats."""
    turn, entry = list(SCHEMES).index(name), random.Random(name).choice(places(name))
    change, suffix = CHANGES[turn % 4], ("json", "toml", "csv")[turn % 3]
    mutant = SCHEMES[name].with_entries({entry: change(SCHEMES[name].entries()[entry])})
    with warnings.catch_warnings(action="ignore"):
        assert list(disagreements(mutant, tmp_path, suffix)) == []


@pytest.mark.parametrize("scheme", [HEUN, R2, ROBERTS, TWO_POINT], ids=lambda scheme: scheme.name)
def test_the_verbs_agree_on_users_classes(scheme, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        assert list(disagreements(scheme, tmp_path, "json")) == []


def test_a_disagreement_would_be_seen(monkeypatch, tmp_path):
    true_order = srk.order
    monkeypatch.setattr(srk, "order", lambda tableau, **given: true_order("EM", **given))
    assert "verify says proved" in " ".join(disagreements(SCHEMES["RI6"], tmp_path, "json"))


def test_a_class_defined_again_saves_its_new_goal(tmp_path):
    for order, holds in ((1, True), (2, False), (1.5, False)):
        again = srk.MethodClass(
            "shared stages",
            HEUN.definition.describe,
            weights=["alpha", "beta"],
            explicit=["A", "B"],
            calculus="stratonovich",
            order=order,
        )
        with warnings.catch_warnings(action="ignore"):
            srk.export(again.method(**HEUN.blocks()), path=tmp_path / "heun.json")
        verdict = srk.verify(tmp_path / "heun.json")
        assert (verdict.asked[1], verdict.holds) == (order, holds)


def test_a_class_with_probabilities_among_its_coefficients_is_saved_whole(tmp_path):
    srk.export(TWO_POINT, path=tmp_path / "two.json")
    copy = srk.load(tmp_path / "two.json")
    assert copy == TWO_POINT
    assert srk.verify(copy).holds
    assert not srk.verify(copy.replace(chance=[sp.S.Half, sp.S.Half])).holds


def test_each_verb_takes_what_the_others_give():
    sra3 = srk.load("SRA3")
    assert srk.verify(sra3, order=sra3.order, strong=sra3.strong).asked == (3, 2)
    assert not srk.verify("SRA1", order=sra3.order)
    assert srk.conditions(order=(3, 2)).title == srk.conditions(order=2).title
    assert str(srk.error(sra3, strong=sra3.strong)) == str(srk.error(sra3, strong=True))
    with pytest.raises(srk.InputError, match="strong must be a multiple of 1/2"):
        srk.error(sra3, strong="weak")
    names = ["EM", "RI1"]
    for sources in (iter(names), set(names), {name: srk.load(name) for name in names}):
        assert list(srk.stability(sources).functions) == names
    assert list(srk.stability(srk.catalog(method_class="W2Ito")).functions) == ["W2Ito1", "W2Ito2"]


def test_advice_names_flags_on_the_command_line_and_arguments_in_python(cli, file):
    path = file("a.json", json.dumps(SCHEMES["unnamed class"].to_file()))
    assert "Read it with --class SRI" in " ".join(cli("verify", path).out.split())
    in_python = " ".join(str(srk.verify(path)).split())
    assert ('srk.load(…, method_class="SRI")' in in_python, "--" in in_python) == (True, False)


def test_a_stability_function_is_shown_without_what_rounding_left():
    found = srk.stability("SKenCarp")
    top = sp.Poly(sp.numer(found.functions["SKenCarp"]))
    assert 0 < min(map(abs, top.coeffs())) < 1e-50
    assert ("e-55" in str(found), "are not shown" in " ".join(str(found).split())) == (False, True)


def test_the_result_of_solve_is_a_source_if_it_has_one_family():
    ralston = srk.Tableau(A0=[[], ["x"]], alpha=["1/4", "3/4"], beta1=[1], order=(2, 1))
    assert srk.load(srk.solve(ralston)).A0[1, 0] * 3 == 2
    with pytest.raises(srk.InputError, match="2 families of schemes; pass its example"):
        srk.verify(srk.solve(ralston.replace(A0=[[], ["x^2"]])))
