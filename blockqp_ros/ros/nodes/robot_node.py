"""The robot node: an agent, and a pilot between it and ``odom`` and ``cmd_vel``."""

from __future__ import annotations

import math
import time
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray

from ...control.handle import SolveHandle
from ...core.agent.agent import AgentSpec
from ...core.errors import InputError, MessageError
from ...core.wire.messages import require_finite
from ...core.wire.qos import Qos
from ...files.reading.document import Document
from ...files.reading.examples import find
from ...files.scenarios.scenario_file import read_scenario, require_quick
from ...files.scenarios.start_record import record_path, record_start
from ...robots.motion import STOP, Command, Pose
from ...robots.odometry import OdometryWarning, check_odometry
from ...robots.pilot import Pilot
from ...robots.planning.registry import planner_class
from ...robots.stop_reason import StopCause
from ..transport import geometry, names
from ..transport.loop import Loop
from ..transport.qos import profile
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle
from .agent_links import AgentLinks
from .agent_node import AgentNode
from .goal_watch import GoalWatch
from .parameters import declare_text
from .wiring import CHECK_PERIOD, Wiring


class RobotNode:
    """Commands a stop whenever it may not move, and once more as it ends."""

    def __init__(self, loop: Loop, node: Node) -> None:
        self._loop, self._node, self._throttle = loop, node, Throttle(node)
        self._path = declare_text(node, "scenario", "the scenario, if config is a robot's file")
        self._endpoint = endpoint = AgentNode(loop, node, self._join_scenario, timer=False).endpoint
        scenario, name = self._scenario, endpoint.agent.spec.name
        self._slot_links: tuple[AgentLinks, Subscriptions] | None = None
        simulated, team = node.get_parameter("use_sim_time").value, self._team.problem.fingerprint
        self._record = record_path(team, endpoint.team_namespace, name, simulated=simulated)
        self._first_start = scenario.body.forget_after < math.inf and self._record_start()
        self._pilot, self._switched_off = self._new_pilot(), False
        if scenario.events and simulated:
            loop.suspended = self._is_off
        self._odometry_stamp: Any = None
        self._frame_warnings: dict[str, OdometryWarning | None] = {}
        """By the odometry's frame."""
        self._rewound, self._moving = 0.0, False
        self._goal_watch = GoalWatch(node, scenario)

        own = names.join(endpoint.team_namespace, name)
        poses = names.join(endpoint.team_namespace, names.POSES)
        self._command = geometry.command_type(scenario.body)()
        # Reliable, because drivers and ros_gz_bridge subscribe so, and would not hear best effort.
        self._commands = node.create_publisher(
            type(self._command), names.join(own, names.COMMAND), 1
        )
        self._beacons = node.create_publisher(Float64MultiArray, poses, profile(Qos()))
        self._subscriptions = loop.subscriptions(node)
        self._listen(Odometry, names.join(own, names.ODOMETRY), self._on_odometry, profile(Qos()))
        queue = profile(Qos(depth=4 * len(scenario.names)))
        self._listen(Float64MultiArray, poses, self._on_beacon, queue)
        goal = names.join(endpoint.team_namespace, names.GOAL)
        self._listen(PoseStamped, goal, self._on_goal, QoSProfile(depth=1))
        loop.every(endpoint.period, self._tick, node)
        wiring = Wiring(node, own, scenario.body.command)
        loop.every(CHECK_PERIOD, lambda: wiring.check(moving=self._moving))
        loop.at_exit(self._stop)

    def _join_scenario(self, spec: AgentSpec) -> AgentSpec:
        """Read the scenario that the spec was cut from. Its planner may adapt the spec."""
        if not spec.cut_from:
            raise InputError("this file is from no scenario", "Start agent_node with it.")
        fingerprint, count = spec.cut_from
        document = Document.read(find(self._path or self._node.get_parameter("config").value))
        overrides = {"problem": {"agents": count}, "update": spec.untuned_update}
        self._scenario, self._team = read_scenario(document, overrides)
        with document.blame():
            require_quick(spec.settings, self._scenario.body)
            if self._team.problem.fingerprint != fingerprint:
                raise InputError("the robot's file is from another scenario", "Split this one.")
        return planner_class(self._scenario.planner).agent_spec(self._scenario, spec)

    def _record_start(self) -> bool:
        try:
            return record_start(self._record)
        except OSError as error:
            self._node.get_logger().warning(
                f"cannot record this start ({error}), so this robot will not help the team to set "
                "out without a robot that it has never heard. Set ROS_HOME to a writable folder."
            )
            return False

    def _new_pilot(self, now: float = 0.0) -> Pilot:
        endpoint, session, first = self._endpoint, time.time_ns() // 1000, self._first_start
        solve = SolveHandle(lambda: endpoint.agent)
        planner = planner_class(self._scenario.planner)(self._scenario, endpoint.agent, solve)
        pilot = Pilot(planner, self._team, session, now, first_start=first)
        for topics in self._slot_links or ():
            topics.close()
        if pilot.slot_agent:
            subscriptions = self._loop.subscriptions(self._node)
            namespace = names.join(endpoint.team_namespace, names.SLOTS)
            links = AgentLinks(subscriptions, pilot.slot_agent, namespace, endpoint.now)
            self._slot_links = links, subscriptions
        return pilot

    def _is_off(self) -> bool:
        """Whether the scenario's events have stopped this robot. They hold only in a simulation."""
        now = self._endpoint.now()
        off = not self._scenario.running(self._pilot.robot, now - self._endpoint.rewound)
        if off != self._switched_off:
            self._switched_off = off
            self._node.get_logger().info(f"{'stopped' if off else 'started'} by an event")
            if not off:
                self._subscriptions.poll()  # what has piled up is not news
                self._pilot = self._new_pilot(now)
        return off

    def _listen(self, kind: Any, topic: str, take: Callable[[Any], None], qos: QoSProfile) -> None:
        def guarded(message: Any) -> None:
            try:
                take(message)
            except MessageError as error:
                self._throttle.warn(topic + error.kind, f"dropped a message on {topic}: {error}")

        self._subscriptions.subscribe(kind, topic, guarded, qos)

    def _on_odometry(self, message: Odometry) -> None:
        stamp = message.header.stamp.sec, message.header.stamp.nanosec
        if stamp == self._odometry_stamp and any(stamp):  # a driver that has hung repeats itself
            return
        self._odometry_stamp = stamp
        pose = geometry.read_pose(message.pose.pose)
        warning = self._check_frame(message.header.frame_id, pose)
        if warning and warning.refused:
            self._pilot.safety.drop_pose(warning.text)
        else:
            self._pilot.on_odometry(pose, self._endpoint.now())

    def _check_frame(self, frame: str, pose: Pose) -> OdometryWarning | None:
        """Each frame is judged once, so a base that is pushed about does not become trusted."""
        if frame not in self._frame_warnings:
            require_finite(np.array(pose))
            pilot = self._pilot
            self._frame_warnings[frame] = warning = check_odometry(
                pilot.scenario, pilot.robot, frame, pose
            )
            if warning and warning.refused:
                self._node.get_logger().error(warning.text)
            elif warning:
                self._node.get_logger().warning(warning.text)
        return self._frame_warnings[frame]

    def _on_beacon(self, message: Float64MultiArray) -> None:
        safety = self._pilot.safety
        safety.on_beacon(safety.read_beacon(np.array(message.data)), self._endpoint.now())

    def _on_goal(self, message: PoseStamped) -> None:
        frame, given = self._pilot.scenario.frame, message.header.frame_id
        if given.lstrip("/") not in ("", frame):
            raise MessageError("malformed", f"its frame is {given!r}, not {frame!r}")
        self._pilot.on_goal(geometry.read_pose(message.pose))

    def _tick(self) -> None:
        pilot, self._first_start = self._pilot, False
        self._subscriptions.poll()
        now, rewound = self._endpoint.now(), self._endpoint.rewound
        if rewound > self._rewound:
            pilot.on_rewind(rewound - self._rewound, now)
            self._rewound = rewound
        command, beacon = pilot.tick(now, self._step_agents)
        self._send(command)
        if beacon is not None:
            self._beacons.publish(Float64MultiArray(data=array("d", beacon.tobytes())))
        self._goal_watch.check(pilot.course.goal)
        if reason := pilot.stop_reason:
            text = f"standing still: {reason.text}"
            if reason.cause is StopCause.UNHEARD_PEER:
                text += f". If all robots are on their starts, delete {self._record} and restart"
            failed = reason.cause is StopCause.PLANNER_FAILED
            self._throttle.warn("failed" if failed else "standing", text)

    def _step_agents(self) -> None:
        self._endpoint.step()
        if self._slot_links:
            self._slot_links[0].step()

    def _send(self, command: Command) -> None:
        self._moving = command != STOP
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
