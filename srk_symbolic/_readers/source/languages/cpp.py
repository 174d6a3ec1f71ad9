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
    Keep,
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


def _label(braces: Node) -> str:
    return f"{{{braces.start_byte}}}"


class _Cpp(CExpressions):
    BLOCKS = frozenset({"function_definition", *_TYPES, *_PLAIN_BLOCKS, *_BRANCHES})

    _returned = ""  # the type that the present function returns

    def statement(self, node: Node) -> Iterator[Statement]:
        line, kind, inner = self.line(node), node.type, parts(node)
        if kind in ("expression_statement", "return_statement", "condition_clause"):
            yield from self._hidden_changes(node)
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
            with self._names.within(*[name] * is_scoped):
                yield from self.block(node.children)
        elif kind == "field_initializer" and inner[-1].type == "initializer_list":
            yield from self.assignment(inner[0], inner[-1], line)
        elif kind == "field_initializer" and len(parts(inner[-1])) == 1:
            yield from self.assignment(inner[0], parts(inner[-1])[0], line)
        elif kind == "preproc_def" and len(inner) == 2:
            yield Assign(line, program.variable(self.text(inner[0]), line), self._macro(inner[1]))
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
        elif kind in _BRANCHES:
            is_guard = re.match(r"#\s*ifndef (\w+).*\s+#\s*define \1\s*\n", self.text(node)[:500])
            yield from self.block(node.children) if is_guard else self.branch(node.children)

    def _hidden_changes(self, statement: Node) -> Iterator[Statement]:
        """What is changed in the middle of an expression, as by ``y = i++`` or ``(x = 2)``."""
        pending = [(part, statement.type == "expression_statement") for part in parts(statement)]
        while pending:
            node, is_followed = pending.pop()
            is_assignment = node.type == "assignment_expression"
            if not is_followed and (is_assignment or node.type == "update_expression"):
                yield Spoil(
                    self.line(node), self.expression(parts(node)[0]), program.NOT_UNDERSTOOD
                )
            for part in parts(node) if node.type not in ("lambda_expression", *_TYPES) else ():
                is_chain = node.type == "comma_expression" or (
                    is_assignment and part.type == node.type
                )
                pending.append((part, is_followed and is_chain))

    def _inner_braces(self, node: Node) -> Iterator[Statement]:
        """Unless they hold a tableau, a variable of theirs must not pass for a block outside."""
        with self._names.within(_label(node)):
            yield from self.block(node.children)
        yield from (own := list(self._leaving_scope(parts(node))))
        if not program.is_tableau(local.name for local in own):
            shadows = (local for local in own if self._names.is_visible(local.name))
            yield from (Keep(line, name, name, program.SHADOWED) for line, name, _ in shadows)

    def _declare(self, written: str, value: ast.expr, line: int) -> Iterator[Statement]:
        *owners, name = self._qualified(written)
        yield from self._names.declare(name, line, *owners)
        yield Assign(line, program.variable(name, line), value)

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
        body: list[Statement] = []
        owners = self._qualified(head.split("(")[0])[:-1]
        with self._names.within(*owners), self._names.apart(_label(node), is_function=True):
            # The members of its struct hide the variables outside.
            fields = self._fields.get(owners[-1], []) if owners else []
            for field in filter(self._names.is_visible, fields):
                body += self._declare(field, self._member(owners, field, line), line)
            for parameter in given:
                body += [*self._names.declare(parameter, line), Declare(line, parameter)]
            body += self.block(child for part in inner for child in part.children)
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
            yield from self._names.declare(name, self.line(node))
            self._fields.pop(name, None)
            with self._names.apart(name, is_function=False):
                members = list(self.block([body]))
            self._fields[name] = [
                program.dotted(s.target) for s in members if isinstance(s, Assign) and s.target
            ]
            yield Scope(self.line(node), name, members, names)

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
        yield from self._hidden_changes(declarator)
        owner = re.match(r"[\w:<>]+::", self.text(declarator)[:500])
        written = f"{owner[0] if owner else ''}{name}"
        with self._names.within(*self._qualified(written)[:-1]):
            value = self._typed(kind, given, len(sizes))
        if sizes:
            bounds = (self.expression(s) if s else program.text("", line) for s in sizes)
            value = call("<sized>", line, value, *bounds)
        yield from self._declare(written, value, line)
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
        inner._names, inner._members, inner._aliases = self._names, self._members, self._aliases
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
