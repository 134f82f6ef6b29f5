"""Collisions between the robots' round bodies, found from their true positions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from .scenario import Scenario
from .shapes import distances

_PARTED = 0.01
"""Metres. Two bodies that touched must be this much farther apart before they collide anew."""


class Collision(NamedTuple):
    """Two robots that came to touch, and the simulated time."""

    first: str
    second: str
    time: float

    def __str__(self) -> str:
        return f"{self.first} and {self.second} collided at {self.time:.2f} s"


class CollisionDetector:
    """Reports each collision once, and keeps the least gap between two bodies.

    Args:
        contact: The gap at which bodies touch. Those of a physics engine never quite overlap.
    """

    def __init__(self, scenario: Scenario, contact: float = 0.0) -> None:
        self.least_gap = math.inf
        self._names, self._diameter = scenario.names, 2 * scenario.body.radius
        self._contact = contact
        self._touching = np.zeros((len(self._names),) * 2, dtype=bool)

    def update(self, positions: Vector, time: float) -> list[Collision]:
        """Take a row for each robot, NaN where it is unknown, and return the new collisions."""
        gaps = distances(positions) - self._diameter
        self.least_gap = min(self.least_gap, float(gaps[gaps < math.inf].min(initial=math.inf)))
        new = (gaps <= self._contact) & ~self._touching
        self._touching = (self._touching | new) & ~(gaps > self._contact + _PARTED)
        return [
            Collision(self._names[i], self._names[j], time) for i, j in np.argwhere(new) if i < j
        ]

    @property
    def summary(self) -> str:
        """A sentence for the end of a run."""
        return f"The least gap between two robots was {self.least_gap:.3f} m."
