"""How much is known of an order. Messages are made from this, so none can say more."""

from enum import StrEnum
from typing import NamedTuple


class Certainty(StrEnum):
    PROVED = "proved"
    AT_LEAST = "at least"  # Only a lower bound is proved.
    NOT_COMPUTED = "not computed"
    NO = "no"


class KnownOrder(NamedTuple):
    """An order that is proved, or a lower bound. Otherwise there is none, or none was computed."""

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
