"""What the languages that tree-sitter parses have in common."""

import ast
import re
from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Iterable, Iterator

from tree_sitter import Language, Node, Parser

from conditions.bad_input import InputError, quoted
from srk_symbolic._readers.source.program import (
    NOT_UNDERSTOOD,
    Damage,
    Spoil,
    Statement,
    unreadable,
    variable,
)

_STRUCTURE = re.compile(r"\b(if|else|elseif|for|while|switch|case|try|function|end)\b")
_END_OF_STATEMENT = re.compile(rb"[ \t]*(\Z|[\n;,#%)]|end|else|catch|finally)")


def parts(node: Node) -> list[Node]:
    """The children that are neither punctuation nor comments."""
    return [child for child in node.named_children if not is_comment(child)]


def is_comment(node: Node) -> bool:
    return node.type.endswith(("comment", "line_continuation"))


class Translator(ABC):
    """Turns a syntax tree into statements. ``BLOCKS`` are the nodes that hold statements."""

    NAME: str
    BLOCKS: frozenset[str]

    def __init__(self, grammar: object, text: str) -> None:
        self._data = text.encode() + b"\n"
        self._line_ends = [match.start() for match in re.finditer(b"\n", self._data)]
        self._tree = Parser(Language(grammar)).parse(self._data)

    @abstractmethod
    def statement(self, node: Node) -> Iterator[Statement]: ...

    @abstractmethod
    def translated(self, node: Node) -> ast.expr | None:
        """The expression, or None if it is of a kind that is not read."""

    def program(self) -> list[Statement]:
        root = self._tree.root_node
        return list(self.block([root] if root.is_error else root.children))

    def between(self, start: int, end: int) -> str:
        return self._data[start:end].decode(errors="replace")

    def text(self, node: Node | None) -> str:
        return self.between(node.start_byte, node.end_byte) if node else ""

    def line(self, node: Node) -> int:
        return bisect(self._line_ends, node.start_byte - 1) + 1

    def expression(self, node: Node) -> ast.expr:
        try:
            found = self.translated(node)
        except InputError as error:
            return unreadable(str(error), self.line(node))
        return found or unreadable(f"{quoted(self.text(node))} is not read", self.line(node))

    def block(self, nodes: Iterable[Node]) -> Iterator[Statement]:
        """A grammar recovers from an error by guessing, so no line that it touches is believed."""
        doubts: list[Statement] = []
        last = 0
        for node in nodes:
            if doubts and self.line(node) > last:
                yield from doubts
                doubts = []
            if self._is_broken(node):
                first, last = self.line(node), bisect(self._line_ends, node.end_byte - 2) + 1
                doubts += self._damaged(node, first, min(max(first, last), len(self._line_ends)))
            elif node.is_named and not is_comment(node):
                yield from self.statement(node)
        yield from doubts

    def _is_broken(self, node: Node) -> bool:
        """A block is not, for an error within it: that is met when the block is entered."""
        if node.has_error:
            is_block = any(part.type in self.BLOCKS for part in (node, *parts(node)))
            return node.is_error or node.is_missing or not is_block
        # Where an expression cannot go on, a grammar may start a new statement in mid-line.
        following = self._data[node.end_byte : node.end_byte + 80]
        return node.type == "assignment" and not _END_OF_STATEMENT.match(following)

    def _damaged(self, node: Node, first: int, last: int) -> Iterator[Statement]:
        start = self._line_ends[first - 2] + 1 if first > 1 else 0
        lines = self.between(start, self._line_ends[last - 1])
        message = f"line {first}: {quoted(lines.strip())} cannot be parsed as {self.NAME}"
        is_balanced = all(lines.count(a) == lines.count(b) for a, b in ("()", "[]", "{}"))
        plain = re.search(r"^\s*(\w+)\s*=[^=]*\Z", lines)
        if plain and is_balanced and first == last and not _STRUCTURE.search(lines):
            yield Spoil(first, variable(plain[1], first), f"{NOT_UNDERSTOOD} as {self.NAME}")
        else:
            yield Damage(first, message)
        for part in parts(node):  # Whole functions within it can still be read.
            if part.type == "function_definition":
                yield from self.statement(part)
