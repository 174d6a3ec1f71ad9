"""A fault as a bug report: a small equation, a function of its state, and the two results."""

import textwrap
from dataclasses import dataclass
from math import floor, log10
from typing import Any

import numpy as np

from conditions.audit.conclusion import Exhibit
from conditions.audit.controls import Inputs, centred
from conditions.audit.observables import Observable
from conditions.audit.witnesses import Fault, Witness
from conditions.bad_input import InputError
from conditions.reports import WIDTH, Report, counted, listed, markdown_text, wrapped
from conditions.series.tree_terms import LEGEND, differential, node_differential
from conditions.series.trees import Node, Tree, subtrees, symmetries
from conditions.steps.method import CALCULI
from conditions.steps.step import DRIFT, TIME
from conditions.steps.variables import Draw
from srk_symbolic import _files
from srk_symbolic._audit.spelling import (
    Spelled,
    factor_names,
    label,
    number,
    polynomial,
    problem_file,
    spelled,
)

_ORDINALS = ("", "", "second ", "third ", "fourth ", "fifth ", "sixth ", "seventh ")
_MOST_LINES = 24


@dataclass(frozen=True, repr=False)
class Counterexample(Report):
    """One step that a solver gets wrong; see the example of :func:`audit`.

    Attributes:
        kind: "weak" if a mean is wrong, and "strong" if the value on a path is.
        term: The elementary differential at fault.
        explanation: What is wrong, in words.
        functional: The function of the state that shows it.
        exact: Its true mean after the step, or its true value on ``path``.
        measured: The mean or the value that the solver gives.
        stderr: The standard error of a measured mean.
        paths: The number of fresh paths on which the error was confirmed.
        power: If not None, ``exact`` and ``measured`` are the coefficients of h to this power, in a
            series for small steps.
        path: For the kind "strong", the values of the Brownian path by name.
    """

    kind: str
    term: str
    explanation: str
    functional: str
    exact: float
    measured: float
    stderr: float
    paths: int
    power: float | None
    path: dict[str, float] | None
    _equation: Spelled
    _expectation: str | None

    @property
    def problem(self) -> Any:
        """The equation and the functional, as a :class:`Problem`."""
        from srk_symbolic._simulation.problems.problem import Problem

        return Problem(**self._problem(), name="counterexample")

    def save(self, path: _files.PathLike) -> None:
        """Write it as a problem file, whose interval is the one step.

        Args:
            path: The file, whose name must end in .toml.
        """
        if not str(path).lower().endswith(".toml"):
            raise InputError(
                f"cannot write a problem to {_files.shown(path)}: end its name in .toml"
            )
        said = " ".join([self.explanation, self._figures()])
        _files.write(path, problem_file(textwrap.wrap(said, WIDTH - 2), self._problem()))

    def _problem(self) -> dict[str, Any]:
        known = {"expectation": self._expectation} if self._expectation else {}
        return self._equation.to_dict() | {"functional": self.functional} | known

    def to_dict(self) -> dict[str, Any]:
        names = ("kind", "term", "explanation", "exact", "measured", "stderr", "paths", "power")
        facts = {name: getattr(self, name) for name in names}
        return facts | {"path": self.path, "problem": self._problem()}

    def _figures(self) -> str:
        gap = abs(self.measured - self.exact)
        places = max(2 - floor(log10(max(gap, 1e-300))), 0)
        exact, measured = (f"{round(x, places) + 0.0:.12g}" for x in (self.exact, self.measured))
        if self.stderr > gap * 1e-4:
            measured += f" ± {self.stderr:.1g}"
        f, given = f"f = {self.functional}", (self.path or {}).items()
        path = listed(f"{name} = {value:.10g}" for name, value in given) if given else ""
        if self.power is None:
            subject = f"On the path with {path}, {f}" if path else f"The mean of {f}"
        else:
            series = (
                f"{f}, on the path that has {path} when scaled to h = 1"
                if path
                else f"the mean of {f}"
            )
            subject = f"Expand {series} in powers of h. The coefficient of h^{self.power:g}"
        return (
            f"{subject} should be {exact}, and the solver gives {measured}. The error was "
            f"confirmed on {self.paths:,} fresh paths."
        )

    def _parts(self) -> tuple[str, list[str], str]:
        equation = self._equation
        (start, end), noises = equation.interval, len(equation.diffusion[0])
        step = f"step from t = {start:g} to {end:g}"
        step = step if self.power is None else f"small step h from t = {start:g}"
        heading = (
            f"Take one {step}, with every variable starting at {equation.initial[0]:g}, "
            f"on this {CALCULI[equation.calculus]} equation with {counted(noises, 'noise')}:"
        )
        lines = equation.lines()
        if len(lines) > _MOST_LINES:
            lines = [*lines[:6], f"... and {len(lines) - 6} more, which the problem file has"]
        return heading, lines, self._figures()

    def __str__(self) -> str:
        heading, lines, figures = self._parts()
        equation = "\n".join(wrapped(line, "  ", "      ") for line in lines)
        return "\n\n".join(
            [wrapped(f"{self.explanation} {LEGEND}"), wrapped(heading), equation, wrapped(figures)]
        )

    def _repr_markdown_(self) -> str:
        heading, lines, figures = self._parts()
        equation = "\n".join(f"    {line}" for line in lines)
        return "\n\n".join(
            [
                markdown_text(f"{self.explanation} {LEGEND}"),
                markdown_text(heading),
                equation,
                markdown_text(figures),
            ]
        )


def counterexample(case: Exhibit) -> Counterexample:
    fault, (path, value) = case.fault, case.example
    witness, evidence, setting = fault.witness, fault.evidence, fault.setting
    level, system = witness.blamed.level, case.merged.system if case.merged else fault.system
    name, root = factor_names(system, setting), setting.h**0.5
    if case.merged and case.total:
        (witness, evidence), unit, expectation = case.total, 1.0, None
        functional = polynomial([(1, list(map(name, case.merged.factors)))])
    else:
        unit = root**level
        weights = [(one, weight * root ** (level - one.level)) for one, weight in witness.parts]
        functional = polynomial(
            (weight * count, [name(system.positions[node]) for node in product])
            for one, weight in weights
            for product, count in one.products
        )
        expectation = polynomial(
            (weight * one.mean, [name(TIME)] * (one.level // 2))
            for one, weight in weights
            if one.mean
        )
    exact, measured, stderr = (
        witness.exact_mean,
        witness.exact_mean + evidence.error,
        evidence.stderr,
    )
    shown = None
    if witness.pathwise:
        exact, measured, stderr = _on_path(witness, path), value, 0.0
        scale = 1.0 if case.merged else root
        shown = {label(d): x * scale ** len(d.indices) for d, x in path.items()}
    return Counterexample(
        kind="strong" if witness.pathwise else "weak",
        term=_term(fault.witness.blamed, witness.pathwise),
        explanation=_explanation(fault),
        functional=functional,
        exact=exact * unit,
        measured=measured * unit,
        stderr=stderr * unit,
        paths=fault.evidence.paths,
        power=level / 2 if case.merged else None,
        path=shown,
        _equation=spelled(system, setting, "stratonovich" if fault.domain.stratonovich else "ito"),
        _expectation=expectation,
    )


def _on_path(witness: Witness, path: dict[Draw, float]) -> float:
    inputs: Inputs = {draw: np.array([value]) for draw, value in path.items()}
    return witness.exact_mean - sum(w * float(centred(c, inputs)[0]) for c, w in witness.controls)


def _term(one: Observable, pathwise: bool) -> str:
    """The elementary differential as text. It has no f if the error is in the state itself."""
    return node_differential(*one.tree) if pathwise else differential(one.tree)


def _explanation(fault: Fault) -> str:
    witness, one, error = fault.witness, fault.witness.blamed, fault.evidence.error
    power, term = f"h^{one.level / 2:g}".removesuffix("^1"), _term(one, witness.pathwise)
    series = "the solution" if witness.pathwise else "the mean of a function f"
    words = _in_words(*one.tree[0]) if witness.pathwise else _in_words(None, one.tree)
    said = f"The term {term} in the Taylor series of {series} is wrong. That is {words}."
    if fault.halves != one.level:
        size = (
            f"It is of the order {power}, and its error of the order h^{fault.halves / 2:g}. So "
            "the step does not scale with h, as happens with taming or a wrong power of h."
        )
    elif witness.pathwise:
        size = f"Its weight misses the iterated integral by {error:.2g} {power} on average."
    else:
        exact, error = one.mean / symmetries(one.tree), error / symmetries(one.tree)
        found = round(exact + error, max(1 - floor(log10(abs(error))), 0)) + 0.0
        right, wrong = (f"{x} {power}" if x != "0" else x for x in (str(exact), number(found)))
        size = f"Its coefficient should be {right}, and is about {wrong}."
        if others := [differential(other.tree) for other, _ in witness.parts[1:]]:
            named = listed(others) if len(others) < 4 else f"{len(others)} simpler terms"
            size += f" It was measured against {named}, where the fault could also be."
    return " ".join([said, size, *_where_to_look(one.tree)])


def _in_words(colour: int | None, children: Tree) -> str:
    names = {None: "f", DRIFT: "the drift"}
    name = names.get(colour, f"column {colour} of the diffusion")
    if not children:
        return name

    def direction(node: Node) -> str:
        return "the time" if node[0] == TIME else node_differential(node)

    if colour is None and len(children) == 1:
        return f"the derivative of f along {_in_words(*children[0])}"
    along = listed(map(direction, children))
    return f"the {_ORDINALS[len(children)]}derivative of {name} along {along}"


def _where_to_look(tree: Tree) -> list[str]:
    """At most one hint on where the solver's bug may be, chosen by the nodes of the tree."""
    for colour, children in subtrees(tree):
        if {child for child, _ in children} == {TIME}:
            return [
                f"Look at the times at which the {'diffusion' if colour else 'drift'} is evaluated."
            ]
    for colour, children in subtrees(tree):
        if colour > DRIFT and any(DRIFT < child != colour for child, _ in children):
            return ["Look at what stands for the double integrals of two different noises."]
    return []
