"""One robot's way to its place, round obstacles and the robots that the team goes on without."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ...core.linalg import Vector
from ..maps.capsules import to_complex, to_rows
from ..maps.router import Route, Router
from ..maps.shapes import Circle
from ..scenario import Scenario
from .costs import resting_places
from .navigator import Navigator
from .planner import PlannerInput
from .reshuffle import Reshuffle
from .traffic import Teammate, Traffic

_AT_REST = 0.02
"""Metres. A follower whose estimate is this near a goal at rest takes it for that goal."""
_LAPSE = 5.0
"""Seconds of silence after which a teammate's claim no longer counts."""


class Wayfinder:
    """Turns the goal, as one robot knows it, into that robot's route."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self.navigator = Navigator(scenario.terrain, scenario.body.spacing)
        self._scenario, self._robot, body = scenario, robot, scenario.body
        self._touching = 2 * body.radius + body.leash_length
        self._disc = self._touching + body.margin - scenario.terrain.radius
        self._absent: list[tuple[float, float]] = []
        self._resting: tuple[object, Vector] = None, np.zeros(0)
        self._traffic = Traffic(body, robot, len(scenario.names))
        self._reshuffle, self._router, self._directed = Reshuffle(body, robot), Router(), False
        self._heard: dict[int, tuple[float, float]] = {}
        """The time in each teammate's newest beacon, and when that was first seen here."""

    def intent(self) -> dict[str, Any]:
        """For the beacon: the route that teammates should clear, and the spots to drive to."""
        return {"claim": self._traffic.claim, "directions": self._reshuffle.directions}

    @property
    def orderly(self) -> bool:
        """Whether a detour would only disturb the robots that are making way for each other."""
        return self._directed or self._traffic.orderly

    def route(self, inputs: PlannerInput, goal: Vector, offsets: Vector) -> Route:
        """The way to the robot's place, if the formation has these offsets from ``goal``."""
        position, slot = inputs.cell.position, int(inputs.slots[self._robot])
        if (absent := list(inputs.absent.values())) != self._absent:
            self._absent = absent
            self.navigator.avoid([Circle(centre, self._disc) for centre in absent])
        places = self._places(inputs, goal, offsets)
        if not self.navigator.terrain.obstacles:
            return Route(to_complex([position, self._scenario.floor.project(places[slot])]), True)
        if (retreat := self._retreat(position)) is not None:
            return Route(to_complex([position, retreat]), True)
        place = self.navigator.place(goal, places, slot, inputs.now)
        own = self.navigator.route(position, place)
        if not self._scenario.obstacles:  # in the open, robots can always pass each other
            return own
        if inputs.cell.halted:
            self._traffic.headway.restart(inputs.now)
        team = partial(self._teammates, inputs)
        terrain, final = self.navigator.terrain, self.navigator.final
        ends = None if final is None or inputs.cell.halted else to_complex(final)[inputs.slots]
        spot = self._reshuffle.spot(terrain, own, ends, team, inputs.now)
        self._directed = spot is not None
        if spot is None:
            return self._traffic.route(terrain, own, team, inputs.now)
        self._traffic.stand_down(inputs.now)
        return self._router.route(terrain, position, to_rows(spot))

    def _teammates(self, inputs: PlannerInput) -> dict[int, Teammate]:
        """Those that have lately been heard, and can move."""
        team = {}
        for robot, beacon in inputs.beacons.items():
            if robot not in self._heard or self._heard[robot][0] != beacon.time:
                self._heard[robot] = beacon.time, inputs.now
            if inputs.now - self._heard[robot][1] < _LAPSE and robot not in inputs.absent:
                team[robot] = Teammate(complex(beacon.x, beacon.y), beacon.claim, beacon.directions)
        return team

    def _places(self, inputs: PlannerInput, goal: Vector, offsets: Vector) -> Vector:
        """A formation that comes to rest against the arena's wall bends as its cost says."""
        scenario, course = self._scenario, inputs.goal
        there = inputs.time >= course.rest_time and math.dist(goal, course.path[-1]) < _AT_REST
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
