"""Finds the tableaux in a Python, Julia, MATLAB, C or C++ file.

A tableau is a group of names that includes first weights such as alpha: the variables of a function
or of the file, the fields of one object, or the keys of one dictionary or call.
"""

import re
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.classes import DEFAULT_CLASS, class_for
from conditions.classes.space_time import SPACE_TIME
from conditions.tableaux.provenance import as_read_from_code
from conditions.tableaux.tableau import Tableau
from conditions.wording import command
from srk_symbolic._readers.names import (
    Candidate,
    driven_keys,
    from_mapping,
    in_driven_class,
    keys_of,
    unreadable,
)
from srk_symbolic._readers.notes import Notes, noted_class, noted_name, notes_in, with_notes
from srk_symbolic._readers.recognition import Remarks, in_class, some
from srk_symbolic._readers.source.effects.outline import Outline
from srk_symbolic._readers.source.effects.summary import Effects
from srk_symbolic._readers.source.finding import spellings
from srk_symbolic._readers.source.finding.blocks import as_lists, blocks_in
from srk_symbolic._readers.source.finding.diffrax_form import (
    diffrax_blocks,
    diffrax_errors,
    is_diffrax,
)
from srk_symbolic._readers.source.finding.estimates import marked_names, second_weights_in
from srk_symbolic._readers.source.finding.groups import Finder, Sureness, packed_parts, starts_anew
from srk_symbolic._readers.source.functions import Functions
from srk_symbolic._readers.source.program import (
    COEFFICIENT,
    Clear,
    Scope,
    Statement,
    declared,
    is_tableau,
)
from srk_symbolic._readers.source.scopes import Walker
from srk_symbolic._readers.source.values import Record, Unreadable, is_array, known

_MOST_CHARACTERS = 200_000
_MOST_LINES = 10_000
_MODULES = {"c": "cpp"}
_EXPORT = re.compile(r"(#|%|//) Coefficients of .* from srk-symbolic\.")
_MATRICES = re.compile(
    r"[mM]atrix\b *[(,]|import .*[mM]atrix|\b(sp|sy|sym|sympy|mp|mpmath)\.(zeros|ones)\b"
    r"|from (sympy|mpmath) import (\([^)]*|.*)(\*|zeros|ones)"
)
_SLICES = re.compile(r"\b(slice|s_|index_exp|Ellipsis|newaxis)\b|= *\.\.\.")
_WRAPPING = re.compile(r"^_+|^construct_?(?=.)|(?<=.)(ConstantCache|_?[tT]ableau)$")


def candidates(text: str, language: str, override: ClassDefinition | None) -> list[Candidate]:
    if len(text) > _MOST_CHARACTERS or text.count("\n") > _MOST_LINES:
        raise InputError(
            f"a source file has at most {_MOST_CHARACTERS} characters and {_MOST_LINES} lines"
        )
    notes = notes_in(text)
    headers = [n for n, line in enumerate(text.split("\n"), 1) if _EXPORT.fullmatch(line.rstrip())]
    classes = [noted_class([n for n in notes if n[0] > line]) for line in (0, *headers[1:200])]
    named = [*dict.fromkeys(filter(None, [*classes, override]))]
    try:
        module = import_module(f"{__package__}.languages.{_MODULES.get(language, language)}")
        body = _cleared_at(module.statements(text.replace("−", "-")), headers[1:])
        is_python, file = language == "python", Scope(1, "", body, local=declared(body))
        functions = Functions(language, is_python and bool(_MATRICES.search(text)), len(text))
        check_time = partial(functions.check_time, grace=True)
        has_slices = is_python and bool(_SLICES.search(text))
        effects = Effects(Outline(file, language), has_slices, check_time)
        (walker := Walker(functions, effects, starts_anew)).walk(file, ChainMap())
        groups = (finder := Finder(named, check_time)).groups(walker.groups())
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deep") from None
    if all(group.rank == Sureness.HEADLESS for group in groups):
        raise walker.damage or _no_tableau([group.values for group in groups], finder.passed_over)
    best, found = min(group.rank for group in groups), []
    last = [group for group in groups if group.rank == best][-1]
    for group in groups:
        own: Notes = []
        if group.rank == best or headers:
            # Notes stand before their tableau, after the last one, or in the header of an export.
            end = group.values.line
            if headers or group is last:
                end = min((line for line in headers[1:] if line > end), default=_MOST_LINES)
            own, notes = [n for n in notes if n[0] <= end], [n for n in notes if n[0] > end]
        given = group.values.get("name")
        name = given if isinstance(given, str) else _WRAPPING.sub("", group.values.name)
        read = partial(_build, group.values, name, own, override, language)
        found.append(Candidate(noted_name(own) or name, read, group.rank == best or bool(own)))
    if walker.damage and not any(group.values.flaw for group in groups):
        found.append(unreadable("unparsed lines", walker.damage))
    return found


def _no_tableau(headless: list[Record], faint: list[Record]) -> InputError:
    arrays = some(name for values in headless for name in spellings.stray(values, ()))
    firsts = (v for values in faint for n, v in values.items() if is_tableau([n]))
    errors = (str(value) for value in firsts if isinstance(value, InputError))
    reason = f"it has {arrays}, but no first weights" if arrays else next(errors, "")
    return InputError(
        f"it holds no tableau in a form that is read{f' ({reason})' if reason else ''}; "
        f"{command('audit')} measures the order of any solver by running it"
    )


def _cleared_at(body: list[Statement], lines: list[int]) -> list[Statement]:
    """Insert a Clear at each of ``lines``, so that exports pasted together share no names."""
    found: list[Statement] = []
    for statement in body:
        while lines and lines[0] < statement.line:
            found.append(Clear(lines.pop(0)))
        found.append(statement)
    return found


def _plain(value: Any, depth: int = 0) -> Any:
    if isinstance(value, Record) and depth < 3:
        known(value.flaw)
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    return [_plain(v, depth + 1) for v in value] if isinstance(value, list) else as_lists(value)


def _two_matrices(
    values: Record,
    stated: ClassDefinition | None,
    override: ClassDefinition | None,
    remarks: Remarks,
) -> dict[str, Any]:
    arrays = [n for n, v in values.items() if is_array(v) or isinstance(v, InputError)]
    names = [n for n in arrays if COEFFICIENT.fullmatch(n)]
    if not (keys := driven_keys(names, stated, override, remarks)):
        return {}
    remarks.unused += [n for n in arrays if n not in keys and is_array(values[n])]
    return {key: as_lists(values[name]) for name, key in keys.items()}


@contextmanager
def _with_way_out() -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        way_out = f"pass the arrays from Python, or run the solver with {command('audit')}"
        raise InputError(f"{error}; {way_out}") from None


def _build(
    values: Record,
    name: str,
    notes: Notes,
    override: ClassDefinition | None,
    language: str,
    remarks: Remarks,
) -> Tableau:
    with located(name or "the tableau"), _with_way_out():
        known(values.flaw)
        remarks.others += values.remarks[:3]
        if packed_parts(values) is not None:
            keys_of_file = {"name": name, **_plain(values)}
            return as_read_from_code(from_mapping(keys_of_file, override, remarks))
        named = values.get("class", values.get("method_class"))
        stated = noted_class(notes) or (
            class_for(named) if isinstance(named, str | sp.Integer) else None
        )
        keys = spellings.keys_for(values, stated or override)
        marked = marked_names(values, keys or keys_of())
        first_method = values.like({n: v for n, v in values.items() if n not in marked})
        second = partial(second_weights_in, values, marked, keys or keys_of())
        driven = {}
        if is_diffrax(values):
            blocks, marked = diffrax_blocks(values, remarks), marked or ["b_error"]
            second = partial(diffrax_errors, values)
        elif driven := _two_matrices(first_method, stated, override, remarks):
            blocks, stated = driven, SPACE_TIME
        elif keys:
            blocks = blocks_in(first_method, keys, remarks, in_c=language == "c")
        else:
            first = (stated or override or DEFAULT_CLASS).keys[0]
            raise InputError(
                f"it assigns {some(spellings.stray(values, ()) or values)}, but no {first}; "
                f"{command('classes')} lists the blocks of each class"
            )
        amended = partial(with_notes, notes=notes)
        build = partial(in_class, blocks, {"name": name}, stated, override, remarks, amended)
        try:
            weights = second(blocks)
            return as_read_from_code(build(in_driven_class(weights) if driven else weights))
        except InputError as error:
            # Drop the embedded weights. This raises if the main method is faulty too.
            found = build()
            remarks.others.append(f"the embedded weights in {some(marked)} are left out: {error}")
            return as_read_from_code(found)
