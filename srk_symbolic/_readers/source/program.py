"""A source file as a list of what it does to names, whatever its language.

Expressions are in Python's syntax tree. What Python lacks becomes a call of a name that no program
can spell, such as <rows>. The reader follows (evaluates) straight-line code only. Other code keeps
the names that it mentions, so that their values can be refused as unknown.
"""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from srk_symbolic._readers.second_weights import MARK

IN_CONTROL_FLOW = "is set inside a loop or a branch, which is not run"
NOT_UNDERSTOOD = "is set by a statement that is not understood"
SHADOWED = "is set again in an inner scope; give one of the two another name"
EVERYTHING = "*"  # This name stands for every variable.
COEFFICIENT = re.compile(rf"(?i)(alpha|α|beta|β|[abc][whn]?)[\d_₀-₉]*(({MARK})[\d_₀-₉]*)?")


class Assign(NamedTuple):
    """An assignment. Without a target, the value is only evaluated, as it may hold a tableau."""

    line: int
    target: ast.expr | None
    value: ast.expr
    in_place: bool = False  # The array itself changes, under every name that it has.
    declares: bool = False  # The statement is a C declaration of a new variable.
    is_constant: bool = False  # The variable is a C constant, which nothing can change.


class Unfollowed(NamedTuple):
    """Assignments that are not evaluated, as they may run in any order and any number of times."""

    line: int
    body: list[Assign]
    how: str


class Exit(NamedTuple):
    """A return or an exit, after which the remaining statements may not be reached."""

    line: int


class Declare(NamedTuple):
    """Declares a name as a free symbol, such as a function's parameter."""

    line: int
    name: str


class Clear(NamedTuple):
    """Forgets all names, as MATLAB's ``clear`` does."""

    line: int


class Forget(NamedTuple):
    """The name is deleted or goes out of scope, so a later tableau does not take it over.

    If a later tableau might still mean this variable, ``doubt`` is the reason for refusing it.
    """

    line: int
    name: str
    doubt: str = ""


class Keep(NamedTuple):
    """Gives ``alias`` the value of ``name``, if it has one.

    If there is a ``doubt``, the alias becomes unknown instead, with the doubt as the reason.

    An alias that contains :: is internal, and is never taken for a block of a tableau.
    """

    line: int
    name: str
    alias: str
    doubt: str = ""


class Damage(NamedTuple):
    """Text that cannot be followed, so that neither its scope nor its ``names`` can be trusted."""

    line: int
    message: str
    names: Sequence[str]
    is_parsed: bool = False


class Scope(NamedTuple):
    """A function, or with ``bases`` a class or a struct.

    ``local`` has its local variables. An empty name in ``parameters`` is an argument that the
    function cannot change. ``owner`` is the struct of a method that is defined outside that struct.
    """

    line: int
    name: str
    body: "list[Statement]"
    bases: Sequence[str] | None = None
    parameters: Sequence[str] = ()
    local: frozenset[str] = frozenset()
    defaults: Sequence[Assign] = ()
    owner: str = ""


Statement: TypeAlias = Assign | Unfollowed | Exit | Declare | Clear | Forget | Keep | Damage | Scope


def variable(name: str, line: int) -> ast.Name:
    return ast.Name(name, lineno=line)


def call(name: str, line: int, *arguments: ast.expr) -> ast.Call:
    return ast.Call(variable(name, line), list(arguments), [], lineno=line)


def text(value: str, line: int) -> ast.Constant:
    return ast.Constant(value, lineno=line)


def number(digits: str, line: int) -> ast.Call:
    """A number that stays as it was written."""
    return call("<number>", line, text(digits, line))


def unreadable(reason: str, line: int, *parts: ast.expr) -> ast.Call:
    """An expression that is not understood, and that may change each of its ``parts``.

    Its error is reported only if the value is used.
    """
    return call("<error>", line, text(reason, line), *parts)


def unread(reason: str, line: int, *parts: ast.expr) -> ast.Call:
    """An expression that is not read but changes nothing. Its value may be one of ``parts``."""
    return call("<unread>", line, text(reason, line), *parts)


def setting(target: ast.expr, line: int, *values: ast.expr) -> ast.Call:
    """An assignment within an expression."""
    return call("<set>", line, target, unread("its value is not read", line, *values))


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
    """Split an assignment such as ``a, b = 1, 2`` into one statement for each target."""
    if not isinstance(target, ast.Tuple | ast.List):
        yield Assign(line, target, value)
        return
    items = getattr(value, "elts", [])
    # A name is set while the right side is still being read, so the two must not share any.
    read, changed = set(map(_place, ast.walk(value))) - {""}, set(map(_place, target.elts))
    if "" in changed or changed & read or any(isinstance(item, ast.Starred) for item in items):
        yield Unfollowed(line, [Assign(line, target, value)], NOT_UNDERSTOOD)
    else:
        for n, part in enumerate(target.elts):
            item = call("<item>", line, value, ast.Constant(n, lineno=line))
            yield from assignments(part, items[n] if len(items) == len(target.elts) else item, line)


def _place(node: ast.AST) -> str:
    """A key that is equal for expressions that may refer to the same storage.

    All indexed entries share one key, and so do all fields of the same name.
    """
    if isinstance(node, ast.Attribute):
        return f".{node.attr}"
    return "[]" if isinstance(node, ast.Subscript) else getattr(node, "id", "")


def spoiled(target: ast.expr, how: str, line: int, *values: ast.expr) -> Unfollowed:
    """The target gets a value that is not known, and that may be one of ``values``."""
    return Unfollowed(line, [Assign(line, target, unread(how, line, *values))], how)


def is_tableau(names: Iterable[str]) -> bool:
    """Whether these names include a tableau's first weights: alpha, or b together with A."""
    stems = {re.sub(r"[\d_₀-₉]+$", "", name) for name in names}
    return bool(stems & {"alpha", "α"} or ("b" in stems and stems & {"a", "A"}))


def sets_anything(function: str, line: int) -> Damage:
    message = f"line {line}: {function} may set any variable, and is not run"
    return Damage(line, message, [EVERYTHING], is_parsed=True)


def flattened(statements: Iterable[Statement]) -> Iterator[Assign]:
    for statement in statements:
        if isinstance(statement, Assign | Unfollowed):
            yield from statement.body if isinstance(statement, Unfollowed) else [statement]


def _set_within(value: ast.expr) -> list[ast.expr]:
    calls = (node for node in ast.walk(value) if isinstance(node, ast.Call))
    return [node.args[0] for node in calls if getattr(node.func, "id", "") == "<set>"]


def assigned(statements: Iterable[Statement], *, in_part: bool = False) -> set[str]:
    """The variables that get a new value, and with ``in_part`` those that get a new entry too."""
    pending, found = list[ast.AST | None](), set[str]()
    for statement in flattened(statements):
        is_whole = in_part or not statement.in_place
        pending += [statement.target] if is_whole else []
        pending += _set_within(statement.value)
    while pending:
        match pending.pop():
            case ast.Name(id=name):
                found.add(name)
            case ast.Tuple(elts=parts) | ast.List(elts=parts):
                pending += parts
            case ast.Attribute(value=owner) | ast.Subscript(value=owner) | ast.Call(func=owner):
                pending += [owner] if in_part else []
    return found


def declared(statements: Iterable[Statement]) -> frozenset[str]:
    """The variables that C declares."""
    return frozenset(dotted(s.target) for s in flattened(statements) if s.declares and s.target)


def uncertain(statements: Iterable[Statement], how: str = IN_CONTROL_FLOW) -> Iterator[Statement]:
    """Merge the assignments of a loop or a branch into one Unfollowed statement.

    Other statements, such as definitions of functions, are placed before or after it.
    """
    body: list[Assign] = []
    after: list[Statement] = []
    for statement in statements:
        if isinstance(statement, Assign | Unfollowed):
            body += flattened([statement])
        elif isinstance(statement, Keep):
            nodes = (node for earlier in body for node in (earlier.target, earlier.value) if node)
            is_used = any(statement.name in mentioned(node) for node in nodes)
            yield statement._replace(doubt=statement.doubt or (how if is_used else ""))
        elif isinstance(statement, Clear):
            yield sets_anything("clear", statement.line)
        elif isinstance(statement, Declare) or (
            isinstance(statement, Forget) and not statement.doubt
        ):
            body += spoiled(variable(statement.name, statement.line), how, statement.line).body
        elif isinstance(statement, Scope) and statement.bases is not None:
            after += [statement, Keep(statement.line, statement.name, statement.name, how)]
        elif not isinstance(statement, Forget):
            after.append(statement)
    yield from [Unfollowed(body[0].line, body, how), *after] if body else after
