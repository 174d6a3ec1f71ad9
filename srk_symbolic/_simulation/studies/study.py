"""A convergence study: several methods, at several step counts, on one problem."""

import math
import numbers
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from conditions.bad_input import InputError, quoted, whole_number
from conditions.wording import note_unused, option
from srk_symbolic._listings import Catalog
from srk_symbolic._loading import Source
from srk_symbolic._simulation.backends.numpy_step import MOST_STEPS
from srk_symbolic._simulation.backends.samplers import functional_of
from srk_symbolic._simulation.problems.files import load_problem
from srk_symbolic._simulation.problems.problem import Problem
from srk_symbolic._simulation.studies.contest import Contest, Plan, Progress
from srk_symbolic._simulation.studies.ranking import FIRST_STEPS, Standings
from srk_symbolic._simulation.studies.report import Convergence
from srk_symbolic._simulation.studies.sampling import batches
from srk_symbolic._simulation.studies.sampling.cluster import dask_pool
from srk_symbolic._simulation.studies.settings import check_backend, threads
from srk_symbolic._simulation.studies.strong.distances import StrongContest
from srk_symbolic._simulation.studies.strong.reference import LEVEL_RATIO

DEFAULT_PATHS, DEFAULT_STRONG_PATHS = 10**6, 10**4
MOST_PATHS = 10**13
_MOST_ROUNDS = 16
# Where coarse steps fail, a ranking goes on to finer ones, as far as it can in minutes.
_MOST_PATH_STEPS, _MOST_EXACT_STEPS = 2 * 10**9, 2048


def pool_for(workers: int | None, scheduler: Any) -> AbstractContextManager[batches.Pool]:
    if scheduler is None:
        return batches.thread_pool(threads(workers))
    if workers is not None:
        raise InputError(
            f"give {option('workers')} or {option('scheduler')}, not both; "
            "a cluster has its own workers"
        )
    return dask_pool(scheduler)


def converge(
    sources: Source | Catalog | Iterable[Source | Catalog],
    problem: Problem | Any,
    steps: Iterable[int] | None = None,
    *,
    paths: int | None = None,
    exact: bool = False,
    seed: int = 0,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    noise_model: str = "paired",
    progress: Progress | None = None,
    target_error: float | None = None,
    strong: bool = False,
    extrapolate: bool = False,
) -> Convergence:
    """Measure the error of methods on an equation at several step sizes, and fit their orders.

    Ctrl-C and the loss of a cluster return the results so far.

    Args:
        sources: One method or any collection of them: tableaux, files, or names in the catalogue.
            "EX" before such a name extrapolates it, as in "EXEM". A :func:`catalog` stands for all
            of its schemes that can run on the problem.
        problem: A :class:`Problem`, a problem file, or "sinh", "linear" or "ten-noises".
        steps: The numbers of equal steps. With ``target_error`` it may be None, and the study
            then chooses them.
        paths: The number of paths of each run: by default 10^6, or 10^4 with ``strong``.
        exact: Compute the means without sampling.
        seed: Decides the paths; 0 by default.
        backend: "numba" or "numpy". By default it is Numba wherever the step can be compiled.
        workers: The number of threads, by default one per core. It does not change the result.
        scheduler: A Dask client, or a scheduler's address, to sample on in place of threads.
        noise_model: The variables that stand for mixed integrals, in classes that have the
            choice: "paired" (the default), "published", or "no-areas".
        progress: Called now and then with the share of the work that is done.
        target_error: Rank the methods by the effort that brings their error down to this.
        strong: Measure the root-mean-square distance at the end, on shared Brownian paths, from
            the problem's ``solution`` or else from a much finer run.
        extrapolate: Also run each method with Richardson's extrapolation, under its name with
            "EX" in front.

    Returns:
        A :class:`Convergence`, with the ``runs``, the fitted ``orders``, and any ``ranking``.

    Raises:
        InputError: If an argument is bad, a method that was named cannot run on the problem, or
            the problem is too large for ``exact``.

    Example:
        >>> round(converge("DRI1", "sinh", [8, 16, 32], exact=True).orders["DRI1"], 2)
        2.0
        >>> study = converge(["EM", "DRI1"], "linear", exact=True, target_error=1e-6)
        >>> study.ranking[0].method
        'DRI1'
    """
    problem, target = load_problem(problem), _target(target_error)
    counts = FIRST_STEPS if steps is None and target else _counts(steps)
    check_backend(backend)
    if exact and strong:
        raise InputError(
            f"{option('exact')} and {option('strong')} exclude each other: "
            "a strong error is measured on sampled paths"
        )
    if extrapolate and strong:
        raise InputError(
            f"{option('extrapolate')} and {option('strong')} exclude each other: "
            "extrapolation combines two means, and gives no path"
        )
    if exact and (paths is not None or scheduler is not None):
        unwanted = option("scheduler" if paths is None else "paths")
        raise InputError(
            f"{option('exact')} and {unwanted} exclude each other: "
            "exact means need no sampling, so leave out paths and the scheduler"
        )
    usual = DEFAULT_STRONG_PATHS if strong else DEFAULT_PATHS
    paths = whole_number(option("paths"), usual if paths is None else paths, 2, MOST_PATHS)
    seed = whole_number(option("seed"), seed, 0)
    pool_for(workers, scheduler)  # A bad choice should not wait for the methods to be built.
    if not strong:
        functional_of(problem)  # Refuses a problem without a functional, before the slow work.
    contest = (StrongContest if strong else Contest)(sources, problem, noise_model, extrapolate)
    contest.warn_of_diagnoses()
    report = progress or (lambda _: None)
    if exact:
        for name, value in (("seed", seed), ("backend", backend), ("workers", workers)):
            note_unused(name, bool(value), f"with {option('exact')}, which samples nothing")
    else:
        contest.choose_samplers(backend)

    def measure(plan: Plan, advance: Progress) -> None:
        if exact:
            contest.compute(plan, advance, where_possible=steps is None)
        else:
            jobs = contest.jobs(plan, paths, seed, may_fail=steps is None)
            contest.sample(jobs, pool_for(workers, scheduler), advance)

    plan = dict.fromkeys(contest.contenders, counts)
    if target is None:
        measure(plan, report)
        return contest.report()
    work = paths * LEVEL_RATIO**3 if strong else paths  # A strong study also runs its reference.
    affordable = _MOST_EXACT_STEPS if exact else _MOST_PATH_STEPS // work
    rounds = _MOST_ROUNDS if steps is None else 1
    return _ranked(contest, plan, measure, report, target, rounds, affordable)


def _ranked(
    contest: Contest,
    plan: Plan,
    measure: Callable[[Plan, Progress], None],
    progress: Progress,
    target: float,
    rounds: int,
    affordable_steps: int,
) -> Convergence:
    done = 0.0
    # A method that does not converge is not ranked, since a small error of it is only luck.
    astray = {
        name: contender.suitability.caveat
        for name, contender in contest.contenders.items()
        if contender.suitability.is_certain and not contender.suitability.converges
    }
    for remaining in reversed(range(rounds)):
        span = (1 - done) / (2 if remaining else 1)  # Nobody knows yet how many rounds will follow.

        def advance(share: float, done: float = done, span: float = span) -> None:
            progress(done + share * span)

        measure(plan, advance)
        done += span
        runs = {name: found for name, found in contest.runs().items() if name not in astray}
        standings = Standings(runs, contest.expected_order, target, contest.effort)
        earlier, plan = plan, standings.next_plan(affordable_steps)
        if contest.interrupted or not plan or plan == earlier:
            break
    return replace(
        contest.report(),
        target_error=target,
        ranking=tuple(
            replace(
                rank,
                implicit=contest.contenders[rank.method].stepper.is_implicit,
                caveat=contest.caveats.get(rank.method, ""),
            )
            for rank in standings.ranking
        ),
        limit=standings.limit,
        skipped=contest.skipped | astray | standings.unranked,
    )


def _counts(steps: Any) -> tuple[int, ...]:
    if steps is None:
        raise InputError(f"give {option('steps')}, or {option('target_error')} to have them chosen")
    given = steps if isinstance(steps, Iterable) else [steps]
    counts = sorted({whole_number(option("steps"), count, 1, MOST_STEPS) for count in given})
    if not counts:
        raise InputError("a study needs at least one number of steps")
    return tuple(counts)


def _target(given: Any) -> float | None:
    if given is None:
        return None
    if (
        isinstance(given, bool)
        or not isinstance(given, numbers.Real)
        or not 0 < float(given) < math.inf
    ):
        raise InputError(
            f"{option('target_error')} must be a positive number, such as 1e-3, not {quoted(given)}"
        )
    return float(given)
