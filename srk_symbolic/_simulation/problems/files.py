"""Problem files, and the paper's three equations."""

import os
from functools import partial
from pathlib import Path
from typing import Any

from conditions.bad_input import InputError, located, unknown, warn
from srk_symbolic import _files
from srk_symbolic._readers.documents import parse_toml
from srk_symbolic._simulation.problems.problem import Problem

FOLDER = Path(__file__).parent
BUILT_IN = ("sinh", "linear", "ten-noises")
_REQUIRED = ("state", "drift", "initial", "interval", "functional")
_OPTIONAL = ("diffusion", "diagonal", "calculus", "expectation", "solution", "parameters", "name")
_MOST_CHARACTERS = 200_000


def load_problem(source: Problem | _files.PathLike) -> Problem:
    """The problem in a TOML file, or one of the paper's: sinh, linear or ten-noises.

    >>> load_problem("sinh").exact_mean()
    0.0
    """
    if isinstance(source, Problem):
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
            if key not in document and not (key == "functional" and "solution" in document):
                raise InputError(f"the key {key} is missing")
        if doubt := _files.doubt_about(document.get("name", ""), data):
            warn(f"{_files.shown(source)}: {doubt}")
        return Problem(**{"name": Path(path).stem, **document})


def _document(data: bytes, encoding: str | None) -> dict[str, Any]:
    text = _files.decode(data, encoding)
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"a problem file has at most {_MOST_CHARACTERS} characters")
    return parse_toml(text)
