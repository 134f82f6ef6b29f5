"""The watchdog: a command time-out and a collision log for robots in Gazebo.

Gazebo's drive holds its last command for ever. The watchdog listens beside the bridge, and
publishes a stop on a ``cmd_vel`` that has fallen silent. So it adds no delay to a command. It
keeps time by the stamps of the true poses, which costs far less than Gazebo's fast ``/clock``.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node

from ...core.wire.qos import Qos
from ...robots.motion import STOP, Body
from ...simulation.collisions import CollisionDetector
from ...simulation.gazebo_world import true_odometry_topic
from ..transport import geometry, names
from ..transport.loop import Loop
from ..transport.qos import profile
from ..transport.subscriptions import Subscriptions
from .kinematics_node import declare_scenario, log_timeout

_PERIOD = 0.02
_CONTACT = 0.002
"""Metres between two bodies that Gazebo presses together, at the most."""
_SIMULTANEOUS = 0.01
"""Seconds between the stamps of poses that may be compared."""


class _Base:
    """One robot's true position, and the time-out of its ``cmd_vel``."""

    def __init__(self, subscriptions: Subscriptions, name: str, body: Body) -> None:
        self.time, self.position = math.nan, np.full(2, math.nan)
        self._node, self._name, self._body = subscriptions.node, name, body
        self._command, self._silence = STOP, 0.0
        kind, topic = geometry.command_type(body), f"{name}/{names.COMMAND}"
        self._stops = self._node.create_publisher(kind, topic, 1)
        truth = f"{name}/{true_odometry_topic(body)}"
        subscriptions.subscribe(Odometry, truth, self._on_odometry, profile(Qos()))
        subscriptions.subscribe(kind, topic, self._on_command, profile(Qos()))

    def enforce_timeout(self) -> None:
        """Send a stop after any silence: the bridge may have heard a command that this did not."""
        if self._silence < self._body.command_timeout:
            return
        # The stop goes first: a process's first log line costs rclpy tens of milliseconds.
        self._stops.publish(self._stops.msg_type())
        if self._command != STOP:
            log_timeout(self._node, self._name, self._body)
        self._command, self._silence = STOP, 0.0

    def _on_odometry(self, message: Odometry) -> None:
        time = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        if time > self.time:  # neither the first pose, nor the first after a reset
            self._silence += time - self.time
        self.time, self.position = time, geometry.read_pose(message.pose.pose).position

    def _on_command(self, message: Any) -> None:
        self._command, self._silence = geometry.read_command(message), 0.0


class WatchdogNode:
    """Watches every robot of a scenario, from the team's namespace."""

    def __init__(self, loop: Loop, node: Node) -> None:
        scenario = declare_scenario(node)
        self._logger, self._subscriptions = node.get_logger(), loop.subscriptions(node)
        self._bases = [_Base(self._subscriptions, name, scenario.body) for name in scenario.names]
        self._collisions = CollisionDetector(scenario, _CONTACT)
        loop.every(_PERIOD, self._tick)
        loop.at_exit(lambda: self._logger.info(self._collisions.summary))

    def _tick(self) -> None:
        self._subscriptions.poll()
        for base in self._bases:
            base.enforce_timeout()
        times = np.array([base.time for base in self._bases])
        positions = np.array([base.position for base in self._bases])
        for time in np.unique(times[np.isfinite(times)]):
            then = np.where(abs(times - time)[:, None] <= _SIMULTANEOUS, positions, math.nan)
            for collision in self._collisions.update(then, time):
                self._logger.error(str(collision))


def start_watchdog(loop: Loop) -> None:
    """The watchdog's process."""
    WatchdogNode(loop, loop.node("blockqp_watchdog"))
