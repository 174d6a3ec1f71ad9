"""Solvers in other languages, audited through the files."""

import numpy as np
import pytest
from support import module, tool

import srk_symbolic as srk

C_DRIVER = r"""
#include <stdio.h>
#include <stdlib.h>
#include "equation.c"
#include "step.c"

static double uniform(void *state) { (void)state; return rand() / (RAND_MAX + 1.0); }

int main(void)
{
    for (int path = 0; path < 3000; path++) {
        double y[AUDIT_D], w[20];
        audit_start(y);
        srk_draw(AUDIT_M, uniform, NULL, w);
        FAULT;
        srk_step(audit_drift, audit_diffusion, NULL, AUDIT_D, AUDIT_M, AUDIT_T0, y, AUDIT_H, w);
        for (int i = 0; i < AUDIT_D; i++) printf(i ? ",DIGITS" : "DIGITS", y[i]);
        puts("");
    }
}
"""
OCTAVE_DRIVER = """
sde = equation(); n = 1500; randn('seed', 1);
dW = sqrt(sde.h) * randn(sde.m, n);
y = repmat(sde.y0, 1, n);
slope = @(t, y) sde.drift(t, y) * sde.h + sde.diffusion(t, y, 1) .* dW(1, :) ...
    + sde.diffusion(t, y, 2) .* dW(2, :);
first = slope(sde.t0, y);
dlmwrite('ends.csv', [y + (first + slope(sde.t0 + sde.h, y + first)) / 2; dW]', 'precision', 17);
"""
FORTRAN_DRIVER = """
program euler
use srk_audit
implicit none
double precision :: y(audit_d), start(audit_d), slope(audit_d), u
integer :: path, k
call random_init(.true., .true.)
call audit_start(start)
do path = 1, 1500
    call audit_drift(audit_t0, start, slope)
    y = start + audit_h * slope
    do k = 1, audit_m
        call random_number(u)
        call audit_diffusion(audit_t0, start, k, slope)
        y = y + sign(sqrt(audit_h), u - 0.5d0) * slope
    end do
    write (*, '(*(D24.16))') y
end do
end program
"""


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize(("fault", "digits", "weak"), [("", "%g", 2), ("w[1] = w[0]", "%f", 0)])
def test_a_solver_in_c(fault, digits, weak, cli, file, tmp_path):
    assert cli("audit", "--noises", 2, "-o", "equation.c").status == 0
    cli("export", "RI6", "--stepper", "-o", "step.c")
    file("main.c", C_DRIVER.replace("FAULT", fault).replace("DIGITS", digits))
    tool(tmp_path, "gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c", "-lm")
    file("ends.csv", tool(tmp_path, "./a.out"))
    done = cli("audit", "ends.csv", "--noises", 2, "--order", 2, "--json", "-o", "bug.toml")
    assert (done.status, done.json["weak"], done.json["strong"]) == (int(weak < 2), weak, None)
    assert done.json["by_structure"]["scalar"]["weak"] == 2
    if fault:
        assert srk.load_problem("bug.toml").exact_mean() == 0
        assert abs(done.json["counterexample"]["measured"]) > 0.25
    else:
        assert not (tmp_path / "bug.toml").exists()


def test_a_solver_in_octave_with_its_path(cli, file, tmp_path):
    cli("audit", "--noises", 2, "--order", 1.5, "-o", "equation.m")
    tool(tmp_path, "octave-cli", file("driver.m", OCTAVE_DRIVER))
    found = cli("audit", "ends.csv", "--noises", 2, "--json").json
    table = {
        name: (row["strong"], row["strong_is_sharp"]) for name, row in found["by_structure"].items()
    }
    assert (found["calculus"], found["weak"]) == ("stratonovich", 1)
    assert table["commutative"] == (1, True)
    assert table["general"] == (0.5, False)  # The file does not say whether areas were used.


def test_a_solver_in_fortran(cli, file, tmp_path):
    cli("audit", "--noises", 2, "--structure", "commutative", "--order", 1.5, "-o", "equation.f90")
    tool(tmp_path, "gfortran", "-std=f2018", "equation.f90", file("main.f90", FORTRAN_DRIVER))
    file("ends.txt", tool(tmp_path, "./a.out"))
    found = cli("audit", "ends.txt", "--noises", 2, "--structure", "commutative", "--json").json
    assert (found["calculus"], found["weak"]) == ("ito", 1)


def test_the_julia_equation_parses(tmp_path):
    parsers, julia = module("tree_sitter"), module("tree_sitter_julia")
    srk.audit_equation(tmp_path / "equation.jl", noises=2, order=1.5)
    tree = parsers.Parser(parsers.Language(julia.language())).parse(
        (tmp_path / "equation.jl").read_bytes()
    )
    assert not tree.root_node.has_error


@pytest.mark.parametrize(
    ("name", "calculus", "suffix"), [("RI6", "ito", "csv"), ("RS1", "stratonovich", "npy")]
)
def test_a_problem_file_through_simulate(name, calculus, suffix, cli):
    cli("audit", "--noises", 1, "--order", 2, "--calculus", calculus, "-o", "equation.toml")
    options = ("--steps", 1, "--paths", 3000, "--backend", "numpy", "-o", f"ends.{suffix}")
    assert cli("simulate", name, "--problem", "equation.toml", *options).status == 0
    done = cli(
        "audit", f"ends.{suffix}", "--noises", 1, "--structure", "scalar", "--order", 2, "--json"
    )
    assert (done.status, done.json["weak"], done.json["calculus"]) == (0, 2, calculus)


def euler_ends(tmp_path, tame=0, small_step=False, rows=1500):
    """With the increments in the last column."""
    srk.audit_equation(tmp_path / "equation.py", noises=1, order=1.5, small_step=small_step)
    exec((tmp_path / "equation.py").read_text(), sde := {})
    t, h, y = sde["t0"], sde["h"], np.repeat(sde["y0"][:, None], rows, axis=1)
    dW, a = np.random.default_rng(1).normal(0, h**0.5, rows), sde["drift"](t, y)
    ends = (
        y + a * h / (1 + tame * h * np.linalg.norm(a, axis=0)) + sde["diffusion"](t, y)[:, 0] * dW
    )
    return np.vstack([ends, dW]).T


def test_taming_is_not_taken_for_a_fault(tmp_path):
    found = srk.audit_end_states(euler_ends(tmp_path, tame=1), noises=1, order=1)
    assert not found.by_structure["general"].weak_is_sharp
    assert "write the equation again with small_step" in found.undecided
    assert srk.audit_end_states(
        euler_ends(tmp_path, 1, small_step=True), noises=1, order=1, strong=0.5
    )


HEADER = [*(f"y{n}" for n in range(1, 22)), "tag", "dW1"]


def as_text(table, header=HEADER, delimiter=","):
    return "\n".join(
        delimiter.join(map(str, row)) for row in [*([header] if header else []), *table.tolist()]
    )


@pytest.mark.parametrize(
    "written",
    [
        lambda table: as_text(table, None, " "),
        lambda table: as_text(table[:, ::-1], HEADER[::-1], "\t").encode("utf-16"),
        lambda table: (
            "\ufeff" + as_text(table, delimiter=";").replace(".", ",").replace("\n", "\r\n")
        ),
        lambda table: "My run\n\n# " + as_text(table.astype(np.float32)),
        lambda table: as_text(np.c_[np.arange(len(table)), table], ["", *HEADER]),
    ],
)
def test_end_states_as_programs_write_them(written, file, tmp_path):
    found = srk.audit_end_states(file("ends.csv", written(euler_ends(tmp_path))), noises=1)
    assert (found.strong, found.weak, found.by_structure["additive"].strong) == (0.5, 1, 1)


def changed(table, place, value):
    table[place] = value
    return table


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (lambda table: "", "it is empty"),
        (lambda table: "x,y\n1,2", "it has 1 row, and an audit needs at least 100"),
        (lambda table: as_text(table[:, :2], ["x", "y"]), "not the variables of a test equation"),
        (lambda table: as_text(table[:, 1:], None), "not the variables of a test equation"),
        (lambda table: as_text(table[:, 1:], HEADER[1:]), "no column y1;"),
        (lambda table: as_text(table, [*HEADER[:-1], "dZ"]), "column 23 is named 'dZ'"),
        (lambda table: as_text(table, [*HEADER[:-1], "dH1"]), "no column dW1"),
        (lambda table: as_text(table, [*HEADER[:-1], "t"]), "whole paths"),
        (lambda table: as_text(table) + "\n1,2", "line 1502 has 2 values, not 23"),
        (lambda table: as_text(table).replace("0.5,", "oops,", 1), "line 2, column 3: 'oops'"),
        (lambda table: as_text(changed(table, (7, 4), np.nan)), "path 8 has nan in column 5"),
        (lambda table: as_text(changed(table, (3, 21), 0)), "the column tag"),
        (lambda table: as_text(table[[0] * 200, :-1], HEADER[:-1]), "end in the same state"),
        (lambda table: as_text(np.tile(table[:150], (10, 1))), "repeat after 150 paths"),
        (lambda table: as_text(table * [*[1] * 22, 0.8]), "the mean of dW1*dW1 is 0.6"),
        (
            lambda table: as_text(changed(table, np.s_[:, -1], np.sign(table[:, -1]))),
            "only 2 values",
        ),
        (lambda table: b"\x93NUMPY\0\0\1\2\3", "not a text file"),
    ],
)
def test_end_states_that_cannot_be_judged(written, message, cli, file, tmp_path):
    done = cli("audit", file("ends.csv", written(euler_ends(tmp_path))).name, "--noises", 1)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("srk: error: ends.csv: ")
    assert message in done.err


def test_a_file_for_another_equation_and_bad_flags(cli, file, tmp_path):
    np.save(tmp_path / "ends.npy", euler_ends(tmp_path))
    file("short.npy", (tmp_path / "ends.npy").read_bytes()[:500])
    for arguments, message in [
        (("ends.npy", "--noises", 2), "with 1 general noise, not with 2 general noises"),
        (("ends.npy", "--noises", 1, "--structure", "additive"), "not with 1 additive noise"),
        (("short.npy", "--noises", 1), "not a whole .npy file"),
        (("missing.csv", "--noises", 1), "no such file"),
        (("ends.npy", "--noises", 1, "-o", "equation.c"), "takes a .toml file"),
        (("--noises", 1), "give -o FILE"),
        (("--noises", 1, "-o", "equation.rs"), "end its name in"),
        (("--noises", 2, "--order", 3, "-o", "equation.c"), "reaches weak order 2"),
    ]:
        done = cli("audit", *arguments)
        assert (done.status, message in flat(done.err)) == (2, True), done.err
