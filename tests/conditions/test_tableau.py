import copy
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import DRI1, RI6

import srk_symbolic as srk
from conditions.exact.parser import parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", sp.S.Half),
        ("1/2*4", 2),
        ("1 - 2 - 3", -4),
        ("−√4 × 3", -6),
        ("2√6", 2 * sp.sqrt(6)),
        ("2//3", sp.Rational(2, 3)),
        ("3²", 9),
        ("1e-3", sp.Rational(1, 1000)),
        ("max(1, -3) + cbrt(-8)", -1),
    ],
)
def test_grammar(text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1 2", "operator"),
        ("1,5", "point"),
        ("(1", "expected"),
        ("1/2√6", "two ways"),
        ("1/0", "division by zero"),
        ("0/(sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3))", "division by zero"),
        ("sqrt(-2)*sqrt(-2)", "not real"),
        ("sqrt(-x^2 - 1)", "real"),
        ("log(0)", "finite"),
        ("nan", "not a number"),
        ("n/a", "not a number"),
        ("sqr(2)", "did you mean sqrt"),
        ("__import__('os').system('true')", "unexpected"),
    ],
)
def test_bad_entries_name_the_place_and_the_cause(text, cause):
    with pytest.raises(srk.InputError, match=rf"alpha\[2\].*{cause}"):
        srk.Tableau(alpha=[1, text])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"A0": [[], [1]], "alpha": [0, 1], "c0": [0, "2/3"]}, r"c0\[2\].*not the row sum of A0"),
        ({"A0": [[]], "alpha": [1, 0]}, "A0 has 1 row, but alpha has 2"),
        ({"alpha": [1], "beta1": [1, 0]}, "beta1 has 2 entries"),
        ({"alpha": [1], "betta1": [1]}, "did you mean beta1"),
        ({"beta1": [1]}, "alpha is missing"),
        ({"alpha": [True]}, "bool"),
        ({"alpha": [None]}, "nothing"),
        ({"alpha": [1j]}, "complex"),
        ({"alpha": [float("inf")]}, "finite"),
        ({"alpha": [1], "order": [2]}, "order must be"),
        ({"alpha": ["x"], "constraints": ["x^2 = -1"]}, "false"),
        ({"alpha": ["x"], "constraints": ["x^2 = 1", "x > 2"]}, "contradict"),
    ],
)
def test_bad_tableaux(fields, message):
    with pytest.raises(srk.InputError, match=message):
        srk.Tableau(**fields)


@pytest.mark.parametrize(
    "convert",
    [
        lambda m: m.tolist(),
        lambda m: m,
        lambda m: np.array(m, dtype=float),
        lambda m: np.array(m, dtype=np.float32),
        lambda m: [[Fraction(x.p, x.q) for x in row] for row in m.tolist()],
        lambda m: mpmath.matrix(np.array(m, dtype=float).tolist()),
        lambda m: m.evalf(),
    ],
)
def test_python_callers_can_pass_what_they_have(convert):
    assert srk.Tableau(**{name: convert(getattr(RI6, name)) for name in RI6.blocks()}) == RI6


def test_floats_are_judged_at_their_own_precision():
    def digits(convert):
        return srk.verify(
            DRI1.with_entries({e: convert(v) for e, v in DRI1.entries().items()})
        ).digits

    assert digits(float) == 15
    assert digits(lambda v: np.float32(v)) in (6, 7)
    with mpmath.workdps(40):
        assert digits(lambda v: mpmath.mpf(v.evalf(50))) == 39


def test_a_tableau_is_immutable_and_can_be_copied():
    with pytest.raises(AttributeError):
        RI6.name = "other"
    with pytest.raises(TypeError):
        RI6.A0[1, 0] = 5
    RI6.written("alpha")[0] = 7
    assert RI6.alpha[0] == sp.S.Half
    assert pickle.loads(pickle.dumps(DRI1)) == copy.deepcopy(DRI1) == DRI1 != RI6


def test_values_for_symbols_must_meet_the_constraints():
    family = srk.Tableau(alpha=["1/x"], constraints=["x != 0"])
    assert family.subs(x=2).alpha[0] == sp.S.Half
    with pytest.raises(srk.InputError, match="x ≠ 0"):
        family.subs(x=0)
