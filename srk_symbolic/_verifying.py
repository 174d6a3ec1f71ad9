"""Verification: the verdict, and for a tableau that fails, what would help."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, warn
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.goal import Goal
from conditions.classes import BUILT_IN
from conditions.decide import explained, fairly_decided, meets
from conditions.exact.algebra import Algebra
from conditions.exact.parser import to_tolerance
from conditions.exact.zero_test import Judge
from conditions.repair import Repair
from conditions.reports import counted, listed, printable
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau, class_is_assumed
from conditions.verdict import Fit, Nearest, Verdict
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
    If it was only assumed to be of the paper's class and fits another, it says that instead.

    >>> verify("DRI1").order
    (3, 2)
    >>> typo = load("DRI1").with_entries({"A1[3,1]": "324/491"})
    >>> verdict = verify(typo)
    >>> verdict.holds, verdict.failed, verdict.repairs
    (False, [13, 27, 28], (Repair(entry='A1[3,1]', value=342/491),))
    """
    scheme, tolerance = load(source), to_tolerance(tol)
    verdict, read = diagnosed(scheme, Goal.of(scheme, order, strong, structure), tolerance)
    is_settled = verdict.holds or verdict._is_in_doubt or verdict._other_class
    return verdict if is_settled else explained(verdict, read)


def diagnosed(scheme: Method, goal: Goal, tol: sp.Expr | None = None) -> tuple[Verdict, Method]:
    """The verdict, and where a tableau fails, what it may have been meant to be."""
    verdict, read = fairly_decided(scheme, goal, tol)
    if verdict.holds or verdict._is_in_doubt or not isinstance(read, Tableau):
        return verdict, read
    is_asked = goal != Goal.of(read.definition) or bool(read.order or read.strong)
    fits = tuple(_fits(read, goal if is_asked else None, tol))
    near = _nearest(read, tol, any_class=class_is_assumed(read))
    verdict = replace(verdict, fits=fits, nearest=near and near[1])
    if class_is_assumed(read) and not _is_meant_for_one_noise(read, goal, fits, tol):
        verdict = replace(verdict, _other_class=_advice(read, fits, near))
    return verdict, read


def _is_meant_for_one_noise(
    tableau: Tableau, goal: Goal, fits: tuple[Fit, ...], tol: sp.Expr | None
) -> bool:
    """With weak order 2 for one noise in its own class, it fits another only by chance."""
    if not fits or fits[0].scheme or (goal.weak or 0) < 2:
        return False
    return meets(tableau, replace(goal, structure="scalar"), tol)


def warn_of_other_class(scheme: Method) -> None:
    """Before a tableau is run as what it probably is not."""
    if isinstance(scheme, Tableau) and class_is_assumed(scheme):
        with suppress(InputError):
            if advice := diagnosed(scheme, Goal.of(scheme))[0]._other_class:
                name = printable(scheme.name) or "the tableau"
                warn(f"{name} is run in the class {scheme.method_class}. {advice}")


def _in_class(tableau: Tableau, definition: ClassDefinition) -> Tableau | None:
    try:
        return tableau.replace(method_class=definition)
    except InputError:  # That class lacks one of its blocks.
        return None


def _fits(tableau: Tableau, asked: Goal | None, tol: sp.Expr | None) -> Iterator[Fit]:
    others = (d for d in BUILT_IN.values() if d.name != tableau.method_class)
    for definition in sorted(others, key=lambda other: other.variant):
        if (moved := _in_class(tableau, definition)) is None:
            continue
        with suppress(InputError):  # The expressions grow too large there.
            goals = dict.fromkeys(filter(None, (asked, Goal.of(definition))))
            if goal := next((goal for goal in goals if meets(moved, goal, tol)), None):
                near = _nearest(moved, tol, any_class=False)
                same = near[1].name if near and not near[1].differences else None
                yield Fit(definition.name, str(goal), same)


def _nearest(
    tableau: Tableau, tol: sp.Expr | None, any_class: bool
) -> tuple[ClassDefinition, Nearest] | None:
    """A catalogue scheme that is a few entries away, with its class."""
    options = []
    for name, loader in _catalog.tableaux().items():
        known = loader()
        is_own = known.definition == tableau.definition
        if known.stages != tableau.stages or not (is_own or any_class):
            continue
        if (moved := tableau if is_own else _in_class(tableau, known.definition)) is None:
            continue
        entries, values = moved.entries(), known.entries()
        algebra = Algebra([*entries.values(), *values.values()])
        judge = Judge(algebra, tol)
        different = tuple(
            Repair(str(entry), value)
            for entry, value in values.items()
            if not judge.holds(algebra.lift(value) - algebra.lift(entries[entry]))
        )
        if len(different) <= min(_MOST_DIFFERENCES, sum(v != 0 for v in values.values()) // 3):
            # Another class must be clearly nearer, and a variant is only ever chosen by name.
            distance = len(different) + (0 if is_own else 1.5)
            if is_own or not known.definition.variant:
                options.append((distance, known.definition, Nearest(name, different)))
    return min(options, key=lambda option: option[0])[1:] if options else None


def _advice(
    tableau: Tableau, fits: tuple[Fit, ...], near: tuple[ClassDefinition, Nearest] | None
) -> str:
    is_near_own = near is not None and near[0] == tableau.definition and near[1].differences
    # A variant is only ever chosen by name, so fitting one alone is no sign of a mistaken class.
    if (
        fits
        and not BUILT_IN[fits[0].method_class].variant
        and not (is_near_own and not fits[0].scheme)
    ):
        first, *rest = fits
        what = f"is {first.scheme} and has" if first.scheme else "has"
        also = f" (It also fits {listed(fit.method_class for fit in rest)}.)" if rest else ""
        return (
            f"It fits the class {first.method_class}, where it {what} {first.order}: "
            f"pass --class {first.method_class}.{also}"
        )
    if near and near[0] != tableau.definition:
        name, (scheme, differences) = near[0].name, near[1]
        distance = counted(len(differences), "entry", "entries") + " away from"
        return (
            f"It is {distance if differences else 'the same as'} {scheme}, of the class {name}: "
            f"pass --class {name}."
        )
    return ""
