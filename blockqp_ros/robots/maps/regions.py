"""Convex regions in which a round robot touches no obstacle, as linear constraints.

The nearest piece of outline gives a half-plane, whose edge is the tangent there, moved in by the
robot's radius. Every piece that lies wholly behind that tangent is then out of reach, and the
nearest of the rest gives the next half-plane. A square about the point keeps the robot from the
pieces that are left. So no point of the region is within the radius of any outline, and as the
region is convex and holds a point outside the obstacles, all of it is outside them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.linalg import Vector
from .capsules import to_complex, to_rows
from .geometry import Obstacles

_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
_ROUNDING = 1e-9


class Regions(NamedTuple):
    """One region about each of some points. The shapes of the arrays never vary.

    Region k holds the x with ``normals[k] @ (x − points[k]) ≤ room[k]`` and
    ``|x − points[k]| ≤ half_width[k]`` along both axes. It always holds its point.
    """

    points: Vector
    normals: Vector
    """Unit vectors, by point, half-plane and axis."""
    room: Vector
    """By point and half-plane. One that is not needed has so much that it misses the square."""
    half_width: Vector

    def half_planes(self, k: int = 0) -> tuple[Vector, Vector]:
        """The normals and room of region k, with the sides of its square among them."""
        cutting = self.room[k] < math.sqrt(2) * self.half_width[k]
        normals = np.concatenate([self.normals[k, cutting], _AXES])
        return normals, np.concatenate([self.room[k, cutting], np.full(4, self.half_width[k])])


def free_regions(
    obstacles: Obstacles, points: ArrayLike, radius: float, reach: float = 0.5, planes: int = 5
) -> Regions:
    """About each point, a convex region in which a disc of this radius touches no obstacle.

    Args:
        obstacles: What to keep off.
        points: One ``[x, y]`` or several, such as those of a route. None may be inside an
            obstacle. One that is nearer than ``radius`` gets a region that leads no nearer.
        radius: Of the robot, with its margin.
        reach: The half-width of a region where nothing is in the way.
        planes: The number of half-planes. Where they do not suffice, the square is smaller.
    """
    seeds = to_complex(points)
    count, horizon = len(seeds), math.sqrt(2) * reach + radius
    normals, room = np.ones((planes, count), complex), np.full((planes, count), 2.0 * reach)
    left = np.full(count, horizon)
    centre = complex(seeds[0] + seeds[-1]) / 2
    spread = float(abs(seeds - centre).max())
    nearby = obstacles.near(centre, spread + horizon)
    if count > 1:
        nearby = nearby[nearby.distances(centre) < spread + horizon]

    if len(nearby):
        column, each = seeds[:, None], np.arange(count)
        towards = nearby.towards(column)
        distances = abs(towards) - nearby.radii
        starts, ends = nearby.starts - column, nearby.ends - column
        for plane in range(planes):
            nearest = distances.argmin(axis=1)
            gap = distances[each, nearest]
            if gap.min() >= horizon:
                break
            normals[plane] = np.exp(1j * np.angle(towards[each, nearest]))
            room[plane] = np.where(gap < horizon, np.maximum(gap - radius, 0.0), 2.0 * reach)
            turn = normals[plane, :, None].conj()
            depths = np.minimum((starts * turn).real, (ends * turn).real) - nearby.radii
            distances[depths >= gap[:, None] - _ROUNDING] = math.inf
        left = distances.min(axis=1, initial=horizon)
    half_width = np.maximum(left - radius, 0.0) / math.sqrt(2)
    return Regions(to_rows(seeds), to_rows(normals.T), room.T, half_width)
