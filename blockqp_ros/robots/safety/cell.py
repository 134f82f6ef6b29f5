"""The room that a robot may move in: its buffered Voronoi cell.

Each other robot is somewhere in a disc, whose radius grows with the age of its pose. Of the gap
to that disc, less the margin, this robot claims half. If a small disc reaches its body, it may
only move away from every point of that disc, and if a large one does, it halts. So no robot moves
towards another that it might touch. A parked robot's disc does not grow, so it counts as small.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from ...core.linalg import Vector
from ...core.problem.sets import Box, ConvexSet
from ..motion import Body
from .cell_set import CellSet, Wall

Disc: TypeAlias = tuple[float, float, float, bool]
"""Where another robot may be: x, y and a radius, and whether that robot is parked."""

BRAKING = 0.35
"""A wall is approached no faster than would reach it in this many seconds."""
_NEARBY = 1.5
"""Seconds at full speed. A wall that is farther away is left out."""
_SLIVER = 1e-4
"""The least room, so that a cell is never a single point and a robot can slide along a wall."""
_WALLS_WHEN_HALTED = 32
"""A halted robot goes nowhere, so it needs no more. In an outage, every teammate would give two."""


def sight(body: Body) -> float:
    """The distance beyond which a disc gives no wall."""
    return 2 * (_NEARBY * body.max_speed + body.radius)


class SafeCell(NamedTuple):
    """The points p with ``normal·(p − position) ≤ room`` for each wall. It holds the position."""

    position: Vector
    walls: list[Wall]
    halted: bool
    slack: float = math.inf
    """How far the robot may drive in any direction, by its leash."""

    @classmethod
    def around(
        cls, position: Vector, discs: Iterable[Disc], body: Body, delay: float = 0.0
    ) -> SafeCell:
        """The cell of a robot among these discs.

        Even the freshest pose has a disc, of the latency and the links' ``delay``. The margin
        exceeds it, or robots would come so close that they keep halting each other.
        """
        margin = max(body.margin, 1.2 * body.max_speed * (body.latency + delay))
        (east, north), diameter, farthest = position.tolist(), 2 * body.radius, sight(body)
        walls, halted = [], False
        for x, y, reach, parked in discs:
            x, y = x - east, y - north
            length = math.hypot(x, y) or 1e-9
            gap = length - reach - diameter
            if gap < 0:
                halted |= reach > (length if parked else min(2 * margin, length))
                bearing, spread = math.atan2(y, x), math.asin(min(reach / length, 1.0))
                edges = cmath.rect(1, bearing - spread), cmath.rect(1, bearing + spread)
                walls += [(edge.real, edge.imag, _SLIVER) for edge in edges]
                if halted and len(walls) >= _WALLS_WHEN_HALTED:
                    break
            elif length - reach < farthest:
                room = (gap - margin) / 2 if gap > margin else 0.0
                walls.append((x / length, y / length, room + _SLIVER))
        return cls(position, walls, halted)

    def within(self, walls: Iterable[Wall]) -> SafeCell:
        """The part of the cell that is inside these walls too."""
        more = [(x, y, max(room, 0.0) + _SLIVER) for x, y, room in walls]
        return self._replace(walls=self.walls + more)

    def as_set(self, floor: Box, waypoints: int) -> ConvexSet:
        """The first waypoint stays in the cell, and all stay on the floor."""
        return CellSet(self.position, self.walls, floor, waypoints)

    def nearest(self, move: Vector, seconds: float, floor: Box) -> Vector:
        """The point nearest to the end of a move that the walls allow in these seconds."""
        walls = [(x, y, room * seconds / BRAKING) for x, y, room in self.walls]
        return CellSet(self.position, walls, floor, 1).project(self.position + move)

    def speed_limit(self, heading: float) -> float:
        """The fastest that the robot may go in this direction."""
        east, north, free = math.cos(heading), math.sin(heading), self.slack
        for x, y, room in self.walls:
            closing = x * east + y * north
            if closing > 1e-6 and room < free * closing:
                free = room / closing
        return free / BRAKING

    def blocks(self, move: complex, speed: float) -> bool:
        """Whether some wall holds the robot below this speed along the move."""
        return bool(move) and self._replace(slack=math.inf).speed_limit(cmath.phase(move)) < speed
