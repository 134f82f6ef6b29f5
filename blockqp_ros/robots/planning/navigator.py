"""All that one robot needs at each tick to get to its place among obstacles."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core.linalg import Vector
from ..maps.router import Route, Router
from ..maps.shapes import Circle
from ..maps.terrain import Terrain
from .places import final_places, passing_place

_SETTLING = 0.5
"""Seconds for which the formation's places must stand still to count as final."""
STILL = 0.003
"""Metres by which a place may wander and still count as the same."""


class Navigator:
    """Picks a robot's place, or a substitute for it, and keeps a route to it.

    Args:
        terrain: Where a robot fits.
        spacing: How far a final substitute is from the other robots' places.
    """

    def __init__(self, terrain: Terrain, spacing: float) -> None:
        self.terrain = terrain
        self._spacing = spacing
        self._router = Router()
        self._still = self._passed = self._substitute = np.empty(0)
        self._still_since = math.inf
        self._final: Vector | None = None

    @property
    def final(self) -> Vector | None:
        """All the places or their substitutes, if the formation stood still at the last call."""
        return self._final

    def avoid(self, discs: list[Circle]) -> None:
        """Count these as obstacles until the next call, such as the bodies of stopped robots."""
        if _moved(_table(discs), _table(self.terrain.obstacles.discs), STILL):
            self._still = self._passed = np.empty(0)
            self.terrain = self.terrain.with_discs(discs)

    def place(self, goal: Vector, places: Vector, own: int, now: float) -> Vector:
        """Where to go, if the formation about ``goal`` has ``places``, and ours is row ``own``."""
        formation = np.vstack([goal, places])
        if _moved(formation, self._still, STILL):
            self._still, self._still_since, self._final = formation, now, None
        if now - self._still_since >= _SETTLING:
            if self._final is None:
                self._final = final_places(self.terrain, goal, places, self._spacing)
            return np.asarray(self._final[own])

        pair = formation[[0, own + 1]]
        if _moved(pair, self._passed, self.terrain.pitch):
            self._passed, self._substitute = pair, passing_place(self.terrain, *pair)
        free = (self._substitute == self._passed[1]).all()
        return np.asarray(places[own]) if free else self._substitute

    def route(self, position: Vector, place: Vector) -> Route:
        """The way from the robot's position to what ``place`` gave."""
        return self._router.route(self.terrain, position, place)


def _table(discs: Sequence[Circle]) -> Vector:
    return np.array([(*disc.center, disc.radius) for disc in discs])


def _moved(new: Vector, old: Vector, distance: float) -> bool:
    return new.shape != old.shape or bool(abs(new - old).max(initial=0.0) > distance)
