import numpy as np
import pytest
import sympy as sp
from support import DRI1, KUTTA

import srk_symbolic as srk
from conditions.blocks.goal import Goal
from families.search import optimum
from families.search.objective import Objective
from families.search.wishes import Wishes
from families.solver.solutions import Solution


@pytest.mark.parametrize("noises", [1, 2])
def test_dri1_is_rederived_exactly_from_kuttas_method(noises):
    best = srk.optimize("4aii", zero="A2", noises=noises, **KUTTA)
    assert best.tableau == DRI1
    assert best.stationary
    assert best.parameters["c3"] ** 2 == sp.Rational(342, 491)
    assert best.parameters["c4"] ** 2 == sp.Rational(16 * 221, 4955)


def test_the_optimum_over_a2_reaches_the_papers():
    assert srk.optimize("4aii", noises=2, restarts=6, **KUTTA).norm == pytest.approx(
        2.7651742, abs=2e-5
    )


@pytest.mark.parametrize(("zero", "norm"), [("A2", 2.84), ((), 2.74)])
def test_schemes_better_than_dri1(zero, norm):
    best = srk.optimize("4aii", noises=2, zero=zero, restarts=10)
    assert srk.error(best.tableau, noises=2).norm == best.norm <= norm
    assert srk.verify(best.tableau, tol=0).holds
    assert best.tableau.A2.is_zero_matrix == bool(zero)


@pytest.mark.parametrize("bound", [2, sp.Rational(9, 10)])
def test_the_bound_and_the_deterministic_order_are_met_exactly(bound):
    best = srk.optimize("4aii", noises=2, zero="A2", bound=bound, deterministic_order=3, restarts=3)
    assert srk.verify(best.tableau).order == (3, 2)
    assert max(map(abs, best.tableau.entries().values())) <= bound


def test_all_families_are_searched_and_one_seed_gives_one_result():
    shares = []
    best = srk.optimize(zero="A2", restarts=1, seed=3, progress=shares.append)
    assert best.norm < 1.2750656
    assert shares == sorted(shares)
    assert shares[-1] == 1
    again = srk.optimize(best.family, zero="A2", restarts=1, seed=3)
    assert again.parameters == best.parameters


def test_impossible_requirements_give_nothing():
    assert srk.optimize("2bii", deterministic_order=3) is None
    assert srk.optimize("4aii", bound="1/10", restarts=2) is None


def test_the_objective_is_the_exact_norm_and_the_gradient_its_slope():
    solution = Solution({sp.Symbol("c1", real=True): sp.S.One}, ())
    objective = Objective(srk.load("4aii"), solution, 2, Wishes(Goal(2), sp.Integer(100)))
    x = np.random.default_rng(0).integers(30, 90, len(objective.free)) / 100
    value, gradient = objective.squared_norm(x)
    member = srk.derive("4aii", c1=1, **{p.name: v for p, v in zip(objective.free, x, strict=True)})
    assert value == pytest.approx(float(srk.error(member, noises=2).squared), rel=1e-10)
    slopes = [
        (objective.squared_norm(x + d)[0] - objective.squared_norm(x - d)[0]) / 2e-6
        for d in 1e-6 * np.eye(len(x))
    ]
    assert gradient == pytest.approx(slopes, rel=1e-5, abs=1e-6)


def test_any_tableau_with_symbols_is_optimised_within_its_constraints():
    partial = srk.load("W2Ito1").with_entries({"B0[2,1]": "p", "B0[3,1]": "q"})
    best = srk.optimize(partial)
    assert best.tableau == srk.load("W2Ito1")  # the better of two roots
    other = srk.optimize(partial.replace(constraints=["p > 1/2"]))
    assert other.parameters["p"] == (6 + sp.sqrt(6)) / 10
    assert other.norm > best.norm


def test_what_cannot_be_solved_in_formulas_is_searched_numerically(monkeypatch):
    monkeypatch.setattr(optimum, "_SECONDS_BEFORE_SEARCHING", 0)
    best = srk.optimize(
        srk.Tableau.symbolic(3, "SRA"),
        zero="c1",
        bound=2,
        restarts=2,
        order=2,
        structure="constant",
        alpha_1="1/4",
    )
    assert srk.verify(best.tableau).holds
    assert (best.tableau.alpha[0], best.tableau.c1.is_zero_matrix) == (sp.Rational(1, 4), True)
    assert best.norm == srk.error(best.tableau).norm
    assert (best.digits, "numerical search" in " ".join(str(best).split())) == (32, True)


def test_it_takes_what_families_returns():
    best = srk.optimize(srk.families(method_class="SRA", stages=2), restarts=2, bound=3)
    assert srk.verify(best.tableau).strong == 1.5
    assert best.norm == pytest.approx(srk.error("SRA1").norm)  # the least with two stages
    with pytest.raises(srk.InputError, match="no family"):
        srk.optimize(srk.families(method_class="SRA", stages=1))


def test_the_command_optimises_what_solve_prints(cli, file):
    file("found.json", cli("solve", "DRI1", "--extend", "--json").out)
    best = cli("optimize", "found.json", "--zero", "A2", "--restarts", 3, "--json").json
    assert best["norm"] == pytest.approx(1.2750656, abs=1e-5)


def test_a_member_at_the_root_of_a_cubic_is_not_passed_over():
    tableau = srk.Tableau(alpha=["1/2", "1/2"], A0=[[], ["x^3 + x"]], beta1=[1], order=(2, 1))
    best = srk.optimize(tableau, restarts=2)
    x = best.parameters["x"]
    assert abs(float(sp.sympify(str(x)) ** 3 + sp.sympify(str(x))) - 1) < 1e-15
    assert "by a numerical search" in str(best)
