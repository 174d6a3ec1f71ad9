"""The families that hold a tableau, and its parameters in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.definition import Blocks
from conditions.exact.algebra import Algebra
from conditions.exact.constraint import equations
from conditions.exact.notation import approximately, tidy, to_decimal, to_latex, to_source, to_text
from conditions.exact.rounding import face_value
from conditions.exact.zero_test import Judge, Status, is_zero
from conditions.reports import Report, listed, markdown_text, printable, wrapped
from conditions.tableaux.tableau import Tableau
from families.paper.hat_stages import with_hat_order
from families.solver.family import Family


@dataclass(frozen=True)
class Membership:
    """One family that holds a tableau. See the example of :func:`classify`.

    Attributes:
        name: The name of the family.
        parameters: The tableau's values for its parameters.
        hat_stages: The order, from 1, in which the tableau's Ĥ stages match the family's. These
            are the rows of A2 and B2, and their order does not change the method.
        member: The family's exact member with these parameters.
        distance: For rounded input, the largest difference between an entry and that of ``member``.
    """

    name: str
    parameters: dict[str, sp.Expr]
    hat_stages: tuple[int, ...]
    member: Tableau
    distance: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "parameters": {name: to_source(value) for name, value in self.parameters.items()},
            "hat_stages": list(self.hat_stages),
            "member": self.member.to_dict(),
            "distance": self.distance,
        }

    def _remarks(self) -> str:
        remarks = []
        if list(self.hat_stages) != sorted(self.hat_stages):
            remarks.append(f"with the Ĥ stages in the order {', '.join(map(str, self.hat_stages))}")
        if self.distance:
            remarks.append(f"the exact member with these parameters is within {self.distance:.1e}")
        return f" ({'; '.join(remarks)})" if remarks else ""

    def _shown(self, value: sp.Expr, latex: bool) -> str:
        if self.distance and value.is_Rational and value.q > 100:
            return format(to_decimal(value, 40).normalize(), "f")[:24]
        return to_latex(value) if latex else to_text(value)


@dataclass(frozen=True, repr=False)
class Classification(Report):
    """The paper's families that hold a tableau. It is true if there is one.

    See the example of :func:`classify`.

    Attributes:
        name: The name of the tableau.
        families: A :class:`Membership` for each family that holds the tableau.
        exact: False if the tableau lies in them only up to rounding.
        undecided: The names of the families for which the question could not be decided.
    """

    name: str
    families: tuple[Membership, ...]
    exact: bool
    undecided: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.families)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "families": [membership.to_dict() for membership in self.families],
            "exact": self.exact,
            "undecided": list(self.undecided),
        }

    def _heading(self) -> str:
        name = printable(self.name) or "The tableau"
        unsure = f" For {listed(self.undecided)} it cannot be decided." if self.undecided else ""
        if not self.families:
            return (
                f"{name} is not found in any family.{unsure} The families hold the tableaux that "
                "meet the conditions of order (1, 1) with one stage, (2, 1) with two, or (2, 2) "
                "with three."
            )
        how = "" if self.exact else ", up to rounding"
        return f"{name} lies in {listed(m.name for m in self.families)}{how}.{unsure}"

    def __str__(self) -> str:
        parts = [wrapped(self._heading())]
        for m in self.families:
            lines = (f"{name} = {m._shown(value, False)}" for name, value in m.parameters.items())
            values = "\n".join(wrapped(line, "  ", "      ") for line in lines)
            parts.append(f"{wrapped(m.name + m._remarks())}\n{values}")
        return "\n\n".join(parts)

    def _repr_markdown_(self) -> str:
        parts = [markdown_text(self._heading())]
        for m in self.families:
            values = (
                f"$c_{{{name[1:]}}} = {m._shown(v, True)}$" for name, v in m.parameters.items()
            )
            parts.append(f"**{m.name}**{m._remarks()}: {', '.join(values)}")
        return "\n\n".join(parts)


def _flat(blocks: Blocks) -> list[sp.Expr]:
    rows = (row for block in blocks.values() for row in block)
    return [value for row in rows for value in (row if isinstance(row, list) else [row])]


def _probes(blocks: Blocks) -> list[sp.Expr]:
    """The numbers from which parameters are read: the sum of beta1, and the entries."""
    return [sp.Add(*blocks["beta1"]), *_flat(blocks)]


@cache
def _recipe(family: Family) -> list[tuple[sp.Symbol, int, sp.Expr, sp.Expr]]:
    """How to read a family's parameters off a tableau, one after another.

    Each item is a parameter, the position of a probe, and the slope and the rest for which
    probe = slope·parameter + rest. The rest holds only parameters that were read before.
    """
    probes = [sp.expand(probe) for probe in _probes(family.tableau.blocks())]
    recipe: list[tuple[sp.Symbol, int, sp.Expr, sp.Expr]] = []
    known: set[sp.Symbol] = set()
    while len(known) < len(family.parameters):
        options = [
            (sp.count_ops(probe), position, unknown)
            for position, probe in enumerate(probes)
            if len(new := probe.free_symbols - known) == 1
            for unknown in new
            if probe.diff(unknown).is_Rational
        ]
        _, position, parameter = min(options, key=lambda option: option[:2])
        probe = probes[position]
        recipe.append((parameter, position, probe.diff(parameter), probe.subs(parameter, 0)))
        known.add(parameter)
    return recipe


class _Tester:
    """Zero tests at the precision of one tableau."""

    def __init__(self, tableau: Tableau, tol: sp.Expr | None) -> None:
        self._assumed, self._tol = equations(tableau.constraints), tol
        self._held = list(dict.fromkeys([*tableau.entries().values(), *self._assumed]))
        self._known: dict[sp.Expr, Status] = {sp.S.Zero: Status.HOLDS}

    def __call__(self, expr: sp.Expr) -> Status:
        if expr not in self._known:
            algebra = Algebra([expr, *self._held])
            self._known[expr] = Judge(algebra, self._tol, self._assumed).status(algebra.lift(expr))
        return self._known[expr]


def _checks(
    family: Family, blocks: Blocks, values: dict[sp.Symbol, sp.Expr], test: _Tester
) -> Iterator[bool | None]:
    """Whether each constraint and each formula of the family holds, or None if undecided.

    The constraints with ≠ come first, since they keep the formulas' denominators from zero.
    """
    ordered = sorted(family.constraints, key=lambda constraint: constraint.relation == "=")
    pairs = zip(_flat(family.tableau.blocks()), _flat(blocks), strict=True)
    claims = [(c.difference, sp.S.Zero, c.relation == "=") for c in ordered]
    claims += [(formula, given, True) for formula, given in pairs]
    for formula, given, is_equation in claims:
        status = test(formula.xreplace(values) - given)
        yield None if status is Status.UNDECIDED else (status is Status.HOLDS) == is_equation


def _exact_parameters(
    family: Family, values: dict[sp.Symbol, sp.Expr], test: _Tester, tableau: Tableau
) -> dict[str, sp.Expr]:
    """Rounded parameters as fractions, adjusted so that the family's equations hold exactly."""
    exact = {name: face_value(value) for name, value in values.items()}
    for equation in equations(family.constraints):
        if is_zero(equation.xreplace(exact)) or equation.xreplace(exact).has(*tableau.symbols):
            continue
        factors = (factor for factor, _ in sp.factor_list(equation)[1])
        for factor in (f for f in factors if test(f.xreplace(values)) is Status.HOLDS):
            last = max(factor.free_symbols, key=family.tableau.symbols.index)
            # Solve the factor, which is linear, for its last parameter.
            exact[last] = (last - factor / factor.diff(last)).xreplace(exact)
            break
    return {name.name: tidy(exact[name]) for name in family.tableau.symbols}


def _membership(
    family: Family, tableau: Tableau, order: Sequence[int], test: _Tester
) -> Membership | bool | None:
    """Match the family with the Ĥ stages in this order: False if it fails, None if undecided."""
    blocks = with_hat_order(tableau.blocks(), order)
    blocks |= {name: family.tableau.written(name) for name in family.unused}
    probes = _probes(blocks)
    values: dict[sp.Symbol, sp.Expr] = {}
    for parameter, position, slope, rest in _recipe(family):
        values[parameter] = (probes[position] - rest.xreplace(values)) / slope
    for outcome in _checks(family, blocks, values, test):
        if not outcome:
            return outcome
    parameters = _exact_parameters(family, values, test, tableau)
    entries = family.tableau.entries().items()
    at = {symbol: parameters[symbol.name] for symbol in values}
    try:
        member = family.tableau.with_entries(
            {entry: tidy(formula.xreplace(at)) for entry, formula in entries},
            constraints=[*(c.subs(at) for c in family.constraints), *tableau.constraints],
        )
    except InputError:  # Within the tolerance, but no exact member has these parameters.
        return None
    gaps = (face_value(a - b) for a, b in zip(_flat(member.blocks()), _flat(blocks), strict=True))
    distance = max(
        (abs(float(approximately(g))) for g in gaps if g.is_number and not is_zero(g)), default=0.0
    )
    return Membership(family.name, parameters, tuple(i + 1 for i in order), member, distance)


def classify(
    tableau: Tableau, families: Sequence[Family], tol: sp.Expr | None = None
) -> Classification:
    test = _Tester(tableau, tol)
    found, undecided = [], []
    for family in (f for f in families if f.tableau.stages == tableau.stages):
        outcomes = []
        for order in permutations(range(tableau.stages)):
            outcomes.append(outcome := _membership(family, tableau, order, test))
            if isinstance(outcome, Membership):
                found.append(outcome)
                break
        else:
            if None in outcomes:
                undecided.append(family.name)
    exact = not any(membership.distance for membership in found)
    return Classification(tableau.name, tuple(found), exact, tuple(undecided))
