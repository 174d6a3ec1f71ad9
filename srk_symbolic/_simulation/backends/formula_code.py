"""Formulas as lines of Python, which NumPy and the kernel both run, operation for operation.

The lines hold only names and numbers of our own making. Each back end supplies the functions.
"""

from collections.abc import Mapping
from functools import reduce

import sympy as sp

from srk_symbolic._simulation.problems.formula import Formula

_MOST_FACTORS = 8  # Up to here, multiplying is accurate and many times faster than pow.
_SAFE_DIVISORS = (1e-300, 1e300)


class Lines:
    """Assignments to s0, s1, …, in which nothing is computed twice."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names: dict[str, str] = {}

    def value(self, formula: Formula, point: Mapping[sp.Symbol, str]) -> str:
        """Code for the formula's value, with the code in ``point`` for its variables."""
        if formula.operation == "/" and formula.operands[1].is_number:
            # Dividing is slow. After the last operation nothing can magnify one more rounding,
            # whereas inside, as in sqrt(1 − x/49) at x = 49, it could decide the result.
            above, below = formula.operands
            if _SAFE_DIVISORS[0] < abs(float(below)) < _SAFE_DIVISORS[1]:
                return f"{self._code(above, point)} * ({1 / float(below)!r})"
        return self._code(formula, point)

    def _named(self, code: str) -> str:
        if code not in self._names:
            self._names[code] = f"s{len(self._names)}"
            self.lines.append(f"{self._names[code]} = {code}")
        return self._names[code]

    def _code(self, formula: Formula, point: Mapping[sp.Symbol, str]) -> str:
        if formula.is_number:
            return f"({float(formula)!r})"
        if not formula.operands:
            return point[formula.exact]
        parts = [self._code(operand, point) for operand in formula.operands]
        match formula.operation:
            case "+" | "*" | "/":
                return self._named(f" {formula.operation} ".join(parts))
            case "negative":
                return f"(-{parts[0]})"
            case "^":
                return self._power(parts[0], parts[1], formula.operands[1])
            case "min" | "max":
                return reduce(lambda a, b: self._named(f"{formula.operation}imum({a}, {b})"), parts)
            case "heaviside" if len(parts) == 1:
                parts.append("0.5")
        return self._named(f"{formula.operation}({', '.join(parts)})")

    def _power(self, base: str, power: str, exponent: Formula) -> str:
        n = exponent.exact
        if not (exponent.is_number and n.is_Rational and n.q <= 2 and 0 < abs(n) <= _MOST_FACTORS):
            return self._named(f"power({base}, {power})")
        whole, half = divmod(abs(n.p), n.q)
        factors = [base] * whole + ([self._named(f"sqrt({base})")] if half else [])
        product = self._named(" * ".join(factors)) if len(factors) > 1 else factors[0]
        return product if n > 0 else self._named(f"1.0 / {product}")
