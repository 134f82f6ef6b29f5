"""How a run ended, over DDS or in the simulator."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..admm.kkt import KktCheck
from ..agent.optimality import Optimality
from ..agent.report import AgentReport
from ..agent.verdict import verdict
from ..linalg import Vector
from ..problem.folding import recover_multipliers
from ..problem.part import MOST_VARIABLES
from ..theory.tuning import Tuning
from .team import Team

Watch: TypeAlias = Callable[[float, float, str], bool]
"""Follows a run: it is told the seconds so far, the bound and a note, and says whether to go on."""


class LinkResult(NamedTuple):
    """The measured loss of one directed link."""

    sender: str
    receiver: str
    loss: float


@dataclass(frozen=True, eq=False)
class Result(Optimality):
    """The best answer that a team reached, and what it cost."""

    status: str
    """``converged``, ``timeout``, ``diverged``, ``infeasible`` or ``unbounded``."""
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
    """The proof's error against time: seconds over DDS, rounds in the simulator."""
    links: Sequence[LinkResult] = field(default=(), repr=False)
    sizes: Sequence[int] = field(default=(), repr=False)
    """The length of each agent's block."""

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
            sizes=problem.blocks.sizes.tolist(),
            proof=team.method.proof,
        )

    @property
    def error(self) -> float:
        """The bound that the verdict rests on."""
        return self.kkt_error if self.proof == "kkt" else self.error_bound

    @property
    def blocks(self) -> dict[str, Vector]:
        """x, by agent."""
        pieces = np.split(self.x, np.cumsum(self.sizes, dtype=int))[:-1]
        return dict(zip(self.agents, pieces, strict=False))

    def with_multipliers(self, team: Team) -> Result:
        """This result with multipliers that are recovered from x, if the agents form none.

        That takes a dense QP for each polytope, so a very large one leaves the KKT error unknown.
        """
        if team.method.forms_multipliers:
            return self
        problem, x = team.stated, self.x
        polytopes = problem.shapes.keys() - problem.balls.keys()
        too_large = any(problem.blocks.sizes[index] > MOST_VARIABLES for index in polytopes)
        gradient = problem.Q @ x + team.alpha[problem.blocks.owners] * x + problem.r
        with np.errstate(all="ignore"):  # a diverged team's error is infinite
            objective = problem.objective(x)
            if too_large:
                return replace(self, objective=objective)
            y = recover_multipliers(problem, x, gradient)
            error = KktCheck(problem, team.alpha).error(x, y, problem.r)
        return replace(self, y=y[: len(problem.constraints)], kkt_error=error, objective=objective)

    def counting(self, reports: Sequence[AgentReport]) -> Result:
        """This result with the traffic, cycles and link losses that the agents report."""
        return replace(
            self,
            messages=sum(report.messages for report in reports),
            bytes=sum(report.bytes for report in reports),
            cycles=min((r.cycles for r in reports), default=0),
            links=[LinkResult(link.peer, r.name, link.loss) for r in reports for link in r.links],
        )

    @property
    def verdict(self) -> str:
        """The outcome in one plain sentence."""
        return verdict(self.status, self.error_bound, self.reason, self.regularization_bound, self)


class ErrorHistory:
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
