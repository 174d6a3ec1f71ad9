"""Errors with confidence intervals, and the order that they show."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import partial
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np

from conditions.reports import listed
from srk_symbolic._simulation.backends.stream import Array

CONFIDENCE = 0.95
_QUANTILE = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_RESOLVED = 4  # An error counts as seen when it is this many standard errors from zero,
_AIMED_AT = 7  # and advice aims well beyond that, so that following it works.
_STEEPEST = 20
APART = 1.5  # Step counts any closer say too little about the slope between them.
_BENT, _BENT_SHARE = 0.5, 0.4  # A local slope may miss the order by 0.5, or by 40 % of it.
FEWEST_PATHS = 100  # Below this, neither the normal law nor the standard error can be trusted.


def json_ready(value: Any) -> Any:
    """JSON has no NaN and no infinity; they become null."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Doubt(StrEnum):
    """What is wrong with a run."""

    NO_MEAN = "no mean"
    BLOW_UP = "blow-up"
    NOT_FINITE = "not finite"
    SEVERAL_ROOTS = "several roots"
    CONVERSION = "conversion"
    NO_VARIATION = "no variation"
    FEW_PATHS = "few paths"
    REFERENCE = "reference"
    # The interval of a strong error may be too short, as the tail is heavy. All step counts share
    # their paths and so miss much the same tail, which leaves the order fit to use.
    SHORT_INTERVAL = "short interval"


@dataclass(frozen=True)
class Run:
    """The mean of f for one method and one number of steps.

    In a strong study, ``mean`` is that of the squared distance from the reference, and ``error`` is
    its root. ``stderr`` is then that of the root, and ``accuracy`` the reference's own error.

    Attributes:
        method: The method's name.
        steps: The number of steps.
        h: Their length.
        mean: The mean, or NaN if there is none to give.
        error: The mean minus the problem's expectation, or None without one.
        stderr: The standard error of sampling, or 0 without sampling.
        effort: Evaluations of the drift and of each column, and random variables, for one path.
        technique: "sampling", or the technique of a mean without sampling.
        paths: How many were sampled.
        nonfinite: How many of them became NaN or infinite, and are not in the mean.
        accuracy: A bound on the error of a mean without sampling.
        backend: "numba" or "numpy".
        doubt: Why the run cannot be taken at face value, such as "blow-up"; or None.
        reason: That doubt as a sentence, with what to try.
        converted: Whether the drift was converted, since the method is for the other calculus.

    Example:
        >>> import srk_symbolic as srk
        >>> (run,) = srk.converge("DRI1", "sinh", [4], exact=True).runs
        >>> run.technique, run.effort, round(run.error, 3)
        ('enumeration', 28, -0.369)
    """

    method: str
    steps: int
    h: float
    mean: float
    error: float | None
    stderr: float
    effort: int
    technique: str
    paths: int = 0
    nonfinite: int = 0
    accuracy: float = 0.0
    backend: str = "numpy"
    doubt: Doubt | None = None
    reason: str = ""
    converted: bool = False

    @property
    def half_width(self) -> float:
        """Half the width of the 95 % confidence interval; NaN if the paths showed no spread."""
        if self.doubt == Doubt.NO_VARIATION and self.technique == "sampling":
            return math.nan
        return _QUANTILE * self.stderr + self.accuracy

    @property
    def _is_usable(self) -> bool:
        """Whether an order or a ranking may rest on this run."""
        return self.doubt in (None, Doubt.SHORT_INTERVAL)

    def to_dict(self) -> dict[str, Any]:
        centre = self.mean if self.error is None else self.error
        interval = [centre - self.half_width, centre + self.half_width]
        return json_ready(asdict(self) | {"interval": interval})


@dataclass(frozen=True)
class Fit:
    """The order that one method's errors show.

    Attributes:
        method: The method's name.
        verdict: "fitted", "inconclusive", or "no error" where there is none beyond rounding.
        order: The slope of the errors against the step, in logarithms; None unless it is fitted.
        interval: Its 95 % interval, which covers sampling noise but no higher terms in h.
        reason: Why there is no order, or how it was found without an expectation.
        paths_needed: How many paths would lift the errors out of the noise, if that hides them.

    Example:
        >>> import srk_symbolic as srk
        >>> srk.converge("DRI1", "sinh", [4], exact=True).fits[0].reason
        'an order needs two step counts'
    """

    method: str
    verdict: str
    order: float | None = None
    interval: tuple[float, float] | None = None
    reason: str = ""
    paths_needed: int | None = None

    def to_dict(self) -> dict[str, Any]:
        return json_ready(asdict(self))


def fit_order(runs: Sequence[Run], accuracy_of: str = "its mean") -> Fit:
    """The slope of log |error| against log h, or of successive differences without errors."""
    runs = sorted(runs, key=lambda run: run.steps)
    name, has_errors = runs[0].method, runs[0].error is not None

    def inconclusive(reason: str, paths: int | None = None) -> Fit:
        return Fit(name, "inconclusive", reason=reason, paths_needed=paths)

    if reasons := dict.fromkeys(run.reason for run in runs if not run._is_usable):
        return inconclusive("; ".join(f"{_at(runs, reason)}, {reason}" for reason in reasons))
    if any(run.technique == "sampling" and run.paths < FEWEST_PATHS for run in runs):
        return inconclusive("there are too few paths to judge the noise", FEWEST_PATHS)
    if not all(math.isfinite(run.half_width) for run in runs):
        return inconclusive("the variance overflows")
    if len(runs) < (2 if has_errors else 3):
        return inconclusive(f"an order needs {'two' if has_errors else 'three'} step counts")
    # Each signal is a combination of the runs: an error, or a difference of two means.
    mixing = np.eye(len(runs)) if has_errors else -np.diff(np.eye(len(runs)), axis=0)
    signals = mixing @ np.array([run.mean if run.error is None else run.error for run in runs])
    stderrs = np.array([run.stderr for run in runs])
    rounding = np.array([run.accuracy + 1e-14 * abs(run.mean) for run in runs])
    noise, floor = np.sqrt(mixing**2 @ stderrs**2), abs(mixing) @ rounding
    hidden = abs(signals) <= _RESOLVED * noise + 2 * floor
    h = np.array([run.h for run in runs])
    if hidden.any() and (noise > floor).any():
        needed = _paths_needed(signals, noise, hidden, h, min(run.paths for run in runs))
        return inconclusive("sampling noise hides the error", needed)
    if hidden.all() and all(run.accuracy <= 1e-9 * max(abs(run.mean), 1) for run in runs):
        return Fit(name, "no error", reason="the error is zero, up to rounding")
    if hidden.any():
        return inconclusive(
            f"the error at {runs[int(hidden.argmax())].steps} steps is smaller than the accuracy "
            f"of {accuracy_of}, so no order can be fitted"
        )
    if any(a * b < 0 for a, b in pairwise(signals)):
        what = "error changes sign" if has_errors else "means both rise and fall"
        return inconclusive(f"the {what}; use more steps")
    order, gradient = _slope(signals, h, has_errors)
    if order < 0:
        what = "error grows" if has_errors else "means move further apart"
        return inconclusive(f"the {what} with more steps; they may be far too few")
    if order >= _STEEPEST:
        return inconclusive("the error falls faster than at any order; use more steps")
    bend = partial(_bend, signals, _QUANTILE * noise + floor, h, has_errors, order)
    if slopes := bend(max(_BENT, order * _BENT_SHARE)):
        what = "errors do not fall" if has_errors else "means do not settle"
        return inconclusive(f"the {what} at a steady rate: {slopes}")
    spread = gradient @ mixing
    half_width = float(_QUANTILE * np.linalg.norm(spread * stderrs) + abs(spread) @ rounding)
    reason = "" if has_errors else "from successive differences"
    if slopes := bend(_BENT):
        reason = f"{reason} on average; {slopes}".strip()
    return Fit(name, "fitted", order, (order - half_width, order + half_width), reason)


def _bend(
    signals: Array, doubts: Array, h: Array, has_errors: bool, order: float, slack: float
) -> str:
    """A phrase that lists the local slopes if one is over ``slack`` from the order; else empty."""
    places = [len(signals) - 1]
    for n in reversed(range(len(signals))):
        if h[n] >= APART * h[places[0]]:
            places.insert(0, n)
    # Without errors, a signal is the change between two step sizes.
    sizes = (
        abs(signals) if has_errors else abs(signals) / (1 - (h[1:] / h[:-1]) ** max(order, 1e-3))
    )
    widths = np.diff(np.log(h[places]))
    slopes = np.diff(np.log(sizes[places])) / widths
    shares = (doubts / abs(signals))[places]
    allowed = slack + (shares[1:] + shares[:-1]) / abs(widths)
    if (abs(slopes - order) <= allowed).all():
        return ""
    return "from one step count to the next, the slopes are " + listed(
        [f"{slope:.2f}" for slope in slopes]
    )


def _at(runs: Sequence[Run], reason: str) -> str:
    counts = [run.steps for run in runs if run.reason == reason]
    return "at 1 step" if counts == [1] else f"at {listed(counts)} steps"


def _slope(signals: Array, h: Array, has_errors: bool) -> tuple[float, Array]:
    """The least-squares order in logarithms, and its derivative with respect to the signals."""
    logs = np.log(abs(signals))

    def model(order: float) -> Array:
        # With errors C·h^p, successive means differ by C times the difference of their h^p.
        return order * np.log(h) if has_errors else np.log(np.diff(-(h**order)) / order)

    order = 1.0001
    for _ in range(30):  # Gauss-Newton; one round is exact for errors, or for geometric steps.
        slopes = (model(order + 1e-6) - model(order - 1e-6)) / 2e-6
        weights = (slopes - slopes.mean()) / ((slopes - slopes.mean()) ** 2).sum()
        order = (
            float(np.clip(order + weights @ (logs - model(order)), -_STEEPEST, _STEEPEST)) or 1e-3
        )
    return order, weights / signals


def _paths_needed(signals: Array, noise: Array, hidden: Any, h: Array, paths: int) -> int:
    """How many paths would lift the hidden errors out of the noise.

    Their sizes are extrapolated from the last visible error, at the observed order but at least 2.
    """
    seen = np.flatnonzero(~hidden)
    sizes = np.maximum(abs(signals), noise)
    if len(seen):
        last = seen[-1]
        order = np.polyfit(np.log(h[seen]), np.log(sizes[seen]), 1)[0] if len(seen) > 1 else 2
        expected = sizes[last] * (h[: len(sizes)] / h[last]) ** max(order, 2)
    else:
        expected = sizes[0] * (h[: len(sizes)] / h[0]) ** 2
    expected = np.clip(expected, abs(signals) - 2 * noise, abs(signals) + 2 * noise)
    factor = max(2.0, *((_AIMED_AT * noise[hidden] / (expected[hidden] + 1e-300)) ** 2))
    needed = min(paths * factor, 1e30)
    unit = 10 ** math.floor(math.log10(needed))
    return math.ceil(needed / unit) * unit
