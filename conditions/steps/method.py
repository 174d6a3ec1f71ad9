"""A method, given by its step."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any

from conditions.bad_input import InputError, is_list, label, located, quoted, unknown, whole_number
from conditions.exact.constraint import Constraint
from conditions.reports import markdown_text, printable
from conditions.steps.builder import StepBuilder
from conditions.steps.implicit import resolved, traced
from conditions.steps.listing import step_latex, step_text
from conditions.steps.rewriting import is_even_in
from conditions.steps.step import NOT_LINEAR, Combination, Step, combination, require_no_clock
from conditions.steps.tables import require_possible
from conditions.steps.variables import WAY_OUT

CALCULI = {"ito": "Itô", "stratonovich": "Stratonovich"}
ADDITIVE = ("constant", "additive")  # the structures whose noise does not depend on the state
STRUCTURES = (*ADDITIVE, "scalar", "diagonal", "commutative", "general")
HIGHEST_STRONG = 2
_HIGHEST_CLAIM = 64


@dataclass(frozen=True, repr=False)
class Method:
    """A single method, given by a function that builds its step.

    Args:
        name: Its name.
        describe: A function that takes a :class:`StepBuilder` and returns the increment Y − y.
        calculus: "ito" (the default) or "stratonovich".
        order: The (deterministic, weak) order that it claims; by default none.
        source: Where it comes from, as text.
        constraints: Relations that its symbols must meet.
        strong: The strong order that it claims; by default none.
        structure: The noise that the claims are for: "constant", "additive", "scalar", "diagonal",
            "commutative" or "general". By default it is general.

    Raises:
        InputError: For an unknown calculus or structure, or a claim that is no order.

    Example:
        >>> def euler(step):
        ...     return step.drift() + step.total(step.diffusion() * step.three_point()[step.k])
        >>> print(Method("Euler", euler))
        Euler: a method for Itô equations
        ...
    """

    name: str
    describe: Callable[[StepBuilder], Any]
    _: KW_ONLY
    calculus: str = "ito"
    order: tuple[int, float] | None = None
    source: str = ""
    constraints: tuple[Constraint, ...] = ()
    strong: float | None = None
    structure: str | None = None

    def __post_init__(self) -> None:
        label("name", self.name)
        self.__dict__.update(claims(self.order, self.strong, self.structure))
        if self.calculus not in CALCULI:
            raise unknown("calculus", self.calculus, CALCULI)

    def step(self, noise_model: str = "paired") -> Step:
        """Build the step as data, which the expansion, the simulation and the exports all read.

        Args:
            noise_model: The variables that stand for mixed integrals, in classes that have the
                choice: "paired" (the default), "published", or "no-areas".
        """
        builder = StepBuilder(noise_model)
        with located(printable(self.name) or "the method"):
            increment = combination(_described(self.describe, builder))
            equations: dict[Any, Any] = {}
            if builder.looks_ahead:
                increment, equations = resolved(traced(self.describe, noise_model))
            stratonovich = self.calculus == "stratonovich"
            step = Step(increment, stratonovich, frozenset(builder.noise_models), equations)
            require_no_clock(increment)
            if free := step.increment.indices:
                raise InputError(
                    f"the increment depends on the noise index {min(free)}; sum over it"
                )
            for variable in builder.variables.values():
                if variable.relative and not is_even_in(step, variable):
                    raise InputError(f"{variable.name} is relative, so it must appear in pairs")
            self._check_tables(step)
        return step

    def _check_tables(self, step: Step) -> None:
        require_possible(step.tables(), self.constraints)

    def _heading(self) -> str:
        heading = f"a method for {CALCULI[self.calculus]} equations"
        return ", ".join([heading, *self._claims()])

    def _claims(self) -> list[str]:
        claimed = {"order": self.order, "strong order": self.strong}
        orders = " and ".join(f"{kind} {order}" for kind, order in claimed.items() if order)
        noise = f" for {self.structure} noise" if self.structure else ""
        return [f"claims {orders}{noise}"] if orders else []

    def to_dict(self) -> dict[str, Any]:
        """A description to read; unlike a tableau file, it cannot be loaded."""
        labels = {"name": self.name, "source": self.source, "calculus": self.calculus}
        return labels | {"order": self.order and list(self.order), "step": step_text(self.step())}

    def __repr__(self) -> str:
        return f"{printable(self.name)}: {self._heading()}\n\n{step_text(self.step())}"

    def _repr_markdown_(self) -> str:
        return f"**{markdown_text(self.name)}**: {self._heading()}\n\n$${step_latex(self.step())}$$"


class Specimen(Method):
    """A member that only shows the form of its class's step. Its probabilities are not checked."""

    def _check_tables(self, step: Step) -> None:
        pass


def _described(describe: Callable[[StepBuilder], Any], builder: StepBuilder) -> Any:
    try:
        return describe(builder)
    except (TypeError, ValueError, AttributeError) as error:
        if isinstance(error, AttributeError) and error.obj is builder:
            known = (name for name in dir(StepBuilder) if not name.startswith("_"))
            found = unknown("part of a step", error.name, known)
            raise InputError(f"{found} ({WAY_OUT})") from None
        # Python, NumPy and SymPy each name the type that they cannot work with.
        if isinstance(error, InputError) or Combination.__name__ not in str(error):
            raise
        raise InputError(f"{NOT_LINEAR} ({error})") from None


def in_halves(name: str, value: Any, most: float = _HIGHEST_CLAIM) -> float:
    """An order such as 2, 1.5 or "3/2": an int if it is whole, else a float."""
    text = str(value).strip().replace(",", ".")
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{0,20}|/2)?|\.50*", text):
        halves = 2 * Fraction(text)
        if halves.denominator == 1 and 1 <= halves <= 2 * most:
            return order_of_halves(int(halves))
    raise InputError(f"{name} must be a multiple of 1/2 from 1/2 to {most}, not {quoted(value)}")


def highest_weak(structure: str) -> int:
    """The highest weak order that is verified. Additive noise leaves far fewer trees."""
    return 4 if structure in ADDITIVE else 3


def checked_weak(order: Any, structure: str) -> float:
    """A weak order that can be asked for, with noise of this structure."""
    try:
        return in_halves("order", order, highest_weak(structure))
    except InputError as error:
        if structure in ADDITIVE:
            raise
        raise InputError(f"{error}; additive noise goes up to {highest_weak('additive')}") from None


def order_of_halves(halves: int) -> float:
    return halves / 2 if halves % 2 else halves // 2


def other_calculus(calculus: str) -> str:
    return next(name for name in CALCULI if name != calculus)


def checked_calculus(given: object) -> str:
    name = str(given).strip().lower().replace("ô", "o").replace("ō", "o")
    if name not in CALCULI:
        raise unknown("calculus", given, CALCULI)
    return name


def checked_structure(name: object) -> str:
    if (plain := str(name).strip().lower()) not in STRUCTURES:
        raise unknown("structure", name, STRUCTURES)
    return plain


def claims(order: Any, strong: Any, structure: Any) -> dict[str, Any]:
    """The orders and the noise structure that a method claims, validated and normalised."""
    if order is not None:
        if not is_list(order) or len(order) != 2:
            raise InputError(
                f"order must be [deterministic, weak], like [3, 2], not {quoted(order)}"
            )
        # A spreadsheet or a script may have turned the order 3 into "3" or 3.0.
        whole = re.fullmatch(r"\s*([0-9]{1,3})(\.0*)?\s*", str(order[0]))
        first = int(whole[1]) if whole else order[0]
        deterministic = whole_number("the deterministic order", first, 0, _HIGHEST_CLAIM)
        order = deterministic, in_halves("the weak order", order[1])
    return {
        "order": order,
        "strong": None if strong is None else in_halves("the strong order", strong),
        "structure": None if structure is None else checked_structure(structure),
    }
