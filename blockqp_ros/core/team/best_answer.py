"""Keeps the best answer that a monitor has seen, as a result."""

from __future__ import annotations

import numpy as np

from ..agent.assessment import Assessment
from ..agent.verdict import FINAL
from .result import ErrorHistory, Result


class BestAnswer:
    """The best answer so far. A change of the problem resets it, as it was for the old one."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._history = ErrorHistory()
        self._best: Assessment | None = None

    def update(self, now: Assessment, seconds: float) -> Result:
        """The result if the run ended here. Its x is empty until every agent has reported."""
        self._history.add(seconds, now.error)
        best = self._best
        if (
            best is None
            or (now.status in FINAL and now.status != "diverged")
            or now.error <= best.error
            or [r.share_key for r in now.reports] != [r.share_key for r in best.reports]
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
