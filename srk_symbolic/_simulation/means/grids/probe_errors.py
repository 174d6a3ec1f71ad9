"""The errors that a spline grid's probes cannot see: rounding, kinks, and narrow features.

A probe is the middle of a cell. A grid's points alternate between nodes and probes. Each result
has a row for each outcome of the step, and a column for each cell.
"""

import numpy as np

from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.enclosures.cells import Probed
from srk_symbolic._simulation.means.enclosures.intervals import Interval
from srk_symbolic._simulation.means.grids.axis import Axis, largest_in_runs
from srk_symbolic._simulation.means.transition import Transition


class ProbeErrors:
    """Bounds on what probes miss, with ``cells`` cells over each step's range of states."""

    def __init__(self, transition: Transition, axis: Axis, ranges: Array, cells: int) -> None:
        self._transition, self._steps = transition, len(ranges)
        self._common: tuple[Array, Array] | None = None
        if transition.is_autonomous and len(ranges) > 2:
            # One grid serves all steps, if its cells are no shorter than those of any step's grid.
            ends = axis.coordinate(ranges[1:])
            size = int(cells * np.ptp(ends) / np.ptp(ends, axis=1).max())
            if size <= 4 * cells:
                points = axis.points((ranges[1:].min(), ranges[1:].max()), 2 * size + 1)
                images = transition.images(points[None, 1::2], 1, self._steps)[0]
                self._common = points[2:-1:2], self.of_step(1, points, images)

    def of_step(self, n: int, points: Array, images: Array) -> Array:
        """How far step n may stray, on each cell, from a smooth map through the probes' images."""
        if n == 0 or self._common is None:
            return Interval(*self._enclosed(n, points)[0, -2:]).distance(images)
        nodes, shifts = self._common
        places = np.searchsorted(nodes, points[::2])
        return np.array(largest_in_runs(shifts, places[:-1], places[1:]))

    def of_payoff(self, n: int, points: Array, values: Array) -> Array:
        """How far f after the last step may stray from a smooth function through these values."""
        found = self._transition.enclose_payoff(Probed, self._enclosed(n, points))
        return Interval(*found[-2:]).distance(values)

    def _enclosed(self, n: int, points: Array) -> Array:
        left, probes, right = points[:-1:2], points[1::2], points[2::2]
        offset, ones = Interval.outward(left - probes, right - probes), np.ones(len(probes))
        ends = np.array([[left, right, ones, ones, offset.low, offset.high, probes, probes]])
        if points[0] == points[-1]:  # The grid is just the initial value, so use its enclosure.
            ends[0, :2] = ends[0, -2:] = self._transition.start[0]
        return self._transition.enclose(Probed, ends, n, self._steps)
