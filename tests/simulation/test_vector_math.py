"""The kernel's own elementary functions, over all doubles."""

import math
from functools import cache

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.kernel.building import Kernel
from srk_symbolic._simulation.problems.as_written import to_formula

X, Y = sp.symbols("x y", real=True)
FUNCTIONS = ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asinh"]
SIZES = [0, 5e-324, 2e-308, 2.3e-308, 1e-160, 0.5, 1, 2, 3, 31, 32, 50, 709.7, 709.8, 710.4, 710.5]
SIZES += [745, 746, 2.0**28, 2.0**53, 1e150, 1e155, 1.7e308, math.inf, math.nan]
EDGES = np.array([sign * size for size in SIZES for sign in (1.0, -1.0)])
MOST_ULPS = 4


@cache
def kernel(text):
    return Kernel(routine_of([to_formula(text, {"x": X, "y": Y})], {X: 0, Y: 1}), 2)


def ours(text, x, y=0.0):
    return kernel(text).applied([x, y])[0]


def ulps(values, truth):
    """How far off they are; infinite where a NaN, an infinity or the sign of a zero differs."""
    with np.errstate(all="ignore"):
        distance = abs(values - truth) / np.spacing(abs(truth))
    is_same = (values == truth) | (np.isnan(values) & np.isnan(truth))
    distance = np.where(is_same, 0, np.nan_to_num(distance, nan=np.inf))
    return np.where((np.signbit(values) != np.signbit(truth)) & ~np.isnan(truth), np.inf, distance)


def arguments(rng, count):
    return np.concatenate(
        [
            rng.integers(0, 2**64, count, dtype=np.uint64).view(float),
            rng.choice([-1, 1], count) * 10 ** rng.uniform(-10, 10, count),
            rng.uniform(-760, 760, count),
            rng.uniform(-4, 4, count),
            1 + rng.normal(size=count) * 10 ** rng.uniform(-16, 0, count),
            rng.integers(0, 2 ** rng.integers(1, 30, count)) * (math.pi / 2),
            EDGES,
        ]
    )


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_within_a_few_ulps_everywhere(name):
    x = arguments(np.random.default_rng(0), 50_000)
    values = ours(f"{name}(x)", x)
    with np.errstate(all="ignore"):
        assert ulps(values, getattr(np, name)(x)).max() <= MOST_ULPS
    some = np.flatnonzero(np.isfinite(values) & (abs(x) < 1e12) & (x != 0))[::1000]
    with mp.workprec(120):
        truth = np.array([float(getattr(mp, name)(value)) for value in x[some]])
    assert ulps(values[some], truth).max() <= MOST_ULPS
    assert ulps(values[some] * (1 + 2e-15), truth).max() > MOST_ULPS


def test_powers_are_within_a_few_ulps_everywhere():
    rng = np.random.default_rng(1)
    x = arguments(rng, 50_000)
    x[np.isnan(x)] = math.nan  # C libraries differ on NaN^0 for a signalling NaN.
    exponents = [rng.uniform(-33, 33, len(x)), rng.uniform(-1.1, 1.1, len(x)), rng.permutation(x)]
    pairs = [(x, y) for y in (*exponents, rng.integers(-40, 40, len(x)).astype(float))]
    pairs.append([grid.ravel() for grid in np.meshgrid(EDGES, EDGES)])
    with np.errstate(all="ignore"):
        for base, y in pairs:
            assert ulps(ours("x^y", base, y), np.power(base, y)).max() <= MOST_ULPS
        for y in (0.3, -2.75, 11):
            assert ulps(ours(f"x^({y})", x), np.power(x, float(y))).max() <= MOST_ULPS


def test_bounds_and_exact_values_hold():
    rng = np.random.default_rng(2)
    near = rng.integers(-9, 9, 100_000) * math.pi / 2 + rng.normal(size=100_000) * 1e-8
    assert max(abs(ours(f"{name}(x)", near * k)).max() for name, k in BOUNDED) == 1
    assert ours("cosh(x)", near * 1e-9).min() == 1
    for name, x, value in (("exp", 0, 1), ("log", 1, 0), ("cos", 0, 1), ("sin", math.pi / 2, 1)):
        assert ours(f"{name}(x)", np.array([x], dtype=float)) == value
    assert (ours("x^y", np.ones(9), rng.normal(size=9)) == 1).all()


BOUNDED = [("sin", 1), ("cos", 1), ("tanh", 6)]


def test_a_value_does_not_depend_on_the_paths_beside_it():
    x = np.random.default_rng(3).uniform(0, 9, 512)
    mixed = np.where(np.arange(512) % 2, x, math.inf)
    for name in FUNCTIONS:
        assert (ours(f"{name}(x)", x) == ours(f"{name}(x)", mixed))[1::2].all()
