"""Two extensions of interval arithmetic that describe a function on a cell of a grid.

A plain ``Interval`` that is combined with either of them counts as a constant.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from srk_symbolic._simulation.means.enclosures.intervals import ANYTHING, TINY, ZERO, Interval, Rule


@dataclass(slots=True)
class Sloped:
    """Bounds on a function's values and difference quotients on a cell. A jump has any slope."""

    value: Interval
    slope: Interval

    def __neg__(self) -> "Sloped":
        return Sloped(-self.value, -self.slope)

    def __add__(self, other: Any) -> "Sloped":
        if isinstance(other, Interval):
            return Sloped(self.value + other, self.slope)
        return Sloped(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Any) -> "Sloped":
        if isinstance(other, Interval):
            return Sloped(self.value * other, self.slope * other)
        return Sloped(self.value * other.value, self.slope * other.value + self.value * other.slope)

    __radd__, __rmul__ = __add__, __mul__

    def apply(self, rule: Rule) -> "Sloped":
        value = rule.image(self.value)
        # Across a pole, as of 1/x, the derivative does not bound the difference quotients.
        slope = rule.slope(self.value, value).where(np.isinf(value.width), ANYTHING)
        return Sloped(value, slope * self.slope)

    def maximum(self, other: Any) -> "Sloped":
        other = Sloped(other, ZERO) if isinstance(other, Interval) else other
        slope = (
            self.slope.hull(other.slope)
            .where(self.value.low >= other.value.high, self.slope)
            .where(other.value.low >= self.value.high, other.slope)
        )
        return Sloped(self.value.maximum(other.value), slope)


@dataclass(slots=True)
class Probed:
    """Bounds on a cell, and on the value at its probe, a point inside that stands for the cell.

    While each function is smooth on the scale of the cell, only rounding widens ``probe``. A kink,
    a jump, or a smooth feature that could hide between probes widens it to the function's range on
    the cell. ``offset`` is the cell of the independent variable, minus its probe.
    """

    cell: Sloped
    probe: Interval
    offset: Interval

    def __neg__(self) -> "Probed":
        return Probed(-self.cell, -self.probe, self.offset)

    def __add__(self, other: Any) -> "Probed":
        cell, probe = (other, other) if isinstance(other, Interval) else (other.cell, other.probe)
        return Probed(self.cell + cell, self.probe + probe, self.offset)

    def __mul__(self, other: Any) -> "Probed":
        cell, probe = (other, other) if isinstance(other, Interval) else (other.cell, other.probe)
        return Probed(self.cell * cell, self.probe * probe, self.offset)

    __radd__, __rmul__ = __add__, __mul__

    def _tight(self) -> Sloped:
        """The cell's bounds narrowed by the mean-value form, which helps where terms cancel."""
        value, slope = self.cell.value, self.cell.slope
        return Sloped(value.narrowed(self.probe + slope * self.offset), slope)

    def apply(self, rule: Rule) -> "Probed":
        given = self._tight()
        cell, is_rough = given.apply(rule), np.logical_not(rule.is_gentle(given.value))
        return Probed(cell, rule.image(self.probe).where(is_rough, cell.value), self.offset)

    def maximum(self, other: Any) -> "Probed":
        if isinstance(other, Interval):
            other = Probed(Sloped(other, ZERO), other, ZERO)
        left, right = self._tight(), other._tight()
        cell = left.maximum(right)
        may_cross = (left.value.low < right.value.high) & (right.value.low < left.value.high)
        probe = self.probe.maximum(other.probe).where(may_cross, cell.value)
        return Probed(cell, probe, self.offset)


def chosen(test: Any, above: Any, otherwise: Any) -> Any:
    """``above`` where the test is positive, and ``otherwise`` elsewhere, in any arithmetic."""
    numbers = (test, above, otherwise)
    if probed := [number for number in numbers if isinstance(number, Probed)]:
        cells = [x._tight() if isinstance(x, Probed) else Sloped(x, ZERO) for x in numbers]
        cell, sides = chosen(*cells), cells[0].value
        probe = chosen(sides, *(x.probe if isinstance(x, Probed) else x for x in numbers[1:]))
        is_open = (sides.low <= 0) & (sides.high > 0)
        return Probed(cell, probe.where(is_open, cell.value), probed[0].offset)
    if any(isinstance(number, Sloped) for number in numbers):
        test, a, b = (x if isinstance(x, Sloped) else Sloped(x, ZERO) for x in numbers)
        slope = ANYTHING.where(test.value.low > 0, a.slope).where(test.value.high <= 0, b.slope)
        return Sloped(chosen(test.value, a.value, b.value), slope)
    return above.hull(otherwise).where(test.low > 0, above).where(test.high <= 0, otherwise)


def with_underflow(number: Any) -> Any:
    """The number, widened by what the operation that made it may have lost to underflow."""
    if isinstance(number, Probed):
        return Probed(with_underflow(number.cell), number.probe + TINY, number.offset)
    return number + (Sloped(TINY, TINY) if isinstance(number, Sloped) else TINY)


def unpacked(kind: type, ends: Any) -> Any:
    """A number of this kind, from the ends of its value, its slope, its offset and its probe."""
    value, *rest = (Interval(*ends[i : i + 2]) for i in range(0, len(ends), 2))
    if kind is Interval:
        return value
    cell = Sloped(value, rest[0])
    return cell if kind is Sloped else Probed(cell, probe=rest[2], offset=rest[1])


def pack(number: Any, ends: Any) -> None:
    """The inverse of ``unpacked``, into ``ends``. An ``Interval`` may be a constant of any kind."""
    if isinstance(number, Probed):
        parts = [number.cell.value, number.cell.slope, number.offset, number.probe]
    elif isinstance(number, Sloped):
        parts = [number.value, number.slope]
    else:
        parts = [number, ZERO, ZERO, number]
    for position, part in enumerate(parts[: len(ends) // 2]):
        ends[2 * position], ends[2 * position + 1] = part.low, part.high


def across_cells(nodes: Interval, cells: Sloped, widths: Any) -> Interval:
    """The range on each cell, from the values at its two nodes where that is tighter."""
    left = Interval(nodes.low[..., :-1], nodes.high[..., :-1])
    ends = left.hull(Interval(nodes.low[..., 1:], nodes.high[..., 1:]))
    is_monotone = (cells.slope.low >= 0) | (cells.slope.high <= 0)
    bulge = np.where(is_monotone, 0, off_chord(cells.slope, widths))
    return cells.value.narrowed(ends.where(~is_monotone, ends + Interval(-bulge, bulge)))


def off_chord(slope: Interval, widths: Any) -> Any:
    """How far a function with these slopes can stray from its chord: a quarter of their spread."""
    return slope.width * widths * 0.25000001
