"""The tick of one robot, which the node and the simulator share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import MessageError
from ..core.linalg import Vector
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE, Settings, cut_link
from ..core.wire.links import LinkModel
from ..core.wire.messages import LARGEST, require_finite
from .motion import STOP, Command, Pose
from .planning.course import Course
from .planning.planner import Planner, PlannerInput
from .planning.slots import SlotChoice
from .safety.beacons import NO_SLOT
from .safety.cell import SafeCell
from .safety.filter import SafetyFilter
from .safety.map_source import MapSource
from .safety.source import ObstacleSource
from .scenario import Scenario
from .stop_reason import StopCause, StopReason


class Pilot:
    """Joins a planner to a safety filter. Beacons go straight to ``safety``.

    Times are the agent's. The goal sets out on its path when a robot is first free to move.
    ``session``, ``now`` and ``first_start`` are those of a ``SafetyFilter``.
    """

    def __init__(
        self,
        planner: Planner[Any],
        team: Team,
        session: int = 0,
        now: float = 0.0,
        *,
        first_start: bool = False,
    ) -> None:
        self.planner, self.agent, self.robot = planner, planner.agent, planner.robot
        self.scenario: Scenario = planner.scenario
        scenario, shared = self.scenario, self.agent.spec.team_settings
        self._team = team
        self._settings: Settings = self.agent.spec.settings
        sources: list[ObstacleSource] = []
        if scenario.obstacles:
            sources.append(MapSource(scenario.obstacles, scenario.body))
        self.safety = SafetyFilter(
            scenario.lineup,
            self.robot,
            scenario.body,
            sources,
            period=1 / (self._settings.rate or DEFAULT_RATE),
            team=team.problem.fingerprint,
            session=session,
            now=now,
            first_start=first_start,
            link=self._link,
            seed=shared.seed,
        )
        self.course = Course(scenario)
        self.slots = np.arange(len(scenario.names))
        """Each robot's row of the formation's offsets, as far as this one knows."""
        self.stop_reason = self.safety.stop_reason
        """Why the robot must stand still, if it must."""
        self._choice: SlotChoice | None = None
        if scenario.assign:
            self._choice = SlotChoice(scenario, self.robot, self._all_links(), shared, session)
        self.slot_agent = self._choice.agent if self._choice else None
        """With ``assign``, a second agent, which must be stepped and linked as well."""
        numbers = {name: robot for robot, name in enumerate(scenario.names)}
        for agent in filter(None, [self.agent, self.slot_agent]):
            agent.locate(lambda peer: self.safety.peers.distance(numbers.get(peer, self.robot)))

    def on_odometry(self, measured: Pose, now: float) -> None:
        """Take a pose in the frame of the robot's odometry.

        Raises:
            MessageError: It is not finite, and was dropped.
        """
        if self.scenario.body.odometry == "start":
            if not math.hypot(*measured) < LARGEST:
                require_finite(np.array(measured))
            measured = self.scenario.starts[self.robot].compose(measured)
        self.safety.on_pose(measured, now)

    def on_rewind(self, seconds: float, now: float) -> None:
        """Start afresh after a simulation has jumped back, and take the goal back by as much."""
        self.safety.restart(now)
        self.course.rewind(seconds, now)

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

    def tick(self, now: float, step_agents: Callable[[], object]) -> tuple[Command, Vector | None]:
        """Sense, plan, step and steer. Returns the command, and the beacon if there is one.

        Args:
            step_agents: Steps ``agent`` and any ``slot_agent``, and sends their messages.
        """
        cell = self._sense(now)
        inputs = None if cell is None else self._plan(cell, now)
        step_agents()
        command = STOP if inputs is None else self.safety.limit(self._wish(inputs))
        slot = self._choice.proposal if self._choice else NO_SLOT
        beacon = self.safety.beacon(slot=slot, goal=self.course.state(now), **self.planner.intent())
        return command, None if beacon is None else beacon.encode()

    def _sense(self, now: float) -> SafeCell | None:
        if self.agent.spec.settings is not self._settings:
            self._settings = self.agent.spec.settings
            self.safety.peers.emulate()
            if self.slot_agent:
                self.slot_agent.emulate(self._all_links())
        for beacon in self.safety.sense(now):
            self.course.follow(beacon.goal, now)
        self.stop_reason = self.safety.stop_reason
        return self.safety.cell

    def _plan(self, cell: SafeCell, now: float) -> PlannerInput | None:
        """Update the planner, and return what it was told, unless it has no plan to follow."""
        safety, course = self.safety, self.course
        others = self.slots, safety.absent(), safety.peers.beacons, safety.peers.heard_at
        inputs = PlannerInput(now, safety.pose, cell, course.goal, course.time(now), *others)
        with self._standing_on_failure():
            if not self._has_slot(inputs):
                self._stand(StopCause.NO_SLOT, "the team has yet to settle its slots")
                self.planner.hold(cell.position)
                return None
            if not self.stop_reason:
                course.set_out(now)
            self.planner.update(inputs)
            if self.planner.lost:
                self._stand(StopCause.NO_ROUTE, "there is no way to its place")
            return inputs
        return None

    def _wish(self, inputs: PlannerInput) -> Command:
        with self._standing_on_failure():
            require_finite(self.agent.x)
            return self.planner.wish(inputs)
        return STOP

    def _stand(self, cause: StopCause, text: str) -> None:
        self.stop_reason = self.stop_reason or StopReason(cause, text)

    @contextmanager
    def _standing_on_failure(self) -> Iterator[None]:
        """If the numbers fail, stand for this tick, say so, and plan afresh at the next.

        The beacons go on, or the whole team would halt for a robot that has fallen silent.
        """
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                yield
        except (ArithmeticError, ValueError, np.linalg.LinAlgError, MessageError) as error:
            text = f"its planner's numbers failed ({error}), so it plans afresh"
            self.stop_reason = StopReason(StopCause.PLANNER_FAILED, text)
            self.planner.reset(self.safety.pose.position)

    def _has_slot(self, inputs: PlannerInput) -> bool:
        """A robot that is halted cannot tell where the others are, and leaves its costs alone."""
        if self._choice is None:
            return True
        if not self.stop_reason:
            self._choice.update(inputs, self.safety.peers.positions)
        if self._choice.slots is not None:
            self.slots[:] = self._choice.slots
        return self._choice.slots is not None

    def _all_links(self) -> Settings:
        links = {name: self._link(other) for other, name in enumerate(self.scenario.names)}
        return replace(self._settings, link_from=links)

    def _link(self, other: int) -> LinkModel:
        """The emulated link from another robot: as the agent has it, or else as the team has."""
        names, settings = self.scenario.names, self._settings
        if names[other] in settings.link_from:
            return settings.link_from[names[other]]
        model = self._team.settings[self.robot].link_from.get(names[other], settings.link)
        partitions = self._team.team_settings.partitions
        return cut_link(model, partitions, names[other], names[self.robot])
