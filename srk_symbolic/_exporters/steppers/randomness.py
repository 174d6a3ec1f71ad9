"""Where a stepper's random variables come from: the caller's Brownian path, or its own draws."""

import textwrap
from typing import NamedTuple

from conditions.bad_input import InputError
from conditions.steps.step import Step
from conditions.steps.tables import Column, Table
from conditions.steps.variables import Continuous, Law, Variable


class PathArgument(NamedTuple):
    """An argument that comes from the Brownian path. The step uses it divided by ``scale``."""

    name: str
    rank: int
    scale: str
    meaning: str


PATH_ARGUMENTS: dict[object, PathArgument] = {
    Continuous.INCREMENT: PathArgument(
        "dW", 1, "sqrt_h", "for each noise: the increment X_k(t + h), which is N(0, h)"
    ),
    Continuous.SPACE_TIME: PathArgument(
        "dH",
        1,
        "sqrt_h",
        "for each noise: the space-time Levy area (1/h) int X_k(s) ds - X_k(t + h)/2, which is "
        "N(0, h/12) and independent of dW",
    ),
    Continuous.LEVY: PathArgument(
        "dA",
        2,
        "h",
        "m by m, of which row k and column l is read for k < l: the Levy area "
        "(int X_k dW_l - int X_l dW_k)/2. One noise needs none. Zeros are right only if the "
        "noises commute",
    ),
}
_LEGENDS: dict[object, str] = {
    Law.THREE_POINT: "-sqrt(3) or sqrt(3) with probability 1/6 each, else 0",
    Law.SIGN: "a fair sign",
    Continuous.GAUSSIAN: "standard normal",
}


class RowNumber(NamedTuple):
    """A random row number of a table. This one draw gives the values of all its ``columns``."""

    table: Table
    rank: int
    columns: dict[Variable, int]  # each one's index in an exported row; 0 is the probability

    @property
    def name(self) -> str:
        return f"{self.table.name}_row"  # No variable has an underscore in its name.


class Randomness:
    """The random variables of a step, sorted by where they come from.

    Those in ``of_path`` come from the caller's ``arguments``. The stepper draws the rest into its
    variable w, in the order of ``drawn``: the ``plain`` variables, then the tables' ``rows``.
    """

    def __init__(self, step: Step) -> None:
        variables = sorted({draw.variable for draw in step.draws()}, key=lambda v: v.name)
        self.of_path = {v: PATH_ARGUMENTS[v.law] for v in variables if v.is_brownian}
        for variable, argument in self.of_path.items():
            if variable.rank != argument.rank:
                raise InputError(
                    f"{variable.name} comes from the Brownian path, so it takes "
                    f"{argument.rank} of the noise indices, not {variable.rank}"
                )
        needed = {Continuous.INCREMENT, *(v.law for v in self.of_path)} if self.of_path else set()
        self.arguments = [argument for law, argument in PATH_ARGUMENTS.items() if law in needed]
        self.plain = [v for v in variables if v.law in _LEGENDS]
        rows: dict[Table, RowNumber] = {}
        for v in variables:
            if isinstance(v.law, Column):
                row = rows.setdefault(v.law.table, RowNumber(v.law.table, v.rank, {}))
                row.columns[v] = v.law.position + 1
        self.rows = [
            row._replace(columns=dict(sorted(row.columns.items(), key=lambda item: item[1])))
            for row in rows.values()
        ]
        self.drawn: list[Variable | RowNumber] = [*self.plain, *self.rows]

    @property
    def takes_w(self) -> bool:
        """Whether the stepper takes w. It does not if all its variables come from the path."""
        return bool(self.drawn) or not self.arguments

    def path_legend(self) -> list[str]:
        if not self.arguments:
            return []
        lines = [
            "The caller gives the Brownian path, unscaled. With X_k(s) = W_k(s) - W_k(t), and",
            "integrals from t to t + h, where h > 0:",
        ]
        for argument in self.arguments:
            lines += _entry(f"{argument.name}, {argument.meaning}")
        return lines

    def drawn_legend(self, first: int) -> list[str]:
        """Comment lines that describe w. ``first`` is the language's first index, 0 or 1."""
        if not self.takes_w:
            return []
        counts = ("", " for each noise", " for each pair k < l")
        lines = ["The random variables w are independent, and scaled to h = 1:"]
        for v in self.plain:
            legend = f"{_LEGENDS[v.law]}{'; the last is 1' if v.relative else ''}"
            lines.append(f"  {v.name}{counts[v.rank]}: {legend}")
        for row in self.rows:
            name = row.table.name
            lines += _entry(
                f"{row.name}{counts[row.rank]}: the number, from {first}, of a row of the table "
                f"{name}. A row holds its probability, and then {name}1, {name}2, ..."
            )
        return lines


def _entry(text: str) -> list[str]:
    return textwrap.wrap(text, 88, initial_indent="  ", subsequent_indent="    ")
