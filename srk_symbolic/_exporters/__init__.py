"""Writing schemes and conditions for other tools. A format is one function in a table here."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from conditions.bad_input import InputError, unknown, warn, whole_number
from conditions.blocks.goal import Goal
from conditions.decide import meets, with_embedded_orders
from conditions.exact.arithmetic import MOST_DIGITS
from conditions.reports import printable
from conditions.steps.variables import checked_noise_model
from conditions.tableaux.embedded import KEY
from conditions.tableaux.tableau import Tableau
from srk_symbolic import _files
from srk_symbolic._conditions import ConditionList, conditions
from srk_symbolic._exporters import coefficients, data, steppers
from srk_symbolic._exporters.condition_lists import condition_text
from srk_symbolic._exporters.document import Document
from srk_symbolic._loading import Source, load, note_unused_noise_model
from srk_symbolic._readers.names import LABELS
from srk_symbolic._verifying import diagnosed

_COEFFICIENTS: dict[str, Callable[[Document], str]] = {
    "json": data.to_json,
    "toml": data.to_toml,
    "csv": data.to_csv,
    "latex": data.to_latex_array,
    "markdown": data.to_markdown,
    "python": coefficients.to_python,
    "julia": coefficients.to_julia,
    "matlab": coefficients.to_matlab,
    "c": coefficients.to_c,
    "fortran": coefficients.to_fortran,
}
_STEPPERS: dict[str, Callable[[Document], str]] = {
    "python": steppers.to_python,
    "julia": steppers.to_julia,
    "matlab": steppers.to_matlab,
    "c": steppers.to_c,
    "diffrax": steppers.to_diffrax,
}
_ALIASES = {
    **{"tex": "latex", "md": "markdown", "numpy": "python", "py": "python", "jl": "julia"},
    **{"octave": "matlab", "m": "matlab", "h": "c", "f90": "fortran"},
}
_NOISE_MODEL_NOTES = {
    "paired": " The noise model is paired.",
    "published": " The noise model is published, which loses order 2 from three noises on.",
    "no-areas": " The Levy areas are left out, so that holds only if the noises commute.",
}
_SUFFIXES = ".json, .toml, .csv, .tex, .md, .py, .jl, .m, .c, .h or .f90"


def format_for(to: str | None, path: _files.PathLike | None) -> str:
    """The format asked for, or else that of the suffix. A suffix that contradicts it is refused."""
    suffix = Path(path or "").suffix[1:].lower()
    of_suffix = _ALIASES.get(suffix, suffix if suffix in _COEFFICIENTS else None)
    if to is None and suffix and not of_suffix:
        raise InputError(
            f"cannot write {_files.shown(path or '')}: no format has that suffix; "
            f"end the name in {_SUFFIXES}"
        )
    kind = of_suffix or "json" if to is None else _ALIASES.get(str(to).lower(), str(to).lower())
    if kind not in _COEFFICIENTS | _STEPPERS:
        raise unknown("format", to, _COEFFICIENTS | _STEPPERS)
    is_other = of_suffix not in (None, "python" if kind == "diffrax" else kind)
    if is_other or suffix in ("xlsx", "xls", "ods", "tsv", "pdf", "docx", "png", "npy", "mat"):
        raise InputError(
            f"cannot write {kind} to {_files.shown(path or '')}: its suffix says otherwise"
        )
    return kind


def export(
    source: Source | ConditionList,
    to: str | None = None,
    *,
    path: _files.PathLike | None = None,
    stepper: bool = False,
    digits: int | None = None,
    noise_model: str = "paired",
) -> str:
    """Write a method, a family or a list of conditions for another tool.

    A method that does not verify is exported with a warning.

    Args:
        source: Anything that :func:`load` takes, or a :class:`ConditionList`.
        to: "json", "toml", "csv", "latex", "markdown", "python", "julia", "matlab", "c", "fortran"
            or "diffrax". By default the suffix of ``path`` tells, and without one it is "json".
        path: Also write the text to this file.
        stepper: Whether to give a step function instead of the coefficients, for "python", "julia",
            "matlab" or "c".
        digits: Round to this many significant digits. By default numbers are exact where the format
            allows, and else the nearest doubles.
        noise_model: The variables that stand for mixed integrals, in classes that have the choice:
            "paired" (the default), "published", or "no-areas". It applies to steppers.

    Returns:
        The text.

    Raises:
        InputError: If the format is unknown, contradicts the suffix or cannot hold the method, or
            if the file cannot be written.

    Example:
        >>> print(export("EM", "csv"))
        format,srk-tableau/1
        name,EM
        ...
        verified,"Order (1, 1) holds exactly, by all 9 conditions."
        ...
    """
    kind = format_for(to, path)
    if isinstance(source, str) and source == "conditions":
        source = conditions()
    if isinstance(source, ConditionList):
        if stepper or digits is not None:
            raise InputError("conditions have no stepper, and are always exact")
        text = condition_text(source, kind)
    else:
        digits = None if digits is None else whole_number("digits", digits, 1, MOST_DIGITS - 100)
        document = Document(
            load(source), "", digits, checked_noise_model(noise_model), Path(path or "").stem
        )
        text = _scheme_text(document, kind, stepper or kind == "diffrax")
    text += "\n"
    if path is not None:
        _files.write(path, text)
    return text


def _scheme_text(document: Document, kind: str, stepper: bool) -> str:
    if stepper and kind not in _STEPPERS:
        raise InputError(f"there is no stepper for {kind}; choose from {', '.join(_STEPPERS)}")
    scheme = document.scheme
    verdict, _ = diagnosed(scheme, Goal.of(scheme))
    if not (verdict or verdict.by_expansion or verdict._other_class) and isinstance(
        scheme, Tableau
    ):
        # The published conditions are only sufficient, so try the generated ones before warning.
        with suppress(InputError):
            if meets(scheme, goal := replace(Goal.of(scheme), generate=True)):
                verdict, _ = diagnosed(scheme, goal)
    statement = ("" if verdict else "WARNING: ") + verdict.summary()
    second = with_embedded_orders(verdict, scheme).embedded
    if second:
        statement += f" WARNING: {second}" if second.is_useless else f" {second}"
    if stepper and document.noise_model in scheme.step().noise_models:
        statement += _NOISE_MODEL_NOTES[document.noise_model]
    if stepper:
        note_unused_noise_model(scheme, document.noise_model)
    elif document.noise_model != "paired":
        warn("the noise model applies to a stepper, not to coefficients")
    if isinstance(scheme, Tableau) and not stepper:
        _require_readable(scheme)
    if document.digits:
        statement += f" That was before the numbers were rounded to {document.digits} digits."
    document = replace(document, verified=statement, deterministic_order=verdict.order[0])
    text = (_STEPPERS if stepper else _COEFFICIENTS)[kind](document)
    if not verdict:
        hints = replace(verdict._diagnosis, fits=()).hints()
        warn(" ".join([f"{printable(scheme.name) or 'the tableau'}:", verdict.summary(), *hints]))
    if second and second.is_useless:
        warn(f"{printable(scheme.name) or 'the tableau'}: {second}")
    return text


def _require_readable(tableau: Tableau) -> None:
    for name in (name for name in tableau.definition.blocks if name.lower() in {*LABELS} - {KEY}):
        raise InputError(f"a tableau file has a key {name} of its own; rename that block")
    if "definition" not in tableau.file_labels() and not tableau.is_built_in:
        warn(
            f"the class {printable(tableau.method_class)} cannot be stored as data, so reading "
            "this back needs load(..., method_class=...)"
        )
