"""All the obstacles of a scene, and exact distances to them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from ...core.linalg import Vector
from .capsules import CapsuleIndex, Capsules, Points, to_complex
from .shapes import Circle, Shape

_FIRST_REACH = 0.5
_MOST_PAIRS = 1 << 18
"""Of a point and a capsule, in one table of distances."""


class Obstacles:
    """Circles, polygons and occupancy grids that stand still. It is false if there are none.

    >>> obstacles = Obstacles([Circle((0, 0), 1)])
    >>> obstacles.clearance([[3, 0], [0, 0.5]]).tolist()
    [2.0, -0.5]
    """

    def __init__(self, shapes: Sequence[Shape] = ()) -> None:
        self.shapes = tuple(shapes)
        self.discs: tuple[Circle, ...] = ()
        """The temporary obstacles of ``with_discs``."""
        self.fixed = self
        """The same without them."""
        self._index = CapsuleIndex(Capsules.joined(shape.outline for shape in shapes))
        self._solids = [shape for shape in shapes if not isinstance(shape, Circle)]
        self._discs = Capsules.joined([])

    def __bool__(self) -> bool:
        return bool(self.shapes or self.discs)

    def with_discs(self, discs: Sequence[Circle]) -> Obstacles:
        """The fixed obstacles and these, such as stopped robots. It is cheap to call every tick."""
        if not discs:
            return self.fixed
        both = copy(self.fixed)
        both.discs, both._discs = tuple(discs), Capsules.joined(disc.outline for disc in discs)
        return both

    def near(self, point: complex, reach: float) -> Capsules:
        """All of the outlines within ``reach`` of the point, and some more."""
        fixed = self._index.near(point, reach)
        return Capsules.joined([fixed, self._discs]) if self.discs else fixed

    def clearance(self, points: ArrayLike, limit: float = math.inf) -> Vector:
        """The distance from each point to the nearest obstacle, which is negative inside one.

        Distances beyond ``limit`` are given as ``limit``, which is quicker.
        """
        flat = to_complex(points)
        distances = self._to_outlines(flat, limit) if len(flat) else np.empty(0)
        for solid in self._solids:
            distances = np.where(solid.covers(flat), -abs(distances), distances)
        return distances

    def clearance_along(self, start: complex, end: complex, limit: float) -> float:
        """The least clearance, up to ``limit``, on a straight way that starts outside them all."""
        nearby = self.near((start + end) / 2, abs(end - start) / 2 + limit)
        return min(nearby.distance_to_segment(start, end), limit)

    def _to_outlines(self, points: Points, limit: float) -> Vector:
        centre = complex(points[0] + points[-1]) / 2
        spread, reach = float(abs(points - centre).max()), min(_FIRST_REACH, limit)
        while True:
            nearby = self.near(centre, spread + reach)
            if len(points) * len(nearby) > _MOST_PAIRS and len(points) > 1:
                halves = np.array_split(points, 2)
                return np.concatenate([self._to_outlines(half, limit) for half in halves])
            distances = nearby.distances(points[:, None]).min(axis=1, initial=limit)
            complete = len(nearby) == len(self._index.all) + len(self.discs)
            if complete or distances.max() <= reach:
                return np.asarray(distances)
            reach = min(4 * reach, float(distances.max()))
