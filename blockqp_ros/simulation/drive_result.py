"""What ``drive`` returns to Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.linalg import Vector
from .drive import Drive


@dataclass(frozen=True, eq=False)
class DriveResult:
    """How a drive went. Lengths are in metres, and times in simulated seconds."""

    status: str
    """``converged`` if the robots arrived unhurt and their plan is certified, else ``timeout``."""
    reason: str
    seconds: float
    bytes: int
    makespan: float | None
    """The time from which every running robot stayed near its final place, if they did."""
    formation_error: float
    """The largest distance of a robot from its place at the end."""
    min_clearance: float
    """The least gap between two robots. Infinite for a lone one."""
    min_obstacle_clearance: float
    times: Vector = field(repr=False)
    tracks: Mapping[str, Vector] = field(repr=False)
    """For each robot, its x, y and yaw at each of the ``times``."""

    @classmethod
    def of(cls, drive: Drive, names: Sequence[str]) -> DriveResult:
        """The public part of a drive by these robots."""
        poses = np.array(drive.tracks.poses)
        return cls(
            drive.result.status,
            drive.result.reason,
            round(drive.frames[-1].time, 6),
            drive.result.bytes,
            drive.makespan,
            drive.formation_error,
            drive.min_clearance,
            drive.min_obstacle_clearance,
            np.array(drive.tracks.times),
            {name: poses[:, robot] for robot, name in enumerate(names)},
        )
