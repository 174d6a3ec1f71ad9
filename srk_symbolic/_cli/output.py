"""How commands end: the result on standard output, everything else on standard error."""

import errno
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, NoReturn, TextIO

import typer

from conditions.bad_input import InputError
from conditions.reports import printable, wrapped
from srk_symbolic._files import check_writable, reason_of, shown
from srk_symbolic._json import json_text

TROUBLE = 2  # Bad input, or a fault outside. Never 1, which is a mathematical no.
INTERRUPTED = 130
_SECONDS_BETWEEN_LINES = 10


def note(kind: str, message: object) -> None:
    """One line in a pipe, so that it can be searched; wrapped in a terminal."""
    text = printable(f"srk: {kind}: {message}" if kind else f"srk: {message}")
    with suppress(OSError):  # With nowhere to complain, the exit status must still be right.
        _send(sys.stderr, (wrapped(text, hanging="  ") if sys.stderr.isatty() else text) + "\n")


def _send(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Python would try again as it exits, complain, and change the exit status.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def delivered(command: Callable[[], int]) -> int:
    """Run a command, write what it printed, and give the exit status that tells of both."""
    with redirect_stdout(io.StringIO()) as printed:
        status = command()
    with suppress(OSError):
        _send(sys.stderr, "")
    try:
        if text := printed.getvalue():
            if sys.stdout is None:
                raise OSError(errno.EBADF, "it is closed")
            _send(sys.stdout, text)
    except OSError as error:
        if isinstance(error, BrokenPipeError) and status == 0:
            return 0  # A reader that stops early, as head does, does not change a yes.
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


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """A bar in a terminal. Elsewhere, a line now and then once the run has taken a while."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _SECONDS_BETWEEN_LINES

        def line(share: float) -> None:
            nonlocal due
            if time.monotonic() > due:
                note("", f"{description}: {share:.0%}")
                due = time.monotonic() + _SECONDS_BETWEEN_LINES

        yield line
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)
