"""The value of an expression in source code, by exact arithmetic on a few known constructs."""

import ast
import re
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.blocks.entries import MOST_STAGES
from conditions.exact import arithmetic
from conditions.exact.parser import parse, symbol
from srk_symbolic._readers.source.statements import dotted, itself

_MOST_ENTRIES = 4 * MOST_STAGES**2
_MOST_DEPTH = 150
_PYTHON_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.MatMult: "@",
}
_SCALAR: dict[str, Callable[[Any, Any], sp.Expr]] = {
    "+": lambda a, b: arithmetic.add([a, b]),
    "-": lambda a, b: arithmetic.add([a, -b]),
    "*": arithmetic.multiply,
    "/": arithmetic.divide,
    "^": arithmetic.power,
}
# Calls that change only the type of their (first) argument.
_CONVERSIONS = re.compile(
    r"T\d?|big|BigFloat|[Ff]loat(32|64|128)?|double|longdouble|single|sym|vpa|mpf|S|Integer|Decimal"
    r"|sympify|copy|deepcopy|collect|Vector|<plus>"
)
_ARRAYS = {
    "array",
    "asarray",
    "matrix",
    "Matrix",
    "ImmutableMatrix",
    "tensor",
    "SMatrix",
    "SVector",
}
_FRACTIONS = {"Fraction", "Rational", "F", "R", "Q"}


class Unreadable(InputError):
    """An error that already names its line."""


class Record(dict[str, Any]):
    """Named values: a dictionary, a named tuple or the keywords of a call. Some may be errors."""


class Integers(np.ndarray):
    """An array that NumPy would give an integer type, and so cut off a fraction stored in it."""


class Dialect(NamedTuple):
    """``has_matrices`` tells that a Python file uses a type for which * is the matrix product."""

    language: str
    has_matrices: bool
    deadline: float


class Evaluator:
    """``names`` maps a name to its value, or to the error that reading it gave."""

    def __init__(self, names: Mapping[str, Any], dialect: Dialect) -> None:
        self.names = names
        self._language, self._has_matrices, self._deadline = dialect
        self._depth = 0

    def attempt(self, node: Callable[[], ast.expr]) -> Any:
        """The value, or the error in its place: it matters only if the value is used."""
        try:
            return self(node())
        except InputError as error:
            return error

    def __call__(self, node: ast.expr) -> Any:
        self._depth += 1
        try:
            if self._depth > _MOST_DEPTH:
                raise InputError("the expression is too long or nested too deep")
            self._check_time()
            return self._value(node)
        except Unreadable:
            raise
        except InputError as error:
            raise Unreadable(f"line {node.lineno}: {error}") from None
        except (ValueError, TypeError, IndexError, KeyError, AttributeError, OverflowError):
            raise Unreadable(
                f"line {node.lineno}: the shapes or the arguments do not fit"
            ) from None
        finally:
            self._depth -= 1

    def _check_time(self) -> None:
        if time.process_time() > self._deadline:
            raise InputError("the file takes too much computing to read")

    def _value(self, node: ast.expr) -> Any:
        if (name := dotted(node)) and name in self.names:
            return known(self.names[name])
        match node:
            case ast.Constant(value=str(text)):
                return text
            case ast.Constant(value=float(), kind=str(written)):
                return arithmetic.number(written)
            case ast.Constant(value=int(whole)) if not isinstance(whole, bool):
                return arithmetic.bounded(sp.Integer(whole))
            case ast.Name(id="pi" | "π") | ast.Attribute(attr="pi"):
                return sp.pi
            case ast.Name(id=unknown):
                raise InputError(f"{quoted(unknown)} has no value here")
            case ast.Attribute(value=owner, attr="T"):
                return (
                    found.T
                    if isinstance(found := self(owner), np.ndarray)
                    else self._array(found).T
                )
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return _limited([self(item) for item in items])
            case ast.Dict(keys=keys, values=values):
                pairs = zip(keys, values, strict=True)
                return self._record(
                    {str(k.value): v for k, v in pairs if isinstance(k, ast.Constant)}
                )
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return self._each(
                    sp.Mul, self(operand), sp.Integer(-1 if isinstance(sign, ast.USub) else 1)
                )
            case ast.BinOp(left=left, op=operator, right=right):
                if type(operator) not in _PYTHON_OPERATORS:
                    raise InputError("in Python, ^ is not a power and // is not a fraction")
                return self._binary(_PYTHON_OPERATORS[type(operator)], self(left), self(right))
            case ast.Subscript(value=owner, slice=index):
                container = self(owner)
                parts = index.elts if isinstance(index, ast.Tuple) else [index]
                where = self.index(container, parts)
                return container[where if isinstance(container, np.ndarray) else _only(where)]
            case ast.Call():
                return self._call(node)
        raise InputError("this kind of expression is not read")

    def _record(self, fields: Mapping[str, ast.expr]) -> Record:
        return Record({key: self.attempt(partial(itself, node)) for key, node in fields.items()})

    def index(self, container: Any, parts: list[ast.expr]) -> tuple[Any, ...]:
        first = 0 if self._language == "python" else 1
        found: list[Any] = []
        for part in parts:
            if isinstance(part, ast.Slice):
                ends = (getattr(part, key, None) for key in ("lower", "upper", "step"))
                found.append(slice(*(end and _whole(self(end)) for end in ends)))
            elif (position := _whole(self(part)) - first) < 0 and first:
                raise InputError("indices count from 1")
            else:
                found.append(position)
        if first and len(found) == 1 and np.ndim(container) == 2:  # one index, down the columns
            return np.unravel_index(found[0], container.shape, order="F")
        return tuple(found)

    def _array(self, value: Any) -> Any:
        array = np.array(_limited(value), dtype=object)
        if not all(isinstance(item, sp.Expr) for item in array.flat) or array.ndim > 2:
            raise InputError("expected numbers, in rows of equal length")
        return array

    def _each(self, function: Callable[..., sp.Expr], *values: Any) -> Any:
        def checked(*items: sp.Expr) -> sp.Expr:
            self._check_time()
            return function(*items)

        arrays = [self._array(value) for value in values]
        _shape(np.broadcast_shapes(*(array.shape for array in arrays)))
        return np.frompyfunc(checked, len(values), 1)(*arrays)

    def _binary(self, operator: str, left: Any, right: Any) -> Any:
        lists = [value for value in (left, right) if isinstance(value, list)]
        if lists and not any(isinstance(value, np.ndarray) for value in (left, right)):
            if operator == "+" and len(lists) == 2:
                return _limited(left + right)
            if operator == "*" and len(lists) == 1:
                count = _whole(right if left is lists[0] else left)
                _shape((len(lists[0]), count))
                return _limited(lists[0] * count)
            raise InputError("Python has no such arithmetic on lists; use an array")
        if (
            self._has_matrices
            and np.ndim(left)
            and (operator == "^" or (operator == "*" and np.ndim(right)))
        ):
            raise InputError(
                "this may be a matrix product or one entry by entry; write @, or the entries"
            )
        is_algebraic = self._language != "python" and operator in "*/^"
        if operator == "@" or (
            is_algebraic and operator == "*" and np.ndim(left) and np.ndim(right)
        ):
            return self._matrix_product(self._array(left), self._array(right))
        if is_algebraic and (
            (np.ndim(right) and operator != "*") or (np.ndim(left) and operator == "^")
        ):
            raise InputError(
                f"{operator} on a matrix is not read; for each entry write .{operator}"
            )
        return self._each(_SCALAR[operator.lstrip(".")], left, right)

    def _matrix_product(self, left: Any, right: Any) -> Any:
        def dot(row: Any, column: Any) -> sp.Expr:
            return arithmetic.add(self._each(arithmetic.multiply, row, column))

        if left.shape[-1] != right.shape[0]:
            raise ValueError
        _shape(left.shape[:-1] + right.shape[1:])
        columns = np.atleast_2d(right.T)
        product = np.array(
            [[dot(row, c) for c in columns] for row in np.atleast_2d(left)], dtype=object
        )
        return product.reshape(left.shape[:-1] + right.shape[1:])[()]

    def _call(self, node: ast.Call) -> Any:
        full = dotted(node.func) or ""
        if full in self.names and self._language == "matlab":
            return self._call(
                ast.Call(ast.Name("<index>"), [node.func, *node.args], [], lineno=node.lineno)
            )
        owner, name = "", full
        if not full.startswith("<"):
            owner, _, name = full.rpartition(".")
        arguments = list(node.args)
        if isinstance(node.func, ast.Attribute) and (not full or owner in self.names):
            name, arguments = node.func.attr, [node.func.value, *arguments]  # a method
        keywords = {keyword.arg or "": keyword.value for keyword in node.keywords}
        if re.search("int|bool", dotted(keywords.get("dtype", node)) or ""):
            raise InputError("an array of integers would cut off the fractions")
        if name == "map" and len(arguments) == 2:
            return self._function(dotted(arguments[0]) or "", [self(arguments[1])], each=True)
        if name in ("convert", "parse") and len(arguments) == 2:
            name, arguments = "T", arguments[1:]
        if name == "<index>":
            container = self(arguments[0])
            return container[self.index(container, arguments[1:])]
        if name in ("<number>", "<text>"):
            text = str(getattr(arguments[0], "value", ""))
            return arithmetic.number(text) if name == "<number>" else text
        if (
            name in ("zeros", "ones")
            and arguments
            and re.fullmatch(r"T\d?|\w*Float\d*|Rational", dotted(arguments[0]) or "")
        ):
            arguments = arguments[1:]
        if name in _ARRAYS or name == "astype":
            return self._constructed(name, arguments, typed="dtype" in keywords)
        if name == "struct":
            return self._record(
                {self(k): v for k, v in zip(arguments[::2], arguments[1::2], strict=True)}
            )
        if keywords.keys() - {"dtype", "real", "positive"}:
            return self._record(keywords)
        return self._function(name, [self(argument) for argument in arguments])

    def _constructed(self, name: str, arguments: list[ast.expr], *, typed: bool) -> Any:
        if name.endswith("Matrix") and len(arguments) == 3:
            rows, columns, entries = map(self, arguments)
            return self._array(entries).reshape(_whole(rows), _whole(columns))
        is_numpy = name in ("array", "asarray", "astype")
        if re.search("int|bool", " ".join(dotted(argument) or "" for argument in arguments[1:])):
            raise InputError("an array of integers would cut off the fractions")
        value = self(_only(arguments[: 1 if is_numpy else None]))
        has_floats = any(
            isinstance(node, ast.Div) or isinstance(getattr(node, "value", None), float)
            for node in ast.walk(arguments[0])
        )
        is_inferred = is_numpy and not (typed or has_floats or arguments[1:])
        array = self._array(value)
        return array.view(Integers) if is_inferred and _holds_integers(value) else array

    def _function(self, name: str, values: list[Any], *, each: bool = False) -> Any:
        if name in ("<row>", "<rows>"):
            return self._joined(name, values)
        if name == "<minus>":
            return self._each(sp.Mul, values[0], sp.S.NegativeOne)
        if re.fullmatch(r"<\.?[-+*/^]>", name):
            return self._binary(name[1:-1], *values)
        if name in ("symbols", "Symbol"):
            symbols = [symbol(part) for part in re.findall(r"\w+", _only(values))]
            return symbols[0] if len(symbols) == 1 else symbols
        if name in _FRACTIONS and len(values) == 2:
            return self._each(arithmetic.divide, *values)
        if name in _FRACTIONS or _CONVERSIONS.fullmatch(name):
            value = _only(values)
            if name in ("copy", "deepcopy") and isinstance(value, np.ndarray):
                return value.copy()
            return parse(value) if isinstance(value, str) else self._array(value)[()]
        if name in ("zeros", "ones"):
            shape = tuple(map(_whole, values[0] if isinstance(values[0], list) else values))
            is_square = len(shape) == 1 and self._language == "matlab"
            return np.full(
                _shape(shape * 2 if is_square else shape), sp.Integer(name == "ones"), dtype=object
            )
        if name == "fill":
            return np.full(
                _shape(tuple(map(_whole, values[1:]))), self._array(values[0])[()], dtype=object
            )
        if name == "zeros_like":
            zeros = np.full(self._array(_only(values)).shape, sp.S.Zero, dtype=object)
            return zeros.view(Integers) if _holds_integers(values[0]) else zeros
        if name in ("transpose", "adjoint"):
            return self._array(_only(values)).T
        if not arithmetic.is_function(name):
            raise InputError(f"the function {quoted(name)} is not known, and code is never run")
        if self._language == "julia" and np.ndim(values[0]) and not each:
            raise InputError(f"{name} of a matrix is not read; for each entry write {name}.(…)")
        return self._each(lambda item: arithmetic.call(name, item), _only(values))

    def _joined(self, name: str, values: list[Any]) -> Any:
        """[a b] or [a; b]. A Julia vector is a column."""
        _shape((sum(np.size(value) for value in values),))
        parts = [a.reshape(-1, 1) if (a := self._array(value)).ndim < 2 else a for value in values]
        if len({part.shape[name == "<rows>"] for part in parts}) > 1:
            raise InputError("the rows differ in length")
        joined = np.concatenate(parts, axis=int(name == "<row>"))
        is_vector = (
            self._language == "julia" and name == "<rows>" and joined.shape[1] == 1 < len(joined)
        )
        return joined[:, 0] if is_vector else joined


def known(value: Any) -> Any:
    if isinstance(value, InputError):
        raise Unreadable(str(value))
    return value


def _holds_integers(value: Any) -> bool:
    if isinstance(value, list):
        return all(getattr(item, "is_Integer", False) or _holds_integers(item) for item in value)
    return isinstance(value, Integers)


def _only(values: Any) -> Any:
    (value,) = values
    return value


def _whole(value: Any) -> int:
    if not getattr(value, "is_Integer", False):
        raise InputError("expected a whole number")
    return int(value)


def _shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    if (
        len(shape) > 2
        or min(shape, default=0) < 0
        or np.prod(shape, dtype=object) > _MOST_ENTRIES
        or max(shape, default=0) > _MOST_ENTRIES
    ):
        raise InputError(f"an array has at most two dimensions and {_MOST_ENTRIES} entries")
    return shape


def _limited(value: Any) -> Any:
    """Lists may share their items, so a short program can describe a huge one."""
    if isinstance(value, list):
        inner = [item for item in value if isinstance(item, list | np.ndarray)]
        _shape(
            (
                len(value)
                + sum(len(item) if isinstance(item, list) else item.size for item in inner),
            )
        )
        if any(isinstance(part, list | np.ndarray) for item in inner for part in item):
            raise InputError("lists are nested more than two deep")
    return value
