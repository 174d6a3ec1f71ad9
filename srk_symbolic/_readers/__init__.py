"""Finding the tableaux in a file, whatever its format."""

import re
from pathlib import PurePath

from conditions.bad_input import InputError
from conditions.blocks.definition import ClassDefinition
from srk_symbolic import _files
from srk_symbolic._readers import documents, keyed
from srk_symbolic._readers.names import Candidate

_BY_SUFFIX = {
    ".json": "json",
    ".toml": "toml",
    ".csv": "csv",
    ".tsv": "csv",
    ".tab": "csv",
    ".tex": "latex",
    ".jl": "julia",
    ".m": "matlab",
    ".py": "python",
}
# For standard input and other suffixes: the first pattern that is found tells the format.
_SIGNS = (
    ("json", r"\A\s*(\{|\[\s*[{\[\]])"),
    ("latex", r"\\begin\s*\{(array|tabular)\}"),
    ("python", r"^(import|from|def) \w|\bnp\.\w"),
    ("matlab", r"^[ \t]*%|\]'?;[ \t]*$"),
    ("julia", r"\d ?// ?\d|^(function|using) \w|^[ \t]*α[ \t]*="),
    ("toml", r"""^[ \t]*["']?\w+["']?[ \t]*=[ \t]*(["']|\[[^;\n]*[,"\[][^;\n]*$|\[[^ \n]*$)"""),
    ("julia", r"^[ \t]*\w+[ \t]*=[ \t]*\["),
)


def candidates(
    data: bytes, file_name: str, encoding: str | None, override: ClassDefinition | None
) -> list[Candidate]:
    """The readers are imported one by one, since most runs need only that for JSON."""
    suffix = PurePath(file_name).suffix.lower()
    if data.startswith(b"PK\x03\x04"):
        from srk_symbolic._readers.tables import workbook

        return workbook.candidates(data, override)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix == ".xlsx":
        raise InputError(
            "it is not an xlsx workbook; save it as xlsx without a password, or as CSV"
        )
    text = _files.decode(data, encoding)
    found = (kind for kind, sign in _SIGNS if re.search(sign, text[:20_000], re.MULTILINE))
    kind = _BY_SUFFIX.get(suffix) or next(found, "latex" if "\\begin{" in text else "csv")
    if kind in ("json", "toml"):
        parse = documents.parse_json if kind == "json" else documents.parse_toml
        return keyed.candidates(parse(text), override)
    if kind == "csv":
        from srk_symbolic._readers.tables import delimited

        return delimited.candidates(text, override)
    if kind == "latex":
        from srk_symbolic._readers.latex import arrays

        return arrays.candidates(text, override)
    from srk_symbolic._readers.source import source_code

    return source_code.candidates(text, kind, override)
