"""Warns of a ``goal_pose`` that the arena keeps the robots from."""

from __future__ import annotations

import numpy as np
from rclpy.node import Node

from ...core.errors import listing
from ...core.linalg import Vector
from ...robots.planning.costs import resting_places
from ...robots.scenario import Goal, Scenario
from ..transport.throttle import Throttle

_NEGLIGIBLE = 0.01
"""Metres."""


class GoalWatch:
    """Looks at each new goal, whether it came on the topic or from a teammate."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._logger, self._throttle, self._scenario = node.get_logger(), Throttle(node), scenario
        self._seen: object = None

    def check(self, goal: Goal) -> None:
        """Take the goal in force. Of many in quick succession, the last gets its warning."""
        scenario, point = self._scenario, goal.path[-1]
        if goal is scenario.goal or (pose := (*point, goal.headings[-1, 1])) == self._seen:
            return
        offsets = goal.turned(scenario.offsets, np.array([goal.rest_time]))[0]
        places = point + offsets
        if abs(scenario.floor.project(places) - places).max() > _NEGLIGIBLE:
            if not self._throttle.due("goal"):
                return
            self._logger.warning(_warning(scenario, point, offsets))
        self._seen = pose


def _warning(scenario: Scenario, goal: Vector, offsets: Vector) -> str:
    (west, south), (east, north) = scenario.arena.lower, scenario.arena.upper
    inside = (scenario.arena.project(goal) == goal).all()
    where = "too near the wall of" if inside else "outside"
    places = resting_places(scenario, goal, offsets)
    shortfall = np.linalg.norm(places - goal - offsets, axis=1).max()
    return (
        f"the goal {_show(goal)} is {where} the arena (x {west:g} to {east:g}, y {south:g} to "
        f"{north:g}). The robots head for {listing(list(map(_show, places)), 6)} instead, up to "
        f"{shortfall:.2f} m from the places that were asked"
    )


def _show(point: Vector) -> str:
    x, y = point.round(2) + 0.0
    return f"[{x:.2f}, {y:.2f}]"
