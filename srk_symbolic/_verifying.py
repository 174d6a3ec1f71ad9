"""Verification: the verdict, and for a tableau that fails, what would help."""

from dataclasses import replace
from typing import Any

import sympy as sp

from conditions.blocks.goal import Goal
from conditions.decide import decide, explained
from conditions.exact.algebra import Algebra
from conditions.exact.parser import to_tolerance
from conditions.exact.zero_test import Judge
from conditions.repair import Repair
from conditions.tableaux.tableau import Tableau
from conditions.verdict import Nearest, Verdict
from srk_symbolic import _catalog
from srk_symbolic._loading import Source, load

_MOST_DIFFERENCES = 4


def verify(
    source: Source,
    *,
    order: float | None = None,
    tol: Any = None,
    strong: float | None = None,
    structure: str | None = None,
) -> Verdict:
    """Whether a method has a weak ``order`` or a ``strong`` one, for noise of some ``structure``.

    By default that is what the method claims, or else what its class is meant for. Exact input
    gets an exact verdict, and rounded decimals are judged at their own precision, unless ``tol``
    sets the largest residual allowed. A verdict that fails also has each failing condition, the
    true order, single entries that would repair the tableau, and a catalogue scheme close to it.

    >>> verify("DRI1").order
    (3, 2)
    >>> typo = load("DRI1").with_entries({"A1[3,1]": "324/491"})
    >>> verdict = verify(typo)
    >>> verdict.holds, verdict.failed, verdict.repairs
    (False, [13, 27, 28], (Repair(entry='A1[3,1]', value=342/491),))
    """
    scheme, tolerance = load(source), to_tolerance(tol)
    verdict = decide(scheme, Goal.of(scheme, order, strong, structure), tolerance)
    if verdict.holds:
        return verdict
    if isinstance(scheme, Tableau):
        verdict = replace(verdict, nearest=_nearest(scheme, tolerance))
    return explained(verdict, scheme)


def _nearest(tableau: Tableau, tol: sp.Expr | None) -> Nearest | None:
    entries, options = tableau.entries(), []
    for name, loader in _catalog.tableaux().items():
        known = loader()
        if (known.stages, known.definition) != (tableau.stages, tableau.definition):
            continue
        values = known.entries()
        algebra = Algebra([*entries.values(), *values.values()])
        judge = Judge(algebra, tol)
        different = tuple(
            Repair(str(entry), value)
            for entry, value in values.items()
            if not judge.holds(algebra.lift(value) - algebra.lift(entries[entry]))
        )
        if len(different) <= min(_MOST_DIFFERENCES, sum(v != 0 for v in values.values()) // 3):
            options.append(Nearest(name, different))
    return min(options, key=lambda option: len(option.differences), default=None)
