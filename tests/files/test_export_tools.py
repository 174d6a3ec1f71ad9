"""Exports in the tools that they are for."""

import json

import numpy as np
import pytest
from exported import NAMED, SCHEMES, START, H, T, cases, stepper_text
from support import column, drift, module, tool

import srk_symbolic as srk

pytestmark = pytest.mark.filterwarnings("ignore:.*is not verified")


def doubles(tableau):
    return [float(value.evalf(40)) for value in tableau.entries().values()]


def numbers(output):
    return [float(word) for word in output.split()]


@pytest.mark.parametrize("name", SCHEMES)
def test_the_python_stepper_matches_ours(name):
    exec(stepper_text(name, "python").encode(), code := {})
    for m, w, expected in cases(name):
        assert code["step"](drift, column, T, START, H, m, w=w) == pytest.approx(
            expected, abs=1e-13
        )


def test_the_python_stepper_draws_the_right_variables():
    exec(stepper_text("DRI1", "python"), code := {})
    columns = [
        lambda y: np.array([0 * y[0], y[0]]),
        *[lambda y: np.array([1 + 0 * y[0], 0 * y[0]])] * 2,
    ]
    y = code["step"](
        lambda t, y: 0 * y, lambda t, y, k: columns[k](y), 0, np.zeros((2, 10**5)), 1, 3, rng=1
    )
    assert (y[1] ** 2).mean() == pytest.approx(1, abs=0.03)  # 3/2 with the published variables


C_DRIVER = r"""
#include <complex.h>
#include <stdio.h>
#include "step.c"
static void a(double t, const double *y, double *out, void *data)
{ (void)data; out[0] = sin(y[1]) + t * y[0]; out[1] = y[0] * y[1] / 3 - cos(t); }
static void b(double t, const double *y, int k, double *out, void *data)
{ (void)data; out[0] = cos(y[0] + (k + 1) * y[1] + t); out[1] = t * y[1] + sin((k + 1) * y[0]); }
static double sweep(void *state) { return (*(int *)state + 0.5) / 6; }
static void run(int m, const double *w)
{
    double y[] = {0.3, -0.7};
    srk_step(a, b, 0, 2, m, 0.4, y, 0.1, w);
    printf("%.17g %.17g ", y[0], y[1]);
}
int main(void)
{
    CALLS
    double w[64], sums[2] = {0};
    for (int u = 0; u < 6; u++) {
        srk_draw(2, sweep, &u, w);
        sums[0] += w[0];
        sums[1] += pow(w[0], 4);
    }
    printf("%.17g %.17g %d", sums[0] / 6, sums[1] / 6, srk_variables(3));
}
"""
STRICT_C = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror")


@pytest.mark.parametrize("name", SCHEMES)
def test_the_c_stepper_matches_ours(name, tmp_path):
    stepper_text(name, "c", tmp_path / "step.c")
    calls, expected = [], []
    for m, w, result in cases(name):
        flat = np.concatenate([values.ravel() for values in w.values()]).tolist()
        calls.append(f"run({m}, (double[]){{{str(flat)[1:-1]}}});")
        expected += list(result)
    (tmp_path / "main.c").write_text(C_DRIVER.replace("CALLS", "\n".join(calls)))
    tool(tmp_path, "gcc", *STRICT_C, "main.c", "-lm", "-o", "main")
    assert numbers(tool(tmp_path, "./main")) == pytest.approx(
        [*expected, 0, 3, len(flat)], abs=1e-13
    )


@pytest.mark.parametrize("name", SCHEMES)
def test_the_octave_stepper_matches_ours(name, tmp_path):
    stepper_text(name, "matlab", tmp_path / "mine.m")
    lines = [
        "a = @(t, y) [sin(y(2)) + t*y(1); y(1)*y(2)/3 - cos(t)];",
        "b = @(t, y, k) [cos(y(1) + k*y(2) + t); t*y(2) + sin(k*y(1))];",
        "y = [0.3; -0.7];",
        "assert(all(isfinite(mine(a, b, 0.4, y, 0.1, 3))));",
    ]
    expected = []
    for m, w, result in cases(name):
        fields = (
            f"'{key}', {json.dumps(values.tolist()).replace('], ', '];')}"
            for key, values in w.items()
        )
        lines.append(
            f"printf('%.17g ', mine(a, b, 0.4, y, 0.1, {m}, struct({', '.join(fields)})));"
        )
        expected += list(result)
    (tmp_path / "driver.m").write_text("\n".join(lines))
    assert numbers(tool(tmp_path, "octave-cli", "-q", "driver.m")) == pytest.approx(
        expected, abs=1e-13
    )


@pytest.mark.parametrize("digits", [None, 25, 200])
def test_c_fortran_and_octave_get_the_nearest_doubles(tmp_path, digits):
    for suffix in ("h", "f90", "m"):
        srk.export(NAMED, path=tmp_path / f"scheme.{suffix}", digits=digits)
    entries = list(NAMED.entries())
    prints = "".join(
        f'printf("%.17g ", {e.block}[{"][".join(str(i - 1) for i in e[1:] if i)}]);'
        for e in entries
    )
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "scheme.h"\nint main(void) {{{prints}}}\n'
    )
    tool(tmp_path, "gcc", *STRICT_C, "main.c", "-o", "c")
    name = next(
        line
        for line in (tmp_path / "scheme.f90").read_text().split("\n")
        if line.startswith("module")
    )
    calls = [str(entry).replace("[", "(").replace("]", ")") for entry in entries]
    prints = "".join(f"print '(es26.17e3)', dble({call})\n" for call in calls)
    (tmp_path / "main.f90").write_text(f"program main\nuse {name.split()[1]}\n{prints}end\n")
    tool(
        tmp_path, "gfortran", "-std=f2008", "-Wall", "-Werror", "scheme.f90", "main.f90", "-o", "f"
    )
    octave = tool(
        tmp_path, "octave-cli", "-q", "--eval", f"scheme; printf('%.17g ', {', '.join(calls)})"
    )
    for output in (tool(tmp_path, "./c"), tool(tmp_path, "./f"), octave):
        assert numbers(output) == doubles(NAMED)


def test_latex_compiles_with_no_package(tmp_path):
    subjects = [NAMED, "4aii", srk.Tableau.symbolic(2), srk.conditions(), srk.conditions(stages=2)]
    body = "\n".join(
        [*(srk.export(s, "latex") for s in subjects), srk.export("DRI1", "latex", digits=6)]
    )
    (tmp_path / "a.tex").write_text(
        r"\documentclass{article}\begin{document}" + body + r"\typeout{THE END}\end{document}"
    )
    assert "THE END" in tool(
        tmp_path, "pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"
    )


def test_julia_has_valid_syntax():
    tree_sitter, grammar = module("tree_sitter"), module("tree_sitter_julia")
    parser = tree_sitter.Parser(tree_sitter.Language(grammar.language()))
    texts = [srk.export(s, "julia", digits=d) for s in (NAMED, "EM") for d in (None, 30)]
    for text in (*texts, *(stepper_text(name, "julia") for name in SCHEMES)):
        assert not parser.parse(text.encode()).root_node.has_error
        assert parser.parse(text.removesuffix("end\n").encode()).root_node.has_error
    assert "(; c₀, c₁, c₂, A₀, A₁, A₂, B₀, B₁, B₂, α, β₁, β₂, β₃, β₄,\n        order = " in texts[0]
