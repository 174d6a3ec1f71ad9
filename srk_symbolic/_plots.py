"""Plots of convergence and of stability. Each draws on the axes given, or on new ones."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from conditions.display import printable
from conditions.errors import InputError, unknown
from conditions.stability import X, Y
from srk_symbolic import _files

if TYPE_CHECKING:
    from srk_symbolic._simulation.convergence import Convergence

_MARKERS = "osD^vP*Xph"
_DASHES = ("-", "--", "-.", ":")
_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps")


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _plain(text: str) -> str:
    """Matplotlib reads $…$ as mathematics, and hides a label that starts with _."""
    return printable(text)[:40].replace("$", r"\$").lstrip("_")


def plot_errors(study: "Convergence", ax: Any, against: str) -> Any:
    if against not in ("step", "effort"):
        raise unknown("axis", against, ("step", "effort"))
    ax = _axes(ax)
    has_errors = all(run.error is not None for run in study.runs)
    for number, fit in enumerate(study.fits):
        runs = [run for run in study.runs if run.method == fit.method]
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
            label=_plain(fit.method) + (f" ({result})" if against == "step" else ""),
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
    ax.set_title(_plain(study.problem))
    ax.grid(alpha=0.25)
    if study.fits:
        ax.legend(fontsize="small")
    return ax


def plot_stability(functions: Mapping[str, sp.Expr], ax: Any) -> Any:
    for name, function in functions.items():
        if function.free_symbols - {X, Y}:
            raise InputError(f"{printable(name)} has symbols; give them values to plot its region")
    ax = _axes(ax)
    numeric = {name: sp.lambdify([X, Y], f.evalf(17), "numpy") for name, f in functions.items()}

    def values(left: float, top: float) -> tuple[Any, Any, dict[str, Any]]:
        x, y = np.meshgrid(np.linspace(left, -left / 12, 500), np.linspace(0, top, 400))
        with np.errstate(all="ignore"):
            return x, y, {name: function(x, y) + 0 * x for name, function in numeric.items()}

    # A first look finds how far the regions reach, and a second draws them.
    x, y, levels = values(-40, 40)
    stable = np.any([level < 1 for level in levels.values()], axis=0)
    left, top = (1.15 * extent[stable].max(initial=1) + 0.2 for extent in (-x, y))
    x, y, levels = values(-left, 1.25 * top)
    ax.fill_between([-left, 0], [2 * left, 0], color="0.9", label="the SDE")
    for number, (name, level) in enumerate(levels.items()):
        color, dashes = f"C{number}", _DASHES[number % len(_DASHES)]
        if (level < 1).any():
            ax.contourf(x, y, level, [-np.inf, 1], colors=[color], alpha=0.08)
            ax.contour(x, y, level, [1], colors=[color], linestyles=[dashes])
        ax.plot([], [], color=color, linestyle=dashes, label=_plain(name))
    ax.set(xlim=(x.min(), x.max()), ylim=(0, y.max()), xlabel="λh", ylabel="μ²h")
    ax.set_title("Mean-square stability regions")
    ax.legend(fontsize="small", loc="upper right")
    return ax


def check_plot_path(path: _files.PathLike) -> str:
    """The format that the file's suffix names."""
    suffix = Path(path).suffix[1:].lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot plot to {_files.shown(path)}: end its name in .png, .pdf or .svg")
    _files.check_writable(path)
    return suffix


def save_plots(path: _files.PathLike, *panels: Callable[[Any], Any]) -> None:
    """A figure with the panels side by side. It needs no screen, and no pyplot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1 + 5 * len(panels), 4.4), layout="constrained")
    for ax, draw in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        draw(ax)
    content = io.BytesIO()
    figure.savefig(content, format=check_plot_path(path), dpi=120)
    _files.write(path, content.getvalue())


def save_convergence(path: _files.PathLike, study: "Convergence") -> None:
    save_plots(path, study.plot, lambda ax: study.plot(ax, against="effort"))
