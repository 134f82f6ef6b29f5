"""Formations as offsets from the goal, and the graphs that hold them together."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations, pairwise

import numpy as np
from scipy import sparse

from ..core.linalg import Vector

Edges = list[tuple[int, int]]


def _line(count: int) -> Vector:
    """Abreast, from left to right when facing +x."""
    return np.column_stack([np.zeros(count), (count - 1) / 2 - np.arange(count)])


def _circle(count: int) -> Vector:
    angles = math.tau * np.arange(count) / count
    radius = 0.5 / math.sin(math.pi / count) if count > 1 else 0.0
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles)])


def _wedge(count: int) -> Vector:
    """The first robot at the tip, and the others behind it, left and right in turn."""
    ranks, sides = (np.arange(count) + 1) // 2, np.where(np.arange(count) % 2, 1, -1)
    return np.column_stack([-ranks * math.cos(math.pi / 5), ranks * sides * math.sin(math.pi / 5)])


def _grid(count: int) -> Vector:
    ranks, files = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    return np.column_stack([ranks.max() / 2 - ranks, files.max() / 2 - files])


SHAPES: dict[str, Callable[[int], Vector]] = {
    "line": _line,
    "circle": _circle,
    "wedge": _wedge,
    "grid": _grid,
}
"""Each robot's offset, with nearest neighbours one unit apart."""


def distances(points: Vector) -> Vector:
    """Between every two points, and infinite from a point to itself."""
    table = np.linalg.norm(points[:, None] - points[None], axis=2)
    return np.asarray(table + np.diag(np.full(len(points), math.inf)))


def _chain(offsets: Vector) -> Edges:
    return list(pairwise(range(len(offsets))))


def _ring(offsets: Vector) -> Edges:
    return _chain(offsets) + [(0, len(offsets) - 1)] * (len(offsets) > 2)


def _nearest(offsets: Vector) -> Edges:
    """All pairs within the shortest radio range that connects the formation, and a quarter more."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    table = distances(offsets)
    reach = minimum_spanning_tree(sparse.csr_matrix(np.where(table < math.inf, table, 0))).max()
    return [(i, j) for i, j in np.argwhere(table <= 1.25 * reach).tolist() if i < j]


GRAPHS: dict[str, Callable[[Vector], Edges]] = {
    "nearest": _nearest,
    "chain": _chain,
    "ring": _ring,
    "star": lambda offsets: [(0, other) for other in range(1, len(offsets))],
    "complete": lambda offsets: list(combinations(range(len(offsets)), 2)),
}
