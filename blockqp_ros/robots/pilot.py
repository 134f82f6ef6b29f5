"""The loop on one robot: odometry in, its agent's rᵢ and set updated, a command out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.agent.agent import Agent
from ..core.errors import MessageError
from ..core.linalg import Vector
from ..core.problem.sets import Everywhere
from ..core.seeds import stream
from ..core.theory.settings import Partition, Settings
from ..core.wire.links import LinkModel
from ..core.wire.messages import require_finite
from .cell import Cell
from .costs import Cost
from .detour import Detour
from .motion import STOP, Command, Pose
from .scenario import Goal, Scenario
from .sightings import Beacon, Sightings
from .steering import steer
from .wayfinding import Wayfinder

_NO_ODOMETRY = "no odometry yet"


class Pilot:
    """On each tick, call ``sense``, then step the agent, and then call ``command`` and ``beacon``.

    Times are the agent's. The goal sets out on its path when the robot is first free to move.
    """

    def __init__(
        self, scenario: Scenario, agent: Agent, partitions: Sequence[Partition], session: int = 0
    ) -> None:
        self.scenario = scenario
        self.agent = agent
        self.robot = agent.spec.rows.index
        self.pose = scenario.starts[self.robot]
        self.goal = scenario.goal
        self.hindrance: str | None = _NO_ODOMETRY
        """Why the robot must stand still, if it must."""
        self._cost = Cost(scenario, self.robot)
        self._sightings = Sightings(scenario, self.robot, agent.spec.team_settings.seed)
        chance = stream(agent.spec.team_settings.seed, "detour", scenario.names[self.robot])
        self._detour = Detour(scenario.body.max_speed, chance)
        self._wayfinder = Wayfinder(scenario, self._detour) if scenario.obstacles else None
        self._waypoint = self.pose.position
        self._partitions = partitions
        self._emulated: Settings | None = None
        self._session, self._beacons = session, 0
        self._measured_at = -math.inf
        self._why_no_pose = _NO_ODOMETRY
        self._set_out_at: float | None = None
        self._cell: Cell | None = None
        self._stiffness = float(agent.spec.rows.diagonal[0, 0])

        # Until a peer is heard, it is better guessed at its start than at the origin.
        rows, waypoints = agent.spec.rows, scenario.horizon.waypoints
        guesses = [np.tile(scenario.starts[peer.index].position, waypoints) for peer in rows.peers]
        agent.warm_start(np.tile(self.pose.position, waypoints), guesses)

    @property
    def target(self) -> Vector:
        """The first waypoint of the agent's block, or among obstacles a point on the way there."""
        return self.agent.x[:2] if self._wayfinder is None else self._waypoint

    def on_odometry(self, measured: Pose, now: float) -> None:
        """Take a pose in the frame of the robot's odometry.

        Raises:
            MessageError: It is not finite, and was dropped.
        """
        require_finite(np.array(measured))
        relative = self.scenario.body.odometry == "start"
        self.pose = self.scenario.starts[self.robot].compose(measured) if relative else measured
        self._measured_at, self._why_no_pose = now, "its odometry is stale"

    def drop_pose(self, reason: str) -> None:
        """Stand, for this reason, until odometry comes again."""
        self._measured_at, self._why_no_pose = -math.inf, reason

    def on_rewind(self, seconds: float, now: float) -> None:
        """Start afresh after a simulation has jumped back, which may have moved every robot.

        The goal goes back along its path by as much. A new session tells the others to measure
        the offset between their clocks and this one again.
        """
        self.drop_pose(_NO_ODOMETRY)
        seed = self.agent.spec.team_settings.seed
        self._sightings, self._emulated = Sightings(self.scenario, self.robot, seed, now), None
        self._session += 1
        if self._set_out_at is not None:
            later = self._set_out_at + seconds
            self._set_out_at = later if later < now else None

    def on_beacon(self, data: Vector, now: float) -> None:
        """Take another robot's pose off the network.

        Raises:
            MessageError: It was dropped.
        """
        settings = self.agent.spec.settings
        if settings is not self._emulated:
            self._emulated = settings
            self._sightings.emulate([self._link(other) for other in self._sightings.others])
        beacon = Beacon.decode(data, self.agent.spec.team, len(self.scenario.names))
        self._sightings.receive(beacon, now)

    def on_goal(self, point: Vector) -> None:
        """Give up the path for this point.

        Raises:
            MessageError: It is not finite, far off the map or inside an obstacle, and was dropped.
        """
        if not (abs(point) < 1e9).all():
            raise MessageError("not_finite", "the goal is not a place")
        if self.scenario.obstacles.clearance(point, 1.0)[0] <= 0:
            raise MessageError("malformed", "the goal is inside an obstacle")
        self.goal = Goal(point[None])

    def sense(self, now: float) -> None:
        """Rebuild the agent's linear term and set from the latest poses."""
        scenario, agent, position = self.scenario, self.agent, self.pose.position
        reaches = self._sightings.reaches(now)
        if now - self._measured_at > scenario.body.odometry_timeout:
            self._cell, self.hindrance = None, self._why_no_pose
            return

        seen = self._sightings
        self._cell = cell = Cell.around(
            position, seen.positions, reaches, scenario.body, seen.delay
        ).clear_of(scenario.terrain, scenario.body)
        self.hindrance = None
        if cell.halted:
            unsure = reaches - np.hypot(*(seen.positions - position).T)
            name = scenario.names[seen.others[int(unsure.argmax())]]
            self.hindrance = f"it cannot tell that {name} is clear of it, as {name} is silent"
        elif self._set_out_at is None:
            self._set_out_at = now

        time = 0.0 if self._set_out_at is None else now - self._set_out_at
        if self._wayfinder:
            self._find_way(self._wayfinder, cell, time, now)
            return
        r = self._cost.linear_term(position, self.goal, time)
        slope = agent.gradient(r)[:2]
        stiffness = self._stiffness
        wish = self.target - slope / stiffness - position
        r[:2] -= stiffness * self._detour.shift(cell, wish, now)
        agent.set_linear_term(r)
        agent.set_constraint(cell.as_set(scenario.floor, scenario.horizon.waypoints))

    def command(self) -> Command:
        """Steer to the block's current value."""
        if self._cell is None or self.agent.diverged:
            return STOP
        return steer(
            self.scenario.body, self.pose, self.target, self.scenario.horizon.step, self._cell
        )

    def beacon(self) -> Vector | None:
        """The message that tells the others where this robot is, if it knows."""
        if self._cell is None:
            return None
        self._beacons += 1
        header = self.agent.spec.team, self.robot, self._session, self._beacons
        return np.array(Beacon(*header, self._measured_at, *self.pose), dtype=float)

    def _find_way(self, wayfinder: Wayfinder, cell: Cell, time: float, now: float) -> None:
        """The block is the robot's place on an empty floor, which tells a follower of the goal."""
        scenario, agent = self.scenario, self.agent
        if not isinstance(agent.set, Everywhere):
            agent.set_constraint(Everywhere())
        agent.set_linear_term(self._cost.linear_term(agent.x[:2], self.goal, time))
        goal = agent.x[:2] - scenario.offsets[self.robot]
        if scenario.knows_goal(self.robot):
            goal = self.goal.at(np.array([time + scenario.horizon.step]))[0]
        self._waypoint = wayfinder.target(cell, goal, goal + scenario.offsets, self.robot, now)
        if wayfinder.lost and not self.hindrance:
            self.hindrance = "there is no way to its place"

    def _link(self, other: int) -> LinkModel:
        settings, names = self.agent.spec.settings, self.scenario.names
        if names[other] in settings.link_from:
            return settings.link_from[names[other]]
        cuts = [
            cut.outage for cut in self._partitions if cut.parts(names[other], names[self.robot])
        ]
        return replace(settings.link, outages=(*settings.link.outages, *cuts))
