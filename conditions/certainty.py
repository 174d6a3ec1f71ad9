"""How much is known of an order. Messages are built from these types, so they never overclaim."""

from enum import StrEnum
from typing import NamedTuple


class Certainty(StrEnum):
    PROVED = "proved"
    AT_LEAST = "at least"  # Only a lower bound is proved.
    NOT_COMPUTED = "not computed"
    NO = "no"


class KnownOrder(NamedTuple):
    """An order and its certainty. ``value`` is None if no order exists or was computed."""

    value: float | None
    certainty: Certainty

    @classmethod
    def of(cls, value: float, is_sharp: bool) -> "KnownOrder":
        return cls(value, Certainty.PROVED if is_sharp else Certainty.AT_LEAST)

    def reaches(self, wanted: float) -> Certainty:
        """What this says of the claim that the order is ``wanted`` or higher."""
        if (self.value or 0) >= wanted:
            return Certainty.PROVED
        return Certainty.NO if self.certainty is Certainty.PROVED else self.certainty

    def __str__(self) -> str:
        if self.value is None:
            return "none" if self.certainty is Certainty.NO else "not computed"
        return f"{self.value}" if self.certainty is Certainty.PROVED else f"at least {self.value}"
