"""The backward recursion by broken lines with proved error bands, for any expressions in 1D.

Let u_n(x) be the mean of f at the end, from the state x before step n. On each cell, u_n lies in a
band around the line between its two nodes. Interval bounds on the slope of a step tell how far it
bends that line. The band narrows like the cells' width squared at a kink, and the width at a jump.
"""

from typing import NamedTuple

import numpy as np

from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.means.enclosures.cells import Sloped, across_cells, off_chord
from srk_symbolic._simulation.means.enclosures.intervals import EPS, Interval
from srk_symbolic._simulation.means.enumeration import Atoms, advanced, first_atoms
from srk_symbolic._simulation.means.estimate import MAY_BLOW_UP, Estimate, NoEstimateError
from srk_symbolic._simulation.means.grids.axis import Axis, largest_in_runs
from srk_symbolic._simulation.means.transition import Transition

MOST_ATOMS = 20_000  # The first steps are enumerated, up to a law of this size.
# The budget of cells × outcomes × steps. It is larger without t in the equation, since one
# enclosure of the step then serves all steps.
_WORK, _AUTONOMOUS_WORK = 4 * 10**6, 2 * 10**7
_MOST_IMAGES = 10**6  # of one step
_AIM = 1e-7  # An error below this share of the mean of |f| needs no finer grid.


class _Map(NamedTuple):
    """A function on a grid: at the nodes, and its range and slopes on the cells."""

    nodes: Interval
    cells: Interval
    slopes: Interval

    def between(self, first: int, last: int) -> "_Map":
        def cut(part: Interval, end: int) -> Interval:
            return Interval(part.low[..., first:end], part.high[..., first:end])

        return _Map(cut(self.nodes, last + 1), cut(self.cells, last), cut(self.slopes, last))


class _Band(NamedTuple):
    """A broken line near u. ``errors`` bound its distance from u, and ``sizes`` estimate E|f|."""

    nodes: Array
    values: Array
    errors: Array
    sizes: Array

    def over(self, first: np.ndarray, last: np.ndarray) -> tuple[Interval, Interval, Array]:
        """The line's values and slopes, and the largest error, on each run of cells."""
        left, right = self.values[:-1], self.values[1:]
        slopes = (right - left) / np.diff(self.nodes)
        rows = [-np.minimum(left, right), np.maximum(left, right), -slopes, slopes, self.errors]
        low, high, least, most, error = largest_in_runs(np.array(rows), first, last)
        return Interval(-low, high), Interval.outward(-least, most, 3), error

    def runs(self, span: Interval) -> tuple[np.ndarray, np.ndarray]:
        """The first and last cell that each span meets. No true state lies beyond the grid."""
        first, last = (np.searchsorted(self.nodes[1:-1], end) for end in (span.low, span.high))
        return first, last


def by_bracket(
    transition: Transition, steps: int, most_atoms: int = MOST_ATOMS, effort: float = 1.0
) -> Estimate:
    """The mean of f, with a proved bound on its error. ``effort`` scales the number of cells."""
    atoms, done, count = first_atoms(transition), 0, transition.outcomes.count
    while done < steps - 1 and len(atoms.weights) * count <= most_atoms:
        atoms, done = advanced(transition, atoms, done, steps), done + 1
    sample = np.concatenate([states[0, :256] for states in transition.pilot(steps)][done:])
    if not np.isfinite(sample).all():
        raise NoEstimateError("some paths become NaN or infinite")
    low, centre, high = np.quantile(sample, [0.1, 0.5, 0.9])
    axis = Axis(centre, (high - low) / 2 or np.ptp(sample) or abs(centre) or 1.0)
    ranges = _ranges(transition, atoms, axis, done, steps)
    work = _AUTONOMOUS_WORK if transition.is_autonomous else _WORK
    cells = effort * min(work / (steps - done), _MOST_IMAGES) / count
    for share in (1 / 16, 1):
        nodes = _nodes(axis, sample, ranges, max(50, int(share * cells)))
        band = _first_band(transition, nodes, ranges, steps)
        found = _estimate(band, atoms)
        if found.is_within(_AIM):
            break
    if not np.isfinite(found.accuracy):
        raise NoEstimateError(MAY_BLOW_UP)
    return found


def _on_grid(transition: Transition, nodes: Array, n: int | None, steps: int) -> _Map:
    """Enclose step n on a grid, with a row for each outcome. If n is None, enclose f instead."""
    ones = np.ones(len(nodes) - 1)
    points, cells = np.array([[nodes, nodes]]), np.array([[nodes[:-1], nodes[1:], ones, ones]])
    if n is None:
        at_nodes = Interval(*transition.enclose_payoff(Interval, points))
        ends = transition.enclose_payoff(Sloped, cells)
    else:
        at_nodes = Interval(*transition.enclose(Interval, points, n, steps)[0])
        ends = transition.enclose(Sloped, cells, n, steps)[0]
    on_cells = Sloped(Interval(*ends[:2]), Interval(*ends[2:]))
    span = across_cells(at_nodes, on_cells, np.diff(nodes))
    for side in _sides(at_nodes):  # The image of a cell must hold the rounded images of its nodes.
        span = span.hull(side)
    return _Map(at_nodes, span, on_cells.slope)


def _sides(nodes: Interval) -> list[Interval]:
    return [Interval(nodes.low[..., s], nodes.high[..., s]) for s in (slice(-1), slice(1, None))]


def _ranges(transition: Transition, atoms: Atoms, axis: Axis, done: int, steps: int) -> Array:
    """Intervals that are proved to hold every path, after ``done`` steps and after each more."""
    low, high, ranges = atoms.states[0, 0].min(), atoms.states[0, 1].max(), []
    for n in range(done, steps + 1):
        if not max(-low, high) < 1e300:
            raise NoEstimateError(MAY_BLOW_UP)
        high = max(high, low + 1e-290, np.nextafter(low, np.inf))
        ranges.append((low, high))
        if n < steps:
            # Short cells at the ends, which may be near the edge of a root's or logarithm's domain.
            near = (high - low) * np.geomspace(1e-15, 0.01, 40)
            nodes = np.unique([*axis.points((low, high), 300), *(low + near), *(high - near)])
            images = _on_grid(transition, nodes, n, steps).cells
            if np.isnan(images.width).any():
                raise NoEstimateError(MAY_BLOW_UP)
            low, high = images.low.min(), images.high.max()
    return np.array(ranges)


def _nodes(axis: Axis, sample: Array, ranges: Array, cells: int) -> Array:
    """Grid nodes, dense where sampled paths are and sparse out to all that can be reached."""
    low, high = ranges.min(), ranges.max()
    core = axis.coordinate(np.array([sample.min(), sample.max()])) + np.array([-0.5, 0.5])
    around = np.clip(axis.centre + axis.scale * np.sinh(core), low, high)
    layouts = [
        (0.3, np.clip(np.quantile(sample, np.linspace(0, 1, 33)), low, high)),
        (0.5, axis.points(around, 200)),
        (0.2, axis.points((low, high), 2000)),
    ]
    skeleton = np.unique(np.concatenate([points for _, points in layouts]))
    rank = sum(
        share * np.interp(skeleton, points, np.linspace(0, 1, len(points)))
        for share, points in layouts
    )
    nodes = np.interp(np.linspace(0, 1, cells + 1), rank, skeleton)
    return np.unique(np.concatenate([nodes, ranges.ravel()]))


def _first_band(transition: Transition, nodes: Array, ranges: Array, steps: int) -> _Band:
    """Run the recursion backwards through the steps, each on the nodes within its range."""
    places, weights = np.searchsorted(nodes, ranges), transition.outcomes.weights
    window = nodes[places[-1, 0] : places[-1, 1] + 1]
    band = _last_band(window, _on_grid(transition, window, None, steps))
    whole = _on_grid(transition, nodes, 0, steps) if transition.is_autonomous else None
    if whole is not None:
        runs = band._replace(nodes=nodes).runs(whole.cells)
    for back in range(1, len(ranges)):
        first, last = places[-1 - back]
        window = nodes[first : last + 1]
        if whole is None:
            step = _on_grid(transition, window, steps - back, steps)
            band = _earlier_band(band, window, step, band.runs(step.cells), weights)
        else:
            offset, size = places[-back, 0], len(band.errors)
            low, high = (np.clip(run[:, first:last] - offset, 0, size - 1) for run in runs)
            band = _earlier_band(band, window, whole.between(first, last), (low, high), weights)
    return band


def _band(nodes: Array, values: Array, doubt: Array, bend: Array, sizes: Array) -> _Band:
    """A band, widened by the rounding of the interpolation and the average that will use it."""
    rounding = 16 * EPS * np.maximum(abs(values[:-1]), abs(values[1:]))
    return _Band(nodes, values, (doubt + bend + rounding) * (1 + 1e-9), sizes)


def _last_band(nodes: Array, payoff: _Map) -> _Band:
    values = payoff.nodes.middle
    doubt = payoff.nodes.distance(values)
    bend = np.fmin(off_chord(payoff.slopes, np.diff(nodes)), payoff.cells.width)
    bend[np.isnan(payoff.cells.width)] = np.nan
    return _band(nodes, values, np.maximum(doubt[:-1], doubt[1:]), bend, abs(values))


def _earlier_band(
    later: _Band, nodes: Array, step: _Map, runs: tuple[np.ndarray, np.ndarray], weights: Array
) -> _Band:
    """The band one step before ``later``.

    Its error is the mean over the outcomes of the later band's error, the effect of rounding, and
    the distance from its chord of the later line composed with the step.
    """
    heights, slopes, inherited = later.over(*runs)
    images = step.nodes.middle
    shift = step.nodes.distance(images)
    doubt = np.fmin(slopes.largest * np.maximum(shift[:, :-1], shift[:, 1:]), heights.width)
    bend = np.fmin(off_chord(slopes * step.slopes, np.diff(nodes)), heights.width)
    summing = len(weights) * EPS * heights.largest
    errors = weights @ (inherited + doubt + summing)
    errors[np.isnan(step.cells.width).any(axis=0)] = np.nan
    values = weights @ np.interp(images, later.nodes, later.values)
    sizes = weights @ np.interp(images, later.nodes, later.sizes)
    return _band(nodes, values, errors, weights @ bend, sizes)


def _estimate(band: _Band, atoms: Atoms) -> Estimate:
    states = Interval(*atoms.states[0])
    heights, slopes, error = band.over(*band.runs(states))
    error += np.fmin(slopes.largest * states.width, heights.width)
    values = np.interp(states.middle, band.nodes, band.values)
    found = atoms.estimate(Interval.outward(values - error, values + error))
    sizes = np.interp(states.middle, band.nodes, band.sizes)
    return found._replace(magnitude=float(atoms.weights @ sizes))
