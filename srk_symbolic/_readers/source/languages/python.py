"""Translates Python source to the statements of ``program``, using the ``ast`` module."""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from conditions.bad_input import InputError
from srk_symbolic._readers.source.program import (
    IN_CONTROL_FLOW,
    NOT_UNDERSTOOD,
    Assign,
    Declare,
    Exit,
    Forget,
    Keep,
    Scope,
    Statement,
    Unfollowed,
    assigned,
    assignments,
    call,
    dotted,
    flattened,
    sets_anything,
    setting,
    spoiled,
    uncertain,
    unread,
    unreadable,
    variable,
)

_BLOCK = re.compile(r"(?i)([ab]|beta|β)_?\d+|(alpha|α)\d?|[ab][wh]")
# These functions and objects can change variables that the code does not name.
_REFLECTION = re.compile(
    r"(builtins\.)?(exec|eval|globals|locals)|sys\.modules|__main__"
    r"|.*\.(_getframe|currentframe|__globals__|f_globals|f_locals)"
)
_PLAIN_DECORATOR = re.compile(r"dataclass|final|(cached_)?property|(abstract|class)method")
_Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


def statements(text: str) -> list[Statement]:
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: not valid Python: {error.msg[:200]}") from None
    lines = text.encode().split(b"\n")
    for node in ast.walk(module):
        # The parser turns decimals into doubles, so keep the written digits in ``kind``.
        if isinstance(node, ast.Constant) and isinstance(node.value, float):
            written = lines[node.lineno - 1][node.col_offset : node.end_col_offset]
            node.kind = written.decode(errors="replace").replace("_", "")
    return list(_block(module.body))


class _Expressions(ast.NodeTransformer):
    """Rewrites expressions that bind names, such as lambdas. Extra statements go in ``found``."""

    def __init__(self) -> None:
        self.found: list[Statement] = []

    def visit(self, node: ast.AST) -> Any:
        line = getattr(node, "lineno", 0)
        match node:
            case ast.Name() | ast.Attribute() if _REFLECTION.fullmatch(dotted(node)):
                self.found.append(sets_anything(dotted(node), line))
            case ast.Call(func=ast.Name(id="vars"), args=[]):
                self.found.append(sets_anything("vars", line))
            case ast.Lambda():
                self.found.append(function := _function(node, f"<lambda {line}:{node.col_offset}>"))
                return unread("a function is not read", line, variable(function.name, line))
        self.generic_visit(node)
        match node:
            case ast.NamedExpr(target=target, value=value):
                return setting(target, line, value)
            case ast.Yield() | ast.YieldFrom():
                self.found.append(Assign(line, None, node))
            case ast.ListComp() | ast.SetComp() | ast.GeneratorExp() | ast.DictComp():
                return _comprehension(node)
        return node


def _comprehension(node: ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp) -> ast.expr:
    """Translate a comprehension, renaming its variables so that they clash with no others."""
    line, loops = node.lineno, node.generators
    names = (n for loop in loops for n in ast.walk(loop.target) if isinstance(n, ast.Name))
    own = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    outside = set(ast.walk(loops[0].iter))
    for name in ast.walk(node):
        if isinstance(name, ast.Name) and name.id in own and name not in outside:
            name.id = f"{line}:{node.col_offset}::{name.id}'"
    heads = [setting(loop.target, line, _item(loop.iter)) for loop in loops]
    tests = ast.Tuple([*heads, *(test for loop in loops for test in loop.ifs)], lineno=line)
    items = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
    tested = ast.UnaryOp(ast.Not(), tests, lineno=line)
    return unread("a comprehension is not run", line, tested, ast.Set(items, lineno=line))


def _item(items: ast.expr) -> ast.expr:
    return call("<item>", items.lineno, items)


def _function(node: _Function, name: str) -> Scope:
    line, signature = node.lineno, node.args
    positional = [*signature.posonlyargs, *signature.args]
    names = [parameter.arg for parameter in (*positional, *signature.kwonlyargs)]
    given = [*zip(positional[::-1], signature.defaults[::-1], strict=False)]
    given += [(p, v) for p, v in zip(signature.kwonlyargs, signature.kw_defaults, strict=True) if v]
    defaults = [Assign(line, variable(parameter.arg, line), value) for parameter, value in given]
    source = [ast.Return(node.body, lineno=line)] if isinstance(node, ast.Lambda) else node.body
    inner = (part for statement in source for part in ast.walk(statement))
    outer = {n for part in inner if isinstance(part, ast.Global | ast.Nonlocal) for n in part.names}
    rest = [parameter.arg for parameter in (signature.vararg, signature.kwarg) if parameter]
    body = [*(Declare(line, name) for name in names), *_block(source)]
    updated = (s.target for s in flattened(body) if isinstance(s.target, ast.Name))
    local = assigned(body) | {target.id for target in updated} | {*names, *rest}
    # After *args or under a decorator, the place of an argument does not tell its parameter.
    decorators = [_last_name(decorator) for decorator in getattr(node, "decorator_list", ())]
    is_plain = all(map(_PLAIN_DECORATOR.fullmatch, decorators))
    parameters = names[: len(positional) if signature.vararg else None]
    if not is_plain:
        parameters = [first for first in parameters[:1] if first in ("self", "cls")]
    return Scope(line, name, body, None, parameters, frozenset(local - outer), defaults)


def _last_name(node: ast.expr) -> str:
    return dotted(getattr(node, "func", node)).rpartition(".")[2]


def _class(node: ast.ClassDef) -> Iterator[Statement]:
    line = node.lineno
    bases = [dotted(base.value if isinstance(base, ast.Subscript) else base) for base in node.bases]
    fields = {dotted(s.target) for s in node.body if isinstance(s, ast.AnnAssign)}
    body = list(_block(node.body))
    if any(isinstance(part, ast.Global | ast.Nonlocal) for part in node.body):
        yield sets_anything(f"the class {node.name}", line)
    yield Scope(line, node.name, body, bases, local=frozenset(fields | assigned(body)))
    makers = [*node.decorator_list, *(keyword.value for keyword in node.keywords)]
    if not all(_PLAIN_DECORATOR.fullmatch(_last_name(maker)) for maker in makers):
        yield Assign(line, None, unreadable(NOT_UNDERSTOOD, line, variable(node.name, line)))


def _imports(node: ast.Import | ast.ImportFrom) -> Iterator[Statement]:
    line, how = node.lineno, "is set in another file"
    source = getattr(node, "module", "")
    for alias in node.names:
        name, is_part = alias.asname or alias.name, isinstance(node, ast.ImportFrom)
        if "__main__" in (alias.name, source):
            yield sets_anything("__main__", line)
        elif _BLOCK.fullmatch(name) and is_part:
            yield spoiled(variable(name, line), how, line)
        elif alias.asname and is_part:
            yield Assign(line, variable(name, line), variable(f"{source}.{alias.name}", line))
        else:
            yield Keep(line, name, name, how)


def _block(body: Iterable[ast.stmt]) -> Iterator[Statement]:
    for node in body:
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                yield _function(node, node.name)
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Lambda() as value):
                yield from (Keep(node.lineno, name, name, NOT_UNDERSTOOD), _function(value, name))
            case ast.ClassDef():
                yield from _class(node)
            case _:
                rewriter = _Expressions()
                for field, value in ast.iter_fields(node):
                    if isinstance(value, ast.expr) and field != "annotation":
                        setattr(node, field, rewriter.visit(value))
                for part in (*getattr(node, "targets", ()), *getattr(node, "items", ())):
                    rewriter.visit(part)
                yield from rewriter.found
                yield from _statement(node)
        if isinstance(node, ast.Return):
            return


def _statement(node: ast.stmt) -> Iterator[Statement]:
    line = node.lineno
    match node:
        case ast.Assign(targets=[ast.Attribute(attr="__doc__")], value=value):
            yield Assign(line, None, value)
        case ast.Assign(targets=[first, *others], value=value):
            if others and isinstance(first, ast.Subscript) and not _is_number(value):
                yield Unfollowed(
                    line, [Assign(line, t, value) for t in node.targets], NOT_UNDERSTOOD
                )
                return
            yield from assignments(first, value, line)
            for target in others:
                yield from assignments(target, value if _is_number(value) else first, line)
        case ast.AnnAssign(target=target, value=given):
            yield from [Assign(line, target, given)] if given else []
        case ast.AugAssign(target=target, op=operator, value=value):
            yield Assign(line, target, ast.BinOp(target, operator, value, lineno=line), True)
        case ast.Return(value=result):
            yield from [Assign(line, None, result)] if result else []
            yield Exit(line)
        case ast.Expr(value=value):
            yield Assign(line, None, value)
            yield from [Exit(line)] if _last_name(value) in ("exit", "_exit", "quit") else []
        case ast.ImportFrom() | ast.Import():
            yield from _imports(node)
        case ast.Delete(targets=targets):
            for part in (part for target in targets for part in getattr(target, "elts", [target])):
                is_name = isinstance(part, ast.Name)
                yield Forget(line, dotted(part)) if is_name else spoiled(part, "is deleted", line)
        case ast.If(test=ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")])):
            yield from _block(node.body)
            yield from uncertain(_block(node.orelse))
        case _:
            yield from uncertain(_compound(node, line), IN_CONTROL_FLOW)


def _is_number(value: ast.expr) -> bool:
    plain = ast.Constant | ast.BinOp | ast.UnaryOp | ast.operator | ast.unaryop
    return all(isinstance(node, plain) for node in ast.walk(value))


def _compound(node: ast.AST, line: int) -> Iterator[Statement]:
    """Yield the statements within a loop, a branch or any other construct that is not followed."""
    match node:
        case ast.For(target=target, iter=items) | ast.AsyncFor(target=target, iter=items):
            yield Assign(line, target, _item(items))
        case ast.withitem(context_expr=value, optional_vars=ast.expr() as target):
            yield Assign(line, target, value)
        case ast.Match(subject=value) | ast.Raise(exc=ast.expr() as value):
            yield Assign(line, None, unreadable(NOT_UNDERSTOOD, line, value))
        case ast.ExceptHandler() | ast.pattern():
            names = filter(None, (getattr(node, field, None) for field in ("name", "rest")))
            yield from (spoiled(variable(name, line), NOT_UNDERSTOOD, line) for name in names)
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            yield from _block([child])
        elif isinstance(child, ast.expr):
            value = (rewriter := _Expressions()).visit(child)
            yield from rewriter.found
            yield Assign(line, None, unread(NOT_UNDERSTOOD, line, value))
        else:
            yield from _compound(child, getattr(child, "lineno", line))
