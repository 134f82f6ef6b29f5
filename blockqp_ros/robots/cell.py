"""The room that a robot may move in: its buffered Voronoi cell.

Each other robot is somewhere in a disc, whose radius grows with the age of its pose. Of the gap
to that disc, less the margin, this robot claims half. If a small disc reaches its body, it may
only move away from every point of that disc, and if a large one does, it halts. So no robot moves
towards another that it might touch. A parked robot's disc does not grow, so it counts as small.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.linalg import Mask, Vector
from ..core.problem.sets import Box, ConvexSet
from .costs import repeated
from .motion import Body
from .obstacles.capsules import to_complex, to_rows
from .obstacles.regions import free_regions
from .obstacles.terrain import Terrain
from .polygon import Polygon

_NEARBY = 4.0
"""Seconds at full speed. A wall that is farther away is left out."""
BRAKING = 0.35
"""A wall is approached no faster than would reach it in this many seconds."""
_SLIVER = 1e-4
"""The least room, so that a cell is never a single point and a robot can slide along a wall."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The points p with ``normals·(p − position) ≤ room``. It always holds the position."""

    position: Vector
    normals: Vector
    room: Vector
    halted: bool
    slack: float = math.inf
    """How far the robot may drive in any direction, by its leash."""

    @classmethod
    def around(
        cls,
        position: Vector,
        others: Vector,
        reaches: Vector,
        body: Body,
        delay: float = 0.0,
        parked: Mask | bool = False,
    ) -> Cell:
        """The cell of a robot, when each other is within its reach of where it was seen.

        Even the freshest pose has a disc, of the latency and the links' ``delay``. The margin
        exceeds it, or robots would come so close that they keep halting each other.
        """
        margin = max(body.margin, 1.2 * body.max_speed * (body.latency + delay))
        towards = to_complex(others - position)
        lengths = np.maximum(abs(towards), 1e-9)
        gaps = lengths - reaches - 2 * body.radius
        near = gaps < 2 * _NEARBY * body.max_speed
        bearings, halted = towards / lengths, False
        if gaps.min(initial=0.0) >= 0:
            bearings, gaps = bearings[near], gaps[near]
        else:
            touched = gaps < 0
            small = np.where(parked, lengths, np.minimum(2 * margin, lengths))
            halted = bool((reaches > small)[touched].any())
            spread = np.exp(1j * np.arcsin(np.minimum(reaches / lengths, 1.0)) * touched)
            bearings = np.concatenate([(bearings / spread)[near], (bearings * spread)[touched]])
            gaps = np.concatenate([gaps[near], gaps[touched]])
        room = np.maximum(gaps - margin, 0.0) / 2 + _SLIVER
        return cls(position, to_rows(bearings), room, halted)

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
        box = Box(np.minimum(floor.lower, self.position), np.maximum(floor.upper, self.position))
        return Polygon(self.position, self.normals, self.room, repeated(box, waypoints))

    def nearest(self, move: Vector, seconds: float, floor: Box) -> Vector:
        """The point nearest to the end of a move that can be reached in these seconds."""
        room = self.room * (seconds / BRAKING)
        if (self.normals @ move <= room).all():
            return self.position + move
        return replace(self, room=room).as_set(floor, 1).project(self.position + move)

    def speed_limit(self, direction: Vector) -> float:
        """The fastest that the robot may go along this unit vector."""
        closing = self.normals @ direction
        ahead = closing > 1e-6
        return float((self.room[ahead] / closing[ahead]).min(initial=self.slack)) / BRAKING

    def blocks(self, move: Vector, speed: float) -> bool:
        """Whether some wall holds the robot below this speed along the move."""
        return bool((self.normals @ move * (speed * BRAKING) > self.room * math.hypot(*move)).any())
