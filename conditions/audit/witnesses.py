"""Witnesses: functions of the state that may show an error in a solver, and their statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from conditions.audit.brownian import Array
from conditions.audit.controls import Control, centred
from conditions.audit.observables import Domain, Meter, Observable, on_path
from conditions.audit.samples import Sample, Setting, pieces
from conditions.audit.systems import PolynomialSDE, system_for
from conditions.exact.algebra import to_float
from conditions.steps.variables import Draw

CERTAIN = 6.0  # standard errors


def sizes_and_noise(wanted: Sequence[Observable], sample: Sample) -> tuple[Array, Array]:
    """The typical size of each observable, at least 1, and its numerical error in the sample."""
    meter, first = Meter(wanted, sample.system), next(pieces(0, sample.count, len(wanted)))
    sizes = np.maximum(np.sqrt(np.mean(meter(sample.states[:, first]) ** 2, axis=1)), 1)
    noise = sample.noise * sizes
    if sample.shadow is not None:
        count = sample.shadow.shape[1]
        for part in pieces(0, count, len(wanted)):
            gaps = abs(meter(sample.states[:, part]) - meter(sample.shadow[:, part]))
            noise += sample.margin * gaps.sum(axis=1) / count
    return sizes, noise


class Evidence(NamedTuple):
    """An error as measured. Up to ``floor`` it could be rounding, or a solver's tolerance."""

    error: float
    spread: float
    floor: float
    paths: int

    @property
    def stderr(self) -> float:
        return float(self.spread / np.sqrt(self.paths))

    @property
    def score(self) -> float:
        """By how many standard errors the error lies above the floor."""
        return (abs(self.error) - self.floor) / max(self.stderr, 1e-300)

    def agrees(self, other: "Evidence") -> bool:
        chance = 4 * np.hypot(self.stderr, other.stderr) + self.floor
        return bool(abs(self.error - other.error) < chance + 0.02 * abs(self.error))


@dataclass(frozen=True)
class Witness:
    """A weighted sum of observables, minus its exact mean. A fault is blamed on the first part.

    The ``controls`` are centred and added to the sum to reduce its variance. In a ``pathwise``
    witness they subtract the exact value, so the result should be 0 on every path.
    """

    parts: tuple[tuple[Observable, float], ...]
    controls: tuple[tuple[Control, float], ...] = ()
    pathwise: bool = False

    @classmethod
    def along_path(
        cls, parts: Sequence[tuple[Observable, float]], draws: tuple[Draw, ...]
    ) -> "Witness | None":
        """A pathwise witness for ``parts``, or None if ``draws`` do not fix their exact value."""
        controls = []
        for one, weight in parts:
            if (polynomial := on_path(one, draws)) is None:
                return None
            controls += [(m, -weight * int(c.p) / int(c.q)) for m, c in polynomial.items() if m]
        return cls(tuple(parts), tuple(controls), pathwise=True)

    @property
    def blamed(self) -> Observable:
        return self.parts[0][0]

    @property
    def exact_mean(self) -> float:
        return sum(weight * to_float(one.mean) for one, weight in self.parts)

    def system(self, domain: Domain) -> PolynomialSDE:
        products = (product for one, _ in self.parts for product, _ in one.products)
        return system_for(products, domain.noises, domain.handed)

    def values(self, sample: Sample, paths: slice = slice(None)) -> Array:
        """The weighted sum of the observables on each path, without controls or centring."""
        wanted, weights = zip(*self.parts, strict=True)
        return np.array(weights) @ Meter(wanted, sample.system)(sample.states[:, paths])

    def residuals(self, sample: Sample) -> Array:
        found = np.empty(sample.count)
        for part in pieces(0, sample.count, sum(len(one.products) for one, _ in self.parts)):
            found[part] = self.values(sample, part) - self.exact_mean
            for control, weight in self.controls:
                found[part] += weight * centred(control, sample.inputs, part)
        return found

    def evidence(self, sample: Sample) -> Evidence:
        wanted, weights = zip(*self.parts, strict=True)
        sizes, noise = sizes_and_noise(wanted, sample)
        residuals = abs(self.residuals(sample)) if self.pathwise else self.residuals(sample)
        spread = float(residuals.std())
        floor = sample.floor(np.abs(weights) @ noise, sizes[0], spread)
        return Evidence(float(residuals.mean()), spread, float(floor), sample.count)


class Fault(NamedTuple):
    """An error that was confirmed on fresh paths of this system.

    The error is of the order h^(``halves``/2). With taming or a wrong power of h, that differs from
    the order of the tree that is blamed.
    """

    witness: Witness
    domain: Domain
    system: PolynomialSDE
    setting: Setting
    evidence: Evidence
    halves: float

    @property
    def order(self) -> float:
        return order_left(self.halves, self.witness.pathwise)


class OpenPoint(NamedTuple):
    """The reason why no order above ``order`` is confirmed, although no fault was shown.

    ``paths`` is the number of paths that would settle the question, if that is known.
    """

    order: float
    reason: str
    paths: int | None = None


def order_left(halves: float, pathwise: bool) -> float:
    """The order of a solver whose first error in one step is of the order h^(``halves``/2)."""
    order = max(halves - (1 if pathwise else 2), 0) / 2
    return int(order) if order == int(order) else order
