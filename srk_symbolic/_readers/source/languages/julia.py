"""Translates Julia source to the statements of ``program``."""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import ClassVar

import tree_sitter_julia
from tree_sitter import Node

from conditions.bad_input import InputError, quoted
from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages import operators
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Assign,
    Declare,
    Keep,
    Scope,
    Statement,
    call,
)

_TYPE = re.compile(r"(T\d?|Float\d+|BigFloat|Rational|Real|Any|SA|Vector)(\{.*\})?")
_PLAIN_BLOCKS = {"module_definition", "compound_statement", "let_statement"}
_WRAPPERS = {"const_statement", "local_statement", "global_statement", "macro_argument_list"}
_BRANCHES = {
    *("if_statement", "elseif_clause", "else_clause", "for_statement", "while_statement"),
    *("try_statement", "catch_clause", "finally_clause"),
}
_NEVER_RUN = {
    *("macro_definition", "quote_statement", "quote_expression", "abstract_definition"),
    *("using_statement", "import_statement", "export_statement", "struct_definition"),
}
# Code under these macros is read as usual. Any other macro may set each name that it is given.
_PLAIN_MACRO = re.compile(
    r"(\w+\.)?@(inline|noinline|inbounds|muladd|fastmath|simd|show|assert|printf|info|warn|test"
    r"|testset|time|kwdef|doc)"
)
_TIMES = "⊗"  # The grammar cannot parse 2√3, so this operator is inserted for the product.


def statements(text: str) -> list[Statement]:
    return _Julia(re.sub(r"(?<=\d)√", f"{_TIMES}√", text)).program()


class _Julia(operators.ArrayLanguage):
    NAME = "Julia"
    BLOCKS = frozenset({"function_definition", *_PLAIN_BLOCKS, *_BRANCHES, *_NEVER_RUN})
    RUNS = frozenset(
        {f"{kind}_expression" for kind in ("binary", "unary", "juxtaposition", "adjoint", "range")}
        | {"matrix_row"}
    )
    BINDING: ClassVar = {
        **operators.BINDING,
        **{"=>": 1, "//": 5, "'": operators.POWER + 1},
        **dict.fromkeys(["", _TIMES], operators.JUXTAPOSED),
    }
    COMMENT = re.compile(r"#=(?s:.*?)=#|#.*")
    POWERS_GROUP_RIGHT = True
    SETTERS = frozenset({"assignment", "compound_assignment_expression", "let_binding"})
    READERS = frozenset(
        {"ternary_expression", "parenthesized_expression", "string_literal", "string_interpolation"}
        | {"comprehension_expression", "generator", "for_clause", "if_clause", "range_expression"}
        | {"vector_expression", "matrix_expression", "matrix_row", "splat_expression"}
        | {"juxtaposition_expression", "adjoint_expression", "argument_list"}
    )

    def __init__(self, text: str) -> None:
        super().__init__(tree_sitter_julia.language(), text)
        self._closures: list[Statement] = []
        self._macros = {f"@{name}" for name in re.findall(r"\bmacro +(\w+)", text)}

    def statement(self, node: Node) -> Iterator[Statement]:
        line, kind, inner = self.line(node), node.type, parts(node)
        if kind == "function_definition" and inner:
            yield self._function(node, inner[0], list(self.block(node.children[2:])))
        elif kind == "struct_definition":
            yield from (s for s in self.block(inner[1:]) if isinstance(s, Scope))
        elif kind in ("assignment", "let_binding") and len(inner) == 3:
            yield from self._assignment(inner[0], inner[2], line)
        elif kind == "let_statement":
            yield from self._let(node)
        elif kind == "compound_assignment_expression":
            target, value = self.expression(inner[0]), self.expression(inner[2])
            sign = self.text(inner[1])[:-1].replace("//", "/")
            value = value if sign == "." else call(f"<{sign}>", line, target, value)
            yield Assign(line, target, value, in_place=sign[0] == ".")
        elif kind == "macrocall_expression" and self.text(inner[0]) in ("@variables", "@syms"):
            yield from (Declare(line, name) for name in re.findall(r"\w+", self.text(inner[-1])))
        elif kind == "macrocall_expression" and _PLAIN_MACRO.fullmatch(self.text(inner[0])):
            is_scope = self.text(inner[0]) == "@testset"
            yield from self.branch(inner[1:]) if is_scope else self.block(inner[1:])
        elif kind in (*_PLAIN_BLOCKS, *_WRAPPERS, "return_statement"):
            yield from self.block(node.children)
        elif kind in _BRANCHES:
            if kind == "catch_clause" and inner and inner[0].type == "identifier":
                yield program.spoiled(self.expression(inner[0]), program.IN_CONTROL_FLOW, line)
            yield from self.branch(node.children)
        elif kind == "binary_expression" and self.text(inner[1]) in ("&&", "||"):
            yield from self.branch([inner[0], inner[2]])
        elif kind == "parenthesized_expression":
            yield from self.block(inner)
        elif kind not in _NEVER_RUN:
            yield self.looked_at(node)
            if re.search(r"\b(return|exit)\b", self.text(node)) and "string" not in kind:
                yield program.Exit(line)

    def _let(self, node: Node) -> Iterator[Statement]:
        """Translate a let block. Its variables are restored afterwards, except a tableau's."""
        line, body = self.line(node), list(self.block(node.children))
        names = program.assigned(body)
        # A tableau's variables keep their values, unless later code reads the outer ones.
        if program.is_tableau(names):
            kept = {n for n in names if program.COEFFICIENT.fullmatch(n) or n == "name"}
            later = self.between(node.end_byte, node.end_byte + 200_000)
            names -= {n for n in kept if not _is_read_first(n, later)}
        names -= {*re.findall(r"\bglobal +(\w+)", self.text(node))}
        bound = {self.text(parts(p)[0]) for p in parts(node) if p.type == "let_binding"}
        if _is_local(node):  # Inside a local scope, a let assigns to the outer variables.
            names &= bound | {*re.findall(r"\blocal +(\w+)", self.text(node))}
        # The old values can be restored for certain only if the body defines no function.
        sure = set() if any(isinstance(s, Scope) for s in body) else bound
        yield from (Keep(line, name, f"{node.start_byte}::{name}") for name in sorted(names))
        yield from body
        for name in sorted(names):
            doubt = "" if name in sure else program.SHADOWED
            yield Keep(line, f"{node.start_byte}::{name}", name, doubt)

    def _assignment(self, left: Node, right: Node, line: int) -> Iterator[Statement]:
        if _signature(left).type == "call_expression":
            yield self._function(left.parent or left, left, list(self.block([right])))
            return
        if right.type == "assignment":
            yield from self.statement(right)
            right = parts(right)[0]
        target, value = self.expression(left), self.expression(right)
        if left.type == "tuple_expression" and isinstance(target, ast.Call):  # (; a, b) = value
            for name in (keyword.arg or "" for keyword in target.keywords):
                field = ast.Attribute(value, name, lineno=line)
                yield Assign(line, program.variable(name, line), field)
        else:
            yield from program.assignments(target, value, line)

    def _function(self, node: Node, head: Node, body: list[Statement]) -> Scope:
        """Translate a function. One inside another function or a let may set outer variables."""
        line, found = self.line(head), parts(_signature(head))
        given = [p for part in found[1:] for p in parts(part)]
        names = [match[0] if (match := re.match(r"\w+", self.text(p))) else "" for p in given]
        name = self.text(found[0] if found else head).split("{")[0]
        defaults = [
            Assign(line, program.variable(parameter, line), self.expression(parts(p)[-1]))
            for parameter, p in zip(names, given, strict=True)
            if parameter and p.type in ("named_argument", "assignment")
        ]
        shared = " ".join(re.findall(r"\bglobal\b([^=\n]*)", self.text(node)))
        local = set() if _is_local(node) else program.assigned(body)
        local = local - set(re.findall(r"\w+", shared)) | set(names)
        declared = [Declare(line, parameter) for parameter in names if parameter]
        places = [] if any("..." in self.text(p) for p in given) else names
        return Scope(line, name, [*declared, *body], None, places, frozenset(local), defaults)

    def _unknown(self, node: Node) -> ast.expr:
        """Translate a macro call or a closure, which may change any name that it mentions.

        A closure may do so at any later time.
        """
        line, reason = self.line(node), f"{quoted(self.text(node))} is not read"
        names = [program.variable(word, line) for word in self.words(node)]
        is_macro = node.type == "macrocall_expression"
        if is_macro and (macro := self.text(parts(node)[0])) in self._macros:
            self._closures.append(program.sets_anything(macro, line))
        if is_macro and self.text(parts(node)[0]) in ("@.", "@views", "@view", "@unpack"):
            left = re.split(r"(?<![=<>!])=(?!=)", self.text(node))[:-1]
            changed = [name for name in names if any(name.id in part for part in left)]
        else:
            changed = names if is_macro or re.search(r"(?<![=<>!])=(?!=)", self.text(node)) else []
        value = program.unreadable(reason, line, *names)
        value.args += [program.setting(name, line) for name in changed]
        if not is_macro:
            self._closures.append(Scope(line, "<closure>", [Assign(line, None, value)]))
        return value

    def block(self, nodes: Iterable[Node]) -> Iterator[Statement]:
        for statement in super().block(nodes):
            yield statement
            while self._closures:
                yield self._closures.pop()

    def translated(self, node: Node) -> ast.expr | None:
        line, inner = self.line(node), parts(node)
        if self.is_run(node):
            return self.run(node)
        match node.type:
            case "identifier" | "macro_identifier" if self.text(node) in ("eval", "@eval", "Main"):
                self._closures.append(program.sets_anything(self.text(node), line))
            case "for_binding":
                items = call("<item>", line, self.expression(inner[-1]))
                return program.setting(self.expression(inner[0]), line, items)
            case "identifier":
                return program.variable(self.text(node), line)
            case "integer_literal" | "float_literal":
                digits = self.text(node).replace("_", "").replace("f", "e")
                return program.number(digits, line)
            case "string_literal" | "quote_expression" if not any(map(parts, inner)):
                return program.text("".join(map(self.text, inner)), line)
            case "prefixed_string_literal" if self.text(inner[0]) == "big":
                return call("big", line, program.text(self.text(inner[-1]), line))
            case "operator" if self.text(node) == ":":
                return ast.Slice(lineno=line)
            case "typed_expression" | "parametrized_type_expression":
                return self.expression(inner[0])
            case "parenthesized_expression" | "argument_list" | "macro_argument_list" if (
                len(inner) == 1
            ):
                return self.expression(inner[0])
            case "macrocall_expression" if re.match("@[SM](Vector|Matrix|Array)", self.text(node)):
                return self.expression(inner[-1])
            case "macrocall_expression" | "arrow_function_expression" | "function_definition":
                self.expression(inner[0])
                return self._unknown(node)
            case "call_expression" if inner[-1].type == "do_clause":
                return self._unknown(node)
            case "field_expression":
                return ast.Attribute(self.expression(inner[0]), self.text(inner[1]), lineno=line)
            case "matrix_expression" | "vector_expression":
                rows = self.rows(inner, row_ends=";,")
                if any(child.type == "," for child in node.children):
                    if any(len(row) > 1 for row in rows):
                        raise InputError("both commas and spaces part the entries")
                    return call("<vector>", line, *(row[0] for row in rows))
                return self.matrix(rows, line)
            case "index_expression" if _TYPE.fullmatch(self.text(inner[0])):
                return self.expression(inner[1])
            case "index_expression" if inner[1].type == "vector_expression":
                index = self.expressions(parts(inner[1]))
                return program.indexed(self.expression(inner[0]), index, line)
            case "tuple_expression" | "open_tuple":
                found = self._call(program.variable("<tuple>", line), node)
                return found if found.keywords else ast.Tuple(found.args, lineno=line)
            case "call_expression" if inner[1].type == "argument_list":
                return self._call(self.expression(inner[0]), inner[1])
            case "broadcast_call_expression":
                arguments = self.expressions(parts(inner[1]))
                return call("map", line, self.expression(inner[0]), *arguments)
        return None

    def _call(self, function: ast.expr, arguments: Node) -> ast.Call:
        found = ast.Call(function, [], [], lineno=self.line(arguments))
        semicolon = next((c.start_byte for c in arguments.children if c.type == ";"), None)
        for node in parts(arguments):
            if node.type in ("named_argument", "named_field"):
                name, *_, value = parts(node)
                found.keywords.append(ast.keyword(self.text(name), self.expression(value)))
            elif node.type == "splat_expression":
                found.keywords.append(ast.keyword(None, self.expression(parts(node)[0])))
            elif semicolon is not None and node.start_byte > semicolon:
                name_alone = self.text(node).rpartition(".")[2]
                found.keywords.append(ast.keyword(name_alone, self.expression(node)))
            else:
                match self.expression(node):
                    case ast.Call(ast.Name("<=>>"), [ast.Constant(str(key)), item]):
                        found.keywords.append(ast.keyword(key, item))
                    case other:
                        found.args.append(other)
        return found


def _is_read_first(name: str, text: str) -> bool:
    found = re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)([ \t]*=(?!=))?", re.sub("#.*", "", text))
    return bool(found and not found[1])


def _is_local(node: Node) -> bool:
    outer = node.parent
    while outer and outer.type not in ("function_definition", "let_statement", "assignment"):
        outer = outer.parent
    return outer is not None


def _signature(node: Node) -> Node:
    """The call in a function's head, without its return type and where clause."""
    while node.type in ("signature", "where_expression", "typed_expression") and parts(node):
        node = parts(node)[0]
    return node
