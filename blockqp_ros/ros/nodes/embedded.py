"""One agent inside a node of the user's own, on rclpy's public API alone."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...core.errors import InputError, MessageError
from ...core.linalg import Vector
from ...files.document import Document
from ...files.keys import SETTINGS, TEAM_SETTINGS
from ...files.robot_file import read_agent
from ...files.schema import Section
from ..transport.subscriptions import Subscriptions
from .endpoint import REPORT_PERIOD, Endpoint


class EmbeddedAgent:
    """Adds an agent's topics and timers to ``node``. It runs for as long as the node is spun.

    Its callbacks are in the node's default callback group. Call its methods from there too.

    Args:
        node: In the team's namespace, or in this robot's below it.
        config: This robot's file from ``blockqp split``, or the team file.
        agent: The agent's name, which a team file needs.
        settings: Keys that override the file, such as ``rate=5``.
    """

    def __init__(
        self, node: Node, config: str | os.PathLike[str], agent: str | None = None, **settings: Any
    ) -> None:
        overrides = Section({**SETTINGS, **TEAM_SETTINGS}).read(settings, "")
        spec = read_agent(Document.read(Path(config)), agent, overrides)
        self._node = node
        self._endpoint = endpoint = Endpoint(Subscriptions(node, polled=False), spec)
        wall = Clock(clock_type=ClockType.STEADY_TIME)
        self._timers = [
            node.create_timer(endpoint.period, endpoint.step),
            node.create_timer(REPORT_PERIOD, endpoint.report, clock=wall),
        ]

    @property
    def block(self) -> Vector:
        """The agent's current xᵢ."""
        return self._endpoint.agent.x.copy()

    @property
    def error_bound(self) -> float:
        """At least the block's distance from its optimum; infinite if the agent cannot tell."""
        return self._endpoint.agent.error_bound

    def set_linear_term(self, r: ArrayLike) -> None:
        """Follow a new rᵢ from the next step on.

        Raises:
            InputError: It has the wrong size, or is not finite.
        """
        try:
            self._endpoint.agent.set_linear_term(np.asarray(r, dtype=float).ravel())
        except (MessageError, TypeError, ValueError) as error:
            raise InputError(
                str(error), "Give a finite number for each variable.", key="r"
            ) from None

    def close(self) -> None:
        """Take the agent's topics and timers off the node again."""
        while self._timers:
            self._node.destroy_timer(self._timers.pop())
        self._endpoint.close()
