"""Text and Python values as exact expressions. Text meets a fixed grammar and is never run.

sum     = product {("+" | "-") product}
product = signed {("*" | "/" | "//") signed | root}
signed  = {"+" | "-"} power
power   = atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")" | "√" atom
"""

import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Generic, Protocol, TypeVar

import mpmath
import sympy as sp

from conditions.bad_input import InputError, located, quoted, unknown
from conditions.exact import arithmetic
from conditions.exact.rounding import Rounded, face_value
from conditions.exact.signs import sign

MOST_CHARACTERS = 10_000

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(f"⁻{_RAISED}", "-0123456789")
_NAME = rf"[^\W\d{_RAISED}]\w*?(?=[{_RAISED}]|\b)"
_TOKEN = re.compile(
    rf"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{_NAME}|\*\*|//|[-+*/^()√,]"
    rf"|⁻?[{_RAISED}]+)"
)
_PLAIN = str.maketrans(
    dict.fromkeys("−–‒‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("\u200b\ufeff", " ")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | {glyph: f"({parts})" for glyph, parts in zip(
        "½⅓⅔¼¾⅙⅚⅛⅜⅝⅞",
        ["1/2", "1/3", "2/3", "1/4", "3/4", "1/6", "5/6", "1/8", "3/8", "5/8", "7/8"],
        strict=True,
    )}
)  # fmt: skip
_ADVICE = {")": "", ",": "; write decimals with a point"}
_NOT_NUMBERS = frozenset(
    {"nan", "inf", "infinity", "oo", "zoo", "null", "none", "true", "false", "na", "missing"}
)
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,(?!0\b)[0-9]")

Value = TypeVar("Value")


class Operations(Protocol[Value]):
    """What the parser builds its result with."""

    def leaf(self, value: sp.Expr) -> Value: ...

    def operate(self, symbol: str, operands: Sequence[Value]) -> Value:
        """Apply the operator ``symbol``, which is a key of ``arithmetic.OPERATORS``."""

    def most_arguments(self, name: str) -> int: ...

    def call(self, name: str, arguments: Sequence[Value]) -> Value: ...


class _Exact:
    def leaf(self, value: sp.Expr) -> sp.Expr:
        return value

    def operate(self, symbol: str, operands: Sequence[sp.Expr]) -> sp.Expr:
        return arithmetic.OPERATORS[symbol](*operands)

    def most_arguments(self, name: str) -> int:
        return 2 if name in arithmetic.EXTREMA else 1

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
        if len(arguments) == 2:
            return arithmetic.extremum(name, *arguments)
        return arithmetic.call(name, *arguments)


def symbol(name: str) -> sp.Symbol:
    """The free real symbol that a name stands for."""
    return sp.Symbol(name, real=True)


def parse(text: str, names: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """The expression that the text spells.

    With ``names``, only those may appear; without, any other name is a free real symbol.

    >>> parse("(6 − √6)/10 + 2^-1 * x")
    x/2 - sqrt(6)/10 + 3/5
    """
    return parse_with(_Exact(), text, names)


def parse_with(
    operations: Operations[Value], text: str, names: Mapping[str, sp.Expr] | None
) -> Value:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the expression is longer than {MOST_CHARACTERS} characters")
    try:
        if text.strip().lower() == "n/a":
            raise InputError("it is not a number")
        return _Parser(operations, text, names).whole()
    except InputError as error:
        raise InputError(f"cannot read {quoted(text)}: {error}") from None


def to_expression(value: Any, names: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """Text, or a Python, NumPy, mpmath or SymPy number or expression, as an expression.

    A float counts as the shortest decimal that spells it.
    """
    if isinstance(value, str):
        return parse(value, names)
    if isinstance(value, sp.Expr):
        return arithmetic.rebuilt(value, lambda atom: _sympy_atom(atom, names))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return arithmetic.bounded(sp.Rational(int(value.numerator), int(value.denominator)))
    if hasattr(value, "_mpf_"):
        bits = max(value._mpf_[3], mpmath.mp.prec)
        return _binary_float(value._mpf_, bits)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return arithmetic.number(str(value))
    kind = "nothing" if value is None else f"the {type(value).__name__} {quoted(value)}"
    raise InputError(f"expected a real number or an expression, but found {kind}")


def to_weight(value: Any) -> sp.Expr:
    """Like :func:`to_expression`, but an exact SymPy expression stays as it is, symbols and all."""
    return value if isinstance(value, sp.Expr) and not value.has(sp.Float) else to_expression(value)


def to_tolerance(value: Any) -> sp.Expr | None:
    """A caller's tolerance as an exact number; None stays None."""
    if value is None:
        return None
    with located("tol"):
        tol = face_value(to_expression(value))
        if not tol.is_number or sign(tol) not in (0, 1):
            raise InputError(f"expected a number that is not negative, not {quoted(value)}")
    return tol


def _binary_float(parts: Any, bits: int) -> sp.Expr:
    if bits > 3 * arithmetic.MOST_DIGITS or abs(parts[2]) > 8 * arithmetic.MOST_DIGITS:
        raise InputError(f"the number has more than about {arithmetic.MOST_DIGITS} digits")
    # The last digits of a computed float are noise, so one fewer than its precision is kept.
    digits = mpmath.libmp.prec_to_dps(bits)
    return arithmetic.number(mpmath.libmp.to_str(parts, digits - (digits > 15)))


def _sympy_atom(atom: sp.Basic, names: Mapping[str, sp.Expr] | None) -> sp.Expr:
    if isinstance(atom, Rounded) or atom in (sp.pi, sp.E):
        return atom
    if atom.is_Rational:
        return arithmetic.bounded(atom)
    if atom.is_Float:
        return _binary_float(atom._mpf_, atom._prec)
    if atom.is_Symbol:
        if not re.fullmatch(_NAME, atom.name) or atom.name == "pi":
            raise InputError(f"{quoted(atom.name)} cannot name a symbol; use letters, digits and _")
        return _named(atom.name, names)
    raise InputError(f"{quoted(atom)} is not a finite real number")


def _named(name: str, names: Mapping[str, sp.Expr] | None) -> sp.Expr:
    if names is not None and name in names:
        return names[name]
    if name in ("pi", "π"):
        return sp.pi
    if name.lower() in _NOT_NUMBERS:
        raise InputError(f"{name} is not a number")
    if arithmetic.is_function(name):
        raise InputError(f"{name} needs an argument in brackets")
    if names is not None:
        raise unknown("name", name, names)
    return symbol(name)


def _tokens(text: str) -> list[str]:
    text = text.translate(_PLAIN).rstrip()
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            character = text[position:].lstrip()[0]
            raise InputError(f"unexpected {quoted(character)}")
        if match[1][-1] in _RAISED:
            tokens += ["^", "(", *_tokens(match[1].translate(_LOWERED)), ")"]
        else:
            tokens.append(match[1])
        position = match.end()
    return tokens


class _Parser(Generic[Value]):
    def __init__(
        self, operations: Operations[Value], text: str, names: Mapping[str, sp.Expr] | None
    ) -> None:
        self._make = operations
        self._text = text
        self._pending = ["", *reversed(_tokens(text))]
        self._names = names
        self._depth = 0

    def whole(self) -> Value:
        if not self._pending[-1]:
            raise InputError("it is empty")
        value = self._sum()
        if token := self._pending[-1]:
            advice = _ADVICE.get(token, "; is an operator such as * missing?")
            raise InputError(f"unexpected {quoted(token)}{advice}")
        return value

    def _take(self, *options: str) -> str | None:
        return self._pending.pop() if self._pending[-1] in options else None

    def _sum(self) -> Value:
        terms = [self._product()]
        while self._pending[-1] in ("+", "-"):
            terms.append(self._product())
        return self._make.operate("+", terms)

    def _product(self) -> Value:
        value, divided = self._signed(), False
        while True:
            if self._take("/", "//"):
                value, divided = self._make.operate("/", [value, self._signed()]), True
            elif self._take("*"):
                value, divided = self._make.operate("*", [value, self._signed()]), False
            elif self._pending[-1] in ("√", "sqrt"):
                if divided:
                    raise InputError("a/b√c can be read two ways; add brackets or *")
                value = self._make.operate("*", [value, self._signed()])
            else:
                return value

    def _signed(self) -> Value:
        negative = False
        while operator := self._take("+", "-"):
            negative ^= operator == "-"
        self._descend()
        value = self._atom()
        if self._take("^", "**"):
            value = self._make.operate("^", [value, self._signed()])
        self._depth -= 1
        return self._make.operate("negative", [value]) if negative else value

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > arithmetic.MOST_DEPTH:
            raise InputError(f"it is nested more than {arithmetic.MOST_DEPTH} deep")

    def _atom(self) -> Value:
        token = self._pending.pop()
        if not token:
            raise InputError("it ends too early")
        if token == "(":
            return self._closed(self._sum())
        if token == "√":
            self._descend()
            value = self._make.call("sqrt", [self._atom()])
            self._depth -= 1
            return value
        if token[0] in "0123456789.":
            return self._make.leaf(arithmetic.number(token))
        if not re.fullmatch(_NAME, token):
            raise InputError(f"unexpected {quoted(token)}")
        if not self._take("("):
            return self._make.leaf(_named(token, self._names))
        arguments = [self._sum()]
        while len(arguments) < self._make.most_arguments(token) and self._take(","):
            arguments.append(self._sum())
        self._closed(arguments[-1])
        if len(arguments) > 2 and (comma := _DECIMAL_COMMA.search(self._text)):
            raise InputError(
                f"{comma[0]} may be one number or two; write a point, or a space after the comma"
            )
        return self._make.call(token, arguments)

    def _closed(self, value: Value) -> Value:
        if not self._take(")"):
            found = self._pending[-1]
            raise InputError(f"expected ')' before {quoted(found) if found else 'the end'}")
        return value
