"""The highest order up to which a method's local error vanishes, for one structure of noise."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from conditions.certainty import Certainty, KnownOrder
from conditions.exact.zero_test import Status
from conditions.series.levels import Coverage, Layer, Level, added_by
from conditions.series.local_error import Coefficient, LocalError
from conditions.steps.method import ADDITIVE, order_of_halves

# The highest orders that are looked for, in halves: with one noise, with two, and with more.
# They fall because the number of trees grows with both the order and the noises.
_HIGHEST_WEAK = (7, 6, 4)
_HIGHEST_WEAK_ADDITIVE = (9, 9, 8)
_HIGHEST_STRONG = (4, 4, 4)


class Reach(NamedTuple):
    """The order for m = 1, 2, … noises, and the errors that deny the next order for the last m.

    If none of those errors is proved not to vanish, that order is only a lower bound.
    """

    by_noises: tuple[KnownOrder, ...]
    breaking: list[Coefficient]

    @property
    def order(self) -> float:
        return self.by_noises[-1].value or 0

    @property
    def sharp(self) -> bool:
        return self.by_noises[-1].certainty is Certainty.PROVED


def reach(
    errors: LocalError,
    coverage: Coverage,
    *,
    strong: bool,
    highest: float | None = None,
    known: float = 0,
    every_tree: bool = False,
) -> Reach:
    """The weak or the strong order, looking no further than ``highest``.

    ``known`` is an order that is already proved. The search stops at the first tree that breaks the
    next order, unless ``every_tree`` asks for all such trees.
    """
    weak_limits = _HIGHEST_WEAK_ADDITIVE if coverage.structure in ADDITIVE else _HIGHEST_WEAK
    limits = _HIGHEST_STRONG if strong else weak_limits
    start = limits[0] if highest is None else int(2 * highest)
    halves, breaking, orders = start, list[Coefficient](), []
    for m in islice(count(1), coverage.noises):
        if not coverage.decoupled:  # Then fewer noises say nothing about more.
            halves, breaking = start, []
        elif m > halves + 1 + coverage.keeps_first:
            break
        if halves > (limit := limits[min(m, len(limits)) - 1]):
            halves, breaking = limit, []
        for wanted in range(int(2 * known) + 1, halves + 1):
            if found := _first_errors(_errors(errors, coverage, wanted, m, strong)):
                halves, breaking = wanted - 1, found
                break
        is_sharp = any(found.status is not Status.UNDECIDED for found in breaking)
        orders.append(KnownOrder.of(order_of_halves(halves), is_sharp))
    if breaking and every_tree:
        last = breaking[0].layer
        breaking = list(errors.nonzero(_fresh(coverage, last.level, last.noises), fails=True))
    return Reach(tuple(orders), breaking)


def _fresh(coverage: Coverage, level: Level, m: int) -> list[Layer]:
    """The layers that fewer noises have not covered."""
    return [layer for layer in coverage.layers_at(level, m) if layer.noises == m]


def _errors(
    errors: LocalError, coverage: Coverage, halves: int, m: int, strong: bool
) -> Iterator[Coefficient]:
    levels = added_by(halves, strong)
    return errors.nonzero([layer for level in levels for layer in _fresh(coverage, level, m)])


def _first_errors(errors: Iterator[Coefficient]) -> list[Coefficient]:
    """The errors up to the first one that is proved not to vanish."""
    found = []
    for coefficient in errors:
        found.append(coefficient)
        if coefficient.status is not Status.UNDECIDED:
            break
    return found
