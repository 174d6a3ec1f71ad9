"""A fault as a bug report: a small equation, a function of its state, and the two results."""

import textwrap
from dataclasses import dataclass
from math import floor, log10
from typing import Any

import numpy as np

from conditions.audit.conclusion import Case
from conditions.audit.controls import Inputs, centred
from conditions.audit.observables import Observable
from conditions.audit.witnesses import Fault, Witness
from conditions.bad_input import InputError
from conditions.reports import WIDTH, Report, counted, listed, markdown_text, wrapped
from conditions.series.tree_terms import differential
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
    """One step that a solver gets wrong.

    For the ``kind`` "weak", ``exact`` and ``measured`` are the mean of the ``functional`` after the
    step, the second with its ``stderr``. For "strong" they are its values on the Brownian ``path``.
    Where ``power`` is not None, they are instead the coefficients of h to that power, in a series
    for small steps. ``term`` is the elementary differential at fault, and the error was confirmed
    on so many fresh ``paths``.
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
        """Write it as a problem file, whose interval is the one step."""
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
        subject, series = f"f = {self.functional}", ""
        if self.power is not None:
            series = f"For small h, the coefficient of h^{self.power:g} in "
        if self.path is None:
            said = f"{series or 'For the exact solution, '}the mean of {subject} is {exact}"
            said += ", for the exact solution" if series else ""
            said += f". The solver gives {measured}"
        else:
            given = listed(f"{name} = {value:.10g}" for name, value in self.path.items())
            said = f"On the path with {given}, the exact solution has {subject} = {exact}"
            if series:
                said = f"On the path with {given} at h = 1, scaled to a small h, the coefficient "
                said += f"of h^{self.power:g} in {subject} is {exact}"
            said += f". The solver gives {measured}"
        return f"{said}. The error was confirmed on {self.paths:,} fresh paths."

    def _parts(self) -> tuple[str, list[str], str]:
        equation = self._equation
        (start, end), noises = equation.interval, len(equation.diffusion[0])
        heading = (
            f"Take one step from t = {start:g} to {end:g}, starting from {equation.initial[0]:g}, "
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
            [wrapped(self.explanation), wrapped(heading), equation, wrapped(figures)]
        )

    def _repr_markdown_(self) -> str:
        heading, lines, figures = self._parts()
        equation = "\n".join(f"    {line}" for line in lines)
        return "\n\n".join(
            [
                markdown_text(self.explanation),
                markdown_text(heading),
                equation,
                markdown_text(figures),
            ]
        )


def counterexample(case: Case) -> Counterexample:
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
        _equation=spelled(system, setting, "stratonovich" if fault.scope.stratonovich else "ito"),
        _expectation=expectation,
    )


def _on_path(witness: Witness, path: dict[Draw, float]) -> float:
    inputs: Inputs = {draw: np.array([value]) for draw, value in path.items()}
    return witness.exact_mean - sum(w * float(centred(c, inputs)[0]) for c, w in witness.controls)


def _term(one: Observable, pathwise: bool) -> str:
    """A strong error is in the state itself, so its term has no f."""
    return differential(one.tree)[3:-1] if pathwise else differential(one.tree)


def _explanation(fault: Fault) -> str:
    witness, one = fault.witness, fault.witness.blamed
    power, term = f"h^{one.level / 2:g}".removesuffix("^1"), _term(one, witness.pathwise)
    of = "the solution" if witness.pathwise else "the mean of a function f"
    tree = one.tree[0] if witness.pathwise else (None, one.tree)
    said = f"In the Taylor series of {of}, the term {term} is wrong. It is {_in_words(*tree)}."
    if fault.halves != one.level:
        said += (
            f" It is of the order {power}, and its error of the order h^{fault.halves / 2:g}. So "
            "the step does not scale with h, as happens with taming or a wrong power of h."
        )
    elif witness.pathwise:
        said += f" Its weight misses the iterated integral by {fault.evidence.error:.2g} {power} on average."
    else:
        exact, error = (x / symmetries(one.tree) for x in (float(one.mean), fault.evidence.error))
        places = max(1 - floor(log10(abs(error))), 0)
        found = round(exact + error, places) + 0.0
        said += f" Its coefficient should be {one.mean / symmetries(one.tree)} {power}, and is {number(found)} {power}"
        others = [differential(other.tree) for other, _ in witness.parts[1:]]
        if others:
            named = listed(others) if len(others) < 4 else f"{len(others)} simpler terms"
            said += f", unless the fault is in {named}, with which it was compared"
        said += "."
    return " ".join([said, *_where_to_look(one.tree)])


def _in_words(colour: int | None, children: Tree) -> str:
    names = {None: "f", DRIFT: "the drift"}
    name = names.get(colour, f"column {colour} of the diffusion")
    if not children:
        return name

    def direction(node: Node) -> str:
        if node[0] == TIME:
            return "the time"
        return differential(node[1], root=f"b{node[0]}" if node[0] else "a")

    if colour is None and len(children) == 1:
        return f"the derivative of f along {_in_words(*children[0])}"
    along = listed(map(direction, children))
    return f"the {_ORDINALS[len(children)]}derivative of {name} along {along}"


def _where_to_look(tree: Tree) -> list[str]:
    """At most one hint, from the nodes that the tree has."""
    for colour, children in subtrees(tree):
        if any(child == TIME for child, _ in children):
            return [
                f"Look at the times at which the {'diffusion' if colour else 'drift'} is evaluated."
            ]
    for colour, children in subtrees(tree):
        if colour > DRIFT and any(DRIFT < child != colour for child, _ in children):
            return ["Look at what stands for the double integrals of two different noises."]
    return []
