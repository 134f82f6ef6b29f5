"""How a run ended, over DDS or in the simulator."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from ..agent.reports import Report
from ..linalg import Vector
from ..theory.tuning import Tuning
from .team import Team
from .verdict import verdict

Watch: TypeAlias = Callable[[float, float, str], bool]
"""Follows a run: it is told the seconds so far, the bound and a note, and says whether to go on."""


class LinkResult(NamedTuple):
    """The measured loss of one directed link."""

    sender: str
    receiver: str
    loss: float


@dataclass(frozen=True, eq=False)
class Result:
    """The best answer that a team reached, and what it cost."""

    status: str
    """``converged``, ``timeout`` or ``diverged``."""
    x: Vector
    """In the order of Q's rows."""
    error_bound: float
    """No block of x is farther from the (regularized) minimiser. Infinite if nothing is proved."""
    transport: str
    """``dds`` or ``simulated``."""
    guarantee: str
    tolerance: float
    regularization_bound: float
    """At least the distance between the regularized minimiser and the true one."""
    agents: Mapping[str, Tuning] = field(repr=False)
    reason: str = ""
    """What held the team up."""
    messages: int = 0
    """State messages published, each counted once however many peers listen."""
    bytes: int = 0
    seconds: float = 0.0
    rounds: int | None = None
    cycles: int = 0
    history: Sequence[tuple[float, float]] = field(default=(), repr=False)
    """The bound against time: seconds over DDS, rounds in the simulator."""
    links: Sequence[LinkResult] = field(default=(), repr=False)

    @classmethod
    def at_start(cls, team: Team, transport: str) -> Result:
        """What a team has to show before its first step."""
        problem = team.problem
        return cls(
            "timeout",
            problem.project(0 * problem.r),
            math.inf,
            transport,
            team.guarantee.name,
            team.team_settings.tolerance,
            team.regularization.state,
            dict(zip(problem.names, team.tunings, strict=True)),
        )

    def counting(self, reports: Sequence[Report]) -> Result:
        """This result with the traffic, cycles and link losses that the agents report."""
        return replace(
            self,
            messages=sum(report.messages for report in reports),
            bytes=sum(report.bytes for report in reports),
            cycles=min((report.cycles for report in reports), default=0),
            links=[LinkResult(link.peer, r.name, link.loss) for r in reports for link in r.links],
        )

    @property
    def verdict(self) -> str:
        """The outcome in one plain sentence."""
        return verdict(self.status, self.error_bound, self.reason, self.regularization_bound)


class History:
    """The bound against time, in bounded memory: when it is full, it keeps every other point."""

    def __init__(self, most: int = 500) -> None:
        self.points: list[tuple[float, float]] = []
        self._most = most
        self._stride = 1
        self._count = 0

    def add(self, time: float, bound: float) -> None:
        """Record a bound. The newest is always kept."""
        if bound == math.inf:
            return
        if self.points and (self._count - 1) % self._stride:
            self.points.pop()
        elif len(self.points) > self._most:
            self.points, self._stride = self.points[::2], 2 * self._stride
        self.points.append((time, bound))
        self._count += 1
