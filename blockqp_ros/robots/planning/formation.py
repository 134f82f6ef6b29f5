"""Planning with the paper's updates: the team solves the formation's QP, each robot in its cell.

An obstacle makes a robot's room non-convex, and a block that is held back by one would drag the
formation against it. So among obstacles and absent robots, the QP settles only where the formation
is, as if the floor were empty, and each robot follows a route of its own to its place.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.block.agent import BlockAgent
from ...core.linalg import Vector
from ...core.problem.sets import Box, Everywhere
from ...core.seeds import stream
from ..motion import Command
from ..safety.cell_set import repeated
from ..scenario import Scenario
from .costs import Cost
from .detour import Detour
from .planner import Planner, PlannerInput, Solve
from .wayfinding import Wayfinder

_LOOKAHEAD = 1.3
"""A robot aims this many times as far along its route as it can drive in a step of the horizon."""


class FormationPlanner(Planner[BlockAgent]):
    """Keeps a ``BlockAgent``'s linear term and set up to date. Its rows of Q never change."""

    needs_admm = False

    def __init__(self, scenario: Scenario, agent: BlockAgent, solve: Solve) -> None:
        super().__init__(scenario, agent, solve)
        rows, waypoints = agent.spec.rows, scenario.horizon.waypoints
        self._cost, self._stiffness = Cost(scenario, rows.index), float(rows.diagonal[0, 0])
        self._chance = stream(agent.spec.team_settings.seed, "detour", agent.spec.name)
        self._begin()
        self._away: set[int] = set()
        """The robots that are absent, or have not caught up since, and must not drag the rest."""
        self._stands_in = False

        # Until a peer is heard, it is better guessed at its start than at the origin.
        guesses = [np.tile(scenario.starts[peer.index].position, waypoints) for peer in rows.peers]
        agent.warm_start(np.tile(scenario.starts[rows.index].position, waypoints), guesses)

    def _begin(self) -> None:
        self.lost = False
        self._detour = Detour(self.scenario.body.max_speed, self._chance)
        self._wayfinder = Wayfinder(self.scenario, self.robot)
        self._waypoint: Vector | None = None

    def wish(self, inputs: PlannerInput) -> Command:
        """Head for the first waypoint of the agent's block, or on a route for a point on it."""
        if self.agent.diverged:
            raise OverflowError("its update has diverged")
        return self.steer_to(self.agent.x[:2] if self._waypoint is None else self._waypoint, inputs)

    def intent(self) -> dict[str, Any]:
        return self._wayfinder.intent()

    def hold(self, position: Vector) -> None:
        self.agent.set_constraint(repeated(Box(position, position), len(self._cost.lead)))

    def reset(self, position: Vector) -> None:
        self._begin()
        self.hold(position)
        self.agent.x = np.tile(position, len(self._cost.lead))

    def update(self, inputs: PlannerInput) -> None:
        if self._away or inputs.absent:
            away = {robot for robot in self._away if self._straggles(robot, inputs)}
            if (away := away.union(inputs.absent)) != self._away:
                self._away, self._stands_in = away, self.robot in self.scenario.deputies(away)
        if self.scenario.obstacles or self._away:
            self._follow_route(inputs)
        else:
            self._keep_to_cell(inputs)

    def _straggles(self, robot: int, inputs: PlannerInput) -> bool:
        if (beacon := inputs.beacons.get(robot)) is None:
            return False
        goal, times = inputs.goal, np.array([inputs.time])
        place = goal.at(times) + goal.turned(self.scenario.offsets[inputs.slots[robot]], times)[0]
        return math.dist(place[0], (beacon.x, beacon.y)) > self.scenario.body.spacing

    def _keep_to_cell(self, inputs: PlannerInput) -> None:
        scenario, agent, cell = self.scenario, self.agent, inputs.cell
        self._waypoint, self.lost = None, False
        r = self._linear_term(cell.position, inputs)
        wish = (agent.x - agent.gradient(r) / self._stiffness)[:2] - cell.position
        if (bent := self._detour.bend(cell, wish, inputs.now)) is not wish:
            r[:2] -= self._stiffness * (bent - wish)
        agent.set_linear_term(r)
        agent.set_constraint(cell.as_set(scenario.floor, scenario.horizon.waypoints))

    def _follow_route(self, inputs: PlannerInput) -> None:
        scenario, agent, cell = self.scenario, self.agent, inputs.cell
        if not isinstance(agent.set, Everywhere):
            agent.set_constraint(Everywhere())
        agent.set_linear_term(self._linear_term(agent.x[:2], inputs))
        time = inputs.time + scenario.horizon.step
        offsets = inputs.goal.turned(scenario.offsets, np.array([time]))[0]
        goal = agent.x[:2] - offsets[inputs.slots[self.robot]]
        if scenario.knows_goal(self.robot) or self._stands_in:
            goal = inputs.goal.at(np.array([time]))[0]
        route = self._wayfinder.route(inputs, goal, offsets)
        self.lost = not route.found
        wish = route.at(_LOOKAHEAD * scenario.body.max_speed * scenario.horizon.step)[0]
        if self._wayfinder.orderly:
            self._detour.straighten()
        wish = self._detour.bend(cell, wish - cell.position, inputs.now)
        self._waypoint = cell.as_set(scenario.floor, 1).project(cell.position + wish)

    def _linear_term(self, position: Vector, inputs: PlannerInput) -> Vector:
        """An absent neighbour's last block is cancelled, and a block that fits stands in for it."""
        agent, cost, goal, time = self.agent, self._cost, inputs.goal, inputs.time
        r = cost.linear_term(position, goal, time, inputs.slots)
        for slot, peer in enumerate(agent.spec.rows.peers if self._away else ()):
            if peer.index in self._away:
                times = time + cost.lead
                pair = self.scenario.offsets[inputs.slots[[self.robot, peer.index]]]
                own, theirs = goal.turned(pair, times).swapaxes(0, 1)
                guided = self._stands_in or self.scenario.knows_goal(self.robot)
                centres = goal.at(times) if guided else agent.x.reshape(-1, 2) - own
                r += agent.peer_block(slot) - (centres + theirs).ravel()
        return r
