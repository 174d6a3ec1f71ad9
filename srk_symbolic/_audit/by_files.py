"""Audits a solver in any language, by writing a test equation and reading its end states."""

import os
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from conditions.audit.brownian import Array, monomials
from conditions.audit.conclusion import Claim, Conclusion, concluded
from conditions.audit.controls import centred
from conditions.audit.inquiry import Bound, Question, highest_level
from conditions.audit.samples import ROUNDING, Sample, Setting, Stream
from conditions.audit.step_sizes import Habits
from conditions.audit.systems import PolynomialSDE
from conditions.audit.witnesses import CERTAIN, OpenPoint
from conditions.bad_input import InputError, located, quoted
from conditions.exact.algebra import to_float
from conditions.reports import counted
from conditions.series.integrals import mean_of_draws
from conditions.steps.method import checked_structure
from conditions.steps.step import DRIFT
from conditions.steps.variables import Draw
from conditions.wording import option
from srk_symbolic import _files
from srk_symbolic._audit import languages
from srk_symbolic._audit.end_states import read_end_states
from srk_symbolic._audit.findings import Audit, reported
from srk_symbolic._audit.questions import LOWEST_LEVEL, Tag, claim_of, noises_of
from srk_symbolic._audit.spelling import label, number, problem_file, spelled

_WRITERS = {
    **dict.fromkeys((".c", ".h", ".cpp"), languages.to_c),
    ".f90": languages.to_fortran,
    ".jl": languages.to_julia,
    ".m": languages.to_matlab,
    ".py": languages.to_python,
}
# A taming factor with √h in it leaves up to this relative error at the small step.
_LEFT_BY_TAMING = 2e-4


def audit_equation(
    path: _files.PathLike,
    *,
    noises: int,
    structure: str = "general",
    order: float | None = None,
    strong: float | None = None,
    calculus: str | None = None,
    small_step: bool = False,
) -> int:
    """Write the audit's test equation, for a solver that is not a Python function.

    Take one step on it for each of some thousand paths, and give the results to
    :func:`audit_end_states`.

    Args:
        path: The file. Its suffix is .c, .f90, .jl, .m or .py, or .toml for a problem file.
        noises: The number of noises, up to 3.
        structure: The noise that the solver is for.
        order: Write only the variables that this weak order needs.
        strong: Write only the variables that this strong order needs.
        calculus: The calculus that a problem file declares; by default "ito".
        small_step: Make the step tiny, for a solver that tames or clips.

    Returns:
        The number of variables.

    Raises:
        InputError: For a bad argument, or if the file cannot be written.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     audit_equation(f"{folder}/equation.c", noises=1, order=2)
        59
    """
    structure, claim = checked_structure(structure), claim_of(order, strong, calculus)
    highest = highest_level(noises := noises_of(noises, structure))
    level = _level_for(claim) if order or strong else highest
    if level > highest:
        raise InputError(f"with several noises, the audit reaches weak order {(highest - 1) // 2}")
    tag = Tag.of(bool(small_step), noises, structure, max(level, LOWEST_LEVEL))
    suffix, size = Path(path).suffix.lower(), tag.system.size + 1
    given: dict[str, Any] = {"noises": noises, "structure": structure != "general" and structure}
    given |= {"order": claim.weak, "strong": claim.strong, "calculus": claim.calculus}
    flags = " ".join(f"--{name} {value}" for name, value in given.items() if value)
    steps = (
        f"A test equation of srk-symbolic, with {counted(size, 'variable')} and {tag.kind}. Take "
        f"ONE step of size h = {number(tag.setting.h)} from the start given here, for each of "
        "about 6,000 paths. Write a row for each path, with all the variables and all their "
        "digits, and run"
    )
    path_columns = (
        "For the strong order, add the Brownian path after the variables: each dW, then each dH "
        "if the solver uses it, then each dA(k, l) with k < l."
    )
    advice = [*textwrap.wrap(steps, 88), "", f"    srk audit ends.csv {flags}", ""]
    advice += textwrap.wrap(path_columns, 88)
    if suffix == ".toml":
        text = problem_file(advice, _as_problem(tag, claim.calculus or "ito"))
    elif suffix in _WRITERS:
        text = _WRITERS[suffix](languages.EquationSource(tag, advice, Path(path).stem))
    else:
        raise InputError(
            f"cannot write a test equation to {_files.shown(path)}: end its name in .c, .f90, "
            ".jl, .m, .py or .toml"
        )
    _files.write(path, text)
    return size


def _level_for(claim: Claim) -> int:
    """The highest power of √h whose terms the claim depends on."""
    return int(2 * max(claim.weak or 0, claim.strong or 0)) + 1


def _as_problem(tag: Tag, calculus: str) -> dict[str, Any]:
    document = spelled(tag.system, tag.setting, calculus).to_dict()
    last = {"state": "tag", "drift": "0", "diffusion": ["0"] * tag.noises, "initial": tag.value}
    return document | {key: [*document[key], last[key]] for key in last} | {"functional": "y1"}


@dataclass
class _Recorded:
    """Serves recorded end states in place of a solver.

    Two thirds of the paths are searched for faults, and the rest are kept to confirm any fault.
    """

    whole: Sample

    def paths_for(self, system: PolynomialSDE, effort: float = 1) -> int:
        return self.whole.count // 3

    def sample(self, system: PolynomialSDE, setting: Setting, count: int, stream: Stream) -> Sample:
        cut, whole = self.whole.count - self.paths_for(system), self.whole
        part = slice(cut) if stream.is_for_search else slice(cut, None)
        inputs = {draw: values[part] for draw, values in whole.inputs.items()}
        return replace(whole, states=whole.states[:, part], inputs=inputs)


def audit_end_states(
    source: Any,
    *,
    noises: int,
    structure: str = "general",
    order: float | None = None,
    strong: float | None = None,
    calculus: str | None = None,
) -> Audit:
    """Judge the results of one step on the equation that :func:`audit_equation` wrote.

    Args:
        source: A .csv or .npy file, or an array, with a row for each path. The columns are the
            variables, and then perhaps the Brownian path: dW1, …, dH1, …, dA1_2, ….
        noises: The number of noises that the equation was written with.
        structure: The noise structure that the equation was written with.
        order: The weak order that is claimed.
        strong: The strong order that is claimed.
        calculus: "ito" or "stratonovich". By default, the one that the solver converges to.

    Returns:
        What :func:`audit` returns.

    Raises:
        InputError: If the file is for another equation, has too few rows, NaN or identical
            paths, or if its Brownian path has another law.

    Example:
        >>> import tempfile, srk_symbolic as srk
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = audit_equation(f"{folder}/equation.toml", noises=1, order=2)
        ...     ends = srk.simulate("EM", f"{folder}/equation.toml", steps=1, paths=6000)
        >>> audit_end_states(ends, noises=1).weak
        1
    """
    structure, claim = checked_structure(structure), claim_of(order, strong, calculus)
    expected = Tag.of(False, noises := noises_of(noises, structure), structure, LOWEST_LEVEL)
    if not isinstance(source, str | os.PathLike | np.ndarray):
        raise InputError(f"expected a file or a NumPy array of end states, not {quoted(source)}")
    with located("the array" if isinstance(source, np.ndarray) else _files.shown(source)):
        tag, states, path, noise = read_end_states(source, expected)
        setting, system = tag.setting, tag.system
        states -= setting.origin
        states /= setting.units(system)
        path = {draw: x / setting.h ** (len(draw.indices) / 2) for draw, x in path.items()}
        _require_brownian(path, noises)
        _require_fresh(states)
        noise += _LEFT_BY_TAMING if tag.small_step else ROUNDING
        sample = Sample(system, states, path, tuple(path), noise)
        habits = Habits(setting, second=None, repeatable=False)
        question = Question(structure, {noises: tag.level})
        found = concluded(_Recorded(sample), question, claim, lambda _: habits)
    notes = ["Only the limit of small steps was seen. Taming adds an error of its own."]
    if not tag.small_step:
        advice = f"write the equation again with {option('small_step')}"
        notes = [] if not found.refuted else [f"If the solver tames or clips its steps, {advice}."]
        if states[system.positions[DRIFT, ()]].mean() < 1 - 10 * noise:
            reason = (
                "on dy = dt the step falls short of h. That is a wrong weight, or taming, and one "
                f"step size cannot tell them apart; {advice}"
            )
            found, notes = _without_faults(found, OpenPoint(0, reason)), []
    if not found.refuted and tag.level < min(_level_for(claim), highest_level(noises)):
        notes.append("The equation was written for a lower order. Write it again for this claim.")
    return reported(found, question, claim, notes, "add the columns dW1, … after the variables")


def _without_faults(found: Conclusion, doubt: OpenPoint) -> Conclusion:
    bounds = {row: Bound(doubt=doubt) for row in found.weak}
    strong = found.strong and bounds
    return found._replace(calculus=None, weak=bounds, strong=strong, refuted=False, doubts=[doubt])


def _require_fresh(states: Array) -> None:
    """Refuse rows that repeat in a cycle, since they make a sample look larger than it is."""
    marks = states.sum(axis=0)
    for period in np.flatnonzero(marks[1 : len(marks) // 2 + 1] == marks[0]) + 1:
        if period > 1 and np.array_equal(marks[period:], marks[:-period]) and np.ptp(marks):
            raise InputError(
                f"its rows repeat after {period:,} paths; seed the solver's generator only once"
            )


def _require_brownian(path: dict[Draw, Array], noises: int) -> None:
    """Refuse columns that are not distributed as a Brownian path.

    The audit relies on their known law, so a wrong one could hide a fault.
    """
    for draw, values in path.items():
        if len(np.unique(values)) < min(len(values) / 4, 100):
            raise InputError(
                f"the column {label(draw)} takes only {counted(len(np.unique(values)), 'value')}, "
                "so it is no Brownian path; leave out the path for a weak scheme"
            )
    products = [m for m in monomials(tuple(path), (4,) * noises) if 0 < len(m) < 3]
    products += [m for m in monomials(tuple(path), (2,) * noises) if len(m) == 3]
    for product in [*products, *((draw,) * 4 for draw in path if len(draw.indices) == 1)]:
        exact = to_float(mean_of_draws(product))
        values = centred(product, path) + exact
        spread = (to_float(mean_of_draws(product * 2)) - exact**2) ** 0.5
        if abs(values.mean() - exact) > 1.5 * CERTAIN * spread / len(values) ** 0.5:
            raise InputError(
                f"its Brownian path has the wrong law: scaled to h = 1, the mean of "
                f"{'*'.join(map(label, product))} is {values.mean():.3g}, and should be {exact:.3g}"
            )
