"""The parts of a problem as callers give them, checked and turned into formulas."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import sympy as sp

from conditions.bad_input import InputError, items, located, quoted, warn
from conditions.exact.arithmetic import is_function
from conditions.exact.parser import symbol
from srk_symbolic._simulation.problems.as_written import Field, WrittenFormula, leaf, to_formula

MOST_DIMENSIONS = 2500
MOST_NOISES = 1000

Names: TypeAlias = Mapping[str, sp.Expr]


def is_code(value: Any) -> bool:
    return callable(value) and not isinstance(value, sp.Basic | sp.MatrixBase)


def _as_list(place: str, given: Any) -> list[Any]:
    """The argument as a list: a lone value gives one item, and a SymPy matrix its entries."""
    if isinstance(given, str | sp.Expr) and not getattr(given, "is_Matrix", False):
        return [given]
    if isinstance(given, sp.MatrixBase) or not hasattr(given, "__len__"):
        return list(given) if isinstance(given, sp.MatrixBase) else [given]
    return items(place, given)


def _formula(place: str, given: Any, names: Names) -> WrittenFormula:
    with located(place):
        if isinstance(given, str) and set(given) & set("<>≤≥"):
            raise InputError("there are no comparisons; for x > 1, write heaviside(x - 1)")
        formula = to_formula(given, names)
        if formula.is_number:
            float(formula)  # Refuses a number too large for a double, naming its place.
        return formula


def number(place: str, given: Any, names: Names) -> float:
    return float(_formula(place, given, names))


def numbers(place: str, given: Any, names: Names) -> tuple[float, ...]:
    values = _as_list(place, given)[: MOST_DIMENSIONS + 1]
    return tuple(number(place, value, names) for value in values)


def state(given: Any, d: int, parameters: Names) -> tuple[sp.Symbol, ...]:
    if given is None:
        given = ["x"] if d == 1 else [f"x{i}" for i in range(1, d + 1)]
    names = [str(name).strip() for name in _as_list("state", given)]
    if len(names) != d:
        raise InputError(f"state has {len(names)} names, but initial has {d} entries")
    for position, name in enumerate(names):
        if not name.isidentifier() or name in ("t", "pi") or is_function(name):
            raise InputError(f"state: {quoted(name)} cannot name a state variable")
        if name in names[:position]:
            raise InputError(f"state: {name} appears twice")
        if name in parameters:
            raise InputError(f"parameters: {quoted(name)} cannot name a parameter and a variable")
    return tuple(map(symbol, names))


def constants(given: Any) -> dict[str, sp.Expr]:
    if not isinstance(given, Mapping | None):
        raise InputError("parameters must give a number for each name, as in mu = 0.05")
    values: dict[str, sp.Expr] = {}
    for key, value in (given or {}).items():
        name = str(key)
        if not name.isidentifier() or name == "t" or is_function(name):
            raise InputError(f"parameters: {quoted(name)} cannot name a parameter")
        with located(f"parameters.{name}"):
            values[name] = to_formula(value, values).exact
    return values


def optional(place: str, given: Any, names: Names) -> Field:
    """A field of one expression. It is empty if the argument is a callable or None."""
    return Field.of([] if given is None or is_code(given) else [_formula(place, given, names)])


def _entries(place: str, given: Any, d: int) -> list[Any]:
    values = _as_list(place, given)
    if len(values) != d:
        raise InputError(f"{place} has {len(values)} entries, but the state has {d}")
    return values


def column(place: str, given: Any, d: int, names: Names) -> Field:
    values = enumerate(_entries(place, given, d), 1)
    return Field.of(_formula(f"{place}[{i}]", value, names) for i, value in values)


def columns(given: Any, d: int, names: Names) -> tuple[Any, ...]:
    """The columns of a diffusion that is given by its rows, or as a function for each column."""
    listed = given.tolist() if isinstance(given, sp.MatrixBase) else _as_list("diffusion", given)
    if listed and all(map(is_code, listed)):
        return tuple(listed)
    if len(listed) != d:
        raise InputError(
            f"diffusion has {len(listed)} rows, but needs one for each of {d} variables"
        )
    rows = [_as_list(f"row {i} of diffusion", row) for i, row in enumerate(listed, 1)]
    if not 1 <= len(rows[0]) <= MOST_NOISES:
        raise InputError(f"diffusion has {len(rows[0])} columns; the limit is 1 to {MOST_NOISES}")
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {i} of diffusion has {len(row)} entries, but row 1 has {len(rows[0])}; "
                "write 0 where a noise does not act"
            )
    formulas = [
        [_formula(f"diffusion[{i},{k}]", value, names) for k, value in enumerate(row, 1)]
        for i, row in enumerate(rows, 1)
    ]
    if d > 1 and all(row[0] is bare for row, bare in zip(rows, listed, strict=True)):
        warn(
            f"diffusion is a flat list, so all {d} variables share one noise. For a noise each, "
            "call it diagonal; to keep one noise, put each entry in brackets of its own"
        )
    return tuple(map(Field.of, zip(*formulas, strict=True)))


def diagonal_columns(given: Any, d: int, names: Names) -> tuple[Any, ...]:
    """The columns for diagonal noise, from d expressions, d functions, or one for all rows."""
    if is_code(given):
        return tuple(partial(_in_row, k, partial(_row, k, given)) for k in range(d))
    if all(map(is_code, entries := _entries("diagonal", given, d))):
        return tuple(partial(_in_row, k, entry) for k, entry in enumerate(entries))
    formulas, zero = column("diagonal", given, d, names).formulas, leaf(sp.S.Zero)
    return tuple(Field.of(formulas[k] if i == k else zero for i in range(d)) for k in range(d))


def _row(k: int, function: Callable[..., Any], t: float, x: Any) -> Any:
    rows = function(t, x)
    if len(x) == 1 and not isinstance(rows, list | tuple):
        return rows
    # With as many paths as variables, a single row of values would look like one per variable.
    is_rows = isinstance(rows, list | tuple) or getattr(rows, "ndim", 0) == 2
    if not is_rows or len(rows) != len(x):
        raise InputError(f"diagonal(t, x) must give a list or a matrix of {len(x)} rows")
    return rows[k]


def _in_row(k: int, function: Callable[..., Any], t: float, x: Any) -> Any:
    value = function(t, x)
    return value if len(x) == 1 else [value if i == k else 0.0 for i in range(len(x))]


def columns_of(matrix: Callable[..., Any], t: float, initial: Sequence[float]) -> list[Any]:
    import numpy as np

    # Probe with more paths than there can be noises, so that the two axes cannot be confused.
    probe = matrix(t, np.repeat(np.array(initial)[:, None], MOST_NOISES + 1, axis=1))
    is_plain = isinstance(probe, np.ndarray | float | int)
    if len(initial) == 1 and is_plain and np.size(probe) in (1, MOST_NOISES + 1):
        return [matrix]  # A scalar equation with one noise.
    rows = list(probe) if np.iterable(probe) else []
    noises = len(list(rows[0])) if len(rows) == len(initial) and np.iterable(rows[0]) else 0
    if not 1 <= noises <= MOST_NOISES:
        raise InputError(
            "diffusion(t, x) must give d rows of m entries, each a number or one value per path; "
            "or pass a list with a function for each column"
        )
    return [lambda t, x, k=k: [row[k] for row in matrix(t, x)] for k in range(noises)]
