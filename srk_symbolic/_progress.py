"""Notes and progress, which go to standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from conditions.reports import printable, wrapped

_SECONDS_BETWEEN_LINES = 10


def note(kind: str, message: object) -> None:
    """Write a message to standard error: wrapped in a terminal, else on one searchable line."""
    text = printable(f"srk: {kind}: {message}" if kind else f"srk: {message}")
    with suppress(OSError):  # A broken standard error must not change the exit status.
        send(sys.stderr, (wrapped(text, hanging="  ") if sys.stderr.isatty() else text) + "\n")


def send(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Discard the stream, or Python's flush at exit would fail too and change the exit status.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[..., None]]:
    """Show progress as a bar in a terminal, and elsewhere as an occasional line.

    The yielded function takes the fraction that is done, and optionally a new description.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        due = time.monotonic() + _SECONDS_BETWEEN_LINES

        def line(share: float, doing: str = description) -> None:
            nonlocal due
            if time.monotonic() > due and sys.stderr:
                note("", f"{doing}: {share:.0%}")
                due = time.monotonic() + _SECONDS_BETWEEN_LINES

        yield line
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)

        def advance(share: float, doing: str = description) -> None:
            bar.update(task, total=1, completed=share, description=doing)

        yield advance
