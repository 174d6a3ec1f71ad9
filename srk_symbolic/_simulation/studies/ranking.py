"""The effort with which each method reaches a target error, from its runs."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from conditions.reports import counted
from conditions.wording import option, switch
from srk_symbolic._simulation.studies.statistics import APART, FEWEST_PATHS, Doubt, Run, fit_order

FIRST_STEPS = (1, 2, 4, 8, 16, 32)
_MOST_CHOSEN_STEPS = 256
# If a run fails because its steps are too long, the study may go on to this many times its steps.
_BEYOND_FAILURE, _MOST_STEPS_AFTER_FAILURE = 16, 1 << 14
_TOO_COARSE = (Doubt.BLOW_UP, Doubt.SEVERAL_ROOTS)
_LEAST_ORDER = 0.3
_STEEPEST = 4  # An error that falls faster than this order is passing through zero.
_SAME_ORDER = 0.2


@dataclass(frozen=True)
class Rank:
    """What it takes a method to bring its error down to the target.

    Attributes:
        method: The method's name.
        steps: With so many, and in every run with more, the error is within the target.
        effort: Evaluations and random variables per path at these steps.
        basis: "measured" if a run with these steps showed it, "interpolated" between two runs,
            "extrapolated" beyond the last error that could be seen, or "upper bound" if fewer
            steps gave no answer or were not tried.
        detail: The runs that it rests on.
        implicit: Whether the method is drift-implicit. Its effort leaves out Newton's iterations.
        caveat: The method's orders for the problem's noise, if it is not meant for that.

    Example:
        >>> import srk_symbolic as srk
        >>> (rank,) = srk.converge("RI6", "linear", exact=True, target_error=1e-6).ranking
        >>> rank.basis
        'measured'
    """

    method: str
    steps: int
    effort: int
    basis: str
    detail: str = ""
    implicit: bool = False
    caveat: str = ""

    @property
    def extrapolated(self) -> bool:
        """Whether no run confirms it."""
        return self.basis == "extrapolated"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"extrapolated": self.extrapolated}


class Limit(NamedTuple):
    """The true mean as a study estimates it, for a problem without an expectation.

    Attributes:
        mean: The estimate.
        noise: The part of its error that comes from sampling or rounding.
        bias: The part that more steps would shrink.
        method: The method whose runs it comes from.

    Example:
        >>> import srk_symbolic as srk
        >>> growth = srk.Problem(drift=["x"], diffusion=[["x"]], initial=[1], functional="x")
        >>> round(srk.converge("DRI1", growth, exact=True, target_error=1e-4).limit.mean, 4)
        2.7183
    """

    mean: float
    noise: float
    bias: float
    method: str

    @property
    def accuracy(self) -> float:
        """The noise and the bias together."""
        return self.noise + self.bias


class _Error(NamedTuple):
    steps: int
    value: float
    doubt: float

    @property
    def is_seen(self) -> bool:
        return abs(self.value) > 2 * self.doubt

    @property
    def size(self) -> float:
        """The error's size, or a bound on it where noise hides it."""
        return abs(self.value) + (0 if self.is_seen else self.doubt)


class _Unranked(Exception):
    """The runs do not show when the target is reached."""


class Standings:
    """The ``ranking``, the reason for each method that is ``unranked``, and what to run next."""

    def __init__(
        self,
        runs: Mapping[str, Sequence[Run]],
        order_of: Callable[[str], float | None],
        target: float,
        effort: Callable[[str, int], int],
    ) -> None:
        self._runs = {name: found for name, found in runs.items() if found}
        self._target, self._order_of = target, order_of
        usable = {name: _usable(found) for name, found in self._runs.items()}
        self._has_errors = all(found[0].error is not None for found in self._runs.values())
        limits = [] if self._has_errors else _limits(list(usable.values()))
        self.limit = _best_limit([limit for limit, is_refuted in limits if not is_refuted])
        self._is_contested = any(is_refuted for _, is_refuted in limits)
        self._errors = {name: self._errors_of(found) for name, found in usable.items()}
        self.unranked: dict[str, str] = {}
        ranks = []
        for name, found in self._runs.items():
            try:
                if not usable[name]:
                    why = found[-1].reason or "there are too few paths to judge the noise"
                    advice = f". {self._finer(name)}" if _is_too_coarse(found[-1]) else ""
                    raise _Unranked(f"at {counted(found[-1].steps, 'step')}, {why}{advice}")
                steps, basis, detail = self._reach(name)
                ranks.append(Rank(name, steps, effort(name, steps), basis, detail))
            except _Unranked as reason:
                self.unranked[name] = str(reason)
        self.ranking = tuple(sorted(ranks, key=lambda rank: (rank.effort, rank.steps)))

    def _finer(self, name: str) -> str:
        counts = ",".join(str(self._runs[name][-1].steps << n) for n in (1, 2, 3, 4))
        return f"It takes finer steps than were run: set {option('steps')} to {counts}"

    def _errors_of(self, runs: Sequence[Run]) -> list[_Error]:
        if limit := self.limit:
            return [_Error(r.steps, r.mean - limit.mean, _doubt(r) + limit.accuracy) for r in runs]
        return [_Error(r.steps, r.error, _doubt(r)) for r in runs if r.error is not None]

    def _reach(self, name: str) -> tuple[int, str, str]:
        """The steps that reach the target, with the basis and the detail of a rank.

        The search starts at the last run that misses the target: an earlier hit may be luck.
        """
        errors, target, runs = self._errors[name], self._target, self._runs[name]
        if not errors:
            why = "without an expectation, some method's means must settle over three step counts"
            if self._is_contested:
                why = "the means settle only at coarse steps, on a value that finer runs contradict"
            raise _Unranked(f"{why}. {self._finer(name)}")
        miss = next((e for e in reversed(errors) if e.is_seen and e.size > target), None)
        later = [e for e in errors if miss is None or e.steps > miss.steps]
        hit = next((e for e in later if e.size <= target), None)
        if hit and miss:
            order = _STEEPEST if hit.size == 0 else min(_slope(miss, hit), _STEEPEST)
            steps = _steps_for(miss, order, target)
            if steps < hit.steps:
                return steps, "interpolated", f"between {miss.steps} and {hit.steps} steps"
            return hit.steps, "measured", ""
        if hit:
            if hit.steps == 1:
                return 1, "measured", ""
            coarser = max((run.steps for run in runs if run.steps < hit.steps), default=0)
            detail = (
                f"no answer at {counted(coarser, 'step')}" if coarser else "fewer steps not run"
            )
            return hit.steps, "upper bound", detail
        if miss is None:
            if runs[-1].technique != "sampling":
                raise _Unranked("the means are less accurate than the target")
            why = "sampling noise hides the error"
            if any(map(_is_too_coarse, runs)):
                why = f"it takes about {errors[0].steps} steps to run soundly, and from there {why}"
            needed = runs[-1].paths * max(2, 2 * errors[-1].doubt / target) ** 2
            about = f"1e{math.ceil(math.log10(needed))}"
            raise _Unranked(f"{why}; try about {about} paths, or {switch('exact')}")
        seen = [e for e in errors if e.is_seen and e.steps <= miss.steps]
        order, origin = _order(seen, self._order_of(name))
        detail = f"from {counted(miss.steps, 'step')}, at {origin} order {order:.2g}"
        return _steps_for(miss, order, target), "extrapolated", detail

    def next_plan(self, affordable_steps: int) -> dict[str, list[int]]:
        """The step counts to run next for each method, in a study that chooses its own steps."""
        ranks, plan = {rank.method: rank for rank in self.ranking}, {}
        failed = (run.steps for runs in self._runs.values() for run in runs if _is_too_coarse(run))
        most = min(_BEYOND_FAILURE * max(failed, default=0), _MOST_STEPS_AFTER_FAILURE)
        most = max(_MOST_CHOSEN_STEPS, min(most, affordable_steps))
        for name, runs in self._runs.items():
            last, errors, rank = runs[-1], self._errors[name], ranks.get(name)
            is_exact = last.technique != "sampling"
            is_visible = bool(errors and errors[-1].steps == last.steps and errors[-1].is_seen)
            wanted = set()
            if rank is None:
                lacks_limit = last._is_usable and not (self._has_errors or self.limit)
                if is_visible or lacks_limit or _is_too_coarse(last):
                    wanted.add(2 * last.steps)
            elif is_visible and APART * rank.steps > last.steps:
                # A run well beyond also shows that the error was not just passing through zero.
                wanted.add(2 * last.steps)
            elif is_exact and rank.basis == "interpolated":
                wanted.add(rank.steps)
            if any(map(_is_too_coarse, runs)) and 0 < len(errors) < 3 and last._is_usable:
                wanted.add(2 * last.steps)  # The first runs that do not fail may still be far off.
            limit = self.limit
            if limit and limit.method == name and limit.bias > max(limit.noise, self._target / 20):
                wanted.add(2 * last.steps)
            wanted -= {run.steps for run in runs}
            if counts := sorted(steps for steps in wanted if steps <= most):
                plan[name] = counts
        return plan


def _doubt(run: Run) -> float:
    return run.half_width + 1e-14 * abs(run.mean)


def _is_too_coarse(run: Run) -> bool:
    """Whether the run's steps were too long. A sampled run lacks a mean only if a step failed."""
    return run.doubt in _TOO_COARSE or (run.doubt == Doubt.NO_MEAN and run.technique == "sampling")


def _usable(runs: Sequence[Run]) -> list[Run]:
    """The runs without a doubt that have more steps than any on which paths went wrong."""
    wrong = (Doubt.NOT_FINITE, Doubt.CONVERSION)
    barrier = max((r.steps for r in runs if r.doubt in wrong or _is_too_coarse(r)), default=0)
    return [
        run
        for run in runs
        if run.steps > barrier and run._is_usable and not 0 < run.paths < FEWEST_PATHS
    ]


def _slope(coarse: _Error, fine: _Error) -> float:
    return math.log(coarse.size / fine.size) / math.log(fine.steps / coarse.steps)


def _steps_for(miss: _Error, order: float, target: float) -> int:
    steps = miss.steps * math.exp(min(math.log(miss.size / target) / order, 100))
    return max(miss.steps + 1, math.ceil(steps * (1 - 1e-12)))


def _spaced(items: Sequence[Any]) -> list[Any]:
    """The finest item, and the coarser ones whose step counts are well apart, in rising order."""
    kept = list(items[-1:])
    for item in reversed(items):
        if APART * item.steps <= kept[0].steps:
            kept.insert(0, item)
    return kept


def _order(seen: Sequence[_Error], expected: float | None) -> tuple[float, str]:
    """The order to extrapolate with: the observed one where it is clear, else the expected one."""
    fallback = (expected, "the expected") if expected else (1.0, "an assumed")
    *earlier, fine = _spaced(seen)
    if not earlier or earlier[-1].value * fine.value < 0:
        return fallback
    coarse = earlier.pop()
    slope = _slope(coarse, fine)
    spread = math.hypot(*(e.doubt / e.size for e in (coarse, fine)))
    spread /= math.log(fine.steps / coarse.steps)
    if spread > _SAME_ORDER and slope + spread > fallback[0]:
        return fallback
    if slope < _LEAST_ORDER:
        raise _Unranked(f"the error hardly falls from {coarse.steps} to {fine.steps} steps")
    is_steady = earlier and abs(_slope(earlier[-1], coarse) - slope) <= _SAME_ORDER
    if slope > (expected or 2) + _SAME_ORDER and not is_steady:
        return fallback
    return slope, "the observed"


def _limit(runs: Sequence[Run]) -> Limit | None:
    """A method's limit: by extrapolation at the observed order, or its last mean if all agree."""
    runs = _spaced(runs)
    if len(runs) < 3:
        return None
    before, last = runs[-2:]
    change, noise = last.mean - before.mean, _doubt(last) + _doubt(before)
    if abs(change) <= 2 * noise:
        # The change before must be small too, or this one may be small by chance.
        earlier = abs(before.mean - runs[-3].mean) - _doubt(before) - _doubt(runs[-3])
        return Limit(last.mean, _doubt(last), max(abs(change), earlier / 8), last.method)
    if (rest := _remainder(runs[-3:])) is None:
        return None
    previous = _remainder(runs[-4:-1]) if len(runs) > 3 else None
    bias = abs(rest) / 2 if previous is None else max(abs(change + rest - previous), abs(rest) / 10)
    return Limit(last.mean + rest, _doubt(last) + 2 * abs(rest / change) * noise, bias, last.method)


def _remainder(runs: Sequence[Run]) -> float | None:
    """The distance from the last of three means to their limit, or None if they show no order."""
    order = fit_order(runs).order
    if order is None or order < _LEAST_ORDER:
        return None
    return (runs[2].mean - runs[1].mean) / ((runs[1].h / runs[2].h) ** order - 1)


def _limits(by_method: Sequence[Sequence[Run]]) -> list[tuple[Limit, bool]]:
    """Each method's limit, and whether the finer runs of the other methods refute it."""
    found, ends = [], [_spaced(runs)[-2:] for runs in by_method if runs]
    for runs in by_method:
        if limit := _limit(runs):
            finer = [end for end in ends if end[-1].steps > runs[-1].steps]
            # One method may converge to a wrong value, so refuting takes half of the finer ones.
            against = sum(_contradicts(end, limit) for end in finer)
            found.append((limit, against > 0 and 2 * against >= len(finer)))
    return found


def _contradicts(runs: Sequence[Run], limit: Limit) -> bool:
    """Whether the last run is further from the limit than its own last change can explain."""
    first, last = runs[0], runs[-1]
    # At order 1/2, an error is 2.4 times the change from half as many steps.
    own_error = 3 * abs(last.mean - first.mean) + _doubt(last) + _doubt(first)
    return abs(last.mean - limit.mean) > own_error + 2 * limit.accuracy


def _best_limit(limits: Sequence[Limit]) -> Limit | None:
    """The limit that is most accurate and nearest to the others, since one may be wrong."""
    if not limits:
        return None
    middle = statistics.median_low(limits)
    agreeing = (
        limit
        for limit in limits
        if abs(limit.mean - middle.mean) <= 2 * (limit.accuracy + middle.accuracy)
    )
    return min(agreeing, key=lambda limit: limit.accuracy + abs(limit.mean - middle.mean))
