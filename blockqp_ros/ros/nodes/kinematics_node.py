"""The built-in simulator as a node, on the topics that Gazebo's bridge has."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ...core.errors import InputError
from ...core.wire.qos import Qos
from ...files.reading.document import Document
from ...files.reading.schema import COUNT, Flag
from ...files.scenarios.scenario_file import read_scenario
from ...robots.motion import STOP, Body, Model
from ...robots.scenario import Scenario
from ...simulation.collisions import CollisionDetector
from ..transport import geometry, names
from ..transport.loop import Loop
from ..transport.qos import profile
from .parameters import declare_text, given, show

_STEP = 0.02
_STEPS_PER_ODOMETRY = 2


class KinematicsNode:
    """Keeps simulated time, and publishes it on ``/clock``. A busy machine slows that time down."""

    def __init__(self, loop: Loop, node: Node) -> None:
        self._scenario = scenario = declare_scenario(node)
        paused = Flag().read(given(node, "paused") or False, "parameter paused")
        descriptor = ParameterDescriptor(description="true stops simulated time")
        node.declare_parameter("paused", paused, descriptor, ignore_override=True)

        self._node, self._subscriptions = node, loop.subscriptions(node)
        self._steps, self._collisions = 0, CollisionDetector(scenario)
        self._models = [Model(scenario.body, start) for start in scenario.starts]
        self._clock = node.create_publisher(Clock, names.CLOCK, 1)
        self._odometry = []
        for name, model in zip(scenario.names, self._models, strict=True):
            own = names.join(node.get_namespace(), name)
            message = Odometry(child_frame_id=f"{name}/base_link")
            relative = scenario.body.odometry == "start"
            message.header.frame_id = f"{name}/odom" if relative else scenario.frame
            self._odometry.append((node.create_publisher(Odometry, f"{own}/odom", 1), message))
            kind, obey = geometry.command_type(scenario.body), partial(self._obey, model)
            self._subscriptions.subscribe(kind, f"{own}/cmd_vel", obey, profile(Qos("reliable")))
        loop.every(_STEP, self._tick)
        loop.at_exit(lambda: node.get_logger().info(self._collisions.summary))

    def _obey(self, model: Model, message: Any) -> None:
        command = geometry.read_command(message)
        if all(map(math.isfinite, command)):
            model.obey(command)

    def _tick(self) -> None:
        self._subscriptions.poll()
        if self._node.get_parameter("paused").value:
            return
        self._steps += 1
        stamp = Time(nanoseconds=round(self._steps * _STEP * 1e9)).to_msg()
        self._clock.publish(Clock(clock=stamp))
        self._advance()
        if self._steps % _STEPS_PER_ODOMETRY == 0:
            for model, (publisher, message) in zip(self._models, self._odometry, strict=True):
                message.header.stamp = stamp
                geometry.write_pose(message.pose.pose, model.odometry)
                geometry.write_command(message.twist, model.velocity)
                publisher.publish(message)

    def _advance(self) -> None:
        for name, model in zip(self._scenario.names, self._models, strict=True):
            command = model.command
            model.advance(_STEP)
            if model.command == STOP != command:
                log_timeout(self._node, name, self._scenario.body)
        positions = np.array([model.pose[:2] for model in self._models])
        for collision in self._collisions.update(positions, self._steps * _STEP):
            self._node.get_logger().error(str(collision))


def declare_scenario(node: Node) -> Scenario:
    """Declare the parameters that give a simulator its scenario, and read it."""
    path = declare_text(node, "scenario", "the scenario file")
    count = given(node, "agents")
    if not path:
        raise InputError("no file is given", "Pass -p scenario:=FILE.", key="parameter scenario")
    overrides = {"problem": {"agents": COUNT.read(count, "parameter agents")}} if count else {}
    scenario = read_scenario(Document.read(Path(path).expanduser()), overrides)[0]
    show(node, "agents", "the number of robots, if not the scenario's", len(scenario.names))
    return scenario


def log_timeout(node: Node, robot: str, body: Body) -> None:
    """Say that a simulator has stopped a moving robot."""
    node.get_logger().warning(f"{robot} had no command for {body.command_timeout:g} s, and stops")


def start_kinematics(loop: Loop) -> None:
    """The simulator's process."""
    KinematicsNode(loop, loop.node("blockqp_kinematics"))
