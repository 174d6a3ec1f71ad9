"""The orders that a method has for a problem's noise, where that is not what it is meant for."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from conditions.bad_input import warn
from conditions.blocks.goal import Goal
from conditions.certainty import Certainty, KnownOrder
from conditions.order import true_order
from conditions.reports import listed
from conditions.steps.step import Kind, Step
from srk_symbolic._loading import Scheme
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.problems.structure import Noise, noise_of

_MOST_NOISES_APART = 3  # With more noises, it is cheaper to find the orders for any number.


class Suitability(NamedTuple):
    """A method's orders on a problem. A ``caveat`` says why they fall short of its usual ones."""

    weak: float | None
    strong: float | None
    caveat: str = ""
    is_certain: bool = True  # whether the noise is proved to lack the method's structure

    @property
    def converges(self) -> bool:
        return self.weak != 0


def suitability(scheme: Scheme, stepper: NumpyStep) -> Suitability:
    goal, noise = Goal.of(scheme), noise_of(stepper.problem)
    claimed = Suitability(scheme.order and scheme.order[1], scheme.strong)
    needed = (
        "commutative" if stepper.omits_areas and goal.structure == "general" else goal.structure
    )
    if has_it := noise.has(needed):
        return claimed
    weak, strong = orders_for(scheme, noise, stepper.noise_model, max(goal.weak or 1, 2))
    if (weak.value or 0) >= (goal.weak or 0.5) and (strong.value or 0) >= (goal.strong or 0):
        return claimed
    purpose = "meant for" if needed == goal.structure else "without Lévy areas, meant for"
    if has_it is False:
        fact = "which this problem does not have"
    elif noise.is_written:
        fact = "which this problem is not proved to have"
    else:
        fact = "but the structure of a diffusion given as callables is unknown"
    orders = f"strong order {strong} and " if strong.value else ""
    diverges = weak.reaches(0.5) is Certainty.NO
    result = "does not converge" if diverges else f"has {orders}weak order {weak}"
    caveat = f"{purpose} {needed} noise, {fact}; for {noise.structure} noise such a step {result}"
    if _ignores_the_state(stepper.step):
        caveat += ", since the diffusion's stages ignore the state"
    return Suitability(weak.value, strong.value, caveat, has_it is False)


def orders_for(
    scheme: Scheme, noise: Noise, noise_model: str, highest: float = 1
) -> tuple[KnownOrder, KnownOrder]:
    """The weak order up to ``highest``, and the strong one, for all equations with such noise."""
    count = noise.count if noise.count <= _MOST_NOISES_APART else None
    return _orders(scheme, count, noise_model, noise.structure, highest)


@lru_cache(maxsize=256)
def _orders(
    scheme: Scheme, noises: int | None, noise_model: str, structure: str, highest: float
) -> tuple[KnownOrder, KnownOrder]:
    found = true_order(
        scheme, noises, noise_model, structure=structure, highest=highest, deterministic=0
    )
    return found._by_noises[-1], found._strong


def _ignores_the_state(step: Step) -> bool:
    shifts = (node.body.terms for node in step.nodes() if node.kind is Kind.DIFFUSION)
    return step.has_clock and all(t.node.kind is Kind.CLOCK for terms in shifts for t in terms)


def warn_of(caveats: Mapping[str, str]) -> None:
    """Warn once for all methods that have the same caveat."""
    names: dict[str, list[str]] = {}
    for name, caveat in caveats.items():
        names.setdefault(caveat, []).append(name)
    for caveat, alike in names.items():
        if caveat:
            warn(f"{listed(alike)}: {caveat}")
