"""Errors against the step or the effort."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from conditions.bad_input import unknown
from srk_symbolic._plots import add_legend, axes, line_style, plain
from srk_symbolic._simulation.studies.ranking import Limit
from srk_symbolic._simulation.studies.statistics import Doubt, Fit, Run

_MARKERS = "osD^vPX"  # With ten colours, a pair repeats only after 70 curves.


def plot_errors(
    problem: str,
    subject: str,
    all_runs: Sequence[Run],
    fits: Sequence[Fit],
    ax: Any,
    against: str,
    legend: bool,
    target: float | None,
    limit: Limit | None,
) -> Any:
    if against not in ("step", "effort"):
        raise unknown("axis", against, ("step", "effort"))
    ax = axes(ax)
    has_errors = limit is not None or all(run.error is not None for run in all_runs)
    for number, fit in enumerate(fits):
        runs = [run for run in all_runs if run.method == fit.method]
        x = np.array([run.h if against == "step" else run.effort for run in runs])
        sizes = np.array([run.mean if run.error is None else run.error for run in runs])
        bars = np.array([run.half_width for run in runs])
        # One blow-up would flatten every other curve, so such a run leaves a gap in its line.
        sizes[[not (run._is_usable or run.doubt == Doubt.FEW_PATHS) for run in runs]] = np.nan
        if limit:
            sizes, bars = sizes - limit.mean, bars + limit.accuracy
        elif not has_errors:
            x, sizes, bars = x[:-1], np.diff(sizes), np.hypot(bars[:-1], bars[1:])
        sizes[~(np.isfinite(sizes) & np.isfinite(bars))] = np.nan
        shown = sizes != 0
        result = fit.verdict if fit.order is None else f"order {fit.order:.2f}"
        drawn = ax.errorbar(
            x[shown],
            abs(sizes[shown]),
            bars[shown],
            **line_style(number),
            marker=_MARKERS[number % len(_MARKERS)],
            markersize=5,
            markerfacecolor="none",
            linewidth=1.2,
            elinewidth=0.7,
            label=plain(fit.method) + (f" ({result})" if target is None else ""),
        )
        for bar in drawn.lines[2]:
            bar.set_alpha(0.5)
    if any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in ax.lines):
        ax.set_xscale("log", base=2)
        ax.set_yscale("log")
        if target is not None:
            ax.axhline(target, color="black", linewidth=0.8, label="target")
    else:
        ax.text(0.5, 0.5, "no error to show", ha="center", transform=ax.transAxes)
    ax.set_xlabel(
        "step h" if against == "step" else "effort: evaluations and random variables per path"
    )
    is_sampled = any(run.technique == "sampling" for run in all_runs)
    bars_show = "95 % interval" if is_sampled and not limit else "its accuracy"
    ax.set_ylabel(f"{subject if has_errors else '|change to the next mean|'}, with {bars_show}")
    ax.set_title(plain(problem))
    ax.grid(alpha=0.25)
    if fits and legend:
        add_legend(ax)
    return ax
