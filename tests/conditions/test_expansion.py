import pytest
import sympy as sp
from support import DRI1, KUTTA, NO_A2, RI6, random_member, random_tableau

import srk_symbolic as srk
from conditions.series.expansion import MEAN, Expansion, exact_side
from conditions.series.trees import trees


def test_tree_counts():
    assert [len(trees(halves, 1)) for halves in range(1, 7)] == [1, 3, 7, 20, 55, 164]
    assert [len(trees(halves, 2)) for halves in range(1, 7)] == [2, 8, 32, 143, 662, 3214]


@pytest.mark.parametrize("stratonovich", [False, True])
def test_the_exact_side_sums_to_powers_of_the_generator(stratonovich):
    x = sp.Symbol("x")
    f, fields = x**7 + x, [x**5 + 2, 1 + x**5 - x, x**2 - 3 * x**6]

    def differential(function, tree):
        factors = (differential(fields[colour], below) for colour, below in tree)
        return sp.prod(factors, function.diff(x, len(tree)).subs(x, 1))

    def generator(u):
        noise = (
            b * (b * u.diff(x)).diff(x) if stratonovich else b**2 * u.diff(x, 2) for b in fields[1:]
        )
        return sp.expand(fields[0] * u.diff(x) + sum(noise) / 2)

    sides = {tree: exact_side(tree, stratonovich, pathwise=False) for tree in trees(4, 2)}
    weights = {tree: sp.Rational(str(side.get(MEAN, 0))) for tree, side in sides.items()}
    total = sum(weight * differential(f, tree) for tree, weight in weights.items() if weight)
    assert total == generator(generator(f)).subs(x, 1) / 2


def test_the_methods_side_sums_to_the_enumerated_mean():
    """The series of E f(Y) in √h, against the stepper run over every outcome."""
    tableau, x = random_tableau(3), sp.Symbol("x", real=True)
    f, fields = sp.exp(x / 2), [sp.cos(x), sp.sin(x + 1), 1 / (2 + x)]
    expansion, h = Expansion(tableau.step(), 2), 1e-4

    def differential(function, tree):
        factors = (differential(fields[colour], below) for colour, below in tree)
        return sp.prod(factors, float(function.diff(x, len(tree)).subs(x, 0)))

    terms = [
        h ** (halves / 2)
        * sum(
            float(expansion.algebra.lower(w)) * differential(f, t)
            for t in trees(halves, 2)
            if (w := expansion.mean_weight(t))
        )
        for halves in range(1, 6)
    ]
    problem = srk.Problem(
        drift=[fields[0]], diffusion=[fields[1:]], initial=[0], interval=[0, h], functional=f
    )
    mean = srk.converge(tableau, problem, [1], exact=True).runs[0].mean
    assert abs(mean - 1 - sum(terms)) < 0.1 * abs(terms[-1])


def test_the_published_variables_lose_an_order_from_three_noises():
    found = srk.order("DRI1", noise_model="published")
    assert (found.by_noises[:3], found.fits) == ((2, 2, 1), ())
    assert {t.differential: t.coefficient for t in found.breaking}[
        "f''(b1'(b2), b1'(b3))"
    ] == sp.Rational(1, 4)
    assert srk.order("DRI1", noises=1000).weak == 2


@pytest.mark.parametrize("name", [name for name in srk.families() if name[0].isdigit()])
def test_a_random_member_of_each_family_has_order_two(name):
    assert srk.order(random_member(name, 7, sign=-1), noises=3).weak == 2


def test_non_has_its_order_only_in_the_stratonovich_sense():
    non = srk.load("NON")
    assert srk.order(srk.Method("NON as Itô", non.describe), noises=1).weak == 0


@pytest.mark.parametrize("name", ["RDI2WM", "RDI3WM", "RDI4WM"])
def test_the_rdi_tableaux_have_order_two_in_the_2008_class(name):
    assert srk.verify(srk.load(name).replace(method_class="2008")).holds


def test_the_59_conditions_are_not_applied_to_the_2008_class():
    assert not srk.verify(DRI1.replace(method_class="2008", beta4=[0, 0, 0]))


def test_a_step_that_counts_idle_noises_is_not_judged_for_every_m():
    coupled = RI6.replace(method_class="2008", beta3=[0, "1/4", "1/4"], beta1=[0, "1/4", "1/4"])
    with pytest.raises(srk.InputError, match="give a number of noises"):
        srk.order(coupled)
    assert [srk.order(coupled, noises=m).weak for m in (1, 2, 3)] == [0, 2, 0]
    assert not srk.verify(coupled)


@pytest.mark.parametrize(
    ("name", "noises", "norm", "count"),
    [
        ("DRI1", 1, 1.2750656, 164),
        ("DRI1", 2, 2.8586906, 3214),
        ("DRI1-A2", 1, 1.2750662, 164),
        ("DRI1-A2", 2, 2.7651742, 3214),
        ("RI6", 1, 1.3311196, 164),
        ("RI6", 2, 2.9284025, 3214),
    ],
)
def test_error_norms(name, noises, norm, count):
    found = srk.error(name, noises=noises)
    assert (round(found.norm, 7), found.trees) == (norm, count)
    sizes = [abs(term.coefficient) for term in found.largest(6)]
    assert sizes == sorted(sizes, reverse=True)


def test_the_other_root_has_the_larger_norm():
    other = DRI1.with_entries({"B0[2,1]": "(6 + sqrt(6))/10", "B0[3,1]": "(3 - 2*sqrt(6))/5"})
    assert round(srk.error(other).norm, 7) == 1.2955446


def test_the_papers_closed_form_in_c3():
    c3, root = sp.Symbol("c3", real=True), sp.sqrt(6)
    top = (
        60500644673
        + 24530366872 * root
        - (217 + 88 * root) * (128250000 * c3**2 - 92062500 * c3**4)
    )
    ours = srk.error(srk.derive("4aii", **KUTTA, **NO_A2)).squared
    assert sp.expand(ours * 24000000 * (24 + 11 * root) ** 2 - top) == 0


@pytest.mark.parametrize("name", ["EM", "RDI1WM", "DRI1", "NON", "W2Ito1"])
def test_the_stability_function_is_the_mean_square_of_one_step(name):
    x, y = sp.symbols("x y", real=True)
    problem = srk.Problem(drift=["-13/10*x"], diffusion=[["9/10*x"]], initial=[1], functional="x^2")
    value = srk.stability(name).functions[name].subs({x: -1.3, y: 0.81})
    assert float(value) == pytest.approx(
        srk.converge(name, problem, [1], exact=True).runs[0].mean, rel=1e-12
    )
