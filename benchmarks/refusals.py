"""Time and memory to refuse input that is past the limits, as whole commands.

python benchmarks/refusals.py
"""

import tempfile
import time
import zipfile
from pathlib import Path

from measuring import srk_command

BRACKETS = "(" * 10_000 + "1" + ")" * 10_000
PROBLEM = (
    'state = ["x"]\ndrift = ["@"]\ndiffusion = [["x"]]\ninitial = [1]\ninterval = [0, 1]\n'
    'functional = "x"'
)
FILES = {
    "power.json": '{"alpha": ["9^9^9"]}',
    "exponent.json": '{"alpha": [1e999999999]}',
    "brackets.json": "[" * 100_000,
    "stages.json": '{"alpha": [' + "0," * 500_000 + "1]}",
    "large.json": " " * 3_000_000,
    "dots.toml": "a." * 500_000 + "a = 1",
    "brackets.csv": f"alpha,{BRACKETS}",
    "rows.csv": "A0,1\n" * 400_000,
    "brackets.jl": f"α = [{BRACKETS}]",
    "squares.m": "x = 99;\n" + "x = x*x;\n" * 1000 + "alpha = x;",
    "array.c": "double alpha[1000000000][1000000000] = {{1}};",
    "brackets.cpp": f"double alpha[] = {{{BRACKETS}}};",
    "records.m": "t.a = 1;\n" + "t.b = t; t.c = t;\n" * 200,
    "garbage.jl": "[(;=+'a 1}" * 15_000,
    "array.py": "alpha = zeros((10**9, 10**9))",
    "braces.tex": r"\begin{array}{c|c|c|c}0\\0\\0\\&" + "{" * 4000 + r"1&1\end{array}",
    "power.problem": PROBLEM.replace("@", "9^9^9"),
    "brackets.problem": PROBLEM.replace("@", BRACKETS),
}


def measured(line, status):
    start = time.perf_counter()
    memory = srk_command(line, status)
    return time.perf_counter() - start, memory


if __name__ == "__main__":
    base_seconds, base_memory = measured("verify DRI1", 0)
    print(f"srk verify DRI1 takes {base_seconds:.2f} s and {base_memory:.0f} MiB")
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in FILES.items():
            Path(scratch, name).write_text(text, "utf-8")
        with zipfile.ZipFile(Path(scratch, "bomb.xlsx"), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", bytes(5_000_000))
        for path in sorted(Path(scratch).iterdir()):
            command = "converge EM --steps 1 --problem" if path.suffix == ".problem" else "verify"
            seconds, memory = measured(f"{command} {path}", 2)
            print(
                f"{path.name:17} {seconds:4.2f} s ({seconds / base_seconds:.1f}×)"
                f" {memory:4.0f} MiB ({memory / base_memory:.1f}×)"
            )
