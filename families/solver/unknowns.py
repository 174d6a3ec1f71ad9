"""The order conditions of a tableau with unknowns, as polynomials for the solver."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import sympy as sp

from conditions.bad_input import InputError
from conditions.blocks.condition import Condition, InFormulas, evaluator_for
from conditions.blocks.entries import map_blocks
from conditions.blocks.formula import Evaluator, Formula
from conditions.exact.algebra import Poly
from conditions.exact.constraint import Constraint
from conditions.exact.parser import symbol
from conditions.exact.rounding import face_value
from conditions.tableaux.tableau import Tableau
from families.solver.splitting import Given, Plan, Stage, Use
from families.solver.system import Ring


class Unknowns:
    """A tableau's symbols as the unknowns of a ring, in which ``conditions`` can be written.

    Most conditions depend on a row only through its sum. So if a row consists of unknowns that
    occur nowhere else, its sum becomes an unknown in place of the first: B2_1 for row 1 of B2.
    ``sums`` says what each new name stands for, and ``replaced`` gives the formula for each unknown
    that was replaced. The symbols in ``first`` are eliminated before all others.

    Generated conditions are polynomials in formulas such as beta^T (B e), and are far easier to
    solve for these formulas than for the entries. So each such formula is an unknown too.
    """

    late_sums: Sequence[str] = ()  # matrices whose sums are eliminated after all their entries

    def __init__(
        self,
        tableau: Tableau,
        seconds: float,
        conditions: Sequence[Condition] = (),
        also: Iterable[sp.Expr] = (),
        first: Sequence[sp.Symbol] = (),
        use_sums: bool = True,
    ) -> None:
        self.tableau, self._matrices = tableau, tableau.definition.matrices
        self.blocks = map_blocks(face_value, tableau.blocks())
        differences = [constraint.difference for constraint in tableau.constraints]
        self._uses = Counter(
            s for value in (*tableau.entries().values(), *differences) for s in value.free_symbols
        )
        self.sums: dict[sp.Symbol, str] = {}
        self.replaced: dict[sp.Symbol, sp.Expr] = {}
        if use_sums:
            self._introduce_sums()
        self._formulas = self._name_formulas(conditions) if use_sums else {}
        first = [*first, *self._formulas.values()]
        self._evaluate = evaluator_for(conditions, self.blocks, [*differences, *also, *first])
        self.algebra = self._evaluate.algebra
        for value in self.algebra.values:
            if not (value.is_number or value.is_Symbol or (value.is_Pow and value.exp == -1)):
                raise InputError(
                    f"{value} is not rational in the unknowns; "
                    "write u for a root of x, and u^2 for x"
                )
        self.ring = Ring(self.algebra, self._elimination_order(first, conditions), seconds)

    def _is_lone(self, value: sp.Expr) -> bool:
        return bool(value.is_Symbol and self._uses[value] == 1)

    def _summed_rows(self) -> list[tuple[str, str, list[sp.Expr]]]:
        return [
            (f"{name}_{i}", f"the sum of row {i} of {name}", row)
            for name in self._matrices
            for i, row in enumerate(self.blocks[name], 1)
        ] + [
            (f"{name}_sum", f"the sum of {name}", self.blocks[name])
            for name in self._summed_weights()
        ]

    def _summed_weights(self) -> Sequence[str]:
        definition = self.tableau.definition
        return [name for name in definition.weights if name not in definition.times]

    def _fresh(self, name: str, meaning: str) -> sp.Symbol:
        while symbol(name) in self._uses:
            name += "_"
        self.sums[symbol(name)] = meaning
        return symbol(name)

    def _name_formulas(self, conditions: Sequence[Condition]) -> dict[Formula, sp.Symbol]:
        """A new unknown for each nontrivial formula that shares a condition with others."""
        sides = (c.formula for c in conditions if isinstance(c.formula, InFormulas))
        mixed = (f for side in sides if len(side.formulas) > 1 for f in side.formulas.values())
        evaluate = Evaluator(self.blocks)
        values = {f: evaluate.algebra.lower(evaluate(f)) for f in dict.fromkeys(mixed)}
        named = (f for f, value in values.items() if not (value.is_number or value.is_Symbol))
        ordered = sorted(named, key=lambda formula: -formula.size)
        return {formula: self._fresh(f"w{n}", str(formula)) for n, formula in enumerate(ordered, 1)}

    def _introduce_sums(self) -> None:
        for name, meaning, row in self._summed_rows():
            filled = [value for value in row if value != 0]
            if len(filled) > 1 and all(map(self._is_lone, filled)):
                self.replaced[filled[0]] = self._fresh(name, meaning) - sp.Add(*filled[1:])
                row[row.index(filled[0])] = self.replaced[filled[0]]

    def _block_order(self, conditions: Sequence[Condition]) -> Sequence[str]:
        """Eliminate the weights first, as they enter linearly; then the matrices, rarest first."""
        counts = Counter(name for condition in conditions for name in condition.formula.blocks)
        return [
            *self.tableau.definition.weights[::-1],
            *sorted(self._matrices, key=counts.__getitem__),
        ]

    def _elimination_order(
        self, first: Sequence[sp.Symbol], conditions: Sequence[Condition]
    ) -> list[sp.Symbol]:
        found = list(first)
        for name in self._block_order(conditions):
            block = self.blocks[name]
            rows = [row[::-1] for row in block[::-1]] if name in self._matrices else [block]
            # Sums come after their entries: row by row, or after all rows.
            for group in [list(chain(*rows))] if name in self.late_sums else rows:
                inside = [s for value in group for s in sorted(value.free_symbols, key=str)]
                found += [s for s in inside if s not in self.sums]
                found += [s for s in inside if s in self.sums and name in self._matrices]
        return list(dict.fromkeys([*found, *self.algebra.symbols]))

    def poly(self, expr: sp.Expr) -> Poly:
        return self.algebra.numerator(self.algebra.lift(expr))

    def residual(self, condition: Condition) -> Poly:
        return self.algebra.numerator(condition.residual(self._evaluate))

    def equations(self, conditions: Iterable[Condition]) -> dict[int, Poly]:
        return {condition.number: self.residual(condition) for condition in conditions}

    def given(self, constraints: Iterable[Constraint], values: Iterable[sp.Expr]) -> Plan:
        """A plan that assumes the constraints, and that no denominator of the values is zero."""
        constraints = list(constraints)
        powers = (
            p for v in (*values, *(c.difference for c in constraints)) for p in v.atoms(sp.Pow)
        )
        nonzero = [face_value(p.base) for p in powers if p.exp.is_negative]
        nonzero += [c.difference for c in constraints if c.relation in ("!=", "<", ">")]
        zero = (self.poly(c.difference) for c in constraints if c.relation == "=")
        return [Given(tuple(zero), tuple(map(self.poly, dict.fromkeys(nonzero))))]

    def plan(self, conditions: Sequence[Condition]) -> Plan:
        """Solve for the named formulas first, and then, block by block, for the entries."""
        names = {formula: self.algebra.lift(name) for formula, name in self._formulas.items()}
        entries = self.tableau.entries().items()
        unknown = {entry.block for entry, value in entries if face_value(value).free_symbols}
        among: dict[int, Poly] = {}
        left: list[tuple[int, Poly, set[str]]] = []
        for condition in conditions:
            side = condition.formula
            if isinstance(side, InFormulas) and (
                names.keys() & side.formulas.values()
                or all(f.size == 1 for f in side.formulas.values())
            ):
                value = side.value(self._evaluate, names) - self.algebra.lift(condition.target)
                among[condition.number] = self.algebra.numerator(value)
            else:
                left.append((condition.number, self.residual(condition), side.blocks & unknown))
        for formula, name in names.items():
            poly = self.algebra.numerator(name - self._evaluate(formula))
            left.append((0, poly, formula.blocks & unknown))
        return [Use(among, settle=True), *_block_by_block(left)]


def _block_by_block(left: list[tuple[int, Poly, set[str]]]) -> Iterator[Stage]:
    """Group the equations by their blocks, and solve each group before adding more blocks."""
    seen: set[str] = set()
    while left:
        options = (seen | blocks for *_, blocks in left)
        seen = min(options, key=lambda new: (len(new), -sum(old <= new for *_, old in left)))
        group, left = (
            [item for item in left if (item[2] <= seen) is flag] for flag in (True, False)
        )
        yield Given([poly for number, poly, _ in group if not number])
        yield Use({number: poly for number, poly, _ in group if number}, settle=True)
