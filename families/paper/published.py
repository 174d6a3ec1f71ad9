"""The families as section 3 of Debrabant and Rößler (2009) prints them.

The solvers never read this module; :mod:`families.paper.comparison` compares their result with it.
"""

import re
from functools import cache
from typing import Any

from conditions.bad_input import InputError, unknown
from conditions.exact.constraint import Constraint, substituted
from conditions.exact.parser import parse, symbol
from conditions.tableaux.tableau import Tableau
from families.solver.family import Family

_ORDER_11: dict[str, Any] = {"alpha": ["1"], "beta1": ["c1"]}

_ORDER_21: dict[str, Any] = {
    "alpha": ["1 - 1/(2*c2)", "1/(2*c2)"],
    "beta1": ["c1 - c4", "c4"],
    "beta2": ["c5", "-c5"],
    "beta3": ["c6", "-c6"],
    "beta4": ["c7", "-c7"],
    "A0": [[], ["c2"]],
    "A1": [[], ["c8"]],
    "A2": [["c9", "c10"], ["c11", "c12"]],
    "B0": [[], ["c3"]],
    "B1": [[], ["c17"]],
    "B2": [["c13", "c14"], ["c15", "c16"]],
}
_CONSTRAINTS_21 = [
    "c2 != 0",
    "c4*c17 = 0",
    "c6*(c13 + c14 - c15 - c16) = 0",
    "c7*(c9 + c10 - c11 - c12) = 0",
    "c7*((c13 + c14)^2 - (c15 + c16)^2) = 0",
]

# What all cases of order (2, 2) share.
_ORDER_22: dict[str, Any] = {
    "beta1": ["c1 - c1/(2*c3^2)", "c1/(4*c3^2)", "c1/(4*c3^2)"],
    "beta2": ["0", "1/(2*c3)", "-1/(2*c3)"],
    "beta3": ["-c1/(2*c4^2)", "c1/(4*c4^2)", "c1/(4*c4^2)"],
    "beta4": ["0", "1/(2*c4)", "-1/(2*c4)"],
    "A1": [[], ["c3^2"], ["c3^2 - c2", "c2"]],
    "B1": [[], ["c3"], ["-c3"]],
    "B2": [[], ["c4 + 2*c5", "-c5", "-c5"], ["-c4 - 2*c5", "c5", "c5"]],
}

# The twelve printed blocks. Rows are separated by semicolons; A0 and B0 start at their second row.
_BLOCKS = {
    "1ai": {
        "alpha": "1/2 - c11, c11, 1/2",
        "B0": "0; c1, 0",
        "A0": "0; c12, 1 - c12",
        "A2": "c6 - c7, c7, c8; c6 - c9, c9, c8; c6 - c10, c10, c8",
    },
    "1aii": {
        "alpha": "1/2 - c10, c10, 1/2",
        "B0": "0; c1, 0",
        "A0": "(1 - c11)/(2*c10); c11 - c12, c12",
        "A2": "c6 - c7, c7, c8; c6 - c9, c9, c8; c6 - c9, c9, c8",
    },
    "1aiii": {
        "alpha": "1/2, 0, 1/2",
        "B0": "0; c1, 0",
        "A0": "c10; 1 - c11, c11",
        "A2": "c6 - c7, c7, c8; c6 - c9, c9, c8; c6 - c9, c9, c8",
    },
    "2ai": {
        "alpha": "1/2 - c11, 1/2, c11",
        "B0": "c1; 0, 0",
        "A0": "1; c12, -c12",
        "A2": "c6 - c8, c7, c8; c6 - c9, c7, c9; c6 - c10, c7, c10",
    },
    "2aii": {
        "alpha": "1/2 - c10, 1/2, c10",
        "B0": "c1; 0, 0",
        "A0": "1 - 2*c10*c11; c11 - c12, c12",
        "A2": "c6 - c8, c7, c8; c6 - c9, c7, c9; c6 - c9, c7, c9",
    },
    "2bi": {
        "alpha": "1/2, 1/2, 0",
        "B0": "c1; c10, -c10",
        "A0": "1; c11, -c11",
        "A2": "c6 - c8, c7, c8; c6 - c9, c7, c9; c6 - 2*c8 + c9, c7, 2*c8 - c9",
    },
    "2bii 3bii 4bii": {
        "alpha": "1/2, 1/2, 0",
        "B0": "c1; c9 - c10, c10",
        "A0": "1; c11, c12",
        "A2": "c6, c7, c8; c6, c7, c8; c6, c7, c8",
    },
    "3ai": {
        "alpha": "1/2, 1/2 - c11, c11",
        "B0": "c1; c1, 0",
        "A0": "1; 1 - c12, c12",
        "A2": "c6, c7, c8; c6, c9, c7 + c8 - c9; c6, c10, c7 + c8 - c10",
    },
    "3aii": {
        "alpha": "1/2, 1/2 - c10, c10",
        "B0": "c1; c1, 0",
        "A0": "(1 - 2*c10*c11)/(1 - 2*c10); c11 - c12, c12",
        "A2": "c6, c7, c8; c6, c9, c7 + c8 - c9; c6, c9, c7 + c8 - c9",
    },
    "3aiii 4aiii": {
        "alpha": "1/2, 0, 1/2",
        "B0": "c10; c1, 0",
        "A0": "c11; 1 - c12, c12",
        "A2": "c6 + (c9 - c7)*(1 - c1/c10), c8 + (c9 - c7)*c1/c10, c7; c6, c8, c9; c6, c8, c9",
    },
    "3bi": {
        "alpha": "1/2, 1/2, 0",
        "B0": "c1; c1 - c10, c10",
        "A0": "1; 1 - c11, c11",
        "A2": "c6, c7, c8; c6, c9, c7 + c8 - c9; c6, 2*c7 - c9, c9 + c8 - c7",
    },
    "4aii": {
        "alpha": "1 + (1 - c1*(c10 + c11))/(2*c10*c11), (1 - c1*c11)/(2*c10*(c10 - c11)),"
        "-(1 - c1*c10)/(2*c11*(c10 - c11))",
        "B0": "c10; c11, 0",
        "A0": "c10/c11*(c11*(c11 - c10) - c12*(1 - c1*c10))/(c1*c11 - 1); c12 - c13, c13",
        "A2": "c6 + (c9 - c7)*(1 - c11/c10), c8 + (c9 - c7)*c11/c10, c7; c6, c8, c9; c6, c8, c9",
    },
}

# Each case's own constraints with ≠, each mapped to the case in which the two sides are equal.
_CASES: dict[str, dict[str, str]] = {
    "1ai": {},
    "1aii": {"c10 != 0": "1aiii"},
    "1aiii": {},
    "2ai": {"c9 != c10": "2aii"},
    "2aii": {},
    "2bi": {"c8 != c9": "2bii"},
    "2bii": {},
    "3ai": {"c9 != c10": "3aii"},
    "3aii": {"c10 != 1/2": "3aiii"},
    "3aiii": {},
    "3bi": {"c7 != c9": "3bii"},
    "3bii": {},
    "4aii": {"c10 != 0": "1aii", "c11 != 0": "2aii", "c10 != c11": "3aii", "c11 != c1": "4aiii"},
    "4aiii": {"c10 != 0": "1aiii", "c10 != c1": "3aiii"},
    "4bii": {"c9 != 0": "2bii", "c9 != c1": "3bii"},
}
_FIXED = {"2bii": {"c9": "0"}, "3bii": {"c9": "c1"}, "3aiii": {"c10": "c1"}}

CASES = tuple(_CASES)
NAMES = ("order11", "order21", *CASES)
EMPTY = ("1bi", "1bii", "1biii", "2aiii", "2biii", "3biii", "4ai", "4bi", "4biii")


def _plain(name: str) -> str:
    return re.sub(r"[\s(),.]", "", str(name).lower())


def is_name(name: str) -> bool:
    return _plain(name) in (*NAMES, *EMPTY)


def published(name: str) -> Family:
    """The family with this name, in any letter case; "4) a) ii)" is 4aii."""
    plain = _plain(name)
    if plain in EMPTY:
        raise InputError(f"case {plain} is empty: no method of order (2, 2) lies in it")
    if plain not in NAMES:
        raise unknown("family", name, NAMES)
    return _family(plain)


def is_published(family: Family) -> bool:
    return family.name in NAMES and family is _family(family.name)


@cache
def _family(name: str) -> Family:
    if name == "order11":
        return Family(name, _tableau(name, (1, 1), _ORDER_11, []), unused=("A2", "B2"))
    if name == "order21":
        return Family(name, _tableau(name, (2, 1), _ORDER_21, _CONSTRAINTS_21))
    block = next(block for names, block in _BLOCKS.items() if name in names.split())
    rows = {key: [row.split(",") for row in text.split(";")] for key, text in block.items()}
    blocks = _ORDER_22 | rows | {key: [[], *rows[key]] for key in ("A0", "B0")}
    tableau = _tableau(name, (2, 2), blocks, ["c3 != 0", "c4 != 0", *_CASES[name]])
    texts = _FIXED.get(name, {}) | ({} if name.startswith("1") else {"c2": "0"})
    fixed = {key: parse(text) for key, text in texts.items()}
    values = {symbol(key): value for key, value in fixed.items()}
    entries = {entry: substituted(value, values) for entry, value in tableau.entries().items()}
    neighbours = {Constraint.parse(text): other for text, other in _CASES[name].items()}
    return Family(name, tableau.with_entries(entries), fixed, neighbours)


def _tableau(name: str, order: tuple[int, int], blocks: dict[str, Any], rest: list[str]) -> Tableau:
    source = f"Debrabant and Rößler (2009), family {name}"
    return Tableau(name=name, order=order, source=source, constraints=["c1^2 = 1", *rest], **blocks)
