"""An Itô SDE with an initial value, and the functional whose mean is wanted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located, quoted
from conditions.blocks.entries import items, label
from conditions.exact.arithmetic import is_function
from conditions.exact.constraint import substituted
from conditions.exact.notation import to_decimal, to_latex, to_text
from conditions.exact.parser import symbol, to_expression
from conditions.exact.rounding import face_value
from conditions.reports import markdown_text, printable, wrapped

TIME = symbol("t")
MOST_DIMENSIONS = 1000
MOST_NOISES = 1000


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """dX = drift(t, X) dt + diffusion(t, X) dW on ``interval``, from ``initial``.

    As expressions (strings or SymPy, in ``t`` and the names in ``state``), ``drift`` has an entry
    and ``diffusion`` a row for each state variable, with a column for each noise. ``functional``
    is f(X), and ``expectation`` its exact mean as a function of ``t``. ``parameters`` names numbers
    that the expressions may use.

    As NumPy callables, with x of shape (d, paths): ``drift(t, x)`` gives d rows, ``functional(x)``
    one, and ``expectation(t)`` a number. ``diffusion`` is a list with such a function for each
    column, or one function that gives d rows of m entries, which costs m times as much.

    >>> Problem(state=["x"], drift=["x"], diffusion=[["x/2"]], initial=[1], functional="x^2")
    dx = x dt + (x/2) dW1, from 1
    for t from 0 to 1, with f = x^2
    """

    name: str
    state: tuple[sp.Symbol, ...]
    drift: Any
    diffusion: Any
    initial: tuple[float, ...]
    interval: tuple[float, float]
    functional: Any
    expectation: Any

    def __init__(
        self,
        *,
        drift: Any,
        diffusion: Any,
        initial: Any,
        interval: Any = (0, 1),
        state: Sequence[Any] | None = None,
        functional: Any = None,
        expectation: Any = None,
        parameters: Mapping[str, Any] | None = None,
        name: str = "",
    ) -> None:
        start = _numbers("initial", initial)
        d = len(start)
        if not 1 <= d <= MOST_DIMENSIONS:
            raise InputError(f"initial has {d} entries; the limit is 1 to {MOST_DIMENSIONS}")
        span = _numbers("interval", interval)
        if len(span) != 2 or not 0 < span[1] - span[0] < math.inf:
            raise InputError("interval must be [start, end], with the start before the end")
        variables = _state(state, d)
        names = {variable.name: variable for variable in (*variables, TIME)}
        constants = _constants(parameters, names)
        names |= constants
        self.__dict__.update(
            name=label("name", name),
            state=variables,
            drift=drift if _is_code(drift) else _column("drift", drift, d, names),
            diffusion=_diffusion(diffusion, d, names),
            initial=start,
            interval=span,
            functional=_optional("functional", functional, names),
            expectation=_optional("expectation", expectation, {"t": TIME} | constants),
        )

    @property
    def is_symbolic(self) -> bool:
        """Whether drift and diffusion are expressions."""
        return not (_is_code(self.drift) or _is_code(self.diffusion) or self._has_column_code)

    @property
    def _has_column_code(self) -> bool:
        return not _is_code(self.diffusion) and _is_code(self.diffusion[0])

    def fields(self, *, stratonovich: bool = False) -> list[Any]:
        """The drift, then each column: a tuple of expressions, or a function of (t, x)."""
        if stratonovich and not self.is_symbolic:
            raise InputError("a Stratonovich method needs the SDE as expressions, to convert it")
        if self._has_column_code:
            return [self.drift, *self.diffusion]
        if _is_code(self.diffusion):
            return [self.drift, *_columns_of(self.diffusion, self.interval[0], self.initial)]
        columns = list(zip(*self.diffusion, strict=True))
        if not stratonovich:
            return [self.drift, *columns]
        drift = tuple(
            a
            - sp.Add(*(b[i].diff(x) * b[j] for b in columns for j, x in enumerate(self.state))) / 2
            for i, a in enumerate(self.drift)
        )
        return [drift, *columns]

    def exact_mean(self) -> float | None:
        """The expectation at the end of the interval, where it is known."""
        if self.expectation is None:
            return None
        end = self.interval[1]
        with located("expectation"):
            if _is_code(self.expectation):
                return _number(self.expectation(end))
            return _number(substituted(self.expectation, {TIME: sp.Rational(repr(end))}))

    def _lines(self, latex: bool) -> list[str]:
        show = to_latex if latex else to_text
        mathematics = "${}$" if latex else "{}"
        lines = []
        for x, drift, row, start in zip(
            self.state, self.drift, self.diffusion, self.initial, strict=True
        ):
            noises = (f"dW_{{{k}}}" if latex else f"dW{k}" for k in range(1, len(row) + 1))
            terms = [
                (
                    ""
                    if value == 1
                    else f"{show(value)} "
                    if value.is_Symbol
                    else f"({show(value)}) "
                )
                + step
                for value, step in zip((drift, *row), ("dt", *noises), strict=True)
                if value != 0
            ]
            equation = f"d{show(x)} = {' + '.join(terms) or 0}"
            lines.append(f"{mathematics.format(equation)}, from {start:g}")
        span = "for t from {:g} to {:g}".format(*self.interval)
        if isinstance(self.functional, sp.Expr):
            span += ", with " + mathematics.format(f"f = {show(self.functional)}")
        return [*lines, span]

    def __repr__(self) -> str:
        if not self.is_symbolic:
            return f"<Problem {printable(self.name)} in {len(self.initial)} dimensions, as code>"
        return "\n".join(wrapped(line, hanging="    ") for line in self._lines(latex=False))

    def _repr_markdown_(self) -> str:
        return (
            "\n\n".join(self._lines(latex=True)) if self.is_symbolic else markdown_text(repr(self))
        )


def _is_code(value: Any) -> bool:
    return callable(value) and not isinstance(value, sp.Basic | sp.MatrixBase)


def _as_list(place: str, given: Any) -> list[Any]:
    """A list; a lone value counts as a list of one, and a column as its entries."""
    if isinstance(given, str | sp.Expr) and not getattr(given, "is_Matrix", False):
        return [given]
    if isinstance(given, sp.MatrixBase) or not hasattr(given, "__len__"):
        return list(given) if isinstance(given, sp.MatrixBase) else [given]
    return items(place, given)


def _number(value: Any) -> float:
    number = float(to_decimal(face_value(to_expression(value, names={})), 30))
    if not math.isfinite(number):
        raise InputError("it is too large for a double")
    return number


def _numbers(place: str, given: Any) -> tuple[float, ...]:
    values = _as_list(place, given)
    with located(place):
        return tuple(map(_number, values[: MOST_DIMENSIONS + 1]))


def _state(given: Any, d: int) -> tuple[sp.Symbol, ...]:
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
    return tuple(map(symbol, names))


def _constants(given: Any, taken: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    if not isinstance(given, Mapping | None):
        raise InputError("parameters must give a number for each name, as in mu = 0.05")
    constants: dict[str, sp.Expr] = {}
    for name, value in (given or {}).items():
        if not str(name).isidentifier() or name in taken or is_function(name):
            raise InputError(f"parameters: {quoted(name)} cannot name a parameter")
        constants[name] = _expression(f"parameters.{name}", value, constants)
    return constants


def _expression(place: str, given: Any, names: dict[str, sp.Expr]) -> sp.Expr:
    with located(place):
        return face_value(to_expression(given, names))


def _optional(place: str, given: Any, names: dict[str, sp.Expr]) -> Any:
    return given if given is None or _is_code(given) else _expression(place, given, names)


def _column(place: str, given: Any, d: int, names: dict[str, sp.Expr]) -> tuple[sp.Expr, ...]:
    values = _as_list(place, given)
    if len(values) != d:
        raise InputError(f"{place} has {len(values)} entries, but the state has {d}")
    return tuple(_expression(f"{place}[{i}]", value, names) for i, value in enumerate(values, 1))


def _diffusion(given: Any, d: int, names: dict[str, sp.Expr]) -> Any:
    if _is_code(given):
        return given
    rows = given.tolist() if isinstance(given, sp.MatrixBase) else _as_list("diffusion", given)
    if rows and all(map(_is_code, rows)):
        return tuple(rows)
    if len(rows) != d:
        raise InputError(f"diffusion has {len(rows)} rows, but needs one for each of {d} variables")
    rows = [_as_list(f"row {i} of diffusion", row) for i, row in enumerate(rows, 1)]
    if not 1 <= len(rows[0]) <= MOST_NOISES:
        raise InputError(f"diffusion has {len(rows[0])} columns; the limit is 1 to {MOST_NOISES}")
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"row {i} of diffusion has {len(row)} entries, row 1 {len(rows[0])}")
    return tuple(
        tuple(_expression(f"diffusion[{i},{k}]", value, names) for k, value in enumerate(row, 1))
        for i, row in enumerate(rows, 1)
    )


def _columns_of(matrix: Callable[..., Any], t: float, initial: Sequence[float]) -> list[Any]:
    import numpy as np

    # An unusual number of paths, so that a missing axis of noises cannot pass for one.
    probe = matrix(t, np.repeat(np.array(initial)[:, None], MOST_NOISES + 1, axis=1))
    is_plain = isinstance(probe, np.ndarray | float | int)
    if len(initial) == 1 and is_plain and np.size(probe) in (1, MOST_NOISES + 1):
        return [matrix]  # A scalar equation with one noise.
    rows = list(probe) if np.iterable(probe) else []
    noises = len(list(rows[0])) if len(rows) == len(initial) and np.iterable(rows[0]) else 0
    if not 1 <= noises <= MOST_NOISES:
        raise InputError(
            "diffusion(t, x) must give d rows of m entries, each a number or one value a path; "
            "or pass a list with a function for each column"
        )
    return [lambda t, x, k=k: [row[k] for row in matrix(t, x)] for k in range(noises)]
