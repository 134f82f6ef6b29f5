"""The ways in which one robot can be in the way of another's route."""

from __future__ import annotations

import math

import numpy as np

from ...core.linalg import Vector
from ..maps.capsules import Capsules, Points, to_complex, to_rows
from ..maps.router import Route
from ..maps.terrain import Terrain
from ..motion import Body

_AHEAD = 3.0
"""Spacings along a route that count as soon."""
_FARTHEST = 60.0
"""Spacings along a route beyond which nothing counts."""
_RING = np.exp(1j * math.tau * np.arange(24) / 24)


class Conflicts:
    """Tests of routes, each of which is a polyline from a robot to where it is going."""

    def __init__(self, body: Body) -> None:
        self._body = body

    def stands_on(self, spot: complex, path: Points, *, soon: bool = False) -> bool:
        """Whether a robot at this spot would be ahead of one that sets out on the path."""
        gaps = abs(self._marks(path, _AHEAD if soon else _FARTHEST) - spot)
        return bool(gaps.argmin() > 0 and gaps.min() < 1.1 * self._body.personal_space)

    def head_on(self, terrain: Terrain, own: Points, other: Points) -> bool:
        """Whether one path soon runs against the other, with a wall beside it."""
        mine, theirs = self._marks(own, _AHEAD), self._marks(other)
        close = abs(mine[1:, None] - theirs[1:]) < self._body.personal_space
        against = abs(np.angle(np.diff(mine)[:, None] * np.diff(theirs).conj())) > 2.0
        meetings = to_rows(mine[1:][(close & against).any(axis=1)])
        gaps = terrain.obstacles.clearance(meetings, terrain.comfort)
        return bool((gaps < terrain.comfort).any())

    def cuts_in(self, own: Points, other: Points) -> bool:
        """Whether a robot would get to some point of the other's path before the other does."""
        close = abs(self._marks(own)[:, None] - self._marks(other)) < self._body.personal_space
        close[-1, -1] = False
        return bool(np.triu(close).any())

    def is_tight(self, terrain: Terrain, spot: complex) -> bool:
        """Whether no robot can drive round one that stands here."""
        ring = to_rows(spot + self._body.personal_space * _RING)
        free = terrain.obstacles.clearance(ring, terrain.comfort) >= terrain.radius
        free &= ((ring >= terrain.floor.lower) & (ring <= terrain.floor.upper)).all(axis=1)
        return bool((free != np.roll(free, 1)).sum() > 2 or free.mean() < 0.25)

    def shuts_out(self, terrain: Terrain, own: Points, other: Points) -> bool:
        """Whether one path ends in a tight spot that the other must pass, and not the reverse."""
        one_way = self.stands_on(own[-1], other) and not self.stands_on(other[-1], own)
        return one_way and self.is_tight(terrain, own[-1])

    def _marks(self, path: Points, spacings: float = _FARTHEST) -> Points:
        """Points half a radius apart along a path's first so many spacings."""
        route, step = Route(path, True), self._body.radius / 2
        length = min(route.length, spacings * self._body.spacing)
        return to_complex(route.at(np.arange(0, length + step, step)))


def distances_to(path: Points, points: Points) -> Vector:
    """From each point to a polyline."""
    legs = Capsules(path, np.append(path[1:], path[-1]), np.zeros(len(path)))
    return np.asarray(legs.distances(points[:, None]).min(axis=1))
