"""RT3 against four schemes of weak order 2, two of them also extrapolated: all of docs/rt3.md.

It runs on one core. The pictures go to docs/images, or to the directory given as an argument.

python benchmarks/rt3.py
"""

import math
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.optimize
import sympy as sp
from matplotlib import ticker
from matplotlib.figure import Figure

import srk_symbolic as srk

HERE = Path(__file__).parent
SCHEMES = ["RT3", "DRI1", "W2Ito1", "W2Ito2", "FourPoint22"]
EXTRAPOLATED = {"EXDRI1": "DRI1", "EXW2Ito2": "W2Ito2"}
METHODS = [*SCHEMES, *EXTRAPOLATED]
MARKERS = "osD^vs^"
COLOURS = {scheme: f"C{n}" for n, scheme in enumerate(SCHEMES)}
# The numbers of steps. The table of errors shows the last, and for stiff the first as well.
STEPS = {
    "sinh": [4, 8, 16, 32],
    "time-dependent": [4, 8, 16, 32],
    "call": [1, 2, 4, 8],
    "linear": [10, 20, 40, 80],
    "ten-noises": [1, 2, 4, 8],
    "non-commuting": [4, 8, 16, 32],
    "small-noise": [4, 8, 16, 32],
    "stiff": [32, 40, 48, 64, 96, 128, 256],
}
PATHS = 10_000_000  # for ten-noises, whose step has too many outcomes for an exact mean
TIMED_STEPS, TIMED_DRAWS, ROUNDS = 64, 1 << 26, 5
SYSTEMS = 40


def equation(name):
    path = HERE / "problems" / f"{name}.toml"
    return srk.load_problem(path if path.exists() else name)


def with_control_variate(problem):
    """Ten-noises with the same errors and far less variance.

    A second variable w is a sum of the Brownian motions with variance t, and x never sees it. Each
    scheme gives w its true first three moments, so the terms taken from f have the mean zero. They
    are the first terms of the Hermite series of a lognormal variable that is close to f.
    """
    (x,), (columns,) = problem.state, problem.diffusion
    sizes = [sp.Rational(1, n) for n in (10, 15, 20, 25, 40, 25, 20, 15, 20, 25)]
    length = sp.sqrt(sum(size**2 for size in sizes))
    w, spread = sp.Symbol("w"), sp.Rational(37, 50)
    control = sum(spread**n * sp.hermite_prob(n, w) / math.factorial(n) for n in (1, 2, 3))
    return srk.Problem(
        name=problem.name,
        state=[x, w],
        drift=[problem.drift[0], 0],
        diffusion=[columns, [size / length for size in sizes]],
        initial=[problem.initial[0], 0],
        functional=problem.functional - 68 * control,
        expectation=problem.expectation,
    )


def runs_of(problem, steps, **options):
    """An extrapolation starts from half the steps, so that its finer run is the plain scheme's."""
    halves = [count // 2 for count in steps if count > 1]
    plain = srk.converge(SCHEMES, problem, steps, **options).runs
    runs = plain + srk.converge(list(EXTRAPOLATED), problem, halves, **options).runs
    return {method: [run for run in runs if run.method == method] for method in METHODS}


def errors(name):
    problem, options = equation(name), {"exact": True}
    if name == "ten-noises":
        problem, options = with_control_variate(problem), {"paths": PATHS, "workers": 1}
    return runs_of(problem, STEPS[name], **options)


def uncertainty(run):
    """Half the 95 % interval of a sampled mean, or the accuracy of an exact one."""
    return 1.96 * run.stderr if run.technique == "sampling" else run.accuracy


def step_time(scheme, problem):
    """Nanoseconds of CPU time per step of a path. The clock starts after the first batch."""
    paths, marks = TIMED_DRAWS // (TIMED_STEPS * len(problem.diffusion[0])), []

    def mark(share):
        if share > 0 and (not marks or share > marks[-1][0]):
            marks.append((share, time.process_time()))

    options = {"paths": paths, "workers": 1, "backend": "numba", "progress": mark}
    srk.converge(scheme, problem, [TIMED_STEPS], **options)
    share, seconds = np.subtract(marks[-1], marks[0])
    return 1e9 * seconds / (share * paths * TIMED_STEPS)


def step_times(name):
    """The best of several rounds, in each of which the schemes take turns."""
    problem, schemes = equation(name), [srk.load(scheme) for scheme in SCHEMES]
    rounds = [[step_time(scheme, problem) for scheme in schemes] for _ in range(ROUNDS)]
    return dict(zip(SCHEMES, np.min(rounds, axis=0), strict=True))


def random_system(rng):
    """dX = B1 X dW1 + B2 X dW2 in the plane, with the mean of x^2 from its moment equations."""
    matrices = np.round(rng.uniform(-1, 1, (2, 2, 2)), 2)
    moments = scipy.linalg.expm(sum(np.kron(matrix, matrix) for matrix in matrices))
    return srk.Problem(
        state=["x", "y"],
        drift=[0, 0],
        diffusion=[[f"{a}*x + {b}*y" for a, b in matrices[:, row]] for row in range(2)],
        initial=[1, 0],
        functional="x^2",
        expectation=float(moments[0, 0]),
    )


def survey():
    """RT3's error over W2Ito1's, so that no verdict on two noises rests on one chosen equation."""
    rng, schemes, ratios = np.random.default_rng(0), [srk.load("RT3"), srk.load("W2Ito1")], []
    for _ in range(SYSTEMS):
        ours, theirs = srk.converge(schemes, random_system(rng), [32], exact=True).runs
        ratios.append(abs(ours.error / theirs.error))
    print(
        f"{SYSTEMS} random systems, RT3's error over W2Ito1's: least {min(ratios):.3f}, median "
        f"{statistics.median(ratios):.2f}, most {max(ratios):.2f}, "
        f"above 1 on {sum(ratio > 1 for ratio in ratios)}\n"
    )


def stable_interval(function, noise):
    """The largest -λh up to which a scheme is stable on the ray μ² = -noise·λ."""
    x, y = sorted(function.free_symbols, key=str)
    excess = sp.lambdify(x, function.subs({x: -x, y: noise * x}, simultaneous=True).evalf() - 1)
    points = np.arange(1, 1000) / 100
    first = np.argmax(excess(points) > 0)
    return scipy.optimize.brentq(excess, points[first - 1], points[first])


def table(title, rows, columns=SCHEMES):
    print(f"| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |")
    print(flush=True)


def properties(stability):
    rows = {}
    for m in (1, 2):
        rows[f"error norm, m = {m}"] = [f"{srk.error(s, noises=m).norm:.4f}" for s in SCHEMES]
    for label, noise in (("μ = 0", 0), ("μ² = -λ/2", 0.5), ("μ² = -λ", 1)):
        reach = (stable_interval(stability.functions[s], noise) for s in SCHEMES)
        rows[f"stable up to -λh, {label}"] = [f"{value:.2f}" for value in reach]
    table("property", rows)
    outcomes = srk.load("RT3").to_dict()["outcomes"]
    entries = [np.array(o[key], float) for o in outcomes for key in ("A", "weights", "cross")]
    print(
        f"RT3: {len(outcomes)} outcomes, largest coefficient "
        f"{max(abs(block).max() for block in entries):.3f}, least probability "
        f"{min(float(outcome['probability']) for outcome in outcomes):.4f}\n"
    )


def lead(runs, rival):
    """By the rival's effort. RT3's error there is on the line between its two nearest runs."""
    efforts, sizes = np.log([[run.effort, abs(run.error)] for run in runs["RT3"]]).T
    return {
        run.effort: float(f"{abs(run.error) / np.exp(np.interp(at, efforts, sizes)):.2g}")
        for run in runs[rival]
        if efforts[0] <= (at := np.log(run.effort)) <= efforts[-1]
    }


def report(runs, times):
    def error(run):
        sampled = run.technique == "sampling"
        return f"{run.error:.4f} ± {uncertainty(run):.4f}" if sampled else f"{run.error:.2e}"

    def cost(name, scheme):
        run = runs[name][scheme][0]
        return f"{run.effort // run.steps}, {times[name][scheme]:.1f}"

    rows = [*((name, -1) for name in runs), ("stiff", 0)]
    cells = {f"{n}, {STEPS[n][i]}": [error(runs[n][s][i]) for s in METHODS] for n, i in rows}
    table("error", cells, METHODS)
    for name in runs:
        for rival in EXTRAPOLATED:
            print(f"{rival}'s error over RT3's at equal effort on {name}:", lead(runs[name], rival))
    table("effort, ns per step", {name: [cost(name, s) for s in SCHEMES] for name in runs})
    for name in ("sinh", "time-dependent"):
        for steps in (STEPS[name], [16, 32, 64, 128]):
            order = srk.converge("RT3", equation(name), steps, exact=True).orders["RT3"]
            print(f"RT3's order on {name}, from {steps[0]} to {steps[-1]} steps: {order:.3f}")
    for name in ("sinh", "linear", "ten-noises"):
        ours, theirs = runs[name]["RT3"][-1], runs[name]["W2Ito1"][-1]
        least, most = (
            (abs(theirs.error) - sign * uncertainty(theirs))
            / (abs(ours.error) + sign * uncertainty(ours))
            for sign in (1, -1)
        )
        print(f"W2Ito1's error over RT3's on {name}: {least:.2f} to {most:.2f}")


def draw(ax, runs, times=None):
    """Errors against effort, or against nanoseconds if there are times."""
    for scheme, marker in zip(METHODS, MARKERS, strict=True):
        plain, shown = EXTRAPOLATED.get(scheme, scheme), runs[scheme]
        per_step = times and times[plain] * (1 if plain == scheme else 3)
        ax.errorbar(
            [run.steps * per_step if times else run.effort for run in shown],
            [abs(run.error) for run in shown],
            [uncertainty(run) for run in shown],
            label=scheme if plain == scheme else f"{plain}, extrapolated",
            color=COLOURS[plain],
            linestyle="-" if plain == scheme else "--",
            marker=marker,
            markersize=4.5,
            markerfacecolor=None if scheme == "RT3" else "none",
            linewidth=2 if scheme == "RT3" else 1,
            zorder=3 if scheme == "RT3" else 2,
        )
    ax.set(xscale="log", yscale="log")
    if ax.get_ylim()[1] > 1e6:  # A blow-up would flatten all other curves.
        ax.set_ylim(min(abs(run.error) for shown in runs.values() for run in shown) / 3, 1e2)
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.grid(alpha=0.25)


def headline():
    steps = [4, 8, 16, 32, 64, 128]
    runs = runs_of("sinh", steps, exact=True)
    for rival in EXTRAPOLATED:
        print(f"{rival}'s error over RT3's in the first picture:", lead(runs, rival))
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    ax = figure.subplots()
    draw(ax, runs)
    efforts = np.array([230, 700])
    for order, start, offset in ((2, 2e-2, (4, 4)), (3, 3e-5, (-42, -12))):
        line = start * (efforts / efforts[0]) ** -order
        ax.plot(efforts, line, color="0.4", linestyle=":")
        middle = math.sqrt(efforts.prod()), math.sqrt(line.prod())
        ax.annotate(f"order {order}", middle, offset, textcoords="offset points", color="0.3")
    ax.set_xlabel("effort: evaluations and random variables per path")
    ax.set(ylabel="error of the mean", title="Weak error on sinh, without sampling")
    ax.legend(loc="lower left")
    return figure


def panels(runs, times=None):
    figure = Figure(figsize=(12, 6), layout="constrained")
    for ax, name in zip(figure.subplots(2, 4).flat, runs, strict=True):
        draw(ax, runs[name], times and times[name])
        ax.set_title(name + (" (sampled, 95 % intervals)" if name == "ten-noises" else ""), size=11)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=len(METHODS))
    figure.supxlabel("nanoseconds per path" if times else "effort per path")
    figure.supylabel("error of the mean")
    return figure


def regions(stability):
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    stability.plot(figure.subplots())
    return figure


def main(directory):
    directory.mkdir(parents=True, exist_ok=True)
    stability = srk.stability(SCHEMES)
    properties(stability)
    survey()
    runs = {name: errors(name) for name in STEPS}
    times = {name: step_times(name) for name in STEPS}
    report(runs, times)
    headline().savefig(directory / "rt3.png", dpi=120)
    panels(runs).savefig(directory / "rt3-effort.png", dpi=85)
    panels(runs, times).savefig(directory / "rt3-time.png", dpi=85)
    regions(stability).savefig(directory / "rt3-stability.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE.parent / "docs" / "images")
