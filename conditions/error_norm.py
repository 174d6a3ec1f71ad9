"""The leading error coefficients of a method, and their Euclidean norm."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.diagnosis import Diagnosed, Diagnosis
from conditions.exact.notation import collected, compact, tidy, to_latex, to_source, to_text
from conditions.exact.signs import enclose
from conditions.exact.zero_test import Status
from conditions.reports import markdown_text, printable, wrapped
from conditions.series.levels import Coverage, Level, Sense
from conditions.series.local_error import Coefficient, LocalError
from conditions.series.tree_terms import LEGEND, TreeTerm, terms_markdown, terms_text
from conditions.steps.method import Method, highest_weak

_HIGHEST_STRONG_HALVES = 6
_LARGEST_SHOWN = 5
_LONGEST_SHOWN = 1200  # characters of a formula
_MOST_TERMS = 20_000


@dataclass(frozen=True, repr=False, eq=False)
class ErrorNorm(Diagnosed):
    """The leading error coefficients of a method; see the example of :func:`error`.

    Attributes:
        name: The method's name.
        noises: The number of noises.
        order: The lowest order of a tree that has an error.
        trees: How many trees have that order. Those that the structure ties together count as one.
        squared: The exact sum of the squared coefficients. ``norm`` is its root as a float, or None
            if it has symbols.
        strong: Whether each coefficient is the root mean square of the local error, and not its
            mean.
        structure: The structure of the noise.
        digits: The precision to which the errors of lower order vanish, or None if they do so
            exactly.
        calculus: The calculus that the result is for: "ito" or "stratonovich".
        fits: Other classes in which a tableau that misses its goal would meet one.
    """

    name: str
    noises: int
    order: sp.Rational
    trees: int
    squared: sp.Expr
    strong: bool
    structure: str
    digits: int | None
    _coefficients: tuple[Coefficient, ...]
    _diagnosis: Diagnosis

    @property
    def norm(self) -> float | None:
        return float(sp.sqrt(self.squared.evalf(30))) if self.squared.is_number else None

    def largest(self, count: int | None = _LARGEST_SHOWN) -> list[TreeTerm]:
        """List the coefficients that are not zero, largest first; those with symbols come last.

        Args:
            count: How many: 5 by default, and all for None.

        Returns:
            A list with a :class:`TreeTerm` for each.
        """
        return [coefficient.term() for coefficient in self._coefficients[:count]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "noises": self.noises,
            "strong": self.strong,
            "structure": self.structure,
            "digits": self.digits,
            "order": float(self.order),
            "trees": self.trees,
            "norm": f"sqrt({to_source(self.squared)})" if self.norm is None else self.norm,
            "squared": to_source(self.squared),
            "largest": [term.to_dict() for term in self.largest(4 * _LARGEST_SHOWN)],
            **self._diagnosis.to_dict(),
        }

    def _heading(self) -> str:
        shown = min(8, (self.digits or 9) - 1)
        norm = f" has norm {self.norm:.{shown}g}" if self.norm else " has"
        if shown < 8 and self.norm:
            norm += f", if the entries are rounded to {self.digits} digits"
        noise = "" if self.structure == "general" else f" and {self.structure} noise"
        return (
            f"The leading {'mean-square ' if self.strong else ''}error of "
            f"{printable(self.name) or 'the method'} for m = {self.noises}{noise}, "
            f"on the {self.trees:,} trees of order {self.order},{norm}"
        )

    def _formula(self, latex: bool) -> str:
        squared = compact(self.squared)
        if len(to_text(squared)) > _LONGEST_SHOWN:
            return "(The exact squared norm is too long to show; the JSON output has it.)"
        if latex:
            name = "error" if self.strong else "lec"
            return rf"$$\Vert \mathrm{{{name}}} \Vert^2 = {to_latex(squared)}$$"
        return wrapped(f"norm^2 = {to_text(squared)}", "  ", "      ")

    def _caption(self) -> str:
        return "Largest coefficients:" if self.norm else "Largest coefficients without symbols:"

    @cached_property
    def _shown(self) -> list[TreeTerm]:
        return [term for term in self.largest() if term.coefficient.is_number]

    def _text(self, prose: Callable[[str], str], *details: str) -> str:
        diagnosis = self._diagnosis
        after = map(prose, [*diagnosis.hints(), diagnosis.scope()])
        parts = [prose(diagnosis.other_class), prose(self._heading()), *details, *after]
        return "\n\n".join(filter(None, parts))

    def __str__(self) -> str:
        terms = [self._caption(), terms_text(self._shown), wrapped(LEGEND)] if self._shown else []
        return self._text(wrapped, self._formula(False), *terms)

    def _repr_markdown_(self) -> str:
        terms = [self._caption(), terms_markdown(self._shown), LEGEND] if self._shown else []
        return self._text(markdown_text, self._formula(True), *terms)


def error_norm(
    method: Method,
    noises: int,
    noise_model: str = "paired",
    tol: sp.Expr | None = None,
    *,
    strong: bool = False,
    structure: str = "general",
) -> ErrorNorm:
    step = method.step(noise_model)
    if strong and not step.follows_path:
        raise InputError(
            "the method does not draw from the Brownian path, so it has no strong error"
        )
    errors, coverage = LocalError(step, method.constraints, tol), Coverage(step, noises, structure)
    highest = _HIGHEST_STRONG_HALVES if strong else 2 * highest_weak(structure) + 2
    for halves in range(1, highest + 1):
        level = Level(halves, Sense.PATHWISE if strong else Sense.WEAK)
        layers = coverage.layers(level)
        if any(errors.nonzero(layers)):
            found = list(errors.nonzero(layers, fails=True))
            return ErrorNorm(
                name=method.name,
                noises=coverage.noises or noises,
                order=sp.Rational(halves, 2),
                trees=coverage.count(level),
                squared=_sum_of_squares(found),
                strong=strong,
                digits=errors.digits,
                structure=structure,
                _coefficients=_by_size(found),
                _diagnosis=Diagnosis(method.calculus),
            )
    raise InputError(f"no error up to order {highest / 2:g}, the highest that is expanded")


def _sum_of_squares(found: list[Coefficient]) -> sp.Expr:
    parts = []
    for judge in dict.fromkeys(coefficient.judge for coefficient in found):
        total = judge.algebra.zero
        for coefficient in (coefficient for coefficient in found if coefficient.judge is judge):
            total += coefficient.square() * coefficient.layer.copies
            if len(total) > _MOST_TERMS:
                raise InputError("the norm is too long a formula; give values to more symbols")
        parts.append(judge.algebra.lower(total))
    squared = sp.Add(*parts)
    return tidy(squared) if squared.is_number else collected(squared, squared.free_symbols)


def _by_size(found: list[Coefficient]) -> tuple[Coefficient, ...]:
    sizes: dict[tuple[int, str], float] = {}

    def size(coefficient: Coefficient) -> float:
        algebra = coefficient.judge.algebra
        key = id(algebra), repr(coefficient.components)
        if key not in sizes:
            is_number = coefficient.status is not Status.DEPENDS
            ball = enclose(algebra.lower(coefficient.square())) if is_number else None
            sizes[key] = abs(float(ball)) if ball is not None and ball.is_finite() else -1.0
        return sizes[key]

    return tuple(sorted(found, key=size, reverse=True))
