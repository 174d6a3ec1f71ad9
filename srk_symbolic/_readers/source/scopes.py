"""Follows the statements of a file, and collects each group of names that might be a tableau."""

from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.parser import symbol
from srk_symbolic._readers.source.evaluation import Evaluator
from srk_symbolic._readers.source.functions import Functions
from srk_symbolic._readers.source.program import (
    Assign,
    Clear,
    Damage,
    Declare,
    Forget,
    Keep,
    Scope,
    Spoil,
    dotted,
    mentioned,
)
from srk_symbolic._readers.source.storing import Store, steps_to
from srk_symbolic._readers.source.values import Record, Unsized, copied, is_array, with_own_rows


class Walker:
    """``starts_anew`` tells from a name, and those assigned so far, that a new tableau begins."""

    def __init__(self, functions: Functions, starts_anew: Callable[[str, set[str]], bool]) -> None:
        self._evaluate, self._starts_anew = Evaluator(functions), starts_anew
        self._changed_inside: dict[int, tuple[Any, InputError]] = {}
        self._listed: set[int] = set()
        self._found: list[tuple[Record, list[Record]]] = []
        #: The first text that could not be parsed.
        self.damage: InputError | None = None

    def walk(self, scope: Scope, outer: Mapping[str, Any], owner: Record | None = None) -> Record:
        """``owner`` is the class of which this is a method."""
        evaluate, own = self._evaluate, Record(scope.line, name=scope.name)
        own.is_type = scope.bases is not None
        for base in (outer.get(name) for name in scope.bases or ()):
            own.update(copied(base) if isinstance(base, Record) else {})
        inherited, names = dict(own), ChainMap(own, outer)  # type: ignore[arg-type]
        store, fresh, made = Store(evaluate, own), set[str](), dict[int, Record]()
        gone: dict[str, Forget] = {}
        functions = [s for s in scope.body if isinstance(s, Scope) and s.bases is None]
        if not own.is_type and evaluate.language != "c":
            evaluate.defined.update(function.name for function in functions)
        for statement in scope.body:
            evaluate.functions.check_time(grace=True)
            evaluate.names, evaluate.records = names, made
            if isinstance(statement, Assign | Spoil):
                name = self._prepare(statement, own, outer, scope.name)
                if self._replaces(statement, fresh):
                    self._finish(own, made, f"{scope.name} before line {statement.line}".strip())
                    for block in [n for n in gone if self._starts_anew(n, fresh | own.keys())]:
                        _forget(own, gone.pop(block))
                    own.line, own.uses, fresh, made = statement.line, {}, set(), {}
                if (old := gone.pop(name, None)) and not old.doubt:
                    _forget(own, old)
                self._follow(statement, store, own)
                fresh.add(name)
            elif isinstance(statement, Declare):
                own.parameters.add(statement.name)
                is_self = statement.name == "self" and owner is not None
                own[statement.name] = copied(owner) if is_self else symbol(statement.name)
            elif isinstance(statement, Clear):
                self._finish(own, made, f"before line {statement.line}")
                own.clear()
                gone.clear()
                own.line, own.remarks, fresh, made = statement.line, [], set(), {}
            elif isinstance(statement, Forget):
                gone[statement.name] = statement
            elif isinstance(statement, Keep):
                store.keep(statement)
            elif isinstance(statement, Damage):
                own.flaw = own.flaw or InputError(statement.message)
                self.damage = self.damage or (
                    None if statement.is_parsed else InputError(statement.message)
                )
            elif statement.bases is not None:
                own[statement.name] = self.walk(statement, names)
        for inner in functions:
            title = scope.name if inner.name == "__init__" else inner.name
            visible = {} if evaluate.language == "matlab" else names
            self.walk(inner._replace(name=title), visible, own if own.is_type else None)
        if own.is_type and isinstance(own.get("tableau"), Record):  # as Diffrax's solvers have it
            own["tableau"].name = scope.name
        if not inherited or any(inherited.get(key) is not value for key, value in own.items()):
            self._finish(own, made, scope.name)
        return own

    def _replaces(self, statement: Assign | Spoil, fresh: set[str]) -> bool:
        if isinstance(statement, Spoil) or statement.in_place or not statement.target:
            return False
        name = getattr(statement.target, "id", "")
        return self._starts_anew(name, fresh) and name not in mentioned(statement.value)

    def _prepare(
        self, statement: Assign | Spoil, own: Record, outer: Mapping[str, Any], title: str
    ) -> str:
        """The variable that changes. One from outside is copied: the function may never run."""
        name, *inside = (steps_to(statement.target) if statement.target else []) or [""]
        is_mutated = isinstance(statement, Spoil) and not statement.is_assignment
        is_change = inside or is_mutated or getattr(statement, "in_place", False)
        value = self._evaluate.current(outer.get(name := str(name)))
        current = self._evaluate.names.get(name)
        if "::" in name and (current is None or is_array(current)):
            reason = f"{name.split('::')[-1]} is changed, but more than one variable has that name"
            own.flaw = own.flaw or InputError(f"line {statement.line}: {reason}")
        if is_change and name not in own and (is_array(value) or isinstance(value, Record)):
            own[name] = copied(value)
            reason = f"line {statement.line}: {name} is changed by {title}, which is not run"
            self._changed_inside[id(value)] = value, InputError(reason)
        return name

    def _follow(self, statement: Assign | Spoil, store: Store, own: Record) -> None:
        evaluate, count = self._evaluate, len(self._evaluate.records)
        value = statement.value and evaluate.attempt(statement.value)
        truncations = evaluate.functions.truncations
        if truncations and isinstance(statement, Assign):
            own.remarks.append(f"line {statement.line} divides integers, so {truncations[0]}")
        truncations.clear()
        if isinstance(statement, Spoil):
            if isinstance(value, Record) and len(evaluate.records) > count:
                value.name = dotted(statement.target)
                value.flaw = InputError(f"line {statement.line}: it {statement.how}")
            store.spoil(statement)
        elif statement.target:
            store.assign(statement, value)

    def _finish(self, own: Record, made: dict[int, Record], title: str) -> None:
        self._evaluate.functions.check_time(grace=True)
        scope = self._settled(own)
        scope.name, scope.is_type = title, own.is_type
        new = [record for key, record in made.items() if key not in self._listed]
        self._listed.update(made)
        for record in new:
            record.flaw = record.flaw or own.flaw
            record.remarks = scope.remarks
        self._found.append((scope, new))

    def _settled(self, record: Record) -> Record:
        """As it is now, without parameters and what was declared but never set."""
        found, given = record.like({}), record.parameters - record.uses.keys()
        found.flaw = found.flaw or self._changed_inside.get(id(record), (None, None))[1]
        for name, value in record.items():
            value = self._evaluate.current(value)
            is_parameter = name in given and isinstance(value, sp.Symbol)
            if "::" in name and self._evaluate.language in ("c", "julia"):
                continue
            if isinstance(value, Record):
                found[name] = value
            elif id(value) in self._changed_inside:
                found[name] = self._changed_inside[id(value)][1]
            elif is_parameter or (isinstance(value, Unsized) and not value):
                continue
            else:
                found[name] = with_own_rows(value) if isinstance(value, list) else copied(value)
        return found

    def groups(self) -> list[tuple[Record, list[Record]]]:
        """Each scope as it was at the end of a tableau, with the records that were made in it."""
        for record in (record for _, made in self._found for record in made):
            settled = self._settled(record)
            record.clear()
            record.update(settled)
            record.flaw = settled.flaw
        return self._found


def _forget(scope: Record, statement: Forget) -> None:
    line, name, doubt = statement
    if doubt:
        scope[name] = InputError(f"line {line}: {name} {doubt}")
    else:
        scope.pop(name, None)
