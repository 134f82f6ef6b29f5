"""Real agents, joined by made-up links and stepped in rounds."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.block.agent import BlockAgent
from ..core.block.report import Report
from ..core.linalg import Mask, Vector
from ..core.team.bottleneck import bottleneck
from ..core.team.result import Result
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE


def is_due(pace: float, rounds: int) -> bool:
    """Whether an agent that steps ``pace`` times a round does so after this many rounds."""
    return math.ceil((rounds + 1) * pace) > math.ceil(rounds * pace)


class Network:
    """A simulated team with the paper's updates.

    A round lasts one period of the fastest agent. All step first, and then all receive.
    """

    def __init__(self, team: Team) -> None:
        self.agents = [BlockAgent(team.spec(index)) for index in range(len(team.problem.names))]
        self.rounds = 0
        rates = [own.rate or DEFAULT_RATE for own in team.settings]
        self.period = 1 / max(rates)
        self._paces = [rate / max(rates) for rate in rates]
        self._links = [
            (peer.index, receiver, peer.name)
            for receiver, agent in enumerate(self.agents)
            for peer in agent.spec.rows.peers
        ]

    @property
    def now(self) -> float:
        """Virtual seconds."""
        return self.rounds * self.period

    @property
    def x(self) -> Vector:
        """Every agent's own block."""
        return np.concatenate([agent.x for agent in self.agents])

    @property
    def diverged(self) -> bool:
        """Whether some agent's step has left the range of numbers."""
        return any(agent.diverged for agent in self.agents)

    def due(self) -> list[bool]:
        """Whose tick falls in the coming round."""
        return [is_due(pace, self.rounds) for pace in self._paces]

    def round(
        self, steps: Sequence[bool] | Mask | None = None, carries: Mask | None = None
    ) -> None:
        """One time step.

        Args:
            steps: Which agents take their tick. By default their rates decide.
            carries: Which links are used, in the order of ``Team.links``. By default all are.
        """
        steps = self.due() if steps is None else steps
        now = self.now
        packets = [a.step(now) if due else None for a, due in zip(self.agents, steps, strict=True)]
        used = self._links if carries is None else [self._links[k] for k in np.flatnonzero(carries)]
        for sender, receiver, slot in used:
            if (packet := packets[sender]) is not None:
                self.agents[receiver].receive(slot, packet, now)
        self.rounds += 1

    def bottleneck(self) -> str:
        """What keeps the team from converging."""
        return bottleneck(self.reports())

    def account(self, result: Result) -> Result:
        """The result with this run's traffic, cycles and link losses."""
        return result.counting(self.reports())

    def reports(self) -> list[Report]:
        """What every agent would tell a monitor now."""
        return [agent.report(self.now) for agent in self.agents]
