"""What the tree expansion says of one method: its order, its error and its stability."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from conditions.bad_input import whole_number
from conditions.blocks.goal import Goal
from conditions.diagnosis import ONLY_COEFFICIENTS, Diagnosis
from conditions.error_norm import ErrorNorm, error_norm
from conditions.exact.notation import compact, to_latex, to_source, to_text
from conditions.exact.parser import to_tolerance
from conditions.order import TrueOrder, true_order
from conditions.reports import Report, markdown_text, printable, wrapped
from conditions.stability import stability_function
from conditions.steps.method import Method, checked_structure
from conditions.tableaux.tableau import Tableau, loosely_read
from srk_symbolic._diagnosing import diagnose
from srk_symbolic._loading import Source, load, load_each, note_unused_noise_model

_MOST_NOISES = 10**6
_LEGEND = (
    "For the Itô equation dX = λX dt + μX dW, a step multiplies the mean square by R, with x = λh "
    "and y = μ²h. The method is stable where R < 1, and the SDE where 2x + y < 0."
)


def _reading(scheme: Method, tol: sp.Expr | None) -> Method:
    """What rounding could explain is not counted as an error, unless a tolerance is given."""
    return (loosely_read(scheme) if tol is None else None) or scheme


def order(
    source: Source,
    *,
    noises: int | None = None,
    noise_model: str = "paired",
    tol: Any = None,
    structure: str | None = None,
) -> TrueOrder:
    """The weak and the strong order that a method really has, for each structure of noise.

    They hold for ``noises`` noises, or for every number. ``structure`` picks the one that is
    reported in full: by default general noise, unless the class is defined for less.

    >>> order("DRI1").weak, order("DRI1", noises=3, noise_model="published").weak
    (2, 1)
    """
    count = None if noises is None else whole_number("noises", noises, 1, _MOST_NOISES)
    scheme, tolerance = load(source), to_tolerance(tol)
    if structure is None:
        is_restricted = isinstance(scheme, Tableau) and scheme.definition.restricted
        structure = scheme.definition.structure if is_restricted else "general"
    note_unused_noise_model(scheme, noise_model)
    structure = checked_structure(structure)
    read = _reading(scheme, tolerance)
    found = true_order(
        read, count, noise_model, tolerance, structure=structure, all_structures=True
    )
    goal = Goal.of(read)
    own = found.by_structure[goal.structure]
    is_missed = own.weak < (goal.weak or 0) or (own.strong or 0) < (goal.strong or 0)
    return replace(found, _diagnosis=diagnose(read, goal, tolerance, False if is_missed else None))


def error(
    source: Source,
    *,
    noises: int = 1,
    noise_model: str = "paired",
    strong: bool | None = None,
    structure: str | None = None,
    tol: Any = None,
) -> ErrorNorm:
    """The leading error coefficients and their norm: exact, or symbolic in the parameters.

    They are those of the mean-square error if ``strong``, which is the default for a strong
    scheme, unless it claims a weak order above 2. ``structure`` is by default the noise that the
    scheme is meant for. Errors that rounding or ``tol`` explains do not count as the leading
    ones.

    >>> found = error("DRI1")
    >>> found.trees, round(found.norm, 7)
    (164, 1.2750656)
    """
    scheme, count = load(source), whole_number("noises", noises, 1, _MOST_NOISES)
    goal = Goal.of(scheme, structure=structure)
    note_unused_noise_model(scheme, noise_model)
    strong = bool(goal.strong) and (goal.weak or 0) <= 2 if strong is None else strong
    read = _reading(scheme, tolerance := to_tolerance(tol))
    found = error_norm(read, count, noise_model, tolerance, strong=strong, structure=goal.structure)
    return replace(found, _diagnosis=diagnose(read, tol=tolerance))


@dataclass(frozen=True, repr=False)
class Stability(Report):
    """The mean-square stability function of each method, in the real symbols x and y."""

    functions: dict[str, sp.Expr]
    _diagnoses: dict[str, Diagnosis]

    def plot(self, ax: Any = None) -> Any:
        """Draw the stability regions over that of the SDE; returns the axes."""
        from srk_symbolic._plots import plot_stability

        return plot_stability(self.functions, ax)

    def to_dict(self) -> dict[str, Any]:
        diagnoses = {name: diagnosis.to_dict() for name, diagnosis in self._diagnoses.items()}
        methods = [
            {"name": name, "function": to_source(function), **diagnoses[name]}
            for name, function in self.functions.items()
        ]
        # With one method, these keys also stand where the other verbs have them.
        alone = next(iter(diagnoses.values())) if len(methods) == 1 else {}
        return {"variables": {"x": "lambda*h", "y": "mu**2*h"}, "methods": methods, **alone}

    def _notes(self, name: str) -> str:
        found = self._diagnoses[name]
        converted = "It is for Stratonovich equations, so it was given the converted drift."
        notes = [found.other_class, converted if found.calculus != "ito" else "", *found.hints()]
        return " ".join(filter(None, [*notes, ONLY_COEFFICIENTS if found.is_from_code else ""]))

    def __str__(self) -> str:
        parts = [wrapped(_LEGEND)]
        for name, function in self.functions.items():
            parts.append(
                wrapped(f"{printable(name)}: R = {to_text(compact(function))}", hanging="    ")
            )
            parts.append(wrapped(self._notes(name), "    "))
        return "\n\n".join(filter(None, parts))

    def _repr_markdown_(self) -> str:
        parts = [markdown_text(_LEGEND)]
        for name, function in self.functions.items():
            parts.append(f"**{markdown_text(name)}**: $R = {to_latex(compact(function))}$")
            parts.append(markdown_text(self._notes(name)))
        return "\n\n".join(filter(None, parts))


def stability(sources: Source | Iterable[Source]) -> Stability:
    """The exact mean-square stability functions of one or more methods, for real λ and μ.

    >>> stability("EM").functions["EM"]
    x**2 + 2*x + y + 1
    """
    schemes = load_each(sources)
    return Stability(
        {name: stability_function(scheme) for name, scheme in schemes.items()},
        {name: diagnose(_reading(scheme, None)) for name, scheme in schemes.items()},
    )
