"""How often an interval without a doubt misses the mean, and how often a sound one gets a doubt.

Each row is 200 seeds of DRI1 with 100 steps. An argument sets the paths, by default 1000.

python benchmarks/intervals.py
"""

import math
import sys
import warnings

import srk_symbolic as srk

SEEDS, STEPS = 200, 100


def martingale(end):
    """The scheme keeps the mean at 1, whatever its steps."""
    equation = {"drift": [0], "diffusion": [["x"]], "initial": [1], "interval": [0, end]}
    return srk.Problem(**equation, functional="x", expectation=1)


def asset(payoff, volatility=0.2):
    equation = {"drift": ["x/20"], "diffusion": [[f"{volatility}*x"]], "initial": [100]}
    return srk.Problem(**equation, functional=payoff)


def well(functional):
    return srk.Problem(drift=["x - x^3"], diffusion=[[1]], initial=[0.5], functional=functional)


HEAVY = {f"dX = X dW up to {end}": martingale(end) for end in (1, 4, 6, 10)}
ORDINARY = {
    "call at 100": asset("max(x - 100, 0)"),
    "call at 130": asset("max(x - 130, 0)"),
    "call at 100, volatility 0.5": asset("max(x - 100, 0)", 0.5),
    "put at 100": asset("max(100 - x, 0)"),
    "digital at 110": asset("heaviside(x - 110)"),
    "square of the asset": asset("x^2"),
    "the paper's sinh": srk.load_problem("sinh"),
    "x^2 in a double well": well("x^2"),
    "x^4 in a double well": well("x^4"),
    "cos(3x) in a double well": well("cos(3*x)"),
}


def row(problem, paths, seeds=SEEDS):
    """The shares of the runs that get a doubt, and that miss the mean without one."""
    scheme = srk.load("DRI1")
    runs = [
        srk.converge(scheme, problem, [STEPS], paths=paths, seed=seed, workers=1).runs[0]
        for seed in range(seeds)
    ]
    doubts = sum(run.doubt is not None for run in runs)
    if problem.expectation is None:
        return doubts / seeds, math.nan
    misses = sum(not run.doubt and abs(run.error) > run.half_width for run in runs)
    return doubts / seeds, misses / seeds


def main(paths):
    warnings.simplefilter("ignore")
    print(f"| {paths:,} paths | with a doubt | missed without one |\n|---|---|---|")
    for name, problem in (HEAVY | ORDINARY).items():
        doubts, misses = row(problem, paths)
        print(f"| {name} | {doubts:.1%} | {'' if math.isnan(misses) else f'{misses:.1%}'} |")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 1000)
