"""Finds the tableaux in a Python, Julia, MATLAB, C or C++ file.

A tableau is a group of names that includes first weights such as alpha: the variables of a function
or of the file, the fields of one object, or the keys of one dictionary or call.
"""

import re
from functools import partial
from importlib import import_module
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.classes import DEFAULT_CLASS, class_for
from conditions.tableaux.tableau import Tableau
from srk_symbolic._readers.names import Candidate, from_mapping, unreadable
from srk_symbolic._readers.notes import Notes, noted_class, noted_name, notes_in, with_notes
from srk_symbolic._readers.recognition import Remarks, in_class, some
from srk_symbolic._readers.source import spellings
from srk_symbolic._readers.source.blocks import as_lists, blocks_in
from srk_symbolic._readers.source.diffrax_form import diffrax_blocks, is_diffrax
from srk_symbolic._readers.source.functions import Functions
from srk_symbolic._readers.source.groups import Finder, has_outcomes, starts_anew
from srk_symbolic._readers.source.program import Clear, Scope, Statement
from srk_symbolic._readers.source.scopes import Walker
from srk_symbolic._readers.source.values import Record, known

_MOST_CHARACTERS = 200_000
_MOST_LINES = 10_000
_MODULES = {"c": "cpp"}
_EXPORT = re.compile(r"(#|%|//) Coefficients of .* from srk-symbolic\.")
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
        has_matrices = language == "python" and bool(re.search(r"[mM]atrix\(", text))
        walker = Walker(functions := Functions(language, has_matrices), starts_anew)
        walker.walk(Scope(1, "", body), {})
        groups = Finder(named, partial(functions.check_time, grace=True)).groups(walker.groups())
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deep") from None
    if not groups:
        raise walker.damage or InputError(
            "it holds no tableau in a form that is read: it assigns no alpha (or α), and no a and b"
        )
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


def _cleared_at(body: list[Statement], lines: list[int]) -> list[Statement]:
    """Exports that were pasted into one file take nothing over from each other."""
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


def _build(
    values: Record,
    name: str,
    notes: Notes,
    override: ClassDefinition | None,
    language: str,
    remarks: Remarks,
) -> Tableau:
    with located(name or "the tableau"):
        known(values.flaw)
        remarks.others += values.remarks[:3]
        if has_outcomes(values):
            return from_mapping({"name": name, **_plain(values)}, override, remarks)
        named = values.get("class", values.get("method_class"))
        stated = noted_class(notes) or (
            class_for(named) if isinstance(named, str | sp.Integer) else None
        )
        if is_diffrax(values):
            blocks = diffrax_blocks(values, remarks)
        elif keys := spellings.keys_for(values, stated or override):
            blocks = blocks_in(values, keys, remarks, in_c=language == "c")
        else:
            first = (stated or override or DEFAULT_CLASS).keys[0]
            raise InputError(
                f"it assigns {some(spellings.stray(values, ()) or values)}, but no {first}; "
                "srk classes lists the blocks of each class"
            )
        amended = partial(with_notes, notes=notes)
        return in_class(blocks, {"name": name}, stated, override, remarks, amended)
