"""The squared error norm over a set of methods, in floating point, with its exact gradient."""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from conditions.blocks.entries import Entry
from conditions.blocks.goal import Goal
from conditions.exact.algebra import to_float
from conditions.exact.parser import symbol
from conditions.exact.rounding import face_value
from conditions.series.levels import Coverage, Level, Sense
from conditions.series.local_error import LocalError
from conditions.tableaux.tableau import Tableau
from families.paper.published import is_published, published
from families.solver.family import Family
from families.solver.solutions import Solution, has_root_of_symbols

Array: TypeAlias = NDArray[np.float64]

SIGN = symbol("c1")
_MOST_OPERATIONS_KEPT = 4
_DRIFT_BLOCKS = ("alpha", "A0", "B0", "A2")  # where the cases of order (2, 2) differ


def leading_level(goal: Goal) -> Level:
    """Where the error of a method that meets the goal begins. A strong order comes first."""
    if goal.strong:
        return Level(int(2 * goal.strong) + 1, Sense.PATHWISE)
    return Level(int(2 * (goal.weak or 0)) + 2)


class _Polynomials:
    """Error coefficients as a sparse matrix times a vector of monomials."""

    def __init__(self, template: Tableau, noises: int, goal: Goal) -> None:
        errors = LocalError(template.step())
        coverage, level = Coverage(errors.step, noises, goal.structure), leading_level(goal)
        # One algebra for all layers: a tree's coefficient does not depend on idle noises.
        most = max(layer.noises for layer in coverage.layers(level))
        expansion, _ = errors.expansion(most)
        weights: dict[str, tuple[Any, float]] = {"": (expansion.algebra.one, 0.0)}
        for layer in coverage.layers(level):
            for coefficient in errors.coefficients(layer, most):
                for weight, poly in filter(all, coefficient.squares()):
                    lead = poly.leading_coefficient()
                    key = repr(poly := poly / lead)
                    share = to_float(weight * lead**2) * layer.copies
                    weights[key] = poly, weights.get(key, (0, 0.0))[1] + share
        columns: dict[tuple[int, ...], int] = {}
        cells = [
            (to_float(factor) * weight**0.5, row, columns.setdefault(powers, len(columns)))
            for row, (poly, weight) in enumerate(weights.values())
            for powers, factor in poly.terms()
        ]
        values, rows, places = zip(*cells, strict=True)
        self._matrix = csr_matrix((values, (rows, places)))
        self._transposed = self._matrix.T.tocsr()
        exponents = np.array([[int(n) for n in powers] for powers in columns])
        used = np.flatnonzero(exponents.any(axis=0))
        self.variables = [expansion.algebra.values[i] for i in used]
        # Each monomial as a list of factors, padded with a variable that is always 1.
        factors = [np.repeat(np.arange(len(used)), powers) for powers in exponents[:, used]]
        self._factors = np.full((max(1, *map(len, factors)), len(factors)), len(used))
        for column, indices in enumerate(factors):
            self._factors[: len(indices), column] = indices

    def __call__(self, values: Array) -> tuple[float, Array]:
        """The sum of squares and its gradient, by one sweep forward and one back."""
        factors = np.append(values, 1.0)[self._factors]
        others = np.ones_like(factors)
        for i in range(1, len(factors)):
            others[i] = others[i - 1] * factors[i - 1]
        errors = self._matrix @ (others[-1] * factors[-1])
        back = 2 * (self._transposed @ errors)
        for i in reversed(range(len(factors))):
            others[i] *= back
            back = back * factors[i]
        gradient = np.bincount(self._factors.ravel(), others.ravel(), len(values) + 1)
        return float(errors @ errors), np.asarray(gradient[:-1], dtype=float)


@cache
def _paper_polynomials(name: str, sign: int, noises: int) -> _Polynomials:
    """All cases of order (2, 2) share one expansion, with the drift's entries left open."""
    template = published(name).tableau
    weak = (template.order or (0, 0))[1]
    if weak == 2:
        free = {e: e.symbol for e in template.free_entries() if e.block in _DRIFT_BLOCKS}
        first, *others = (entry for entry in free if entry.block == "alpha")
        template = template.with_entries(free | {first: 1 - sum(free[entry] for entry in others)})
    template = template.replace(constraints=()).subs(c1=sign)
    return _Polynomials(template, noises, Goal(weak))


def _template(tableau: Tableau, entries: dict[Entry, sp.Expr]) -> tuple[Tableau, dict[Any, Any]]:
    """The tableau with a short name for each long formula, and what the names stand for."""
    names: dict[sp.Expr, sp.Expr] = {}
    for value in entries.values():
        is_long = sp.count_ops(value) > _MOST_OPERATIONS_KEPT or has_root_of_symbols(value)
        if is_long and not value.is_Rational and value not in names:
            names |= {value: (name := symbol(f"formula{len(names)}_")), -value: -name}
    short = {entry: names.get(value, value) for entry, value in entries.items()}
    meanings = {name: value for value, name in names.items() if name.is_Symbol}
    return tableau.with_entries(short, constraints=()), meanings


def _within_doubles(expr: sp.Expr) -> sp.Expr:
    """NumPy takes no root of an integer that is longer than 64 bits."""
    long = (r for r in expr.atoms(sp.Rational) if max(abs(r.p), r.q).bit_length() > 60)
    return expr.xreplace({number: sp.Float(number, 20) for number in long})


class Objective:
    """The squared norm and the entries of ``solution``, as functions of its ``free`` parameters."""

    def __init__(self, family: Family, solution: Solution, noises: int, goal: Goal) -> None:
        values = dict(solution.values)
        entries = {e: face_value(v).xreplace(values) for e, v in family.tableau.entries().items()}
        new = {s for value in entries.values() for s in value.free_symbols}
        named = [p for p in family.tableau.symbols if p not in values]
        self.free: Sequence[sp.Symbol] = [*named, *sorted(new - {*named}, key=str)]
        if is_published(family):
            name = "1ai" if family.tableau.stages == 3 else family.name
            self._polynomials = _paper_polynomials(name, int(values[SIGN]), noises)
            meanings = {entry.symbol: value for entry, value in entries.items()} | values
            meanings |= {symbol(n): v.xreplace(values) for n, v in family.fixed.items()}
        else:
            template, meanings = _template(family.tableau, entries)
            self._polynomials = _Polynomials(template, noises, goal)
        variables = [variable.xreplace(meanings) for variable in self._polynomials.variables]
        distinct = list(dict.fromkeys(entries.values()))
        self.constants = [value for value in distinct if value.is_number]
        limits = [c for c in solution.constraints if c.difference.free_symbols <= {*self.free}]
        sides = [c.difference * (-1 if "<" in c.relation else 1) for c in limits]
        self._is_inequality = np.array([c.relation != "!=" for c in limits], dtype=bool)
        self._is_strict = np.array([not c.allows(0) for c in limits], dtype=bool)
        outputs = [*variables, *(value for value in distinct if not value.is_number), *sides]
        slopes = [value.diff(parameter) for value in outputs for parameter in self.free]
        formulas = list(map(_within_doubles, (*outputs, *slopes)))
        self._function = sp.lambdify([self.free], formulas, "numpy", cse=True, docstring_limit=0)
        self._sizes = len(variables), len(outputs), len(outputs) - len(sides)
        self._last: tuple[bytes, Array, Array] | None = None

    def _outputs(self, x: Array) -> tuple[Array, Array]:
        if self._last is None or self._last[0] != x.tobytes():
            flat, count = np.array(self._function(x), dtype=float), self._sizes[1]
            self._last = x.tobytes(), flat[:count], flat[count:].reshape(count, len(x))
        return self._last[1:]

    def squared_norm(self, x: Array) -> tuple[float, Array]:
        """Not finite where a formula is undefined."""
        values, slopes = (part[: self._sizes[0]] for part in self._outputs(x))
        squared, gradient = self._polynomials(values)
        return squared, gradient @ slopes

    def entries(self, x: Array) -> tuple[Array, Array]:
        """The entries that vary, and their Jacobian."""
        values, slopes = self._outputs(x)
        part = slice(self._sizes[0], self._sizes[2])
        return values[part], slopes[part]

    def inequalities(self, x: Array) -> tuple[Array, Array]:
        """What must not be negative, and its Jacobian."""
        values, slopes = (part[self._sizes[2] :] for part in self._outputs(x))
        return values[self._is_inequality], slopes[self._is_inequality]

    def is_allowed(self, x: Array) -> bool:
        """Whether the constraints are met, with room to spare for the strict ones."""
        strict = self._outputs(x)[0][self._sizes[2] :][self._is_strict]
        return bool((self.inequalities(x)[0] >= 0).all() and (abs(strict) > 1e-11).all())
