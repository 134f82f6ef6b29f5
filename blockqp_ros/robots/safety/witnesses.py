"""The rule by which a team may go round a silent robot, though it may be alive and only cut off.

Each robot has a fixed *quorum*: itself and its witnesses. A majority is more than half of it,
or exactly half with its first member, so any two majorities share a robot.

* **Leash.** A robot drives no farther than its leash beyond the newest of its poses that a majority
  has confirmed.
* **Pledge.** A witness that has had no new pose of a robot for ``forget_after`` names the newest
  that it has, and pledges to confirm no newer one for ``PLEDGE`` seconds.

Suppose that a majority's pledges name the pose b. Every majority that has confirmed a pose, or does
so while these pledges hold, has one of the pledgers in it, so that pose is b or an older one. The
robot is therefore within its leash of b until the pledges lapse, whatever messages are lost.

A witness that restarts forgets what it has confirmed and pledged. So it confirms nothing until its
old pledges have lapsed, and pledges only on poses that are newer than all it can have confirmed.
Only a witness that knows this to be its first start has forgotten nothing. It also pledges on a
robot that it has never heard, so a team can set out without one that never came up.
"""

from __future__ import annotations

import math
from collections import deque

from ..motion import Body, Pose
from .beacons import NEVER, Beacon, stamp
from .lineup import Lineup
from .peer_tracker import DRIFT, PLEDGE, PeerTracker

_RECENT = 5.0
"""Seconds. A receipt for an older pose is ignored."""
_LAPSE = PLEDGE * (1 + 2 * DRIFT)


def majority_value(quorum: tuple[int, ...], values: dict[int, float]) -> float:
    """The largest value that a majority of the quorum reaches, or else minus infinity."""
    votes = 0
    for member in sorted(values, key=values.__getitem__, reverse=True):
        votes += 3 if member == quorum[0] else 2
        if votes > len(quorum):
            return values[member]
    return -math.inf


class Leash:
    """How far one robot may still drive. It measures the length of its way, bends and all."""

    def __init__(self, lineup: Lineup, robot: int, body: Body) -> None:
        self._robot, self._quorum, self._body = robot, lineup.quorums[robot], body
        self._odometer = 0.0
        self._pose: Pose | None = None
        self._sent: deque[tuple[float, int]] = deque()
        self._readings: dict[int, float] = {}
        """The odometer at each recent beacon, by its stamp."""
        self._confirmed: dict[int, int] = {}
        """For each witness, the stamp of the newest beacon that it confirms."""
        self._anchor = -math.inf

    def follow(self, pose: Pose) -> None:
        """Take a new measurement."""
        self._odometer += math.dist(pose[:2], (self._pose or pose)[:2])
        self._pose = pose

    def announce(self, beacon: Beacon, now: float) -> None:
        """Note a beacon that this robot sends."""
        self._sent.append((now, stamp(beacon)))
        self._readings[stamp(beacon)] = self._odometer

    def hear(self, beacon: Beacon) -> None:
        """Take any receipt that a teammate's beacon has for this robot."""
        receipt = beacon.receipts.get(self._robot)
        if receipt in self._readings and beacon.robot in self._quorum:
            self._confirmed[beacon.robot] = receipt

    def slack(self, now: float) -> float:
        """The metres left. There are none until the first pose has been confirmed."""
        while self._sent and now - self._sent[0][0] > _RECENT:
            del self._readings[self._sent.popleft()[1]]
        readings = {k: self._readings[s] for k, s in self._confirmed.items() if s in self._readings}
        readings[self._robot] = self._odometer
        self._anchor = max(self._anchor, majority_value(self._quorum, readings))
        return max(self._body.leash_length - (self._odometer - self._anchor), 0.0)


class Witness:
    """One robot's receipts and pledges, and its count of the pledges that it hears.

    Args:
        since: When the robot began to listen.
    """

    def __init__(
        self, lineup: Lineup, robot: int, body: Body, peers: PeerTracker, since: float
    ) -> None:
        self.first_life = False
        """Whether the robot is known to have confirmed nothing before ``since``."""
        self.receipts: dict[int, int] = {}
        self.pledges: dict[int, int] = {}
        self._robot, self._quorums, self._peers = robot, lineup.quorums, peers
        self._since, self._patience = since, body.forget_after
        self._lineup = lineup
        wards = (j for j, quorum in enumerate(self._quorums) if j != robot and robot in quorum)
        self._pledged_at = dict.fromkeys(wards, since)
        self._heard: dict[int, dict[int, tuple[int, float]]] = {}
        """By silent robot and witness, the stamp that is pledged on and when that lapses."""
        self._heard_of: dict[int, tuple[int, float]] = {}
        """For each ward, the stamp of its newest pose, and when that came."""

    def hear(self, beacon: Beacon, sent_at: float) -> None:
        """Take the pledges of a teammate's beacon."""
        for robot, pose in beacon.pledges.items():
            if 0 <= robot < len(self._quorums) and beacon.robot in self._quorums[robot]:
                self._heard.setdefault(robot, {})[beacon.robot] = pose, sent_at + PLEDGE

    def update(self, now: float) -> None:
        """Renew the receipts and pledges, and park every robot that a majority pledges on."""
        self.receipts, self.pledges = {}, {}
        for robot, pledged_at in self._pledged_at.items():
            newest = self._peers.newest[robot]
            pose, (last, came_at) = stamp(newest), self._heard_of.get(robot, (0, self._since))
            if pose != last:
                self._heard_of[robot] = pose, (came_at := now)
            if now - came_at > self._patience and self._remembers(robot, now):
                self.pledges[robot], self._pledged_at[robot] = pose, now
                self._heard.setdefault(robot, {})[self._robot] = pose, now + PLEDGE
            elif now - pledged_at > _LAPSE and newest.time > NEVER:
                self.receipts[robot] = pose

        for robot, heard in list(self._heard.items()):
            pose = stamp(self._peers.newest[robot])
            lapses = {k: lapse for k, (named, lapse) in heard.items() if named == pose}
            until = majority_value(self._quorums[robot], lapses)
            if until > NEVER and robot != self._robot:
                self._peers.park(robot, until)
            if all(lapse < now - _RECENT for _, lapse in heard.values()):
                del self._heard[robot]

    def _remembers(self, robot: int, now: float) -> bool:
        """Whether no receipt from an earlier life can count for a newer pose than the one held."""
        newest = self._peers.newest[robot]
        vouched_for = min(newest.parked_until, now) > self._since + _RECENT + PLEDGE
        before_setting_out = self.first_life and self._lineup.on_start(robot, newest.x, newest.y)
        return before_setting_out or newest.time > self._since or vouched_for
