"""What is known of how a tableau was given, and how its decimals may be read."""

from conditions.exact.rounding import COMPUTED_DIGITS, as_doubtful, decimals_in
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau

_FINEST_BINARY = 1024  # Decimals that are multiples of 1/1024, such as 0.0625, look exact.


def class_is_assumed(tableau: Tableau) -> bool:
    """Whether the tableau is in the default class only because no class was named."""
    return not tableau._is_chosen


def as_read_from_code(tableau: Tableau) -> Tableau:
    """A copy marked as read from a solver's source code: its coefficients, but not its step."""
    copy = tableau.replace()
    copy.__dict__["_is_from_code"] = True
    return copy


def was_read_from_code(method: Method) -> bool:
    return isinstance(method, Tableau) and method._is_from_code


def loosely_read(method: Method) -> Tableau | None:
    """The tableau with every decimal taken as possibly rounded, or None if none looks so.

    A residual that such rounding explains does not refute an order. The digits are too few to
    prove one either.
    """
    if not isinstance(method, Tableau):
        return None
    decimals = decimals_in(method._typed.values())
    denominators = (decimal.value.q for decimal in decimals)
    if all(q.bit_count() == 1 and q <= _FINEST_BINARY for q in denominators):
        return None
    if max(decimal.digits for decimal in decimals) >= COMPUTED_DIGITS:
        return None
    return method.with_entries({entry: as_doubtful(v) for entry, v in method._typed.items()})
