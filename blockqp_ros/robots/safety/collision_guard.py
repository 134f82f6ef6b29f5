"""The layer that keeps a robot from touching anything, whatever its planner wants."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...core.linalg import Vector
from ...core.wire.links import LinkModel
from ..motion import Pose
from ..scenario import Scenario
from .beacons import Beacon
from .cell import Cell, sight
from .peer_tracker import PLEDGE, PeerTracker
from .witnesses import Leash, Witness

_TAUT = 0.1
"""The share of its leash at which a robot counts as held."""
MAY_HAVE_SET_OUT = ", and may have left its start before this robot was restarted"


class CollisionGuard:
    """Turns beacons into the robot's cell. With ``forget_after``, it also holds it on its leash.

    Args:
        faults: Gives the emulated link from a robot.
        since: When the robot began to listen.
        first_start: Whether the robot is known not to have run since the team was set up.
    """

    def __init__(
        self,
        scenario: Scenario,
        robot: int,
        seed: int,
        faults: Callable[[int], LinkModel],
        since: float,
        *,
        first_start: bool = False,
    ) -> None:
        self.sightings = PeerTracker(scenario, robot, seed, faults)
        self._scenario, self._robot, self._body = scenario, robot, scenario.body
        self._rule: tuple[Leash, Witness] | None = None
        if scenario.body.forget_after < math.inf:
            self._rule = Leash(scenario, robot), Witness(scenario, robot, self.sightings, since)
        self._first_start, self._located = first_start, False
        self._free_at = since
        self._withdrawn: set[int] = set()

    def follow(self, pose: Pose) -> None:
        """Take a new measurement of the robot's own pose."""
        if self._rule:
            leash, witness = self._rule
            leash.follow(pose)
            if self._first_start and not self._located:  # one that is off its mark has run before
                witness.first_life = witness.on_its_mark(self._robot, pose.x, pose.y)
        self._located = True

    def listen(self, now: float) -> list[Beacon]:
        """Take in the beacons that are due, and return them."""
        heard = list(self.sightings.update(now))
        if self._rule:
            leash, witness = self._rule
            for beacon, sent_at in heard:
                leash.hear(beacon)
                witness.hear(beacon, sent_at)
                (self._withdrawn.add if beacon.withdrawn else self._withdrawn.discard)(beacon.robot)
            witness.update(now)
        return [beacon for beacon, _ in heard]

    def cell(self, position: Vector, age: float, now: float) -> tuple[Cell, str | None]:
        """The room about a position that is ``age`` seconds old, and why there is none, if so."""
        body, seen = self._body, self.sightings
        discs = seen.discs(tuple(position.tolist()), sight(body), now)
        cell = Cell.around(position, discs, body, seen.delay)
        cell, stop_reason = cell.clear_of(self._scenario.terrain, body), None
        if self._rule:
            cell = cell._replace(slack=max(self._rule[0].slack(now) - body.max_speed * age, 0.0))
            if cell.slack < _TAUT * body.leash_length:
                stop_reason = "most of its witnesses are silent, or do not hear it"
        if cell.halted:
            unsure = seen.reaches(now) - np.hypot(*(seen.positions - position).T)
            unsure[self._robot] = -math.inf
            name = self._scenario.names[silent := int(unsure.argmax())]
            stop_reason = f"it cannot tell that {name} is clear of it, as {name} is silent"
            if self._rule and not self._first_start and not seen.newest[silent].sequence:
                stop_reason += MAY_HAVE_SET_OUT
        if not stop_reason:
            self._free_at = now
        return cell, stop_reason

    def absent(self) -> dict[int, tuple[float, float]]:
        """The robots that are parked or have withdrawn, and where each stands."""
        if not self._rule:
            return {}
        seen = self.sightings
        robots = sorted(self._withdrawn | seen.parked)
        return {robot: (seen.newest[robot].x, seen.newest[robot].y) for robot in robots}

    def complete(self, beacon: Beacon, now: float) -> Beacon:
        """The robot's next beacon, with what it knows of the others."""
        seen = self.sightings
        asking, relays = seen.wanted(now), seen.relays(beacon, now)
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
