"""Poses, velocity commands, and a light model of a robot that obeys them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector


class Pose(NamedTuple):
    """A position and a heading."""

    x: float
    y: float
    yaw: float = 0.0

    @property
    def position(self) -> Vector:
        return np.array([self.x, self.y])

    def compose(self, local: Pose) -> Pose:
        """Where ``local`` lies, if it is measured from this pose."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.x + cos * local.x - sin * local.y, self.y + sin * local.x + cos * local.y
        return Pose(x, y, wrap(self.yaw + local.yaw))

    def locate(self, other: Pose) -> Pose:
        """``other`` as it is measured from this pose."""
        cos, sin, x, y = math.cos(self.yaw), math.sin(self.yaw), other.x - self.x, other.y - self.y
        return Pose(cos * x + sin * y, cos * y - sin * x, wrap(other.yaw - self.yaw))


def wrap(angle: float) -> float:
    """The same angle, between −π and π."""
    return math.remainder(angle, math.tau)


class Command(NamedTuple):
    """A velocity in the robot's own frame, as on ``cmd_vel``."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


STOP = Command()


@dataclass(frozen=True)
class Body:
    """What the robots of a team have in common. The fields are keys of a scenario."""

    drive: str = "differential"
    radius: float = 0.12
    max_speed: float = 0.5
    max_turn_rate: float = 2.5
    margin: float = 0.06
    """Kept free between bodies, for braking and for errors of the pose."""
    latency: float = 0.1
    """At least the time that the quickest pose takes from one robot's sensor to another robot."""
    odometry: str = "world"
    """``world``, or ``start`` if odometry begins at zero in the start pose."""
    command: str = "twist"
    command_timeout: float = 0.25
    """A simulated base stops after this long without a command, which is still within its cell."""
    odometry_timeout: float = 0.5
    forget_after: float = math.inf
    """The team goes on without a robot that is silent for this long."""
    leash: float | None = None
    """With ``forget_after``, how far a robot drives beyond its last confirmed pose."""
    radio_range: float = math.inf

    @property
    def leash_length(self) -> float:
        """By default a robot's diameter, so that any neighbour can back away from a silent one."""
        return self.leash or 2 * self.radius

    @property
    def wall_distance(self) -> float:
        """The closest that the centre comes to what stands still, which needs half the margin."""
        return self.radius + self.margin / 2

    @property
    def personal_space(self) -> float:
        """The closest that two robots' centres come by their own choice."""
        return 2 * self.radius + self.margin + self.max_speed * self.latency

    @property
    def spacing(self) -> float:
        """A distance between two robots' centres that both can easily keep."""
        return self.personal_space + self.radius


class Model:
    """Follows the last command with a lag, and stops when that command times out."""

    LAG = 0.08
    """In seconds. The accelerations of the Gazebo robots follow from it."""

    def __init__(self, body: Body, start: Pose) -> None:
        self.pose = start
        self.command = self.velocity = STOP
        self._body, self._silence = body, 0.0
        self._origin = start if body.odometry == "start" else None

    @property
    def odometry(self) -> Pose:
        """The pose in the frame that this robot's odometry uses."""
        return self._origin.locate(self.pose) if self._origin else self.pose

    def obey(self, command: Command) -> None:
        """Take a new command."""
        self.command, self._silence = command, 0.0

    def advance(self, seconds: float) -> None:
        """Move on by a short time."""
        if self._silence >= self._body.command_timeout:
            self.command = STOP
        self._silence += seconds
        body, (forward, left, turn) = self._body, self.command
        left = left if body.drive == "holonomic" else 0.0
        speed = math.hypot(forward, left)
        scale = body.max_speed / speed if speed > body.max_speed else 1.0
        share, (ahead, aside, rate) = 1 - math.exp(-seconds / self.LAG), self.velocity
        ahead += share * (forward * scale - ahead)
        aside += share * (left * scale - aside)
        rate += share * (clamp(turn, body.max_turn_rate) - rate)
        self.velocity, (x, y, yaw) = Command(ahead, aside, rate), self.pose
        midway = yaw + seconds * rate / 2
        cos, sin = seconds * math.cos(midway), seconds * math.sin(midway)
        x, y = x + cos * ahead - sin * aside, y + sin * ahead + cos * aside
        self.pose = Pose(x, y, wrap(yaw + seconds * rate))


def clamp(value: float, limit: float) -> float:
    """The value, kept within ±limit."""
    return limit if value > limit else -limit if value < -limit else value
