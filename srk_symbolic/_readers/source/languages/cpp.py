"""The statements of C and C++."""

import ast
import re
from collections.abc import Iterable, Iterator

from tree_sitter import Node

from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages.cpp_declarations import CDeclarations, label
from srk_symbolic._readers.source.languages.cpp_expressions import last_name
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Assign,
    Damage,
    Forget,
    Keep,
    Statement,
    call,
)

_TYPES = {"struct_specifier", "class_specifier"}
_PLAIN_BLOCKS = {
    *("namespace_definition", "declaration_list", "linkage_specification", "compound_statement"),
    *("template_declaration", "field_declaration_list", "field_initializer_list"),
}
_BRANCHES = {
    *("if_statement", "else_clause", "for_statement", "for_range_loop", "while_statement"),
    *("do_statement", "switch_statement", "case_statement", "try_statement", "catch_clause"),
    *("preproc_if", "preproc_ifdef", "preproc_else", "preproc_elif"),
}
_NO_EFFECT = {
    *("preproc_include", "using_declaration", "access_specifier", "static_assert_declaration"),
    *("template_parameter_list", "friend_declaration", "break_statement", "continue_statement"),
    *("namespace_identifier", "string_literal", "preproc_defined", "union_specifier"),
}
_PARTS_OF_LOOP = ("declarator", "right", "body")
# The braces of extern "C" open and close under different #ifdefs, which the grammar cannot parse.
_LINKAGE = re.compile(r'#\s*ifdef __cplusplus\s+(extern "C"\s*\{|\}).*\s+#\s*endif')


def statements(text: str) -> list[Statement]:
    text = "\n".join(map(str.rstrip, text.split("\n")))  # The grammar allows no space after #endif.
    return _Cpp(_LINKAGE.sub(lambda match: "\n" * match[0].count("\n"), text)).program()


class _Cpp(CDeclarations):
    BLOCKS = frozenset({"function_definition", *_TYPES, *_PLAIN_BLOCKS, *_BRANCHES})

    def block(self, nodes: Iterable[Node]) -> Iterator[Statement]:
        for statement in super().block(nodes):
            yield statement
            while self._closures:
                yield self._closures.pop()

    def statement(self, node: Node) -> Iterator[Statement]:
        line, kind, inner = self.line(node), node.type, parts(node)
        if kind not in self.BLOCKS and not kind.startswith("preproc") and self._wild:
            yield from self._wild_macros(node)
        if kind == "function_definition":
            yield self._function(node, last_name(self.field(node, "declarator").split("(")[0]))
        elif kind in _TYPES:
            yield from self._struct(node, self.field(node, "name"))
        elif kind in ("type_definition", "alias_declaration"):
            name = self.field(node, "declarator") or self.field(node, "name")
            marks = "*" if re.search(r"[*&\[(]", name) else ""
            name, is_struct = last_name(name.split("[")[0]), any(p.type in _TYPES for p in inner)
            self._aliases[name] = (name if is_struct else self.field(node, "type")) + marks
            yield from (
                s for part in inner if part.type in _TYPES for s in self._struct(part, name)
            )
        elif kind == "namespace_alias_definition":
            self._aliases[self.text(inner[0])] = self.text(inner[-1])
        elif kind == "using_declaration" and "namespace" not in self.text(node).split():
            *owners, name = self._qualified(self.text(inner[-1]))
            meant, seen = self._variable([*owners, name], line), self._variable([name], line)
            if self._names.is_declared(name) and program.dotted(meant) != program.dotted(seen):
                yield from self._declare(name, meant, line)
        elif kind == "namespace_definition":
            with self._names.within(*re.findall(r"\w+", self.field(node, "name"))):
                yield from self.block(node.children)
        elif kind in ("declaration", "field_declaration"):
            yield from self.block(part for part in inner if part.type in _TYPES)
            for declarator in node.children_by_field_name("declarator"):
                yield from self._declaration(node, declarator)
        elif kind == "enumerator" and len(inner) == 2:
            value = call("<whole>", line, self.expression(inner[1]))
            yield from self._declare(self.text(inner[0]), value, line)
        elif kind == "enum_specifier":
            is_scoped = any(child.type in ("class", "struct") for child in node.children)
            name = self.field(node, "name")
            self._open_enums.update(() if is_scoped or not name else [name])
            with self._names.within(*([name] if is_scoped else [])):
                yield from self.block(node.children)
        elif kind == "field_initializer":
            yield self._initialiser(inner[0], inner[-1])
        elif kind in ("preproc_def", "preproc_function_def"):
            yield from self._define(node)
        elif kind == "preproc_call":
            if self.text(inner[0]).endswith("undef"):
                self._undefine("".join(self.words(inner[-1])[:1]))
        elif kind in ("goto_statement", "labeled_statement"):
            yield Damage(line, f"line {line}: goto is not followed", self.words(node), True)
        elif kind == "for_range_loop":
            yield from program.uncertain(self._range_loop(node))
        elif kind == "return_statement" and inner:
            yield Assign(line, None, self._typed(self._returned, inner[0]))
        elif kind.endswith("_expression"):
            yield from self._effects(node)
        elif kind == "compound_statement":
            yield from self._inner_braces(node)
        elif kind == "declaration_list":
            yield from self.block(node.children)
            yield from self._leaving_scope(inner)
        elif kind in (*_PLAIN_BLOCKS, "expression_statement", "enumerator_list"):
            yield from self.block(node.children)
        elif kind.startswith("preproc_") and kind in _BRANCHES:
            is_guard = re.match(r"#\s*ifndef (\w+).*\s+#\s*define \1\s*\n", self.text(node)[:500])
            outer, self._is_conditional = self._is_conditional, self._is_conditional or not is_guard
            yield from self.block(node.children[2:]) if is_guard else self.branch(node.children[1:])
            self._is_conditional = outer
        elif kind in _BRANCHES or kind in ("condition_clause", "init_statement"):
            with self._names.within(
                *[label(node)] if kind.endswith("statement") and kind in _BRANCHES else []
            ):
                yield from self.branch(node.children)
        elif kind not in (*_NO_EFFECT, "enumerator", "return_statement"):
            yield self.looked_at(node)

    def _range_loop(self, node: Node) -> Iterator[Statement]:
        declarator, items, body = (node.children_by_field_name(f)[0] for f in _PARTS_OF_LOOP)
        line = self.line(node)
        value: ast.expr = call("<item>", line, self.expression(items))
        if "&" in self.text(declarator):
            is_read = "const" in self.between(node.start_byte, declarator.start_byte)
            value = call("<view>" if is_read else "<address>", line, value)
        with self._names.within(label(node)):
            for name in self.words(declarator):
                yield from self._declare(name, value, line)
            yield from self.block([body])

    def _inner_braces(self, node: Node) -> Iterator[Statement]:
        """Translate a block in braces, whose variables must not be taken for outer ones.

        A variable that hides an outer one is unknown afterwards, unless the block holds a tableau.
        """
        with self._names.within(label(node)):
            yield from self.block(node.children)
        yield from (own := list(self._leaving_scope(parts(node))))
        if not program.is_tableau(local.name for local in own):
            shadows = (local for local in own if self._names.is_visible(local.name))
            yield from (Keep(line, name, name, program.SHADOWED) for line, name, _ in shadows)

    def _leaving_scope(self, body: list[Node]) -> Iterator[Forget]:
        doubt = "is declared in another namespace or block; declare it for this tableau too"
        for declaration in (node for node in body if node.type == "declaration"):
            for declarator in declaration.children_by_field_name("declarator"):
                yield Forget(self.line(declarator), self._declared(declarator)[0], doubt)

    def _effects(self, node: Node) -> Iterator[Statement]:
        line, inner, sign = self.line(node), parts(node), self.field(node, "operator")
        if node.type == "assignment_expression":
            source = inner[1]
            if source.type == node.type:  # a = b = 1
                yield from self._effects(source)
                source = parts(source)[0]
            target, value = self.expression(inner[0]), self._passed(source)
            value = value if sign == "=" else call(f"<{sign[:-1]}>", line, target, value)
            yield Assign(line, target, value)
        elif node.type == "comma_expression":
            yield from self.block(inner)
        else:
            yield self.looked_at(node)
            if re.match(r"(std::)?(exit|_Exit|longjmp)\b", self.text(node)):
                yield program.Exit(line)
