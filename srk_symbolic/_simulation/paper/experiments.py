"""The experiments of section 5 of Debrabant and Rößler (2009), and the figures printed there."""

import csv
import math
from decimal import Decimal
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

from srk_symbolic._loading import load


class Experiment(NamedTuple):
    table: int
    problem: str
    steps: tuple[int, ...]
    paths: int
    orders: dict[str, float]  # as the paper fitted them


class Published(NamedTuple):
    error: float
    stderr: float


def _orders(*values: float) -> dict[str, float]:
    return dict(zip(("EXEM", "PL1WM", "RDI3WM", "RDI4WM", "NON", "DRI1"), values, strict=True))


EXPERIMENTS = (
    Experiment(1, "sinh", (4, 8, 16, 32), 10**9, _orders(1.80, 1.81, 1.93, 2.01, 2.41, 2.01)),
    Experiment(
        2, "linear", (10, 20, 40, 80), 8 * 10**7, _orders(1.72, 2.32, 2.14, 2.17, 2.07, 2.17)
    ),
    Experiment(
        3, "ten-noises", (1, 2, 4, 8), 2 * 10**7, _orders(1.30, 1.60, 1.86, 1.91, 1.62, 2.02)
    ),
)


def schemes() -> list[Any]:
    """The paper's six schemes, with the RDI tableaux in the 2008 class as there, and W2Ito1."""
    older = (load(name).replace(method_class="2008") for name in ("RDI3WM", "RDI4WM"))
    return ["EXEM", "PL1WM", *older, "NON", "DRI1", "W2Ito1"]


def steps_of(experiment: Experiment, method: str) -> tuple[int, ...]:
    """A method's step counts. Only in Table 1 does the paper label EXEM by its finer step."""
    halved = (experiment.table, method) == (1, "EXEM")
    return tuple(steps // 2 if halved else steps for steps in experiment.steps)


def published(experiment: Experiment) -> dict[tuple[str, int], Published]:
    """The paper's errors by method and steps, with Table 1's labels for EXEM corrected.

    The paper's variances are those of batch means, so the standard error comes from its 90 %
    interval. The rounding of the printed error counts too: one interval is printed with no width.
    """
    lines = Path(__file__).with_name("published_errors.csv").read_text(encoding="utf-8").split("\n")
    found = {}
    for row in csv.DictReader(lines[1:]):
        if int(row["table"]) == experiment.table:
            method = row["method"]
            steps = steps_of(experiment, method)[experiment.steps.index(int(row["steps"]))]
            sampling = (float(row["high"]) - float(row["low"])) / (2 * NormalDist().inv_cdf(0.95))
            last_digit = 10.0 ** (Decimal(row["error"]).adjusted() - 3)
            found[method, steps] = Published(
                float(row["error"]), math.hypot(sampling, last_digit / 12**0.5)
            )
    return found
