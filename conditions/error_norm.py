"""The leading error coefficients of a method, and their Euclidean norm."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.classes import as_method
from conditions.exact.notation import collected, compact, tidy, to_latex, to_source, to_text
from conditions.exact.signs import enclose
from conditions.exact.zero_test import Status
from conditions.reports import Report, markdown_text, printable, wrapped
from conditions.series.local_error import Coefficient, LocalError
from conditions.series.tree_terms import TreeTerm, terms_markdown, terms_text
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau

_HIGHEST_HALVES = 8
_LARGEST_SHOWN = 5
_LONGEST_SHOWN = 1200  # characters of a formula
_MOST_TERMS = 20_000


@dataclass(frozen=True, repr=False, eq=False)
class ErrorNorm(Report):
    """The error coefficients on the ``trees`` trees of the lowest ``order`` that has any.

    ``squared`` is the exact square of their norm, and ``norm`` a float, or None with symbols.
    """

    name: str
    noises: int
    order: sp.Rational
    trees: int
    squared: sp.Expr
    _coefficients: tuple[Coefficient, ...]

    @property
    def norm(self) -> float | None:
        return float(sp.sqrt(self.squared.evalf(30))) if self.squared.is_number else None

    def largest(self, count: int | None = _LARGEST_SHOWN) -> list[TreeTerm]:
        """The coefficients that are not zero, largest first; those with symbols come last."""
        return [coefficient.term() for coefficient in self._coefficients[:count]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "noises": self.noises,
            "order": float(self.order),
            "trees": self.trees,
            "norm": f"sqrt({to_source(self.squared)})" if self.norm is None else self.norm,
            "squared": to_source(self.squared),
            "largest": [term.to_dict() for term in self.largest(4 * _LARGEST_SHOWN)],
        }

    def _heading(self) -> str:
        norm = f" has norm {self.norm:.8g}" if self.norm else " has"
        return (
            f"The leading error of {printable(self.name) or 'the method'} for m = {self.noises}, "
            f"on the {self.trees:,} trees of order {self.order},{norm}"
        )

    def _formula(self, latex: bool) -> str:
        squared = compact(self.squared)
        if len(to_text(squared)) > _LONGEST_SHOWN:
            return "(The exact squared norm is too long to show; the JSON output has it.)"
        if latex:
            return rf"$$\Vert \mathrm{{lec}} \Vert^2 = {to_latex(squared)}$$"
        return wrapped(f"norm^2 = {to_text(squared)}", "  ", "      ")

    def _caption(self) -> str:
        return "Largest coefficients:" if self.norm else "Largest coefficients without symbols:"

    @cached_property
    def _shown(self) -> list[TreeTerm]:
        return [term for term in self.largest() if term.coefficient.is_number]

    def __str__(self) -> str:
        terms = [self._caption(), terms_text(self._shown)] * bool(self._shown)
        return "\n\n".join([wrapped(self._heading()), self._formula(False), *terms])

    def _repr_markdown_(self) -> str:
        terms = [self._caption(), terms_markdown(self._shown)] * bool(self._shown)
        return "\n\n".join([markdown_text(self._heading()), self._formula(True), *terms])


def error_norm(scheme: Tableau | Method, noises: int, noise_model: str = "paired") -> ErrorNorm:
    errors = LocalError(as_method(scheme), noises, noise_model)
    for halves in range(1, _HIGHEST_HALVES + 1):
        layers = errors.layers(halves, noises)
        found = [c for layer in layers for c in errors.nonzero(halves, layer)]
        if found:
            return ErrorNorm(
                name=scheme.name,
                noises=noises,
                order=sp.Rational(halves, 2),
                trees=sum(len(layer.trees) * layer.copies for layer in layers),
                squared=_sum_of_squares(found),
                _coefficients=_by_size(found),
            )
    raise InputError(f"no error up to order {_HIGHEST_HALVES // 2}, the highest that is expanded")


def _sum_of_squares(found: list[Coefficient]) -> sp.Expr:
    parts = []
    for judge in dict.fromkeys(coefficient.judge for coefficient in found):
        algebra, total = judge.algebra, judge.algebra.zero
        for coefficient in found:
            if coefficient.judge is judge:
                poly = algebra.at_face_value(coefficient.poly)
                total += judge.simplified(algebra.times(poly, poly)) * coefficient.copies
            if len(total) > _MOST_TERMS:
                raise InputError("the norm is too long a formula; give values to more symbols")
        parts.append(algebra.lower(total))
    squared = sp.Add(*parts)
    return tidy(squared) if squared.is_number else collected(squared, squared.free_symbols)


def _by_size(found: list[Coefficient]) -> tuple[Coefficient, ...]:
    sizes: dict[tuple[int, str], float] = {}

    def size(coefficient: Coefficient) -> float:
        algebra = coefficient.judge.algebra
        key = id(algebra), repr(coefficient.poly)
        if key not in sizes:
            is_number = coefficient.status is not Status.DEPENDS
            ball = enclose(algebra.lower(coefficient.poly)) if is_number else None
            sizes[key] = abs(float(ball)) if ball is not None and ball.is_finite() else -1.0
        return sizes[key]

    return tuple(sorted(found, key=size, reverse=True))
