"""Finding methods: derive, classify, solve, extend, and rebuild the classification."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from conditions.bad_input import InputError, located, quoted
from conditions.blocks.goal import Goal
from conditions.classes import DEFAULT_CLASS
from conditions.exact.parser import to_expression, to_tolerance
from conditions.exact.rounding import face_value
from conditions.exact.signs import sign
from conditions.reports import printable
from conditions.tableaux.tableau import Tableau, tableau_of
from conditions.wording import command, extending, option
from families.paper import published
from families.solver.family import Family
from srk_symbolic import _catalog
from srk_symbolic._diagnosing import warn_of_diagnosis
from srk_symbolic._loading import ClassSource, Source, load_class, load_tableau

if TYPE_CHECKING:
    from families.completion import Completions
    from families.paper.membership import Classification
    from families.paper.rebuild import Rebuild


def positive(name: str, given: Any) -> Any:
    """Convert the argument called ``name`` to an exact positive number, or raise an InputError."""
    with located(option(name)):
        value = face_value(to_expression(given))
        if not value.is_number or sign(value) != 1 or sign(value - 10**9) == 1:
            raise InputError(f"expected a positive number up to 10^9, not {quoted(given)}")
    return value


@contextmanager
def reading_an_ode_method() -> Iterator[None]:
    """Silence the warning that advises extending an ODE method, for callers that do just that."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{re.escape(extending())}")
        yield


def derive(family: str | Family, /, *, name: str | None = None, **parameters: Any) -> Tableau:
    """The exact member of a family with given parameters.

    Args:
        family: "order11", "order21", a case of order (2, 2) such as "4aii", or a :class:`Family`.
        name: A name for the member. By default it has that of the family.
        **parameters: Numbers, or expressions in strings. Decimals count as exact, and parameters
            that are left out stay symbols.

    Returns:
        The :class:`Tableau`, with the constraints on the symbols that are left.

    Raises:
        InputError: If the family or a parameter is unknown, or the values break a constraint.

    Example:
        >>> derive("4aii", c1=1, c3="sqrt(2/3)", c10="1/2", c11=2).beta2.T
        Matrix([[0, sqrt(6)/4, -sqrt(6)/4]])
    """
    chosen = family if isinstance(family, Family) else published.published(family)
    member = chosen.member(parameters)
    return member if name is None else member.replace(name=name)


def classify(source: Source, *, tol: Any = None) -> "Classification":
    """Find every family of the paper that holds a tableau, and its parameters there.

    Args:
        source: A tableau of the paper's class, or anything that :func:`load` reads.
        tol: The largest difference that counts as none. By default rounded entries are judged by
            their digits, as by :func:`verify`.

    Returns:
        A :class:`Classification`. For rounded input it has an exact member nearby.

    Raises:
        InputError: If the source cannot be read, or is of another class.

    Example:
        >>> [membership.name for membership in classify("RI6").families]
        ['2aii', '2bii']
    """
    from families.paper import membership

    tableau = load_tableau(source, "lies in no family")
    if tableau.definition.blocks != DEFAULT_CLASS.blocks:
        raise InputError(
            f"the named families are those of the paper's class, not of the class "
            f"{printable(tableau.method_class)}; {command('families')} derives those of any class, "
            f"given {option('method_class')} and {option('stages')}"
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
    """Find all values of a tableau's unknowns that give it an order, in exact formulas.

    For more than about three stages, :func:`search` finds single solutions numerically.

    Args:
        source: A tableau, or anything that :func:`load` reads. Names in entries are unknowns.
        order: The weak order. With neither this nor ``strong``, the orders are those that the
            tableau claims, or else that its class is meant for.
        strong: The strong order.
        structure: The noise for which the orders are asked: "constant", "additive", "scalar",
            "diagonal", "commutative" or "general". The default comes from where the orders do.
        timeout: After about so many seconds, 60 by default, the answer so far is returned and
            marked as not complete.
        generate: Whether to solve conditions that are necessary as well as sufficient. It matters
            only in the paper's class, whose 59 conditions, the default, are just sufficient.

    Returns:
        The :class:`Completions`.

    Raises:
        InputError: If an entry is not rational in the unknowns, or rounded entries leave no
            solution when they are taken as exact.

    Example:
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
    """Find the stochastic methods that reduce to a given Runge-Kutta method when there is no noise.

    Args:
        A: The method's matrix. Without ``b``, it is instead a NodePy method, or a tableau or any
            source of one, of which only the drift part is kept.
        b: The method's weights.
        timeout: After about so many seconds, 60 by default, the answer so far is returned and
            marked as not complete.
        method_class: The class to extend it in. The default is the tableau's, or else the paper's.
        order: The weak order. With neither this nor ``strong``, the orders are those that the
            class is meant for.
        strong: The strong order.
        structure: The noise for which the orders are asked: "constant", "additive", "scalar",
            "diagonal", "commutative" or "general". The default comes from where the orders do.
        generate: Whether to solve conditions that are necessary as well as sufficient. It matters
            only in the paper's class, whose 59 conditions, the default, are just sufficient.

    Returns:
        The :class:`Completions`, whose ``example`` is a scheme that is ready to use.

    Raises:
        InputError: If a matrix comes without weights, or the class has no Runge-Kutta method as its
            drift part.

    Example:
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
        with reading_an_ode_method():
            given = load_tableau(A, "cannot be extended")
        A, b = map(given.written, extension.drift_blocks(given.definition))
        labels = {"name": given.name, "constraints": given.constraints}
        definition = DEFAULT_CLASS if given.definition.variant else given.definition
    definition = definition if method_class is None else load_class(method_class)
    names = extension.drift_blocks(definition)
    blocks = dict(zip(names, (A, b), strict=True))
    known = (loader() for loader in _catalog.tableaux().values())
    with located(f"with A as {names[0]} and b as {names[1]}"):
        ode = tableau_of(definition, blocks, **labels)
    return extension.extend(
        ode,
        replace(Goal.of(definition, order, strong, structure), generate=bool(generate)),
        float(positive("timeout", timeout)),
        [scheme for scheme in known if scheme.definition == definition],
    )


def rebuild() -> "Rebuild":
    """Derive the paper's families from the order conditions alone, and compare them with its own.

    Returns:
        A :class:`Rebuild`. The first call takes a few seconds.

    Example:
        >>> rebuild().matches_published
        True
    """
    from families.paper.rebuild import rebuilt

    return rebuilt()
