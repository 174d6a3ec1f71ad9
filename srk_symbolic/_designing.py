"""Finding methods: derive, classify, solve, extend, optimise, and rebuild the classification."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from conditions.bad_input import InputError, located, quoted, unknown, whole_number
from conditions.exact.parser import to_expression, to_tolerance
from conditions.exact.rounding import face_value
from conditions.exact.signs import sign
from conditions.tableaux.tableau import MATRICES, WEIGHTS, Tableau
from families.paper import published
from families.paper.family import Family
from srk_symbolic._loading import Source, load_tableau

if TYPE_CHECKING:
    from families.completion import Completions
    from families.paper.membership import Classification
    from families.paper.rebuild import Rebuild
    from families.search.optimum import Optimum

_DEFAULT_BOUND = 100  # keeps a search from following a valley to infinity
_COMMON_PARAMETERS = ("c1", "c3", "c4", "c5")


def _family(given: str | Family) -> Family:
    return given if isinstance(given, Family) else published.published(given)


def _positive(name: str, given: Any) -> Any:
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
    member = _family(family).member(parameters)
    return member if name is None else member.replace(name=name)


def classify(source: Source, *, tol: Any = None) -> "Classification":
    """Every family that holds a tableau, with its parameters there.

    Rounded input is judged as by :func:`verify`, and gets an exact member nearby.

    >>> [membership.name for membership in classify("RI6").families]
    ['2aii', '2bii']
    """
    from families.paper import membership

    tableau = load_tableau(source, "lies in no family")
    return membership.classify(tableau, [*map(_family, published.NAMES)], to_tolerance(tol))


def solve(source: Source, *, order: int | None = None, timeout: float = 60) -> "Completions":
    """All values of a tableau's unknowns that meet the conditions of weak ``order`` 1 or 2.

    By default the order is the one that the tableau claims, else 2. After about ``timeout``
    seconds the answer so far is returned, marked as not complete.

    >>> partial = Tableau(alpha=["a", "3/4"], A0=[[], ["x"]], beta1=[1], order=(2, 1))
    >>> solve(partial).solutions[0].A0[1, 0]
    2/3
    """
    from families import completion

    tableau = load_tableau(source, "has no entries to solve for")
    _require_paper_class(tableau)
    wanted = (
        tableau.order if order is None and tableau.order else (2 if order is None else order,) * 2
    )
    whole_number("the weak order", wanted[1], 1, 2)
    return completion.complete(
        tableau, (wanted[0], wanted[1]), float(_positive("timeout", timeout))
    )


def _require_paper_class(tableau: Tableau) -> None:
    if tableau.method_class != "2009":
        raise InputError(
            f"the 59 conditions are those of the 2009 class, not {tableau.method_class}"
        )


def extend(A: Any, b: Any = None, *, timeout: float = 60) -> "Completions":
    """The methods of weak order 2 that are a given explicit Runge-Kutta method without noise.

    Give its ``A`` and ``b``, or a NodePy method, or a tableau whose A0 and alpha are taken.

    >>> kutta = extend([[], ["1/2"], [-1, 2]], ["1/6", "2/3", "1/6"])
    >>> len(kutta.solutions), kutta.example.order
    (4, (3, 2))
    """
    from families import completion

    if b is not None:
        ode = Tableau(A0=A, alpha=b)
    elif hasattr(A, "A") and hasattr(A, "b"):
        ode = Tableau(A0=A.A, alpha=A.b, name=str(getattr(A, "name", ""))[:200])
    elif isinstance(A, list | tuple) or hasattr(A, "shape"):
        raise InputError("extend needs the weights b as well as the matrix A")
    else:
        ode = load_tableau(A, "cannot be extended")
    return completion.extend(ode, float(_positive("timeout", timeout)))


def rebuild() -> "Rebuild":
    """Derive the classification from the conditions alone, and compare it with the paper's."""
    from families.paper.rebuild import derive_and_compare

    return derive_and_compare()


def optimize(
    family: str | Family | None = None,
    /,
    *,
    noises: int = 1,
    zero: str | Iterable[str] = (),
    deterministic_order: int | None = None,
    bound: Any = None,
    seed: int = 0,
    restarts: int | None = None,
    progress: Callable[[float], None] | None = None,
    **fixed: Any,
) -> "Optimum | None":
    """The member with the smallest error norm found, in one family or in all of order (2, 2).

    Parameters given by name are fixed. ``zero`` names blocks that must vanish, such as "A2", and
    ``bound`` limits the size of every coefficient (to 100 unless told). What one noise leaves
    undetermined is then chosen for two. None if no member meets the requirements.

    >>> best = optimize("2aii", c4=1, c5=0, c10=0, c11=0, c12=0, zero="A2", restarts=3)
    >>> round(best.norm, 3), best.stationary
    (1.309, True)
    """
    from families.search import optimum

    blocks = [zero] if isinstance(zero, str) else list(zero)
    spellings = {block.lower(): block for block in (*MATRICES, *WEIGHTS)}
    for block in blocks:
        if str(block).lower() not in spellings:
            raise unknown("block", block, spellings.values())
    for name in fixed if family is None else ():
        if name not in _COMMON_PARAMETERS:
            raise InputError(f"{name} means something else in each family; name the family")
    wishes = optimum.Wishes(
        fixed=fixed,
        noises=whole_number("noises", noises, 1, 3),
        zero=[spellings[block.lower()] for block in blocks],
        deterministic=whole_number("deterministic_order", deterministic_order or 0, 0, 12),
        bound=_positive("bound", _DEFAULT_BOUND if bound is None else bound),
    )
    chosen = [*map(_family, published.CASES if family is None else [family])]
    count = (12 if family is None else 40) if restarts is None else restarts
    return optimum.optimize(
        chosen,
        wishes,
        whole_number("seed", seed, 0),
        whole_number("restarts", count, 1, 10**5),
        progress or (lambda _: None),
    )
