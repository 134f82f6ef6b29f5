"""The robot node: an agent, and a pilot between it and ``odom`` and ``cmd_vel``."""

from __future__ import annotations

import time
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray

from ...core.errors import InputError, MessageError
from ...core.wire.qos import Qos
from ...files.document import Document
from ...files.scenario_file import read_scenario, require_quick
from ...robots.motion import STOP, Command
from ...robots.pilot import Pilot
from ..transport import geometry, names
from ..transport.loop import Loop
from ..transport.qos import profile
from ..transport.throttle import Throttle
from .agent_node import AgentNode
from .parameters import declare_text


class RobotNode:
    """Commands a stop whenever it may not move, and once more as it ends."""

    def __init__(self, loop: Loop, node: Node) -> None:
        path = declare_text(node, "scenario", "the scenario, if config is a robot's file")
        self._endpoint = endpoint = AgentNode(loop, node).endpoint
        spec = endpoint.agent.spec
        document = Document.read(Path(path or node.get_parameter("config").value).expanduser())
        scenario, team = read_scenario(document, {"problem": {"agents": spec.team_size}})
        with document.blame():
            require_quick(spec.settings)
            if team.problem.fingerprint != spec.team:
                raise InputError("the robot's file is from another scenario", "Split this one.")
        self._pilot = Pilot(
            scenario, endpoint.agent, team.team_settings.partitions, time.time_ns() // 1000
        )
        self._node, self._throttle = node, Throttle(node)
        self._odometry_stamp: Any = None

        own = names.join(endpoint.team_namespace, spec.rows.name)
        poses = names.join(endpoint.team_namespace, names.POSES)
        self._command = geometry.command_type(scenario.body)()
        # Reliable, because drivers and ros_gz_bridge subscribe so, and would not hear best effort.
        self._commands = node.create_publisher(type(self._command), names.join(own, "cmd_vel"), 1)
        self._beacons = node.create_publisher(Float64MultiArray, poses, profile(Qos()))
        self._subscriptions = loop.subscriptions(node)
        self._listen(Odometry, names.join(own, "odom"), self._on_odometry, profile(Qos()))
        queue = profile(Qos(depth=4 * spec.team_size))
        self._listen(Float64MultiArray, poses, self._on_beacon, queue)
        if scenario.knows_goal(spec.rows.index):
            goal = names.join(endpoint.team_namespace, names.GOAL)
            self._listen(PoseStamped, goal, self._on_goal, QoSProfile(depth=1))
        loop.every(endpoint.period, self._tick, node)
        loop.at_exit(self._stop)

    def _listen(self, kind: Any, topic: str, take: Callable[[Any], None], qos: QoSProfile) -> None:
        def guarded(message: Any) -> None:
            try:
                take(message)
            except MessageError as error:
                self._throttle.warn(topic + error.kind, f"dropped a message on {topic}: {error}")

        self._subscriptions.subscribe(kind, topic, guarded, qos)

    def _on_odometry(self, message: Odometry) -> None:
        stamp = message.header.stamp.sec, message.header.stamp.nanosec
        if stamp != self._odometry_stamp or not any(stamp):  # a driver that has hung repeats itself
            self._odometry_stamp = stamp
            self._pilot.on_odometry(geometry.read_pose(message.pose.pose), self._endpoint.now())

    def _on_beacon(self, message: Float64MultiArray) -> None:
        self._pilot.on_beacon(np.array(message.data), self._endpoint.now())

    def _on_goal(self, message: PoseStamped) -> None:
        frame, given = self._pilot.scenario.frame, message.header.frame_id
        if given.lstrip("/") not in ("", frame):
            raise MessageError("malformed", f"its frame is {given!r}, not {frame!r}")
        self._pilot.on_goal(geometry.read_pose(message.pose).position)

    def _tick(self) -> None:
        pilot = self._pilot
        self._subscriptions.poll()
        pilot.sense(self._endpoint.now())
        self._send(pilot.command())
        if (beacon := pilot.beacon()) is not None:
            self._beacons.publish(Float64MultiArray(data=array("d", beacon.tobytes())))
        if pilot.hindrance:
            self._throttle.warn("hindered", f"standing still: {pilot.hindrance}")

    def _send(self, command: Command) -> None:
        if hasattr(self._command, "header"):
            self._command.header.stamp = self._node.get_clock().now().to_msg()
            self._command.header.frame_id = "base_link"
        geometry.write_command(self._command, command)
        self._commands.publish(self._command)

    def _stop(self) -> None:
        self._send(STOP)
        self._commands.wait_for_all_acked(Duration(seconds=1))


def start_robot(loop: Loop) -> None:
    """The process of one moving robot."""
    RobotNode(loop, loop.node("blockqp_agent"))
