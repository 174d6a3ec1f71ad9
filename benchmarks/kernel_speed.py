"""Path-steps a second for DRI1, against hand-written C, Diffrax's Euler and our NumPy stepper.

Needs Linux, gcc and Diffrax. Every contender computes the mean of f, in doubles. Our figures are
those of whole calls of srk.converge, with the kernel already compiled.

python benchmarks/kernel_speed.py
"""

import ctypes
import math
import os
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from measuring import median_ratio, rounds

CORES = sorted(os.sched_getaffinity(0))
os.sched_setaffinity(0, CORES[:1])  # Before JAX starts, so that its threads stay on one core.

import diffrax  # noqa: E402
import jax  # noqa: E402
import sympy as sp  # noqa: E402

import srk_symbolic as srk  # noqa: E402
from srk_symbolic._simulation.backends.stream import stream_key  # noqa: E402

# (problem, steps, paths): the paper's finest step on each, and its coarsest on the first.
CASES = [("sinh", 32, 1 << 24), ("sinh", 4, 1 << 25), ("ten-noises", 8, 1 << 22)]
FEWER = 16  # The slow contenders get this many times fewer paths.


def by_hand(scratch):
    source, library = Path(__file__).with_name("dri1_by_hand.c"), Path(scratch, "by_hand.so")
    flags = ["-O3", "-march=native", "-ffast-math", "-shared", "-fPIC"]
    subprocess.run(["gcc", *flags, source, "-o", library, "-lm"], check=True)
    functions = {}
    for name in ("sinh", "ten-noises"):
        function = functions[name] = ctypes.CDLL(library)[name.replace("-", "_") + "_mean"]
        function.restype = ctypes.c_double
        function.argtypes = [ctypes.c_uint64, ctypes.c_int64, ctypes.c_int]
    return functions


def diffrax_euler(problem, steps, paths):
    """With the cheapest Brownian path and loop that Diffrax has."""
    (drift,), (row,) = problem.drift, problem.diffusion
    a, b, f = (sp.lambdify(problem.state, e, "jax") for e in (drift, list(row), problem.functional))
    start, end = problem.interval

    def one(key):
        brownian = diffrax.UnsafeBrownianPath((len(row),), key)
        noise = diffrax.ControlTerm(lambda t, y, _: jax.numpy.array(b(y)), brownian)
        terms = diffrax.MultiTerm(diffrax.ODETerm(lambda t, y, _: a(y)), noise)
        grid = start, end, (end - start) / steps
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": steps, "throw": False}
        return f(
            diffrax.diffeqsolve(terms, diffrax.Euler(), *grid, problem.initial[0], **options).ys[0]
        )

    mean = jax.jit(lambda keys: jax.vmap(one)(keys).mean())
    batches = jax.random.split(jax.random.key(0), paths).reshape(-1, 1 << 14)
    return lambda: sum(float(mean(keys)) for keys in batches) / len(batches)


def ours(name, steps, paths, workers=1, backend="numba"):
    os.sched_setaffinity(0, CORES[:workers])
    study = srk.converge("DRI1", name, [steps], paths=paths, workers=workers, backend=backend)
    os.sched_setaffinity(0, CORES[:1])
    return study.runs[0].mean


def in_two_threads(in_c, steps, paths):
    """How far this machine lets any code scale."""
    os.sched_setaffinity(0, CORES[:2])
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda key: in_c(key, paths // 16, steps), range(16)))
    os.sched_setaffinity(0, CORES[:1])


def compare(name, steps, paths, in_c):
    contenders = {
        "kernel, one core": partial(ours, name, steps, paths),
        "C by hand": partial(in_c, stream_key(0, steps, 0), paths, steps),
        "kernel, two cores": partial(ours, name, steps, paths, workers=2),
        "C, two cores": partial(in_two_threads, in_c, steps, paths),
        "Diffrax Euler": diffrax_euler(srk.load_problem(name), steps, paths // FEWER),
        "NumPy stepper": partial(ours, name, steps, paths // FEWER, backend="numpy"),
    }
    # The same paths give the same mean, so the C loop does the same work.
    assert math.isclose(contenders["C by hand"](), contenders["kernel, one core"](), rel_tol=1e-9)
    seconds = rounds(contenders, 5)
    for slow in ("Diffrax Euler", "NumPy stepper"):
        seconds[slow] = [FEWER * time for time in seconds[slow]]
    print(f"\n{name}, {steps} steps      million path-steps/s   one-core kernel is")
    for label, times in seconds.items():
        rate = paths * steps / statistics.median(times) / 1e6
        print(
            f"  {label:20} {rate:10.1f} {median_ratio(times, seconds['kernel, one core']):18.2f}×"
        )
    scaling = median_ratio(seconds["kernel, one core"], seconds["kernel, two cores"])
    ceiling = median_ratio(seconds["C by hand"], seconds["C, two cores"])
    print(f"  two cores are {scaling:.2f}× one; for the C loop, {ceiling:.2f}×")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SRK_CACHE_DIR"] = scratch
        in_c = by_hand(scratch)
        for name in in_c:
            start = time.perf_counter()
            ours(name, 1, 2)
            print(f"{name}: compiled in {time.perf_counter() - start:.1f} s")
        for name, steps, paths in CASES:
            compare(name, steps, paths, in_c[name])
