"""Source code for a Numba kernel, from the same statements that the NumPy stepper runs.

The innermost loop is over paths and has no branches, so that the compiler vectorises it. The
source holds only names and numbers of our own making.
"""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

from srk_symbolic._simulation.backends import stream
from srk_symbolic._simulation.backends.formula_code import Lines
from srk_symbolic._simulation.backends.program import FIELD, Program, Y
from srk_symbolic._simulation.problems.formula import formulas_of
from srk_symbolic._simulation.problems.problem import TIME

LANES = 256  # Paths advanced together: their state stays in the first-level cache.
_INTERLEAVED_PATHS = 2
_LONGEST_INTERLEAVED = 100

_TEMPLATE = """\
import math

import numpy as np
from numpy import uint64

from srk_symbolic._simulation.backends.vector_math import *

{tables}

def kernel(key, first, steps, words, t0, t1, initial, ends):
    spacing = (t1 - t0) / steps
    fractions = np.empty({lanes}, uint64)
    f = np.empty({lanes})
{allocate}
    for start in range(0, ends.shape[1], {lanes}):
        for lane in range({lanes}):
{reset}
        for step in range(steps):
            # The times of np.linspace, so that no stage is rounded past the end.
            t = t0 + step * spacing
            h = (t1 if step == steps - 1 else t0 + (step + 1) * spacing) - t
            sqrt_h = math.sqrt(h)
{constants}
            state = key + uint64({gamma}) * uint64(
                (first + start) * words + step // {steps_per_word} * {words_per_step} + 1
            )
            stride = uint64({gamma}) * uint64(words)
{refill}
            for lane in range({rounds}):
{body}
        for lane in range({store_rounds}):
{store}
        for lane in range({lanes}):
{copy}
"""


class _Printer(PythonCodePrinter):
    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Integer(self, expr: sp.Integer) -> str:
        return repr(float(expr))


def kernel_source(
    program: Program,
    packing: stream.Packing,
    fields: Sequence[Any],
    state: Sequence[sp.Symbol],
    functional: Sequence[Any],
) -> str:
    """The kernel fills ``ends`` with a row for each state variable, and a last one with f."""
    span = range(len(state))
    shares_word = packing.steps_per_word > 1
    body = [f"y_{i} = x{i}[lane]" for i in span]
    body += _draw_lines(program, packing)
    body += _step_lines(program, fields, state)
    store = Lines()
    store.lines += [f"y_{i} = x{i}[lane]" for i in span]
    value = store.value(formulas_of(functional)[0], _point(state, Y, "t1"))
    store.lines.append(f"f[lane] = {value}")
    body += [f"x{i}[lane] = {program.result}_{i}" for i in span]
    refill = [f"if step % {packing.steps_per_word} == 0:", f"    for lane in range({LANES}):"]
    refill += [" " * 8 + line for line in (*_word_lines(0), "fractions[lane] = u")]
    rows = [*(f"x{i}" for i in span), "f"]
    printer = _Printer()
    body, rounds = _interleaved(body)
    stores, store_rounds = _interleaved(store.lines)

    def block(lines: Sequence[str], depth: int) -> str:
        return "\n".join("    " * depth + line for line in lines)

    return _TEMPLATE.format(
        lanes=LANES,
        gamma=stream.GAMMA,
        steps_per_word=packing.steps_per_word,
        words_per_step=packing.words_per_step,
        tables="\n".join(_table_lines(packing)),
        constants=block([f"{c} = {printer.doprint(value)}" for c, value in program.constants], 3),
        allocate=block([f"x{i} = np.empty({LANES})" for i in span], 1),
        reset=block([f"x{i}[lane] = initial[{i}]" for i in span], 3),
        refill=block(refill if shares_word else [], 3),
        body=block(body, 4),
        store=block(stores, 3),
        copy=block(
            [f"ends[{i}, uint64(start + lane)] = {row}[lane]" for i, row in enumerate(rows)], 3
        ),
        rounds=rounds,
        store_rounds=store_rounds,
    )


def _interleaved(lines: list[str]) -> tuple[list[str], int]:
    """A short loop body for several paths at once, line by line, and the rounds that leaves.

    One path's square roots wait for each other; the others' give the processor work meanwhile.
    """
    copies = _INTERLEAVED_PATHS if len(lines) <= _LONGEST_INTERLEAVED else 1
    rounds = LANES // copies
    local = re.compile(r"\b([rsvw]\d+(?:_\d+)?|y_\d+|u|digit|radius|angle)\b")
    return [
        local.sub(rf"\1{'abcd'[copy]}", line).replace("lane", f"lane + {copy * rounds}")
        for line in lines
        for copy in range(copies)
    ], rounds


def _table_lines(packing: stream.Packing) -> list[str]:
    return [
        f"T{n}_{j} = np.array({values})"
        for n, (rows, _) in enumerate(packing.picks)
        for j, values in enumerate([*rows.columns, rows.aliases, rows.thresholds], 0)
    ]


def _word_lines(word: int, bits: int = stream.FRACTION_BITS) -> list[str]:
    lines = [f"u = state + stride * uint64(lane) + uint64({word * stream.GAMMA % 2**64})"]
    lines += [f"u = (u ^ (u >> uint64({s}))) * uint64({factor})" for s, factor in stream.MIX]
    last = f"(u ^ (u >> uint64({stream.LAST_SHIFT})))"
    return [*lines, f"u = {last} >> uint64({64 - bits})"]


def _draw_lines(program: Program, packing: stream.Packing) -> list[str]:
    names, lines = program.draws, []
    shares_word = packing.steps_per_word > 1
    for word, laws in enumerate(packing.digits):
        lines += ["u = fractions[lane]"] if shares_word else _word_lines(word)
        for position, law in laws:
            first, second = map(float, stream.OUTCOMES[law][:2])  # Any others are 0.
            value = f"{first} * (digit == 0) + {second} * (digit == 1)"
            lines += [
                f"u = u * uint64({len(law.value)})",
                f"digit = np.int64(u >> uint64({stream.FRACTION_BITS}))",
                f"u = u & uint64({(1 << stream.FRACTION_BITS) - 1})",
                f"{names[position]} = {value}",
            ]
    bits = stream.UNIFORM_BITS
    for n, (rows, columns) in enumerate(packing.picks):
        aliases, thresholds = (f"T{n}_{len(rows.columns) + j}[digit]" for j in (0, 1))
        lines += [
            *_word_lines(len(packing.digits) + n, 64),
            f"digit = np.int64(u >> uint64({64 - rows.bits}))",
            f"digit = digit if np.int64(u & uint64({2**bits - 1})) < {thresholds} else {aliases}",
            *(f"{names[position]} = T{n}_{column}[digit]" for position, column in columns),
        ]
    for n, pair in enumerate(packing.normals):
        word = len(packing.digits) + len(packing.picks) + 2 * n
        lines += [*_word_lines(word, bits), f"radius = sqrt(-2 * log(1 - u * {2.0**-bits}))"]
        lines += [*_word_lines(word + 1, bits), f"angle = 2 * math.pi * (u * {2.0**-bits} - 0.5)"]
        for (position, deviation), wave in zip(pair, ("cos", "sin"), strict=False):
            lines.append(f"{names[position]} = {deviation} * radius * {wave}(angle)")
    return lines + ["fractions[lane] = u"] * shares_word


def _point(state: Sequence[sp.Symbol], vector: sp.Symbol, time: str) -> dict[sp.Symbol, str]:
    return {x: f"{vector}_{i}" for i, x in enumerate(state)} | {TIME: time}


def _step_lines(program: Program, fields: Sequence[Any], state: Sequence[sp.Symbol]) -> list[str]:
    code, printer = Lines(), _Printer()
    for name, value in program.statements:
        if value.func == FIELD:
            column, time, vector = value.args
            point = _point(state, vector, f"({printer.doprint(time)})")
            for i, formula in enumerate(formulas_of(fields[column])):
                entry = code.value(formula, point)
                code.lines.append(f"{name}_{i} = {entry}")
            continue
        line = f"{name} = {printer.doprint(value)}"
        components = range(1 if name.name.startswith("w") else len(state))
        code.lines += [re.sub(r"\b(v\d+|y)\b", rf"\1_{i}", line) for i in components]
    return code.lines
