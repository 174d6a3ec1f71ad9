"""A problem's expressions and callables as functions of arrays."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.graphs.arrays import ArrayRoutine
from srk_symbolic._simulation.backends.graphs.formulas import routine_of
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.as_written import formulas_of
from srk_symbolic._simulation.problems.problem import Problem

# The check in ``path_by_path`` costs an extra call, so it waits until this many states have passed.
# A trial step on a few paths then calls a user's function exactly as often as the scheme does.
_UNCHECKED_STATES = 40


def vectorised(expressions: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of (t, x), which gives a list with an entry for each expression."""
    return ArrayRoutine(routine_of(formulas_of(expressions), {x: i for i, x in enumerate(state)}))


def as_function(field: Any, variables: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of (t, x), from expressions or from a user's callable."""
    return _isolated(field) if callable(field) else vectorised(field, variables)


def field_function(
    column: int, field: Any, state: Sequence[sp.Symbol]
) -> Callable[[Any, Array], Array]:
    """A function of (t, x) for the drift (column 0) or a diffusion column, shaped like x."""
    what = f"column {column} of the diffusion" if column else "the drift"
    function = as_function(field, state)

    def rows(t: Any, y: Array) -> Array:
        try:
            value = function(t, y)
        except (TypeError, ValueError) as error:
            if np.ndim(t) and _takes_a_number(function, t, y):
                raise InputError(
                    f"{what} fails when t is an array ({error}). This scheme's stages have random "
                    "times, so t has a value for each path; use NumPy's functions on it, "
                    "such as np.cos and np.where"
                ) from None
            raise
        return as_rows(what, value, y.shape)

    return path_by_path(what, rows) if callable(field) else rows


def _takes_a_number(function: Callable[..., Any], times: Array, y: Array) -> bool:
    with suppress(Exception):
        function(times[0], y)
        return True
    return False


def path_by_path(
    what: str, function: Callable[[Any, Array], Array]
) -> Callable[[Any, Array], Array]:
    """The function, with one extra call that checks that it keeps the paths apart.

    That call has NaN on one path, which a sum or a norm over all paths spreads to the others.
    """
    until_check: float = _UNCHECKED_STATES

    def call(t: Any, y: Array) -> Array:
        nonlocal until_check
        value = function(t, y)
        until_check -= y.shape[1]
        if until_check < 0 and y.shape[1] > 1:
            spoiled, probed = y.copy(), value
            spoiled[:, -1] = np.nan
            with suppress(Exception), np.errstate(all="ignore"):  # The function may refuse a NaN.
                probed = function(t, spoiled)
            if (np.isnan(probed) & ~np.isnan(value))[:, :-1].any():
                raise InputError(
                    f"{what} mixes the paths, which are the last axis of x; is axis=0 missing?"
                )
            until_check = np.inf
        return value

    return call


def initial_states(problem: Problem, paths: int) -> Array:
    return np.repeat(np.array(problem.initial)[:, None], paths, axis=1)


def _isolated(function: Callable[..., Any]) -> Callable[..., Any]:
    """Copy what goes in and out, since a user's function may overwrite or reuse its arrays."""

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
