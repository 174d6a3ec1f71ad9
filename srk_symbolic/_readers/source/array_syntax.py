"""Julia and MATLAB assignments, parsed into Python's syntax tree so that one evaluator reads all.

Operators that Python lacks, and matrix literals, become calls of names that no program can spell.
"""

import ast
import re
from typing import NamedTuple

from conditions.bad_input import InputError, quoted
from conditions.exact.arithmetic import MOST_DEPTH

_NAME = r"[^\W\d][\w⁽⁾]*(?:!(?!=))?"
_TOKEN = re.compile(
    r"(?P<space>[^\S\n]*)(?P<text>"
    r"(?:\d[\d_]*(?:\.(?![*/^.])\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
    rf"|@?{_NAME}|\.?(?://|[-+*/^=!~<>])=|\.?(?://|[-+*/^'])|::|\n|\S)"
)
_STRING = re.compile(r'"""(?s:.*?)(?:"""|\Z)|"(?:[^"\\\n]|\\.)*"')
_QUOTED = re.compile(r"'(?:[^'\n]|'')*'")
_COMMENT = {
    "julia": re.compile(r"#=(?s:.*?)(?:=#|\Z)|#.*"),
    "matlab": re.compile(r"[%#]\{[^\S\n]*\n(?s:.*?)(?:[%#]\}|\Z)|[%#].*|\.\.\..*\n?"),
}


class Token(NamedTuple):
    text: str
    line: int
    spaced: bool  # whether white space comes before it

    @property
    def is_name(self) -> bool:
        return self.text[:1].isalpha() or self.text[:1] == "_"

    @property
    def is_number(self) -> bool:
        return bool(re.match(r"\.?[0-9]", self.text))


def tokenize(text: str, language: str) -> list[Token]:
    tokens: list[Token] = []
    text = text.replace("−", "-")
    position, line, spaced = 0, 1, False
    while match := _TOKEN.match(text, position):
        start, spaced = match.start("text"), spaced or bool(match["space"])
        last = tokens[-1] if tokens and not spaced else Token(" ", 0, False)
        follows_value = last.is_name or last.is_number or last.text in (")", "]", "}", "'")
        if comment := _COMMENT[language].match(text, start):
            end, spaced = comment.end(), True
        else:
            string = _STRING.match(text, start) or (
                not follows_value and _QUOTED.match(text, start)
            )
            end = string.end() if string else match.end()
            tokens.append(
                Token('"' + text[start + 1 : end] if string else match["text"], line, spaced)
            )
            spaced = False
        line, position = line + text.count("\n", start, end), end
    return tokens


def call(name: str, line: int, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, lineno=line), list(arguments), [], lineno=line)


class ExpressionParser:
    """Parses the tokens of one expression."""

    def __init__(self, tokens: list[Token], language: str) -> None:
        self._pending = [Token("", tokens[-1].line if tokens else 0, True), *reversed(tokens)]
        self._julia = language == "julia"
        self._in_row = False  # Within [ ], white space parts entries.
        self._depth = 0

    def whole(self) -> ast.expr:
        value = self._sum()
        self._expect("")
        return value

    def _error(self, message: str) -> InputError:
        return InputError(f"line {self._pending[-1].line}: {message}")

    def _expect(self, text: str) -> None:
        if self._pending[-1].text != text:
            found = self._pending[-1].text
            raise self._error(f"unexpected {quoted(found)}" if found else "it ends too early")
        if text:
            self._pending.pop()

    def _take(self, *options: str) -> Token | None:
        return self._pending.pop() if self._pending[-1].text in options else None

    def _operand_follows(self) -> None:
        while self._julia and self._take("\n"):
            pass

    def _binary(self, operator: Token, left: ast.expr, right: ast.expr) -> ast.expr:
        return call(f"<{operator.text}>", operator.line, left, right)

    def _sum(self) -> ast.expr:
        value = self._product()
        while (sign := self._pending[-1]).text in ("+", "-", ".+", ".-"):
            if self._in_row and sign.spaced and not self._pending[-2].spaced:
                break  # A sign after a space, with none behind it, starts an entry.
            self._pending.pop()
            self._operand_follows()
            value = self._binary(sign, value, self._product())
        return value

    def _product(self) -> ast.expr:
        value = self._rational()
        while operator := self._take("*", "/", ".*", "./"):
            self._operand_follows()
            value = self._binary(operator, value, self._rational())
        return value

    def _rational(self) -> ast.expr:
        value = self._signed()
        while self._julia and (operator := self._take("//", ".//")):
            value = self._binary(operator._replace(text=operator.text[:-1]), value, self._signed())
        return value

    def _signed(self, *, power: bool = True) -> ast.expr:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"it is nested more than {MOST_DEPTH} deep")
        if sign := self._take("+", "-", "√"):
            operand = self._signed(power=power)
            value: ast.expr = call(
                {"+": "<plus>", "-": "<minus>", "√": "sqrt"}[sign.text], sign.line, operand
            )
        else:
            first, value = self._pending[-1], self._postfix()
            after = self._pending[-1]
            if (
                self._julia
                and first.is_number
                and not after.spaced
                and (after.is_name or after.text in ("(", "√"))
            ):
                return self._done(call("<*>", first.line, value, self._signed()))  # 2sqrt(6)
            # Julia's ^ groups to the right, and MATLAB's to the left.
            while power and (operator := self._take("^", ".^")):
                value = self._binary(operator, value, self._signed(power=self._julia))
        return self._done(value)

    def _done(self, value: ast.expr) -> ast.expr:
        self._depth -= 1
        return value

    def _postfix(self) -> ast.expr:
        is_number, value = self._pending[-1].is_number, self._atom()
        for _ in range(MOST_DEPTH):
            token = self._pending[-1]
            if token.spaced and (self._in_row or self._julia):
                break
            if self._take("'", ".'"):
                value = call("transpose", token.line, value)
            elif is_number:
                break
            elif self._take("("):
                value = self._call(value, token.line)
            elif self._julia and self._take("["):
                is_type = isinstance(value, ast.Name) and re.fullmatch(
                    r"T\d?|Float\d+|BigFloat|Rational|Real|Any", value.id
                )
                value = (
                    self._matrix(token)
                    if is_type
                    else call("<index>", token.line, value, *self._arguments("]")[0])
                )
            elif self._julia and self._take("{"):
                self._arguments("}")
            elif self._take("."):
                if self._take("("):
                    value = call("map", token.line, value, *self._arguments(")")[0])
                elif self._pending[-1].is_name:
                    value = ast.Attribute(value, self._pending.pop().text, lineno=token.line)
                else:
                    raise self._error("unexpected '.'")
            else:
                break
        return value

    def _call(self, function: ast.expr, line: int) -> ast.expr:
        arguments, keywords = self._arguments(")")
        return ast.Call(function, arguments, keywords, lineno=line)

    def _arguments(self, closing: str) -> tuple[list[ast.expr], list[ast.keyword]]:
        outer, self._in_row = self._in_row, False
        arguments: list[ast.expr] = []
        keywords = []
        while True:
            while self._take(",", ";", "\n"):
                pass
            if self._take(closing):
                break
            if self._pending[-1].is_name and self._pending[-2].text == "=":
                name, _ = self._pending.pop(), self._pending.pop()
                keywords.append(ast.keyword(name.text, self._sum(), lineno=name.line))
            elif colon := self._take(":"):
                arguments.append(ast.Slice(lineno=colon.line))
            else:
                arguments.append(self._sum())
            if self._pending[-1].text not in (",", ";", "\n"):
                self._expect(closing)
                break
        self._in_row = outer
        return arguments, keywords

    def _atom(self) -> ast.expr:
        token = self._pending[-1]
        if not (token.is_number or token.is_name or token.text[:1] in ("(", "[", '"')):
            raise self._error(
                f"unexpected {quoted(token.text)}" if token.text else "it ends too early"
            )
        self._pending.pop()
        if token.is_number or token.text[0] == '"':
            text = token.text.replace("_", "") if token.is_number else token.text.strip("\"'")
            return call("<number>" if token.is_number else "<text>", token.line, ast.Constant(text))
        if token.is_name:
            if token.text == "big" and self._pending[-1].text[:1] == '"':
                return call("big", token.line, self._atom())
            return ast.Name(token.text, lineno=token.line)
        if token.text == "[":
            return self._matrix(token)
        arguments, keywords = self._arguments(")")
        if len(arguments) == 1 and not keywords:
            return arguments[0]
        return ast.Call(
            ast.Name("<tuple>", lineno=token.line), arguments, keywords, lineno=token.line
        )

    def _matrix(self, opening: Token) -> ast.expr:
        outer, self._in_row = self._in_row, True
        rows: list[list[ast.expr]] = [[]]
        after_comma = False
        while not self._take("]"):
            if self._take(";", "\n") or (self._julia and self._take(",")):
                rows.append([])
            elif not self._take(","):
                if rows[-1] and not self._pending[-1].spaced and not after_comma:
                    raise self._error(f"unexpected {quoted(self._pending[-1].text)}")
                rows[-1].append(self._sum())
                after_comma = self._pending[-1].text == ","
        self._in_row = outer
        joined = (call("<row>", row[0].lineno, *row) for row in rows if row)
        return call("<rows>", opening.line, *joined)
