"""How commands end: the result on standard output, everything else on standard error."""

import errno
import io
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any, NoReturn

import typer

from conditions.bad_input import InputError
from srk_symbolic._files import check_writable, reason_of, shown
from srk_symbolic._json import json_text
from srk_symbolic._progress import note, send

TROUBLE = 2  # The exit status for bad input or a fault, since 1 means a mathematical no.
INTERRUPTED = 130


def delivered(command: Callable[[], int]) -> int:
    """Run a command, then write its output. Return its exit status, or TROUBLE if writing fails."""
    with redirect_stdout(io.StringIO()) as printed:
        status = command()
    with suppress(OSError):
        send(sys.stderr, "")
    try:
        if text := printed.getvalue():
            if sys.stdout is None:
                raise OSError(errno.EBADF, "it is closed")
            send(sys.stdout, text)
    except OSError as error:
        if isinstance(error, BrokenPipeError) and status == 0:
            return 0  # A reader that stops early, such as head, is not a failure.
        note("error", f"cannot write to standard output: {reason_of(error)}")
        return status if status == INTERRUPTED else TROUBLE
    return status


def finish(result: Any, as_json: bool, *, yes: bool = True, text: str | None = None) -> NoReturn:
    """Print the result, and exit with 0 for yes or done, or 1 for a mathematical no."""
    if as_json:
        text = json_text(result if isinstance(result, dict) else result.to_dict())
    print(result if text is None else text)
    if getattr(result, "fault", ""):
        raise typer.Exit(TROUBLE)
    raise typer.Exit(INTERRUPTED if getattr(result, "interrupted", False) else 0 if yes else 1)


def check_output(path: str | None, source: str | None = None) -> None:
    """Refuse an output file before the work is done, and never write over the input."""
    if path is None:
        return
    if os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path):
        check_writable(path)
    for given in (source, source.rpartition(":")[0]) if source else ():
        if os.path.isfile(path) and os.path.isfile(given) and os.path.samefile(path, given):
            raise InputError(f"{shown(path)} is the input; write to another file")
