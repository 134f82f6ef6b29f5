"""A task in robot terms: who, what shape, where, and towards what."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..core.problem.sets import Box
from .formations import Edges
from .maps.capsules import to_complex, to_rows
from .maps.geometry import Obstacles
from .maps.terrain import Terrain
from .motion import Body, Pose
from .safety.lineup import Lineup


@dataclass(frozen=True, eq=False)
class Goal:
    """A point that moves along a path at a steady speed, and rests at its end."""

    path: Vector
    speed: float = 0.2
    schedule: Vector | None = None
    """The ``times``, if it must hurry round obstacles to keep those of its straight path."""
    headings: Vector = field(default_factory=lambda: np.zeros((1, 2)))
    """Rows of a time and the way that the formation faces then. In between it turns steadily."""

    @cached_property
    def times(self) -> Vector:
        """When it passes each point of the path."""
        if self.schedule is not None:
            return self.schedule
        legs = np.linalg.norm(np.diff(self.path, axis=0), axis=1)
        return np.concatenate([[0.0], np.cumsum(legs) / self.speed])

    def at(self, times: Vector) -> Vector:
        """Where it is at each time, one row for each."""
        return to_rows(np.interp(times, self.times, to_complex(self.path)))

    @cached_property
    def rest_time(self) -> float:
        """When it has arrived, and the formation has ended its last turn."""
        return float(max(self.times[-1], self.headings[-1, 0]))

    @cached_property
    def _upright(self) -> bool:
        return not self.headings[:, 1].any()

    def turned(self, offsets: Vector, times: Vector) -> Vector:
        """These offsets as the formation faces at each time: by time, offset and axis."""
        if self._upright:
            return offsets.reshape(1, -1, 2).repeat(len(times), axis=0)
        angles = np.interp(times, *self.headings.T)
        return to_rows(np.exp(1j * angles)[:, None] * to_complex(offsets))

    def facing_forward(self, turn_rate: float) -> Goal:
        """The same goal, with a formation that turns at this rate as it passes each corner."""
        legs = np.diff(to_complex(self.path))
        if not legs.any():
            return self
        angles = np.unwrap(np.angle(legs[legs != 0])).tolist()
        headings = [(0.0, angles[0])]
        for corner, angle in zip(self.times[:-1][legs != 0][1:], angles[1:], strict=True):
            free_from, before = headings[-1]
            seconds = abs(angle - before) / turn_rate
            start = max(free_from, corner - seconds / 2)
            headings += [(start, before), (start + seconds, angle)]
        return replace(self, headings=np.array(headings))


class PowerEvent(NamedTuple):
    """A simulator switches a robot's computer off, or on again."""

    time: float
    robot: int
    running: bool


@dataclass(frozen=True)
class PlanningHorizon:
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
    horizon: PlanningHorizon
    duration: float | None
    """Of a drive in virtual time. Without one it lasts until the team has arrived or is stuck."""
    planner: str = "formation"
    """Its name in ``PLANNERS``."""
    frame: str = "map"
    obstacles: Obstacles = field(default_factory=Obstacles)
    assign: bool = False
    """Whether the robots choose which of the ``offsets`` each takes."""
    turn: bool = False
    events: tuple[PowerEvent, ...] = ()
    """In the order of time."""

    @cached_property
    def floor(self) -> Box:
        """Where a robot's centre may be."""
        inset = self.body.wall_distance
        return Box(self.arena.lower + inset, self.arena.upper - inset)

    @cached_property
    def terrain(self) -> Terrain:
        """The floor less the obstacles, from which a robot keeps as far as from a wall."""
        return Terrain(self.obstacles, self.floor, self.body.wall_distance)

    def knows_goal(self, robot: int) -> bool:
        """Whether the goal enters this robot's cost."""
        return self.leader in (None, robot)

    def neighbours(self, robot: int) -> list[int]:
        """The robots that this one holds its offset to."""
        return sorted(i + j - robot for i, j in self.edges if robot in (i, j))

    def deputies(self, absent: Set[int]) -> list[int]:
        """The robots that lead in the leader's place while these are absent.

        Each group of robots that has lost its way to the leader gets one: the first that is a
        neighbour of an absent robot.
        """
        if self.leader is None:
            return []
        bereft = sorted({j for i in absent for j in self.neighbours(i)})
        led, deputies = set(absent), []
        for robot in [self.leader, *bereft]:
            group = [robot] * (robot not in led)
            deputies += group
            led.update(group)
            while group:
                group += (found := set(self.neighbours(group.pop())) - led)
                led |= found
        return [robot for robot in deputies if robot != self.leader]

    @cached_property
    def lineup(self) -> Lineup:
        """What each robot's safety filter knows of the team."""
        offsets = None if self.assign else self.offsets
        return Lineup(self.names, self.starts, offsets, self.body.radio_range)

    def running(self, robot: int, time: float) -> bool:
        """Whether the events leave this robot switched on at this time."""
        past = [event for event in self.events if event.robot == robot and event.time <= time]
        return past[-1].running if past else True
