"""Keeps the best answer that a monitor has seen, as a result."""

from __future__ import annotations

import numpy as np

from ..admm.report import PartReport
from ..block.report import Report
from .assessment import Assessment
from .result import History, Result
from .verdict import FINAL


class BestAnswer:
    """The best answer so far. A change of the problem resets it, as it was for the old one."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._history = History()
        self._best: Assessment | None = None

    def update(self, now: Assessment, seconds: float) -> Result:
        """The result if the run ended here. Its x is empty until every agent has reported."""
        self._history.add(seconds, now.error)
        best = self._best
        if (
            best is None
            or (now.status in FINAL and now.status != "diverged")
            or now.error <= best.error
            or list(map(_data, now.reports)) != list(map(_data, best.reports))
        ):
            best = self._best = now
        return Result(
            status=now.status if now.status in FINAL else "timeout",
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
            sizes=[len(report.x) for report in now.reports],
            **best.optimality(),
        ).counting(now.reports)


def _data(report: Report | PartReport) -> object:
    """What tells one agent's share of the problem from another."""
    if isinstance(report, PartReport):
        return report.version, len(report.x)
    checksums = [report.checksum, *(link.checksum for link in report.links)]
    own_set = report.own_set and report.epoch
    return report.name, report.r.tobytes(), report.final_alpha, own_set, checksums
