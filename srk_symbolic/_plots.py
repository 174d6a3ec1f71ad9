"""Figures and their files, and the plot of stability regions."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from conditions.bad_input import InputError
from conditions.reports import printable
from conditions.stability import X, Y, for_negative_mu
from srk_symbolic import _files

_DASHES = ("-", "--", "-.", ":")
_COLOURS = 10
_MOST_NAMES_INSIDE = 6
_NAMES_PER_COLUMN = 24
_FIRST_LOOK = 40
_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps")


def axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plain(text: str) -> str:
    """Escape a label, since Matplotlib reads $…$ as mathematics and hides one starting with _."""
    return printable(text)[:40].replace("$", r"\$").lstrip("_")


def line_style(number: int) -> dict[str, str]:
    """The style of curve ``number``. Neighbours differ in colour and dashes; forty are distinct."""
    lap, colour = divmod(number, _COLOURS)
    return {"color": f"C{colour}", "linestyle": _DASHES[(colour + lap) % len(_DASHES)]}


def add_legend(ax: Any, inside: str = "best") -> None:
    """Add the legend, beside the axes if it is long enough to hide the curves."""
    names = len(ax.get_legend_handles_labels()[1])
    if names <= _MOST_NAMES_INSIDE:
        ax.legend(fontsize="small", loc=inside)
    else:
        ax.legend(
            fontsize="small",
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            borderaxespad=0,
            handlelength=3.5,
            labelspacing=0.3,
            ncols=-(-names // _NAMES_PER_COLUMN),
        )


def plot_stability(functions: Mapping[str, sp.Expr], ax: Any) -> Any:
    for name, function in functions.items():
        if function.free_symbols - {X, Y}:
            raise InputError(f"{printable(name)} has symbols; give them values to plot its region")
    ax = axes(ax)
    numeric = {name: _for_either_sign(function) for name, function in functions.items()}

    def values(left: float, top: float) -> tuple[Any, Any, dict[str, Any]]:
        x, y = np.meshgrid(np.linspace(left, -left / 12, 500), np.linspace(0, top, 400))
        with np.errstate(all="ignore"):
            return x, y, {name: function(x, y) + 0 * x for name, function in numeric.items()}

    # Evaluate on a wide grid to find how far the regions reach, then on a grid that fits them.
    x, y, levels = values(-_FIRST_LOOK, _FIRST_LOOK)
    left, top = (
        1.15 * _reach([float(side[level < 1].max(initial=1)) for level in levels.values()]) + 0.2
        for side in (-x, y)
    )
    x, y, levels = values(-left, 1.25 * top)
    ax.fill_between([-left, 0], [2 * left, 0], color="0.9", label="the SDE")
    for number, (name, level) in enumerate(levels.items()):
        color, dashes = line_style(number).values()
        if (level < 1).any():
            if len(levels) < _MOST_NAMES_INSIDE:  # Many overlapping fills are unreadable.
                ax.contourf(x, y, level, [-np.inf, 1], colors=[color], alpha=0.08)
            ax.contour(x, y, level, [1], colors=[color], linestyles=[dashes])
        ax.plot([], [], color=color, linestyle=dashes, label=plain(name))
    ax.set(xlim=(x.min(), x.max()), ylim=(0, y.max()), xlabel="λh", ylabel="μ²h")
    ax.set_title("Mean-square stability regions")
    add_legend(ax, "upper right")
    return ax


def _for_either_sign(function: sp.Expr) -> Callable[[Any, Any], Any]:
    """The larger of the factors for μ > 0 and μ < 0, since the axis shows only μ²."""
    both = sp.lambdify(
        [X, Y], [f.evalf(17) for f in (function, for_negative_mu(function))], "numpy"
    )
    return lambda x, y: np.maximum(*both(x, y))


def _reach(extents: list[float]) -> float:
    """The largest extent of a bounded region. An unbounded region would dwarf the others."""
    return max((extent for extent in extents if extent < _FIRST_LOOK), default=5)


def check_plot_path(path: _files.PathLike) -> str:
    """The format that the file's suffix names."""
    suffix = Path(path).suffix[1:].lower()
    if suffix not in _FORMATS:
        raise InputError(f"cannot plot to {_files.shown(path)}: end its name in .png, .pdf or .svg")
    _files.check_writable(path)
    return suffix


def save_plots(path: _files.PathLike, *panels: Callable[[Any], Any]) -> None:
    """Save a figure with the panels side by side, without needing a screen or pyplot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1 + 5 * len(panels), 4.4), layout="constrained")
    for ax, draw in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        draw(ax)
        if (legend := ax.get_legend()) and len(legend.texts) > _MOST_NAMES_INSIDE:
            extent = legend.get_window_extent()  # Make room, so that the panels keep their size.
            width, height = figure.get_size_inches()
            needed = extent.height / figure.dpi + 1
            figure.set_size_inches(width + extent.width / figure.dpi, max(height, 5, needed))
    content = io.BytesIO()
    figure.savefig(content, format=check_plot_path(path), dpi=120)
    _files.write(path, content.getvalue())
