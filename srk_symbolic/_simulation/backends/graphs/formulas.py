"""Formulas as routines, operation for operation as they were written."""

import math
from collections.abc import Mapping, Sequence
from functools import partial, reduce

import sympy as sp

from srk_symbolic._simulation.backends.graphs.graph import Graph, Routine
from srk_symbolic._simulation.problems.as_written import WrittenFormula
from srk_symbolic._simulation.problems.problem import TIME

_MOST_FACTORS = 8  # Up to this exponent, multiplying is accurate and much faster than pow.
_SAFE_DIVISORS = (1e-300, 1e300)


def routine_of(formulas: Sequence[WrittenFormula], rows: Mapping[sp.Symbol, int]) -> Routine:
    """A routine with an output for each formula. ``rows`` numbers the variables, apart from t."""
    writer = _Writer(rows)
    return writer.graph.routine([writer.last(formula) for formula in formulas])


def _is_power_of_two(number: float) -> bool:
    return abs(math.frexp(number)[0]) == 0.5


def _safe_divisor(formula: WrittenFormula) -> float | None:
    if formula.operation != "/" or not formula.operands[1].is_number:
        return None
    divisor = float(formula.operands[1])
    return divisor if _SAFE_DIVISORS[0] < abs(divisor) < _SAFE_DIVISORS[1] else None


class _Writer:
    def __init__(self, rows: Mapping[sp.Symbol, int]) -> None:
        self.graph, self._rows = Graph(), rows
        self._doublings: dict[int, tuple[int, float]] = {}

    def last(self, formula: WrittenFormula) -> int:
        # Dividing is slow, so a final division by a constant becomes a product. Nothing can
        # magnify that extra rounding, as sqrt(1 − x/49) would at x = 49 for an inner division.
        if divisor := _safe_divisor(formula):
            return self._times(self._value(formula.operands[0]), 1 / divisor)
        return self._value(formula)

    def _times(self, value: int, factor: float) -> int:
        product = self.graph.add("*", value, self.graph.number(factor))
        if _is_power_of_two(factor):
            self._doublings[product] = value, factor
        return product

    def _value(self, formula: WrittenFormula) -> int:
        graph, operation = self.graph, formula.operation
        if formula.is_number:
            return graph.number(float(formula))
        if not formula.operands:
            return graph.add("t") if formula.exact == TIME else graph.row(self._rows[formula.exact])
        if operation == "+":
            return reduce(self._plus, formula.operands[1:], self._value(formula.operands[0]))
        parts = [self._value(operand) for operand in formula.operands]
        if (divisor := _safe_divisor(formula)) and _is_power_of_two(divisor):
            return self._times(parts[0], 1 / divisor)
        match operation:
            case "*" if len(parts) == 2 and any(o.is_number for o in formula.operands):
                number = int(formula.operands[1].is_number)
                return self._times(parts[1 - number], float(formula.operands[number]))
            case "^":
                return self._power(parts[0], parts[1], formula.operands[1])
            case "min" | "max":
                return reduce(partial(graph.add, f"{operation}imum"), parts)
            case "heaviside" if len(parts) == 1:
                parts.append(graph.number(0.5))
        return graph.add(operation, *parts)

    def _plus(self, total: int, term: WrittenFormula) -> int:
        graph, is_negative = self.graph, term.operation == "negative"
        value = self._value(term.operands[0] if is_negative else term)
        # A product with a power of two is exact, so fusing it with the sum changes nothing.
        if value in self._doublings:
            inner, factor = self._doublings[value]
            return graph.add(
                "muladd", inner, graph.number(-factor if is_negative else factor), total
            )
        if total in self._doublings and not is_negative:
            inner, factor = self._doublings[total]
            return graph.add("muladd", inner, graph.number(factor), value)
        return graph.add("-" if is_negative else "+", total, value)

    def _power(self, base: int, power: int, exponent: WrittenFormula) -> int:
        graph, n = self.graph, exponent.exact
        if not (exponent.is_number and n.is_Rational and n.q <= 2 and 0 < abs(n) <= _MOST_FACTORS):
            return graph.add("power", base, power)
        whole, half = divmod(abs(n.p), n.q)
        factors = [base] * whole + ([graph.add("sqrt", base)] if half else [])
        product = reduce(partial(graph.add, "*"), factors)
        return product if n > 0 else graph.add("/", graph.number(1), product)
