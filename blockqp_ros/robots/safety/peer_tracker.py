"""Where one robot knows the others to be: each is in a disc about its last position.

No clocks need agree. A beacon carries its sender's time, and the smallest gap seen between that
and the receiver's time is the offset between the two clocks, plus the quickest delivery. Any
further delay shows as age. Only the quickest delivery must be assumed: the body's ``latency``.

A disc stays true however old it is, as it grows at the top speed. So robots can relay what they
know. They pass on a few positions in each beacon, those of nearby robots most often, and only while
a neighbour asks. A distant robot's disc is then large, which does no harm at that distance.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...core.linalg import Vector
from ...core.seeds import stream
from ...core.wire.links import Hop, Link, LinkModel
from ...core.wire.ordering import Ordering
from ..motion import Body
from .beacons import NEVER, Beacon, PeerPosition
from .cell import Disc
from .lineup import Lineup

PLEDGE = 1.0
"""Seconds for which a witness's pledge holds."""
DRIFT = 1e-3
"""The most that two clocks are taken to drift apart, in seconds a second."""
_OVERDUE = 0.4
"""Seconds without news of some robot after which relays are asked for, and for which they come."""
_STRAY = 5.0
"""Seconds after which a sequence number that no other has followed is taken for a stray."""
_TRICKLE, _FLOOD = 1, 8
"""Relays in one beacon: while distant robots are overdue, and while a robot's disc is near."""
_PRESSING = 0.6
"""The share of its distance that a disc has grown to when it counts as near."""
_REVIEW = 0.5
"""Seconds after which a robot looks at the whole team again. In between it watches those nearby."""


class _Sender:
    """What a robot keeps of one that it hears directly. A beacon travels with its trace's delay."""

    def __init__(self, link: Link[tuple[Beacon, float]]) -> None:
        self.link, self.ordering, self.offset = link, Ordering(), math.inf


class PeerTracker:
    """One robot's knowledge of all the others. Arrays have a row for each robot, itself included.

    Args:
        faults: Gives the emulated link from a robot.
    """

    def __init__(
        self, lineup: Lineup, robot: int, body: Body, seed: int, faults: Callable[[int], LinkModel]
    ) -> None:
        self._lineup, self._robot, self._seed, self._faults = lineup, robot, seed, faults
        self._body, count = body, len(lineup.names)
        self.positions = np.array([start[:2] for start in lineup.starts], dtype=float)
        self.newest = [PeerPosition(j, 0, 0, NEVER, *at[:2]) for j, at in enumerate(lineup.starts)]
        """On this robot's clock. A robot that has not been heard of has the sequence 0."""
        self.beacons: dict[int, Beacon] = {}
        """The newest of each robot that was heard directly."""
        self.heard_at: dict[int, float] = {}
        self.parked: set[int] = set()
        """The robots that their witnesses have given up, and that have not been heard of since."""
        self.delay = 0.0
        """The longest steady delay that is emulated."""
        self._times, self._parked_until = np.full((2, count), NEVER)
        self._times[robot] = math.inf
        self._senders: dict[int, _Sender] = {}
        self._relayed_at = np.full(count, NEVER)
        self._asked_at = dict.fromkeys((_TRICKLE, _FLOOD), NEVER)
        self._pressed = True
        self._busy: dict[int, _Sender] = {}
        """The senders with a beacon on its way."""
        self._vouched = self._times.tolist()
        """The time of each robot's newest pose or pledge."""
        self._watched: list[int] = []
        self._reviewed = NEVER, (0.0, 0.0)
        self._places = [start[:2] for start in lineup.starts]
        """Where each robot is by its newest beacon, lost or not. Only the emulation may look."""

    def move(self, position: tuple[float, float]) -> None:
        """Tell the emulation where this robot is."""
        self._places[self._robot] = position

    def distance(self, robot: int) -> float:
        """The metres that the emulated link from this robot spans."""
        return math.dist(self._places[robot], self._places[self._robot])

    def emulate(self) -> None:
        """Follow a change of the links' faults."""
        for robot, sender in self._senders.items():
            sender.link.model = self._faults(robot)
        self.delay = max((s.link.model.usual_delay for s in self._senders.values()), default=0.0)

    def receive(self, beacon: Beacon, now: float) -> None:
        """Take a beacon off the network. A robot's own is ignored."""
        robot = beacon.robot
        if robot not in self._senders:
            if robot == self._robot:
                return
            ends = self._lineup.names[robot], self._lineup.names[self._robot]
            chance = stream(self._seed, "pose", *ends)
            hop = Hop.between(*ends, self._seed, partial(self.distance, robot))
            self._senders[robot] = _Sender(Link(model := self._faults(robot), chance, hop))
            self.delay = max(self.delay, model.usual_delay)
        sender = self._senders[robot]
        self._places[robot] = beacon.x, beacon.y
        sender.link.send((beacon, sender.link.recorded(now).delay), now)
        if sender.link.busy:
            self._busy[robot] = sender

    def update(self, now: float) -> Iterator[tuple[Beacon, float]]:
        """Take in the beacons that are due. Yields each, and the earliest that it was sent."""
        senders, self._busy = self._busy, {}
        for robot, sender in senders.items():
            for beacon, replayed in sender.link.arrivals(now):
                ordering = sender.ordering
                session, before = ordering.session, ordering.heard_at or 0.0
                if not ordering.admit(beacon.session, beacon.sequence, now):
                    continue
                known = sender.offset + DRIFT * (now - before)
                sender.offset = min(
                    known if session == beacon.session else math.inf, now - replayed - beacon.time
                )
                shift = sender.offset - sender.link.model.delay - self._body.latency
                self._take(beacon, shift, now)
                yield beacon, beacon.time + shift
            if sender.link.busy:
                self._busy[robot] = sender

    def park(self, robot: int, until: float) -> None:
        """Until then, this robot is sure to stay within its leash of its newest position."""
        if until > self.newest[robot].parked_until:
            self.newest[robot] = self.newest[robot]._replace(parked_until=until)
            self._parked_until[robot] = until
            self._vouched[robot] = max(self._vouched[robot], until - PLEDGE)
            self.parked.add(robot)

    def discs(self, position: tuple[float, float], within: float, now: float) -> list[Disc]:
        """The discs of at least those other robots that may be within this distance."""
        speed, leash, (then, there) = self._body.max_speed, self._body.leash_length, self._reviewed
        if now - then > _REVIEW or math.dist(position, there) > speed * _REVIEW:
            gaps = np.hypot(*(self.positions - position).T) - self.reaches(now)
            gaps[self._robot] = math.inf
            self._watched = np.flatnonzero(gaps < within + 2 * speed * _REVIEW).tolist()
            self._reviewed = now, position
        discs, self._pressed = [], False
        fresh = speed * (_OVERDUE + self._body.latency + self.delay)
        for robot in self._watched:
            _, _, _, time, x, y, until = self.newest[robot]
            reach = speed * (now - time) if now > time else 0.0
            if parked := until > NEVER:
                reach = min(reach, leash + speed * max(now - until, 0.0))
            if reach > fresh and reach > _PRESSING * math.dist(position, (x, y)):
                self._pressed = True
            discs.append((x, y, reach, parked))
        return discs

    def reaches(self, now: float) -> Vector:
        """How far each robot may be from ``positions`` by now."""
        speed = self._body.max_speed
        free = speed * np.maximum(now - self._times, 0.0)
        leashed = self._body.leash_length + speed * np.maximum(now - self._parked_until, 0.0)
        return np.asarray(np.minimum(free, leashed))

    def wanted(self, now: float) -> int:
        """How many relays this robot should ask for."""
        if now - min(self._vouched) <= _OVERDUE + self._body.latency + self.delay:
            return 0
        return _FLOOD if self._pressed else _TRICKLE

    def relays(self, own: Beacon, now: float) -> tuple[PeerPosition, ...]:
        """The positions to pass on in this beacon."""
        count = _FLOOD if now - self._asked_at[_FLOOD] <= _OVERDUE else _TRICKLE
        if now - self._asked_at[count] > _OVERDUE:
            return ()
        distances = np.hypot(*(self.positions - (own.x, own.y)).T)
        known = np.maximum(self._times, self._parked_until) > NEVER
        known[self._robot] = False
        urgency = known * (now - self._relayed_at) / (distances + 4 * self._body.max_speed)
        chosen = np.argsort(urgency)[-count:]
        chosen = chosen[urgency[chosen] > 0]
        self._relayed_at[chosen] = now
        return tuple(self.newest[robot] for robot in chosen.tolist())

    def _take(self, beacon: Beacon, shift: float, now: float) -> None:
        """``shift`` takes a time of the sender to one of this robot that is no later."""
        robot, session, sequence, time, x, y = beacon[1:7]
        self.beacons[robot], self.heard_at[robot], held = beacon, now, self.newest[robot]
        if session != held.session or sequence > held.sequence or time + shift > held.time + _STRAY:
            self._hold(PeerPosition(robot, session, sequence, time + shift, x, y))
        if beacon.asking:
            self._asked_at[_FLOOD if beacon.asking > _TRICKLE else _TRICKLE] = now
        for robot, session, sequence, time, x, y, until in beacon.relays:
            held = self.newest[robot]
            same = session == held.session
            if (
                sequence > held.sequence if same else time + shift > held.time + DRIFT
            ) and sequence:
                if robot == self._robot:
                    continue
                self._hold(PeerPosition(robot, session, sequence, time + shift, x, y))
            elif not same or sequence != held.sequence:
                continue
            if until > NEVER and robot != self._robot:
                self.park(robot, until + shift)

    def _hold(self, position: PeerPosition) -> None:
        robot = position.robot
        self.newest[robot] = position
        self._times[robot], self._parked_until[robot] = position.time, NEVER
        self.positions[robot, 0], self.positions[robot, 1] = position.x, position.y
        self._vouched[robot] = position.time
        self.parked.discard(robot)
