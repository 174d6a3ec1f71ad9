"""The one exception that bad input raises, and checks that raise it."""

import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

_MOST_LABEL_CHARACTERS = 1000
_FEW_NAMES = 8

_OURS = ("conditions", "families", "srk_symbolic")


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause.

    Example:
        >>> whole_number("noises", 0, 1)
        Traceback (most recent call last):
        conditions.bad_input.InputError: noises must be a whole number of at least 1, not '0'
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put ``place`` in front of any :class:`InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object, limit: int = 60) -> str:
    """User text as it may stand in a message: short, and with control characters escaped."""
    text = str(value)
    text = text if len(text) <= limit else text[: limit - 3] + "..."
    return "'" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + "'"


def unknown(kind: str, name: object, known: Iterable[str], where_listed: str = "") -> InputError:
    """The error for a name that is not among ``known``, with the nearest one.

    If no name is near, the message gives the advice ``where_listed``, or else lists every name.
    """
    spellings = {option.lower(): option for option in known}
    # A few names are quickly read, so a doubtful guess would only mislead.
    cutoff = 0.65 if len(spellings) <= _FEW_NAMES else 0.6
    if nearest := get_close_matches(str(name).lower()[:60], spellings, n=1, cutoff=cutoff):
        advice = f"did you mean {spellings[nearest[0]]}?"
    else:
        advice = where_listed or f"choose from {', '.join(spellings.values()) or 'none'}"
    return InputError(f"unknown {kind} {quoted(name)}; {advice}")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """``value`` as an int, if it is a whole number in the range."""
    if isinstance(value, float) and value.is_integer():  # as in paths=1e6
        value = int(value)
    if not isinstance(value, bool) and hasattr(value, "__index__"):
        number: int = value.__index__()
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {span}, not {quoted(value)}")


def items(place: str, given: Any) -> list[Any]:
    """The items of a list, a tuple, or a NumPy, SymPy or mpmath array."""
    if getattr(given, "ndim", 0) == 2:
        # Not tolist(), which would give a float32 the digits of a double.
        return [[given[i, j] for j in range(given.shape[1])] for i in range(given.shape[0])]
    if hasattr(given, "rows") and hasattr(given, "tolist"):
        return list(given.tolist())
    if not is_list(given):
        raise InputError(f"{place} must be a list, not {quoted(given)}")
    return list(given)


def is_list(given: Any) -> bool:
    return isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) > 0


def label(key: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > _MOST_LABEL_CHARACTERS:
        raise InputError(
            f"{key} must be text of at most {_MOST_LABEL_CHARACTERS} characters, "
            f"not {quoted(value)}"
        )
    if any("\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{key} holds half of a surrogate pair, which is not a character")
    return str(value)


def warn(message: str) -> None:
    """Warn at the line of the user's own call, however deep in our packages the cause is."""
    frames = enumerate(traceback.walk_stack(sys._getframe()), 1)
    packages = ((level, frame.f_globals.get("__name__", "")) for level, (frame, _) in frames)
    outside = (level for level, name in packages if name.partition(".")[0] not in _OURS)
    warnings.warn(message, stacklevel=next(outside, 1))
