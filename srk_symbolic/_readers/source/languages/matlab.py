"""MATLAB, with the commonest of Octave's additions."""

import ast
import re
import unicodedata
from collections.abc import Iterator
from typing import ClassVar

import tree_sitter_matlab
from tree_sitter import Node

from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages import operators
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Clear,
    Declare,
    Forget,
    Scope,
    Spoil,
    Statement,
)

_BRANCHES = {
    *("if_statement", "elseif_clause", "else_clause", "for_statement", "while_statement"),
    *("switch_statement", "case_clause", "otherwise_clause", "try_statement", "catch_clause"),
}
_SETTERS = {"eval", "evalc", "evalin", "assignin", "load"}
_IN_PLAIN_MATLAB = (
    (r"(^|[ \t;])#", r"\1%"),
    (r"\bend(function|if|for|while|switch|_try_catch)\b", "end"),
    (
        r"(^|;)[ \t]{0,80}+([\w.]{1,80}+(?:\([^()\n]{0,80}+\))?)[ \t]*+(\.?[-+*/^])=([^;%\n]*+)",
        r"\1\2 = \2 \3 (\4)",
    ),
    (r"(?<=\d)\.(?=\.[*/^])", ""),  # The grammar stumbles over the first point in 2..^x.
    (r"!(?==|[ (]*\w)", "~"),
    (r"^(function[^(\n]*)(\(.*)", lambda head: head[1] + re.sub(r"=[^,()]*", "", head[2])),
    ("α", "alpha"),
    ("β", "beta"),
    ("[₀-₉]", lambda digit: unicodedata.normalize("NFKC", digit[0])),
)


def statements(text: str) -> list[Statement]:
    for pattern, replacement in _IN_PLAIN_MATLAB:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    body = (reader := _Matlab(tree_sitter_matlab.language(), text)).program()
    for scope in (s for s in body if isinstance(s, Scope)):
        scope.body.extend(reader.elsewhere.get("caller", [])[:1])
    return [*(found[0] for found in reader.elsewhere.values()), *body]


class _Matlab(operators.ArrayLanguage):
    NAME = "MATLAB"
    BLOCKS = frozenset({"function_definition", "class_definition", "block", *_BRANCHES})
    RUNS = frozenset({"binary_operator", "unary_operator", "postfix_operator", "range", "row"})
    BINDING: ClassVar = {**operators.BINDING, "'": operators.POWER}
    COMMENT = re.compile(r"%.*|\.\.\..*\n")
    POWERS_GROUP_RIGHT = False

    def __init__(self, grammar: object, text: str) -> None:
        super().__init__(grammar, text)
        self.elsewhere: dict[str, list[Statement]] = {}  # what is done to another workspace

    def statement(self, node: Node) -> Iterator[Statement]:
        line, kind, inner = self.line(node), node.type, parts(node)
        name = self.field(node, "name")
        if kind == "function_definition":
            given = (p for part in inner if part.type == "function_arguments" for p in parts(part))
            declared = [Declare(line, self.text(parameter)) for parameter in given]
            yield Scope(line, name, [*declared, *self.block(node.children)])
        elif kind == "class_definition":
            yield Scope(line, name, list(self.block(node.children)), ())
        elif kind == "property" and inner[-1].type == "default_value":
            yield from self.assignment(inner[0], parts(inner[-1])[0], line)
        elif kind == "assignment":
            yield from self.assignment(inner[0], inner[-1], line)
        elif kind == "function_call" and name in _SETTERS:
            arguments = self._call(program.variable(name, line), node).args
            yield from self._setter(name, [getattr(a, "value", None) for a in arguments], line)
        elif (
            kind in ("command", "identifier") and (words := self.text(node).split())[0] in _SETTERS
        ):
            yield from self._setter(words[0], [word.strip("'\"") for word in words[1:]], line)
        elif kind == "command":
            yield from self._command(self.text(node).split(), line)
        elif kind == "iterator":
            yield from program.spoiled(self.expression(inner[0]), program.IN_CONTROL_FLOW, line)
        elif kind in ("block", "properties", "methods"):
            yield from self.block(node.children)
        elif kind in _BRANCHES:
            yield from self.branch(node.children)

    def _setter(self, name: str, given: list[object], line: int) -> Iterator[Statement]:
        """A call that sets variables. Only arguments that are plain text tell which."""
        texts = [part if isinstance(part, str) else "" for part in given]
        loaded = [text for text in texts if text[:1] != "-"][1:]
        if name in ("evalin", "assignin"):
            workspace = "base" if texts[:1] == ["base"] else "caller"
            self.elsewhere.setdefault(workspace, []).append(program.sets_anything(name, line))
        elif name == "load" and loaded and all(map(str.isidentifier, loaded)):
            yield from (Spoil(line, program.variable(n, line), "is set by load") for n in loaded)
        elif name != "load" and len(texts) == 1 and texts[0]:
            yield from program.as_text(statements("\n" * (line - 1) + texts[0]), name)
        else:
            yield program.sets_anything(name, line)

    def _command(self, words: list[str], line: int) -> Iterator[Statement]:
        if words[0] == "syms":
            yield from (Declare(line, word) for word in words[1:] if word.isidentifier())
        elif words in (["clear"], ["clear", "all"], ["clearvars"]):
            yield Clear(line)
        elif words[0] in ("clear", "clearvars") and all(map(str.isidentifier, words[1:])):
            yield from (Forget(line, word) for word in words[1:])
        elif "=" in "".join(words):
            yield Spoil(line, program.variable(words[0], line), program.NOT_UNDERSTOOD)

    def translated(self, node: Node) -> ast.expr | None:
        line, inner = self.line(node), parts(node)
        match node.type:
            case "identifier":
                return program.variable(self.text(node), line)
            case "number":
                return program.number(self.text(node), line)
            case "string":
                return program.text(self.text(node)[1:-1].replace("''", "'"), line)
            case "spread_operator":
                return ast.Slice(lineno=line)
            case "parenthesis":
                return self.expression(inner[0])
            case "matrix":
                return self.matrix(self.rows(inner), line)
            case "multioutput_variable":
                return ast.Tuple(self.expressions(inner), lineno=line)
            case "function_call":
                return self._call(self.expression(inner[0]), node)
            case "field_expression":
                value = self.expression(inner[0])
                for field in inner[1:]:
                    name = field.child_by_field_name("name") or field
                    value = ast.Attribute(value, self.text(name), lineno=line)
                    if name.type != "identifier":  # t.(name) might be any field.
                        return program.indexed(value.value, [self.expression(name)], line)
                    value = value if name == field else self._call(value, field)
                return value
        return self.run(node) if node.type in self.RUNS else None

    def _call(self, function: ast.expr, node: Node) -> ast.Call:
        """Or an index: only the value of the name tells."""
        given = (argument for part in parts(node)[1:] for argument in parts(part))
        return ast.Call(function, self.expressions(given), [], lineno=self.line(node))
