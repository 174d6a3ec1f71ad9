"""The declarations and statements of C and C++."""

import ast
import re
from collections.abc import Iterable, Iterator
from functools import partial

from tree_sitter import Node

from conditions.bad_input import quoted
from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages.cpp_expressions import CExpressions, last_name
from srk_symbolic._readers.source.languages.grammar import parts
from srk_symbolic._readers.source.program import (
    Assign,
    Damage,
    Declare,
    Forget,
    Keep,
    Scope,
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
# A macro with one of these may change what the text around it means.
_STRUCTURE = re.compile(r"##|\b(for|while|if|else|switch|return|goto)\b|[{};]")
_ONE_STATEMENT = re.compile(r"do\s*\{(?!.*(##|return|goto)).*\}\s*while\s*\(0\)", re.DOTALL)
# The braces of extern "C" open and close in different branches, which no grammar can follow.
_LINKAGE = re.compile(r'#\s*ifdef __cplusplus\s+(extern "C"\s*\{|\}).*\s+#\s*endif')


def statements(text: str) -> list[Statement]:
    text = "\n".join(map(str.rstrip, text.split("\n")))  # The grammar allows no space after #endif.
    return _Cpp(_LINKAGE.sub(lambda match: "\n" * match[0].count("\n"), text)).program()


def _label(braces: Node) -> str:
    return f"{{{braces.start_byte}}}"


class _Cpp(CExpressions):
    BLOCKS = frozenset({"function_definition", *_TYPES, *_PLAIN_BLOCKS, *_BRANCHES})

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._returned = ""  # the type that the present function returns
        self._wild: dict[str, list[str]] = {}  # macros that are no expression, with their words
        self._pointers: set[str] = set()  # the structs through which something can be changed
        self._is_conditional = False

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
            with self._names.within(*[name] * is_scoped):
                yield from self.block(node.children)
        elif kind == "field_initializer":
            yield self._initialiser(inner[0], inner[-1])
        elif kind in ("preproc_def", "preproc_function_def"):
            yield from self._define(node)
        elif kind == "preproc_call":
            if (
                self.text(inner[0]).endswith("undef")
                and self.text(inner[-1]).strip() in self._macros
            ):
                name = self.text(inner[-1]).strip()
                self._macros[name] = partial(program.unreadable, f"the macro {name} is removed")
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
                *[_label(node)] if kind.endswith("statement") and kind in _BRANCHES else []
            ):
                yield from self.branch(node.children)
        elif kind not in (*_NO_EFFECT, "enumerator", "return_statement"):
            yield self.looked_at(node)

    def _range_loop(self, node: Node) -> Iterator[Statement]:
        line, declarator = self.line(node), node.child_by_field_name("declarator")
        items, body = (node.child_by_field_name(field) for field in ("right", "body"))
        assert declarator and items and body
        value: ast.expr = call("<item>", line, self.expression(items))
        if "&" in self.text(declarator):
            is_read = "const" in self.between(node.start_byte, declarator.start_byte)
            value = call("<view>" if is_read else "<address>", line, value)
        with self._names.within(_label(node)):
            for name in self.words(declarator):
                yield from self._declare(name, value, line)
            yield from self.block([body])

    def _initialiser(self, member: Node, given: Node) -> Assign:
        """Of a member, or else of a base, whose constructor it calls."""
        line, name = self.line(member), last_name(self.text(member))
        if name in self._members:
            return Assign(line, None, call(name, line, *self.expressions(parts(given))))
        kinds = [members[name] for members in self._members.values() if name in members]
        if kinds and len(set(kinds)) == 1:
            value = self._typed(
                kinds[0], given, int(len(parts(given)) > 1 and self._is_number(kinds[0]))
            )
        elif given.type == "initializer_list" or [p.type for p in parts(given)] == [
            "initializer_list"
        ]:
            value = self.expression(given if given.type == "initializer_list" else parts(given)[0])
        else:
            value = self.opaque(given, f"the type of {name} is not known")
        return Assign(line, self._variable([name], line), value)

    def _inner_braces(self, node: Node) -> Iterator[Statement]:
        """Unless they hold a tableau, a variable of theirs must not pass for a block outside."""
        with self._names.within(_label(node)):
            yield from self.block(node.children)
        yield from (own := list(self._leaving_scope(parts(node))))
        if not program.is_tableau(local.name for local in own):
            shadows = (local for local in own if self._names.is_visible(local.name))
            yield from (Keep(line, name, name, program.SHADOWED) for line, name, _ in shadows)

    def _declare(
        self, written: str, value: ast.expr, line: int, *, is_constant: bool = False
    ) -> Iterator[Statement]:
        *owners, name = self._qualified(written)
        if name in self._macros:
            yield Damage(line, f"line {line}: a macro renames {name}", [program.EVERYTHING], True)
        yield from self._names.declare(name, line, *owners)
        yield Assign(line, program.variable(name, line), value, False, True, is_constant)

    def _leaving_scope(self, body: list[Node]) -> Iterator[Forget]:
        doubt = "is declared in another namespace or block; declare it for this tableau too"
        for declaration in (node for node in body if node.type == "declaration"):
            for declarator in declaration.children_by_field_name("declarator"):
                yield Forget(self.line(declarator), self._declared(declarator)[0], doubt)

    def _function(self, node: Node, name: str) -> Scope:
        line, head = self.line(node), self.field(node, "declarator")
        outer, self._returned = self._returned, self.field(node, "type") or head.split("->")[-1]
        given = self._parameters(node)
        # Whatever the grammar made of the head, it assigns nothing.
        inner = (part for part in parts(node) if part.type in _PLAIN_BLOCKS)
        body: list[Statement] = []
        owners = self._qualified(head.split("(")[0])[:-1]
        with self._names.within(*owners), self._names.apart(_label(node), is_function=True):
            # The members of its struct hide the variables outside.
            for field in self._fields.get(owners[-1], []) if owners else []:
                if self._names.is_visible(field):
                    body += self._declare(field, self._member(owners, field, line), line)
            for parameter in given:
                body += [*self._names.declare(parameter, line), Declare(line, parameter)]
            members = len(body)
            body += self.block(child for part in inner for child in part.children)
            local = program.declared(body[members:]) - self._names.used_outside(_label(node))
        self._returned = outer
        owner = re.search(r"(\w+)(?:<[^()]*>)?::\w+\s*\(", head[:500])
        is_getter = owner and re.match("(?i)get|make|build|create|coeff|tableau", name)
        places = [parameter if is_shared else "" for parameter, is_shared in given.items()]
        title = owner[1] if owner and is_getter else name
        home = owner[1] if owner else ""
        return Scope(line, title, body, None, places, local.union(given), owner=home)

    def _parameters(self, function: Node) -> dict[str, bool]:
        """Each with whether the function can change the caller's argument through it."""
        head: Node | None = function
        while head and not head.child_by_field_name("parameters"):
            head = (
                head.child_by_field_name("declarator") or next(iter(parts(head)[-1:]), None)
                if head != function
                else function.child_by_field_name("declarator")
            )
        found = {}
        for position, node in enumerate(
            parts(head.child_by_field_name("parameters") or head) if head else []
        ):
            declarator, kind = node.child_by_field_name("declarator"), self.field(node, "type")
            name = self._declared(declarator)[0] if declarator else ""
            is_copy = self._is_value(kind) and not re.search(r"[*&\[]", self.text(declarator))
            found[name or f"unnamed::{position}"] = not is_copy and not self._is_constant(node)
        return found

    def _is_constant(self, declaration: Node) -> bool:
        """Whether const keeps the value from being changed, and not just a pointer to it."""
        words = {self.text(part) for part in declaration.children if part.type == "type_qualifier"}
        kind = self._resolved(self.field(declaration, "type"))
        is_open = bool(re.search("[*&]", kind)) or last_name(kind) in self._pointers
        return bool(words & {"const", "constexpr"}) and not is_open

    def _struct(self, node: Node, name: str) -> Iterator[Statement]:
        if body := node.child_by_field_name("body"):
            fields = (part for part in parts(body) if part.type == "field_declaration")
            self._members[name] = {
                self._declared(declarator)[0]: self.field(field, "type")
                for field in fields
                for declarator in field.children_by_field_name("declarator")
                if not self.text(field).startswith("static") and "(" not in self.text(declarator)
            }
            if re.search(
                r"(?m)(^|[;{])(?![^;]*\bconst\b)[^;()]*(\w\s*[*&]+\s*\w+\s*[;,]|mutable)",
                self.text(body)[:5000],
            ):
                self._pointers.add(name)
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
            yield Scope(self.line(node), name, members, names, local=program.declared(members))
            if "<" in name:
                how = "has a specialisation, which is not followed"
                yield Keep(self.line(node), last_name(name), last_name(name), how)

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
        if "(" in self.text(declarator) and not given:
            # A function is announced, unless its parameters are variables, as in double x(y).
            if any(map(self._names.is_visible, self.words(declarator)[1:2])) and re.fullmatch(
                r"[&*\s]*\w+\s*\([\w\s,]+\)", self.text(declarator)
            ):
                used = (self._variable([word], line) for word in self.words(declarator)[1:])
                yield from self._declare(
                    name, program.unreadable("it is not read", line, *used), line
                )
            return
        body = given and (given.child_by_field_name("function") or given)
        owner = re.match(r"[\w:<>]+::", self.text(declarator)[:500])
        written = f"{owner[0] if owner else ''}{name}"
        if body and body.type == "lambda_expression":
            yield self._function(body, name)
            called = self.expressions(parts(parts(given)[-1])) if given and given != body else []
            value: ast.expr = program.unread("a lambda is not run", line, call(name, line, *called))
            yield from self._declare(written, value, line) if given != body else ()
            return
        with self._names.within(*self._qualified(written)[:-1]):
            value = self._typed(kind, given, len(sizes))
        head = self.text(declarator).split("=")[0].split("{")[0]
        is_pointer = bool(
            re.search("[*&]", re.sub(r"\[.*\]|(?<=\w)\(.*", "", head) + self._resolved(kind))
        )
        is_constant = self._is_constant(node)
        if sizes:
            bounds = (self.expression(s) if s else program.text("", line) for s in sizes)
            value = call("<sized>", line, value, *bounds)
        if given and is_pointer and given.type != "string_literal":
            sources = (
                parts(given) if given.type in ("initializer_list", "argument_list") else [given]
            )
            value = call("<view>" if is_constant else "<address>", line, *self.expressions(sources))
        elif given and not self._is_value(kind) and not sizes:
            value = call("<perhaps view>", line, value)
        is_binding = "structured_binding" in str(declarator)
        for each in (
            self.words(declarator.child_by_field_name("declarator") or declarator)
            if is_binding
            else [written]
        ):
            found = call("<address>", line, value) if is_binding else value
            yield from self._declare(each, found, line, is_constant=is_constant and not is_pointer)

    def _define(self, node: Node) -> Iterator[Statement]:
        """A macro is pasted in as text, so only one in brackets has a value of its own."""
        line, name = self.line(node), self.field(node, "name")
        body = re.sub(r"//.*|/\*.*?\*/|\\\n", " ", self.field(node, "value")).strip()
        words = [*dict.fromkeys(re.findall(r"\b[^\W\d]\w*", body))]
        own = re.findall(r"\w+", self.field(node, "parameters"))
        inner = _Cpp(f"auto x = {body};")
        inner._names, inner._members, inner._aliases = self._names, self._members, self._aliases
        inner._macros, root = self._macros, inner._tree.root_node
        given = root.named_descendant_for_byte_range(9, 9 + len(body.encode()))
        is_call = node.type == "preproc_function_def"
        reason = "is not expanded" if is_call else "needs brackets around it"
        if self._is_conditional:
            reason = "is defined inside a branch, which is not run"
        is_value = not root.has_error and given and given.type != "binary_expression"
        is_value = is_value and not is_call and not self._is_conditional
        before = self._macros.get(name) if self._is_conditional else None

        def value(use: int) -> ast.expr:
            del self._macros[name]  # A macro does not expand within itself.
            if is_value and given:
                found = ast.increment_lineno(inner.expression(given), line - 1)
            else:
                used = [self._variable([word], use) for word in words if word not in own]
                changes = [program.setting(v, use) for v in used if re.search(r"=|\+\+|--", body)]
                parts = [*used, *changes, *([before(use)] if before else [])]
                found = program.unreadable(f"the macro {quoted(name)} {reason}", line, *parts)
            self._macros[name] = value
            return found

        if not body and not is_call:
            return
        if self._is_number(body) and len(words) == len(body.split()) and not is_call:
            is_same = not self._is_conditional or self._aliases.get(name, body) == body
            self._aliases[name] = body if is_same else "decltype"
            return
        self._macros[name] = value
        if (
            _STRUCTURE.search(body)
            and not _ONE_STATEMENT.fullmatch(body)
            and (root.has_error or ";" in body or "##" in body)
        ):
            self._wild[name] = [program.EVERYTHING] if "##" in body else words
        elif not is_call and not words or is_value and program.COEFFICIENT.fullmatch(name):
            yield Assign(line, program.variable(name, line), value(line), declares=True)

    def _wild_macros(self, node: Node) -> Iterator[Statement]:
        words, line = self.words(node), self.line(node)
        for name in self._wild.keys() & words:
            message = f"line {line}: the macro {quoted(name)} is not expanded"
            yield Damage(line, message, [*words, *self._wild[name]], is_parsed=True)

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
