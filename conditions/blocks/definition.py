"""A class of methods as data: its blocks, how they are laid out, and the step that they fill."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from conditions.bad_input import InputError, items, label, quoted, unknown, whole_number
from conditions.blocks.condition import Condition
from conditions.blocks.entries import MOST_STAGES, Entry, places, rows_of
from conditions.steps.builder import StepBuilder
from conditions.steps.method import (
    CALCULI,
    HIGHEST_STRONG,
    Method,
    Specimen,
    checked_structure,
    checked_weak,
    in_halves,
)
from conditions.steps.step import Combination, Kind

Blocks: TypeAlias = dict[str, list[Any]]  # each a list of entries, or of rows

BLANK = "."


class JuliaStruct(NamedTuple):
    """A struct of a Julia package whose first fields are the nodes and blocks of a class.

    ``usage`` is a call that takes the struct's fields, with {} in their place. ``last_fields``
    sets those that are not coefficients.
    """

    title: str
    usage: str
    last_fields: str


@dataclass(frozen=True, eq=False, repr=False)
class ClassDefinition:
    """A class of methods. See :class:`MethodClass` for the fields that users give.

    Attributes:
        published: A numbered list of sufficient conditions, where we keep one.
        caveat: A note that a verdict adds when all the published conditions hold.
        variant: Whether it has the blocks of another class, so that it is only ever chosen by name.
        restricted: Whether it is defined for its structure of noise alone.
        signature: The blocks that set the class apart, if its other blocks have common names. A
            file that names no class is read in this class only if it has one of these blocks.
        scalars: The names of the blocks that have one entry.
    """

    name: str
    describe: Callable[[StepBuilder, Any], Any]
    _: KW_ONLY
    weights: Sequence[str]
    explicit: Sequence[str] = ()
    full: Sequence[str] = ()
    calculus: str = "ito"
    order: float = 2
    strong: float | None = None
    structure: str = "general"
    fewest_stages: int = 1
    layout: Sequence[str] = ()
    source: str = ""
    published: Sequence[Condition] = ()
    caveat: str = ""
    variant: bool = False
    restricted: bool = False
    signature: Sequence[str] = ()
    scalars: Sequence[str] = ()
    _julia_struct: JuliaStruct | None = None

    def __post_init__(self) -> None:
        label("name", self.name)
        label("source", self.source)
        for key in ("weights", "explicit", "full", "layout"):
            for text in items(key, getattr(self, key)):
                label(f"each of {key}", text)
        if not self.weights or len({*self.blocks, "stages", "name"}) != len(self.blocks) + 2:
            raise InputError("a class needs weights, and a name of its own for each block")
        if not all(name.isidentifier() for name in self.blocks):
            raise InputError("the name of a block must be a Python identifier")
        if self.calculus not in tuple(CALCULI):
            raise unknown("calculus", self.calculus, CALCULI)
        self.__dict__.update(
            order=checked_weak(self.order, checked_structure(self.structure)),
            strong=None
            if self.strong is None
            else in_halves("strong", self.strong, HIGHEST_STRONG),
            structure=checked_structure(self.structure),
        )
        whole_number("fewest_stages", self.fewest_stages, 1, MOST_STAGES)
        self._check_layout()

    @cached_property
    def matrices(self) -> tuple[str, ...]:
        return tuple(sorted([*self.explicit, *self.full]))

    @cached_property
    def blocks(self) -> tuple[str, ...]:
        return (*self.matrices, *self.weights, *self.scalars)

    @cached_property
    def grid(self) -> list[list[str]]:
        """The layout as equally long rows of names, with "" for a blank."""
        rows = [row.split() for row in self.layout]
        rows = rows or [[BLANK, *names] for names in (self.matrices, self.weights) if names]
        width = max(map(len, rows))
        return [["" if n == BLANK else n for n in row] + [""] * (width - len(row)) for row in rows]

    @cached_property
    def bands(self) -> list[list[str]]:
        """The rows of the layout that have a line for each stage. The weights come below them."""
        return [
            row
            for row in self.grid
            if row[0] not in ("", *self.scalars) or set(row) & set(self.matrices)
        ]

    @cached_property
    def nodes(self) -> dict[str, str]:
        """For each vector of nodes in the layout, the matrix whose row sums it holds."""
        return {row[0]: row[1] for row in self.bands if row[0] and row[0] not in self.blocks}

    @cached_property
    def times(self) -> tuple[str, ...]:
        """The blocks in the layout's first column: stage times that are free coefficients."""
        return tuple(row[0] for row in self.bands if row[0] in self.weights)

    def _check_layout(self) -> None:
        if len(self.grid[0]) < 2:
            raise InputError("layout needs a column for the nodes, and one or more beside it")
        shown = [name for row in self.grid for name in row if name]
        if sorted(shown) != sorted([*self.blocks, *self.nodes]):
            raise InputError(f"layout must name each block once, and has {quoted(shown, 200)}")
        inside = {name for row in self.bands for name in row[1:] if name}
        if inside != set(self.matrices) or self.grid[: len(self.bands)] != self.bands:
            raise InputError(
                "layout must have the matrices in rows of their own, above the weights"
            )
        if not all(name.isidentifier() and matrix for name, matrix in self.nodes.items()):
            raise InputError("in layout, nodes need a plain name and a matrix beside them")

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that hold the coefficients in a file. Every file has the first key."""
        return tuple(dict.fromkeys((self.weights[0], *self.blocks, *self.nodes)))

    def unpacked(self, given: Mapping[str, Any]) -> tuple["ClassDefinition", Mapping[str, Any]]:
        """Give the class and the blocks that a file holds. A class may come in several sizes.

        Args:
            given: The file's keys for its coefficients.
        """
        return self, given

    def packed(self, blocks: Blocks) -> dict[str, Any]:
        """Give the keys of a JSON file for these blocks.

        Args:
            blocks: The blocks by name.
        """
        return blocks

    def _packed_parts(self, given: Mapping[str, Any]) -> list[Any] | None:
        """The nested records, such as outcomes, if ``given`` is a packed member; else None."""
        return None

    def of_size(self, size: Mapping[str, Any]) -> "ClassDefinition":
        """Give one size of a class that comes in several.

        Args:
            size: What the attribute ``size`` of that class is to be.
        """
        raise InputError(f"the class {self.name} has no sizes")

    @property
    def size(self) -> dict[str, Any]:
        """What ``of_size`` needs besides the name, if anything."""
        return {}

    def check(self, blocks: Blocks) -> None:
        """Refuse blocks that are no member of the class.

        Args:
            blocks: The blocks by name.
        """

    def entries(self, stages: int) -> list[Entry]:
        """List every place in a tableau.

        Args:
            stages: The number of stages.
        """
        return places(stages, self.matrices, self.weights, self.scalars)

    def free_entries(self, stages: int) -> list[Entry]:
        """List the places that an explicit member may fill.

        Args:
            stages: The number of stages.
        """
        return [entry for entry in self.entries(stages) if not entry.is_implicit(self.explicit)]

    def filled(self, stages: int, values: Mapping[Entry, sp.Expr]) -> Blocks:
        """Make blocks that are zero but for some entries.

        Args:
            stages: The number of stages.
            values: Those entries, by their places.
        """
        entries = dict.fromkeys(self.entries(stages), sp.S.Zero) | dict(values)
        return {name: rows_of(entries, name, stages) for name in self.blocks}

    def general(self, stages: int, also: Iterable[Entry] = ()) -> Blocks:
        """Make blocks with an unknown in each free place.

        Args:
            stages: The number of stages.
            also: Further places that get an unknown.
        """
        return self.filled(stages, {e: e.symbol for e in (*self.free_entries(stages), *also)})

    def member(self, blocks: Blocks) -> Method:
        """Make the bare method that has these coefficients.

        Args:
            blocks: Every block in full, by name.
        """
        describe = partial(_describe_member, self, blocks)
        return Specimen(self.name, describe, calculus=self.calculus)

    @cached_property
    def drift_blocks(self) -> tuple[str, str] | None:
        """The matrix and the weights of the Runge-Kutta method that is left without noise, if the
        step is one."""

        def drift_terms(body: Combination) -> dict[Any, sp.Expr]:
            return {t.node: c * t.draws for t, c in body.terms.items() if t.node.kind is Kind.DRIFT}

        try:
            blocks = self.general(3)
            final = drift_terms(self.member(blocks).step().increment)
        except (InputError, IndexError):  # The class does not take three stages.
            return None
        by_weight = {weight: node for node, weight in final.items()}
        for weights in (name for name in self.weights if set(blocks[name]) == set(by_weight)):
            nodes = [by_weight[weight] for weight in blocks[weights]]
            for matrix in self.explicit:
                rows = (dict(zip(nodes[:i], blocks[matrix][i], strict=False)) for i in range(3))
                if len(final) == 3 and [drift_terms(node.body) for node in nodes] == list(rows):
                    return matrix, weights
        return None

    def _identity(self) -> tuple[Any, ...]:
        """The fields that equality compares: all that a file stores, as caches key on the class."""
        shape = tuple(self.explicit), self.blocks, tuple(self.layout), self.fewest_stages
        goal = self.calculus, self.order, self.strong, self.structure
        return self.name, self.describe, self.source, shape, goal

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClassDefinition) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((self.name, self.blocks))


def _describe_member(definition: ClassDefinition, blocks: Blocks, step: StepBuilder) -> Any:
    stages = len(blocks[definition.weights[0]])
    return definition.describe(step, SimpleNamespace(stages=stages, **blocks))
