"""Where one robot last heard that the others are, and how long ago that was true.

No clocks need agree. A message carries its sender's time, and the smallest gap seen between that
and the receiver's time is the offset between the two clocks, plus the quickest delivery. Any
further delay shows as age. Only the quickest delivery must be assumed: the body's ``latency``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.errors import MessageError
from ..core.linalg import Vector
from ..core.seeds import stream
from ..core.wire.links import Link, LinkModel
from ..core.wire.messages import require_finite
from ..core.wire.ordering import Ordering
from .scenario import Scenario

_DRIFT = 1e-3
"""The most that two clocks are taken to drift apart, in seconds a second."""


class Beacon(NamedTuple):
    """What a robot tells all the others, in the order of the wire."""

    team: int
    robot: int
    session: int
    sequence: int
    time: float
    """When the pose was measured, on the sender's clock."""
    x: float
    y: float
    yaw: float

    @classmethod
    def decode(cls, data: Vector, team: int, robots: int) -> Beacon:
        """Read a message, which may have further numbers at its end.

        Raises:
            MessageError: It must be dropped.
        """
        if len(data) < len(cls._fields):
            raise MessageError("wrong_size", f"{len(data)} numbers are too few for a pose")
        require_finite(data)
        if data[0] != team:
            raise MessageError("other_team", "the sender is in another scenario")
        if (data[:4] % 1).any() or data[:4].min() < 0 or data[1] >= robots:
            raise MessageError("malformed", "the header is not that of a pose")
        _, robot, session, sequence = map(int, data[:4])
        return cls(team, robot, session, sequence, *data[4:8].tolist())


class Sightings:
    """One robot's knowledge of all the others, through the same link faults as their blocks.

    Args:
        since: When the robot began to listen.
    """

    def __init__(self, scenario: Scenario, robot: int, seed: int, since: float = 0.0) -> None:
        self._since = since
        self._body, names = scenario.body, scenario.names
        self.others = [other for other in range(len(names)) if other != robot]
        self.positions = np.array([scenario.starts[j].position for j in self.others]).reshape(-1, 2)
        self._orderings = [Ordering() for _ in self.others]
        self._links: list[Link[Beacon]] = [
            Link(LinkModel(), stream(seed, "pose", names[j], names[robot])) for j in self.others
        ]
        self.delay = 0.0
        """The longest steady delay that is emulated."""
        self._slots = {other: slot for slot, other in enumerate(self.others)}
        self._offsets = [math.inf] * len(self.others)
        self._measured = np.full(len(self.others), -math.inf)

    def emulate(self, models: Sequence[LinkModel]) -> None:
        """Set the faults on the link from each of ``others``."""
        for link, model in zip(self._links, models, strict=True):
            link.model = model
        self.delay = max((model.delay for model in models), default=0.0)

    def receive(self, beacon: Beacon, now: float) -> None:
        """Take a message off the network. A robot's own is ignored."""
        if beacon.robot in self._slots:
            self._links[self._slots[beacon.robot]].send(beacon, now)

    def reaches(self, now: float) -> Vector:
        """Take in what is due, and say how far each robot may be from ``positions`` by now."""
        for slot, link in enumerate(self._links):
            for beacon in link.arrivals(now):
                self._note(slot, beacon, now)
        ages = np.maximum(now - self._measured, 0.0) + self._body.latency
        parked = now - np.maximum(self._measured, self._since) > self._body.forget_after
        return np.where(parked, 0.0, self._body.max_speed * ages)

    def _note(self, slot: int, beacon: Beacon, now: float) -> None:
        ordering, model = self._orderings[slot], self._links[slot].model
        session, before = ordering.session, ordering.heard_at or 0.0
        if not ordering.admit(beacon.session, beacon.sequence, now):
            return
        known = (
            self._offsets[slot] + _DRIFT * (now - before) if session == beacon.session else math.inf
        )
        self._offsets[slot] = min(known, now - beacon.time)
        self._measured[slot] = beacon.time + self._offsets[slot] - model.delay
        self.positions[slot] = beacon.x, beacon.y
