"""The loop on one robot: odometry and beacons in, its agent's problem updated, a command out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..core.admm.agent import AdmmAgent
from ..core.block.agent import BlockAgent
from ..core.errors import MessageError
from ..core.linalg import Vector
from ..core.seeds import stream
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE, Settings, cut_link
from ..core.wire.links import LinkModel
from ..core.wire.messages import LARGEST, require_finite
from .motion import STOP, Command, Pose
from .planning.course import Course
from .planning.formation import FormationPlanner
from .planning.mpc.planner import MpcPlanner
from .planning.planner import Planner, PlannerInput
from .planning.slots import SlotChoice
from .safety.beacons import NO_SLOT, Beacon
from .safety.collision_guard import CollisionGuard
from .scenario import Scenario
from .steering import steer

_NO_ODOMETRY = "no odometry yet"
_HOLD = 0.1
"""Seconds for which a command may be held within the margin."""


class Pilot:
    """On each tick, call ``sense``, then step the agent, and then call ``command`` and ``beacon``.

    Times are the agent's. The goal sets out on its path when a robot is first free to move.

    Args:
        session: Larger than that of this robot's earlier lives, by more than they sent beacons.
        now: The time at which this life begins.
        first_start: Whether the robot is known to have had no earlier life. Only then does it help
            the team to set out without a robot that it has never heard.
    """

    def __init__(
        self,
        scenario: Scenario,
        team: Team,
        agent: BlockAgent | AdmmAgent,
        session: int = 0,
        now: float = 0.0,
        *,
        first_start: bool = False,
    ) -> None:
        self.scenario, self.agent = scenario, agent
        self.robot = robot = scenario.names.index(agent.spec.name)
        self.pose = scenario.starts[robot]
        self.course = Course(scenario)
        self.slots = np.arange(len(scenario.names))
        """Each robot's row of the formation's offsets, as far as this one knows."""
        self.stop_reason: str | None = _NO_ODOMETRY
        """Why the robot must stand still, if it must."""
        self.failed = False
        """Whether the planner's numbers have failed in this tick."""
        self._team, self._settings = team, agent.spec.settings
        self._fingerprint, self._seed = team.problem.fingerprint, agent.spec.team_settings.seed
        self._guard = self._new_guard(now, first_start=first_start)
        chance = stream(self._seed, "detour", scenario.names[robot])
        self._planner: Planner = (
            FormationPlanner(scenario, agent, chance)
            if isinstance(agent, BlockAgent)
            else MpcPlanner(scenario, robot, agent, chance)
        )
        self._choice: SlotChoice | None = None
        if scenario.assign:
            shared = agent.spec.team_settings
            self._choice = SlotChoice(scenario, robot, self._all_links(), shared, session)
        self.slot_agent = self._choice.agent if self._choice else None
        """With ``assign``, a second agent, which must be stepped and linked as well."""
        self._planning = False
        self._session, self._beacons = session, 0
        self._measured_at, self._why_no_pose = -math.inf, _NO_ODOMETRY
        self._situation: PlannerInput | None = None

    def on_odometry(self, measured: Pose, now: float) -> None:
        """Take a pose in the frame of the robot's odometry.

        Raises:
            MessageError: It is not finite, and was dropped.
        """
        if not math.hypot(*measured) < LARGEST:
            require_finite(np.array(measured))
        relative = self.scenario.body.odometry == "start"
        self.pose = self.scenario.starts[self.robot].compose(measured) if relative else measured
        self._measured_at, self._why_no_pose = now, "its odometry is stale"
        self._guard.follow(self.pose)

    def drop_pose(self, reason: str) -> None:
        """Stand, for this reason, until odometry comes again."""
        self._measured_at, self._why_no_pose = -math.inf, reason

    def on_rewind(self, seconds: float, now: float) -> None:
        """Start afresh after a simulation has jumped back, which may have moved every robot.

        The goal goes back along its path by as much. A new session tells the others to measure
        the offset between their clocks and this one again.
        """
        self.drop_pose(_NO_ODOMETRY)
        self._guard = self._new_guard(now, first_start=False)
        self._session += 1
        self.course.rewind(seconds, now)

    def read_beacon(self, data: Vector) -> Beacon:
        """Decode a teammate's message.

        Raises:
            MessageError: It must be dropped.
        """
        return Beacon.decode(data, self._fingerprint, len(self.scenario.names))

    def on_beacon(self, beacon: Beacon, now: float) -> None:
        """Take a teammate's beacon off the network."""
        self._guard.sightings.receive(beacon, now)

    def on_goal(self, goal: Pose) -> None:
        """Give up the path for this pose.

        Raises:
            MessageError: It is not finite, far off the map or inside an obstacle, and was dropped.
        """
        if not all(abs(number) < 1e9 for number in goal):
            raise MessageError("not_finite", "the goal is not a place")
        if self.scenario.obstacles.clearance(goal.position, 1.0)[0] <= 0:
            raise MessageError("malformed", "the goal is inside an obstacle")
        self.course.redirect(goal)

    def sense(self, now: float) -> None:
        """Take in the beacons that have come, and rebuild the agent's problem."""
        guard, course, self.failed = self._guard, self.course, False
        if self.agent.spec.settings is not self._settings:
            self._settings = self.agent.spec.settings
            guard.sightings.emulate()
            if self.slot_agent:
                self.slot_agent.emulate(self._all_links())
        for beacon in guard.listen(now):
            course.follow(beacon.order, now)
        age = now - self._measured_at
        if age > self.scenario.body.odometry_timeout:
            self._situation, self.stop_reason = None, self._why_no_pose
            return

        cell, self.stop_reason = guard.cell(self.pose.position, age, now)
        self._situation = PlannerInput(
            now,
            self.pose,
            cell,
            course.goal,
            course.time(now),
            self.slots,
            guard.absent(),
            guard.sightings.beacons,
            guard.sightings.heard_at,
        )
        with self._standing_on_failure():
            self._plan(self._situation)

    def command(self) -> Command:
        """Steer to the block's current value."""
        if self._situation is None or not self._planning:
            return STOP
        body, step = self.scenario.body, self.scenario.horizon.step
        with self._standing_on_failure():
            if isinstance(self.agent, BlockAgent) and self.agent.diverged:
                raise OverflowError("its update has diverged")
            require_finite(self.agent.x)
            require_finite(target := self._planner.target)
            return steer(body, self.pose, target, step, self._situation.cell)
        return STOP

    def beacon(self) -> Vector | None:
        """The message that tells the others where this robot is, if it knows."""
        if self._situation is None:
            return None
        self._beacons += 1
        now, header = self._situation.now, (self.robot, self._session, self._beacons)
        own = Beacon(
            self._fingerprint,
            *header,
            self._measured_at,
            *self.pose,
            slot=self._choice.proposal if self._choice else NO_SLOT,
            order=self.course.order(now),
            plan=self._planner.plan,
            claim=self._planner.claim,
            directions=self._planner.directions,
        )
        return self._guard.complete(own, now).encode()

    def _new_guard(self, now: float, *, first_start: bool) -> CollisionGuard:
        """A robot that steps slowly allows for more than the body's ``latency``.

        It reads beacons only at its ticks, so even the quickest may be a period old. It then holds
        its command for another period.
        """
        scenario, period = self.scenario, 1 / (self._settings.rate or DEFAULT_RATE)
        latency = max(scenario.body.latency, period) + max(period - _HOLD, 0.0)
        if latency > scenario.body.latency:
            scenario = replace(scenario, body=replace(scenario.body, latency=latency))
        return CollisionGuard(
            scenario, self.robot, self._seed, self._link, now, first_start=first_start
        )

    def _plan(self, situation: PlannerInput) -> None:
        self._planning = self._has_slot(situation)
        if not self._planning:
            self.stop_reason = self.stop_reason or "the team has yet to settle its slots"
            self._planner.hold(situation.cell.position)
            return
        if not self.stop_reason:
            self.course.set_out(situation.now)
        self._planner.update(situation)
        if self._planner.lost and not self.stop_reason:
            self.stop_reason = "there is no way to its place"

    @contextmanager
    def _standing_on_failure(self) -> Iterator[None]:
        """If the numbers fail, stand for this tick, say so, and plan afresh at the next.

        The beacons go on, or the whole team would halt for a robot that has fallen silent.
        """
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                yield
        except (ArithmeticError, ValueError, np.linalg.LinAlgError, MessageError) as error:
            self.stop_reason = f"its planner's numbers failed ({error}), so it plans afresh"
            self._planning, self.failed = False, True
            self._planner.reset(self.pose.position)

    def _has_slot(self, situation: PlannerInput) -> bool:
        """A robot that is halted cannot tell where the others are, and leaves its costs alone."""
        if self._choice is None:
            return True
        if not self.stop_reason:
            self._choice.update(situation, self._guard.sightings.positions)
        if self._choice.slots is not None:
            self.slots[:] = self._choice.slots
        return self._choice.slots is not None

    def _all_links(self) -> Settings:
        links = {name: self._link(other) for other, name in enumerate(self.scenario.names)}
        return replace(self._settings, link_from=links)

    def _link(self, other: int) -> LinkModel:
        """The emulated link from another robot, by the agent's present settings.

        With the paper's updates those cover only its peers in Q, so the rest are the team's.
        """
        names, settings = self.scenario.names, self._settings
        if names[other] in settings.link_from or isinstance(self.agent, AdmmAgent):
            return settings.link_from.get(names[other], settings.link)
        model = self._team.settings[self.robot].link_from.get(names[other], settings.link)
        partitions = self._team.team_settings.partitions
        return cut_link(model, partitions, names[other], names[self.robot])
