"""How a robot that uses the paper's update gets to its place among obstacles.

A wall makes the robot's room non-convex, and a block that is held back by one would drag the
formation against it. So the QP settles only where the formation is, as if the floor were empty.
Each robot then follows a route of its own to its place, and keeps to its cell on the way.
"""

from __future__ import annotations

import numpy as np

from ..core.linalg import Vector
from .cell import Cell
from .detour import Detour
from .obstacles.navigator import Navigator
from .scenario import Scenario

_LOOKAHEAD = 1.3
"""A robot aims this many times as far along its route as it can drive in a step of the horizon."""


class Wayfinder:
    """Turns the goal, as one robot knows it, into that robot's next target."""

    def __init__(self, scenario: Scenario, detour: Detour) -> None:
        self.navigator = Navigator(scenario.terrain, scenario.body.spacing)
        self.lost = False
        """Whether there is no way to the robot's place."""
        self._floor, self._detour = scenario.floor, detour
        self._lookahead = _LOOKAHEAD * scenario.body.max_speed * scenario.horizon.step

    def target(self, cell: Cell, goal: Vector, places: Vector, own: int, now: float) -> Vector:
        """The point of the cell to steer to, if this robot's place is row ``own`` of ``places``."""
        route = self.navigator.route(cell.position, self.navigator.place(goal, places, own, now))
        self.lost = not route.found
        wish = route.at(self._lookahead)[0] - cell.position
        wish += self._detour.shift(cell, wish, now)
        aim = cell.position + wish
        if (cell.normals @ wish <= cell.room).all() and (self._floor.project(aim) == aim).all():
            return np.asarray(aim)
        return cell.as_set(self._floor, 1).project(aim)
