"""The extended Butcher tableau of an explicit stochastic Runge-Kutta method."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, located, quoted, unknown, whole_number
from conditions.blocks.entries import (
    MOST_STAGES,
    Entry,
    claim,
    items,
    label,
    read_blocks,
    read_vector,
    rows_of,
)
from conditions.exact.algebra import Algebra
from conditions.exact.constraint import Constraint, substituted
from conditions.exact.feasibility import is_feasible
from conditions.exact.notation import to_source, to_text
from conditions.exact.parser import to_expression
from conditions.exact.rounding import decimals_in, face_value
from conditions.exact.zero_test import Judge, is_zero
from conditions.tableaux import butcher_array

FORMAT = "srk-tableau/1"
MATRICES = ("A0", "A1", "A2", "B0", "B1", "B2")
EXPLICIT = ("A0", "A1", "B0", "B1")  # strictly lower triangular
FULL = ("A2", "B2")
WEIGHTS = ("alpha", "beta1", "beta2", "beta3", "beta4")
NODES = {"c0": "A0", "c1": "A1", "c2": "A2"}
BLOCKS = (*MATRICES, *WEIGHTS, *NODES)
CLASSES = ("2009", "2008")


class Tableau:
    """The coefficients of a method. Immutable.

    ``alpha`` sets the number of stages. An omitted block is zero and a short row is padded with
    zeros. Entries are numbers or expressions in strings, whose other names are real symbols.
    ``order`` is a claim (deterministic, weak), ``constraints`` restrict the symbols, and ``c0``,
    ``c1`` and ``c2`` are only checked against the row sums. The blocks come back as exact SymPy
    matrices. Two tableaux are equal when their class and coefficients are, whatever their names.

    >>> heun = Tableau(alpha=["1/2", 0.5], A0=[[], [1]], beta1=[1], name="Heun")
    >>> heun.stages, heun.A0[1, 0], list(heun.c0)
    (2, 1, [0, 1])
    """

    name: str
    order: tuple[int, int] | None
    source: str
    method_class: str
    constraints: tuple[Constraint, ...]
    stages: int
    _written: dict[Entry, sp.Expr]

    def __init__(
        self,
        *,
        name: str = "",
        order: Sequence[int] | None = None,
        source: str = "",
        method_class: str = CLASSES[0],
        constraints: Iterable[Constraint | str] = (),
        **blocks: Any,
    ) -> None:
        if method_class not in CLASSES:
            raise unknown("class", method_class, CLASSES)
        nodes = {block: blocks.pop(block) for block in NODES if block in blocks}
        stages, written = read_blocks(blocks, WEIGHTS, EXPLICIT, FULL)
        self.__dict__.update(
            name=label("name", name),
            order=claim(order),
            source=label("source", source),
            method_class=method_class,
            constraints=_constraints(constraints),
            stages=stages,
            _written=written,
        )
        for block, given in nodes.items():
            self._check_nodes(block, read_vector(block, given, stages, "alpha"))

    @classmethod
    def symbolic(cls, stages: int) -> "Tableau":
        """The general explicit tableau, with an unknown such as ``A0_21`` in every free place."""
        stages = whole_number("stages", stages, 1, MOST_STAGES)
        zero = cls(alpha=[0] * stages)
        return zero.with_entries({entry: entry.symbol for entry in zero.free_entries()})

    def _check_nodes(self, block: str, given: Mapping[Entry, sp.Expr]) -> None:
        sums = self.written(block)
        algebra = Algebra([*self._written.values(), *given.values()])
        judge = Judge(algebra)
        for entry, node in given.items():
            row_sum = sums[entry.row - 1]
            if not judge.holds(algebra.lift(node) - algebra.lift(row_sum)):
                raise InputError(
                    f"{entry} is {to_text(node)}, which is not the row sum of {NODES[block]}: "
                    f"row {entry.row} sums to {to_text(row_sum)}"
                )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Tableau is immutable; use replace() for a changed copy")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getattr__(self, block: str) -> sp.ImmutableMatrix:
        if block not in BLOCKS:
            raise AttributeError(f"a Tableau has no attribute {block!r}")
        self.__dict__[block] = sp.ImmutableMatrix(self.written(block)).applyfunc(face_value)
        return self.__dict__[block]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *BLOCKS})

    def entries(self) -> dict[Entry, sp.Expr]:
        """Every entry as it was written: rounded decimals are still marked as such."""
        return dict(self._written)

    def free_entries(self) -> list[Entry]:
        """The places that an explicit method may fill."""
        return [entry for entry in self._written if not entry.is_forced_zero(EXPLICIT)]

    def blocks(self) -> dict[str, list[Any]]:
        """The matrices and weights as they were written."""
        return {block: self.written(block) for block in (*MATRICES, *WEIGHTS)}

    def written(self, block: str) -> list[Any]:
        """One block as it was written: a list of entries, or of rows."""
        if block in NODES:
            return [sp.Add(*row) for row in self.written(NODES[block])]
        return rows_of(self._written, block, self.stages)

    @property
    def is_rounded(self) -> bool:
        return bool(decimals_in(self._written.values()))

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The free symbols, in natural order (c2 before c10)."""
        found = {s for value in self._written.values() for s in face_value(value).free_symbols}
        return tuple(
            sorted(found, key=lambda s: (s.name.rstrip("0123456789"), len(s.name), s.name))
        )

    def replace(self, **changes: Any) -> "Tableau":
        """A copy with other blocks or labels, given as to the constructor."""
        labels = ("name", "order", "source", "method_class", "constraints")
        fields: dict[str, Any] = {key: getattr(self, key) for key in labels}
        return Tableau(**{**fields, **self.blocks(), **changes})

    def with_entries(self, changes: Mapping[Any, Any], **labels: Any) -> "Tableau":
        """A copy with single entries changed, such as ``{"A1[3,1]": "342/491"}``."""
        by_name = {str(entry): entry for entry in self._written}
        blocks = self.blocks()
        for place, value in changes.items():
            if (entry := by_name.get(str(place).replace(" ", ""))) is None:
                raise InputError(
                    f"{quoted(place)} is not an entry of a {self.stages}-stage tableau"
                )
            if entry.column is None:
                blocks[entry.block][entry.row - 1] = value
            else:
                blocks[entry.block][entry.row - 1][entry.column - 1] = value
        return self.replace(**blocks, **labels)

    def subs(self, **values: Any) -> "Tableau":
        """A copy with values for some symbols. A broken constraint is an error."""
        bound = {s for constraint in self.constraints for s in constraint.difference.free_symbols}
        known = {s.name: s for s in (*self.symbols, *bound)}
        given = {}
        for name, value in values.items():
            if name not in known:
                raise unknown("symbol", name, known)
            with located(name):
                given[known[name]] = to_expression(value)
        constraints = []
        for constraint in self.constraints:
            constraints.append(constraint.subs(given))
            if constraints[-1].holds() is False:
                raise InputError(f"these values break the constraint {constraint}")
        changes = {}
        for entry, value in self._written.items():
            with located(entry):
                changes[entry] = substituted(value, given)
        return self.with_entries(changes, constraints=constraints)

    def to_dict(self, *, nodes: bool = False) -> dict[str, Any]:
        """The tableau file, with every block in full; the row sums too if ``nodes``."""
        labels = {
            "format": FORMAT,
            "name": self.name,
            "source": self.source,
            "class": self.method_class != CLASSES[0] and self.method_class,
            "order": self.order and list(self.order),
            "constraints": [constraint.to_source() for constraint in self.constraints],
        }
        file: dict[str, Any] = {key: value for key, value in labels.items() if value}
        for block in MATRICES:
            file[block] = [[to_source(value) for value in row] for row in self.written(block)]
        for block in (*WEIGHTS, *(NODES if nodes else ())):
            file[block] = [to_source(value) for value in self.written(block)]
        return file

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tableau):
            return NotImplemented
        return (self.stages, self.method_class) == (other.stages, other.method_class) and all(
            is_zero(value - other._written[entry]) for entry, value in self._written.items()
        )

    def __hash__(self) -> int:
        return hash((self.stages, self.method_class))

    def __repr__(self) -> str:
        return butcher_array.tableau_text(self)

    def _repr_markdown_(self) -> str:
        return butcher_array.tableau_markdown(self)


def _constraints(given: Any) -> tuple[Constraint, ...]:
    kept = []
    for item in items("constraints", given):
        with located("constraints"):
            constraint = item if isinstance(item, Constraint) else Constraint.parse(str(item))
            holds = constraint.holds()
            if holds is False:
                raise InputError(f"{constraint} is false")
        if holds is None:
            kept.append(constraint)
    # Inequations alone can always be met.
    if any(constraint.relation != "!=" for constraint in kept) and is_feasible(kept) is False:
        raise InputError("the constraints contradict each other: no real values meet them")
    return tuple(dict.fromkeys(kept))
