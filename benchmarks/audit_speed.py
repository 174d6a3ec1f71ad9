"""Default audits as whole processes, in multiples of `python -c "import sympy"`, and their memory.

pip install sdeint
python benchmarks/audit_speed.py
"""

import statistics
import sys
from functools import partial
from pathlib import Path

from measuring import median_ratio, python, rounds

START = f"""
import sys; sys.path.append({str(Path(__file__).parent)!r})
import srk_symbolic as srk, audit_solvers as known
"""
DRI1 = "assert srk.audit(known.exported('DRI1'), vectorized=True{}).weak == 2"
OWN_PATH = """
import sdeint
def solver(sde):
    f, G = (lambda y, t: sde.drift(t, y)), (lambda y, t: sde.diffusion(t, y))
    return sdeint.itoSRI2(f, G, sde.y0, [sde.t0, sde.t0 + sde.h], generator=sde.rng)[-1]
assert srk.audit(solver).weak == 1
"""
AUDITS = {
    "DRI1, vectorised": DRI1.format(""),
    "itoSRI2, our path": "import sdeint; assert srk.audit(known.recipe('sdeint')(sdeint.itoSRI2))",
    "itoSRI2, own path": OWN_PATH,
}


def memory_of(code):
    status, memory = python("-c", START + code)
    if status:
        sys.exit(f"this failed:\n{code}")
    return memory


if __name__ == "__main__":
    peaks = {}

    def run(name):
        peaks[name] = memory_of(AUDITS[name])

    contenders = {"sympy": partial(python, "-c", "import sympy")}
    seconds = rounds(contenders | {name: partial(run, name) for name in AUDITS}, 3)
    print(f"import sympy takes {statistics.median(seconds['sympy']):.2f} s")
    for name in AUDITS:
        print(
            f"{name:22} {median_ratio(seconds[name], seconds['sympy']):5.1f} {peaks[name]:5.0f} MiB"
        )
    for paths in (10_000, 100_000):
        memory = memory_of(DRI1.format(f", noises=2, paths={paths}"))
        # The end states of the two equations with two noises, which have 108 and 474 variables.
        states = paths * (108 + 474) * 8 / 2**20
        print(f"{paths:7} paths: {memory:4.0f} MiB, of which the end states take {states:.0f}")
