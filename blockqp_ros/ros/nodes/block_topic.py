"""An agent's bare block, for ``ros2 topic echo``, plots and the user's own nodes."""

from __future__ import annotations

from array import array
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ...core.linalg import Vector
from ...core.wire.qos import QOS_PRESETS
from ..transport.qos import no_events, profile


class BlockTopic:
    """The publisher of an agent's block, which sends only while someone listens.

    It is reliable and transient local, which suits a subscriber of either reliability and
    durability.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._topic = node, topic
        self._publisher = self._advertise()
        self._listeners = 0

    def publish(self, block: Vector) -> None:
        """Send the block, if ``refresh`` has found a listener."""
        if self._listeners:
            self._publisher.publish(Float64MultiArray(data=array("d", block.tobytes())))

    def refresh(self, block: Vector, *, repeat: bool) -> None:
        """Count the listeners, and send the block if one is new or ``repeat`` asks for it."""
        before, self._listeners = self._listeners, self._publisher.get_subscription_count()
        if before and not self._listeners:
            # The last message would grow old in the history, and mislead the next listener.
            self.close()
            self._publisher = self._advertise()
        elif repeat or self._listeners > before:
            self.publish(block)

    def close(self) -> None:
        """Take the topic off the node."""
        self._node.destroy_publisher(self._publisher)

    def _advertise(self) -> Any:
        return self._node.create_publisher(
            Float64MultiArray,
            self._topic,
            profile(QOS_PRESETS["latched"]),
            event_callbacks=no_events(),
        )
