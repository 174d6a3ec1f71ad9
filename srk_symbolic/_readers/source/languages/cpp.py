"""The declarations and statements of C and C++."""

import ast
import re
from collections.abc import Iterator

from tree_sitter import Node

from conditions.bad_input import quoted
from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages.cpp_expressions import CExpressions, last_name
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Assign,
    Declare,
    Forget,
    Scope,
    Spoil,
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
_MUTATORS = re.compile(r"mem(cpy|set|move)|copy(_n)?|fill(_n)?|swap|iota|transform|reverse")
# The braces of extern "C" open and close in different branches, which no grammar can follow.
_LINKAGE = re.compile(r'#\s*ifdef __cplusplus\s+(extern "C"\s*\{|\}).*\s+#\s*endif')


def statements(text: str) -> list[Statement]:
    text = "\n".join(map(str.rstrip, text.split("\n")))  # The grammar allows no space after #endif.
    return _Cpp(_LINKAGE.sub(lambda match: "\n" * match[0].count("\n"), text)).program()


class _Cpp(CExpressions):
    BLOCKS = frozenset({"function_definition", *_TYPES, *_PLAIN_BLOCKS, *_BRANCHES})

    _returned = ""  # the type that the present function returns

    def statement(self, node: Node) -> Iterator[Statement]:
        line, kind, inner = self.line(node), node.type, parts(node)
        if kind == "function_definition":
            yield self._function(node, last_name(self.field(node, "declarator").split("(")[0]))
        elif kind in _TYPES:
            yield from self._struct(node, self.field(node, "name"))
        elif kind in ("type_definition", "alias_declaration"):
            name = self.field(node, "declarator") or self.field(node, "name")
            self._aliases[name] = self.field(node, "type")
            yield from (
                s for part in inner if part.type in _TYPES for s in self._struct(part, name)
            )
        elif kind in ("declaration", "field_declaration"):
            yield from self.block(part for part in inner if part.type in _TYPES)
            for declarator in node.children_by_field_name("declarator"):
                yield from self._declaration(node, declarator)
        elif kind == "enumerator" and len(inner) == 2:
            target, value = self.expressions(inner)
            yield Assign(line, target, call("<whole>", line, value))
        elif kind == "field_initializer" and inner[-1].type == "initializer_list":
            yield from self.assignment(inner[0], inner[-1], line)
        elif kind == "field_initializer" and len(parts(inner[-1])) == 1:
            yield from self.assignment(inner[0], parts(inner[-1])[0], line)
        elif kind == "preproc_def" and len(inner) == 2:
            yield Assign(line, self.expression(inner[0]), self._macro(inner[1]))
        elif kind == "return_statement" and inner:
            yield Assign(line, None, self._typed(self._returned, inner[0]))
        elif kind.endswith("_expression"):
            yield from self._effects(node)
        elif kind in ("declaration_list", "compound_statement"):
            yield from self.block(node.children)
            yield from self._leaving_scope(inner)
        elif kind in (*_PLAIN_BLOCKS, "expression_statement", "enum_specifier", "enumerator_list"):
            yield from self.block(node.children)
        elif kind in _BRANCHES:
            is_guard = re.match(r"#\s*ifndef (\w+).*\s+#\s*define \1\s*\n", self.text(node)[:500])
            yield from self.block(node.children) if is_guard else self.branch(node.children)

    def _leaving_scope(self, body: list[Node]) -> Iterator[Forget]:
        doubt = "is declared in another namespace or block; declare it for this tableau too"
        for declaration in (node for node in body if node.type == "declaration"):
            for declarator in declaration.children_by_field_name("declarator"):
                yield Forget(self.line(declarator), self._declared(declarator)[0], doubt)

    def _function(self, node: Node, name: str) -> Scope:
        line, head = self.line(node), self.field(node, "declarator")
        outer, self._returned = self._returned, self.field(node, "type") or head.split("->")[-1]
        given = re.findall(r"(\w+)\s*(?:\[[^,)]*)?[,)]", head.partition("(")[2][:2000])
        # Whatever the grammar made of the head, it assigns nothing.
        inner = (part for part in parts(node) if part.type in _PLAIN_BLOCKS)
        body = [*(Declare(line, parameter) for parameter in given), *self.block(inner)]
        self._returned = outer
        owner = re.search(r"(\w+)(?:<[^()]*>)?::\w+\s*\(", head[:500])
        is_getter = owner and re.match("(?i)get|make|build|create|coeff|tableau", name)
        return Scope(line, owner[1] if owner and is_getter else name, body)

    def _struct(self, node: Node, name: str) -> Iterator[Statement]:
        if body := node.child_by_field_name("body"):
            fields = (part for part in parts(body) if part.type == "field_declaration")
            self._members[name] = {
                self._declared(declarator)[0]: self.field(field, "type")
                for field in fields
                for declarator in field.children_by_field_name("declarator")
                if not self.text(field).startswith("static") and "(" not in self.text(declarator)
            }
            bases = (
                p for part in parts(node) if part.type == "base_class_clause" for p in parts(part)
            )
            names = [last_name(self.text(base)) for base in bases]
            yield Scope(self.line(node), name, list(self.block([body])), names)

    def _declared(self, node: Node) -> tuple[str, list[Node | None]]:
        """The name in a declarator, and the sizes behind it."""
        sizes: list[Node | None] = []
        while node.type.endswith("_declarator") and parts(node):
            if node.type == "array_declarator":
                sizes.insert(0, node.child_by_field_name("size"))
            node = node.child_by_field_name("declarator") or parts(node)[-1]
        return last_name(self.text(node)), sizes

    def _declaration(self, node: Node, declarator: Node) -> Iterator[Statement]:
        line, kind = self.line(declarator), self.field(node, "type")
        name, sizes = self._declared(declarator)
        given = declarator.child_by_field_name("value")
        after = declarator.next_named_sibling
        given = given or (after if after in node.children_by_field_name("default_value") else None)
        if "(" in self.text(declarator) and not given:  # A function is announced.
            return
        body = given and (given.child_by_field_name("function") or given)
        if body and body.type == "lambda_expression":
            yield self._function(body, name)
        value = self._typed(kind, given, len(sizes))
        if sizes:
            bounds = (self.expression(s) if s else program.text("", line) for s in sizes)
            value = call("<sized>", line, value, *bounds)
        yield Assign(line, program.variable(name, line), value)
        is_alias = (
            self.text(declarator)[:1] in "&*" and "const" not in self.text(node).split("=")[0]
        )
        if given and is_alias:
            yield Spoil(line, self._pointee(given), "may be changed through a pointer or reference")

    def _pointee(self, node: Node) -> ast.expr:
        found = self.expression(parts(node)[0] if node.type == "pointer_expression" else node)
        if isinstance(found, ast.Call) and isinstance(found.func, ast.Attribute):  # x.begin()
            return found.func.value
        return found

    def _macro(self, node: Node) -> ast.expr:
        """A macro is pasted in as text, so only one in brackets has a value of its own."""
        line, body = self.line(node), self.text(node).split("//")[0].strip()
        inner = _Cpp(f"auto x = {body};")
        root = inner._tree.root_node
        given = root.named_descendant_for_byte_range(9, 9 + len(body.encode()))
        if root.has_error or not given or given.type == "binary_expression":
            return program.unreadable(f"the macro {quoted(body)} needs brackets around it", line)
        return call("<auto>", line, ast.increment_lineno(inner.expression(given), line - 1))

    def _effects(self, node: Node) -> Iterator[Statement]:
        line, inner, sign = self.line(node), parts(node), self.field(node, "operator")
        if node.type == "assignment_expression":
            source = inner[1]
            if source.type == node.type:  # a = b = 1
                yield from self._effects(source)
                source = parts(source)[0]
            target, value = self.expression(inner[0]), self.expression(source)
            value = value if sign == "=" else call(f"<{sign[:-1]}>", line, target, value)
            yield Assign(line, target, value)
        elif node.type == "update_expression" or sign == "<<":
            while inner[0].type == "binary_expression":
                inner = parts(inner[0])
            yield Spoil(line, self.expression(inner[0]), program.NOT_UNDERSTOOD)
        elif node.type == "call_expression":
            yield Assign(line, None, self.expression(node))
            changes_all = _MUTATORS.fullmatch(last_name(self.text(inner[0])))
            changed = [a for a in parts(inner[-1]) if changes_all or a.type == "pointer_expression"]
            if inner[0].type == "field_expression":
                yield Spoil(line, self.expression(parts(inner[0])[0]), program.METHOD_CALLED)
            yield from (Spoil(line, self._pointee(part), program.MUTATED) for part in changed)
        else:
            yield from self.block(inner) if node.type == "comma_expression" else self.branch(inner)
