"""Collisions of the robots' round bodies with each other and obstacles, from their true poses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..robots.formations import distances
from ..robots.maps.capsules import to_complex
from ..robots.scenario import Scenario

_PARTED = 0.01
"""Metres. Two bodies that touched must be this much farther apart before they collide anew."""
_FAR = 2.0
"""Metres. A larger gap to an obstacle is measured only while it may be the least."""
AN_OBSTACLE = "an obstacle"


class Collision(NamedTuple):
    """Two robots, or a robot and ``AN_OBSTACLE``, that came to touch, and the simulated time."""

    first: str
    second: str
    time: float

    def __str__(self) -> str:
        return f"{self.first} and {self.second} collided at {self.time:.2f} s"


class CollisionDetector:
    """Reports each collision once, and keeps the least gaps between two bodies and to obstacles.

    Args:
        contact: The gap at which bodies touch. Those of a physics engine never quite overlap.
    """

    def __init__(self, scenario: Scenario, contact: float = 0.0) -> None:
        self.least_gap = self.least_obstacle_gap = math.inf
        self.gaps = math.inf, math.inf
        """The same two at the last update."""
        self._names, self._radius = (*scenario.names, AN_OBSTACLE), scenario.body.radius
        self._obstacles = scenario.obstacles
        self._contact = contact
        self._touching = np.zeros((len(scenario.names), len(self._names)), dtype=bool)
        self._pairs = np.triu_indices(len(scenario.names), 1)
        self._apart, self._unknown = True, np.full(len(scenario.names), math.nan)

    def update(self, positions: Vector, time: float) -> list[Collision]:
        """Take a row for each robot, NaN where it is unknown, and return the new collisions."""
        points, beside, nearest = to_complex(positions), self._unknown, math.inf
        if self._obstacles:
            nearest = _least(beside := self._to_obstacles(positions))
        between = np.abs(points[self._pairs[0]] - points[self._pairs[1]])
        self.gaps = _least(between) - 2 * self._radius, nearest
        self.least_gap = min(self.least_gap, self.gaps[0])
        self.least_obstacle_gap = min(self.least_obstacle_gap, self.gaps[1])
        if self._apart and min(self.gaps) > self._contact:
            return []
        gaps = np.column_stack([distances(positions) - 2 * self._radius, beside])
        new = (gaps <= self._contact) & ~self._touching
        self._touching = (self._touching | new) & ~(gaps > self._contact + _PARTED)
        self._apart = not self._touching.any()
        return [
            Collision(self._names[i], self._names[j], time) for i, j in np.argwhere(new) if i < j
        ]

    @property
    def summary(self) -> str:
        """A sentence for the end of a run."""
        gaps = {"between two robots": self.least_gap, "to an obstacle": self.least_obstacle_gap}
        known = [f"{kind} was {gap:.3f} m" for kind, gap in gaps.items() if gap < math.inf]
        return f"The least gap {', and that '.join(known)}." if known else "No gap was measured."

    def _to_obstacles(self, positions: Vector) -> Vector:
        gaps, known = self._unknown.copy(), np.isfinite(positions).all(axis=1)
        limit = max(self.least_obstacle_gap, _FAR) + self._radius
        gaps[known] = self._obstacles.clearance(positions[known], limit) - self._radius
        return gaps


def _least(gaps: Vector) -> float:
    return float(np.fmin.reduce(gaps, initial=math.inf))
