"""AN3 and AN4, whose orders are measured here by means that use no trees."""

import collocation
import numpy as np
import pytest
from collocation import GridLine
from support import ROOT

import srk_symbolic as srk

PROBLEMS = ROOT / "benchmarks" / "problems" / "additive"
BENES = srk.load_problem(PROBLEMS / "benes.toml")
ORDERS = [("AN4", 4, [32, 64]), ("AN3", 3, [128, 256]), ("SRA1", 2, [32, 64])]


def test_an4_has_a_smaller_error_than_the_witness():
    ours, witness = map(srk.error, ["AN4", ROOT / "tests" / "conditions" / "additive-witness.json"])
    assert (ours.order, witness.order) == (5, 5)
    assert ours.norm < witness.norm / 2


@pytest.mark.parametrize(("name", "stages"), [("AN3", 4), ("AN4", 6)])
def test_each_meets_the_limits_of_the_command_that_made_it(name, stages):
    scheme = srk.load(name)
    assert scheme.source.startswith(f"srk search --class AN --stages {stages} ")
    assert max(abs(x) for block in scheme.definition.blocks for x in getattr(scheme, block)) <= 1.5
    assert all(0 <= time <= 1 for time in (*scheme.c, *scheme.c1))


@pytest.mark.parametrize(("name", "order", "steps"), ORDERS)
def test_the_order_on_a_nonlinear_equation(name, order, steps):
    means = (collocation.mean(name, BENES, n, [GridLine(-12, 12, 340)]) for n in steps)
    coarse, fine = (mean - float(BENES.exact_mean()) for mean in means)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("name", "order", "steps"), ORDERS)
def test_the_order_with_noise_that_depends_on_the_time(name, order, steps):
    study = srk.converge(name, PROBLEMS / "varying-noise.toml", steps, exact=True)
    assert study.orders[name] == pytest.approx(order, abs=0.15)


def test_the_means_on_a_grid_are_those_of_the_moments_for_a_linear_langevin_equation():
    oscillator = srk.Problem(
        state=["q", "p"],
        drift=["p", "-q - p"],
        diffusion=[[0], [1]],
        initial=[1, 0],
        functional="q^2*p^2",
    )
    (run,) = srk.converge("AN3", oscillator, [3], exact=True).runs
    found = collocation.mean("AN3", oscillator, 3, [GridLine(-9, 9, 25)] * 2, nodes=3)
    assert found == pytest.approx(run.mean, rel=1e-5)


def test_an4_blows_up_at_a_cost_at_which_shark_is_stable():
    stiff = PROBLEMS / "fast-relaxation.toml"
    ours, theirs = (
        srk.converge(name, stiff, [steps], exact=True).runs[0].error
        for name, steps in (("AN4", 10), ("ShARK", 30))
    )
    assert abs(theirs) < 1 < 1000 < abs(ours)
