"""A robot's own constraints on its waypoints: its speed, the arena and the obstacles.

Each leg of the plan lies in a regular polygon inside the circle of the top speed. Each waypoint
lies in a convex free region about a point of the robot's route. Those points keep to the speed
limits themselves, so there is always a feasible plan.
"""

from __future__ import annotations

import math

import numpy as np

from ....core.linalg import Vector
from ....core.problem.constraints import LinearConstraints
from ....core.problem.sets import Box
from ...maps.capsules import Points, to_rows
from ...maps.regions import free_regions
from ...maps.router import Route
from ...maps.terrain import Terrain
from ...motion import Pose
from ...safety.cell_set import repeated
from ...scenario import Scenario

_FACES = 12
_SIDEWAYS = 0.25
"""The least share of its speed that a differential drive plans with, in any direction."""
_PLANES = 4
"""Of each free region."""


class MotionLimits:
    """Builds the constraints anew for each pose."""

    def __init__(self, scenario: Scenario) -> None:
        body, count, step = scenario.body, scenario.horizon.waypoints, scenario.horizon.step
        self._floor, self._count = scenario.floor, count
        self._box = repeated(self._floor, count)
        self._differential = body.drive == "differential"
        self._reach = max(1.0, 2 * body.max_speed * step)
        self._legs = np.identity(count) - np.eye(count, k=-1)

        # A corner of the polygon points ahead, and a face's opposite is the same row's other side.
        corners = np.arange(_FACES) * math.tau / _FACES
        angles = corners + math.pi / _FACES
        self._normals = np.exp(1j * angles[: _FACES // 2])
        shares = np.ones((count, _FACES))
        if self._differential:  # it loses the time that it takes to turn to a corner
            turning = (math.pi - abs(corners - math.pi)) / body.max_turn_rate
            shares = np.clip(np.arange(1, count + 1)[:, None] - turning / step, _SIDEWAYS, 1.0)
        along = shares[:, None] * np.cos(angles[:, None] - corners)
        room = body.max_speed * step * along.max(axis=2)
        self._upper, self._lower = room[:, : _FACES // 2].ravel(), -room[:, _FACES // 2 :].ravel()
        self._safe_legs = room.min(axis=1)

    def at(
        self, pose: Pose, heading: float, plan: Points, route: Route, terrain: Terrain
    ) -> tuple[Box, LinearConstraints]:
        """The limits of a robot that wants to go along ``heading``, and has planned so far.

        Args:
            plan: Its position and then its waypoints.
        """
        position = pose.position
        faces = to_rows(self._normals * np.exp(1j * (pose.yaw if self._differential else heading)))
        A = (self._legs[:, None, :, None] * faces[:, None]).reshape(-1, 2 * self._count)
        start = np.zeros(len(A))
        start[: len(faces)] = faces @ position
        speed = LinearConstraints.hard(A, self._lower + start, self._upper + start)

        box, (west, south), (east, north) = self._box, self._floor.lower, self._floor.upper
        if not (west <= pose.x <= east and south <= pose.y <= north):
            corners = np.minimum((west, south), position), np.maximum((east, north), position)
            box = repeated(Box(*corners), self._count)
        if not terrain.obstacles:
            return box, speed
        progress = np.cumsum(np.minimum(abs(plan[1:] - plan[:-1]), self._safe_legs))
        seeds = box.project(route.at(progress).ravel()).reshape(-1, 2)
        return self._off_obstacles(seeds, terrain, box, speed)

    def _off_obstacles(
        self, seeds: Vector, terrain: Terrain, box: Box, speed: LinearConstraints
    ) -> tuple[Box, LinearConstraints]:
        regions = free_regions(terrain.obstacles, seeds, terrain.radius, self._reach, _PLANES)
        half, each = regions.half_width[:, None], np.arange(self._count)
        box = Box(
            np.maximum(box.lower, (seeds - half).ravel()),
            np.minimum(box.upper, (seeds + half).ravel()),
        )
        A = np.zeros((self._count, _PLANES, self._count, 2))
        A[each, :, each] = regions.normals
        rows = A.reshape(-1, 2 * self._count)
        upper = rows @ seeds.ravel() + regions.room.ravel()
        walls = LinearConstraints.hard(rows, np.full(len(rows), -math.inf), upper)
        return box, LinearConstraints.stack([speed, walls])
