"""The audit of a solver that is a Python function."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from conditions.audit.conclusion import concluded
from conditions.audit.inquiry import Question, highest_level
from conditions.audit.step_sizes import habits_of
from conditions.bad_input import InputError, whole_number
from conditions.steps.method import ADDITIVE, checked_structure
from srk_symbolic._audit.findings import Audit, reported
from srk_symbolic._audit.one_dimension import ScalarRunner
from srk_symbolic._audit.questions import FEWEST_ROWS, MOST_NOISES, claim_of, noises_of
from srk_symbolic._audit.runner import Runner, require_shared_noise
from srk_symbolic._progress import progress_bar


def _require_one_argument(solver: Callable[..., Any]) -> None:
    try:
        # A decorator may supply further arguments to the function that it wraps.
        inspect.signature(solver, follow_wrapped=False).bind(None)
    except TypeError:
        raise InputError(
            "the solver must take one argument, an sde with y0, t0, h, drift, diffusion and dW; "
            "wrap yours, as in lambda sde: step(sde.drift, sde.diffusion, sde.t0, sde.y0, sde.h)"
        ) from None
    except ValueError:  # Compiled functions may have no signature.
        pass


def audit(
    solver: Callable[[Any], Any],
    *,
    order: float | None = None,
    strong: float | None = None,
    structure: str = "general",
    calculus: str | None = None,
    noises: int | None = None,
    vectorized: bool = False,
    one_dimensional: bool = False,
    paths: int | None = None,
    seed: int = 0,
) -> Audit:
    """Find the weak and the strong order of any solver, and its calculus, by running it.

    Args:
        solver: A function that takes an ``sde``, and returns its state after one step. It has
            ``y0``, ``t0``, ``h``, ``noises``, ``drift(t, y)``, ``diffusion(t, y)``, the column
            ``diffusion(t, y, k)``, the Brownian path ``dW``, ``dH`` and ``dA``, and a generator
            ``rng``. The functions take NumPy, PyTorch and JAX arrays.
        order: The weak order that is claimed, up to 3.
        strong: The strong order that is claimed, up to 1.5.
        structure: The noise that the solver is for: "constant", "additive", "scalar",
            "diagonal", "commutative" or "general". It is handed no other.
        calculus: "ito" or "stratonovich". By default, the one that the solver converges to.
        noises: Run with this number of noises, up to 3. By default with 1, 2 and 3, and for one
            dimension with 1.
        vectorized: Whether the solver takes many paths at once, along a last axis.
        one_dimensional: Whether it takes only equations in one variable.
        paths: How many to sample for each test equation. By default that depends on its size.
        seed: One seed gives one result, if the solver draws only from ``sde.rng``.

    Returns:
        The orders, with a counterexample if the claim is false. It is true if nothing was found.

    Raises:
        InputError: For a bad argument, or if the solver returns a wrong shape, NaN, or the same
            state on every path. The solver's own exceptions pass through.

    Example:
        >>> def euler(sde):
        ...     t, y = sde.t0, sde.y0
        ...     return y + sde.drift(t, y) * sde.h + sde.diffusion(t, y) @ sde.dW
        >>> found = audit(euler, order=2, noises=1)
        >>> found.holds, found.weak, found.strong, found.calculus
        (False, 1, 0.5, 'ito')
    """
    if not callable(solver):
        raise InputError(
            f"the solver must be a function of one argument, not a {type(solver).__name__}; "
            "srk.audit_end_states takes a file of results, and srk.order a tableau"
        )
    _require_one_argument(solver)
    claim, structure = claim_of(order, strong, calculus), checked_structure(structure)
    if noises is not None:
        counts = [noises_of(noises, structure)]
    else:
        counts = [1] if one_dimensional or structure == "scalar" else [*range(1, MOST_NOISES + 1)]
    if one_dimensional and counts != [1] and structure not in (*ADDITIVE, "general"):
        raise InputError(
            f"in one dimension, several noises are additive or general, not {structure}"
        )
    paths = None if paths is None else whole_number("paths", paths, FEWEST_ROWS, 10**8)
    question = Question(structure, {m: highest_level(m) for m in counts}, bool(one_dimensional))
    with progress_bar("auditing") as progress:
        arguments = solver, bool(vectorized), paths, whole_number("seed", seed, 0), progress
        runner = ScalarRunner(*arguments) if one_dimensional else Runner(*arguments)
        if isinstance(runner, ScalarRunner):
            runner.choose_method(counts[0], structure)
        elif structure == "diagonal":
            require_shared_noise(runner, counts[0])
        found = concluded(runner, question, claim, partial(habits_of, runner))
    notes = ["These orders are for equations in one variable."] if one_dimensional else []
    return reported(found, question, claim, notes, "take the noise from sde.dW")
