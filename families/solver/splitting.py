"""The case-splitting solver: a tree of cases whose leaves hold exactly the solutions.

Every split is on one polynomial being zero or not, so no possibility is lost. A plan may choose
the order in which equations come in, and splits to make; it cannot change the set of solutions.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, TypeAlias

from conditions.exact.algebra import Poly
from families.solver.system import Contradiction, Elimination, Factor, GaveUp, System

_CANDIDATES_TRIED = 10


class Use(NamedTuple):
    """Bring in these numbered equations. With ``settle``, solve them before going on."""

    equations: Mapping[int, Poly]
    settle: bool = False


class Given(NamedTuple):
    """Assume that some polynomials are zero, and others are not."""

    zero: Sequence[Poly] = ()
    nonzero: Sequence[Poly] = ()


class SameAs(NamedTuple):
    """End the branch, because a symmetry of the equations maps it into one that is explored."""

    reason: str


class Case(NamedTuple):
    """Split on whether ``poly`` is zero. Each side has a label, and a plan to follow first."""

    poly: Poly
    if_zero: "tuple[str, Plan]" = ("", ())
    otherwise: "tuple[str, Plan]" = ("", ())


Stage: TypeAlias = Use | Given | SameAs | Case
Plan: TypeAlias = Sequence[Stage]


@dataclass
class Branch:
    """After ``steps``, the branch ends in solutions, a contradiction, a split or a give-up."""

    label: str = ""
    steps: list[Elimination] = field(default_factory=list)
    end: "System | Contradiction | SameAs | GaveUp | Split | None" = None

    def ends(self, path: str = "") -> Iterator[tuple[str, object]]:
        """Each leaf, with the labels on the way to it."""
        if isinstance(self.end, Split):
            yield from self.end.zero.ends(path + self.label)
            yield from self.end.nonzero.ends(path + self.label)
        else:
            yield path + self.label, self.end

    def solutions(self) -> list[tuple[str, System]]:
        return [(path, end) for path, end in self.ends() if isinstance(end, System)]

    def give_ups(self) -> list[str]:
        return list(dict.fromkeys(str(end) for _, end in self.ends() if isinstance(end, GaveUp)))

    @property
    def is_empty(self) -> bool:
        return all(isinstance(end, Contradiction) for _, end in self.ends())


class Split(NamedTuple):
    poly: Poly
    zero: Branch
    nonzero: Branch


def solve(system: System, plan: Plan = ()) -> Branch:
    """The tree of cases for the system together with the equations in the plan."""
    return _grow(system, plan, "", None)


def _grow(system: System, plan: Plan, label: str, assumed: tuple[Poly, bool] | None) -> Branch:
    branch = Branch(label)
    try:
        if plan and isinstance(plan[0], SameAs):
            branch.end = plan[0]
        else:
            branch.end = _work(_assume(system, *assumed) if assumed else system, plan, branch.steps)
    except (Contradiction, GaveUp) as end:
        branch.end = end.with_traceback(None)
    except RecursionError:
        branch.end = GaveUp("the cases are nested too deep")
    return branch


def _assume(system: System, poly: Poly, is_zero: bool) -> System:
    return system.with_zero(poly) if is_zero else system.with_nonzero(poly)


def _work(system: System, plan: Plan, steps: list[Elimination]) -> System | Split:
    """Follow the plan until a split or the end. Prefer the moves that make no new cases."""
    while True:
        system = _propagated(system, steps)
        stage = plan[0] if plan else Use({}, settle=True)
        if isinstance(stage, Case):
            return _split(system, stage, plan[1:])
        if isinstance(stage, Given):
            system = reduce(System.with_nonzero, stage.nonzero, system)
            system, plan = reduce(System.with_zero, stage.zero, system), plan[1:]
            continue
        assert isinstance(stage, Use)
        if stage.equations or not stage.settle:
            for number, poly in stage.equations.items():
                system = system.with_zero(poly, number)
            plan = [Use({}, settle=True), *plan[1:]] if stage.settle else plan[1:]
            continue
        candidates = _candidates(system)
        if forced := next(
            (c for c in candidates[:_CANDIDATES_TRIED] if _is_forced(system, c)), None
        ):
            return _split(system, Case(forced.poly), plan)
        if known := next(system.eliminations(first_only=False), None):
            steps.append(known)
            system = system.eliminate(known)
        elif lowered := system.reduced():
            system = lowered
        elif candidates:
            return _split(system, Case(candidates[0].poly), plan)
        elif plan:
            plan = plan[1:]
        else:
            return system


def _split(system: System, case: Case, rest: Plan) -> Split:
    sides = (
        _grow(system, [*start, *rest], label, (case.poly, is_zero))
        for (label, start), is_zero in ((case.if_zero, True), (case.otherwise, False))
    )
    return Split(case.poly, *sides)


def _propagated(system: System, steps: list[Elimination]) -> System:
    """Eliminate variables for as long as some equation gives its leading variable."""
    while known := next(system.eliminations(first_only=True), None):
        steps.append(known)
        system = system.eliminate(known)
    return system


def _candidates(system: System) -> list[Factor]:
    """What to split on, simplest first: factors of equations, and of leading coefficients."""
    found: dict[str, tuple[tuple[int, int], Factor]] = {}
    known_zero = {factor.key for factor, _ in system.irreducible()}
    for equation in system.equations:
        options: Sequence[Factor] = equation.factors
        if len(options) == 1:
            poly, variable = options[0].poly, options[0].variables[0]
            initial = system.ring.coefficients(poly, variable)[-1]
            if (doubtful := system.doubtful(initial)) is None:
                raise GaveUp("a coefficient is zero through a relation among its radicals")
            options = doubtful
        size = sum(len(factor.poly) for factor in equation.factors)
        for option in (option for option in options if option.key not in known_zero):
            rank = len(option.poly), size
            if option.key not in found or rank < found[option.key][0]:
                found[option.key] = rank, option
    return [option for _, option in sorted(found.values(), key=lambda pair: pair[0])]


def _is_forced(system: System, factor: Factor) -> bool:
    """Whether one side of a split on this factor is contradictory, so that it adds no case."""
    try:
        for is_zero in (True, False):
            _propagated(_assume(system, factor.poly, is_zero), [])
    except Contradiction:
        return True
    return False
