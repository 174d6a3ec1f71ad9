"""The equation F = image(F) of implicit stages, solved by a loop in the graph.

F holds the stages' values of the drift. Of several roots we want the one that small steps lead to.
In one variable that is the first root in the direction of the drift, so the iteration follows the
flow F' = image(F) − F from F = 0. Each pass is a step of Newton's method with a shift on the
diagonal (pseudo-transient continuation). The shift is 0 unless a step has been rejected: because
the matrix was not positive, or because a second correction with the same matrix was not much
smaller than the first (Deuflhard's natural monotonicity test).
"""

import math
from collections.abc import Sequence

from sympy.utilities.iterables import strongly_connected_components

from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.backends.graphs.handles import Handle, rows_of
from srk_symbolic._simulation.backends.graphs.linearised import ByElimination, Linearised

# A path's trouble, which is 0 if it has none. The larger one wins.
SEVERAL_ROOTS, NO_ROOT = 1.0, 2.0

MOST_COUPLED = 8  # Elimination is spelled out, and grows with the cube of this number.
_PATIENCE = 120  # After so many passes it starts again, and any root will do.
_MOST_PASSES = 150
_CONTRACTION = 1 / 3  # Plain steps towards the root of a cubic, from afar, just meet this.
_FAST = 1 / 16  # Below it the second correction is safe to add.
_SMALL_SHIFT = 0.1  # Below it, each step that is taken is followed by a try without a shift.
_SETTLED = 1e-16  # the estimate of the next correction, against the size of the state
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
            body = _one_pass(image, len(given), linearised)
            *values, _, _, _, met = trouble.loop(body, *start, 0.0, 1.0, 0.0, 0.0, *fixed)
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


def _one_pass(image: Routine, given: int, linearised: type[Linearised]) -> Routine:
    """It carries F, the shift, the one to fall back on from 0, the passes and the trouble."""
    graph, count = Graph(), len(image.outputs)
    rows = rows_of(graph, 2 * count + given + 5)
    guess, (shift, spare, passes, trouble) = rows[:count], rows[count : count + 4]
    others, scales, rate = rows[count + 4 : -count - 1], rows[-count - 1 : -1], rows[-1]

    def misses(values: Sequence[Handle]) -> list[Handle]:
        images = shift.included(image, [*values, *others])
        return [value - found for value, found in zip(values, images, strict=True)]

    miss = misses(guess)
    sizes = [scale + abs(value) for scale, value in zip(scales, guess, strict=True)]
    nudges = [size + rate.of("minimum", abs(m), rate) for size, m in zip(sizes, miss, strict=True)]
    system = linearised(image, [*guess, *others], shift, nudges)
    first = system.solved(miss)
    trial = [value - step for value, step in zip(guess, first, strict=True)]
    second = system.solved([m - shift * s for m, s in zip(misses(trial), first, strict=True)])

    sizes = [size + abs(step) for size, step in zip(sizes, first, strict=True)]
    floor = system.largest(sizes) * 1e-6 + _TINY
    weights = [1.0 / (size + floor) for size in sizes]
    length, rest = (
        system.largest([abs(step) * weight for step, weight in zip(steps, weights, strict=True)])
        for steps in (first, second)
    )

    # A test holds where it is positive, so none holds for a NaN.
    passes = passes + 1.0
    is_finite = math.inf - system.largest([abs(m) for m in miss])
    is_allowed = system.is_positive.choose(1.0, length.choose(passes - _PATIENCE, 1.0))
    contracts, is_noise = length * _CONTRACTION - rest + _TINY, _NOISE - length - rest
    is_taken = is_allowed.choose(contracts.choose(1.0, is_noise), 0.0)
    is_close = contracts.choose(length * _SETTLED - rest * rest + _TINY, 1.0)
    is_done = is_finite.choose(shift.choose(0.0, is_taken.choose(is_close, 0.0)), 1.0)
    restarts = is_done.choose(0.0, 0.5 - abs(passes - _PATIENCE))

    is_fast, carried = length * _FAST - rest, []
    for value, tried, step in zip(guess, trial, second, strict=True):
        moved = is_taken.choose(is_fast.choose(tried - step, tried), value)
        carried.append(is_finite.choose(restarts.choose(0.0, moved), math.nan))
    spare = shift.choose(shift * is_taken.choose(1 / 3, 4.0), spare)
    tries_none = is_taken.choose(shift.choose(_SMALL_SHIFT - spare, 1.0), 0.0)
    carried += [restarts.choose(0.0, tries_none.choose(0.0, spare)), spare]
    trouble = is_finite.choose(system.is_positive.choose(trouble, SEVERAL_ROOTS), trouble)
    has_passes = _MOST_PASSES - passes
    carried += [passes, is_done.choose(trouble, has_passes.choose(trouble, NO_ROOT))]
    return graph.routine(_positions([*carried, is_done.choose(0.0, has_passes)]))
