"""Looks through one sample for the observables of one order that are wrong.

A mean alone shows only errors above 1/√paths. But on each path the observables are tied together
by linear relations, so a wrong coefficient leaves a combination that is constant and not zero.
Each observable is therefore regressed on the simpler ones, and on control variates.
The regression is fitted on one half of the paths and judged on the other, so a poor fit can
hide a fault, but cannot invent one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.linalg import cholesky, lapack
from threadpoolctl import ThreadpoolController

from conditions.audit.brownian import Array, monomials
from conditions.audit.controls import Control, OwnDraw, centred, own_controls
from conditions.audit.observables import Domain, Meter, Observable, observables
from conditions.audit.samples import Sample, pieces
from conditions.audit.witnesses import CERTAIN, Evidence, Witness, sizes_and_noise
from conditions.exact.algebra import to_float
from conditions.series.levels import Level
from conditions.steps.variables import Draw

_SUSPICIOUS = 4.0  # standard errors
_PLAIN_TO_SEE = 15.0
_RIDGE = 1e-11
_TIED = 1e-4  # the relative scatter below which a regression counts as an exact relation
_SUSPECTS_TRIED = 6
_MOST_TERMS = 80


@dataclass
class Screening:
    """The suspected errors in one sample, and how large an error could have gone unseen.

    ``tied`` has that relative error for each observable that is determined almost without scatter,
    as by an exact linear relation. ``sampled`` has it for the others.
    """

    suspects: list[tuple[Witness, Evidence]] = field(default_factory=list)
    tied: list[float] = field(default_factory=list)
    sampled: list[float] = field(default_factory=list)
    noise: float = 0.0  # the largest relative error that the solver's own noise could hide


class _Panel:
    """Observables that are regressed together, with their moments on both halves of the paths.

    A panel has the observables whose trees name each noise at most as often as ``degrees`` says.
    Linear relations seldom involve others, and one matrix for all the observables of three noises
    would be large.
    """

    def __init__(
        self, degrees: tuple[int, ...], rows: Array, wanted: Sequence[Observable], sample: Sample
    ) -> None:
        self.rows = rows
        own = tuple(draw for draw in sample.inputs if isinstance(draw, OwnDraw))
        self.controls = (*monomials(sample.used, degrees)[1:], *own_controls(own, sum(degrees)))
        self.columns: list[Control | Observable] = [*self.controls]
        self.columns += [wanted[i] for i in self.rows]
        size = len(self.columns)
        self._sums, self._squares = np.zeros((2, size)), np.zeros((2, size, size))

    def add(self, half: int, residuals: Array, sample: Sample, part: slice) -> None:
        controls = [centred(control, sample.inputs, part) for control in self.controls]
        block = np.vstack([*controls, residuals[self.rows]])
        # Subtracting a rough mean avoids cancellation in the variances.
        if not hasattr(self, "_centre"):
            self._centre = block.mean(axis=1)
        block -= self._centre[:, None]
        self._sums[half] += block.sum(axis=1)
        self._squares[half] += block @ block.T

    def close(self, sample: Sample, sizes: Array, noise: Array) -> None:
        """Turn the sums into moments, in units of each column's size."""
        self._sample, self.paths = sample, sample.count - sample.count // 2
        counts = np.array([[sample.count // 2], [self.paths]])
        shifts = self._sums / counts
        covariance = self._squares / counts[..., None] - shifts[:, :, None] * shifts[:, None, :]
        spreads = np.sqrt(np.diag(covariance[0])[: len(self.controls)])
        self.sizes = np.concatenate([np.maximum(spreads, 1e-3), sizes[self.rows]])
        self.fitted, self.judged = covariance / np.outer(self.sizes, self.sizes)
        self.means = (shifts[1] + self._centre) / self.sizes
        self.noise = np.concatenate([0 * spreads, noise[self.rows] / sizes[self.rows]])
        del self._squares

    def regressions(self, first: int) -> Array:
        """The weights that give each column from ``first`` on, minus its fit by earlier columns."""
        ridge = _RIDGE * np.maximum(np.diag(self.fitted), 1)
        lower = cholesky(self.fitted + np.diag(ridge), lower=True, check_finite=False)
        # Row j of the inverse Cholesky factor, with its diagonal made 1, gives column j's residual.
        return np.diag(lower)[first:, None] * lapack.dtrtri(lower, lower=True)[0][first:]

    def _evidence(self, errors: Array, variances: Array, noise: Array) -> list[Evidence]:
        spreads = np.sqrt(np.maximum(variances, 0))
        figures = np.array([errors, spreads, self._sample.floor(noise, 1, spreads)]).T
        return [Evidence(*row, self.paths) for row in figures.tolist()]  # type: ignore[call-arg]

    def alone(self, first: int) -> list[Evidence]:
        return self._evidence(self.means, np.diag(self.judged), self.noise)[first:]

    def combined(self, weights: Array) -> list[Evidence]:
        variances = np.sum(weights @ self.judged * weights, axis=1)
        return self._evidence(weights @ self.means, variances, np.sqrt(weights**2 @ self.noise**2))

    def evidence(self, weights: Array) -> Evidence:
        return self.combined(weights[None])[0]

    def few_terms(self, target: int, dense: Array | None) -> Array:
        """A combination that shows the same fault with few columns, chosen one at a time."""
        chosen: list[int] = []
        weights = np.eye(1, len(self.columns), target)[0]
        if dense is None:
            return weights
        left = self.fitted[: target + 1, : target + 1].copy()
        # Prefer observables to controls: a function of the state makes a better counterexample.
        favour = np.where(np.arange(target) < len(self.controls), 0.99, 1)
        favour -= 1e-6 * np.arange(target) / (target + 1)
        wanted = min(_PLAIN_TO_SEE, self.evidence(dense).score * 0.9)
        while self.evidence(weights).score < wanted:
            variances = np.diag(left)[:target]
            gains = left[target, :target] ** 2 / np.maximum(variances, _RIDGE) * favour
            gains[variances < _RIDGE] = 0
            if len(chosen) == _MOST_TERMS or not gains.any():
                return dense
            chosen.append(best := int(gains.argmax()))
            left -= np.outer(left[best], left[best] / left[best, best])
            known = self.fitted[np.ix_(chosen, chosen)]
            weights[chosen] = -np.linalg.lstsq(known, self.fitted[chosen, target], rcond=None)[0]
        return weights

    def witness(self, target: int, weights: Array) -> tuple[Witness, Evidence]:
        """The witness and its evidence, with weights rounded as far as the scatter allows."""
        units, full = self.sizes[target] / self.sizes, self.evidence(weights)
        for digits in (2, 4, 6, 8, 10, 13):
            rounded = np.round(weights * units, digits)
            found = self.evidence(rounded / units)
            if found.spread <= 1.1 * full.spread + 1e-7:
                break
        terms = [(self.columns[i], float(rounded[i])) for i in np.flatnonzero(rounded)[::-1]]
        witness = Witness(
            tuple((one, weight) for one, weight in terms if isinstance(one, Observable)),
            tuple((one, weight) for one, weight in terms if isinstance(one, tuple)),
        )
        error, spread, floor = (value * self.sizes[target] for value in found[:3])
        return witness, Evidence(error, spread, floor, self.paths)


def _panels(wanted: Sequence[Observable], halves: int, sample: Sample) -> Iterator[_Panel]:
    named = np.array([one.degrees for one in wanted])
    # The degrees add up to the level, so that a tree with drift nodes shares a panel with the
    # powers of W of the same order.
    for degrees in product(range(halves + 1), repeat=named.shape[1]):
        rows = np.flatnonzero((named <= degrees).all(axis=1))
        if sum(degrees) == halves and len(rows) and wanted[rows[-1]].level == halves:
            yield _Panel(degrees, rows, wanted, sample)


@ThreadpoolController().wrap(limits=1)  # The threads of NumPy and SciPy would fight for the cores.
def screen_means(domain: Domain, halves: int, sample: Sample) -> Screening:
    """The observables of order ``halves``/2 whose mean may be wrong."""
    wanted = [one for level in range(1, halves + 1) for one in observables(domain, Level(level))]
    sizes, noise = sizes_and_noise(wanted, sample)
    panels, meter = list(_panels(wanted, halves, sample)), Meter(wanted, sample.system)
    exact = np.array([to_float(one.mean) for one in wanted])[:, None]
    middle = sample.count // 2
    for half, span in enumerate([(0, middle), (middle, sample.count)]):
        for part in pieces(*span, len(wanted)):
            residuals = meter(sample.states[:, part]) - exact
            for panel in panels:
                panel.add(half, residuals, sample, part)

    unseen: dict[Observable, tuple[float, bool]] = {}
    flagged: dict[Observable, tuple[float, _Panel, int, Array | None]] = {}
    for panel in panels:
        panel.close(sample, sizes, noise)
        targets = [wanted[row] for row in panel.rows if wanted[row].level == halves]
        first = len(panel.columns) - len(targets)
        weights = panel.regressions(first)
        pairs = zip(panel.alone(first), panel.combined(weights), strict=True)
        for j, (one, pair) in enumerate(zip(targets, pairs, strict=True), first):
            for found, row in zip(pair, (None, weights[j - first]), strict=True):
                margin = found.floor + CERTAIN * found.stderr, found.spread < _TIED + found.floor
                unseen[one] = min(unseen.get(one, margin), margin)
                # A mean that is wrong by itself leaves no doubt about the term.
                is_plain = row is None and found.score > CERTAIN
                score = 3 * CERTAIN if is_plain else min(found.score, 2 * CERTAIN)
                if score > flagged.get(one, [_SUSPICIOUS])[0]:
                    flagged[one] = score, panel, j, row

    likeliest = sorted(flagged, key=lambda one: (-(flagged[one][0] // CERTAIN), one.rank))
    suspects = [
        panel.witness(j, panel.few_terms(j, row))
        for _, panel, j, row in map(flagged.__getitem__, likeliest[:_SUSPECTS_TRIED])
    ]
    suspects.sort(
        key=lambda pair: (
            pair[1].score < CERTAIN,
            len(pair[0].parts) > 1,
            pair[0].system(domain).size,
        )
    )
    return Screening(
        suspects,
        tied=[margin for margin, is_tied in unseen.values() if is_tied],
        sampled=[margin for margin, is_tied in unseen.values() if not is_tied],
        noise=float(max((noise / sizes)[-len(unseen) :])),
    )


def screen_paths(
    wanted: Sequence[Observable], draws: tuple[Draw, ...], sample: Sample
) -> tuple[Screening, list[Observable]]:
    """Compare each observable with its exact value on every path.

    Returns the screening, and the observables whose exact value ``draws`` do not determine.
    """
    found, beyond = Screening(), []
    for one in wanted:
        if not (witness := Witness.along_path([(one, 1.0)], draws)):
            beyond.append(one)
            continue
        evidence = witness.evidence(sample)
        found.noise = max(found.noise, evidence.floor)
        if evidence.score > _SUSPICIOUS:
            found.suspects.append((witness, evidence))
    return found, beyond
