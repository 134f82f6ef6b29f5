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

_BATCH = 1 << 14
"""So many distances are computed at once."""
_QUARTERS = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 4


class Quadtree(NamedTuple):
    """Nodes that keep the radius from every outline. Some may lie within an obstacle, cut off."""

    nodes: Points
    clearance: Vector
    """Up to twice the radius."""
    edges: NDArray[np.intp]
    """The pairs of nodes whose squares touch."""
    complete: bool
    """If not, the budget ran out, and narrow passages may be closed."""


def quadtree(
    obstacles: Obstacles, area: Box, radius: float, pitch: float, ends: Points, budget: int
) -> Quadtree:
    """The lattice on a rectangle. It has the finest ``pitch`` about the ``ends`` of a way, too.

    If more than ``budget`` squares of one size should be cut, only those about the ends are.
    """
    from scipy.spatial import cKDTree

    size = area.upper - area.lower
    side = pitch * 2 ** math.ceil(math.log2(size.max() / pitch + 1))
    centres = to_complex(area.lower + side / 2)
    # Each wall is paired with each square that it comes near, and quarters inherit the pairs.
    outlines = obstacles.near(centres[0], 2 * (side + radius))
    walls, squares = np.arange(len(outlines)), np.zeros(len(outlines), int)
    tips = cKDTree(to_rows(np.concatenate([outlines.starts, outlines.ends])))
    sides, leaves, clearances, complete = [], [], [], True
    while len(centres):
        corner = side / math.sqrt(2)
        reach, distances = radius + 2 * corner, np.empty(len(walls))
        for first in range(0, len(walls), _BATCH):
            some = slice(first, first + _BATCH)
            distances[some] = outlines[walls[some]].distances(centres[squares[some]])
        gaps = np.full(len(centres), radius + reach)
        np.minimum.at(gaps, squares, distances)
        near = distances < np.minimum(gaps[squares] + 2 * corner, radius + reach)
        walls, squares, distances = walls[near], squares[near], distances[near]
        outside = abs(to_rows(centres - _nearest_in(area, centres))).max(axis=1)
        if side < 1.5 * pitch:
            cut, kept = np.zeros(len(centres), bool), (gaps >= radius - 1e-9) & (outside == 0)
        else:
            useful = (outside < side / 2) & (gaps + corner >= radius)
            at_ends = abs(centres[:, None] - ends).min(axis=1) < 2 * radius + 2 * corner
            to_tips = tips.query(to_rows(centres), distance_upper_bound=reach + corner)[0]
            cut = useful & (at_ends | np.isfinite(to_tips))
            close = (distances < reach) & useful[squares]
            plain = np.flatnonzero(close & ~cut[squares] & complete)
            plain = plain[np.argsort(squares[plain])]  # neighbours together are quicker to probe
            beside = centres[squares[plain]]
            narrow = _in_corridor(
                obstacles, area, outlines[walls[plain]], beside, radius, reach + corner
            )
            cut[squares[plain[narrow]]] = True
            if not complete or np.count_nonzero(cut) > budget:
                cut, complete = useful & at_ends, False
            kept = useful & ~cut & (gaps >= radius + corner)
        sides.append(side)
        leaves.append(centres[kept])
        clearances.append(gaps[kept])

        inherited = np.flatnonzero(cut[squares])
        first_quarter = 4 * (np.cumsum(cut) - 1)[squares[inherited]]
        walls, squares = walls[inherited].repeat(4), (first_quarter[:, None] + range(4)).ravel()
        centres, side = (centres[cut, None] + side * _QUARTERS).ravel(), side / 2
    clearance = np.minimum(np.concatenate(clearances), 2 * radius)
    nodes = _nearest_in(area, np.concatenate(leaves))
    return Quadtree(nodes, clearance, _touching(sides, leaves), complete)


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
