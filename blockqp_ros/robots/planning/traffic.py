"""Right of way, for places in which two robots cannot pass each other.

A robot that makes no headway draws a ticket, numbered after all that it has heard of, and claims
its route until it arrives. A robot that stands on a route with an older ticket, or is about to
meet it head on, drives to a refuge beside it and waits there until the other is past. The way to
the refuge is claimed under the other's ticket, so that a whole queue backs out of a corridor. If
the only refuge is behind the claimant, as in a dead end, the claimant must back out first.

A robot whose place lies in such a passage draws its ticket at once. There the order of the places
counts, and not that of the tickets, so that the passage fills from the far end.

These rules only choose routes. No robot leaves its cell for them, so they cannot cause a collision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...core.linalg import Vector
from ..maps.capsules import Points, to_rows
from ..maps.router import Route, Router
from ..maps.shapes import Circle
from ..maps.terrain import Terrain
from ..motion import Body
from ..safety.beacons import Claim
from .conflicts import Conflicts, distances_to
from .headway import Headway
from .navigator import STILL

_SLOWED, _STUCK, _RESTLESS, _GIVING_UP = 0.6, 1.0, 3.0, 6.0
"""Delays at which a robot heeds claims, makes one, tries detours again, and starts afresh."""
_REVIEW = 0.3
"""Seconds between two looks at the others' claims."""
_DEEPEST = 6
"""Bounds a chain of robots that give way, which might otherwise close on itself."""
_BACK_OUT = -1


class Teammate(NamedTuple):
    """What was last heard of another robot."""

    position: complex
    claim: Claim | None
    directions: Mapping[int, complex] = {}
    """The spot that it sends each robot to, while it directs a reshuffle."""


Teammates = Mapping[int, Teammate]


class _Refuge(NamedTuple):
    spot: complex
    robot: int
    """The robot to be let past. The ticket and depth are those of the way to the spot."""
    ticket: int
    depth: int
    avoided: list[Circle]
    """The teammates that this way goes round."""


class Traffic:
    """One robot's side of the rules. Call ``route`` at every tick, and broadcast ``claim``."""

    def __init__(self, body: Body, robot: int, count: int) -> None:
        self.claim: Claim | None = None
        self.orderly = False
        """Whether the robot should keep to its route even while it is blocked."""
        self.headway = Headway(body)
        self._body, self._robot, self._count = body, robot, count
        self._ticket: int | None = None
        self._newest = 0
        self._refuge: _Refuge | None = None
        self._router, self._conflicts = Router(), Conflicts(body)
        self._place, self._settled = complex(math.inf), False
        self._reviewed_at = self._sought_at = -math.inf

    def route(
        self, terrain: Terrain, own: Route, team: Callable[[], Teammates], now: float
    ) -> Route:
        """The route to drive: the robot's own, or one to a refuge.

        Args:
            own: The robot's route to its place.
            team: Gives the teammates that are able to move.
        """
        if abs(now - self._reviewed_at) >= _REVIEW:
            self._reviewed_at = now
            self._review(terrain, own, team(), now)
        way, self.claim = own, None if self._ticket is None else Claim(self._ticket, 0, own.path)
        if refuge := self._refuge:
            fenced = terrain.with_discs([*terrain.obstacles.discs, *refuge.avoided])
            way = self._router.route(fenced, own.points[0], to_rows(refuge.spot))
            self.claim = Claim(refuge.ticket, refuge.depth, way.path)
            if not way.found:
                self._refuge = None
        self.headway.follow(way, now)
        self.orderly = self.claim is not None and self.headway.delay(now) < _RESTLESS
        return way if way.found else own

    def stand_down(self, now: float) -> None:
        """Give up any claim and refuge, as the robot's route is chosen elsewhere."""
        self.claim = self._ticket = self._refuge = None
        self.headway.restart(now)

    def _review(self, terrain: Terrain, own: Route, team: Teammates, now: float) -> None:
        claims = {robot: mate.claim for robot, mate in team.items() if mate.claim}
        self._newest = max([self._newest, *(claim.ticket for claim in claims.values())])
        position, place = complex(own.path[0]), complex(own.path[-1])
        self._settled, self._place = abs(place - self._place) < STILL, place
        if self._refuge and self._refuge.depth == _BACK_OUT:
            if abs(position - self._refuge.spot) < self._body.radius:
                self._refuge = self._refuge._replace(depth=1)
        elif self._refuge and not self._must_wait(own, self._refuge, claims):
            self._refuge = None
            self.headway.restart(now)
        if self.headway.delay(now) > _GIVING_UP:
            self._ticket = self._refuge = None
            self.headway.restart(now)
        delay, refuge = self.headway.delay(now), self._refuge
        self._renew_ticket(terrain, own, delay)

        if abs(now - self._sought_at) < 3 * _REVIEW:  # a search is dear
            return
        for robot, claim in sorted(claims.items(), key=lambda entry: entry[1][:2]):
            if refuge and robot == refuge.robot and delay > _STUCK:
                search = refuge.depth > max(claim.depth, 0)  # the refuge may be a poor one
            else:
                search = self._must_yield(terrain, own, claim, delay)
            if search:
                self._sought_at = now
                if found := self._find_refuge(terrain, position, robot, claim, team):
                    if not refuge or abs(found.spot - refuge.spot) > self._body.radius:
                        self.headway.restart(now)
                    self._refuge = found
                return

    def _renew_ticket(self, terrain: Terrain, own: Route, delay: float) -> None:
        """A robot that has given way queues anew, so that those it let past need not back out."""
        if self._refuge:
            self._ticket = self._ticket if self._ticket == self._refuge.ticket else None
        elif own.length <= self._body.radius:
            self._ticket = None
        elif self._ticket is None and (
            delay > _STUCK or (self._settled and self._conflicts.is_tight(terrain, self._place))
        ):
            self._newest = (self._newest // self._count + 1) * self._count + self._robot
            self._ticket = self._newest

    def _must_yield(self, terrain: Terrain, own: Route, claim: Claim, delay: float) -> bool:
        conflicts, position = self._conflicts, complex(own.path[0])
        if claim.depth >= _DEEPEST:
            return False
        if refuge := self._refuge:
            # One that is already waiting also yields to its equals, who may have to get past it.
            waiting = abs(position - refuge.spot) < self._body.radius
            return claim[:2] < (refuge.ticket, refuge.depth + waiting) and (
                conflicts.stands_on(refuge.spot, claim.path)
                or (delay > _SLOWED and conflicts.stands_on(position, claim.path, soon=True))
            )
        there = own.length <= self._body.radius
        if self._settled and claim.depth == 0 and not there:
            if conflicts.shuts_out(terrain, own.path, claim.path):
                return conflicts.cuts_in(own.path, claim.path)
            if conflicts.shuts_out(terrain, claim.path, own.path) and delay < _RESTLESS:
                return False
        if self._ticket is not None and claim[:2] >= (self._ticket, 0):
            return False
        if (there or delay > _SLOWED) and conflicts.stands_on(position, claim.path, soon=True):
            return True
        return conflicts.head_on(terrain, own.path, claim.path)

    def _must_wait(self, own: Route, refuge: _Refuge, claims: Mapping[int, Claim]) -> bool:
        """Whether the robot would be in the claimant's way again if it drove on."""
        claim = claims.get(refuge.robot)
        if claim is None or claim.ticket != refuge.ticket:
            return False
        if refuge.ticket == self._ticket:  # this robot is the holder, and lets the other out
            return claim.depth == _BACK_OUT
        if claim.depth >= refuge.depth:  # it is backing out, and will come again
            return refuge.depth == 1
        return self._conflicts.cuts_in(own.path, claim.path)

    def _find_refuge(
        self, terrain: Terrain, position: complex, robot: int, claim: Claim, team: Teammates
    ) -> _Refuge | None:
        """The nearest spot beside the claims, if possible one that is reached past no robot."""
        body = self._body
        taken = [
            mate.claim.path[-1] if mate.claim and mate.claim.depth else mate.position
            for mate in team.values()
        ]
        senior = [
            m.claim.path for m in team.values() if m.claim and m.claim[:2] <= (claim.ticket, 0)
        ]

        def cost(spots: Points) -> Vector:
            crowding = np.maximum(1 - abs(spots[:, None] - taken) / body.spacing, 0).sum(axis=1)
            for path in senior:
                crowding += distances_to(path, spots) < body.spacing
            clear = distances_to(claim.path, spots) >= body.spacing
            return np.where(clear, 12 * body.spacing * crowding, math.inf)

        def discs(centres: Iterable[complex]) -> list[Circle]:
            sizes = (
                (c, min(body.personal_space, abs(c - position)) - terrain.radius) for c in centres
            )
            return [Circle((c.real, c.imag), size) for c, size in sizes if size > 0]

        # A refuge behind the holder's place is shut in once the holder is there, so it comes last.
        head, end = discs(claim.path[:1]), discs(claim.path[-1:] if claim.depth == 0 else [])
        near = (m.position for m in team.values() if abs(m.position - position) < 4 * body.spacing)
        depth = max(claim.depth, 0) + 1
        tries = [(discs(near), end, depth), (head, end, depth)]
        if claim.depth == 0:
            tries += [([], end, _BACK_OUT), (head, [], depth)]
        for avoided, fence, level in tries:
            fenced = terrain.with_discs([*terrain.obstacles.discs, *avoided, *fence])
            if (spot := fenced.best_spot(position, cost)) is not None:
                return _Refuge(spot, robot, claim.ticket, level, avoided)
        return None
