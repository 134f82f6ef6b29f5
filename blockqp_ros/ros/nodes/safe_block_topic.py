"""A robot's safe block, for whatever draws on a shared limit."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ...core.agent.agent import Agent
from ..transport.qos import no_events


class SafeBlockTopic:
    """Exists once the agent has a quota. It is volatile, since an old safe block is not safe."""

    def __init__(self, node: Node, agent: Agent, topic: str) -> None:
        self._node, self._agent, self._topic = node, agent, topic
        self._publisher: Any = None

    def publish(self, now: Callable[[], float]) -> None:
        """Send the safe block of the step just taken, or no numbers if none is good any more."""
        if self._publisher is None and self._agent.has_quota:
            self._publisher = self._node.create_publisher(
                Float64MultiArray, self._topic, 1, event_callbacks=no_events()
            )
        if self._publisher and self._publisher.get_subscription_count():
            self._agent.safe_block(now())  # The process may stall in the step, or in this solve.
            block = self._agent.safe_block(now())
            numbers = array("d", b"" if block is None else block.tobytes())
            self._publisher.publish(Float64MultiArray(data=numbers))

    def close(self) -> None:
        """Take the topic off the node."""
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
