"""The result of a convergence study."""

import re
from dataclasses import dataclass
from typing import Any

from conditions.reports import Report, grid, markdown_table, markdown_text, printable, wrapped
from srk_symbolic._files import PathLike
from srk_symbolic._simulation.studies.statistics import CONFIDENCE, Fit, Run


@dataclass(frozen=True, repr=False)
class Convergence(Report):
    """The ``runs``, and a fit for each method. After Ctrl-C it is ``interrupted`` and partial."""

    problem: str
    noise_model: str
    runs: tuple[Run, ...]
    fits: tuple[Fit, ...]
    interrupted: bool = False

    @property
    def orders(self) -> dict[str, float | None]:
        """The fitted order of each method, or None where there is none."""
        return {fit.method: fit.order for fit in self.fits}

    def plot(self, ax: Any = None, *, against: str = "step") -> Any:
        """Draw the errors with their intervals against "step" or "effort"; returns the axes."""
        from srk_symbolic._simulation.studies.error_plot import plot_errors

        return plot_errors(self.problem, self.runs, self.fits, ax, against)

    def to_dict(self) -> dict[str, Any]:
        return {
            "problem": self.problem,
            "noise_model": self.noise_model,
            "confidence": CONFIDENCE,
            "interrupted": self.interrupted,
            "runs": [run.to_dict() for run in self.runs],
            "orders": self.orders,
            "fits": [fit.to_dict() for fit in self.fits],
        }

    def _table(self) -> list[list[str]]:
        sampled = any(run.technique == "sampling" for run in self.runs)
        quantity = "mean" if any(run.error is None for run in self.runs) else "error"
        last = [f"± ({CONFIDENCE:.0%})", "paths"] if sampled else ["accuracy", "by"]
        return [["method", "steps", "h", "effort", quantity, *last]] + [
            [
                printable(run.method)[:18],
                str(run.steps),
                f"{run.h:.4g}",
                str(run.effort),
                f"{run.mean if run.error is None else run.error:.{4 if sampled else 6}e}",
                f"{run.half_width:.1e}",
                f"{run.paths:,}" if sampled else run.technique,
            ]
            for run in self.runs
        ]

    def _findings(self) -> list[str]:
        lines = ["Interrupted: these are the results so far."] * self.interrupted
        lines += [
            f"{run.method}, {run.steps} steps: {run.nonfinite:,} of {run.paths:,} paths became "
            "NaN or infinite, and are not in the mean."
            for run in self.runs
            if run.nonfinite
        ]
        return [printable(line) for line in (*lines, *map(_sentence, self.fits))]

    def _heading(self) -> str:
        return printable(f"Weak error on {self.problem or 'the problem'}, {self.noise_model} noise")

    def __str__(self) -> str:
        findings = "\n".join(wrapped(line, hanging="  ") for line in self._findings())
        return f"{wrapped(self._heading())}\n\n{grid(self._table(), 'lrrrrrr')}\n\n{findings}"

    def _repr_markdown_(self) -> str:
        table = markdown_table([list(map(markdown_text, row)) for row in self._table()])
        heading, findings = markdown_text(self._heading()), map(markdown_text, self._findings())
        return "\n\n".join([f"**{heading}**", table, *findings])


def _sentence(fit: Fit) -> str:
    if fit.order is None or fit.interval is None:
        needed = re.sub(r"e\+0?", "e", f"{fit.paths_needed or 0:.0e}")
        advice = f"; try about {needed} paths" if fit.paths_needed else ""
        return f"{fit.method}: {fit.verdict}: {fit.reason}{advice}"
    low, high = fit.interval
    spread = f" ({low:.2f} to {high:.2f})" if high - low >= 0.005 else ""
    return f"{fit.method}: order {fit.order:.2f}{spread} {fit.reason}".strip()


def save_convergence(path: PathLike, study: Convergence) -> None:
    from srk_symbolic._plots import save_plots

    save_plots(path, study.plot, lambda ax: study.plot(ax, against="effort"))
