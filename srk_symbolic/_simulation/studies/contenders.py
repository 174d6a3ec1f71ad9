"""The methods of a study, each plain or extrapolated."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from conditions.bad_input import InputError
from conditions.steps.method import highest_weak
from srk_symbolic._listings import Catalog, catalog
from srk_symbolic._loading import Scheme, Source, load, load_each, one_or_many
from srk_symbolic._simulation.backends.numpy_step import NumpyStep
from srk_symbolic._simulation.problems.structure import noise_of
from srk_symbolic._simulation.studies.suitability import Suitability, orders_for

_PREFIX = "EX"  # as in EXEM, the paper's name for extrapolated Euler-Maruyama


class Extrapolation(NamedTuple):
    """The mean (2^p u(h/2) − u(h))/(2^p − 1), where u(h) is the mean by a plain method.

    Attributes:
        method: The plain method's name.
        order: Its weak order p for the problem's noise.

    Example:
        >>> import srk_symbolic as srk
        >>> made = srk.converge("EXEM", "sinh", [2], exact=True).extrapolations["EXEM"]
        >>> made.method, made.order, made.variance_factor
        ('EM', 1, 5.0)
    """

    method: str
    order: float

    @property
    def levels(self) -> tuple[tuple[int, float], ...]:
        """For each of the two runs, the factor on the steps and the weight of its mean."""
        gain = 2**self.order
        return (2, gain / (gain - 1)), (1, -1 / (gain - 1))

    @property
    def variance_factor(self) -> float:
        """The factor by which it needs more paths than the plain method, for the same noise."""
        return sum(weight**2 for _, weight in self.levels)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"variance_factor": self.variance_factor}


class Entrant(NamedTuple):
    """A method given to a study. An optional one came with a catalogue, and may be skipped."""

    scheme: Scheme
    is_optional: bool = False
    extrapolates: str = ""  # the name of the plain method


class Contender(NamedTuple):
    """An entrant that can run on the problem."""

    scheme: Scheme
    stepper: NumpyStep
    suitability: Suitability
    is_optional: bool
    extrapolation: Extrapolation | None = None

    @property
    def levels(self) -> tuple[tuple[int, float], ...]:
        return self.extrapolation.levels if self.extrapolation else ((1, 1),)

    def effort(self, steps: int) -> int:
        return sum(self.stepper.path_effort(steps * factor) for factor, _ in self.levels)

    def weak_order(self) -> float | None:
        """The order that the method has for this problem's noise, which may beat its claim."""
        order, noise = self.suitability.weak, noise_of(self.stepper.problem)
        highest = highest_weak(noise.structure)
        if self.extrapolation or (order is not None and order >= highest):
            return order
        return orders_for(self.scheme, noise, self.stepper.noise_model, highest)[0].value

    def extrapolated(self, method: str) -> "Contender":
        if not (order := self.weak_order()):
            raise InputError(
                f"{method} does not converge for this noise, so it has no extrapolation"
            )
        # Extrapolation gains one order, or only 1/2 if the error expands in half powers of h.
        fit = self.suitability._replace(weak=order + (0.5 if order % 1 else 1))
        return self._replace(suitability=fit, extrapolation=Extrapolation(method, order))


def plain_name(source: object) -> str:
    """The catalogue's scheme that a name such as EXEM extrapolates; empty for any other source."""
    if not (isinstance(source, str) and source.upper().startswith(_PREFIX)) or os.path.isfile(
        source
    ):
        return ""
    return next((name for name in catalog() if (_PREFIX + name).upper() == source.upper()), "")


def entrants(sources: Any, extrapolate: bool) -> Iterator[tuple[str, Entrant]]:
    """The entrants with their names. With ``extrapolate``, each is followed by its EX form."""
    found = _named(sources)
    for name, entrant in found.items():
        yield name, entrant
        if extrapolate and not entrant.extrapolates and _PREFIX + name not in found:
            yield _PREFIX + name, entrant._replace(extrapolates=name)


def _named(sources: Any) -> dict[str, Entrant]:
    # Catalogues are kept apart from named methods, since their schemes are optional.
    given = [sources] if isinstance(sources, Catalog) else one_or_many(sources)
    named = [source for source in given if not isinstance(source, Catalog)]
    plain_names: dict[int, str] = {}

    def loaded(source: Source) -> Scheme:
        if not (plain := plain_name(source)):
            return load(source)
        scheme = load(plain).replace(name=_PREFIX + plain)
        plain_names[id(scheme)] = plain
        return scheme

    schemes = {} if given and not named else load_each(named, loaded)
    found = {name: Entrant(s, False, plain_names.get(id(s), "")) for name, s in schemes.items()}
    for listing in (source for source in given if isinstance(source, Catalog)):
        for name, scheme in listing.items():
            if schemes.get(name) != scheme:
                found[f"{name} (catalogue)" if name in found else name] = Entrant(scheme, True)
    return found
