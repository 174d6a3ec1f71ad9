"""One case that the solver has solved, as formulas in free parameters, and its members."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.entries import map_blocks, set_entry
from conditions.exact.algebra import Poly
from conditions.exact.constraint import Constraint, symbols_in
from conditions.exact.feasibility import is_feasible, sample_values
from conditions.exact.notation import tidy, to_decimal, to_text
from conditions.exact.rounding import decimals_in, face_value
from conditions.exact.signs import sign
from conditions.tableaux.tableau import LABELS, Tableau, tableau_of
from families.solver.system import System
from families.solver.unknowns import Unknowns

_SAMPLES = 120
_EXAMPLES_COMPARED = 6
_SAMPLE_VALUES = (1, 0, "1/2", -1, 2, "1/3", "2/3", "-1/2", "1/4", "3/4", "3/2", -2, 3, "1/10")


@dataclass(frozen=True)
class Solution:
    """Formulas for the solved unknowns in the free ones, valid where the ``constraints`` hold."""

    values: Mapping[sp.Symbol, sp.Expr]
    constraints: tuple[Constraint, ...]

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Solution | None":
        """The solution with these further values put in, or None if they break a constraint.

        The constraints keep every denominator from zero and every radicand from being negative,
        so where none is broken the values are defined.
        """
        at = dict(values)
        constraints = [
            Constraint(c.left.xreplace(at), c.relation, c.right.xreplace(at))
            for c in self.constraints
        ]
        states = []
        for constraint in constraints:
            # A constraint with symbols under a root is kept untested: the test seldom decides it,
            # and is slow.
            is_slow = has_root_of_symbols(constraint.difference)
            states.append(None if is_slow else constraint.holds())
            if states[-1] is False:
                return None
        updated = {name: value.xreplace(at) for name, value in self.values.items()}
        open_ones = (c for c, holds in zip(constraints, states, strict=True) if holds is None)
        return Solution(updated | at, tuple(dict.fromkeys(open_ones)))

    def tableau(self, unknowns: Unknowns, **labels: object) -> Tableau:
        values = dict(self.values)
        blocks = map_blocks(lambda entry: tidy(entry.xreplace(values)), unknowns.blocks)
        for entry, value in unknowns.tableau.entries().items():
            if decimals_in([value]) and face_value(value).is_number:  # Keep the user's decimal.
                set_entry(blocks, entry, value)
        labels = {"constraints": self.constraints} | labels
        labels = {key: labels.get(key, getattr(unknowns.tableau, key)) for key in LABELS}
        return tableau_of(unknowns.tableau.definition, blocks, **labels)


def has_root_of_symbols(expr: sp.Expr) -> bool:
    return any(power.free_symbols and not power.exp.is_Integer for power in expr.atoms(sp.Pow))


def solutions_of(leaf: System, extra: tuple[Constraint, ...] = ()) -> list[Solution]:
    """Write a leaf of the tree of cases in radicals, with one solution for each choice of roots.

    An equation without a real form in radicals stays as a constraint. The ``extra`` constraints,
    which are in the original unknowns, are added to each solution.
    """
    algebra = leaf.ring.algebra
    nonzero = (Constraint(_oriented(algebra.lower(f.poly)), "!=") for f, _ in leaf.nonzero.values())
    values = {
        algebra.values[v]: _fraction(leaf, *parts) for v, parts in back_substituted(leaf).items()
    }
    limits = [constraint.subs(values) for constraint in extra]
    found = [Solution(values, (*nonzero, *limits)).subs({})]
    positions = {variable: place for place, variable in enumerate(leaf.ring.order)}
    for factor, _ in sorted(leaf.irreducible(), key=lambda pair: -positions[pair[0].variables[0]]):
        unknown = algebra.values[factor.variables[0]]
        parts = [algebra.lower(p) for p in leaf.ring.coefficients(factor.poly, factor.variables[0])]
        found = [
            more for solution in found if solution for more in _with_roots(solution, unknown, parts)
        ]
    return [s for s in found if s and is_feasible(s.constraints) is not False]


def _oriented(expr: sp.Expr) -> sp.Expr:
    return -expr if expr.could_extract_minus_sign() else expr


def _fraction(leaf: System, numerator: Poly, denominator: Poly) -> sp.Expr:
    lower = leaf.ring.algebra.lower
    return lower(numerator) / sp.factor(lower(denominator))


def back_substituted(leaf: System) -> dict[int, tuple[Poly, Poly]]:
    """Each solved variable as a fraction in the variables that are left."""
    ring, found = leaf.ring, {}
    for position, known in enumerate(leaf.solved):
        top, bottom = known.numerator, known.denominator
        above, below = top.degrees(), bottom.degrees()
        for later in leaf.solved[position + 1 :]:
            if above[later.variable] <= 0 and below[later.variable] <= 0:
                continue
            excess = int(max(above[later.variable], 0) - below[later.variable])
            top = ring.substitute(top, later) * later.denominator ** max(-excess, 0)
            bottom = ring.substitute(bottom, later) * later.denominator ** max(excess, 0)
            common = top.gcd(bottom)
            top, bottom = top // common, bottom // common
            above, below = top.degrees(), bottom.degrees()
        found[known.variable] = top, bottom
    return found


def _with_roots(
    solution: Solution, unknown: sp.Symbol, parts: list[sp.Expr]
) -> list[Solution | None]:
    """A solution for each real root of the polynomial in ``unknown`` with these coefficients."""
    c = [tidy(part.xreplace(dict(solution.values))) for part in parts]
    if len(c) == 2:
        return [solution.subs({unknown: -c[0] / c[1]})]
    if len(c) == 3:
        discriminant = tidy(c[1] ** 2 - 4 * c[2] * c[0])
        content, radicand = discriminant.as_content_primitive()
        if discriminant.is_negative or Constraint(radicand, ">=").holds() is False:
            return []
        real = [] if radicand.is_nonnegative else [Constraint(radicand, ">=")]
        limited = Solution(solution.values, (*solution.constraints, *real))
        root = sp.sqrt(content) * sp.sqrt(radicand)
        return [
            limited.subs({unknown: r})
            for r in dict.fromkeys(tidy((-c[1] + side * root) / (2 * c[2])) for side in (-1, 1))
        ]
    polynomial = sp.Add(*(part * unknown**power for power, part in enumerate(c)))
    if all(part.is_Rational for part in c):
        roots = [
            r for r in sp.roots(polynomial, cubics=False, quartics=False) if sign(r) is not None
        ]
        if len(roots) == sp.Poly(polynomial).sqf_part().count_roots():
            return [solution.subs({unknown: root}) for root in roots]
    return [
        Solution(solution.values, (*solution.constraints, Constraint(polynomial, "="))).subs({})
    ]


def examples(family: Tableau, *, generic: bool = False) -> Iterator[Tableau]:
    """Members with small rational parameters: the simplest first, or random if ``generic``."""
    sampler = random.Random(0)
    bound = symbols_in(family.constraints)
    names = sorted(bound | set(family.symbols), key=str)
    allowed = sample_values(family.constraints)
    for attempt in range(_SAMPLES if names else 1):
        choices = _SAMPLE_VALUES[: 1 + (attempt + 5) // 6]
        point = {
            name: sp.Rational(sampler.choice(choices) if name in bound else 0) for name in names
        }
        if generic:
            point = {name: sp.Rational(sampler.randint(-19, 19), 7) for name in names}
        if attempt % 10 == 9:  # Small numbers may all lie outside the constraints.
            point |= {name: sampler.choice(values) for name, values in allowed.items() if values}
        try:
            if not all(constraint.subs(point).holds() for constraint in family.constraints):
                continue
            member = family.subs(**{name.name: value for name, value in point.items()})
        except InputError:
            continue
        yield member.with_entries({entry: tidy(value) for entry, value in member.entries().items()})


def plain_example(family: Tableau) -> Tableau | None:
    """Of the first few members, the one whose entries are shortest as text."""
    first = islice(examples(family), _EXAMPLES_COMPARED)
    return min(
        first, key=lambda m: sum(len(to_text(v)) for v in m.entries().values()), default=None
    )


def to_its_digits(member: Tableau) -> Tableau:
    """If the member has rounded entries, round its long exact entries to as many digits."""
    entries = member.entries()
    digits = max((decimal.digits for decimal in decimals_in(entries.values())), default=0)
    long = (
        (entry, value)
        for entry, value in entries.items()
        if digits and value.is_number and len(to_text(value)) > digits + 4
    )
    return member.with_entries({entry: str(to_decimal(value, digits)) for entry, value in long})
