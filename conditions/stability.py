"""Mean-square stability on the test equation dX = λX dt + μX dW, for real λ and μ."""

import sympy as sp

from conditions.bad_input import InputError
from conditions.exact.algebra import Poly
from conditions.exact.constraint import equations
from conditions.exact.notation import collected
from conditions.exact.parser import symbol
from conditions.exact.zero_test import Judge
from conditions.series.expansion import Expansion
from conditions.series.trees import DRIFT
from conditions.steps.method import Method
from conditions.steps.rewriting import at_face_value
from conditions.steps.unrolling import Terms

X, Y = symbol("x"), symbol("y")  # λh and μ²h


def stability_function(method: Method) -> sp.Expr:
    """R = E[Y₁²] / Y₀², in x = λh and y = μ²h. An odd power of √y takes the sign of μ."""
    step = at_face_value(method.step())
    if clash := {X, Y} & {s for _, value in step.terms() for s in value.free_symbols}:
        raise InputError(f"{min(map(str, clash))} names an argument of the stability function")
    assumed, root = equations(method.constraints), sp.Dummy("root")
    expansion = Expansion(step, 1, also=[X, root, *assumed])
    algebra = expansion.algebra
    drift = algebra.lift(X - root**2 / 2 if step.stratonovich else X)
    values: list[Poly] = []

    def combined(terms: Terms) -> Poly:
        weights = (
            algebra.times(algebra.lift(c), algebra.lift(draws)) for (_, draws), c in terms.items()
        )
        return algebra.dot(weights, (values[position] for position, _ in terms))

    unrolled = expansion.unrolled
    for column, terms in unrolled.operations:
        if column is None:
            values.append(combined(terms))
        else:
            rate = drift if column == DRIFT else algebra.lift(root)
            values.append(algebra.times(rate, algebra.one + combined(terms)))
    mean = expansion.expectation(algebra.power(algebra.one + combined(unrolled.increment), 2))
    square = algebra.lower(Judge(algebra, assumed=assumed).simplified(mean))
    return collected(square, [X, root]).xreplace({root: sp.sqrt(Y)})
