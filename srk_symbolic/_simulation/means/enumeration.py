"""The mean of f as a sum over every sequence of the steps' outcomes.

Each state is an interval, which bounds its rounding. In one dimension, equal states are merged.
"""

import math
from typing import NamedTuple

import numpy as np

from conditions.bad_input import InputError
from conditions.wording import option
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.enclosures.cells import Sloped
from srk_symbolic._simulation.means.enclosures.intervals import EPS, Interval
from srk_symbolic._simulation.means.estimate import MAY_BLOW_UP, Estimate, NoEstimateError
from srk_symbolic._simulation.means.transition import Transition

MOST_IMAGES = 10**7  # the most states to compute in all, for a tree that needs merging to fit
_FEW_IMAGES = 20_000
_SUMMING = 32 * EPS  # relative error of NumPy's pairwise sum, and of the products before it


class Atoms(NamedTuple):
    """A discrete law: states of shape (d, 2 ends, atoms), weights, and their relative error."""

    states: Array
    weights: Array
    weight_error: float

    def estimate(self, values: Interval) -> Estimate:
        """The mean of a function with these values at the states."""
        middle = values.middle
        magnitude = float((self.weights * abs(middle)).sum())
        spread = float((self.weights * values.distance(middle)).sum())
        rounding = (self.weight_error + _SUMMING) * (magnitude + spread)
        underflow = 1e-300 * float(values.largest.max())  # of the weights
        accuracy = spread + rounding + underflow
        return Estimate(float((self.weights * middle).sum()), accuracy, magnitude)


def first_atoms(transition: Transition) -> Atoms:
    return Atoms(transition.start, np.ones(1), 0.0)


def by_enumeration(transition: Transition, steps: int, most_images: float = math.inf) -> Estimate:
    """The mean of f. Gives up once it expects to compute more than ``most_images`` states."""
    atoms, count = first_atoms(transition), transition.outcomes.count
    for n in range(steps - 1):
        before = len(atoms.weights)
        most_images -= before * count
        atoms = advanced(transition, atoms, n, steps)
        now = len(atoms.weights)
        # Extrapolate the number of atoms as a power of n. A small law says too little about which.
        degree = math.log(now / before) / math.log1p(1 / n) if n and now > 500 else 0
        sizes = now * (np.arange(n + 1, steps) / (n + 1)) ** degree
        if count * sizes.sum() > most_images:
            raise NoEstimateError
    parts, chunk = [], max(1, 10**5 // count)
    for first in range(0, len(atoms.weights), chunk):  # The last law is never held whole.
        span = slice(first, first + chunk)
        part = atoms._replace(states=atoms.states[..., span], weights=atoms.weights[span])
        ends = _branched(transition, part, steps - 1, steps, len(atoms.weights))
        values = _finite(transition.enclose_payoff(Interval, ends.states)[None])
        parts.append(ends.estimate(Interval(*values[0])))
    return Estimate(*map(math.fsum, zip(*parts, strict=True)))


def advanced(transition: Transition, atoms: Atoms, n: int, steps: int) -> Atoms:
    """The law after step n."""
    atoms = _branched(transition, atoms, n, steps, len(atoms.weights))
    return _merged(atoms) if len(atoms.states) == 1 else atoms


def _branched(transition: Transition, atoms: Atoms, n: int, steps: int, size: int) -> Atoms:
    """The atoms after step n, unmerged. They may be part of a larger law of ``size`` atoms."""
    states, outcomes = atoms.states, transition.outcomes
    # Plain intervals widen by a factor at each step, which only the last few steps can afford.
    # Before those, and while the states are few, the slower mean-value form keeps them tight.
    is_early = size * outcomes.count <= _FEW_IMAGES or steps - n > 6
    if len(states) == 1 and transition.enclosed_step is not None and is_early:
        images = _by_mean_value(transition, states, n, steps)
    else:
        images = transition.enclose(Interval, states, n, steps)
    weights = np.outer(outcomes.weights, atoms.weights).ravel()
    return Atoms(_finite(images.reshape(len(states), 2, -1)), weights, atoms.weight_error + 2 * EPS)


def _by_mean_value(transition: Transition, states: Array, n: int, steps: int) -> Array:
    """Enclose step n in mean-value form: the midpoint's image, plus slope times distance."""
    given = Interval(*states[0])
    middle, ones = given.middle, np.ones(states.shape[2])
    centre = transition.enclose(Interval, np.array([[middle, middle]]), n, steps)[0]
    whole = transition.enclose(Sloped, np.array([[*states[0], ones, ones]]), n, steps)[0]
    offset = Interval(*whole[2:]) * (given - Interval(middle, middle))
    found = Interval(*whole[:2]).narrowed(Interval(*centre) + offset)
    return np.array([[found.low, found.high]])


def _merged(atoms: Atoms) -> Atoms:
    """States that rounding cannot tell apart become one interval that holds them all."""
    order = np.argsort(atoms.states[0, 0], kind="stable")
    low, high = atoms.states[0][:, order]
    shift = np.maximum(np.diff(low), abs(np.diff(high)))
    is_new = shift > np.minimum((high - low)[1:], (high - low)[:-1])
    if is_new.all():
        return Atoms(np.array([[low, high]]), atoms.weights[order], atoms.weight_error)
    firsts = np.flatnonzero(np.r_[True, is_new])
    states = np.array([[low[firsts], np.maximum.reduceat(high, firsts)]])
    rounding = EPS * np.diff(firsts, append=len(low)).max()
    weights = np.add.reduceat(atoms.weights[order], firsts)
    return Atoms(states, weights, atoms.weight_error + rounding)


def _finite(ends: Array) -> Array:
    if np.isfinite(ends).all():
        return ends
    if not (Interval(ends[:, 0], ends[:, 1]).smallest < 1e300).all():
        raise InputError(
            "some paths become NaN or infinite, so there is no exact mean; "
            f"{option('paths')} counts them, and more steps may avoid them"
        )
    raise NoEstimateError(MAY_BLOW_UP)
