from dataclasses import replace
from itertools import islice

import pytest
import sympy as sp
from support import tool

import srk_symbolic as srk
from benchmarks import completeness
from conditions.classes.the_59 import CONDITIONS
from families.paper import published
from families.paper.comparison import compare
from families.paper.derivations import solve_order21
from families.paper.rebuild import derive_and_compare
from families.solver.splitting import Split
from families.solver.system import Contradiction

CASES = [published.published(name) for name in published.CASES]
CONVERGING = [1, 3, 6, 10, 12, 15, 16]  # Most other starts lead to no solution, and slowly.


@pytest.fixture(scope="module")
def rebuilt():
    return srk.rebuild()


@pytest.fixture
def derivation(rebuilt):
    return rebuilt._derivations["order22"]


def test_fifteen_cases_have_solutions_and_nine_are_empty(rebuilt):
    assert (
        " ".join(rebuilt.cases)
        == "1ai 1aii 1aiii 2ai 2aii 2bi 2bii 3ai 3aii 3aiii 3bi 3bii 4aii 4aiii 4bii"
    )
    assert " ".join(rebuilt.empty) == "1bi 1bii 1biii 2aiii 2biii 3biii 4ai 4bi 4biii"
    assert rebuilt.matches_published
    assert rebuilt.needs_three_stages


def test_the_solvers_own_formulas_verify(rebuilt):
    for family in rebuilt.to_dict()["families"]:
        for derived in family["derived"]:
            assert srk.verify(derived, order=family["order"][1]).holds


def test_every_step_and_every_empty_branch_can_be_replayed_in_sympy(derivation):
    algebra = derivation.unknowns.algebra
    ring, *_ = sp.ring(algebra.symbols, sp.QQ)
    conditions = {
        n: ring(algebra.lower(p)) for n, p in derivation.unknowns.equations(CONDITIONS).items()
    }
    closed = []

    def put(poly, known):
        for variable, top, bottom in known:
            degree = max(poly.degree(variable), 0)
            poly = sum(
                (
                    poly.coeff_wrt(variable, n) * top**n * bottom ** (degree - n)
                    for n in range(1, degree + 1)
                ),
                poly.coeff_wrt(variable, 0) * bottom**degree,
            )
        return poly

    def without(poly, nonzero):
        for factor in nonzero:
            while poly and not (common := poly.gcd(factor)).is_ground:
                poly = poly.quo(common)
        return poly

    def replay(branch, known, zero, nonzero):
        def sources(origin):
            return [
                put(p, known)
                for p in ([conditions[origin.condition]] if origin.condition else zero)
            ]

        for step in branch.steps:
            variable, top, bottom = (
                ring(algebra.lower(p))
                for p in (algebra.context.gen(step.variable), step.numerator, step.denominator)
            )
            assert without(bottom, nonzero).is_ground
            assert any(
                p and without(p, [*nonzero, variable * bottom - top]).is_ground
                for p in sources(step.origin)
            )
            known = [*known, (variable, top, bottom)]
            nonzero = [put(p, known[-1:]) for p in nonzero]
        end = branch.end
        if isinstance(end, Split):
            poly = ring(algebra.lower(end.poly))
            replay(end.zero, known, [*zero, poly], nonzero)
            replay(end.nonzero, known, zero, [*nonzero, put(poly, known)])
        elif isinstance(end, Contradiction):
            # The failing substitution is the last step, so a factor may have just become zero.
            assert not all(nonzero) or any(
                p and without(p, nonzero).is_ground for p in sources(end.origin)
            )
            closed.append(end)

    replay(derivation.tree, [], [], [])
    assert len(closed) >= 20


def test_dropping_a_condition_lets_in_tableaux_that_no_family_holds():
    result = derive_and_compare([c for c in CONDITIONS if c.number != 25])
    assert not result.matches_published
    example = next(m.example for m in result.mismatches if m.example)
    assert srk.verify(example).failed == [25]


def test_altering_a_condition_changes_the_result():
    altered = [replace(c, target=sp.S.One) if c.number == 10 else c for c in CONDITIONS]
    mismatches = compare(solve_order21(altered[:10]), [published.published("order21")], 600)
    assert {mismatch.is_published for mismatch in mismatches} == {True, False}


def test_a_spoiled_formula_fails_the_comparison(derivation):
    family = published.published("3aii")
    spoiled = replace(
        family, tableau=family.tableau.with_entries({"A0[2,1]": "(1 - 2*c10*c11)/(1 - c10)"})
    )
    mismatches = compare(derivation, [spoiled if f is family else f for f in CASES], 600)
    assert {(m.name, m.is_published) for m in mismatches} == {("3aii", True), ("3aii", False)}


def test_a_missing_sliver_is_found_with_an_exact_example(derivation):
    family = published.published("4aii")
    narrowed = replace(
        family, tableau=family.tableau.replace(constraints=[*family.constraints, "c13 != 5"])
    )
    (mismatch,) = compare(derivation, [narrowed if f is family else f for f in CASES], 600)
    assert srk.verify(mismatch.example).holds
    assert mismatch.example.A0[2, 1] == 5


def test_numerical_solutions_fall_in_a_family():
    found = list(islice(completeness.solutions(CONVERGING), 4))
    assert len(found) == 4
    assert all(srk.classify(tableau, tol=completeness.TOLERANCE) for _, tableau in found)


def test_the_derivation_reads_as_a_tree_and_compiles(rebuilt, tmp_path):
    assert "Case 1b, B0_32 ≠ 0:" in rebuilt.proof()
    assert max(map(len, rebuilt.proof().split("\n"))) <= 80
    (tmp_path / "proof.tex").write_text(rebuilt.to_latex(), "utf-8")
    assert "Output written" in tool(
        tmp_path, "pdflatex", "-halt-on-error", "-interaction=nonstopmode", "proof.tex"
    )
