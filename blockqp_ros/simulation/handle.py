"""One simulated robot, for a controller that is written against ``EmbeddedAgent``."""

from __future__ import annotations

from ..control.handle import AgentHandle
from ..core.linalg import Vector
from ..core.wire.bulletins import Bulletin
from .changing import ChangingTeam


class SimulatedAgent(AgentHandle):
    """It follows its robot's name through restarts, and refuses calls while that is away."""

    def __init__(self, team: ChangingTeam, name: str) -> None:
        super().__init__(lambda: team.agent(name))
        self._team, self._name = team, team.agent(name).name

    def close(self) -> None:
        """Leave the team with a farewell."""
        if self._name in self._team.network.agents:
            self._team.stop(self._name, farewell=True)

    def _now(self) -> float:
        return self._team.network.now

    def _publish(self, bulletin: Bulletin) -> None:
        self._team.network.broadcast(bulletin)

    def _blocks_of(self, peers: list[str]) -> dict[str, Vector]:
        blocks = self._team.last_blocks()
        return {peer: blocks[peer] for peer in peers if peer in blocks}
