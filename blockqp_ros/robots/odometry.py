"""Checks that a robot's odometry is in the frame that its scenario says.

A frame's name proves little: a simulator may call the world ``odom``, and motion capture may call
it ``world``. So the first pose in each frame is also compared with the robot's start. If it is
just what the other value of ``robots.odometry`` would give, the odometry is refused. If it only
looks odd, as it does when a node is restarted on the way, it is used with a warning.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .motion import Pose, wrap
from .safety.lineup import ON_START
from .scenario import Scenario

_ORIGIN = Pose(0, 0)
_ALIGNED = 0.2
"""Radians by which a base may have been set down askew."""


class OdometryWarning(NamedTuple):
    """What speaks against a robot's odometry, and what the user can do."""

    text: str
    refused: bool = False


def check_odometry(
    scenario: Scenario, robot: int, frame: str, first: Pose
) -> OdometryWarning | None:
    """Judge the odometry in ``frame``, which may be unnamed, by its first pose."""
    frame, start = frame.lstrip("/"), scenario.starts[robot]
    its = f"its odometry in the frame {frame!r}" if frame else "its odometry, which names no frame,"
    at_start = _agree(first, start)

    if scenario.body.odometry == "start":
        if _agree(first, _ORIGIN):
            return None
        found = f"{its} begins at {_show(first)}, and robots.odometry: start expects zero"
        if at_start and frame == scenario.frame:
            return OdometryWarning(
                f"{found}. These are world poses: set robots.odometry: world", True
            )
        return OdometryWarning(
            f"{found}. That is right only if the base was switched on at {_show(start)}"
        )

    if frame == scenario.frame:
        return None
    remedy = "Set robots.odometry: start if it counts from where the base was switched on"
    if frame.isidentifier():
        remedy += f", or frame: {frame} if that is the world"
    # A base may take its heading from a compass, so only its position need be zero.
    if math.hypot(first.x, first.y) <= ON_START and not at_start:
        found = (
            f"{its} begins at zero, but the robot starts at {_show(start)} in {scenario.frame!r}"
        )
        return OdometryWarning(f"{found}. {remedy}. Check robots.starts too", True)
    if not frame:
        return None
    found = f"{its} is taken for poses in {scenario.frame!r}"
    if at_start:
        return OdometryWarning(
            f"{found}, as it begins at the robot's start. See robots.odometry and frame"
        )
    return OdometryWarning(
        f"{found}, though it begins at {_show(first)}, not at {_show(start)}. {remedy}"
    )


def _agree(one: Pose, other: Pose) -> bool:
    return math.dist(one[:2], other[:2]) <= ON_START and abs(wrap(one.yaw - other.yaw)) <= _ALIGNED


def _show(pose: Pose) -> str:
    return f"[{pose.x:.2f}, {pose.y:.2f}, {pose.yaw:.2f}]"
