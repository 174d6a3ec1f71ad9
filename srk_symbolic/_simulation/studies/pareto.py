"""Whether a sample's tail is too heavy for an interval from the normal law.

A generalised Pareto law is fitted to the values at the far end of the sample. Its shape k says that
only the moments below 1/k exist, as far as the sample can show; so from k = 1/2 on it has no
variance.
"""

import math

import numpy as np

from srk_symbolic._simulation.backends.sample_moments import TAIL_LENGTH, Moments
from srk_symbolic._simulation.backends.stream import Array

NO_VARIANCE = 0.5
_FEWEST_IN_TAIL = 10
# The fit counts only if one path carries this share of the variance, as it does in a heavy tail.
_LEAST_SWAY = 0.1
# If the lighter tail weighs over this share of the heavier, what a sample misses in them cancels.
_BALANCED = 0.5


def pareto_shape(excesses: Array) -> float:
    """The shape k for positive values, by Zhang and Stephens (Technometrics 51, 2009)."""
    x, count = np.sort(excesses), 20 + math.isqrt(len(excesses))
    quartile = x[int(len(x) / 4 + 0.5) - 1]
    rates = 1 / x[-1] + (1 - np.sqrt(count / (np.arange(count) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * x).mean(axis=1)
    likelihoods = len(x) * (np.log(-rates / shapes) - shapes - 1)
    weights = np.nan_to_num(np.exp(likelihoods - np.nanmax(likelihoods)))
    return float(np.log1p(-np.average(rates, weights=weights) * x).mean())


def tail_shape(sample: Moments) -> float:
    """The fitted k of the heavier tail, or NaN if that tail cannot harm the interval."""
    # The length of the tail is that of Pareto-smoothed importance sampling (Vehtari et al., 2024).
    length = min(sample.count // 5, math.isqrt(9 * sample.count), TAIL_LENGTH - 1) + 1
    if not _LEAST_SWAY * sample.squares <= sample.largest_square < math.inf:
        return math.nan
    deviations = sample.tails - sample.mean
    lighter, tail = sorted((deviations[-length:], -deviations[:length][::-1]), key=np.sum)
    above = tail[tail > tail[:1]]
    if len(above) < _FEWEST_IN_TAIL or lighter.sum() > _BALANCED * tail.sum():
        return math.nan
    # Discrete variables make clusters, and a threshold inside one would feign a heavy tail.
    gaps = np.diff(above[: len(above) // 3], prepend=tail[0])
    first = int(gaps.argmax())
    with np.errstate(all="ignore"):
        return pareto_shape(above[first:] - above[first] + gaps[first] / 2)


def is_swayed(sample: Moments) -> bool:
    """Whether one path sways both the mean and the variance."""
    return sample.largest_square > sample.squares / 4 and sample.stderr > abs(sample.mean) / 4
