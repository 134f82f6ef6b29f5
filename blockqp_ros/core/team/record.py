"""Keeps the best answer that a monitor has seen, as a result."""

from __future__ import annotations

import numpy as np

from ..agent.reports import Report
from .monitor import Assessment
from .result import History, Result


class Record:
    """The best answer so far. A change of the problem resets it, as it was for the old one."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._history = History()
        self._best: Assessment | None = None

    def update(self, now: Assessment, seconds: float) -> Result:
        """The result if the run ended here. Its x is empty until every agent has reported."""
        self._history.add(seconds, now.error_bound)
        best = self._best
        if (
            best is None
            or now.status == "converged"
            or now.error_bound <= best.error_bound
            or _problem(now) != _problem(best)
        ):
            best = self._best = now
        return Result(
            status=now.status if now.status in ("converged", "diverged") else "timeout",
            x=np.zeros(0) if best.x is None else best.x,
            error_bound=best.error_bound,
            transport="dds",
            guarantee=now.reports[0].guarantee if now.reports else "none",
            tolerance=self._tolerance,
            regularization_bound=best.regularization.state,
            agents={report.name: report.tuning for report in now.reports},
            reason=now.reason,
            seconds=seconds,
            history=list(self._history.points),
        ).counting(now.reports)


def _problem(assessment: Assessment) -> list[object]:
    return [
        (r.r.tobytes(), r.final_alpha, r.own_set and r.epoch, _checksums(r))
        for r in assessment.reports
    ]


def _checksums(report: Report) -> list[int]:
    return [report.checksum, *(link.checksum for link in report.links)]
