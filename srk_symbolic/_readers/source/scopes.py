"""Evaluates the statements of a file, and collects each group of names that might be a tableau."""

from collections import ChainMap
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.parser import symbol
from srk_symbolic._readers.source.calls import Interpreter
from srk_symbolic._readers.source.effects.memory import Names, Unknown
from srk_symbolic._readers.source.effects.reach import Touch
from srk_symbolic._readers.source.effects.scan import Scan
from srk_symbolic._readers.source.effects.summary import Effects
from srk_symbolic._readers.source.functions import Functions
from srk_symbolic._readers.source.inheritance import inherit
from srk_symbolic._readers.source.program import (
    COEFFICIENT,
    EVERYTHING,
    Assign,
    Clear,
    Damage,
    Declare,
    Exit,
    Forget,
    Keep,
    Scope,
    Statement,
    Unfollowed,
    assigned,
    is_tableau,
    mentioned,
    uncertain,
)
from srk_symbolic._readers.source.storing import Store
from srk_symbolic._readers.source.values import (
    Record,
    Unsized,
    copied,
    is_array,
    is_unset,
    with_own_rows,
)

_AFTER_EXIT = "is set after a statement that may leave early"


class Walker:
    """Follows the statements of each scope, and collects the records that may be tableaux.

    ``starts_anew`` takes a name and the names assigned so far, and says whether assigning that name
    begins a new tableau.
    """

    def __init__(
        self, functions: Functions, effects: Effects, starts_anew: Callable[[str, set[str]], bool]
    ) -> None:
        self._evaluate, self._starts_anew = Interpreter(functions, effects), starts_anew
        self._effects, self._outline = effects, effects.outline
        self._memory = self._evaluate.memory
        # These are the values that each function starts with, by the number of its scope.
        self._given: dict[int, dict[str, Any]] = {}
        # These variables of each scope change after a call, so its functions see them as unknown.
        self._unsteady: dict[int, dict[str, Any]] = {}
        self._listed: set[int] = set()
        self._found: list[tuple[Record, list[Record]]] = []
        #: The first text that could not be parsed.
        self.damage: InputError | None = None

    def walk(self, scope: Scope, outer: Names) -> Record:
        """Follow a file or a function, and then the functions in it, which may run at any time."""
        number = self._outline.number(scope)
        given = self._given.pop(number, {})
        own = Record(scope.line, given, name=scope.name)
        names, waiting = outer.new_child(own), list[tuple[Scope, Names]]()
        this = given.get(scope.parameters[0]) if scope.parameters else None
        before = dict(this) if isinstance(this, Record) else {}
        made = self._statements(scope, own, names, waiting)
        if isinstance(this, Record) and self._evaluate.language == "python":
            changed = [name for name, value in this.items() if before.get(name) is not value]
            has_blocks = any(COEFFICIENT.fullmatch(n) or is_array(this[n]) for n in changed)
            is_first = self._outline.is_constructor(number)
            made.pop(id(this), None)
            if has_blocks and (is_first or is_tableau(changed) or not is_tableau(this)):
                made[id(this)] = this
            if is_first:
                self._by_methods(this, self._outline.class_of(number), but=number)
        elif self._only_spoils(scope, outer):
            own.hidden |= own.keys() - scope.local
        elif number and is_tableau(assigned(scope.body, in_part=True) - scope.local):
            # The function completes a tableau whose other blocks stand outside it.
            blocks = (name for name in outer if COEFFICIENT.fullmatch(name) and name not in own)
            own.update({name: outer[name] for name in blocks})
            for name, touches in self._effects.by_others(number).items():
                self._touch(names, touches if COEFFICIENT.fullmatch(name) else ())
        self._by_functions(number, own, names)
        unsteady = self._unsteady.pop(id(own), {})
        for function, visible in waiting:
            is_apart = self._evaluate.language == "matlab"
            self.walk(function, ChainMap() if is_apart else visible.new_child(unsteady))
        self._finish(own, made, scope.name)
        return own

    def _only_spoils(self, function: Scope, outer: Names) -> bool:
        """Whether the function changes an outer tableau that is already listed as unreadable."""
        members = self._outline.members(self._outline.class_of(self._outline.number(function)))
        changed = assigned(function.body, in_part=True) - function.local - members
        return is_tableau(name for name in changed if getattr(outer.get(name), "is_lost", False))

    def _type(self, scope: Scope, outer: Names, waiting: list[tuple[Scope, Names]]) -> Record:
        """Follow a class or a struct. Its methods are followed once the outer scope is complete."""
        number, own = self._outline.number(scope), Record(scope.line, name=scope.name)
        own.is_type = own.is_open = True
        names, is_python = outer.new_child(own), self._evaluate.language == "python"
        inherited = inherit(own, scope, outer, is_python=is_python)
        own.update({} if is_python else inherited)  # A Python class body sees no inherited names.
        made = self._statements(scope, own, names, waiting)
        own.update({name: value for name, value in inherited.items() if name not in own})
        is_new = not inherited or any(inherited.get(key) is not v for key, v in own.items())
        if is_python:
            before = own.like(own)
            self._by_methods(own, number)
            for method in self._outline.methods(number):
                this = own.like(own)
                if any(touch.creates for touch in self._effects.on_object(method)):
                    self._by_methods(this := before.like(before), number, but=method)
                own.heirs.append(this)
                for first in self._outline.scopes[method].parameters[:1]:
                    self._given[method] = {first: this}
            constructors = self._outline.callees(scope.name, is_method=False)
            if not any(
                inner.name == "__init__" for inner in scope.body if isinstance(inner, Scope)
            ):
                for touches in map(
                    self._effects.on_object, constructors
                ):  # A class without __init__ runs the constructor of a base.
                    self._touch(ChainMap({t.reach.path[0]: own for t in touches}), touches)
            # A constructor that sets blocks is listed in the place of its class.
            for method in filter(self._outline.is_constructor, self._outline.methods(number)):
                fields = (t.reach.path[-1] for t in self._effects.on_object(method) if t.replaces)
                is_new &= not any(map(COEFFICIENT.fullmatch, fields))
        else:
            self._by_functions(number, own, names)
            # If every constructor sets first weights, list the constructors instead of the struct.
            methods = filter(self._outline.is_constructor, self._outline.methods(number))
            if bodies := [self._outline.scopes[method].body for method in methods]:
                is_new = not all(is_tableau(assigned(body, in_part=True)) for body in bodies)
        if isinstance(own.get("tableau"), Record):  # Diffrax's solver classes have this field.
            own["tableau"].name = scope.name
        self._found.append((own if is_new else Record(scope.line), self._unlisted(own, made)))
        return own

    def _statements(
        self, scope: Scope, own: Record, names: Names, waiting: list[tuple[Scope, Names]]
    ) -> dict[int, Record]:
        """Follow a scope's statements, and return the records made since its last tableau ended."""
        evaluate, number = self._evaluate, self._outline.number(scope)
        store, fresh, made = Store(evaluate, own), set[str](), dict[int, Record]()
        gone: dict[str, Forget] = {}
        pending: list[Statement] = scope.body[::-1]
        # Once anything has been called, each function of the file may have run.
        by_others, has_called = self._effects.by_others(number), False
        while pending:
            statement = pending.pop()
            evaluate.functions.check_time(grace=True)
            evaluate.names, evaluate.records, evaluate.scope = names, made, number
            match statement:
                case Assign() | Unfollowed():
                    if self._replaces(statement, fresh):
                        self._finish(own, made, f"{scope.name} before line {statement.line}")
                        for block in [n for n in gone if self._starts_anew(n, fresh | own.keys())]:
                            _forget(own, gone.pop(block))
                        own.line, own.uses, own.is_sequel, fresh = statement.line, {}, True, set()
                        evaluate.records = made = {}
                    for name in (changed := assigned([statement], in_part=True)) & gone.keys():
                        if not (old := gone.pop(name)).doubt:
                            _forget(own, old)
                    scan = store.scanned(statement)
                    if has_called := has_called or scan.has_call:
                        self._touch(names, (t for n in by_others if n in own for t in by_others[n]))
                    for name in changed & own.keys() if has_called and waiting else ():
                        reason = (
                            f"line {statement.line}: {name} changes after a call may have used it"
                        )
                        self._unsteady.setdefault(id(own), {})[name] = Unknown(reason)
                    store.follow(statement, scan)
                    fresh |= changed
                case Exit() if is_tableau({*own.uses, *(n for r in made.values() for n in r.uses)}):
                    rest = [later for later in pending[::-1] if not isinstance(later, Exit)]
                    pending = list(uncertain(rest, _AFTER_EXIT))[::-1]
                case Declare(name=name) if not (name in scope.parameters[:1] and name in own):
                    own.parameters.add(name)
                    own[name] = symbol(name)
                case Clear(line=line):
                    self._finish(own, made, f"before line {line}")
                    own.clear()
                    gone.clear()
                    own.line, own.remarks, fresh, made = line, [], set(), {}
                case Forget(name=name):
                    gone[name] = statement
                case Keep():
                    store.keep(statement)
                case Damage(message=message, is_parsed=is_parsed):
                    own.flaw = own.flaw or InputError(message)
                    self.damage = self.damage or (None if is_parsed else InputError(message))
                    (scan := Scan(self._effects, number)).damage(statement)
                    self._touch(names, scan.touches)
                case Scope(bases=None):
                    is_hidden = own.is_type and evaluate.language == "python"
                    if (
                        is_hidden
                        and len(statement.name) > 1
                        and COEFFICIENT.fullmatch(statement.name)
                    ):
                        own[statement.name] = Unknown(
                            f"line {statement.line}: {statement.name} is a method"
                        )
                    title = scope.name if statement.name == "__init__" else statement.name
                    visible = self._seen_by(statement, names.parents if is_hidden else names)
                    waiting.append((statement._replace(name=title), visible))
                case Scope():
                    own[statement.name] = self._type(statement, names, waiting)
        return made

    def _seen_by(self, function: Scope, names: Names) -> Names:
        """The names that a function sees. A method defined outside its struct sees the members."""
        owner = names.get(function.owner)
        return names.new_child(owner) if isinstance(owner, Record) else names

    def _replaces(self, statement: Assign | Unfollowed, fresh: set[str]) -> bool:
        if isinstance(statement, Unfollowed) or statement.in_place or not statement.target:
            return False
        name = getattr(statement.target, "id", "")
        return self._starts_anew(name, fresh) and name not in mentioned(statement.value)

    def _touch(self, names: Names, touches: Iterable[Touch]) -> None:
        for touch in touches:
            self._memory.touch(names, touch)

    def _by_functions(self, number: int, own: Record, names: Names) -> None:
        """Make unknown each variable of this scope that a function may change.

        If a variable is unset and only one function fills it, that function starts with its value.
        """
        touched = {
            name: touches
            for name, touches in self._effects.by_others(number).items()
            if name in own or not number or self._outline.key(name, number) == f"{name}@{number}"
        }
        filled: dict[int, dict[str, Any]] = {}
        for name, touches in touched.items():
            origins = {touch.origin for touch in touches if touch.creates or touch.reach.depth <= 0}
            if len(origins) == 1 and is_unset(self._memory.current(own.get(name))):
                filled.setdefault(origins.pop(), {})[name] = copied(own.get(name))
        for origin, values in filled.items():
            self._given.setdefault(origin, {}).update(
                {name: value for name, value in values.items() if value is not None}
            )
            own.hidden |= values.keys() if is_tableau(values) else set()
        for touch in touched.get(EVERYTHING, ()):
            own.flaw = own.flaw or InputError(touch.message)
        self._touch(names, (touch for touches in touched.values() for touch in touches))

    def _by_methods(self, this: Record, owner: int | None, but: int | None = None) -> None:
        """Make unknown what the methods of a Python class may change in the object ``this``."""
        distinct: dict[object, Touch] = {}
        for method in self._outline.methods(owner) if owner else ():
            # A change that a method makes by calling another is attributed to the one it calls.
            touches = [
                t
                for t in self._effects.on_object(method)
                if but is None or but != method == t.origin
            ]
            fields = {name for touch in touches for name in touch.reach.path[1:2]}
            if but is None and is_tableau(fields):
                this.hidden |= {name for name in fields if is_unset(this.get(name))}
            for touch in touches:
                distinct.setdefault((touch.reach.path[1:], *touch.reach[1:], touch.creates), touch)
        self._touch(ChainMap({t.reach.path[0]: this for t in distinct.values()}), distinct.values())

    def _finish(self, own: Record, made: dict[int, Record], title: str) -> None:
        self._evaluate.functions.check_time(grace=True)
        scope = self._settled(own)
        scope.name = title.strip()
        self._found.append((scope, self._unlisted(own, made)))

    def _unlisted(self, own: Record, made: dict[int, Record]) -> list[Record]:
        new = [record for key, record in made.items() if key not in self._listed]
        self._listed.update(made)
        for record in new:
            record.flaw = record.flaw or own.flaw
            record.remarks = [*dict.fromkeys([*record.remarks, *own.remarks])]
        return new

    def _settled(self, record: Record) -> Record:
        """A snapshot of the record, without parameters and names that were never given a value."""
        found, given = record.like({}), record.parameters - record.uses.keys()
        for name, value in record.items():
            value = self._memory.current(value)
            is_parameter = name in given and isinstance(value, sp.Symbol)
            is_idle = is_parameter or (isinstance(value, Unsized) and not value)
            if is_idle or name in record.hidden or "::" in name:
                continue
            if isinstance(value, list):
                found[name] = with_own_rows(value)
            else:
                found[name] = value if isinstance(value, Record) else copied(value)
        return found

    def groups(self) -> list[tuple[Record, list[Record]]]:
        """Each scope as it was at the end of a tableau, with the records that were made in it."""
        types = {id(scope): scope for scope, _ in self._found if scope.is_type}
        found = [(s, [r for r in made if id(r) not in types]) for s, made in self._found]
        for record in (*types.values(), *(record for _, made in found for record in made)):
            settled = self._settled(record)
            record.clear()
            record.update(settled)
        return found


def _forget(scope: Record, statement: Forget) -> None:
    line, name, doubt = statement
    if doubt:
        scope[name] = Unknown(f"line {line}: {name} {doubt}")
    else:
        scope.pop(name, None)
