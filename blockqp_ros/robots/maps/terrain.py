"""Where a robot's centre may be, and the search for a way through it on a lattice."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.linalg import Mask, Vector
from ...core.problem.sets import Box
from .capsules import Points, to_rows
from .geometry import Obstacles
from .quadtree import quadtree
from .shapes import Circle

_BLOCK = 32
"""The lattice's clearances are computed and kept in squares of this many nodes a side."""
_MOST_NODES = 1_500_000
"""A wider search thins the lattice out, where that closes no passage."""
_FIRST_BUDGET = 20_000
"""Of squares of one size that are cut. It is enough for about a thousand corners."""
_WALL_TOLL = 2.0
"""A metre at the least clearance costs this many more than one in the open."""
_SPOT_REACHES = 10, 30, 90
"""The search for a spot looks this many radii far, in turn."""
_NO_NODE = -9999
"""SciPy's mark for a node that has no predecessor."""
_STEPS = [(0, 1), (1, -1), (1, 0), (1, 1)]


class _Window(NamedTuple):
    nodes: Points
    clearance: Vector
    free: Mask


class _Search(NamedTuple):
    window: _Window
    path: list[int] | None
    """The nodes of the cheapest way, if there is one."""
    enclosed: bool = False
    """Whether it is known that no wider window has one."""


class Terrain:
    """The points of the floor that are at least ``radius`` from every obstacle.

    Robots of one size may share one, and with it all that it has computed.
    """

    def __init__(self, obstacles: Obstacles, floor: Box, radius: float) -> None:
        self.obstacles, self.floor, self.radius = obstacles, floor, radius
        self.comfort = 2 * radius
        """The clearance that a way keeps where there is room for it."""
        self.pitch = radius / 3
        """Of the lattice. A passage that leaves a robot less play than this may be missed."""
        self._blocks: dict[tuple[int, int], Vector] = {}

    def with_discs(self, discs: list[Circle]) -> Terrain:
        """The same with temporary obstacles, such as stopped robots. This is cheap."""
        other = copy(self)
        other.obstacles = self.obstacles.with_discs(discs)
        return other

    def on_floor(self, point: complex) -> complex:
        """The nearest point of the floor."""
        (west, south), (east, north) = self.floor.lower.tolist(), self.floor.upper.tolist()
        return complex(min(max(point.real, west), east), min(max(point.imag, south), north))

    def clearance(self, start: complex, end: complex | None = None) -> float:
        """Of a point, or the least on the straight way from it to another, up to ``comfort``."""
        if end is None:
            return float(self.obstacles.clearance((start.real, start.imag), self.comfort)[0])
        return self.obstacles.clearance_along(start, end, self.comfort)

    def way(self, start: complex, goal: complex) -> list[complex] | None:
        """The corners of a short way between two points, or ``None`` if there is no way."""
        ends = min(self.clearance(start), self.clearance(goal))
        if ends > 0 and self.clearance(start, goal) >= max(ends - 1e-9, 0.9 * self.radius):
            return []
        pad, direct = 6 * self.radius, abs(goal - start)
        while True:
            lower = np.minimum(*to_rows([start, goal])) - pad
            upper = np.maximum(*to_rows([start, goal])) + pad
            area = Box(self.floor.project(lower), self.floor.project(upper))
            wide = np.prod((area.upper - area.lower) / self.pitch + _BLOCK) > _MOST_NODES
            search = self._search_widely if wide else self._search
            window, path, enclosed = search(area, start, goal)
            whole = (lower <= self.floor.lower).all() and (upper >= self.floor.upper).all()
            if path is None and (whole or enclosed):
                return None
            if path is None:
                pad *= 3
                continue
            # A way that leaves the window is at least this long. The lattice adds up to 8%.
            length = float(abs(np.diff(window.nodes.flat[path])).sum()) / 1.08
            if whole or length <= math.hypot(direct, 2 * pad):
                points = [start, *window.nodes.flat[path].tolist(), goal]
                gaps = [self.clearance(start), *window.clearance.flat[path], self.clearance(goal)]
                return self._straightened(points, np.array(gaps))
            pad = 0.55 * math.sqrt(length**2 - direct**2)

    def best_spot(self, start: complex, cost: Callable[[Points], Vector]) -> complex | None:
        """The spot nearby with the least sum of its cost and the way to it, if any is finite."""
        from scipy.sparse.csgraph import dijkstra

        for pad in self.radius * np.array(_SPOT_REACHES):
            window = self._window(to_rows(start) - pad, to_rows(start) + pad)
            if (first := self._entry(window, start)) is None:
                return None
            graph = _graph(np.where(window.free, self._tolls(window.clearance), math.inf))
            ways = self.pitch * dijkstra(graph, directed=False, indices=first)
            roomy = np.flatnonzero(np.isfinite(ways) & (window.clearance.ravel() > self.radius))
            spots = window.nodes.flat[roomy]
            totals = ways[roomy] + cost(spots)
            if totals.min(initial=math.inf) < math.inf:
                return complex(spots[totals.argmin()])
            if abs(to_rows(spots - start)).max(initial=0.0) < pad - 3 * self.pitch:
                break  # the robot is shut in
        return None

    def _tolls(self, clearance: Vector) -> Vector:
        """What a unit of length costs at each node."""
        crowding = np.maximum(self.comfort - clearance, 0.0) / (self.comfort - self.radius)
        return np.asarray(1 + _WALL_TOLL * crowding**2)

    def _window(self, lower: Vector, upper: Vector) -> _Window:
        """The lattice in this rectangle, as far as it is on the floor."""
        lower, upper, pitch = self.floor.project(lower), self.floor.project(upper), self.pitch
        (i0, j0), (i1, j1) = (np.floor([lower, upper] / np.array(pitch)).astype(int)).tolist()
        columns, rows = range(i0 // _BLOCK, i1 // _BLOCK + 1), range(j0 // _BLOCK, j1 // _BLOCK + 1)
        blocks = np.block([[self._block(i, j) for i in columns] for j in rows])
        clearance = blocks[j0 % _BLOCK :, i0 % _BLOCK :][: j1 - j0 + 1, : i1 - i0 + 1]
        nodes = pitch * (np.arange(i0, i1 + 1) + 1j * np.arange(j0, j1 + 1)[:, None])
        for disc in self.obstacles.discs:
            clearance = np.minimum(clearance, abs(nodes - complex(*disc.center)) - disc.radius)
        free = clearance >= self.radius - 1e-9
        free &= (nodes.real >= self.floor.lower[0]) & (nodes.imag >= self.floor.lower[1])
        return _Window(nodes, clearance, free)

    def _block(self, i: int, j: int) -> Vector:
        if (i, j) not in self._blocks:
            steps = np.arange(_BLOCK)
            nodes = self.pitch * (_BLOCK * complex(i, j) + steps + 1j * steps[:, None])
            gaps = self.obstacles.fixed.clearance(to_rows(nodes), self.comfort)
            self._blocks[i, j] = gaps.reshape(_BLOCK, _BLOCK)
        return self._blocks[i, j]

    def _entry(self, window: _Window, point: complex) -> int | None:
        """The nearest free node that a robot at this point can drive straight to."""
        gap = self.clearance(point)
        distances = np.where(window.free, abs(window.nodes - point), math.inf).ravel()
        close = np.flatnonzero(distances < self.comfort + 2 * self.pitch)
        for node in close[np.argsort(distances[close])][:24].tolist():
            if gap > 0 and self.clearance(point, window.nodes.flat[node]) > 0.8 * min(
                gap, self.radius
            ):
                return int(node)
        return None

    def _search(self, area: Box, start: complex, goal: complex) -> _Search:
        """On the whole lattice, whose clearances are kept from one search to the next."""
        from scipy.ndimage import label

        window = self._window(area.lower, area.upper)
        first, last = self._entry(window, start), self._entry(window, goal)
        if first is None or last is None:
            return _Search(window, None, enclosed=True)
        rooms = label(window.free, np.ones((3, 3)))[0]
        if rooms.flat[first] != rooms.flat[last]:
            rim = np.concatenate([rooms[:2], rooms[-1:], rooms[:, :2], rooms[:, -1:]], axis=None)
            return _Search(window, None, not (rooms.flat[first] in rim and rooms.flat[last] in rim))

        tolls = np.where(rooms == rooms.flat[first], self._tolls(window.clearance), math.inf)
        return _Search(window, _cheapest(_graph(tolls), first, last))

    def _search_widely(self, area: Box, start: complex, goal: complex) -> _Search:
        """On the thinned lattice. A cluttered one is refined only until it has a way."""
        ends, budget = np.array([start, goal]), _FIRST_BUDGET
        while True:
            tree = quadtree(self.obstacles, area, self.radius, self.pitch, ends, budget)
            count, (a, b) = len(tree.nodes), tree.edges.T
            window = _Window(tree.nodes, tree.clearance, np.ones(count, bool))
            first, last = self._entry(window, start), self._entry(window, goal)
            if first is None or last is None:
                return _Search(window, None, enclosed=True)
            tolls = self._tolls(tree.clearance)[tree.edges].mean(axis=1)
            costs = abs(tree.nodes[a] - tree.nodes[b]) * tolls
            path = _cheapest(sparse.csr_matrix((costs, (a, b)), (count, count)), first, last)
            if path is not None or tree.complete:
                return _Search(window, path)
            budget *= 4

    def _straightened(self, points: list[complex], gaps: Vector) -> list[complex]:
        """The corners that are left by shortcuts with as much clearance as what they replace."""
        corners, here, last = [], 0, len(points) - 1
        while here < last:
            seen, hidden, trial = here + 1, last + 1, last
            while hidden - seen > 1:
                wanted = gaps[here : trial + 1].min() - self.pitch / 10
                if self.clearance(points[here], points[trial]) >= max(wanted, 1e-9):
                    seen = trial
                else:
                    hidden = trial
                trial = (seen + hidden) // 2
            corners.append(points[here := seen])
        return corners[:-1]


def _cheapest(graph: sparse.csr_matrix, first: int, last: int) -> list[int] | None:
    """The nodes of the cheapest way between two, if they are connected."""
    from scipy.sparse.csgraph import dijkstra

    towards_last = dijkstra(graph, directed=False, indices=last, return_predecessors=True)[1]
    path = [first]
    while path[-1] not in (last, _NO_NODE):
        path.append(int(towards_last[path[-1]]))
    return path if path[-1] == last else None


def _graph(tolls: Vector) -> sparse.csr_matrix:
    """Joins each node to its eight neighbours, at their mean toll for each unit of length."""
    height, width = tolls.shape
    padded = np.pad(tolls, 1, constant_values=math.inf)
    costs = np.stack(
        [
            (tolls + padded[1 + j :, 1 + i :][:height, :width]).ravel() * math.hypot(i, j) / 2
            for j, i in _STEPS
        ],
        axis=1,
    )
    usable = costs < math.inf
    targets = np.arange(tolls.size)[:, None] + [j * width + i for j, i in _STEPS]
    starts = np.concatenate([[0], np.cumsum(usable.sum(axis=1))])
    return sparse.csr_matrix((costs[usable], targets[usable], starts), (tolls.size, tolls.size))
