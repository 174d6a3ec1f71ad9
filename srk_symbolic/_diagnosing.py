"""Looks for why a scheme misses its order: the wrong class, the wrong calculus, or rounding.

A goal is the orders asked of a scheme. A variant is a class with the same blocks as another class,
so it is used only when the user names it.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_UP, Context
from functools import partial
from typing import TypeAlias

import sympy as sp

from conditions.bad_input import InputError, warn
from conditions.blocks.definition import ClassDefinition
from conditions.blocks.goal import Goal
from conditions.classes import BUILT_IN
from conditions.decide import meets
from conditions.diagnosis import ClassFit, Diagnosis, Rounding
from conditions.exact.algebra import Algebra
from conditions.exact.rounding import face_value
from conditions.exact.signs import enclose
from conditions.exact.zero_test import Judge, Status
from conditions.order import true_order
from conditions.repair import Repair
from conditions.reports import counted, listed, printable
from conditions.requirements import published
from conditions.residuals import Residuals
from conditions.series.levels import Coverage, added_by, levels
from conditions.series.local_error import LocalError
from conditions.steps.method import ADDITIVE, Method, other_calculus
from conditions.tableaux.provenance import class_is_assumed, was_read_from_code
from conditions.tableaux.tableau import Tableau
from conditions.verdict import Nearest
from conditions.wording import reading_option
from srk_symbolic import _catalog

Near: TypeAlias = tuple[ClassDefinition, Nearest] | None

_MOST_DIFFERENCES = 4
# The largest residual that is put down to rounding, by whether any entry looks like a decimal.
_LOOKS_ROUNDED = {True: 1e-2, False: 1e-5}


def diagnose(
    scheme: Method,
    goal: Goal | None = None,
    tol: sp.Expr | None = None,
    holds: bool | None = None,
    near: Callable[[], Near] | None = None,
) -> Diagnosis:
    """Look for reasons why the scheme may miss ``goal``, which defaults to the scheme's own.

    ``holds`` says whether the goal is met, if the caller knows. ``near`` returns the nearest
    catalogue scheme, for a caller that has already found it.
    """
    goal = goal or Goal.of(scheme)
    found = Diagnosis(scheme.calculus, is_from_code=was_read_from_code(scheme))
    # If the expressions grow too large, return the part of the diagnosis found so far.
    with suppress(InputError):
        if isinstance(scheme, Tableau) and not holds and any(_other_classes(scheme)):
            holds = meets(scheme, goal, tol) if holds is None else holds
            if not holds:
                near = near or partial(nearest, scheme, tol, any_class=True)
                found = _with_other_class(found, scheme, goal, tol, near)
        if found.other_class or (holds and goal.structure == "general"):
            return found
        found = replace(found, in_other_calculus=_in_other_calculus(scheme, tol))
        if holds is False and goal.structure == "additive":
            found = replace(found, for_constant_noise=_for_constant_noise(scheme, goal, tol))
        if tol is None:
            found = replace(found, rounding=_rounding(scheme, goal, is_missed=holds is False))
    return found


def warn_of_diagnosis(scheme: Method) -> None:
    """Warn if a scheme is about to be run in the wrong class or calculus, or is rounded."""
    if scheme.name in _catalog.schemes() and scheme is _catalog.schemes()[scheme.name]():
        return
    found, name = diagnose(scheme), printable(scheme.name) or "the tableau"
    if found.other_class:
        warn(f"{name}: {found.other_class}")
    for hint in replace(found, fits=()).hints():
        warn(f"{name}: {hint}")


def _with_other_class(
    found: Diagnosis, tableau: Tableau, goal: Goal, tol: sp.Expr | None, near: Callable[[], Near]
) -> Diagnosis:
    is_asked = goal != Goal.of(tableau.definition) or bool(tableau.order or tableau.strong)
    fits = tuple(_fits(tableau, goal if is_asked else None, tol))
    if not class_is_assumed(tableau) or _is_meant_for_one_noise(tableau, goal, fits, tol):
        return replace(found, fits=fits)
    return replace(found, fits=fits, other_class=_advice(tableau, fits, near()))


def _in_other_calculus(scheme: Method, tol: sp.Expr | None) -> str:
    def converges(method: Method) -> bool:
        layers = Coverage(step := method.step(), 1).layers(*levels(0.5, strong=False))
        return not any(LocalError(step, method.constraints, tol).nonzero(layers))

    calculus = other_calculus(scheme.calculus)
    other = Method(scheme.name, scheme.describe, calculus=calculus, constraints=scheme.constraints)
    return _orders_in_words(other, tol) if not converges(scheme) and converges(other) else ""


def _for_constant_noise(scheme: Method, goal: Goal, tol: sp.Expr | None) -> str:
    goal = replace(goal, structure="constant")
    return str(goal) if meets(scheme, goal, tol) else ""


def _orders_in_words(method: Method, tol: sp.Expr | None) -> str:
    """The orders for general noise, and for each narrower structure where they are higher."""
    found = true_order(method, tol=tol, deterministic=0, few_will_do=True, all_structures=True)
    widest: dict[str, str] = {}
    for name in ("general", "commutative", "diagonal", "scalar", "additive", "constant"):
        if found.by_structure[name].weak:
            widest.setdefault(str(found.by_structure[name]), name)
    return "; ".join(f"{orders} for {name} noise" for orders, name in widest.items())


def _rounding(scheme: Method, goal: Goal, is_missed: bool) -> Rounding | None:
    """The tolerance that would raise the order, if the leading errors look like rounding."""
    step = scheme.step()
    numbers = [*scheme.entries().values()] if isinstance(scheme, Tableau) else step.numbers()
    fractions = [value for value in map(face_value, numbers) if value.is_Rational]
    has_decimals = any(value.q % 100 == 0 or value.q % 125 == 0 for value in fractions)
    if not (has_decimals or is_missed):
        return None
    errors, limit = LocalError(step, scheme.constraints), _LOOKS_ROUNDED[has_decimals]
    misses: list[float] = []

    def is_small(statuses_and_values: Iterator[tuple[Status, sp.Expr]]) -> bool:
        sizes = []
        for status, value in statuses_and_values:
            sizes.append(float(abs(enclose(value))) if status is Status.FAILS else math.inf)
            if not sizes[-1] < limit:
                return False
        misses.extend(sizes)
        return True

    # High orders take long to expand, so they are looked at only for a goal that is missed.
    wanted = {False: goal.weak if is_missed and goal.weak else 1, True: goal.strong or 0}
    for structure in dict.fromkeys([goal.structure, "commutative", "general"]):
        for strong, order in wanted.items():
            for halves in range(1, int(2 * order) + 1):
                noises = None if halves <= 4 or structure in ADDITIVE else 1
                coverage = Coverage(step, noises, structure, few_will_do=True)
                if not is_small(
                    (found.status, found.judge.algebra.lower(found.judge.algebra.at_face_value(p)))
                    for found in errors.nonzero(coverage.layers(*added_by(halves, strong)))
                    for p in found.components.values()
                ):
                    break
    if not misses:
        return None
    if isinstance(scheme, Tableau):  # Unlike tree errors, residuals have no symmetry factor.
        failures = Residuals(scheme, published(scheme.definition, goal)).failures()
        is_small((f.status, face_value(f.value - f.condition.target)) for f in failures)
    largest = float(Context(1, ROUND_UP).create_decimal_from_float(max(misses)))
    tol = sp.Integer(10) ** math.ceil(math.log10(largest))
    orders = _orders_in_words(scheme, tol)
    return (
        Rounding(largest, float(tol), orders) if orders != _orders_in_words(scheme, None) else None
    )


def _other_classes(tableau: Tableau) -> Iterator[Tableau]:
    others = (d for d in BUILT_IN.values() if d.name != tableau.method_class)
    moved = (_in_class(tableau, d) for d in sorted(others, key=lambda other: other.variant))
    return (found for found in moved if found is not None)


def _is_meant_for_one_noise(
    tableau: Tableau, goal: Goal, fits: tuple[ClassFit, ...], tol: sp.Expr | None
) -> bool:
    """Whether the tableau has weak order 2 for one noise in its own class.

    If so, a fit in another class is taken for chance, unless it is a catalogue scheme there.
    """
    if not fits or fits[0].scheme or (goal.weak or 0) < 2:
        return False
    return meets(tableau, replace(goal, structure="scalar"), tol)


def _in_class(tableau: Tableau, definition: ClassDefinition) -> Tableau | None:
    try:
        return tableau.replace(method_class=definition)
    except InputError:  # That class lacks one of its blocks.
        return None


def _fits(tableau: Tableau, asked: Goal | None, tol: sp.Expr | None) -> Iterator[ClassFit]:
    for moved in _other_classes(tableau):
        definition = moved.definition
        with suppress(InputError):  # The expressions grow too large there.
            # Most strong classes are for one structure of noise, which the user may not know.
            there = (
                replace(asked, structure=definition.structure) if asked and asked.strong else None
            )
            goals = dict.fromkeys(filter(None, (asked, there, Goal.of(definition))))
            if goal := next((goal for goal in goals if meets(moved, goal, tol)), None):
                near = nearest(moved, tol, any_class=False)
                same = near[1].name if near and not near[1].differences else None
                yield ClassFit(definition.name, str(goal), same)


def nearest(tableau: Tableau, tol: sp.Expr | None, any_class: bool) -> Near:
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
            # Prefer the tableau's own class, and never suggest switching to a variant class.
            distance = len(different) + (0 if is_own else 1.5)
            if is_own or not known.definition.variant:
                options.append((distance, known.definition, Nearest(name, different)))
    return min(options, key=lambda option: option[0])[1:] if options else None


def _advice(tableau: Tableau, fits: tuple[ClassFit, ...], near: Near) -> str:
    start = f"It was taken for a scheme of the class {tableau.method_class}, but it"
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
            f"{start} fits the class {first.method_class}, where it {what} {first.order}. "
            f"Read it with {reading_option('method_class', first.method_class)}.{also}"
        )
    if near and near[0] != tableau.definition:
        name, (scheme, differences) = near[0].name, near[1]
        distance = counted(len(differences), "entry", "entries") + " away from"
        return (
            f"{start} is {distance if differences else 'the same as'} {scheme}, of the class "
            f"{name}. Read it with {reading_option('method_class', name)}."
        )
    return ""
