"""A task in robot terms: who, what shape, where, and towards what."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.linalg import Vector
from ..core.problem.sets import Box
from .motion import Body, Pose
from .obstacles.geometry import Obstacles
from .obstacles.terrain import Terrain
from .shapes import Edges


@dataclass(frozen=True, eq=False)
class Goal:
    """A point that moves along a path at a steady speed, and rests at its end."""

    path: Vector
    speed: float = 0.2
    schedule: Vector | None = None
    """The ``times``, if it must hurry round obstacles to keep those of its straight path."""

    @cached_property
    def times(self) -> Vector:
        """When it passes each point of the path."""
        if self.schedule is not None:
            return self.schedule
        legs = np.linalg.norm(np.diff(self.path, axis=0), axis=1)
        return np.concatenate([[0.0], np.cumsum(legs) / self.speed])

    def at(self, times: Vector) -> Vector:
        """Where it is at each time, one row for each."""
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.path.T])


@dataclass(frozen=True)
class Horizon:
    """The waypoints in a block. A plain formation has one, which is the robot's target."""

    waypoints: int = 1
    step: float = 0.5
    """The time between waypoints, and in which the robot means to reach the first."""
    smoothness: float = 0.0
    """The weight of bends and changes of speed, against 1 for a neighbour."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Robots are numbered in the order of ``names``."""

    names: tuple[str, ...]
    body: Body
    starts: tuple[Pose, ...]
    offsets: Vector
    edges: Edges
    leader: int | None
    """The only robot that knows the goal, or ``None`` if all do."""
    arena: Box
    goal: Goal
    horizon: Horizon
    duration: float
    frame: str = "map"
    obstacles: Obstacles = field(default_factory=Obstacles)

    @cached_property
    def floor(self) -> Box:
        """Where a robot's centre may be. A wall stands still, so half of the margin will do."""
        inset = self.body.radius + self.body.margin / 2
        return Box(self.arena.lower + inset, self.arena.upper - inset)

    @cached_property
    def terrain(self) -> Terrain:
        """The floor less the obstacles, from which a robot keeps as far as from a wall."""
        return Terrain(self.obstacles, self.floor, self.body.radius + self.body.margin / 2)

    def knows_goal(self, robot: int) -> bool:
        """Whether the goal enters this robot's cost."""
        return self.leader in (None, robot)

    def neighbours(self, robot: int) -> list[int]:
        """The robots that this one holds its offset to."""
        return sorted(i + j - robot for i, j in self.edges if robot in (i, j))
