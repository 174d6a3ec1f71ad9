"""Operators and matrix literals in Julia and MATLAB.

The grammars find operands and brackets, but not how they group: that of Julia reads [1 -2] as one
entry, and that of MATLAB reads -2^2 as 4. So each run of operators is grouped again here.
"""

import ast
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import ClassVar, NamedTuple

from tree_sitter import Node

from conditions.bad_input import InputError, quoted
from srk_symbolic._readers.source.languages.grammar import Translator, is_comment
from srk_symbolic._readers.source.program import call

SIGN, JUXTAPOSED, POWER = 6, 7, 8
BINDING = {":": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": POWER}
_TRANSPOSES = ("'", ".'")


class _Piece(NamedTuple):
    node: Node
    operator: str  # empty for an operand


class ArrayLanguage(Translator):
    """A translator for Julia or MATLAB, which groups operators by its own precedence table.

    ``RUNS`` are the types of node that consist of operators and operands. ``BINDING`` gives each
    operator's precedence, and a higher number binds more tightly.
    """

    RUNS: frozenset[str]
    BINDING: ClassVar[Mapping[str, int]]
    COMMENT: re.Pattern[str]
    POWERS_GROUP_RIGHT: bool

    def is_run(self, node: Node) -> bool:
        """Whether the node is a sequence of operators and operands.

        That includes the *(x) in 2*(x), which Julia's grammar takes for a call.
        """
        is_call = node.type.endswith("call_expression") and node.children[0].type == "operator"
        return is_call or node.type in self.RUNS

    def _pieces(self, nodes: list[Node]) -> list[_Piece]:
        pending, found = nodes[::-1], list[_Piece]()
        while pending:
            node = pending.pop()
            if self.is_run(node):
                pending += node.children[::-1]
            elif node.type == "operator" or not node.is_named:
                operator = self.text(node).strip()
                if found and self.between(node.start_byte - 1, node.start_byte) == ".":
                    operator = "." + operator  # In 1./x the point belongs to the operator.
                found += [] if operator.strip(".") in ("", ",", ";") else [_Piece(node, operator)]
            elif not is_comment(node):
                found.append(_Piece(node, ""))
        return found

    def run(self, node: Node) -> ast.expr:
        return self._whole(self._pieces([node]))

    def rows(self, nodes: list[Node], row_ends: str = ";") -> list[list[ast.expr]]:
        """Split a matrix literal into rows of entries. Spaces and line ends are separators too."""
        pieces = self._pieces(nodes)
        rows = [[pieces[:1]]] if pieces else []
        gaps = [
            self.COMMENT.sub(" ", self.between(left.node.end_byte, right.node.start_byte))
            for left, right in pairwise(pieces)
        ]
        for (left, right), (gap, after) in zip(
            pairwise(pieces), pairwise([*gaps, " "]), strict=True
        ):
            is_complete = left.operator in ("", *_TRANSPOSES)
            starts = right.operator in ("", "√") or (right.operator in "+-" and not after)
            if any(end in gap for end in row_ends) or (is_complete and "\n" in gap):
                rows.append([[]])
            elif "," in gap or (is_complete and gap and starts):
                rows[-1].append([])
            rows[-1][-1].append(right)
        return [list(map(self._whole, row)) for row in rows]

    def matrix(self, rows: list[list[ast.expr]], line: int) -> ast.expr:
        return call("<rows>", line, *(call("<row>", row[0].lineno, *row) for row in rows))

    def _whole(self, pieces: list[_Piece]) -> ast.expr:
        pending = pieces[::-1]
        value = self._grouped(pending, 0)
        if pending:
            raise InputError(f"unexpected {quoted(self.text(pending[-1].node))}")
        return value

    def _grouped(self, pending: list[_Piece], least: int) -> ast.expr:
        """Consume the longest expression whose operators have a precedence of ``least`` or more."""
        if not pending:
            raise InputError("the expression ends too early")
        node, operator = pending.pop()
        line = self.line(node)
        if operator.lstrip(".") in ("+", "-", "√"):
            operand = self._grouped(pending, max(least, POWER if operator == "√" else SIGN))
            name = {"+": "<plus>", "-": "<minus>", "√": "sqrt"}[operator[-1]]
            value: ast.expr = call(name, line, operand)
        elif operator:
            raise InputError(f"unexpected {quoted(operator)}")
        else:
            value = self.expression(node)
        for operator, binding in self._operators(pending, least):
            if operator in _TRANSPOSES:
                value = call("transpose", line, value)
                continue
            to_right = binding == POWER and self.POWERS_GROUP_RIGHT
            right = self._grouped(pending, JUXTAPOSED if to_right else binding + 1)
            name = "*" if binding == JUXTAPOSED else operator.replace("//", "/")
            value = call(f"<{name}>", line, value, right)
        return value

    def _operators(self, pending: list[_Piece], least: int) -> Iterator[tuple[str, int]]:
        while pending:
            operator = pending[-1].operator
            binding = self.BINDING.get(operator.lstrip("."), -1)
            # 2[1] is an index, not an implicit product.
            is_index = not operator and self.text(pending[-1].node)[:1] == "["
            if binding < least or is_index:
                return
            if operator:
                pending.pop()
            yield operator, binding
