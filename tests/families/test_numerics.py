"""The numerical engine on problems with known answers, and its polynomials against exact ones."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from own_classes import HEUN, R2, ROBERTS, TWO_POINT
from scipy.optimize import minimize
from support import random_tableau

import srk_symbolic as srk
from conditions.series.levels import Coverage, Level, Sense
from conditions.series.local_error import LocalError
from families.numerics import starts
from families.numerics.descent import Landscape, Slice, projected
from families.numerics.refinement import refined
from families.numerics.starts import Effort, harvest
from families.numerics.unexpanded import Sweeps, UnexpandedRing
from families.search.tree_errors import weighted_errors

NAMES = x, y, z = sp.symbols("x y z", real=True)


class Formulas(Landscape):
    def __init__(self, cost, zero, nonnegative=()):
        lift = UnexpandedRing().lift
        self._cost, equations, limits = (
            Sweeps([*map(lift, part)], NAMES) for part in ([cost], zero, nonnegative)
        )
        self.residuals, self.jacobian = equations.values, equations.jacobian
        self.margins, self.margin_slopes = limits.values, limits.jacobian

    def cost(self, point):
        return self._cost.values(point)[0], self._cost.gradient(point, np.ones(1))

    def solutions(self, restarts=3, iterations=500):
        effort = Effort(0, restarts, iterations, seconds=1e9)
        return harvest(self, lambda rng: rng.normal(size=3), np.eye(3), effort, lambda _: None)


def test_values_and_slopes_are_sympys_in_doubles_and_in_many_digits():
    formulas = [
        (x + sp.sqrt(2) * y) ** 3 / (1 + z**2) - sp.sqrt(x * y),
        sp.exp(z) * x,
        y,
        sp.S.Half,
    ]
    sweeps = Sweeps([*map(UnexpandedRing().lift, formulas)], NAMES)
    point = np.array([0.75, 1.25, -0.5])
    at = dict(zip(NAMES, map(sp.Rational, point), strict=True))
    slopes = np.array(sp.Matrix(formulas).jacobian(NAMES).subs(at), dtype=float)
    assert sweeps.jacobian(point) == pytest.approx(slopes, rel=1e-13)
    assert sweeps.gradient(point, np.arange(4.0)) == pytest.approx(np.arange(4) @ slopes, rel=1e-13)
    with mpmath.workdps(50):
        precise = sweeps.values(np.array([*map(mpmath.mpf, point)]))
        for found, formula in zip(precise, formulas, strict=True):
            assert abs(found - mpmath.mpf(formula.subs(at).evalf(50))) < 1e-45


def test_dependent_equations_and_a_limit_lead_to_the_minimum_that_scipy_finds_without_them():
    sphere, cost = x**2 + y**2 + z**2 - 1, x + 2 * y + 3 * z
    landscape = Formulas(cost, [sphere, 2 * sphere, x * sphere], [z + sp.S.Half, 5 - x])
    best = landscape.solutions().solutions[0]
    reference = minimize(
        lambda p: p @ [1, 2, 3],
        [-0.5, -0.5, 0],
        bounds=[(None, 5), (None, None), (-0.5, None)],
        constraints={"type": "eq", "fun": lambda p: p @ p - 1},
        tol=1e-14,
    )
    assert best == pytest.approx(reference.x, abs=1e-5)
    with mpmath.workdps(50):
        precise = refined(landscape, best).x
        assert max(abs(precise @ precise - 1), abs(precise[2] + 0.5)) < 1e-39


def test_a_hidden_sum_of_squares_is_refined_although_its_jacobian_is_singular():
    plane = x + y + z - 1
    landscape = Formulas(z**2, [plane, plane + (x**2 - 2) ** 2 + 30 * (x - y) ** 2])
    solution = refined(landscape, landscape.solutions(1, 0).solutions[0])
    assert solution.miss < 1e-39
    with mpmath.workdps(50):
        assert abs(abs(solution.x[1]) - mpmath.sqrt(2)) < 1e-19


def test_equations_without_a_real_solution_give_none_and_a_near_miss_is_not_refined(monkeypatch):
    monkeypatch.setattr(starts, "_MOST_FAILED_STARTS", 5)
    found = Formulas(x, [x**2 + y**2 + 1]).solutions()
    assert found == ([], 5, True)
    near = Formulas(x, [x**2 + sp.Rational(1, 10**13)])
    assert refined(near, np.zeros(3)).miss == pytest.approx(1e-13)


OWN = {"shared": HEUN, "Burrage": R2, "sign": ROBERTS}
WEAK, MEAN, PATHWISE = Sense


@pytest.mark.parametrize(
    ("name", "stages", "level", "noises", "structure"),
    [
        ("2009", 2, Level(4), 3, "general"),
        ("RS", 3, Level(6), 1, "general"),
        ("W2Ito", 2, Level(4), 2, "commutative"),
        ("SRI", 3, Level(4, PATHWISE), 1, "diagonal"),
        ("SRI-signed", 2, Level(3, PATHWISE), 2, "diagonal"),
        ("SRI-general", 2, Level(3, PATHWISE), 2, "general"),
        ("SRA", 3, Level(4, MEAN), 2, "additive"),
        ("shared", 2, Level(4), 2, "general"),
        ("Burrage", 2, Level(4, PATHWISE), 1, "scalar"),
        ("sign", 1, Level(3, PATHWISE), 1, "scalar"),
    ],
)
def test_the_unexpanded_errors_are_the_exact_ones(name, stages, level, noises, structure):
    definition = OWN[name].definition if name in OWN else name
    general, member = (
        srk.Tableau.symbolic(stages, definition),
        random_tableau(1, stages, definition),
    )
    assert_same_errors(general, member, level, noises, structure)


def test_so_they_are_with_unknown_probabilities_and_with_implicit_stages():
    law = TWO_POINT.replace(value=["u", "v"], chance=["p", "1 - p"])
    assert_same_errors(law, law.subs(u=3, v="-1/4", p="1/7"), Level(3), 2, "general")
    implicit = srk.load("DI32").with_entries({"A0[2,2]": "p", "A0[3,3]": "q"})
    assert_same_errors(implicit, implicit.subs(p="1/3", q="2/7"), Level(6), 1, "general")


def assert_same_errors(general, member, level, noises, structure):
    layers = Coverage(general.step(), noises, structure).layers(level)
    errors = weighted_errors(UnexpandedRing(), general.step(), layers)
    given = {value: member.entries()[entry] for entry, value in general.entries().items()}
    point = np.array([given[name] for name in general.symbols], dtype=float)
    values = Sweeps(list(errors), general.symbols).values(point)
    exact = LocalError(member.step()).nonzero(layers)
    squared = sum(float(c.judge.algebra.lower(c.square())) * c.layer.copies for c in exact)
    assert values**2 @ [*errors.values()] == pytest.approx(squared, rel=1e-11)
    assert squared > 1e-3


def test_a_slice_with_nothing_left_to_move_is_its_own_projection():
    fixed = Slice(Landscape(), np.ones(1), np.zeros(1, dtype=bool))
    assert projected(fixed, np.zeros(0)).shape == (0,)
