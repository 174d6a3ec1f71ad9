"""How a solver's step changes with h.

The result of a Runge-Kutta or Taylor step scales exactly with its tree's power of h. Rounding and
an implicit solver's tolerance blur that a little. Taming, clipping and a wrong power of h break
it. Such a step is judged at a small h, and what still changes there is an error whose order is
read from the rate of the change.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from conditions.audit.brownian import Array
from conditions.audit.observables import Meter, Observable
from conditions.audit.samples import Sample, Setting, Stream, Subject, pieces
from conditions.audit.systems import PolynomialSDE
from conditions.audit.witnesses import CERTAIN, Evidence
from conditions.bad_input import InputError

LARGE = 3e-2  # a relative change with h that no tolerance explains
JITTER = 1e-3  # a relative scatter that a solver's tolerance may explain
_USUAL, _SECOND = Setting(), Setting(h=0.36)
_RATIO = 10
_SMALL_STEPS = (2e-3, 2e-4, 2e-5, 2e-6)
_PROBE_PATHS = 128
# Smaller coefficients can come from a difference quotient with a fixed δ, and are ignored.
_LEAST_COEFFICIENT = 1e-3


@dataclass(frozen=True)
class Habits:
    """How to run a solver. ``second`` is another step size, against which noise is measured.

    A ``repeatable`` solver gives the same result for the same path and generator. An ``irregular``
    one does not scale with h. A ``noisy`` one changes enough with h that each sample is repeated at
    ``second``. Here "noise" means numerical error, and not the Brownian motion.
    """

    setting: Setting = _USUAL
    second: Setting | None = _SECOND
    repeatable: bool = True
    draws_its_own: bool = True
    noisy: bool = False
    irregular: bool = False

    def sample(self, subject: Subject, system: PolynomialSDE, count: int, stream: Stream) -> Sample:
        found = subject.sample(system, self.setting, count, stream)
        if not self.repeatable:
            noise = max(found.noise, LARGE if self.irregular else 0)
            return replace(found, noise=noise, jitter=JITTER)
        return self.shadowed(subject, system, found, stream) if self.noisy else found

    def shadowed(
        self, subject: Subject, system: PolynomialSDE, found: Sample, stream: Stream
    ) -> Sample:
        assert self.second
        shadow = subject.sample(system, self.second, found.count, stream).states
        return replace(found, shadow=shadow, margin=4 if self.irregular else 10)


def habits_of(subject: Subject, system: PolynomialSDE) -> Habits:
    def run(setting: Setting = _USUAL, draws: int = 0, count: int = _PROBE_PATHS) -> Sample:
        return subject.sample(system, setting, count, Stream(0, draws))

    first = run()
    draws_its_own = _gap(first, run(draws=1)) > 1e-12
    if not (draws_its_own or first.used or np.ptp(first.states, axis=1).max() == 0):
        raise InputError(
            "the solver gives the same paths on every call, so it has a fixed seed of its own; "
            "draw from sde.rng, or seed its generator with sde.rng.integers(2**31)"
        )
    habits = Habits(draws_its_own=draws_its_own)
    if draws_its_own and _gap(first, run()) > 1e-5:
        count = subject.paths_for(system)
        habits = replace(habits, repeatable=False)
        is_irregular = _differ_in_law(run(count=count), run(_SECOND, count=count))
        return _at_small_steps(habits, origin=0) if is_irregular else habits
    if (gap := _gap(first, run(_SECOND))) < 1e-9:
        return habits
    habits = replace(habits, noisy=True)
    # A tolerance depends on the units of the variables too, and a wrong power of h does not.
    if gap < 1e-5 or (gap < LARGE and _gap(first, run(Setting(stretched=True))) > gap / 100):
        return habits
    # Small increments keep their digits only if they start from zero.
    needs_origin = _gap(first, run(Setting(origin=0))) > JITTER * gap
    return _at_small_steps(habits, _USUAL.origin if needs_origin else 0)


def _at_small_steps(habits: Habits, origin: float) -> Habits:
    second, last = (Setting(h, origin) for h in _SMALL_STEPS[-2:])
    return replace(habits, setting=last, second=second, irregular=True)


def _gap(first: Sample, second: Sample) -> float:
    sizes = np.maximum(abs(first.states).mean(axis=1), 1)
    return float(max(abs(first.states - second.states).mean(axis=1) / sizes))


def _differ_in_law(first: Sample, second: Sample) -> bool:
    gaps = abs(first.states) - abs(second.states)
    noise = CERTAIN * gaps.std(axis=1) / np.sqrt(first.count)
    sizes = np.maximum(abs(first.states).mean(axis=1), 1)
    return bool(any(abs(gaps.mean(axis=1)) > noise + LARGE * sizes))


def ladder(subject: Subject, habits: Habits, system: PolynomialSDE, stream: Stream) -> list[Sample]:
    """Return a sample for each of the small step sizes, all on the same paths."""
    count = min(subject.paths_for(system), 8000)
    steps = (habits.setting._replace(h=h) for h in _SMALL_STEPS)
    return [subject.sample(system, setting, count, stream) for setting in steps]


def changing(
    wanted: Sequence[Observable], rungs: list[Sample], pathwise: bool
) -> Iterator[tuple[Observable, float, Setting, Evidence]]:
    """The observables with a part that changes as a power of h.

    Each comes with twice the order of that part, and with its size at the largest of the steps.
    """
    meter, count = Meter(wanted, rungs[0].system), rungs[0].count
    moments = np.zeros((2, len(rungs) - 1, len(wanted)))
    for part in pieces(0, count, len(rungs) * len(wanted)):
        changes = -np.diff([meter(rung.states[:, part]) for rung in rungs], axis=0)
        changes = abs(changes) if pathwise else changes
        moments += np.array([changes.sum(axis=2), (changes**2).sum(axis=2)]) / count
    spreads = np.sqrt(np.maximum(moments[1] - moments[0] ** 2, 0))
    for one, means, spread in zip(wanted, moments[0].T, spreads.T, strict=True):
        if (rate := _rate(means, spread / np.sqrt(count))) is None:
            continue
        # This factor turns the first difference into the size of the part at the largest step.
        share = 1 / (1 - _RATIO ** (-rate / 2))
        if abs(means[0] * share) > _LEAST_COEFFICIENT * _SMALL_STEPS[0] ** (rate / 2):
            evidence = Evidence(float(means[0] * share), float(spread[0] * abs(share)), 0, count)
            yield one, one.level + rate, Setting(_SMALL_STEPS[0]), evidence


def _rate(means: Array, stderrs: Array) -> float | None:
    """Twice the exponent p if the changes between step sizes scale as h^p, and else None."""
    if any(abs(means) <= CERTAIN * stderrs) or any(means[1:] * means[:-1] <= 0):
        return None
    coarse, fine = 2 * np.log(means[:-1] / means[1:]) / np.log(_RATIO)
    if abs(coarse - fine) > 0.2 or abs(fine) < 0.2:
        return None
    return round(fine) if abs(fine - round(fine)) < 0.15 else round(float(fine), 1)
