"""A problem's expressions and callables as functions of arrays."""

import math
from collections.abc import Callable, Sequence
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.backends.formula_code import Lines
from srk_symbolic._simulation.backends.stream import Array
from srk_symbolic._simulation.problems.formula import formulas_of
from srk_symbolic._simulation.problems.problem import TIME


def _special(name: str) -> Callable[[Array], Array]:
    def function(x: Array) -> Array:
        from scipy import special

        return getattr(special, name)(x)

    return function


# The rest of what formulas call is NumPy's, under the same name.
_FUNCTIONS = {
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "normcdf": _special("ndtr"),
    "normpdf": lambda x: np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi),
    "where": lambda test, above, otherwise: np.where(test > 0, above, otherwise),
}


def vectorised(expressions: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of (t, x). The user's names are replaced, so none reaches generated code."""
    code, point = Lines(), {x: f"y[{i}]" for i, x in enumerate(state)} | {TIME: "t"}
    values = [code.value(formula, point) for formula in formulas_of(expressions)]
    body = ["t = float64(t)", *code.lines, f"return [{', '.join(values)}]"]
    compiled = compile("\n    ".join(["def function(t, y):", *body]), "<formulas>", "exec")
    (function,) = (part for part in compiled.co_consts if isinstance(part, CodeType))
    return FunctionType(
        function, {name: _FUNCTIONS.get(name) or getattr(np, name) for name in function.co_names}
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
