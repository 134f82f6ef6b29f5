"""One robot's way to its place, round obstacles and the robots that the team goes on without."""

from __future__ import annotations

import math

import numpy as np

from ..core.linalg import Vector
from .costs import resting_places
from .obstacles.capsules import to_complex
from .obstacles.navigator import Navigator
from .obstacles.router import Route
from .obstacles.shapes import Circle
from .scenario import Scenario
from .situation import Situation

_AT_REST = 0.02
"""Metres. A follower whose estimate is this near a goal at rest takes it for that goal."""


class Wayfinder:
    """Turns the goal, as one robot knows it, into that robot's route."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self.navigator = Navigator(scenario.terrain, scenario.body.spacing)
        self._scenario, self._robot, body = scenario, robot, scenario.body
        self._touching = 2 * body.radius + body.leash_length
        self._disc = self._touching + body.margin - scenario.terrain.radius
        self._absent: list[tuple[float, float]] = []
        self._resting: tuple[object, Vector] = None, np.zeros(0)

    def route(self, situation: Situation, goal: Vector, offsets: Vector) -> Route:
        """The way to the robot's place, if the formation has these offsets from ``goal``."""
        position, slot = situation.cell.position, int(situation.slots[self._robot])
        if (absent := list(situation.absent.values())) != self._absent:
            self._absent = absent
            self.navigator.avoid([Circle(centre, self._disc) for centre in absent])
        places = self._places(situation, goal, offsets)
        if not self.navigator.terrain.obstacles:
            return Route(to_complex([position, self._scenario.floor.project(places[slot])]), True)
        if (retreat := self._retreat(position)) is not None:
            return Route(to_complex([position, retreat]), True)
        place = self.navigator.place(goal, places, slot, situation.now)
        return self.navigator.route(position, place)

    def _places(self, situation: Situation, goal: Vector, offsets: Vector) -> Vector:
        """A formation that comes to rest against the arena's wall bends as its cost says."""
        scenario, course = self._scenario, situation.goal
        there = situation.time >= course.rest_time and math.dist(goal, course.path[-1]) < _AT_REST
        if scenario.obstacles or not there:
            return np.asarray(goal + offsets)
        if self._resting[0] is not course:
            self._resting = course, resting_places(scenario, course.path[-1], offsets)
        return self._resting[1]

    def _retreat(self, position: Vector) -> Vector | None:
        """Where to back away to, if an absent robot may be touching this one."""
        close = [centre for centre in self._absent if math.dist(centre, position) < self._touching]
        if not close:
            return None
        away = position - np.array(close)
        direction = (away / np.maximum(np.hypot(*away.T), 1e-9)[:, None]).mean(axis=0)
        return np.asarray(position + self._scenario.body.radius * 2 * direction)
