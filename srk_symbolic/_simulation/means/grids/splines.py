"""The backward recursion u_n(x) = E u_{n+1}(step(x)) by splines, for smooth problems in 1D.

Here u_n(x) is the mean of f at the end, from the state x before step n, and s_n is its spline.
For any functions s_n, the error of s_0 is the sum of the means of the residuals
E s_{n+1}(step(x)) − s_n(x). The residual is measured at each cell's middle, its probe. That it is
not much larger elsewhere in the cell is an assumption, which ``ProbeErrors`` checks.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.enclosures.intervals import EPS, Interval
from srk_symbolic._simulation.means.estimate import MAY_BLOW_UP, Estimate, NoEstimateError
from srk_symbolic._simulation.means.grids.axis import Axis, largest_in_runs
from srk_symbolic._simulation.means.grids.probe_errors import ProbeErrors
from srk_symbolic._simulation.means.transition import Transition

AIM = 1e-9  # the accuracy at which refining stops, as a share of the mean of |f|
_FEWEST_CELLS = 100
_MOST_IMAGES = 4 * 10**6  # of one step
_DEGREE = 7
_KNEE = 4
SAFETY = 4  # A cell's largest residual is taken as this times those at the nearby probes.
_MOST_STRETCH = 8  # cells that the image of a cell may cover
_SCAN = 10**6  # points at which a last step that cannot be enclosed is searched for narrow features


class _Level(NamedTuple):
    """The spline s_n. At the ``points`` it has error bounds, estimates of E|f|, and slopes."""

    spline: Any
    points: Array
    errors: Array
    sizes: Array
    slopes: Array


def by_splines(
    transition: Transition, steps: int, kind: "type[Recursion] | None" = None, room: float = 0
) -> Estimate:
    """The mean of f. With ``room``, step 0 has a grid too, reaching that far from the start."""
    best, kind = None, kind or Recursion
    for axis, ranges in _layouts(transition, steps, room):
        found = _refined(kind(transition, axis, ranges))
        if found is not None and (best is None or found.accuracy < best.accuracy):
            best = found
        if best is not None and best.is_within(AIM):
            break
    if best is None or not best.is_within(kind.settled):
        raise NoEstimateError
    # A function that cannot be enclosed is known only at the probes, so it must converge well. If f
    # was zero at every probe, they may all have missed where it is not.
    if not (transition.is_enclosed or (best.is_within(10 * AIM) and best.magnitude > 0)):
        raise NoEstimateError
    return best


def _layouts(transition: Transition, steps: int, first_room: float) -> Iterator[tuple[Axis, Array]]:
    """Axes to try, each with the range that the paths can reach before each step."""
    start = transition.problem.initial[0]
    # What one step does to the start, at a few times, since the noise may begin late.
    times = {*np.linspace(0, steps - 1, 5).astype(int).tolist()}
    moves = [abs(transition.images(np.array([[start]]), n, steps) - start).max() for n in times]
    axis = Axis(start, 2 * max(filter(np.isfinite, moves), default=0) or 1)
    if first_room:  # The furthest nodes of a Gauss rule lead where next to no path goes.
        axis = Axis(start, 2 * first_room, _KNEE)
    ranges, has_parted = np.full((steps, 2), start), first_room > 0
    ranges[0] = start - first_room, start + first_room
    for n in range(steps - 1):
        images = transition.images(axis.points(ranges[n], 201)[None], n, steps)
        if not (abs(images) < 1e300).all():
            raise NoEstimateError(MAY_BLOW_UP)
        low, high = images.min(), images.max()
        # A grid needs room, also where the paths have not yet parted.
        room = max(0, 1e-7 * max(-low, high, axis.scale) - (high - low))
        ranges[n + 1] = low - room, high + room
        has_parted |= bool(np.ptp(images, axis=1).any())
    if not has_parted:
        raise NoEstimateError  # The paths never part, which enumeration handles.
    yield axis, ranges
    nearest = float(abs(ranges).min())
    if (ranges * start > 0).all() and nearest < abs(start) / 4:  # as for log x of a price
        yield Axis(0, nearest), ranges


def _refined(recursion: "Recursion") -> Estimate | None:
    """Refine the grid until the error is small. A first, unchecked grid only sizes the next."""
    most = _MOST_IMAGES // (2 * recursion.transition.outcomes.count)
    most = min(max(most, _FEWEST_CELLS + 1), recursion.most_cells)
    cells, best = _FEWEST_CELLS, None
    found = recursion.run(cells, checked=False)
    while cells < most:
        # The error of a spline of degree k falls like width^(k + 1).
        needed = 1.2 * (found.accuracy / (AIM * found.magnitude + 1e-300)) ** (1 / (_DEGREE + 1))
        cells, coarse = min(most, int(cells * np.fmin(np.maximum(needed, 2), 8))), found
        if best is None and not needed < 8 and cells < most:
            found = recursion.run(cells, checked=False)
            if not found.is_within(AIM) and found.accuracy > coarse.accuracy / 8**3:
                return None  # The error falls too slowly for a smooth function.
            if not found.is_within(recursion.settled):
                continue
        found = recursion.run(cells, checked=True)
        if not np.isfinite(found.accuracy):
            continue
        is_stuck = best is not None and found.accuracy > best.accuracy / 2
        is_at_floor = recursion.has_floor and math.isclose(
            found.accuracy, coarse.accuracy, rel_tol=0.05
        )
        best = found if best is None or found.accuracy < best.accuracy else best
        if best.is_within(AIM) or is_at_floor or (is_stuck and best.is_within(recursion.settled)):
            break
    return best


@dataclass(frozen=True)
class Recursion:
    transition: Transition
    axis: Axis
    ranges: Array
    most_cells: ClassVar[int] = 3200
    # The relative accuracy that a smooth problem reaches. Above it the residuals prove little.
    settled: ClassVar[float] = 1e-6
    has_floor: ClassVar[bool] = False  # whether part of the error stays on any finer grid

    @property
    def shift_weights(self) -> Array:
        """For each outcome, the weight of an error in the state that it leads to."""
        return self.transition.outcomes.weights

    @property
    def error_weights(self) -> Array:
        """For each outcome, the weight of the next spline's error at the state that it leads to."""
        return self.transition.outcomes.weights

    def all_errors(self, errors: Array, points: Array, images: Array, values: Array) -> Array:
        """The error that a step adds at each point. Subclasses add to the spline's ``errors``."""
        return errors

    def run(self, cells: int, checked: bool) -> Estimate:
        """Unless ``checked``, the accuracy leaves out rounding and what the probes may miss."""
        level = None
        doubts = ProbeErrors(self.transition, self.axis, self.ranges, cells) if checked else None
        for n in reversed(range(len(self.ranges))):
            level = self._earlier(level, n, cells, doubts)
            if level is None:
                return Estimate(np.nan, np.inf, 0.0)
        assert level is not None
        start, middle = self.transition.problem.initial[0], len(level.points) // 2
        mean, error = level.spline(self.axis.coordinate(start)), level.errors[0]
        if level.points[0] < level.points[-1]:
            error = level.errors[middle] + level.slopes.max() * EPS * abs(start)
        return Estimate(float(mean), float(error), float(level.sizes[middle]))

    def _earlier(
        self, later: _Level | None, n: int, cells: int, doubts: ProbeErrors | None
    ) -> _Level | None:
        from scipy.interpolate import make_interp_spline

        transition, weights = self.transition, self.transition.outcomes.weights
        # The points alternate between nodes and probes. Step 0 may have only the initial value.
        is_grid = bool(n or self.ranges[0, 0] < self.ranges[0, 1])
        points = self.axis.points(self.ranges[n], 2 * cells + 1 if is_grid else 3)
        knots = self.axis.coordinate(points)
        if is_grid and not (np.diff(knots) > 0).all():
            return None
        images = transition.images(points[None], n, len(self.ranges))[0]
        values = self._values(later, images)
        means = weights @ values
        if not np.isfinite(means).all():
            return None
        nodes = slice(None, None, 2) if is_grid else slice(1)
        spline = make_interp_spline(knots[nodes], means[nodes], k=_DEGREE if is_grid else 0)
        local = abs(spline(knots[1::2]) - means[1::2])
        if doubts and later is None and not transition.is_enclosed:
            local = np.maximum(local, self._scanned(spline, n, cells))
        local = SAFETY * local
        if doubts and later is None:
            local = local + self.shift_weights @ doubts.of_payoff(n, points, values[:, 1::2])
        elif doubts and later:
            shifts = doubts.of_step(n, points, images[:, 1::2])
            local = local + self.shift_weights @ self._effect(later, images, shifts)
        sizes = weights @ (abs(values) if later is None else _at(images, later, later.sizes))
        errors = _around(local, len(points)) + (len(weights) + _DEGREE) * EPS * abs(means)
        errors = self.all_errors(errors, points, images, values)
        if later is not None:
            errors += self.error_weights @ _at(images, later, later.errors)
        slopes = abs(np.diff(means)) / np.maximum(np.diff(points), 1e-300)
        return _Level(spline, points, errors, sizes, 2 * slopes)

    def _values(self, later: _Level | None, images: Array) -> Array:
        if later is None:
            return self.transition.payoff(images.reshape(1, -1)).reshape(images.shape)
        return later.spline(self.axis.coordinate(images))

    def _means(self, later: _Level | None, n: int, points: Array) -> Array:
        images = self.transition.images(points[None], n, len(self.ranges))[0]
        return self.transition.outcomes.weights @ self._values(later, images)

    def _scanned(self, spline: Any, n: int, cells: int) -> Array:
        """The largest residual of the last step in each cell, among many probes."""
        each = max(2, _SCAN // (cells * self.transition.outcomes.count))
        points = self.axis.points(self.ranges[n], cells * each)
        residuals = abs(spline(self.axis.coordinate(points)) - self._means(None, n, points))
        return residuals.reshape(cells, each).max(axis=1)

    def _effect(self, later: _Level, images: Array, shifts: Array) -> Array:
        """For each outcome and cell, how far errors ``shifts`` in the images move the spline."""
        left, probes, right = images[:, :-1:2], images[:, 1::2], images[:, 2::2]
        shifts = shifts + 4 * EPS * self.axis.blur(probes)
        span = Interval(np.minimum(left, right), np.maximum(left, right))
        span = span.hull(Interval(probes - shifts, probes + shifts))
        first, last = (np.searchsorted(later.points[1:-1], end) for end in (span.low, span.high))
        steepest = largest_in_runs(later.slopes[None], first, np.maximum(first, last))[0]
        # If one cell's image covers many cells of the next spline, one probe cannot represent it.
        shifts = np.where(last - first > 2 * _MOST_STRETCH, span.width, shifts)
        # The ranges come from samples. A spline holds a little beyond its ends, and no further.
        x = later.points
        is_inside = (span.middle >= 2 * x[0] - x[2]) & (span.middle <= 2 * x[-1] - x[-3])
        return np.where(is_inside, steepest * shifts, np.inf)


def _at(images: Array, level: _Level, values: Array) -> Array:
    return np.interp(images, level.points, values)


def _around(local: Array, size: int) -> Array:
    """From one value per cell to one per point: the largest in the cells around it."""
    padded = np.concatenate([local[:1], local, local[-1:]])
    found = np.empty(size)
    found[::2] = np.maximum(padded[:-1], padded[1:])
    found[1::2] = np.maximum(found[:-1:2], found[2::2])
    return found
