"""Names what is miswired between a robot's node and its base, of which DDS says nothing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from rclpy.node import Node

from ..transport import names
from ..transport.throttle import Throttle

CHECK_PERIOD = 2.0

_ODOMETRY = "nav_msgs/msg/Odometry"
_COMMANDS = {"twist": "geometry_msgs/msg/Twist", "stamped": "geometry_msgs/msg/TwistStamped"}


class Wiring:
    """Reads the ROS graph. A fault must last from one check to the next, as discovery takes time.

    Args:
        own: The robot's namespace.
        command: The scenario's ``robots.command``.
    """

    def __init__(self, node: Node, own: str, command: str) -> None:
        self._node, self._throttle = node, Throttle(node)
        self._sent = _COMMANDS[command]
        self._commands = node.resolve_topic_name(names.join(own, names.COMMAND))
        self._odometry = node.resolve_topic_name(names.join(own, names.ODOMETRY))
        self._clock = node.resolve_topic_name(names.CLOCK)
        self._suspected: set[str] = set()

    def check(self, *, moving: bool) -> None:
        """Warn of each fault. ``moving`` says whether the robot is being told to move."""
        faults = {*self._command_faults(moving), *self._input_faults()}
        for fault in faults & self._suspected:
            self._throttle.warn(fault, fault)
        self._suspected = faults

    def _command_faults(self, moving: bool) -> Iterator[str]:
        listeners = self._node.get_subscriptions_info_by_topic(self._commands)
        if moving and not listeners:
            yield f"nothing subscribes to {self._commands}. Start the base, or remap the topic"
        keys = {kind: key for key, kind in _COMMANDS.items()}
        for node, kind in _mismatched(listeners, self._sent):
            remedy = f"Set robots.command: {keys[kind]}" if kind in keys else "Remap the topic"
            yield f"{node} wants {kind} on {self._commands}, and cannot hear {self._sent}. {remedy}"

    def _input_faults(self) -> Iterator[str]:
        sources = self._node.get_publishers_info_by_topic(self._odometry)
        for node, kind in _mismatched(sources, _ODOMETRY):
            yield f"{node} publishes {kind} on {self._odometry}, where {_ODOMETRY} is needed"
        simulated = self._node.get_clock().ros_time_is_active
        if simulated and not self._node.count_publishers(self._clock):
            yield f"use_sim_time is on, and nothing publishes {self._clock}"


def _mismatched(endpoints: Iterable[Any], wanted: str) -> set[tuple[str, str]]:
    """The nodes, each with its type, that have no endpoint of the wanted type."""
    found = {(names.join(end.node_namespace, end.node_name), end.topic_type) for end in endpoints}
    return {(node, kind) for node, kind in found if (node, wanted) not in found}
