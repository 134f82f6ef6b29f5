"""The kinds of obstacle. Each has an outline, and tells which points it covers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.linalg import Mask, Vector
from ...core.problem.sets import Box
from ..motion import Pose
from .capsules import Capsules, Points, to_complex, to_rows


@dataclass(frozen=True)
class Circle:
    """A disc."""

    center: tuple[float, float]
    radius: float

    @cached_property
    def outline(self) -> Capsules:
        center = to_complex(self.center)
        return Capsules(center, center, np.array([self.radius]))

    def covers(self, points: Points) -> Mask:
        return np.asarray(abs(points - complex(*self.center)) < self.radius)


@dataclass(frozen=True, eq=False)
class Polygon:
    """The inside of a ring of corners, which may run either way and need not be convex."""

    corners: Vector

    @cached_property
    def outline(self) -> Capsules:
        corners = to_complex(self.corners)
        return Capsules(corners, np.roll(corners, -1), np.zeros(len(corners)))

    def covers(self, points: Points) -> Mask:
        """A point is inside if a ray from it towards +x crosses an odd number of edges."""
        a, b = self.outline.starts - points[:, None], self.outline.ends - points[:, None]
        rising = b.imag > 0
        crossed = ((a.imag > 0) != rising) & (((a.conj() * b).imag > 0) == rising)
        return np.asarray(crossed.sum(axis=1) % 2 == 1)


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """A map of square cells. All that is not a free cell is an obstacle, also beyond its edge."""

    free: Mask
    """By row and column. Rows run along the origin's y axis, and columns along its x axis."""
    resolution: float
    origin: Pose
    """The outer corner of the cell in row 0 and column 0."""

    def to_world(self, cells: Points) -> Points:
        """Where the points column + i·row lie."""
        return complex(self.origin.x, self.origin.y) + cells * self._step

    def to_cells(self, points: Points) -> Points:
        """The column + i·row of points in the world, with their fractions."""
        return (points - complex(self.origin.x, self.origin.y)) / self._step

    @cached_property
    def outline(self) -> Capsules:
        """The borders of the free cells, with each straight run as one segment."""
        free = self._padded
        y, left, right = runs(free[1:, 1:-1] != free[:-1, 1:-1])
        x, low, high = runs((free[1:-1, 1:] != free[1:-1, :-1]).T)
        starts = np.concatenate([left + 1j * y, x + 1j * low])
        ends = np.concatenate([right + 1j * y, x + 1j * high])
        return Capsules(self.to_world(starts), self.to_world(ends), np.zeros(len(starts)))

    @property
    def bounds(self) -> Box:
        """The least rectangle along the world's axes that holds the free cells."""
        corners = to_rows(np.concatenate([self.outline.starts, self.outline.ends]))
        return Box(corners.min(axis=0), corners.max(axis=0))

    def covers(self, points: Points) -> Mask:
        cells = self.to_cells(points) + (1 + 1j)
        height, width = self._padded.shape
        rows = np.minimum(np.maximum(cells.imag, 0), height - 1).astype(int)
        columns = np.minimum(np.maximum(cells.real, 0), width - 1).astype(int)
        return np.asarray(~self._padded[rows, columns])

    @cached_property
    def _step(self) -> complex:
        return complex(self.resolution * np.exp(1j * self.origin.yaw))

    @cached_property
    def _padded(self) -> Mask:
        return np.pad(self.free, 1)


def runs(table: Mask) -> tuple[Vector, Vector, Vector]:
    """The row, first column and column after the last of each run of true entries."""
    rows, columns = np.nonzero(np.diff(np.pad(table, ((0, 0), (1, 1))), axis=1))
    return rows[::2].astype(float), columns[::2].astype(float), columns[1::2].astype(float)


Shape = Circle | Polygon | OccupancyGrid
