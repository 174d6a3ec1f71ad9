"""What statements may change, and which names may come to share memory, without running them.

One rule holds for every language: code that receives a value may change all the memory that the
value shares, unless that code is known to only read. The file's own functions are judged by the
same rule, once, and without regard to the order of their statements.
"""

import ast
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from srk_symbolic._readers.source.effects.library import Result, result_of
from srk_symbolic._readers.source.effects.outline import Outline
from srk_symbolic._readers.source.effects.reach import (
    ADDRESS,
    FAR,
    Binding,
    Extent,
    Path,
    Touch,
)
from srk_symbolic._readers.source.program import (
    EVERYTHING,
    NOT_UNDERSTOOD,
    Assign,
    Damage,
    Scope,
    dotted,
    flattened,
    indices,
)

_BY_CALL = "may be changed by a call, which is not run"
_BY_STATEMENT = "may be changed by a statement that is not understood"
# The values of these attributes share no memory with their object.
_FACTS = {"shape", "size", "ndim", "dtype", "__name__", "__doc__"}
_ALL_FIELDS = {"__dict__", "__class__", "__setattr__", "__getattribute__"}
RESULT = "<result>"
_ARITHMETIC = {
    "<+>",
    "<->",
    "<*>",
    "</>",
    "<^>",
    "<minus>",
    "<plus>",
    "<real>",
    "<whole>",
    "<unsigned>",
}


class Summary(Protocol):
    """What is known of the file's own functions."""

    outline: Outline
    has_slices: bool
    check_time: Callable[[], None]
    touched: dict[str, list[Touch]]

    def result(self, number: int) -> list[Extent]: ...


class Scan:
    """Collects the touches and bindings of some statements in one scope.

    A touch is a possible change, and a binding is a possible alias. If ``in_advance`` is true,
    variables are named by their keys in the outline, and calls are resolved later.
    """

    def __init__(self, effects: Summary, number: int, *, in_advance: bool = False) -> None:
        self._effects, self._outline, self._number = effects, effects.outline, number
        self._language, self._in_advance = effects.outline.language, in_advance
        self.touches: list[Touch] = []
        self.bindings: list[Binding] = []
        # These are the bindings that come from assignments, and not from calls.
        self._stored: list[Binding] = []
        self.has_call, self._notes_touches = False, True

    def shared(self, node: ast.expr) -> list[Extent]:
        """The memory that the value may share. Call this only after noting its side effects."""
        self._notes_touches = False
        return self.reaches(node)

    def function(self, scope: Scope) -> None:
        how = f"is changed by {scope.name.strip('<>')}, which is not run"
        for statement in (*scope.defaults, *flattened(scope.body)):
            held = self.assignment(statement, how)
            if statement.target is None or self._language == "julia":
                self._bind((f"{RESULT}@{self._number}",), held)
        for path, reach, _ in self._stored:
            is_outside = not path[0].endswith(f"@{self._number}") and path[0][0] != "."
            is_field = len(path) > 1 and path[0].partition("@")[0] in scope.parameters
            if is_field and self._outline.is_constructor(self._number):
                self._bind((f"{RESULT}@{self._number}",), [reach])
            elif is_field or is_outside:
                self._touch([reach], scope.line, f"is stored by {scope.name}, which is not run")
        for damage in (s for s in scope.body if isinstance(s, Damage)):
            self.damage(damage)

    def damage(self, statement: Damage) -> None:
        for name in statement.names:
            reach = Extent((self._key(name),), ADDRESS)
            self.touches.append(
                Touch(reach, statement.line, "", statement.message, origin=self._number)
            )

    def assignment(self, statement: Assign, how: str) -> list[Extent]:
        held = self.reaches(statement.value)
        if statement.target:
            self._store(statement.target, held, how, statement)
        return held

    def _store(self, target: ast.expr, held: list[Extent], how: str, statement: Assign) -> None:
        line = statement.line
        if isinstance(target, ast.Tuple | ast.List):
            for part in target.elts:
                self._store(part, [reach.item() for reach in held], how, statement)
            return
        place, is_entry = target, False
        while isinstance(place, ast.Subscript | ast.Call) and not self._path(place):
            inner = place.value if isinstance(place, ast.Subscript) else place.func
            if dotted(inner).startswith("<") or (isinstance(place, ast.Call) and self._shares):
                break
            place, is_entry = inner, True
        reached, path = self.reaches(target), self._path(place)
        if not path:
            owners = self.reaches(place.value) if isinstance(place, ast.Attribute) else []
            self._touch([*self._addresses(place), *owners, *held], line, how)
            return
        # In C a variable may be a reference, and then an assignment changes what it refers to.
        replaces = not is_entry and (self._language != "c" or statement.declares)
        name = path[-1].partition("@")[0]
        if statement.in_place and not is_entry:
            self._touch(reached, line, how)
            replaces = self._language == "python"
        depth = ADDRESS if self._language == "c" and not replaces else 0
        if not (statement.declares and self._in_advance):
            self.touches.append(
                Touch(Extent(path, depth), line, name, how, replaces, True, self._number)
            )
        if is_entry:
            self._touch(held, line, f"is stored in {name}, where it is not followed")
        else:
            self._bind(path, held)
            self._stored += (Binding(path, reach) for reach in held if self._shares)
            self._bind((f".{name}",), held if len(path) > 1 else [])

    @property
    def _shares(self) -> bool:
        """Whether two names can share memory. They cannot in MATLAB, which copies every value."""
        return self._language != "matlab"

    def _key(self, name: str) -> str:
        return self._outline.key(name, self._number) if self._in_advance else name

    def _path(self, node: ast.expr) -> Path:
        """The path of an expression such as ``a.b`` or ``a["b"]``, or () for any other kind."""
        match node:
            case ast.Name(id=name):
                return (self._key(name),)
            case ast.Attribute(value=owner, attr=name):
                return (*path, name) if (path := self._path(owner)) else ()
            case ast.Subscript(value=owner):
                match indices(node):
                    case [ast.Constant(value=str(name))] if path := self._path(owner):
                        return (*path, name)
        return ()

    def _bind(self, path: Path, held: Iterable[Extent]) -> None:
        if self._shares:
            self.bindings += (Binding(path, reach, self._number) for reach in held)

    def _touch(self, reaches: Iterable[Extent], line: int, how: str) -> None:
        for reach in reaches:
            name = reach.path[-1].partition("@")[0].rpartition("::")[2]
            self.touches.append(
                Touch(reach._replace(wraps=0), line, name, how, origin=self._number)
            )

    def _all(self, nodes: Iterable[ast.expr]) -> list[Extent]:
        return [reach for node in nodes for reach in self.reaches(node)]

    def _addresses(self, node: ast.expr) -> list[Extent]:
        """The memory that an argument exposes. C++ may pass even a number by reference."""
        is_value = isinstance(node, ast.Call) and dotted(node.func) in _ARITHMETIC
        if self._language != "c" or is_value:
            return self.reaches(node)
        return [reach._replace(depth=ADDRESS) for reach in self.reaches(node)]

    def reaches(self, node: ast.expr) -> list[Extent]:
        """The memory that the value may share. Also notes the effects of calls and assignments."""
        match node:
            case ast.Constant():
                return []
            case ast.Name(id=name):
                functions = self._outline.callees(name, is_method=False)
                returned = (reach for n in functions for reach in self._returned(n, {}))
                return [Extent(self._path(node)), *returned]
            case ast.Attribute(value=owner, attr=name):
                found = self.reaches(owner)
                if name in _FACTS or name in _ALL_FIELDS:
                    return [] if name in _FACTS else found
                # The attribute may be a property.
                methods = self._outline.callees(name, is_method=True)
                results = (r for n in methods for r in self._enter(n, found, [], {}, node.lineno))
                return [*(reach.field(name) for reach in found), *results]
            case ast.Subscript(value=owner):
                if path := self._path(node):
                    return [Extent(path)]
                found = self.reaches(owner)
                self._operands(self._all(indices(node)), node.lineno)
                for _ in filter(self._is_number, indices(node)):
                    found = [reach.item() for reach in found]
                return found
            case ast.BinOp(left=left, op=operator, right=right):
                found = self._operands(self._all([left, right]), node.lineno)
                joins = isinstance(operator, ast.Add | ast.Mult | ast.BitOr)
                return self._passed(Result.COPY if joins else Result.FRESH, found)
            case ast.Call():
                return self._call(node)
        found = self._all(c for c in ast.iter_child_nodes(node) if isinstance(c, ast.expr))
        if isinstance(node, ast.Compare | ast.UnaryOp | ast.JoinedStr):
            self._operands(found, node.lineno)
            return []
        is_choice = isinstance(node, ast.IfExp | ast.BoolOp | ast.Starred)
        return found if is_choice else [reach.wrapped() for reach in found]

    def _operands(self, given: list[Extent], line: int) -> list[Extent]:
        """Note what operators defined in the file may do to the operands, and return ``given``."""
        for number in self._outline.operators if given else ():
            is_method = self._language == "python"
            count = len(self._outline.scopes[number].parameters) - is_method
            self._enter(number, [], [given] * count, {}, line)
        return given

    def _is_number(self, index: ast.expr) -> bool:
        if self._language != "python":
            return (
                not isinstance(index, ast.Slice) and dotted(getattr(index, "func", index)) != "<:>"
            )
        is_name = isinstance(index, ast.Name) and not self._effects.has_slices
        is_name = is_name and dotted(index) not in self._outline.blanks
        is_whole = isinstance(index, ast.Constant) and type(index.value) is int
        return is_name or is_whole or isinstance(index, ast.BinOp | ast.UnaryOp)

    def _passed(self, result: Result, given: list[Extent]) -> list[Extent]:
        match result:
            case Result.FRESH:
                return []
            case Result.COPY:
                return [
                    r.item().wrapped()._replace(if_list=r.if_list or not r.wraps) for r in given
                ]
            case Result.ITEMS:
                return [reach.item().wrapped(2) for reach in given]
        return [reach.wrapped(0 if result is Result.SAME else FAR) for reach in given]

    def _construct(self, name: str, node: ast.Call) -> list[Extent]:
        """The memory shared by a call such as <rows>, which stands for a language's own syntax."""
        line, arguments = node.lineno, [*node.args, *(keyword.value for keyword in node.keywords)]
        if name == "<set>":
            statement = Assign(line, node.args[0], node.args[1])
            return self.assignment(statement, NOT_UNDERSTOOD) + self.reaches(node.args[0])
        if name in ("<error>", "<address>"):
            given = [reach for argument in arguments for reach in self._addresses(argument)]
            self._touch(given if name == "<error>" and self._shares else [], line, _BY_STATEMENT)
            return given
        given = self._all(arguments[len(node.args) :] if name == "<struct>" else arguments)
        if name == "<item>":
            return [reach.item() for reach in given]
        if name in ("<vector>", "<tuple>", "<struct>", "<=>>"):
            self.has_call |= name == "<struct>"
            return [reach.wrapped() for reach in given]
        self._operands(given, line)
        is_computed = name in _ARITHMETIC or name in ("<row>", "<rows>") or name[1] == "."
        # In C the sum of an array and a number is a pointer.
        return self._passed(Result.COPY, given) if is_computed and self._language != "c" else given

    def _call(self, node: ast.Call) -> list[Extent]:
        self._effects.check_time()
        path = self._outline.meaning(dotted(node.func))
        if path.startswith("<"):
            return self._construct(path, node)
        root, name = path.partition(".")[0], getattr(node.func, "attr", path.rpartition(".")[2])
        is_held = not path or self._outline.is_variable(root)
        receivers = [node.func.value] if isinstance(node.func, ast.Attribute) else []
        is_method = bool(receivers) and (is_held or bool(self._outline.named(root)))
        if name == "map" and node.args and self._language == "julia":
            return self._call(ast.Call(node.args[0], node.args[1:], [], lineno=node.lineno))
        callees = self._outline.callees(name, is_method=is_method)
        is_super = any(dotted(getattr(r, "func", node)) == "super" for r in receivers)
        if is_super:
            owner = self._outline.class_of(self._number)
            ancestors = self._outline.lineage(owner)[1:] if owner else []
            callees = [n for n in callees if self._outline.class_of(n) in ancestors]
            this = self._outline.scopes[self._number].parameters[:1] if callees else []
            receivers = [ast.Name(first, lineno=node.lineno) for first in this]
        elif receivers and not is_method:
            callees, receivers = [], []
        elif receivers and not callees and name in self._outline.fields:
            receivers = []
        keywords = {k.arg or EVERYTHING: self.reaches(k.value) for k in node.keywords}
        owners = [reach for receiver in receivers for reach in self._addresses(receiver)]
        given = [self._addresses(argument) for argument in node.args]
        everything = [r for part in (owners, *given, *keywords.values()) for r in part]
        result = result_of(path or name, len(node.args) + len(receivers), is_method=is_method)
        is_type = self._language != "python" and result is Result.HOLDER
        result = Result.SAME if result and "copy" in keywords else result
        # A function that is held in a variable is unknown, and may change its arguments.
        if is_held and not receivers and not is_type and not is_super:
            result = None
            everything += self.reaches(node.func)
        if callees and not any(isinstance(argument, ast.Starred) for argument in node.args):
            self.has_call = True
            is_explicit = self._language == "python" and bool(self._outline.named(root))
            firsts = {
                self._outline.scopes[n].parameters[0]
                for n in callees
                if self._outline.scopes[n].parameters
            }
            own = (
                None if is_explicit and is_method and "cls" not in firsts else self._all(receivers)
            )
            found = [r for n in callees for r in self._enter(n, own, given, keywords, node.lineno)]
            is_new = any(map(self._outline.is_constructor, callees))
            return found + (self._passed(Result.HOLDER, everything) if is_new else [])
        if any(self._outline.scopes[n].bases is not None for n in self._outline.named(name)):
            result = Result.HOLDER
        if result is None or callees or keywords.keys() & {"out", "key"}:
            self.has_call = True
            self._touch(everything if self._shares else [], node.lineno, _BY_CALL)
            return []
        return self._passed(result, everything)

    def _enter(
        self,
        number: int,
        receiver: list[Extent] | None,
        given: Sequence[list[Extent]],
        keywords: dict[str, list[Extent]],
        line: int,
    ) -> list[Extent]:
        """Note the effects of calling the file's function ``number``; return what it may share."""
        names, owner = self._outline.scopes[number].parameters, self._outline.class_of(number)
        passed = {}
        if owner is not None and self._language == "c":
            for member in self._outline.members(owner):
                passed[f"{member}@{owner}"] = [reach.field(member) for reach in receiver or ()]
        elif owner is not None and receiver is not None and self._language == "python":
            given = [receiver, *given]
        pairs = [*zip(names, given, strict=False), *keywords.items()]
        spare = given[len(names) :]
        # __post_init__ gets the keywords as fields, not as parameters.
        if self._outline.scopes[number].name != "__post_init__":
            spare = [*spare, *(held for name, held in pairs if name not in names)]
        self._touch((r for held in spare for r in held if self._shares), line, _BY_CALL)
        passed |= {f"{name}@{number}": held for name, held in pairs if name and name in names}
        for key, held in passed.items():
            if self._in_advance:
                self._bind((key,), held)
            elif self._shares and self._notes_touches:
                touches = self._effects.touched.get(key, ())
                moved = (touch.through(reach) for reach in dict.fromkeys(held) for touch in touches)
                self.touches += filter(None, moved)
        return self._returned(number, passed)

    def _returned(self, number: int, passed: dict[str, list[Extent]]) -> list[Extent]:
        if self._in_advance:
            return [Extent((f"{RESULT}@{number}",), wraps=FAR)]
        found = []
        for reach in self._effects.result(number):
            key = reach.path[0]
            name = key.partition("@")[0]
            is_seen = key == name or self._outline.key(name, self._number) == key
            sources = passed.get(key, [Extent((name,))] if is_seen else [])
            found += [source.then(reach).wrapped(FAR) for source in sources]
        return list(dict.fromkeys(found))
