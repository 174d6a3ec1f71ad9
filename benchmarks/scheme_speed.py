"""ShARK and SPaRK against Diffrax's solvers, RT3 against DRI1, and simulate against converge.

Needs Linux and Diffrax. Everything runs on one core, in doubles, and is compiled beforehand. Our
figures are those of whole calls of srk.converge. An argument names another scheme in place of RT3.

python benchmarks/scheme_speed.py
"""

import math
import os
import statistics
import sys
import tempfile
import warnings
from functools import partial

import sympy as sp
from equations import scalar
from measuring import median_ratio, on_cores, require_same_mean, rounds

import srk_symbolic as srk

STEPS, PATHS = 32, 1 << 22
FEWER = 32  # Diffrax gets this many times fewer paths,
BATCH = 1 << 12  # and so many at once.
CASES = [
    ("ShARK", scalar("x - x^3", "1/2", "stratonovich")),
    ("SPaRK", scalar("exp(-x^2) - x", "sin(x)/2", "stratonovich")),
]


def ours(scheme, problem, paths=PATHS):
    (run,) = srk.converge(scheme, problem, [STEPS], paths=paths, workers=1).runs
    return run.mean, run.stderr


def in_diffrax(name, problem):
    """Under jit and vmap, with the cheapest Brownian path and loop that Diffrax has."""
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    formulas = problem.drift[0], problem.diffusion[0][0], problem.functional
    a, b, f = (sp.lambdify(problem.state, formula, "jax") for formula in formulas)
    start, end = problem.interval

    def one(key):
        path = diffrax.UnsafeBrownianPath((), key, levy_area=diffrax.SpaceTimeLevyArea)
        noise = diffrax.ControlTerm(lambda t, y, _: jax.numpy.asarray(b(y)), path)
        terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, y, _: a(y)), noise)
        given = getattr(diffrax, name)(), start, end, (end - start) / STEPS, problem.initial[0]
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": STEPS, "throw": False}
        return f(diffrax.diffeqsolve(terms, *given, **options).ys[0])

    mean = jax.jit(lambda keys: jax.vmap(one)(keys).mean())
    batches = list(jax.random.split(jax.random.key(0), PATHS // FEWER).reshape(-1, BATCH))

    def run():
        means = [float(mean(keys)) for keys in batches]
        return statistics.mean(means), statistics.stdev(means) / math.sqrt(len(means))

    return run


def against_diffrax(name, problem):
    contenders = {"ours": partial(ours, name, problem), "Diffrax": in_diffrax(name, problem)}
    require_same_mean(name, *(run() for run in contenders.values()))
    seconds = rounds(contenders, 3)
    rate = PATHS * STEPS / statistics.median(seconds["ours"]) / 1e6
    ratio = FEWER * median_ratio(seconds["Diffrax"], seconds["ours"])
    print(f"{name}: {rate:.0f} million path-steps/s, {ratio:.1f}× as fast as Diffrax's", flush=True)


def against_dri1(source):
    schemes = srk.load(source), srk.load("DRI1")
    require_same_mean(source, *(ours(scheme, "sinh") for scheme in schemes))
    seconds = rounds({n: partial(ours, s, "sinh", 2 * PATHS) for n, s in enumerate(schemes)}, 3)
    print(f"{schemes[0].name}: a step on sinh takes {median_ratio(*seconds.values()):.2f}× DRI1's")


def simulate_against_converge():
    scheme, problem = srk.load("DRI1"), srk.load_problem("sinh")
    options = {"steps": STEPS, "paths": PATHS, "backend": "numba", "workers": 1}
    ends = partial(srk.simulate, scheme, problem, **options)
    seconds = rounds({"simulate": ends, "converge": partial(ours, scheme, problem)}, 5)
    print(f"simulate on the kernel takes {median_ratio(*seconds.values()):.2f}× converge's time")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "SPaRK: meant for")
    # Before JAX starts, so that its threads stay on one core too.
    with tempfile.TemporaryDirectory() as scratch, on_cores(1):
        os.environ["SRK_CACHE_DIR"] = scratch
        for case in CASES:
            against_diffrax(*case)
        against_dri1(sys.argv[1] if len(sys.argv) > 1 else "RT3")
        simulate_against_converge()
