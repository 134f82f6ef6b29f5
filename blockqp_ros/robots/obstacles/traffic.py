"""Right of way, for places in which two robots cannot pass each other.

A robot that makes no headway draws a ticket, numbered after all that it has heard of, and claims
its route until it arrives. A robot that stands on a route with an older ticket, or is about to
meet it head on, drives to a refuge beside it and waits there until the other is past. The way to
the refuge is claimed under the other's ticket, so that a whole queue backs out of a corridor. If
the only refuge is behind the claimant, as in a dead end, the claimant must back out first.

These rules only choose routes. No robot leaves its cell for them, so they cannot cause a collision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...core.linalg import Vector
from ..motion import Body
from .capsules import Capsules, Points, to_complex, to_rows
from .headway import Headway
from .router import Route, Router
from .shapes import Circle
from .terrain import Terrain

_SLOWED, _STUCK, _RESTLESS, _GIVING_UP = 0.6, 1.0, 3.0, 6.0
"""Delays at which a robot heeds claims, makes one, tries detours again, and starts afresh."""
_REVIEW = 0.3
"""Seconds between two looks at the others' claims."""
_AHEAD = 3.0
"""A robot that stands gives way when the claimant is this many spacings away."""
_DEEPEST = 6
"""Bounds a chain of robots that give way, which might otherwise close on itself."""
_BACK_OUT = -1


class Claim(NamedTuple):
    """A route that the others should clear. The lower ticket, and then the lower depth, wins."""

    ticket: int
    depth: int
    """0 for the ticket's holder, 1 for a robot that gives way to it, 2 for one that gives way to
    that, and so on. It is −1 for one that needs the holder to back out first."""
    path: Points


class Teammate(NamedTuple):
    """What was last heard of another robot."""

    position: complex
    claim: Claim | None


Team = Mapping[int, Teammate]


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
        self._router = Router()
        self._reviewed_at = self._sought_at = -math.inf

    def route(self, terrain: Terrain, own: Route, team: Callable[[], Team], now: float) -> Route:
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

    def _review(self, terrain: Terrain, own: Route, team: Team, now: float) -> None:
        claims = {robot: mate.claim for robot, mate in team.items() if mate.claim}
        self._newest = max([self._newest, *(claim.ticket for claim in claims.values())])
        position, there = complex(own.path[0]), own.length <= self._body.radius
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
        if there or refuge:
            self._ticket = None
        elif delay > _STUCK and self._ticket is None:
            self._newest = (self._newest // self._count + 1) * self._count + self._robot
            self._ticket = self._newest

        if abs(now - self._sought_at) < 3 * _REVIEW:  # a search is dear
            return
        rank = (math.inf if self._ticket is None else self._ticket, 0)
        if refuge:
            rank = refuge.ticket, refuge.depth
        for robot, claim in sorted(claims.items(), key=lambda entry: entry[1][:2]):
            if refuge and robot == refuge.robot and delay > _STUCK:
                hindering = True
            elif claim[:2] >= rank or claim.depth >= _DEEPEST:
                hindering = False
            elif refuge:
                hindering = self._on_claim(claim, refuge.spot, math.inf) or (
                    delay > _SLOWED and self._on_claim(claim, position, _AHEAD)
                )
            else:
                standing = there or delay > _SLOWED
                hindering = standing and self._on_claim(claim, position, _AHEAD)
                hindering = hindering or self._head_on(terrain, own, claim)
            if hindering:
                self._sought_at = now
                if found := self._find_refuge(terrain, position, robot, claim, team):
                    if not refuge or abs(found.spot - refuge.spot) > self._body.radius:
                        self.headway.restart(now)
                    self._refuge = found
                return

    def _on_claim(self, claim: Claim, spot: complex, spacings: float) -> bool:
        """Whether a robot at this spot is ahead of the claimant, within so many spacings."""
        stretch = self._marks(Route(claim.path, True), spacings)
        gaps = abs(stretch - spot)
        return bool(gaps.argmin() > 0 and gaps.min() < 1.1 * self._body.personal_space)

    def _head_on(self, terrain: Terrain, own: Route, claim: Claim) -> bool:
        """Whether the robot's next stretch runs against a claim, with a wall beside it."""
        mine, theirs = self._marks(own, _AHEAD), self._marks(Route(claim.path, True), math.inf)
        close = abs(mine[1:, None] - theirs[1:]) < self._body.personal_space
        against = abs(np.angle(np.diff(mine)[:, None] * np.diff(theirs).conj())) > 2.0
        meetings = to_rows(mine[1:][(close & against).any(axis=1)])
        return bool(
            (terrain.obstacles.clearance(meetings, terrain.comfort) < terrain.comfort).any()
        )

    def _must_wait(self, own: Route, refuge: _Refuge, claims: Mapping[int, Claim]) -> bool:
        """Whether the robot would be in the claimant's way again if it drove on."""
        claim = claims.get(refuge.robot)
        if claim is None or claim.ticket != refuge.ticket:
            return False
        if claim.depth >= refuge.depth:  # it is backing out, and will come again
            return refuge.depth == 1
        theirs = self._marks(Route(claim.path, True), math.inf)
        mine = self._marks(own, math.inf)
        close = abs(mine[:, None] - theirs) < self._body.personal_space
        close[-1, -1] = False
        return bool(np.triu(close).any())

    def _marks(self, route: Route, spacings: float) -> Points:
        """Points half a radius apart along a route's first so many spacings."""
        step = self._body.radius / 2
        length = min(route.length, spacings * self._body.spacing, 400 * step)
        return to_complex(route.at(np.arange(0, length + step, step)))

    def _find_refuge(
        self, terrain: Terrain, position: complex, robot: int, claim: Claim, team: Team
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
                crowding += _distances(path, spots) < body.spacing
            clear = _distances(claim.path, spots) >= body.spacing
            return np.where(clear, 12 * body.spacing * crowding, math.inf)

        def discs(centres: Iterable[complex]) -> list[Circle]:
            sizes = (
                (c, min(body.personal_space, abs(c - position)) - terrain.radius) for c in centres
            )
            return [Circle((c.real, c.imag), size) for c, size in sizes if size > 0]

        # A refuge behind the holder's place would be shut in when the holder is there.
        head, end = discs(claim.path[:1]), discs(claim.path[-1:] if claim.depth == 0 else [])
        near = (m.position for m in team.values() if abs(m.position - position) < 4 * body.spacing)
        depth = max(claim.depth, 0) + 1
        tries = [(discs(near), depth), (head, depth), ([], _BACK_OUT)]
        for avoided, level in tries[: 3 if claim.depth == 0 else 2]:
            fenced = terrain.with_discs([*terrain.obstacles.discs, *avoided, *end])
            if (spot := fenced.best_spot(position, cost)) is not None:
                return _Refuge(spot, robot, claim.ticket, level, avoided)
        return None


def _distances(path: Points, points: Points) -> Vector:
    """From each point to a polyline."""
    legs = Capsules(path, np.append(path[1:], path[-1]), np.zeros(len(path)))
    return np.asarray(legs.distances(points[:, None]).min(axis=1))
