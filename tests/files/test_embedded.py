"""Embedded pairs: how they are read, judged and exported."""

import json
import pickle
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from exported import START, H, T
from support import column, drift, module, tool

import srk_symbolic as srk

SRA1 = srk.load("SRA1")
PAIR = SRA1.replace(embedded={"alpha": [1, 0]})
SOURCE = "A0, B0 = [[], [3/4]], [[], [3/2]]\nc1 = [1, 0]\nα, β1, β2 = [1/3, 2/3], [1, 0], [-1, 1]\n"
# Its second method needs a stage and a variable that the first does not.
WIDER = srk.load("Heun").replace(b=[1, 0], bW=[1, 0], structure="additive", order=(1, 1))
WIDER = WIDER.replace(embedded={"b": ["1 - 1/sqrt(7)", "1/sqrt(7)"], "bH": [1, -1]})


def loaded(source, **options):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        found = srk.load(source, **options)
    return found, " ".join(str(warning.message) for warning in told)


def second_weights(tableau):
    return tableau.to_file().get("embedded")


@pytest.mark.parametrize(
    "line",
    [
        "alpha_hat = [1, 0]",
        "αt = [1, 0]",
        "α̂ = (1, 0)",
        "αEEst = [1, 0]",
        "bhat = [1, 0]",
        "alpha_hat1 = 1",
        "b_error = [-2/3, 2/3]",
        "alpha_err = [-2/3, 2/3]",
        "αtilde1, αtilde2 = -2/3, 2/3",
        "import numpy as np\nalpha_hat = np.array([1, 0])\nalpha_err = np.array(α) - alpha_hat",
        "embedded = {'alpha': [1, 0]}",
    ],
)
def test_weights_and_differences_are_read_under_the_names_of_solvers(line, file):
    pair, notes = loaded(file("a.py", SOURCE + line))
    assert (pair, second_weights(pair)) == (SRA1, {"alpha": ["1", "0"]})
    assert "left out" not in notes
    assert ("is taken for" in notes) == line.startswith(("b", "αtilde"))


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("alpha_hat = [1, 0, 0]", "has 3 entries"),
        ("alpha_hat = [1, 0]\nfor i in range(2):\n  alpha_hat[i] /= 2", "line 6"),
        ("alpha_hat = [1, 0]\nbeta2_hat = made_elsewhere()", "line 5"),
        ("alpha_hat = [1, 0]\nalpha_error = [1, -1]", "both give"),
    ],
)
def test_second_weights_in_doubt_are_all_left_out_with_the_reason(line, why, file):
    first, notes = loaded(file("a.py", SOURCE + line))
    assert (first, first.embedded) == (SRA1, None)
    assert why in notes.partition("are left out")[2]


@pytest.mark.parametrize("line", ["alpha_start = [1, 0]", "αt = α", "b_hat = []"])
def test_other_names_are_no_second_weights(line, file):
    assert loaded(file("a.py", SOURCE + line))[0].embedded is None


def test_other_formats_take_the_same_names(file):
    butcher = {"A": [[], [1]], "b": ["1/2", "1/2"], "bhat": [1, 0]}
    assert second_weights(loaded(butcher)[0]) == {"alpha": ["1", "0"]}
    driven = {"b": ["1", "0"], "bW": ["1", "0"]}
    assert second_weights(loaded(butcher, method_class="space-time")[0]) == driven
    two = {"A": [[], [1]], "B": [[], [1]], "alpha": [0.5, 0.5], "beta": [0.5, 0.5]}
    assert second_weights(loaded(two | {"alpha_hat": [1, 0], "beta_hat": [1, 0]})[0]) == driven
    table = file("a.csv", "α;0,5;0,5\nβ₁;1\nA0;0\nA0;1\nαt;1;0\nbeta1_error;0,5;-0,5")
    assert second_weights(srk.load(table)) == {"alpha": ["1", "0"], "beta1": ["1/2", "1/2"]}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 0], "expected weights under their names"),
        ({"A0": [[], [1]]}, "A0 belongs to the stages"),
        ({"c1": [0, 1]}, "c1 belongs to the stages"),
        ({"alpah": [1, 0]}, "did you mean alpha"),
        ({"alpha": [1, 0, 0]}, "has 3 entries"),
        ({"alpha": [1, "1/0"]}, r"alpha\[2\]"),
    ],
)
def test_bad_second_weights_are_named(given, message):
    with pytest.raises(srk.InputError, match=f"embedded: .*{message}"):
        srk.load(SRA1.to_file() | {"embedded": given})


@pytest.mark.parametrize(
    ("name", "file_name"), [("ShARK", "shark"), ("SRA1-diffrax", "sra1"), ("SPaRK", "spark")]
)
@pytest.mark.xdist_group("jax")
def test_the_catalogue_has_the_estimators_of_diffrax(name, file_name):
    module("diffrax")
    folder = Path(find_spec("diffrax").origin).with_name("_solver")
    theirs, notes = loaded(folder / f"{file_name}.py")
    assert theirs.embedded == srk.load(name).embedded != theirs
    assert "left out" not in notes


def test_the_pair_survives_changes_that_keep_its_stages():
    assert PAIR.embedded == SRA1.replace(alpha=[1, 0])
    for copy in (PAIR.with_entries({"B0[2,1]": 1}), pickle.loads(pickle.dumps(PAIR))):
        assert list(copy.embedded.alpha) == [1, 0]
    assert PAIR.replace(embedded=None).embedded is None
    assert PAIR.replace(alpha=[1], beta1=[1], beta2=[0], c1=[0], A0=[], B0=[]).embedded is None
    open_pair = SRA1.replace(embedded={"alpha": ["x", "1 - x"]})
    assert open_pair.subs(x=1).embedded == PAIR.embedded
    with pytest.raises(srk.InputError, match="needs numbers"):
        srk.export(open_pair, "c")


def test_verify_gives_the_orders_of_the_second_method(cli):
    found = cli("verify", "SPaRK", "--json").json["embedded"]
    assert found == {"order": [2, 2], "strong": 1, "converges": True, "equals_first": False}
    heun = srk.order("Heun").by_structure["additive"]  # That is SPaRK's second method.
    assert (heun.weak, heun.strong) == (2, 1)
    assert srk.verify("SRA1").to_dict()["embedded"] is None
    weak = srk.verify(srk.load("RI6").replace(embedded={"alpha": [1, 0, 0]})).embedded
    assert (weak.order, weak.strong) == ((1, 1), None)


def test_weights_that_estimate_nothing_are_called_so(cli, file):
    done = cli("verify", file("a.py", SOURCE + "alpha_hat = [5, 7]"))
    assert done.status == 0
    assert "does not converge: its weights for the drift sum to 12" in " ".join(done.out.split())
    found = cli("verify", "a.py", "--json").json["embedded"]
    assert (found["order"], found["strong"], found["converges"]) == ([0, 0], 0, False)
    assert "gives no estimate" in " ".join(cli("export", "a.py").err.split())
    assert "_error" in str(srk.verify(SRA1.replace(embedded={"alpha": [1, -1]})).embedded)
    euler = srk.load("Heun").replace(embedded={"b": [1, 0], "bW": [1, 0]})
    assert "does not converge with this noise" in str(srk.verify(euler).embedded)


def test_a_second_method_that_takes_the_same_step_equals_the_first():
    twice = srk.Tableau(alpha=["1/2", "1/2"], beta1=[1], order=(1, 1), embedded={"alpha": [1, 0]})
    rounded = SRA1.replace(embedded={"alpha": ["0.33333333", "0.66666667"]})
    for pair, is_same in ((twice, True), (rounded, True), (PAIR, False)):
        verdict = srk.verify(pair)
        assert verdict.embedded.equals_first == ("equals the first" in str(verdict)) == is_same


def test_a_typo_beside_second_weights_is_still_repaired(file):
    verdict = srk.verify(loaded(file("a.py", SOURCE.replace("3/2", "1/2") + "αt = [1/2, 1/2]"))[0])
    assert verdict.repairs == (("B0[2,1]", sp.Rational(3, 2)),)
    assert (verdict.embedded.order, verdict.embedded.strong) == ((1, 1), 1)


@pytest.mark.parametrize("suffix", ["json", "toml", "csv", "tex", "py", "jl", "m", "c"])
def test_each_export_brings_the_pair_back(suffix, tmp_path):
    for pair in (WIDER, srk.load("RDI1WM").replace(embedded={"alpha": ["1/3", "2/3"]})):
        srk.export(pair, path=tmp_path / f"a.{suffix}")
        back, notes = loaded(tmp_path / f"a.{suffix}")
        assert (back, back.embedded, notes) == (pair, pair.embedded, "")


@pytest.mark.parametrize(
    ("suffix", "old", "new"), [("py", "0.377", "0.477"), ("tex", r"\left(1,", r"\left(2,")]
)
def test_no_comment_hides_an_edit_of_the_second_weights(suffix, old, new, file):
    edited = srk.export(WIDER, suffix).replace(old, new)
    assert srk.load(file(f"a.{suffix}", edited)).embedded != WIDER.embedded


def test_formats_that_are_not_read_back_show_the_second_weights():
    assert "embedded alpha: `1`, `0`" in srk.export(PAIR, "markdown")
    assert "alpha_hat(2) = [ &\n    1.0_wp, 0" in srk.export(PAIR, "fortran")


def test_steppers_return_the_estimate_on_request(tmp_path):
    dW, dH = np.array([0.2, -0.4]), np.array([0.05, 0.1])

    def noise(t, y, values):
        return sum(column(t, y, k) * value for k, value in enumerate(values))

    first = START + H * drift(T, START) + noise(T, START, dW)
    gap = H * (drift(T, START) - drift(T + H, first)) / 7**0.5
    gap += noise(T + H, first, dH) - noise(T, START, dH)

    exec(srk.export(WIDER, "python", stepper=True), code := {})
    calls = []
    arguments = (lambda t, y: calls.append(t) or drift(t, y), column, T, START, H, 2, dW, dH)
    assert (code["step"](*arguments), calls) == (pytest.approx(first), [T])
    found = [np.ravel(code["step"](*arguments, with_estimate=True))]

    srk.export(WIDER, stepper=True, path=tmp_path / "pair.m")
    fields = "@(t, y) [sin(y(2)) + t*y(1); y(1)*y(2)/3 - cos(t)], "
    fields += "@(t, y, k) [cos(y(1) + k*y(2) + t); t*y(2) + sin(k*y(1))]"
    call = f"pair({fields}, {T}, {START.tolist()}', {H}, 2, {dW.tolist()}, {dH.tolist()})"
    script = f"[y, e] = {call}; printf('%.17g ', y, e)"
    found.append(tool(tmp_path, "octave-cli", "-q", "--eval", script).split())

    srk.export(WIDER, stepper=True, path=tmp_path / "pair.c")
    (tmp_path / "main.c").write_text(C_DRIVER)
    tool(tmp_path, "gcc", "-std=c99", "-Wall", "-pedantic", "-Werror", "main.c", "-lm")
    found.append(tool(tmp_path, "./a.out").split())
    assert np.array(found, float) == pytest.approx(np.tile([*first, *gap], (3, 1)), abs=1e-14)


C_DRIVER = r"""
#include <stdio.h>
#include "pair.c"
void a(double t, const double *y, double *out, void *data)
{ out[0] = sin(y[1]) + t * y[0]; out[1] = y[0] * y[1] / 3 - cos(t); }
void b(double t, const double *y, int k, double *out, void *data)
{ out[0] = cos(y[0] + (k + 1) * y[1] + t); out[1] = t * y[1] + sin((k + 1) * y[0]); }
int main(void)
{
    double y[] = {0.3, -0.7}, e[2], dW[] = {0.2, -0.4}, dH[] = {0.05, 0.1};
    srk_step_with_estimate(a, b, 0, 2, 2, 0.4, y, 0.1, dW, dH, e);
    printf("%.17g %.17g %.17g %.17g", y[0], y[1], e[0], e[1]);
}
"""


def test_the_file_has_only_the_weights_that_were_given():
    assert json.loads(srk.export(PAIR))["embedded"] == {"alpha": ["1", "0"]}
