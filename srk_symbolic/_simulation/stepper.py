"""The NumPy stepper: the reference that everything else is compared with."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from conditions.classes import as_method
from conditions.errors import InputError, whole_number
from srk_symbolic._loading import Source, load
from srk_symbolic._simulation import program
from srk_symbolic._simulation.problem import TIME, Problem
from srk_symbolic._simulation.problem_files import load_problem
from srk_symbolic._simulation.stream import Array, Packing, stream_key

MOST_STEPS = 10**7
_MOST_VALUES_KEPT = 1 << 31
_VALUES_IN_FLIGHT = 1 << 24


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
            f"{what} must give {shape[0]} real row(s), each a number or one value a path"
        ) from None
    return rows


class Stepper:
    """One step of a method on a problem, for many paths at once.

    Call it with t, the states y of shape (d, paths), h, and the random variables scaled to h = 1:
    one row for each name in ``variables``, which ``draw`` provides.

    >>> import numpy as np
    >>> step = Stepper("DRI1", "linear")
    >>> step.variables, step.evaluations
    (('I_1', 'I_2', 'z_1'), (3, 5, 5))
    >>> step(0.0, np.ones((2, 5)), 0.1, step.draw(5, np.random.default_rng(1))).shape
    (2, 5)
    """

    def __init__(self, source: Source, problem: Any, *, noise_model: str = "paired") -> None:
        self._problem = load_problem(problem)
        step = program.numeric_step(as_method(load(source)), noise_model)
        self._fields = self._problem.fields(stratonovich=step.stratonovich)
        unrolled, self._program = program.build_program(step, len(self._fields) - 1)
        #: The names of the random variables.
        self.variables = tuple(draw.name for draw in unrolled.draws)
        #: Evaluations a step of the drift, then of each column.
        self.evaluations = tuple(map(unrolled.evaluations, range(len(self._fields))))
        #: Evaluations and random variables a step, which is how the paper counts effort.
        self.effort = unrolled.effort
        self._packing = Packing.of(self._program.laws)
        self._step: Callable[..., Array] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_step": None}

    def _lambdified(self) -> Callable[..., Array]:
        state = self._problem.state
        functions = [_isolated(f) if callable(f) else vectorised(f, state) for f in self._fields]

        def field(column: int, t: float, y: Array) -> Array:
            what = f"column {column} of the diffusion" if column else "the drift"
            return as_rows(what, functions[column](t, y), y.shape)

        assignments = [*self._program.constants, *self._program.statements]
        return sp.lambdify(
            [program.T, program.Y, program.H, program.ROOT_H, *self._program.draws],
            self._program.result,
            [{"field": field}, "numpy"],
            cse=lambda result: (assignments, result),
            docstring_limit=0,
        )

    def __call__(self, t: float, y: Any, h: float, draws: Sequence[Any] | Array) -> Array:
        y = np.asarray(y, dtype=float)
        d = len(self._problem.initial)
        if y.ndim not in (1, 2) or len(y) != d:
            raise InputError(f"y must have shape ({d},) or ({d}, paths), not {y.shape}")
        if len(draws) != len(self.variables):
            raise InputError(f"draws needs {len(self.variables)} rows, one for each variable")
        if not h > 0:
            raise InputError(f"the step h must be positive, not {h}")
        if self._step is None:
            self._step = self._lambdified()
        result = self._step(np.float64(t), y.reshape(d, -1), h, math.sqrt(h), *draws)
        return result.reshape(y.shape)

    def draw(self, paths: int, rng: np.random.Generator) -> Array:
        """Random variables for one step of ``paths`` paths."""
        return np.array(next(self._packing.draws(int(rng.integers(1 << 63)), 0, paths, 1)))

    @property
    def _paths_at_once(self) -> int:
        """Few enough that all intermediate values of a step fit in bounded memory."""
        values = max(1, len(self._program.statements)) * len(self._problem.initial)
        return min(1 << 13, max(16, _VALUES_IN_FLIGHT // values))

    def _walk(self, key: int, first: int, count: int, times: Array) -> Iterator[Array]:
        """The states of paths ``first`` and onward, at each of the times."""
        y = np.repeat(np.array(self._problem.initial)[:, None], count, axis=1)
        yield y
        for n, draws in enumerate(self._packing.draws(key, first, count, len(times) - 1)):
            with np.errstate(all="ignore"):
                y = self(times[n], y, times[n + 1] - times[n], draws)
            yield y


def simulate(
    source: Source,
    problem: Problem | Any,
    *,
    steps: int | None = None,
    times: Sequence[float] | Array | None = None,
    paths: int = 1000,
    seed: int = 0,
    whole_paths: bool = False,
    noise_model: str = "paired",
) -> Array:
    """End values of shape (paths, d), or whole paths of shape (paths, times, d).

    Give the number of equal ``steps`` over the problem's interval, or any rising ``times`` from
    its start. A path that overflows or leaves the domain shows as infinite or NaN.

    >>> simulate("DRI1", "linear", times=[0, 0.1, 0.5], paths=7, whole_paths=True).shape
    (7, 3, 2)
    """
    problem = load_problem(problem)
    grid = _time_grid(problem, steps, times)
    paths, d = whole_number("paths", paths, 1), len(problem.initial)
    key = stream_key(whole_number("seed", seed, 0), len(grid) - 1, 0)
    kept = len(grid) if whole_paths else 1
    if paths * kept * d > _MOST_VALUES_KEPT:
        raise InputError("the result would take over 16 GiB; converge() keeps only the means")
    stepper = Stepper(source, problem, noise_model=noise_model)
    states = np.empty((paths, kept, d))
    for first in range(0, paths, stepper._paths_at_once):
        count = min(stepper._paths_at_once, paths - first)
        for n, y in enumerate(stepper._walk(key, first, count, grid)):
            states[first : first + count, n % kept] = y.T
    return states if whole_paths else states[:, 0]


def _time_grid(problem: Problem, steps: int | None, times: Any) -> Array:
    if (steps is None) == (times is None):
        raise InputError("give either steps or times")
    if steps is not None:
        return np.linspace(*problem.interval, whole_number("steps", steps, 1, MOST_STEPS) + 1)
    try:
        grid = np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        raise InputError("times must be a list of numbers") from None
    if grid.ndim != 1 or len(grid) < 2 or not (np.isfinite(grid).all() and all(np.diff(grid) > 0)):
        raise InputError("times must be at least two finite numbers, each larger than the last")
    if grid[0] != problem.interval[0]:
        raise InputError(f"times must start at {problem.interval[0]:g}, where the problem does")
    return grid
