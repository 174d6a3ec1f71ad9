"""How messages name things: commands and flags in a shell, functions and arguments in Python."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from conditions.bad_input import warn

_FLAGS = {"method_class": "--class"}
_typed: ContextVar[Collection[str] | None] = ContextVar("typed", default=None)


@contextmanager
def on_command_line(typed: Collection[str]) -> Iterator[None]:
    """Word messages for a shell. ``typed`` names the arguments whose flags the user gave."""
    token = _typed.set(typed)
    try:
        yield
    finally:
        _typed.reset(token)


def either(on_the_command_line: str, in_python: str) -> str:
    return in_python if _typed.get() is None else on_the_command_line


def option(argument: str) -> str:
    """The argument's name as the user types it: a flag in a shell, or a keyword in Python."""
    return either(_FLAGS.get(argument, "--" + argument.replace("_", "-")), argument)


def setting(argument: str, value: str, *, is_text: bool = True) -> str:
    """The argument with a value, as its user would type them."""
    written = f'"{value}"' if is_text else value
    return either(f"{option(argument)} {value}", f"{argument}={written}")


def switch(argument: str) -> str:
    """How the user turns on a Boolean argument: ``--name`` in a shell, or ``name=True``."""
    return either(option(argument), f"{argument}=True")


def reading_option(argument: str, value: str = "") -> str:
    """An option for reading a file. Every command has these, but in Python only ``load`` does."""
    if value:
        return either(setting(argument, value), f"srk.load(…, {setting(argument, value)})")
    return either(option(argument), f"srk.load(…, {argument}=…)")


def command(name: str) -> str:
    """The command, or the function of the same name."""
    return either(f"srk {name}", f"srk.{name}")


def extending() -> str:
    """What adds noise to an ODE method: a flag on the command line, but a function in Python."""
    return either("srk solve --extend", "srk.extend")


def note_unused(argument: str, is_changed: bool, why: str) -> None:
    """Say that an option has no effect, if it was given."""
    if is_changed or argument in (_typed.get() or ()):
        warn(f"{option(argument)} has no effect {why}")
