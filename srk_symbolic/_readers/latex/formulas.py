"""One cell of a LaTeX array as an expression."""

import re
import unicodedata

import sympy as sp

from conditions.bad_input import InputError, quoted
from conditions.exact.arithmetic import MOST_DEPTH, is_function
from conditions.exact.parser import MOST_CHARACTERS, parse
from conditions.exact.zero_test import is_zero

_INVISIBLE = re.compile(
    r"\\(?:[hv]?phantom|[hv]space\*?)\s*\{[^{}]*\}|\\rule(?:\[[^\]]*\])?\{[^{}]*\}\{[^{}]*\}"
    r"|\\(?:left|right|[bB]igg?[lr]?|displaystyle|textstyle|scriptstyle|q?quad|small|strut)(?![A-Za-z])"
    r"|\\[,;:! ()]|[$~]"
)
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_FRACTIONS = {r"\frac", r"\tfrac", r"\dfrac", r"\nicefrac", r"\sfrac", r"\cfrac"}
_WRAPPERS = {
    *(r"\mathbf", r"\boldsymbol", r"\bm", r"\mathrm"),
    *(r"\text", r"\textbf", r"\ensuremath", r"\num"),
}
_OPERATORS = {r"\cdot": "*", r"\times": "*", r"\div": "/", "−": "-", **{s: s for s in "+-*/"}}
_CLOSING = {"{": "}", "(": ")", "[": "]", "|": "|"}
_ENDS_OF_OPERAND = {"", *_CLOSING.values(), *_OPERATORS} - {"/"}


def visible(cell: str) -> str:
    """The cell without spacing; empty if it shows nothing."""
    text = _INVISIBLE.sub(" ", re.sub(r"(?<=\d)\\,(?=\d)", "", cell)).strip()
    return text if text.strip("{} \t\n") else ""


def read_cell(cell: str) -> sp.Expr:
    if len(cell) > MOST_CHARACTERS:
        raise InputError(f"the cell is longer than {MOST_CHARACTERS} characters")
    text = re.sub(r"(?<=\d)(?:\{,\}|,)(?=\d)", ".", cell)
    try:
        if re.search(r"\d\s+\d", re.sub(r"\\[a-z]?frac\s*\d\s+\d", "", text)):
            raise InputError("two numbers stand side by side; is an & missing?")
        grouped = _Translator(text, as_printed=False).until("")
        printed = _Translator(text, as_printed=True).until("")
    except InputError as error:
        raise InputError(f"cannot read {quoted(cell)}: {error}") from None
    value = parse(grouped)
    if printed != grouped and not is_zero(value - parse(printed)):
        raise InputError(
            f"cannot read {quoted(cell)}: braces print nothing, so it shows another value than "
            "they group; use parentheses, or leave them out"
        )
    return value


class _Translator:
    """Translates LaTeX to the grammar of :mod:`conditions.exact.parser`, with explicit products.

    Braces that are no command's argument count as parentheses, or ``as_printed`` as nothing.
    """

    def __init__(self, text: str, as_printed: bool) -> None:
        self._as_printed = as_printed
        self._pending = ["", *reversed(_TOKEN.findall(text))]
        self._depth = 0

    def until(self, closing: str) -> str:
        parts: list[str] = []
        while (token := self._pending[-1]) != closing or (closing == "|" and not parts):
            if token in _OPERATORS:
                parts.append(_OPERATORS[self._pending.pop()])
                continue
            if self._unwrapped():
                continue
            factor = self._factor()
            if parts and parts[-1] not in _OPERATORS:
                if factor[0] in "0123456789.":
                    raise InputError("a number follows with no operator; are braces missing?")
                if parts[-2:-1] == ["/"]:
                    raise InputError("a/b c can be read two ways; use \\frac")
                if parts[-1].isdigit() and re.fullmatch(r"\(\(\d+\)/\(\d+\)\)", factor):
                    raise InputError(
                        "a number before a fraction may be a mixed number; use \\cdot or +"
                    )
                parts.append("*")
            parts.append(factor)
        self._pending.pop()
        return "".join(parts)

    def _unwrapped(self) -> bool:
        """Remove the next pair of braces and its wrapper, if the text is read as printed."""
        start = len(self._pending) - 1 - (self._pending[-1] in _WRAPPERS)
        if not (self._as_printed and self._pending[start] == "{"):
            return False
        depth = 0
        for end in range(start, 0, -1):  # The next token is the last of the list.
            depth += {"{": 1, "}": -1}.get(self._pending[end], 0)
            if not depth:
                del self._pending[start:], self._pending[end]
                return True
        return False

    def _factor(self) -> str:
        base = self._number() or self._atom()
        if self._pending[-1] == "^":
            self._pending.pop()
            return f"{base}^({self._argument()})"
        return base

    def _number(self) -> str:
        digits = ""
        while self._pending[-1] and self._pending[-1] in "0123456789.":
            digits += self._pending.pop()
        ahead = "".join(self._pending[:-9:-1])
        if digits and (exponent := re.match(r"[eE][-+]?\d+", ahead)):
            del self._pending[-len(exponent[0]) :]
            return digits + exponent[0]
        return digits

    def _argument(self) -> str:
        """Read a command's argument, which is a braced group or one token: \\frac16 is 1/6."""
        if self._pending[-1] == "{":
            self._pending.pop()
            return self._nested("}")
        return self._pending.pop() if self._pending[-1].isdigit() else self._atom()

    def _nested(self, closing: str | None) -> str:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise InputError(f"it is nested more than {MOST_DEPTH} deep")
        text = self._command(self._pending.pop()) if closing is None else self.until(closing)
        self._depth -= 1
        return text

    def _raw_argument(self) -> str:
        if self._pending[-1] != "{":
            return self._pending.pop() if self._pending[-1] else ""
        tokens = []
        while (token := self._pending.pop()) != "}":
            if not token:
                raise InputError("a { is not closed")
            tokens.append(token)
        return "".join(tokens[1:]).replace("\\_", "_")

    def _atom(self) -> str:
        token = self._pending[-1]
        if not token:
            raise InputError("it ends too early")
        if token in _CLOSING:
            self._pending.pop()
            return f"{'abs' if token == '|' else ''}({self._nested(_CLOSING[token])})"
        return self._nested(None)

    def _command(self, token: str) -> str:
        if token in _FRACTIONS:
            return f"(({self._argument()})/({self._argument()}))"
        if token in _WRAPPERS:
            return f"({self._argument()})"
        if token in (r"\sqrt", "√"):
            if self._pending[-1] != "[":
                return f"sqrt({(token == '√' and self._number()) or self._argument()})"
            self._pending.pop()
            index = self._nested("]")
            radicand = self._argument()
            return f"cbrt({radicand})" if index == "3" else f"(({radicand})^(1/({index})))"
        if token == r"\mathit":
            name = self._raw_argument()
            if not name.isidentifier():
                raise InputError(f"{quoted(name)} is not a name")
            return name
        name = self._raw_argument() if token == r"\operatorname" else token[1:]
        if token[0] == "\\" and is_function(name):
            return f"{name}({self._operand()})"
        return self._symbol(token)

    def _operand(self) -> str:
        """Read a function's argument. Without brackets, it must be clear where it ends."""
        is_bracketed = self._pending[-1] in _CLOSING
        operand = self._number() or self._atom()
        after = self._pending[-1]
        is_next_function = after[:1] == "\\" and is_function(after[1:])
        if not (is_bracketed or after in _ENDS_OF_OPERAND or is_next_function):
            raise InputError("it is not clear where a function's argument ends; add brackets")
        return operand

    def _symbol(self, token: str) -> str:
        if token[0] == "\\":
            try:
                letter = unicodedata.lookup(f"GREEK SMALL LETTER {token[1:].replace('mbd', 'md')}")
            except KeyError:
                raise InputError(
                    f"{quoted(token)} is not understood; macros are not expanded"
                ) from None
        elif token.isalpha():
            letter = token
        else:
            raise InputError(f"unexpected {quoted(token)}")
        upper = re.match(r"\^\{\((\d)\)\}", "".join(self._pending[:-7:-1]))
        if upper:
            del self._pending[-6:]
        lower = ""
        if self._pending[-1] == "_":
            self._pending.pop()
            lower = self._raw_argument().replace(",", "_")
            if not re.fullmatch(r"\w+", lower):
                raise InputError("a subscript holds letters and digits only")
        if upper or (letter in "αβ" and lower):  # an unknown entry, such as A^{(0)}_{21}
            letter = {"α": "alpha", "β": "beta"}.get(letter, letter) + (upper[1] if upper else "")
            return f"{letter}_{lower}" if lower else letter
        return letter + lower
