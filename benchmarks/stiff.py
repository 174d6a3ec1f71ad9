"""The implicit schemes on stiff equations: their errors, and the cost of a step.

Needs Linux. It makes the tables of docs/stiff.md.

python benchmarks/stiff.py
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
from equations import double_wells
from measuring import median_ratio, on_cores, rounds
from scipy.integrate import quad

import srk_symbolic as srk

PROBLEMS = Path(__file__).with_name("problems")
SCHEMES = ["Theta1", "ThetaHalf", "DI32", "SKenCarp", "DRI1"]
STEPS = {
    "stiff-linear": [10, 40, 160],
    "stiff": [8, 32, 128],
    "stiff-well": [40, 160, 640],
    "neuron": [40, 160, 640],
}
PATHS, TIMED_STEPS, TIMED_PATHS = 400_000, 160, 1 << 18


def problem_of(name):
    return srk.load_problem(PROBLEMS / f"{name}.toml")


def true_mean(name):
    if name == "stiff-well":  # It is stationary by the end, with Gibbs' density.
        moments = [
            quad(lambda x, n=n: x**n * np.exp(-6.25 * (x * x - 1) ** 2), -3, 3) for n in (2, 0)
        ]
        return moments[0][0] / moments[1][0]
    if name == "neuron":
        return srk.converge("DRI1", problem_of(name), [2048], paths=10 * PATHS).runs[0].mean
    return problem_of(name).exact_mean()


def errors():
    print(f"| equation | mean | steps | {' | '.join(SCHEMES)} |\n{'|---' * (len(SCHEMES) + 3)}|")
    for name, counts in STEPS.items():
        problem, mean = problem_of(name), true_mean(name)
        options = {"paths": PATHS} if problem.expectation is None else {"exact": True}
        runs = srk.converge(SCHEMES, problem, counts, **options).runs
        for steps in counts:
            cells = (
                run.doubt or f"{run.mean - mean:.{'3f' if run.paths else '2g'}}"
                for run in runs
                if run.steps == steps
            )
            print(f"| `{name}` | {mean:.3f} | {steps} | {' | '.join(cells)} |")


def speed():
    def converge(scheme, problem):
        return srk.converge(scheme, problem, [TIMED_STEPS], paths=TIMED_PATHS, workers=1)

    cases = {"sinh": srk.load_problem("sinh"), "linear": srk.load_problem("linear")}
    cases |= {f"{d} coupled wells": double_wells(d, coupling=d - 1) for d in (1, 2, 4)}
    cases |= {name: problem_of(name) for name in ("stiff-linear", "stiff-well", "neuron")}
    for name, problem in cases.items():
        seconds = rounds({s: partial(converge, srk.load(s), problem) for s in ("DI32", "DRI1")}, 5)
        print(f"{name}: a step of DI32 takes {median_ratio(*seconds.values()):.1f}× DRI1's")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    errors()
    with on_cores(1):
        speed()
