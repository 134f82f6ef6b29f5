"""What a pilot tells its planner at each tick, and what it asks of that planner."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ...core.linalg import Indices, Vector
from ..motion import Pose
from ..safety.beacons import Beacon
from ..safety.cell import Cell
from ..scenario import Goal
from .traffic import Claim


class PlannerInput(NamedTuple):
    """One robot's view of itself, its team and its goal."""

    now: float
    pose: Pose
    cell: Cell
    goal: Goal
    time: float
    """The seconds that the goal has been on its path."""
    slots: Indices
    """Each robot's row of the formation's offsets."""
    absent: Mapping[int, tuple[float, float]]
    """The robots that the team goes on without, and where each stands."""
    beacons: Mapping[int, Beacon]
    """The newest of each robot that has been heard directly."""
    heard_at: Mapping[int, float]
    """When each of those beacons came."""


class Planner(Protocol):
    """Turns a situation into an agent's problem, and its block into a point to steer to."""

    @property
    def target(self) -> Vector:
        """Where the robot should be one step of the horizon from now."""

    @property
    def plan(self) -> Vector:
        """The waypoints that teammates need to know, one row for each."""

    @property
    def claim(self) -> Claim | None:
        """The route that teammates should clear for this robot."""

    @property
    def directions(self) -> Mapping[int, complex]:
        """The spot that each robot should drive to, while this one directs a reshuffle."""

    @property
    def lost(self) -> bool:
        """Whether there is no way to the robot's place."""

    def hold(self, position: Vector) -> None:
        """Plan to stay here, as the robot does not know its place yet."""

    def reset(self, position: Vector) -> None:
        """Forget every number that a failed calculation may have spoilt, and plan to stay here."""

    def update(self, situation: PlannerInput) -> None:
        """Give the agent its problem for this tick."""
