"""Order conditions as LaTeX, JSON and Python."""

import re
from collections import Counter

from conditions.bad_input import InputError
from conditions.blocks.formula import Formula
from conditions.reports import printable
from srk_symbolic._conditions import ConditionList
from srk_symbolic._exporters.coefficients import SympySource, symbol_lines
from srk_symbolic._json import json_text


def condition_text(conditions: ConditionList, kind: str) -> str:
    writers = {"latex": _latex, "json": lambda given: json_text(given.to_dict()), "python": _python}
    if kind not in writers:
        raise InputError(f"conditions export to latex, json or python, not to {kind}")
    return writers[kind](conditions)


def _comment(conditions: ConditionList, mark: str) -> list[str]:
    return [
        f"{mark} Order conditions, from srk-symbolic.",
        mark,
        f"{mark} {printable(conditions.title)}",
    ]


def _latex(conditions: ConditionList) -> str:
    # Use in-line mathematics, which breaks across lines and pages without any package.
    items = (rf"  \item[{row.number}.] ${row.latex}$" for row in conditions)
    return "\n".join(
        [*_comment(conditions, "%"), r"\begin{itemize}\raggedright", *items, r"\end{itemize}"]
    )


def _array_code(formula: Formula) -> str:
    parts = [
        (block.name if block.is_times else f"({block.name} @ {_array_code(inner)})")
        + (f"**{count}" if count > 1 else "")
        for (block, inner), count in Counter(formula.factors).items()
    ]
    text = " * ".join(parts) or "e"
    return f"({text})" if len(parts) > 1 or re.search(r"\*\*\d+$", text) else text


def _python(conditions: ConditionList) -> str:
    lines = [*_comment(conditions, "#"), ""]
    formulas = {symbol: formula for row in conditions for symbol, formula in row.formulas.items()}
    if formulas:
        names = sorted({name for formula in formulas.values() for name in formula.blocks})
        code = SympySource({symbol: _array_code(formula) for symbol, formula in formulas.items()})
        lines += ["from fractions import Fraction", "", "import numpy as np", "", ""]
        lines += [f"def residuals(*, {', '.join(names)}):"]
        lines += [
            '    """Left side minus right side, by number, for arrays of floats or of Fractions."""'
        ]
        lines += [f"    e = np.ones(len({names[0]}), dtype=int)", "    return {"]
        texts = (
            code.doprint(row.expression).replace("sp.Rational", "Fraction") for row in conditions
        )
        return "\n".join(
            [
                *lines,
                *(
                    f"        {row.number}: {text},"
                    for row, text in zip(conditions, texts, strict=True)
                ),
                "    }",
            ]
        )
    symbols = sorted({s for row in conditions for s in row.expression.free_symbols}, key=str)
    variables, declarations = symbol_lines(symbols)
    code = SympySource(variables)
    lines += [
        "import sympy as sp",
        "",
        *declarations,
        "",
        "# Left side minus right side, by number.",
        "residuals = {",
    ]
    return "\n".join(
        [*lines, *(f"    {row.number}: {code.doprint(row.expression)}," for row in conditions), "}"]
    )
