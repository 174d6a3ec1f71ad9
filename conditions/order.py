"""The weak order that a method really has, from its expansion."""

from dataclasses import dataclass
from itertools import count, groupby
from typing import Any

import sympy as sp

from conditions.butcher import HIGHEST_ORDER
from conditions.classes import as_method
from conditions.exact.zero_test import Status
from conditions.reports import Report, counted, listed, markdown_text, printable, wrapped
from conditions.residuals import check
from conditions.series.expansion import Layer
from conditions.series.local_error import Coefficient, LocalError
from conditions.series.tree_terms import TreeTerm, order_of, terms_markdown, terms_text
from conditions.series.trees import highest_index, trees
from conditions.steps.method import Method
from conditions.tableaux.tableau import Tableau

_HIGHEST_WEAK_ORDER = 3  # looked for with up to two noises; with more, 2
_TREES_KEPT = 20
_TREES_SHOWN = 3


@dataclass(frozen=True, repr=False)
class TrueOrder(Report):
    """The weak order for ``noises`` noises, or the lowest over every number if that is None.

    ``by_noises`` has the order for 1, 2, … noises; for every m, the last holds from there on.
    ``breaking`` are the first of the ``breaking_count`` trees that deny the next order, with the
    fewest noises that do. Where the order is not ``sharp``, none was found or none could be
    decided, and it is a lower bound.
    """

    name: str
    weak: int
    deterministic: int
    noises: int | None
    noise_model: str | None  # None for a method with random variables of its own
    by_noises: tuple[int, ...]
    breaking: tuple[TreeTerm, ...]
    breaking_count: int
    sharp: bool
    exact: bool
    digits: int | None

    def spans(self) -> str:
        """Such as "2 for m ≤ 2 and 1 for m ≥ 3"."""
        parts, first = [], 1
        groups = [(order, len(list(same))) for order, same in groupby(self.by_noises)]
        for order, length in groups:
            last = first + length - 1
            if order != groups[-1][0]:
                span = (
                    f"m = {first}"
                    if length == 1
                    else f"m ≤ {last}"
                    if first == 1
                    else f"m = {first} to {last}"
                )
            elif self.noises is not None:
                span = f"m = {self.noises}"
            else:
                span = "every m" if first == 1 else f"m ≥ {first}"
            parts.append(f"{order} for {span}")
            first = last + 1
        return listed(parts if self.noises is None else parts[-1:])

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "weak": self.weak,
            "deterministic": self.deterministic,
            "noises": self.noises,
            "noise_model": self.noise_model,
            "by_noises": list(self.by_noises),
            "sharp": self.sharp,
            "exact": self.exact,
            "digits": self.digits,
            "breaking_count": self.breaking_count,
            "breaking": [term.to_dict() for term in self.breaking],
        }

    def _paragraphs(self) -> list[str]:
        precision = (
            ""
            if self.exact
            else f", to {self.digits} digits"
            if self.digits
            else ", within the tolerance"
        )
        model = f" with {self.noise_model} noise" if self.noise_model else ""
        parts = [
            f"{printable(self.name) or 'The method'} has weak order "
            f"{'' if self.sharp else 'at least '}{self.spans()}{model}, "
            f"and deterministic order {self.deterministic}{precision}."
        ]
        if any(term.coefficient.free_symbols for term in self.breaking):
            parts.append("That is for general values of its symbols; special ones may do better.")
        if self.noises is None:
            most = max(2 * self.by_noises[0] + 1, 2)
            parts.append(
                f"Checking m ≤ {most} covers every m: a tree of order up to {sp.Rational(most, 2)} "
                f"names at most {most} noises, and those it does not name drop out of this step."
            )
        if self.breaking:
            order, shown = order_of(self.breaking[0].tree), self.breaking[:_TREES_SHOWN]
            m = max(1, *(highest_index(term.tree) for term in self.breaking))
            verb = "fails on" if self.sharp else "cannot be decided for"
            number = counted(self.breaking_count, "tree")
            among = ", among them" if len(shown) < self.breaking_count else ""
            parts.append(
                f"Order {self.weak + 1} {verb} {number} of order {order} at m = {m}{among}:"
            )
        return parts

    def __str__(self) -> str:
        parts = [*map(wrapped, self._paragraphs()), terms_text(self.breaking[:_TREES_SHOWN])]
        return "\n\n".join(filter(None, parts))

    def _repr_markdown_(self) -> str:
        table = [terms_markdown(self.breaking[:_TREES_SHOWN])] * bool(self.breaking)
        return "\n\n".join([*map(markdown_text, self._paragraphs()), *table])


def true_order(
    scheme: Tableau | Method,
    noises: int | None = None,
    noise_model: str = "paired",
    tol: sp.Expr | None = None,
    highest: int = _HIGHEST_WEAK_ORDER,
) -> TrueOrder:
    """The order, looking no further than ``highest``."""
    errors = LocalError(as_method(scheme), noises, noise_model, tol)
    orders, breaking = orders_by_noises(errors, noises, highest)
    if isinstance(scheme, Tableau):
        deterministic = check(scheme, 1, tol).deterministic
    else:
        deterministic = _deterministic_order(errors)
    proved = [found for found in breaking if found.status is not Status.UNDECIDED]
    return TrueOrder(
        name=scheme.name,
        weak=orders[-1],
        deterministic=deterministic,
        noises=noises,
        noise_model=noise_model if errors.step.uses_noise_model else None,
        by_noises=tuple(orders),
        breaking=tuple(found.term() for found in (proved or breaking)[:_TREES_KEPT]),
        breaking_count=len(proved or breaking),
        sharp=bool(proved),
        exact=errors.exact,
        digits=errors.digits,
    )


def orders_by_noises(
    errors: LocalError, noises: int | None, highest: int
) -> tuple[list[int], list[Coefficient]]:
    """The order for m = 1, 2, …, as far as it can change, and the trees that set the last."""
    orders: list[int] = []
    order, breaking = highest, list[Coefficient]()
    for m in count(1) if noises is None else range(1, noises + 1):
        if not errors.decoupled:  # Then fewer noises say nothing about more.
            order, breaking = highest, []
        elif m > 2 * order + 1:
            break
        if m > 2:
            order = min(order, 2)
        for halves in range(1, 2 * order + 2):
            fresh = (layer for layer in errors.layers(halves, m) if layer.noises == m)
            if found := [c for layer in fresh for c in errors.nonzero(halves, layer)]:
                order, breaking = max(0, halves // 2 - 1), found
                break
        orders.append(order)
    return orders, breaking


def _deterministic_order(errors: LocalError) -> int:
    for order in range(1, HIGHEST_ORDER + 1):
        if any(errors.nonzero(2 * order, Layer(1, trees(2 * order, 0), 1))):
            return order - 1
    return HIGHEST_ORDER
