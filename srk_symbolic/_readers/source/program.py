"""A source file as a list of what it does to names, whatever its language.

Expressions are in Python's syntax tree. What Python lacks becomes a call of a name that no program
can spell, such as <rows>.
"""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

IN_CONTROL_FLOW = "is set inside a loop or a branch, which is not run"
NOT_UNDERSTOOD = "is set by a statement that is not understood"
MUTATED = "is changed by a call, which is not run"
METHOD_CALLED = "is changed by a call of its method, which is not run"  # if it is an array
SHADOWED = "is set again in an inner scope; give one of the two another name"


class Assign(NamedTuple):
    """Without a target, the value is only looked at: it may hold a tableau."""

    line: int
    target: ast.expr | None
    value: ast.expr
    in_place: bool = False  # An array changes, and so do all other names for it.


class Spoil(NamedTuple):
    """The target changes in a way that is not followed."""

    line: int
    target: ast.expr
    how: str
    value: ast.expr | None = None

    @property
    def is_assignment(self) -> bool:
        """Whether the target gets a new value, as opposed to a call changing the one it has."""
        return self.how.startswith("is set")


class Declare(NamedTuple):
    """The name is a free symbol."""

    line: int
    name: str


class Clear(NamedTuple):
    """All names are forgotten."""

    line: int


class Forget(NamedTuple):
    """The name is deleted or goes out of scope, so a later tableau does not take it over.

    If that tableau might still mean it, ``doubt`` says why it is refused.
    """

    line: int
    name: str
    doubt: str = ""


class Keep(NamedTuple):
    """If the name has a value, ``alias`` gets it, or with a ``doubt`` becomes unknown.

    An alias with :: in it belongs to no tableau.
    """

    line: int
    name: str
    alias: str
    doubt: str = ""


class Damage(NamedTuple):
    """Text that cannot be followed, so that nothing around it can be trusted."""

    line: int
    message: str
    is_parsed: bool = False


class Scope(NamedTuple):
    """A function, or with ``bases`` a class or a struct."""

    line: int
    name: str
    body: "list[Statement]"
    bases: Sequence[str] | None = None


Statement: TypeAlias = Assign | Spoil | Declare | Clear | Forget | Keep | Damage | Scope


def variable(name: str, line: int) -> ast.Name:
    return ast.Name(name, lineno=line)


def call(name: str, line: int, *arguments: ast.expr) -> ast.Call:
    return ast.Call(variable(name, line), list(arguments), [], lineno=line)


def text(value: str, line: int) -> ast.Constant:
    return ast.Constant(value, lineno=line)


def number(digits: str, line: int) -> ast.Call:
    """A number that stays as it was written."""
    return call("<number>", line, text(digits, line))


def unreadable(reason: str, line: int) -> ast.Call:
    """An error that matters only if the value is used."""
    return call("<error>", line, text(reason, line))


def indexed(owner: ast.expr, parts: list[ast.expr], line: int) -> ast.Subscript:
    return ast.Subscript(owner, ast.Tuple(parts, lineno=line), lineno=line)


def indices(node: ast.Subscript) -> list[ast.expr]:
    return getattr(node.slice, "elts", [node.slice])


def dotted(node: ast.AST) -> str:
    """The name that a node spells, such as np.linalg.inv, if it is one."""
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    return ".".join([node.id, *parts[::-1]]) if isinstance(node, ast.Name) else ""


def mentioned(node: ast.AST) -> set[str]:
    """The variables and fields in an expression."""
    names = (getattr(part, "id", "") or getattr(part, "attr", "") for part in ast.walk(node))
    return {name.rpartition("::")[2] for name in names if name[:1] not in ("", "<")}


def assignments(target: ast.expr, value: ast.expr, line: int) -> Iterator[Statement]:
    """One for each name on the left, as in ``a, b = 1, 2``."""
    if not isinstance(target, ast.Tuple | ast.List):
        yield Assign(line, target, value)
        return
    is_starred = any(isinstance(part, ast.Starred) for part in target.elts)
    items = getattr(value, "elts", [])
    # A name is set while the right side is still being read, so the two must not share any.
    changed = {_root(part) for part in target.elts}
    if is_starred or "" in changed or changed & {*map(dotted, ast.walk(value))}:
        yield from spoiled(target, NOT_UNDERSTOOD, line)
    else:
        for n, part in enumerate(target.elts):
            item = call("<item>", line, value, ast.Constant(n, lineno=line))
            yield from assignments(part, items[n] if len(items) == len(target.elts) else item, line)


def _root(target: ast.expr) -> str:
    while isinstance(target, ast.Subscript):
        target = target.value
    return dotted(target)


def spoiled(target: ast.expr, how: str, line: int) -> Iterator[Statement]:
    if isinstance(target, ast.Tuple | ast.List):
        for part in target.elts:
            yield from spoiled(part, how, line)
    else:
        yield Spoil(line, target.value if isinstance(target, ast.Starred) else target, how)


def is_tableau(names: Iterable[str]) -> bool:
    """Whether an inner scope with these variables has first weights of its own."""
    stems = {re.sub(r"[\d_₀-₉]+$", "", name) for name in names}
    return bool(stems & {"alpha", "α"} or ("b" in stems and stems & {"a", "A"}))


def sets_anything(function: str, line: int) -> Damage:
    return Damage(line, f"line {line}: {function} may set any variable, and is not run", True)


def as_text(statements: Iterable[Statement], function: str) -> Iterator[Statement]:
    """The statements in a string that is given to a function such as eval."""
    for statement in statements:
        if isinstance(statement, Assign | Spoil) and statement.target:
            is_set = isinstance(statement, Assign) or statement.is_assignment
            how = f"is {'set' if is_set else 'changed'} by {function}, which is not run"
            yield Spoil(statement.line, statement.target, how)
        elif not isinstance(statement, Assign):
            yield sets_anything(function, statement.line)


def uncertain(statements: Iterable[Statement]) -> Iterator[Statement]:
    """The statements of a loop or a branch, which may run any number of times."""
    for statement in statements:
        if isinstance(statement, Assign) and statement.target:
            yield Spoil(statement.line, statement.target, IN_CONTROL_FLOW, statement.value)
        elif not isinstance(statement, Clear | Forget):
            yield statement
