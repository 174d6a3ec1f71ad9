"""A family of methods: a tableau in parameters, with constraints on them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located
from conditions.exact.constraint import Constraint, substituted
from conditions.exact.notation import tidy, to_text
from conditions.exact.parser import symbol, to_expression
from conditions.exact.rounding import face_value
from conditions.exact.zero_test import is_zero
from conditions.reports import Report, listed, wrapped
from conditions.tableaux.tableau import Tableau

UNNAMED = "unnamed"  # the name of a family that comes from a tableau without one


@dataclass(frozen=True, repr=False, eq=False)
class Family(Report):
    """A named set of methods: a tableau whose entries are formulas in some parameters.

    See the examples of :func:`families` and :func:`derive`.

    Attributes:
        name: Such as "4aii".
        tableau: The formulas, with the constraints.
        parameters: The names of the symbols in the formulas.
        constraints: The equations and inequalities that the parameters must meet.
        fixed: The paper's parameters that this case sets, with their values.
        neighbours: For a constraint with ≠, the name of the family in which it is an equation.
        unused: The blocks that have no weight in any member. They may hold anything, and
            ``tableau`` has zeros there.
    """

    name: str
    tableau: Tableau
    fixed: Mapping[str, sp.Expr] = field(default_factory=dict)
    neighbours: Mapping[Constraint, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.tableau.symbols)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.tableau.constraints

    def values(self, given: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
        """Check values for some parameters against the constraints, and make them exact.

        Args:
            given: Numbers or expressions in strings, by the names of the parameters.
        """
        values = {}
        for name, value in given.items():
            if name not in (*self.parameters, *self.fixed):
                raise InputError(
                    f"family {self.name} has no parameter {name!r}; "
                    f"it has {listed(self.parameters)}"
                )
            with located(name):
                values[symbol(name)] = face_value(to_expression(value))
        values = _resolved(values)
        for name, value in self.fixed.items():
            chosen = values.pop(symbol(name), None)
            if chosen is not None and not is_zero(chosen - value.xreplace(values)):
                raise InputError(
                    f"family {self.name} fixes {name} = {to_text(value)}, "
                    f"but {name} is {to_text(chosen)}"
                )
        for constraint in self.constraints:
            self._check(constraint, values)
        return values

    def _check(self, constraint: Constraint, values: dict[sp.Symbol, sp.Expr]) -> None:
        now = constraint.subs(values)
        holds = now.holds()
        if holds is None and now.difference.is_number:
            raise InputError(f"family {self.name} needs {constraint}, which cannot be decided")
        if holds is not False:
            return
        if constraint.relation == "!=" and not constraint.right.is_number:
            found = f"both are {to_text(tidy(now.left))}"
        else:
            used = [p for p in values if constraint.difference.has(p)]
            found = listed(f"{p} is {to_text(tidy(values[p]))}" for p in used)
        neighbour = self.neighbours.get(constraint)
        advice = f"; for equal values see {neighbour}" if neighbour else ""
        raise InputError(f"family {self.name} needs {constraint}, but {found}{advice}")

    def member(self, given: Mapping[str, Any]) -> Tableau:
        """The exact member with these parameters; those left out stay symbols.

        Args:
            given: Numbers or expressions in strings, by the names of the parameters.
        """
        values = self.values(given)
        member = self.tableau.subs(**{p.name: value for p, value in values.items()})
        chosen = ", ".join(f"{p} = {to_text(value)}" for p, value in values.items())
        source = self.tableau.source + (f", with {chosen}" if 0 < len(chosen) < 800 else "")
        entries = {entry: tidy(value) for entry, value in member.entries().items()}
        return member.with_entries(entries, source=source)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "order": list(self.tableau.order or ()),
            "stages": self.tableau.stages,
            "parameters": list(self.parameters),
            "constraints": [constraint.to_source() for constraint in self.constraints],
            "tableau": self.tableau.to_file(),
        }

    def __str__(self) -> str:
        return f"{self.tableau}\n{wrapped('parameters: ' + ', '.join(self.parameters))}"

    def _repr_markdown_(self) -> str:
        return self.tableau._repr_markdown_()


def _resolved(values: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """Substitute the values into each other, so that a user may give c4 = 2 c3 and c3 = 1."""
    values = {name: value for name, value in values.items() if value != name}
    for _ in range(len(values) + 1):
        if not any(value.has(*values) for value in values.values()):
            return values
        for name, value in values.items():
            if value.has(name):
                raise InputError(f"{name} is given in terms of itself")
            with located(name):
                values[name] = substituted(value, values)
    raise InputError("the parameters are given in terms of each other")
