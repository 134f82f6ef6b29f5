"""When a drive without a ``duration`` is over: once the team has arrived, or is stuck."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..core.team.team import Team
from ..robots.scenario import Scenario
from .recording import Frame, link_outages

_PATIENCE = 30.0
"""Seconds for which a team may stand, beyond what a slow robot or ``forget_after`` explains."""
_REST = 2.0
"""Seconds for which a team that has arrived must stay, while it closes the last centimetres."""


class Ending:
    """Watches a drive's frames. Nothing ends it while the goal moves, or an event is to come.

    The distance to a place is no measure of headway, as a route may lead away from it for long.
    So a robot gets on when it enters a square of the floor that it has never been in. A team is
    stuck when it has stood for a while, or has only gone over old ground for twice as long as it
    took to get that far. There are only so many squares, so every drive ends.
    """

    def __init__(self, scenario: Scenario, team: Team) -> None:
        body, self._rest_time = scenario.body, scenario.goal.rest_time
        forgetting = body.forget_after if body.forget_after < math.inf else 0.0
        self._side = 2 * body.radius
        slowness = 4 * self._side / body.max_speed + math.pi / body.max_turn_rate
        self._patience = _PATIENCE + slowness + forgetting
        # After a robot has stopped, the others may yet choose other slots.
        self._last_event = max(
            (event.time + forgetting * (not event.running) for event in scenario.events), default=0
        )
        changes = [time for outage in link_outages(team) for time in outage[:2] if time < math.inf]
        self._last_change = max([self._last_event, *changes])
        self._visited: set[tuple[int, int, int]] = set()
        self._stood = np.array([start.position for start in scenario.starts])
        self._moved_at = self._got_on_at = self._away_at = 0.0
        self.stuck = False

    def reached(self, frame: Frame, goal_time: float, arrived: Callable[[], bool]) -> bool:
        """Take the next frame, and say whether it is the last."""
        now, positions = frame.time, frame.poses[:, :2]
        squares = np.floor(positions / self._side).astype(int).tolist()
        entered = {(robot, x, y) for robot, (x, y) in enumerate(squares)} - self._visited
        self._visited |= entered
        goal_moves = 0 < goal_time < self._rest_time
        if entered or goal_moves:
            self._got_on_at = now
        if goal_moves or np.hypot(*(positions - self._stood).T).max() > self._side:
            self._stood, self._moved_at = positions, now

        if now >= self._last_event and goal_time >= self._rest_time and arrived():
            return now - self._away_at >= _REST
        self._away_at = now
        stood = now - max(self._moved_at, self._last_change)
        circled = now - max(self._got_on_at, self._last_change)
        self.stuck = stood > self._patience or circled > 2 * max(self._patience, self._got_on_at)
        return self.stuck
