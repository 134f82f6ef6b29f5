"""A default rclpy node with empty callbacks, as a yardstick for an agent's CPU and memory."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass

from blockqp_ros.ros.bringup.processes import Process

_PROGRAM = """
import sys, rclpy, std_msgs.msg
from rclpy.qos import QoSProfile, ReliabilityPolicy
rclpy.init(args=[])
namespace, rate, kind, *topics = sys.argv[1:]
node = rclpy.create_node("bare", namespace=namespace)
qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
publisher = node.create_publisher(std_msgs.msg.Float64MultiArray, "bare", qos)
message = std_msgs.msg.Float64MultiArray(data=[0.0] * 8)
for topic in topics:
    node.create_subscription(getattr(std_msgs.msg, kind), topic, lambda _: None, qos)
node.create_timer(1 / float(rate), lambda: publisher.publish(message))
try:
    rclpy.spin(node)
except BaseException:
    pass
"""


@dataclass(frozen=True)
class _BareNode(Process):
    words: Sequence[str] = ()

    def command(self) -> list[str]:
        return [sys.executable, "-c", _PROGRAM, self.namespace, *self.words]


def bare_node(namespace: str, rate: float, kind: str, topics: Sequence[str]) -> Process:
    """It publishes on ``bare`` at this rate, and hears these topics of a type in ``std_msgs``."""
    return _BareNode("", "bare", namespace, {}, [str(rate), kind, *topics])
