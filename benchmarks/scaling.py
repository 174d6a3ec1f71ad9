"""How the time of a step and of compiling grow with the noises, and memory with the paths.

python benchmarks/scaling.py
"""

import math
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from functools import partial

from equations import double_wells, many_noises, scalar
from measuring import median_ratio, require_same_mean, rounds, srk_command

import srk_symbolic as srk
from srk_symbolic._simulation.backends.samplers import sampler_for

STEPS = 8
PATHS = {"numba": 1 << 15, "numpy": 1 << 13}


def sampler(problem, backend):
    ready = sampler_for(srk.Stepper("DRI1", problem)._step, backend)
    ready.prepare()
    return ready


def time_per_step(label, problems, backend):
    """Of each problem, against the first; returns the moments of f."""
    paths = PATHS[backend]
    contenders = {m: partial(sampler(p, backend).moments, 0, 0, paths, STEPS) for m, p in problems}
    seconds = rounds(contenders, 5)
    for m, times in seconds.items():
        nanoseconds = statistics.median(times) / paths / STEPS * 1e9
        ratio = median_ratio(times, seconds[problems[0][0]])
        print(f"{label}, {backend}, m = {m:3}: {nanoseconds:8.1f} ns a path-step, {ratio:5.1f}×")
    return [run() for run in contenders.values()]


def seconds_to_compile(m, is_first):
    """From the problem to its first paths, with an empty cache.

    The first kernel of a process also loads Numba, as every command must.
    """
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SRK_CACHE_DIR"] = scratch
        problem = many_noises(m)
        sampler(scalar("x", "1"), "numpy" if is_first else "numba")
        start = time.perf_counter()
        compiled = sampler(problem, "numba")
        seconds = time.perf_counter() - start
    ours, theirs = (s.moments(0, 0, 256, 2).mean for s in (compiled, sampler(problem, "numpy")))
    return seconds, math.isclose(ours, theirs, rel_tol=1e-10)


def time_to_compile():
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for is_first, label in ((True, "first"), (False, "later")):
            seconds = {10: [], 100: []}
            for m in [*seconds] * 3:
                taken, agrees = fresh.apply(seconds_to_compile, (m, is_first))
                if not agrees:
                    sys.exit(f"m = {m}: the kernel and NumPy give different means")
                seconds[m].append(taken)
            few, many = map(statistics.median, seconds.values())
            ratio = median_ratio(seconds[100], seconds[10])
            print(f"{label} kernel: {few:.2f} s at m = 10, {many:.2f} s at m = 100 ({ratio:.2f}×)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SRK_CACHE_DIR"] = scratch
        # First, while this process is small: a child's peak starts from its parent's size.
        line = "converge DRI1 --problem sinh --steps 8 --paths "
        _, fewer, more = (srk_command(line + paths) for paths in ("100", "1e7", "1e8"))
        print(f"peak: {fewer:.0f} MiB at 1e7, {more:.0f} MiB at 1e8 ({more / fewer:.2f}×)")
        time_to_compile()
        for backend in PATHS:
            wells = [(d, double_wells(d)) for d in (1, 24, 100)]
            one, *others = time_per_step("diagonal", wells, backend)
            for other in others:
                require_same_mean("diagonal", *((m.mean, m.stderr) for m in (one, other)))
            time_per_step("one variable", [(m, many_noises(m)) for m in (10, 30, 100)], backend)
