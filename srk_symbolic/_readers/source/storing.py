"""What an assignment does to a variable, a field or an entry, in each language."""

import ast
import re
from collections import ChainMap
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import MOST_STAGES
from conditions.exact.rounding import face_value
from srk_symbolic._readers.source.calls import Interpreter
from srk_symbolic._readers.source.effects.memory import Held, Unknown, held
from srk_symbolic._readers.source.effects.reach import FAR, Extent, Touch, by_variable, spread
from srk_symbolic._readers.source.effects.scan import Scan
from srk_symbolic._readers.source.evaluation import MISFITS
from srk_symbolic._readers.source.program import (
    NOT_UNDERSTOOD,
    Assign,
    Keep,
    Unfollowed,
    dotted,
    flattened,
    indices,
    mentioned,
)
from srk_symbolic._readers.source.values import (
    Integers,
    Record,
    Unsigned,
    Unsized,
    array,
    filled,
    is_array,
    is_scalar,
    is_symbol,
    known,
    limited,
    real,
)

_ARRAY = re.compile(r"\w+\.(array|asarray|tensor)")
_Step: TypeAlias = str | list[ast.expr]  # A step is the name of a field, or an index.


def steps_to(target: ast.expr) -> list[_Step]:
    """Split a target into its variable, fields and indices. Return [] if it has no variable."""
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
    """Applies assignments to one scope. A target that cannot be set exactly becomes unknown."""

    def __init__(self, evaluator: Interpreter, scope: Record) -> None:
        self._evaluate, self._scope, self._language = evaluator, scope, evaluator.language
        self._memory = evaluator.memory

    def scanned(self, statement: Assign | Unfollowed) -> Scan:
        """Collect the statement's side effects, apart from an assignment that will be followed."""
        scan = self._evaluate.scan()
        if isinstance(statement, Unfollowed):
            for inner in statement.body:
                scan.assignment(inner, statement.how)
        else:
            for node in filter(None, (statement.value, statement.target)):
                scan.reaches(node)
        return scan

    def follow(self, statement: Assign | Unfollowed, scan: Scan) -> None:
        evaluate = self._evaluate
        self._give_up(scan)
        for inner in flattened([statement]):
            line, target, count = inner.line, inner.target, len(evaluate.records)
            value = evaluate.held(inner.value)
            new = list(evaluate.records.values())[count:] if len(evaluate.records) > count else []
            if isinstance(value, Unknown):
                value.holds += (Held({}, record, Extent(("",), wraps=FAR)) for record in new)
            is_made_over = isinstance(value, InputError) and isinstance(inner.value, ast.Call)
            for record in new if target and (inner is not statement or is_made_over) else ():
                how = statement.how if isinstance(statement, Unfollowed) else "is given to a call"
                record.name = record.name or dotted(target or inner.value)
                record.flaw = record.flaw or Unknown(f"line {line}: it {how}")
            truncations = evaluate.functions.truncations
            if truncations and inner is statement:
                self._scope.remarks.append(f"line {line} divides integers, so {truncations[0]}")
            truncations.clear()
            if target and inner is statement and (how := self._try_to_store(inner, target, value)):
                (unfollowed := evaluate.scan()).assignment(inner, how)
                self._give_up(unfollowed)

    def _give_up(self, scan: Scan) -> None:
        """Make unknown all that the scanned code may change, and record the possible aliases."""
        names = self._evaluate.names
        touches = spread(
            scan.touches, by_variable(scan.bindings), self._evaluate.effects.check_time
        )
        for touch in sorted(touches, key=lambda touch: touch.replaces):
            self._memory.touch(names, touch)
        for (name, *fields), reach, _ in scan.bindings:
            value = names.get(name)
            for field in fields:
                value = value.get(field) if isinstance(value, Record) else None
            if isinstance(value, Unknown):
                value.holds += held(names, [reach])
            elif name[0] != "." and "@" not in name:
                how = "is stored where it is not followed"
                self._memory.touch(names, Touch(reach, touches[0].line, reach.path[-1], how))

    def _try_to_store(self, statement: Assign, target: ast.expr, value: Any) -> str:
        """Store the value and return "", or return the reason why it cannot be stored."""
        steps = steps_to(target)
        if not steps:
            return NOT_UNDERSTOOD
        variable = str(steps[0])
        is_rebound = self._language != "c" and len(steps) == 1 and not statement.in_place
        if variable not in self._scope and not (is_rebound or statement.declares):
            if (outer := self._evaluate.names.get(variable)) is not None:
                self._scope[variable] = Unknown(outer) if isinstance(outer, InputError) else outer
                return "belongs to an outer scope, where it is not followed"
            if "::" in variable:
                bare = variable.rpartition("::")[2]
                reason = f"{bare} is changed, but more than one variable has that name"
                self._scope.flaw = Unknown(f"line {statement.line}: {reason}")
        try:
            self._assign(statement, steps, value)
        except InputError as error:
            return f"cannot be set ({error})"
        except MISFITS:
            return "is set at a place that it does not have"
        return ""

    def _assign(self, statement: Assign, steps: list[_Step], value: Any) -> None:
        line, is_c = statement.line, self._language == "c"
        owner, name, rest = self._owner(steps, line)
        old = self._memory.current(owner.get(name))
        used = mentioned(statement.value)
        owner.uses[name] = used | owner.uses.get(name, set()) if rest or name in used else used
        in_place = statement.in_place and not is_scalar(old) and not isinstance(old, str)
        if in_place and not rest and self._is_either_way(old):
            reason = f"line {line}: {name} is changed in place, and has another name too"
            for same in (old, *self._memory.twins(old)):
                self._memory.spoil(same, Unknown(reason))
        elif rest or in_place:
            value = value if is_array(value) else real(value)
            if any(isinstance(step, str) for step in rest):
                raise InputError("it is changed through an attribute")
            index = [part for step in rest for part in step if not isinstance(part, str)]
            part = self._evaluate(statement.target) if in_place and statement.target else None
            if self._is_either_way(part) or (is_array(part) and isinstance(old, list)):
                raise InputError("it may or may not change in place")
            changed = self._with_entry(known(old), index, known(value))
            self._lose_twins(old, name, line)
            owner[name] = changed
            return
        if isinstance(old, Record) and isinstance(value, InputError) and name in used:
            old.flaw = old.flaw or value
        if is_scalar(value) and _ARRAY.fullmatch(
            dotted(getattr(statement.value, "func", statement.value))
        ):
            raise InputError("an array without dimensions is not followed")
        if is_c and not statement.declares:
            value = _in_its_type(value, known(old))
            self._lose_twins(old, name, line)
        if statement.declares:
            owner.constants = owner.constants - {name} | (
                {name} if statement.is_constant else set()
            )
        if owner.heirs:
            owner.pass_on(name, Unknown(f"line {line}: {name} is replaced in the class"))
        owner[name] = value = self._evaluate.owned(value)
        if isinstance(value, Record):
            is_logged = id(value) in self._evaluate.records or value.is_type
            value.name = value.name if is_logged and value.name else name

    def _is_either_way(self, old: Any) -> bool:
        """Whether it is unclear if Python's += changes ``old`` in place.

        It does so for a list or an array, but not for a tuple or a Matrix, which are stored alike.
        """
        is_doubtful = isinstance(old, list) or (
            is_array(old) and self._evaluate.functions.has_matrices
        )
        return self._language == "python" and is_doubtful

    def _lose_twins(self, old: Any, name: str, line: int) -> None:
        for twin in self._memory.twins(old):
            reason = f"line {line}: {name} is changed, and may share its memory with another name"
            self._memory.spoil(twin, Unknown(reason))

    def keep(self, statement: Keep) -> None:
        line, name, alias, doubt = statement
        names = self._evaluate.names
        if (value := self._memory.current(names.get(name))) is None:
            return
        if any(name in getattr(scope, "constants", ()) for scope in names.maps[:1]):
            self._scope.constants.add(alias)
        unknown = Unknown(f"line {line}: {alias} {doubt}", held(names, [Extent((name,))]))
        self._scope[alias] = unknown if doubt else value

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
                before, title = inner, f"{owner.name}{name}" if name.isdigit() else name
                if isinstance(before, Unknown):  # The unknown value may be an alias of a record.
                    touch = Touch(Extent((name, key)), line, name, NOT_UNDERSTOOD, creates=True)
                    self._memory.touch(ChainMap({name: before}), touch)
                inner = owner[name] = Record(line, name=title)
                # The unreadable value may have had blocks of its own.
                if isinstance(before, InputError):
                    inner.flaw = inner.holds = before
            if key.startswith("__") or self._evaluate.outline.callees(key, is_method=True):
                raise InputError("it is changed through a method")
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
            if not new.size:
                raise InputError("entries are deleted")
            container[where] = (
                new.squeeze()[()] if self._language != "python" and where else new[()]
            )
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
        if isinstance(inner, np.ndarray):
            self._with_entry(inner, index[-1:], value)
            self._lose_twins(inner, "a row", index[-1].lineno)
        else:
            is_c, place = self._language == "c", int(where[-1])
            inner[place] = self._evaluate.owned(
                _in_its_type(value, inner[place]) if is_c else value
            )
        return limited(container)


def _is_empty(value: Any) -> bool:
    return is_array(value) and not (value.size if isinstance(value, np.ndarray) else value)


def _grown(matrix: Any, where: tuple[Any, ...]) -> Any:
    """Pad a matrix with zeros until it includes the index ``where``, as MATLAB does."""
    ends = (index.stop or 0 if isinstance(index, slice) else index + 1 for index in where)
    grown = filled(
        max(n, min(int(end), MOST_STAGES)) for n, end in zip(matrix.shape, ends, strict=True)
    )
    grown[: matrix.shape[0], : matrix.shape[1]] = matrix
    return grown


def _in_its_type(value: Any, old: Any) -> Any:
    """Convert ``value`` to the type of the C variable it is assigned to, judging by ``old``."""
    if is_symbol(old) and is_scalar(value):
        raise InputError("the type of a parameter is not followed")
    if isinstance(old, int) and is_scalar(value):
        if isinstance(old, Unsigned) and face_value(real(value)) < 0:
            raise InputError("it is unsigned")
        return type(old)(face_value(real(value)))
    if isinstance(old, list) and old and isinstance(old[0], int):
        raise InputError("it is an array of integers")
    return real(value)
