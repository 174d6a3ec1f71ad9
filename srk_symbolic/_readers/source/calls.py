"""The value of a call in source code: an array, a record, or the result of a known function."""

import ast
import re
from collections import ChainMap
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact import arithmetic
from srk_symbolic._readers.source.effects.library import MAY_BE_SAME
from srk_symbolic._readers.source.effects.memory import Unknown, held
from srk_symbolic._readers.source.effects.reach import FAR
from srk_symbolic._readers.source.evaluation import Expressions, only
from srk_symbolic._readers.source.functions import is_known
from srk_symbolic._readers.source.program import dotted, mentioned, variable
from srk_symbolic._readers.source.values import (
    Integers,
    Record,
    Unreadable,
    array,
    copied,
    holds_integers,
    is_array,
    is_symbol,
    known,
    whole,
)

_NUMPY = ("array", "asarray", "astype")
_ARRAYS = {*_NUMPY, "matrix", "Matrix", "ImmutableMatrix", "tensor", "SMatrix", "SVector"}
_MERGES = ("dict", "Dict", "replace", "_replace", "merge", "copy", "deepcopy", "<struct>")
_TYPE = re.compile(r"T\d?|\w*Float\d*|Rational")
_REAL_TYPE = r"float\w*|(long)?double|object|d|f8"
_CONTAINER = f"{_TYPE.pattern}|Vector|Matrix|Array"


class Interpreter(Expressions):
    def _called_record(self, name: str, node: ast.Call, arguments: list[ast.expr]) -> Record:
        """Read a call as a record, with a field for each keyword.

        A positional argument that is computed from a single named array gets that array's name.
        """
        fields: list[tuple[str | None, ast.expr]] = []
        for argument in arguments:
            value = self.attempt(argument)
            if name in _MERGES or isinstance(argument, ast.Starred | ast.List):
                fields.append((None, argument))
            elif is_array(value) or isinstance(value, InputError):
                inputs = ((name, self.names.get(name)) for name in mentioned(argument))
                arrays = [n for n, item in inputs if is_array(item) or isinstance(item, InputError)]
                # A bare name that involves no array is skipped: it is a type, or is defined
                # elsewhere.
                if arrays or not dotted(argument):
                    fields.append((arrays[0] if len(arrays) == 1 else None, argument))
        record = self._record([*fields, *((k.arg, k.value) for k in node.keywords)], node.lineno)
        given = (reach for argument in arguments for reach in self.scan().shared(argument))
        if self.language != "c" and name not in _MERGES:
            record.holds = Unknown("", held(self.names, (reach.wrapped(FAR) for reach in given)))
        if isinstance(kind := self.names.get(name), Record) and kind.is_type:
            defaults = {n: v for n, v in kind.items() if n not in record}
            record.update({n: v for n, v in defaults.items() if n in kind.uses or is_array(v)})
            record.flaw = record.flaw or kind.flaw
        self._hand_over(record, name, node)
        return record

    def _hand_over(self, record: Record, name: str, node: ast.Call) -> None:
        """If the file defines the callee, mark as unreadable what it may change in ``record``."""
        line, callees = node.lineno, self.outline.callees(name, is_method=False)
        keywords = [ast.keyword(k.arg, variable(k.arg, line)) for k in node.keywords if k.arg]
        if callees:
            (scan := self.scan()).reaches(ast.Call(node.func, [], keywords, lineno=line))
            for touch in (t for t in scan.touches if t.reach.path[0] in record):
                self.memory.touch(ChainMap(record), touch)
        for owner in (n for kind in self.outline.named(name) for n in self.outline.lineage(kind)):
            for method in self.outline.methods(owner):
                is_storing = self.outline.scopes[method].name == "__init__"
                for touch in self.effects.on_object(method):
                    if not (is_storing and touch.replaces) and set(touch.reach.path[1:2]) <= {
                        *record
                    }:
                        self.memory.touch(ChainMap({touch.reach.path[0]: record}), touch)
        for function in callees:
            if statement := self.outline.reworks(function, record.keys()):
                reason = f"line {statement.line}: {name} sets a block itself, and is not run"
                record.flaw = record.flaw or Unreadable(reason)

    def _call(self, node: ast.Call) -> Any:
        full, arguments = self.outline.meaning(dotted(node.func)), list(node.args)
        root = self.names.get(full.partition(".")[0])
        root = None if full != dotted(node.func) and isinstance(root, InputError) else root
        name = full if full.startswith("<") else full.rpartition(".")[2]
        if self.language == "matlab" and (not full or root is not None):
            return self._item(self(node.func), arguments)
        if isinstance(node.func, ast.Attribute) and (not full or root is not None):
            # A method gets its object as the first argument.
            name, arguments = node.func.attr, [node.func.value, *arguments]
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        is_method = len(arguments) > len(node.args)
        is_own = "." not in full or is_method
        is_own = is_own and bool(self.outline.callees(name, is_method=is_method))
        is_type = isinstance(root, Record) or (is_symbol(root) and bool(_TYPE.fullmatch(name)))
        is_held = root is not None and not is_method and not is_type
        has_fields = bool(keywords.keys() - {"dtype", "real", "positive"})
        is_plain = is_known(name) or name.islower() or name in _ARRAYS
        if (is_own or is_held) and is_plain and not has_fields:
            self._each(arguments)
            raise InputError(f"the function {quoted(name)} is the file's own, and is never run")
        if "dtype" in keywords:
            _refuse_integers(keywords["dtype"])
        match name, arguments:
            case "<number>", [ast.Constant(value=str(digits))]:
                return arithmetic.number(digits)
            case "<error>" | "<unread>", [ast.Constant(value=reason), *parts]:
                for part in parts:  # A part of the unreadable expression may hold a tableau.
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
        if name in _ARRAYS and "copy" in keywords:
            raise InputError("it may or may not be a copy")
        if name in _ARRAYS:
            return self._constructed(name, arguments, typed="dtype" in keywords)
        if has_fields or name in ("dict", "Dict", "<struct>"):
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
            # The constructor may store its arguments in the object.
            holds = held(self.names, self.scan().shared(node))
            found |= {
                n: Unknown(v, [*v.holds, *holds])
                for n, v in found.items()
                if isinstance(v, Unknown)
            }
            return found if self.language == "python" else self.copy(found)
        if MAY_BE_SAME.fullmatch(name) and self.language != "matlab":
            self.memory.pair(values[0], found)
        return found

    def _deep_copy(self, value: Any) -> Any:
        """Copy a value deeply. Arrays that were one object may share memory in the copy too."""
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
        value = self(only(arguments[: 1 if name in _NUMPY else None]))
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
    """Raise an error unless ``dtype`` is a type that is known to keep fractions."""
    spelled = str(dtype.value) if isinstance(dtype, ast.Constant) else dotted(dtype)
    if not re.fullmatch(f"{_REAL_TYPE}|{others or _REAL_TYPE}", spelled.rpartition(".")[2]):
        raise InputError("it may be an array of integers, which would cut off the fractions")
