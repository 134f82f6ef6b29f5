"""Turns a target into a velocity command that respects the robot's limits and its cell."""

from __future__ import annotations

import math

from ..core.linalg import Vector
from .motion import STOP, Body, Command, Pose, clamp
from .safety.cell import SafeCell

_ARRIVED = 0.005
"""Nearer than this a robot stands, rather than spin after a bearing that noise decides."""
_TURN_GAIN = 4.0


def steer(body: Body, pose: Pose, target: Vector, seconds: float, cell: SafeCell) -> Command:
    """Head for the target at the speed that would reach it in ``seconds``."""
    ahead, aside, _ = pose.locate(Pose(*target.tolist()))
    distance, bearing = math.hypot(ahead, aside), math.atan2(aside, ahead)
    if cell.halted or distance < _ARRIVED:
        return STOP

    def speed(wanted: float, heading: float) -> float:
        return min(wanted / seconds, body.max_speed, cell.speed_limit(heading))

    if body.drive == "holonomic":
        along = speed(distance, pose.yaw + bearing) / distance
        return Command(along * ahead, along * aside)
    # It drives only as far as it faces the target, so it turns on the spot rather than swing wide.
    forward = speed(distance, pose.yaw) * max(0.0, math.cos(bearing)) ** 3
    return Command(forward, 0.0, clamp(_TURN_GAIN * bearing, body.max_turn_rate))
