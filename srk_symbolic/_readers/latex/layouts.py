"""The blocks of a Butcher array in the layout of a class. The paper's is

    c0 | A0    | B0    |
    c1 | A1    | B1    |
    c2 | A2    | B2    |
       | alpha | beta1 | beta2
       |       | beta3 | beta4

A group of columns may include empty spacer columns anywhere. The positions of the weights then show
which columns belong to stages.
"""

from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.blocks.definition import ClassDefinition
from conditions.reports import counted, printable
from srk_symbolic._readers.latex.formulas import read_cell
from srk_symbolic._readers.latex.grid import ArrayRow, Cell


def stages_of(rows: list[ArrayRow], widths: list[int], definition: ClassDefinition) -> int:
    """The number of stages that the rows imply. The last rows of weights may be missing."""
    bands, most = len(definition.bands), len(definition.grid) - len(definition.bands)
    for weight_rows in range(most, 0, -1):
        stages, extra = divmod(len(rows) - weight_rows, bands) if bands else (widths[1], 0)
        rules = (n for n, row in enumerate(rows[: bands * stages]) if row.after_rule)
        if stages > 0 and not extra and not any(number % stages for number in rules):
            return stages
    raise InputError(
        f"line {rows[0].line}: the array has {len(rows)} rows, which are not "
        f"{counted(bands, 'equal band')} of stages and the weights below, as in the class "
        f"{printable(definition.name)}"
    )


def _times_below(rows: list[ArrayRow], definition: ClassDefinition) -> list[ArrayRow]:
    """Move the free times of class SRA below the stages. Rößler prints them beside the stages."""
    band = [row for row in rows[:-1] if len(row.groups[-1]) == 1]
    if not definition.times or len(band) != len(rows) - 1:
        return rows
    blank: list[dict[int, Cell]] = [{} for _ in rows[0].groups[1:]]
    return [
        *(row._replace(groups=[*row.groups[:-1], {}]) for row in band),
        *(row._replace(groups=[row.groups[-1], *blank]) for row in band),
        rows[-1],
    ]


def blocks_of(
    rows: list[ArrayRow], widths: list[int], definition: ClassDefinition
) -> dict[str, Any]:
    rows = _times_below(rows, definition)
    stages, bands = stages_of(rows, widths, definition), definition.bands
    weights = rows[len(bands) * stages :]

    def stage_columns(group: int) -> list[int]:
        filled = sorted({column for row in weights for column in row.groups[group]})
        if widths[group] == stages:
            return list(range(stages))
        return filled if len(filled) == stages else []

    def entries(row: ArrayRow, group: int, counts: tuple[int, ...]) -> list[Any]:
        cells, columns = row.groups[group], stage_columns(group)
        if cells.keys() <= set(columns):
            placed = [cells.get(column) for column in columns]
        elif len(cells) in counts:
            placed = list(cells.values())
        else:
            raise InputError(
                f"line {row.line}: the entries of this row are not above the weights, and are not "
                f"{' or '.join(map(str, counts))} in number; align them, or write out the zeros"
            )
        return [_value(cell) if cell else sp.S.Zero for cell in placed]

    blocks: dict[str, Any] = {}
    for q, (node, *names) in enumerate(bands):
        band = rows[q * stages : (q + 1) * stages]
        for row in band:
            stray = (
                cells for key, cells in zip([node, *names], row.groups, strict=True) if not key
            )
            if any(stray) or len(row.groups[0]) > 1:
                raise InputError(
                    f"line {row.line}: an entry stands outside the columns of its band"
                )
        for group, key in (pair for pair in enumerate(names, 1) if pair[1]):
            blocks[key] = [
                entries(row, group, (stages,) if key in definition.full else (i, stages))
                for i, row in enumerate(band)
            ]
        sums = (
            [sp.Add(*row) for row in blocks[names[0]]] if node in definition.nodes else [0] * stages
        )
        if node:
            blocks[node] = [
                _value(*row.groups[0].values()) if row.groups[0] else total
                for row, total in zip(band, sums, strict=True)
            ]
    for row, keys in zip(weights, definition.grid[len(bands) :], strict=False):
        if any(cells for key, cells in zip(keys, row.groups, strict=True) if not key):
            raise InputError(f"line {row.line}: an entry stands to the left of the weights")
        blocks |= {key: entries(row, n, (stages,)) for n, key in enumerate(keys) if key and n}
        blocks |= {keys[0]: [*map(_value, row.groups[0].values())]} if keys[0] else {}
    return blocks


def _value(cell: Cell) -> sp.Expr:
    with located(f"line {cell.line}"):
        return read_cell(cell.text)
