"""A source file as a flat list of what it does to names. Nothing in it is run."""

import ast
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from conditions.bad_input import InputError
from srk_symbolic._readers.source.array_syntax import ExpressionParser, Token, call, tokenize

MOST_CHARACTERS = 200_000
MOST_LINES = 10_000
_MOST_TOKENS_IN_A_STATEMENT = 30_000


class Assign(NamedTuple):
    """``name[place] = value``. Parsing waits until the value is read, and may fail then."""

    line: int
    name: str
    value: Callable[[], ast.expr]
    place: Callable[[], list[ast.expr]] | None = None
    in_place: bool = False  # An array changes, and so do all other names for it.


class Spoil(NamedTuple):
    """The name changes in a way that is not followed."""

    line: int
    name: str
    how: str


class Declare(NamedTuple):
    """The name is a free symbol."""

    line: int
    name: str


class Function(NamedTuple):
    line: int
    name: str
    body: "list[Statement]"


Statement: TypeAlias = Assign | Spoil | Declare | Function

_IN_CONTROL_FLOW = "is set inside a loop or a branch, which is not run"
_MUTATED = "is changed by a call, which is not run"
_UNPACKED = "is set by a statement that is not understood"
_NUMPY_MUTATORS = {"fill_diagonal", "copyto", "put", "place", "putmask"}


def statements(text: str, language: str) -> list[Statement]:
    if len(text) > MOST_CHARACTERS or text.count("\n") > MOST_LINES:
        raise InputError(
            f"a source file has at most {MOST_CHARACTERS} characters and {MOST_LINES} lines"
        )
    if language != "python":
        return _array_statements(tokenize(text, language), language)
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(text.replace("−", "-"))
        _keep_digits(module, text.replace("−", "-"))
        return list(_python(module.body, certain=True))
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: not valid Python: {error.msg[:200]}") from None
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deep") from None


def _keep_digits(module: ast.Module, text: str) -> None:
    """Python has made each decimal a double; note beside it what was written."""
    lines = text.encode().split(b"\n")
    for node in ast.walk(module):
        if isinstance(node, ast.Constant) and isinstance(node.value, float):
            written = lines[node.lineno - 1][node.col_offset : node.end_col_offset]
            node.kind = written.decode(errors="replace").replace("_", "")


def dotted(node: ast.AST) -> str | None:
    """The name that a node spells, such as self.A0; tab["A0"] is tab.A0 too."""
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute) and (owner := dotted(node.value)):
        return f"{owner}.{node.attr}"
    if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant):
        owner = dotted(node.value)
        return (
            f"{owner}.{node.slice.value}" if owner and isinstance(node.slice.value, str) else None
        )
    return None


def _python(body: list[ast.stmt], *, certain: bool) -> Iterator[Statement]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            parameters = node.args.args if isinstance(node, ast.FunctionDef) else []
            declared = [Declare(node.lineno, parameter.arg) for parameter in parameters]
            yield Function(node.lineno, node.name, [*declared, *_python(node.body, certain=True)])
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign) and node.value:
            targets, value = (
                node.targets if isinstance(node, ast.Assign) else [node.target],
                node.value,
            )
            if isinstance(node, ast.AugAssign):
                value = ast.BinOp(node.target, node.op, value, lineno=node.lineno)
            for target in targets:
                yield from _python_assignment(
                    target, value, certain, isinstance(node, ast.AugAssign)
                )
        elif isinstance(node, ast.Return) and node.value and certain:
            yield Assign(node.lineno, "", partial(itself, node.value))
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            owner, _, method = (dotted(node.value.func) or "").rpartition(".")
            changed = [
                owner,
                *map(dotted, node.value.args[:1] if method in _NUMPY_MUTATORS else []),
            ]
            if isinstance(node.value.func, ast.Attribute):
                changed.append(_indexed(node.value.func.value)[0])
            yield from (Spoil(node.lineno, name, _MUTATED) for name in changed if name)
        else:
            is_main = isinstance(node, ast.If) and "__name__" in map(dotted, ast.walk(node.test))
            for field in ("body", "orelse", "finalbody", "handlers", "cases"):
                inner = getattr(node, field, [])
                yield from _python(inner, certain=certain and is_main and field == "body")


def itself(node: ast.expr) -> ast.expr:
    return node


def _indexed(target: ast.expr) -> tuple[str | None, list[ast.expr]]:
    index: list[ast.expr] = []
    while isinstance(target, ast.Subscript) and not dotted(target):
        index[:0] = target.slice.elts if isinstance(target.slice, ast.Tuple) else [target.slice]
        target = target.value
    return dotted(target), index


def _python_assignment(
    target: ast.expr, value: ast.expr, certain: bool, in_place: bool = False
) -> Iterator[Statement]:
    line = target.lineno
    if isinstance(target, ast.Tuple | ast.List):
        names = [_indexed(part)[0] for part in target.elts]
        used = {dotted(node) for node in ast.walk(value)}
        is_plain = (
            certain
            and not used & {*names}
            and not any(isinstance(p, ast.Starred) for p in target.elts)
        )
        for position, (part, name) in enumerate(zip(target.elts, names, strict=True)):
            if is_plain:
                item = ast.Subscript(value, ast.Constant(position, lineno=line), lineno=line)
                yield from _python_assignment(part, item, certain)
            elif name:
                yield Spoil(line, name, _UNPACKED)
        return
    name, index = _indexed(target)
    if name and certain:
        yield Assign(
            line, name, partial(itself, value), (lambda: index) if index else None, in_place
        )
    elif name:
        yield Spoil(line, name, _IN_CONTROL_FLOW)


_OPENERS = {
    "julia": {
        "if",
        "for",
        "while",
        "try",
        "do",
        "quote",
        "macro",
        "struct",
        "abstract",
        "primitive",
    },
    "matlab": {"if", "for", "parfor", "while", "switch", "try"},
}
_PLAIN_BLOCKS = {"begin", "let", "module"}
_ASSIGNMENT = re.compile(r"\.?(?://|[-+*/^])?=")


def _split(tokens: list[Token], language: str) -> Iterator[list[Token]]:
    """One statement at a time: up to a line end, semicolon or comma outside all brackets."""
    statement: list[Token] = []
    opened: list[Token] = []
    for token in tokens:
        if token.text in ("(", "[", "{"):
            opened.append(token)
        elif token.text in (")", "]", "}") and opened:
            opened.pop()
        elif not opened and token.text in ("\n", ";", "," if language == "matlab" else ";"):
            unfinished = statement and statement[-1].text in (
                "=",
                "+",
                "-",
                "*",
                "/",
                "//",
                "^",
                ",",
            )
            if statement and not (unfinished and language == "julia" and token.text == "\n"):
                yield statement
                statement = []
            continue
        statement.append(token)
        if len(statement) > _MOST_TOKENS_IN_A_STATEMENT:
            raise InputError(f"line {statement[0].line}: the statement is too long")
    if opened:
        raise InputError(f"line {opened[0].line}: this {opened[0].text} is not closed")
    if statement:
        yield statement


def _outer(tokens: list[Token]) -> Iterator[tuple[int, Token]]:
    """The tokens outside all brackets, with their positions."""
    depth = 0
    for position, token in enumerate(tokens):
        depth -= token.text in (")", "]", "}")
        if not depth:
            yield position, token
        depth += token.text in ("(", "[", "{")


def _array_statements(tokens: list[Token], language: str) -> list[Statement]:
    top: list[Statement] = []
    stack: list[tuple[list[Statement], bool]] = [(top, True)]  # (body, whether it surely runs)
    tokens = [
        token for token in tokens if not re.fullmatch("@[SM](Vector|Matrix|Array)", token.text)
    ]
    for statement in _split(tokens, language):
        while len(statement) > 1 and (
            statement[0].text in ("const", "local", "global", "mutable")
            or statement[0].text[0] == "@"
        ):
            statement = statement[1:]
        (body, certain), first = stack[-1], statement[0]
        words = [token.text for _, token in _outer(statement)]
        if len(stack) > 50:
            raise InputError(f"line {first.line}: blocks are nested too deep")
        if first.text == "function":
            if language == "matlab":  # Its functions need no end, and see nothing outside.
                del stack[1:]
            stack[-1][0].append(function := _function(statement))
            stack.append((function.body, True))
        else:
            opens = sum(word in _OPENERS[language] for word in words)
            body += _array_statement(statement, language, certain and not opens)
            stack += [(body, False)] * opens
            stack += [(body, certain)] * sum(
                w in _PLAIN_BLOCKS for w in words if language == "julia"
            )
        for word in words:
            if re.fullmatch("end(function|if|for|while|switch)?", word) and len(stack) > 1:
                stack.pop()
    return top


def _function(header: list[Token]) -> Function:
    texts = [token.text for token in header]
    opening = texts.index("(") if "(" in texts else len(texts)
    after = zip(texts[opening:], header[opening + 1 :], strict=False)
    parameters = (
        Declare(token.line, token.text)
        for before, token in after
        if before in "(,;" and token.is_name
    )
    return Function(header[0].line, texts[opening - 1], list(parameters))


def _array_statement(tokens: list[Token], language: str, certain: bool) -> list[Statement]:
    first, outer = tokens[0], list(_outer(tokens))

    def parsed(part: list[Token]) -> ast.expr:
        return ExpressionParser(part, language).whole()

    if first.text in ("syms", "variables"):
        return [Declare(first.line, token.text) for token in tokens[1:] if token.is_name]
    if first.text == "return" and certain and len(tokens) > 1:
        return [Assign(first.line, "", partial(parsed, tokens[1:]))]
    signs = [position for position, token in outer if _ASSIGNMENT.fullmatch(token.text)]
    if not signs:
        changed = [
            after
            for before, after in zip(tokens, tokens[2:], strict=False)
            if before.text.endswith("!")
        ]
        return [Spoil(first.line, token.text, _MUTATED) for token in changed]
    left, sign, right = tokens[: signs[0]], tokens[signs[0]].text, tokens[signs[0] + 1 :]
    texts = [token.text for token in left]
    if "::" in texts and "(" not in texts:
        left, texts = left[: texts.index("::")], texts[: texts.index("::")]
    bracket = "[" if language == "julia" else "("
    end = texts.index(bracket) if bracket in texts else len(texts)
    name = "".join(texts[:end])
    is_plain = re.fullmatch(r"[\w⁽⁾]+(\.\w+)*", name) and not any(t.spaced for t in left[1:end])
    if not (
        certain
        and is_plain
        and len(signs) == 1
        and sum(p < signs[0] and t.text == bracket for p, t in outer) <= 1
    ):
        targets = tokens[: signs[-1]]
        if (
            language == "julia"
            and first.is_name
            and texts[1:2] == ["("]
            and first.text not in _OPENERS[language]
        ):
            return [
                Function(first.line, first.text, [Assign(first.line, "", partial(parsed, right))])
            ]
        how = _UNPACKED if certain else _IN_CONTROL_FLOW
        names = [name] if is_plain and len(signs) == 1 else [t.text for t in targets if t.is_name]
        return [Spoil(first.line, name, how) for name in names]

    def value() -> ast.expr:
        operator = sign[:-1].replace("//", "/")
        if operator in ("", "."):
            return parsed(right)
        return call(f"<{operator}>", first.line, parsed(left), parsed(right))

    def index() -> list[ast.expr]:
        node = parsed(left)
        if not isinstance(node, ast.Call):
            raise InputError(f"line {first.line}: this assignment is not understood")
        return node.args[language == "julia" :]

    if end == len(texts):
        return [Assign(first.line, name, value, in_place=language == "julia" and sign[0] == ".")]
    return [Assign(first.line, name, value, index)]
