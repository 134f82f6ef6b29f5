"""Clears a jam that right of way cannot: robots that must change their order with little room.

Right of way lets one robot past at a time, and knows nothing of the next. So a robot that has long
been near its place, and has not got there, plans the moves of all the robots about it. It then
directs them: its beacons name the spot that each may drive to by now. Moves that share no node go
on at once, and the others in the order of the plan. Of two directors, the first in the team wins.

This only chooses routes. No robot leaves its cell for it, so it cannot cause a collision.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..maps.capsules import Points
from ..maps.router import Route
from ..maps.terrain import Terrain
from ..motion import Body
from .roadmap import Move, Roadmap
from .traffic import Teammates

_REACH = 8.0
"""Spacings from the director's place within which robots take part."""
_PATIENCE, _STALL = 2.5, 1.5
"""Times that it takes to drive that far, until a robot directs, and until it drops a stuck plan."""
_MOST_ROBOTS = 5
"""For more the search often gives up, and has then only held the robots up."""
_REVIEW = 0.15
"""Seconds between two looks at the team."""
_THERE = 0.45
"""The share of the roadmap's pitch within which a robot has reached a node."""


class _Plan:
    """The moves that are still to be made. While they are sought, all wait on their nodes."""

    def __init__(self, robots: list[int], roadmap: Roadmap, now: float) -> None:
        self.robots, self.advanced_at = robots, now
        self._roadmap, self.places = roadmap, roadmap.nodes[: len(robots)]
        self._search: Iterator[list[Move] | None] | None = roadmap.search()
        self._moves = [Move(k, (at, at), frozenset([at])) for k, at in enumerate(roadmap.start)]
        self._targets = list(roadmap.start)

    def spots(self, positions: Mapping[int, complex], now: float) -> dict[int, complex]:
        """Where each robot may drive to. It is empty once the plan is done, or there is none."""
        if self._search:
            for found in self._search:
                self.advanced_at = now
                if found is not None:
                    self._moves, self._search = self._moves + found, None
                break
            else:
                return {}
        nodes, near = self._roadmap.nodes.tolist(), _THERE * self._roadmap.pitch
        made: dict[int, int] = {}
        for k, (member, (_, end), _) in self._cleared():
            if abs(positions[self.robots[member]] - nodes[end]) < near:
                made[member], self._targets[member], self.advanced_at = k, end, now
        self._moves = [move for k, move in enumerate(self._moves) if k > made.get(move.member, -1)]
        for _, move in self._cleared():
            self._targets[move.member] = move.ends[1]
        if not (self._moves or self._search):
            return {}
        return {robot: nodes[at] for robot, at in zip(self.robots, self._targets, strict=True)}

    def _cleared(self) -> Iterator[tuple[int, Move]]:
        """The moves that need not wait for an earlier one of another robot."""
        waiting: set[int] = set()
        for k, move in enumerate(self._moves):
            if move.member in waiting or any(_clash(move, other) for other in self._moves[:k]):
                waiting.add(move.member)
            else:
                yield k, move


def _clash(one: Move, other: Move) -> bool:
    apart = one.swept.isdisjoint(other.ends) and other.swept.isdisjoint(one.ends)
    return one.member != other.member and not apart


class Reshuffle:
    """One robot's side of it. Call ``spot`` at every tick, and broadcast ``directions``."""

    def __init__(self, body: Body, robot: int) -> None:
        self.directions: dict[int, complex] = {}
        """While this robot directs, the spot for each robot that takes part."""
        self._body, self._robot, self._reach = body, robot, _REACH * body.spacing
        self._crossing = self._reach / body.max_speed
        self._plan: _Plan | None = None
        self._spot: complex | None = None
        self._reviewed_at, self._near_since = -math.inf, math.inf

    def spot(
        self,
        terrain: Terrain,
        own: Route,
        places: Points | None,
        team: Callable[[], Teammates],
        now: float,
    ) -> complex | None:
        """Where the robot is directed to, if it is.

        Args:
            own: The robot's route to its place.
            places: Each robot's, if they are final and this robot is free to move.
            team: Gives the teammates that are able to move.
        """
        if abs(now - self._reviewed_at) < _REVIEW:
            return self._spot
        self._reviewed_at, mates = now, team()
        positions = {robot: mate.position for robot, mate in mates.items()}
        positions[self._robot] = complex(own.path[0])
        offers = {k: m.directions for k, m in mates.items() if self._robot in m.directions}
        if offers or places is None or not self._body.radius < own.length < self._reach:
            self._near_since = now
        if places is not None and now - self._near_since > _PATIENCE * self._crossing:
            self._plan = self._plan or self._draw_up(terrain, positions, places, now)
            self._near_since = now

        self.directions = {}
        if (
            (plan := self._plan)
            and min(offers, default=math.inf) > self._robot
            and positions.keys() >= set(plan.robots)
            and now - plan.advanced_at < _STALL * self._crossing
            and (places is None or abs(places[plan.robots] - plan.places).max() < self._body.radius)
        ):
            self.directions = plan.spots(positions, now)
        if self.directions:
            offers[self._robot], self._near_since = self.directions, now
        else:
            self._plan = None
        self._spot = offers[min(offers)][self._robot] if offers else None
        return self._spot

    def _draw_up(
        self, terrain: Terrain, positions: Mapping[int, complex], places: Points, now: float
    ) -> _Plan | None:
        """There is no plan while some robot is only passing through, or for a crowd."""
        centre = places[self._robot]
        near = [k for k, at in positions.items() if abs(at - centre) < self._reach]
        robots = sorted(near, key=lambda robot: robot != self._robot)
        if not 1 < len(robots) <= _MOST_ROBOTS or abs(places[robots] - centre).max() > self._reach:
            return None
        standing, space = np.array([positions[k] for k in robots]), self._body.personal_space
        return _Plan(robots, Roadmap(terrain, standing, places[robots], space, self._reach), now)
