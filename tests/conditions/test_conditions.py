import re
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from support import module, random_tableau

import srk_symbolic as srk
from conditions.butcher import butcher_conditions

SPOILED = random_tableau(1, stages=4)
VERDICT = srk.verify(SPOILED)


def by_numpy(formula):
    """The printed formula, read as a mathematician would and computed in fractions."""
    names = {name: np.array(getattr(SPOILED, name)).squeeze() for name in SPOILED.blocks()}
    code = re.sub(r"(\^T|[AB]\d) ", lambda match: match[1].replace("^T", "") + " @ ", formula)
    code = re.sub(r"(\)|\^\d) \(", r"\1 * (", code).replace("^", "**")
    return eval(code, names | {"e": np.full(4, Fraction(1))})


@pytest.mark.parametrize("number", range(1, 60))
def test_each_condition_can_fail(number):
    assert number in VERDICT.failed
    failure = VERDICT.to_dict()["failures"][number - 1]
    assert (
        sp.Rational(failure["value"])
        == by_numpy(failure["formula"])
        != sp.Rational(failure["target"])
    )


def test_expanded_conditions_agree_with_the_matrix_form():
    values = {entry.symbol: value for entry, value in SPOILED.entries().items()}
    for equation, failure in zip(srk.conditions(stages=4), VERDICT.failures, strict=True):
        assert equation.left.xreplace(values) == failure.value


def test_the_table_is_numbered_as_in_the_paper():
    table = srk.conditions()
    assert [equation.number for equation in table] == list(range(1, 60))
    assert len(srk.conditions(order=1)) == 9
    assert str(table[17]) == "17. (beta1^T e) (beta1^T (B1 e)^2) = 1/2"
    assert str(table[59]) == "59. beta4^T ((B2 e) (B2 (B1 (B1 e)))) = 0"


def test_butchers_conditions_are_as_many_as_rooted_trees():
    assert [len(list(butcher_conditions(p))) for p in range(1, 9)] == [1, 1, 2, 4, 9, 20, 48, 115]


@pytest.mark.parametrize("name", ["FE", "Heun33", "RK44", "SSP104", "DP5", "Fehlberg45", "CMR6"])
def test_deterministic_order_agrees_with_nodepy(name):
    method = module("nodepy.runge_kutta_method").loadRKM(name)
    tableau = srk.Tableau(A0=method.A, alpha=method.b, beta1=[1])
    assert srk.verify(tableau, order=1, tol="1e-12").order[0] == method.order(tol=1e-12)
