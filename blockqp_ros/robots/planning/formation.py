"""Planning with the paper's updates: the team solves the formation's QP, each robot in its cell.

An obstacle makes a robot's room non-convex, and a block that is held back by one would drag the
formation against it. So among obstacles and absent robots, the QP settles only where the formation
is, as if the floor were empty, and each robot follows a route of its own to its place.
"""

from __future__ import annotations

import math
import random
from collections.abc import Mapping

import numpy as np

from ...core.block.agent import BlockAgent
from ...core.linalg import Vector
from ...core.problem.sets import Box, Everywhere
from ..scenario import Scenario
from .costs import Cost, repeated
from .detour import Detour
from .planner import PlannerInput
from .traffic import Claim
from .wayfinding import Wayfinder

_LOOKAHEAD = 1.3
"""A robot aims this many times as far along its route as it can drive in a step of the horizon."""
_NO_PLAN = np.zeros((0, 2))


class FormationPlanner:
    """Keeps an ``BlockAgent``'s linear term and set up to date. Its rows of Q never change."""

    plan = _NO_PLAN

    def __init__(self, scenario: Scenario, agent: BlockAgent, chance: random.Random) -> None:
        rows, waypoints = agent.spec.rows, scenario.horizon.waypoints
        self._scenario, self._agent, self._robot = scenario, agent, rows.index
        self._cost, self._stiffness = Cost(scenario, rows.index), float(rows.diagonal[0, 0])
        self._chance = chance
        self._begin()
        self._away: set[int] = set()
        """The robots that are absent, or have not caught up since, and must not drag the rest."""
        self._stands_in = False

        # Until a peer is heard, it is better guessed at its start than at the origin.
        guesses = [np.tile(scenario.starts[peer.index].position, waypoints) for peer in rows.peers]
        agent.warm_start(np.tile(scenario.starts[rows.index].position, waypoints), guesses)

    def _begin(self) -> None:
        self.lost = False
        self._detour = Detour(self._scenario.body.max_speed, self._chance)
        self._wayfinder = Wayfinder(self._scenario, self._robot)
        self._waypoint: Vector | None = None

    @property
    def target(self) -> Vector:
        """The first waypoint of the agent's block, or on a route a point on the way there."""
        return self._agent.x[:2] if self._waypoint is None else self._waypoint

    @property
    def claim(self) -> Claim | None:
        return self._wayfinder.claim

    @property
    def directions(self) -> Mapping[int, complex]:
        return self._wayfinder.directions

    def hold(self, position: Vector) -> None:
        """Plan to stay here."""
        self._agent.set_constraint(repeated(Box(position, position), len(self._cost.lead)))

    def reset(self, position: Vector) -> None:
        """Start afresh from here."""
        self._begin()
        self.hold(position)
        self._agent.x = np.tile(position, len(self._cost.lead))

    def update(self, situation: PlannerInput) -> None:
        """Give the agent its problem for this tick."""
        if self._away or situation.absent:
            away = {robot for robot in self._away if self._straggles(robot, situation)}
            if (away := away.union(situation.absent)) != self._away:
                self._away, self._stands_in = away, self._robot in self._scenario.deputies(away)
        if self._scenario.obstacles or self._away:
            self._follow_route(situation)
        else:
            self._keep_to_cell(situation)

    def _straggles(self, robot: int, situation: PlannerInput) -> bool:
        if (beacon := situation.beacons.get(robot)) is None:
            return False
        goal, times = situation.goal, np.array([situation.time])
        place = (
            goal.at(times) + goal.turned(self._scenario.offsets[situation.slots[robot]], times)[0]
        )
        return math.dist(place[0], (beacon.x, beacon.y)) > self._scenario.body.spacing

    def _keep_to_cell(self, situation: PlannerInput) -> None:
        scenario, agent, cell = self._scenario, self._agent, situation.cell
        self._waypoint, self.lost = None, False
        r = self._linear_term(cell.position, situation)
        wish = (agent.x - agent.gradient(r) / self._stiffness)[:2] - cell.position
        if (bent := self._detour.bend(cell, wish, situation.now)) is not wish:
            r[:2] -= self._stiffness * (bent - wish)
        agent.set_linear_term(r)
        agent.set_constraint(cell.as_set(scenario.floor, scenario.horizon.waypoints))

    def _follow_route(self, situation: PlannerInput) -> None:
        scenario, agent, cell = self._scenario, self._agent, situation.cell
        if not isinstance(agent.set, Everywhere):
            agent.set_constraint(Everywhere())
        agent.set_linear_term(self._linear_term(agent.x[:2], situation))
        time = situation.time + scenario.horizon.step
        offsets = situation.goal.turned(scenario.offsets, np.array([time]))[0]
        goal = agent.x[:2] - offsets[situation.slots[self._robot]]
        if scenario.knows_goal(self._robot) or self._stands_in:
            goal = situation.goal.at(np.array([time]))[0]
        route = self._wayfinder.route(situation, goal, offsets)
        self.lost = not route.found
        wish = route.at(_LOOKAHEAD * scenario.body.max_speed * scenario.horizon.step)[0]
        if self._wayfinder.orderly:
            self._detour.straighten()
        wish = self._detour.bend(cell, wish - cell.position, situation.now)
        self._waypoint = cell.as_set(scenario.floor, 1).project(cell.position + wish)

    def _linear_term(self, position: Vector, situation: PlannerInput) -> Vector:
        """An absent neighbour's last block is cancelled, and a block that fits stands in for it."""
        agent, cost, goal, time = self._agent, self._cost, situation.goal, situation.time
        r = cost.linear_term(position, goal, time, situation.slots)
        for slot, peer in enumerate(agent.spec.rows.peers if self._away else ()):
            if peer.index in self._away:
                times = time + cost.lead
                pair = self._scenario.offsets[situation.slots[[self._robot, peer.index]]]
                own, theirs = goal.turned(pair, times).swapaxes(0, 1)
                guided = self._stands_in or self._scenario.knows_goal(self._robot)
                centres = goal.at(times) if guided else agent.x.reshape(-1, 2) - own
                r += agent.peer_block(slot) - (centres + theirs).ravel()
        return r
