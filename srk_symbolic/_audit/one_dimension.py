"""Gets the variables of a test equation from a solver that takes only one variable at a time.

There are two ways, and both run the solver many times on the same path and the same draws.
Replaying runs it once for each variable, with the other variables taken from their own runs. That
is exact and cheap, but needs a solver that only adds up its evaluations. Any other solver, such as
one with derivatives or Newton's method, is run on ordinary scalar equations scaled by ε, and its
results are expanded numerically in ε.
"""

from dataclasses import dataclass
from functools import cache
from math import factorial, prod
from typing import Any, TypeAlias

import numpy as np

from conditions.audit.brownian import Array
from conditions.audit.samples import Setting, Stream
from conditions.audit.systems import PolynomialSDE, SDETerm, whole_system
from conditions.bad_input import InputError
from conditions.exact.algebra import to_float
from conditions.series.structures import in_one_dimension
from conditions.series.trees import Node, halves_of, symmetries
from conditions.steps.step import DRIFT, TIME
from srk_symbolic._audit.runner import OneStep, Runner, RunPlan
from srk_symbolic._audit.sde import Coefficients

#: A colour (0 for the drift, k for noise k), and the orders of the derivative by t and by x.
_Derivative: TypeAlias = tuple[int, int, int]
_Product: TypeAlias = tuple[_Derivative, ...]

_PAIRS = 6  # Each equation is run at this many pairs of scales ±ε.
# These are the choices for the largest ε. The second suits single precision.
_WIDTHS = (0.06, 0.25)


class _Replayed:
    """One variable of a system, presented to the solver as a one-dimensional equation.

    Its n-th evaluation takes the other variables from the n-th evaluation in their own runs.
    """

    size, noise_index = 1, np.zeros(1, int)

    def __init__(self, terms: list[SDETerm], noises: int, setting: Setting) -> None:
        self.noises, self._terms, self._setting = noises, terms, setting
        self.arguments: list[Array] = []
        self.others: list[_Replayed] = []

    def field(self, colour: int, t: Any, y: Any) -> Any:
        call, y = len(self.arguments), np.asarray(y)
        self.arguments.append(y - self._setting.origin)
        value = np.zeros_like(y)
        for term in self._terms:
            if term.colour == colour:
                value += to_float(term.coefficient) * prod(
                    t - self._setting.t0 if f == TIME else self.others[f].arguments[call]
                    for f in term.factors
                )
        return value[()]


def _replay(system: PolynomialSDE, setting: Setting) -> RunPlan:
    variables = [
        _Replayed([term for term in system.terms if term.variable == n], system.noises, setting)
        for n in range(system.size)
    ]
    for variable in variables:
        variable.others = variables
    equations, units = list(map(Coefficients, variables)), setting.units(system)

    def ends(step: OneStep) -> Array:
        for variable in variables:
            variable.arguments = []
        return (np.concatenate(list(map(step, equations))) - setting.origin) / units

    return RunPlan(ends, system.size)


def _product(node: Node) -> _Product:
    ((_, derivatives),) = in_one_dimension((node,))  # type: ignore[misc]
    return derivatives  # type: ignore[has-type]


@dataclass(frozen=True)
class _Design:
    """Random equations, and how to turn the terms of their expansions into a system's variables.

    ``equations`` give each derivative its value at the start. A variable of order n/2 is a linear
    combination of the equations' terms in εⁿ, and its row of ``weights`` has the coefficients.
    """

    equations: list[dict[_Derivative, float]]
    weights: Array


@cache
def _design(nodes: tuple[Node, ...], noises: int) -> _Design:
    """Choose random one-dimensional equations from whose expansions the variables follow.

    In one dimension, trees with the same derivatives share one term. The first such tree gets the
    whole term, and the others get 0.
    """
    derivatives = sorted({derivative for node in nodes for derivative in _product(node)})
    products: dict[int, dict[_Product, None]] = {}
    for node in whole_system(halves_of(nodes[-1:]), noises, "general").nodes:
        if set(_product(node)) <= set(derivatives):
            products.setdefault(halves_of((node,)), {})[_product(node)] = None
    rng, most = np.random.default_rng(0), max(map(len, products.values()))
    shape = most + most // 3 + (most > 1), len(derivatives)
    values = rng.uniform(0.5, 1.3, shape) * rng.choice([-1, 1], shape)
    equations = [dict(zip(derivatives, row, strict=True)) for row in values.tolist()]
    shares: dict[_Product, Array] = {}
    for same_level in products.values():
        matrix = [[prod(equation[d] for d in p) for p in same_level] for equation in equations]
        shares.update(zip(same_level, np.linalg.pinv(matrix), strict=True))
    zeros = np.zeros(len(equations))
    weights = [shares.pop(_product(node), zeros) * symmetries(node[1]) for node in nodes]
    return _Design(equations, np.array(weights))


def _expansion(system: PolynomialSDE, setting: Setting, width: float) -> RunPlan:
    """A plan that finds the variables by fitting a polynomial in ε to the solver's results.

    With the noise scaled by ε and the time by ε², the term in εⁿ has the trees of order n/2.
    """
    design, levels = _design(system.nodes, system.noises), np.array(system.levels)
    nodes = np.cos(np.pi * (np.arange(2 * _PAIRS) + 0.5) / (2 * _PAIRS))
    runs = [
        Coefficients(_Scaled(equation, scale / setting.h**0.5, system.noises, setting))
        for equation in design.equations
        for scale in (width * nodes).tolist()
    ]

    def terms(degree: int) -> Array:
        powers = np.linalg.pinv(nodes[:, None] ** np.arange(1, degree + 1))[levels - 1]
        each = design.weights[:, :, None] * (powers / width ** levels[:, None])[:, None, :]
        return each.reshape(system.size, -1)

    weights = terms(len(nodes))
    # The difference from a fit of lower degree estimates both truncation and rounding errors.
    doubts = weights - terms(len(nodes) - 2)

    def ends(step: OneStep) -> Array:
        values = np.concatenate(list(map(step, runs))) - setting.origin
        return np.vstack([weights @ values, 3 * abs(doubts @ values).max(axis=0)])

    return RunPlan(ends, len(runs))


class _Scaled:
    """An ordinary scalar equation with the given derivatives at the start, scaled by ε."""

    size, noise_index = 1, np.zeros(1, int)

    def __init__(
        self, equation: dict[_Derivative, float], scale: float, noises: int, setting: Setting
    ) -> None:
        self.noises, self._t0, self._origin = noises, setting.t0, setting.origin
        self._terms: list[list[tuple[float, int, int]]] = [[] for _ in range(noises + 1)]
        for (colour, i, j), value in equation.items():
            power = 1 + (colour == DRIFT) + 2 * i
            self._terms[colour].append((value * scale**power / factorial(i) / factorial(j), i, j))

    def field(self, colour: int, t: Any, y: Any) -> Any:
        y = np.asarray(y) if isinstance(y, list | tuple) else y
        # Arithmetic on a plain number is far quicker than on an array.
        is_one = isinstance(y, np.ndarray) and y.size == 1
        s, x = t - self._t0, (y.item() if is_one else y) - self._origin
        return sum(c * s**i * x**j if j else c * s**i for c, i, j in self._terms[colour]) + 0 * y


@dataclass
class ScalarRunner(Runner):
    _width: float | None = _WIDTHS[0]  # This is the largest ε, or None if the solver is replayed.

    def plan(self, system: PolynomialSDE, setting: Setting) -> RunPlan:
        if self._width is None:
            return _replay(system, setting)
        return _expansion(system, setting, self._width)

    def calls_for(self, system: PolynomialSDE) -> int:
        if self._width is None:
            return system.size
        return 2 * _PAIRS * len(_design(system.nodes, system.noises).equations)

    def choose_method(self, noises: int, structure: str) -> None:
        """Choose replaying if it agrees with the expansion in ε, and the expansion otherwise."""
        system, setting = whole_system(4, min(noises, 1), structure), Setting(origin=0)
        system = PolynomialSDE(system.size, noises, system.terms, system.nodes)

        def run(width: float | None) -> Any:
            self._width = width
            return self.sample(system, setting, 16, Stream(0))

        samples = {width: run(width) for width in _WIDTHS}
        best = min(_WIDTHS, key=lambda width: samples[width].noise)
        if abs(run(best).states - samples[best].states).max() > 1e-3:
            raise InputError(
                "a solver for one dimension is run many times on each path, so it must draw from "
                "sde.rng, or seed its generator with sde.rng.integers(2**31)"
            )
        try:
            replayed = run(None).states
        except Exception:  # The solver ran on the scaled equations, so only replaying fails.
            self._width = best
            return
        totals: dict[_Product, Array] = {}
        for node, gap in zip(system.nodes, replayed - samples[best].states, strict=True):
            totals[_product(node)] = totals.get(_product(node), 0) + gap / symmetries(node[1])
        if max(abs(gap).mean() for gap in totals.values()) > 1e-5 + 3 * samples[best].noise:
            self._width = best
