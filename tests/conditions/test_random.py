"""Any finite law, and the class of random tableaux."""

import json
import pickle
from pathlib import Path

import pytest
import sympy as sp

import srk_symbolic as srk
from conditions.steps.unrolling import unroll

WITNESS = Path(__file__).with_name("witness.json")


def test_four_point_22_has_the_reference_norms():
    assert [round(srk.error("FourPoint22", noises=m).norm, 7) for m in (1, 2)] == [
        1.2814737,
        2.6202952,
    ]
    scheme = srk.load("FourPoint22")
    assert pickle.loads(pickle.dumps(scheme)) == srk.load(scheme.to_dict()) == scheme


def test_the_witness_has_order_three_for_one_noise_and_a_small_change_loses_it():
    witness = srk.load(WITNESS)
    verdict = srk.verify(witness, order=3, structure="scalar")
    assert (verdict.holds, verdict.digits) == (True, 14)
    moved = witness.with_entries({"A1[5,3]": float(witness.A1[4, 2]) + 1e-6})
    verdict = srk.verify(moved, order=3, structure="scalar")
    assert (verdict.holds, verdict.order[1] <= 2) == (False, True)
    assert "fails on the tree" in " ".join(str(verdict).split())


def test_an_idle_first_noise_is_part_of_every_proof():
    def describe(step):
        """Right for the first noise, whose sign squares to 1, and wrong for any other."""
        row = step.table("T", [[1], [-1]], ["1/2", "1/2"])
        (own,), (first,) = row[step.k], row[step.first]
        return step.drift() + step.total(step.diffusion() * (own + own * first - 1))

    assert srk.order(srk.Method("first", describe)).by_noises[:2] == (1, 0)


def three_point_by_table(step, c):
    root = sp.sqrt(3) * c.scale[0]
    I, square = step.table("T", [[root, 3], [-root, 3], [0, 0]], ["1/6", "1/6", "2/3"])[step.k]
    b = step.diffusion()
    return step.drift() + step.total(b * I + (step.diffusion(b) - b) * (square - 1) * c.weight[0])


def test_a_users_class_draws_from_a_table_and_is_saved_with_it():
    def built_in(step):
        I, b = step.three_point()[step.k], step.diffusion()
        return step.drift() + step.total(b * I + (step.diffusion(b) - b) * (I**2 - 1) / 2)

    own = srk.MethodClass("tabled", three_point_by_table, weights=["scale", "weight"], order=1)
    member = own.method(scale=[1], weight=["1/2"])
    back = srk.load(json.loads(srk.export(member)))
    expected = srk.error(srk.Method("plain", built_in), noises=2).squared
    assert srk.error(member, noises=2).squared == srk.error(back, noises=2).squared == expected
    assert {s.scale[0] for s in srk.solve(own.method(scale=["s"], weight=[0])).solutions} == {1, -1}


def outcome(**changes):
    return {"probability": "1/2", "A": [[], [1]], "weights": [1, 1]} | changes


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"outcomes": [outcome(), outcome(probability="0.6")]}, "sum to 11/10, not 1"),
        ({"outcomes": [outcome(probability=2), outcome(probability=-1)]}, "-1, which is negative"),
        ({"outcomes": [outcome(A=[[0, 1], []]), outcome()]}, "outcome 1.*strictly lower"),
        ({"outcomes": [outcome(), outcome(cross=[1])]}, "outcome 2.*cross is zero at"),
        ({"outcomes": [outcome(), outcome(weight=[1])]}, "outcome 2: unknown key 'weight'"),
        ({"outcomes": [outcome(), {}]}, "outcome 2: it needs"),
        ({"outcomes": [outcome()] * 2, "stages": "abc"}, "letters a and b"),
        ({"outcomes": [outcome()] * 2, "stages": "aba"}, "stages has 3 letters"),
        ({"outcomes": []}, "number of outcomes"),
    ],
)
def test_a_faulty_random_tableau_is_explained(fields, message):
    with pytest.raises(srk.InputError, match=message):
        srk.load({"class": "random", "stages": "ab"} | fields)


def test_what_needs_a_general_member_points_to_the_search():
    with pytest.raises(srk.InputError, match=r"srk\.search"):
        srk.conditions(method_class="random")


def coin(step, name):
    return step.table(name, [[1], [-1]], ["1/2", "1/2"])[step.k][0]


@pytest.mark.parametrize("name", ["T", "z"])
def test_a_table_counts_apart_from_a_variable_of_its_name(name):
    def describe(step):
        weight = coin(step, name) * step.signs("z")[step.k]
        return step.drift() + step.total(step.diffusion() * weight)

    assert unroll(srk.Method("two draws", describe).step(), 1).effort == 4


@pytest.mark.parametrize(
    ("draw", "message"),
    [(coin, "is computed only if"), (lambda step, name: step.gaussian(name)[step.k], "Gaussian")],
)
def test_stability_says_truly_why_it_cannot_divide_by_a_draw(draw, message):
    def describe(step):
        a = []
        noise = step.total(step.diffusion(step.dot([1], a)) * draw(step, "T"))
        a.append(step.drift(noise))
        return a[0] + step.total(step.diffusion() * draw(step, "T"))

    with pytest.raises(srk.InputError, match=message):
        srk.stability(srk.Method("divides", describe))
