"""DRI1 against hand-written C, on one core and on two.

Needs Linux and gcc. Both run the same paths, and must give the same mean. Our figures are those
of whole calls of srk.converge, with the kernel already compiled. Arguments are further flags for
gcc, such as -mprefer-vector-width=512.

python benchmarks/kernel_speed.py
"""

import ctypes
import math
import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from equations import double_wells, scalar
from measuring import median_ratio, on_cores, rounds

import srk_symbolic as srk
from srk_symbolic._simulation.backends.stream import stream_key

# (name in the C file, problem, steps, paths)
CASES = [
    ("sinh", "sinh", 32, 1 << 22),
    ("sinh", "sinh", 4, 1 << 24),
    ("exp_sin", scalar("exp(-x^2) - x", "sin(x)/2"), 32, 1 << 21),
    ("log", scalar("log(1 + x^2) - x", "log(2 + x^2)/2"), 32, 1 << 20),
    ("cos", scalar("cos(x) - x", "cos(2*x)/2"), 32, 1 << 21),
    ("tanh", scalar("tanh(2*x) - x", "tanh(x)/2"), 32, 1 << 20),
    ("power", scalar("(1 + x^2)^0.3 - x", "(1 + x^2)^0.4/2"), 32, 1 << 19),
    ("ten_noises", "ten-noises", 8, 1 << 21),
    ("lattice", double_wells(20, coupling=0.5), 16, 1 << 20),
]
SCALING_STEPS, SCALING_PATHS = 32, 1 << 24


def by_hand(scratch):
    source, library = Path(__file__).with_name("dri1_by_hand.c"), Path(scratch, "by_hand.so")
    flags = ["-O3", "-march=native", "-ffast-math", "-fPIC", *sys.argv[1:]]
    compiled = library.with_suffix(".o")
    subprocess.run(["gcc", *flags, "-c", source, "-o", compiled], check=True)
    # Linked without -ffast-math, which would make this whole process flush tiny numbers to zero.
    subprocess.run(["gcc", "-shared", compiled, "-o", library, "-lm"], check=True)
    functions = {name: ctypes.CDLL(library)[f"{name}_mean"] for name, *_ in CASES}
    for function in functions.values():
        function.restype = ctypes.c_double
        function.argtypes = [ctypes.c_uint64, ctypes.c_int64, ctypes.c_int]
    return functions


def ours(problem, steps, paths, workers=1):
    return srk.converge("DRI1", problem, [steps], paths=paths, workers=workers).runs[0].mean


def on_one_core(name, problem, steps, paths, in_c):
    contenders = {
        "ours": partial(ours, problem, steps, paths),
        "C": partial(in_c, stream_key(0, steps, 0), paths, steps),
    }
    with on_cores(1):
        mean, theirs = (run() for run in contenders.values())
        if not math.isclose(mean, theirs, rel_tol=1e-9):
            sys.exit(f"{name}: our mean is {mean}, and that of the C loop is {theirs}")
        seconds = rounds(contenders, 3)
    rate = paths * steps / statistics.median(seconds["ours"]) / 1e6
    ratio = median_ratio(seconds["C"], seconds["ours"])
    print(f"{name:12} {steps:5} {mean:11.6f} {rate:22.1f} {ratio:10.2f}", flush=True)


def on_two_cores(in_c):
    """The C loop shows how far this machine lets any code scale."""

    def in_threads(workers):
        with on_cores(workers), ThreadPoolExecutor(workers) as threads:
            list(threads.map(lambda key: in_c(key, SCALING_PATHS // 32, SCALING_STEPS), range(32)))

    def kernel(workers):
        with on_cores(workers):
            ours("sinh", SCALING_STEPS, SCALING_PATHS, workers)

    seconds = rounds({(f, n): partial(f, n) for f in (kernel, in_threads) for n in (1, 2)}, 10)
    gain, ceiling = (median_ratio(seconds[f, 1], seconds[f, 2]) for f in (kernel, in_threads))
    print(f"\ntwo cores on sinh: {gain:.2f}× one, and {ceiling:.2f}× for C ({gain / ceiling:.2f})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SRK_CACHE_DIR"] = scratch
        functions = by_hand(scratch)
        print("equation     steps        mean   million path-steps/s  against C")
        for case in CASES:
            on_one_core(*case, functions[case[0]])
        on_two_cores(functions["sinh"])
