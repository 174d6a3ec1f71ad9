"""What a class or a struct takes over from its bases."""

from typing import Any

from conditions.bad_input import InputError
from srk_symbolic._readers.recognition import some
from srk_symbolic._readers.source.effects.memory import Names, Unknown
from srk_symbolic._readers.source.program import Scope
from srk_symbolic._readers.source.values import Record, copied

_EMPTY_BASES = {"object", "ABC", "NamedTuple", "Generic", "Protocol"}


def inherit(heir: Record, scope: Scope, outer: Names, *, is_python: bool) -> dict[str, Any]:
    """Return the fields that ``heir`` inherits, and register it with its bases.

    A field on which the bases disagree is unknown, unless the language is Python and the first base
    sets that field itself.
    """
    found: dict[str, Any] = {}
    first, elsewhere = set[str](), []
    for position, name in enumerate(scope.bases or ()):
        base = outer.get(name)
        if isinstance(base, InputError) or not name:
            heir.flaw = InputError(f"line {scope.line}: a base of {scope.name} is not understood")
        if not isinstance(base, Record):
            elsewhere += [] if name.rpartition(".")[2] in _EMPTY_BASES else [name]
            continue
        heir.flaw, heir.remarks = heir.flaw or base.flaw, [*heir.remarks, *base.remarks]
        heir.constants |= base.constants
        base.heirs.append(heir)
        first = set(base.uses) if is_python and not position else first
        for field, value in base.items():
            if field not in found:
                found[field] = value if is_python else copied(value)
            elif found[field] is not value and field not in first:
                found[field] = Unknown(f"line {scope.line}: more than one base has {field}")
    if elsewhere:
        heir.remarks.append(f"what it inherits from {some(elsewhere)} in another file is not seen")
    return found
