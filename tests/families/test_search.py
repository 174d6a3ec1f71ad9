"""The numerical search in any class, against exact solutions and the exact expansion."""

import json
import shlex

import pytest
import sympy as sp
from own_classes import R2, ROBERTS, SHARED, TWO_POINT
from support import DRI1, rounded

import srk_symbolic as srk
from families.numerics import starts
from families.search import numerical


@pytest.fixture(autouse=True)
def _few_failed_starts(monkeypatch):
    monkeypatch.setattr(starts, "_MOST_FAILED_STARTS", 20)


BLANKS = {"A1[3,1]": "a", "B0[3,1]": "b", "beta4[2]": "c", "B2[2,1]": "d"}


def sizes(tableau):
    return [abs(value) for block in tableau.definition.blocks for value in getattr(tableau, block)]


def test_four_stages_of_sri_beat_the_published_schemes():
    shares = []
    found = srk.search(4, method_class="SRI", seed=1, restarts=2, progress=shares.append)
    verdict = srk.verify(found.tableau)
    assert (verdict.holds, verdict.strong, verdict.digits, found.digits) == (True, 1.5, 32, 32)
    assert found.norm == srk.error(found.tableau).norm < 1.2 < srk.error("SOSRI2").norm
    assert max(sizes(found.tableau)) < 10
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_weak_order_4_is_found_and_refined_although_its_conditions_are_singular():
    general = srk.Tableau.symbolic(6, "AN")
    noise = (e for e in general.free_entries() if e.block not in ("A", "alpha"))
    one_column = general.with_entries({e: 0 for e in noise if (e.column or e.row) > 1})
    found = srk.search(one_column.replace(c1=[]), structure="constant", restarts=1, iterations=0)
    assert (found.tableau.order, found.digits) == ((4, 4), 32)
    assert srk.verify(found.tableau, tol="1e-29").holds


def test_blanked_entries_come_back_to_thirty_digits_and_the_others_stay_exact():
    found = srk.search(DRI1.with_entries(BLANKS), restarts=1).tableau
    assert found.A1[2, 0] == sp.Rational(342, 491)
    assert 0 < abs(found.B0[2, 0] - DRI1.B0[2, 0]) < 1e-30
    assert abs(found.beta4[1] - DRI1.beta4[1]) < 1e-30
    assert found.B1 == DRI1.B1


def test_beside_rounded_entries_the_result_holds_to_their_digits():
    found = srk.search(rounded(DRI1, ".7g").with_entries({"B0[2,1]": "x"}), restarts=1)
    assert (found.digits, srk.verify(found.tableau).holds) == (7, True)
    assert abs(found.tableau.B0[1, 0] - DRI1.B0[1, 0]) < 1e-6


def test_in_a_users_class_it_finds_the_method_that_burrage_chose_for_its_error():
    general = srk.Tableau.symbolic(2, R2.definition).replace(B2=[], g2=[])
    found = srk.search(general, strong=1, restarts=3)
    assert found.norm == pytest.approx(srk.error(R2.replace(strong=1)).norm, rel=1e-6)
    assert max(map(abs, found.tableau.B1 - R2.B1)) < 1e-2


@pytest.mark.parametrize(
    ("stages", "options"),
    [
        (2, {"method_class": SHARED, "order": 1}),
        (1, {"method_class": ROBERTS.definition}),
        (TWO_POINT.replace(value=["u", "v"], chance=["p", "1 - p"]), {"order": 1}),
        (srk.load("DI32").with_entries({"A0[2,2]": "p", "A0[3,3]": "q"}), {}),
        (srk.load("RI6").with_entries({"alpha[1]": "sqrt(x)"}), {}),
        (2, {"method_class": "2008", "order": 1, "noises": 2}),
    ],
    ids=["shared", "sign", "law", "implicit", "root", "coupled"],
)
def test_results_in_other_classes_survive_a_file_and_verify(stages, options, tmp_path):
    found = srk.search(stages, restarts=1, iterations=200, **options)
    srk.export(found.tableau, path=tmp_path / "found.json")
    assert srk.verify(tmp_path / "found.json").holds
    assert found.norm == srk.error(tmp_path / "found.json", noises=found.noises).norm


def test_the_bound_the_times_and_the_constraints_are_kept_where_they_bind():
    partial = srk.Tableau(alpha=["1 - w", "w"], A0=[[], ["x"]], beta1=[1], order=(2, 1))

    def time(*constraints, **options):
        limited = partial.replace(constraints=["w > 0", *constraints])
        found = srk.search(limited, restarts=1, iterations=200, **options)
        return found and found.tableau.A0[1, 0]

    assert time("w <= 1/4") == 2
    assert time("w <= 1/4", bound=2) == 2
    assert time("w <= 1/2", times_within_step=True) == 1
    assert time("x = 4*w^2") == 1
    assert 100 < time("x > 100", bound=200) < 100.001
    assert time("w <= 1/4", bound="19/10") is None
    assert time("w <= 1/4", times_within_step=True) is None


def test_evaluations_that_gain_nothing_are_dropped():
    found = srk.search(3, method_class="AN", order=2, structure="constant", restarts=1, bound=3)
    assert srk.Stepper(found.tableau, "linear").evaluations[1] == 1


def test_nothing_is_returned_that_the_exact_expansion_rejects(monkeypatch):
    write = numerical.in_decimals
    monkeypatch.setattr(numerical, "in_decimals", lambda x, digits: write(x + 1e-20, digits))
    assert srk.search(DRI1.with_entries(BLANKS), restarts=1, iterations=0) is None


def test_the_command_in_the_source_repeats_the_search_and_other_verbs_take_the_result(cli, file):
    file(
        "open.json",
        json.dumps(
            {
                "class": "SRA",
                "alpha": ["a", "b"],
                "A0": [[], ["c"]],
                "B0": [[], ["d"]],
                "c1": [1, 0],
                "beta1": ["e1", "f"],
                "beta2": ["g", "h"],
            }
        ),
    )
    first = cli("search", "open.json", "--restarts", 2, "--seed", 4, "--json", "-o", "mine.json")
    again = cli(*shlex.split(first.json["tableau"]["source"])[1:], "--json")
    assert (again.status, again.json) == (0, first.json)
    assert cli("verify", "mine.json").status == 0
    assert cli("export", "mine.json", "--to", "c", "--stepper").err == ""
    problem = srk.Problem(
        drift=["-x"],
        diffusion=[["exp(-t)"]],
        initial=[1],
        functional="x^2",
        expectation="(1 + t)*exp(-2*t)",
    )
    study = srk.converge("mine.json", problem, [16, 32], exact=True)
    assert [*study.orders.values()] == pytest.approx([2], abs=0.15)


def test_finding_nothing_is_said_without_a_claim_that_nothing_exists(cli):
    done = cli("search", "--class", "SRA", "--stages", 1, "-o", "mine.json")
    assert (done.status, "does not prove" in done.out, "wrote" in done.err) == (1, True, False)
    late = cli("search", "--class", "SRI", "--stages", 4, "--timeout", 1e-6, "--json")
    assert (late.status, late.json) == (1, {"tableau": None})


@pytest.mark.parametrize(
    ("stages", "options", "message"),
    [
        (None, {"order": 2}, "order needs a number for stages"),
        (None, {"method_class": "SRI"}, "needs a number for stages"),
        (2, {"outcomes": 3}, "outcomes is for a random tableau"),
        (2.5, {}, "whole number"),
        (True, {}, "whole number"),
        ([1], {}, "expected a tableau"),
        (2, {"noises": 4}, "from 1 to 3"),
    ],
)
def test_bad_arguments_are_named(stages, options, message):
    with pytest.raises(srk.InputError, match=message):
        srk.search(stages, **options)
