"""The derivatives of a routine, by the chain rule on its operations."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from srk_symbolic._simulation.backends.graphs.graph import ROW, Routine
from srk_symbolic._simulation.backends.graphs.handles import Handle, Operand

_ERF_SLOPE = 2 / math.sqrt(math.pi)


def _inverse_root(x: Handle) -> Handle:
    return 1.0 / x.into("sqrt")


# Each operation's partial derivatives, as a function of its result y and its operands.
_PARTIALS: dict[str, Callable[..., Sequence[Operand]]] = {
    "+": lambda y, a, b: (1.0, 1.0),
    "-": lambda y, a, b: (1.0, -1.0),
    "*": lambda y, a, b: (b, a),
    "/": lambda y, a, b: (1.0 / b, -y * (1.0 / b)),
    "muladd": lambda y, a, b, c: (b, a, 1.0),
    "negative": lambda y, x: (-1.0,),
    "abs": lambda y, x: (x.into("sign"),),
    "sign": lambda y, x: (0.0,),
    "heaviside": lambda y, x, at_zero: (0.0, 0.0),
    "sqrt": lambda y, x: (0.5 / y,),
    "cbrt": lambda y, x: ((1 / 3) / (y * y),),
    "power": lambda y, x, n: (n * y.of("power", x, n - 1.0), y * x.into("log")),
    "exp": lambda y, x: (y,),
    "expm1": lambda y, x: (y + 1.0,),
    "log": lambda y, x: (1.0 / x,),
    "log1p": lambda y, x: (1.0 / (x + 1.0),),
    "log10": lambda y, x: (math.log10(math.e) / x,),
    "sin": lambda y, x: (x.into("cos"),),
    "cos": lambda y, x: (-x.into("sin"),),
    "tan": lambda y, x: (y * y + 1.0,),
    "sinh": lambda y, x: (x.into("cosh"),),
    "cosh": lambda y, x: (x.into("sinh"),),
    "tanh": lambda y, x: (1.0 - y * y,),
    "asin": lambda y, x: (_inverse_root(1.0 - x * x),),
    "acos": lambda y, x: (-_inverse_root(1.0 - x * x),),
    "atan": lambda y, x: (1.0 / (x * x + 1.0),),
    "atan2": lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "asinh": lambda y, x: (_inverse_root(x * x + 1.0),),
    "acosh": lambda y, x: (_inverse_root(x * x - 1.0),),
    "atanh": lambda y, x: (1.0 / (1.0 - x * x),),
    "erf": lambda y, x: ((-x * x).into("exp") * _ERF_SLOPE,),
    "erfc": lambda y, x: ((-x * x).into("exp") * -_ERF_SLOPE,),
    "normcdf": lambda y, x: (x.into("normpdf"),),
    "normpdf": lambda y, x: (-x * y,),
}
# These functions can be infinitely steep at a finite value. Such a slope is taken as 0, since it
# would make every correction of Newton's method vanish.
_STEEP = ("sqrt", "cbrt", "power", "asin", "acos", "acosh", "atan2")
# Operations that select an operand. Each gives a test, the index of the operand that is selected
# where the test is positive, and the index of the one that is selected elsewhere.
_CHOICES: dict[str, Callable[..., tuple[Handle, int, int]]] = {
    "where": lambda test, above, otherwise: (test, 1, 2),
    "maximum": lambda a, b: (a - b, 0, 1),
    "minimum": lambda a, b: (a - b, 1, 0),
}


def jacobian(routine: Routine, rows: Sequence[Handle]) -> list[list[Operand]]:
    """The square Jacobian of a routine's n outputs with respect to its first n inputs."""
    count = len(routine.outputs)
    values = rows[0].included(routine._replace(outputs=tuple(range(len(routine.nodes)))), rows)
    slopes: list[dict[int, Any]] = []  # each node's derivatives, keyed by input row
    for value, (operation, operands, detail) in zip(values, routine.nodes, strict=True):
        inner = [slopes[n] for n in operands]
        if any(inner):
            slopes.append(_chained(operation, value, [values[n] for n in operands], inner))
        else:
            slopes.append({detail: 1.0} if operation == ROW and detail < count else {})
    return [[slopes[n].get(row, 0.0) for row in range(count)] for n in routine.outputs]


def _chained(
    operation: str, value: Handle, operands: Sequence[Handle], inner: Sequence[dict[int, Any]]
) -> dict[int, Any]:
    if operation in _CHOICES:
        test, *places = _CHOICES[operation](*operands)
        above, otherwise = (inner[place] for place in places)
        rows = sorted({*above, *otherwise})
        return {row: test.choose(above.get(row, 0.0), otherwise.get(row, 0.0)) for row in rows}
    total: dict[int, Any] = {}
    for outer, slopes in zip(_PARTIALS[operation](value, *operands), inner, strict=True):
        if isinstance(outer, Handle) and operation in _STEEP:
            outer = outer.finite_or(0.0)
        if outer != 0:
            total |= {row: total.get(row, 0.0) + outer * slope for row, slope in slopes.items()}
    return total
