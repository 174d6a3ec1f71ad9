"""C macros. They are pasted in as text, so only a self-contained expression is given a value."""

import ast
import re
from collections.abc import Iterator

from tree_sitter import Node

from conditions.bad_input import quoted
from srk_symbolic._readers.source import program
from srk_symbolic._readers.source.languages.cpp_expressions import CExpressions, Macro
from srk_symbolic._readers.source.program import Assign, Damage, Statement

# A macro with one of these may change what the text around it means.
_STRUCTURE = re.compile(r"##|\b(for|while|if|else|switch|return|goto)\b|;")
_ONE_STATEMENT = re.compile(r"do\s*\{(?!.*(##|return|goto)).*\}\s*while\s*\(0\)", re.DOTALL)
_PREFIX = "auto x = "


class CMacros(CExpressions):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        # This maps each macro that may alter the structure of the code to the names that it may
        # change.
        self._wild: dict[str, list[str]] = {}
        self._is_conditional = False  # whether the present line stands under an #if

    def _define(self, node: Node) -> Iterator[Statement]:
        line, name = self.line(node), self.field(node, "name")
        body = re.sub(r"//.*|/\*.*?\*/|\\\n", " ", self.field(node, "value")).strip()
        is_call = node.type == "preproc_function_def"
        own = re.findall(r"\w+", self.field(node, "parameters"))
        words = [word for word in re.findall(r"\b[^\W\d]\w*", body) if word not in own]
        if not is_call and words == body.split() and (not body or self._is_number(body)):
            is_same = not self._is_conditional or self._aliases.get(name, body) == body
            self._aliases[name] = body if is_same else "decltype"
            return
        if self._is_conditional or is_call:
            reason = "is not expanded" if is_call else "is defined under an #if"
            self._macros[name] = self._unexpanded(name, reason, body, words)
        else:
            reason = "needs brackets around it"
            self._macros[name] = self._expansion(body, line) or self._unexpanded(
                name, reason, body, words
            )
        is_open = body.count("{") != body.count("}")
        if (is_open or _STRUCTURE.search(body)) and not _ONE_STATEMENT.fullmatch(body):
            self._wild[name] = [program.EVERYTHING] if "##" in body else words
        elif not is_call and (not words or program.COEFFICIENT.fullmatch(name)):
            value = self._variable([name], line)
            yield Assign(line, program.variable(name, line), value, declares=True)

    def _expansion(self, body: str, line: int) -> Macro | None:
        """Parse a macro's body, or return None if it is not a self-contained expression.

        Its names are looked up where the macro is used.
        """
        inner = type(self)(f"{_PREFIX}{body};")
        inner._names, inner._members, inner._aliases = self._names, self._members, self._aliases
        inner._macros, inner._deadline, root = self._macros, self._deadline, inner._tree.root_node
        given = root.named_descendant_for_byte_range(
            len(_PREFIX), len(_PREFIX) + len(body.encode())
        )
        if (
            root.has_error
            or not given
            or not re.search("literal|identifier|_list|_expression", given.type)
        ):
            return None
        if given.type in ("binary_expression", "conditional_expression", "assignment_expression"):
            return None

        def expanded(_: int) -> ast.expr:
            self._check_time()
            return ast.increment_lineno(inner.expression(given), line - 1)

        return expanded

    def _unexpanded(self, name: str, reason: str, body: str, words: list[str]) -> Macro:
        """A macro whose value is unknown, and whose use may change every name that it mentions.

        Under an #if, an earlier definition may still apply, so its effects are included.
        """
        earlier = [self._macros[name]] if self._is_conditional and name in self._macros else []

        def unknown(line: int) -> ast.expr:
            self._check_time()
            used = [self._variable([word], line) for word in dict.fromkeys(words)]
            is_setter = re.search(r"=|\+\+|--", body)
            changes = [program.setting(part, line) for part in used if is_setter]
            others = (version(line) for version in earlier)
            return program.unreadable(
                f"the macro {quoted(name)} {reason}", line, *used, *changes, *others
            )

        return unknown

    def _undefine(self, name: str) -> None:
        if name in self._macros and self._is_conditional:
            self._macros[name] = self._unexpanded(name, "is removed under an #if", "", [])
        elif name in self._macros:
            del self._macros[name]
        elif name in self._aliases:
            self._aliases[name] = "decltype"

    def _wild_macros(self, node: Node) -> Iterator[Statement]:
        words, line = self.words(node), self.line(node)
        for name in filter(self._wild.__contains__, words):
            message = f"line {line}: the macro {quoted(name)} is not expanded"
            yield Damage(line, message, [*words, *self._wild[name]], is_parsed=True)
