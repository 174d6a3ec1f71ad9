"""Expressions in C and C++. Types are tracked, since integers divide differently."""

import ast
import re
from collections.abc import Callable
from typing import TypeAlias

import tree_sitter_cpp
from tree_sitter import Node

from conditions.bad_input import InputError, quoted
from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages.cpp_names import Names
from srk_symbolic._readers.source.languages.grammar import Translator, parts
from srk_symbolic._readers.source.program import Assign, Scope, Statement, call

_INTEGER = re.compile(r"(?!.*(double|float))(?=.*\b(u?int\w*|long|short|unsigned|size_t)\b)")
_MOST_ALIASES = 4  # Type aliases are resolved to this depth.
_ARGUMENTS = re.compile(r"<.*>", re.DOTALL)
_REAL = re.compile(r"(long )?double|float")
_UNSIGNED = re.compile(r"\b(unsigned|size_t|uint\w*)\b")
_NARROW = re.compile(r"\b(bool|_Bool|char|u?int8_t|union|enum|decltype|typeof|__typeof__)\b")
_STREAM = re.compile(r"(std::)?(cout|cerr|clog)\b")
_CONTAINER = re.compile(r"\b(vector|array|valarray)\s*<")

Macro: TypeAlias = Callable[[int], ast.expr]  # A macro maps the line of its use to its value.


class CExpressions(Translator):
    NAME = "C or C++"
    SETTERS = frozenset({"assignment_expression", "update_expression"})
    READERS = frozenset(
        {"conditional_expression", "comma_expression", "condition_clause", "initializer_list"}
    )

    def __init__(self, text: str) -> None:
        super().__init__(tree_sitter_cpp.language(), text)
        # For each struct, this maps its non-static members to their types.
        self._members: dict[str, dict[str, str]] = {}
        self._aliases: dict[str, str] = {}
        # For each complete struct, this lists all its data members, including static ones.
        self._fields: dict[str, list[str]] = {}
        self._open_enums: set[str] = set()
        self._names = Names()
        self._closures: list[Statement] = []
        self._macros: dict[str, Macro] = {}
        self._constructed: set[str] = set()  # the structs that have a constructor

    def _resolved(self, kind: str) -> str:
        for _ in range(_MOST_ALIASES):
            kind = re.sub(r"\w+", lambda word: self._aliases.get(word[0], word[0]), kind[:500])
        return kind

    def _qualified(self, written: str) -> list[str]:
        """The parts of ``a::K<2>::x``, with each alias resolved."""
        *owners, name = map(last_name, _ARGUMENTS.sub("", written[:500]).split("::"))
        owners = [owner for owner in owners if owner not in self._open_enums]
        return [*(last_name(self._aliases.get(owner, owner)) for owner in owners), name]

    def _variable(self, path: list[str], line: int) -> ast.expr:
        *owners, name = path
        if macro := self._macros.pop(name, None):  # A macro does not expand within itself.
            value, self._macros[name] = macro(line), macro
            return value
        found = self._names.find(name, line, *owners)
        is_member = bool(owners) and owners[-1] in self._members
        if is_member and not (found and self._names.is_declared(name)):
            # A struct is missing from _fields while its body is being read.
            is_inside = owners[-1] not in self._fields
            return program.variable(name, line) if is_inside else self._member(owners, name, line)
        return found or program.variable(f"?::{name}", line)

    def _member(self, owners: list[str], name: str, line: int) -> ast.expr:
        return ast.Attribute(self._variable(owners, line), name, lineno=line)

    def _typed(self, kind: str, node: Node | None, dimensions: int = 0) -> ast.expr:
        kind = kind if last_name(kind) in self._members else self._resolved(kind)
        line, name = self.line(node) if node else 0, last_name(kind)
        if node is None or node.type == "initializer_list":
            items = parts(node) if node else []
            if name in self._members and dimensions:
                return ast.List([self._typed(kind, i, dimensions - 1) for i in items], lineno=line)
            if name in self._constructed and items:
                return call(name, line, *self.expressions(items))
            if name in self._members:
                return self._record(items, line, name)
            value = self._braces(items, line, is_plain_array=dimensions > 0)
        elif node.type == "argument_list":
            value = call(name, line, *self.expressions(parts(node)))
            value = value.args[0] if len(value.args) == 1 and self._is_number(kind) else value
        else:
            value = self._passed(node)
        if node and node.type == "initializer_list" and not dimensions and self._is_number(kind):
            value = call("<item>", line, value, ast.Constant(0, lineno=line))
        return self._converted(kind, value, line)

    def _passed(self, node: Node) -> ast.expr:
        """Translate a value that is to be stored. A C array is not copied, but gives a pointer."""
        value = self.expression(node)
        is_place = isinstance(value, ast.Name | ast.Attribute | ast.Subscript)
        return call("<decayed>", value.lineno, value) if is_place else value

    def _is_number(self, kind: str) -> bool:
        kind = self._resolved(kind)
        return "<" not in kind and bool(_INTEGER.match(kind) or _REAL.fullmatch(kind))

    def _is_value(self, kind: str) -> bool:
        """Whether a variable of this type is known to have memory of its own."""
        kind = self._resolved(kind)
        is_known = self._is_number(kind) or _CONTAINER.search(kind) or kind == "auto"
        return bool(is_known) and not re.search("[*&]", kind)

    def _converted(self, kind: str, value: ast.expr, line: int) -> ast.expr:
        kind = self._resolved(kind).split(",")[0]
        if _NARROW.search(kind) and not isinstance(getattr(value, "value", None), str):
            return program.unread(f"the type {quoted(kind)} is not read", line, value)
        if not _INTEGER.match(kind):
            return call("<auto>" if kind == "auto" else "<real>", line, value)
        value = call("<whole>", line, value)
        return call("<unsigned>", line, value) if _UNSIGNED.search(kind) else value

    def _cast(self, kind: str, value: ast.expr, line: int) -> ast.expr:
        """Translate a cast. Unlike a declaration, it does not set the type of a variable."""
        return call("<plus>", line, self._converted(kind, value, line))

    def _braces(self, items: list[Node], line: int, is_plain_array: bool = False) -> ast.expr:
        if any(item.type == "initializer_pair" for item in items):
            return self._record(items, line)
        # A std::array may be initialised with doubled braces.
        is_doubled = len(items) == 1 and items[0].type == "initializer_list"
        if is_doubled and not is_plain_array:
            return self.expression(items[0])
        return (
            ast.List(list(map(self._passed, items)), lineno=line)
            if items
            else call("<unset>", line)
        )

    def _record(self, items: list[Node], line: int, kind: str = "") -> ast.expr:
        found = call("<struct>", line, *([program.variable(kind, line)] if kind else []))
        types = self._members.get(kind, {})
        members, position = list(types), 0
        for item in items:
            name = members[position] if position < len(members) else ""
            if item.type == "initializer_pair":
                *designators, item = parts(item)
                name = "".join(map(self.text, designators)).removeprefix(".")
            if not name.isidentifier():
                reason = f"it is not clear which field gets {quoted(self.text(item))}"
                found.keywords.append(
                    ast.keyword(None, program.unreadable(reason, line, self.expression(item)))
                )
            else:
                value = self._passed(item)
                if "&" in self._resolved(types.get(name, "")):
                    value = call("<address>", line, value)
                elif name in types:
                    value = self._converted(types[name], value, line)
                found.keywords.append(ast.keyword(name, value))
            position = members.index(name) + 1 if name in members else len(members)
        return found

    def translated(self, node: Node) -> ast.expr | None:
        line, inner, sign = self.line(node), parts(node), self.field(node, "operator")
        match node.type:
            case "identifier" | "field_identifier" | "qualified_identifier":
                return self._variable(self._qualified(self.text(node)), line)
            case "number_literal":
                return _number(self.text(node).replace("'", "").lower(), line)
            case "string_literal":
                return program.text(self.text(node)[1:-1], line)
            case "parenthesized_expression":
                return self.expression(inner[0])
            case "unary_expression" if sign in ("+", "-"):
                return call("<minus>" if sign == "-" else "<plus>", line, self.expression(inner[0]))
            case "binary_expression" if sign in ("+", "-", "*", "/"):
                return call(f"<{sign}>", line, *self.expressions(inner))
            case "pointer_expression":
                inside = self.expression(inner[0])
                is_address = sign == "&"
                reason = "a pointer is not followed"
                return (
                    call("<address>", line, inside)
                    if is_address
                    else program.unread(reason, line, inside)
                )
            case "this":
                return program.unread(
                    "this is not read", line, program.variable(program.EVERYTHING, line)
                )
            case "sizeof_expression":
                return program.unread("sizeof is not read", line)
            case "binary_expression" if sign == "<<" and _STREAM.match(self.text(node)):
                return call("print", line, *self.expressions(inner))
            case "lambda_expression":  # A lambda may later set any name that it mentions.
                names = [self._variable([word], line) for word in self.words(node)]
                value = program.unreadable("a lambda is not run", line, *names)
                self._closures.append(Scope(line, "<lambda>", [Assign(line, None, value)]))
                return value
            case "cast_expression" if re.search("[*&]", self._resolved(self.text(inner[0]))):
                return program.unreadable(
                    "a cast to a pointer is not read", line, self.expression(inner[1])
                )
            case "cast_expression":
                kind, is_signed = self.text(inner[0]), self.text(inner[1])[:1] in "+-"
                if self._is_number(kind) or not is_signed:  # (x)-1 may well be a difference.
                    return self._cast(kind, self.expression(inner[1]), line)
            case "initializer_list":
                return self._braces(inner, line)
            case "compound_literal_expression":
                return self._typed(self.text(inner[0]), inner[1])
            case "field_expression" if self.text(inner[1]) in self._macros:
                raise InputError("a macro in the place of a field is not expanded")
            case "field_expression" if inner[0].type == "this":
                name = last_name(self.text(inner[1]))
                return self._names.member(name, line)
            case "field_expression":
                return ast.Attribute(self.expression(inner[0]), self.text(inner[1]), lineno=line)
            case "subscript_expression":
                index = self.expressions(parts(inner[1]))
                return program.indexed(self.expression(inner[0]), index, line)
            case "call_expression":
                given, name = self.expressions(parts(inner[1])), self.text(inner[0])
                kind = name.removeprefix("static_cast<").removesuffix(">").strip()
                if name in self._macros:
                    reason = f"the macro {quoted(name)} is not expanded"
                    return program.unreadable(reason, line, self._variable([name], line), *given)
                is_cast = name.startswith("static_cast") and not re.search("[*&]", kind)
                if len(given) == 1 and (is_cast or self._is_number(kind)):
                    return self._cast(kind, given[0], line)
                if inner[0].type == "field_expression" and name.endswith(".at"):
                    return program.indexed(self.expression(parts(inner[0])[0]), given, line)
                if inner[0].type not in ("identifier", "qualified_identifier", "template_function"):
                    return ast.Call(self.expression(inner[0]), given, [], lineno=line)
                return call(re.sub(r"^(sqrt|cbrt|pow)[fl]$", r"\1", last_name(name)), line, *given)
        return None


def last_name(text: str) -> str:
    """The last name outside template arguments: Table in ``const solvers::Table<3> &``."""
    return str(["", *re.findall(r"\w+", _ARGUMENTS.sub("", text[:500]))][-1])


def _number(text: str, line: int) -> ast.expr:
    whole = re.fullmatch(r"([-+]?)(0x[0-9a-f]{1,16}|0[0-7]{0,22}|[1-9]\d{0,19})[ul]*", text)
    if whole:
        base = 16 if "x" in text else 8 if whole[2][0] == "0" else 10
        value = ast.Constant(int(whole[1] + whole[2], base), lineno=line)
        return call("<unsigned>", line, value) if "u" in text else value
    if not re.search("[.e]", text):
        raise InputError(f"{quoted(text)} is not an integer that C has")
    return program.number(text.rstrip("flq"), line)
