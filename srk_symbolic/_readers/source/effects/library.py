"""The functions from outside a file that are known to change none of their arguments.

Any other function is assumed to change all of its arguments.
"""

import re
from enum import Enum, auto

from conditions.exact import arithmetic


class Result(Enum):
    FRESH = auto()  # The result shares no memory with the arguments.
    COPY = auto()  # The result is a shallow copy, which shares the rows of a list.
    ITEMS = auto()  # The result holds the items of the arguments.
    SAME = auto()  # The result may be an argument, or a view of one.
    HOLDER = auto()  # The result holds the arguments.


FRACTIONS = {"Fraction", "Rational"}
MAY_BE_SAME = re.compile(
    r"asarray|transpose|adjoint|squeeze|convert|big|[Ff]loat(32|64|128)?|double|longdouble"
    r"|S|sympify|<view>"
)
_PRINTERS = re.compile(r"f?print(f|ln)?|pprint|display|show|format|string|error|str|repr")
# The number is the most arguments that are safe, since NumPy may write its result to a further one.
_KNOWN = [
    (Result.FRESH, 1, "len length numel deepcopy tolist any all norm zeros_like int bool type"),
    (Result.FRESH, 1, "fabs mean assert dumps"),
    (Result.FRESH, 2, "array astype tensor matrix size isinstance dot matmul array_equal pow"),
    (Result.FRESH, 2, "outer round eltype eachindex axes parse Symbol symbols Decimal mpf"),
    (Result.FRESH, 4, "tensordot assert_allclose"),
    (Result.FRESH, 4, "zeros ones range allclose isclose isapprox hcat vcat SVector SMatrix"),
    (Result.COPY, 1, "copy collect"),
    (Result.COPY, 2, "sum"),
    (Result.ITEMS, 9, "list tuple reversed zip enumerate items values keys"),
    (Result.HOLDER, 99, "dict replace _replace merge min max get"),
]
_BY_NAME = {name: (kind, most) for kind, most, names in _KNOWN[::-1] for name in names.split()}


def result_of(path: str, count: int, *, is_method: bool) -> Result | None:
    """What the result of a call shares with its ``count`` arguments, or None if they may change."""
    name = path.rpartition(".")[2]
    if path.partition(".")[0] in ("srk", "srk_symbolic"):
        return Result.FRESH
    if _PRINTERS.fullmatch(name) and (name == "format" or not is_method):
        return Result.FRESH
    if name in _BY_NAME:
        kind, most = _BY_NAME[name]
        return kind if count <= most else None
    if MAY_BE_SAME.fullmatch(name):
        return Result.SAME
    if name in FRACTIONS or name.endswith("Matrix") or (arithmetic.is_function(name) and count < 2):
        return Result.FRESH
    # By convention, a capitalised name is a constructor, which only stores its arguments.
    return Result.HOLDER if name[:1].isupper() and name[-1] != "!" and not is_method else None
