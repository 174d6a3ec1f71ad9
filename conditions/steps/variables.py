"""The random variables of a step, scaled to h = 1."""

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import combinations
from typing import Any, TypeAlias

import sympy as sp

from conditions.bad_input import InputError, unknown
from conditions.steps.tables import Column

Index: TypeAlias = str | int  # "k", "l" or FIRST in a description; a number once it is unrolled
FIRST = 1

WAY_OUT = "srk.audit finds the order of any other step, such as one with derivatives"
NOISE_MODELS = ("paired", "published", "no-areas")
# The number of noise indices of a variable that is drawn once per step, noise or pair of noises.
RANKS = {"step": 0, "noise": 1, "pair": 2}


def checked_noise_model(name: str) -> str:
    if name not in NOISE_MODELS:
        raise unknown("noise model", name, NOISE_MODELS)
    return name


class Law(Enum):
    """A distribution with mean 0 and variance 1, as its equally likely outcomes."""

    THREE_POINT = (-sp.sqrt(3), sp.sqrt(3), *[sp.S.Zero] * 4)
    SIGN = (sp.S.NegativeOne, sp.S.One)

    @property
    def legend(self) -> str:
        return "a fair sign" if self is Law.SIGN else "±√3 with probability 1/6 each, else 0"

    def moment(self, power: int) -> sp.Rational:
        return sp.Add(*(outcome**power for outcome in self.value)) / len(self.value)

    def vanishing_polynomial(self, x: sp.Symbol) -> sp.Expr:
        return sp.expand(sp.Mul(*(x - outcome for outcome in set(self.value))))


class Continuous(Enum):
    """A distribution with a density. All but the first are functionals of the Brownian path."""

    GAUSSIAN = "a standard normal variable"
    INCREMENT = "the Brownian increment over √h, which is N(0, 1)"
    SPACE_TIME = "the space-time Lévy area over √h, which is N(0, 1/12)"
    LEVY = "the Lévy area (I(k,l) − I(l,k))/2 over h, for k < l"

    @property
    def legend(self) -> str:
        return self.value

    @property
    def variance(self) -> sp.Rational:
        return sp.Rational(1, {Continuous.SPACE_TIME: 12, Continuous.LEVY: 4}.get(self, 1))


@dataclass(frozen=True)
class Variable:
    """Independent draws of one law: one a step, one a noise, or one a pair of noises.

    ``rank`` counts the indices. A ``relative`` sign matters only in products of two, so that of
    the last noise is set to 1 and need not be drawn.
    """

    name: str
    law: Law | Continuous | Column
    rank: int
    relative: bool = False

    def __getitem__(self, indices: Index | tuple[Index, ...]) -> "Draw":
        indices = indices if isinstance(indices, tuple) else (indices,)
        if len(set(indices)) != self.rank or len(indices) != self.rank:
            raise InputError(f"{self.name} takes {self.rank} different indices, not {indices}")
        if self.rank == 2 and len({*map(type, indices)}) > 1:
            raise InputError(f"{self.name} is drawn for pairs, and takes k and l")
        return _draw(self, tuple(sorted(indices)))

    def open_draws(self) -> list["Draw"]:
        """The draws that a step can name before it is unrolled, with the indices k, l or FIRST."""
        names: list[Index] = ["k", "l", FIRST] if self.rank == 1 else ["k", "l"]
        return [self[indices] for indices in combinations(names, self.rank)]

    def to_dict(self) -> dict[str, Any]:
        facts = {"law": self.law.name.lower(), "per": list(RANKS)[self.rank]}
        return facts | ({"relative": True} if self.relative else {})

    @classmethod
    def from_dict(cls, name: str, facts: dict[str, Any]) -> "Variable":
        laws: dict[str, Law | Continuous] = {law.name.lower(): law for law in (*Law, *Continuous)}
        return cls(name, laws[facts["law"]], RANKS[facts["per"]], "relative" in facts)

    @property
    def is_brownian(self) -> bool:
        """Whether the Brownian path determines it, so that a step can follow that path."""
        return isinstance(self.law, Continuous) and self.law is not Continuous.GAUSSIAN


class Draw(sp.Symbol):
    """One random variable, as a symbol."""

    variable: Variable
    indices: tuple[Index, ...]

    def __new__(cls, variable: Variable, indices: tuple[Index, ...]) -> "Draw":
        name = "_".join(map(str, (variable.name, *indices)))
        draw: Draw = sp.Symbol.__xnew__(cls, name, real=True)
        draw.variable, draw.indices = variable, indices
        return draw

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.variable, self.indices), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.variable.law.name, self.variable.relative)

    @property
    def position(self) -> tuple[Any, ...]:
        """A sort key that orders draws by name, then by index."""
        return self.variable.name, [(isinstance(index, str), index) for index in self.indices]

    @property
    def pick(self) -> tuple[str, tuple[Index, ...]]:
        """A key that draws share exactly if they are entries of the same drawn row of a table."""
        law = self.variable.law
        return law.table.digest if isinstance(law, Column) else self.variable.name, self.indices


# SymPy's caches compare equal symbols slowly, unless they are the same object.
_draw = lru_cache(maxsize=4096)(Draw)


@lru_cache(maxsize=4096)
def draws_in(weight: sp.Expr) -> frozenset[Draw]:
    return frozenset(weight.atoms(Draw))


def times(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """The product. Most weights are 1, and SymPy takes long to multiply by that."""
    return right if left is sp.S.One else left if right is sp.S.One else left * right


def reindexed(weight: sp.Expr, indices: dict[Index, Index]) -> sp.Expr:
    """The weight with the indices of its draws replaced."""
    return weight.xreplace(
        {
            draw: draw.variable[tuple(indices.get(index, index) for index in draw.indices)]
            for draw in draws_in(weight)
        }
    )


def by_draws(weight: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """A weight as {product of draws: coefficient}."""
    if weight.is_Rational or not draws_in(weight):
        return {sp.S.One: weight}
    if weight.is_Symbol:
        return {weight: sp.S.One}
    if weight.is_Add:
        terms = [term for part in weight.args for term in by_draws(part).items()]
    elif weight.is_Mul or (weight.is_Pow and weight.exp.is_Integer and weight.exp > 0):
        first, rest = (
            weight.as_two_terms() if weight.is_Mul else (weight.base, weight / weight.base)
        )
        right = by_draws(rest).items()
        terms = [(times(a, b), times(x, y)) for a, x in by_draws(first).items() for b, y in right]
    else:
        raise InputError(
            f"the weight {weight} is not a polynomial in the random variables; {WAY_OUT}"
        )
    collected: dict[sp.Expr, sp.Expr] = {}
    for product, coefficient in terms:
        collected[product] = (
            collected[product] + coefficient if product in collected else coefficient
        )
    return collected
