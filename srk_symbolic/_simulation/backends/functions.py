"""A problem's expressions and callables as functions of arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.formula import formulas_of
from srk_symbolic._simulation.problems.problem import Problem


def vectorised(expressions: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of (t, x), which gives a list with an entry for each expression."""
    return ArrayRoutine(routine_of(formulas_of(expressions), {x: i for i, x in enumerate(state)}))


def as_function(field: Any, variables: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """Of (t, x), from expressions or from a user's callable."""
    return _isolated(field) if callable(field) else vectorised(field, variables)


def initial_states(problem: Problem, paths: int) -> Array:
    return np.repeat(np.array(problem.initial)[:, None], paths, axis=1)


def _isolated(function: Callable[..., Any]) -> Callable[..., Any]:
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
            f"{what} must give {shape[0]} real row(s), each a number or one value per path"
        ) from None
    return rows
