"""The ``srk`` command. A subcommand parses its arguments, calls the API and prints the result."""

import io
import sys
import warnings
from typing import Annotated

import typer

from conditions.bad_input import InputError
from srk_symbolic import __version__
from srk_symbolic._cli import checking, designing, running
from srk_symbolic._cli.output import note

BAD_INPUT = 2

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
    """Verify, derive, export and simulate weak stochastic Runge-Kutta methods.

    The exit status is 0 for yes or done, 1 for a mathematical no, and 2 for bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped may be an export, which must not depend on the locale.
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note("warning", message)
        try:
            app(arguments, prog_name="srk")
        except InputError as error:
            note("error", error)
            sys.exit(BAD_INPUT)
