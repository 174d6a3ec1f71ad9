"""Lévy areas: their law, and the order that they give."""

import math

import numpy as np
import pytest

import srk_symbolic as srk
from conditions.steps.variables import Continuous, Variable
from srk_symbolic._simulation.backends.noise import NoiseSource, fourier_terms
from srk_symbolic._simulation.studies.strong.paths import Follower, SharedPaths

W, H, L = (
    Variable("W", Continuous.INCREMENT, 1),
    Variable("H", Continuous.SPACE_TIME, 1),
    Variable("L", Continuous.LEVY, 2),
)
# The last three variables are the areas of the first three.
AREAS = srk.Problem(
    drift=[0] * 6,
    diffusion=[
        *np.eye(3, dtype=int).tolist(),
        *(["-x2/2", "x1/2", 0], ["-x3/2", 0, "x1/2"], [0, "-x3/2", "x2/2"]),
    ],
    initial=[0] * 6,
)
TWISTED = srk.Problem(
    state=["x", "y"],
    drift=["-x/2", "sin(x) - y"],
    diffusion=[["cos(y)", "y/2"], ["x/3", "sin(x)"]],
    initial=[1, 0.5],
    functional="x*y",
)


def assert_mean(values, wanted):
    assert abs(values.mean() - wanted) < 4 * values.std() / math.sqrt(len(values))


def test_the_areas_have_levys_law():
    source = NoiseSource([W[1], W[2], W[3], H[1], H[2], L[1, 2], L[1, 3], L[2, 3]], terms=4)
    w1, w2, w3, h1, h2, a, b, c = next(source.draws(1, 0, 400_000, 1))
    for values, wanted in [
        (a**2, 1 / 4),
        (a**4, 5 / 16),
        (np.cos(3 * a), 1 / math.cosh(3 / 2)),
        ((a**2 - (1 + w1**2 + w2**2) / 12) * w1**2, 0),
        (a * b * w2 * w3, 1 / 12),
        (a * c, 0),
        (h1**2, 1 / 12),
        (h1 * w1, 0),
    ]:
        assert_mean(values, wanted)
    with pytest.raises(AssertionError):
        assert_mean(np.random.default_rng(0).normal(0, 1 / 2, len(a)) ** 4, 5 / 16)
    # The signs come from a random walk with 64 steps.
    steps = np.random.default_rng(1).normal(0, 1 / 8, (2, 64, 20_000))
    middle, end = steps.cumsum(axis=1) - steps / 2, steps.sum(axis=1)
    area = (middle[0] * steps[1] - middle[1] * steps[0]).sum(axis=0) / 2
    space_time = middle.mean(axis=1) - end / 2
    assert_mean(area * space_time[0] * end[1], (a * h1 * w2).mean())
    assert_mean(area * space_time[1] * end[0], (a * h2 * w1).mean())


def test_the_series_is_long_enough_for_order_one():
    for noises, steps in [(2, 1), (2, 60), (3, 1024), (10, 10**6)]:
        error = math.sqrt(noises / 12) / (math.pi * fourier_terms(noises, steps))
        assert error <= steps**-0.5
        assert steps < 60 or error > steps**-0.5 / 2


@pytest.mark.parametrize("is_compiled", [False, True])
def test_all_step_counts_share_one_path_with_its_areas(is_compiled):
    """SRI2 is exact on this equation, so it ends at the same place with any steps."""
    follower = Follower(srk.Stepper("SRI2", AREAS)._step, is_compiled=False)
    walks, _ = SharedPaths([(follower, n) for n in (1, 3, 8)], is_compiled).ends(5, 0, 20_000)
    assert max(abs(walk.y - walks[0].y).max() for walk in walks) < 1e-13
    for area in walks[0].y[3:]:
        assert_mean(np.cos(3 * area), 1 / math.cosh(3 / 2))


def test_sri2_and_srs2_have_strong_order_one():
    study = srk.converge(
        ["SRI2", "SRS2"], TWISTED, [8, 16, 32], strong=True, paths=1000, backend="numpy"
    )
    assert list(study.orders.values()) == pytest.approx([1, 1], abs=0.15)


def test_both_back_ends_draw_the_same_areas_and_the_effort_counts_them():
    ours, theirs = (
        srk.converge("SRI2", TWISTED, [4, 64], paths=300, backend=b).runs
        for b in ("numba", "numpy")
    )
    assert [run.mean for run in ours] == pytest.approx([run.mean for run in theirs], rel=1e-10)
    # With p terms, two noises take 4p + 3 variables besides their increments, and 8 evaluations.
    assert [run.effort for run in ours] == [4 * (8 + 2 + 7), 64 * (8 + 2 + 11)]


def test_a_stepper_draws_areas_for_a_loop_of_ones_own():
    stepper = srk.Stepper("SRI2", AREAS)
    ends = stepper(0, np.zeros((6, 20_000)), 2, stepper.draw(20_000, np.random.default_rng(0)))
    assert_mean(ends[4] ** 2, 1)


def test_exact_means_refuse_them_and_name_the_way_out():
    with pytest.raises(srk.InputError, match=r"no Gauss rule.*no-areas"):
        srk.converge("SRI2", TWISTED, [2], exact=True)
