"""Weak orders 3 and 4 for additive noise, and the trees that are left out to reach them."""

import json
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from support import random_tableau

import srk_symbolic as srk
from conditions.blocks.goal import Goal
from conditions.decide import meets
from conditions.series.levels import Coverage, Level
from conditions.series.local_error import LocalError
from conditions.series.sieves import Sieve, sieve_for
from conditions.series.trees import is_linked, occurrences

WITNESS = srk.load(Path(__file__).with_name("additive-witness.json"))
# Debrabant's (2010) AN3D1, checked by its order alone.
AN3D1 = {
    "alpha": ["1/6", "-0.005430430675258792", "2/3", "0.1720970973419255"],
    "A": [[], [1], ["3/8", "1/8"], [-0.4526683126055039, -0.4842227708685013, 1.9368910834740051]],
    "b1": [-0.0184454049632397, 0.8017012756521233, 0.5092227024816198, 0.9758794209767762],
    "b2": [-0.1866426386543421, -0.8575745885712401, -0.4723392695015512, 0.3060354860326548],
}


def an3d1(draws, timed=False):
    """With the two variables that ``draws`` gives. If ``timed``, the noise may vary in time."""

    def describe(step, c):
        J, K = draws(step)
        early, middle, late, third = (
            step.diffusion(step.clock() * (time if timed else 0)) for time in (0, "1/2", 1, "1/3")
        )
        a = []
        for row, b1, b2 in zip(c.A, c.b1, c.b2, strict=True):
            a.append(step.drift(step.dot(row, a) + step.total(third * (b1 * J + b2 * K))))
        noise = (early + middle * 4 + late) * J / 6 + (late - early) * K / sp.sqrt(12)
        return step.dot(c.alpha, a) + step.total(noise)

    blocks = {"weights": ["alpha", "b1", "b2"], "explicit": ["A"]}
    return srk.MethodClass("AN", describe, order=3, structure="additive", **blocks).method(**AN3D1)


def normal(step):
    return step.gaussian("J")[step.k], step.gaussian("K")[step.k]


def gauss_hermite(step):
    """Four points, whose moments are normal up to the seventh."""
    points = [side * sp.sqrt(3 + r * sp.sqrt(6)) for r in (1, -1) for side in (1, -1)]
    chances = [(3 - r * sp.sqrt(6)) / 12 for r in (1, 1, -1, -1)]
    (J,) = step.table("J", [[point] for point in points], chances)[step.k]
    return J, step.three_point("K")[step.k]


def three_points(step):
    return step.three_point("J")[step.k], step.three_point("K")[step.k]


def test_the_witness_has_order_four_for_every_m():
    verdict, found = srk.verify(WITNESS), srk.order(WITNESS)
    assert (verdict.holds, verdict.order, verdict.strong, verdict.digits) == (True, (4, 4), 1.5, 14)
    assert (set(found.by_noises), found.sharp, found.noises) == ({4}, True, None)
    assert srk.verify(WITNESS, tol="1e-15", order=4)
    assert not srk.verify(WITNESS.replace(method_class="AN"), tol="1e-17", order=2)


@pytest.mark.parametrize("place", ["A[6,2]", "BW[1,1]", "BH[4,3]", "BN[5,2]", "bN[2]", "c1[2]"])
def test_a_change_of_a_millionth_loses_an_order(place):
    value = next(v for entry, v in WITNESS.entries().items() if str(entry) == place)
    changed = WITNESS.with_entries({place: value + sp.Rational(1, 10**6)})
    assert not meets(changed, Goal(4, structure="additive"))


def test_its_errors_fall_with_order_four_by_a_recursion_that_uses_no_trees():
    """For dx = -x dt + (1 + sin 3t) dW a step is linear in x and the draws."""
    c = {name: np.array(getattr(WITNESS, name), float) for name in WITNESS.blocks()}

    def square(steps):
        h, mean = 1 / steps, 0.0
        gains = -h * c["alpha"].T @ np.linalg.inv(np.eye(6) + h * c["A"])
        for n in range(steps):
            G = h**0.5 * (1 + np.sin(3 * h * (n + c["c1"])))
            parts = ((gains @ c[f"B{v}"] + c[f"b{v}"].T) @ G for v in "WHN")
            mean = (1 + gains.sum()) ** 2 * mean + np.ravel([*parts]) ** 2 @ [1, 1 / 12, 1]
        return mean

    exact = float(mpmath.quad(lambda t: (mpmath.exp(t - 1) * (1 + mpmath.sin(3 * t))) ** 2, [0, 1]))
    errors = [square(steps) - exact for steps in (4, 8, 16, 32)]
    assert errors == pytest.approx([-1.769e-4, -1.105e-5, -6.880e-7, -4.287e-8], rel=5e-4)
    problem = srk.Problem(drift=["-x"], diffusion=[["1 + sin(3*t)"]], initial=[0], functional="x^2")
    (run,) = srk.converge(WITNESS, problem, [4], exact=True).runs
    assert run.mean == pytest.approx(square(4), abs=1e-12)


def test_the_norm_at_order_five_is_that_of_all_trees():
    """Here no tree is left out."""
    found, step = srk.error(WITNESS), WITNESS.step()
    layers = Coverage(step, 1, "additive").layers_at(Level(10), 1, Sieve.NONE)
    errors = [c for layer in layers for c in LocalError(step, tol=sp.S.Zero).coefficients(layer)]
    assert (found.order, found.strong) == (5, False)
    assert found.norm**2 == pytest.approx(sum(float(c.term().coefficient) ** 2 for c in errors))


def test_pairs_of_noises_give_the_known_numbers_of_trees():
    def renamed(tree, names):
        return tuple(sorted((names.get(c, c), renamed(below, names)) for c, below in tree))

    def plain(tree):
        noises = sorted(occurrences(tree))
        return min(renamed(tree, dict(zip(noises, p, strict=True))) for p in permutations(noises))

    coverage = Coverage(WITNESS.step(), None, "additive")
    for order, count in enumerate((2, 7, 28, 124, 609), 1):
        level = Level(2 * order)
        layers = coverage.layers_at(level, order, Sieve.EVEN)
        every = (d.tree for layer in layers for d in layer.differentials)
        paired = {plain(tree) for tree in every if {*occurrences(tree).values()} <= {2}}
        kept = {plain(d.tree) for layer in coverage.layers(level) for d in layer.differentials}
        assert (len(paired), kept) == (count, set(filter(is_linked, paired)))


def shared_sign(step):
    return (draw * step.signs("z", per="step") for draw in normal(step))


def skewed(step):
    (J,) = step.table("J", [[2], ["-1/2"]], ["1/5", "4/5"])[step.k]
    return J, step.gaussian("K")[step.k]


@pytest.mark.parametrize(
    ("draws", "sieve", "order"),
    [
        (normal, ~Sieve.NONE, 3),
        (gauss_hermite, Sieve.LINKED | Sieve.EVEN, 3),
        (
            three_points,
            Sieve.LINKED | Sieve.EVEN,
            2,
        ),  # Their sixth moment is 9, which no pair shows.
        (shared_sign, Sieve.EVEN, 3),
        (skewed, Sieve.LINKED, 0.5),
    ],
)
def test_only_what_the_draws_allow_is_left_out(draws, sieve, order):
    method = an3d1(draws)
    verdict = srk.verify(method, order=order, structure="constant")
    assert sieve_for(method.step(), "constant") == sieve
    assert (verdict.order[1], verdict.true_order.sharp, verdict.holds) == (order, True, True)


@pytest.mark.parametrize("name", ["AN", "SRA", "space-time", "SRS-general", "2009", "RS"])
def test_trees_with_an_odd_count_have_no_error_where_they_are_left_out(name):
    step = random_tableau(1, 2, name).step()
    layers = Coverage(step, 2).layers_at(Level(4), 2, Sieve.NONE)
    layers += Coverage(step, 2).layers_at(Level(3), 2, Sieve.NONE)
    has_odd = any(not Sieve.EVEN.keeps(c.tree) for c in LocalError(step).nonzero(layers))
    assert has_odd == (sieve_for(step, "general") is Sieve.NONE)


def test_order_three_holds_for_every_number_of_additive_noises():
    found = srk.verify(an3d1(normal, timed=True))
    assert (found.holds, found.true_order.spans()) == (True, "3 for every m")


def test_a_scheme_for_constant_noise_is_told_from_one_for_additive_noise(cli, file):
    file("a.json", json.dumps(an3d1(normal).to_file()))
    rows = cli("order", "a.json", "--json").json["by_structure"]
    assert (rows["constant"]["weak"], rows["additive"]["weak"]) == (3, 1)
    done = cli("verify", "a.json")
    assert (done.status, "weak order 3 for constant noise" in done.out) == (1, True)
    assert "No method of the class AN, as defined here, has" in done.out
    assert cli("verify", "a.json", "--structure", "constant").status == 0


def test_the_conditions_of_order_three_hold_for_the_witness_and_name_a_change():
    assert len(srk.conditions(method_class="AN", order=3)) == 22
    assert not srk.generate_conditions(WITNESS, order=3)
    assert len(srk.generate_conditions(WITNESS.with_entries({"A[2,1]": "x"}), order=2)) == 1
    typo = WITNESS.with_entries({"alpha[1]": Fraction(1, 13)})
    verdict = srk.verify(typo, order=3)
    assert (verdict.failed[0], verdict.repairs[0].entry) == (1, "alpha[1]")
    assert float(verdict.repairs[0].value.name) == pytest.approx(float(WITNESS.alpha[0]))


def test_order_four_is_refused_for_other_noise():
    with pytest.raises(srk.InputError, match="additive noise goes up to 4"):
        srk.verify(WITNESS, order=4, structure="scalar")
    with pytest.raises(srk.InputError, match="for additive noise up to weak order 4"):
        srk.conditions(method_class="RS", order=3)
