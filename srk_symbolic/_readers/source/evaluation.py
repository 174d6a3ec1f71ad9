"""The value of an expression in source code, by exact arithmetic on a few known constructs."""

import ast
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact import arithmetic
from srk_symbolic._readers.source.effects.memory import Memory, Names, Unknown, held
from srk_symbolic._readers.source.effects.scan import Scan
from srk_symbolic._readers.source.effects.summary import Effects
from srk_symbolic._readers.source.finding.spellings import is_explicit, is_matrix
from srk_symbolic._readers.source.functions import Functions
from srk_symbolic._readers.source.program import dotted, indices, mentioned
from srk_symbolic._readers.source.values import (
    Integers,
    Record,
    Unreadable,
    copied,
    is_array,
    is_scalar,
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
_CONSTANTS = {"pi": sp.pi, "π": sp.pi, "M_PI": sp.pi, "M_SQRT2": sp.sqrt(2)}


class Expressions(ABC):
    """Evaluates expressions exactly. A subclass evaluates the calls.

    ``names`` maps a name to its value, or to the error that reading it gave.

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
        """The value of ``node``, or an Unknown that records which memory the value may share."""
        value = self.attempt(node)
        if isinstance(value, InputError):
            return Unknown(value, held(self.names, self.scan().shared(node)))
        return value

    def attempt(self, node: ast.expr) -> Any:
        """The value of ``node``, or its error, which matters only if the value is used."""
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
        """The value that an assignment stores: a copy in MATLAB and C, else the same object."""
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
            # The original may be a pointer, so the copy may share its memory.
            elif self.memory.twins(old):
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
                # A key that cannot be read might name any block.
                errors = (self.attempt(key) for key in keys if key)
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
        """Whether the name is a known constant such as np.pi, and not a field of a record."""
        root = dotted(node).partition(".")[0]
        return name in _CONSTANTS and not isinstance(self.names.get(root), Record)

    def _each(self, nodes: list[ast.expr]) -> list[Any]:
        """Evaluate all nodes before raising any error, since a later one may hold a tableau."""
        return list(map(known, [self.attempt(node) for node in nodes]))

    def _note_unnamed(self, nodes: list[ast.expr], values: list[Any]) -> None:
        """Record a matrix and weights that stand side by side without names, to report them."""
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
        found = container[where if isinstance(container, np.ndarray) else only(where)]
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
        value = real(self(only(parts)))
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
            # A single index counts down the columns.
            return np.unravel_index(found[0], container.shape, order="F")
        return tuple(found)

    def _record(self, fields: Iterable[tuple[str | None, ast.expr]], line: int) -> Record:
        """Build a record. A field without a name is merged into it, as ``**other`` is."""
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

    @abstractmethod
    def _call(self, node: ast.Call) -> Any: ...


def only(values: Any) -> Any:
    (value,) = values
    return value
