"""The result of a technique for a mean without sampling."""

from typing import NamedTuple

MAY_BLOW_UP = "some paths may blow up, or reach a point where the equation or f is undefined"


class Estimate(NamedTuple):
    """A mean and a bound on its error. ``magnitude`` estimates E|f|, the scale for that bound."""

    mean: float
    accuracy: float
    magnitude: float

    def is_within(self, share: float) -> bool:
        return self.accuracy <= share * self.magnitude + 1e-290


class NoEstimateError(Exception):
    """A technique gave no mean.

    The message says why it failed. It is empty if the technique does not apply.
    """
