"""Which scopes and records of a file are tableaux, and how surely each is meant as one."""

import re
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from conditions.classes import BUILT_IN, DEFAULT_CLASS
from conditions.tableaux.embedded import KEY
from srk_symbolic._readers.names import Keys, keys_like
from srk_symbolic._readers.recognition import BUTCHER, is_blank, some
from srk_symbolic._readers.source.finding import spellings
from srk_symbolic._readers.source.finding.blocks import as_lists
from srk_symbolic._readers.source.finding.diffrax_form import is_diffrax
from srk_symbolic._readers.source.values import Record, is_array, is_scalar, is_symbol

_NO_NAME = re.compile(r"_?(.?|tab|tbl|self|table|tableau|coeffs|coefficients|out|result)")


class Sureness(IntEnum):
    """How surely a group is a tableau. Unless the user names one, only the surest are picked."""

    STOCHASTIC = 0
    ORDINARY = 1  # A and b might also be a linear system.
    FAINT = 2  # It has only a lone alpha, or no numbers at all.
    HEADLESS = 3  # It has coefficients, but lacks the first weights (alpha or b).


class Group(NamedTuple):
    values: Record
    rank: Sureness


def packed_parts(values: Record) -> list[object] | None:
    """The nested records, such as a random tableau's outcomes, if the class has such a form."""
    found = (definition._packed_parts(values) for definition in BUILT_IN.values())
    return next((parts for parts in found if parts is not None), None)


def starts_anew(name: str, assigned: set[str]) -> bool:
    """Whether assigning ``name`` replaces a block of a finished tableau, and so starts another."""
    if name not in assigned or re.fullmatch(r"[abc]\d", name):  # a1 or c2 is often a helper.
        return False
    stochastic, ordinary = keys_like(DEFAULT_CLASS), keys_like(BUTCHER)
    if not (stochastic.key_for(name) or ordinary.key_for(name)):
        return False
    present = {keys.key_for(other) for keys in (stochastic, ordinary) for other in assigned}
    if present & {"alpha", "beta1"}:
        return "beta1" in present and stochastic.key_for(name) in stochastic.blocks
    return {"A", "b"} <= present and ordinary.key_for(name) in ordinary.blocks


class Finder:
    """Finds the groups that are tableaux. ``classes`` are those named by the file or the user."""

    def __init__(self, classes: list[ClassDefinition], check_time: Callable[[], None]) -> None:
        self._check_time = check_time
        #: Groups with the name of first weights and little else, such as a lone alpha.
        self.passed_over: list[Record] = []
        self._classes: list[ClassDefinition | None] = [*classes, None]

    def groups(self, scopes: list[tuple[Record, list[Record]]]) -> list[Group]:
        everything = [values for scope, made in scopes for values in (scope, *made)]
        pieces = {id(piece) for values in everything for piece in self._take_in_pieces(values)}
        used = self._used(everything)
        found: list[Group] = []
        for scope, made in scopes:
            records = [record for record in made if id(record) not in pieces]
            # A function's variables can be used only there, but top-level ones in any function.
            own = self._used([scope, *made]) if scope.name else used
            found += self._of_scope(scope, records, own)
        has_sure = any(group.rank < Sureness.FAINT for group in found)
        self.passed_over = [
            g.values
            for g in found
            if g.rank == Sureness.FAINT and not self._is_worth_naming(g.values, has_sure)
        ]
        found = [g for g in found if not any(g.values is faint for faint in self.passed_over)]
        return _distinct(sorted(self._joined(found), key=lambda group: group.values.line))

    def _joined(self, groups: list[Group]) -> Iterator[Group]:
        """The groups. A tableau is marked as flawed if more blocks are set in another function."""
        whole = {group.values.name: group.values for group in groups if group.rank < Sureness.FAINT}
        for group in groups:
            part, rest = group.values, whole.get(group.values.name)
            if group.rank != Sureness.HEADLESS or rest is None:
                yield group
            elif apart := [name for name in spellings.stray(part, ()) if name not in rest]:
                place = f"line {part.line}: {some(apart)}"
                rest.flaw = InputError(f"{place}: not set in the same function as the other blocks")

    def _used(self, records: list[Record]) -> set[str]:
        """The names that went into some tableau, and so need not be reported as stray arrays."""
        found = set[str]()
        for record in records:
            is_tableau = "b_sol" in record or "weights" in record or self._keys(record)
            found |= record.behind(record.uses if is_tableau else ())
        return found | {name for record in records for name in record.behind(found)}

    def _keys(self, values: Record) -> Keys | None:
        return next(filter(None, (spellings.keys_for(values, c) for c in self._classes)), None)

    def _coefficients(self, values: Record) -> list[str]:
        return spellings.coefficients(values, self._keys(values) or keys_like(DEFAULT_CLASS))

    def _rank(self, values: Record) -> Sureness | None:
        self._check_time()
        if is_diffrax(values):
            return Sureness.STOCHASTIC if "coeffs_w" in values else Sureness.ORDINARY
        if packed_parts(values) is not None:
            return Sureness.STOCHASTIC
        if not (keys := self._keys(values)):
            return None
        names = spellings.coefficients(values, keys)
        written = [values[name] for name in names if not isinstance(values[name], InputError)]
        firsts = [n for n in names if spellings.block_of(n, keys) == keys.leading[0]]
        is_lone = len(names) == 1 and not any(map(is_array, written))
        if values.is_type and all(is_blank(values[name]) for name in firsts):
            return Sureness.FAINT  # The type only declares the blocks.
        is_empty = all(is_symbol(v) or is_blank(as_lists(v)) for v in written)
        is_meant = values.is_sequel or any(getattr(values[n], "is_lost", False) for n in firsts)
        if (is_lone or is_empty) and not is_meant:
            return Sureness.FAINT
        blocks = {spellings.block_of(name, keys) for name in names}
        return Sureness.ORDINARY if blocks <= {*BUTCHER.keys} else Sureness.STOCHASTIC

    def _of_scope(self, scope: Record, records: list[Record], used: set[str]) -> list[Group]:
        ranks = [(record, self._rank(record)) for record in records]
        groups = [Group(record, rank) for record, rank in ranks if rank is not None]
        if (own := self._rank(scope)) is not None:
            groups = self._beside_variables(Group(scope, own), groups)
        best = [group for group in groups if group.rank < Sureness.FAINT] or groups
        if len(best) == 1 and _NO_NAME.fullmatch((only := best[0].values).name):
            only.name = scope.name or only.name
            if own is not None and isinstance(scope.get("name"), str):
                only.setdefault("name", scope["name"])
        for values, rank in [(scope, own), *ranks]:
            if rank is None and (stray := spellings.stray(values, used if values is scope else ())):
                values.name = values.name or some(stray[:3])
                groups.append(
                    Group(values, Sureness.STOCHASTIC if values.is_sequel else Sureness.HEADLESS)
                )
        return groups

    def _beside_variables(self, variables: Group, records: list[Group]) -> list[Group]:
        """Choose between a scope's variables and the records made of them, so none counts twice."""
        scope, names = variables.values, set(self._coefficients(variables.values))
        sure = [g.values for g in records if g.rank <= max(variables.rank, Sureness.ORDINARY)]
        taken = {name for values in sure for uses in values.uses.values() for name in uses}
        indirect = scope.behind(taken) - taken
        taken |= indirect
        if not taken or not taken >= names & scope.uses.keys():
            others = (g for g in records if not {*self._coefficients(g.values)} <= names & taken)
            return [*others, variables]
        if len(sure) == 1:  # Copy in the scope's nodes, to check them even if the record has none.
            keys = keys_like(DEFAULT_CLASS)
            nodes = (n for n in scope if keys.key_for(n) in keys.nodes and n not in taken)
            sure[0].update({n: scope[n] for n in nodes if is_array(scope[n]) and n not in sure[0]})
        left = [n for n in scope.uses if n not in taken and _is_spare(n, scope.get(n))]
        left += sorted(name for name in names & indirect if is_array(scope[name]))
        for values in sure if left else ():
            values.remarks = [*values.remarks, f"assigned, but not passed on: {some(left)}"]
        return records

    def _is_worth_naming(self, values: Record, has_sure: bool) -> bool:
        """Whether to list this faint group. Names only unpacked from an argument are no tableau."""
        names = {*self._coefficients(values), *filter(spellings.is_foreign_block, values)}
        failed = [n for n in names if isinstance(values[n], InputError)]
        sources = (values.uses.get(name, set()) - {name} for name in failed)
        is_unpacked = all(uses and uses <= values.parameters for uses in sources)
        has_arrays = not has_sure and not values.is_type and any(is_array(values[n]) for n in names)
        return has_arrays or (
            bool(failed) and not is_unpacked and (len(names) > 1 or bool(values.flaw))
        )

    def _take_in_pieces(self, values: Record) -> Iterator[Record]:
        """Yield the inner records that are parts of this tableau. Split blocks are merged in."""
        inner = [
            item for item in values.values() if isinstance(item, Record) and item is not values
        ]
        self._check_time()
        if is_diffrax(values):
            yield from inner
        elif (packed := packed_parts(values)) is not None:
            yield from (item for item in packed if isinstance(item, Record))
        elif inner:
            if isinstance(second := values.get(KEY), Record) and self._keys(values):
                inner = [item for item in inner if item is not second]
                yield second
            keys = keys_like(DEFAULT_CLASS)
            parts = [part for part in (values, *inner) if spellings.coefficients(part, keys)]
            names = [keys.key_for(n) or n for p in parts for n in spellings.coefficients(p, keys)]
            heads = sum(spellings.has(part, keys.leading[0], keys) for part in parts)
            if len(parts) > 1 and len(names) == len(set(names)) and heads == 1:
                for part in (part for part in parts if part is not values):
                    values.update({name: item for name, item in part.items() if name not in values})
                    values.flaw = values.flaw or part.flaw
                    yield part


def _is_spare(name: str, value: object) -> bool:
    return spellings.is_foreign(name, value) or spellings.may_be_coefficients(name, value)


def _distinct(groups: list[Group]) -> list[Group]:
    """The groups without repeats: an object and its class may be one tableau with one name."""
    seen: dict[object, Group] = {}
    for group in groups:
        values = group.values
        arrays = {
            n: as_lists(v) for n, v in values.items() if is_array(v) and spellings.may_be_numbers(v)
        }
        is_comparable = arrays and values.name and not values.flaw and group.rank < Sureness.FAINT
        errors = [name for name, value in values.items() if isinstance(value, InputError)]
        numbers = {name: value for name, value in values.items() if is_scalar(value)}
        key = (
            values.name,
            str(arrays),
            str(numbers),
            values.get("name") is None or id(values),
            *errors,
        )
        seen.setdefault(key if is_comparable else id(values), group)
    return list(seen.values())
