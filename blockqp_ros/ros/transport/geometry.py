"""Poses and commands to and from ROS's messages."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from ...robots.motion import Body, Command, Pose


def read_pose(message: Any) -> Pose:
    """The planar part of a ``geometry_msgs/Pose``, whose quaternion need not be normalised."""
    w, x, y, z = (getattr(message.orientation, part) for part in "wxyz")
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return Pose(message.position.x, message.position.y, yaw)


def write_pose(message: Any, pose: Pose) -> None:
    """Fill in a ``geometry_msgs/Pose``."""
    place, turn = message.position, message.orientation
    place.x, place.y, place.z = float(pose.x), float(pose.y), 0.0
    turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def command_type(body: Body) -> Any:
    """The type of these robots' ``cmd_vel``."""
    return TwistStamped if body.command == "stamped" else Twist


def read_command(message: Any) -> Command:
    """From a ``Twist``, or from a message that holds one."""
    twist = getattr(message, "twist", message)
    return Command(twist.linear.x, twist.linear.y, twist.angular.z)


def write_command(message: Any, command: Command) -> None:
    """Fill in a ``Twist``, or the one that a message holds."""
    twist = getattr(message, "twist", message)
    twist.linear.x, twist.linear.y, twist.angular.z = map(float, command)
