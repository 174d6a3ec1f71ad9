"""An unrolled step as floating-point statements, on whole states, whatever the equation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.rounding import face_value
from conditions.reports import listed
from conditions.steps.method import Method
from conditions.steps.rewriting import at_face_value
from conditions.steps.step import DRIFT, TIME, Step
from conditions.steps.unrolling import Terms, Unrolled

T, Y, H, ROOT_H = sp.symbols("t y h sqrt_h")
FIELD = sp.Function("field")  # field(column, time, state), with column 0 for the drift


class Statement(NamedTuple):
    """Names tell what a value is: c for a constant of the step, w for a weight, v for a vector."""

    name: sp.Symbol
    value: sp.Expr


@dataclass(frozen=True)
class Program:
    """Y from t, y, h, sqrt_h and the draws r0, r1, …."""

    constants: list[Statement]
    statements: list[Statement]
    result: sp.Symbol
    draws: list[sp.Symbol]


def numeric_step(method: Method, noise_model: str) -> Step:
    """The method's step, if all its coefficients are numbers."""
    step = at_face_value(method.step(noise_model))
    if free := {s.name for number in step.numbers() for s in face_value(number).free_symbols}:
        raise InputError(f"{method.name or 'the method'} needs values for {listed(sorted(free))}")
    return step


def build_program(unrolled: Unrolled) -> Program:
    """Of an explicit step; an implicit one is no straight list of statements."""
    return _Writer(unrolled).program()


def to_float(number: sp.Expr) -> sp.Float:
    """The nearest double, with enough digits that printing it loses nothing."""
    value = sp.Float(float(number.evalf(30, maxn=5000)), 18)
    if not value.is_finite:
        raise InputError("a coefficient is too large for a double")
    return value


@lru_cache(maxsize=4096)
def _ratio(coefficient: sp.Expr, first: sp.Expr) -> float:
    return float(to_float(coefficient / first))


class Form(NamedTuple):
    """factor · draws · Σ ratio · (the value at a position), over evaluations of one column."""

    column: int | None
    draws: sp.Expr
    factor: float
    ratios: tuple[tuple[int, float], ...]


def forms(unrolled: Unrolled, terms: Terms) -> Iterator[Form]:
    """The ratios start with 1, so that proportional sums are computed once."""
    groups: dict[tuple[int | None, sp.Expr], dict[int, sp.Expr]] = {}
    for (position, draws), coefficient in terms.items():
        column = unrolled.operations[position].column
        if column != TIME:
            groups.setdefault((column, draws), {})[position] = coefficient
    for (column, draws), group in groups.items():
        first = group[min(group)]
        ratios = tuple((position, _ratio(group[position], first)) for position in sorted(group))
        yield Form(column, draws, _ratio(first, sp.S.One), ratios)


class _Writer:
    def __init__(self, unrolled: Unrolled) -> None:
        self._unrolled = unrolled
        self._draws = {draw: sp.Symbol(f"r{i}") for i, draw in enumerate(unrolled.draws)}
        self._constants: dict[sp.Expr, sp.Symbol] = {}
        self._statements: dict[sp.Expr, sp.Symbol] = {}
        self._values: list[sp.Expr] = []

    def program(self) -> Program:
        for operation in self._unrolled.operations:
            if operation.column in (None, TIME):
                value = self._combination(operation.terms)
            else:
                fraction = self._unrolled.time(operation).xreplace(self._draws)
                time = T + H * sp.nfloat(fraction, 18) if fraction != 0 else T
                state = self._named("v", Y + self._combination(operation.terms))
                value = FIELD(operation.column, time, state)
            self._values.append(self._named("v", value))
        result = self._named("v", Y + self._combination(self._unrolled.increment))
        return Program(
            [Statement(name, value) for value, name in self._constants.items()],
            [Statement(name, value) for value, name in self._statements.items()],
            result,
            list(self._draws.values()),
        )

    def _named(self, letter: str, value: sp.Expr) -> sp.Expr:
        if value.is_Symbol:
            return value
        return self._statements.setdefault(value, sp.Symbol(f"{letter}{len(self._statements)}"))

    def _constant(self, value: float, column: int | None) -> sp.Expr:
        scale = sp.S.One if column is None else H if column == DRIFT else ROOT_H
        if scale == 1 and abs(value) == 1:
            return sp.Integer(int(value))
        name = sp.Symbol(f"c{len(self._constants)}")
        return self._constants.setdefault(sp.Float(abs(value), 18) * scale, name) * (
            1 if value > 0 else -1
        )

    def _combination(self, terms: Terms) -> sp.Expr:
        weights: dict[sp.Expr, sp.Expr] = {}
        for column, draws, factor, ratios in forms(self._unrolled, terms):
            parts = (self._constant(ratio, None) * self._values[i] for i, ratio in ratios)
            form = self._named("v", sp.Add(*parts))
            weight = self._constant(factor, column) * draws.xreplace(self._draws)
            weights[form] = weights.get(form, sp.S.Zero) + weight
        return sp.Add(*(self._weight(weight) * form for form, weight in weights.items()))

    def _weight(self, weight: sp.Expr) -> sp.Expr:
        if not any(symbol.name[0] == "r" for symbol in weight.free_symbols):
            return weight
        return (
            -self._named("w", -weight)
            if weight.could_extract_minus_sign()
            else self._named("w", weight)
        )
