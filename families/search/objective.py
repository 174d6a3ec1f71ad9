"""The squared error norm over a set of methods, in floating point, with its exact gradient."""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from conditions.classes import as_method
from conditions.exact.parser import symbol
from conditions.series.local_error import LocalError
from conditions.tableaux.tableau import Tableau
from families.paper.family import Family
from families.paper.published import published
from families.solver.solutions import Solution

Array: TypeAlias = NDArray[np.float64]

SIGN = symbol("c1")
_DRIFT_BLOCKS = ("alpha", "A0", "B0", "A2")  # where the cases of order (2, 2) differ


class _Polynomials:
    """Error coefficients as a sparse matrix times a vector of monomials."""

    def __init__(self, template: Tableau, noises: int, halves: int) -> None:
        errors = LocalError(as_method(template), noises, "paired")
        # One algebra for all layers: a tree's coefficient does not depend on idle noises.
        expansion, _ = errors.expansion(min(noises, halves))
        weights: dict[str, tuple[Any, float]] = {}
        for layer in errors.layers(halves, noises):
            for tree in layer.trees:
                if poly := expansion.error(tree, halves):
                    lead = poly.leading_coefficient()
                    key = repr(poly := poly / lead)
                    weights[key] = (
                        poly,
                        weights.get(key, (0, 0.0))[1] + float(lead**2) * layer.copies,
                    )
        columns: dict[tuple[int, ...], int] = {}
        cells = [
            (float(factor) * weight**0.5, row, columns.setdefault(powers, len(columns)))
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
def _polynomials(name: str, sign: int, noises: int) -> _Polynomials:
    """All cases of order (2, 2) share one expansion, with the drift's entries left open."""
    template = published(name).tableau
    weak = (template.order or (0, 0))[1]
    if weak == 2:
        free = {e: e.symbol for e in template.free_entries() if e.block in _DRIFT_BLOCKS}
        first, *others = (entry for entry in free if entry.block == "alpha")
        template = template.with_entries(free | {first: 1 - sum(free[entry] for entry in others)})
    template = template.replace(constraints=()).subs(c1=sign)
    return _Polynomials(template, noises, 2 * weak + 2)


class Objective:
    """The squared norm and the entries of ``solution``, as functions of its ``free`` parameters."""

    def __init__(self, family: Family, solution: Solution, noises: int) -> None:
        values = dict(solution.values)
        name = "1ai" if family.tableau.stages == 3 else family.name
        self._polynomials = _polynomials(name, int(values[SIGN]), noises)
        entries = {e.symbol: v.xreplace(values) for e, v in family.tableau.entries().items()}
        self.free: Sequence[sp.Symbol] = [p for p in family.tableau.symbols if p not in values]
        known = {symbol(n): v.xreplace(values) for n, v in family.fixed.items()}
        variables = [v.xreplace(entries | values | known) for v in self._polynomials.variables]
        distinct = list(dict.fromkeys(entries.values()))
        self.constants = [value for value in distinct if value.is_number]
        outputs = [*variables, *(value for value in distinct if not value.is_number)]
        slopes = [value.diff(parameter) for value in outputs for parameter in self.free]
        self._function = sp.lambdify(
            [self.free], [*outputs, *slopes], "numpy", cse=True, docstring_limit=0
        )
        self._sizes = len(variables), len(outputs)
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
        return values[self._sizes[0] :], slopes[self._sizes[0] :]
