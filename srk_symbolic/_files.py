"""The one place where files are read as text, and written."""

import codecs
import io
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO, TypeAlias, TypeVar

from conditions.bad_input import InputError, quoted
from conditions.reports import printable
from conditions.wording import reading_option

PathLike: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 2 * 1024 * 1024
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_Result = TypeVar("_Result")


def shown(path: PathLike) -> str:
    """A path as messages name it."""
    return "standard input" if path == "-" else printable(os.fspath(path))[:200]


def read_bytes(path: PathLike) -> bytes:
    try:
        if path == "-":
            if sys.stdin is None:
                raise ValueError("it is closed")
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {reason_of(error)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"it is larger than the limit of {MOST_BYTES >> 20} MiB")
    return data


@contextmanager
def text_lines(path: PathLike, longest: int) -> Iterator[Iterator[str]]:
    """The lines of a file of any size."""

    def lines(text: TextIO) -> Iterator[str]:
        while line := text.readline(longest):
            if len(line) == longest or "\0" in line:
                raise InputError("it is not a text file with lines of numbers")
            yield line

    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            encoding = _guess_encoding(file.peek(400)[:400])
            yield lines(io.TextIOWrapper(file, encoding, errors="replace"))
    except OSError as error:
        raise InputError(f"cannot read it: {reason_of(error)}") from None


def read_array(path: PathLike) -> Any:
    """Open a .npy file as a memory map, so that a header with a huge shape costs no memory."""
    import numpy as np

    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"cannot read it: {reason_of(error)}") from None
    except (ValueError, SyntaxError, EOFError):
        raise InputError("it is not a whole .npy file of numbers") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with \\n for line ends, from UTF-8, UTF-16 or UTF-32, else from Windows-1252."""
    data = data if encoding else _without_stray_bytes(data)
    try:
        text = data.decode(encoding or _guess_encoding(data))
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(
            f"it is not readable text ({error}); "
            f"name its code page with {reading_option('encoding')}"
        ) from None
    if "\0" in text:
        raise InputError("it is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    # Drop the no-break spaces and code fences of text copied from the web, keeping line numbers.
    text = text.replace("\xa0", " ")
    if fenced := re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    if not text.strip():
        raise InputError("it is empty")
    return text


def _without_stray_bytes(data: bytes) -> bytes:
    """Replace the invalid bytes in data that is evidently UTF-8.

    Otherwise one such byte in a comment would make the whole file decode as Windows-1252, and
    garble names such as β.
    """
    is_utf_8 = b"\0" not in data and any(sign.encode() in data for sign in "αβ₀₁₂−")
    return data.decode(errors="replace").encode() if is_utf_8 else data


def in_any_code_page(
    read: Callable[[str | None], _Result], data: bytes, encoding: str | None = None
) -> _Result:
    """Call ``read`` with ``encoding``. If that is None and fails, try other likely code pages."""
    try:
        return read(encoding)
    except InputError:
        for code_page in () if encoding else _other_code_pages(data):
            with suppress(InputError):
                return read(code_page)
        raise


def doubt_about(name: object, data: bytes) -> str:
    """A warning for a name that was read in a code page which the file does not state."""
    if str(name).isascii() or not _other_code_pages(data):
        return ""
    return (
        f"the file is not in Unicode, so its code page was guessed and the name {quoted(name)} "
        "may be misread; save it as UTF-8"
    )


def _other_code_pages(data: bytes) -> tuple[str, ...]:
    """The code pages to try if the bytes are not Unicode, and make no sense as Windows-1252.

    These code pages have α, β, − or √, or have bytes that look like a backslash.
    """
    is_legacy = not data.startswith(b"PK") and not _guess_encoding(data).startswith("utf")
    return ("cp932", "gbk", "cp949", "cp950", "cp1253") if is_legacy else ()


def _guess_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Five bytes have no meaning in Windows-1252; Latin-1 has one for every byte.
        return "latin-1" if set(data) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
    return "utf-8"


def check_writable(path: PathLike) -> None:
    """Fail before a long computation, if its result could not be written."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"cannot write {shown(path)}: it is a directory")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {shown(path)}: its directory does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {shown(path)}: permission denied")


def write(path: PathLike, content: str | bytes | Iterable[bytes]) -> None:
    """Write a file atomically, so that a failure keeps the old one. Content may come in chunks."""
    data = content.encode() if isinstance(content, str) else content

    def fill(target: PathLike) -> None:
        with open(target, "wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)

    try:
        if os.path.exists(path) and not os.path.isfile(path):
            fill(path)  # A device or a pipe cannot be replaced.
            return
        check_writable(path)
        target = Path(path).resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".srk-") as scratch:
            draft = Path(scratch, "draft")
            fill(draft)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {shown(path)}: {reason_of(error)}") from None


def reason_of(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
