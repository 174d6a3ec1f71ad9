"""What every verb says beside its answer, and that none says more than is known."""

import json

import numpy as np
import pytest
import sympy as sp
from own_classes import ROBERTS, TWO_POINT, roberts
from support import RI6

import srk_symbolic as srk

GEOMETRIC = """
state = ["x"]
drift = ["0"]
diffusion = [["x"]]
initial = [1]
interval = [0, 1]
functional = "x"
expectation = "1"
"""
KUTTA = '{"a": [[], ["1/2"], [-1, 2]], "b": ["1/6", "2/3", "1/6"]}'
SHIFTED = RI6.with_entries({"beta1[1]": 0, "beta3[1]": 0, "beta2[3]": "x"})


def flat(text):
    return " ".join(str(text).split())


def saved(file, **blocks):
    return file("mine.json", json.dumps(blocks, default=str))


@pytest.mark.parametrize("verb", ["verify", "order", "error", "stability", "solve", "classify"])
def test_every_verb_names_the_class_that_fits(verb, cli, file):
    path = saved(file, **srk.load("SRIW2").blocks())
    done = cli(verb, path)
    assert "where it is SRIW2" in flat(done.out + done.err)
    if verb not in ("solve", "classify"):
        found = cli(verb, path, "--json").json
        assert (found["calculus"], found["fits"][0]["class"]) == ("ito", "SRI")


def test_a_strong_order_is_sought_for_the_noise_of_each_class():
    platen = srk.Tableau(A1=[[], [1]], B1=[[], [1]], alpha=[1, 0], beta1=[1], beta2=[-1, 1])
    fit = srk.verify(platen, strong=1).fits[0]
    assert (fit.method_class, fit.order) == ("SRI", "strong order 1 for diagonal noise")


def test_the_calculus_is_named_and_so_is_a_converted_drift(cli, file):
    given = file("kutta.json", KUTTA), "--class", "space-time"
    for verb in ("verify", "order", "error", "stability"):
        assert "for Stratonovich equations" in flat(cli(verb, *given).out)
    run = "--problem", file("geometric.toml", GEOMETRIC), "--steps", 4, "--backend", "numpy"
    for verb in ("converge", "simulate"):
        done = cli(verb, *given, *run, "--paths", 100)
        assert "the Itô drift was converted to Stratonovich" in flat(done.out)
    runs = cli("converge", "RS1", "EM", *run, "--paths", 100, "--json").json["runs"]
    assert [run["converted"] for run in runs] == [True, False]
    with pytest.warns(UserWarning, match="converted to Stratonovich"):
        srk.simulate("RS1", "geometric.toml", steps=1, paths=2)
    additive = srk.Problem(drift=["-x"], diffusion=[["t"]], initial=[1], functional="x")
    assert not srk.converge("ShARK", additive, [1], exact=True).runs[0].converted


def test_convergence_in_the_other_calculus_is_told():
    euler = srk.Tableau(b=[1], bW=[1], method_class="space-time")
    for found in (srk.order(euler), srk.verify(euler), srk.error(euler), srk.stability(euler)):
        assert found.to_dict()["converges_in"] == "ito"
        assert "strong order 0.5 and weak order 1 for general noise" in flat(found)
    assert srk.order("SPaRK").to_dict()["converges_in"] is None


def test_the_tolerance_that_explains_a_residual_is_named():
    # Each weight is right to its ten digits only if the last two are not trusted.
    weights = ["0.5000000043", "0.5000000000"]
    heun = srk.Tableau(
        A=[[], [1]], AW=[[], [1]], b=[0.5, 0.5], bW=weights, method_class="space-time"
    )
    found = srk.order(heun)
    tol = found.to_dict()["rounding_tol"]
    assert (found.weak, tol) == (0, 1e-8)
    assert "strong order 1 and weak order 1 for commutative noise" in flat(found)
    assert srk.order(heun, tol=tol).by_structure["commutative"].strong == 1
    assert srk.order(heun.replace(bW=["0.51234567", "1/2"])).to_dict()["rounding_tol"] is None


def test_a_verdict_on_source_code_says_what_was_not_read(cli, file):
    path = file("euler.py", "alpha = [1]\nbeta1 = [1]\n")
    assert "Only the coefficients were read" in flat(cli("verify", path, "--order", 1).out)
    assert "srk audit" in flat(cli("order", path).out)
    assert "audit" not in cli("verify", "EM").out


def test_the_likeliest_cause_comes_first():
    sra2 = srk.load("SRA2")
    verdict = srk.verify(sra2.replace(beta2=-sra2.beta2, name=""))
    assert verdict.negated == ("beta2",)
    assert str(verdict).index("Repair: with beta2 negated, it is SRA2") == str(verdict).index(
        "Repair"
    )
    own = srk.derive("2aii", c1=1, c3=2, c4=3, c5=0, c6=0, c7=0, c8=0, c9=0, c10=0, c11=0, c12=0)
    assert "Repair: with beta4 negated" in str(srk.verify(own.replace(beta4=-own.beta4)))


def test_sufficient_conditions_prove_no_absence():
    found = srk.solve(SHIFTED)
    assert (bool(found), found.necessary) == (False, False)
    assert "has no completion" not in str(found)
    assert "only sufficient" in flat(found)
    found = srk.solve(SHIFTED, generate=True)
    assert (found.complete, found.necessary, found.example.beta2[2]) == (True, True, -sp.S.Half)
    assert srk.order(found.example).weak == 2
    assert srk.verify(found.example).certainty == "proved"
    assert "WARNING" not in srk.export(found.example)


def test_generated_families_hold_a_method_that_the_papers_do_not(cli):
    def holds_hat_euler(families):
        options = (family.tableau for family in families.values())
        return any(t.beta3[0].subs(dict.fromkeys(t.symbols, 0)) == 1 for t in options)

    assert not holds_hat_euler(srk.families(stages=1, order=1))
    assert holds_hat_euler(srk.families(stages=1, order=1, generate=True))
    assert "the paper's 9 conditions" in flat(cli("families", "--stages", 1, "--order", 1).out)
    assert "not necessary" in flat(cli("families").out)
    assert "not necessary" in flat(cli("optimize", "order11").out)


def test_a_lower_bound_is_never_given_as_the_order():
    def euler(step):
        return step.drift() + step.total(step.diffusion() * step.three_point()[step.k])

    verdict = srk.verify(srk.Method("Euler", euler), order=2)
    assert verdict.certainty == "no"
    x = sp.Symbol("x", real=True)
    unsure = srk.load("EM").replace(alpha=[sp.sin(1) ** 2 + sp.cos(1) ** 2])
    found = srk.order(unsure)
    assert (found.weak, found.to_dict()["certainty"]["weak"]) == (0, "at least")
    assert "does not converge" not in flat(found)
    assert srk.verify(unsure).certainty == "at least"
    assert srk.verify(srk.load("EM").replace(alpha=[x])).certainty == "at least"


def test_a_strong_order_beside_a_table_is_that_beside_signs():
    signs = roberts(lambda step: step.signs("S", per="step")).method(g=[1])
    assert srk.order(ROBERTS).by_structure == srk.order(signs).by_structure
    assert srk.error(ROBERTS).squared == srk.error(signs).squared
    assert srk.verify(ROBERTS).strong == 1
    assert srk.verify(ROBERTS.replace(g=[2])).certainty == "no"
    found = srk.families(method_class=ROBERTS.definition, stages=1)
    assert sorted(family.tableau.g[0] for family in found.values()) == [-1, 1]


def test_a_strong_order_that_is_not_computed_is_refused():
    chances = ["sqrt(2)/2", "1 - sqrt(2)/2"]
    odd = roberts(lambda step: step.table("S", [[1], [-1]], chances, per="step")[0]).method(g=[1])
    assert srk.order(odd).to_dict()["certainty"]["strong"] == "not computed"
    for verb in (srk.verify, srk.solve, srk.error):
        with pytest.raises(srk.InputError, match="only if its probabilities are rational"):
            verb(odd)


@pytest.mark.parametrize(
    "constraints", [["q = 4"], ["q + r = 4", "r = 0"], ["q^2 = 16"], ["q > 1"]]
)
def test_constraints_cannot_make_a_probability_negative(constraints):
    outcomes = [{"probability": p, "weights": [1, w]} for p, w in (("q", "1/2"), ("1 - q", 0))]
    tableau = srk.Tableau(
        method_class="random", stages="ab", outcomes=outcomes, constraints=constraints
    )
    with pytest.raises(srk.InputError, match="negative"):
        srk.verify(tableau, order=1)


def test_the_solver_keeps_probabilities_from_being_negative():
    # Only q = 4 would give these values the mean 0 and the variance 1.
    assert not srk.solve(TWO_POINT.replace(value=["sqrt(3)/2", "2/sqrt(3)"], chance=["q", "1 - q"]))
    found = srk.solve(TWO_POINT.replace(value=["u", "v"], chance=["q", "1 - q"]))
    assert found
    assert all(min(example.chance) >= 0 for example in found.examples if example)


@pytest.mark.parametrize(
    "function", [abs, np.sin, sp.sin, float, lambda a: a**2, lambda a: max(a, 0)]
)
def test_a_step_that_is_not_linear_is_sent_to_the_audit(function):
    with pytest.raises(srk.InputError, match=r"srk\.audit finds the order"):
        srk.order(srk.Method("odd", lambda step: function(step.drift())))


def test_a_deep_step_gets_an_answer_or_an_error():
    def chain(stages):
        def describe(step):
            shift = 0
            for _ in range(stages):
                noise = step.diffusion(shift) * step.integral(step.k)
                shift = (step.drift(shift) + step.total(noise)) / 2
            return shift * 2

        return srk.Method("chain", describe, calculus="stratonovich")

    assert srk.order(chain(128), noises=1).strong == 1
    assert "def step" in srk.export(chain(128), "python", stepper=True)
    with pytest.raises(srk.InputError, match="more than 256 evaluations and sums inside"):
        srk.order(chain(1000))


def test_an_undecided_order_without_noise_is_no_firm_no():
    def euler(weight):
        def describe(s):
            return s.drift() * weight + s.total(s.diffusion() * s.three_point()[s.k])

        return srk.Method("Euler", describe, order=(1, 1))

    hidden_one = euler(sp.sin(1) ** 2 + sp.cos(1) ** 2)
    assert [srk.verify(m).certainty for m in (hidden_one, euler(2))] == ["at least", "no"]
    assert "fails" not in str(srk.verify(hidden_one))
    assert "deterministic order at least 0" in flat(str(srk.order(hidden_one)))
    assert srk.order("RI6", noises=1).to_dict()["certainty"]["deterministic"] == "proved"
