"""What is kept of a drive, for its measures and its pictures."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..core.errors import listing
from ..core.linalg import Mask, Vector
from ..core.team.team import Team

NEAR_PLACE = 0.12
"""The makespan ends when every robot stays this near its final place."""
_SAMPLE_PERIOD = 0.05


@dataclass(frozen=True, eq=False)
class Frame:
    """One instant of a drive. Arrays have a row for each robot."""

    time: float
    poses: Vector
    plans: Vector
    """Each robot's waypoints."""
    goal: Vector
    ages: dict[tuple[int, int], float]
    """Of the data on each link, by ``(sender, receiver)``."""
    places: Vector
    """Where the formation wants each robot now, whatever is in the way."""
    running: Mask
    """Which robots have not been stopped."""


@dataclass
class Tracks:
    """The robots' true poses and clearances, some twenty times a second."""

    times: list[float] = field(default_factory=list)
    poses: list[Vector] = field(default_factory=list)
    """Each has x, y and yaw for every robot."""
    gaps: list[tuple[float, float]] = field(default_factory=list)
    """The least between two bodies, and between a body and an obstacle."""

    def add(self, time: float, poses: Vector, gaps: tuple[float, float]) -> None:
        """Take one step of the simulation. It is kept if a sample is due."""
        if not self.times or time - self.times[-1] > _SAMPLE_PERIOD - 1e-9:
            self.times.append(time)
            self.poses.append(poses)
            self.gaps.append(gaps)

    @property
    def positions(self) -> Vector:
        """By time, robot and axis."""
        return np.array(self.poses)[:, :, :2]

    def makespan(self, places: Vector, running: Mask) -> float | None:
        """The time from which all running robots stay near these places, if they do."""
        errors = np.linalg.norm(self.positions - places, axis=2)[:, running]
        late = np.flatnonzero((errors > NEAR_PLACE).any(axis=1))
        first = int(late.max(initial=-1)) + 1
        return round(self.times[first], 6) if first < len(self.times) else None

    def csv(self, names: tuple[str, ...]) -> str:
        """A line for each robot at each time."""
        lines = (
            f"{time:.4f},{name},{x:.5f},{y:.5f},{yaw:.5f}\n"
            for time, poses in zip(self.times, self.poses, strict=True)
            for name, (x, y, yaw) in zip(names, poses.tolist(), strict=True)
        )
        return "time,robot,x,y,yaw\n" + "".join(lines)


class Blackout(NamedTuple):
    """A time in which links were down, or a robot was stopped."""

    start: float
    end: float
    label: str


def link_outages(team: Team) -> list[Blackout]:
    """The outages and partitions that the team's settings ask for."""
    names = team.problem.names
    found = []
    for start, duration in sorted({each for own in team.settings for each in own.link.outages}):
        deaf = [
            name
            for name, own in zip(names, team.settings, strict=True)
            if (start, duration) in own.link.outages
        ]
        label = "all links down" if len(deaf) == len(names) else f"{listing(deaf, 2)} deaf"
        found.append(Blackout(start, start + duration, label))
    for name, own in zip(names, team.settings, strict=True):
        for sender, link in own.link_from.items():
            for start, duration in sorted(set(link.outages) - set(own.link.outages)):
                found.append(Blackout(start, start + duration, f"{sender} to {name} down"))
    for agents, (start, duration) in team.team_settings.partitions:
        found.append(Blackout(start, start + duration, f"{listing(sorted(agents), 2)} cut off"))
    return found


def stops(frames: list[Frame], names: tuple[str, ...]) -> list[Blackout]:
    """The times in which a robot was stopped."""
    times = [frame.time for frame in frames] + [np.inf]
    stopped = np.pad(~np.array([frame.running for frame in frames]).T, ((0, 0), (1, 1)))
    robots, changes = np.nonzero(np.diff(stopped, axis=1))
    return [
        Blackout(times[start], times[end], f"{names[robot]} stopped")
        for robot, start, end in zip(robots[::2], changes[::2], changes[1::2], strict=True)
    ]
