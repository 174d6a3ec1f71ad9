"""How messages name things: commands and flags in a shell, functions and arguments in Python."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from conditions.bad_input import warn

_FLAGS = {"method_class": "--class"}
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
    if _typed.get() is None:
        return argument
    return _FLAGS.get(argument, "--" + argument.replace("_", "-"))


def setting(argument: str, value: str, *, is_text: bool = True) -> str:
    """The argument with a value, as its user would type them."""
    if _typed.get() is not None:
        return f"{option(argument)} {value}"
    return f'{argument}="{value}"' if is_text else f"{argument}={value}"


def switch(argument: str) -> str:
    """An argument that is only on or off, turned on."""
    return f"{argument}=True" if _typed.get() is None else option(argument)


def command(name: str) -> str:
    """The command, or the function of the same name."""
    return f"srk.{name}" if _typed.get() is None else f"srk {name}"


def extending() -> str:
    """What adds noise to an ODE method: a function in Python, but a flag on the command line."""
    return "srk.extend" if _typed.get() is None else "srk solve --extend"


def note_unused(argument: str, is_changed: bool, why: str) -> None:
    """Say that an option has no effect, if it was given."""
    if is_changed or argument in (_typed.get() or ()):
        warn(f"{option(argument)} has no effect {why}")
