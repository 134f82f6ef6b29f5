"""When an agent with a part speaks, and how much it says."""

from __future__ import annotations

import math

from ..agent.pacing import REPEATS, Heartbeat
from ..theory.settings import Settings
from ..wire.qos import Qos

_NEGLIGIBLE = 1e-6
"""Of the tolerance: a motion at which the agent is at rest."""
_SMALL = 1e-4
"""Of the tolerance: a motion at which it rests too, if that has stopped falling."""
_STALLED_STEPS = 100
_ANSWERS = 5
"""Messages that a restless peer gets for each of its own that arrives."""
_TABLE_PERIOD = 8
_BEATS = 10
"""Heartbeats and announcements within the silence that a peer waits out."""
_EAGER_STEPS = 30
_EAGER_PERIOD = 3


class SendPolicy:
    """Shares go out at every step while the agent moves, and as a heartbeat once it rests.

    Args:
        patience: The seconds of silence after which its peers would count it as silent.
    """

    def __init__(self, settings: Settings, tolerance: float, patience: float) -> None:
        self._gap = min(1.0, patience / _BEATS)
        self._heartbeat = Heartbeat(settings, self._gap)
        self._tolerance = tolerance
        self.moving = True
        self._least, self._stalled = math.inf, 0
        self._owed = self._steps = self._messages = 0
        self._announced_at = -math.inf

    @property
    def quiet(self) -> bool:
        """Whether only the heartbeat is left."""
        return self._heartbeat.quiet

    def wake(self) -> None:
        """The agent's data have changed."""
        self._heartbeat.wake()
        self._least = math.inf

    def follow(self, qos: Qos) -> None:
        """Keep to the deadline and the lease of a new QoS."""
        self._heartbeat.follow(qos)

    def introduce(self) -> None:
        """Its couplings or their parties have changed, and all should learn of that soon."""
        self.restate()
        self._steps = 0

    def restate(self) -> None:
        """The terms of a coupling have changed. Its parties learn that from the next message."""
        self.wake()
        self._messages = 0

    def answer(self) -> None:
        """A peer wants to hear from the agent."""
        self._owed = _ANSWERS

    def sends(self, motion: float, asking: bool) -> bool:
        """Count one step, and say whether its shares go out."""
        self._steps += 1
        self._stalled += 1
        if motion < self._least / 2 or motion > _SMALL * self._tolerance:
            self._least, self._stalled = motion, 0
        self.moving = motion > _NEGLIGIBLE * self._tolerance and self._stalled < _STALLED_STEPS
        self._owed -= 1
        return self._heartbeat.beats(self.moving) or asking or self._owed >= 0

    def describes(self) -> bool:
        """Count one message, and say whether it carries the table of couplings."""
        self._messages += 1
        return self._messages <= REPEATS or self._messages % _TABLE_PERIOD == 0 or self.quiet

    def announces(self, now: float) -> bool:
        """Whether the couplings are announced after this step."""
        eager = self._steps < _EAGER_STEPS and self._steps % _EAGER_PERIOD == 1
        if due := eager or now - self._announced_at >= self._gap:
            self._announced_at = now
        return due
