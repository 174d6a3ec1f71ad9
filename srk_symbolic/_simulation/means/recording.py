"""A step and a functional as tapes, from expressions or from callables that reveal theirs."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from srk_symbolic._simulation.backends import program
from srk_symbolic._simulation.backends.functions import as_rows
from srk_symbolic._simulation.means.enclosures.intervals import Interval
from srk_symbolic._simulation.means.enclosures.tape import Tape, UnknownFunctionError
from srk_symbolic._simulation.means.enclosures.tracing import traced
from srk_symbolic._simulation.problems.problem import TIME, Problem


def step_tape(
    code: program.Program, fields: Sequence[Sequence[sp.Expr]], state: Sequence[sp.Symbol]
) -> Tape:
    """The inputs are the coordinates by number, the program's symbols, and (t, share of h)."""
    tape = Tape()
    scalars = {name: tape.input(name) for name in (program.H, program.ROOT_H, *code.draws)}
    coordinates = [scalars | {program.Y: tape.input(i)} for i in range(len(state))]

    def time(expr: sp.Expr) -> int:
        share = (expr - program.T) / program.H
        if share.is_number and (64 * float(share)).is_integer():
            return tape.input((TIME, Fraction(float(share))))
        return tape.record(expr, scalars | {program.T: tape.input((TIME, Fraction(0)))})

    for name, value in (*code.constants, *code.statements):
        if value.func == program.FIELD:
            field = fields[int(value.args[0])]
            stage = {x: known[value.args[2]] for x, known in zip(state, coordinates, strict=True)}
            if any(entry.has(TIME) for entry in field):
                stage[TIME] = time(value.args[1])
            slots = [tape.record(entry, stage) for entry in field]
        else:
            slots = [tape.record(value, known) for known in coordinates]
        for known, slot in zip(coordinates, slots, strict=True):
            known[name] = slot
    tape.outputs = [known[code.result] for known in coordinates]
    return tape


def tape_of(entries: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> Tape | None:
    """The inputs are the coordinates by number, and t."""
    tape = Tape()
    known = {x: tape.input(i) for i, x in enumerate(state)} | {TIME: tape.input(TIME)}
    try:
        tape.outputs = [tape.record(entry, known) for entry in entries]
    except UnknownFunctionError:
        return None
    return tape


def expressions_of(
    problem: Problem, function: Callable[..., Any], rows: int
) -> Sequence[sp.Expr] | None:
    """The expressions of a callable, if they give its values at points around the start."""
    state, random = problem.state, np.random.default_rng(0)
    entries = traced(function, TIME, state, rows)
    if entries is None or (tape := tape_of(entries, state)) is None:
        return None
    start, t = np.array(problem.initial)[:, None], random.uniform(*problem.interval)
    moves = random.normal(size=(len(state), 64)) * np.geomspace(1e-3, 3, 64)
    points = start + moves * np.where(start == 0, 1, start)
    given = {TIME: Interval(t, t)} | {i: Interval(x, x) for i, x in enumerate(points)}
    try:
        values = as_rows("it", function(np.float64(t), points.copy()), (rows, 64))
    except Exception:  # It may refuse points that no path reaches.
        return None
    for row, found in zip(values, tape.run(given.__getitem__), strict=True):
        if (found.distance(row) > 2 * found.width + 1e-12 * abs(row)).any():
            return None
    return entries
