"""The weak and the strong order that a method really has, from its expansion."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import sympy as sp

from conditions.blocks.goal import Goal
from conditions.butcher import next_order_fails, order_by_expansion
from conditions.certainty import Certainty, KnownOrder
from conditions.diagnosis import Diagnosed, Diagnosis
from conditions.exact.constraint import Constraint
from conditions.exact.rounding import ROUNDED_DIGITS
from conditions.exact.zero_test import Status
from conditions.reports import (
    counted,
    listed,
    printable,
    sections_markdown,
    sections_text,
)
from conditions.series.levels import Coverage
from conditions.series.local_error import Coefficient, LocalError
from conditions.series.reach import Reach, reach
from conditions.series.structures import WITHIN
from conditions.series.tree_terms import LEGEND, TreeTerm, order_of, terms_markdown, terms_text
from conditions.series.trees import highest_index
from conditions.steps.method import CALCULI, STRUCTURES, Method
from conditions.wording import command, setting

_TREES_KEPT = 20
_TREES_SHOWN = 3
_EQUATIONS_SHOWN = 6


class Orders(NamedTuple):
    """The orders for one structure of noise, for example in ``order("SRIW1").by_structure``.

    Attributes:
        weak: The weak order; 0 means that the method does not converge.
        strong: The strong order, or None for a method that ignores the Brownian path.
        weak_is_sharp: Whether the next half order is known to fail. If not, ``weak`` is a lower
            bound.
        strong_is_sharp: The same for ``strong``.
    """

    weak: float
    strong: float | None
    weak_is_sharp: bool
    strong_is_sharp: bool

    @property
    def known(self) -> dict[str, KnownOrder]:
        """The strong order, if there is one, and the weak one."""
        pairs = {
            "strong": (self.strong, self.strong_is_sharp),
            "weak": (self.weak, self.weak_is_sharp),
        }
        return {
            kind: KnownOrder.of(order, is_sharp)
            for kind, (order, is_sharp) in pairs.items()
            if order is not None
        }

    def cells(self) -> list[str]:
        return [str(order).replace("at least", "≥") for order in self.known.values()]

    def __str__(self) -> str:
        return " and ".join(f"{kind} order {order}" for kind, order in self.known.items())


@dataclass(frozen=True, repr=False)
class TrueOrder(Diagnosed):
    """The orders that the expansion of a step shows; see the example of :func:`order`.

    Attributes:
        name: The method's name.
        weak: The weak order; 0 means that the method does not converge.
        strong: The strong order, or None for a method that ignores the Brownian path.
        deterministic: The order on equations without noise.
        sharp: Whether the next half weak order is proved to fail. If not, ``weak`` is a lower
            bound.
        noises: The number of noises that the orders are for, or None for every number.
        by_noises: The weak order for 1, 2, … noises. For every number, the last holds from there
            on.
        noise_model: The model of the mixed integrals, or None if the step has no such choice.
        breaking: Up to 20 of the trees that deny the next half weak order, with the fewest noises
            that do.
        breaking_count: How many such trees there are.
        strong_breaking: A tree that denies the next half strong order.
        exact: False if rounding or the tolerance had to excuse a residual.
        digits: The number of digits to which rounded entries hold, or None.
        structure: The structure of noise that these orders are for.
        by_structure: The :class:`Orders` for each structure.
        remaining: If only its symbols keep the method from its goal, equations that they must meet.
        implicit: What the step must solve for, in words, or None.
        calculus: The calculus that the result is for: "ito" or "stratonovich".
        fits: Other classes in which a tableau that misses its goal would meet one.
    """

    name: str
    weak: float
    deterministic: int
    noises: int | None
    noise_model: str | None  # None if the step has no choice of noise model
    _by_noises: tuple[KnownOrder, ...]
    _strong: KnownOrder
    breaking: tuple[TreeTerm, ...]
    breaking_count: int
    exact: bool
    digits: int | None
    structure: str = "general"
    by_structure: dict[str, Orders] = field(default_factory=dict)
    strong_breaking: tuple[TreeTerm, ...] = ()
    remaining: tuple[Constraint, ...] = ()
    implicit: str | None = None
    _deterministic_is_sharp: bool = True
    _diagnosis: Diagnosis = field(default_factory=Diagnosis)

    @property
    def by_noises(self) -> tuple[float, ...]:
        return tuple(order.value or 0 for order in self._by_noises)

    @property
    def sharp(self) -> bool:
        return self._by_noises[-1].certainty is Certainty.PROVED

    @property
    def strong(self) -> float | None:
        return self._strong.value

    @property
    def _deterministic(self) -> KnownOrder:
        return KnownOrder.of(self.deterministic, self._deterministic_is_sharp)

    def _reaches(self, goal: Goal) -> Certainty:
        """What is known of the weak and the strong order of the goal, taken together."""
        orders = self._by_noises if self.noises is None else self._by_noises[-1:]
        found = {order.reaches(goal.weak or 0) for order in orders}
        found.add(self._strong.reaches(goal.strong or 0))
        return max(found, key=list(Certainty).index)

    def spans(self) -> str:
        """The weak order by number of noises, such as "2 for m ≤ 2 and 1 for m ≥ 3"."""
        parts, first = [], 1
        groups = [(order, len(list(same))) for order, same in groupby(self._by_noises)]
        for order, length in groups:
            last = first + length - 1
            if order == groups[-1][0] and self.noises is not None:
                span = f"m = {self.noises}"
            elif order == groups[-1][0]:
                span = "every m" if first == 1 else f"m ≥ {first}"
            elif length == 1:
                span = f"m = {first}"
            else:
                span = f"m ≤ {last}" if first == 1 else f"m = {first} to {last}"
            parts.append(f"{order} for {span}")
            first = last + 1
        return listed(parts if self.noises is None else parts[-1:])

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "weak": self.weak,
            "strong": self.strong,
            "deterministic": self.deterministic,
            "structure": self.structure,
            "noises": self.noises,
            "noise_model": self.noise_model,
            "by_noises": list(self.by_noises),
            "by_structure": {name: found._asdict() for name, found in self.by_structure.items()},
            "sharp": self.sharp,
            "certainty": {
                "weak": self._by_noises[-1].certainty,
                "strong": self._strong.certainty,
                "deterministic": self._deterministic.certainty,
                "by_noises": [order.certainty for order in self._by_noises],
            },
            **self._diagnosis.to_dict(),
            "exact": self.exact,
            "digits": self.digits,
            "implicit": self.implicit,
            "remaining": [equation.to_source() for equation in self.remaining],
            "breaking_count": self.breaking_count,
            "breaking": [term.to_dict() for term in self.breaking],
            "strong_breaking": [term.to_dict() for term in self.strong_breaking],
        }

    def _findings(self) -> str:
        name = printable(self.name) or "the method"
        if self.remaining:
            shown = "; ".join(map(str, self.remaining[:_EQUATIONS_SHOWN]))
            least = f" It has weak order {self.weak} for all their values." if self.weak else ""
            return (
                f"The order of {name} depends on its symbols.{least} For weak order "
                f"{max(int(self.weak) + 1, 1)} they must meet at least: {shown}. "
                f"{command('conditions')} gives all the equations, and {command('solve')} their "
                "solutions."
            )
        precision = f", to {self.digits} digits" if self.digits else ", within the tolerance"
        is_own = self.noise_model and self.strong is None
        model = f" with {self.noise_model} noise" if is_own else ""
        if self.noise_model == "no-areas" and not is_own:
            model = " without Lévy areas"
        weak = (
            f"has weak order {self.spans()}{model}, "
            f"and deterministic order {self._deterministic}{'' if self.exact else precision}."
        )
        if self.implicit:
            weak += f" It is {self.implicit}."
        if self.strong is not None:
            return f"With {self.structure} noise, {name} has strong order {self._strong}. It {weak}"
        if self._strong.certainty is Certainty.NOT_COMPUTED:
            weak += " Its strong order is not computed, since a probability is not rational."
        if self.structure != "general":
            return f"With {self.structure} noise, {name} {weak}"
        return f"{name if self.name else 'The method'} {weak}"

    def _table(self) -> list[list[str]]:
        header = ["noise", "weak"] if self.strong is None else ["noise", "strong", "weak"]
        return [header, *([name, *found.cells()] for name, found in self.by_structure.items())]

    def _sections(self) -> list[str | list[list[str]] | tuple[TreeTerm, ...]]:
        """Paragraphs, tables and trees."""
        return self._diagnosis.around(
            self._findings(), *([] if self.remaining else self._details())
        )

    def _details(self) -> list[Any]:
        parts: list[Any] = []
        if self.digits and self.digits < ROUNDED_DIGITS:
            exactly = setting("tol", "0", is_text=False)
            parts.append(f"So few digits prove nothing; {exactly} takes the decimals as exact.")
        if self.by_structure:
            parts.append(self._table())
        orders = (order for row in self.by_structure.values() for order in row.known.values())
        if KnownOrder(0, Certainty.PROVED) in orders:
            parts.append(
                f"Order 0 means that it does not converge to the {CALCULI[self.calculus]} solution."
            )
        if any(term.coefficient.free_symbols for term in self.breaking):
            parts.append("That is for general values of its symbols; special ones may do better.")
        if self.strong is not None and self.strong_breaking:
            parts.append(f"Strong order {self.strong + 0.5:g} fails, for example on this term:")
            parts.append(self.strong_breaking[:1])
        if self.breaking:
            order, shown = order_of(self.breaking[0].tree), self.breaking[:_TREES_SHOWN]
            m = max(1, *(highest_index(term.tree) for term in self.breaking))
            verb, why = ("fails", "wrong") if self.sharp else ("is not proved", "undecided")
            number = f"{counted(self.breaking_count, 'term')} in h^{float(order):g}"
            are = "is" if self.breaking_count == 1 else "are"
            among = ", among them" if len(shown) < self.breaking_count else ""
            parts.append(
                f"Weak order {self.weak + 0.5:g} {verb}: with {counted(m, 'noise')}, {number} "
                f"{are} {why}{among}:"
            )
            parts.append(shown)
        if self.breaking or (self.strong is not None and self.strong_breaking):
            parts.append(LEGEND)
        return parts

    def __str__(self) -> str:
        return sections_text(self._sections(), terms_text)

    def _repr_markdown_(self) -> str:
        return sections_markdown(self._sections(), terms_markdown)


def true_order(
    method: Method,
    noises: int | None = None,
    noise_model: str = "paired",
    tol: sp.Expr | None = None,
    *,
    structure: str = "general",
    highest: float | None = None,
    deterministic: int | None = None,
    few_will_do: bool = False,
    all_structures: bool = False,
) -> TrueOrder:
    """The orders, with the weak one up to ``highest``. ``deterministic`` may be known already."""
    step = method.step(noise_model)
    errors = LocalError(step, method.constraints, tol)
    reached: dict[tuple[str, bool], Reach] = {}

    def found(name: str, strong: bool) -> Reach:
        if (name, strong) not in reached:
            coverage, is_asked = Coverage(step, noises, name, few_will_do), name == structure
            wider = WITHIN.get(name) if coverage.decoupled and not is_asked else None
            known = found(wider, strong).order if wider else 0
            reached[name, strong] = reach(
                errors,
                coverage,
                strong=strong,
                highest=None if strong else highest,
                known=known,
                every_tree=is_asked and not strong,
            )
        return reached[name, strong]

    def orders(name: str) -> Orders:
        weak, strong = found(name, False), found(name, True) if has_strong else None
        return Orders(weak.order, strong and strong.order, weak.sharp, not strong or strong.sharp)

    weak, has_strong = found(structure, False), step.follows_path and not step.strong_obstacle
    strong = KnownOrder(None, Certainty.NOT_COMPUTED if step.follows_path else Certainty.NO)
    strong = found(structure, True).by_noises[-1] if has_strong else strong
    table = {name: orders(name) for name in STRUCTURES if all_structures}
    breaking = _proved(weak.breaking) or weak.breaking
    against_strong = _proved(found(structure, True).breaking) if has_strong else []
    without_noise = order_by_expansion(errors) if deterministic is None else deterministic
    return TrueOrder(
        name=method.name,
        weak=weak.order,
        deterministic=without_noise,
        noises=Coverage(step, noises, structure, few_will_do).noises,
        noise_model=noise_model if noise_model in step.noise_models else None,
        _by_noises=weak.by_noises,
        _strong=strong,
        breaking=tuple(coefficient.term() for coefficient in breaking[:_TREES_KEPT]),
        breaking_count=len(breaking),
        exact=errors.exact,
        digits=errors.digits,
        structure=structure,
        by_structure=table,
        strong_breaking=tuple(coefficient.term() for coefficient in against_strong[-1:]),
        remaining=_remaining(breaking) if weak.order < (Goal.of(method).weak or 1) else (),
        implicit=step.implicitness,
        _deterministic_is_sharp=deterministic is not None
        or next_order_fails(errors, without_noise),
        _diagnosis=Diagnosis(method.calculus),
    )


def _proved(breaking: list[Coefficient]) -> list[Coefficient]:
    return [found for found in breaking if found.status is not Status.UNDECIDED]


def _remaining(breaking: list[Coefficient]) -> tuple[Constraint, ...]:
    """The equations that the symbols must meet, if every breaking error depends on symbols."""
    if any(found.status is not Status.DEPENDS for found in breaking):
        return ()
    values = (found.term().coefficient for found in breaking[:_TREES_KEPT])
    return tuple(dict.fromkeys(map(Constraint.vanishing, values)))
