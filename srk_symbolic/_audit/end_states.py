"""Reads a table of end states: a row for each path, and perhaps columns for the Brownian path."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from conditions.audit.brownian import A, Array, H, W, path_draws
from conditions.bad_input import InputError, quoted
from conditions.reports import counted
from conditions.steps.variables import Draw
from srk_symbolic import _files
from srk_symbolic._audit.questions import FEWEST_ROWS, Tag
from srk_symbolic._audit.spelling import label

_LINES_AT_ONCE = 200
_LONGEST_LINE = 1 << 20
_MOST_COLUMNS = 3000  # The largest test equation has fewer variables.
_SINGLE = 2e-5  # Rounding in single precision can add up to this relative error in a step.
_ROW_NUMBERS = ("", "path", "row", "index")


class EndStates(NamedTuple):
    """The contents of a table of end states.

    ``states`` has a row for each variable. ``noise`` is the relative error from their rounding.
    """

    tag: Tag
    states: Array
    path: dict[Draw, Array]
    noise: float


def read_end_states(source: Any, expected: Tag) -> EndStates:
    """Read end states from a file or an array.

    Their tag, the constant variable that identifies the test equation, must match ``expected`` in
    the number of noises and the structure only.
    """
    if isinstance(source, np.ndarray):
        names, table = None, source
    elif str(source).lower().endswith(".npy"):
        names, table = None, _files.read_array(source)
    else:
        with _files.text_lines(source, _LONGEST_LINE) as lines:
            names, table = _parsed(lines)
    if table.ndim != 2 or table.dtype.kind != "f":
        raise InputError(
            f"it must be a table of real numbers with a row for each path, not {table.dtype} of "
            f"the shape {table.shape}; write the end states alone"
        )
    # Only the tag is the same on every path, so a constant row of tags means a transposed table.
    if table.shape[1] >= FEWEST_ROWS and not names and any(map(_tag_in, table[:_MOST_COLUMNS])):
        raise InputError("it has a column for each path, and needs a row for each; transpose it")
    if len(table) < FEWEST_ROWS:
        raise InputError(
            f"it has {counted(len(table), 'row')}, and an audit needs at least {FEWEST_ROWS}, one "
            "for each path; 6,000 are a good number"
        )
    tag, columns = _by_name(names, table) if names else _by_place(table)
    if (tag.noises, tag.structure) != (expected.noises, expected.structure):
        raise InputError(f"it is for the test equation with {tag.kind}, not with {expected.kind}")
    if not (finite := np.isfinite(table)).all():
        row, column = np.argwhere(~finite)[0]
        raise InputError(
            f"path {row + 1} has {table[row, column]} in column {column + 1}, and "
            f"{counted(int(np.sum(~finite.all(axis=1))), 'path')} in all are not finite"
        )
    states = np.array([table[:, columns[f"y{n + 1}"]] for n in range(tag.system.size)], float)
    given = (draw for draw in path_draws(tag.noises) if label(draw) in columns)
    path = {draw: table[:, columns[label(draw)]].astype(float) for draw in given}
    _require_whole(path, tag.noises)
    return EndStates(tag, states, path, _rounding_of(states, tag))


def _parsed(lines: Iterable[str]) -> tuple[list[str] | None, Array]:
    stripped = ((number, line.strip("\ufeff\x1a\r\n ")) for number, line in enumerate(lines, 1))
    rows = (
        row for row in stripped if row[1].strip(",;\t") and not re.match(r'[%!]|"?sep=', row[1])
    )
    start = list(islice(rows, 10))
    if not start:
        raise InputError("it is empty")
    delimiter = next((mark for mark in "\t;|," if mark in start[-1][1]), None)

    def cells(line: str) -> list[str]:
        return [cell.strip(" \"'\xa0") for cell in line.rstrip(delimiter).split(delimiter)]

    names, head = None, start[0]
    # NumPy writes a header as a comment, and a title may stand above it.
    while start and sum(map(_is_number, cells(start[0][1])[:4])) < 2:
        if len(cells(line := start.pop(0)[1].lstrip("# "))) > 2:
            names = cells(line)
    if not start:
        raise InputError(
            f"line {head[0]} starts with {quoted(head[1], 30)}, and no numbers follow; the file "
            "must hold the end states that a solver wrote"
        )
    width, blocks = len(names or cells(start[0][1])), []
    data = (row for row in chain(start, rows) if not row[1].startswith("#"))
    while block := [(number, cells(line)) for number, line in islice(data, _LINES_AT_ONCE)]:
        blocks.append(np.array(list(_numbers(block, width))))
    return names, np.concatenate(blocks)


def _as_python(cell: str) -> str:
    """Rewrite a decimal comma, a typeset minus or a Fortran exponent so that float() reads it."""
    cell = cell.replace(",", ".").replace("−", "-")
    return re.sub(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))", "e", cell)


def _is_number(cell: str) -> bool:
    try:
        float(_as_python(cell))
    except ValueError:
        return False
    return True


def _numbers(block: list[tuple[int, list[str]]], width: int) -> Iterator[list[float]]:
    for number, cells in block:
        if len(cells) != width:
            raise InputError(f"line {number} has {counted(len(cells), 'value')}, not {width}")
        try:
            yield list(map(float, cells))
        except ValueError:
            for column, cell in enumerate(cells, 1):
                if not _is_number(cell):
                    raise InputError(
                        f"line {number}, column {column}: {quoted(cell)} is not a number"
                    ) from None
            yield [float(_as_python(cell)) for cell in cells]


def _tag_in(column: Array) -> Tag | None:
    return Tag.read(float(column[0])) if np.ptp(column) < 1e-5 else None


def _by_name(names: list[str], table: Array) -> tuple[Tag, dict[str, int]]:
    plain = [re.sub(r"[\s_,()\[\]]", "", name.lower()) for name in names]
    if "t" in plain:
        raise InputError("it holds whole paths; write the end states alone")
    if "tag" not in plain:
        raise InputError(
            "it has no column named tag, so it is not from a test equation of the audit; the "
            "columns are y1, y2, ..., tag"
        )
    if not (tag := _tag_in(table[:, plain.index("tag")])):
        raise InputError(
            "the column tag does not have the value that a test equation starts it with; that "
            "variable has no drift and no noise, so a step must leave it as it is"
        )
    variables = [f"y{n + 1}" for n in range(tag.system.size)]
    known = {name.lower().replace("_", ""): name for name in map(label, path_draws(tag.noises))}
    known |= {"dw": "dW1", "dh": "dH1"} if tag.noises == 1 else {}
    known |= {name: name for name in (*variables, "tag")}
    columns: dict[str, int] = {}
    for column, (name, key) in enumerate(zip(names, plain, strict=True)):
        if key in known and known[key] in columns:
            raise InputError(f"it has two columns for {known[key]}")
        if key in known:
            columns[known[key]] = column
        elif key not in _ROW_NUMBERS:
            path = ", ".join(map(label, path_draws(tag.noises)))
            raise InputError(
                f"column {column + 1} is named {quoted(name)}; this equation has y1 to "
                f"{variables[-1]} and tag, and its path {path}"
            )
    if missing := [name for name in variables if name not in columns]:
        raise InputError(f"it has no column {missing[0]}; this equation has y1 to {variables[-1]}")
    return tag, columns


def _by_place(table: Array) -> tuple[Tag, dict[str, int]]:
    tags = ((place, _tag_in(table[:, place])) for place in range(table.shape[1]))
    tag = next((tag for place, tag in tags if tag and tag.system.size == place), None)
    if not tag:
        raise InputError(
            f"its {counted(table.shape[1], 'column')} are not the variables of a test equation of "
            "the audit, the last of which is a constant tag; write a row for each path, with all "
            "the variables in their order"
        )
    names = [
        *(f"y{n + 1}" for n in range(tag.system.size)),
        "tag",
        *map(label, path_draws(tag.noises)),
    ]
    if table.shape[1] > len(names):
        raise InputError(
            f"it has {table.shape[1]} columns, and with its path this equation has {len(names)}"
        )
    return tag, {name: place for place, name in enumerate(names[: table.shape[1]])}


def _require_whole(path: dict[Draw, Array], noises: int) -> None:
    given = {draw.variable for draw in path}
    for draw in path_draws(noises):
        if draw not in path and (draw.variable in given or (draw.variable is W and given & {H, A})):
            raise InputError(f"it has a part of the Brownian path, but no column {label(draw)}")


def _rounding_of(states: Array, tag: Tag) -> float:
    """Estimate the states' relative rounding error from the number of digits that they have."""
    values = abs(states[:, :200])
    values = values[values > 0]
    magnitudes = 10.0 ** np.floor(np.log10(values))

    def is_rounded(to: Array | float) -> bool:
        return bool(np.all(abs(values / to - np.round(values / to)) < 1e-4))

    for digits in range(1, 10):
        if is_rounded(10.0**-digits):
            return max(float(10.0 ** (1 - digits) / tag.setting.units(tag.system).min()), _SINGLE)
        if is_rounded(magnitudes * 10.0 ** (1 - digits)):
            return max(10.0 ** (2 - digits), _SINGLE)
    return _SINGLE if np.allclose(values, values.astype(np.float32), rtol=1e-9, atol=0) else 0.0
