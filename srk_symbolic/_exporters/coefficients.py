"""Coefficients as source code: Python, Julia, MATLAB, C and Fortran."""

import re
import textwrap
from collections.abc import Callable, Collection
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from conditions.bad_input import InputError
from conditions.exact.rounding import Rounded, face_value
from srk_symbolic._exporters import keywords
from srk_symbolic._exporters.document import DOUBLE_DIGITS, Document, double_text

_JULIA_NAMES = str.maketrans("01234", "₀₁₂₃₄")


def _is_matrix(block: list[Any]) -> bool:
    return isinstance(block[0], list)


def _texts(block: list[Any], show: Callable[[sp.Expr], str]) -> list[list[str]]:
    return [list(map(show, row)) for row in (block if _is_matrix(block) else [block])]


def _python_array(
    name: str, block: list[Any], show: Callable[[sp.Expr], str], opening: str, closing: str
) -> str:
    rows = _texts(block, show)
    if not _is_matrix(block):
        return f"{name} = {opening}[{', '.join(rows[0])}]{closing}"
    body = "".join(f"    [{', '.join(row)}],\n" for row in rows)
    return f"{name} = {opening}[\n{body}]{closing}"


def to_python(document: Document) -> str:
    if document.symbols:
        return _to_sympy(document)
    lines = [*document.header("#"), *document.exact_notes("#"), "", "import numpy as np", ""]
    for name, block in document.numeric_blocks().items():
        lines.append(_python_array(name, block, document.literal, "np.array(", ", dtype=float)"))
    return "\n".join(lines)


class SympySource(StrPrinter):
    """Python for an expression, with ``sp`` for SymPy and these variables for its symbols."""

    def __init__(self, variables: dict[sp.Symbol, str]) -> None:
        super().__init__()
        self._variables = variables

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return f'sp.Float("{expr.name}")' if isinstance(expr, Rounded) else self._variables[expr]

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"sp.Rational({expr.p}, {expr.q})"

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> Any:
        if abs(expr.exp) == sp.S.Half:
            return f"{'1/' if expr.exp < 0 else ''}sp.sqrt({self._print(expr.base)})"
        return super()._print_Pow(expr, rational=True)

    def _print_Function(self, expr: sp.Expr) -> str:
        return f"sp.{type(expr).__name__}({self._print(expr.args[0])})"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "sp.pi"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "sp.exp(1)"


def symbol_lines(
    symbols: list[sp.Symbol], taken: Collection[str] = ()
) -> tuple[dict[sp.Symbol, str], list[str]]:
    """Declare a variable for each symbol. A user's name is kept only if it cannot clash."""
    variables = {}
    for position, symbol in enumerate(symbols, 1):
        is_safe = re.fullmatch(
            r"[c-oq-z][0-9]*|(?:[AB]|beta)[0-9]_[0-9_]+|alpha_[0-9]+", symbol.name
        )
        variables[symbol] = symbol.name if is_safe and symbol.name not in taken else f"p{position}"
        while variables[symbol] in taken:
            variables[symbol] += "_"
    return variables, [f"{v} = sp.Symbol({s.name!a}, real=True)" for s, v in variables.items()]


def _to_sympy(document: Document) -> str:
    tableau = document.tableau
    bound = {s for constraint in tableau.constraints for s in constraint.difference.free_symbols}
    variables, declarations = symbol_lines(
        [*document.symbols, *sorted(bound - {*document.symbols}, key=str)], document.code_blocks()
    )
    show = SympySource(variables).doprint
    lines = [*document.header("#"), "", "import sympy as sp", "", *declarations, ""]
    for name, block in document.code_blocks().items():
        lines.append(_python_array(name, block, show, "sp.Matrix(", ")"))
    relations = (
        f"    sp.Rel({show(c.left)}, {show(c.right)}, {re.sub('^=', '==', c.relation)!r}),"
        for c in tableau.constraints
    )
    return "\n".join([*lines, "constraints = [", *relations, "]"])


class _JuliaSource(StrPrinter):
    """Exact Julia: fractions are Rationals, and all else is computed in BigFloat."""

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return f'big"{expr.name}"'

    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"{expr.p}//{expr.q}"

    def _big(self, expr: sp.Expr) -> str:
        return f"big({self._print(expr)})" if expr.is_Rational else str(self._print(expr))

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if expr.exp == sp.S.Half:
            return f"sqrt({self._big(expr.base)})"
        return f"({self._big(expr.base)})^({self._print(expr.exp)})"

    def _print_Function(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({self._big(expr.args[0])})"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "big(pi)"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(big(1))"


def _greek(word: re.Match[str]) -> str:
    return "α" if word[0] == "alpha" else "β"


def to_julia(document: Document) -> str:
    def show(value: sp.Expr) -> str:
        if document.digits is not None and not value.is_Integer:
            return f'big"{double_text(face_value(value), document.digits)}"'
        text = str(_JuliaSource().doprint(value))
        return f"({text})" if " " in text else text

    blocks, definition = document.numeric_blocks(), document.tableau.definition
    keywords.check_block_names(blocks, keywords.JULIA)
    names = {
        name: re.sub(r"^(alpha|beta)(?=\d?(_hat)?$)", _greek, name).translate(_JULIA_NAMES)
        for name in (*definition.nodes, *blocks)
    }
    function = f"construct{document.identifier}"
    lines = [*document.header("#"), "#"]
    fields = ", ".join(names.values())
    # The Julia struct for this class has no field for embedded weights, so pairs skip it.
    if (struct := definition._julia_struct) and (*document.flat_blocks(),) == definition.blocks:
        lines += [f"# The fields are those of {struct.title}, in its order:"]
        lines += ["#     " + struct.usage.format(f"{function}()...")]
        fields += f",\n        {struct.last_fields}"
    lines += [f"function {function}(T = Float64, T2 = Float64)"]
    for name, variable in names.items():
        rows = _texts(blocks[name], show)
        if not _is_matrix(blocks[name]):
            kind = "T2" if name in definition.nodes else "T"
            lines.append(f"    {variable} = {kind}[{', '.join(rows[0])}]")
        elif len(rows) == 1:
            lines.append(f"    {variable} = fill(T({rows[0][0]}), 1, 1)")
        else:
            lines += [
                f"    {variable} = T[",
                *(f"        {' '.join(row)}" for row in rows),
                "    ]",
            ]
    return "\n".join([*lines, f"    return (; {fields})", "end"])


def to_matlab(document: Document) -> str:
    blocks = document.numeric_blocks()
    keywords.check_block_names(blocks, keywords.MATLAB)
    lines = [*document.header("%"), *document.exact_notes("%"), ""]
    for name, block in blocks.items():
        rows = _texts(block, document.literal)
        if _is_matrix(block):
            between = ";\n" + " " * len(f"{name} = [")
            lines.append(f"{name} = [{between.join(', '.join(row) for row in rows)}];")
        else:
            lines.append(f"{name} = [{'; '.join(rows[0])}];")
    return "\n".join(lines)


class _InDecimals(Document):
    """A document for C, where 1/6 is zero, so that every fraction is written as a decimal."""

    def literal(self, value: sp.Expr) -> str:
        return str(value) if value.is_Integer else double_text(value, self.digits)


def to_c(document: Document) -> str:
    suffix = "L" if (document.digits or 0) > DOUBLE_DIGITS else ""
    stages, guard = document.tableau.stages, f"SRK_{document.identifier.upper()}_H"
    blocks = document.numeric_blocks()
    keywords.check_block_names(blocks, keywords.C)
    notes = _InDecimals(document.scheme, "", document.digits).exact_notes("//")
    lines = [*document.header("//"), *notes, "", f"#ifndef {guard}", f"#define {guard}", ""]
    lines += [
        "#ifndef SRK_REAL",
        "#define SRK_REAL double",
        "#endif",
        "",
        f"enum {{ stages = {stages} }};",
        "",
    ]
    for name, block in blocks.items():
        texts = _texts(block, lambda value: double_text(value, document.digits) + suffix)
        rows = ["{" + ", ".join(row) + "}" for row in texts]
        if _is_matrix(block):
            lines += [
                f"static const SRK_REAL {name}[{stages}][{stages}] = {{",
                *(f"    {row}," for row in rows),
                "};",
            ]
        else:
            lines.append(f"static const SRK_REAL {name}[{len(block)}] = {rows[0]};")
    return "\n".join([*lines, "", "#endif"])


def _without_case(blocks: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Fortran cannot tell BW from bW, so the matrix becomes BW_matrix."""
    vectors = {name.lower() for name, block in blocks.items() if not _is_matrix(block)}
    renamed = {
        f"{name}_matrix" if _is_matrix(block) and name.lower() in vectors else name: block
        for name, block in blocks.items()
    }
    if len({name.lower() for name in renamed}) < len(blocks):
        raise InputError("two blocks differ only in letter case, which Fortran cannot tell apart")
    return renamed


def to_fortran(document: Document) -> str:
    stages, module = document.tableau.stages, f"srk_{document.identifier.lower()}"
    kind = "real128" if (document.digits or 0) > DOUBLE_DIGITS else "real64"
    # A line, even a comment, has at most 132 characters.
    header = [
        part
        for line in document.header("!", notes=False)
        for part in _broken(line, "\n! ").split("\n")
    ]
    lines = [
        *header,
        "",
        f"module {module}",
        f"  use, intrinsic :: iso_fortran_env, only: wp => {kind}",
    ]
    lines += ["  implicit none", f"  integer, parameter :: stages = {stages}"]
    for name, block in _without_case(document.numeric_blocks()).items():
        texts = _texts(block, lambda value: double_text(value, document.digits) + "_wp")
        rows = (
            line
            for row in texts
            for line in textwrap.wrap(
                ", ".join(row) + ",", 110, break_long_words=False, break_on_hyphens=False
            )
        )
        values = " &\n".join("    " + _broken(row, "&\n&") for row in rows).rstrip(",")
        if _is_matrix(block):
            lines += [f"  real(wp), parameter :: {name}({stages}, {stages}) = reshape([ &"]
            lines += [f"{values}], &", f"    [{stages}, {stages}], order=[2, 1])"]
        else:
            lines += [f"  real(wp), parameter :: {name}({len(block)}) = [ &", f"{values}]"]
    return "\n".join([*lines, f"end module {module}"])


def _broken(text: str, joint: str) -> str:
    return joint.join(text[start : start + 120] for start in range(0, len(text), 120))
