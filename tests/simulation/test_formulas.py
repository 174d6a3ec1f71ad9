"""A problem's functions mean in doubles what they say, on both back ends."""

import math
import operator
import pickle
import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import srk_symbolic as srk
from srk_symbolic._simulation.backends.functions import vectorised
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.kernel.building import Kernel
from srk_symbolic._simulation.problems import real_functions
from srk_symbolic._simulation.problems.as_written import Field, to_formula

X, Y = sp.symbols("x y", real=True)
NAMES = {"x": X, "y": Y}
CIRCULAR = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
UNARY = {name: getattr(mp, name) for name in ["sqrt", "exp", "log", *CIRCULAR]} | {
    **{f"a{name}": getattr(mp, f"a{name}") for name in CIRCULAR},
    "abs": abs,
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "sign": mp.sign,
    "heaviside": lambda x: (1 + mp.sign(x)) / 2,
    "erf": mp.erf,
    "erfc": mp.erfc,
    "normcdf": mp.ncdf,
    "normpdf": mp.npdf,
    "log10": mp.log10,
    "log1p": mp.log1p,
    "expm1": mp.expm1,
}
BINARY = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({} * {})": operator.mul,
    "({} / {})": operator.truediv,
    "({})^({})": operator.pow,
    "pow({}, {})": operator.pow,
    "atan2({}, {})": mp.atan2,
    "max({}, {})": max,
    "min({}, {})": min,
}
NUMBERS = ["0", "1", "2", "3", "-1", "-2", "0.5", "1.5", "-0.5", "0.123", "49", "1e-9", "1e16"]
SIZES = [0, 1, -1, 0.5, 2, 3, 49, 0.3, -0.7, 1e-8, -1e-20, -37.5, 1e16, 1e16 + 2, -1e40]


def random_tree(rng, depth):
    """(text, function, operands), with a variable somewhere in it."""
    if depth == 0:
        return rng.choice("xy"), None, ()
    inner = random_tree(rng, depth - 1)
    if rng.random() < 0.45:
        name = rng.choice(sorted(UNARY))
        return f"{rng.choice([name, name.upper()])}({inner[0]})", UNARY[name], (inner,)
    other = (rng.choice(NUMBERS), None, ())
    pair = [inner, other if rng.random() < 0.6 else random_tree(rng, rng.randrange(depth))]
    if rng.random() < 0.3:
        pair.reverse()
    pattern = rng.choice(sorted(BINARY))
    return pattern.format(pair[0][0], pair[1][0]), BINARY[pattern], tuple(pair)


def reference(tree, point, nudge):
    """By mpmath, with ``nudge`` applied to each value that a double cannot hold exactly."""
    text, function, operands = tree
    if operands:
        values = [reference(operand, point, nudge) for operand in operands]
        if any(map(mp.isnan, values)):
            if function is operator.pow:
                raise OverflowError  # C defines NaN^0 and 1^NaN.
            return mp.nan
        if function is operator.pow and abs(values[1]) > 1e4:
            raise OverflowError
        if function is mp.atan2 and not values[0]:
            raise OverflowError  # In doubles the sign of a zero decides.
        if text[:3].lower() in ("exp", "sin", "cos", "erf", "nor") and abs(values[0]) > 1e17:
            raise OverflowError
        value = function(*values)
        if isinstance(value, mp.mpc):
            return mp.nan
    else:
        value = mp.mpf(point.get(text, text))
    if value and not 1e-150 < abs(value) < 1e150:
        raise OverflowError
    return value if value == float(value) else nudge(value)


def expected(tree, point, rng):
    """The value, where rounding each operation hardly changes it; else None."""
    nudges = [lambda v: v, lambda v: mp.mpf(float(v))]
    nudges += [lambda v: v * (1 + rng.choice([-4e-16, 4e-16]))] * 4
    try:
        with mp.workprec(200):
            first, *others = (float(reference(tree, point, nudge)) for nudge in nudges)
    except (OverflowError, ZeroDivisionError):
        return None
    return first if np.allclose(others, first, rtol=1e-13, atol=0, equal_nan=True) else None


def in_numpy(formulas, points):
    with np.errstate(all="ignore"):
        rows = vectorised(Field.of(formulas), (X, Y))(0.0, points)
    return np.array([np.broadcast_to(row, points.shape[1]) for row in rows])


def in_numba(formulas, points):
    return Kernel(routine_of(formulas, {X: 0, Y: 1}), 2).applied(points)


BACK_ENDS = pytest.mark.parametrize("evaluate", [in_numpy, in_numba])


def random_cases(seed, count):
    rng, trees, formulas = random.Random(seed), [], []
    while len(trees) < count:
        tree = random_tree(rng, rng.randint(1, 4))
        try:
            formulas.append(to_formula(tree[0], NAMES))
            trees.append(tree)
        except srk.InputError:  # such as x/0
            pass
    points = [{"x": x, "y": rng.choice([x, *SIZES])} for x in SIZES]
    truth = [[expected(tree, point, rng) for point in points] for tree in trees]
    return trees, formulas, np.array([[p["x"], p["y"]] for p in points]).T, truth


def disagreements(evaluate, trees, formulas, points, truth):
    return [
        (tree[0], tuple(point), ours, theirs)
        for tree, row, wanted in zip(trees, evaluate(formulas, points), truth, strict=True)
        for point, ours, theirs in zip(points.T, row, wanted, strict=True)
        if theirs is not None and ours != pytest.approx(theirs, rel=1e-11, abs=0, nan_ok=True)
    ]


def test_both_back_ends_agree_with_mpmath_on_random_expressions():
    trees, formulas, points, truth = random_cases(seed=11, count=150)
    assert {*UNARY, "min", "max", "pow", "atan2"} == set(real_functions.NAMES)
    assert sum(value is not None for row in truth for value in row) > 1500
    for evaluate in (in_numpy, in_numba):
        assert disagreements(evaluate, trees, formulas, points, truth) == []

    def after_sympy(formulas, points):
        with np.errstate(all="ignore"):
            exact = [formula.exact.rewrite(sp.Max, sp.Min, sp.Abs) for formula in formulas]
            rows = vectorised(exact, (X, Y))(0.0, points)
        return [np.broadcast_to(row, points.shape[1]) for row in rows]

    kinked = [k for k, tree in enumerate(trees) if tree[0].startswith(("max(x", "min(x"))]
    trees, formulas, truth = ([items[k] for k in kinked] for items in (trees, formulas, truth))
    assert disagreements(after_sympy, trees, formulas, points, truth)


KNOWN = [  # (text, x, y, value)
    ("min(x, 1e20)", 1, 0, 1),
    ("max(x, y, 0)", -1, 1e-300, 1e-300),
    ("cbrt(x)", -1000, 0, -10),
    ("cbrt(x)", 0, 0, 0),
    ("cbrt(x)", -math.inf, 0, -math.inf),
    ("(x - 1e16)/4 + y", 1e16 + 2, 0.25, 0.75),
    ("3*(x - 1e16)", 1e16 + 2, 0, 6),
    ("x + 1e16 - 1e16", 0.5, 0, 0),
    ("exp(x - 1000.5)", 1000.5, 0, 1),
    ("(x/1e40)^10", 1e40, 0, 1),
    ("(x*y)^8", 2.0**600, 2.0**-600, 1),
    ("tanh(asinh(x))", 1e200, 0, 1),
    ("sqrt(x*x - y*y)", 0.1, 0.1, 0),
    ("sqrt(y*y - x*x)", 0.1, 0.1, 0),
    ("sqrt(1 - x/49)", 49, 0, 0),
    ("heaviside(0.1*(x - 3))", 3, 0, 0.5),
    ("sign(x)", -0.0, 0, 0),
    ("x^-2", 0, 0, math.inf),
    ("x*max(2, sqrt(5))*heaviside(1 - pi/4)*2*normcdf(0)*cbrt(-8)", 1, 0, -2 * math.sqrt(5)),
    ("sqrt(x)^2", -1, 0, math.nan),
    ("max(sqrt(x), 0)", -1, 0, math.nan),
    ("min(0, log(x))", -1, 0, math.nan),
    ("heaviside(sqrt(x))", -1, 0, math.nan),
    ("sign(sqrt(x))", -1, 0, math.nan),
]


@BACK_ENDS
def test_what_rewriting_or_fast_math_would_spoil(evaluate):
    texts, x, y, values = zip(*KNOWN, strict=True)
    formulas = pickle.loads(pickle.dumps([to_formula(text, NAMES) for text in texts]))
    np.testing.assert_array_equal(evaluate(formulas, np.array([x, y])).diagonal(), values)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("Phi(-30)", mp.ncdf(-30)),
        ("NormCdf(1) - pnorm(-1)", mp.erf(mp.sqrt(0.5))),
        ("1.05^0.123", mp.mpf(1.05) ** 0.123),
        ("MAX(1, 2, ArcTan(1)*4)", mp.pi),
        ("exp(100) + 1/3 - exp(100)", 1 / 3),
    ],
)
def test_constants_are_worked_out_exactly(text, value):
    assert float(to_formula(text, {})) == pytest.approx(float(value), rel=1e-15, abs=0)


def test_sympy_expressions_may_use_the_same_functions():
    x = sp.Symbol("x")
    given = sp.Max(x, 0, x**3) + sp.Heaviside(x, 1) * sp.erf(x + 1) + sp.sign(x) / (2 + x**2)
    points = np.array([[-2, 0, 0.5, 3], [0] * 4])
    assert in_numpy([to_formula(given, NAMES)], points)[0] == pytest.approx(
        [float(given.subs(x, value)) for value in points[0]], rel=1e-15
    )
    for other in (sp.log(x, 2, evaluate=False), sp.gamma(x)):
        with pytest.raises(srk.InputError, match="not supported"):
            to_formula(other, NAMES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max(x)", "two or more"),
        ("max(x-0,5,0)", "0,5 may be one number or two"),
        ("heaviside(x - 0,5)", "expected '\\)'"),
        ("phi(x)", "unknown function"),
        ("x(1 - x)", "operator such as \\* missing"),
        ("min(x, 1e400)", "too large for a double"),
        ("1/(x - x)", "division by zero"),
        ("(9*x)^(9^9 + 0.123)", "too large"),
        ("(-2)^0.123*x", "negative number"),
        ("*".join(["x"] * 1000), "inside each other"),
    ],
)
def test_bad_formulas(text, message):
    with pytest.raises(srk.InputError, match=message):
        to_formula(text, NAMES)


def test_a_tableau_keeps_its_own_functions():
    tableau = srk.Tableau(alpha=["max(1/2, 1/3)", "cbrt(-8) + min(a, 1)"])
    a = sp.Symbol("a", real=True)
    assert list(tableau.alpha) == [sp.S.Half, (a - abs(a - 1) - 3) / 2]
    with pytest.raises(srk.InputError, match="unknown function"):
        srk.Tableau(alpha=["erf(1)"])
