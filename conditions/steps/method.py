"""Methods given by their step, and classes of methods given by a step with open coefficients."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from types import SimpleNamespace
from typing import Any

from conditions.bad_input import InputError, located, unknown
from conditions.blocks.entries import claim, label, read_blocks, rows_of
from conditions.exact.constraint import Constraint
from conditions.reports import markdown_text, printable
from conditions.steps.builder import StepBuilder
from conditions.steps.listing import step_latex, step_text
from conditions.steps.rewriting import is_even_in
from conditions.steps.step import Step, combination

_CALCULI = ("ito", "stratonovich")


@dataclass(frozen=True, repr=False)
class Method:
    """A method, as a function that builds its increment with a :class:`StepBuilder`.

    ``calculus`` is "ito" or "stratonovich", and ``order`` is a claim (deterministic, weak).

    >>> def euler(step):
    ...     return step.drift() + step.total(step.diffusion() * step.three_point()[step.k])
    >>> print(Method("Euler", euler))
    Euler: a method for Itô equations
    ...
    """

    name: str
    describe: Callable[[StepBuilder], Any]
    _: KW_ONLY
    calculus: str = "ito"
    order: tuple[int, int] | None = None
    source: str = ""
    constraints: tuple[Constraint, ...] = ()

    def __post_init__(self) -> None:
        label("name", self.name)
        object.__setattr__(self, "order", claim(self.order))
        if self.calculus not in _CALCULI:
            raise unknown("calculus", self.calculus, _CALCULI)

    def step(self, noise_model: str = "paired") -> Step:
        builder = StepBuilder(noise_model)
        with located(printable(self.name) or "the method"):
            increment = combination(self.describe(builder))
            step = Step(increment, self.calculus == "stratonovich", builder.uses_noise_model)
            if free := step.increment.indices:
                raise InputError(
                    f"the increment depends on the noise index {min(free)}; sum over it"
                )
            for variable in builder.variables.values():
                if variable.relative and not is_even_in(step, variable):
                    raise InputError(f"{variable.name} is relative, so it must appear in pairs")
        return step

    def _heading(self) -> str:
        heading = f"a method for {'Itô' if self.calculus == 'ito' else 'Stratonovich'} equations"
        return heading + (f", claims order {self.order}" if self.order else "")

    def to_dict(self) -> dict[str, Any]:
        """A description to read; unlike a tableau file, it cannot be loaded."""
        labels = {"name": self.name, "source": self.source, "calculus": self.calculus}
        return labels | {"order": self.order and list(self.order), "step": step_text(self.step())}

    def __repr__(self) -> str:
        return f"{printable(self.name)}: {self._heading()}\n\n{step_text(self.step())}"

    def _repr_markdown_(self) -> str:
        return f"**{markdown_text(self.name)}**: {self._heading()}\n\n$${step_latex(self.step())}$$"


@dataclass(frozen=True)
class MethodClass:
    """Methods that share a step: ``describe(step, c)`` finds the coefficients in ``c``.

    ``weights`` names the vectors, ``explicit`` the strictly lower triangular matrices and ``full``
    the other matrices. ``c`` has each as a list (of rows), and the number of ``stages``.
    """

    name: str
    describe: Callable[[StepBuilder, Any], Any]
    _: KW_ONLY
    weights: Sequence[str]
    explicit: Sequence[str] = ()
    full: Sequence[str] = ()
    calculus: str = "ito"

    def __post_init__(self) -> None:
        names = [*self.weights, *self.explicit, *self.full]
        if not self.weights or len({*names, "stages", "name"}) != len(names) + 2:
            raise InputError("a class needs weights, and a name of its own for each block")
        if not all(name.isidentifier() for name in names):
            raise InputError("the name of a block must be a Python identifier")

    def method(self, name: str = "", **blocks: Any) -> Method:
        """The member with these coefficients, which are given as to a :class:`Tableau`."""
        stages, entries = read_blocks(blocks, self.weights, self.explicit, self.full)
        names = [*self.weights, *self.explicit, *self.full]
        return self.bound(name or self.name, {n: rows_of(entries, n, stages) for n in names})

    def bound(self, name: str, blocks: dict[str, list[Any]], **labels: Any) -> Method:
        """The member whose blocks are already complete lists of expressions."""
        coefficients = SimpleNamespace(stages=len(blocks[self.weights[0]]), **blocks)
        return Method(
            name, lambda step: self.describe(step, coefficients), calculus=self.calculus, **labels
        )
