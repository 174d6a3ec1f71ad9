"""The blocks of a tableau in the layout of their class, as text and as LaTeX."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from conditions.blocks.definition import Blocks, ClassDefinition
from conditions.exact.notation import approximately, to_latex, to_text
from conditions.exact.rounding import face_value
from conditions.reports import fits, grid, printable, wrapped

_MOST_LINES = 60
_DIGITS_SHOWN = 5
_MOST_ROWS_IN_LEGEND = 8

_Row = list[list[str]]  # the cells under each column of the layout
_Show = Callable[[sp.Expr], str]


@dataclass(frozen=True)
class ButcherArray:
    """A tableau laid out for display. ``blocks`` must include the nodes, such as c0."""

    definition: ClassDefinition
    blocks: Blocks

    @property
    def _stages(self) -> int:
        return len(self.blocks[self.definition.weights[0]])

    def parts(self, show: _Show) -> list[list[_Row]]:
        """The lines of each row of the layout: one for each stage, or one of weights."""
        blank = [""] * self._stages

        def cells(name: str, i: int | None) -> list[str]:
            if not name:
                return blank
            values = self.blocks[name] if i is None else self.blocks[name][i]
            count = len(values)
            if i is not None and name in self.definition.explicit:
                count = max([i, *(j for j, value in enumerate(values, 1) if value != 0)])
            return [show(value) for value in values[:count]] + blank[count:]

        return [
            [
                [[show(self.blocks[node][i]) if node else ""], *(cells(n, i) for n in names)]
                for i in range(self._stages)
            ]
            if [node, *names] in self.definition.bands
            else [
                [[show(*self.blocks[node]) if node else ""], *(cells(name, None) for name in names)]
            ]
            for node, *names in self.definition.grid
        ]

    def _joined(self, parts: list[str], rule: str, short_rule: str) -> str:
        """Join the parts, with a rule under each row of matrices, a short one between weights."""
        first = len(self.definition.bands) + 1
        return short_rule.join([rule.join(parts[:first]), *parts[first:]])

    def latex(self, *, partial_rule: bool = True, show: _Show = to_latex) -> str:
        r"""The LaTeX array. ``partial_rule=False`` avoids \cline, which MathJax lacks."""
        groups = len(self.definition.grid[0]) - 1
        parts = [
            " \\\\\n".join("  " + " & ".join(c for group in row for c in group) for row in part)
            for part in self.parts(show)
        ]
        short = rf"\cline{{2-{groups * self._stages + 1}}}" if partial_rule else r"\hline"
        body = self._joined(parts, " \\\\\n  \\hline\n", f" \\\\\n  {short}\n")
        columns = "c" + f"|{'c' * self._stages}" * groups
        return f"\\begin{{array}}{{{columns}}}\n{body}\n\\end{{array}}"

    def legend(self) -> str:
        """Text that names the class and, if the array has no labels, shows where each block is."""
        said = f"The class is {printable(self.definition.name)}"
        if "│" not in self.text():
            return f"{said}."
        rows = self.definition.grid
        if len(rows) > _MOST_ROWS_IN_LEGEND:
            rows = [
                rows[0],
                ["…"] * len(rows[0]),
                rows[len(self.definition.bands)],
                ["…"] * len(rows[0]),
            ]
        return f"{said}, whose blocks stand like this:\n{grid(rows, indent='  ')}"

    def text(self) -> str:
        """All entries, unless long decimals would make that more than a screen or two."""
        whole = self._text(to_text)
        if whole.count("\n") < _MOST_LINES:
            return whole
        short = self._text(_with_short_decimals)
        if short == whole:
            return whole
        lines = short.split("\n")
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"… and {len(lines) - _MOST_LINES} more lines."]
        note = f"Decimals are shown to {_DIGITS_SHOWN} digits. An export has every entry in full."
        return "\n".join([*lines, "", note])

    def _text(self, show: _Show) -> str:
        """The layout if it fits in 80 columns, else block by block."""
        if fits(whole := self._side_by_side(show)):
            return whole
        matrices = (n for row in self.definition.bands for n in row[1:] if n)
        blank = [""] * self._stages
        texts = [_block_text([n, *blank[1:]], self.blocks[n], show, n) for n in matrices]
        for names in filter(None, (self.definition.weights, self.definition.scalars)):
            texts.append(_block_text(list(names), [self.blocks[name] for name in names], show))
        return "\n\n".join(texts)

    def _side_by_side(self, show: _Show) -> str:
        parts = self.parts(show)
        rows = [row for part in parts for row in part]
        groups = [grid(cells, "r" * len(cells[0])).split("\n") for cells in zip(*rows, strict=True)]
        if not any(groups[0]):  # The class names no nodes.
            del groups[0]
        widths = [max(map(len, group)) for group in groups]
        lines = iter(
            " │ ".join(cell.ljust(n) for cell, n in zip(cells, widths, strict=True)).rstrip()
            for cells in zip(*groups, strict=True)
        )
        rule = "\n" + "─┼─".join("─" * width for width in widths) + "\n"
        return self._joined(["\n".join(next(lines) for _ in part) for part in parts], rule, "\n")


def _with_short_decimals(value: sp.Expr) -> str:
    number = face_value(value)
    is_decimal = number != value and number.is_number
    return approximately(number, _DIGITS_SHOWN) if is_decimal else to_text(value)


def _block_text(labels: list[str], rows: list[Any], show: _Show, matrix: str = "") -> str:
    if not any(value != 0 for row in rows for value in row):
        return f"{labels[0]:5}  0"
    cells = [[label.ljust(5), *map(show, row)] for label, row in zip(labels, rows, strict=True)]
    if fits(text := grid(cells)):
        return text
    lines = []
    for i, (label, *row) in enumerate(cells, 1):
        for j, cell in enumerate(row, 1):
            if cell != "0":
                place = f"{matrix}[{i},{j}]" if matrix else f"{label.strip()}[{j}]"
                lines.append(wrapped(f"{place} = {cell}", hanging="    "))
    return "\n".join(lines)
