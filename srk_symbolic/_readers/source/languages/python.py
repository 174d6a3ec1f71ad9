"""Python, by its own parser."""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator

from conditions.bad_input import InputError
from srk_symbolic._readers.source.program import (
    IN_CONTROL_FLOW,
    METHOD_CALLED,
    MUTATED,
    NOT_UNDERSTOOD,
    Assign,
    Declare,
    Forget,
    Scope,
    Spoil,
    Statement,
    assignments,
    dotted,
    mentioned,
    spoiled,
    uncertain,
    variable,
)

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
    return list(_block(module.body))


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
            case ast.Assign(targets=[first, *others], value=value, lineno=line):
                yield from assignments(first, value, line)
                for target in others:
                    yield from assignments(target, first, line)
            case ast.AnnAssign(target=target, value=ast.expr() as value, lineno=line):
                yield Assign(line, target, value)
            case ast.AugAssign(target=target, op=operator, value=value, lineno=line):
                yield Assign(line, target, ast.BinOp(target, operator, value, lineno=line), True)
            case ast.Return(value=ast.expr() as value, lineno=line):
                yield Assign(line, None, value)
            case ast.Expr(value=ast.Call() as value, lineno=line):
                yield Assign(line, None, value)
                yield from _changes(value, line)
            case ast.ImportFrom(names=aliases, lineno=line):
                for name in filter(_BLOCK.fullmatch, (a.asname or a.name for a in aliases)):
                    yield Spoil(line, variable(name, line), "is set in another file")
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
        match node:
            case ast.NamedExpr(target=target) | ast.withitem(optional_vars=ast.expr() as target):
                yield from spoiled(target, NOT_UNDERSTOOD, target.lineno)
            case ast.Call(func=ast.Attribute(value=owner, attr=name)) if name in _LIST_MUTATORS:
                yield Spoil(node.lineno, owner, METHOD_CALLED)
            case ast.keyword(arg="out", value=target):
                yield Spoil(node.lineno, target, MUTATED)


def _changes(call: ast.Call, line: int) -> Iterator[Spoil]:
    name = call.func.attr if isinstance(call.func, ast.Attribute) else dotted(call.func)
    if name in (*_NUMPY_MUTATORS, "setattr"):
        yield from (Spoil(line, target, MUTATED) for target in call.args[:1])
    if isinstance(call.func, ast.Attribute) and name != "setflags":
        how = MUTATED if name in _DICTIONARY_MUTATORS else METHOD_CALLED
        yield Spoil(line, call.func.value, how)
