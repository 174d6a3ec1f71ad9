"""The result of a convergence study."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from conditions.reports import (
    Report,
    counted,
    fits,
    grid,
    listed,
    markdown_table,
    markdown_text,
    printable,
    wrapped,
)
from conditions.wording import option, switch
from srk_symbolic._files import PathLike
from srk_symbolic._simulation.problems.calculus import conversion
from srk_symbolic._simulation.studies.contenders import Extrapolation
from srk_symbolic._simulation.studies.ranking import Limit, Rank
from srk_symbolic._simulation.studies.statistics import CONFIDENCE, Doubt, Fit, Run, json_ready

_OFF_BY = 4  # An estimated number of steps has been seen to be too high by this factor.


class Reference(NamedTuple):
    """What the errors of a strong study are measured against.

    Attributes:
        method: The scheme of a much finer run, or None for the problem's solution.
        steps: The steps of that run.
        accuracy: An estimate of its own root-mean-square error.

    Example:
        >>> import srk_symbolic as srk
        >>> srk.converge("Euler", "sinh", [2], strong=True, paths=100, backend="numpy").reference
        Reference(method='SRIW1', steps=32, accuracy=...)
    """

    method: str | None = None
    steps: int = 0
    accuracy: float = 0.0


@dataclass(frozen=True, repr=False)
class Convergence(Report):
    """The errors and the fitted orders of a study, from :func:`converge`.

    Attributes:
        problem: The name of the equation.
        noise_model: The one that was asked for.
        runs: A :class:`Run` for each method and number of steps.
        fits: A :class:`Fit` for each method.
        interrupted: Whether Ctrl-C or a fault ended the study, which is then partial.
        noises: The number of noises.
        fault: What happened to the cluster, if it was lost.
        skipped: Why each method is missing that could not run, or could not be ranked.
        target_error: The error that the ranking is for, or None.
        ranking: A :class:`Rank` for each method that reaches it, the cheapest first.
        limit: The :class:`Limit` that the ranking takes for the true mean, if the problem has no
            expectation.
        caveats: For each method that is not meant for the problem's noise, its orders there.
        reference: The :class:`Reference` of a strong study, or None.
        extrapolations: The :class:`Extrapolation` behind each extrapolated method.

    Example:
        >>> import srk_symbolic as srk
        >>> study = srk.converge("EM", "linear", [40, 80], exact=True)
        >>> [run.steps for run in study.runs], study.fits[0].verdict
        ([40, 80], 'fitted')
    """

    problem: str
    noise_model: str
    runs: tuple[Run, ...]
    fits: tuple[Fit, ...]
    interrupted: bool = False
    noises: int = 1
    fault: str = ""
    skipped: Mapping[str, str] = field(default_factory=dict, hash=False)
    target_error: float | None = None
    ranking: tuple[Rank, ...] = ()
    limit: Limit | None = None
    _shows_noise_model: bool = True
    caveats: Mapping[str, str] = field(default_factory=dict, hash=False)
    reference: Reference | None = None
    _calculus: str = "ito"  # the problem's
    extrapolations: Mapping[str, Extrapolation] = field(default_factory=dict, hash=False)

    @property
    def strong(self) -> bool:
        """Whether the errors are root-mean-square distances, and not errors of a mean."""
        return self.reference is not None

    @property
    def orders(self) -> dict[str, float | None]:
        """The fitted order of each method, or None where there is none."""
        return {fit.method: fit.order for fit in self.fits}

    @property
    def backend(self) -> str:
        """What ran the steps: "numba", "numpy", or "numba and numpy"."""
        return listed(sorted({run.backend for run in self.runs}) or ["none"])

    @property
    def is_answered(self) -> bool:
        """Whether every run has a mean or, with a target error, some method is ranked."""
        if self.target_error is not None:
            return bool(self.ranking)
        return all(math.isfinite(run.mean) for run in self.runs)

    def plot(self, ax: Any = None, *, against: str = "step", legend: bool = True) -> Any:
        """Draw the errors with their intervals.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.
            against: "step" (the default) or "effort".
            legend: Whether to add a legend, as by default.

        Returns:
            The axes.
        """
        from srk_symbolic._simulation.studies.error_plot import plot_errors

        subject = "root-mean-square error" if self.strong else "|weak error|"
        return plot_errors(
            self.problem,
            subject,
            self.runs,
            self.fits,
            ax,
            against,
            legend,
            self.target_error,
            self.limit,
        )

    def to_dict(self) -> dict[str, Any]:
        document = {
            "problem": self.problem,
            "noises": self.noises,
            "noise_model": self.noise_model,
            "backend": self.backend,
            "confidence": CONFIDENCE,
            "interrupted": self.interrupted,
            "fault": self.fault or None,
            "runs": [run.to_dict() for run in self.runs],
            "orders": self.orders,
            "fits": [fit.to_dict() for fit in self.fits],
            "skipped": [{"method": name, "reason": why} for name, why in self.skipped.items()],
            "caveats": dict(self.caveats),
            "strong": self.strong,
            "extrapolations": {name: made.to_dict() for name, made in self.extrapolations.items()},
        }
        if self.reference is not None:
            document["reference"] = json_ready(self.reference._asdict())
        if self.target_error is None:
            return document
        limit = self.limit
        return document | {
            "target_error": self.target_error,
            "limit": limit
            and {"mean": limit.mean, "accuracy": limit.accuracy, "method": limit.method},
            "ranking": [rank.to_dict() for rank in self.ranking],
        }

    @property
    def _is_sampled(self) -> bool:
        return any(run.technique == "sampling" for run in self.runs)

    def _table(self) -> tuple[list[list[str]], str]:
        """The rows, and how the columns are aligned."""
        if self.target_error is not None:
            return [["method", "steps", "effort", "basis"]] + [
                [
                    _marked(rank),
                    _whole(rank.steps),
                    _whole(rank.effort),
                    f"{rank.basis}{': ' if rank.basis == 'upper bound' else ' '}{rank.detail}",
                ]
                for rank in self.ranking
            ], "lrrl"
        runs, sampled = self.runs, self._is_sampled
        columns = {
            "method": [printable(run.method)[:18] for run in runs],
            "steps": [str(run.steps) for run in runs],
            "h": [f"{run.h:.4g}" for run in runs],
            "effort": [str(run.effort) for run in runs],
            "mean": [figure(run.mean, "#.6g" if sampled else ".6e") for run in runs],
            "error": [figure(run.error, ".4e" if sampled else ".6e") for run in runs],
            f"± ({CONFIDENCE:.0%})" if sampled else "accuracy": [
                figure(run.half_width, ".1e") for run in runs
            ],
            "paths" if sampled else "by": [
                f"{run.paths:,}" if sampled else run.technique for run in runs
            ],
        }
        if any(run.error is None for run in runs):
            del columns["error"]
        if self.strong:
            del columns["mean"]

        def rows() -> list[list[str]]:
            return [list(columns), *map(list, zip(*columns.values(), strict=True))]

        if not fits(grid(rows())):
            del columns["h"]  # It follows from the steps.
        return rows(), "l" + "r" * (len(columns) - 1)

    def _conversions(self) -> list[str]:
        names = list(dict.fromkeys(run.method for run in self.runs if run.converted))
        return [conversion(names, self._calculus)] if names else []

    def _extrapolation_notes(self) -> list[str]:
        by_order: dict[float, list[str]] = {}
        for name, made in self.extrapolations.items():
            by_order.setdefault(made.order, []).append(name)
        return [
            f"{listed(names)}: extrapolated from weak order {order:g}, with n and 2n steps. "
            f"Sampling takes {self.extrapolations[names[0]].variance_factor:.2g} times the paths "
            "for the same noise."
            for order, names in by_order.items()
        ]

    @property
    def _has_clear_winner(self) -> bool:
        """Whether the first row would stay first if each estimate were well off."""
        best, *others = self.ranking
        return (
            bool(others)
            and not best.extrapolated
            and all(
                rank.effort > best.effort * (1 if rank.basis == "measured" else _OFF_BY)
                for rank in others
            )
        )

    def _noise_of_estimates(self) -> float:
        """The smallest error that the finest runs of every extrapolated method could show."""
        names = {rank.method for rank in self.ranking if rank.extrapolated}
        finest = {run.method: run for run in self.runs if run.method in names and run._is_usable}
        widths = [run.half_width for run in finest.values() if run.technique == "sampling"]
        if self.strong or not widths:
            return 0.0
        return 2 * (max(widths) + (self.limit.accuracy if self.limit else 0))

    def _findings(self) -> list[str]:
        lines = ["Interrupted: these are the results so far."] if self.interrupted else []
        if self.target_error is None:
            lines += [
                f"{run.method}, {counted(run.steps, 'step')}: {run.nonfinite:,} of {run.paths:,} "
                "paths became NaN or infinite, and are not in the mean."
                for run in self.runs
                if run.nonfinite
            ]
            lines += (_sentence(fit, self._is_sampled) for fit in self.fits)
            if self.runs and not self._is_sampled:
                lines.append("Each mean is computed to that accuracy, by the technique beside it.")
        elif self.ranking:
            if self._has_clear_winner:
                best = self.ranking[0]
                lines.append(
                    f"Of these, {best.method} is the cheapest, with {counted(best.steps, 'step')}."
                )
            lines.append("Effort counts evaluations and random variables per path.")
            if any(rank.implicit for rank in self.ranking):
                lines.append(
                    "* is drift-implicit. Its effort counts each stage once, though solving for "
                    "it takes about ten times as long."
                )
            if any(rank.caveat for rank in self.ranking):
                lines.append("† is not meant for such noise, and has a lower order there.")
            if any(rank.extrapolated for rank in self.ranking):
                lines.append("No run confirms an extrapolated row: take it as an estimate.")
                if (noise := self._noise_of_estimates()) > self.target_error:
                    lines.append(
                        f"Sampling cannot see errors below {noise:.1e} here, so such a row may be "
                        f"off by a factor of several. Try more {option('paths')}, or "
                        f"{switch('exact')}."
                    )
        if short := [run for run in self.runs if run.doubt == Doubt.SHORT_INTERVAL]:
            names = listed(list(dict.fromkeys(run.method for run in short)))
            lines.append(f"For {names}, {short[0].reason}.")
        if (finer := self.reference) and finer.method:
            own = f"about {finer.accuracy:.1e}" if math.isfinite(finer.accuracy) else "unknown"
            lines.append(
                f"The problem gives no solution, so errors are measured against {finer.method} "
                f"with {finer.steps:,} steps. Its own error is {own}; the intervals include it."
            )
        if self.limit:
            lines.append(
                f"The problem has no expectation, so errors are measured against "
                f"{self.limit.mean:.7g} ± {self.limit.accuracy:.1e}, "
                f"estimated from the runs of {self.limit.method}."
            )
        lines += self._conversions() + self._extrapolation_notes()
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            by_reason.setdefault(reason, []).append(name)
        lines += [f"Left out {listed(names)}: {reason}" for reason, names in by_reason.items()]
        return list(map(printable, lines))

    def _heading(self) -> str:
        subject = "Strong error" if self.strong else "Weak error"
        if self.target_error is not None:
            subject = f"Effort for a {subject.lower()} of {self.target_error:g}"
        facts = [counted(self.noises, "noise")]
        if self._shows_noise_model:
            facts.append(f"{self.noise_model} noise model")
        if self.runs:
            facts.append(f"sampled with {self.backend}" if self._is_sampled else "without sampling")
        return printable(f"{subject} on {self.problem or 'the problem'}: {', '.join(facts)}")

    def __str__(self) -> str:
        (rows, align), findings = self._table(), self._findings()
        parts = [wrapped(self._heading())]
        if len(rows) > 1:
            parts.append(grid(rows, align))
        return "\n\n".join([*parts, "\n".join(wrapped(line, hanging="  ") for line in findings)])

    def _repr_markdown_(self) -> str:
        table = markdown_table([list(map(markdown_text, row)) for row in self._table()[0]])
        heading, findings = markdown_text(self._heading()), map(markdown_text, self._findings())
        return "\n\n".join([f"**{heading}**", table, *findings])


def figure(value: float | None, pattern: str) -> str:
    """A number, or a question mark where none can be given."""
    return "?" if value is None or math.isnan(value) else format(value, pattern)


def _marked(rank: Rank) -> str:
    return (
        printable(rank.method)[:18] + ("*" if rank.implicit else "") + ("†" if rank.caveat else "")
    )


def _whole(number: int) -> str:
    return f"{number:,}" if number < 10**7 else f"{number:.1e}"


def _sentence(fit: Fit, is_sampled: bool) -> str:
    if fit.order is None or fit.interval is None:
        needed = re.sub(r"e\+0?", "e", f"{fit.paths_needed or 0:.0e}")
        advice = f"; try about {needed} paths" if fit.paths_needed else ""
        return f"{fit.method}: {fit.verdict}: {fit.reason}{advice}"
    low, high = fit.interval
    # Without sampling the interval is mostly tiny, and would pass for confidence in the order.
    spread = f" ({low:.2f} to {high:.2f})" if high - low >= (0.005 if is_sampled else 0.1) else ""
    return f"{fit.method}: order {fit.order:.2f}{spread} {fit.reason}".strip()


def save_convergence(path: PathLike, study: Convergence) -> None:
    from srk_symbolic._plots import save_plots

    save_plots(
        path, lambda ax: study.plot(ax, legend=False), lambda ax: study.plot(ax, against="effort")
    )
