"""The functions, classes and variables that a file defines, and which of them a name means."""

import ast
import re
from collections.abc import Collection, Iterator

from srk_symbolic._readers.source.program import (
    COEFFICIENT,
    EVERYTHING,
    Assign,
    Declare,
    Scope,
    assigned,
    dotted,
    flattened,
    mentioned,
)

_CONSTRUCTORS = ("__new__", "__init__", "__post_init__")
_OPERATOR = re.compile(r"__(?!(new|init|post_init|call)__)\w+__|operator|(Base\.:?)?\W+")
_CONVERSIONS = {"array", "asarray", "list", "tuple", "copy", "deepcopy", "Matrix", "tensor"}


class Outline:
    """An index of the scopes in a file and of the names that they define.

    Scopes are numbered, with 0 for the file. A variable is identified by a key such as ``x@2``,
    which has the number of its scope.
    """

    def __init__(self, file: Scope, language: str) -> None:
        self.language = language
        self.scopes: list[Scope] = []
        self._parents: list[int | None] = []
        self._numbers: dict[int, int] = {}
        self._by_name: dict[str, list[int]] = {}
        self._add(file, None)
        statements = [s for scope in self.scopes for s in flattened(scope.body)]
        values: dict[str, set[str]] = {}
        for statement in statements:
            for name in assigned([statement]):
                is_plain = getattr(statement.target, "id", "") == name
                values.setdefault(name, set()).add(dotted(statement.value) if is_plain else "")
        declared = (s for scope in self.scopes for s in scope.body if isinstance(s, Declare))
        values |= {statement.name: {""} for statement in declared}
        self._meanings = {
            name: meant
            for name, (meant, *others) in values.items()
            if meant and not others and meant.partition(".")[0] not in values.keys() - {name}
        }
        self._variables = values.keys() - self._meanings.keys()
        #: The functions that an operator may run.
        self.operators = [n for n, s in enumerate(self.scopes) if _OPERATOR.fullmatch(s.name)]
        #: The variables that may be None, which as an index gives a view of the whole array.
        self.blanks = {
            dotted(s.target)
            for s in statements
            if s.target and getattr(s.value, "value", 0) is None
        }
        #: The fields that are set anywhere. A call of such a name is not taken for a method call.
        self.fields = {s.target.attr for s in statements if isinstance(s.target, ast.Attribute)}
        self.fields.update(*(scope.local for scope in self.scopes if scope.bases is not None))
        self._methods: dict[int | None, list[int]] = {}
        self._members = {
            n: {name for k in self.lineage(n) for name in assigned(self.scopes[k].body)}
            for n, scope in enumerate(self.scopes)
            if scope.bases is not None
        }
        self._classes: list[int | None] = []
        for number, scope in enumerate(self.scopes):
            around = [self._parents[number], *self.named(scope.owner)]
            self._classes.append(next((n for n in around if n in self._members), None))
            if scope.bases is None:
                self._methods.setdefault(self.class_of(number), []).append(number)

    def _add(self, scope: Scope, parent: int | None) -> None:
        number = self._numbers[id(scope.body)] = len(self.scopes)
        self.scopes.append(scope)
        self._parents.append(parent)
        self._by_name.setdefault(scope.name, []).append(number)
        for inner in scope.body:
            if isinstance(inner, Scope):
                self._add(inner, number)

    def number(self, scope: Scope) -> int:
        return self._numbers[id(scope.body)]

    def meaning(self, path: str) -> str:
        """The function that a name was made to stand for, as by ``R = sympy.Rational``."""
        root, dot, rest = path.partition(".")
        return self._meanings.get(root, root) + dot + rest

    def is_variable(self, name: str) -> bool:
        return name in self._variables

    def named(self, name: str) -> list[int]:
        return self._by_name.get(name, []) if name else []

    def class_of(self, number: int) -> int | None:
        """The number of the class that scope ``number`` is a method of, or None."""
        return self._classes[number]

    def methods(self, number: int) -> list[int]:
        return self._methods.get(number, [])

    def members(self, number: int | None) -> set[str]:
        return set() if number is None else self._members[number]

    def lineage(self, number: int) -> list[int]:
        """A class, and those of its ancestors that the file defines."""
        found = [number]
        for known in found:
            bases = (n for base in self.scopes[known].bases or () for n in self.named(base))
            found += [n for n in bases if n not in found and self.scopes[n].bases is not None]
        return found

    def is_constructor(self, number: int) -> bool:
        name, owner = self.scopes[number].name, self.class_of(number)
        return owner is not None and name in (*_CONSTRUCTORS, self.scopes[owner].name)

    def callees(self, name: str, *, is_method: bool) -> list[int]:
        """The functions that a call of this name may run."""
        found: list[int] = []
        for number in self.named(name):
            if self.scopes[number].bases is not None:
                methods = (n for known in self.lineage(number) for n in self.methods(known))
                found += filter(self.is_constructor, methods)
            elif self.language != "python" or is_method == (self.class_of(number) is not None):
                found.append(number)
        return found

    def _around(self, number: int) -> Iterator[int]:
        """The scopes whose variables this one sees, from the inside out."""
        current: int | None = number
        while current is not None:
            yield current
            if self.language == "c" and (owner := self.class_of(current)) is not None:
                current = owner
            else:
                current = self._parents[current]

    def homes(self, number: int) -> set[str]:
        """The suffixes, after the @, of the keys of the variables that a scope can see."""
        return {"", self._owner(number), *map(str, self._around(number))}

    def _owner(self, number: int) -> str:
        return self.scopes[number].owner or self.scopes[self.class_of(number) or 0].name

    def key(self, name: str, number: int) -> str:
        """The key of the variable that ``name`` means in a scope. A global's key has no @."""
        bare = name.rpartition("::")[2]
        for outer in self._around(number):
            is_member = self.language == "c" and outer in self._members
            is_member = is_member and (bare == EVERYTHING or bare in self._members[outer])
            if outer and (is_member or name in self.scopes[outer].local):
                return f"{bare if is_member else name}@{outer}"
        # In C++, a name that a method uses and the file does not declare is taken for a member.
        owner = self._owner(number)
        is_member = self.language == "c" and bool(owner) and bare not in self.scopes[0].local
        return f"{bare}@{owner}" if is_member else bare

    def reworks(self, number: int, given: Collection[str]) -> Assign | None:
        """The first statement by which a function does more with a block than to store it."""
        scope = self.scopes[number]
        defaults = (s for s in scope.defaults if getattr(s.value, "value", "") is not None)
        used = (s for s in defaults if s.target and dotted(s.target) not in given)
        for statement in (*used, *flattened(scope.body)):
            target, value = statement.target, statement.value
            while isinstance(value, ast.Call) and len(value.args) == 1:
                if dotted(value.func).rpartition(".")[2] not in _CONVERSIONS:
                    break
                value = value.args[0]
            names = (n for n in mentioned(target) if COEFFICIENT.fullmatch(n)) if target else ()
            if any(name != dotted(value) and name[0] not in "cC" for name in names):
                return statement
        return None
