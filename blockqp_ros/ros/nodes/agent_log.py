"""What an agent's node tells its user."""

from __future__ import annotations

import numpy as np
from rclpy.node import Node

from ...core.agent.agent import Agent
from ...core.errors import listing
from ..transport.throttle import LastingWarnings, Throttle
from .answer import block_line, has_moved


class AgentLog:
    """Logs what has changed, and nothing too often."""

    def __init__(self, node: Node, agent: Agent) -> None:
        self._agent, self._logger = agent, node.get_logger()
        self._throttle, self._notices = Throttle(node), LastingWarnings(node)
        self._x, self._peers, self._proved = np.empty(0), list[str](), False

    def news(self) -> None:
        """Tell of trouble, of a block that is proved, and of who has joined or left."""
        agent, throttle = self._agent, self._throttle
        self._notices.update(agent.notices())
        if agent.diverged:
            throttle.warn("diverged", f"{agent.name} has diverged, and holds its last finite block")
        proved = agent.error_bound <= agent.spec.team_settings.tolerance
        if proved and not self._proved:
            throttle.inform("proved", f"{agent.name} is {agent.describe_error()}")
        self._proved = proved
        if agent.may_leave and agent.peers != self._peers and throttle.due("team"):
            self._peers = agent.peers
            others = listing(self._peers, 12) or "no other robot"
            self._logger.info(f"{agent.name} now solves with {others}")

    def resting_block(self) -> None:
        """Show where the agent has come to rest, as no monitor is there to do so."""
        agent, tolerance = self._agent, self._agent.spec.team_settings.tolerance
        if has_moved(agent.x, self._x, tolerance) and self._throttle.due("x"):
            self._x = agent.x.copy()
            line = block_line(agent.name, agent.x, tolerance)
            self._logger.info(f"{line} (at rest, {agent.describe_error()})")
