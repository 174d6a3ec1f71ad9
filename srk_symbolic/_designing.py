"""Finding methods: derive, classify, solve, extend, optimise, and rebuild the classification."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from conditions.bad_input import InputError, located, quoted, unknown, whole_number
from conditions.blocks.goal import Goal
from conditions.classes import DEFAULT_CLASS
from conditions.exact.parser import to_expression, to_tolerance
from conditions.exact.rounding import face_value
from conditions.exact.signs import sign
from conditions.reports import printable
from conditions.tableaux.tableau import Tableau, tableau_of, with_possible_chances
from families.paper import published
from families.solver.family import Family
from srk_symbolic import _catalog
from srk_symbolic._diagnosing import warn_of_diagnosis
from srk_symbolic._loading import ClassSource, Source, load_all, load_class, load_tableau

if TYPE_CHECKING:
    from families.completion import Completions
    from families.paper.membership import Classification
    from families.paper.rebuild import Rebuild
    from families.search.optimum import Optimum

_DEFAULT_BOUND = 100  # keeps a search from following a valley to infinity
_COMMON_PARAMETERS = ("c1", "c3", "c4", "c5")


def positive(name: str, given: Any) -> Any:
    with located(name):
        value = face_value(to_expression(given))
        if not value.is_number or sign(value) != 1 or sign(value - 10**9) == 1:
            raise InputError(f"expected a positive number up to 10^9, not {quoted(given)}")
    return value


def derive(family: str | Family, /, *, name: str | None = None, **parameters: Any) -> Tableau:
    """The exact member of a family with these parameters; those left out stay symbols.

    >>> derive("4aii", c1=1, c3="sqrt(2/3)", c10="1/2", c11=2).beta2.T
    Matrix([[0, sqrt(6)/4, -sqrt(6)/4]])
    """
    chosen = family if isinstance(family, Family) else published.published(family)
    member = chosen.member(parameters)
    return member if name is None else member.replace(name=name)


def classify(source: Source, *, tol: Any = None) -> "Classification":
    """Every family that holds a tableau, with its parameters there.

    Rounded input is judged as by :func:`verify`, and gets an exact member nearby.

    >>> [membership.name for membership in classify("RI6").families]
    ['2aii', '2bii']
    """
    from families.paper import membership

    tableau = load_tableau(source, "lies in no family")
    if tableau.definition.blocks != DEFAULT_CLASS.blocks:
        raise InputError(
            f"the named families are those of the paper's class, not of the class "
            f"{printable(tableau.method_class)}; families of any class are found by the solver"
        )
    warn_of_diagnosis(tableau)
    named = [*map(published.published, published.NAMES)]
    return membership.classify(tableau, named, to_tolerance(tol))


def solve(
    source: Source,
    *,
    order: float | None = None,
    timeout: float = 60,
    strong: float | None = None,
    structure: str | None = None,
    generate: bool = False,
) -> "Completions":
    """All values of a tableau's unknowns that meet the conditions of its class.

    They are those for a weak ``order`` or a ``strong`` one: by default what the tableau claims, or
    else what its class is meant for. After about ``timeout`` seconds the answer so far is
    returned, marked as not complete. The paper's conditions are only sufficient; ``generate``
    takes ones that are also necessary.

    >>> partial = Tableau(alpha=["a", "3/4"], A0=[[], ["x"]], beta1=[1], order=(2, 1))
    >>> solve(partial).solutions[0].A0[1, 0]
    2/3
    """
    from families.completion import complete

    tableau = load_tableau(source, "has no entries to solve for")
    goal = replace(Goal.of(tableau, order, strong, structure), generate=bool(generate))
    warn_of_diagnosis(tableau)
    return complete(tableau, goal, float(positive("timeout", timeout)))


def extend(
    A: Any,
    b: Any = None,
    *,
    timeout: float = 60,
    method_class: ClassSource | None = None,
    order: float | None = None,
    strong: float | None = None,
    structure: str | None = None,
    generate: bool = False,
) -> "Completions":
    """The stochastic methods that are a given Runge-Kutta method without noise.

    Give its ``A`` and ``b``, or a NodePy method, or a tableau whose drift part is taken. The
    methods are of the tableau's class or the paper's, unless ``method_class`` names another, and
    by default have the order that the class is meant for. ``generate`` is as for :func:`solve`.

    >>> kutta = extend([[], ["1/2"], [-1, 2]], ["1/6", "2/3", "1/6"])
    >>> len(kutta.solutions), kutta.examples[0].order
    (4, (3, 2))
    """
    from families import extension

    definition, labels = DEFAULT_CLASS, dict[str, Any]()
    if b is None and hasattr(A, "A") and hasattr(A, "b") and not isinstance(A, Tableau):
        A, b, labels = A.A, A.b, {"name": str(getattr(A, "name", ""))[:200]}
    elif b is None and (isinstance(A, list | tuple) or hasattr(A, "shape")):
        raise InputError("extend needs the weights b as well as the matrix A")
    elif b is None:
        given = load_tableau(A, "cannot be extended")
        A, b = map(given.written, extension.drift_blocks(given.definition))
        labels = {"name": given.name, "constraints": given.constraints}
        definition = DEFAULT_CLASS if given.definition.variant else given.definition
    definition = definition if method_class is None else load_class(method_class)
    blocks = dict(zip(extension.drift_blocks(definition), (A, b), strict=True))
    known = (loader() for loader in _catalog.tableaux().values())
    return extension.extend(
        tableau_of(definition, blocks, **labels),
        replace(Goal.of(definition, order, strong, structure), generate=bool(generate)),
        float(positive("timeout", timeout)),
        [scheme for scheme in known if scheme.definition == definition],
    )


def rebuild() -> "Rebuild":
    """Derive the classification from the conditions alone, and compare it with the paper's."""
    from families.paper.rebuild import rebuilt

    return rebuilt()


def _searched(given: Any, fixed: Mapping[str, Any]) -> list[Family]:
    """The families that ``given`` names, or its tableaux as such."""
    if given is None:
        if others := [name for name in fixed if name not in _COMMON_PARAMETERS]:
            raise InputError(f"{others[0]} means something else in each family; name the family")
        return [*map(published.published, published.CASES)]
    if isinstance(given, Family):
        return [given]
    if isinstance(given, str) and not os.path.isfile(given) and published.is_name(given):
        return [published.published(given)]
    if isinstance(getattr(given, "solutions", None), tuple):
        tableaux = list(given.solutions)
    else:
        tableaux = load_all(given, "has no entries to choose")
    if not any(tableau.symbols for tableau in tableaux):
        raise InputError("there are no symbols to choose values for; put some in the entries")
    for tableau in tableaux[:1]:
        warn_of_diagnosis(tableau)
    return [Family(t.name or "unnamed", with_possible_chances(t)) for t in tableaux]


def optimize(
    family: Any = None,
    /,
    *,
    noises: int = 1,
    zero: str | Iterable[str] = (),
    deterministic_order: int | None = None,
    bound: Any = None,
    seed: int = 0,
    restarts: int | None = None,
    progress: Callable[[float], None] | None = None,
    order: float | None = None,
    strong: float | None = None,
    structure: str | None = None,
    **fixed: Any,
) -> "Optimum | None":
    """The member with the smallest error norm found; None if no member meets the requirements.

    It searches a family, any tableau with symbols, the result of :func:`solve`, or by default all
    the paper's families of order (2, 2). The member has the weak ``order`` or the ``strong`` one,
    by default as :func:`solve` would ask. Symbols given by name are fixed. ``zero`` names blocks
    that must vanish, such as "A2", and ``bound`` limits the size of every coefficient (to 100
    unless told). What one noise leaves undetermined is then chosen for two. Conditions that
    cannot be solved in formulas within ten seconds are solved numerically, as by :func:`search`.

    >>> best = optimize("2aii", c4=1, c5=0, c10=0, c11=0, c12=0, zero="A2", restarts=3)
    >>> round(best.norm, 3), best.stationary
    (1.309, True)
    """
    from families.search import optimum
    from families.search.wishes import Wishes

    chosen = _searched(family, fixed)
    first = chosen[0].tableau
    goal = Goal.of(first, order, strong, structure)
    if any(Goal.of(other.tableau, order, strong, structure) != goal for other in chosen):
        raise InputError("the tableaux claim different orders; pick one of them")
    if goal != Goal.of(first):  # The paper's formulas are then a tableau like any other.
        chosen = [replace(each) for each in chosen]
    blocks = [zero] if isinstance(zero, str) else list(zero)
    names = first.definition.blocks
    spellings = {name.lower(): name for name in names} | {name: name for name in names}
    for block in blocks:
        if not {block, str(block).lower()} & spellings.keys():
            raise unknown("block", block, names)
    deterministic = whole_number("deterministic_order", deterministic_order or 0, 0, 12)
    wishes = Wishes(
        goal=replace(goal, deterministic=max(deterministic, goal.deterministic or 0)),
        bound=positive("bound", _DEFAULT_BOUND if bound is None else bound),
        fixed=fixed,
        noises=whole_number("noises", noises, 1, 3),
        zero=[spellings.get(block) or spellings[block.lower()] for block in blocks],
    )
    return optimum.optimize(
        chosen,
        wishes,
        whole_number("seed", seed, 0),
        None if restarts is None else whole_number("restarts", restarts, 1, 10**5),
        progress or (lambda _: None),
    )
