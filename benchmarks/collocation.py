"""Means of a scheme with normal variables, on a nonlinear equation in one or two variables.

The mean u of f at the end, as a function of the state, is held as a spline on a grid. One step back
in time is a Gauss–Hermite mean of u over the results of `srk.Stepper`, so no tree is involved. The
equation must not depend on the time. A path that leaves the grid is put back on its edge.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial.hermite_e import hermegauss
from scipy.interpolate import make_interp_spline

import srk_symbolic as srk

SPREADS = {"H": 12**-0.5}  # of the variables that are not standard


class GridLine(NamedTuple):
    """The grid's points for one variable. An angle goes round from ``high`` to ``low``.

    A higher ``degree`` of the splines is unstable unless the drift points inwards at the edges.
    """

    low: float
    high: float
    count: int
    degree: int = 7
    is_angle: bool = False

    def points(self):
        return np.linspace(self.low, self.high, self.count, endpoint=not self.is_angle)

    def basis(self, x):
        """At each x, the splines that are 1 at one point of the grid and 0 at the others."""
        ones = np.eye(self.count)
        if self.is_angle:
            closed = np.append(self.points(), self.high), np.vstack([ones, ones[0]])
            return make_interp_spline(*closed, self.degree, bc_type="periodic")(x)
        return make_interp_spline(self.points(), ones, self.degree)(np.clip(x, self.low, self.high))


def tensor(vectors):
    """Every choice of one entry from each, as columns."""
    return np.array([part.ravel() for part in np.meshgrid(*vectors, indexing="ij")])


def gauss_rule(variables, nodes):
    """The increment, which moves the state the most, gets twice the nodes of the others."""
    names = [variable.split("_")[0] for variable in variables]
    rules = [hermegauss(2 * nodes if name == "W" else nodes) for name in names]
    draws = tensor([x * SPREADS.get(name, 1) for name, (x, _) in zip(names, rules, strict=True)])
    return draws, tensor([weights / weights.sum() for _, weights in rules]).prod(axis=0)


def mean(scheme, problem, steps, lines, nodes=4):
    step = srk.Stepper(scheme, problem)
    start, end = map(float, problem.interval)
    draws, weights = gauss_rule(step.variables, nodes)
    grid = tensor([line.points() for line in lines])
    # The last row of the transition starts from the initial state.
    states = np.column_stack([grid, np.array(problem.initial, dtype=float)])
    rows = []
    for part in np.array_split(states, states.shape[1] // 100 + 1, axis=1):
        count = part.shape[1]
        ends = step(
            start, part.repeat(len(weights), 1), (end - start) / steps, np.tile(draws, count)
        )
        bases = [line.basis(x.reshape(count, -1)) for line, x in zip(lines, ends, strict=True)]
        factors = [bases[0].transpose(0, 2, 1) * weights, *bases[1:]]
        rows += [reduce(np.matmul, factors) if bases[1:] else factors[0].sum(axis=2)]
    transition = np.concatenate(rows).reshape(states.shape[1], -1)
    values = sp.lambdify(problem.state, problem.functional)(*grid)
    for _ in range(steps - 1):
        values = transition[:-1] @ values
    return float(transition[-1] @ values)
