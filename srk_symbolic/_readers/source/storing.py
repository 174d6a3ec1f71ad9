"""What an assignment does to a variable, a field or an entry, in each language."""

import ast
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import MOST_STAGES
from conditions.exact.rounding import face_value
from srk_symbolic._readers.source.evaluation import MISFITS, Evaluator
from srk_symbolic._readers.source.program import (
    METHOD_CALLED,
    MUTATED,
    NOT_UNDERSTOOD,
    Assign,
    Keep,
    Spoil,
    dotted,
    indices,
    mentioned,
)
from srk_symbolic._readers.source.values import (
    Integers,
    Record,
    Unsized,
    array,
    filled,
    is_array,
    is_scalar,
    known,
    limited,
    real,
)

_Step: TypeAlias = str | list[ast.expr]  # a field, or an index


def steps_to(target: ast.expr) -> list[_Step]:
    """The variable, and the fields and indices behind it; nothing if it is no variable."""
    steps: list[_Step] = []
    while not isinstance(target, ast.Name):
        match target:
            case ast.Attribute(value=target, attr=name):
                steps.append(name)
            case ast.Subscript(value=target) as entry:
                steps.append(indices(entry))
            case ast.Call(func=target, args=arguments):
                steps.append(arguments)
            case _:
                return []
    return [] if target.id.startswith("<") else [target.id, *steps[::-1]]


class Store:
    """Changes the values of one scope."""

    def __init__(self, evaluator: Evaluator, scope: Record) -> None:
        self._evaluate, self._scope, self._language = evaluator, scope, evaluator.language

    def assign(self, statement: Assign, value: Any) -> None:
        assert statement.target
        line, steps = statement.line, steps_to(statement.target)
        if not steps:
            for name in mentioned(statement.target):
                self._ruin(self._scope, name, line, NOT_UNDERSTOOD)
            return
        owner, name, rest = self._owner(steps, line)
        old = self._evaluate.current(owner.get(name))
        if statement.in_place and self._language == "python":
            shared = self._evaluate.attempt(statement.target)
            if isinstance(shared, list):  # or a tuple, which would stay as it is
                reason = f"line {line}: {name} is changed in place, and has another name too"
                self._evaluate.spoiled[id(shared)] = shared, InputError(reason)
        used = mentioned(statement.value)
        owner.uses[name] = used | owner.uses.get(name, set()) if rest or name in used else used
        if not rest and not (statement.in_place and isinstance(old, np.ndarray)):
            if self._language == "c":
                value = _in_its_type(value, old, statement.value)
            owner[name] = value = self._evaluate.owned(value)
            if isinstance(value, Record):
                is_logged = id(value) in self._evaluate.records
                value.name = value.name if is_logged and value.name else name
            return
        try:
            if any(isinstance(step, str) for step in rest):
                raise InputError("it is changed through an attribute")
            index = [part for step in rest for part in step if not isinstance(part, str)]
            owner[name] = self._with_entry(known(old), index, real(known(value)))
        except InputError as error:
            self._ruin(owner, name, line, f"cannot be set ({error})")
        except MISFITS:
            self._ruin(owner, name, line, "is set at a place that it does not have")

    def keep(self, statement: Keep) -> None:
        line, name, alias, doubt = statement
        if (value := self._evaluate.current(self._evaluate.names.get(name))) is not None:
            value = self._evaluate.owned(value) if is_array(value) else value
            self._scope[alias] = InputError(f"line {line}: {alias} {doubt}") if doubt else value

    def spoil(self, statement: Spoil) -> None:
        if not (steps := steps_to(statement.target)):
            return
        is_set = statement.is_assignment
        if is_set or steps[0] in self._scope:
            owner, name, rest = self._owner(steps, statement.line)
            old = owner.get(name)
            if isinstance(old, Record) and statement.how == METHOD_CALLED:
                return
            if is_set and not rest and isinstance(old, Record):  # The record itself stays as it is.
                owner[name] = InputError(f"line {statement.line}: {name} {statement.how}")
            elif is_set or len(steps) > 1 or not _is_empty(old) or statement.how != MUTATED:
                self._ruin(owner, name, statement.line, statement.how)

    def _ruin(self, owner: Record, name: str, line: int, how: str) -> None:
        """Every name for the same array is spoiled with it."""
        old, error = owner.get(name), InputError(f"line {line}: {name} {how}")
        if isinstance(old, Record):
            old.flaw = old.flaw or (error if old or how != MUTATED else None)
            return
        for same in filter(is_array, (old, getattr(old, "base", None))):
            self._evaluate.spoiled[id(same)] = same, error
        owner[name] = old if isinstance(old, InputError) else error

    def _owner(self, steps: list[_Step], line: int) -> tuple[Record, str, list[_Step]]:
        """The record that holds the last field, that field, and the indices into it."""
        owner, name = self._scope, str(steps[0])
        for position, step in enumerate(steps[1:], 1):
            inner, rest = owner.get(name), steps[position:]
            try:
                key = step if isinstance(step, str) else self._evaluate.key(step)
            except (InputError, *MISFITS):
                return owner, name, rest
            if isinstance(inner, list) and key.isdigit() and isinstance(rest[-1], str):
                items = inner[int(key) - (self._language == "julia") :]
                if items and isinstance(items[0], Record):
                    owner, name = Record(line, {key: items[0]}), key
                    continue
            if not isinstance(inner, Record):
                is_entry = key.lstrip("-").isdigit() and not any(isinstance(s, str) for s in rest)
                if is_entry or (is_array(inner) and not _is_empty(inner)):
                    return owner, name, rest
                before = inner
                inner = owner[name] = Record(
                    line, name=f"{owner.name}{name}" if name.isdigit() else name
                )
                if isinstance(before, InputError):  # It may have blocks that cannot be seen.
                    inner.flaw = before
            self._evaluate.records[id(inner)] = inner
            owner, name = inner, key
        return owner, name, []

    def _with_entry(self, container: Any, index: list[ast.expr], value: Any) -> Any:
        if self._language == "c" and (container is None or isinstance(container, sp.Symbol)):
            container = Unsized()
        if self._language == "matlab":
            container = filled([1, 0]) if container is None else np.atleast_2d(container)
            container = container if container.size else filled([1, 0])
        where = self._evaluate.index(container, index)
        if self._language == "matlab":
            container = _grown(container, where)
        if isinstance(container, np.ndarray):
            new = array(value)
            if isinstance(container, Integers) and not all(item.is_Integer for item in new.flat):
                raise InputError("it is an array of integers, which would cut the fraction off")
            container[where] = new.squeeze()[()] if self._language != "python" else new[()]
            return container
        if isinstance(value, Record | str):
            raise TypeError
        inner = container
        for depth, part in enumerate(where, 1):
            if isinstance(inner, Unsized) and part < MOST_STAGES:
                is_last = depth == len(where) and not is_array(value)
                inner += [sp.S.Zero if is_last else Unsized() for _ in range(len(inner), part + 1)]
            if depth < len(where):
                inner = inner[part]
        inner[int(where[-1])] = self._evaluate.owned(value)
        return limited(container)


def _is_empty(value: Any) -> bool:
    return is_array(value) and not (value.size if isinstance(value, np.ndarray) else value)


def _grown(matrix: Any, where: tuple[Any, ...]) -> Any:
    """MATLAB pads a matrix with zeros to reach the place that is set."""
    ends = (index.stop or 0 if isinstance(index, slice) else index + 1 for index in where)
    grown = filled(
        max(n, min(int(end), MOST_STAGES)) for n, end in zip(matrix.shape, ends, strict=True)
    )
    grown[: matrix.shape[0], : matrix.shape[1]] = matrix
    return grown


def _in_its_type(value: Any, old: Any, written: ast.expr) -> Any:
    """A declaration has converted its value. After it, the old value shows the type."""
    if isinstance(written, ast.Call) and dotted(written.func) in ("<whole>", "<real>", "<auto>"):
        return value
    if isinstance(old, int) and is_scalar(value):
        number = face_value(real(value))
        return int(number) if number.is_number else InputError("expected a whole number")
    return real(value)
