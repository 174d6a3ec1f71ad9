"""The value of an expression in source code, by exact arithmetic on a few known constructs."""

import ast
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact import arithmetic
from srk_symbolic._readers.source.functions import Functions, is_known
from srk_symbolic._readers.source.program import dotted, indices, mentioned
from srk_symbolic._readers.source.values import (
    Integers,
    Record,
    Unreadable,
    array,
    copied,
    holds_integers,
    is_array,
    known,
    limited,
    real,
    whole,
)

MISFITS = (ValueError, TypeError, IndexError, KeyError, AttributeError, OverflowError)
_MOST_DEPTH = 150
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.MatMult: "@",
}
_NUMPY = ("array", "asarray", "astype")
_ARRAYS = {*_NUMPY, "matrix", "Matrix", "ImmutableMatrix", "tensor", "SMatrix", "SVector"}
_MERGES = ("dict", "Dict", "replace", "_replace", "merge", "copy", "deepcopy", "<struct>")
_CONSTANTS = {"pi": sp.pi, "π": sp.pi, "M_PI": sp.pi, "M_SQRT2": sp.sqrt(2)}
_TYPE = re.compile(r"T\d?|\w*Float\d*|Rational")


class Evaluator:
    """``names`` maps a name to its value, or to the error that reading it gave.

    ``records`` has every record that was made, so that a tableau is found wherever it stands.
    ``spoiled`` has the arrays that changed in an unknown way, under whatever name.
    ``defined`` has the file's own functions, which hide those that are known.
    """

    def __init__(self, functions: Functions) -> None:
        self.functions, self.language = functions, functions.language
        self.names: Mapping[str, Any] = {}
        self.records: dict[int, Record] = {}
        self.spoiled: dict[int, tuple[Any, InputError]] = {}
        self.defined: set[str] = set()
        self._depth = 0

    def attempt(self, node: ast.expr) -> Any:
        """The value, or the error in its place: it matters only if the value is used."""
        try:
            return self(node)
        except InputError as error:
            return error.with_traceback(None)

    def __call__(self, node: ast.expr) -> Any:
        self._depth += 1
        try:
            if self._depth > _MOST_DEPTH:
                raise InputError("the expression is too long or nested too deep")
            self.functions.check_time()
            return known(self.current(self._value(node)))
        except Unreadable:
            raise
        except InputError as error:
            raise Unreadable(f"line {node.lineno}: {error}") from None
        except (*MISFITS, RecursionError):
            raise Unreadable(
                f"line {node.lineno}: the shapes or the arguments do not fit"
            ) from None
        finally:
            self._depth -= 1

    def current(self, value: Any) -> Any:
        """The value, or the error if it, a row of it, or the array that it views was spoiled."""
        parts = [value, getattr(value, "base", None), *(value if isinstance(value, list) else ())]
        return next((self.spoiled[id(p)][1] for p in parts if id(p) in self.spoiled), value)

    def owned(self, value: Any) -> Any:
        """What an assignment stores: MATLAB and C copy, where Python and Julia share."""
        is_new = isinstance(value, Record) and not value.name and id(value) in self.records
        return copied(value) if self.language in ("matlab", "c") and not is_new else value

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=str() | None as text):
                return text
            case ast.Constant(value=float(), kind=str(written)):
                return arithmetic.number(written)
            case ast.Constant(value=int(number)) if not isinstance(number, bool):
                return number if self.language == "c" else arithmetic.bounded(sp.Integer(number))
            case ast.Name(id=name) if name in self.names:
                return self.names[name]
            case ast.Name(id=name) | ast.Attribute(attr=name) if self._is_constant(name, node):
                return _CONSTANTS[name]
            case ast.Name(id="struct"):
                return Record(node.lineno)
            case ast.Name(id=name) if "::" in name:
                raise InputError(f"it is not clear which {quoted(name.split('::')[-1])} is meant")
            case ast.Name(id=name):
                raise InputError(f"{quoted(name)} has no value here")
            case ast.Attribute(value=owner, attr=name):
                found = self(owner)
                if name == "T" and is_array(found):
                    return found.T if isinstance(found, np.ndarray) else array(found).T
                return self._field(found, name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return limited(self._each(items))
            case ast.Dict(keys=keys, values=values):
                names = (str(self.attempt(key)) if key else None for key in keys)
                return self._record(zip(names, values, strict=True), node.lineno)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                factor = sp.Integer(-1 if isinstance(sign, ast.USub) else 1)
                return self.functions.each(sp.Mul, self(operand), factor)
            case ast.BinOp(left=left, op=operator, right=right):
                if isinstance(operator, ast.BitXor | ast.FloorDiv):
                    raise InputError("in Python, ^ is not a power and // is not a fraction")
                if type(operator) not in _OPERATORS:
                    raise InputError("this operator is not read")
                return self.functions.binary(_OPERATORS[type(operator)], self(left), self(right))
            case ast.Subscript(value=owner):
                return self._item(self(owner), indices(node))
            case ast.Call():
                return self._call(node)
        raise InputError("this kind of expression is not read")

    def _is_constant(self, name: str, node: ast.expr) -> bool:
        """As np.pi is, but not the field pi of a record in the file."""
        root = dotted(node).partition(".")[0]
        return name in _CONSTANTS and not isinstance(self.names.get(root), Record)

    def _each(self, nodes: list[ast.expr]) -> list[Any]:
        """All are evaluated before an error is raised, since a later one may hold a tableau."""
        return list(map(known, [self.attempt(node) for node in nodes]))

    def _field(self, owner: Any, name: str) -> Any:
        if not isinstance(owner, Record) or name not in owner:
            raise InputError(f"the field {quoted(name)} has no value here")
        return owner.flaw or owner[name]

    def _item(self, container: Any, parts: list[ast.expr]) -> Any:
        if isinstance(container, Record):
            return self._field(container, self.key(parts))
        where = self.index(container, parts)
        found = container[where if isinstance(container, np.ndarray) else _only(where)]
        if self.language == "c" and isinstance(container, Integers) and not is_array(found):
            return int(found)
        if self.language == "matlab" and is_array(found) and found.ndim == 1:
            is_row = not isinstance(where[0], slice)
            return found.reshape((1, -1) if is_row else (-1, 1)).copy()
        is_view = isinstance(container, np.ndarray) and is_array(found)
        return found.copy() if is_view and self.language == "julia" else found

    def key(self, parts: list[ast.expr]) -> str:
        value = real(self(_only(parts)))
        return value if isinstance(value, str) else str(whole(value))

    def index(self, container: Any, parts: list[ast.expr]) -> tuple[Any, ...]:
        first = int(self.language in ("julia", "matlab"))

        def position(node: ast.expr) -> int:
            found = whole(self(node)) - first
            if found < 0 and self.language != "python":
                raise InputError(f"indices count from {first}")
            return found

        found: list[Any] = []
        for part in parts:
            match part:
                case ast.Slice():
                    ends = (getattr(part, key, None) for key in ("lower", "upper", "step"))
                    found.append(slice(*(end and position(end) for end in ends)))
                case ast.Call(ast.Name("<:>"), [start, end]):
                    found.append(slice(position(start), position(end) + 1))
                case _:
                    found.append(position(part))
        if first and len(found) == 1 and getattr(container, "ndim", 0) == 2:
            if 1 in container.shape:
                return (0, found[0]) if len(container) == 1 else (found[0], 0)
            return np.unravel_index(found[0], container.shape, order="F")  # down the columns
        return tuple(found)

    def _record(self, fields: Iterable[tuple[str | None, ast.expr]], line: int) -> Record:
        """A field without a name brings all of its own, as ``**other`` does."""
        record = Record(line)
        for name, node in fields:
            value = self.owned(self.attempt(node))
            if name is not None:
                record[name], record.uses[name] = value, mentioned(node)
                if isinstance(value, Record):
                    value.name = value.name or name
            elif isinstance(value, Record):
                record.update(value)
                record.flaw = record.flaw or value.flaw
            else:
                reason = f"line {line}: not all of its fields can be named"
                record.flaw = value if isinstance(value, InputError) else InputError(reason)
        self.records[id(record)] = record
        return record

    def _called_record(self, name: str, node: ast.Call, arguments: list[ast.expr]) -> Record:
        """An argument without a keyword counts under the name of the array that it is made of."""
        fields: list[tuple[str | None, ast.expr]] = []
        for argument in arguments:
            value = self.attempt(argument)
            if name in _MERGES or isinstance(argument, ast.Starred | ast.List):
                fields.append((None, argument))
            elif is_array(value) or isinstance(value, InputError):
                held = ((name, self.names.get(name)) for name in mentioned(argument))
                arrays = [n for n, item in held if is_array(item) or isinstance(item, InputError)]
                if arrays or not dotted(argument):  # not a type, or some other name from outside
                    fields.append((arrays[0] if len(arrays) == 1 else None, argument))
        return self._record([*fields, *((k.arg, k.value) for k in node.keywords)], node.lineno)

    def _call(self, node: ast.Call) -> Any:
        full, arguments = dotted(node.func), list(node.args)
        root = self.names.get(full.partition(".")[0])
        name = full if full.startswith("<") else full.rpartition(".")[2]
        if self.language in ("matlab", "c") and (
            not full or is_array(root) or isinstance(root, Record | InputError)
        ):
            return self._item(self(node.func), arguments)
        if isinstance(node.func, ast.Attribute) and (not full or root is not None):
            name, arguments = node.func.attr, [node.func.value, *arguments]  # a method
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        if full in self.defined and (is_known(name) or (name.islower() and not keywords)):
            self._each(arguments)
            raise InputError(f"the function {quoted(name)} is the file's own, and is never run")
        if "dtype" in keywords:
            _refuse_integers(keywords["dtype"])
        match name, arguments:
            case "<number>", [ast.Constant(value=str(digits))]:
                return arithmetic.number(digits)
            case "<error>", [ast.Constant(value=reason)]:
                raise InputError(reason)
            case "map", [function, argument]:
                if dotted(function) not in self.defined:
                    return self.functions.call(dotted(function), [self(argument)], each=True)
            case "convert" | "parse", [_, argument]:
                return self.functions.call("T", [self(argument)])
            case "zeros" | "ones", [kind, *shape] if _TYPE.fullmatch(dotted(kind)):
                arguments = shape
            case "struct", _:
                names = (str(self(key)) for key in arguments[::2])
                return self._record(zip(names, arguments[1::2], strict=True), node.lineno)
        if name in _ARRAYS:
            return self._constructed(name, arguments, typed="dtype" in keywords)
        if keywords.keys() - {"dtype", "real", "positive"} or name in ("dict", "Dict", "<struct>"):
            return self._called_record(name, node, arguments)
        values = self._each(arguments)
        if name in _MERGES and values and isinstance(values[0], Record):
            merged = values[0].like({key: item for value in values for key, item in value.items()})
            if len(values) > 1:
                self.records[id(merged)] = merged
            return copied(merged) if name == "deepcopy" else merged
        try:
            return self.functions.call(name, values)
        except InputError:
            are_sizes = all(isinstance(value, int | sp.Integer) for value in values)
            is_new_object = name[:1].isupper() and are_sizes and not is_known(name)
            if not is_new_object:
                raise
        return copied(root) if isinstance(root, Record) else Record(node.lineno)

    def _constructed(self, name: str, arguments: list[ast.expr], *, typed: bool) -> Any:
        if name.endswith("Matrix") and len(arguments) == 3 and self.language == "python":
            rows, columns, entries = map(self, arguments)
            return array(entries).reshape(whole(rows), whole(columns))
        if name == "SVector" and len(arguments) > 1:
            return array(list(map(self, arguments)))
        for dtype in arguments[1:]:
            _refuse_integers(dtype)
        value = self(_only(arguments[: 1 if name in _NUMPY else None]))
        has_floats = any(
            isinstance(node, ast.Div) or isinstance(getattr(node, "value", None), float)
            for node in ast.walk(arguments[0])
        )
        is_inferred = name in _NUMPY and not (typed or has_floats or arguments[1:])
        found = array(value)
        return found.view(Integers) if is_inferred and holds_integers(value) else found[()]


def _refuse_integers(dtype: ast.expr) -> None:
    spelled = str(dtype.value) if isinstance(dtype, ast.Constant) else dotted(dtype)
    if re.search(r"int|bool|\b(long|[iu][1248])$", spelled):
        raise InputError("an array of integers would cut off the fractions")


def _only(values: Any) -> Any:
    (value,) = values
    return value
