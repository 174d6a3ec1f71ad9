"""What the audit asks of a solver, and what it gets back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from conditions.audit.brownian import Array
from conditions.audit.controls import Inputs
from conditions.audit.systems import PolynomialSDE
from conditions.steps.variables import Draw

# A relative error that coefficients of single precision or of ten digits can leave. Nothing
# smaller is ever called a fault.
ROUNDING = 5e-7
_VALUES_AT_ONCE = 1 << 21


class Stream(NamedTuple):
    """The seeds of a sample.

    ``path`` selects the Brownian paths. ``path`` and ``draws`` together select the random numbers
    that the solver draws itself.

    The paths in which faults are sought are kept apart from those that confirm them.
    """

    path: int
    draws: int = 0
    is_for_search: bool = False


class Setting(NamedTuple):
    """One step of size ``h``, with every variable starting at ``origin``.

    None of h, the first time and the origin is 0, 1 or equal to another, since that would hide a
    wrong power of h, a wrong time, or a stage that forgets its start. ``stretched`` gives each
    variable a unit of its own, which changes nothing for a Runge-Kutta or Taylor step.
    """

    h: float = 0.64
    origin: float = 0.5
    stretched: bool = False

    @property
    def t0(self) -> float:
        return min(0.4, self.h * 5)  # Far from 0, a small step would lose its digits.

    def units(self, system: PolynomialSDE) -> Array:
        """The size of each variable after one step, as a column."""
        return self.h ** (np.array(system.levels)[:, None] / 2)


@dataclass(frozen=True, eq=False)
class Sample:
    """End states scaled to h = 1, with a row for each variable and a column for each path.

    ``inputs`` has the solver's own draws and the Brownian path, where they are known, and ``used``
    names the part of the path that the solver read. ``noise`` is the relative error in the states.
    ``shadow`` holds the states for the same paths at another step size, and ``margin`` times their
    difference from ``states`` counts as error too. If the solver cannot be run twice on a path,
    relative scatter below ``jitter`` is put down to its tolerance.
    """

    system: PolynomialSDE
    states: Array
    inputs: Inputs
    used: tuple[Draw, ...]
    noise: float = ROUNDING
    shadow: Array | None = None
    margin: float = 0.0
    jitter: float = 0.0

    @property
    def count(self) -> int:
        return int(self.states.shape[1])

    @property
    def path(self) -> dict[Draw, Array]:
        return {draw: values for draw, values in self.inputs.items() if isinstance(draw, Draw)}

    @property
    def is_discrete(self) -> bool:
        """Whether the first noise's increment takes few values."""
        increments = self.states[self.system.positions[1, ()], :2000]
        return len(np.unique(increments.round(4))) < len(increments) / 2

    def floor(self, noise: Any, scale: Any, spread: Any) -> Any:
        """The largest error that rounding or the solver's tolerance could explain."""
        return noise + np.minimum(self.jitter * scale, 3 * spread)


def pieces(first: int, last: int, rows: int) -> Iterator[slice]:
    """Slices of the paths ``first`` to ``last``, so that arrays of ``rows`` rows stay small."""
    width = max(1, _VALUES_AT_ONCE // rows)
    return (slice(start, min(start + width, last)) for start in range(first, last, width))


class Subject(Protocol):
    """The solver under audit, or a file of its end states."""

    def paths_for(self, system: PolynomialSDE, effort: float = 1) -> int:
        """The number of paths to sample. An ``effort`` above 1 asks for more than usual."""

    def sample(self, system: PolynomialSDE, setting: Setting, count: int, stream: Stream) -> Sample:
        """One step on each of ``count`` paths. The sample's system may have more variables."""
