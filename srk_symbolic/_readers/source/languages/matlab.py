"""MATLAB, with the commonest of Octave's additions."""

import ast
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import tree_sitter_matlab
from tree_sitter import Node

from conditions.bad_input import quoted
from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages import operators
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Clear,
    Damage,
    Declare,
    Exit,
    Forget,
    Scope,
    Statement,
)

_BRANCHES = {
    *("if_statement", "elseif_clause", "else_clause", "for_statement", "while_statement"),
    *("switch_statement", "case_clause", "otherwise_clause", "try_statement", "catch_clause"),
}
# These functions can change variables that the code does not name.
_REFLECTION = {"eval", "evalc", "evalin", "assignin"}
# The MATLAB grammar takes these Octave keywords for commands. Other Octave syntax fails to parse.
_UNKNOWN_BLOCKS = {"do", "until", "unwind_protect", "unwind_protect_cleanup", "end_unwind_protect"}


_STEP = re.compile(rb"(?<=[A-Za-z_\d)])(\+\+|--)(?![\d.])|(\+\+|--)(?=[ \t]*[A-Za-z_])")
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
    return _Matlab(text).program()


class _Matlab(operators.ArrayLanguage):
    NAME = "MATLAB"
    BLOCKS = frozenset({"function_definition", "class_definition", "block", *_BRANCHES})
    RUNS = frozenset({"binary_operator", "unary_operator", "postfix_operator", "range", "row"})
    BINDING: ClassVar = {**operators.BINDING, "'": operators.POWER}
    COMMENT = re.compile(r"%.*|\.\.\..*\n")
    POWERS_GROUP_RIGHT = False

    SETTERS = frozenset({"assignment", "iterator"})
    READERS = frozenset[str]()

    def __init__(self, text: str) -> None:
        super().__init__(tree_sitter_matlab.language(), text)
        self._reflections = list(islice(self._reflection(self._tree.root_node), 1))

    def program(self) -> list[Statement]:
        return [*self._steps(self._tree.root_node), *super().program(), *self._reflections]

    def _reflection(self, root: Node) -> Iterator[Statement]:
        pending = [root] if re.search("|".join(_REFLECTION), self.text(root)) else []
        while pending:
            pending += (node := pending.pop()).named_children[::-1]
            is_name = node.type in ("identifier", "command_name", "string_content")
            if is_name and self.text(node) in _REFLECTION:
                yield program.sets_anything(self.text(node), self.line(node))

    def _steps(self, scope: Node) -> Iterator[Statement]:
        """Report Octave's first ++ or -- as not followed. The grammar reads it as two signs."""
        for step in _STEP.finditer(self._data, scope.start_byte, scope.end_byte):
            self._check_time()
            node = self._tree.root_node.descendant_for_byte_range(step.start(), step.start() + 1)
            if node and not re.search("comment|string|continuation|command_arg", node.type):
                line = self.line(node)
                yield Damage(
                    line,
                    f"line {line}: ++ and -- are not followed",
                    self.words(node.parent or node),
                    True,
                )
                return

    def statement(self, node: Node) -> Iterator[Statement]:
        line, kind, inner = self.line(node), node.type, parts(node)
        name = self.field(node, "name")
        if kind == "function_definition":
            yield self._function(node, name)
        elif kind == "class_definition":
            yield Scope(line, name, list(self.block(node.children)), ())
        elif kind == "property" and inner[-1].type == "default_value":
            yield from self.assignment(inner[0], parts(inner[-1])[0], line)
        elif kind == "assignment":
            yield from self.assignment(inner[0], inner[-1], line)
        elif kind in ("command", "identifier"):
            yield from self._command(self.text(node).split(), line)
        elif kind == "function_call" and name in ("load", "clear", "clearvars"):
            yield program.sets_anything(name, line)
        elif kind in ("global_operator", "persistent_operator"):
            how = "keeps its value from elsewhere"
            yield from (program.spoiled(self.expression(part), how, line) for part in inner)
        elif kind in ("block", "properties", "methods"):
            yield from self.block(node.children)
        elif kind in _BRANCHES:
            if kind == "catch_clause" and inner and inner[0].type == "identifier":
                yield program.spoiled(self.expression(inner[0]), program.IN_CONTROL_FLOW, line)
            yield from self.branch(node.children)
        elif kind not in ("function_output", "function_arguments"):
            yield self.looked_at(node)

    def _function(self, node: Node, name: str) -> Scope:
        """Translate a function. Its variables are local, unless they are global or it is nested."""
        line, inner = self.line(node), parts(node)
        given = [p for part in inner if part.type == "function_arguments" for p in parts(part)]
        names = list(map(self.text, given))
        body = [*(Declare(line, n) for n in names), *self.block(node.children)]
        body += [*self._steps(node), *self._reflections]
        shared = " ".join(re.findall(r"\bglobal\b(.*)", self.text(node)))
        is_nested = node.parent is not None and node.parent.type in ("block", "function_definition")
        local = set() if is_nested else program.assigned(body, in_part=True)
        local -= set(re.findall(r"\w+", shared))
        return Scope(line, name, body, None, names, frozenset({*local, *names}))

    def _command(self, words: list[str], line: int) -> Iterator[Statement]:
        first, rest = words[0], words[1:]
        if first == "syms":
            yield from (Declare(line, word) for word in rest if word.isidentifier())
        elif words in (["clear"], ["clear", "all"], ["clearvars"]):
            yield Clear(line)
        elif first in ("clear", "clearvars") and all(map(str.isidentifier, rest)):
            yield from (Forget(line, word) for word in rest)
        elif first in ("load", "clear", "clearvars"):
            yield program.sets_anything(first, line)
        elif first in ("exit", "quit"):
            yield Exit(line)
        elif first in _UNKNOWN_BLOCKS or "=" in "".join(rest):
            message = f"line {line}: {quoted(' '.join(words))} is not understood"
            yield Damage(line, message, [program.EVERYTHING], is_parsed=True)
        else:  # Any other command may call a function.
            yield program.Assign(line, None, program.call(first, line))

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
        """Translate ``f(x)``, which is a call or an index, depending on the value of ``f``."""
        given, line = list[ast.expr](), self.line(node)
        for argument in (argument for part in parts(node)[1:] for argument in parts(part)):
            value, after = self.expression(argument), argument.next_sibling
            # MATLAB takes x = 1 for an option here, but Octave sets x.
            given.append(program.setting(value, line) if after and after.type == "=" else value)
        return ast.Call(function, given, [], lineno=line)
