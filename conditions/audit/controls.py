"""Control variates: functions of a step's random input whose means are known exactly.

If a solver's result is a combination of them, its mean follows without sampling error. They are
polynomials in the Brownian path, and functions of what the solver drew from our generator.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from conditions.audit.brownian import Array
from conditions.exact.algebra import to_float
from conditions.series.integrals import mean_of_draws
from conditions.steps.variables import Draw

_MOST_OWN_CONTROLS = 72


class OwnDraw(NamedTuple):
    """Identifies one of the random numbers that a solver draws itself, by its ``position``.

    It is standard normal if ``chances`` is empty. Otherwise its value is the index of an outcome,
    and ``chances`` has the probability of each.
    """

    position: int
    chances: tuple[float, ...] = ()


class Centred(NamedTuple):
    """A function of ``draw`` that has mean 0.

    For a normal draw it is the Hermite polynomial of degree ``number``. For a discrete draw it is
    the indicator of the outcome ``number``, minus that outcome's probability.
    """

    draw: OwnDraw
    number: int


Control: TypeAlias = tuple[Draw, ...] | tuple[Centred, ...]
#: For each Draw or OwnDraw, a value for each path. It is NaN where no such draw was made.
Inputs: TypeAlias = Mapping[Any, Array]


@cache
def own_controls(draws: tuple[OwnDraw, ...], degree: int) -> tuple[Control, ...]:
    """The simplest products of centred functions of different draws."""

    def products(first: int, left: int) -> Iterator[tuple[Centred, ...]]:
        if not left:
            yield ()
        for position, draw in enumerate(draws[first:] if left else (), first):
            for number in range(1, len(draw.chances) or left + 1):
                rest = products(position + 1, left - (1 if draw.chances else number))
                yield from ((Centred(draw, number), *tail) for tail in rest)

    found = (product for total in range(1, degree + 1) for product in products(0, total))
    return tuple(islice(found, _MOST_OWN_CONTROLS))


def centred(control: Control, inputs: Inputs, paths: slice = slice(None)) -> Array:
    """The control less its mean, on these paths."""
    product = np.ones_like(next(iter(inputs.values()))[paths])
    for factor in control:
        product *= _value(factor, inputs, paths)
    return product - (to_float(mean_of_draws(control)) if isinstance(control[0], Draw) else 0)


def _value(factor: Draw | Centred, inputs: Inputs, paths: slice) -> Array | float:
    if isinstance(factor, Draw):
        return inputs[factor][paths]
    (draw, number), zero = factor, 0.0
    if draw not in inputs:
        return zero
    values = inputs[draw][paths]
    if draw.chances:
        found = (values == number) - draw.chances[number]
    else:
        found = hermeval(values, [0] * number + [1])
    # The solver decides whether to draw before it sees the value, so using 0 for a missing draw
    # keeps the mean at 0.
    return np.where(np.isnan(values), zero, found)
