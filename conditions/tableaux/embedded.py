"""The second method of an embedded pair: it has the first one's stages, and other weights."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy as sp

from conditions.bad_input import InputError, located, quoted, unknown
from conditions.blocks.definition import Blocks, ClassDefinition
from conditions.blocks.entries import Entry, read_vector
from conditions.certainty import Certainty, KnownOrder
from conditions.exact.notation import approximately, to_latex, to_text
from conditions.reports import printable

KEY = "embedded"
_LONGEST_EXACT = 12  # characters of a sum


def variable_name(block: str) -> str:
    """The name of an embedded block in formats that have only flat variables, such as b_hat."""
    return f"{block}_hat"


def replaceable(definition: ClassDefinition) -> list[str]:
    """The blocks that may differ in the second method."""
    return [name for name in definition.weights if name not in definition.times]


def read_embedded(definition: ClassDefinition, given: Any, stages: int) -> dict[Entry, sp.Expr]:
    """The entries of the embedded weights that the caller gave, checked and made exact."""
    entries: dict[Entry, sp.Expr] = {}
    with located(KEY):
        if not isinstance(given, Mapping):
            raise InputError(
                f'expected weights under their names, such as {{"{definition.weights[0]}": '
                f"[1, 0]}}, not {quoted(given)}"
            )
        if given and definition.size:
            raise InputError(f"the class {printable(definition.name)} has no embedded pairs")
        for block, values in given.items():
            if block in definition.blocks and block not in replaceable(definition):
                raise InputError(f"{block} belongs to the stages, which both methods share")
            if block not in definition.blocks:
                raise unknown("weights", block, replaceable(definition))
            entries |= read_vector(block, values, stages, definition.weights[0])
    return entries


def embedded_latex(blocks: Blocks, show: Callable[[sp.Expr], str] = to_latex) -> str:
    """A sentence to stand below the array, with a line for each block."""
    lines = (
        rf"$\widehat{{{to_latex(sp.Symbol(name))}}} = \left({', '.join(map(show, row))}\right)$"
        for name, row in blocks.items()
    )
    return "with the embedded weights\n" + ",\n".join(lines)


class EmbeddedOrders(NamedTuple):
    """The orders of a pair's second method, for example in ``verify("ShARK").embedded``.

    They are for the same noise as the verdict on the first method.

    Attributes:
        order: The (deterministic, weak) order that is guaranteed.
        strong: The strong order that is guaranteed, or None.
        converges: Whether it converges, or None if that is not known.
        equals_first: Whether it takes the same step as the first method.
        deterministic: The order on equations without noise.
        known_weak: The weak order, with how certain it is.
        known_strong: The same for the strong order.
        drift_sum: The sum of the drift's weights if that is not 1, and else None.
    """

    deterministic: int
    known_weak: KnownOrder
    known_strong: KnownOrder
    equals_first: bool
    drift_sum: sp.Expr | None = None

    @property
    def order(self) -> tuple[int, float]:
        return self.deterministic, self.known_weak.value or 0

    @property
    def strong(self) -> float | None:
        return self.known_strong.value

    @property
    def converges(self) -> bool | None:
        """Whether the embedded method converges, or None if that is not known."""
        return {Certainty.PROVED: True, Certainty.NO: False}.get(self.known_weak.reaches(0.5))

    @property
    def is_useless(self) -> bool:
        return self.equals_first or self.converges is False

    def to_dict(self) -> dict[str, Any]:
        return {
            "order": list(self.order),
            "strong": self.strong,
            "converges": self.converges,
            "equals_first": self.equals_first,
        }

    def __str__(self) -> str:
        if self.equals_first:
            return "The embedded method equals the first, so the error estimate is always zero."
        if self.converges is None:
            return "The embedded method is not known to converge."
        if self.converges:
            strong = "" if self.strong is None else f"strong order {self.known_strong}, "
            return (
                f"The embedded method has {strong}weak order {self.known_weak} and deterministic "
                f"order {self.deterministic}."
            )
        if self.drift_sum is not None:
            total = to_text(self.drift_sum)
            total = total if len(total) <= _LONGEST_EXACT else approximately(self.drift_sum)
            why = f": its weights for the drift sum to {total}, not 1"
        else:
            why = f" with this noise, and has order {self.deterministic} without"
        said = f"The embedded method does not converge{why}. So it gives no estimate of the error."
        if self.drift_sum is not None and abs(self.drift_sum) < 1e-3:
            return f"{said} If they are differences, give them a name that ends in _error."
        return said
