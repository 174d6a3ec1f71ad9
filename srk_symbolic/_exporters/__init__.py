"""Writing schemes and conditions for other tools. A format is one function in a table here."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from conditions.bad_input import InputError, unknown, whole_number
from conditions.exact.arithmetic import MOST_DIGITS
from conditions.reports import printable
from conditions.steps.variables import checked_noise_model
from conditions.tableaux.tableau import Tableau
from srk_symbolic import _files
from srk_symbolic._conditions import ConditionList, conditions
from srk_symbolic._exporters import coefficients, data, steppers
from srk_symbolic._exporters.condition_lists import condition_text
from srk_symbolic._exporters.diffrax_solver import to_diffrax
from srk_symbolic._exporters.document import Document
from srk_symbolic._loading import Source, load
from srk_symbolic._verifying import judged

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
    "diffrax": to_diffrax,
}
_ALIASES = {
    **{"tex": "latex", "md": "markdown", "numpy": "python", "py": "python", "jl": "julia"},
    **{"octave": "matlab", "m": "matlab", "h": "c", "f90": "fortran"},
}


def export(
    source: Source | ConditionList,
    to: str | None = None,
    *,
    path: _files.PathLike | None = None,
    stepper: bool = False,
    digits: int | None = None,
    noise_model: str = "paired",
) -> str:
    """A scheme, a family or a list of conditions as text, also written to ``path`` if given.

    ``to`` is json, toml, csv, latex, markdown, python, julia, matlab, c, fortran or diffrax; by
    default the suffix of ``path`` tells, or else it is json. ``stepper`` gives a step function
    for python, julia, matlab or c. Numbers are exact where the format allows, unless ``digits``
    is given. A scheme that does not verify is exported with a warning.

    >>> print(export("EM", "csv"))
    format,srk-tableau/1
    name,EM
    ...
    verified,"Order (1, 1) holds exactly, by all 9 conditions."
    ...
    """
    if to is None:
        suffix = Path(path or "").suffix[1:].lower()
        to = suffix if suffix in _COEFFICIENTS | _ALIASES else "json"
    kind = _ALIASES.get(str(to).lower(), str(to).lower())
    if kind not in _COEFFICIENTS | _STEPPERS:
        raise unknown("format", to, _COEFFICIENTS | _STEPPERS)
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
    verdict = judged(scheme)
    statement = ("" if verdict else "WARNING: ") + verdict.summary()
    if stepper and isinstance(scheme, Tableau) and scheme.method_class == "2009":
        statement += f" The noise model is {document.noise_model}"
        statement += (
            ", which loses order 2 from three noises on."
            if document.noise_model == "published"
            else "."
        )
    if document.digits:
        statement += f" That was before the numbers were rounded to {document.digits} digits."
    document = replace(document, verified=statement, deterministic_order=verdict.order[0])
    text = (_STEPPERS if stepper else _COEFFICIENTS)[kind](document)
    if not verdict:
        warnings.warn(
            f"{printable(scheme.name) or 'the tableau'}: {verdict.summary()}", stacklevel=3
        )
    return text
