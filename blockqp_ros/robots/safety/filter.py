"""The layer that keeps a robot from touching anything, whatever it is told to do."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.linalg import Vector
from ...core.wire.links import PERFECT, LinkModel
from ...core.wire.messages import LARGEST, require_finite
from ..motion import STOP, Body, Command, Pose, clamp
from ..stop_reason import StopCause, StopReason
from .beacons import Beacon
from .cell import SafeCell, sight
from .lineup import Lineup
from .peer_tracker import PLEDGE, PeerTracker
from .source import ObstacleSource
from .witnesses import Leash, Witness

_HOLD = 0.1
"""Seconds for which a command may be held within the margin."""
_TAUT = 0.1
"""The share of its leash at which a robot counts as held."""
_NO_ODOMETRY = StopReason(StopCause.NO_POSE, "no odometry yet")
_STALE_ODOMETRY = StopReason(StopCause.NO_POSE, "its odometry is stale")


class SafetyFilter:
    """Slows a robot's commands so that it touches no teammate and no obstacle.

    Give it poses and beacons as they come. At each tick call ``sense``, drive as ``limit`` allows,
    and send ``beacon`` to the others.

    Args:
        robot: This robot's number in the lineup.
        sources: The maps and sensors that know of obstacles.
        period: The seconds between ticks. Even the quickest beacon may be that old when it is
            read, and the command is then held as long, so a slow robot allows for more latency.
        team: A number that the team's beacons carry, and those of other teams do not.
        session: Larger than that of this robot's earlier lives, by more than they sent beacons.
        now: The time at which this life begins.
        first_start: Whether the robot is known to have had no earlier life. Only then does it help
            the team to set out without a robot that it has never heard.
        link: Gives the emulated link from a robot, whose faults are drawn from ``seed``.
    """

    def __init__(
        self,
        lineup: Lineup,
        robot: int,
        body: Body,
        sources: Sequence[ObstacleSource] = (),
        *,
        period: float = _HOLD,
        team: int = 0,
        session: int = 0,
        now: float = 0.0,
        first_start: bool = False,
        link: Callable[[int], LinkModel] = lambda _: PERFECT,
        seed: int = 0,
    ) -> None:
        self._lineup, self._robot, self._sources = lineup, robot, sources
        self._body = replace(body, latency=max(body.latency, period) + max(period - _HOLD, 0.0))
        self._team, self._session, self._sequence = team, session, 0
        self._link, self._seed, self._first_start = link, seed, first_start
        self.pose = lineup.starts[robot]
        self.cell: SafeCell | None = None
        """The room that the robot had at the last ``sense``, if it knew its pose."""
        self.stop_reason: StopReason | None = _NO_ODOMETRY
        self._begin(now)

    def _begin(self, now: float) -> None:
        setup = self._lineup, self._robot, self._body
        self.peers = PeerTracker(*setup, self._seed, self._link)
        self._rule: tuple[Leash, Witness] | None = None
        if self._body.forget_after < math.inf:
            self._rule = Leash(*setup), Witness(*setup, self.peers, now)
        self._measured_at, self._why_no_pose, self._located = -math.inf, _NO_ODOMETRY, False
        self._sensed_at = self._free_at = now
        self._withdrawn: set[int] = set()

    def restart(self, now: float) -> None:
        """Forget every pose. A new session has the others measure this robot's clock again."""
        self._session, self._first_start = self._session + 1, False
        self._begin(now)

    def on_pose(self, pose: Pose, now: float) -> None:
        """Take a measurement of the robot's own pose, in the world's frame.

        Raises:
            MessageError: It is not finite, and was dropped.
        """
        if not math.hypot(*pose) < LARGEST:
            require_finite(np.array(pose))
        self.pose, self._measured_at, self._why_no_pose = pose, now, _STALE_ODOMETRY
        self.peers.move(pose[:2])
        if self._rule:
            leash, witness = self._rule
            leash.follow(pose)
            if self._first_start and not self._located:  # one that is off its start has run before
                witness.first_life = self._lineup.on_start(self._robot, pose.x, pose.y)
        self._located = True

    def drop_pose(self, why: str) -> None:
        """Stand until a pose comes again."""
        self._measured_at, self._why_no_pose = -math.inf, StopReason(StopCause.NO_POSE, why)

    def read_beacon(self, data: Vector) -> Beacon:
        """Decode a teammate's message.

        Raises:
            MessageError: It must be dropped.
        """
        return Beacon.decode(data, self._team, len(self._lineup.names))

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        """Take a teammate's beacon off the network."""
        self.peers.receive(beacon, now)

    def sense(self, now: float) -> list[Beacon]:
        """Take in the beacons that are due, find the robot's cell, and return those beacons."""
        heard, self._sensed_at = list(self.peers.update(now)), now
        if self._rule:
            leash, witness = self._rule
            for beacon, sent_at in heard:
                leash.hear(beacon)
                witness.hear(beacon, sent_at)
                (self._withdrawn.add if beacon.withdrawn else self._withdrawn.discard)(beacon.robot)
            witness.update(now)
        if now - self._measured_at > self._body.odometry_timeout:
            self.cell, self.stop_reason = None, self._why_no_pose
        else:
            self.cell, self.stop_reason = self._find_cell(now)
        if not self.stop_reason:
            self._free_at = now
        return [beacon for beacon, _ in heard]

    def limit(self, wish: Command) -> Command:
        """The wish, slowed as far as safety needs. A safe one passes unchanged."""
        body, cell, (forward, left, turn) = self._body, self.cell, wish
        if cell is None or cell.halted or not math.isfinite(forward + left + turn):
            return STOP
        left = left if body.drive == "holonomic" else 0.0
        speed = math.hypot(forward, left)
        allowed = min(body.max_speed, cell.speed_limit(self.pose.yaw + math.atan2(left, forward)))
        share = allowed / speed if speed > allowed + 1e-9 else 1.0
        return Command(share * forward, share * left, clamp(turn, body.max_turn_rate))

    def beacon(self, **intent: Any) -> Beacon | None:
        """What to tell the others, if the robot knows its pose.

        Args:
            intent: The fields of a ``Beacon`` that are for planners, such as its ``plan``.
        """
        if self.cell is None:
            return None
        self._sequence += 1
        header = self._team, self._robot, self._session, self._sequence, self._measured_at
        beacon, now = Beacon(*header, *self.pose, **intent), self._sensed_at
        asking, relays = self.peers.wanted(now), self.peers.relays(beacon, now)
        if asking or relays:
            beacon = beacon._replace(asking=asking, relays=relays)
        if not self._rule:
            return beacon
        leash, witness = self._rule
        leash.announce(beacon, now)
        # It waits for longer than it takes to park a silent robot, which halts it too.
        withdrawn = now - self._free_at > self._body.forget_after + 2 * PLEDGE
        return beacon._replace(
            withdrawn=withdrawn, receipts=witness.receipts, pledges=witness.pledges
        )

    def absent(self) -> dict[int, tuple[float, float]]:
        """The robots that are parked or have withdrawn, and where each stands."""
        if not self._rule:
            return {}
        newest, robots = self.peers.newest, sorted(self._withdrawn | self.peers.parked)
        return {robot: (newest[robot].x, newest[robot].y) for robot in robots}

    def _find_cell(self, now: float) -> tuple[SafeCell, StopReason | None]:
        body, position, reason = self._body, self.pose.position, None
        discs = self.peers.discs(self.pose[:2], sight(body), now)
        cell = SafeCell.around(position, discs, body, self.peers.delay)
        if self._rule:
            slack = self._rule[0].slack(now) - body.max_speed * (now - self._measured_at)
            cell = cell._replace(slack=max(slack, 0.0))
            if cell.slack < _TAUT * body.leash_length:
                text = "most of its witnesses are silent, or do not hear it"
                reason = StopReason(StopCause.UNCONFIRMED, text)
        if cell.halted:
            reason = self._blame_silence(position, now)
        for source in self._sources:
            if (walls := source.walls(self.pose, now)) is None:
                cell = cell._replace(halted=True)
                reason = StopReason(StopCause.BLIND, f"its {source.name} has no fresh data")
            else:
                cell = cell.within(walls)
        return cell, reason

    def _blame_silence(self, position: Vector, now: float) -> StopReason:
        """Name the teammate whose disc reaches farthest over this robot."""
        overlap = self.peers.reaches(now) - np.hypot(*(self.peers.positions - position).T)
        overlap[self._robot] = -math.inf
        name = self._lineup.names[silent := int(overlap.argmax())]
        text = f"it cannot tell that {name} is clear of it, as {name} is silent"
        if self._rule and not self._first_start and not self.peers.newest[silent].sequence:
            text += ", and may have left its start before this robot was restarted"
            return StopReason(StopCause.UNHEARD_PEER, text)
        return StopReason(StopCause.SILENT_PEER, text)
