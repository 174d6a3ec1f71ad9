"""Decide exactly whether the derived and the published sets of tableaux contain each other.

Each set is first written as a union of cells, which are solved systems in the entries of the
general tableau. A cell lies in a union if some cell C of the union holds its generic point, and the
part where an inequation of C fails lies in the union too. That part has lower dimension, so the
recursion ends.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import sympy as sp

from conditions.exact.algebra import Poly
from conditions.tableaux.tableau import Tableau
from families.paper.derivations import Derivation
from families.paper.hat_stages import PaperUnknowns, with_hat_order
from families.paper.membership import classify
from families.solver.family import Family
from families.solver.solutions import back_substituted, examples, solutions_of
from families.solver.splitting import Given, Stage, solve
from families.solver.system import Elimination, GaveUp, Origin, System


@dataclass(frozen=True)
class Mismatch:
    """Part of a set that the other side lacks, with an exact tableau in it if one was found."""

    name: str
    is_published: bool
    example: Tableau | None

    def __str__(self) -> str:
        if self.is_published:
            return f"The published family {self.name} holds tableaux that the solver did not find."
        case = f" in case {self.name}" if self.name else ""
        return f"The solver found tableaux{case} that no published family holds."


class _Comparer:
    def __init__(self, derivation: Derivation, families: Sequence[Family], seconds: float) -> None:
        self._families = families
        names = {parameter for family in families for parameter in family.tableau.symbols}
        # The published parameters are renamed, since the solver has a c1 of its own.
        self._renamed = {s: sp.Symbol(f"published {s}", real=True) for s in sorted(names, key=str)}
        held = [value for family in families for value in family.tableau.entries().values()]
        self.unknowns = PaperUnknowns(
            derivation.unknowns.tableau,
            seconds,
            also=[value.xreplace(self._renamed) for value in held],
            first=list(self._renamed.values()),
        )
        self.ring = self.unknowns.ring
        self.derived = [
            (name, cell)
            for name, leaf in derivation.tree.solutions()
            for cell in self._cells(System(self.ring), self._moved(leaf, derivation.unknowns))
        ]

    def _moved(self, leaf: System, home: PaperUnknowns) -> Given:
        """The leaf's equations and inequations, carried from the ring of ``home`` into this one."""
        algebra = self.unknowns.algebra
        images = [*map(algebra.lift, home.algebra.values), algebra.zero, algebra.zero]
        zero, nonzero = _description(leaf)
        return Given(
            *([p.compose(*images, ctx=algebra.context) for p in polys] for polys in (zero, nonzero))
        )

    def _cells(self, start: System, *given: Stage) -> list[System]:
        tree = solve(start, given)
        for reason in tree.give_ups():
            raise GaveUp(reason)
        return [cell for _, cell in tree.solutions()]

    def published_cells(self, family: Family, order: Sequence[int]) -> Iterator[System]:
        """The family as cells in the entries alone, with its Ĥ stages in this ``order``."""
        unknowns, algebra = self.unknowns, self.unknowns.algebra
        blocks = with_hat_order(family.tableau.blocks(), order)
        pairs = [
            (entry, formula.xreplace(self._renamed))
            for name, block in blocks.items()
            if name not in family.unused
            for rows in zip(unknowns.blocks[name], block, strict=True)
            for entry, formula in (zip(*rows, strict=True) if isinstance(rows[0], list) else [rows])
        ]
        constraints = [c.subs(self._renamed) for c in family.constraints]
        (assumed,) = unknowns.given(constraints, (formula for _, formula in pairs))
        equations = Given([unknowns.poly(entry - formula) for entry, formula in pairs])
        parameters = {algebra.index(name) for name in self._renamed.values()}
        for cell in self._cells(System(self.ring), assumed, equations):
            values = (
                Elimination(v, *parts, Origin()) for v, parts in back_substituted(cell).items()
            )
            cell = replace(cell, solved=tuple(k for k in values if k.variable not in parameters))
            zero, nonzero = _description(cell)
            if any(p.degrees()[v] > 0 for p in (*zero, *nonzero) for v in parameters):
                raise GaveUp(f"the entries do not determine the parameters of {family.name}")
            yield cell

    def outside(self, cell: System, union: Sequence[System]) -> System | None:
        """A part of the cell that is outside the union, or None if there is none."""
        for other in union:
            zero, nonzero = _description(other)
            if all(_vanishes(cell, p) for p in zero) and not any(
                _vanishes(cell, p) for p in nonzero
            ):
                rest = [member for member in union if member is not other]
                parts = (part for p in nonzero for part in self._cells(cell, Given([p])))
                return next(filter(None, (self.outside(part, rest) for part in parts)), None)
        return cell

    def example(self, cell: System, *, unclassified: bool) -> Tableau | None:
        for solution in solutions_of(cell):
            for member in examples(solution.tableau(self.unknowns, name="example"), generic=True):
                if not (unclassified and classify(member, self._families).families):
                    return member
        return None


def _description(cell: System) -> tuple[list[Poly], list[Poly]]:
    """The polynomials that are zero on the cell, and those that are not."""
    generators = cell.ring.generators
    zero = [generators[k.variable] * k.denominator - k.numerator for k in reversed(cell.solved)]
    return [*zero, *(q.poly for q in cell.equations)], [f.poly for f, _ in cell.nonzero.values()]


def _vanishes(cell: System, poly: Poly) -> bool:
    """Whether the polynomial reduces to zero by the cell's equations, and so is zero on it."""
    poly, _ = cell.pull(poly)
    chain = sorted(
        (f for f, _ in cell.irreducible()), key=lambda f: cell.ring.order.index(f.variables[0])
    )
    for factor in chain:
        poly = cell.ring.pseudo_remainder(poly, factor)
    return not poly


def compare(derivation: Derivation, families: Sequence[Family], seconds: float) -> list[Mismatch]:
    """The differences between the two sets, up to the order of the Ĥ stages. May raise GaveUp."""
    comparer = _Comparer(derivation, families, seconds)
    identity, *reorderings = permutations(range(derivation.unknowns.tableau.stages))
    published = [(f.name, cell) for f in families for cell in comparer.published_cells(f, identity)]
    derived = [cell for _, cell in comparer.derived]
    mismatches: dict[tuple[str, bool], Tableau | None] = {}
    union = [cell for _, cell in published]
    for name, cell in comparer.derived:
        if (name, False) in mismatches or not (part := comparer.outside(cell, union)):
            continue
        example = comparer.example(part, unclassified=True)
        if example is None and reorderings:  # Reordered cells are slow, so add them on demand.
            union += [
                c for f in families for o in reorderings for c in comparer.published_cells(f, o)
            ]
            part, reorderings = comparer.outside(cell, union), []
            example = comparer.example(part, unclassified=True) if part else None
        if part:
            mismatches[name, False] = example
    for name, cell in published:
        if (name, True) not in mismatches and (part := comparer.outside(cell, derived)):
            mismatches[name, True] = comparer.example(part, unclassified=False)
    return [Mismatch(*key, example) for key, example in mismatches.items()]
