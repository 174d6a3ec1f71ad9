"""The notes that go with any result: which equations it is for, and what may have been meant."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from conditions.reports import Report
from conditions.steps.method import CALCULI, other_calculus
from conditions.wording import command, setting


def only_coefficients() -> str:
    return (
        "Only the coefficients were read, and not the code that uses them; "
        f"{command('audit')} tests that."
    )


class ClassFit(NamedTuple):
    """Another class that the coefficients fit, with their order and catalogue name in it."""

    method_class: str
    order: str
    scheme: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {"class": self.method_class, "order": self.order, "scheme": self.scheme}


class Rounding(NamedTuple):
    """Residuals up to ``largest`` lower the order. With ``tol``, the method has ``orders``."""

    largest: float
    tol: float
    orders: str


@dataclass(frozen=True)
class Diagnosis:
    """Likely causes of an unexpected result, and the ``calculus`` that the result is for.

    ``fits`` are other classes in which a tableau that misses its goal would meet one, and
    ``other_class`` is the advice to read the tableau in another class. ``in_other_calculus`` has
    the orders of a step that converges only in the other calculus. ``for_constant_noise`` is a goal
    that is missed only because the noise may depend on the time.
    """

    calculus: str = "ito"
    fits: tuple[ClassFit, ...] = ()
    other_class: str = ""
    in_other_calculus: str = ""
    for_constant_noise: str = ""
    rounding: Rounding | None = None
    is_from_code: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "calculus": self.calculus,
            "fits": [fit.to_dict() for fit in self.fits],
            "converges_in": other_calculus(self.calculus) if self.in_other_calculus else None,
            "rounding_tol": self.rounding and self.rounding.tol,
            "coefficients_only": self.is_from_code,
        }

    def hints(self) -> list[str]:
        """Sentences on what the user may have meant. The advice ``other_class`` is not included."""
        hints = []
        if self.in_other_calculus:
            hints.append(
                f"Unless the noise is additive, its step converges to the "
                f"{CALCULI[other_calculus(self.calculus)]} solution and not to the "
                f"{CALCULI[self.calculus]} one. "
                f"As such a method it has {self.in_other_calculus}."
            )
        if self.for_constant_noise:
            hints.append(
                f"It has {self.for_constant_noise}, which is additive noise that does not depend "
                "on the time."
            )
        if self.rounding:
            tol = setting("tol", f"{self.rounding.tol:.0e}", is_text=False)
            hints.append(
                f"No residual is above {self.rounding.largest:.0e}. Fractions, and decimals of "
                "under six digits, are taken as exact, and longer ones as right to their last "
                f"digit. If the entries are less precise, set {tol}: it "
                f"then has {self.rounding.orders}."
            )
        if not self.other_class:
            hints += [f"In the class {fit.method_class} it has {fit.order}." for fit in self.fits]
        return hints

    def scope(self) -> str:
        """A sentence that says which kind of equation the result is for."""
        said = "This is for Itô equations."
        if self.calculus != "ito":
            said = (
                "This is for Stratonovich equations; for an Itô equation, convert the drift first."
            )
        return f"{said} {only_coefficients()}" if self.is_from_code else said

    def around(self, answer: str, *details: Any) -> list[Any]:
        """The parts of a report in reading order, with the hints ahead of the details."""
        return [
            part
            for part in (self.other_class, answer, *self.hints(), *details, self.scope())
            if part
        ]


class Diagnosed(Report):
    """A result that comes with a diagnosis."""

    _diagnosis: Diagnosis

    @property
    def calculus(self) -> str:
        return self._diagnosis.calculus

    @property
    def fits(self) -> tuple[ClassFit, ...]:
        return self._diagnosis.fits
