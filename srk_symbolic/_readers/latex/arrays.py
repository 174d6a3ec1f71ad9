"""Finds the Butcher arrays in a LaTeX source, and the class whose layout each has."""

import re
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located, quoted
from conditions.blocks.definition import ClassDefinition
from conditions.classes import BUILT_IN, DEFAULT_CLASS
from conditions.exact.notation import to_latex
from conditions.reports import counted
from conditions.tableaux.tableau import Tableau, tableau_of
from srk_symbolic._readers.latex.formulas import read_cell
from srk_symbolic._readers.latex.grid import BEGIN, ArrayRow, group_end, rows_of, widths_of
from srk_symbolic._readers.latex.layouts import blocks_of, stages_of
from srk_symbolic._readers.names import Candidate, Keys, keys_of
from srk_symbolic._readers.notes import Notes, noted_class, noted_name, notes_in, with_notes
from srk_symbolic._readers.recognition import BUTCHER, Remarks, in_class, the_one
from srk_symbolic._readers.second_weights import Meaning, SecondWeights, collected, with_embedded

_MOST_ROWS = 1000
_MOST_ARRAYS = 500
_SCHEMATIC = re.compile(r"\{?[AB]\}?(\^\{?\(\d\)\}?)?|\\[cvdl]?dots|\\math\w+\{A\}")
_EMBEDDED = re.compile(r"\\end\{\w+\}\s*\\\]\s*with the embedded weights((?:\s*\$.*)+)")
_HATTED = re.compile(r"\$\\widehat\{(.{1,80}?)\} = \\left\((.*)\\right\)\$[,.]?")


def _looks_like_a_tableau(rows: list[ArrayRow]) -> bool:
    """Whether it ends in a row of weights, and has numbers rather than letters such as A and B."""
    texts = (cell.text for row in rows for group in row.groups for cell in group.values())
    return (
        len(rows) > 1
        and not any(map(_SCHEMATIC.fullmatch, texts))
        and not rows[-1].groups[0]
        and any(row.groups[1] and not row.groups[0] for row in rows[-2:])
    )


def _is_stochastic(rows: list[ArrayRow]) -> bool:
    """Whether the array has the default class's number of column groups, and noise weights."""
    has_noise = any(all(row.groups[1:3]) and not row.groups[0] for row in rows[-2:])
    return len(rows[0].groups) == len(DEFAULT_CLASS.grid[0]) and has_noise


def _is_ruled(rows: list[ArrayRow]) -> bool:
    """Whether a horizontal rule parts the rows with nodes c from the weights below them."""
    first = next((n for n, row in enumerate(rows) if n and not row.groups[0]), 0)
    return bool(first) and rows[first].after_rule and not any(r.groups[0] for r in rows[first:])


def _name(text: str, start: int, end: int) -> str:
    """A word like DRI1 from the caption of the surrounding table, else its label."""
    opening, closing = text.rfind(r"\begin{table", 0, start), text.find(r"\end{table", end)
    if opening < 0 or closing < 0 or r"\end{table" in text[opening:start]:
        opening, closing = start, end + len(text[end : end + 300].split(r"\begin")[0])
    around = text[opening:start][-2000:] + text[end:closing][:2000]
    if caption := re.search(r"\\caption\b(.*)", around, re.DOTALL):
        words = re.findall(
            r"\b[A-Z][A-Za-z]*[A-Z0-9][A-Za-z0-9]*(?:-[A-Z0-9]+)*\b",
            re.sub(r"\$[^$]*\$", "", caption[1]),
        )
        if names := [word for word in words if word not in ("SRK", "SDE", "ODE", "RK", "SDEs")]:
            return str(names[0])
    label = re.search(r"\\label\s*\{([^{}]{1,100})\}", around)
    return label[1] if label else ""


def candidates(source: str, override: ClassDefinition | None) -> list[Candidate]:
    text = re.sub(r"(\\.)|%.*", lambda match: match[1] or "", source)
    notes, found = notes_in(source), []
    if len(BEGIN.findall(text)) > _MOST_ARRAYS:
        raise InputError(f"it has more than {_MOST_ARRAYS} arrays and tables")
    line, position = 1, 0
    while match := BEGIN.search(text, position):
        start = group_end(text, match.end())
        line += text.count("\n", position, start)
        own = [note for note in notes if note[0] <= line]
        stated = noted_class(own)
        specification = text[match.end() + 1 : start - 1]
        groups = len((stated or override or DEFAULT_CLASS).grid[0])
        position, widths = start, widths_of(specification, groups)
        if len(widths) < 2:
            continue
        if (end := text.find(rf"\end{{{match[1]}}}", start)) < 0:
            raise InputError(f"line {line}: the {match[1]} has no \\end")
        # This array only frames other arrays.
        if len(widths) != groups and BEGIN.search(text, start, end):
            continue
        rows = list(islice(rows_of(text[start:end], line, widths), _MOST_ROWS))
        if len(bars := widths_of(specification, 0)) == 2 and not stated and _is_plain(rows, bars):
            widths, rows = bars, list(islice(rows_of(text[start:end], line, bars), _MOST_ROWS))
        is_stated = bool(rows and stated) and len(widths) == groups
        is_marked = is_stated or (bool(rows) and (_is_stochastic(rows) or _is_ruled(rows)))
        if is_stated or (is_marked and _looks_like_a_tableau(rows)):
            is_sure = is_stated or _is_stochastic(rows) or bool(override and len(widths) == groups)
            own = own if is_sure or not stated else []
            name, notes = _name(text, match.start(), end), notes[len(own) :]
            read = partial(_build, rows, widths, name, own, override, text[end : end + 50_000])
            found.append(Candidate(noted_name(own) or name, read, is_sure))
        line, position = line + text.count("\n", start, end), end
    if not found:
        raise InputError(
            "it holds no Butcher array: an array or tabular with bars between the groups "
            "c | A | B | beta, bands of stages, and the weights below"
        )
    return found


def _is_plain(rows: list[ArrayRow], widths: list[int]) -> bool:
    """Whether the array is a plain c | A, and not a stochastic one typeset with only one bar."""
    return widths[1] < len(rows) and len(rows) <= widths[1] + 3 and not _has_bands(rows)


def _has_bands(rows: list[ArrayRow]) -> bool:
    return any(row.after_rule and row.groups[0] for row in rows[1:])


def _layouts(
    rows: list[ArrayRow], widths: list[int], given: ClassDefinition | None
) -> list[tuple[ClassDefinition, dict[str, Any]]]:
    """The classes whose layout fits the array, each with the blocks that it reads.

    If the ``given`` class, the default class or the plain Butcher layout fits, the first that does
    is returned alone. Otherwise classes in which the method is explicit are preferred.
    """
    ours = (d for d in BUILT_IN.values() if not d.variant and d.keys[0] in d.blocks)
    options = [
        d for d in dict.fromkeys([given, *ours, BUTCHER]) if d and len(d.grid[0]) == len(widths)
    ]
    fits, errors = [], []
    for definition in options:
        try:
            blocks = blocks_of(rows, widths, definition)
            if definition in (given, DEFAULT_CLASS, BUTCHER):
                return [(definition, blocks)]
            fits.append(
                (bool(tableau_of(definition, blocks).implicit_entries()), definition, blocks)
            )
        except InputError as error:
            errors.append((definition, error))
    if fits:
        least = min(is_implicit for is_implicit, *_ in fits)
        return [(d, blocks) for is_implicit, d, blocks in fits if is_implicit == least]
    if not errors:
        raise InputError(f"no class has a layout with {counted(len(widths), 'group')} of columns")
    # The most helpful error comes from a layout that has the right number of rows.
    raise next((e for d, e in errors if _has_rows_for(d, rows, widths)), errors[0][1])


def _has_rows_for(definition: ClassDefinition, rows: list[ArrayRow], widths: list[int]) -> bool:
    try:
        stages = stages_of(rows, widths, definition)
    except InputError:
        return False
    return stages in widths[1:] or definition == DEFAULT_CLASS


def _weights_below(after: str, keys: Keys) -> dict[str, SecondWeights]:
    """The embedded weights, in the sentence that an export puts below its array."""
    if not (sentence := _EMBEDDED.match(after)):
        return {}
    second, names = [], {to_latex(sp.Symbol(name)): name for name in keys.weights}
    for line in sentence[1].strip().split("\n"):
        if not (found := _HATTED.fullmatch(line.strip())):
            raise InputError(f"cannot read the embedded weights in {quoted(line)}")
        values = [read_cell(cell) for cell in found[2].split(",")]
        second.append((names.get(found[1], found[1]), SecondWeights(found[1], values)))
    return collected(second)


def _build(
    rows: list[ArrayRow],
    widths: list[int],
    name: str,
    notes: Notes,
    override: ClassDefinition | None,
    after: str,
    remarks: Remarks,
) -> Tableau:
    stated = noted_class(notes)
    with located(f"the array at line {rows[0].line}"):
        second = _weights_below(after, keys_of(stated, override))
        if len(widths) == 2 and not stated:
            end = next((n for n, row in enumerate(rows) if n and row.after_rule), len(rows)) + 1
            rows, further = rows[:end], rows[end:]
            if len(further) == 1:
                with suppress(InputError):
                    weights = blocks_of([*rows[:-1], *further], widths, BUTCHER)["b"]
                    place = f"line {further.pop().line}"
                    second["b"] = SecondWeights(place, weights, Meaning.EITHER)
            remarks.unused += [f"line {row.line}" for row in further]
        if stated:
            layouts = [(stated, blocks_of(rows, widths, stated))]
        else:
            layouts = _layouts(rows, widths, override)
        shared = (pair for pair in layouts if override and {*pair[1]} <= {*override.keys})
        definition, blocks = next(shared, layouts[0])
        if not (stated or override):
            the_one([option for option, _ in layouts], "this layout")
        amended, labels = partial(with_notes, notes=notes), {"name": name}
        if stated or definition in (DEFAULT_CLASS, BUTCHER):
            return in_class(blocks, labels, stated, override, remarks, amended, second)
        if not override:
            remarks.choice = f"read in the class {definition.name}, the only one with this layout"
        found = tableau_of(definition, blocks, **labels)
        found = amended(with_embedded(found, second, remarks.others))
        return found.replace(method_class=override) if override else found
