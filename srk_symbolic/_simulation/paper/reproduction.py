"""Our figures for the paper's three tables, beside its own."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from conditions.reports import Report, grid, markdown_table, wrapped
from srk_symbolic._simulation.paper import experiments
from srk_symbolic._simulation.studies.report import Convergence
from srk_symbolic._simulation.studies.statistics import Run, json_ready

AGREEMENT = 4  # combined standard errors


class TableEntry(NamedTuple):
    """One of our runs, with the paper's figure where it has one."""

    table: int
    run: Run
    published: experiments.Published | None

    @property
    def deviation(self) -> float | None:
        """Our error minus the paper's, in combined standard errors."""
        if self.published is None or self.run.error is None:
            return None
        return (self.run.error - self.published.error) / math.hypot(
            self.run.stderr, self.published.stderr
        )

    def to_dict(self) -> dict[str, Any]:
        error, stderr = self.published or (None, None)
        extra = {"published": error, "published_stderr": stderr, "deviation": self.deviation}
        return json_ready({"table": self.table} | self.run.to_dict() | extra)


@dataclass(frozen=True, repr=False)
class Reproduction(Report):
    """The paper's experiments beside its own figures, from :func:`reproduce`, which has an example.

    Attributes:
        studies: A :class:`Convergence` for each table that was reached, by its problem's name.
        full: Whether all tables were sampled at the paper's size.
        seconds: The time taken, over all sittings.
        interrupted: Whether it was stopped early.
        entries: Each ``run`` with its ``table``, the ``published`` error, and their ``deviation``
            in combined standard errors.
    """

    studies: dict[str, Convergence]
    full: bool
    seconds: float
    interrupted: bool = False

    @property
    def fault(self) -> str:
        """What ended the study early, if it was not Ctrl-C."""
        return next((study.fault for study in self.studies.values() if study.fault), "")

    def _experiments(self) -> list[tuple[experiments.Experiment, Convergence]]:
        return [
            (e, self.studies[e.problem])
            for e in experiments.EXPERIMENTS
            if e.problem in self.studies
        ]

    @property
    def entries(self) -> list[TableEntry]:
        found = []
        for experiment, study in self._experiments():
            printed = experiments.published(experiment)
            found += [
                TableEntry(experiment.table, r, printed.get((r.method, r.steps)))
                for r in study.runs
            ]
        return found

    def _deviations(self) -> list[float]:
        return [abs(d) for entry in self.entries if (d := entry.deviation) is not None]

    @property
    def agrees(self) -> bool:
        """Whether the study is whole, and every entry within four combined standard errors."""
        return not self.interrupted and all(d <= AGREEMENT for d in self._deviations())

    def to_dict(self) -> dict[str, Any]:
        orders = [
            {"table": e.table, **fit.to_dict(), "published": e.orders.get(fit.method)}
            for e, study in self._experiments()
            for fit in study.fits
        ]
        return {
            "agrees": self.agrees,
            "full": self.full,
            "interrupted": self.interrupted,
            "seconds": self.seconds,
            "entries": [entry.to_dict() for entry in self.entries],
            "orders": orders,
        }

    def _sections(self) -> list[tuple[str, list[list[str]]]]:
        sections = []
        entries = self.entries
        for experiment, study in self._experiments():
            rows = [
                ["method", "steps", "error", "std. error", "paper", "deviation", "order", "paper"]
            ]
            fits = {fit.method: fit for fit in study.fits}
            for entry in (entry for entry in entries if entry.table == experiment.table):
                run, fit = entry.run, fits.pop(entry.run.method, None)
                theirs = experiment.orders.get(run.method)
                rows.append(
                    [
                        run.method if fit else "",
                        str(run.steps),
                        f"{run.error:.4e}",
                        f"{run.stderr:.1e}" if run.paths else "exact",
                        f"{entry.published.error:.3e}" if entry.published else "",
                        "" if entry.deviation is None else f"{entry.deviation:+.1f}",
                        ("?" if fit.order is None else f"{fit.order:.2f}") if fit else "",
                        f"{theirs:.2f}" if fit and theirs else "",
                    ]
                )
            paths = min((run.paths for run in study.runs), default=0)
            how = f"{paths:,} paths" if paths else "without sampling"
            sections.append((f"Table {experiment.table}: {experiment.problem}, {how}", rows))
        return sections

    def _summary(self) -> str:
        deviations = self._deviations()
        close = sum(deviation <= AGREEMENT for deviation in deviations)
        start = "Interrupted: these are the results so far. " if self.interrupted else ""
        return (
            f"{start}{close} of {len(deviations)} entries agree with the paper within {AGREEMENT} "
            f"combined standard errors; the largest deviation is {max(deviations, default=0):.1f}. "
            "The paper's Table 1 labels EXEM by the finer step; here it has half those steps. "
            f"Computed in {self.seconds:.0f} s."
        )

    def __str__(self) -> str:
        tables = (f"{title}\n\n{grid(rows, 'lrrrrrrr')}" for title, rows in self._sections())
        return "\n\n".join([*tables, wrapped(self._summary())])

    def _repr_markdown_(self) -> str:
        tables = (f"**{title}**\n\n{markdown_table(rows)}" for title, rows in self._sections())
        return "\n\n".join([*tables, self._summary()])
