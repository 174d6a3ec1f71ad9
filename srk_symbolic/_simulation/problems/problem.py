"""An SDE with an initial value, and the functional whose mean is wanted."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, label, located
from conditions.exact.notation import to_latex, to_text
from conditions.exact.parser import symbol
from conditions.reports import markdown_text, printable, wrapped
from conditions.steps.method import checked_calculus
from srk_symbolic._simulation.problems import arguments
from srk_symbolic._simulation.problems.arguments import MOST_DIMENSIONS, is_code
from srk_symbolic._simulation.problems.as_written import Field, leaf
from srk_symbolic._simulation.problems.calculus import CALCULI, converted_drift

TIME = symbol("t")


def brownian_names(noises: int) -> list[sp.Symbol]:
    """The symbols W1, W2, … of the Brownian motions, which are 0 at the start of the interval."""
    return [symbol(f"W{k}") for k in range(1, noises + 1)]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """The equation dX = drift(t, X) dt + diffusion(t, X) dW, with d variables and m noises.

    Each function is given as expressions or as a NumPy callable. Expressions are strings or SymPy,
    in ``t`` and the names in ``state``. A callable gets x with the shape (d, paths).

    Args:
        drift: An expression for each variable, or ``drift(t, x)`` with d rows.
        diffusion: A row for each variable, with an expression for each noise. As code, it is a
            list with a function like the drift for each column; or one function that gives d rows
            of m entries, which costs m times as much.
        initial: The state at the start.
        interval: The start and the end in time; (0, 1) by default.
        state: The names of the variables; by default x, or x1, x2 and so on.
        functional: The function f of the end state whose mean is wanted: an expression, or
            ``functional(x)`` with one value per path. Only weak errors need it.
        expectation: The true mean of f, if it is known: an expression in ``t``, or a function.
        parameters: Numbers by name, for the expressions, ``initial`` and ``interval``.
        name: For headings.
        calculus: "ito" (the default) or "stratonovich".
        diagonal: In place of ``diffusion``, where each variable has a noise of its own: an
            expression for each, or ``diagonal(t, x)`` with d rows.
        solution: For strong errors, each variable in ``t`` and the Brownian motions ``W1``,
            ``W2`` and so on; or ``solution(t, W)``, with W of shape (m, paths).

    Attributes:
        written_functional: The functional as the back ends compute it; empty for a callable.

    Raises:
        InputError: If a part has the wrong size, or an expression cannot be read.

    Example:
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
    calculus: str
    solution: Any
    written_functional: Field
    _fields: tuple[Any, ...]
    _written_expectation: Field

    def __init__(
        self,
        *,
        drift: Any,
        diffusion: Any = None,
        initial: Any,
        interval: Any = (0, 1),
        state: Sequence[Any] | None = None,
        functional: Any = None,
        expectation: Any = None,
        parameters: Mapping[str, Any] | None = None,
        name: str = "",
        calculus: str = "ito",
        diagonal: Any = None,
        solution: Any = None,
    ) -> None:
        constants = arguments.constants(parameters)
        start = arguments.numbers("initial", initial, constants)
        d = len(start)
        if not 1 <= d <= MOST_DIMENSIONS:
            raise InputError(f"initial has {d} entries; the limit is 1 to {MOST_DIMENSIONS}")
        span = arguments.numbers("interval", interval, constants)
        if len(span) != 2 or not 0 < span[1] - span[0] < math.inf:
            raise InputError("interval must be [start, end], with the start before the end")
        variables = arguments.state(state, d, constants)
        names = {variable.name: variable for variable in (*variables, TIME)} | constants
        drift = drift if is_code(drift) else arguments.column("drift", drift, d, names)
        if (diffusion is None) == (diagonal is None):
            raise InputError(
                "give either diffusion, with a column for each noise, "
                "or diagonal, with a noise for each variable"
            )
        if diagonal is not None:
            columns = arguments.diagonal_columns(diagonal, d, names)
        else:
            columns = () if is_code(diffusion) else arguments.columns(diffusion, d, names)
        if columns:
            diffusion = columns if is_code(columns[0]) else tuple(zip(*columns, strict=True))
        written = arguments.optional("functional", functional, names)
        known = arguments.optional("expectation", expectation, {"t": TIME} | constants)
        self.__dict__.update(
            name=label("name", name),
            state=variables,
            drift=drift,
            diffusion=diffusion,
            initial=start,
            interval=span,
            functional=written[0] if written else functional,
            expectation=known[0] if known else expectation,
            calculus=checked_calculus(calculus),
            written_functional=written,
            _fields=(drift, *columns),
            _written_expectation=known,
        )
        self.__dict__["solution"] = self._read_solution(solution, constants)

    def _read_solution(self, given: Any, constants: Mapping[str, sp.Expr]) -> Any:
        if given is None or is_code(given):
            return given
        motions = brownian_names(len(self.columns()))
        names = {w.name: w for w in motions}
        if taken := sorted(names.keys() & constants.keys()):
            raise InputError(f"parameters: {taken[0]} is a Brownian motion in solution; rename it")
        names |= {"W": motions[0]} if len(motions) == 1 else {}
        return arguments.column(
            "solution", given, len(self.state), names | {"t": TIME, **constants}
        )

    @property
    def is_symbolic(self) -> bool:
        """Whether drift and diffusion are expressions."""
        return not any(map(is_code, (self.diffusion, *self._fields)))

    def fields(self, *, stratonovich: bool = False) -> list[Any]:
        """The drift and then each column of the diffusion, as expressions or functions of (t, x).

        Args:
            stratonovich: Give the drift of the Stratonovich form, and not of the Itô form.

        Raises:
            InputError: If the drift would have to be converted, and cannot be.
        """
        drift, *columns = self._fields
        wanted = "stratonovich" if stratonovich else "ito"
        if wanted != self.calculus:
            if not self.is_symbolic:
                raise InputError(
                    f"a method in {CALCULI[wanted]} calculus needs this {CALCULI[self.calculus]} "
                    "SDE as expressions, to convert it"
                )
            drift = converted_drift(drift, columns, self.state, wanted)
        return [drift, *self.columns()]

    def columns(self) -> list[Any]:
        """The columns of the diffusion, each as expressions or as a function of (t, x)."""
        if is_code(self.diffusion):
            return arguments.columns_of(self.diffusion, self.interval[0], self.initial)
        return list(self._fields[1:])

    def exact_mean(self) -> float | None:
        """The expectation at the end of the interval, or None if the problem has none."""
        if self.expectation is None:
            return None
        end = self.interval[1]
        if is_code(self.expectation):
            return arguments.number("expectation", self.expectation(end), {})
        with located("expectation"):
            return float(self._written_expectation.formulas[0].at({TIME: sp.Rational(repr(end))}))

    def _lines(self, latex: bool) -> list[str]:
        show = to_latex if latex else to_text
        mathematics = "${}$" if latex else "{}"
        circle = "" if self.calculus == "ito" else r"\circ " if latex else "∘ "
        lines = []
        for x, drift, row, start in zip(
            self.state, self.drift, self.diffusion, self.initial, strict=True
        ):
            noises = (
                circle + (f"dW_{{{k}}}" if latex else f"dW{k}") for k in range(1, len(row) + 1)
            )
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


def for_variable(problem: Problem, variable: sp.Symbol) -> Problem:
    """The same equation, with that variable as its functional."""
    other, written = copy.copy(problem), Field.of([leaf(variable)])
    vars(other).update(functional=variable, written_functional=written, expectation=None)
    return other
