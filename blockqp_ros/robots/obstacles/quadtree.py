"""A lattice for a wide floor: fine at corners and in narrow places, and coarse everywhere else.

A square is cut in four until it lies well clear of the obstacles, or has the finest size. Its
centre is then a node. A square that only a straight wall runs through is left out instead, if each
side of that wall is either wide open or too narrow for a robot, since no way needs it. So a door is
found in a wall of any length, and the work grows with the corners and corridors, not with the area.
"""

from __future__ import annotations

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.linalg import Mask, Vector
from ...core.problem.sets import Box
from .capsules import Capsules, Points, to_complex, to_rows
from .geometry import Obstacles

_QUARTERS = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 4


class Quadtree(NamedTuple):
    """Nodes that keep the radius from every outline. Some may lie within an obstacle, cut off."""

    nodes: Points
    clearance: Vector
    """Up to twice the radius."""
    edges: NDArray[np.intp]
    """The pairs of nodes whose squares touch."""


def quadtree(
    obstacles: Obstacles, area: Box, radius: float, pitch: float, ends: Points
) -> Quadtree:
    """The lattice on a rectangle. It has the finest ``pitch`` about the ``ends`` of a way, too."""
    size = area.upper - area.lower
    side = pitch * 2 ** math.ceil(math.log2(size.max() / pitch + 1))
    centres = to_complex(area.lower + side / 2)
    # Each wall is paired with each square that it comes near, and quarters inherit the pairs.
    walls = obstacles.near(centres[0], 2 * (side + radius))
    squares = np.zeros(len(walls), int)
    sides, leaves, clearances = [], [], []
    while len(centres):
        corner = side / math.sqrt(2)
        reach, distances = radius + 2 * corner, walls.distances(centres[squares])
        near = distances < radius + reach
        walls, squares, distances = walls[near], squares[near], distances[near]
        gaps = np.full(len(centres), radius + reach)
        np.minimum.at(gaps, squares, distances)
        outside = abs(to_rows(centres - _nearest_in(area, centres))).max(axis=1)
        if side < 1.5 * pitch:
            cut, kept = np.zeros(len(centres), bool), (gaps >= radius - 1e-9) & (outside == 0)
        else:
            useful = (outside < side / 2) & (gaps + corner >= radius)
            cut = abs(centres[:, None] - ends).min(axis=1) < 2 * radius + 2 * corner
            close = (distances < reach) & useful[squares]
            tips = np.minimum(*abs(np.array([walls.starts, walls.ends]) - centres[squares]))
            cut[squares[close & (tips < reach + corner)]] = True
            close &= ~cut[squares]
            beside = centres[squares[close]]
            narrow = _in_corridor(obstacles, area, walls[close], beside, radius, reach + corner)
            cut[squares[close][narrow]] = True
            cut &= useful
            kept = useful & ~cut & (gaps >= radius + corner)
        sides.append(side)
        leaves.append(centres[kept])
        clearances.append(gaps[kept])

        inherited = np.flatnonzero(cut[squares])
        first_quarter = 4 * (np.cumsum(cut) - 1)[squares[inherited]]
        walls, squares = walls[inherited.repeat(4)], (first_quarter[:, None] + range(4)).ravel()
        centres, side = (centres[cut, None] + side * _QUARTERS).ravel(), side / 2
    clearance = np.minimum(np.concatenate(clearances), 2 * radius)
    return Quadtree(_nearest_in(area, np.concatenate(leaves)), clearance, _touching(sides, leaves))


def _in_corridor(
    obstacles: Obstacles, area: Box, walls: Capsules, points: Points, radius: float, wide: float
) -> Mask:
    """Whether a side of each wall has room, by its point, for a robot but not for a wide disc."""
    towards = walls.towards(points)
    spans = walls.ends - walls.starts
    normals = np.exp(1j * np.angle(np.where(spans == 0, towards, 1j * spans)))

    def fits(size: float, side: int) -> Mask:
        centres = points + towards + side * normals * (walls.radii + size)
        clear = obstacles.clearance(to_rows(centres), size) > 0.99 * size
        return np.asarray(clear & (centres == _nearest_in(area, centres)))

    return (fits(radius, 1) & ~fits(wide, 1)) | (fits(radius, -1) & ~fits(wide, -1))


def _nearest_in(area: Box, points: Points) -> Points:
    return to_complex(np.clip(to_rows(points), area.lower, area.upper))


def _touching(sides: list[float], leaves: list[Points]) -> NDArray[np.intp]:
    """The pairs of squares that share an edge or a corner, from their centres by size."""
    from scipy.spatial import cKDTree

    firsts = np.cumsum([0, *map(len, leaves)])
    trees = {k: cKDTree(to_rows(centres)) for k, centres in enumerate(leaves) if len(centres)}
    edges = [np.empty((0, 2), np.intp)]
    for a, b in combinations_with_replacement(trees, 2):
        apart = sides[a] / 2 + 0.6 * sides[b]
        found = trees[a].sparse_distance_matrix(trees[b], apart, math.inf, output_type="ndarray")
        pairs = np.column_stack([found["i"] + firsts[a], found["j"] + firsts[b]])
        edges.append(pairs[pairs[:, 0] < pairs[:, 1]])
    return np.concatenate(edges)
