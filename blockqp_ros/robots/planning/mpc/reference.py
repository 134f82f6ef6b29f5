"""Where a robot would like its waypoints to be: along its route, and then with its moving place.

Robots that meet head on push each other straight back, and would stand for ever. So a robot that is
held back bends its reference to the right, and a crowd forms a roundabout.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from ...maps.capsules import Points, to_complex
from ...maps.router import Route
from ...scenario import Scenario
from ..planner import PlannerInput
from ..wayfinding import Wayfinder

_EAGERNESS = 1.2
"""The reference runs this many times as fast as the robot can."""
_WIDEST = 0.9
"""Radians."""
_RESISTANCE = 0.4
"""The share of the reference's pull at which the bend is three quarters of the widest."""
_BENDING, _STRAIGHTENING = 0.3, 1.0
"""Time constants, in seconds."""
_CLOSE, _FAR = 0.5, 3.0
"""Seconds from its place, between which the bend fades in."""


class Reference:
    """One robot's wish, which knows of the other robots only how hard they push."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        horizon = scenario.horizon
        self.wayfinder = Wayfinder(scenario, robot)
        self._scenario, self._robot = scenario, robot
        self._lead = horizon.step * np.arange(1, horizon.waypoints + 1)
        self._marks = _EAGERNESS * scenario.body.max_speed * self._lead
        self._angle = 0.0

    def at(self, inputs: PlannerInput, push: complex, seconds: float) -> tuple[Points, Route]:
        """The waypoints, and the route that they follow.

        Args:
            push: How far the other robots displace the waypoints, summed over those.
            seconds: Since the last call.
        """
        goal, times = inputs.goal, inputs.time + self._lead
        resting = inputs.time >= goal.rest_time
        centres = goal.at(times[:1] if resting else times)
        offsets = goal.turned(self._scenario.offsets, times[:1])[0]
        route = self.wayfinder.route(inputs, centres[0], offsets)
        points, length = to_complex(route.at(self._marks)), route.length
        if route.found and not resting:
            own = self._scenario.offsets[inputs.slots[self._robot]]
            places = to_complex(centres + goal.turned(own, times)[:, 0])
            drift, spare = places - places[0], np.maximum(self._marks - length, 0.0)
            points = points + drift * np.minimum(spare / np.maximum(abs(drift), 1e-9), 1.0)

        position = route.path[0]
        pull = complex((points - position).sum())
        resistance = max(-(push / pull).real, 0.0) if abs(pull) > 1e-9 else 0.0
        wanted = 0.0 if self.wayfinder.orderly else _WIDEST * math.tanh(resistance / _RESISTANCE)
        lag = _BENDING if wanted > self._angle else _STRAIGHTENING
        self._angle += (wanted - self._angle) * min(seconds / lag, 1.0)
        fade = (length / self._scenario.body.max_speed - _CLOSE) / (_FAR - _CLOSE)
        turn = cmath.rect(1.0, -self._angle * min(max(fade, 0.0), 1.0))
        return position + (points - position) * turn, route
