"""A robot's cell as the set of its block, with a projection that is quick enough for every tick."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...core.linalg import Matrix, Vector
from ...core.problem.polytope import Polytope
from ...core.problem.sets import Box, ConvexSet, Minimizer, Residual

Wall: TypeAlias = tuple[float, float, float]
"""A unit normal's x and y, and the room along it."""

_PARALLEL = 1e-12


class CellSet(ConvexSet):
    """The waypoints on the floor, of which the first is within these walls about ``centre``.

    The floor is stretched to a centre that is off it, so the set is never empty. All that must be
    proved is left to a ``Polytope``, which is built only then.
    """

    def __init__(self, centre: Vector, walls: Sequence[Wall], floor: Box, waypoints: int) -> None:
        self._centre, self._walls, self._floor, self._waypoints = centre, walls, floor, waypoints
        self._x, self._y = x, y = centre.tolist()
        (west, south), (east, north) = floor.lower.tolist(), floor.upper.tolist()
        self._sides = (
            max(east - x, 0.0),
            max(north - y, 0.0),
            max(x - west, 0.0),
            max(y - south, 0.0),
        )

    @property
    def data(self) -> list[Vector]:
        return self._polytope.data

    def project(self, x: Vector) -> Vector:
        east, north, west, south = self._sides
        sides = (1.0, 0.0, east), (0.0, 1.0, north), (-1.0, 0.0, west), (0.0, -1.0, south)
        nearest = x.copy() if self._waypoints == 1 else self._box.project(x)
        move = x.item(0) - self._x, x.item(1) - self._y
        if (allowed := _nearest([*self._walls, *sides], *move)) != move:
            nearest[0], nearest[1] = self._x + allowed[0], self._y + allowed[1]
        elif self._waypoints > 1:
            nearest[:2] = x[:2]
        return nearest

    def minimizer(self, hessian: Matrix) -> Minimizer:
        return self._polytope.minimizer(hessian)

    def farthest(self, x: Vector) -> float:
        east, north, west, south = self._sides
        if self._waypoints > 1:
            return self._box.farthest(x)
        a, b = x.item(0) - self._x, x.item(1) - self._y
        return math.hypot(max(east - a, west + a), max(north - b, south + b)) * (1 + 1e-9)

    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        return self._polytope.residual(x, gradient, gamma)

    @cached_property
    def _box(self) -> Box:
        floor, centre = self._floor, self._centre
        box = Box(np.minimum(floor.lower, centre), np.maximum(floor.upper, centre))
        return repeated(box, self._waypoints)

    @cached_property
    def _polytope(self) -> ConvexSet:
        if not self._walls:
            return self._box
        walls, A = np.array(self._walls), np.zeros((len(self._walls), 2 * self._waypoints))
        A[:, :2] = walls[:, :2]
        return Polytope(A, walls[:, :2] @ self._centre + walls[:, 2], self._box)


def repeated(box: Box, times: int) -> Box:
    """The same box for each of several points."""
    return box if times == 1 else Box(np.tile(box.lower, times), np.tile(box.upper, times))


def _nearest(walls: Sequence[Wall], x: float, y: float) -> tuple[float, float]:
    """The nearest point within walls about the origin.

    They are added one by one. If one cuts off the nearest point so far, the new one lies on it.
    """
    a, b = x, y
    for count, (east, north, room) in enumerate(walls):
        if east * a + north * b <= room:
            continue
        first, last = -math.inf, math.inf
        for other_east, other_north, other_room in walls[:count]:
            slope = other_north * east - other_east * north
            slack = other_room - room * (other_east * east + other_north * north)
            if slope > _PARALLEL:
                last = min(last, slack / slope)
            elif slope < -_PARALLEL:
                first = max(first, slack / slope)
        along = min(max(y * east - x * north, first), last)
        a, b = room * east - along * north, room * north + along * east
    return a, b
