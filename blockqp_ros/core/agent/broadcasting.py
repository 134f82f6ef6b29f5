"""Broadcasts: a few numbers that a robot tells all its teammates, whatever couplings they share.

They go out at once, and are repeated like the state of a settled agent, so that loss or a late
start only delays them. Their links have the faults of the solve's, and random draws of their own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..linalg import Vector
from ..theory.settings import Settings
from ..wire.bulletins import Bulletin
from ..wire.qos import Qos
from .mailbox import Mailbox, Message
from .pacing import Heartbeat

_BEATS = 10
"""Repeats within the silence after which a robot is forgotten."""


class Broadcast(NamedTuple):
    """The newest values that have come from one teammate."""

    values: Vector
    age: float
    """Seconds since it gave them to ``broadcast``, less their time on the way, which is unknown."""


class Broadcaster:
    """Sends one robot's broadcasts, and keeps the newest of each teammate's."""

    def __init__(self, name: str, session: int, settings: Settings, seed: int) -> None:
        self._name, self._session, self._forget_after = name, session, settings.forget_after
        self.mailbox = Mailbox(
            name, replace(settings, qos=Qos()), seed, self._keep, purpose="broadcast"
        )
        gap = min(1.0, settings.forget_after / _BEATS)
        self._heartbeat = Heartbeat(replace(settings, send="on_change"), gap)
        self._values: Vector | None = None
        self._given_at, self._fresh, self._sequence = 0.0, False, 0
        self._heard: dict[str, tuple[Bulletin, float]] = {}

    def emulate(self, settings: Settings) -> None:
        """Take over the link faults. Broadcasts are best effort whatever the QoS."""
        self.mailbox.emulate(replace(settings, qos=Qos()))

    def send(self, values: Vector, now: float) -> Bulletin:
        """Take new values, and return the message that is to go out at once."""
        self._values, self._given_at, self._fresh = values, now, True
        return self._bulletin(values)

    def step(self, now: float) -> Bulletin | None:
        """Take in what is due, and return a repeat if one is."""
        self.mailbox.release(now)
        if self._values is None:
            return None
        fresh, self._fresh = self._fresh, False
        if self._heartbeat.beats(fresh) and not fresh:
            return self._bulletin(self._values)._replace(held=now - self._given_at)
        return None

    def farewell(self) -> Bulletin | None:
        """The message that withdraws the robot's values, if it ever gave any."""
        return None if self._values is None else self._bulletin(np.zeros(0))._replace(farewell=True)

    def receive(self, bulletin: Bulletin, now: float) -> None:
        """Take a message off the team's topic."""
        if bulletin.robot != self._name:
            self.mailbox.receive(bulletin.robot, bulletin, now)

    def newest(self, now: float) -> dict[str, Broadcast]:
        """By name, for each teammate that has neither left nor been silent for ``forget_after``."""
        self.mailbox.release(now)
        return {
            name: Broadcast(bulletin.values.copy(), bulletin.held + (now - heard_at))
            for name, (bulletin, heard_at) in sorted(self._heard.items())
            if not bulletin.farewell and now - heard_at <= self._forget_after
        }

    def _bulletin(self, values: Vector) -> Bulletin:
        self._sequence += 1
        return Bulletin(self._name, self._session, self._sequence, values)

    def _keep(self, sender: str, message: Message, now: float) -> None:
        assert isinstance(message, Bulletin)
        self._heard[sender] = message, now
