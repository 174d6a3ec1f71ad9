"""What the languages that tree-sitter parses have in common."""

import ast
import re
from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Iterable, Iterator

from tree_sitter import Language, Node, Parser

from conditions.bad_input import InputError, quoted
from srk_symbolic._readers.source.deadline import Deadline
from srk_symbolic._readers.source.program import (
    NOT_UNDERSTOOD,
    Assign,
    Damage,
    Exit,
    Statement,
    assignments,
    setting,
    spoiled,
    uncertain,
    unread,
    unreadable,
    variable,
)

_SECONDS = 1.5  # The time limit for parsing. Real files take a few tenths of a second at most.
_CHUNK, _PIECE = 512, 16_000  # bytes
_MOST_NODES = 60_000  # A single statement may have at most this many nodes.
_SEQUENCES = {"source_file", "function_definition", "block", "compound_statement"}
_STRUCTURE = re.compile(r"\b(if|else|elseif|for|while|switch|case|try|function|end)\b")
_READING_OPERATOR = re.compile(r"\.?([-+*/^%<>!~&|?:\\'÷≈≠≤≥√∈]|[<>=!~]=|===|!==|&&|\|\||//|in)")
_END_OF_STATEMENT = re.compile(rb"[ \t]*(\Z|[\n;,#%)]|end|else|catch|finally)")


def parts(node: Node) -> list[Node]:
    """The children that are neither punctuation nor comments."""
    return [child for child in node.named_children if not is_comment(child)]


def is_comment(node: Node) -> bool:
    return node.type.endswith(("comment", "line_continuation"))


class Translator(ABC):
    """Turns a syntax tree into statements. ``BLOCKS`` are the nodes that hold statements.

    Of the expressions that are not read, ``SETTERS`` assign to their first part, and ``READERS``
    change nothing. Any other may change all that it mentions.
    """

    NAME: str
    BLOCKS: frozenset[str]
    SETTERS: frozenset[str]
    READERS: frozenset[str]

    def __init__(self, grammar: object, text: str) -> None:
        self._data = text.encode() + b"\n"
        self._line_ends = [match.start() for match in re.finditer(b"\n", self._data)]
        self._deadline, parser = Deadline(_SECONDS / 2), Parser(Language(grammar))
        # Parsing a long run of syntax errors takes quadratic time and cannot be interrupted. So
        # parse short pieces of the text first, checking the deadline after each.
        for start in range(0, len(self._data) - _PIECE, _PIECE):
            parser.parse(self._data[start : start + _PIECE])
            self._check_time()
        self._deadline = Deadline(_SECONDS)
        self._tree = parser.parse(self._chunk)
        self._check_time()

    def _chunk(self, start: int, _: object) -> bytes:
        """Feed the parser, and end the text when time is up, since error recovery is slow."""
        return b"" if self._deadline.has_passed() else self._data[start : start + _CHUNK]

    def _check_time(self) -> None:
        if self._deadline.has_passed():
            raise InputError(f"it takes too long to parse as {self.NAME}")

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

    def field(self, node: Node, name: str) -> str:
        return self.text(node.child_by_field_name(name))

    def line(self, node: Node) -> int:
        return bisect(self._line_ends, node.start_byte - 1) + 1

    def expression(self, node: Node) -> ast.expr:
        try:
            found = self.translated(node)
        except InputError as error:
            return self.opaque(node, str(error))
        return found or self.opaque(node, f"{quoted(self.text(node))} is not read")

    def opaque(self, node: Node, reason: str) -> ast.expr:
        """Translate an expression whose value is not read, keeping its possible side effects."""
        self._check_time()
        line, inner = self.line(node), [part for part in parts(node) if part.type != "operator"]
        given = [self.expression(part) for part in inner]
        if node.type in self.SETTERS and given:
            return setting(given[0], line, *given)
        signs = (self.text(part) for part in node.children if part not in inner)
        is_plain = node.type.endswith(("binary_expression", "unary_expression", "_operator"))
        if node.type in self.READERS or (is_plain and all(map(_READING_OPERATOR.fullmatch, signs))):
            return unread(reason, line, *given)
        return unreadable(reason, line, *given)

    def looked_at(self, node: Node) -> Assign:
        return Assign(self.line(node), None, self.expression(node))

    def words(self, node: Node) -> list[str]:
        return list(dict.fromkeys(re.findall(r"[^\W\d]\w*", self.text(node))))

    def expressions(self, nodes: Iterable[Node]) -> list[ast.expr]:
        return list(map(self.expression, nodes))

    def assignment(self, target: Node, value: Node, line: int) -> Iterator[Statement]:
        return assignments(self.expression(target), self.expression(value), line)

    def branch(self, nodes: Iterable[Node]) -> Iterator[Statement]:
        """Translate a branch or a loop body, which may run any number of times."""
        return uncertain(self.block(nodes))

    def block(self, nodes: Iterable[Node]) -> Iterator[Statement]:
        """Translate a sequence of statements.

        The parser recovers from a syntax error by guessing, so the lines of an error are
        distrusted.
        """
        doubts: list[Statement] = []
        last, has_returned = 0, False
        for node in nodes:
            self._check_time()
            if doubts and self.line(node) > last:
                yield from doubts
                doubts = []
            if self._is_broken(node):
                first, last = self.line(node), bisect(self._line_ends, node.end_byte - 2) + 1
                doubts += self._damaged(node, first, min(max(first, last), len(self._line_ends)))
            elif node.descendant_count > _MOST_NODES and not self._is_block(node):
                raise InputError(f"line {self.line(node)}: the statement is too long")
            elif has_returned and node.type != "function_definition":
                continue
            elif node.is_named and not is_comment(node):
                yield from self.statement(node)
                if node.type == "return_statement" and node.parent:
                    has_returned = node.parent.type in _SEQUENCES
                    yield from [] if node.parent.type == "source_file" else [Exit(self.line(node))]
        yield from doubts

    def _is_block(self, node: Node) -> bool:
        return node.type in self.BLOCKS or any(part.type in self.BLOCKS for part in parts(node))

    def _is_broken(self, node: Node) -> bool:
        """Whether the node failed to parse. An error inside a block is left for when it is read."""
        if node.has_error:
            return node.is_error or node.is_missing or not self._is_block(node)
        # Where an expression cannot go on, a grammar may start a new statement in mid-line.
        following = self._data[node.end_byte : node.end_byte + 80]
        return node.type == "assignment" and not _END_OF_STATEMENT.match(following)

    def _damaged(self, node: Node, first: int, last: int) -> Iterator[Statement]:
        start = self._line_ends[first - 2] + 1 if first > 1 else 0
        lines = self.between(start, self._line_ends[last - 1])
        message = f"line {first}: {quoted(lines.strip())} cannot be parsed as {self.NAME}"
        is_balanced = all(lines.count(a) == lines.count(b) for a, b in ("()", "[]", "{}"))
        plain = re.search(r"\A\s*+(\w++)\s*+=(?!.*(\+\+|--|eval))[^=]*+\Z", lines)
        words = [*dict.fromkeys(re.findall(r"[^\W\d]\w*", lines))]
        if plain and is_balanced and first == last and not _STRUCTURE.search(lines):
            value = unreadable(message, first, *(variable(word, first) for word in words))
            yield spoiled(
                variable(plain[1], first), f"{NOT_UNDERSTOOD} as {self.NAME}", first, value
            )
        else:
            yield Damage(first, message, words)
        for part in parts(node):  # Complete functions inside the broken node can still be read.
            if part.type == "function_definition":
                yield from self.statement(part)
