"""Chooses a tableau's class: the user's choice, else the file's, else one its blocks fit."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from conditions.bad_input import InputError, is_list
from conditions.blocks.definition import ClassDefinition
from conditions.classes import BUILT_IN, DEFAULT_CLASS
from conditions.classes.space_time import SPACE_TIME
from conditions.exact.parser import to_expression
from conditions.exact.rounding import face_value
from conditions.reports import listed, printable
from conditions.tableaux.tableau import Tableau, tableau_of
from conditions.wording import command, extending, reading_option
from srk_symbolic._readers.second_weights import SecondWeights, with_embedded

#: The keys and the layout of an ordinary Runge-Kutta method. No tableau is left in this class.
BUTCHER = replace(
    SPACE_TIME, name="Butcher", weights=("b",), explicit=("A",), layout=("c A", ". b")
)
_DRIVEN = {"AW": "A", "bW": "b"}
_NAMES_SHOWN = 12


@dataclass
class Remarks:
    """Warnings from reading one tableau, such as why its class was chosen and what was left out."""

    choice: str = ""
    unused: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)

    def sentences(self) -> list[str]:
        unused = f"left out, as no part of the tableau: {some(self.unused)}" if self.unused else ""
        return list(filter(None, [self.choice, unused, *self.others]))


def some(names: Iterable[str]) -> str:
    """Join names for a message, cutting long names and long lists short."""
    shown = [printable(name)[:24] for name in dict.fromkeys(names)]
    rest = len(shown) - _NAMES_SHOWN
    shown = shown if rest < 2 else [*shown[:_NAMES_SHOWN], f"{rest} more"]
    return listed(shown) if shown else ""


def is_blank(block: Any) -> bool:
    return all(value == 0 for value in _entries(block))


def _entries(block: Any, depth: int = 0) -> list[Any]:
    """The entries of a block, with None for an invalid one. Building the tableau reports it."""
    if is_list(block) and depth < 2:
        return [value for part in block for value in _entries(part, depth + 1)]
    try:
        return [block if hasattr(block, "free_symbols") else to_expression(block)]
    except InputError:
        return [None]


def _has(definition: ClassDefinition, names: Iterable[str]) -> bool:
    return {*names} <= {*definition.keys}


def in_class(
    blocks: Mapping[str, Any],
    labels: Mapping[str, Any],
    stated: ClassDefinition | None,
    override: ClassDefinition | None,
    remarks: Remarks,
    amended: Callable[[Tableau], Tableau] = lambda tableau: tableau,
    second: Mapping[str, SecondWeights] = {},
) -> Tableau:
    """Build a tableau in the user's class ``override``, the file's ``stated``, or one that fits.

    ``second`` has the embedded weights. ``amended`` adds whatever else the file gives.
    """
    chosen = override or stated
    if not stated and _is_butcher(blocks) and not _is_own(override, blocks):
        found = _from_butcher(blocks, labels, override, remarks)
        places = ("b", "bW") if _has(found.definition, _DRIVEN) else found.definition.weights[:1]
        second = dict.fromkeys(places, second["b"]) if [*second] == ["b"] else second
    elif override and _has(override, kept := _without_blanks(blocks, override)):
        found = tableau_of(override, kept, **labels)
    elif stated:
        found = tableau_of(stated, _without_blanks(blocks, stated), **labels)
    elif override and (not _classes_with(blocks) or blocks.keys() & {*override.times}):
        foreign = some(key for key in kept if key not in override.keys)
        raise InputError(f"the class {printable(override.name)} has no {foreign}")
    else:
        found = _recognised(blocks, labels, Remarks() if override else remarks, bool(override))
    found = amended(with_embedded(found, second, remarks.others))
    # This also marks the class as chosen, not assumed. Blocks that the class lacks must be zero.
    return found.replace(method_class=chosen) if chosen else found


def _without_blanks(blocks: Mapping[str, Any], definition: ClassDefinition) -> dict[str, Any]:
    return {k: block for k, block in blocks.items() if k in definition.keys or not is_blank(block)}


def _is_butcher(blocks: Mapping[str, Any]) -> bool:
    return "b" in blocks and _has(BUTCHER, blocks)


def _is_own(definition: ClassDefinition | None, blocks: Mapping[str, Any]) -> bool:
    """Whether a user's class calls its blocks A and b too."""
    return bool(definition and _has(definition, blocks) and not _has(definition, _DRIVEN))


def _from_butcher(
    blocks: Mapping[str, Any],
    labels: Mapping[str, Any],
    override: ClassDefinition | None,
    remarks: Remarks,
) -> Tableau:
    plain = tableau_of(BUTCHER, blocks, **labels)
    definition, given = override or DEFAULT_CLASS, plain.blocks()
    labels = {**labels, "constraints": plain.constraints}
    if _has(definition, [*given, *_DRIVEN]):
        remarks.choice = "read as a Butcher tableau driven by ΔW, with AW = A and bW = b"
        return tableau_of(definition, given | {k: given[v] for k, v in _DRIVEN.items()}, **labels)
    if definition.keys[0] not in definition.blocks or not (names := definition.drift_blocks):
        raise InputError(f"the class {printable(definition.name)} has no place for a plain A and b")
    remarks.choice = (
        f"read as the Butcher tableau of an ODE method, with no noise; {extending()} adds noise "
        f"stages to it, and {reading_option('method_class', SPACE_TIME.name)} uses its own "
        "coefficients for the noise too"
    )
    return tableau_of(definition, {names[0]: given["A"], names[1]: given["b"]}, **labels)


def _classes_with(blocks: Mapping[str, Any]) -> list[ClassDefinition]:
    """The classes that have all these blocks, or failing that, all the nonzero blocks."""
    ours = [d for d in BUILT_IN.values() if not d.variant]
    ours = [d for d in ours if not d.signature or blocks.keys() & {*d.signature}]
    return [d for d in ours if _has(d, blocks)] or [
        d for d in ours if _has(d, _without_blanks(blocks, d))
    ]


def _free_times(blocks: Mapping[str, Any], options: list[ClassDefinition]) -> list[ClassDefinition]:
    """The classes with free times, for a nonzero node that is given without its matrix.

    Such a node, like c1 in class SRA, cannot be a row sum, so it must be a block of its own.
    """
    return [
        definition
        for definition in options
        for node in definition.times
        if DEFAULT_CLASS.nodes.get(node, node) not in blocks
        and any(v is not None and face_value(v).is_nonzero for v in _entries(blocks.get(node, 0)))
    ]


def _recognised(
    blocks: Mapping[str, Any], labels: Mapping[str, Any], remarks: Remarks, any_will_do: bool
) -> Tableau:
    options = _classes_with(blocks)
    foreign = some(sorted(blocks.keys() - {*DEFAULT_CLASS.keys}))
    reason = f"the only one that has {foreign}"
    if timed := _free_times(blocks, options):
        options, reason = (
            timed,
            f"because it gives its own times {listed(timed[0].times)} for the noise",
        )
    elif DEFAULT_CLASS in options:
        return tableau_of(DEFAULT_CLASS, _without_blanks(blocks, DEFAULT_CLASS), **labels)
    if not options:
        others = some(name for name in blocks if _has(DEFAULT_CLASS, [name])) or "each other"
        raise InputError(
            f"no class has {foreign} beside {others}; {command('classes')} lists their blocks"
        )
    definition = options[0] if any_will_do else the_one(options, "these blocks")
    remarks.choice = f"read in the class {definition.name}, {reason}"
    return tableau_of(definition, _without_blanks(blocks, definition), **labels)


def the_one(options: list[ClassDefinition], what: str) -> ClassDefinition:
    if len(options) > 1:
        names = listed(definition.name for definition in options)
        raise InputError(
            f"the classes {names} each have {what}; name one with {reading_option('method_class')}"
        )
    return options[0]
