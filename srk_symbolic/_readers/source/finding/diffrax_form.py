"""Tableaux as Diffrax holds them: without a first row, and with a record for each noise."""

from typing import Any

import sympy as sp

from conditions.bad_input import InputError
from conditions.wording import command
from srk_symbolic._readers.recognition import Remarks, is_blank, some
from srk_symbolic._readers.second_weights import Meaning, SecondWeights
from srk_symbolic._readers.source.finding.blocks import as_lists
from srk_symbolic._readers.source.values import Record, known

_NOISES = {"coeffs_w": "W", "coeffs_hh": "H"}
_READ = {"a", "a_lower", "a_diagonal", "b_sol", "b_error", "c", "c1", "name", *_NOISES}
_NO_COEFFICIENTS = {"ignore_stage_f", "ignore_stage_g"}  # These only skip unused evaluations.
_GUESSES = "a_predictor"  # the first guesses for implicit stages, which do not change the method


def is_diffrax(group: Record) -> bool:
    return "b_sol" in group and bool(group.keys() & {"a_lower", "coeffs_w"})


def diffrax_blocks(group: Record, remarks: Remarks) -> dict[str, Any]:
    given = {name: value for name, value in group.items() if value is not None}
    remarks.unused += [name for name in given if name == _GUESSES]
    if foreign := [name for name in given if name not in _READ | _NO_COEFFICIENTS | {_GUESSES}]:
        raise InputError(f"no class has {some(foreign)}; {command('classes')} lists their blocks")
    b = _list(given, "b_sol")
    blocks = {"b": b, "A": _matrix(given, "a_lower" if "a_lower" in given else "a", len(b))}
    if "a_diagonal" in given:
        for row, entry in zip(blocks["A"], _list(given, "a_diagonal", len(b)), strict=True):
            row.append(entry)
    if "c" in given:
        blocks["c"] = [as_lists(given.get("c1", 0)), *_list(given, "c", len(b) - 1)]
    noises = {letter: known(given[name]) for name, letter in _NOISES.items() if name in given}
    for noise in noises.values():
        if not isinstance(noise, Record) or "b_sol" not in noise:
            raise InputError("the coefficients of a noise need the keywords a and b_sol")
        known(noise.flaw)
    if noises and not any(isinstance(as_lists(noise["b_sol"]), list) for noise in noises.values()):
        return _additive(blocks, noises)
    for letter, noise in noises.items():
        blocks["A" + letter] = _matrix(noise, "a", len(b))
        blocks["b" + letter] = _list(noise, "b_sol", len(b))
    return blocks


def diffrax_errors(group: Record, blocks: dict[str, Any]) -> dict[str, SecondWeights]:
    """The weights of the error estimate. A noise's are read only if the drift has some too."""
    if group.get("b_error") is None:
        return {}
    own = len(_list(group, "b_sol"))
    last = min(len(blocks["b"]) - own, 1)  # An additive scheme has gained one stage or two.
    drift = [*[0] * (len(blocks["b"]) - own - last), *_list(group, "b_error", own), *[0] * last]
    found = {"b": drift}
    for name, letter in _NOISES.items():
        if isinstance(noise := group.get(name), Record) and noise.get("b_error") is not None:
            found["b" + letter] = _list(noise, "b_error", len(drift))
    return {key: SecondWeights("b_error", v, Meaning.DIFFERENCES) for key, v in found.items()}


def _list(given: dict[str, Any], name: str, length: int | None = None) -> list[Any]:
    found = as_lists(given.get(name))
    if not isinstance(found, list) or length not in (None, len(found)):
        wanted = "a list" if length is None else f"a list of length {length}"
        raise InputError(f"{name} must be {wanted}")
    return list(found)


def _matrix(given: dict[str, Any], name: str, stages: int) -> list[list[Any]]:
    rows: list[Any] = [[], *_list(given, name, stages - 1)]
    if any(not isinstance(row, list) or len(row) != n for n, row in enumerate(rows)):
        raise InputError(f"the rows of {name} must have 1, 2, 3, … entries")
    return rows


def _additive(drift: dict[str, Any], noises: dict[str, Record]) -> dict[str, Any]:
    """Rewrite Diffrax's form for additive noise as a tableau with general noise coefficients.

    In that form every stage uses the diffusion g(t), and the step adds (g(t + h) - g(t)) (W/2 - H).
    So the tableau needs a first stage without noise for g(t), and an extra last one for g(t + h).
    """
    columns = {letter: _list(noise, "a", len(drift["b"])) for letter, noise in noises.items()}
    added = [] if is_blank([column[0] for column in columns.values()]) else [sp.S.Zero]
    b = [*added, *drift["b"]]
    blocks = {"A": [*([] for _ in added), *([*added, *row] for row in drift["A"]), b], "b": [*b, 0]}
    if "c" in drift:
        blocks["c"] = [*added, *drift["c"], sp.Add(*b)]
    for letter, column in columns.items():
        first, last = as_lists(noises[letter]["b_sol"]), sp.S.Half if letter == "W" else -1
        if not isinstance(first, sp.Expr):
            raise InputError("b_sol must be a number")
        blocks["A" + letter] = [[entry] for entry in (*added, *column, 0)]
        blocks["b" + letter] = [first - last, *[0] * (len(b) - 1), last]
    return blocks
