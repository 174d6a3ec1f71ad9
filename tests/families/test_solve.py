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
    member = next(filter(None, found.examples))
    assert srk.verify(member, tol=0).order == (order, 2)
    assert (member.A0, member.alpha) == (srk.Tableau(A0=A, alpha=b).A0, sp.Matrix(b))
    assert found.complete == (order == 3)  # With four stages only part of the space is searched.


def test_heuns_method_has_no_extension_and_the_clash_is_named():
    found = srk.extend([[], ["1/3"], [0, "2/3"]], ["1/4", 0, "3/4"])
    assert (found.solutions, found.complete, found.clash) == ((), True, (4, 11, 12))


def test_floats_are_taken_as_the_fractions_that_they_round():
    found = srk.extend([[0, 0, 0], [0.5, 0, 0], [-1.0, 2.0, 0]], [1 / 6, 2 / 3, 1 / 6])
    assert found.examples[0].alpha == DRI1.alpha
    assert "0.6666666666666666 as 2/3" in " ".join(found.notes)


def test_a_nodepy_method_can_be_extended():
    found = srk.extend(module("nodepy.runge_kutta_method").loadRKM("SSP33"))
    assert srk.verify(found.examples[0]).order == (3, 2)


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
    found = srk.solve(srk.Tableau.symbolic(4), timeout=0.2)
    assert not found.complete
    assert "not complete" in str(found)
    assert "srk.search" in found.notes[-1]


def test_what_cannot_be_solved_exactly_is_refused():
    with pytest.raises(srk.InputError, match="rounded"):
        srk.solve(rounded(DRI1, ".7g").with_entries({"B0[2,1]": "x"}))
    with pytest.raises(srk.InputError, match="not rational in the unknowns"):
        srk.solve(RI6.with_entries({"alpha[1]": "sqrt(x)"}))


DORMAND_PRINCE = (
    [
        [],
        ["1/5"],
        ["3/40", "9/40"],
        ["44/45", "-56/15", "32/9"],
        ["19372/6561", "-25360/2187", "64448/6561", "-212/729"],
        ["9017/3168", "-355/33", "46732/5247", "49/176", "-5103/18656"],
    ],
    ["35/384", 0, "500/1113", "125/192", "-2187/6784", "11/84"],
)


def test_the_example_is_a_good_member():
    found = srk.extend(*DORMAND_PRINCE)
    assert srk.verify(found.example, tol=0).order == (5, 2)
    assert srk.error(found.example).norm < 1.3 < srk.error(found.examples[0]).norm


def test_a_method_in_decimals_is_extended_to_its_digits():
    # Ralston's method of order 4, whose entries hold the root of 5.
    A = [[], ["2/5"], ["(-2889 + 1428*sqrt(5))/1024", "(3785 - 1620*sqrt(5))/1024"]]
    A += [
        [
            "(-3365 + 2094*sqrt(5))/6040",
            "(-975 - 3046*sqrt(5))/2552",
            "(467040 + 203968*sqrt(5))/240845",
        ]
    ]
    b = [
        "(263 + 24*sqrt(5))/1812",
        "(125 - 1000*sqrt(5))/3828",
        "(3426304 + 1661952*sqrt(5))/5924787",
        "(30 - 4*sqrt(5))/123",
    ]
    ode = rounded(srk.Tableau(A0=A, alpha=b), ".10g")
    found = srk.extend(ode)
    verdict = srk.verify(found.examples[0])
    assert (verdict.holds, verdict.order, verdict.digits) == (True, (4, 2), 10)
    assert (found.examples[0].A0, found.complete) == (ode.A0, False)


def test_prescribed_nodes_constrain_the_unknowns_beside_them():
    blanks = {"A0[2,1]": "p", "A0[3,1]": "q", "A0[3,2]": "r"}
    partial = DRI1.with_entries(blanks).replace(c0=[0, "1/2", 1])
    assert list(map(str, partial.constraints)) == ["p = 1/2", "q + r = 1"]
    assert srk.solve(partial).solutions == (DRI1,)
    assert not srk.solve(partial.replace(constraints=(), c0=[0, "1/3", 1]))


@pytest.mark.parametrize("name", ["W2Ito", "RS"])
def test_an_ode_method_is_extended_in_another_class(name):
    found = srk.extend(*ODES["classical"][:2], method_class=name)
    assert (found.examples[0].method_class, srk.verify(found.examples[0]).order) == (name, (4, 2))


def test_the_command_lists_the_families_writes_out_one_and_gives_no_advice_to_extend(cli, file):
    kutta = "A = [[], [1/2], [-1, 2]]\nb = [1/6, 2/3, 1/6]\n"
    assert "--extend" in cli("verify", file("kutta.py", kutta)).err
    done = cli("solve", "kutta.py", "--extend")
    assert (done.status, "--extend" in done.err + done.out) == (0, False)
    assert "Family 2: 7 parameters, B0[2,1] = (6 + sqrt(6))/10" in done.out
    assert (done.out.count("alpha"), "--generate" in done.out) == (1, True)
    assert "--generate" not in str(srk.solve("order11"))
