"""The moment recursion, for a linear SDE and a polynomial f.

A step is linear in Z = (Y − c, 1), so it maps the tensor of Z's moments to the next one. The
centre c follows the mean of Y, or a central moment would be a difference of huge numbers. Each
step's error is bounded entry by entry, and an adjoint pass weighs each entry's effect on the mean.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
import sympy as sp

from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.enclosures.cells import Sloped
from srk_symbolic._simulation.means.enclosures.expressions import constant
from srk_symbolic._simulation.means.enclosures.intervals import EPS, Interval
from srk_symbolic._simulation.means.estimate import Estimate, NoEstimateError
from srk_symbolic._simulation.means.laws.degrees import degree_in
from srk_symbolic._simulation.means.laws.outcomes import Outcomes, continuous_among
from srk_symbolic._simulation.means.transition import Transition
from srk_symbolic._simulation.problems.problem import TIME

_ENTRIES_AT_ONCE = 10**6
_MOST_NODES = 64  # of one Gauss rule
_MAGNIFIED = 1024  # Scales up an uncertainty, so that rounding does not swallow its effect.
_HIGHER_ORDERS = 2  # A safety factor for the second-order terms that the bound leaves out.
_MOST_DOUBT = 1e-3  # With more total error in the steps' matrices, those terms might matter.


def degree_of(transition: Transition) -> int | None:
    """The degree of f, if it is a polynomial and the SDE is linear."""
    problem = transition.problem
    f, state = problem.functional, problem.state
    if not (problem.is_symbolic and isinstance(f, sp.Expr) and f.is_polynomial(*state)):
        return None
    for entry in (entry for field in transition.stepper.fields for entry in field):
        for x in entry.free_symbols & {*state}:
            if not entry.is_polynomial(x) or entry.diff(x).has(*state):
                return None
    return max(1, int(sp.Poly(f, *state).total_degree()))


def exact_outcomes(transition: Transition, degree: int) -> Outcomes | None:
    """Outcomes that give the moments up to this degree exactly, if there are any.

    On a linear SDE the step is a polynomial in its normal variables, so a Gauss rule is exact.
    """
    stepper, nodes = transition.stepper, {}
    for draw in continuous_among(stepper.draws):
        own = degree_in(draw, transition.stepper.unrolled, stepper.fields, transition.problem.state)
        if own is None or own * degree >= 2 * _MOST_NODES:
            return None
        nodes[draw] = own * degree // 2 + 1
    return Outcomes(stepper.draws, nodes) if nodes else transition.outcomes


def by_moments(transition: Transition, steps: int, degree: int) -> Estimate:
    weights, affine = transition.outcomes.weights, _AffineMaps(transition, steps)
    start = Interval(transition.start[:, 0, 0], transition.start[:, 1, 0])
    centres, d = [np.array(transition.problem.initial)], len(transition.problem.initial)
    # The initial value is a step of one outcome from the origin.
    placing, doubt = np.zeros((2, 1, d + 1, d + 1))
    placing[0, d, d], doubt[0, :d, d] = 1, start.distance(centres[0])
    moments = np.zeros((d + 1) ** degree)
    moments[-1] = 1
    errors = [_local_error(placing, doubt, np.ones(1), moments, degree)]
    so_far = doubt[0]
    for n in range(steps):
        middle, radius = affine.at(n)
        centres.append(weights @ (middle @ np.append(centres[n], 1))[:, :d])
        maps = _centred(middle, *centres[-2:])
        doubt = radius.copy()
        reach = np.append(abs(centres[n]), 1)
        doubt[..., d] = (radius + (d + 2) * EPS * abs(middle)) @ reach + EPS * abs(maps[..., d])
        doubt[:, d] = 0
        # Add the uncertainty so far, since a moment that is computed as zero may not be zero.
        errors.append(_local_error(abs(maps) + so_far, doubt, weights, moments, degree))
        so_far = so_far + doubt.max(axis=0)
        moments = _mapped(maps, weights, moments, degree)
    if not (np.isfinite(moments).all() and np.isfinite(centres).all()):
        raise NoEstimateError("the moments become NaN or infinite, so the scheme blows up")
    if degree * so_far[:, :d].sum(axis=1).max() > _MOST_DOUBT * max(1, abs(middle[..., :d]).max()):
        raise NoEstimateError("a coefficient cancels, or jumps within rounding of a step's time")

    factors, unsure = _coefficients(transition, centres[-1], degree)
    mean = math.fsum((factors * moments)[factors != 0])
    accuracy = (unsure + EPS * abs(factors)) @ abs(moments) + abs(factors) @ errors[steps]
    for n in reversed(range(steps)):
        maps = _centred(affine.at(n)[0], centres[n], centres[n + 1])
        factors = _mapped(maps.transpose(0, 2, 1), weights, factors, degree)
        accuracy += abs(factors) @ errors[n]
    estimate = Estimate(mean, _HIGHER_ORDERS * float(accuracy), abs(mean))
    if estimate.is_within(1e-9):
        return estimate
    sampled = abs(transition.payoff(deque(transition.pilot(steps), maxlen=1)[0])).mean()
    return estimate._replace(magnitude=float(np.fmax(abs(mean), sampled)))


class _AffineMaps:
    """The matrices that take (Y, 1) through each step, for several steps at a time."""

    def __init__(self, transition: Transition, steps: int) -> None:
        self._transition, self._steps = transition, steps
        self._d = len(transition.problem.initial)
        self._chunk = max(1, _ENTRIES_AT_ONCE // (transition.outcomes.count * (self._d + 1) ** 2))
        self._held: dict[int, tuple[Array, Array]] = {}

    def at(self, n: int) -> tuple[Array, Array]:
        """A matrix for each outcome, and the bounds on the errors of its entries."""
        is_autonomous = self._transition.is_autonomous
        n = 0 if is_autonomous else n
        if n not in self._held:
            first = n - n % self._chunk
            span = np.arange(first, 1 if is_autonomous else min(first + self._chunk, self._steps))
            self._held = dict(zip(span.tolist(), self._matrices(span), strict=True))
        return self._held[n]

    def _matrices(self, span: np.ndarray) -> Iterator[tuple[Array, Array]]:
        d, transition = self._d, self._transition
        # Axes: row, end, outcome, step, column.
        if transition.enclosed_step is None:
            corners = np.stack([np.eye(d, d + 1)] * 2, axis=1)
            images = [transition.enclose(Interval, corners, n, self._steps) for n in span]
            ends = np.stack(images, axis=3)
            ends[..., :d] -= ends[:, ::-1, ..., d:]
        else:
            origins = np.zeros((d, 4, len(span) * d))
            origins[:, 2:] = np.tile(np.eye(d), len(span))[:, None]
            found = transition.enclose(Sloped, origins, span.repeat(d), self._steps)
            found = found.reshape(d, 4, -1, len(span), d)
            ends = np.concatenate([found[:, 2:], found[:, :2, ..., :1]], axis=-1)
        entries = Interval(*ends.transpose(1, 3, 2, 0, 4))
        middle, radius = np.zeros((2, len(span), transition.outcomes.count, d + 1, d + 1))
        middle[..., :d, :], middle[..., d, d] = entries.middle, 1
        radius[..., :d, :] = entries.distance(entries.middle)
        return zip(middle, radius, strict=True)


def _centred(maps: Array, before: Array, after: Array) -> Array:
    centred = maps.copy()
    centred[:, :-1, -1] = maps[:, :-1] @ np.append(before, 1) - after
    return centred


def _mapped(maps: Array, weights: Array, tensor: Array, degree: int) -> Array:
    """The mean over the outcomes of the tensor, with the map applied along each axis."""
    tensors = tensor[None]
    for _ in range(degree):
        tensors = (maps @ tensors.reshape(len(tensors), maps.shape[1], -1)).transpose(0, 2, 1)
    terms = tensors.reshape(len(maps), -1) * weights[:, None]
    while (count := len(terms)) > 1:  # By halves, so that rounding grows only like log(count).
        terms[: count // 2] += terms[count - count // 2 :]
        terms = terms[: count - count // 2]
    return terms[0]


def _local_error(maps: Array, doubt: Array, weights: Array, moments: Array, degree: int) -> Array:
    """A bound on what one step adds to the error of each moment."""
    roundings = degree * maps.shape[1] + math.log2(len(maps)) + 4
    plain = _mapped(abs(maps), weights, abs(moments), degree)
    # The effect is convex in the entries' error ``doubt``, so magnifying it can only overstate it.
    shaken = _mapped(abs(maps) + _MAGNIFIED * doubt, weights, abs(moments), degree)
    return abs(shaken - plain) / _MAGNIFIED + roundings * EPS / 2 * plain


def _coefficients(transition: Transition, centre: Array, degree: int) -> tuple[Array, Array]:
    """f as a tensor in (Y − centre, 1), expanded exactly, and the errors of its entries."""
    problem, d = transition.problem, len(centre)
    shift = {x: x + sp.Rational(c) for x, c in zip(problem.state, centre.tolist(), strict=True)}
    end = Interval.of_given(problem.interval[1])
    factors, unsure = np.zeros((2, *[d + 1] * degree))
    for powers, factor in sp.Poly(problem.functional.xreplace(shift), *problem.state).terms():
        place = tuple(np.repeat(range(d + 1), [*powers, degree - sum(powers)]))
        ends = (constant(factor.xreplace({TIME: sp.Rational(t)})) for t in (end.low, end.high))
        value = Interval.hull(*ends)
        factors[place], unsure[place] = value.middle, value.distance(value.middle)
    return factors.ravel(), unsure.ravel()
