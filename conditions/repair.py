"""Single entries whose change makes every condition hold."""

from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from difflib import SequenceMatcher
from typing import NamedTuple

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition, evaluator_for
from conditions.blocks.entries import Entry, map_blocks, set_entry
from conditions.exact.arithmetic import number
from conditions.exact.notation import tidy, to_decimal, to_source
from conditions.exact.rounding import ROUNDED_DIGITS, decimals_in, face_value
from conditions.exact.signs import sign
from conditions.exact.zero_test import is_zero
from conditions.residuals import Residuals
from conditions.tableaux.tableau import Tableau

_MOST_STAGES_REPAIRED = 8
_CONDITIONS_TRIED = 4  # With rounding, each condition asks for a slightly different value.


class Repair(NamedTuple):
    """An entry, such as ``A1[3,1]``, and the value that it should have."""

    entry: str
    value: sp.Expr

    def to_dict(self) -> dict[str, str]:
        return {"entry": self.entry, "value": to_source(self.value)}


def repairs(tableau: Tableau, wanted: Sequence[Condition], tol: sp.Expr | None) -> list[Repair]:
    """The single-entry changes that make all ``wanted`` conditions hold, likeliest first."""
    unmet = (
        list(Residuals(tableau, wanted, tol).unmet())
        if tableau.stages <= _MOST_STAGES_REPAIRED
        else []
    )
    if not unmet:
        return []
    suspects = set.intersection(*(condition.formula.blocks for condition in unmet))
    # A strictly lower triangular block must stay so. In an implicit one, any entry may be the typo.
    closed = set(tableau.definition.explicit) - {e.block for e in tableau.implicit_entries()}
    found = []
    for entry in tableau.entries():
        if entry.block not in suspects or entry.is_implicit(tuple(closed)):
            continue
        for value in dict.fromkeys(_candidates(tableau, entry, unmet, tol)):
            try:
                repaired = tableau.with_entries({entry: value})
            except InputError:  # The value is past the limits on size.
                continue
            if not any(Residuals(repaired, wanted, tol).unmet()):
                found.append(Repair(str(entry), value))
                if tableau.is_rounded or tol:
                    break
    entries = {str(entry): value for entry, value in tableau.entries().items()}
    return sorted(found, key=lambda repair: _unlikeliness(entries[repair.entry], repair.value))


def _unlikeliness(written: sp.Expr, meant: sp.Expr) -> tuple[bool, float]:
    """A sort key for repairs: sign errors come first, then the smallest changes to the text."""
    alike = SequenceMatcher(None, to_source(written), to_source(meant)).ratio()
    return face_value(written + meant) != 0, -alike


def negated_blocks(tableau: Tableau, wanted: Sequence[Condition], tol: sp.Expr | None) -> list[str]:
    """The blocks of several entries whose negation makes every condition hold."""
    unmet = (
        list(Residuals(tableau, wanted, tol).unmet())
        if tableau.stages <= _MOST_STAGES_REPAIRED
        else []
    )
    found = []
    for block in sorted(set.intersection(*(c.formula.blocks for c in unmet))) if unmet else ():
        mended = negated(tableau, block)
        is_several = sum(e.block == block and v != 0 for e, v in tableau.entries().items()) > 1
        if is_several and not any(Residuals(mended, wanted, tol).unmet()):
            found.append(block)
    return found


def negated(tableau: Tableau, block: str) -> Tableau:
    entries = tableau.entries().items()
    return tableau.with_entries({entry: -value for entry, value in entries if entry.block == block})


def _candidates(
    tableau: Tableau, entry: Entry, unmet: Sequence[Condition], tol: sp.Expr | None
) -> Iterator[sp.Expr]:
    unknown, blocks = sp.Dummy("unknown", real=True), map_blocks(face_value, tableau.blocks())
    set_entry(blocks, entry, unknown)
    evaluate = evaluator_for(unmet, blocks)
    algebra = evaluate.algebra
    residuals = [condition.residual(evaluate) for condition in unmet]
    degrees = [residual.degrees()[algebra.index(unknown)] for residual in residuals]
    if min(degrees) < 1:
        return
    inexact = tableau.is_rounded or tol
    simplest = sorted(range(len(unmet)), key=degrees.__getitem__)[
        : _CONDITIONS_TRIED if inexact else 1
    ]
    roots = [r for i in simplest for r in _real_roots(algebra.lower(residuals[i]), unknown)]
    if not inexact:
        yield from map(tidy, roots)
        return
    decimals = decimals_in(tableau.entries().values())
    digits = max((decimal.digits for decimal in decimals), default=17)
    for root in (root for root in roots if root.is_number):
        # An entry that is 0 or 1/2 to this precision is suggested as such.
        simple = sp.Rational(*to_decimal(root, 20).as_integer_ratio()).limit_denominator(8)
        if abs(simple - root) < 10.0 ** (1 - ROUNDED_DIGITS):
            yield simple
        near, context = to_decimal(root, digits), Context(prec=digits)
        options: list[Decimal] = [near, context.next_plus(near), context.next_minus(near)]
        yield from (number(str(option)) for option in options if near)


def _real_roots(polynomial: sp.Expr, unknown: sp.Symbol) -> list[sp.Expr]:
    """The real roots that have a form in real radicals."""
    parts = sp.collect(polynomial, unknown, evaluate=False)
    c = {
        int(sp.degree(power, unknown)): value
        for power, value in parts.items()
        if not is_zero(value)
    }
    degree, lowest = max(c, default=0), c.get(0, sp.S.Zero)
    if degree == 1:
        return [-lowest / c[1]]
    if degree == 0 or not all(value.is_number for value in c.values()):
        return []
    if degree == 2:
        middle = c.get(1, sp.S.Zero)
        discriminant = tidy(middle**2 - 4 * c[2] * lowest)
        if sign(discriminant) not in (0, 1):
            return []
        return [(-middle + side * sp.sqrt(discriminant)) / (2 * c[2]) for side in (1, -1)]
    roots = sp.roots(polynomial, unknown, cubics=False, quartics=False)
    return [root for root in roots if sign(root) is not None]
