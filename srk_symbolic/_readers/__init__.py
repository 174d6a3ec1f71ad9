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
    **dict.fromkeys([".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp", ".hxx", ".cu", ".cuh"], "c"),
}
_NOT_READ = {
    suffix: language
    for language, suffixes in {
        "Fortran": ".f .for .f77 .f90 .f95 .f03 .f08",
        "R": ".r",
        "Rust": ".rs",
        "Go": ".go",
        "Java": ".java",
        "Kotlin": ".kt",
        "Scala": ".scala",
        "C#": ".cs",
        "F#": ".fs",
        "Swift": ".swift",
        "JavaScript": ".js .mjs",
        "TypeScript": ".ts",
        "Haskell": ".hs",
        "OCaml": ".ml",
        "Lua": ".lua",
        "Ruby": ".rb",
        "Mathematica": ".nb .wl .wls",
        "Maple": ".mpl .mw",
        "a notebook": ".ipynb .mlx",
        "a PDF": ".pdf",
    }.items()
    for suffix in suffixes.split()
}
# Files with these suffixes may hold a supported format, so their content is tried before refusal.
_MARKUP = {".md": "Markdown", ".yaml": "YAML", ".yml": "YAML", ".xml": "XML", ".html": "HTML"}
_WHAT_IS_READ = "JSON, TOML, CSV, xlsx, LaTeX, Python, Julia, MATLAB, C and C++ are"
# For standard input and other suffixes: the first pattern that is found tells the format.
_SIGNS = (
    ("json", r"\A\s*(\{|\[\s*[{\[\]])"),
    ("latex", r"\\begin\s*\{(array|tabular)\}"),
    ("Fortran", r"(?i)^[ \t]*(implicit none|(real|double precision)\b[^\n]{0,80}::)"),
    ("R", r"^[ \t]*[\w.]+[ \t]*<-[ \t]*(c|matrix|function)\("),
    ("Rust", r"^[ \t]*((pub )?fn \w+[(<]|(pub )?(const|let) \w+: \[)"),
    ("c", r"^#[ \t]*(include[ \t]*[<\"]|pragma once|ifndef \w+$)"),
    ("c", r"^[\w \t]{0,40}\b(double|float) \w+[\[ ]"),
    ("c", r"^[\w:<> ]{1,80} [\w:]+\([^\n()]*\)\s*\{[ \t]*$"),
    ("python", r"^(import|from|def) \w|\bnp\.\w"),
    ("python", r"""=[ \t]*(dict\(|\{\s*["'][^"'\n]*["']:)"""),
    ("matlab", r"^[ \t]*%|\]'?;[ \t]*$"),
    ("julia", r"\d ?// ?\d|^(function|using) \w|^[ \t]*α[ \t]*="),
    ("toml", r"""^[ \t]*["']?\w+["']?[ \t]*=[ \t]*(["']|\[[^;\n]*[,"\[][^;\n]*$|\[[^ \n]*$)"""),
    ("julia", r"^[ \t]*\w+[ \t]*=[ \t]*\["),
)


def candidates(
    data: bytes, file_name: str, encoding: str | None, override: ClassDefinition | None
) -> list[Candidate]:
    """Detect the file's format and list its tableaux. ``override`` is the class the user named.

    Each reader is imported only when needed, since most runs read only JSON.
    """
    suffix = PurePath(file_name).suffix.lower()
    if data.startswith(b"PK\x03\x04"):
        from srk_symbolic._readers.tables import workbook

        return workbook.candidates(data, override)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix == ".xlsx":
        raise InputError(
            "it is not an xlsx workbook; save it as xlsx without a password, or as CSV"
        )
    if suffix in _NOT_READ:
        raise _not_read(_NOT_READ[suffix])
    text = _files.decode(data, encoding)
    found = (kind for kind, sign in _SIGNS if re.search(sign, text[:20_000], re.MULTILINE))
    kind = _BY_SUFFIX.get(suffix) or next(found, "latex" if "\\begin{" in text else "csv")
    try:
        return _of_kind(kind, text, override)
    except InputError:
        if suffix in _MARKUP and kind == "csv":
            raise _not_read(_MARKUP[suffix]) from None
        raise


def _not_read(language: str) -> InputError:
    return InputError(f"it is {language}, which is not read; {_WHAT_IS_READ}")


def _of_kind(kind: str, text: str, override: ClassDefinition | None) -> list[Candidate]:
    if kind in _NOT_READ.values():
        raise _not_read(kind)
    if kind in ("json", "toml"):
        parse = documents.parse_json if kind == "json" else documents.parse_toml
        return keyed.candidates(parse(text), override)
    if kind == "csv":
        from srk_symbolic._readers.tables import delimited

        return delimited.candidates(text, override)
    if kind == "latex":
        from srk_symbolic._readers.latex import arrays

        return arrays.candidates(text, override)
    from srk_symbolic._readers.source import tableaux

    return tableaux.candidates(text, kind, override)
