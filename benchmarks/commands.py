"""Whole commands, in multiples of `python -c "import sympy"`.

python benchmarks/commands.py
"""

import statistics
from functools import partial

from measuring import median_ratio, python, rounds, srk_command

LINES = (
    "verify DRI1",
    "verify RT3",
    "verify AN4",
    "error DRI1 --noises 2",
    "order DRI1",
    "order SRIW1",
    "optimize 4aii --noises 2",
    "families --rebuild",
)

if __name__ == "__main__":
    contenders = {"sympy": partial(python, "-c", "import sympy")}
    seconds = rounds(contenders | {line: partial(srk_command, line) for line in LINES}, 5)
    print(f"import sympy takes {statistics.median(seconds['sympy']):.2f} s")
    for line in LINES:
        print(f"srk {line:26} {median_ratio(seconds[line], seconds['sympy']):5.1f}")
