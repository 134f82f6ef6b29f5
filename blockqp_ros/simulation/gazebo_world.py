"""A scenario as a Gazebo world, and the topics that must be bridged. No model is downloaded."""

from __future__ import annotations

import math
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..core.errors import InputError
from ..robots.colors import OBSTACLE, robot_color
from ..robots.maps.solids import solids
from ..robots.motion import Body, Model, Pose
from ..robots.scenario import Scenario

FIRST_GZ_VERSION = 7
"""Fortress is version 6, and the last that is called Ignition."""
_TIME_STEP = 0.004
"""It is also the period of ``/clock``."""
_ODOMETRY_RATE = 25
_GRIP = 10.0
"""The friction between a wheel and the ground."""
_MOST_ACCELERATION = 12.5
"""Of a wheel's rim, in m/s². With much more, a caster takes the weight and the wheels slip."""


def world_sdf(scenario: Scenario, gazebo_version: int) -> str:
    """The world's SDF, with the plugin names of this major version of Gazebo."""
    if scenario.body.drive != "differential":
        raise InputError(
            "the Gazebo robots are differential-drive",
            "Use drive: differential, or the built-in simulator.",
            key="robots.drive",
        )
    systems = ["Physics", "UserCommands", "SceneBroadcaster"]
    world = _tag(
        "world",
        {"name": "blockqp"},
        _tag(
            "physics",
            {"name": "default", "type": "ignored"},
            max_step_size=_TIME_STEP,
            real_time_factor=1,
        ),
        *(_plugin(system, gazebo_version) for system in systems),
        _tag(
            "light",
            {"name": "sun", "type": "directional"},
            diffuse=(1, 1, 1, 1),
            direction=(-0.4, 0.2, -1),
        ),
        _floor(scenario),
        *([_obstacles(scenario)] if scenario.obstacles else []),
        *(_robot(scenario, robot, gazebo_version) for robot in range(len(scenario.names))),
    )
    root = _tag("sdf", {"version": "1.8"}, world)
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def braking_notice(body: Body) -> str | None:
    """What to tell the user if such a robot would stop later in Gazebo than the built-in one."""
    if body.max_speed <= (fastest := 2 * Model.LAG * _MOST_ACCELERATION):
        return None
    return (
        f"above {fastest:g} m/s a Gazebo robot brakes more slowly than the safety argument "
        "assumes, so robots may touch. Lower robots.max_speed."
    )


def bridge_topics(scenario: Scenario, namespace: str, gazebo_version: int) -> list[dict[str, str]]:
    """The entries of ``ros_gz_bridge``'s configuration file."""
    package = "gz.msgs" if gazebo_version >= FIRST_GZ_VERSION else "ignition.msgs"

    def entry(topic: str, ros: str, gazebo: str, direction: str) -> dict[str, str]:
        return {
            "ros_topic_name": namespace.rstrip("/") + topic,
            "gz_topic_name": topic,
            "ros_type_name": ros,
            "gz_type_name": f"{package}.{gazebo}",
            "direction": direction,
        }

    twist = "geometry_msgs/msg/Twist" + "Stamped" * (scenario.body.command == "stamped")
    entries = [entry("/clock", "rosgraph_msgs/msg/Clock", "Clock", "GZ_TO_ROS")]
    for name in scenario.names:
        for topic in sorted({"odom", true_odometry_topic(scenario.body)}):
            entries.append(
                entry(f"/{name}/{topic}", "nav_msgs/msg/Odometry", "Odometry", "GZ_TO_ROS")
            )
        entries.append(entry(f"/{name}/cmd_vel", twist, "Twist", "ROS_TO_GZ"))
    return entries


def true_odometry_topic(body: Body) -> str:
    """The topic of a robot's true pose in the world, below the robot's name."""
    return "true_odom" if body.odometry == "start" else "odom"


def _tag(kind: str, *parts: Element | dict[str, str], **leaves: Any) -> Element:
    """An element. Mappings are its attributes, and keywords are children that hold only text."""
    element = Element(kind)
    for name, value in leaves.items():
        text = " ".join(f"{x:.9g}" for x in value) if isinstance(value, tuple) else str(value)
        ElementTree.SubElement(element, name).text = text
    for part in parts:
        if isinstance(part, dict):
            element.attrib.update(part)
        else:
            element.append(part)
    return element


def _plugin(system: str, version: int, **options: Any) -> Element:
    modern = version >= FIRST_GZ_VERSION
    library, scope = ("gz-sim", "gz::sim") if modern else ("ignition-gazebo", "ignition::gazebo")
    words = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    names = {"filename": f"{library}{words}-system", "name": f"{scope}::systems::{system}"}
    return _tag("plugin", names, **options)


def _visual(name: str, shape: Element, color: tuple[float, ...], **place: Any) -> Element:
    material = _tag("material", ambient=(*color, 1), diffuse=(*color, 1))
    return _tag("visual", {"name": name}, _tag("geometry", shape), material, **place)


def _collision(name: str, shape: Element, friction: float, **place: Any) -> Element:
    surface = _tag("surface", _tag("friction", _tag("ode", mu=friction, mu2=friction)))
    return _tag("collision", {"name": name}, _tag("geometry", shape), surface, **place)


def _inertial(mass: float, radius: float, **place: Any) -> Element:
    moment = 0.4 * mass * radius**2
    return _tag("inertial", _tag("inertia", ixx=moment, iyy=moment, izz=moment), mass=mass, **place)


def _floor(scenario: Scenario) -> Element:
    """The ground has no end. The arena is painted on it."""
    lower, upper = scenario.arena.lower, scenario.arena.upper
    paint = _tag("box", size=(*(upper - lower), 0.002))
    link = _tag(
        "link",
        {"name": "ground"},
        _collision("ground", _tag("plane", normal=(0, 0, 1), size=(200, 200)), _GRIP),
        _visual("arena", paint, (0.85, 0.85, 0.85), pose=(*(lower + upper) / 2, -0.001, 0, 0, 0)),
    )
    return _tag("model", {"name": "blockqp-floor"}, link, static="true")


def _obstacles(scenario: Scenario) -> Element:
    """One static model, twice as high as a robot's radius."""
    height, link = 2 * scenario.body.radius, _tag("link", {"name": "obstacles"})
    starts = np.array([start.position for start in scenario.starts])
    for k, solid in enumerate(solids(scenario.obstacles, starts)):
        if solid.round:
            shape = _tag("cylinder", radius=solid.length / 2, length=height)
        else:
            shape = _tag("box", size=(solid.length, solid.width, height))
        pose = solid.center.real, solid.center.imag, height / 2, 0, 0, solid.yaw
        link.append(_collision(f"body_{k}", shape, 0.1, pose=pose))
        link.append(_visual(f"look_{k}", shape, OBSTACLE, pose=pose))
    return _tag("model", {"name": "blockqp-obstacles"}, link, static="true")


def _robot(scenario: Scenario, robot: int, version: int) -> Element:
    """A round body on two wheels at its centre, with a frictionless caster at each end."""
    body, name, start = scenario.body, scenario.names[robot], scenario.starts[robot]
    radius, color = body.radius, robot_color(robot, len(scenario.names))
    wheel, track, caster = 0.3 * radius, 1.3 * radius, 0.1 * radius
    hull, above = (
        _tag("cylinder", radius=radius, length=0.4 * radius),
        (0, 0, 0.5 * radius, 0, 0, 0),
    )
    nose = _tag("box", size=(0.8 * radius, 0.2 * radius, 0.05 * radius))
    parts = [
        _inertial(2.0, radius, pose=(-0.1 * radius, 0, wheel, 0, 0, 0)),
        _collision("bumper", hull, 0.1, pose=above),
        _visual("hull", hull, color, pose=above),
        _visual("nose", nose, (1, 1, 1), pose=(0.5 * radius, 0, 0.72 * radius, 0, 0, 0)),
    ]
    # The front caster rides just off the ground, so that the wheels always carry weight.
    for end, x, lift in ("rear", -0.8, 1.0), ("front", 0.8, 1.1):
        place = x * radius, 0, lift * caster, 0, 0, 0
        parts.append(_collision(end, _tag("sphere", radius=caster), 0.0, pose=place))

    model = _tag(
        "model", {"name": name}, _tag("link", {"name": "base_link"}, *parts), pose=_pose(start)
    )
    for side, y in ("left", track / 2), ("right", -track / 2):
        tyre = _tag("cylinder", radius=wheel, length=0.15 * radius)
        link = _tag(
            "link",
            {"name": f"{side}_wheel"},
            _inertial(0.2, wheel),
            _collision("tread", _tag("sphere", radius=wheel), _GRIP),  # one point: no scrubbing
            _visual("tyre", tyre, (0.1, 0.1, 0.1)),
            pose=(0, y, wheel, -math.pi / 2, 0, 0),
        )
        axis, kind = _tag("axis", xyz=(0, 0, 1)), {"name": f"{side}_axle", "type": "revolute"}
        model.extend([link, _tag("joint", kind, axis, parent="base_link", child=f"{side}_wheel")])
    model.extend(_drive(body, name, scenario.frame, version, wheel, track))
    return model


def _drive(
    body: Body, name: str, frame: str, version: int, wheel: float, track: float
) -> list[Element]:
    """DiffDrive's odometry starts at zero; OdometryPublisher's is the true pose in the world."""
    wheels = "odom" if body.odometry == "start" else "wheel_odom"
    drive = _plugin(
        "DiffDrive",
        version,
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=track,
        wheel_radius=wheel,
        topic=f"/{name}/cmd_vel",
        odom_topic=f"/{name}/{wheels}",
        odom_publish_frequency=_ODOMETRY_RATE,
        **_limits(body, track),
    )
    publisher = _plugin(
        "OdometryPublisher",
        version,
        odom_frame=frame,
        robot_base_frame=f"{name}/base_link",
        odom_topic=f"/{name}/{true_odometry_topic(body)}",
        odom_publish_frequency=_ODOMETRY_RATE,
    )
    return [drive, publisher]


def _limits(body: Body, track: float) -> dict[str, float]:
    """DiffDrive's limits: the speeds of the built-in model, and its accelerations from rest.

    Wheels that jumped to their speed would slip. A plain ``acceleration`` limits turning too, by
    the same number. It is for Fortress 6.4, and later versions let the others override it.
    """
    linear = min(body.max_speed / Model.LAG, _MOST_ACCELERATION)
    limits = {
        "acceleration": linear,
        "linear_acceleration": linear,
        "angular_acceleration": min(body.max_turn_rate / Model.LAG, 2 * _MOST_ACCELERATION / track),
        "linear_velocity": body.max_speed,
        "angular_velocity": body.max_turn_rate,
    }
    ends = ("min", -1), ("max", 1)
    return {f"{end}_{name}": sign * limit for name, limit in limits.items() for end, sign in ends}


def _pose(pose: Pose) -> tuple[float, ...]:
    return pose.x, pose.y, 0, 0, 0, pose.yaw
