"""A problem's expressions and callables as functions of arrays."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends import program
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.problem import TIME


@lru_cache(maxsize=4096)
def folded(expr: sp.Expr) -> sp.Expr:
    """The expression with its numbers as doubles; exponents stay exact."""
    if expr.is_number:
        return expr if expr.is_Integer and abs(expr) < 1000 else program.to_float(expr)
    if expr.is_Pow and expr.exp.is_Rational:
        return sp.Pow(folded(expr.base), expr.exp)
    return expr.func(*map(folded, expr.args)) if expr.args else expr


def _is_whole_power(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Integer and 2 < expr.exp <= 8)


def _whole_power(base: Any, exponent: int) -> Any:
    """By multiplying: NumPy's ** is many times slower for any exponent but 2."""
    return math.prod([base] * (exponent - 1), start=base)


def vectorised(expressions: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of (t, x). The user's names are replaced, so none reaches generated code."""
    safe = {variable: sp.Symbol(f"y{i}", real=True) for i, variable in enumerate(state)}
    values = [
        folded(expr)
        .xreplace(safe)
        .replace(_is_whole_power, lambda power: sp.Function("whole_power")(*power.args))
        for expr in expressions
    ]
    return sp.lambdify(
        [TIME, list(safe.values())],
        values,
        [{"whole_power": _whole_power}, "numpy"],
        cse=True,
        docstring_limit=0,
    )


def isolated(function: Callable[..., Any]) -> Callable[..., Any]:
    """A user's function may write into its argument, or return a buffer that it reuses."""

    def call(t: float, y: Array) -> Any:
        value = function(t, y.copy())
        return value.copy() if isinstance(value, np.ndarray) else value

    return call


def as_rows(what: str, value: Any, shape: tuple[int, ...]) -> Array:
    """What a function returned, as an array of ``shape``: constant rows are spread over paths."""
    if isinstance(value, np.ndarray) and value.shape == shape and value.dtype == float:
        return value
    rows = np.empty(shape)
    try:
        is_one_row = shape[0] == 1 and not isinstance(value, list | tuple)
        for row, given in zip(rows, [value] if is_one_row else value, strict=True):
            np.copyto(row, given)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must give {shape[0]} real row(s), each a number or one value a path"
        ) from None
    return rows
