"""Python, by its own parser."""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress

from conditions.bad_input import InputError
from srk_symbolic._readers.source.program import (
    IN_CONTROL_FLOW,
    METHOD_CALLED,
    MUTATED,
    NOT_UNDERSTOOD,
    Assign,
    Declare,
    Forget,
    Keep,
    Scope,
    Spoil,
    Statement,
    as_text,
    assignments,
    dotted,
    mentioned,
    sets_anything,
    spoiled,
    uncertain,
    variable,
)
from srk_symbolic._readers.source.values import Record

_BLOCK = re.compile(r"(?i)([ab]|beta|β)_?\d+|(alpha|α)\d?|[ab][wh]")
_NUMPY_MUTATORS = {"fill_diagonal", "copyto", "put", "place", "putmask"}
_LIST_MUTATORS = {"append", "extend", "insert", "pop", "remove", "reverse"}
_DICTIONARY_MUTATORS = {"update", "pop", "popitem", "setdefault", "clear"}


def statements(text: str) -> list[Statement]:
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: not valid Python: {error.msg[:200]}") from None
    lines = text.encode().split(b"\n")
    for node in ast.walk(module):
        # Python has made each decimal a double; note beside it what was written.
        if isinstance(node, ast.Constant) and isinstance(node.value, float):
            written = lines[node.lineno - 1][node.col_offset : node.end_col_offset]
            node.kind = written.decode(errors="replace").replace("_", "")
    _mark_setters(module)
    return list(_block(module.body))


def _mark_setters(module: ast.Module) -> None:
    """Notes on each use of a function the outer variables that it, or one that it calls, sets."""
    nodes, graph = list(ast.walk(module)), Record(1)
    if not any(isinstance(node, ast.Global | ast.Nonlocal) for node in nodes):
        return
    setters: dict[str, set[str]] = {}
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            inner = list(ast.walk(node))
            stored = {
                n.id for n in inner if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
            }
            outer = (
                name for n in inner if isinstance(n, ast.Global | ast.Nonlocal) for name in n.names
            )
            for name in stored.intersection(outer):
                setters.setdefault(name, set()).add(node.name)
            graph.uses.setdefault(node.name, set()).update(mentioned(node))
    changes: dict[str, list[str]] = {}
    for name, functions in setters.items():
        for function in functions | graph.derived_from(functions):
            changes.setdefault(function, []).append(name)
    for node in nodes:
        vars(node)["sets"] = changes.get(getattr(node, "id", "") or getattr(node, "attr", ""), ())


def _block(body: Iterable[ast.AST]) -> Iterator[Statement]:
    for node in body:
        yield from _side_effects(node)
        match node:
            case ast.FunctionDef(args=signature, lineno=line):
                parameters = (*signature.posonlyargs, *signature.args, *signature.kwonlyargs)
                declared = [Declare(line, parameter.arg) for parameter in parameters]
                yield Scope(line, node.name, [*declared, *_block(node.body)])
            case ast.ClassDef(bases=bases, lineno=line):
                yield Scope(line, node.name, list(_block(node.body)), list(map(dotted, bases)))
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Lambda() as value, lineno=line):
                yield from (Assign(line, variable(name, line), value), Scope(line, name, []))
            case ast.Assign(targets=[first, *others], value=value, lineno=line):
                yield from assignments(first, value, line)
                for target in others:
                    yield from assignments(target, first, line)
            case ast.AnnAssign(target=target, value=ast.expr() as value, lineno=line):
                yield Assign(line, target, value)
            case ast.AugAssign(target=target, op=operator, value=value, lineno=line):
                yield Assign(line, target, ast.BinOp(target, operator, value, lineno=line), True)
            case ast.Return(value=result, lineno=line):
                yield from [Assign(line, None, result)] if result else ()
                return
            case ast.Expr(value=ast.Call() as value, lineno=line):
                yield Assign(line, None, value)
                yield from _changes(value, line)
            case ast.ImportFrom(names=aliases) | ast.Import(names=aliases):
                line, how = node.lineno, "is set in another file"
                for name in (alias.asname or alias.name for alias in aliases):
                    is_block = _BLOCK.fullmatch(name) and isinstance(node, ast.ImportFrom)
                    yield (
                        Spoil(line, variable(name, line), how)
                        if is_block
                        else Keep(line, name, name, how)
                    )
            case ast.Delete(targets=targets, lineno=line):
                yield from (Spoil(line, t, "is deleted in part") for t in targets if not dotted(t))
                yield from (Forget(line, t.id) for t in targets if isinstance(t, ast.Name))
            case ast.If(test=ast.Compare(ops=[ast.Eq() | ast.In()]) as test) if (
                "__name__" in mentioned(test)
            ):
                yield from _block(node.body)
                yield from uncertain(_block(node.orelse))
            case _:
                if isinstance(node, ast.For):
                    yield from spoiled(node.target, IN_CONTROL_FLOW, node.lineno)
                for field in ("body", "orelse", "finalbody", "handlers", "cases"):
                    yield from uncertain(_block(getattr(node, field, [])))


def _side_effects(statement: ast.AST) -> Iterator[Statement]:
    """What is changed in the middle of an expression, as by ``x = row.pop()`` or ``(x := 2)``."""
    heads = (n for n in ast.iter_child_nodes(statement) if isinstance(n, ast.expr | ast.withitem))
    for node in (node for head in heads for node in ast.walk(head)):
        for name in getattr(node, "sets", ()):
            line = vars(node)["lineno"]
            yield Spoil(line, variable(name, line), "is set by a function, which is not run")
        match node:
            case ast.Call(func=ast.Name(id="exec" | "eval" as name), args=[code, *scopes]):
                is_value = name == "eval" and not (
                    isinstance(statement, ast.Expr) and statement.value is node
                )
                is_apart = scopes and isinstance(scopes[0], ast.Dict)
                if not is_apart and (isinstance(code, ast.Constant) or not is_value):
                    yield from _run(name, code)
            case ast.NamedExpr(target=target) | ast.withitem(optional_vars=ast.expr() as target):
                yield from spoiled(target, NOT_UNDERSTOOD, target.lineno)
            case ast.Call(func=ast.Attribute(value=owner, attr=name)) if name in _LIST_MUTATORS:
                yield Spoil(node.lineno, owner, METHOD_CALLED)
            case ast.keyword(arg="out", value=target):
                yield Spoil(node.lineno, target, MUTATED)


def _run(function: str, code: ast.expr) -> list[Statement]:
    """Only code that is plain text tells which variables it sets."""
    line = code.lineno
    if isinstance(code, ast.Constant) and isinstance(code.value, str):
        with suppress(InputError):
            inner = (found._replace(line=line) for found in statements(code.value.strip()))
            return list(as_text(inner, function))
    return [sets_anything(function, line)]


def _changes(call: ast.Call, line: int) -> Iterator[Spoil]:
    name = call.func.attr if isinstance(call.func, ast.Attribute) else dotted(call.func)
    if name in (*_NUMPY_MUTATORS, "setattr"):
        yield from (Spoil(line, target, MUTATED) for target in call.args[:1])
    if isinstance(call.func, ast.Attribute) and name != "setflags":
        how = MUTATED if name in _DICTIONARY_MUTATORS else METHOD_CALLED
        yield Spoil(line, call.func.value, how)
