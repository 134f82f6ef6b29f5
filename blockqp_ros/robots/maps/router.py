"""One robot's way round the obstacles, kept from tick to tick while it and its goal move."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.linalg import Vector
from .capsules import Points, to_complex, to_rows
from .shapes import Circle
from .terrain import Terrain

_STALE = 5.0
"""The way is searched anew when the goal has moved by this many radii, or a quarter of the way."""


class Route(NamedTuple):
    """A polyline from a robot to its goal."""

    path: Points
    found: bool
    """If there is no way, the route is only the robot's position."""

    @property
    def points(self) -> Vector:
        """The start, the corners and the goal, as ``[x, y]``."""
        return to_rows(self.path)

    @property
    def length(self) -> float:
        return float(abs(np.diff(self.path)).sum())

    def at(self, distances: ArrayLike) -> Vector:
        """The points at these distances along the way, one row for each, stopping at its end."""
        marks = np.concatenate([[0.0], np.cumsum(abs(self.path[1:] - self.path[:-1]))])
        return to_rows(np.interp(np.atleast_1d(np.asarray(distances, float)), marks, self.path))


class Router:
    """Each robot has its own, and calls ``route`` at every tick.

    A search is rare. In between, the ends of the route follow the robot and the goal, and corners
    are dropped as they are passed.
    """

    def __init__(self) -> None:
        self.searches = 0
        self._corners: list[complex] | None = None
        self._searched_for = self._start = self._goal = complex(math.inf)
        self._discs: tuple[Circle, ...] = ()

    def route(self, terrain: Terrain, position: ArrayLike, goal: ArrayLike) -> Route:
        """The way from the position to a goal outside the obstacles, as ``places`` gives it.

        The terrain must be the same at each call, but for its temporary discs.
        """
        start, end = complex(to_complex(position)[0]), terrain.on_floor(to_complex(goal)[0])
        discs, step = terrain.obstacles.discs, terrain.pitch
        if self._corners is None:
            step *= _STALE  # a search that fails is the dearest
        changed = _differ(discs, self._discs, step)
        moved = abs(start - self._start) > step or abs(end - self._goal) > step
        if self._corners and not moved and start != self._start:
            moved = _is_past(terrain, start, *[*self._corners, end][:2])
        if changed or moved:
            far = max(_STALE * terrain.radius, abs(end - start) / 4)
            stale = changed or abs(end - self._searched_for) > far
            if stale or not self._mend(terrain, start, end):
                self._corners, self._searched_for = terrain.way(start, end), end
                self._discs = discs
                self.searches += 1
            self._start, self._goal = start, end
        if self._corners is None:
            return Route(np.array([start]), found=False)
        return Route(np.array([start, *self._corners, end]), found=True)

    def _mend(self, terrain: Terrain, start: complex, goal: complex) -> bool:
        """Fit the old corners to new ends, and say whether they still give a way."""
        if (corners := self._corners) is None:
            return False
        if not _trim(terrain, start, corners, goal):
            return False
        if not corners or abs(goal - self._goal) < 1e-9:
            return True
        corners.reverse()
        passable = _trim(terrain, goal, corners, start)
        corners.reverse()
        return passable


def _trim(terrain: Terrain, start: complex, corners: list[complex], goal: complex) -> bool:
    """Drop the leading corners that gain no clearance, and say if the first leg is passable."""
    gap = terrain.clearance(start, corners[0] if corners else goal)
    for corner, after in list(pairwise([*corners, goal])):
        shortcut = terrain.clearance(start, after)
        wanted = min(gap, terrain.clearance(corner, after)) - terrain.pitch / 10
        if abs(corner - start) < terrain.radius or _is_past(terrain, start, corner, after):
            wanted = min(wanted, 0.95 * terrain.radius)
        if shortcut < wanted:
            break
        gap = shortcut
        del corners[0]
    if gap >= 0.95 * terrain.radius:
        return True
    ends = terrain.clearance(start), terrain.clearance(corners[0] if corners else goal)
    return gap > max(0.95 * min(ends), 0.0)


def _is_past(terrain: Terrain, start: complex, corner: complex, after: complex) -> bool:
    """Whether the way would double back, which can hold a robot that aims some way along it."""
    back = start - corner
    return abs(back) < 3 * terrain.comfort and (back * (after - corner).conjugate()).real > 0


def _differ(these: tuple[Circle, ...], those: tuple[Circle, ...], step: float) -> bool:
    return len(these) != len(those) or any(
        math.dist(a.center, b.center) + abs(a.radius - b.radius) > step
        for a, b in zip(these, those, strict=True)
    )
