"""Loads a method from a source: a file, a catalogue name, a dictionary or an earlier result."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from conditions.bad_input import InputError, located, quoted, unknown, warn
from conditions.blocks.definition import ClassDefinition
from conditions.classes import BUILT_IN, class_for
from conditions.reports import listed, printable
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau
from conditions.wording import command, reading_option, setting
from families.paper import published
from families.solver.family import Family
from srk_symbolic import _catalog, _files, _readers
from srk_symbolic._readers.names import Candidate, from_mapping
from srk_symbolic._readers.recognition import Remarks, some

Scheme: TypeAlias = Method
Source: TypeAlias = Method | Family | _files.PathLike | Mapping[str, Any]
ClassSource: TypeAlias = ClassDefinition | _files.PathLike

_NAMES_LISTED = 40
_NOTES_IN_A_LISTING = 3


def load(
    source: Source,
    name: str | None = None,
    *,
    encoding: str | None = None,
    method_class: ClassSource | None = None,
) -> Any:
    """Read a method from a file, the catalogue or a dictionary. No file is ever run.

    Args:
        source: A file, "-" for standard input, a catalogue scheme or a family in any letter case,
            or a dictionary with the keys of a tableau file. A method is returned as it is, and a
            family or the result of :func:`optimize` or :func:`search` gives its tableau.
        name: Which tableau, in a file with several. "file:name" as the source does the same.
        encoding: The file's code page, such as "cp1251". By default it is detected.
        method_class: The class to read it in: a name, a :class:`MethodClass`, or a file with one of
            its tableaux. By default it is the class that the source states or its blocks show.

    Returns:
        A :class:`Tableau`, or for NON a bare :class:`Method`.

    Raises:
        InputError: If the source is unknown or cannot be read. The message names the place.

    Example:
        >>> load("dri1").A1[1, 0]
        342/491
    """
    (scheme,) = _schemes(source, name, encoding, method_class, every=False)
    return scheme


def load_all(
    source: Source,
    purpose: str,
    name: str | None = None,
    encoding: str | None = None,
    method_class: ClassSource | None = None,
) -> list[Tableau]:
    """Every tableau in a file or a list, unless ``name`` picks one."""
    sources = one_or_many(source)
    found = (
        s for each in sources for s in _schemes(each, name, encoding, method_class, every=True)
    )
    return [load_tableau(scheme, purpose) for scheme in found]


def _schemes(
    source: Any, name: str | None, encoding: str | None, method_class: Any, every: bool
) -> list[Method]:
    definition = None if method_class is None else load_class(method_class)
    # A family, and what optimize and search return, each hold a tableau.
    scheme = source if isinstance(source, Method) else getattr(source, "tableau", None)
    if isinstance(scheme, Method):
        return [_in_class(scheme, definition)]
    if solutions := getattr(source, "solutions", None):  # what solve and extend return
        if len(solutions) > 1:
            raise InputError(
                f"this result has {len(solutions)} families of schemes; "
                "pass its example, or one of its solutions"
            )
        return _schemes(solutions[0], name, encoding, method_class, every)
    if isinstance(source, Mapping):
        found = from_mapping(source, definition, remarks := Remarks())
        _tell([f"{printable(found.name) or 'the tableau'}: {s}" for s in remarks.sentences()])
        return [found]
    if source is None:
        raise InputError("expected a tableau, but got None, as from a search that found nothing")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a tableau, a file or a name, not a {type(source).__name__}")
    text = os.fspath(source)
    if text != "-" and not os.path.isfile(text):
        if (known := _known(text)) is not None:
            if name is not None:
                raise InputError(f"{text} is one scheme; a name picks from a file with several")
            return [_in_class(known, definition)]
        path, _, picked = text.rpartition(":")
        if name is None and (path == "-" or os.path.isfile(path)):
            text, name = path, picked
        elif not os.path.exists(text) and not set(text) & set("./\\"):
            refuse_class_name(text)
            names = [*_catalog.schemes(), *published.NAMES]
            raise unknown("scheme or file", text, names, f"{command('catalog')} lists the schemes")

    def read(code_page: str | None) -> list[Method]:
        found = _named(_readers.candidates(data, text, code_page, definition))
        meant = [candidate for candidate in found if candidate.sure] or found
        chosen = [_pick(found, name)] if name is not None else meant if every else [_only(meant)]
        schemes, notes = list[Method](), []
        for candidate in chosen:
            schemes.append(candidate.read(remarks := Remarks()))
            _note_code_page(schemes[-1], data, encoding, remarks)
            place = _files.shown(text)
            if len(found) > 1:
                place += f":{printable(candidate.name)[:60]}"
            notes += [f"{place}: {sentence}" for sentence in remarks.sentences()]
        if name is None and (others := [c.name for c in found if not c.sure and c not in meant]):
            advice = f"{command('catalog')} lists all"
            notes.append(f"{_files.shown(text)}: passed over {some(others)}; {advice}")
        _tell(notes)
        return schemes

    with located(_files.shown(text)):
        data = _files.read_bytes(text)
        return _files.in_any_code_page(read, data, encoding)


def _note_code_page(scheme: Method, data: bytes, encoding: str | None, remarks: Remarks) -> None:
    if not encoding and (doubt := _files.doubt_about(scheme.name, data)):
        remarks.others.append(f"{doubt}, or name its encoding")


def _tell(notes: list[str]) -> None:
    for note in notes:
        warn(note)


def _in_class(scheme: Method, definition: ClassDefinition | None) -> Method:
    if definition is None:
        return scheme
    return load_tableau(scheme, "has no class").replace(method_class=definition)


def _names_a_built_in_class(text: str) -> bool:
    return text.lower() in map(str.lower, BUILT_IN)


def is_class_name(given: object) -> bool:
    """Whether ``given`` is a method class, or a class name that is not also the name of a file."""
    if not isinstance(given, str) or os.path.isfile(given):
        return isinstance(given, ClassDefinition)
    return given.isdigit() or _names_a_built_in_class(given)


def refuse_class_name(given: object) -> None:
    """Raise a helpful error if a class name was passed where something else is expected."""
    if isinstance(given, str) and _names_a_built_in_class(given):
        name = class_for(given).name
        raise InputError(
            f"{name} is a class, which goes in {setting('method_class', name)}; "
            f"{command('catalog')} lists its schemes"
        )


def load_class(given: Any) -> ClassDefinition:
    """The class that ``given`` stands for: a class, a built-in name, or a tableau file."""
    if isinstance(given, str | os.PathLike) and os.path.isfile(given):
        return load_all(given, "has no class")[0].definition
    return class_for(given)


def note_unused_noise_model(scheme: Method, noise_model: str) -> None:
    if noise_model != "paired" and noise_model not in scheme.step(noise_model).noise_models:
        warn(
            f"the noise model {noise_model} changes nothing in the step of "
            f"{printable(scheme.name) or 'this method'}"
        )


def _known(text: str) -> Method | None:
    for name, loader in _catalog.schemes().items():
        if name.lower() == text.lower():
            return loader()
    if text.lower() in (*published.NAMES, *published.EMPTY):
        return published.published(text).tableau
    return None


def file_candidates(
    data: bytes, path: str, encoding: str | None, definition: ClassDefinition | None
) -> list[tuple[str, Callable[[], Tableau]]]:
    """The name of each tableau in a file, with a function that builds it, for a listing.

    The listing shows each tableau's class, so the warning on how it was chosen is left out.
    """
    told: set[str] = set()

    def build(candidate: Candidate) -> Tableau:
        tableau = candidate.read(remarks := Remarks())
        _note_code_page(tableau, data, encoding, remarks)
        notes = [note for note in replace(remarks, choice="").sentences() if note not in told]
        if len(told) < _NOTES_IN_A_LISTING:
            _tell([f"{_files.shown(path)}:{printable(candidate.name)[:60]}: {n}" for n in notes])
        elif notes and len(told) == _NOTES_IN_A_LISTING:
            _tell([f"{_files.shown(path)}: others have notes too, which reading each one shows"])
        told.update(notes[:1])
        return tableau

    read = partial(_readers.candidates, data, path, override=definition)
    found = _named(_files.in_any_code_page(read, data, encoding))
    return [(candidate.name, partial(build, candidate)) for candidate in found]


def _named(found: list[Candidate]) -> list[Candidate]:
    """The candidates, with a number added to each name that is missing or used twice."""
    counts, sure = Counter(c.name for c in found), Counter(c.name for c in found if c.sure)
    return [
        c
        if c.name and (sure if c.sure else counts)[c.name] == 1
        else c._replace(name=f"{c.name}#{n}")
        for n, c in enumerate(found, 1)
    ]


def _choices(found: list[Candidate]) -> str:
    names = [printable(candidate.name)[:60] for candidate in found[:_NAMES_LISTED]]
    return listed([*names, "more"] if len(found) > _NAMES_LISTED else names)


def _only(found: list[Candidate]) -> Candidate:
    if len(found) > 1:
        raise InputError(
            f"it holds {len(found)} tableaux: {_choices(found)}; "
            f"pick one with {reading_option('name')}"
        )
    return found[0]


def _pick(found: list[Candidate], name: str) -> Candidate:
    wanted = name.lower()

    def is_wrapped(own: str) -> bool:
        """Whether the wanted name is ``own`` with an affix: constructDRI1, Table-Coeff-DRI1."""
        own = re.escape(own.lower())
        pattern = rf"(construct_?|.*[-:_]){own}|{own}_?(constantcache|tableau)"
        return bool(re.fullmatch(pattern, wanted))

    for matches in (
        [c for c in found if c.name == name],
        [c for c in found if c.name.lower() == wanted],
        [c for c in found if is_wrapped(c.name)],
        [c for c in found if re.search(rf"[-:_#]{re.escape(wanted)}$", c.name.lower())],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"it holds no tableau named {quoted(name)}, but {_choices(found)}")


def load_tableau(source: Source, purpose: str) -> Tableau:
    scheme = load(source)
    if not isinstance(scheme, Tableau):
        raise InputError(f"{printable(scheme.name)} is a step without a tableau, so it {purpose}")
    return scheme


def one_or_many(sources: Any) -> list[Any]:
    """List one source or a collection of them. A dictionary of blocks counts as one source."""
    if isinstance(sources, Mapping):
        is_listing = sources and all(isinstance(v, Method | Family) for v in sources.values())
        return list(sources.values()) if is_listing else [sources]
    if isinstance(sources, str | bytes) or not isinstance(sources, Iterable):
        return [sources]
    # The order of a set changes from one process to the next.
    return sorted(sources, key=str) if isinstance(sources, Set) else list(sources)


def load_each(sources: Any, loader: Callable[[Any], Method] = load) -> dict[str, Method]:
    """Load one source or a collection of them, and give each method a unique name."""
    schemes: dict[str, Method] = {}
    for number, source in enumerate(one_or_many(sources), 1):
        scheme = loader(source)
        is_file = isinstance(source, str | os.PathLike) and source != "-"
        name = scheme.name or (Path(source).stem if is_file else "unnamed")
        while name in schemes:
            name += f" ({number})"
        schemes[name] = scheme
    if not schemes:
        raise InputError("name at least one method")
    return schemes
