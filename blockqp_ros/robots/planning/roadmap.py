"""A coarse graph of the floor about a jam, and a joint search for the moves that clear it.

Robots stand on nodes, and move along edges one at a time, like the tiles of a sliding puzzle.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path

from ..maps.capsules import Points, to_rows
from ..maps.terrain import Terrain
from .conflicts import distances_to

_APART = 1.13
"""Personal spaces between two nodes, at least. An edge is at most twice as long."""
_MOST_NODES = 60
_GREED = 1.5
"""The weight of A*'s estimate. A plan is at most this many times as long as the shortest."""
_SLICE, _SLICES = 300, 100
"""The states that are expanded between two pauses of a search, and the pauses until it gives up."""

Layout = tuple[int, ...]
"""Each robot's node."""


class Move(NamedTuple):
    """One robot goes along one edge."""

    member: int
    ends: tuple[int, int]
    swept: frozenset[int]
    """The nodes that no other robot may be on meanwhile."""


class Roadmap:
    """Its first nodes are the places. The rest lie where there is most room, as at junctions.

    Args:
        space: The closest that two robots' centres come.
        reach: How far from the first place the nodes may be.
    """

    def __init__(
        self, terrain: Terrain, positions: Points, places: Points, space: float, reach: float
    ) -> None:
        self.pitch = _APART * space
        spots = _spread(terrain, places, self.pitch, reach)
        nearness = abs(spots[:, None] - np.append(positions, places)).min(axis=1)
        self.nodes = nodes = np.append(places, spots[np.argsort(nearness)])[:_MOST_NODES]
        self._edges: list[dict[int, frozenset[int]]] = [{} for _ in nodes]
        self._lengths = np.zeros((len(nodes), len(nodes)))
        for (i, a), (j, b) in combinations(enumerate(nodes.tolist()), 2):
            if abs(a - b) <= 2 * self.pitch and terrain.clearance(a, b) >= 0.9 * terrain.radius:
                swept = np.flatnonzero(distances_to(np.array([a, b]), nodes) < space)
                self._edges[i][j] = self._edges[j][i] = frozenset(swept.tolist())
                self._lengths[i, j] = self._lengths[j, i] = abs(a - b)

        # The least sum of squares keeps the order of a queue.
        costs = abs(positions[:, None] - nodes) ** 2
        for robot, node in np.argwhere(costs < (2 * self.pitch) ** 2):
            if terrain.clearance(complex(positions[robot]), complex(nodes[node])) <= 0:
                costs[robot, node] += reach**2
        self.start: Layout = tuple(linear_sum_assignment(costs)[1].tolist())

    def search(self) -> Iterator[list[Move] | None]:
        """A* for the moves that take robot k from ``start`` to node k.

        It yields ``None`` now and then, so that a robot can spread it over its ticks. Then it
        yields the moves, unless there are none or it has given up.
        """
        goal, lengths = tuple(range(len(self.start))), self._lengths.tolist()
        left = shortest_path(self._lengths, indices=goal).tolist()
        reached: dict[Layout, tuple[Layout, Move] | None] = {}
        queue: list[tuple[float, float, Layout, tuple[Layout, Move] | None]]
        queue = [(0.0, 0.0, self.start, None)]
        while queue and len(reached) < _SLICE * _SLICES:
            _, cost, layout, source = heapq.heappop(queue)
            if layout in reached:
                continue
            reached[layout] = source
            if layout == goal:
                moves = []
                while source:
                    moves.append(source[1])
                    source = reached[source[0]]
                yield moves[::-1]
                return
            for member, node in enumerate(layout):
                before, after = layout[:member], layout[member + 1 :]
                for end, swept in self._edges[node].items():
                    new = (*before, end, *after)
                    if new not in reached and swept.isdisjoint(before + after):
                        total = cost + lengths[node][end]
                        estimate = sum(row[at] for row, at in zip(left, new, strict=True))
                        if estimate < math.inf:
                            step = layout, Move(member, (node, end), swept)
                            heapq.heappush(queue, (total + _GREED * estimate, total, new, step))
            if len(reached) % _SLICE == 0:
                yield None


def _spread(terrain: Terrain, places: Points, apart: float, reach: float) -> Points:
    """Free spots that are this far from the places and from each other, the roomiest first."""
    count, floor = math.ceil(reach / terrain.pitch), terrain.floor
    steps = terrain.pitch * np.arange(-count, count + 1)
    spots = (places[0] + steps + 1j * steps[:, None]).ravel()
    walls = np.minimum(to_rows(spots) - floor.lower, floor.upper - to_rows(spots)).min(axis=1)
    spots, walls = spots[walls >= 0], walls[walls >= 0] + terrain.radius
    room = np.minimum(terrain.obstacles.clearance(to_rows(spots), terrain.comfort), walls)
    ranks = np.round(np.minimum(room, terrain.comfort) / terrain.pitch)
    order = np.lexsort((abs(spots - places[0]), -ranks))
    spots = spots[order[room[order] >= terrain.radius]]
    spots = spots[abs(spots[:, None] - places).min(axis=1) >= apart]
    chosen = []
    while len(spots):
        chosen.append(spots[0])
        spots = spots[abs(spots - spots[0]) >= apart]
    return np.array(chosen, complex)
