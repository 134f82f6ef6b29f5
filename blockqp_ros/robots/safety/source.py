"""What a safety filter asks of a map or a sensor."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable

from ..motion import Pose
from .cell_set import Wall


class ObstacleSource(ABC):
    """Knows of things that have no radio, and that the robot must not touch."""

    name = "sensor"
    """What a message to the user calls it."""

    @abstractmethod
    def walls(self, pose: Pose, now: float) -> Iterable[Wall] | None:
        """Half-planes within which the robot's centre may move, or ``None`` to make it stand.

        Each is a unit vector towards an obstacle in the world's frame, and the metres that the
        robot may move along it: the obstacle's distance less ``Body.wall_distance``.
        """
