"""The equation F = image(F) of implicit stages, solved by a loop in the graph.

F holds the stages' values of the drift. Of several roots we want the one that small steps lead to.
In one variable that is the first root in the direction of the drift, so the iteration follows the
flow F' = image(F) − F from F = 0. Each pass is a step of Newton's method with a shift on the
diagonal (pseudo-transient continuation). The shift is 0 unless a step has been rejected: because
the matrix was not positive, or because a second correction with the same matrix was not much
smaller than the first (Deuflhard's natural monotonicity test). A matrix counts as positive if its
determinant and its trace are.
"""

import math
from collections.abc import Sequence

from sympy.utilities.iterables import strongly_connected_components

from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.backends.graphs.handles import Handle, Operand, rows_of
from srk_symbolic._simulation.backends.graphs.linearised import ByElimination, Linearised

# A path's "trouble" is a code for how solving went, and 0 if all went well. The largest is kept.
SEVERAL_ROOTS, NO_ROOT = 1.0, 2.0

MOST_COUPLED = 8  # unknowns in one system; its unrolled elimination grows with their cube
_MOST_PLAIN = 20
_PATIENCE = 120  # After this many passes the iteration restarts, and accepts any root.
_MOST_PASSES = 150
# A step is accepted if its second correction is below this share of the first. Newton's method
# on a cubic, started far from the root, only just passes: its share is 8/27.
_CONTRACTION = 1 / 3
_FAST = 1 / 16  # Below this share of the first, the second correction is safe to add.
_SMALL_SHIFT = 0.1  # Below this shift, each accepted step is followed by a try without one.
_SETTLED = 1e-16  # Stop when the next correction is predicted to be this small, relatively.
_NOISE = 1e-8  # A correction this small that does not shrink is the drift's own rounding.
_TINY = 1e-290


class TooCoupledError(Exception):
    """More components depend on each other than can be eliminated in a routine."""


def roots(
    unknowns: Sequence[Handle],
    images: Sequence[Handle],
    states: Sequence[Handle],
    linearised: type[Linearised],
) -> tuple[list[Handle], Handle]:
    """The values that make each unknown equal to its image, and the trouble in finding them.

    ``states`` has, for each unknown, the component of the state that it moves.
    """
    graph, found = unknowns[0].graph, list(unknowns)
    whole, given = graph.cut(_positions(images), _positions(unknowns))
    others, trouble = [Handle(graph, n) for n in given], Handle(graph, graph.number(0))
    rate = 1.0 / trouble.of("h")
    for block in _blocks(whole):
        own = [unknowns[n] for n in block]
        values = trouble.included(whole.only(block), [*found, *others])
        image, given = graph.cut(_positions(values), _positions(own))
        if min(image.rows, default=len(own)) < len(own):
            if linearised is ByElimination and len(own) > MOST_COUPLED:
                raise TooCoupledError
            scales = [abs(states[n]) * rate for n in block]
            start = [states[n].finite_or(0.0) * 0.0 for n in block]  # in the shape of the state
            fixed = [*(Handle(graph, n) for n in given), *scales, rate]
            plain = _plain_pass(image, len(given), linearised)
            *values, _, is_open = trouble.loop(plain, 1.0, *start, 0.0, 1.0, *fixed)
            damped = _damped_pass(image, len(given), linearised)
            *values, _, _, _, met = trouble.loop(
                damped, is_open, *values, 0.0, 1.0, 0.0, 0.0, *fixed
            )
            values = [(met - SEVERAL_ROOTS).choose(math.nan, value) for value in values]
            trouble = trouble.of("maximum", trouble, met)
        for n, value in zip(block, values, strict=True):
            found[n] = value
    return found, trouble


def _positions(handles: Sequence[Handle]) -> list[int]:
    return [handle.position for handle in handles]


def _blocks(image: Routine) -> list[list[int]]:
    """Unknowns that depend on each other, in an order in which they can be solved for."""
    span = range(len(image.outputs))
    edges = [(n, row) for n in span for row in image.only([n]).rows if row in span]
    return [sorted(block) for block in strongly_connected_components((span, edges))]


class _Corrections:
    """Two corrections of F with one matrix, as part of a loop's body.

    The body's rows are F, ``carried`` more loop variables, the ``given`` other inputs of the image,
    the scales of F, and 1/h. A test such as ``contracts`` is true where positive, so never for NaN.
    """

    def __init__(self, image: Routine, carried: int, given: int) -> None:
        self._image, count = image, len(image.outputs)
        rows = rows_of(Graph(), 2 * count + carried + given + 1)
        self.guess, self.carried = rows[:count], rows[count : count + carried]
        self._given = rows[count + carried : -count - 1]
        self._scales, self._rate = rows[-count - 1 : -1], rows[-1]

    def _misses(self, values: Sequence[Handle]) -> list[Handle]:
        images = self._rate.included(self._image, [*values, *self._given])
        return [value - found for value, found in zip(values, images, strict=True)]

    def compute(self, linearised: type[Linearised], shift: Operand) -> None:
        guess, rate, miss = self.guess, self._rate, self._misses(self.guess)
        sizes = [scale + abs(value) for scale, value in zip(self._scales, guess, strict=True)]
        nudges = [s + rate.of("minimum", abs(m), rate) for s, m in zip(sizes, miss, strict=True)]
        system = linearised(self._image, [*guess, *self._given], shift, nudges)
        first = system.solved(miss)
        trial = [value - step for value, step in zip(guess, first, strict=True)]
        left = self._misses(trial)
        if isinstance(shift, Handle):
            left = [m - shift * step for m, step in zip(left, first, strict=True)]
        second = system.solved(left)

        sizes = [size + abs(step) for size, step in zip(sizes, first, strict=True)]
        floor = system.largest(sizes) * 1e-6 + _TINY
        weights = [1.0 / (size + floor) for size in sizes]
        self.length, rest = (
            system.largest([abs(s) * weight for s, weight in zip(steps, weights, strict=True)])
            for steps in (first, second)
        )
        self.is_positive = system.is_positive
        self.is_finite = math.inf - system.largest([abs(m) for m in miss])
        self.contracts = self.length * _CONTRACTION - rest + _TINY
        self.is_noise = _NOISE - self.length - rest
        self.is_unsettled = rest * rest - self.length * _SETTLED
        is_fast = self.length * _FAST - rest
        self._corrected = [is_fast.choose(z - s, z) for z, s in zip(trial, second, strict=True)]

    def moved(self, is_taken: Handle) -> list[Handle]:
        return [is_taken.choose(*pair) for pair in zip(self._corrected, self.guess, strict=True)]


def _plain_pass(image: Routine, given: int, linearised: type[Linearised]) -> Routine:
    """A pass without a shift, which is all that most paths need, and much cheaper.

    The loop variables are F, the number of passes, and whether F is still unsettled.
    """
    step = _Corrections(image, 2, given)
    step.compute(linearised, 0.0)
    passes, is_taken = step.carried[0] + 1.0, step.is_positive.choose(step.contracts, 0.0)
    goes_on = is_taken.choose(step.is_unsettled.choose(_MOST_PLAIN - passes, 0.0), 0.0)
    outputs = [*step.moved(is_taken), passes, is_taken.choose(step.is_unsettled, 1.0), goes_on]
    return passes.graph.routine(_positions(outputs))


def _damped_pass(image: Routine, given: int, linearised: type[Linearised]) -> Routine:
    """A pass with an adaptive shift, for the paths that plain passes did not settle.

    The loop variables are F, the shift, a spare shift to use if a try without one is rejected,
    the number of passes, and the trouble.
    """
    step = _Corrections(image, 4, given)
    shift, spare, passes, trouble = step.carried
    step.compute(linearised, shift)
    passes = passes + 1.0
    is_allowed = step.is_positive.choose(1.0, step.length.choose(passes - _PATIENCE, 1.0))
    is_taken = is_allowed.choose(step.contracts.choose(1.0, step.is_noise), 0.0)
    is_settled = step.contracts.choose(step.is_unsettled.choose(0.0, 1.0), 1.0)
    is_done = step.is_finite.choose(shift.choose(0.0, is_taken.choose(is_settled, 0.0)), 1.0)
    restarts = is_done.choose(0.0, 0.5 - abs(passes - _PATIENCE))

    outputs = [
        step.is_finite.choose(restarts.choose(0.0, f), math.nan) for f in step.moved(is_taken)
    ]
    spare = shift.choose(shift * is_taken.choose(1 / 3, 4.0), spare)
    tries_none = is_taken.choose(shift.choose(_SMALL_SHIFT - spare, 1.0), 0.0)
    outputs += [restarts.choose(0.0, tries_none.choose(0.0, spare)), spare, passes]
    trouble = step.is_finite.choose(step.is_positive.choose(trouble, SEVERAL_ROOTS), trouble)
    has_passes = _MOST_PASSES - passes
    outputs.append(is_done.choose(trouble, has_passes.choose(trouble, NO_ROOT)))
    return passes.graph.routine(_positions([*outputs, is_done.choose(0.0, has_passes)]))
