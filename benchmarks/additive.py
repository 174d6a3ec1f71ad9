"""AN3 and AN4 against ShARK and SRA1, plain and extrapolated: all of docs/additive.md.

It runs on one core. The pictures go to docs/images, or to the directory given as an argument.

python benchmarks/additive.py
"""

import sys
from functools import cache
from pathlib import Path

import collocation
import numpy as np
from collocation import GridLine
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from rt3 import step_time, table

import srk_symbolic as srk

HERE = Path(__file__).parent
SCHEMES = ["AN4", "AN3", "ShARK", "SRA1"]
METHODS = [*SCHEMES, "EXShARK", "EXSRA1"]
EQUATIONS = ["varying-noise", "benes", "double-well", "pendulum", "chain", "fast-relaxation"]
# The linear equations need no grid, since srk converge has their moments.
GRIDS = {
    "benes": [GridLine(-12, 12, 360)],
    "double-well": [GridLine(-3, 3, 200)],
    "pendulum": [GridLine(-np.pi, np.pi, 36, 11, is_angle=True), GridLine(-5, 5, 46, 11)],
}
EVALUATIONS = [12 * n for n in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)]  # of the drift
IN_TABLE, TARGETS = (48, 192), (1e-2, 1e-5)
REFERENCE_STEPS, ROUNDS = 2048, 3


@cache
def equation(name):
    return srk.load_problem(HERE / "problems" / "additive" / f"{name}.toml")


@cache
def mean(scheme, name, steps, fineness=1.0):
    problem = equation(name)
    if name not in GRIDS:
        return srk.converge(scheme, problem, [steps], exact=True).runs[0].mean
    lines = [line._replace(count=round(fineness * line.count)) for line in GRIDS[name]]
    nodes = 8 if steps < 16 else 4  # A short step is nearly a polynomial in its variables.
    return collocation.mean(scheme, problem, steps, lines, round(fineness * nodes))


def extrapolated(scheme, name, steps, fineness=1.0):
    return (4 * mean(scheme, name, 2 * steps, fineness) - mean(scheme, name, steps, fineness)) / 3


def true_mean(name, fineness=1.0):
    """In closed form, or else from a rival with very short steps."""
    if equation(name).expectation is not None:
        return float(equation(name).exact_mean())
    return extrapolated("ShARK", name, REFERENCE_STEPS, fineness)


def plain(method):
    return method.removeprefix("EX")


@cache
def drift_calls(scheme):
    return srk.Stepper(scheme, equation("varying-noise")).evaluations[0]


def error(method, name, evaluations, fineness=1.0):
    """An extrapolation spends a third of the evaluations on its coarser run."""
    scheme = plain(method)
    steps = evaluations // drift_calls(scheme)
    if scheme == method:
        return mean(scheme, name, steps, fineness) - true_mean(name, fineness)
    return extrapolated(scheme, name, steps // 3, fineness) - true_mean(name, fineness)


def evaluations_needed(errors, target):
    """Where the curve of errors falls below the target for good, or NaN if it does not."""
    sizes = np.log(np.nan_to_num(np.abs(errors), nan=1e300) / target)
    if sizes[-1] > 0 or sizes.max() < 0:
        return np.nan if sizes[-1] > 0 else EVALUATIONS[0]
    last = np.flatnonzero(sizes > 0)[-1]
    around = [last + 1, last]
    return float(np.exp(np.interp(0, sizes[around], np.log(EVALUATIONS)[around])))


def call_times(name):
    """Nanoseconds of a step for each evaluation of the drift: the best of some rounds."""
    rounds = [[step_time(srk.load(s), equation(name)) for s in SCHEMES] for _ in range(ROUNDS)]
    best = zip(SCHEMES, np.min(rounds, axis=0), strict=True)
    return {scheme: time / drift_calls(scheme) for scheme, time in best}


def growth(scheme, z):
    """The factor of a step on dx = λx dt, at z = λh."""
    tableau = srk.load(scheme)
    A, b = (np.array(getattr(tableau, n), float) for n in tableau.definition.drift_blocks)
    terms = [(b.T @ np.linalg.matrix_power(A, n)).sum() for n in range(len(A))]
    return np.polynomial.polynomial.polyval(z, [1, *terms])


def stable_interval(scheme):
    points = np.arange(1, 20_000) / 1000
    return points[np.argmax(abs(growth(scheme, -points)) > 1)]


def stationary_variance(scheme, h):
    """On dx = -x dt + √2 dW, where it should be 1."""
    problem = srk.Problem(
        drift=["-x"], diffusion=[["sqrt(2)"]], initial=[0], interval=[0, h], functional="x^2"
    )
    (run,) = srk.converge(scheme, problem, [1], exact=True).runs
    return run.mean / (1 - growth(scheme, -h) ** 2)


def properties():
    def cost(scheme):
        step = srk.Stepper(scheme, equation("varying-noise"))
        return ", ".join(map(str, [*step.evaluations, len(step.variables)]))

    rows = {
        "drift, column, normal variables": map(cost, SCHEMES),
        "stable up to -λh": (f"{stable_interval(s):.2f}" for s in SCHEMES),
        "for each evaluation": (f"{stable_interval(s) / drift_calls(s):.2f}" for s in SCHEMES),
    }
    for share in (0.25, 0.5):
        variances = (stationary_variance(s, share * drift_calls(s)) for s in SCHEMES)
        rows[f"variance at -λh = {share} an evaluation"] = [f"{v:.4f}" for v in variances]
    table("property", rows, SCHEMES)
    for scheme in SCHEMES[:2]:
        norms = (f"{srk.error(scheme, noises=m).norm:.5f}" for m in (1, 3))
        print(f"{scheme}: error norm for one noise and for three:", *norms)


def report(errors, times):
    def number(value):
        return "-" if np.isnan(value) else f"{value:.0f}"

    rows = {
        f"{name}, {count}": [f"{errors[name][m][EVALUATIONS.index(count)]:.1e}" for m in METHODS]
        for name in EQUATIONS
        for count in IN_TABLE
    }
    table("error", rows, METHODS)
    counts, spans = {}, {}
    for name in EQUATIONS:
        for target in TARGETS:
            needed = {m: evaluations_needed(errors[name][m], target) for m in METHODS}
            counts[f"{name}, {target}"] = [number(needed[m]) for m in METHODS]
            spans[f"{name}, {target}"] = [
                number(needed[m] * times[name][plain(m)]) for m in METHODS
            ]
    table("evaluations needed", counts, METHODS)
    table("nanoseconds needed", spans, METHODS)
    steps = {n: [f"{times[n][s] * drift_calls(s):.1f}" for s in SCHEMES] for n in EQUATIONS}
    table("ns per step", steps, SCHEMES)


def orders_and_accuracy():
    for name in EQUATIONS:
        for scheme in SCHEMES[:2]:
            coarse, fine = (mean(scheme, name, n) - true_mean(name) for n in (32, 64))
            print(f"{scheme}'s order on {name}, 32 to 64 steps: {np.log2(abs(coarse / fine)):.2f}")
    for name in GRIDS:
        pairs = ((error(m, name, n), error(m, name, n, 1.2)) for m in METHODS for n in IN_TABLE)
        change = max(abs(usual / finer - 1) for usual, finer in pairs)
        print(f"{name}: a finer grid and rule change the errors in the table by {change:.1%}")
    gap = extrapolated("ShARK", "benes", REFERENCE_STEPS) - true_mean("benes")
    print(f"On benes, the kind of reference that the others have is off by {gap:.1e}")


def style(method):
    place, is_ours = SCHEMES.index(plain(method)), method.startswith("AN")
    return {
        "label": method if method in SCHEMES else f"{plain(method)}, extrapolated",
        "color": f"C{place}",
        "linestyle": "-" if method in SCHEMES else "--",
        "marker": "osD^"[place],
        "markersize": 4,
        "markerfacecolor": None if is_ours else "none",
        "linewidth": 2 if is_ours else 1,
    }


def panels(errors, times=None):
    figure = Figure(figsize=(11, 6.8), layout="constrained")
    for ax, name in zip(figure.subplots(2, 3).flat, EQUATIONS, strict=True):
        for method in METHODS:
            costs = np.multiply(EVALUATIONS, times[name][plain(method)] if times else 1)
            ax.loglog(costs, np.abs(errors[name][method]), **style(method))
        ax.set(title=name, ylim=(1e-8, 1))
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.grid(alpha=0.25)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=len(METHODS))
    figure.supxlabel("nanoseconds per path" if times else "evaluations of the drift per path")
    figure.supylabel("error of the mean")
    return figure


def regions():
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    x, y = np.meshgrid(np.linspace(-1.2, 0.3, 500), np.linspace(-1.1, 1.1, 500))
    shown = {"AN4": "AN4", "AN3": "AN3", "ShARK": "ShARK and SRA1"}
    whole, each = figure.subplots(1, 2)
    for scheme in shown:
        for ax, scale, calls in ((whole, 5, 1), (each, 1, drift_calls(scheme))):
            sizes = abs(growth(scheme, scale * calls * (x + 1j * y)))
            ax.contour(scale * x, scale * y, sizes, [1], colors=style(scheme)["color"])
    for ax, unit in ((whole, "λh"), (each, "λh per evaluation of the drift")):
        ax.set(xlabel=f"Re {unit}", ylabel=f"Im {unit}")
        ax.axvline(0, color="0.5", linewidth=0.8)
        ax.grid(alpha=0.25)
    lines = [Line2D([], [], color=style(s)["color"], label=label) for s, label in shown.items()]
    figure.legend(handles=lines, loc="outside upper center", ncols=len(lines))
    return figure


def main(directory):
    directory.mkdir(parents=True, exist_ok=True)
    properties()
    with np.errstate(all="ignore"):  # Long steps blow up.
        errors = {
            name: {method: [error(method, name, n) for n in EVALUATIONS] for method in METHODS}
            for name in EQUATIONS
        }
    times = {name: call_times(name) for name in EQUATIONS}
    report(errors, times)
    orders_and_accuracy()
    panels(errors).savefig(directory / "additive-evaluations.png", dpi=85)
    panels(errors, times).savefig(directory / "additive-time.png", dpi=85)
    regions().savefig(directory / "additive-stability.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parent / "docs" / "images")
