"""The step and the functional in interval arithmetic, from expressions or traced callables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from conditions.steps.unrolling import Unrolled
from srk_symbolic._simulation.backends.functions import as_rows
from srk_symbolic._simulation.backends.graphs.sparse_step import StepFields, step_routine
from srk_symbolic._simulation.means.enclosures.expressions import (
    UnknownFunctionError,
    exact_routine,
)
from srk_symbolic._simulation.means.enclosures.intervals import Interval
from srk_symbolic._simulation.means.enclosures.routines import EnclosingRoutine
from srk_symbolic._simulation.means.enclosures.tracing import traced
from srk_symbolic._simulation.problems.problem import TIME, Problem


def enclosed_step(
    unrolled: Unrolled, fields: Sequence[Sequence[sp.Expr]], state: Sequence[sp.Symbol]
) -> EnclosingRoutine | None:
    """An explicit step in interval arithmetic, or None if a function has no interval rule."""
    rows = {x: i for i, x in enumerate(state)}
    try:
        entries = [
            {i: exact_routine([entry], rows) for i, entry in enumerate(field) if entry != 0}
            for field in fields
        ]
    except UnknownFunctionError:
        return None
    return EnclosingRoutine(step_routine(unrolled, StepFields(entries, len(state), exact=True)))


def enclosed(entries: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> EnclosingRoutine | None:
    try:
        return EnclosingRoutine(exact_routine(entries, {x: i for i, x in enumerate(state)}))
    except UnknownFunctionError:
        return None


def expressions_of(
    problem: Problem, function: Callable[..., Any], rows: int
) -> Sequence[sp.Expr] | None:
    """The expressions of a callable, if they give its values at points around the start."""
    state, random = problem.state, np.random.default_rng(0)
    entries = traced(function, TIME, state, rows)
    if entries is None or (routine := enclosed(entries, state)) is None:
        return None
    start, t = np.array(problem.initial)[:, None], random.uniform(*problem.interval)
    moves = random.normal(size=(len(state), 64)) * np.geomspace(1e-3, 3, 64)
    points = start + moves * np.where(start == 0, 1, start)
    try:
        values = as_rows("it", function(np.float64(t), points.copy()), (rows, 64))
    except Exception:  # The callable may refuse points that no path reaches.
        return None
    enclosures = routine(lambda _: Interval(t, t), [Interval(x, x) for x in points])
    for row, found in zip(values, enclosures, strict=True):
        if (found.distance(row) > 2 * found.width + 1e-12 * abs(row)).any():
            return None
    return entries
