"""The room that a robot may move in: its buffered Voronoi cell.

Each other robot is somewhere in a disc, whose radius grows with the age of its pose. Of the gap
to that disc, less the margin, this robot claims half. If a small disc reaches its body, it may
only move away from every point of that disc, and if a large one does, it halts. So no robot moves
towards another that it might touch.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.linalg import Vector
from ..core.problem.polytope import Polytope
from ..core.problem.sets import Box, ConvexSet
from .costs import repeated
from .motion import Body
from .obstacles.regions import free_regions
from .obstacles.terrain import Terrain

_NEARBY = 4.0
"""Seconds at full speed. A wall that is farther away is left out."""
_BRAKING = 0.35
"""A wall is approached no faster than would reach it in this many seconds."""
_SLIVER = 1e-4
"""The least room, so that a cell is never a single point and a robot can slide along a wall."""
_PRESSED = 0.2
"""A wall nearer than this is in the way, not merely ahead."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The points p with ``normals·(p − position) ≤ room``. It always holds the position."""

    position: Vector
    normals: Vector
    room: Vector
    halted: bool

    @classmethod
    def around(
        cls, position: Vector, others: Vector, reaches: Vector, body: Body, delay: float = 0.0
    ) -> Cell:
        """The cell of a robot, when each other is within its reach of where it was seen.

        Even the freshest pose has a disc, of the latency and the links' ``delay``. The margin
        exceeds it, or robots would come so close that they keep halting each other.
        """
        margin = max(body.margin, 1.2 * body.max_speed * (body.latency + delay))
        towards = others - position
        lengths = np.maximum(np.hypot(*towards.T), 1e-9)
        gaps = lengths - reaches - 2 * body.radius
        touched = gaps < 0
        halted = bool((reaches[touched] > np.minimum(2 * margin, lengths[touched])).any())

        near = gaps < 2 * _NEARBY * body.max_speed
        bearings = np.arctan2(towards[:, 1], towards[:, 0])
        spread = np.arcsin(np.minimum(reaches / lengths, 1.0)) * touched
        angles = np.concatenate([(bearings - spread)[near], (bearings + spread)[touched]])
        room = np.maximum(np.concatenate([gaps[near], gaps[touched]]) - margin, 0.0) / 2 + _SLIVER
        return cls(position, np.column_stack([np.cos(angles), np.sin(angles)]), room, halted)

    def clear_of(self, terrain: Terrain, body: Body) -> Cell:
        """The part of the cell in which the robot touches no obstacle either."""
        if not terrain.obstacles:
            return self
        region = free_regions(terrain.obstacles, self.position, terrain.radius, body.max_speed)
        normals, room = region.half_planes()
        return replace(
            self,
            normals=np.concatenate([self.normals, normals]),
            room=np.concatenate([self.room, room + _SLIVER]),
        )

    def as_set(self, floor: Box, waypoints: int) -> ConvexSet:
        """The first waypoint stays in the cell, and all stay on the floor.

        The floor is stretched to a robot that has strayed off it, or the set might be empty.
        """
        lower, upper = (
            np.minimum(floor.lower, self.position),
            np.maximum(floor.upper, self.position),
        )
        box = repeated(Box(lower, upper), waypoints)
        if not len(self.room):
            return box
        A = np.zeros((len(self.room), 2 * waypoints))
        A[:, :2] = self.normals
        b = self.normals @ self.position + self.room
        return Polytope(A, b, box)

    def speed_limit(self, direction: Vector) -> float:
        """The fastest that the robot may go along this unit vector."""
        closing = self.normals @ direction
        ahead = closing > 1e-6
        return float((self.room[ahead] / closing[ahead]).min(initial=np.inf)) / _BRAKING

    def resistance(self, wish: Vector) -> Vector:
        """The part of a wished move that the walls close by hold back."""
        blocked = np.maximum(self.normals @ wish - self.room, 0.0)
        return np.asarray((blocked * np.maximum(1 - self.room / _PRESSED, 0.0)) @ self.normals)
