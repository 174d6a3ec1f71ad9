"""The numerical search from five seeds: its time, and the norm and the size of what it finds.

Each search is a whole command with the default effort, and `srk verify` must accept its result.

python benchmarks/search.py [CLASS ...]
"""

import os
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import python, srk_command

import srk_symbolic as srk

SEEDS = range(5)
SEARCHES = {
    "SRI": "--class SRI --stages 4",
    "RS": "--class RS --stages 4",
    "AN": "--class AN --stages 6 --order 4",
}


def cpu_seconds(run):
    before = os.times()
    run()
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])  # of the child processes


def measured(options, seed, path):
    """Seconds, their ratio to those of importing SymPy, the norm and the largest coefficient."""
    unit = statistics.median(cpu_seconds(partial(python, "-c", "import sympy")) for _ in range(3))
    seconds = cpu_seconds(partial(srk_command, f"search {options} --seed {seed} -o {path}"))
    found = srk.load(path)
    if not srk.verify(found).holds:
        sys.exit(f"{options}, seed {seed}: the result is not verified")
    largest = max(abs(x) for block in found.definition.blocks for x in getattr(found, block))
    return seconds, seconds / unit, srk.error(found).norm, float(largest)


def main(names):
    print("| search | CPU seconds | in imports of SymPy | norm | largest coefficient |")
    print("|---|---|---|---|---|")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            rows = [measured(SEARCHES[name], seed, Path(folder, "found.json")) for seed in SEEDS]
        columns = zip(zip(*rows, strict=True), (".0f", ".0f", "#.4g", ".2f"), strict=True)
        cells = (f"{min(values):{form}} to {max(values):{form}}" for values, form in columns)
        print(f"| `{SEARCHES[name]}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SEARCHES)
