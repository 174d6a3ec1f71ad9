"""The variables, functions and structs that C and C++ declare."""

import ast
import re
from collections.abc import Iterator

from tree_sitter import Node

from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages.cpp_expressions import last_name
from srk_symbolic._readers.source.languages.cpp_macros import CMacros
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Assign,
    Damage,
    Declare,
    Keep,
    Scope,
    Statement,
    call,
)

_BODIES = {"compound_statement", "field_initializer_list", "try_statement"}
_CAST_TO_POINTER = re.compile(r"const_cast|\(\s*\w+\s*[*&]+\s*\)")


def label(braces: Node) -> str:
    return f"{{{braces.start_byte}}}"


class CDeclarations(CMacros):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._returned = ""  # the type that the present function returns
        self._open: set[str] = set()  # structs whose data can change even when they are const

    def _declare(
        self, written: str, value: ast.expr, line: int, *, is_constant: bool = False
    ) -> Iterator[Statement]:
        *owners, name = self._qualified(written)
        if name in self._macros:
            yield Damage(line, f"line {line}: a macro renames {name}", [program.EVERYTHING], True)
        yield from self._names.declare(name, line, *owners)
        yield Assign(line, program.variable(name, line), value, False, True, is_constant)

    def _declared(self, node: Node) -> tuple[str, list[Node | None]]:
        """The name in a declarator, and the array sizes that follow the name."""
        sizes: list[Node | None] = []
        for part in (layers := _layers(node)):
            sizes[:0] = (
                [part.child_by_field_name("size")] if part.type == "array_declarator" else []
            )
        return last_name(self.text(layers[-1])), sizes

    def _is_pointer(self, declaration: Node, declarator: Node) -> bool:
        """Whether the declarator declares a pointer or a reference."""
        kinds = " ".join(part.type for part in _layers(declarator))
        kind = self._resolved(self.field(declaration, "type"))
        return bool(re.search("pointer|reference|binding", kinds) or re.search("[*&]", kind))

    def _is_constant(self, declaration: Node) -> bool:
        """Whether const keeps the value from being changed, and not just a pointer to it."""
        words = {self.text(part) for part in declaration.children if part.type == "type_qualifier"}
        kind = self._resolved(self.field(declaration, "type"))
        is_open = bool(re.search("[*&]|span|auto", kind)) or last_name(kind) in self._open
        return bool(words & {"const", "constexpr"}) and not is_open

    def _declaration(self, node: Node, declarator: Node) -> Iterator[Statement]:
        line, kind = self.line(declarator), self.field(node, "type")
        name, sizes = self._declared(declarator)
        given = declarator.child_by_field_name("value")
        after = declarator.next_named_sibling
        given = given or (after if after in node.children_by_field_name("default_value") else None)
        if "(" in self.text(declarator) and not given:
            # The grammar takes T x(y) for a function, even if y is a variable.
            words = re.findall(r"\b[^\W\d]\w*", self.text(declarator).partition("(")[2])
            if words and (words[0] in self._macros or self._is_variable(words[0])):
                used = (self._variable([word], line) for word in words)
                value: ast.expr = program.unreadable("its arguments are not read", line, *used)
                yield from self._declare(name, value, line)
            return
        owner = re.match(r"[\w:<>]+::", self.text(declarator)[:500])
        written = f"{owner[0] if owner else ''}{name}"
        body = given and (given.child_by_field_name("function") or given)
        if given and body and body.type == "lambda_expression":
            yield self._function(body, name)
            if given != body:
                called = call(name, line, *self.expressions(parts(parts(given)[-1])))
                yield from self._declare(
                    written, program.unread("it is not run", line, called), line
                )
            return
        with self._names.within(*self._qualified(written)[:-1]):
            value = self._typed(kind, given, len(sizes))
        is_pointer, is_constant = self._is_pointer(node, declarator), self._is_constant(node)
        if given and is_pointer and given.type != "string_literal":
            is_list = given.type in ("initializer_list", "argument_list")
            sources = self.expressions(parts(given) if is_list else [given])
            is_view = "const" in self.between(node.start_byte, declarator.start_byte) and not sizes
            value = call("<view>" if is_view else "<address>", line, *sources)
        elif sizes:
            bounds = (self.expression(s) if s else program.text("", line) for s in sizes)
            value = call("<sized>", line, value, *bounds)
        elif given and not self._is_value(kind):
            value = call("<perhaps view>", line, value)
        if bound := [part for part in _layers(declarator) if "binding" in part.type]:
            for each in self.words(bound[0]):
                yield from self._declare(each, call("<address>", line, value), line)
            return
        # A constructor may give a member of its struct another value, even a constant one.
        is_member = node.type == "field_declaration" and "static" not in self.words(node)[:3]
        is_fixed = is_constant and bool(given) and not is_pointer and not is_member
        yield from self._declare(written, value, line, is_constant=is_fixed)

    def _is_variable(self, name: str) -> bool:
        return self._names.is_visible(name) and name not in self._members

    def _function(self, node: Node, name: str) -> Scope:
        line, head = self.line(node), self.field(node, "declarator")
        outer, self._returned = self._returned, self.field(node, "type") or head.split("->")[-1]
        given = self._parameters(node)
        # Only the body and the initialisers are read, since a signature assigns nothing.
        inner = [part for part in parts(node) if part.type in _BODIES]
        body: list[Statement] = []
        owners = self._qualified(head.split("(")[0])[:-1]
        with self._names.within(*owners), self._names.apart(label(node), is_function=True):
            # In a method, the members of the struct hide outer variables of the same name.
            for field in self._fields.get(owners[-1], []) if owners else []:
                if self._names.is_visible(field):
                    body += self._declare(field, self._member(owners, field, line), line)
            for parameter in given:
                body += [*self._names.declare(parameter, line), Declare(line, parameter)]
            members = len(body)
            body += self.block(child for part in inner for child in part.children)
            local = program.declared(body[members:]) - self._names.used_outside(label(node))
        self._returned = outer
        owner = re.search(r"(\w+)(?:<[^()]*>)?::~?\w+\s*\(", head[:500])
        home = owner[1] if owner else ""
        title = home if home and re.match("(?i)get|make|build|create|coeff|tableau", name) else name
        places = [parameter if is_shared else "" for parameter, is_shared in given.items()]
        return Scope(line, title, body, None, places, local.union(given), owner=home)

    def _parameters(self, function: Node) -> dict[str, bool]:
        """Map each parameter to whether the caller's argument can be changed through it."""
        head = function.child_by_field_name("declarator")
        lists = (part.child_by_field_name("parameters") for part in (_layers(head) if head else ()))
        keeps_const, found = not _CAST_TO_POINTER.search(self.text(function)), {}
        for position, node in enumerate(next(map(parts, filter(None, lists)), [])):
            declarator = node.child_by_field_name("declarator") or node
            name, sizes = self._declared(declarator) if declarator != node else ("", [])
            is_copy = self._is_value(self.field(node, "type"))
            is_copy = is_copy and not sizes and not self._is_pointer(node, declarator)
            is_safe = is_copy or (keeps_const and self._is_constant(node))
            found[name or f"unnamed::{position}"] = not is_safe
        return found

    def _initialiser(self, member: Node, given: Node) -> Assign:
        """Translate an initialiser, which sets a member or calls the constructor of a base."""
        line, name, items = self.line(member), last_name(self.text(member)), parts(given)
        if name in self._members:
            return Assign(line, None, call(name, line, *self.expressions(items)))
        kinds = {members[name] for members in self._members.values() if name in members}
        if [item.type for item in items] == ["initializer_list"] and given.type == "argument_list":
            given = items[0]
        if len(kinds) == 1:
            kind = kinds.pop()
            value = self._typed(kind, given, int(len(items) > 1 and self._is_number(kind)))
        elif given.type == "initializer_list":
            value = self.expression(given)
        else:
            value = self.opaque(given, f"the type of {name} is not known")
        return Assign(line, self._variable([name], line), value)

    def _struct(self, node: Node, name: str) -> Iterator[Statement]:
        if not (body := node.child_by_field_name("body")):
            return
        line, self._members[name] = self.line(node), {}
        for field in (part for part in parts(body) if part.type == "field_declaration"):
            for declarator in field.children_by_field_name("declarator"):
                if not self.text(field).startswith("static") and "(" not in self.text(declarator):
                    self._members[name][self._declared(declarator)[0]] = self.field(
                        field, "type"
                    ) + ("&" if declarator.type == "reference_declarator" else "")
                    is_open = self._is_pointer(field, declarator) and not self._is_constant(field)
                    if is_open or "mutable" in self.words(field):
                        self._open.add(name)
        if re.search(rf"(?<![\w~]){re.escape(name)}\s*\(", self.text(body)):
            self._constructed.add(name)
        bases = (p for part in parts(node) if part.type == "base_class_clause" for p in parts(part))
        names = [last_name(self.text(base)) for base in bases if base.type != "access_specifier"]
        yield from self._names.declare(name, line)
        self._fields.pop(name, None)
        with self._names.apart(name, is_function=False):
            members = list(self.block([body]))
        self._fields[name] = sorted(program.declared(members))
        yield Scope(line, name, members, names, local=program.declared(members))
        if "<" in name:
            how = "has a specialisation, which is not followed"
            yield Keep(line, last_name(name), last_name(name), how)


def _layers(declarator: Node) -> list[Node]:
    """The nested declarators, from the outermost one to the declared name."""
    found = [declarator]
    while (node := found[-1]).type.endswith("_declarator") and parts(node):
        found.append(node.child_by_field_name("declarator") or parts(node)[-1])
    return found
