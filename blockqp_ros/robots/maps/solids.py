"""Obstacles as a few upright boxes and cylinders, which a physics engine can take."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.linalg import Mask, Vector
from .capsules import to_complex
from .geometry import Obstacles
from .shapes import Circle, OccupancyGrid, Polygon

_WALL = 0.01
"""The thickness of the walls that stand along the inside of a polygon's edges."""
_WALL_CELLS = 4
"""The most cells by which a map's boxes reach into its obstacles."""


class Solid(NamedTuple):
    """The footprint of a box or a cylinder. Its length lies along ``yaw``."""

    center: complex
    yaw: float
    length: float
    width: float
    round: bool = False


def solids(obstacles: Obstacles, starts: Vector) -> list[Solid]:
    """Bodies with the obstacles' outlines, as robots that set out from ``starts`` can meet them."""
    found: list[Solid] = []
    for shape in obstacles.shapes:
        if isinstance(shape, Circle):
            found.append(Solid(complex(*shape.center), 0, 2 * shape.radius, 2 * shape.radius, True))
        elif isinstance(shape, Polygon):
            found += _polygon(shape)
        else:
            found += _grid(shape, starts)
    return found


def _polygon(polygon: Polygon) -> Iterator[Solid]:
    corners = to_complex(polygon.corners)
    spokes = corners - corners[0]
    if (spokes.conj() * np.roll(spokes, -1)).imag.sum() < 0:  # clockwise
        corners = corners[::-1]
    edges = np.roll(corners, -1) - corners
    if len(edges) == 4 and np.allclose(np.angle(np.roll(edges, -1) / edges), np.pi / 2):
        yield Solid(corners.mean(), cmath.phase(edges[0]), abs(edges[0]), abs(edges[1]))
        return
    for corner, edge in zip(corners.tolist(), edges.tolist(), strict=True):
        inwards = 1j * edge / abs(edge)
        yield Solid(corner + (edge + inwards * _WALL) / 2, cmath.phase(edge), abs(edge), _WALL)


def _grid(grid: OccupancyGrid, starts: Vector) -> Iterator[Solid]:
    """Covers the cells that border the robots' rooms with rectangles, which may overlap."""
    from scipy.ndimage import binary_dilation, label

    rooms = label(grid.free)[0]
    cells = grid.to_cells(to_complex(starts))
    floor = np.isin(rooms, rooms[cells.imag.astype(int), cells.real.astype(int)]) & grid.free
    floor = np.pad(floor, _WALL_CELLS + 1)
    walls = binary_dilation(floor, np.ones((3, 3)), _WALL_CELLS) & ~floor
    bare = binary_dilation(floor) & ~floor
    for row, column in np.argwhere(bare).tolist():
        if bare[row, column]:
            choices = _rectangle(walls, row, column), _rectangle(walls.T, column, row)[::-1]
            rows, columns = max(choices, key=lambda choice: int(bare[choice].sum()))
            bare[rows, columns] = False
            low, high = complex(columns.start, rows.start), complex(columns.stop, rows.stop)
            center = grid.to_world(np.array((low + high) / 2 - (_WALL_CELLS + 1) * (1 + 1j)))
            size = (high - low) * grid.resolution
            yield Solid(complex(center), grid.origin.yaw, size.real, size.imag)


def _rectangle(walls: Mask, row: int, column: int) -> tuple[slice, slice]:
    """The rectangle of walls that grows from a cell, first along its row."""
    columns = _run(walls[row], column)
    return _run(np.asarray(walls[:, columns].all(axis=1)), row), columns


def _run(line: Mask, index: int) -> slice:
    return slice(index - int(line[index::-1].argmin()) + 1, index + int(line[index:].argmin()))
