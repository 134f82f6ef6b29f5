"""The goal as one robot knows it: a path and a clock, or a pose that has replaced them."""

from __future__ import annotations

import numpy as np

from ..motion import Pose
from ..safety.beacons import NEVER, GoalState
from ..scenario import Goal, Scenario

_IN_STEP = 0.1
"""Seconds by which a teammate's goal may be ahead."""
_AFTER_REWIND = 2.0
"""Seconds for which teammates may not have noticed yet that a simulation has jumped back."""


class Course:
    """Beacons spread the newest goal and the earliest start, so a robot that joins catches up."""

    def __init__(self, scenario: Scenario) -> None:
        self.goal = scenario.goal
        self._turns = scenario.turn
        self._number, self._pose = 0, Pose(0, 0)
        self._set_out_at: float | None = None
        self._rewound_at = NEVER

    def time(self, now: float) -> float:
        """The seconds that the goal has been on its path."""
        return 0.0 if self._set_out_at is None else now - self._set_out_at

    def state(self, now: float) -> GoalState:
        """What to tell the others."""
        elapsed = NEVER if self._set_out_at is None else self.time(now)
        return GoalState(elapsed, self._number, *self._pose)

    def set_out(self, now: float) -> None:
        """Start the goal on its path, unless it is under way."""
        if self._set_out_at is None:
            self._set_out_at = now

    def redirect(self, pose: Pose) -> None:
        """Give up the path for this pose."""
        self._number, self._pose = self._number + 1, pose
        self.goal = Goal(pose.position[None], headings=np.array([[0.0, pose.yaw * self._turns]]))

    def follow(self, state: GoalState, now: float) -> None:
        """Take over what a teammate knows better."""
        if state.number and state[1:] > (self._number, *self._pose):
            self.redirect(Pose(*state[2:]))
            self._number = state.number
        if state.elapsed > self.time(now) + _IN_STEP and now - self._rewound_at > _AFTER_REWIND:
            self._set_out_at = now - state.elapsed

    def rewind(self, seconds: float, now: float) -> None:
        """Take the goal back along its path."""
        self._rewound_at = now
        if self._set_out_at is not None:
            later = self._set_out_at + seconds
            self._set_out_at = later if later < now else None
