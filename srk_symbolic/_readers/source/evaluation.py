"""The value of an expression in source code, by exact arithmetic on a few known constructs."""

import ast
import re
from collections import ChainMap
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact import arithmetic
from srk_symbolic._readers.source.effects.analysis import Effects, Scan
from srk_symbolic._readers.source.effects.library import MAY_BE_SAME
from srk_symbolic._readers.source.effects.memory import Memory, Names, Unknown, held
from srk_symbolic._readers.source.effects.reach import FAR
from srk_symbolic._readers.source.functions import Functions, is_known
from srk_symbolic._readers.source.program import dotted, indices, mentioned
from srk_symbolic._readers.source.spellings import is_explicit, is_matrix
from srk_symbolic._readers.source.values import (
    Integers,
    Record,
    Unreadable,
    array,
    copied,
    holds_integers,
    is_array,
    is_scalar,
    is_symbol,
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
_REAL_TYPE = r"float\w*|(long)?double|object|d|f8"
_CONTAINER = f"{_TYPE.pattern}|Vector|Matrix|Array"


class Evaluator:
    """``names`` maps a name to its value, or to the error that reading it gave.

    ``records`` has every record that was made, so that a tableau is found wherever it stands.
    ``scope`` is the number of the present scope in the outline.
    """

    def __init__(self, functions: Functions, effects: Effects) -> None:
        self.functions, self.language = functions, functions.language
        self.effects, self.outline = effects, effects.outline
        self.memory = Memory(has_addresses=self.language == "c")
        self.names: Names = ChainMap()
        self.records: dict[int, Record] = {}
        self.scope = self._depth = 0

    def scan(self) -> Scan:
        return Scan(self.effects, self.scope)

    def held(self, node: ast.expr) -> Any:
        """The value, or in its place an error that holds all that the value may share."""
        value = self.attempt(node)
        if isinstance(value, InputError):
            return Unknown(value, held(self.names, self.scan().shared(node)))
        return value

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
            return known(self.memory.current(self._value(node)))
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

    def owned(self, value: Any) -> Any:
        """What an assignment stores: MATLAB and C copy, where Python and Julia share."""
        is_new = isinstance(value, Record) and not value.name and id(value) in self.records
        return self.copy(value) if self.language in ("matlab", "c") and not is_new else value

    def copy(self, value: Any) -> Any:
        found = copied(value)
        pending = [(value, found)]
        while pending:
            old, new = pending.pop()
            if isinstance(error := self.memory.current(old), InputError) and is_array(old):
                self.memory.spoil(new, error)
            elif isinstance(old, Record):
                pending += ((old[name], new[name]) for name in old)
            elif self.memory.twins(old):  # It may be a pointer.
                self.memory.pair(old, new)
        return found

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
                if name == "T" and isinstance(found, np.ndarray):
                    view = found.T.copy() if self.functions.has_matrices else found.T
                    self.memory.pair(found, view)
                    return view
                return self._field(found, name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                self._note_unnamed(items, values := self._each(items))
                if any(isinstance(v, Record) for v in values) and any(map(is_scalar, values)):
                    raise InputError("it has both numbers and objects")
                return limited(values)
            case ast.Dict(keys=keys, values=items):
                names = [str(self.attempt(key)) if key else None for key in keys]
                record = self._record(zip(names, items, strict=True), node.lineno)
                errors = (self.attempt(key) for key in keys if key)  # Any block may be meant.
                record.flaw = next((e for e in errors if isinstance(e, InputError)), record.flaw)
                return record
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

    def _note_unnamed(self, nodes: list[ast.expr], values: list[Any]) -> None:
        """A matrix and weights that are written out side by side are to be listed."""
        arrays = [
            v for node, v in zip(nodes, values, strict=True) if is_array(v) and not dotted(node)
        ]
        if any(map(is_explicit, arrays)) and not all(map(is_matrix, arrays)):
            line = nodes[0].lineno
            record = Record(
                line, {"unnamed arrays": next(filter(is_explicit, arrays))}, f"line {line}"
            )
            self.records[id(record)] = record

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
        if self.functions.has_matrices and isinstance(container, np.ndarray) and is_array(found):
            self.memory.pair(container, found := found.copy())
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
        if self.functions.has_matrices and 0 < len(found) < getattr(container, "ndim", 0):
            raise InputError("one index may mean a row or an entry; write both")
        if first and len(found) == 1 and getattr(container, "ndim", 0) == 2:
            if 1 in container.shape:
                return (0, found[0]) if len(container) == 1 else (found[0], 0)
            return np.unravel_index(found[0], container.shape, order="F")  # down the columns
        return tuple(found)

    def _record(self, fields: Iterable[tuple[str | None, ast.expr]], line: int) -> Record:
        """A field without a name brings all of its own, as ``**other`` does."""
        record = Record(line)
        for name, node in fields:
            value = self.owned(self.held(node))
            if name is not None:
                record[name], record.uses[name] = value, mentioned(node)
                if isinstance(value, Record):
                    value.name = value.name or name
            elif isinstance(value, Record):
                record.update(value)
                record.flaw = record.flaw or value.flaw
            else:
                reason = f"line {line}: not all of its fields can be named"
                record.flaw = value if isinstance(value, InputError) else Unreadable(reason)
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
                inputs = ((name, self.names.get(name)) for name in mentioned(argument))
                arrays = [n for n, item in inputs if is_array(item) or isinstance(item, InputError)]
                if arrays or not dotted(argument):  # not a type, or some other name from outside
                    fields.append((arrays[0] if len(arrays) == 1 else None, argument))
        record = self._record([*fields, *((k.arg, k.value) for k in node.keywords)], node.lineno)
        given = (reach for argument in arguments for reach in self.scan().shared(argument))
        if self.language != "c" and name not in _MERGES:
            record.holds = Unknown("", held(self.names, (reach.wrapped(FAR) for reach in given)))
        if isinstance(kind := self.names.get(name), Record) and kind.is_type:
            defaults = {n: v for n, v in kind.items() if n not in record}
            record.update({n: v for n, v in defaults.items() if not isinstance(v, InputError)})
            record.flaw = record.flaw or kind.flaw
        for function in self.outline.callees(name, is_method=False):
            if statement := self.outline.reworks(function, record.keys()):
                reason = f"line {statement.line}: {name} sets a block itself, and is not run"
                record.flaw = record.flaw or Unreadable(reason)
        return record

    def _call(self, node: ast.Call) -> Any:
        full, arguments = self.outline.meaning(dotted(node.func)), list(node.args)
        root = self.names.get(full.partition(".")[0])
        root = None if full != dotted(node.func) and isinstance(root, InputError) else root
        name = full if full.startswith("<") else full.rpartition(".")[2]
        if self.language == "matlab" and (not full or root is not None):
            return self._item(self(node.func), arguments)
        if isinstance(node.func, ast.Attribute) and (not full or root is not None):
            name, arguments = node.func.attr, [node.func.value, *arguments]  # a method
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        is_method = len(arguments) > len(node.args)
        is_own = "." not in full or is_method
        is_own = is_own and bool(self.outline.callees(name, is_method=is_method))
        is_type = isinstance(root, Record) or (is_symbol(root) and bool(_TYPE.fullmatch(name)))
        is_held = root is not None and not is_method and not is_type
        if (is_own or is_held) and (is_known(name) or (name.islower() and not keywords)):
            self._each(arguments)
            raise InputError(f"the function {quoted(name)} is the file's own, and is never run")
        if "dtype" in keywords:
            _refuse_integers(keywords["dtype"])
        match name, arguments:
            case "<number>", [ast.Constant(value=str(digits))]:
                return arithmetic.number(digits)
            case "<error>" | "<unread>", [ast.Constant(value=reason), *parts]:
                for part in parts:  # One of them may hold a tableau.
                    self.attempt(part)
                raise InputError(reason)
            case "<decayed>" | "<perhaps view>", [argument]:
                value = self(argument)
                if isinstance(value, np.ndarray) or (is_array(value) and name != "<decayed>"):
                    is_named = any(map(is_array, map(self.names.get, mentioned(argument))))
                    if is_named or name == "<decayed>":
                        self.memory.pair(value, value := copied(value))
                return value
            case "<set>" | "<address>", _:
                raise InputError("an assignment or an address within an expression is not read")
            case "map", [function, argument] if self.language == "julia":
                kind = self.outline.meaning(dotted(function))
                is_variable = self.outline.is_variable(kind) and not _TYPE.fullmatch(kind)
                if not self.outline.named(kind) and not is_variable:
                    return self.functions.call(kind, [self(argument)], each=True)
            case "convert" | "parse", [kind, argument]:
                _refuse_integers(kind, _CONTAINER)
                found = self.functions.call("T", [value := self(argument)])
                self.memory.pair(value, found)
                return found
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
            known(next(filter(None, (getattr(value, "flaw", None) for value in values)), None))
            merged = values[0].like({key: item for value in values for key, item in value.items()})
            if len(values) > 1:
                self.records[id(merged)] = merged
            return self._deep_copy(merged) if name == "deepcopy" else merged
        if name == "deepcopy" and len(values) == 1:
            return self._deep_copy(values[0])
        try:
            found = self.functions.call(name, values)
        except InputError:
            self._note_unnamed(arguments, values)
            are_sizes = all(isinstance(value, int | sp.Integer) for value in values)
            is_new_object = name[:1].isupper() and are_sizes and not is_known(name)
            if not is_new_object or ((is_own or is_held) and not isinstance(root, Record)):
                raise
            if not isinstance(root, Record):
                return Record(node.lineno)
            root.heirs.append(found := root.like(root))
            return found if self.language == "python" else self.copy(found)
        if MAY_BE_SAME.fullmatch(name) and self.language != "matlab":
            self.memory.pair(values[0], found)
        return found

    def _deep_copy(self, value: Any) -> Any:
        """Within the copy, what was one array is one again."""
        found, first = self.copy(value), dict[int, Any]()
        pending = [(value, found)]
        while pending:
            old, new = pending.pop()
            self.memory.pair(first.setdefault(id(old), new), new)
            if isinstance(old, Record):
                pending += ((old[name], new[name]) for name in old)
            elif isinstance(old, list):
                pending += zip(old, new, strict=True)
        return found

    def _constructed(self, name: str, arguments: list[ast.expr], *, typed: bool) -> Any:
        if name.endswith("Matrix") and len(arguments) == 3 and self.language == "python":
            rows, columns, entries = map(self, arguments)
            return array(entries).reshape(whole(rows), whole(columns))
        if name == "SVector" and len(arguments) > 1:
            return array(list(map(self, arguments)))
        for dtype in arguments[1:]:
            _refuse_integers(dtype)
        value = self(_only(arguments[: 1 if name in _NUMPY else None]))
        if name == "asarray" and isinstance(value, np.ndarray) and not (typed or arguments[1:]):
            return value
        has_floats = any(
            isinstance(node, ast.Div) or isinstance(getattr(node, "value", None), float)
            for node in ast.walk(arguments[0])
        )
        is_inferred = name in (*_NUMPY, "tensor", "matrix") and not (typed or arguments[1:])
        found = array(value)
        if name == "asarray" and isinstance(value, np.ndarray):
            self.memory.pair(value, found)
        is_whole = is_inferred and not has_floats and holds_integers(value)
        return found.view(Integers) if is_whole and found.ndim else found[()]


def _refuse_integers(dtype: ast.expr, others: str = "") -> None:
    """Only a type that is known to keep fractions passes."""
    spelled = str(dtype.value) if isinstance(dtype, ast.Constant) else dotted(dtype)
    if not re.fullmatch(f"{_REAL_TYPE}|{others or _REAL_TYPE}", spelled.rpartition(".")[2]):
        raise InputError("it may be an array of integers, which would cut off the fractions")


def _only(values: Any) -> Any:
    (value,) = values
    return value
