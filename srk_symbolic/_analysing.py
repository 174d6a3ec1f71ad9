"""What the tree expansion says of one method: its order, its error and its stability."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.bad_input import whole_number
from conditions.blocks.goal import Goal
from conditions.diagnosis import Diagnosis, only_coefficients
from conditions.error_norm import ErrorNorm, error_norm
from conditions.exact.notation import compact, to_latex, to_source, to_text
from conditions.exact.parser import to_tolerance
from conditions.order import TrueOrder, true_order
from conditions.reports import Report, markdown_text, printable, wrapped
from conditions.stability import for_negative_mu, stability_function
from conditions.steps.method import Method, checked_structure, in_halves
from conditions.tableaux.provenance import loosely_read
from conditions.tableaux.tableau import Tableau
from srk_symbolic._diagnosing import diagnose
from srk_symbolic._loading import Source, load, load_each, note_unused_noise_model

_MOST_NOISES = 10**6
_TINY = 1e-12
_LEGEND = (
    "For the Itô equation dX = λX dt + μX dW, a step multiplies the mean square by R, with x = λh "
    "and y = μ²h. The method is stable where R < 1, and the SDE where 2x + y < 0."
)


def _reading(scheme: Method, tol: sp.Expr | None) -> Method:
    """The scheme with its decimals treated as possibly rounded, unless a tolerance is given."""
    return (loosely_read(scheme) if tol is None else None) or scheme


def order(
    source: Source,
    *,
    noises: int | None = None,
    noise_model: str = "paired",
    tol: Any = None,
    structure: str | None = None,
) -> TrueOrder:
    """Find the weak and the strong order that a method really has, for each structure of noise.

    Args:
        source: The method: a :class:`Tableau`, a file, a name in the catalogue, or anything else
            that :func:`load` takes.
        noises: The number of noises. By default the orders are for every number.
        noise_model: The variables that stand for mixed integrals, in classes that have the choice:
            "paired" (the default), "published", or "no-areas".
        tol: The largest residual that counts as zero. By default exact entries are judged exactly,
            and rounded decimals at their own precision.
        structure: The noise that is reported in full: "constant", "additive", "scalar", "diagonal",
            "commutative" or "general". By default it is general, unless the class is defined only
            for less.

    Returns:
        A :class:`TrueOrder`.

    Raises:
        InputError: If the source cannot be read, or if no finite check covers every number of
            noises and ``noises`` is not given.

    Example:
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
    # Claimed orders assume the default noise model, so a miss under another is not a failure.
    holds = False if is_missed and noise_model == "paired" else None
    return replace(found, _diagnosis=diagnose(read, goal, tolerance, holds))


def error(
    source: Source,
    *,
    noises: int = 1,
    noise_model: str = "paired",
    strong: bool | float | None = None,
    structure: str | None = None,
    tol: Any = None,
) -> ErrorNorm:
    """Compute the leading error coefficients and their norm, exactly or in the method's symbols.

    Args:
        source: The method: a :class:`Tableau`, a file, a name in the catalogue, or anything else
            that :func:`load` takes.
        noises: The number of noises, by default 1.
        noise_model: The variables that stand for mixed integrals, in classes that have the choice:
            "paired" (the default), "published", or "no-areas".
        strong: True, or any strong order, for the mean-square error; False for the weak error. By
            default it is true for a method that claims a strong order and no weak order above 2.
        structure: The noise: "constant", "additive", "scalar", "diagonal", "commutative" or
            "general". By default it is what the method is meant for.
        tol: The largest residual that counts as zero. By default exact entries are judged exactly,
            and rounded decimals at their own precision.

    Returns:
        An :class:`ErrorNorm`, for the lowest order at which an error is left.

    Raises:
        InputError: If the source cannot be read, if a strong error is asked of a step that ignores
            the Brownian path, or if the formula grows too long.

    Example:
        >>> found = error("DRI1")
        >>> found.trees, round(found.norm, 7)
        (164, 1.2750656)
    """
    scheme, count = load(source), whole_number("noises", noises, 1, _MOST_NOISES)
    goal = Goal.of(scheme, structure=structure)
    note_unused_noise_model(scheme, noise_model)
    if strong is None:
        strong = bool(goal.strong) and (goal.weak or 0) <= 2
    elif not isinstance(strong, bool):  # verify() takes a strong order, so accept one too.
        strong = strong != 0 and bool(in_halves("strong", strong))
    read = _reading(scheme, tolerance := to_tolerance(tol))
    found = error_norm(read, count, noise_model, tolerance, strong=strong, structure=goal.structure)
    return replace(found, _diagnosis=diagnose(read, tol=tolerance))


def _tiny_terms(function: sp.Expr) -> list[sp.Expr]:
    """The negligible terms of a function that is shown in decimals."""
    if compact(function) == function:
        return []
    terms = (term for part in function.atoms(sp.Add) for term in part.args)
    return [term for term in terms if abs(term.as_coeff_Mul()[0]) < _TINY]


def _readable(function: sp.Expr) -> sp.Expr:
    if compact(function) == function:
        return function
    shown = function.xreplace(dict.fromkeys(_tiny_terms(function), sp.S.Zero))
    return shown.xreplace({r: r.evalf(10) for r in shown.atoms(sp.Rational) if r.q > 10**6})


@dataclass(frozen=True, repr=False)
class Stability(Report):
    """Mean-square stability functions; see the example of :func:`stability`.

    Attributes:
        functions: By each method's name, the factor by which a step multiplies the mean square, in
            the real symbols x = λh and y = μ²h. It is exact for the entries as they are written.
            An odd power of √y stands for that of μ√h, so it changes its sign where μ < 0.
    """

    functions: dict[str, sp.Expr]
    _diagnoses: dict[str, Diagnosis]

    def plot(self, ax: Any = None) -> Any:
        """Draw the stability regions over that of the SDE. Each holds for both signs of μ.

        Args:
            ax: Matplotlib axes to draw on; by default new ones.

        Returns:
            The axes.
        """
        from srk_symbolic._plots import plot_stability

        return plot_stability(self.functions, ax)

    def to_dict(self) -> dict[str, Any]:
        diagnoses = {name: diagnosis.to_dict() for name, diagnosis in self._diagnoses.items()}
        methods = [
            {
                "name": name,
                "function": to_source(function),
                "function_for_negative_mu": to_source(for_negative_mu(function)),
                **diagnoses[name],
            }
            for name, function in self.functions.items()
        ]
        # With one method, the diagnosis is also at the top level, as in other commands' JSON.
        alone = next(iter(diagnoses.values())) if len(methods) == 1 else {}
        return {"variables": {"x": "lambda*h", "y": "mu**2*h"}, "methods": methods, **alone}

    def _notes(self, name: str) -> str:
        found = self._diagnoses[name]
        converted = "It is for Stratonovich equations, so it was given the converted drift."
        notes = [found.other_class, converted if found.calculus != "ito" else "", *found.hints()]
        if for_negative_mu(self._shown[name]) != self._shown[name]:
            notes.insert(0, "This is for μ > 0. For μ < 0, negate each odd power of √y.")
        if _tiny_terms(self.functions[name]):
            notes.insert(0, f"Terms below {_TINY:g}, which rounded entries leave, are not shown.")
        return " ".join(filter(None, [*notes, only_coefficients() if found.is_from_code else ""]))

    @cached_property
    def _shown(self) -> dict[str, sp.Expr]:
        return {name: _readable(R) for name, R in self.functions.items()}

    def __str__(self) -> str:
        parts = [wrapped(_LEGEND)]
        for name, function in self._shown.items():
            parts.append(wrapped(f"{printable(name)}: R = {to_text(function)}", hanging="    "))
            parts.append(wrapped(self._notes(name), "    "))
        return "\n\n".join(filter(None, parts))

    def _repr_markdown_(self) -> str:
        parts = [markdown_text(_LEGEND)]
        for name, function in self._shown.items():
            parts.append(f"**{markdown_text(name)}**: $R = {to_latex(function)}$")
            parts.append(markdown_text(self._notes(name)))
        return "\n\n".join(filter(None, parts))


def stability(sources: Source | Iterable[Source]) -> Stability:
    """Compute mean-square stability functions for dX = λX dt + μX dW, with real λ and μ.

    Args:
        sources: One method or any collection of them, such as a list or a :func:`catalog`.

    Returns:
        A :class:`Stability`.

    Raises:
        InputError: If a source cannot be read, or its step has no mean square that can be computed.

    Example:
        >>> stability("EM").functions["EM"]
        x**2 + 2*x + y + 1
    """
    schemes = load_each(sources)
    return Stability(
        {name: stability_function(scheme) for name, scheme in schemes.items()},
        {name: diagnose(_reading(scheme, None)) for name, scheme in schemes.items()},
    )
