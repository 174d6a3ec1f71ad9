"""The operators and the few functions that a tableau in source code may use, computed exactly."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact import arithmetic
from conditions.exact.parser import parse, symbol
from conditions.exact.rounding import face_value
from srk_symbolic._readers.source.deadline import Deadline
from srk_symbolic._readers.source.effects.library import FRACTIONS
from srk_symbolic._readers.source.values import (
    Integers,
    Unsigned,
    Unsized,
    array,
    checked_shape,
    copied,
    filled,
    holds_integers,
    is_array,
    limited,
    real,
    whole,
)

_SECONDS = 1.0  # The time limit for evaluating a file. Most take a few hundredths of a second.
_CHARACTERS_A_SECOND = 100_000  # A long file gets more time.
_SCALAR: dict[str, Callable[[Any, Any], sp.Expr]] = {
    "+": lambda a, b: arithmetic.add([a, b]),
    "-": lambda a, b: arithmetic.add([a, -b]),
    "*": arithmetic.multiply,
    "/": arithmetic.divide,
    "^": arithmetic.power,
}
# Calls that change only the type of their argument.
_CONVERSIONS = re.compile(
    r"T\d?|big|BigFloat|[Ff]loat(32|64|128)?|double|longdouble|single|sym|vpa|mpf|S|Integer|Decimal"
    r"|sympify|collect|Vector"
)
_LARGEST_INTEGER = 2**31 - 1


class Functions:
    """Applies operators and known functions by the rules of one language, within a time limit.

    ``has_matrices`` says that a Python file uses a type such as SymPy's Matrix. For such a type, *
    is the matrix product, one index means an entry, and a slice is a copy.
    """

    def __init__(self, language: str, has_matrices: bool, length: int) -> None:
        self.language, self.has_matrices = language, has_matrices
        self._deadline = Deadline(_SECONDS + length / _CHARACTERS_A_SECOND)
        #: The integer divisions that lost a remainder. ``Store.follow`` reports and clears them.
        self.truncations: list[str] = []

    def check_time(self, *, grace: bool = False) -> None:
        """Raise an error if the time for this file is up.

        ``grace`` allows extra time, to reach the end of the file and keep what has been read.
        """
        if self._deadline.has_passed(_SECONDS if grace else 0):
            raise InputError("the file takes too much computing to read")

    def each(self, function: Callable[..., sp.Expr], *values: Any) -> Any:
        def checked(*items: sp.Expr) -> sp.Expr:
            self.check_time()
            return function(*items)

        arrays = list(map(array, values))
        checked_shape(np.broadcast_shapes(*(part.shape for part in arrays)))
        found = np.frompyfunc(checked, len(values), 1)(*arrays)
        return _whole_as(values, found) if function is not arithmetic.divide else found

    def binary(self, operator: str, left: Any, right: Any) -> Any:
        if isinstance(left, int) and isinstance(right, int):
            exact = _SCALAR[operator](real(left), real(right))
            if not exact.is_Integer:
                self.truncations.append(f"{left}/{right} is {int(exact)}")
            is_unsigned = isinstance(left, Unsigned) or isinstance(right, Unsigned)
            if abs(exact) > _LARGEST_INTEGER or (is_unsigned and min(left, right, exact) < 0):
                raise InputError("this integer would wrap round")
            return Unsigned(exact) if is_unsigned else int(exact)
        lists = [value for value in (left, right) if isinstance(value, list)]
        if lists and not any(isinstance(value, np.ndarray) for value in (left, right)):
            if self.language == "python" and operator == "+" and len(lists) == 2:
                return limited(left + right)
            if self.language == "python" and operator == "*" and len(lists) == 1:
                count = whole(right if left is lists[0] else left)
                checked_shape((len(lists[0]), count))
                return limited(lists[0] * count)
            if operator[0] != ".":
                raise InputError("there is no such arithmetic on lists; use an array")
        is_product = operator == "*" and np.ndim(left) and np.ndim(right)
        if self.has_matrices and (is_product or (operator == "^" and np.ndim(left))):
            raise InputError(
                "this may be a matrix product or one entry by entry; write @, or the entries"
            )
        is_algebraic = self.language != "python" and operator in "*/^"
        if operator == "@" or (is_algebraic and is_product):
            return _whole_as([left, right], self._matrix_product(array(left), array(right)))
        if is_algebraic and (
            (np.ndim(right) and operator != "*") or (np.ndim(left) and operator == "^")
        ):
            raise InputError(
                f"{operator} on a matrix is not read; for each entry write .{operator}"
            )
        return self.each(_SCALAR[operator.lstrip(".")], left, right)

    def _matrix_product(self, left: Any, right: Any) -> Any:
        def dot(row: Any, column: Any) -> sp.Expr:
            return arithmetic.add(self.each(arithmetic.multiply, row, column))

        if left.shape[-1] != right.shape[0]:
            raise ValueError
        shape = checked_shape(left.shape[:-1] + right.shape[1:])
        rows = [[dot(row, c) for c in np.atleast_2d(right.T)] for row in np.atleast_2d(left)]
        return np.array(rows, dtype=object).reshape(shape)[()]

    def call(self, name: str, values: list[Any], *, each: bool = False) -> Any:
        if re.fullmatch(r"<\.?[-+*/^]>", name):
            return self.binary(name[1:-1], *values)
        is_c_integer = bool(values) and isinstance(values[0], int)
        match name, values:
            case "<row>" | "hcat" | "horzcat", _:
                return self._joined(values, axis=1)
            case "<rows>" | "vcat" | "vertcat", _:
                return self._joined(values, axis=0)
            case "<vector>", _:
                is_flat = all(isinstance(value, sp.Expr) for value in values)
                return array(values) if is_flat else limited(values)
            case "<item>", [items, n]:
                return items[whole(n)] if items or not isinstance(items, Unsized) else 0
            case "<minus>", [value]:
                return self.binary("-", 0, value) if is_c_integer else self.binary(".*", value, -1)
            case "<plus>" | "<auto>", [value]:
                return value
            case "<view>", [value]:
                if not is_array(value):
                    raise InputError("a reference is not followed")
                return copied(value)
            case "<real>", [value]:
                return real(value)
            case "<whole>", [value]:
                return _as_integers(value)
            case "<unsigned>", [int(value)] if value >= 0:
                return Unsigned(value)
            case "<unset>", []:
                return Unsized()
            case "<sized>", [value, *sizes]:
                return _sized(value, sizes)
            case "symbols" | "Symbol", [str(names)]:
                symbols = [symbol(part) for part in re.findall(r"\w+", names)]
                return symbols[0] if len(symbols) == 1 else symbols
            case "copy", [value] if is_array(value):
                return value.copy()
            case "zeros" | "ones", [first, *_]:
                shape = list(np.ravel(first)) if is_array(first) else values
                is_square = len(shape) == 1 and self.language == "matlab"
                if self.has_matrices and len(shape) == 1:
                    raise InputError(f"{name} with one size may be a vector or a square matrix")
                return filled(shape * (1 + is_square), sp.Integer(name == "ones"))
            case "fill", [value, *shape]:
                return filled(shape, array(value)[()])
            case "vector", [count, *value] if self.language == "c":
                return limited([real(value[0]) if value else sp.S.Zero for _ in filled([count])])
            case "zeros_like", [value]:
                zeros = filled(array(value).shape)
                return zeros.view(Integers) if holds_integers(value) else zeros
            case "size", [value] if self.language != "python":
                return list(map(sp.Integer, array(value).shape))
            case "len" | "length" | "numel", [value] if is_array(value):
                if name == "length" and self.language == "matlab":
                    return sp.Integer(max(value.shape))
                return sp.Integer(len(value) if name == "len" else array(value).size)
            case "transpose" | "adjoint", [value]:
                is_column = self.language == "julia" and np.ndim(value) == 1
                return value.reshape(1, -1) if is_column else array(value).T[()]
            case "squeeze", [value] if self.language == "python":
                return array(value).squeeze()[()]
            case "abs", [int(value)]:
                return abs(value)
            case "abs", _ if self.language == "c":
                raise InputError("abs may cut off the fraction; write the sign")
            case "pow", [base, exponent]:
                return self.each(arithmetic.power, base, exponent)
            case _, [top, bottom] if name in FRACTIONS:
                return self.each(arithmetic.divide, top, bottom)
            case _, [value] if _is_conversion(name):
                if name == "Integer":
                    whole(value)
                return parse(value) if isinstance(value, str) else array(value)[()]
        if not arithmetic.is_function(name):
            raise InputError(f"the function {quoted(name)} is not known, and code is never run")
        (value,) = values
        if self.language == "julia" and np.ndim(value) and not each:
            raise InputError(f"{name} of a matrix is not read; for each entry write {name}.(…)")
        return self.each(lambda item: arithmetic.call(name, item), value)

    def _joined(self, values: list[Any], axis: int) -> Any:
        """[a; b] along axis 0, or [a b] along axis 1. A Julia vector is a column."""
        checked_shape((sum(np.size(value) for value in values),))
        parts = [a.reshape(-1, 1) if (a := array(value)).ndim < 2 else a for value in values]
        if not (parts := [part for part in parts if part.size]):
            return filled([0, 0])
        if len({part.shape[1 - axis] for part in parts}) > 1:
            raise InputError("the rows differ in length")
        joined = np.concatenate(parts, axis=axis)
        is_column = axis == 0 and joined.shape[1] == 1 < len(joined)
        return joined[:, 0] if is_column and self.language == "julia" else joined


def is_known(name: str) -> bool:
    """Whether ``name`` is a conversion or a mathematical function, and so not a constructor."""
    return _is_conversion(name) or arithmetic.is_function(name)


def _is_conversion(name: str) -> bool:
    return name in FRACTIONS or bool(_CONVERSIONS.fullmatch(name))


def _whole_as(operands: Sequence[Any], result: Any) -> Any:
    """Mark ``result`` as an integer array if an operand is one and all its entries are whole."""
    has_integers = any(isinstance(operand, Integers) for operand in operands)
    is_whole = has_integers and is_array(result) and all(item.is_Integer for item in result.flat)
    return result.view(Integers) if is_whole else result


def _as_integers(value: Any) -> Any:
    """Convert a number or a list to integers as C does, by rounding towards zero."""
    if isinstance(value, Unsized) and not value:
        return 0
    if isinstance(value, list):
        return list(map(_as_integers, value))
    if abs(found := int(face_value(real(value)))) > _LARGEST_INTEGER:
        raise InputError("this integer may wrap round")
    return found


def _sized(items: Any, sizes: list[Any]) -> Any:
    """Build a C array of these ``sizes``, with zeros for the entries that ``items`` omits.

    A first size of "" is taken from the number of items, as in ``a[] = {1, 2}``.
    """
    if isinstance(items, str) or any(isinstance(item, dict) for item in np.ravel(items[:1] or [0])):
        return items
    items = items or []
    if len(sizes) == 2 and not any(map(is_array, items)):  # The inner braces may be left out.
        items = [items[n : n + whole(sizes[1])] for n in range(0, len(items), whole(sizes[1]))]
    found = filled([len(items) if sizes[0] == "" else sizes[0], *sizes[1:]])
    leaves = []
    for i, row in enumerate(items):
        for j, item in enumerate(row) if len(sizes) == 2 else [(0, row)]:
            found[(i, j)[: len(sizes)]] = array(item)[()]
            leaves.append(item)
    is_whole = leaves and all(isinstance(item, int) for item in leaves)
    return array(found).view(Integers) if is_whole else array(found)
