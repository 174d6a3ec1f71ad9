"""Problem files, and the paper's three equations."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from conditions.bad_input import InputError, located, unknown, warn
from srk_symbolic import _files
from srk_symbolic._readers.documents import parse_toml
from srk_symbolic._simulation.problems.problem import Problem

FOLDER = Path(__file__).parent
BUILT_IN = ("sinh", "linear", "ten-noises")
_REQUIRED = ("state", "drift", "initial", "interval")
_OPTIONAL = (
    *("diffusion", "diagonal", "calculus", "functional"),
    *("expectation", "solution", "parameters", "name"),
)
_MOST_CHARACTERS = 200_000


def load_problem(
    source: Problem | _files.PathLike, *, parameters: Mapping[str, Any] | None = None
) -> Problem:
    """Read an equation from a problem file.

    Args:
        source: A TOML file, "-" for standard input, or one of the paper's equations: "sinh",
            "linear" or "ten-noises". A :class:`Problem` is returned as it is.
        parameters: Other values for some of the file's parameters, as numbers or expressions.
            Those that depend on them follow.

    Returns:
        The :class:`Problem`.

    Raises:
        InputError: If the file cannot be read, a key or an expression in it is wrong, or it has
            no parameter of a given name.

    Example:
        >>> load_problem("sinh").exact_mean()
        0.0
    """
    if isinstance(source, Problem):
        if parameters:
            raise InputError("parameters can be set only in a problem file, not in a Problem")
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a problem, a file or a name, not a {type(source).__name__}")
    path = source
    if source != "-" and not os.path.isfile(source):
        if str(source).lower() in BUILT_IN:
            path = FOLDER / f"{str(source).lower()}.toml"
        elif not os.path.exists(source) and not set(str(source)) & set("./\\"):
            raise unknown("problem", source, BUILT_IN)
    with located(_files.shown(source)):
        data = _files.read_bytes(path)
        document = _files.in_any_code_page(partial(_document, data), data)
        for key in document:
            if key not in (*_REQUIRED, *_OPTIONAL):
                raise unknown("key", key, (*_REQUIRED, *_OPTIONAL))
        for key in _REQUIRED:
            if key not in document:
                raise InputError(f"the key {key} is missing")
        if doubt := _files.doubt_about(document.get("name", ""), data):
            warn(f"{_files.shown(source)}: {doubt}")
        if parameters:
            document["parameters"] = _with_values(document.get("parameters"), parameters)
        return Problem(**{"name": Path(path).stem, **document})


def _with_values(written: Any, values: Any) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError("parameters must give a value for each name, as in {'mu': 0.05}")
    if not (written and isinstance(written, Mapping)):
        raise InputError("it has no parameters to set")
    for name in values:
        if name not in written:
            raise unknown("parameter", name, written)
    return {**written, **values}


def _document(data: bytes, encoding: str | None) -> dict[str, Any]:
    text = _files.decode(data, encoding)
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"a problem file has at most {_MOST_CHARACTERS} characters")
    return parse_toml(text)
