"""The obstacles of a map, as a source for the safety filter."""

from __future__ import annotations

from ..maps.geometry import Obstacles
from ..maps.regions import free_regions
from ..motion import Body, Pose
from .cell_set import Wall
from .source import ObstacleSource


class MapSource(ObstacleSource):
    """Gives a convex region about the robot in which its body touches nothing on the map."""

    name = "map"

    def __init__(self, obstacles: Obstacles, body: Body) -> None:
        self._obstacles, self._body = obstacles, body

    def walls(self, pose: Pose, now: float) -> list[Wall]:
        body = self._body
        region = free_regions(self._obstacles, pose.position, body.wall_distance, body.max_speed)
        normals, rooms = (each.tolist() for each in region.half_planes())
        return [(x, y, room) for (x, y), room in zip(normals, rooms, strict=True)]
