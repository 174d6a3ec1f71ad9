"""What a technique hands back."""

from typing import NamedTuple

MAY_BLOW_UP = "some paths may blow up, or reach a point where the equation or f is undefined"


class Estimate(NamedTuple):
    """A mean, a bound on its error, and about the mean of |f|, by which to judge that bound."""

    mean: float
    accuracy: float
    magnitude: float

    def is_within(self, share: float) -> bool:
        return self.accuracy <= share * self.magnitude + 1e-290


class NoEstimateError(Exception):
    """A technique found that it does not fit. The message is the reason, or empty if it is dull."""
