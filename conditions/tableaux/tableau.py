"""A class of methods with values for its blocks: the extended Butcher tableau."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from conditions.bad_input import InputError, items, label, located, quoted, unknown, whole_number
from conditions.blocks.definition import Blocks, ClassDefinition
from conditions.blocks.entries import (
    MOST_STAGES,
    Entry,
    map_blocks,
    read_blocks,
    read_vector,
    rows_of,
    set_entry,
)
from conditions.classes import BUILT_IN, DEFAULT_CLASS, class_for
from conditions.exact.constraint import Constraint, substituted, symbols_in
from conditions.exact.notation import to_source, to_text
from conditions.exact.parser import to_expression
from conditions.exact.rounding import (
    ROUNDED_DIGITS,
    Rounded,
    decimals_in,
    face_value,
)
from conditions.exact.zero_test import is_zero
from conditions.reports import counted, markdown_text, printable, wrapped
from conditions.steps.listing import step_text
from conditions.steps.method import Method, claims
from conditions.steps.step import Step
from conditions.steps.tables import possible
from conditions.tableaux.butcher_array import ButcherArray
from conditions.tableaux.checks import node_equations, open_constraints, require_used
from conditions.tableaux.embedded import KEY, embedded_latex, read_embedded
from conditions.tableaux.stored_class import class_data, class_from_data

FORMAT = "srk-tableau/1"
LABELS = ("name", "order", "strong", "structure", "source", "constraints")


class Tableau(Method):
    """The coefficients of a method in some class, by default the paper's. It is immutable.

    The blocks and the nodes are attributes, as exact SymPy matrices. Two tableaux are equal when
    their class and coefficients are, whatever their names and embedded weights.

    Args:
        name: Its name; by default none.
        order: The (deterministic, weak) order that it claims; by default none.
        source: Where it comes from, as text.
        constraints: Relations that its symbols must meet, such as "x > 0".
        strong: The strong order that it claims; by default none.
        structure: The noise that the claims are for: "constant", "additive", "scalar", "diagonal",
            "commutative" or "general". By default it is general, or what the class is meant for.
        method_class: The name of a built-in class, or a :class:`MethodClass`; by default "2009".
        embedded: The weights of a second method with the same stages, by their names. The attribute
            is that method as a tableau, or None.
        **blocks: The matrices and weights, as lists or arrays of numbers or of expressions in
            strings, whose other names are real symbols. The first weights, ``alpha`` in most
            classes, set the number of stages. An omitted block is zero, and a short row is padded
            with zeros. Nodes such as ``c0`` must be the row sums; beside symbols they become
            constraints.

    Attributes:
        stages: The number of stages.
        calculus: That of its class: "ito" or "stratonovich".
        describe: The function that builds its step, as a :class:`Method` has one.

    Raises:
        InputError: For an unknown block, a wrong shape, or an entry that is no real number.

    Example:
        >>> heun = Tableau(alpha=["1/2", 0.5], A0=[[], [1]], beta1=[1], name="Heun")
        >>> heun.stages, heun.A0[1, 0], list(heun.c0)
        (2, 1, [0, 1])
    """

    definition: ClassDefinition
    method_class: str
    stages: int
    _written: dict[Entry, sp.Expr]  # the entries, with decimals made exact if all are short
    _typed: dict[Entry, sp.Expr]  # the entries before those short decimals were made exact
    _embedded: dict[Entry, sp.Expr]  # the embedded weights, kept like ``_typed``
    _is_chosen: bool  # False if the class is the default only because none was named
    _is_from_code = False
    _steps: dict[str, Step]

    def __init__(
        self,
        *,
        name: str = "",
        order: Sequence[float] | None = None,
        source: str = "",
        method_class: str | ClassDefinition = DEFAULT_CLASS.name,
        constraints: Iterable[Constraint | str] = (),
        strong: float | None = None,
        structure: str | None = None,
        embedded: Mapping[str, Any] | None = None,
        **blocks: Any,
    ) -> None:
        labels = dict(
            zip(LABELS, (name, order, strong, structure, source, constraints), strict=True)
        )
        definition = class_for(method_class)
        if embedded is not None:  # A user's class may have a block of this name.
            (blocks if KEY in definition.blocks else labels)[KEY] = embedded
        self._fill(definition, blocks, labels)

    def _fill(
        self, definition: ClassDefinition, given: Mapping[str, Any], labels: Mapping[str, Any]
    ) -> None:
        definition, given = definition.unpacked(given)
        blocks = {key: value for key, value in given.items() if key not in definition.nodes}
        stages, written = read_blocks(
            blocks, definition.weights, definition.explicit, definition.full, definition.scalars
        )
        second, decimals = labels.get(KEY), decimals_in(written.values())
        is_exact = all(d.digits < ROUNDED_DIGITS and type(d) is Rounded for d in decimals)
        self.__dict__.update(
            definition=definition,
            method_class=definition.name,
            calculus=definition.calculus,
            name=label("name", labels.get("name", "")),
            source=label("source", labels.get("source", "")),
            stages=stages,
            _typed=written,
            _written={e: face_value(v) for e, v in written.items()} if is_exact else written,
            _embedded={} if second is None else read_embedded(definition, second, stages),
            _is_chosen=definition != DEFAULT_CLASS,
            _steps={},
            **claims(*map(labels.get, ("order", "strong", "structure"))),
        )
        definition.check(self.blocks())
        constraints = items("constraints", labels.get("constraints", ()))
        for block in (block for block in definition.nodes if block in given):
            nodes = read_vector(block, given[block], stages, definition.weights[0])
            constraints += node_equations(definition.nodes[block], nodes, self._written)
        self.__dict__["constraints"] = open_constraints(constraints)

    @classmethod
    def symbolic(
        cls, stages: int, method_class: str | ClassDefinition = DEFAULT_CLASS.name
    ) -> "Tableau":
        """Make the general explicit tableau, with an unknown such as ``A0_21`` in every free place.

        Args:
            stages: The number of stages.
            method_class: The class or its name; by default "2009".
        """
        definition = class_for(method_class)
        return tableau_of(
            definition, definition.general(whole_number("stages", stages, 1, MOST_STAGES))
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Tableau is immutable; use replace() for a changed copy")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getattr__(self, block: str) -> sp.ImmutableMatrix:
        definition = self.__dict__.get("definition")
        if definition is None or block not in (*definition.blocks, *definition.nodes):
            raise AttributeError(f"this Tableau has no attribute {block!r}")
        self.__dict__[block] = sp.ImmutableMatrix(self.written(block)).applyfunc(face_value)
        return self.__dict__[block]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.definition.blocks, *self.definition.nodes})

    @cached_property
    def describe(self) -> Any:  # type: ignore[override]
        return self.definition.member(self.blocks()).describe

    def step(self, noise_model: str = "paired") -> Step:
        """Build the step as data, which the expansion, the simulation and the exports all read.

        Args:
            noise_model: The variables that stand for mixed integrals, in classes that have the
                choice: "paired" (the default), "published", or "no-areas".
        """
        if noise_model not in self._steps:
            require_used(self.definition, self.implicit_entries(), self.stages)
            self._steps[noise_model] = super().step(noise_model)
        return self._steps[noise_model]

    @cached_property
    def embedded(self) -> "Tableau | None":
        if KEY in self.definition.blocks:
            return self.__getattr__(KEY)
        if not self._embedded:
            return None
        name = f"{self.name}, embedded" if self.name else ""
        labels = {"name": name, "order": None, "strong": None, KEY: None}
        return self._changed(self._typed_blocks() | self._second(), labels)

    def _second(self) -> Blocks:
        names = dict.fromkeys(entry.block for entry in self._embedded)
        return {name: rows_of(self._embedded, name, self.stages) for name in names}

    def entries(self) -> dict[Entry, sp.Expr]:
        """Every entry as it was written: rounded decimals are still marked as such."""
        return dict(self._written)

    def free_entries(self) -> list[Entry]:
        """The places that an explicit method may fill."""
        return self.definition.free_entries(self.stages)

    def implicit_entries(self) -> list[Entry]:
        """The entries that an explicit method may not have."""
        filled = (entry for entry, value in self._written.items() if value is not sp.S.Zero)
        return [entry for entry in filled if entry.is_implicit(self.definition.explicit)]

    def blocks(self, *, nodes: bool = False) -> Blocks:
        """Give the matrices and weights by name, as lists of the entries as they were written.

        Args:
            nodes: Whether to include the row sums; by default not.
        """
        names = (*self.definition.blocks, *(self.definition.nodes if nodes else ()))
        return {block: self.written(block) for block in names}

    def written(self, block: str) -> list[Any]:
        """Give one block as it was written: a list of entries, or of rows.

        Args:
            block: The name of a block, or of nodes such as "c0".
        """
        if block in self.definition.nodes:
            return [sp.Add(*row) for row in self.written(self.definition.nodes[block])]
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
        """Make a copy with other blocks or labels.

        Args:
            **changes: The new values, as the constructor takes them.
        """
        return self._changed(self._typed_blocks(), changes)

    def _labels(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in LABELS} | {KEY: self._second()}

    def _typed_blocks(self) -> Blocks:
        return {name: rows_of(self._typed, name, self.stages) for name in self.definition.blocks}

    def _changed(self, blocks: Blocks, changes: dict[str, Any]) -> "Tableau":
        definition, is_chosen = self.definition, self._is_chosen or "method_class" in changes
        same: list[object] = [definition, definition.name]
        if definition.size:  # The definition is one size of the built-in class of this name.
            same.append(BUILT_IN.get(definition.name))
        if (wanted := changes.pop("method_class", definition)) not in same:
            definition = class_for(wanted)
            for entry, value in self._written.items():
                if (
                    entry.block not in definition.blocks
                    and entry.block not in changes
                    and value != 0
                ):
                    raise InputError(
                        f"{entry} is {to_text(value)}, but the class {printable(definition.name)} "
                        f"has no {entry.block}"
                    )
            blocks = {key: block for key, block in blocks.items() if key in definition.blocks}
        labels = self._labels()
        second = labels.pop(KEY)
        keys = (key for key in (*LABELS, KEY) if key in changes and key not in definition.blocks)
        labels |= {key: changes.pop(key) for key in keys}
        changed = tableau_of(definition, blocks | changes, **labels)
        if KEY not in labels and changed.stages == self.stages:  # Resizing drops embedded weights.
            second = {n: v for n, v in second.items() if n in definition.blocks or any(v)}
            changed.__dict__["_embedded"] = read_embedded(changed.definition, second, self.stages)
        changed.__dict__.update(_is_chosen=is_chosen, _is_from_code=self._is_from_code)
        return changed

    def with_entries(
        self, changes: Mapping[Any, Any] | tuple[str, Any], **labels: Any
    ) -> "Tableau":
        """Make a copy with single entries changed.

        Args:
            changes: The new values by their places, counting from 1, as in ``{"A1[3,1]":
                "342/491"}``. It may also be one of a verdict's ``repairs``.
            **labels: Further changes, as :meth:`replace` takes them.
        """
        if isinstance(changes, tuple) and len(changes) == 2 and isinstance(changes[0], str):
            changes = dict([changes])
        if not hasattr(changes, "items"):
            raise InputError(
                'expected values by their places, as in {"A0[2,1]": 1}, or a single repair; '
                "a verdict's repairs are alternatives, so pick one"
            )
        by_name = {str(entry): entry for entry in self._written}
        blocks = self._typed_blocks()
        for place, value in changes.items():
            if (entry := by_name.get(str(place).replace(" ", ""))) is None:
                raise InputError(
                    f"{quoted(place)} is not an entry of a {self.stages}-stage tableau; places "
                    f"count from 1, as in {next(iter(by_name))}"
                )
            set_entry(blocks, entry, value)
        return self._changed(blocks, labels)

    def subs(self, **values: Any) -> "Tableau":
        """Make a copy with values for some symbols. A broken constraint is an error.

        Args:
            **values: A number or an expression, by the name of each symbol.
        """
        in_second = (s for value in self._embedded.values() for s in face_value(value).free_symbols)
        known = {s.name: s for s in (*self.symbols, *in_second, *symbols_in(self.constraints))}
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
        with located(KEY):
            second = map_blocks(lambda value: substituted(value, given), self._second())
        pair = {KEY: second} if second else {}
        return self.with_entries(changes, constraints=constraints, **pair)

    @property
    def is_built_in(self) -> bool:
        """Whether the class is built in, so that its name is enough to find it."""
        return BUILT_IN.get(self.method_class) == self.definition

    @cached_property
    def _class_data(self) -> dict[str, Any] | None:
        if self.is_built_in or self.definition.size:
            return self.definition.size or None
        return class_data(self.definition, self.blocks())

    def file_labels(self) -> dict[str, Any]:
        """The keys of the tableau file that are not blocks."""
        labels = {
            "format": FORMAT,
            "name": self.name,
            "source": self.source,
            "class": self.definition != DEFAULT_CLASS and self.method_class,
            "order": self.order and list(self.order),
            "strong": self.strong,
            "structure": self.structure,
            "constraints": [constraint.to_source() for constraint in self.constraints],
            "definition": self._class_data,
        }
        return {key: value for key, value in labels.items() if value}

    def to_file(self, *, nodes: bool = False) -> dict[str, Any]:
        """Give the keys of the tableau file, with every block in full.

        Args:
            nodes: Whether to include the row sums; by default not.
        """
        return self.with_labels(map_blocks(to_source, self.blocks(nodes=nodes)))

    def with_labels(self, blocks: Blocks, **more: Any) -> dict[str, Any]:
        """Give the keys of a tableau file whose entries are written in some other way.

        Args:
            blocks: The blocks, with a text for each entry.
            **more: Further keys, such as ``embedded`` with the texts for those weights.
        """
        second = more.pop(KEY, None) or map_blocks(to_source, embedded_blocks(self))
        labels = self.file_labels() | more
        if self.definition.size:  # The packed blocks already give the size.
            del labels["definition"]
        return labels | self.definition.packed(blocks) | ({KEY: second} if second else {})

    def to_dict(self, *, nodes: bool = False) -> dict[str, Any]:
        """Give the keys of the tableau file. Outside the paper's class they also spell out the
        step.

        Args:
            nodes: Whether to include the row sums; by default not.
        """
        if self.definition == DEFAULT_CLASS:
            return self.to_file(nodes=nodes)
        labels = {"name": self.name, "source": self.source, "order": None}
        step = {"calculus": self.calculus, "step": step_text(self.step())}
        file = self.to_file(nodes=nodes)
        return file | {key: value for key, value in labels.items() if key not in file} | step

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a user's class as data, since its function may not exist where it is loaded."""
        stored = None if self.is_built_in else self._class_data or self.definition
        return _unpickled, (self.method_class, stored, self._typed_blocks(), self._labels())

    def __deepcopy__(self, memo: object) -> "Tableau":
        return self

    def __copy__(self) -> "Tableau":
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tableau):
            return NotImplemented
        return (
            (self.stages, self.method_class) == (other.stages, other.method_class)
            and (
                self.definition == other.definition
                or (self._class_data is not None and self._class_data == other._class_data)
            )
            and all(
                is_zero(value - other._written[entry]) for entry, value in self._written.items()
            )
        )

    def __hash__(self) -> int:
        return hash((self.stages, self.method_class))

    def array(self) -> ButcherArray:
        return ButcherArray(self.definition, self.blocks(nodes=True))

    def _heading(self) -> str:
        facts = [f"{key} {value}" for key, value in self.definition.size.items()]
        facts = facts or [counted(self.stages, "stage")]
        if self.definition != DEFAULT_CLASS:
            facts.append(f"class {printable(self.method_class)}")
        if self.implicit_entries():
            facts.append("implicit")
        return ", ".join(facts + self._claims())

    def __repr__(self) -> str:
        parts = [wrapped(f"{printable(self.name) or 'Tableau'}: {self._heading()}")]
        parts.append(self.array().text())
        if second := embedded_blocks(self):
            lines = (f"{name} = ({', '.join(map(to_text, row))})" for name, row in second.items())
            parts.append("\n".join(wrapped(f"embedded {line}", hanging="    ") for line in lines))
        if self.constraints:
            parts.append(wrapped("where " + ", ".join(map(str, self.constraints)), hanging="  "))
        return "\n\n".join(parts)

    def _repr_markdown_(self) -> str:
        parts = [
            f"**{markdown_text(self.name) or 'Tableau'}**: {markdown_text(self._heading())}",
            f"$$\\small {self.array().latex(partial_rule=False)}$$",
        ]
        if self._embedded:
            parts.append(embedded_latex(embedded_blocks(self)))
        if self.constraints:
            parts.append("where " + ", ".join(f"${c.to_latex()}$" for c in self.constraints))
        return "\n\n".join(parts)


def tableau_of(definition: ClassDefinition, blocks: Mapping[str, Any], **labels: Any) -> Tableau:
    """Make a tableau from separate blocks and labels, since a user's block may have any name."""
    tableau = object.__new__(Tableau)
    tableau._fill(definition, blocks, labels)
    return tableau


def _unpickled(name: str, stored: Any, blocks: Blocks, labels: dict[str, Any]) -> Tableau:
    definition = class_from_data(name, stored) if isinstance(stored, dict) else stored
    return tableau_of(definition or class_for(name), blocks, **labels)


def embedded_blocks(tableau: Tableau) -> Blocks:
    """The weights that the second method was given, as they were written. There may be none."""
    second = tableau.embedded if tableau._embedded else None
    return {name: second.written(name) for name in tableau._second()} if second else {}


def with_possible_chances(tableau: Tableau) -> Tableau:
    """The tableau with added constraints that keep its probabilities from being negative."""
    if not tableau.symbols or tableau.definition.published:
        return tableau
    needed = possible(tableau.step().tables())
    return tableau.replace(constraints=[*tableau.constraints, *needed]) if needed else tableau
