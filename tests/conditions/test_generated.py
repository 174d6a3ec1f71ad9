import pytest
import sympy as sp
from own_classes import shared_stages
from support import RI6, random_tableau, unclaimed

import srk_symbolic as srk
from conditions.blocks.formula import Evaluator
from conditions.classes import CLASS_2009
from conditions.series.implication import unimplied


def unmet(conditions, tableau):
    evaluate = Evaluator(tableau.blocks())
    return [
        equation.number
        for equation in conditions
        if sp.expand(
            equation.expression.xreplace(
                {s: evaluate.algebra.lower(evaluate(f)) for s, f in equation.formulas.items()}
            )
        )
    ]


def test_the_generated_conditions_are_necessary_and_sufficient():
    conditions = srk.generate_conditions()
    assert conditions.unimplied == ()
    assert not unmet(conditions, srk.load("DRI1"))
    assert not unmet(
        conditions, unclaimed(RI6, {"beta1[1]": 0, "beta3[1]": 0})
    )  # fails six of the 59
    assert len(unmet(conditions, random_tableau(2, stages=4))) == len(conditions)


def test_a_symbolic_tableau_gets_equations_in_its_symbols():
    shifted = unclaimed(RI6, {"beta1[1]": "u", "beta3[1]": "v"})
    u, v = shifted.symbols
    for scheme in (
        shifted,
        srk.Method("bare", shifted.describe),
    ):  # through the matrix form, and directly
        equations = [equation.expression for equation in srk.generate_conditions(scheme)]
        assert sp.solve(equations, u, dict=True) == [{u: -v}]
    values = {entry.symbol: value for entry, value in RI6.entries().items()}
    assert {q.expression.xreplace(values) for q in srk.generate_conditions(stages=3)} == {0}


def test_five_trees_remain_with_the_published_variables():
    remaining = srk.generate_conditions(noise_model="published").unimplied
    found = srk.order("RI6", noises=3, noise_model="published").breaking
    assert len(remaining) == 5
    assert set(remaining) == set(found)


def test_none_of_the_59_can_be_left_out():
    for condition in CLASS_2009.published:
        others = [other for other in CLASS_2009.published if other is not condition]
        assert next(unimplied(CLASS_2009, "paired", others), None)


def test_each_of_the_59_has_its_trees():
    rows = srk.conditions(trees=True).to_dict()["conditions"]
    assert all(row["trees"] for row in rows)
    assert rows[10]["trees"] == ["f'(a''(b1, b1))"]


@pytest.mark.parametrize(("calculus", "target"), [("ito", "0"), ("stratonovich", "1/2")])
def test_a_class_of_ones_own_gets_the_textbook_conditions(calculus, target):
    own = srk.MethodClass(
        "simple", shared_stages, weights=["alpha", "beta"], explicit=["A", "B"], calculus=calculus
    )
    found = {str(equation).split(". ")[1] for equation in srk.generate_conditions(own, order=1)}
    assert found == {"alpha^T e = 1", "(beta^T e)^2 = 1", f"beta^T (B e) = {target}"}
    heun = own.method(alpha=[0.5, 0.5], beta=[0.5, 0.5], A=[[], [1]], B=[[], [1]])
    assert srk.order(heun).weak == (calculus == "stratonovich")


def test_a_class_without_a_matrix_form_is_told_so():
    def squared(step, c):
        return step.drift() * c.w[0] ** 2 + step.total(
            step.diffusion() * step.three_point()[step.k]
        )

    own = srk.MethodClass("squared", squared, weights=["w"])
    with pytest.raises(srk.InputError, match="no matrix form"):
        srk.generate_conditions(own, order=1)
    assert [str(q) for q in srk.generate_conditions(own, order=1, stages=1)] == ["1. w_1^2 = 1"]


@pytest.mark.parametrize(
    ("describe", "message"),
    [
        (lambda s: s.diffusion(), "depends on the noise index k"),
        (lambda s: s.drift() * s.drift(), "linear"),
        (lambda s: s.total(s.drift()), "cannot hold the drift"),
        (lambda s: s.total(s.diffusion() * s.signs("z", relative=True)[s.k]), "in pairs"),
        (lambda s: s.total(s.diffusion() / s.three_point()[s.k]), "not a polynomial"),
    ],
)
def test_a_faulty_description_is_explained(describe, message):
    with pytest.raises(srk.InputError, match=message):
        srk.order(srk.Method("faulty", describe))
