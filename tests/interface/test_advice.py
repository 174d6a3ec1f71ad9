"""What a newcomer's slips are met with, and that the advice given can be followed."""

import re
import shlex

import numpy as np
import pytest

import srk_symbolic as srk


def flat(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: srk.verify("SRA"), 'SRA is a class, which goes in method_class="SRA"'),
        (lambda: srk.families("SRA", stages=2), "SRA is a class"),
        (lambda: srk.conditions("rs"), "RS is a class"),
        (lambda: srk.verify("stochastic-something"), "srk.catalog lists the schemes"),
        (lambda: srk.verify(None), "a search that found nothing"),
        (lambda: srk.verify("EM", structure="multiplicative"), "choose from .*diagonal"),
        (lambda: srk.load("RI6").with_entries({"beta2[0]": 1}), "places count from 1"),
        (lambda: srk.extend([[1]], [0.5, 0.5]), "with A as A0 and b as alpha: A0 has 1 row"),
        (lambda: srk.simulate("EXEM", "sinh", steps=2), "srk.sample_ensemble gives its mean"),
        (lambda: srk.Problem(drift=[0], diffusion=[[1]], initial=[0], functional="x > 1"), "heav"),
        (lambda: srk.audit(lambda f, g, t, y, h: y), "must take one argument"),
        (lambda: srk.audit(lambda s: s.y0 + s.diffusion(s.t0, s.y0) * s.dW), "with @"),
        (lambda: srk.audit("ends.csv"), "srk.audit_end_states takes a file"),
    ],
)
def test_a_slip_in_python_is_told_its_cause(slip, message):
    with pytest.raises(srk.InputError, match=message) as error:
        slip()
    assert not re.search(r"--[a-z]|srk [a-z]", str(error.value))


def test_a_solver_that_guesses_a_name_is_told_the_real_ones():
    with pytest.raises(AttributeError, match="no dt; it has y0, t0, h"):
        srk.audit(lambda sde: sde.y0 + sde.dt)


def test_one_repair_can_be_applied_and_all_of_them_cannot():
    typo = srk.load("RI6").with_entries({"beta2[3]": "1/2"})
    repairs = srk.verify(typo).repairs
    assert typo.with_entries(repairs[0]) == srk.load("RI6")
    with pytest.raises(srk.InputError, match="alternatives, so pick one"):
        typo.with_entries(repairs)


def test_a_count_may_be_a_float_and_an_order_a_pair(cli):
    assert srk.simulate("EM", "sinh", steps=2.0, paths=1e1).shape == (10, 1)
    statuses = [cli("verify", "RI6", "--order", pair).status for pair in ("2,2", "(3, 2)")]
    assert statuses == [0, 1]
    done = cli("converge", "EM", "--problem", "sinh", "--steps", 4, 8, 16)
    assert "--steps 4,8,16" in done.err


def test_weights_that_fail_without_noise_get_no_hope_of_other_conditions():
    assert "only sufficient" not in flat(srk.extend([[], [1]], ["1/2", "1/4"]))
    heun = srk.extend([[], ["1/3"], [0, "2/3"]], ["1/4", 0, "3/4"])
    assert "generate=True solves necessary ones" in flat(heun)


def test_solve_tells_its_families_apart_and_says_which_it_saved(cli, file):
    partial = '{"alpha": ["1/2", "1/2"], "A0": [[], [1]], "beta1": ["s"], "order": [2, 1]}'
    done = cli("solve", file("open.json", partial), "-o", "found.json")
    signs = dict(re.findall(r"Family (\d): 0 parameters, beta1\[1\] = (-?1)", done.out))
    assert sorted(signs.values()) == ["-1", "1"]
    saved = done.err.split("a member of family ")[1][0]
    assert srk.load("found.json").beta1[0] == int(signs[saved])


@pytest.mark.parametrize("line", ["show RT3", "show AN4", "show RI6"])
def test_a_tableau_fits_two_screens_and_names_its_class(cli, line):
    out = cli(*line.split()).out
    assert out.count("\n") < 80
    assert f"The class is {srk.load(line.split()[1]).method_class}" in out


def test_the_command_in_a_test_equation_keeps_the_claim(cli, tmp_path):
    cli("audit", "--noises", 1, "--order", 2, "-o", "equation.toml")
    ends = srk.simulate("EM", "equation.toml", steps=1, paths=1500)
    np.savetxt("ends.csv", ends, delimiter=",")
    (advised,) = re.findall(r"srk (audit .*)", (tmp_path / "equation.toml").read_text("utf-8"))
    assert cli(*shlex.split(advised)).status == 1
    with pytest.raises(srk.InputError, match="transpose it"):
        srk.audit_end_states(ends.T, noises=1)


def test_a_claim_beyond_the_written_equation_is_told_to_write_it_again(tmp_path):
    srk.audit_equation(path := tmp_path / "equation.toml", noises=1, order=1)
    ends = srk.simulate("RI6", path, steps=1, paths=3000)
    assert "Write it again" in flat(srk.audit_end_states(ends, noises=1, order=2))
    assert "Write it again" not in flat(srk.audit_end_states(ends, noises=1, order=1))
