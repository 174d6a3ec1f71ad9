"""Tests rising orders, for each number of noises and each structure, until one fails."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from conditions.audit.brownian import path_draws
from conditions.audit.confirming import Examiner
from conditions.audit.observables import Domain, observables
from conditions.audit.samples import Sample, Stream, Subject
from conditions.audit.screening import Screening, screen_means, screen_paths
from conditions.audit.step_sizes import Habits, changing, ladder
from conditions.audit.systems import PolynomialSDE, system_for, whole_system
from conditions.audit.witnesses import CERTAIN, Fault, OpenPoint, Witness, order_left
from conditions.bad_input import InputError
from conditions.reports import counted, listed
from conditions.series.levels import Level, Sense
from conditions.series.structures import WITHIN
from conditions.series.tree_terms import node_differential
from conditions.steps.method import ADDITIVE

HIGHEST_AUDITED_STRONG = 1.5
# With fewer paths, an error of a third of a standard deviation could go unnoticed.
FEWEST_PATHS = 800
_FIRST_LEVELS = 4  # The levels up to this one share a sample, since their equation is small.
_COARSEST = CERTAIN / np.sqrt(FEWEST_PATHS / 2)
_SUSPECTS_CONFIRMED = 3
_ITO_TERM = ((1, ((1, ()),)),)  # the tree of ∫ W dW, whose mean tells Itô from Stratonovich


def highest_level(noises: int) -> int:
    """Twice the highest power of h tested: enough for weak order 3 with one noise, else 2."""
    return 7 if noises == 1 else 5


@dataclass(frozen=True)
class Question:
    """The equations that an audit is to cover.

    ``reach`` maps each number of noises to the highest level to test. A level is twice a power of
    h.
    """

    structure: str
    reach: Mapping[int, int]
    one_dimensional: bool = False

    @property
    def rows(self) -> list[str]:
        """The noise structures that the audit reports on, each before its special cases."""
        rows = [self.structure]
        if self.structure in ADDITIVE:
            return rows
        # The other structures cannot be told apart with a single variable.
        if self.one_dimensional and max(self.reach) > 1:
            return list(dict.fromkeys([*rows, "additive"]))
        for row in rows:
            rows += [narrower for narrower, wider in WITHIN.items() if wider == row]
        # Constant noise would cost every audit further runs, so it is only decided on request.
        return [row for row in rows if row != "constant"]


@dataclass
class Bound:
    """What limits one order: the lowest confirmed error (fault), and the lowest open doubt."""

    fault: Fault | None = None
    doubt: OpenPoint | None = None

    def add(self, found: Fault | OpenPoint | None) -> None:
        if isinstance(found, Fault) and not (self.fault and self.fault.order <= found.order):
            self.fault = found
        elif isinstance(found, OpenPoint) and not (self.doubt and self.doubt.order <= found.order):
            self.doubt = found

    def is_open(self, order: float) -> bool:
        """Whether ``order`` is below the order that the lowest known fault allows."""
        return not self.fault or order < self.fault.order

    @property
    def order(self) -> float:
        return min(found.order for found in (self.fault, self.doubt) if found)

    @property
    def sharp(self) -> bool:
        return self.fault is not None and self.fault.order == self.order


@dataclass
class Inquiry:
    """The search for a solver's orders, in one calculus at a time.

    ``habits_on`` finds out how the solver must be run on a system.
    """

    subject: Subject
    question: Question
    examiner: Examiner
    habits_on: Callable[[PolynomialSDE], Habits]
    # The key is the noise structure, and whether the bound is on the strong order.
    bounds: dict[tuple[str, bool], Bound] = field(default_factory=dict)
    #: For the structure in question, the screenings that found nothing, with the order they test.
    clean: list[tuple[float, Screening]] = field(default_factory=list)
    habits: dict[int, Habits] = field(default_factory=dict)
    follows_path: bool = False

    def __post_init__(self) -> None:
        self._sample = cache(self._sampled)
        self._outcomes: dict[tuple[object, ...], Fault | OpenPoint | None] = {}

    def leans_to_stratonovich(self) -> bool:
        """Whether the mean of ∫ W dW is nearer to 1/2 than to 0."""
        noises = min(self.question.reach)
        sample = self._sample(noises, self._first_system(noises))
        position = sample.system.positions.get(_ITO_TERM[0])
        return position is not None and bool(sample.states[position].mean() > 0.25)

    def run(self, stratonovich: bool, highest: int | None = None) -> None:
        """Fill the bounds anew, looking no further than the level ``highest``."""
        rows, reach = self.question.rows, self.question.reach
        self.bounds = {(row, pathwise): Bound() for row in rows for pathwise in (False, True)}
        self.clean, self._stratonovich = [], stratonovich
        for noises in sorted(reach):
            here = [row for row in rows if row != "scalar" or noises == min(reach)]
            self._climb(noises, here, min(reach[noises], highest or reach[noises]))
            weak = order_left(reach[noises] + 1, pathwise=False)
            why = (
                f"the test equation reaches weak order up to {weak} with {counted(noises, 'noise')}"
            )
            for row in here:
                self.bounds[row, False].add(OpenPoint(weak, why))
        for row in rows:  # Strong order p needs weak order p, and paths that are right up to h^p.
            strong, weak_bound = self.bounds[row, True], self.bounds[row, False]
            strong.add(
                OpenPoint(
                    HIGHEST_AUDITED_STRONG,
                    f"the audit looks for strong order up to {HIGHEST_AUDITED_STRONG}",
                )
            )
            strong.add(weak_bound.fault)
            strong.add(weak_bound.doubt)

    def _domain(self, noises: int, row: str) -> Domain:
        question = self.question
        return Domain(noises, row, question.structure, self._stratonovich, question.one_dimensional)

    def _first_system(self, noises: int, highest: int = _FIRST_LEVELS) -> PolynomialSDE:
        highest = min(highest, _FIRST_LEVELS, self.question.reach[noises])
        return whole_system(highest, noises, self.question.structure)

    def _sampled(self, noises: int, system: PolynomialSDE) -> Sample:
        if noises not in self.habits:
            self.habits[noises] = self.habits_on(system)
        paths = self.subject.paths_for(system)
        sample = self.habits[noises].sample(
            self.subject, system, paths, Stream(system.size, is_for_search=True)
        )
        if not np.ptp(sample.states, axis=1).any():
            raise InputError(
                f"all {sample.count:,} paths end in the same state; the solver must add the noise, "
                "and draw it anew for each path"
            )
        self.follows_path |= bool(sample.used)
        return sample

    def _is_open(self, row: str, halves: float, pathwise: bool) -> bool:
        order = order_left(halves, pathwise)
        if pathwise and not (self.follows_path and order < HIGHEST_AUDITED_STRONG):
            return False
        return self.bounds[row, pathwise].is_open(order) and self.bounds[row, False].is_open(order)

    def _climb(self, noises: int, rows: list[str], highest: int) -> None:
        levels = [n for n in range(1, highest + 1) if any(self._is_open(r, n, False) for r in rows)]
        if not levels:
            return
        first = self._first_system(
            noises, max(levels) if noises > min(self.question.reach) else _FIRST_LEVELS
        )
        sample = self._sample(noises, first)
        if self.habits[noises].irregular:
            self._follow_rates(noises, rows, min(highest, 5 if noises < 3 else 4))
        for halves in levels:
            if halves > _FIRST_LEVELS:
                if not (alive := [row for row in rows if self._is_open(row, halves, False)]):
                    return
                system = self._system(noises, alive, halves)
                sample = self._sampled(noises, system)
            for pathwise in (False, True):
                passed: set[str | None] = set()
                for row in rows:
                    if self._is_open(row, halves, pathwise) and (
                        WITHIN.get(row) in passed
                        or self._passes(self._domain(noises, row), halves, pathwise, sample)
                    ):
                        passed.add(row)

    def _system(self, noises: int, rows: list[str], highest: int) -> PolynomialSDE:
        levels = [Level(halves) for halves in range(1, highest + 1)]
        domains = [self._domain(noises, row) for row in rows if WITHIN.get(row) not in rows]
        wanted = (
            one for domain in domains for level in levels for one in observables(domain, level)
        )
        products = (product for one in wanted for product, _ in one.products)
        return system_for(products, noises, self.question.structure)

    def _passes(self, domain: Domain, halves: int, pathwise: bool, sample: Sample) -> bool:
        habits, bound = self.habits[domain.noises], self.bounds[domain.structure, pathwise]
        order, doubts = order_left(halves, pathwise), []
        if pathwise:
            # What the solver draws itself may be the part of the path that it did not read.
            draws = sample.used if habits.draws_its_own else path_draws(domain.noises)
            wanted = observables(domain, Level(halves, Sense.PATHWISE))
            screening, beyond = screen_paths(wanted, draws, sample)
            if beyond:
                known = listed(dict.fromkeys(draw.variable.name for draw in draws))
                term = node_differential(*beyond[0].tree)
                doubts.append(
                    OpenPoint(order, f"the term {term} needs more of the path than {known}")
                )
        else:
            screening = screen_means(domain, halves, sample)
        for witness, evidence in screening.suspects[:_SUSPECTS_CONFIRMED]:
            if (key := _identity(witness, domain)) not in self._outcomes:
                self._outcomes[key] = self.examiner.confirm(
                    witness, evidence, sample, domain, habits
                )
            if isinstance(found := self._outcomes[key], Fault):
                bound.add(found._replace(domain=domain))
                return False
            doubts += [found] if found else []
        if screening.noise > _COARSEST:
            doubts.append(
                OpenPoint(order, "rounding, or a change with the step size, hides the terms")
            )
        elif max(screening.sampled, default=0) > 1.5 * _COARSEST and sample.count < FEWEST_PATHS:
            doubts.append(OpenPoint(order, f"{sample.count} paths are too few", FEWEST_PATHS))
        for doubt in doubts:
            bound.add(doubt)
        if domain.structure == self.question.structure and not pathwise:
            self.clean.append((order, screening))
        return not doubts

    def _follow_rates(self, noises: int, rows: list[str], highest: int) -> None:
        """Bound the orders by the parts of the step that change with h."""
        habits, system = self.habits[noises], whole_system(highest, noises, self.question.structure)
        rungs = ladder(self.subject, habits, system, self.examiner.fresh())
        for row in rows:
            domain = self._domain(noises, row)
            for pathwise in (False, True):
                sense = Sense.PATHWISE if pathwise else Sense.WEAK
                wanted = [
                    o for n in range(highest) for o in observables(domain, Level(n + 1, sense))
                ]
                found = sorted(changing(wanted, rungs, pathwise), key=lambda part: part[1])
                for one, halves, *_ in found[:_SUSPECTS_CONFIRMED]:
                    if halves <= self.question.reach[noises] and self._is_open(
                        row, halves, pathwise
                    ):
                        fault = self.examiner.confirm_rate(
                            one, halves, pathwise, system, domain, habits
                        )
                        self.bounds[row, pathwise].add(fault)


def _identity(witness: Witness, domain: Domain) -> tuple[object, ...]:
    """A key for the witness that ignores the noise structure, so it is confirmed only once."""
    parts = tuple((one.products, one.mean, weight) for one, weight in witness.parts)
    return domain.noises, parts, witness.controls, witness.pathwise
