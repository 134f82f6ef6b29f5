"""A monitor's view of its team at one instant."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..linalg import Vector
from .optimality import Optimality, RegularizationBounds
from .report import AgentReport
from .verdict import verdict


@dataclass(frozen=True)
class Assessment(Optimality):
    """The status, the answer and its bounds. A bound is infinite where there is none."""

    status: str
    """``waiting`` for some agent, ``solving``, or one of the statuses that end a run."""
    reason: str
    """What holds the team up, if anything."""
    reports: Sequence[AgentReport] = ()
    ages: tuple[float, ...] = ()
    x: Vector | None = None
    whole_bound: float = math.inf
    reports_bound: float = math.inf
    regularization: RegularizationBounds = field(default_factory=RegularizationBounds)

    @property
    def error_bound(self) -> float:
        """On the distance to the minimiser. The whole problem's trusts the agents less."""
        return self.whole_bound if self.whole_bound < math.inf else self.reports_bound

    @property
    def error(self) -> float:
        """The bound that the verdict rests on."""
        return self.kkt_error if self.proof == "kkt" else self.error_bound

    @property
    def verdict(self) -> str:
        """How the team stands now. A result's verdict speaks of the best answer so far."""
        return verdict(self.status, self.error_bound, self.reason, self.regularization.state, self)

    @property
    def cycles(self) -> int:
        """Communication cycles completed since the problem last changed. ``admm`` counts none."""
        counts = [report.cycles for report in self.reports]
        return 0 if self.x is None else min(counts, default=0)
