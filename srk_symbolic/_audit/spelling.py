"""A test equation as text: its coefficients as expressions, and as a problem file."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from conditions.audit.samples import Setting
from conditions.audit.systems import PolynomialSDE
from conditions.exact.algebra import to_float
from conditions.steps.step import TIME
from conditions.steps.variables import Draw
from srk_symbolic._json import json_text


def number(value: float | Fraction) -> str:
    return f"{float(value):.15g}"


def label(draw: Draw) -> str:
    """The name of a draw in files and reports, such as dW1, dH2 or dA1_2."""
    return draw.variable.name + "_".join(map(str, draw.indices))


def polynomial(
    terms: Iterable[tuple[float | Fraction, Sequence[str]]],
    power: str | None = "^",
    times: str = "*",
    literal: Callable[[float | Fraction], str] = number,
) -> str:
    """Write a sum of coefficients times factors as text.

    ``power`` is the operator for powers. If it is None, a repeated factor is written out.
    """
    text = ""
    for coefficient, factors in terms:
        if power:
            runs = ((factor, len(list(same))) for factor, same in groupby(factors))
            factors = [
                factor if count == 1 else f"{factor}{power}{count}" for factor, count in runs
            ]
        size = [] if factors and abs(coefficient) == 1 else [literal(abs(to_float(coefficient)))]
        text += (" - " if coefficient < 0 else " + ") + times.join([*size, *factors])
    return (text[3:] if text[1] == "+" else "-" + text[3:]) if text else literal(0)


def entries(
    system: PolynomialSDE, factor: Callable[[int], str], **style: Any
) -> list[dict[int, str]]:
    """For the drift and then each column, the entries that are not zero, by row."""
    terms: list[dict[int, list[Any]]] = [{} for _ in range(system.noises + 1)]
    for variable, colour, coefficient, factors in system.terms:
        terms[colour].setdefault(variable, []).append((coefficient, list(map(factor, factors))))
    return [{row: polynomial(own, **style) for row, own in rows.items()} for rows in terms]


class Spelled(NamedTuple):
    """An equation as text, with one field for each key of a problem file."""

    calculus: str
    state: tuple[str, ...]
    drift: tuple[str, ...]
    diffusion: tuple[tuple[str, ...], ...]
    initial: tuple[float, ...]
    interval: tuple[float, float]

    def lines(self) -> list[str]:
        circle = " ∘" if self.calculus == "stratonovich" else ""
        found = []
        for name, drift, row in zip(self.state, self.drift, self.diffusion, strict=True):
            steps = ["dt", *(f"dW{k}" for k in range(1, len(row) + 1))]
            terms = [
                step
                if text == "1"
                else f"{_bracketed(text)}{'' if step == 'dt' else circle} {step}"
                for text, step in zip((drift, *row), steps, strict=True)
                if text != "0"
            ]
            found.append(f"d{name} = {' + '.join(terms) or 0}")
        return found

    def to_dict(self) -> dict[str, Any]:
        document = {key: list(value) for key, value in self._asdict().items()}
        return document | {"calculus": self.calculus, "diffusion": list(map(list, self.diffusion))}


def _bracketed(text: str) -> str:
    outside = text
    while "(" in outside:
        outside = outside[: outside.index("(")] + outside[outside.index(")") + 1 :]
    return f"({text})" if " " in outside else text


def factor_names(system: PolynomialSDE, setting: Setting) -> Callable[[int], str]:
    """Return a function that writes a variable, or the time, minus its value at the start."""

    def name(position: int) -> str:
        if position == TIME:
            return f"(t - {number(setting.t0)})"
        variable = f"y{position + 1}"
        return f"({variable} - {number(setting.origin)})" if setting.origin else variable

    return name


def spelled(system: PolynomialSDE, setting: Setting, calculus: str) -> Spelled:
    drift, *columns = entries(system, factor_names(system, setting))
    rows = range(system.size)
    return Spelled(
        calculus,
        tuple(f"y{row + 1}" for row in rows),
        tuple(drift.get(row, "0") for row in rows),
        tuple(tuple(column.get(row, "0") for column in columns) for row in rows),
        (setting.origin,) * system.size,
        (float(number(setting.t0)), float(number(setting.t0 + setting.h))),
    )


def problem_file(comment: Iterable[str], document: dict[str, Any]) -> str:
    # Each value is a string, a number or an array of them, which TOML spells as JSON does.
    lines = [f"{key} = {json_text(value)}" for key, value in document.items() if value is not None]
    return "\n".join([*(f"# {line}".rstrip() for line in comment), "", *lines, ""])
