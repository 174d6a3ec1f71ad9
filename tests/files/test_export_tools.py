"""Exports in the tools that they are for."""

import json

import numpy as np
import pytest
from exported import (
    AREAS,
    INCREMENTS,
    NAMED,
    SCHEMES,
    START,
    WITH_AREAS,
    H,
    T,
    cases,
    has_the_laws,
    stepper_text,
)
from support import column, drift, module, tool

import srk_symbolic as srk

pytestmark = pytest.mark.filterwarnings("ignore:.*is not verified")


def doubles(tableau):
    return [float(value.evalf(40)) for value in tableau.entries().values()]


def numbers(output):
    return [float(word) for word in output.split()]


def python_code(text):
    exec(text.encode(), code := {})
    return code


@pytest.mark.parametrize("name", SCHEMES)
def test_the_python_stepper_matches_ours(name):
    step = python_code(stepper_text(name, "python"))["step"]
    for m, path, w, expected in cases(name):
        found = step(drift, column, T, START, H, m, **path, **({"w": w} if w else {}))
        assert found == pytest.approx(expected, abs=1e-13)


def test_the_python_stepper_takes_many_paths_with_random_times():
    step, some = python_code(stepper_text("own", "python"))["step"], cases("own")[12:24]
    w = {key: np.stack([case.w[key] for case in some], axis=-1) for key in some[0].w}
    dW, y = np.stack([case.path["dW"] for case in some], axis=-1), np.tile(START[:, None], 12)
    expected = np.stack([case.expected for case in some], axis=-1)
    assert step(drift, column, T, y, H, 2, dW, w=w) == pytest.approx(expected, abs=1e-13)
    with pytest.raises(ValueError, match=r"dW must have the shape \(2, 12\), not \(12, 2\)"):
        step(drift, column, T, y, H, 2, dW.T, w=w)


def test_the_python_stepper_draws_rows_by_their_probabilities():
    w = python_code(stepper_text("own", "python"))["draw"](2, np.random.default_rng(1), (20_000,))
    assert has_the_laws(w["R_row"][1], w["Q_row"], w["G"][0])
    assert not has_the_laws(w["R_row"][1], w["Q_row"], w["G"][0] * 1.1)
    assert (w["R_row"][0] == w["R_row"][1]).mean() == pytest.approx(26 / 64, abs=0.015)


def test_levy_areas_are_used_and_never_left_out_in_python():
    step = python_code(srk.export("SRI1", "python", stepper=True))["step"]

    def columns(t, y, k):
        return np.array([(k + 1) * y[1], y[0] + (k + 1) ** 2 * y[1]])

    def end(m, areas):
        return step(lambda t, y: 0 * y, columns, T, START, H, m, INCREMENTS[:m], areas)

    assert end(3, AREAS) == pytest.approx(WITH_AREAS, abs=1e-13)
    assert end(3, -AREAS) != pytest.approx(WITH_AREAS, abs=1e-3)
    assert end(1, None) == pytest.approx(end(1, [[5]]))
    with pytest.raises(ValueError, match="dA must have the shape"):
        end(3, None)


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
#include <stdlib.h>
#include "step.c"
void a(double t, const double *y, double *out, void *data)
{ (void)data; out[0] = sin(y[1]) + t * y[0]; out[1] = y[0] * y[1] / 3 - cos(t); }
void b(double t, const double *y, int k, double *out, void *data)
{ (void)data; out[0] = cos(y[0] + (k + 1) * y[1] + t); out[1] = t * y[1] + sin((k + 1) * y[0]); }
void still(double t, const double *y, double *out, void *data)
{ (void)t; (void)y; (void)data; out[0] = out[1] = 0; }
void linear(double t, const double *y, int k, double *out, void *data)
{ (void)t; (void)data; out[0] = (k + 1) * y[1]; out[1] = y[0] + (k + 1) * (k + 1) * y[1]; }
double sweep(void *state) { return (*(int *)state + 0.5) / 6; }
double uniform(void *state) { (void)state; return rand() / (RAND_MAX + 1.0); }
#define RUN(a, b, m, ...) { \
    double y[] = {0.3, -0.7}; \
    srk_step(a, b, 0, 2, m, 0.4, y, 0.1, __VA_ARGS__); \
    printf("%.17g %.17g ", y[0], y[1]); }
int main(void)
{
    CALLS
}
"""
C_SWEEP = r"""
    double w[64], sums[2] = {0};
    for (int u = 0; u < 6; u++) {
        srk_draw(2, sweep, &u, w);
        sums[0] += w[0];
        sums[1] += pow(w[0], 4);
    }
    printf("%.17g %.17g ", sums[0] / 6, sums[1] / 6);
"""
C_SAMPLE = r"""
    double w[6];
    srand(1);
    for (int n = 0; n < 20000; n++) {
        srk_draw(2, uniform, 0, w);
        printf("%g %g %g ", w[5], w[3], w[1]);
    }
"""
STRICT_C = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror")


def run_c(directory, calls):
    (directory / "main.c").write_text(C_DRIVER.replace("CALLS", "\n".join(calls)))
    tool(directory, "gcc", *STRICT_C, "main.c", "-lm", "-o", "main")
    return numbers(tool(directory, "./main"))


def c_array(*parts):
    flat = np.concatenate([np.ravel(part) for part in parts]).tolist()
    return f"((double[]){{{str(flat)[1:-1]}}})"


@pytest.mark.parametrize("name", SCHEMES)
def test_the_c_stepper_matches_ours(name, tmp_path):
    stepper_text(name, "c", tmp_path / "step.c")
    calls, expected = [], []
    for m, path, w, result in cases(name):
        arrays = [*map(c_array, path.values()), *([c_array(*w.values())] if w else [])]
        calls.append(f"RUN(a, b, {m}, {', '.join(arrays)})")
        expected += list(result)
    if w:
        calls.append('printf("%d ", srk_variables(3));')
        expected.append(sum(map(np.size, w.values())))
    if "I" in w:
        calls.append(C_SWEEP)
        expected += [0, 3]
    found = run_c(tmp_path, calls + [C_SAMPLE] * (name == "own"))
    assert found[: len(expected)] == pytest.approx(expected, abs=1e-13)
    assert name != "own" or has_the_laws(*np.reshape(found[len(expected) :], (-1, 3)).T)


def test_levy_areas_are_used_and_never_left_out_in_c(tmp_path):
    srk.export("SRI1", "c", stepper=True, path=tmp_path / "step.c")
    runs = [(3, c_array(AREAS)), (3, "NULL"), (1, "NULL")]
    calls = [f"RUN(still, linear, {m}, {c_array(INCREMENTS)}, {areas})" for m, areas in runs]
    given, missing, single = np.reshape(run_c(tmp_path, calls), (3, 2))
    assert given == pytest.approx(WITH_AREAS, abs=1e-13)
    assert np.isnan(missing).all()
    assert np.isfinite(single).all()


OCTAVE_START = [
    "a = @(t, y) [sin(y(2)) + t*y(1); y(1)*y(2)/3 - cos(t)];",
    "b = @(t, y, k) [cos(y(1) + k*y(2) + t); t*y(2) + sin(k*y(1))];",
    "y = [0.3; -0.7]; rand('state', 1); randn('state', 1);",
]


def run_octave(directory, lines):
    (directory / "driver.m").write_text("\n".join(OCTAVE_START + lines))
    return numbers(tool(directory, "octave-cli", "-q", "driver.m"))


def octave_array(values):
    return json.dumps(np.asarray(values).tolist()).replace("], ", "];")


def test_the_octave_steppers_match_ours(tmp_path):
    lines, expected = [], []
    for name in SCHEMES:
        stepper_text(name, "matlab", tmp_path / f"step_{name}.m")
        for m, path, w, result in cases(name):
            call = f"step_{name}(a, b, 0.4, y, 0.1, {m}"
            call += "".join(f", {octave_array(values)}" for values in path.values())
            fields = ", ".join(
                f"'{key.replace('g', 'w_g')}', {octave_array(values + key.endswith('_row'))}"
                for key, values in w.items()
            )
            lines.append(f"printf('%.17g ', {call}{f', struct({fields})' * bool(w)}));")
            expected += list(result)
        lines.append(f"assert(all(isfinite({call}))));")
    assert run_octave(tmp_path, lines) == pytest.approx(expected, abs=1e-13)


def test_octave_draws_rows_by_their_probabilities_and_uses_levy_areas(tmp_path):
    srk.export("SRI1", stepper=True, path=tmp_path / "areas.m")
    # The same function, but it returns its variables.
    text = stepper_text("own", "matlab").replace("function y", "function w")
    (tmp_path / "srk_step.m").write_text(text.replace("sqrt_h = sqrt(h);", "return"))
    call = f"areas(@(t, y) 0*y, linear, 0.4, y, 0.1, 3, {octave_array(INCREMENTS)}"
    lines = [
        "linear = @(t, y, k) [k*y(2); y(1) + k^2*y(2)];",
        f"printf('%.17g ', {call}, {octave_array(AREAS)}));",
        f"try; {call}, []); disp(0); catch; disp(1); end",
        "w = srk_step(a, b, 0, y, 1, 2000, 0);",
        "for n = 1:2000",
        "printf('%g ', w.R_row(n) - 1, srk_step(a, b, 0, y, 1, 1, 0).Q_row - 1, w.G(n));",
        "end",
    ]
    found = run_octave(tmp_path, lines)
    assert found[:3] == pytest.approx([*WITH_AREAS, 1], abs=1e-13)
    assert has_the_laws(*np.reshape(found[3:], (-1, 3)).T)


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
    texts.append(srk.export("SRI1", "julia", stepper=True))
    for text in (*texts, *(stepper_text(name, "julia") for name in SCHEMES)):
        assert not parser.parse(text.encode()).root_node.has_error
        assert parser.parse(text.removesuffix("end\n").encode()).root_node.has_error
    assert "(; c₀, c₁, c₂, A₀, A₁, A₂, B₀, B₁, B₂, α, β₁, β₂, β₃, β₄,\n        order = " in texts[0]
