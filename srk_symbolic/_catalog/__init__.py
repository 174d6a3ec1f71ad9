"""The published schemes. A tableau file in the folder ``schemes`` is a catalogue entry."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path

from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau
from srk_symbolic._readers.documents import parse_json
from srk_symbolic._readers.names import from_mapping

# Methods that have no tableau, each with its module in conditions.classes and its name there.
_METHODS = {"NON": ("non", "NON")}


def _tableau(path: Path) -> Tableau:
    return from_mapping(parse_json(path.read_text(encoding="utf-8")))


def _method(module: str, name: str) -> Method:
    return getattr(import_module(f"conditions.classes.{module}"), name)


@cache
def tableaux() -> dict[str, Callable[[], Tableau]]:
    """Map the name of each catalogue tableau to a function that loads it."""
    files = sorted(Path(__file__).with_name("schemes").glob("*.json"), key=lambda path: path.stem)
    return {path.stem: cache(partial(_tableau, path)) for path in files}


def schemes() -> dict[str, Callable[[], Method]]:
    return {**tableaux(), **{name: partial(_method, *place) for name, place in _METHODS.items()}}
