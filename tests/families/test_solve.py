import pytest
import sympy as sp
from support import DRI1, RI6, module, rounded

import srk_symbolic as srk

ODES = {
    "Ralston": ([[], ["1/2"], [0, "3/4"]], ["2/9", "1/3", "4/9"], 3),
    "SSPRK3": ([[], [1], ["1/4", "1/4"]], ["1/6", "1/6", "2/3"], 3),
    "classical": ([[], ["1/2"], [0, "1/2"], [0, 0, 1]], ["1/6", "1/3", "1/3", "1/6"], 4),
}


def test_kuttas_method_has_both_roots():
    found = srk.extend([[], ["1/2"], [-1, 2]], ["1/6", "2/3", "1/6"])
    roots = {sp.expand(s.B0[1, 0]) for s in found.solutions if sp.simplify(sum(s.beta1)) == 1}
    assert roots == {(6 - sp.sqrt(6)) / 10, (6 + sp.sqrt(6)) / 10}
    assert found.complete
    assert all(srk.verify(solution).holds for solution in found.solutions)


@pytest.mark.parametrize("name", ODES)
def test_ode_methods_extend_to_verified_schemes(name):
    A, b, order = ODES[name]
    found = srk.extend(A, b)
    assert srk.verify(found.example, tol=0).order == (order, 2)
    assert (found.example.A0, found.example.alpha) == (srk.Tableau(A0=A, alpha=b).A0, sp.Matrix(b))
    assert found.complete == (order == 3)  # With four stages only part of the space is searched.


def test_heuns_method_has_no_extension_and_the_clash_is_named():
    found = srk.extend([[], ["1/3"], [0, "2/3"]], ["1/4", 0, "3/4"])
    assert (found.solutions, found.complete, found.clash) == ((), True, (4, 11, 12))


def test_floats_are_taken_as_the_fractions_that_they_round():
    found = srk.extend([[0, 0, 0], [0.5, 0, 0], [-1.0, 2.0, 0]], [1 / 6, 2 / 3, 1 / 6])
    assert found.example.alpha == DRI1.alpha
    assert "0.6666666666666666 as 2/3" in " ".join(found.notes)


def test_a_nodepy_method_can_be_extended():
    found = srk.extend(module("nodepy.runge_kutta_method").loadRKM("SSP33"))
    assert srk.verify(found.example).order == (3, 2)


def test_blanked_entries_come_back_among_radicals():
    blanks = {"A1[3,1]": "a", "B0[3,1]": "b", "beta4[2]": "c", "B2[2,1]": "d"}
    assert srk.solve(DRI1.with_entries(blanks)).solutions == (DRI1,)


def test_all_roots_are_found_and_only_real_ones():
    def values(entry):
        return {
            s.beta1[0] for s in srk.solve(srk.Tableau(alpha=[1], beta1=[entry]), order=1).solutions
        }

    assert values("x") == {1, -1}
    assert values("x^2") == {1}
    assert values("x^2 + 2") == set()
    assert values("x^2 + y^2 + 2") == set()


def test_constraints_narrow_the_completions():
    partial = srk.Tableau(alpha=[1], beta1=["x"], constraints=["x > 0"])
    assert [s.beta1[0] for s in srk.solve(partial, order=1).solutions] == [1]


def test_inequalities_that_leave_nothing_are_no_completion():
    def solved(*constraints):
        blocks = {"alpha": ["1 - w", "w"], "A0": [[], ["x"]], "beta1": [1]}
        return srk.solve(srk.Tableau(**blocks, order=(2, 1), constraints=constraints))

    assert solved("x > 0", "x < 1/4", "w <= 1").solutions == ()
    assert solved("x > 0", "x <= 1/2", "w <= 1")  # Only x = 1/2 is left.
    assert 100 < solved("x > 100", "x < 101").example.A0[1, 0] < 101
    doubtful = solved("x > y", "y > 1", "w > 1")
    assert not doubtful
    assert not doubtful.solutions or "may be empty" in str(doubtful)


def test_a_root_without_radicals_stays_as_a_constraint():
    (solution,) = srk.solve(srk.Tableau(alpha=["x^5 - x"], beta1=[1]), order=1).solutions
    assert list(map(str, solution.constraints)) == ["x^5 - x - 1 = 0"]
    assert srk.verify(solution).holds


def test_two_stages_cannot_have_order_two():
    found = srk.solve(srk.Tableau.symbolic(2))
    assert (found.solutions, found.complete) == ((), True)
    assert found.clash


def test_a_time_limit_is_never_called_complete():
    found = srk.solve(srk.Tableau.symbolic(5), timeout=0.3)
    assert not found.complete
    assert "not complete" in str(found)


def test_what_cannot_be_solved_exactly_is_refused():
    with pytest.raises(srk.InputError, match="rounded"):
        srk.solve(rounded(DRI1, ".7g").with_entries({"alpha[1]": "x"}))
    with pytest.raises(srk.InputError, match="not rational in the unknowns"):
        srk.solve(RI6.with_entries({"alpha[1]": "sqrt(x)"}))
