"""What each of a file's own functions may change or return, in whatever order it runs."""

from collections.abc import Callable

from srk_symbolic._readers.source.effects.outline import Outline
from srk_symbolic._readers.source.effects.reach import (
    Binding,
    Extent,
    Touch,
    by_variable,
    spread,
)
from srk_symbolic._readers.source.effects.scan import RESULT, Scan


class Effects:
    """What the functions of a file may change or return.

    ``has_slices`` says that a variable used as an index may be a slice instead of a number.
    """

    def __init__(self, outline: Outline, has_slices: bool, check_time: Callable[[], None]) -> None:
        self.outline, self.has_slices, self.check_time = outline, has_slices, check_time
        touches, bindings = list[Touch](), list[Binding]()
        for number, scope in enumerate(outline.scopes):
            if number and scope.bases is None:
                scan = Scan(self, number, in_advance=True)
                scan.function(scope)
                touches += scan.touches
                bindings += scan.bindings
        self._bindings = by_variable(bindings)
        self._results: dict[int, list[Extent]] = {}
        #: What the functions may do to each variable, by its key.
        self.touched: dict[str, list[Touch]] = {}
        for touch in spread(touches, self._bindings, check_time):
            self.touched.setdefault(touch.reach.path[0], []).append(touch)
        self._keys: dict[str, list[str]] = {}
        for key in self.touched:
            self._keys.setdefault(key.partition("@")[2], []).append(key)

    def result(self, number: int) -> list[Extent]:
        """What a function may return, in terms of its parameters and of outer variables."""
        if number not in self._results:
            given = {f"{name}@{number}" for name in self.outline.scopes[number].parameters}
            inner = {key: found for key, found in self._bindings.items() if key not in given}
            start = Touch(Extent((f"{RESULT}@{number}",)), 0, "", "")
            self._results[number] = [
                touch.reach for touch in spread([start], inner, self.check_time)
            ]
        return self._results[number]

    def on_object(self, method: int) -> list[Touch]:
        """What a method in Python may do to its object."""
        first = self.outline.scopes[method].parameters[:1]
        return self.touched.get(f"{first[0]}@{method}", []) if first else []

    def by_others(self, number: int) -> dict[str, list[Touch]]:
        """What other functions may do to the variables that a scope sees, by their names."""
        found, given = {}, self.outline.scopes[number].parameters
        for key in (key for home in self.outline.homes(number) for key in self._keys.get(home, ())):
            name = key.partition("@")[0]
            # Ignore what callers do to a parameter, since that happens before or after the call.
            others = [t for t in self.touched[key] if t.origin != number]
            others = [t for t in others if name not in given or t.origin > number]
            if others and self.outline.key(name, number) == key:
                found[name] = [t._replace(reach=Extent((name,)).then(t.reach)) for t in others]
        return found
