"""Timing on a machine whose speed drifts: contenders take turns, and ratios are per round."""

import math
import os
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager


def rounds(contenders, count):
    """The seconds of each contender in each round, after one round to warm up."""
    seconds = {name: [] for name in contenders}
    for _ in range(count + 1):
        for name, run in contenders.items():
            start = time.perf_counter()
            run()
            seconds[name].append(time.perf_counter() - start)
    return {name: times[1:] for name, times in seconds.items()}


@contextmanager
def on_cores(count):
    """This thread, and those that it starts, stay on so many cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def median_ratio(numerators, denominators):
    return statistics.median(a / b for a, b in zip(numerators, denominators, strict=True))


def require_same_mean(name, first, second):
    """Each is a mean with its standard error."""
    if not abs(first[0] - second[0]) <= 4 * math.hypot(first[1], second[1]):
        sys.exit(f"{name}: the means {first[0]} and {second[0]} differ")


def python(*arguments):
    """Run Python as a whole process; returns its exit status and its peak memory in MiB."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, *map(str, arguments)], **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    return os.waitstatus_to_exitcode(status), usage.ru_maxrss / 1024


def srk_command(line, status=0):
    """The peak memory of a command, which must end with this status."""
    found, memory = python("-m", "srk_symbolic", *line.split())
    if found != status:
        sys.exit(f"srk {line} ended with status {found}")
    return memory
