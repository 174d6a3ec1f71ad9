"""Expressions as text and LaTeX, with radicals as a mathematician writes them."""

import re
import unicodedata
from collections.abc import Collection
from decimal import ROUND_HALF_EVEN, Context, Decimal
from functools import lru_cache
from math import gcd, lcm
from typing import Any

import mpmath
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from conditions.exact.algebra import Algebra
from conditions.exact.arithmetic import expanded_terms
from conditions.exact.rounding import Rounded
from conditions.exact.signs import sign
from conditions.exact.zero_test import is_zero

_LONGEST_EXACT_BITS = 4000  # Python refuses to print much longer integers.
_MOST_OPERATIONS_TO_TIDY = 200
_MOST_TERMS_TO_TIDY = 100
_ENTRY_NAME = re.compile(r"(A|B|beta|alpha|c(?=\d_))([0-9]?)(?:_([0-9]+)(?:_([0-9]+))?)?")


def to_source(expr: sp.Expr) -> str:
    """Text that :func:`conditions.exact.parser.parse` reads back, and that is valid Python.

    >>> to_source(3 * sp.sqrt(sp.Rational(38, 491))), to_source((6 - sp.sqrt(6)) / 10)
    ('3*sqrt(38/491)', '(6 - sqrt(6))/10')
    """
    return str(_TextPrinter().doprint(expr))


def to_text(expr: sp.Expr) -> str:
    """Text for people to read. Numbers too long to print are rounded."""
    if any(max(abs(r.p), r.q).bit_length() > _LONGEST_EXACT_BITS for r in expr.atoms(sp.Rational)):
        expr = expr.evalf(17, maxn=20_000)
    return to_source(expr).replace("**", "^")


def to_latex(expr: sp.Expr) -> str:
    return str(_LatexPrinter().doprint(expr))


def compact(expr: sp.Expr) -> sp.Expr:
    """For display: decimals for the very long fractions that rounded input leads to."""
    long = (r for r in expr.atoms(sp.Rational) if r.q % 10**15 == 0 or r.q.bit_length() > 130)
    return expr.xreplace({fraction: fraction.evalf(10) for fraction in long})


def approximately(number: sp.Expr, digits: int = 6) -> str:
    """A number as a short decimal."""
    return format(number.evalf(digits + 10, maxn=3000), f".{digits}g")


def to_decimal(number: sp.Expr, digits: int) -> Decimal:
    """The number correctly rounded to ``digits`` significant digits, ties to even.

    >>> to_decimal(sp.sqrt(2), 5), to_decimal(sp.Rational(1, 8), 2), to_decimal(sp.S.Half, 5)
    (Decimal('1.4142'), Decimal('0.12'), Decimal('0.5'))
    """
    context = Context(prec=digits, rounding=ROUND_HALF_EVEN)
    if number.is_Rational:
        return context.divide(Decimal(number.p), Decimal(number.q))
    if sign(number) == 0:
        return Decimal(0)
    for guard in (20, 200):
        near = Decimal(
            mpmath.libmp.to_str(number.evalf(digits + guard, maxn=40_000)._mpf_, digits + guard)
        )
        # Rounding is safe once the doubtful last digits cannot change it.
        wide, doubt = Context(prec=digits + 2 * guard), near.scaleb(5 - digits - guard)
        if context.plus(wide.add(near, doubt)) == context.plus(wide.subtract(near, doubt)):
            break
    return context.plus(near)


@lru_cache(maxsize=4096)  # The members of a family share most of their entries.
def tidy(expr: sp.Expr) -> sp.Expr:
    """An equal expression that is easier to read: with rational denominators, and factored.

    >>> tidy(1 / (1 + sp.sqrt(2)))
    -1 + sqrt(2)
    """
    if expr.is_Atom or sp.count_ops(expr) > _MOST_OPERATIONS_TO_TIDY:
        return expr
    if is_zero(expr) and not expr.has(Rounded):
        return sp.S.Zero
    # SymPy's simplifiers can take hours, so each gets only what it is known to finish.
    if expanded_terms(expr) > _MOST_TERMS_TO_TIDY or expr.has(sp.Function):
        return expr
    radicals = [power for power in expr.atoms(sp.Pow) if not power.exp.is_Integer]
    if not expr.is_number:
        below_line = (p for p in expr.atoms(sp.Pow) if p.is_number and p.exp.is_negative)
        plain = expr.xreplace({power: tidy(power) for power in below_line})
        candidates = [plain, sp.expand(plain)]
        candidates += [sp.factor(plain)] if len(expr.free_symbols) + len(radicals) <= 10 else []
    elif len(radicals) <= 4 and all(abs(power.exp) == sp.S.Half for power in radicals):
        candidates = [sp.expand(sp.radsimp(sp.sqrtdenest(expr)))]
    else:
        candidates = [expr, sp.expand(expr)]
    shortest = min(candidates, key=lambda candidate: len(to_text(candidate)))
    # SymPy's simplifiers are not trusted, so the result is checked with our own zero test.
    return shortest if _are_equal(shortest, expr) else expr


def collected(expr: sp.Expr, symbols: Collection[sp.Symbol]) -> sp.Expr:
    """A sum with one term for each product of the symbols, and a tidy coefficient on each."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expr):
        coefficient, product = term.as_independent(*symbols, as_Add=False)
        groups.setdefault(product, []).append(coefficient)
    return sp.Add(*(tidy(sp.Add(*parts)) * product for product, parts in groups.items()))


def _are_equal(left: sp.Expr, right: sp.Expr) -> bool:
    if not left.has(Rounded):
        return left == right or is_zero(left - right) is True
    algebra = Algebra([left, right])
    return not algebra.numerator(algebra.lift(left) - algebra.lift(right))


def _fraction_under_root(expr: sp.Expr) -> tuple[sp.Rational, sp.Rational] | None:
    """(q, r) with expr = q sqrt(r) and r a fraction, where that is shorter than SymPy's form."""
    factor, root = expr.as_coeff_Mul()
    if not (factor.is_Rational and root.is_Pow and root.exp == sp.S.Half and root.base.is_Integer):
        return None
    shared = gcd(root.base.p, factor.q)
    outside, inside = factor * shared, sp.Rational(root.base.p // shared, shared)
    before = len(f"{factor.p}/{factor.q}{root.base}")
    after = len(f"{outside.p}{inside}") + (len(f"/{outside.q}") if outside.q > 1 else 0)
    return (outside, inside) if shared > 10 and inside.p > 1 and after < before else None


def _over_common_denominator(expr: sp.Expr) -> tuple[sp.Expr, int] | None:
    """(n, d) with expr = n/d, for a sum of numbers whose denominators divide the largest."""
    if not expr.is_number or expr.has(sp.Float):
        return None
    denominators = [term.as_coeff_Mul()[0].q for term in expr.args]
    common = lcm(*denominators)
    if min(denominators) == 1 or common != max(denominators):
        return None
    return sp.Add(*(term * common for term in expr.args)), common


class _NumbersInOrder(Printer):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> Any:
        """In a sum of numbers, positive terms come first, and the rational one among them."""
        terms = super()._as_ordered_terms(expr, order)
        if expr.is_number:
            return sorted(terms, key=lambda t: (t.could_extract_minus_sign(), not t.is_Rational))
        return terms


class _TextPrinter(_NumbersInOrder, StrPrinter):
    def _print_Mul(self, expr: sp.Expr) -> Any:
        if parts := _fraction_under_root(expr):
            factor, inside = parts
            front = {1: "", -1: "-"}.get(factor.p, f"{factor.p}*")
            return f"{front}sqrt({inside})" + (f"/{factor.q}" if factor.q > 1 else "")
        return super()._print_Mul(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> Any:
        if self._print_level == 1 and (parts := _over_common_denominator(expr)):
            return f"({self._print(parts[0])})/{parts[1]}"
        return super()._print_Add(expr, order)

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_Max(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args[::-1], ', ')})"

    _print_Min = _print_Max

    def _print_Heaviside(self, expr: sp.Expr) -> str:
        return f"heaviside({self.stringify(expr.pargs, ', ')})"


class _LatexPrinter(_NumbersInOrder, LatexPrinter):
    def _print_Mul(self, expr: sp.Expr) -> Any:
        if parts := _fraction_under_root(expr):
            factor, inside = parts
            front = {1: "", -1: "-"}.get(factor, self._print(factor))
            return rf"{front}\sqrt{{{self._print(inside)}}}"
        if expr.has(Rounded):
            # Side by side, 2 and 0.123456 would read as one number.
            factor, rest = expr.as_coeff_Mul()
            factors = [self.parenthesize(part, 50, strict=True) for part in sp.Mul.make_args(rest)]
            front = {1: "", -1: "-"}.get(factor, self._print(factor) + r" \cdot ")
            return front + r" \cdot ".join(factors)
        return super()._print_Mul(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> Any:
        if self._print_level == 1 and (parts := _over_common_denominator(expr)):
            return rf"\frac{{{self._print(parts[0])}}}{{{parts[1]}}}"
        return super()._print_Add(expr, order)

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> Any:
        """Print exp(x) and not e^x, since e may be a user's symbol."""
        return self._do_exponent(rf"\exp\left({self._print(expr.exp)}\right)", exp)

    def _print_Exp1(self, _: sp.Expr) -> str:
        return r"\exp(1)"

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> Any:
        name = type(expr).__name__
        name = "\\" + (name if name[0] not in "ae" else f"operatorname{{{name}}}")
        return self._do_exponent(rf"{name}\left({self._print(expr.args[0])}\right)", exp)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> Any:
        if isinstance(expr, Rounded):
            digits, _, exponent = expr.name.partition("e")
            return rf"{{{digits} \cdot 10^{{{int(exponent)}}}}}" if exponent else digits
        is_users_word = expr.is_real and expr.name in ("alpha", "beta")  # not the tableau's α, β
        if (match := _ENTRY_NAME.fullmatch(expr.name)) and not is_users_word:
            letter, upper, *lower = match.groups()
            text = letter if len(letter) == 1 else "\\" + letter
            text += f"^{{({upper})}}" if upper else ""
            text += f"_{{{','.join(filter(None, lower))}}}" if lower[0] else ""
            return f"{{{text}}}" if upper else text
        if not expr.name.isidentifier() or type(expr) is not sp.Symbol:
            return super()._print_Symbol(expr, style)  # our own names, with indices
        if match := re.fullmatch(r"([A-Za-zα-ξπ-ω])([0-9]*)", expr.name):
            letter, index = match.groups()
            if not letter.isascii():
                letter = "\\" + unicodedata.name(letter).split()[-1].lower().replace("md", "mbd")
            return letter + (f"_{{{index}}}" if index else "")
        return r"\mathit{" + expr.name.replace("_", r"\_") + "}"
