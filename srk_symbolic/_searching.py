"""The numerical search: in any class, for any tableau with unknowns, and for random tableaux."""

import os
import re
import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from conditions.bad_input import InputError, whole_number
from conditions.blocks.goal import Goal
from conditions.blocks.outcomes import checked_word
from conditions.classes import DEFAULT_CLASS
from conditions.classes.random_tableaux import RANDOM
from conditions.exact.notation import to_source
from conditions.tableaux.tableau import Tableau
from conditions.wording import option
from srk_symbolic._designing import positive
from srk_symbolic._diagnosing import warn_of_diagnosis
from srk_symbolic._loading import ClassSource, Source, load, load_class, load_tableau

if TYPE_CHECKING:
    from families.discovery import Discovery

_DEFAULT_BOUND = 10
_DEFAULT_WORD, _DEFAULT_OUTCOMES = "babaab", 16
_MOST_STAGES = 8
_MOST_OUTCOMES = 40  # The cost of the norm for two noises is quadratic in this number.


def search(
    stages: int | str | Source | None = None,
    *,
    method_class: ClassSource | None = None,
    order: float | None = None,
    strong: float | None = None,
    structure: str | None = None,
    bound: Any = None,
    times_within_step: bool = False,
    noises: int | None = None,
    outcomes: int | None = None,
    seed: int = 0,
    restarts: int | None = None,
    iterations: int = 1000,
    timeout: float = 240,
    progress: Callable[[float], None] | None = None,
) -> "Discovery | None":
    """Find a scheme of given orders with a small error numerically, and check it exactly.

    The order conditions are solved from random starts, and the leading error norm is minimised
    along their solutions. The best result is refined to 32 digits, and verified.

    Args:
        stages: What to search. A number stands for the explicit methods of that size in
            ``method_class``. A tableau with unknowns, or any source of one, stands for its
            completions. A word of a (drift) and b (columns) lists the evaluations of a random
            tableau, of weak order 3 for one noise and 2 for any number. The default is "babaab".
        method_class: The class, by default the source's or else the paper's.
        order: The weak order. Without it and ``strong``, the orders are those that the tableau
            claims, or else that its class is meant for.
        strong: The strong order. The norm is then that of the mean-square error, unless the
            weak order is above 2.
        structure: The noise for which the orders are asked.
        bound: The largest size of an entry that the search sets, by default 10.
        times_within_step: Whether each time of evaluation that it sets must lie within the step.
        noises: The number of noises for the norm, up to 3 and by default 1.
        outcomes: For a random tableau, how many tableaux it draws from, by default 16.
        seed: One seed gives one result, unless the time runs out. The default is 0.
        restarts: How many solutions to improve and compare. The default is 8 to 40, the fewer
            the more unknowns there are, and 1 for a random tableau.
        iterations: The most steps of improvement for each, by default 1000.
        timeout: The seconds after which the best solution so far is taken, by default 240.
        progress: Is called with the share of the work that is done.

    Returns:
        The :class:`Discovery`, or None if nothing was found. That does not prove that there is no
        such scheme.

    Raises:
        InputError: If an argument is out of range or does not go with ``stages``, if the tableau
            has no unknowns, or if the problem is too large.

    Example:
        >>> found = search(2, method_class="SRA", bound=2, restarts=3)
        >>> found.tableau.strong, round(found.norm, 4)
        (1.5, 0.0913)
    """
    wanted = {"order": order, "strong": strong, "structure": structure}
    limits = {"bound": bound, "times_within_step": times_within_step or None, "noises": noises}
    word = _word(stages, method_class, wanted | limits)
    if outcomes is not None and not word:
        raise InputError(
            f"{option('outcomes')} is for a random tableau, whose stages are a word such as babaab"
        )
    effort = {
        "seed": whole_number(option("seed"), seed, 0),
        "restarts": None
        if restarts is None
        else whole_number(option("restarts"), restarts, 1, 10**4),
        "iterations": whole_number(option("iterations"), iterations, 0, 10**6),
        "timeout": float(positive("timeout", timeout)),
    }
    report = progress or (lambda _: None)
    if word:
        return _random(word, _DEFAULT_OUTCOMES if outcomes is None else outcomes, effort, report)
    tableau, subject = _open_tableau(stages, method_class)
    goal = Goal.of(tableau, order, strong, structure)
    largest = positive("bound", _DEFAULT_BOUND if bound is None else bound)
    count = whole_number(option("noises"), 1 if noises is None else noises, 1, 3)

    from families.discovery import discover_member
    from families.numerics.starts import Effort
    from families.search.numerical import usual_restarts
    from families.search.wishes import Wishes

    effort["restarts"] = effort["restarts"] or usual_restarts(tableau)
    wanted = {"order": goal.weak, "strong": goal.strong, "structure": goal.structure}
    source = _command(subject, wanted | limits | {"bound": to_source(largest)} | effort)
    wishes = Wishes(goal, largest, noises=count, times_within_step=bool(times_within_step))
    return discover_member(tableau, wishes, Effort(*effort.values()), source, report)  # type: ignore[arg-type]


def _word(stages: Any, method_class: ClassSource | None, options: dict[str, Any]) -> str:
    """The stages of the requested random tableau, as a word of a (drift) and b (diffusion).

    The word is empty if the search is not for a random tableau.
    """
    given = [name for name, value in options.items() if value is not None]
    is_random = method_class is not None and load_class(method_class) == RANDOM
    is_word = isinstance(stages, str) and re.fullmatch("[ab]*", stages)
    if is_random and hasattr(stages, "__index__"):
        raise InputError("the stages of a random tableau are a word such as babaab, not a number")
    if stages is not None and not is_word:
        return ""
    if given or not (is_random or method_class is None):
        raise InputError(
            f"{option(given[0]) if given else 'a class'} needs a number for {option('stages')}, "
            "such as 3, or a tableau with unknowns"
        )
    word = checked_word(_DEFAULT_WORD if stages is None else stages)
    if set(word) != set("ab"):
        raise InputError(f"{option('stages')} needs both letters: a for drift, and b for columns")
    return word


def _random(
    word: str, outcomes: int, effort: dict[str, Any], progress: Callable[[float], None]
) -> "Discovery | None":
    count = whole_number(option("outcomes"), outcomes, 1, _MOST_OUTCOMES)

    from families.discovery import discover_random
    from families.numerics.starts import Effort

    effort = effort | {"restarts": effort["restarts"] or 1}
    source = _command(["--stages", word], {"outcomes": count} | effort)
    return discover_random(word, count, Effort(*effort.values()), source, progress)


def _open_tableau(given: Any, method_class: ClassSource | None) -> tuple[Tableau, list[str]]:
    """The tableau with unknowns to search, and the command-line arguments that select it."""
    definition = None if method_class is None else load_class(method_class)
    if hasattr(given, "__index__") or isinstance(given, float):
        stages = whole_number(option("stages"), given, 1, _MOST_STAGES)
        tableau = Tableau.symbolic(stages, definition or DEFAULT_CLASS)
        return tableau, ["--class", tableau.method_class[:200], "--stages", str(stages)]
    tableau = load_tableau(load(given, method_class=definition), "has no entries to search for")
    if not tableau.symbols:
        raise InputError("there are no unknowns to search for; put some names in the entries")
    warn_of_diagnosis(tableau)
    name = os.path.basename(given) if isinstance(given, str | os.PathLike) else "SOURCE"
    chosen = [] if definition is None else ["--class", definition.name[:200]]
    return tableau, [name[:200], *chosen]


def _command(subject: list[str], options: dict[str, Any]) -> str:
    """The command that repeats the search."""
    words = ["srk", "search", *subject]
    for name, value in options.items():
        if value is not None:
            words.append(f"--{name.replace('_', '-')}")
        if value is not None and value is not True:
            words.append(f"{value:g}" if isinstance(value, float) else str(value)[:100])
    return shlex.join(words)
