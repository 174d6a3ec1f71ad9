"""Which structure the noise of a problem has. A yes is proved; None means that it is not known."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from srk_symbolic._simulation.problems.calculus import slope
from srk_symbolic._simulation.problems.problem import TIME, Problem

_MOST_OPERATIONS = 300  # Simplifying a larger expression can take minutes.
_MOST_EXPONENT = 12
_PROBES = 4

_Column = dict[sp.Symbol, sp.Expr]  # the nonzero entries of a column of the diffusion


class Noise:
    """The structure of a problem's diffusion, whose column for noise k is b^k."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._state = problem, set(problem.state)
        columns = problem.columns()
        self.count = len(columns)
        self.is_written = not any(map(callable, columns))
        self._columns: list[_Column] = [
            {x: entry for x, entry in zip(problem.state, column, strict=True) if entry != 0}
            for column in (columns if self.is_written else ())
        ]

    @cached_property
    def is_additive(self) -> bool | None:
        """Whether the diffusion is independent of the state: b^k = b^k(t)."""
        if not self.is_written:
            return None
        return all(self._depends_only_on(b, set()) for c in self._columns for b in c.values())

    @cached_property
    def is_constant(self) -> bool | None:
        """Whether the diffusion is independent of both the state and t."""
        return self.is_additive and not any(b.has(TIME) for c in self._columns for b in c.values())

    @cached_property
    def is_diagonal(self) -> bool | None:
        """Whether each noise moves only its own variable, by a function of that variable and t."""
        if self.count == len(self._state) == 1:
            return True
        if not self.is_written:
            return None
        moved = [x for column in self._columns for x in column]
        return (
            len(moved) == len(set(moved))
            and all(len(column) <= 1 for column in self._columns)
            and all(self._depends_only_on(b, {x}) for c in self._columns for x, b in c.items())
        )

    @cached_property
    def commutes(self) -> bool | None:
        """Whether the noise is commutative: (b^k)′ b^l = (b^l)′ b^k for all k and l."""
        if self.count == 1 or self.is_additive or self.is_diagonal:
            return True
        if not self.is_written:
            return None
        try:
            for bracket in self._brackets():
                if not (is_zero := self._vanishes(bracket)):
                    return is_zero
        except InputError:  # A diffusion that jumps has no derivative.
            return None
        return True

    def has(self, structure: str) -> bool | None:
        if structure == "general":
            return True
        if structure == "scalar":
            return self.count == 1
        if structure == "commutative":
            return self.commutes
        if structure == "constant":
            return self.is_constant
        return self.is_additive if structure == "additive" else self.is_diagonal

    @property
    def structure(self) -> str:
        """The name of the most special structure that the noise is proved to have."""
        names = ("constant", "additive", "diagonal", "scalar", "commutative", "general")
        return next(filter(self.has, names))

    def _depends_only_on(self, entry: sp.Expr, allowed: set[sp.Symbol]) -> bool:
        others = self._state - allowed
        if entry.free_symbols & others and _is_small(entry):
            entry = sp.expand(entry)
        return not entry.free_symbols & others

    def _brackets(self) -> Iterator[sp.Expr]:
        """The entries of the Lie brackets of the columns. Proportional columns count as one."""
        columns = list({_scaled(column): column for column in self._columns if column}.values())
        slopes: list[dict[sp.Symbol, _Column]] = []
        for k, column in enumerate(columns):
            slopes.append(
                {
                    i: {x: slope(b, x) for x in b.free_symbols & self._state}
                    for i, b in column.items()
                }
            )
            for l in range(k):
                for i in {**column, **columns[l]}:
                    yield _along(slopes[k].get(i, {}), columns[l]) - _along(
                        slopes[l].get(i, {}), column
                    )

    def _vanishes(self, expr: sp.Expr) -> bool | None:
        if expr == 0:
            return True
        if any(_is_clearly_nonzero(expr, point) for point in self._probes):
            return False
        if _is_small(expr) and any(way(expr) == 0 for way in (sp.expand, sp.cancel, sp.simplify)):
            return True
        return None

    @cached_property
    def _probes(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """Points near the start, at which no expression is likely to vanish by chance."""
        start, end = map(sp.Rational, self._problem.interval)
        return [
            {TIME: start + (end - start) * n / (_PROBES + 3)}
            | {
                x: sp.Rational(value) + sp.Rational((-1) ** n * (1 + (7 * i + 5 * n) % 23), 97)
                for i, (x, value) in enumerate(
                    zip(self._problem.state, self._problem.initial, strict=True)
                )
            }
            for n in range(1, _PROBES + 1)
        ]


@lru_cache(maxsize=4)
def noise_of(problem: Problem) -> Noise:
    """The structure of a problem's noise, cached so that a study proves it only once."""
    return Noise(problem)


def _scaled(column: _Column) -> tuple[Any, ...]:
    factor = next(iter(column.values())).as_coeff_Mul()[0]
    return tuple((x, entry / factor) for x, entry in column.items())


def _along(slopes: _Column, direction: _Column) -> sp.Expr:
    return sp.Add(*(value * direction[x] for x, value in slopes.items() if x in direction))


def _is_small(expr: sp.Expr) -> bool:
    powers: Sequence[sp.Expr] = [p.exp for p in expr.atoms(sp.Pow) if p.base.is_Add]
    degree = sum(abs(n) - 1 for n in powers if n.is_Rational and abs(n) > 1)
    return bool(degree <= _MOST_EXPONENT and sp.count_ops(expr) <= _MOST_OPERATIONS)


def _is_clearly_nonzero(expr: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> bool:
    """Whether the value at the point is nonzero and stays the same when the precision doubles."""
    try:
        coarse, fine = (
            expr.xreplace({x: sp.Float(point[x], digits) for x in expr.free_symbols}).evalf(digits)
            for digits in (30, 60)
        )
    except (ValueError, OverflowError):  # Outside the domain, max meets complex numbers.
        return False
    return bool(coarse.is_Float and fine.is_Float and abs(coarse - fine) < abs(fine) * 1e-12)
