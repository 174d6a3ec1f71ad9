"""The arguments that every kind of audit shares, and the tag by which a file names its equation."""

from typing import Any, NamedTuple

from conditions.audit.conclusion import Claim
from conditions.audit.inquiry import HIGHEST_AUDITED_STRONG, highest_level
from conditions.audit.samples import Setting
from conditions.audit.systems import PolynomialSDE, whole_system
from conditions.bad_input import InputError, is_list, whole_number
from conditions.reports import counted
from conditions.steps.method import ADDITIVE, checked_calculus, claims, in_halves

MOST_NOISES = 3
FEWEST_ROWS = 100
LOWEST_LEVEL = 3
# A tag stores its structure as an index into this tuple, so add new structures at the end.
_TAGGED = ("additive", "scalar", "diagonal", "commutative", "general", "constant")
# The square roots of these step sizes are irrational, so end states with few digits must have been
# rounded.
_STEPS = {False: Setting(h=0.7), True: Setting(h=2e-10, origin=0)}


def claim_of(order: Any, strong: Any, calculus: Any) -> Claim:
    order = claims(order, None, None)["order"][1] if is_list(order) else order
    return Claim(
        None if order is None else in_halves("order", order, (highest_level(1) - 1) // 2),
        None if strong is None else in_halves("strong", strong, HIGHEST_AUDITED_STRONG),
        None if calculus is None else checked_calculus(calculus),
    )


def noises_of(noises: Any, structure: str) -> int:
    count = whole_number("noises", noises, 1, MOST_NOISES)
    if structure == "scalar" and count > 1:
        raise InputError(f"scalar noise is one noise, not {count}")
    return count


class Tag(NamedTuple):
    """Identifies the test equation that was written to a file.

    The tag is encoded as the value of an extra, constant variable, so it comes back with the end
    states. ``level`` is the highest power of √h that the equation tests.
    """

    small_step: bool
    noises: int
    structure: str
    level: int

    @classmethod
    def of(cls, small_step: bool, noises: int, structure: str, level: int) -> "Tag":
        """Make a tag. With one noise, all structures but the additive ones count as general."""
        is_general = noises == 1 and structure not in ADDITIVE
        return cls(small_step, noises, "general" if is_general else structure, level)

    @classmethod
    def read(cls, value: float) -> "Tag | None":
        if not 0 < value < 2 or abs(value - round(value, 3)) > 1e-5:
            return None
        small_step, noises, structure, level = map(int, f"{value:.3f}".replace(".", ""))
        if not (0 < noises <= MOST_NOISES and structure < len(_TAGGED) and small_step < 2):
            return None
        tag = cls(bool(small_step), noises, _TAGGED[structure], level)
        return (
            tag if LOWEST_LEVEL <= level <= highest_level(noises) and tag == cls.of(*tag) else None
        )

    @property
    def value(self) -> float:
        return float(
            f"{self.small_step:d}.{self.noises}{_TAGGED.index(self.structure)}{self.level}"
        )

    @property
    def system(self) -> PolynomialSDE:
        return whole_system(self.level, self.noises, self.structure)

    @property
    def setting(self) -> Setting:
        return _STEPS[self.small_step]

    @property
    def kind(self) -> str:
        return counted(self.noises, f"{self.structure} noise")
