"""Enclosures hold the values and the difference quotients that mpmath finds."""

import random

import mpmath
import numpy as np
import pytest
import sympy as sp

from srk_symbolic._simulation.means.enclosures.cells import Probed, Sloped
from srk_symbolic._simulation.means.enclosures.elementary import RULES
from srk_symbolic._simulation.means.enclosures.intervals import ONE, Interval
from srk_symbolic._simulation.means.recording import enclosed

x = sp.Symbol("x", real=True)
cbrt, where = sp.Function("cbrt"), sp.Function("where")
REAL = {
    "cbrt": lambda u: mpmath.sign(u) * mpmath.cbrt(abs(u)),
    "where": lambda test, above, otherwise: above if test > 0 else otherwise,
}
EXPRESSIONS = [
    *((cbrt if name == "cbrt" else getattr(sp, name))(x) for name in RULES),
    *(x**power for power in sp.sympify("2, 3, 8, -1, -2, 1/2, -1/2, 3/2, 7/10")),
    *(2**x, x**x, sp.atan(1 / x), x / abs(x), sp.Heaviside(x - 1), where(x, x**2, 1 - x)),
    *(sp.Max(x, x**2), sp.Min(x, sp.cos(x), 0), sp.sqrt(x + abs(x)), (x + 10**8) ** 2 / 3 - x),
]


def run(expr, number):
    return enclosed([expr], [x])(None, [number])[0]


@pytest.mark.parametrize("expr", EXPRESSIONS, ids=str)
def test_values_and_slopes_are_enclosed(expr):
    sampler, function, checked = random.Random(0), sp.lambdify(x, expr, [REAL, "mpmath"]), 0
    starts = np.array([sampler.gauss(0, 1) * 10 ** sampler.uniform(-2, 1.3) for _ in range(150)])
    ends = starts + np.array([10 ** sampler.uniform(-13, 0.5) for _ in starts])
    found = run(expr, Sloped(Interval(starts, ends), ONE))
    bounds = (found.value.low, found.value.high, found.slope.low, found.slope.high)
    with mpmath.workdps(300):
        for a, b, low, high, least, most in np.broadcast(starts, ends, *bounds):
            points = [mpmath.mpf(point) for point in (a, sampler.uniform(a, b), b)]
            values = [function(point) for point in points]
            if any(isinstance(value, mpmath.mpc) for value in values) or points[0] == points[1]:
                continue
            slope = (values[1] - values[0]) / (points[1] - points[0])
            assert low <= min(values) <= max(values) <= high
            assert least <= slope <= most
            checked += high - low < 1e-6 * (1 + abs(high))
    assert checked > 5  # Enclosures that held everything would pass too.


def test_outside_the_domain_a_value_stays_undefined():
    found = run(sp.Max(sp.sin(sp.sqrt(x)) * x, 2), Interval(np.array([-2.0]), np.array([-1.0])))
    assert np.isnan(found.width).all()


def test_an_unknown_function_has_no_enclosure():
    assert enclosed([sp.floor(x)], [x]) is None


@pytest.mark.parametrize(
    ("expr", "is_hidden"),
    [
        (sp.exp(-(x**2)), False),
        (abs(x - 1), False),
        (sp.exp(-(10**12) * (100 * x - 1) ** 2), True),
        (sp.sin(1000 * x), True),
        (abs(100 * x - 1), True),
    ],
)
def test_a_probe_does_not_vouch_for_what_it_could_miss(expr, is_hidden):
    cell = Interval(np.array([-0.05]), np.array([0.05]))
    found = run(expr, Probed(Sloped(cell, ONE), Interval(np.zeros(1), np.zeros(1)), cell))
    assert found.probe.width > 0.9 if is_hidden else found.probe.width < 1e-14
