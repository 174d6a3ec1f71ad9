"""The ``srk`` command. A subcommand parses its arguments, calls the API and prints the result."""

import io
import os
import sys
import traceback
import warnings
from contextlib import suppress
from functools import cache
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from conditions.bad_input import InputError
from conditions.wording import on_command_line
from srk_symbolic import __version__
from srk_symbolic._cli import checking, designing, running
from srk_symbolic._cli.output import TROUBLE, delivered
from srk_symbolic._files import reason_of
from srk_symbolic._progress import note


class _NamingFlags(TyperCommand):
    """While the command runs, messages name its flags in place of the Python arguments."""

    def invoke(self, ctx: Any) -> Any:
        sources = {name: ctx.get_parameter_source(name) for name in ctx.params}
        typed = {name for name, source in sources.items() if source and source.name != "DEFAULT"}
        with on_command_line(typed):
            return super().invoke(ctx)


app = typer.Typer(
    name="srk",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in (*checking.COMMANDS, *designing.COMMANDS, *running.COMMANDS):
    _text, _, _example = (_command.__doc__ or "").partition("Example: ")
    # \b keeps the example on one line, so that it can be copied.
    app.command(
        cls=_NamingFlags,
        help=_text.strip(),
        short_help=_text.split("\n")[0],
        epilog=f"\b\nExample:\n  {_example.strip()}",
    )(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"srk-symbolic {__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  srk verify DRI1")
def _root(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Verify, derive, export and simulate weak and strong stochastic Runge-Kutta methods.

    The exit status is 0 for yes or done, 1 for a mathematical no, and 2 for bad input or a
    fault such as a full disk.
    """


def main(arguments: list[str] | None = None) -> None:
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped may be an export, which must not depend on the locale.
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    sys.exit(delivered(lambda: _status_of(arguments)))


@cache
def _parser() -> Any:
    return typer.main.get_command(app)


def _status_of(arguments: list[str] | None) -> int:
    said: set[str] = set()

    def say_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            note("warning", message)

    with warnings.catch_warnings():
        warnings.showwarning = say_once
        warnings.simplefilter("ignore", DeprecationWarning)  # These are not meant for users.
        try:
            _parser()(arguments, prog_name="srk")
        except SystemExit as end:
            return int(end.code or 0)
        except InputError as error:
            note("error", error)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            note("error", place + reason_of(error))
        except MemoryError:
            note("error", "there is not enough memory")
        except Exception:  # An internal bug. Python's own status, 1, would mean a mathematical no.
            with suppress(OSError):
                traceback.print_exc()
    return TROUBLE
