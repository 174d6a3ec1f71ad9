"""Errors against the step or the effort."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from conditions.bad_input import unknown
from srk_symbolic._plots import axes, plain
from srk_symbolic._simulation.studies.statistics import Fit, Run

_MARKERS = "osD^vP*Xph"


def plot_errors(
    problem: str, all_runs: Sequence[Run], fits: Sequence[Fit], ax: Any, against: str
) -> Any:
    if against not in ("step", "effort"):
        raise unknown("axis", against, ("step", "effort"))
    ax = axes(ax)
    has_errors = all(run.error is not None for run in all_runs)
    for number, fit in enumerate(fits):
        runs = [run for run in all_runs if run.method == fit.method]
        x = np.array([run.h if against == "step" else run.effort for run in runs])
        sizes = np.array([run.mean if run.error is None else run.error for run in runs])
        bars = np.array([run.half_width for run in runs])
        if not has_errors:
            x, sizes, bars = x[:-1], np.diff(sizes), np.hypot(bars[:-1], bars[1:])
        shown = np.isfinite(sizes) & np.isfinite(bars) & (sizes != 0)
        result = fit.verdict if fit.order is None else f"order {fit.order:.2f}"
        ax.errorbar(
            x[shown],
            abs(sizes[shown]),
            bars[shown],
            marker=_MARKERS[number % len(_MARKERS)],
            markersize=5,
            markerfacecolor="none",
            linewidth=1.2,
            capsize=3,
            label=plain(fit.method) + (f" ({result})" if against == "step" else ""),
        )
    if any(len(line.get_xdata()) for line in ax.lines):
        ax.set_xscale("log", base=2)
        ax.set_yscale("log")
    ax.set_xlabel(
        "step h" if against == "step" else "effort: evaluations and random variables a path"
    )
    ax.set_ylabel(
        f"|{'weak error' if has_errors else 'change to the next mean'}|, with 95 % interval"
    )
    ax.set_title(plain(problem))
    ax.grid(alpha=0.25)
    if fits:
        ax.legend(fontsize="small")
    return ax
