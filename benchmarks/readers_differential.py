"""Compares what is read from generated programs with what Python, gcc, g++ and Octave compute.

python benchmarks/readers_differential.py [--programs 1500] [--seed 1]

The count is for each language. It fails if a program is misread, or a plain one is refused.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from readers_programs import MATRICES, SUFFIXES, WEIGHTS, Program, Writer

import srk_symbolic as srk

Tool = Callable[..., str]  # runs a program in a folder, and gives its output

_BATCH = 500
_ENTRIES = 3 * len(WEIGHTS) + 9 * len(MATRICES)
_PYTHON = f"""
import contextlib, io, sys, numpy as np
for line in open("starts.txt"):
    number, start = line.split(" ", 1)
    with contextlib.suppress(Exception):
        with contextlib.redirect_stdout(io.StringIO()):
            exec(open(f"p{{number}}.py").read() + start, names := {{}})
        blocks = (getattr(names["found"], name) for name in {(*WEIGHTS, *MATRICES)})
        print("=", number, *(float(entry) for block in blocks for entry in np.ravel(block)))
"""
_OCTAVE = f"""1;
function show(number)
  source(sprintf('p%d.m', number));
  entries = [{" ".join(f"{n}(:)'" for n in WEIGHTS)} {" ".join(f"{n}'(:)'" for n in MATRICES)}];
  printf('\\n= %d%s\\n', number, sprintf(' %.17g', entries));
end
"""
_C_HEADERS = ("math.h", "stdio.h", "stdlib.h", "string.h")
_CPP_HEADERS = (*_C_HEADERS, "algorithm", "array", "vector")


class Outcome(NamedTuple):
    program: Program
    verdict: str  # equal, refused or misread
    detail: str = ""


def run_tool(folder: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr[-3000:]}")
    return done.stdout


def _compiled(language: str, programs: dict[int, Program], folder: Path, tool: Tool) -> str:
    is_cpp = language == "C++"
    lines, starts = [f"#include <{name}>" for name in (_CPP_HEADERS if is_cpp else _C_HEADERS)], []
    loops = [f'for (int i = 0; i < 3; i++) printf(" %.17g", {name}[i]);' for name in WEIGHTS]
    loops += [f'for (int i = 0; i < 9; i++) printf(" %.17g", {n}[i / 3][i % 3]);' for n in MATRICES]
    for number, program in programs.items():
        show = f'printf("\\n= {number}"); {" ".join(loops)} printf("\\n");'
        text = f"{program.text}void start_{number}(void) {{ {program.start} }}"
        text = text.replace("@show", show)
        lines.append(f"namespace n{number} {{\n{text}\n}}" if is_cpp else text)
        starts.append(f"n{number}::start_{number}();" if is_cpp else f"start_{number}();")
    source = folder / f"all.{SUFFIXES[language]}"
    source.write_text("\n".join([*lines, "int main(void) {", *starts, "}"]))
    compiler = ("g++", "-std=c++17") if is_cpp else ("gcc",)
    tool(folder, *compiler, "-w", "-o", "all", source.name, "-lm")
    return tool(folder, "./all")


def true_entries(
    language: str, programs: dict[int, Program], folder: Path, tool: Tool
) -> dict[int, list[float]]:
    """What the language computes, for each program that runs and keeps the shapes."""
    if language == "Python":
        starts = (f"{number} {program.start}\n" for number, program in programs.items())
        (folder / "starts.txt").write_text("".join(starts))
        output = tool(folder, sys.executable, "-W", "ignore", "-c", _PYTHON)
    elif language == "Octave":
        calls = (f"try, show({number}); catch, end\n" for number in programs)
        (folder / "all_programs.m").write_text(_OCTAVE + "".join(calls))
        output = tool(folder, "octave-cli", "--quiet", "--norc", "all_programs.m")
    else:
        output = _compiled(language, programs, folder, tool)
    rows = (line.split()[1:] for line in output.split("\n") if line.startswith("= "))
    return {int(row[0]): list(map(float, row[1:])) for row in rows if len(row) == 1 + _ENTRIES}


def judged(program: Program, path: Path, expected: list[float]) -> Outcome:
    try:
        with warnings.catch_warnings(action="ignore"):
            tableau = srk.load(path, program.name)
    except srk.InputError as error:
        # A script that replaces a block holds several tableaux. It ends with the last.
        if several := re.search(r"holds (\d+) tableaux: before line", str(error)):
            return judged(program._replace(name=f"#{several[1]}"), path, expected)
        return Outcome(program, "refused", str(error))
    found = [float(entry) for name in (*WEIGHTS, *MATRICES) for entry in getattr(tableau, name)]
    if len(found) == _ENTRIES and np.allclose(found, expected, rtol=1e-9, atol=1e-12):
        return Outcome(program, "equal")
    return Outcome(program, "misread", f"read {found}\ntrue {expected}")


def outcomes(
    language: str, count: int, seed: int, folder: Path, tool: Tool = run_tool
) -> Iterator[Outcome]:
    """For those of ``count`` programs that the language itself accepts."""
    for first in range(0, count, _BATCH):
        numbers = range(first, min(first + _BATCH, count))
        programs = {number: Writer(language, seed, number).program() for number in numbers}
        paths = {number: folder / f"p{number}.{SUFFIXES[language]}" for number in numbers}
        for number, path in paths.items():
            path.write_text(programs[number].text.replace("@show", ""))
        for number, expected in true_entries(language, programs, folder, tool).items():
            yield judged(programs[number], paths[number], expected)


def is_fault(outcome: Outcome) -> bool:
    return outcome.verdict == "misread" or (outcome.program.is_plain and outcome.verdict != "equal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=int, default=1500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--languages", nargs="+", choices=SUFFIXES, default=list(SUFFIXES))
    options, faults = parser.parse_args(), list[Outcome]()
    print("language  ran  equal  refused  misread  plain  plain read  refused with a line")
    for language in options.languages:
        with tempfile.TemporaryDirectory() as folder:
            found = list(outcomes(language, options.programs, options.seed, Path(folder)))
        counts = Counter(outcome.verdict for outcome in found)
        plain = [outcome.verdict for outcome in found if outcome.program.is_plain]
        placed = sum(bool(re.search(r"line \d", outcome.detail)) for outcome in found)
        print(
            f"{language:8}{len(found):5}{counts['equal']:7}{counts['refused']:9}"
            f"{counts['misread']:9}{len(plain):7}{plain.count('equal'):12}{placed:21}",
            flush=True,
        )
        faults += filter(is_fault, found)
    for fault in faults:
        print(f"\n{fault.verdict}:\n{fault.program.text}{fault.detail}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
