"""Time a step against the number of noises, and peak memory against the number of paths.

python benchmarks/scaling.py
"""

import os
import statistics
import tempfile
import time
from functools import partial

from measuring import median_ratio, rounds, srk_command

import srk_symbolic as srk
from srk_symbolic._simulation.backends.samplers import sampler_for

NOISES = (10, 30, 100)
PATHS, STEPS = 1 << 14, 8


def problem(m):
    columns = [f"sqrt(x^2 + 1/{k + 1})/{m}" for k in range(1, m + 1)]
    return srk.Problem(drift=["x"], diffusion=[columns], initial=[1], functional="x^2")


def time_against_noises(backend):
    contenders, preparation = {}, {}
    for m in NOISES:
        start = time.perf_counter()
        sampler = sampler_for(srk.Stepper("DRI1", problem(m))._step, backend)
        sampler.prepare()
        preparation[m] = time.perf_counter() - start
        contenders[m] = partial(sampler.moments, 0, 0, PATHS, STEPS)
    seconds = rounds(contenders, 9)
    for m, times in seconds.items():
        nanoseconds = statistics.median(times) / PATHS / STEPS * 1e9
        ratio = median_ratio(times, seconds[NOISES[0]])
        print(
            f"{backend:5} m = {m:3}: {nanoseconds:6.0f} ns a path-step, {ratio:4.1f}× that of"
            f" m = {NOISES[0]}; prepared in {preparation[m]:.1f} s"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SRK_CACHE_DIR"] = scratch
        # First, while this process is small: a child's peak starts from its parent's size.
        line = "converge DRI1 --problem sinh --steps 8 --paths "
        _, fewer, more = (srk_command(line + paths) for paths in ("100", "1e7", "1e8"))
        print(f"peak: {fewer:.0f} MiB at 1e7, {more:.0f} MiB at 1e8 ({more / fewer:.2f}×)")
        time_against_noises("numba")
        time_against_noises("numpy")
