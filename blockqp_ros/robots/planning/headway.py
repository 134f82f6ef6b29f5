"""Whether a robot is getting on along its route."""

from __future__ import annotations

import math

from ..maps.capsules import to_complex
from ..maps.router import Route
from ..motion import Body

_PATIENCE = 1.0
"""Seconds that a robot may take for its own length, beyond twice the time at full speed."""


class Headway:
    """How long a robot has taken to get its own length along its route, net of going back."""

    def __init__(self, body: Body) -> None:
        self._stride = 2 * body.radius
        self._allowed = _PATIENCE + 2 * self._stride / body.max_speed
        self._since, self._gained = math.inf, 0.0
        self._position = self._direction = 0j

    def restart(self, now: float) -> None:
        """Count the time until now as no delay."""
        self._since, self._gained = now, 0.0

    def follow(self, route: Route, now: float) -> None:
        """Take the route from the robot's present position."""
        position = complex(route.path[0])
        step = ((position - self._position) * self._direction.conjugate()).real
        self._gained = max(self._gained + step, -self._stride)
        ahead = complex(to_complex(route.at(self._stride))[0]) - position
        self._position, self._direction = position, ahead / max(abs(ahead), 1e-9)
        if self._gained >= self._stride or route.length <= self._stride / 2 or now < self._since:
            self.restart(now)

    def delay(self, now: float) -> float:
        """The time taken so far, over the time allowed."""
        return max(now - self._since, 0.0) / self._allowed
