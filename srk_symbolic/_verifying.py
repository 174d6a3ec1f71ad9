"""Verification: the conditions, and for a tableau that fails, what would help."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from conditions.bad_input import InputError, whole_number
from conditions.butcher import requirements
from conditions.classes.the_59 import CONDITIONS
from conditions.exact.algebra import Algebra
from conditions.exact.parser import to_tolerance
from conditions.exact.zero_test import Judge
from conditions.residuals import check
from conditions.tableaux.tableau import Tableau
from conditions.verdict import Nearest, Verdict
from srk_symbolic import _catalog
from srk_symbolic._loading import Scheme, Source, load

if TYPE_CHECKING:
    from conditions.order import TrueOrder

_MOST_STAGES_EXPANDED = 12  # Past this, a failing verdict does not wait for the true order.
_MOST_DIFFERENCES = 4


def verify(source: Source, *, order: int | None = None, tol: Any = None) -> Verdict:
    """Whether a tableau has weak ``order`` 1 or 2; by default, the order it claims, else 2.

    Exact input gets an exact verdict, and rounded decimals are judged at their own precision,
    unless ``tol`` sets the largest residual allowed. A verdict that fails also has the true
    order, single entries that would repair the tableau, and a catalogue scheme close to it.

    >>> verify("DRI1").order
    (3, 2)
    >>> typo = load("DRI1").with_entries({"A1[3,1]": "324/491"})
    >>> verdict = verify(typo)
    >>> verdict.holds, verdict.failed, verdict.repairs
    (False, [13, 27, 28], (Repair(entry='A1[3,1]', value=342/491),))
    """
    scheme, tolerance = load(source), to_tolerance(tol)
    verdict = judged(
        scheme, None if order is None else whole_number("order", order, 1, 2), tolerance
    )
    return verdict if verdict.holds or verdict.by_expansion else _with_advice(verdict, scheme)


def judged(scheme: Scheme, order: int | None = None, tol: sp.Expr | None = None) -> Verdict:
    """The verdict alone."""
    asked = scheme.order if order is None and scheme.order else (None, order or 2)
    shared: dict[str, Any] = {"name": scheme.name, "asked": asked, "tol": tol}
    shared["assuming"] = tuple(c for c in scheme.constraints if c.relation == "=")
    if isinstance(scheme, Tableau) and scheme.method_class == "2009":
        found: Any = check(scheme, min(asked[1], 2), tol)
        shared["failures"] = found.failures
    else:
        found = _expanded(scheme, tol)
        shared |= {"by_expansion": True, "true_order": found}
        if found.noises:  # Nothing is then known for every number of noises.
            found = replace(found, weak=0)
    holds = found.weak >= asked[1] and found.deterministic >= (asked[0] or 0)
    reached = found.deterministic, found.weak
    return Verdict(holds=holds, order=reached, exact=found.exact, digits=found.digits, **shared)


def _expanded(scheme: Scheme, tol: sp.Expr | None) -> "TrueOrder":
    """For every number of noises, or for as many as the step allows a check of."""
    from conditions.classes import as_method
    from conditions.order import true_order
    from conditions.series.expansion import MOST_COUPLED_NOISES
    from conditions.steps.rewriting import ignores_idle_noises

    every = ignores_idle_noises(as_method(scheme).step())
    return true_order(scheme, None if every else MOST_COUPLED_NOISES, tol=tol)


def _with_advice(verdict: Verdict, tableau: Tableau) -> Verdict:
    from conditions.order import true_order
    from conditions.repair import repairs

    deterministic, weak = verdict.asked
    verdict = replace(verdict, nearest=_nearest(tableau, verdict.tol))
    try:
        if weak <= 2:
            wanted = [(c.formula, c.target) for c in CONDITIONS if c.order <= weak]
            wanted += requirements(deterministic or 0, tableau.stages)
            verdict = replace(verdict, repairs=tuple(repairs(tableau, wanted, verdict.tol)))
        if verdict.failures and tableau.stages <= _MOST_STAGES_EXPANDED:
            found = true_order(tableau, tol=verdict.tol, highest=min(weak, 2))
            verdict = replace(verdict, true_order=found)
    except InputError:  # The expressions grew too large. The verdict stands without the advice.
        pass
    return verdict


def _nearest(tableau: Tableau, tol: sp.Expr | None) -> Nearest | None:
    from conditions.repair import Repair

    entries, options = tableau.entries(), []
    for name, loader in _catalog.tableaux().items():
        known = loader()
        if (known.stages, known.method_class) != (tableau.stages, tableau.method_class):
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
