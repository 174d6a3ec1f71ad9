"""The search for random tableaux, against the exact expansion, with which it shares no code."""

import json

import numpy as np
import pytest
from support import ROOT

import srk_symbolic as srk
from families.outcomes.equations import LEAST_PROBABILITY, Equations, Shape
from families.outcomes.norms import SquaredNorm

pytestmark = pytest.mark.xdist_group("search")  # They share the compiled loops.


def unknowns(file):
    shape = Shape(file["stages"])

    def row(outcome):
        entries = [x for i, line in enumerate(outcome["A"]) for x in line[:i]] + outcome["weights"]
        excess = float(outcome["probability"]) - float(LEAST_PROBABILITY)
        return [*entries, *(outcome["cross"][i] for i in shape.crossing), max(excess, 0) ** 0.5]

    return shape, np.array(list(map(row, file["outcomes"])), dtype=float)


def norms(shape, x):
    return SquaredNorm(shape, len(x), 2, 6), SquaredNorm(shape, len(x), 1, 8)


def test_the_witness_meets_the_equations_with_the_reference_norms_and_true_slopes():
    shape, x = unknowns(json.loads((ROOT / "tests/conditions/witness.json").read_text()))
    equations, step = Equations(shape), 1e-6 * np.random.default_rng(0).normal(size=x.shape)
    assert abs(equations.residuals(x)).max() < 1e-13 < abs(equations.residuals(x + step)).max()
    change = (equations.residuals(x + step) - equations.residuals(x - step)) / 2
    assert equations.jacobian(x) @ step.ravel() == pytest.approx(change, abs=1e-13)
    for norm, reference in zip(norms(shape, x), (2.3985041, 1.5117177), strict=True):
        value, gradient = norm(x)
        assert round(value**0.5, 7) == reference
        assert (gradient * step).sum() == pytest.approx(
            (norm(x + step)[0] - norm(x - step)[0]) / 2, rel=1e-6
        )


def test_a_short_search_finds_a_scheme_that_the_expansion_confirms():
    shares = []
    found = srk.search(seed=1, iterations=0, progress=shares.append)
    assert found.digits >= 30
    assert "holds to" in str(found).replace("\n", " ")
    assert found.tableau.source.startswith("srk search --stages babaab --outcomes 16 --seed 1")
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_too_few_stages_end_at_the_time_limit(cli):
    done = cli("search", "--stages", "abab", "--outcomes", 3, "--timeout", 0.5, "--json")
    assert (done.status, done.json) == (1, {"tableau": None})
    assert cli("search", "--stages", "bbb").status == 2
