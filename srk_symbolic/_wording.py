"""Options in messages: flags on the command line, and arguments in Python."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from conditions.bad_input import warn

_typed: ContextVar[Collection[str] | None] = ContextVar("typed", default=None)


@contextmanager
def on_command_line(typed: Collection[str]) -> Iterator[None]:
    """``typed`` names the arguments whose flags were given, even with their default value."""
    token = _typed.set(typed)
    try:
        yield
    finally:
        _typed.reset(token)


def option(argument: str) -> str:
    """The argument as its user knows it."""
    return argument if _typed.get() is None else "--" + argument.replace("_", "-")


def note_unused(argument: str, is_changed: bool, why: str) -> None:
    """Say that an option has no effect, if it was given."""
    if is_changed or argument in (_typed.get() or ()):
        warn(f"{option(argument)} has no effect {why}")
